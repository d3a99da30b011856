//! Writes a scenario as TOML that reads back to the same scenario.
//!
//! Only `corridor` and `disruption` know how the infrastructure is laid out. The other writers serve any layout.

mod corridor;
mod disruption;
pub(crate) mod network;
pub(crate) mod pairs;
pub(crate) mod rules;
pub(crate) mod timetable;
pub(crate) mod vehicle;

use pairs::Pairs;

use super::FORMAT;
use crate::model::{Scenario, StationId, Train};

pub(crate) fn to_toml(scenario: &Scenario) -> String {
    let station_id = |station: StationId| scenario.corridor.station(station).id.as_str();
    let mut text = heading(FORMAT, scenario).bare();
    text += &rules::rules(&scenario.rules).under("[rules]");
    text += &corridor::line(&scenario.corridor.line).under("[line]");
    for station in &scenario.corridor.stations {
        text += &corridor::station(station).under("[[stations]]");
    }
    text += &vehicle::vehicles(&scenario.vehicles);
    for train in &scenario.trains {
        text += &corridor_train(scenario, train).under("[[trains]]");
    }
    text += &timetable::connections(scenario, station_id);
    text += &timetable::delays(scenario, station_id);
    for section in &scenario.feeding_sections {
        text += &corridor::feeding_section(section).under("[[feeding_sections]]");
    }
    text + &disruption::disruption(scenario)
}

/// The keys that stand before the first table.
pub(crate) fn heading(format: usize, scenario: &Scenario) -> Pairs {
    Pairs::new()
        .number("format", format as f64)
        .text("name", scenario.name.as_str())
        .time("now", scenario.disruption.now)
}

fn corridor_train(scenario: &Scenario, train: &Train) -> Pairs {
    let calls = train.calls.iter().enumerate().map(|(index, call)| {
        let station = scenario.corridor.station(call.station);
        let track = call.track.map(|track| station.tracks[track].id.as_str());
        let via = call
            .via
            .iter()
            .map(|point| Pairs::new().km("km", point.chainage).number("after_s", point.after));
        timetable::call(train, index, &station.id, track).list("via", via.map(Pairs::inline))
    });
    let wrong_line = train.wrong_line.iter().map(|&span| Pairs::new().span(span).inline());
    timetable::train(train, scenario.vehicle_of(train))
        .unless("track_pair", f64::from(train.track_pair), 1.0)
        .list("wrong_line", wrong_line)
        .rows("calls", calls)
}
