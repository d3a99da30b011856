//! A scenario from what a source has, what the user supplies, and what must be assumed.

use jiff::civil::Date;

use super::line::{self, ImportedLine, LineBasis};
use super::presets::ImportPreset;
use super::trains::{self, TrainDefaults, TrainDraft};
use super::{ImportOptions, fitting, separation};
use crate::error::{Error, Result};
use crate::model::{
    Corridor, ImportNotes, Layout, PublishedTimetable, Route, Rules, Scenario, Vehicle, VehicleId, limits,
};

/// How far `tune` may move a published time, in seconds.
const MAX_SHIFT: f64 = 60.0;
/// The shares of a preset's headway that are tried, until the timetable keeps one.
const HEADWAY_SHARES: [f64; 4] = [1.0, 2.0 / 3.0, 1.0 / 3.0, 0.0];

/// What a source has, in whichever format it came.
pub(super) struct SourceContents {
    pub name: Option<String>,
    /// The day of the timetable, for the name of the scenario.
    pub date: Option<Date>,
    pub route: Option<Route>,
    pub vehicles: Vec<Vehicle>,
    pub timetable: PublishedTimetable,
    /// The name of the preset to take unless the user chooses one.
    pub preset: &'static str,
}

pub(super) fn scenario(source: SourceContents, options: &ImportOptions, notes: &mut ImportNotes) -> Result<Scenario> {
    let preset = ImportPreset::named(options.preset.as_deref().unwrap_or(source.preset))?;
    let mut timetable = source.timetable;
    let ImportedLine { corridor, basis } = line::choose(source.route, &timetable, options, notes)?;
    let vehicles = choose_vehicles(source.vehicles, &mut timetable, options, preset, notes)?;
    let name = scenario_name(source.name, source.date, &corridor);
    let mut scenario = Scenario::without_trains(name, Layout::Corridor(Box::new(corridor.clone())), vehicles);
    if timetable.services.is_empty() {
        let advice = "A timetable: add `trains`. Without one the file serves as --line or --vehicle";
        notes.missing.push(advice.into());
        return Ok(scenario);
    }

    let defaults = TrainDefaults {
        vehicle: VehicleId(scenario.vehicles.len() - 1),
        dwell: options.dwell_s.unwrap_or(preset.dwell),
    };
    let drafts = trains::draft_all(&timetable, &corridor, defaults, options, notes)?;
    check_size(&corridor, &drafts)?;
    add_trains(&mut scenario, drafts, basis, preset, options, notes)?;
    if basis == LineBasis::Order {
        for station in scenario
            .corridor_mut()
            .into_iter()
            .flat_map(|corridor| &mut corridor.stations)
        {
            station.position = f64::NAN;
        }
        let advice = "The distances: give each station its `km`, or import with --line";
        notes.missing.push(advice.into());
    }
    note_rules(&scenario.rules, notes);
    Ok(scenario)
}

/// The vehicles of the scenario. The last is for the services that name none.
fn choose_vehicles(
    mut vehicles: Vec<Vehicle>,
    timetable: &mut PublishedTimetable,
    options: &ImportOptions,
    preset: &ImportPreset,
    notes: &mut ImportNotes,
) -> Result<Vec<Vehicle>> {
    if let Some(vehicle) = &options.vehicle {
        for service in &mut timetable.services {
            service.vehicle = None;
        }
        return Ok(vec![vehicle.clone()]);
    }
    let any_lacks_vehicle = timetable.services.iter().any(|service| service.vehicle.is_none());
    if any_lacks_vehicle || (vehicles.is_empty() && options.preset.is_some()) {
        let vehicle = preset.vehicle()?;
        notes.assumed.push(format!(
            "The vehicle {} is a preset, all of whose figures are assumed (--vehicle, --preset)",
            vehicle.name
        ));
        vehicles.push(vehicle);
    } else if vehicles.is_empty() {
        let advice = "A vehicle: add [vehicles.NAME], or import with --vehicle or --preset";
        notes.missing.push(advice.into());
    }
    Ok(vehicles)
}

/// The source's name, or else the two end stations, and then the date.
fn scenario_name(source_name: Option<String>, date: Option<Date>, corridor: &Corridor) -> String {
    let end_stations = || {
        let first = corridor.stations.first()?;
        let last = corridor.stations.last()?;
        Some(format!("{} – {}", first.name, last.name))
    };
    let parts = [source_name.or_else(end_stations), date.map(|date| date.to_string())];
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    parts.join(", ").chars().take(limits::NAME_CHARACTERS).collect()
}

/// Fails before any train is driven if the scenario would be too large to read.
fn check_size(corridor: &Corridor, drafts: &[TrainDraft]) -> Result<()> {
    let stations_reached = |draft: &TrainDraft| {
        let calls = &draft.train.calls;
        calls[0].station.0.abs_diff(calls[calls.len() - 1].station.0)
    };
    let stations = &corridor.stations;
    let length = stations[stations.len() - 1].position - stations[0].position;
    if drafts.len() > limits::TRAINS
        || drafts.iter().map(stations_reached).sum::<usize>() > limits::VISITS
        || stations.len() > limits::STATIONS
        || length > limits::LEG_KM * 1e3
    {
        return Err(Error::Input(format!(
            "this is past the limit of {} trains, {} stations or {} km. Choose less",
            limits::TRAINS,
            limits::STATIONS,
            limits::LEG_KM
        )));
    }
    Ok(())
}

/// Sets the rules and the trains. If nothing is missing to drive them, the trains are also fitted and kept apart.
fn add_trains(
    scenario: &mut Scenario,
    drafts: Vec<TrainDraft>,
    basis: LineBasis,
    preset: &ImportPreset,
    options: &ImportOptions,
    notes: &mut ImportNotes,
) -> Result<()> {
    let headways = match options.headway_s {
        Some(headway) => vec![headway],
        None => HEADWAY_SHARES.map(|share| (share * preset.headway).round()).to_vec(),
    };
    scenario.rules = Rules {
        headway: headways[0],
        departure_step: Some(1.0),
        max_shift: Some(MAX_SHIFT),
        ..Rules::default()
    };
    if basis != LineBasis::Order && notes.missing.is_empty() {
        fitting::add_drivable_trains(scenario, drafts, notes)?;
        let is_plain_double_track = options.tracks.is_none_or(|count| count == 2) && options.station_tracks.is_none();
        if basis == LineBasis::Distances && is_plain_double_track {
            separation::allow_overtaking(scenario, notes);
        }
        if !scenario.trains.is_empty() {
            separation::choose_headway(scenario, &headways, notes)?;
        }
    } else {
        scenario.trains = drafts.into_iter().map(|draft| draft.train).collect();
    }
    if scenario.trains.is_empty() {
        return Err(Error::Input(format!(
            "no train runs on this corridor in these hours{}",
            notes.likely_causes()
        )));
    }
    Ok(())
}

fn note_rules(rules: &Rules, notes: &mut ImportNotes) {
    notes
        .assumed
        .push(format!("The headway is {} s (--headway-s)", rules.headway));
    notes.assumed.push(format!(
        "`tune` may move a time by {MAX_SHIFT} s, and departs on whole seconds. \
         Its saving is against the times below: if they are rounded, a working timetable has less to gain"
    ));
}
