//! A scenario from what a source has, what the user supplies, and what must be assumed.

use super::corridor::{corridor, find};
use super::presets::Preset;
use super::trains::{self, Draft, Tally};
use super::{ImportOptions, separation};
use crate::error::{Error, Result};
use crate::model::{
    KMH, Line, Notes, Origin, Place, Route, Rules, Scenario, Services, Span, Station, StationId, Steps, Track, Vehicle,
    VehicleId, limits,
};

/// How far an assumed station reaches to either side, in metres.
const STATION_REACH: f64 = 150.0;
/// How far `tune` may move a published time, in seconds.
const MAX_SHIFT: f64 = 60.0;

pub(super) struct Parts {
    pub name: Option<String>,
    /// What follows the name.
    pub day: Option<String>,
    pub route: Option<Route>,
    pub vehicles: Vec<Vehicle>,
    pub services: Services,
    pub preset: &'static str,
}

/// The part of the user's line that is between the chosen ends.
fn clipped(mut route: Route, options: &ImportOptions) -> Result<Route> {
    let places: Vec<Place> = route
        .stops
        .iter()
        .map(|own| Place {
            id: own.id.clone(),
            name: own.name.clone(),
        })
        .collect();
    let end = |name: &Option<String>, default: usize| {
        name.as_ref()
            .map_or(Ok(default), |name| find(name, places.iter().enumerate()))
    };
    let (from, to) = (end(&options.from, 0)?, end(&options.to, places.len() - 1)?);
    route.stops = route.stops[from.min(to)..=from.max(to)].to_vec();
    Ok(route)
}

/// A plain line under the services, and whether its distances are known.
fn assumed_line(services: &Services, options: &ImportOptions, notes: &mut Notes) -> Result<(Line, Vec<Station>, bool)> {
    let found = corridor(services, [options.from.as_deref(), options.to.as_deref()])?;
    let count = options.tracks.unwrap_or(2);
    let station_tracks = options
        .station_tracks
        .or((count == 1).then_some(2))
        .filter(|_| found.is_measured);
    let station = |(index, &(place, at)): (usize, &(usize, f64))| {
        let mut station = Station {
            name: services.places[place].name.clone(),
            ..Station::halt(services.places[place].id.clone(), at)
        };
        if let Some(tracks) = station_tracks {
            let neighbours = [index.wrapping_sub(1), index + 1]
                .into_iter()
                .filter_map(|own| found.places.get(own));
            let reach = neighbours
                .map(|own| ((own.1 - at).abs() / 3.0).floor())
                .fold(STATION_REACH, f64::min);
            station.area = Span {
                low: at - reach,
                high: at + reach,
            };
            station.tracks = (1..=tracks).map(|number| Track::plain(number.to_string())).collect();
        }
        station
    };
    let stations: Vec<Station> = found.places.iter().enumerate().map(station).collect();
    if options.from.is_none() || options.to.is_none() {
        notes.assumed.push(format!(
            "The corridor runs from {} to {} (--from, --to)",
            stations[0].name,
            stations[stations.len() - 1].name
        ));
    }
    let limit = options
        .limit_kmh
        .map_or("no limit but the vehicle's top speed".into(), |kmh| {
            format!("a limit of {kmh} km/h")
        });
    notes.assumed.push(format!(
        "The line is level and straight, without signals, and has {limit} (--line, --limit-kmh)"
    ));
    let kind = station_tracks.map_or("is a halt on it".into(), |tracks| {
        format!("has {tracks} tracks, to {STATION_REACH} m either side")
    });
    notes.assumed.push(format!(
        "The line has {count} track{}, and each station {kind} (--tracks, --station-tracks)",
        if count == 1 { "" } else { "s" }
    ));
    let speed_limits = Steps::new(Vec::new(), options.limit_kmh.map_or(f64::INFINITY, |kmh| kmh * KMH));
    Ok((
        Line {
            speed_limits,
            tracks: Steps::new(Vec::new(), count),
            ..Line::default()
        },
        stations,
        found.is_measured,
    ))
}

/// The vehicles, and that of trains for which the source has none.
fn vehicles(
    parts: &mut Parts,
    options: &ImportOptions,
    preset: &Preset,
    notes: &mut Notes,
) -> Result<(Vec<Vehicle>, VehicleId)> {
    if let Some(vehicle) = &options.vehicle {
        parts.services.all.iter_mut().for_each(|service| service.vehicle = None);
        return Ok((vec![vehicle.clone()], VehicleId(0)));
    }
    let (mut vehicles, lacking) = (
        std::mem::take(&mut parts.vehicles),
        parts.services.all.iter().filter(|own| own.vehicle.is_none()).count(),
    );
    let default = VehicleId(vehicles.len());
    if lacking > 0 || options.preset.is_some() && vehicles.is_empty() {
        vehicles.push(preset.vehicle()?);
        notes.assumed.push(format!(
            "The vehicle {} is a preset, all of whose figures are assumed (--vehicle, --preset)",
            vehicles[default.0].name
        ));
    } else if vehicles.is_empty() {
        notes
            .missing
            .push("A vehicle: add [vehicles.NAME], or import with --vehicle or --preset".into());
    }
    Ok((vehicles, default))
}

