//! Scenarios from the data that railways already have, and their times back.

mod assemble;
mod coupling;
mod draft;
mod drafting;
mod export;
mod extra_tracks;
mod fitting;
mod headways;
mod joints;
mod laying;
mod line;
mod options;
mod outline;
mod presets;
mod railway;
mod runs;
mod stamp;
mod stock;
mod tracing;
mod trains;
mod working_times;

use std::path::{Path, PathBuf};

use assemble::SourceContents;
pub use options::ImportOptions;

use crate::error::Error;
use crate::formats::results::write_file;
use crate::formats::{gtfs, railml};
use crate::model::{ImportNotes, KMH, Origin, Scenario};
use crate::options::Options;

/// The most warnings that are given one by one.
const MOST_WARNINGS: usize = 50;

/// A scenario made from another format, or as much of one as the source has.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Import {
    /// The scenario as TOML. It holds the assumptions, and opens with the other two lists below as comments.
    #[serde(skip)]
    pub text: String,
    /// What has to be added before the scenario can be tuned.
    pub missing: Vec<String>,
    /// What the source does not say, and was taken in its place.
    pub assumptions: Vec<String>,
    /// What was left out or changed.
    pub warnings: Vec<String>,
    /// The number of stations in the scenario.
    pub stations: usize,
    /// The number of trains in the scenario.
    pub trains: usize,
    #[serde(skip)]
    inputs: Vec<PathBuf>,
}

impl Import {
    /// Reads one day of a GTFS feed, which is a zip or a folder.
    ///
    /// # Errors
    /// [`Error::Input`] if the feed is damaged, or has no train for the choice. A faulty trip is only a warning.
    pub fn gtfs(source: impl AsRef<Path>, options: &ImportOptions) -> Result<Self, Error> {
        Self::gtfs_with(source, options, &Options::default())
    }

    /// The same as [`Self::gtfs`], on the threads of a `job` and with its progress reported.
    ///
    /// # Errors
    /// As for [`Self::gtfs`].
    pub fn gtfs_with(source: impl AsRef<Path>, options: &ImportOptions, job: &Options) -> Result<Self, Error> {
        options.check()?;
        job.report("reading the feed");
        let mut feed = gtfs::Feed::open(source.as_ref())?;
        let mut notes = ImportNotes::default();
        let choice = gtfs::FeedChoice {
            routes: &options.routes,
            date: options.day()?,
            is_one_line: options.is_one_line(),
        };
        let day = gtfs::read(&mut feed, &choice, &mut notes)?;
        if day.timetable.services.is_empty() {
            return Err(Error::Input(format!("no trip can be used:{}", notes.likely_causes())));
        }
        let contents = SourceContents {
            name: None,
            date: Some(day.date),
            route: None,
            vehicles: Vec::new(),
            timetable: day.timetable,
            is_advertised: true,
        };
        Self::assemble(contents, options, job, feed.origin, notes)
    }

    /// The routes, end stations and days of a GTFS feed, in words, and any warnings about it.
    ///
    /// # Errors
    /// [`Error::Input`] if the feed is damaged.
    pub fn list_gtfs(source: impl AsRef<Path>) -> Result<(String, Vec<String>), Error> {
        let mut feed = gtfs::Feed::open(source.as_ref())?;
        let mut notes = ImportNotes::default();
        let text = gtfs::list(&mut feed, &mut notes)?;
        Ok((text, shortened(notes.warnings)))
    }

    /// Reads what a railML file has of infrastructure, rolling stock and timetable.
    ///
    /// # Errors
    /// [`Error::Input`] if the file is damaged, has none of these, or has no way for the choice.
    pub fn railml(source: impl AsRef<Path>, options: &ImportOptions) -> Result<Self, Error> {
        options.check()?;
        let choice = railml::RailmlChoice {
            from: options.from.as_deref(),
            to: options.to.as_deref(),
            path: &options.path,
            speed_profile: options.speed_profile.as_deref(),
            default_limit: options.limit_kmh.map(|kmh| kmh * KMH),
            tracks: options.tracks,
            date: options.day()?,
        };
        let mut origin = Origin::default();
        let mut notes = ImportNotes::default();
        let file = railml::read(source.as_ref(), &choice, &mut origin, &mut notes)?;
        let contents = SourceContents {
            name: Some(file.name).filter(|name| !name.is_empty()),
            date: None,
            route: file.route,
            vehicles: file.vehicles,
            timetable: file.timetable,
            is_advertised: false,
        };
        Self::assemble(contents, options, &Options::default(), origin, notes)
    }

    fn assemble(
        contents: SourceContents,
        options: &ImportOptions,
        job: &Options,
        mut origin: Origin,
        mut notes: ImportNotes,
    ) -> Result<Self, Error> {
        let mut scenario = job.run(|context| assemble::scenario(contents, options, context, &mut notes))?;
        job.report("writing the scenario");
        notes.assumed = shortened(notes.assumed);
        scenario.origin.assumptions.clone_from(&notes.assumed);
        if let Some(line) = &options.line {
            origin.add(line.origin.clone());
        }
        for vehicle in options.vehicle.iter().chain(options.route_vehicles.values()) {
            origin.add(vehicle.origin.clone());
        }
        let warnings = shortened([origin.warnings, notes.warnings].concat());
        let body = format!(
            "{}{}\n{}",
            commented_list("Missing", &notes.missing),
            commented_list("Warnings", &warnings),
            scenario.to_toml()
        );
        if notes.missing.is_empty() {
            Scenario::parse(&body)
                .map_err(|error| Error::Input(format!("the source makes no valid scenario: {error}")))?;
        }
        Ok(Self {
            text: format!("# {}\n{body}", stamp::line(&body)),
            missing: notes.missing,
            assumptions: notes.assumed,
            warnings,
            stations: scenario
                .corridor()
                .map_or(scenario.network.stations.len(), |corridor| corridor.stations.len()),
            trains: scenario.trains.len(),
            inputs: origin.files,
        })
    }

    /// Writes the scenario to a file. One that is there is replaced only if it is an earlier import that nobody has
    /// edited.
    ///
    /// # Errors
    /// If an input or another file is there, or it cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        for input in &self.inputs {
            refuse_to_overwrite(input, path)?;
        }
        write_file(path, self.text.as_bytes(), |old| {
            old.starts_with(b"#") && stamp::is_unedited(old)
        })
    }
}

/// Fails if the two paths lead to one file.
fn refuse_to_overwrite(input: &Path, output: &Path) -> Result<(), Error> {
    if let Ok(resolved) = output.canonicalize()
        && input.canonicalize().is_ok_and(|input| input == resolved)
    {
        return Err(Error::Input(format!(
            "{} is an input, so it will not be overwritten",
            output.display()
        )));
    }
    Ok(())
}

/// A list as TOML comments, or nothing if it is empty.
fn commented_list(heading: &str, items: &[String]) -> String {
    if items.is_empty() {
        return String::new();
    }
    let mut text = format!("#\n# {heading}:\n");
    for item in items {
        text += &format!("# - {}\n", item.replace(char::is_control, " "));
    }
    text
}

/// Cuts the middle out of a long list of warnings. The last few stay, because they sum up.
fn shortened(mut warnings: Vec<String>) -> Vec<String> {
    const KEPT_AT_END: usize = 5;
    if warnings.len() > MOST_WARNINGS {
        let cut = MOST_WARNINGS - KEPT_AT_END..warnings.len() - KEPT_AT_END;
        let summary = format!("… and {} more like these", cut.len());
        warnings.splice(cut, [summary]);
    }
    warnings
}
