//! The `import` and `export` commands.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use railglide::{Error, Import, ImportOptions, Options, Route, Scenario, Vehicle};

use super::progress::Spinner;
use super::terminal::{Printing, print, report_warnings};
use super::text::list;

const PRESETS: [&str; 6] = ["tram", "metro", "regional", "intercity", "high-speed", "diesel"];

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum FormatName {
    Gtfs,
    Railml,
}

#[derive(Args)]
pub struct ImportArguments {
    #[arg(value_enum, ignore_case = true)]
    format: FormatName,
    /// A GTFS zip or folder, or a railML file
    source: PathBuf,
    /// The scenario to write. Without it, what there is is only shown
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    printing: Printing,
    #[command(flatten)]
    choice: ImportChoice,
    #[command(flatten)]
    physics: ImportPhysics,
}

#[derive(Args)]
#[command(next_help_heading = "What to take")]
struct ImportChoice {
    /// A GTFS route, by id or name; may be repeated [default: every railway]
    #[arg(long, value_name = "ID")]
    route: Vec<String>,
    /// The day
    #[arg(long, value_name = "YYYY-MM-DD")]
    date: Option<String>,
    /// Only trains that first depart in these hours, as 06:00-09:00
    #[arg(long, value_name = "FROM-TO")]
    hours: Option<String>,
    /// Take one corridor, with this end: a station's id or name, or in railML an end of the track
    #[arg(long, value_name = "STATION")]
    from: Option<String>,
    /// The other end
    #[arg(long, value_name = "STATION")]
    to: Option<String>,
    /// The railML tracks or net elements that the way may use
    #[arg(long, value_name = "ID,ID,…", value_delimiter = ',')]
    path: Vec<String>,
    /// The railML speed profile or train category [default: the lowest limit of any]
    #[arg(long, value_name = "NAME")]
    speed_profile: Option<String>,
    /// Let `tune` have trains leave before their published times, as for a new timetable period
    #[arg(long)]
    allow_earlier: bool,
}

#[derive(Args)]
#[command(next_help_heading = "What the source lacks")]
struct ImportPhysics {
    /// The line and its stations, which are matched by id or name
    #[arg(long, value_name = "FILE", conflicts_with_all = ["limit_kmh", "tracks", "station_tracks"])]
    line: Option<PathBuf>,
    /// The vehicle of every train
    #[arg(long, value_name = "FILE")]
    vehicle: Option<PathBuf>,
    /// The vehicle of one GTFS route, as a file or a preset; may be repeated
    #[arg(long, value_name = "ROUTE=VEHICLE")]
    route_vehicle: Vec<String>,
    /// An assumed vehicle, dwell and headway for every train [default: by each route's type and speeds]
    #[arg(long, value_parser = PRESETS, ignore_case = true)]
    preset: Option<String>,
    /// The speed limit where the source has none
    #[arg(long, value_name = "KMH")]
    limit_kmh: Option<f64>,
    /// The tracks of the open line: 1, 2 or 4
    #[arg(long, value_name = "N")]
    tracks: Option<u8>,
    /// The tracks of each station [default: halts, or 2 on single track]
    #[arg(long, value_name = "N")]
    station_tracks: Option<usize>,
    /// The dwell where the source has none
    #[arg(long, value_name = "SECONDS")]
    dwell_s: Option<f64>,
    /// The headway [default: the preset's, and less for each pair that is published closer]
    #[arg(long, value_name = "SECONDS")]
    headway_s: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ExportFormat {
    Gtfs,
    Railml,
    /// The scenario as links, with the names that routes.csv uses
    Network,
}

#[derive(Args)]
pub struct ExportArguments {
    #[arg(value_enum, ignore_case = true)]
    format: ExportFormat,
    /// The scenario with the times, or the folder that `tune` wrote
    scenario: PathBuf,
    /// The GTFS feed that was imported
    #[arg(long, value_name = "SOURCE", required_if_eq("format", "gtfs"))]
    feed: Option<PathBuf>,
    /// For GTFS a zip or a folder, and otherwise a file
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
    /// Print no warnings
    #[arg(long, short)]
    quiet: bool,
}

impl ImportChoice {
    /// Refuses the options that belong to the other format.
    fn check(&self, format: FormatName) -> Result<(), Error> {
        match format {
            FormatName::Gtfs if !self.path.is_empty() || self.speed_profile.is_some() => {
                Err(Error::Input("--path and --speed-profile are for railML".into()))
            }
            FormatName::Railml if !self.route.is_empty() => Err(Error::Input(
                "--route is for GTFS. Choose with --from, --to or --path".into(),
            )),
            _ => Ok(()),
        }
    }