fn drafts(
    scenario: &Scenario,
    services: &Services,
    vehicle: VehicleId,
    dwell: f64,
    options: &ImportOptions,
    notes: &mut Notes,
) -> Result<Vec<Draft>> {
    let by = |key: fn(&Station) -> String| {
        scenario
            .corridor
            .stations
            .iter()
            .enumerate()
            .map(|(index, own)| (key(own), StationId(index)))
            .collect()
    };
    let [ids, names]: [std::collections::HashMap<String, StationId>; 2] =
        [by(|own| own.id.clone()), by(|own| own.name.to_lowercase())];
    let by_name = |place: &Place| names.get(&place.name.to_lowercase()).filter(|_| options.line.is_some());
    let stations: Vec<Option<StationId>> = services
        .places
        .iter()
        .map(|place| ids.get(&place.id).or_else(|| by_name(place)).copied())
        .collect();
    let (mut tally, hours) = (Tally::default(), options.departures()?);
    let draft = |service: &crate::model::Service| {
        tally.draft(
            service,
            &stations,
            scenario,
            service.vehicle.map_or(vehicle, VehicleId),
            dwell,
            hours,
        )
    };
    let mut drafts: Vec<Draft> = services.all.iter().filter_map(draft).collect();
    drafts.sort_by(|a, b| {
        a.train
            .start_time()
            .total_cmp(&b.train.start_time())
            .then_with(|| a.train.id.cmp(&b.train.id))
    });
    tally.note(dwell, notes);
    let visits: usize = drafts
        .iter()
        .map(|own| {
            own.train.calls[0]
                .station
                .0
                .abs_diff(own.train.calls[own.train.calls.len() - 1].station.0)
        })
        .sum();
    let length = scenario.corridor.stations[scenario.corridor.stations.len() - 1].position
        - scenario.corridor.stations[0].position;
    if drafts.len() > limits::TRAINS
        || visits > limits::VISITS
        || scenario.corridor.stations.len() > limits::STATIONS
        || length > limits::LEG_KM * 1e3
    {
        let (trains, stations, km) = (limits::TRAINS, limits::STATIONS, limits::LEG_KM);
        return Err(Error::Input(format!(
            "this is past the limit of {trains} trains, {stations} stations or {km} km. Choose less"
        )));
    }
    Ok(drafts)
}

pub(super) fn scenario(mut parts: Parts, options: &ImportOptions, notes: &mut Notes) -> Result<Scenario> {
    let preset = Preset::named(options.preset.as_deref().unwrap_or(parts.preset))?;
    let route = options
        .line
        .clone()
        .map(|own| clipped(own, options))
        .transpose()?
        .or(parts.route.take());
    let (is_assumed, has_trains) = (route.is_none(), !parts.services.all.is_empty());
    let (line, stations, is_measured) = match route {
        Some(route) => (route.line, route.stops, true),
        None if has_trains => assumed_line(&parts.services, options, notes)?,
        None => {
            notes
                .missing
                .push("The line and its stations: add them, or import with --line".into());
            (Line::default(), Vec::new(), true)
        }
    };
    let (vehicles, default) = vehicles(&mut parts, options, preset, notes)?;
    let ends = stations
        .first()
        .zip(stations.last())
        .map(|(first, last)| format!("{} – {}", first.name, last.name));
    let name: String = [parts.name.or(ends), parts.day]
        .into_iter()
        .flatten()
        .collect::<Vec<String>>()
        .join(", ")
        .chars()
        .take(limits::NAME_CHARACTERS)
        .collect();
    let (rules, origin) = (Rules::default(), Origin::default());
    let mut scenario = Scenario {
        name,
        rules,
        corridor: crate::model::Corridor { line, stations },
        vehicles,
        trains: Vec::new(),
        connections: Vec::new(),
        disruption: Default::default(),
        feeding_sections: Vec::new(),
        origin,
    };
    if !has_trains {
        notes
            .missing
            .push("A timetable: add `trains`. Without one the file serves as --line or --vehicle".into());
        return Ok(scenario);
    }
    let drafts = drafts(
        &scenario,
        &parts.services,
        default,
        options.dwell_s.unwrap_or(preset.dwell),
        options,
        notes,
    )?;
    let headways = options.headway_s.map_or(
        [1.0, 2.0 / 3.0, 1.0 / 3.0, 0.0]
            .map(|share| (share * preset.headway).round())
            .to_vec(),
        |own| vec![own],
    );
    scenario.rules = Rules {
        headway: headways[0],
        departure_step: Some(1.0),
        max_shift: Some(MAX_SHIFT),
        ..Rules::default()
    };
    if is_measured && notes.missing.is_empty() {
        trains::fit(&mut scenario, drafts, notes)?;
        if is_assumed && options.tracks.unwrap_or(2) == 2 && options.station_tracks.is_none() {
            separation::allow_overtaking(&mut scenario, notes);
        }
        if !scenario.trains.is_empty() {
            separation::choose_headway(&mut scenario, &headways, notes)?;
        }
    } else {
        scenario.trains = drafts.into_iter().map(|draft| draft.train).collect();
    }
    if scenario.trains.is_empty() {
        let causes: String = notes.warnings.iter().take(5).map(|own| format!("\n  {own}")).collect();
        return Err(Error::Input(format!(
            "no train runs on this corridor in these hours{causes}"
        )));
    } else if !is_measured {
        scenario
            .corridor
            .stations
            .iter_mut()
            .for_each(|station| station.position = f64::NAN);
        notes
            .missing
            .push("The distances: give each station its `km`, or import with --line".into());
    }
    notes
        .assumed
        .push(format!("The headway is {} s (--headway-s)", scenario.rules.headway));
    notes.assumed.push(format!(
        "`tune` may move a time by {MAX_SHIFT} s, and departs on whole seconds. Its saving is against the times below: if they are rounded, a working timetable has less to gain"
    ));
    Ok(scenario)
}
