//! Writes trains, their calls, and the lists that refer to them.

use super::pairs::Pairs;
use crate::formats::scenario::calls::CallRole;
use crate::formats::scenario::connections::{CONNECTION_KINDS, list_key};
use crate::model::{Instruction, KMH, Scenario, StationId, Timing, Train, Vehicle, Window};

/// A train's table without its `calls`.
pub(crate) fn train(train: &Train, vehicle: &Vehicle) -> Pairs {
    Pairs::new()
        .text("id", train.id.as_str())
        .text("vehicle", vehicle.name.as_str())
        .text("operator", train.operator.as_deref())
        .unless("priority", train.priority, 1.0)
        .number("punctual_s", train.punctual)
        .window("journey_s", train.journey)
        .text("pattern", train.pattern.as_deref())
        .texts("coupled", train.coupled.iter().map(String::as_str))
}

/// The row for a train's call of this index, with the ids of its station and its track.
pub(crate) fn call(train: &Train, index: usize, station: &str, track: Option<&str>) -> Pairs {
    let call = &train.calls[index];

    with_times(Pairs::new().text("station", station), train, index)
        .text("track", track)
        .window("dwell_s", call.dwell)
        .window("running_s", call.running)
        .window(
            "speed_kmh",
            call.speed.map(|speed| Window::new(speed.low / KMH, speed.high / KMH)),
        )
        .flag("fixed", call.is_fixed)
        .number("max_shift_s", call.max_shift)
        .time("not_before", call.not_before)
        .time("not_after", call.not_after)
        .number("min_supplement_percent", call.min_supplement.map(|share| 100.0 * share))
        .list("driving", call.driving.iter().map(instruction).map(Pairs::inline))
}

fn instruction(instruction: &Instruction) -> Pairs {
    Pairs::new()
        .number("from_m", instruction.distance)
        .number("kmh", instruction.speed / KMH)
        .text("regime", instruction.regime.name())
        .unless("wait_s", instruction.wait, 0.0)
}

fn with_times(row: Pairs, train: &Train, index: usize) -> Pairs {
    let [arrival_at_first, departure_from_last] = train.outer_times;
    match train.calls[index].timing {
        Timing::Stop { arrival, departure } => match CallRole::of(index, train.calls.len()) {
            CallRole::First => row.time("arrival", arrival_at_first).time("departure", departure),
            CallRole::Intermediate => row.time("arrival", arrival).time("departure", departure),
            CallRole::Last => row.time("arrival", arrival).time("departure", departure_from_last),
        },
        Timing::Pass(time) => row.time("pass", time),
        Timing::Untimed => row,
    }
}

/// The connections and then the turn-rounds, each under its header.
pub(crate) fn connections<'a>(scenario: &Scenario, station_id: impl Fn(StationId) -> &'a str) -> String {
    let mut text = String::new();
    for kind in CONNECTION_KINDS {
        let header = format!("[[{}]]", list_key(kind));
        for connection in scenario.connections.iter().filter(|connection| connection.kind == kind) {
            text += &Pairs::new()
                .text("station", station_id(connection.station))
                .text("from", scenario.train(connection.from).id.as_str())
                .text("to", scenario.train(connection.to).id.as_str())
                .number("min_s", connection.gap.low)
                .number("max_s", connection.gap.high)
                .under(&header);
        }
    }
    text
}

/// Each short headway under its header.
pub(crate) fn short_headways(scenario: &Scenario) -> String {
    let mut text = String::new();
    for short in &scenario.short_headways {
        text += &Pairs::new()
            .text("first", scenario.train(short.first).id.as_str())
            .text("second", scenario.train(short.second).id.as_str())
            .text("from", scenario.station_id(short.from))
            .text("to", scenario.station_id(short.to))
            .number("headway_s", short.headway)
            .under("[[short_headways]]");
    }
    text
}

/// Each delay under its header.
pub(crate) fn delays<'a>(scenario: &Scenario, station_id: impl Fn(StationId) -> &'a str) -> String {
    let mut text = String::new();
    for delay in &scenario.disruption.delays {
        text += &Pairs::new()
            .text("station", station_id(delay.station))
            .text("train", scenario.train(delay.train).id.as_str())
            .number("seconds", delay.seconds)
            .under("[[delays]]");
    }
    text
}
