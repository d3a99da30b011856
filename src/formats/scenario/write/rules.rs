//! Writes the `rules` table. A rule at its default is left out.

use super::pairs::Pairs;
use crate::formats::scenario::rules::separation_name;
use crate::model::{Blocking, Demand, LocalHeadway, Scenario, Separation, VehicleId};

pub(crate) fn rules(scenario: &Scenario) -> Pairs {
    let rules = &scenario.rules;
    let mut table = Pairs::new()
        .number("period_s", rules.period)
        .unless("headway_s", rules.headway, 0.0)
        .unless("opposing_headway_s", rules.opposing_headway, 0.0)
        .number("crossing_headway_s", rules.crossing_headway)
        .number("departure_step_s", rules.departure_step)
        .window("dwell_s", rules.dwell)
        .number("max_shift_s", rules.max_shift)
        .unless("min_supplement_percent", 100.0 * rules.min_supplement, 0.0)
        .unless("buffer_s", rules.buffer, 0.0);
    if rules.separation != Separation::default() {
        table = table.text("separation", separation_name(rules.separation));
    }
    if rules.blocking != Blocking::default() {
        table = table.table("blocking", blocking(rules.blocking));
    }
    table
        .number("max_headway_s", rules.max_headway)
        .number("running_shift_s", rules.running_shift)
        .unless("end_shift_s", rules.end_shift, 0.0)
        .rows(
            "headways",
            rules.local_headways.iter().map(|local| local_headway(local, scenario)),
        )
        .rows("demand", rules.demand.iter().map(demand))
}

fn local_headway(local: &LocalHeadway, scenario: &Scenario) -> Pairs {
    let name = |vehicle: VehicleId| scenario.vehicles[vehicle.0].name.as_str();
    Pairs::new()
        .extent(&local.extent, &scenario.network)
        .text("leader", local.leader.map(name))
        .text("follower", local.follower.map(name))
        .number("seconds", local.seconds)
}

fn demand(demand: &Demand) -> Pairs {
    Pairs::new()
        .time("from", demand.from)
        .number("passengers_per_hour", demand.passengers_per_hour)
        .number("usable_places", demand.usable_places)
}

fn blocking(blocking: Blocking) -> Pairs {
    Pairs::new()
        .number("setup_s", blocking.setup)
        .number("sight_s", blocking.sight)
        .number("release_s", blocking.release)
        .number("aspects", blocking.aspects as f64)
        .unless("sight_m", blocking.sight_distance, 0.0)
        .number("moving_m", blocking.moving)
}
