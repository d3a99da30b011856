//! Scenarios from the data that railways already have, and their times back.

mod assemble;
mod corridor;
mod export;
mod options;
mod presets;
mod separation;
mod stamp;
mod trains;

use std::path::{Path, PathBuf};

use assemble::Parts;
pub use options::ImportOptions;

use crate::error::Error;
use crate::formats::results::write_file;
use crate::formats::{gtfs, railml};
use crate::model::{KMH, Notes, Origin, Scenario};

/// The most warnings that are given one by one.
const WARNINGS: usize = 50;

/// A scenario made from another format, or as much of one as the source has.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Import {
    /// The scenario as TOML. It opens with the three lists below, as comments.
    #[serde(skip)]
    pub text: String,
    /// What has to be added before it can be tuned.
    pub missing: Vec<String>,
    /// What the source does not say, and was taken in its place.
    pub assumptions: Vec<String>,
    /// What was left out or changed.
    pub warnings: Vec<String>,
    /// The number of its stations.
    pub stations: usize,
    /// The number of its trains.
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
        options.check()?;
        let (mut feed, mut notes) = (gtfs::Feed::open(source.as_ref())?, Notes::default());
        let day = gtfs::read(&mut feed, &options.routes, options.day()?, &mut notes)?;
        if day.services.all.is_empty() {
            return Err(Error::Input(format!(
                "no trip can be used:\n  {}",
                notes.warnings[..notes.warnings.len().min(5)].join("\n  ")
            )));
        }
        let parts = Parts {
            name: None,
            day: Some(day.name),
            route: None,
            vehicles: Vec::new(),
            services: day.services,
            preset: day.preset,
        };
        Self::assemble(parts, options, feed.origin, notes)
    }

    /// The routes, end stations and days of a GTFS feed, in words, and any warnings about it.
    ///
    /// # Errors
    /// [`Error::Input`] if the feed is damaged.
    pub fn list_gtfs(source: impl AsRef<Path>) -> Result<(String, Vec<String>), Error> {
        let mut notes = Notes::default();
        let text = gtfs::list(&mut gtfs::Feed::open(source.as_ref())?, &mut notes)?;
        Ok((text, shortened(notes.warnings)))
    }

    /// Reads what a railML file has of infrastructure, rolling stock and timetable.
    ///
    /// # Errors
    /// [`Error::Input`] if the file is damaged, has none of these, or has no way for the choice.
    pub fn railml(source: impl AsRef<Path>, options: &ImportOptions) -> Result<Self, Error> {
        options.check()?;
        let choice = railml::Choice {
            ends: [options.from.as_deref(), options.to.as_deref()],
            path: &options.path,
            profile: options.speed_profile.as_deref(),
            limit: options.limit_kmh.map(|kmh| kmh * KMH),
            tracks: options.tracks,
            date: options.day()?,
        };
        let (mut origin, mut notes) = (Origin::default(), Notes::default());
        let own = railml::read(source.as_ref(), &choice, &mut origin, &mut notes)?;
        let name = Some(own.name).filter(|name| !name.is_empty());
        let parts = Parts {
            name,
            day: None,
            route: own.route,
            vehicles: own.vehicles,
            services: own.services,
            preset: "regional",
        };
        Self::assemble(parts, options, origin, notes)
    }

    fn assemble(parts: Parts, options: &ImportOptions, mut origin: Origin, mut notes: Notes) -> Result<Self, Error> {
        let scenario = assemble::scenario(parts, options, &mut notes)?;
        let supplied = [
            options.line.as_ref().map(|own| &own.origin),
            options.vehicle.as_ref().map(|own| &own.origin),
        ];
        supplied.into_iter().flatten().for_each(|own| origin.add(own.clone()));
        let (missing, assumptions, warnings) = (
            notes.missing,
            notes.assumed,
            shortened([origin.warnings, notes.warnings].concat()),
        );
        let mut rest = String::new();
        for (heading, list) in [
            ("Missing", &missing),
            ("Assumed", &assumptions),
            ("Warnings", &warnings),
        ]
        .into_iter()
        .filter(|own| !own.1.is_empty())
        {
            rest += &format!("#\n# {heading}:\n");
            rest.extend(
                list.iter()
                    .map(|own| format!("# - {}\n", own.replace(char::is_control, " "))),
            );
        }
        rest += &format!("\n{}", scenario.to_toml());
        if missing.is_empty() {
            Scenario::parse(&rest)
                .map_err(|error| Error::Input(format!("the source makes no valid scenario: {error}")))?;
        }
        let (stations, trains) = (scenario.corridor.stations.len(), scenario.trains.len());
        Ok(Self {
            text: format!("# {}\n{rest}", stamp::line(&rest)),
            missing,
            assumptions,
            warnings,
            stations,
            trains,
            inputs: origin.files,
        })
    }

    /// Writes it to a file. One that is there is replaced only if it is an earlier import that nobody has edited.
    ///
    /// # Errors
    /// If an input or another file is there, or it cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let is_input = |own: PathBuf| {
            self.inputs
                .iter()
                .any(|input| input.canonicalize().is_ok_and(|input| input == own))
        };
        if path.as_ref().canonicalize().is_ok_and(is_input) {
            return Err(Error::Input(format!(
                "{} is an input, so it will not be overwritten",
                path.as_ref().display()
            )));
        }
        write_file(path.as_ref(), self.text.as_bytes(), |old| {
            old.starts_with(b"#") && stamp::is_unedited(old)
        })
    }
}

fn shortened(mut warnings: Vec<String>) -> Vec<String> {
    if warnings.len() > WARNINGS {
        // The last ones sum up.
        let more = format!("… and {} more like these", warnings.len() - WARNINGS);
        warnings.splice(WARNINGS - 5..warnings.len() - 5, [more]);
    }
    warnings
}