    fn chooses_trains(&self) -> bool {
        let filters = [&self.date, &self.hours, &self.from, &self.to];
        !self.route.is_empty() || filters.iter().any(|filter| filter.is_some())
    }
}

impl ImportArguments {
    fn options(&self) -> Result<ImportOptions, Error> {
        let Self { choice, physics, .. } = self;
        let mut options = ImportOptions::default();
        options.routes = choice.route.clone();
        options.date = choice.date.clone();
        options.hours = choice.hours.clone();
        options.from = choice.from.clone();
        options.to = choice.to.clone();
        options.path = choice.path.clone();
        options.speed_profile = choice.speed_profile.clone();
        options.line = physics.line.as_ref().map(Route::read).transpose()?;
        options.vehicle = physics.vehicle.as_ref().map(Vehicle::read).transpose()?;
        for assignment in &physics.route_vehicle {
            let Some((route, vehicle)) = assignment.split_once('=') else {
                return Err(Error::Input(format!(
                    "--route-vehicle is {assignment:?}, and must be a route, `=`, and a file or a preset"
                )));
            };
            let is_preset = PRESETS.contains(&vehicle.to_lowercase().as_str());
            let vehicle = if is_preset {
                Vehicle::preset(vehicle)?
            } else {
                Vehicle::read(vehicle)?
            };
            options.route_vehicles.insert(route.to_owned(), vehicle);
        }
        options.allow_earlier = choice.allow_earlier;
        options.preset = physics.preset.clone();
        options.limit_kmh = physics.limit_kmh;
        options.tracks = physics.tracks;
        options.station_tracks = physics.station_tracks;
        options.dwell_s = physics.dwell_s;
        options.headway_s = physics.headway_s;
        Ok(options)
    }
}

pub fn import(arguments: &ImportArguments) -> Result<(), Error> {
    arguments.choice.check(arguments.format)?;
    let options = arguments.options()?;
    let import = match arguments.format {
        FormatName::Gtfs if !arguments.choice.chooses_trains() && arguments.out.is_none() => {
            return list_feed(arguments);
        }
        FormatName::Gtfs => {
            let mut job = Options::default();
            let _spinner = Spinner::start(&mut job, arguments.printing.quiet);
            Import::gtfs_with(&arguments.source, &options, &job)?
        }
        FormatName::Railml => Import::railml(&arguments.source, &options)?,
    };
    if let Some(path) = &arguments.out {
        import.save(path)?;
    }
    arguments.printing.warn(&import.warnings);
    arguments.printing.show(&import, || import_text(&import, arguments))
}

/// Shows what there is to choose from in a GTFS feed.
fn list_feed(arguments: &ImportArguments) -> Result<(), Error> {
    let (text, warnings) = Import::list_gtfs(&arguments.source)?;
    arguments.printing.warn(&warnings);
    print(&text)
}

fn import_text(import: &Import, arguments: &ImportArguments) -> String {
    let place = match &arguments.out {
        Some(path) => format!("in {}", path.display()),
        None => "not written, for lack of --out".to_owned(),
    };
    // A note may quote the source, whose control characters must not reach the terminal.
    let printable = |note: &String| note.replace(char::is_control, " ");
    let parts = [
        format!("{} stations and {} trains, {place}\n", import.stations, import.trains),
        list("Assumed", import.assumptions.iter().map(printable), usize::MAX),
        list("Missing", import.missing.iter().map(printable), usize::MAX),
    ];
    parts.concat()
}

pub fn export(arguments: &ExportArguments) -> Result<(), Error> {
    let mut path = arguments.scenario.clone();
    if path.is_dir() {
        path.push("tuned.toml");
    }
    let scenario = Scenario::read(path)?;
    let warnings = match (arguments.format, &arguments.feed) {
        (ExportFormat::Gtfs, Some(feed)) => scenario.export_gtfs(feed, &arguments.out)?,
        (ExportFormat::Railml, None) => scenario.export_railml(&arguments.out).map(|()| Vec::new())?,
        (ExportFormat::Network, None) => scenario.export_network(&arguments.out)?,
        _ => {
            return Err(Error::Input(
                "--feed names the GTFS feed that was imported, and is for GTFS alone".into(),
            ));
        }
    };
    if !arguments.quiet {
        report_warnings(&warnings);
    }
    Ok(())
}
