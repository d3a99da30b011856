//! Writes a scenario as TOML that reads back to the same scenario, in the form in which its railway was given.

mod corridor;
mod disruption;
mod extent;
mod network;
pub(crate) mod pairs;
mod random_delays;
mod rules;
mod timetable;
mod vehicle;

use super::{CORRIDOR_FORMAT, NETWORK_FORMAT};
use crate::model::{Layout, LinkId, Scenario, StationId, Train, Way};
use pairs::{Pairs, quoted};

pub(crate) fn to_toml(scenario: &Scenario) -> String {
    let format = if scenario.corridor().is_some() {
        CORRIDOR_FORMAT
    } else {
        NETWORK_FORMAT
    };
    let heading = Pairs::new()
        .number("format", format as f64)
        .text("name", scenario.name.as_str());
    let assumptions = scenario.origin.assumptions.iter().map(|sentence| quoted(sentence));
    let mut text = heading
        .time("now", scenario.disruption.now)
        .lines("assumptions", assumptions)
        .bare();
    text += &rules::rules(scenario).under("[rules]");
    text += &match &*scenario.layout {
        Layout::Corridor(corridor) => corridor::corridor(corridor),
        Layout::Lines(lines) => corridor::lines(lines),
        Layout::Links => network::network(&scenario.network),
    };
    text += &vehicle::vehicles(&scenario.vehicles);
    for train in &scenario.trains {
        text += &train_table(scenario, train).under("[[trains]]");
    }
    let station_id = |station: StationId| scenario.station_id(station);
    text += &timetable::connections(scenario, station_id);
    text += &timetable::short_headways(scenario);
    text += &timetable::delays(scenario, station_id);
    text += &random_delays::random_delays(scenario);
    for section in &scenario.feeding_sections {
        text += &corridor::feeding_section(section, &scenario.network).under("[[feeding_sections]]");
    }
    text + &disruption::disruption(scenario)
}

fn train_table(scenario: &Scenario, train: &Train) -> Pairs {
    let calls = train.calls.iter().enumerate().map(|(index, call)| {
        let track = call.track.map(|track| scenario.track_ids(call.station)[track]);
        let via = call
            .via
            .iter()
            .map(|point| Pairs::new().km("km", point.chainage).number("after_s", point.after));
        timetable::call(train, index, scenario.station_id(call.station), track).list("via", via.map(Pairs::inline))
    });
    let wrong_line = train.wrong_line.iter().map(|&span| Pairs::new().span(span).inline());
    let link_name = |&link: &LinkId| scenario.network.link(link).name.as_str();
    let way_key = if matches!(train.way, Way::Given(_)) {
        "route"
    } else {
        "via"
    };
    timetable::train(train, scenario.vehicle_of(train))
        .unless("track_pair", f64::from(train.track_pair), 1.0)
        .list("wrong_line", wrong_line)
        .texts(way_key, train.way.links().iter().map(link_name))
        .texts(
            "directions",
            train.directions.iter().map(|direction| direction.name_on_link()),
        )
        .rows("calls", calls)
}
