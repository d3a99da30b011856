//! `import` and `export`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, ValueEnum};
use railglide::{Error, Import, ImportOptions, Route, Scenario, Vehicle};

use super::arguments::Printing;
use super::{print, show, warn};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Gtfs,
    Railml,
}

#[derive(Args)]
pub struct Importing {
    #[arg(value_enum, ignore_case = true)]
    format: Format,
    /// A GTFS zip or folder, or a railML file
    source: PathBuf,
    /// The scenario to write. Without it, what there is is only shown
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    printing: Printing,
    #[command(flatten)]
    choice: Choice,
    #[command(flatten)]
    physics: Physics,
}

#[derive(Args)]
#[command(next_help_heading = "What to take")]
struct Choice {
    /// A GTFS route, by id or name; may be repeated [default: every railway]
    #[arg(long, value_name = "ID")]
    route: Vec<String>,
    /// The day
    #[arg(long, value_name = "YYYY-MM-DD")]
    date: Option<String>,
    /// Only trains that first depart in these hours, as 06:00-09:00
    #[arg(long, value_name = "FROM-TO")]
    hours: Option<String>,
    /// One end of the corridor: a station's id or name, or in railML an end of the track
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
}

#[derive(Args)]
#[command(next_help_heading = "What the source lacks")]
struct Physics {
    /// The line and its stations, which are matched by id or name
    #[arg(long, value_name = "FILE", conflicts_with_all = ["limit_kmh", "tracks", "station_tracks"])]
    line: Option<PathBuf>,
    /// The vehicle of every train
    #[arg(long, value_name = "FILE")]
    vehicle: Option<PathBuf>,
    /// An assumed vehicle, dwell and headway [default: by the route's type]
    #[arg(long, value_parser = ["tram", "metro", "regional", "intercity"], ignore_case = true)]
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
    /// The headway [default: the preset's, or less if the timetable does not keep that]
    #[arg(long, value_name = "SECONDS")]
    headway_s: Option<f64>,
}

#[derive(Args)]
pub struct Exporting {
    #[arg(value_enum, ignore_case = true)]
    format: Format,
    /// The scenario with the times, or the folder that `tune` wrote
    scenario: PathBuf,
    /// The GTFS feed that was imported
    #[arg(long, value_name = "SOURCE", required_if_eq("format", "gtfs"))]
    feed: Option<PathBuf>,
    /// For GTFS a zip or a folder, and for railML a file
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
    /// Print no warnings
    #[arg(long, short)]
    quiet: bool,
}

fn options(
    Importing {
        choice,
        physics,
        format,
        ..
    }: &Importing,
) -> Result<ImportOptions, Error> {
    let misplaced = match format {
        Format::Gtfs => (!choice.path.is_empty() || choice.speed_profile.is_some())
            .then_some("--path and --speed-profile are for railML"),
        Format::Railml => {
            (!choice.route.is_empty()).then_some("--route is for GTFS. Choose with --from, --to or --path")
        }
    };
    misplaced.map_or(Ok(()), |message| Err(Error::Input(message.into())))?;
    let mut options = ImportOptions::default();
    (options.routes, options.date, options.hours) = (choice.route.clone(), choice.date.clone(), choice.hours.clone());
    (options.from, options.to, options.path) = (choice.from.clone(), choice.to.clone(), choice.path.clone());
    (options.speed_profile, options.preset) = (choice.speed_profile.clone(), physics.preset.clone());
    options.line = physics.line.as_ref().map(Route::read).transpose()?;
    options.vehicle = physics.vehicle.as_ref().map(Vehicle::read).transpose()?;
    (options.limit_kmh, options.tracks, options.station_tracks) =
        (physics.limit_kmh, physics.tracks, physics.station_tracks);
    (options.dwell_s, options.headway_s) = (physics.dwell_s, physics.headway_s);
    Ok(options)
}

pub fn import(arguments: &Importing) -> Result<ExitCode, Error> {
    let (options, source) = (options(arguments)?, &arguments.source);
    let has_choice = !options.routes.is_empty()
        || [&options.date, &options.hours, &options.from, &options.to]
            .iter()
            .any(|own| own.is_some());
    if arguments.format == Format::Gtfs && !has_choice {
        let (text, warnings) = Import::list_gtfs(source)?;
        warn(arguments.printing, &warnings);
        print(&text)?;
        let advice = "nothing was written: choose with --date, --route, --hours, --from or --to";
        return arguments
            .out
            .as_ref()
            .map_or(Ok(ExitCode::SUCCESS), |_| Err(Error::Input(advice.into())));
    }
    let import = if arguments.format == Format::Gtfs {
        Import::gtfs(source, &options)
    } else {
        Import::railml(source, &options)
    }?;
    arguments.out.as_ref().map(|path| import.save(path)).transpose()?;
    warn(arguments.printing, &import.warnings);
    show(arguments.printing, &import, || {
        let place = arguments
            .out
            .as_ref()
            .map_or("not written, for lack of --out".into(), |path| {
                format!("in {}", path.display())
            });
        let mut text = format!("{} stations and {} trains, {place}\n", import.stations, import.trains);
        for (heading, list) in [("Assumed", &import.assumptions), ("Missing", &import.missing)]
            .into_iter()
            .filter(|own| !own.1.is_empty())
        {
            text += &format!("\n{heading}:\n");
            text.extend(
                list.iter()
                    .map(|own| format!("  {}\n", own.replace(char::is_control, " "))),
            );
        }
        text
    })
}

pub fn export(arguments: &Exporting) -> Result<ExitCode, Error> {
    let path = &arguments.scenario;
    let scenario = Scenario::read(if path.is_dir() {
        path.join("tuned.toml")
    } else {
        path.clone()
    })?;
    match (arguments.format, &arguments.feed) {
        (Format::Gtfs, Some(feed)) => warn(
            Printing {
                json: false,
                quiet: arguments.quiet,
            },
            &scenario.export_gtfs(feed, &arguments.out)?,
        ),
        (Format::Railml, None) => scenario.export_railml(&arguments.out)?,
        _ => {
            return Err(Error::Input(
                "--feed names the GTFS feed that was imported, and is for GTFS alone".into(),
            ));
        }
    }
    Ok(ExitCode::SUCCESS)
}
