//! The `rules` table.

use std::ops::RangeInclusive;

use super::Names;
use super::extent::{LINK_KEYS, read_extent};
use super::names::Roster;
use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::formats::times::DAY;
use crate::model::{Blocking, Demand, LocalHeadway, Rules, Scenario, Separation, VehicleId, Window, clock, limits};

const KEYS: [&str; 16] = [
    "headway_s",
    "opposing_headway_s",
    "period_s",
    "departure_step_s",
    "dwell_s",
    "max_shift_s",
    "min_supplement_percent",
    "buffer_s",
    "separation",
    "blocking",
    "max_headway_s",
    "running_shift_s",
    "end_shift_s",
    "crossing_headway_s",
    "headways",
    "demand",
];

pub(super) fn separation_name(separation: Separation) -> &'static str {
    match separation {
        Separation::Headways => "headways",
        Separation::Blocking => "blocking",
        Separation::Both => "both",
    }
}

/// All but the `headways`, which name track and vehicles.
pub(super) fn read_rules(field: Field<'_>) -> Result<Rules> {
    let table = field.table(&KEYS)?;
    let time_apart = |key: &str| Ok(table.number(key, 0.0..=7200.0)?.unwrap_or(0.0));
    let rules = Rules {
        local_headways: Vec::new(),
        demand: read_demand(&table)?,
        headway: time_apart("headway_s")?,
        opposing_headway: time_apart("opposing_headway_s")?,
        crossing_headway: table.number("crossing_headway_s", 0.0..=7200.0)?,
        period: unless_zero(&table, "period_s", 30.0..=7.0 * DAY)?,
        departure_step: unless_zero(&table, "departure_step_s", 0.1..=3600.0)?,
        dwell: table.read("dwell_s", duration_range)?,
        max_shift: max_shift(&table)?,
        min_supplement: min_supplement(&table)?.unwrap_or(0.0),
        buffer: time_apart("buffer_s")?,
        separation: table.read("separation", read_separation)?.unwrap_or_default(),
        blocking: table.read("blocking", read_blocking)?.unwrap_or_default(),
        max_headway: table.number("max_headway_s", 1.0..=DAY)?,
        running_shift: table.number("running_shift_s", 0.0..=DAY)?,
        end_shift: table.number("end_shift_s", 0.0..=DAY)?.unwrap_or(0.0),
    };
    if rules.blocking.moving.is_some() && rules.separation == Separation::Headways {
        return Err(table
            .need("blocking")?
            .need("moving_m")?
            .error("needs `separation = \"blocking\"` or \"both\""));
    } else if let Some(headways) = table
        .get("headways")
        .filter(|_| rules.separation == Separation::Blocking)
    {
        return Err(headways.error("need `separation = \"headways\"` or \"both\""));
    }
    Ok(rules)
}

fn read_demand(rules: &Table<'_>) -> Result<Vec<Demand>> {
    let mut demand: Vec<Demand> = Vec::new();
    for row in rules.rows(
        "demand",
        &["from", "passengers_per_hour", "usable_places"],
        limits::RULE_ROWS,
    )? {
        let from = row.need("from")?;
        let time = from.time()?;
        if let Some(before) = demand.last().filter(|before| before.from >= time) {
            return Err(from.error(format!(
                "must be after that of the row before, which is {}",
                clock(before.from, 3)
            )));
        }
        demand.push(Demand {
            from: time,
            passengers_per_hour: row.need("passengers_per_hour")?.number(0.0..=1e6)?,
            usable_places: row.need("usable_places")?.number(1.0..=1e5)?,
        });
    }
    Ok(demand)
}

pub(super) fn read_local_headways(rules: Field<'_>, scenario: &Scenario, roster: &Roster) -> Result<Vec<LocalHeadway>> {
    let vehicles = Names::new("vehicle", scenario.vehicles.iter().map(|vehicle| &vehicle.name));
    let vehicle = |field: Field<'_>| vehicles.find(field).map(VehicleId);
    let read_row = |row: &Table<'_>| {
        let extent = read_extent(row, scenario, roster)?;
        if let Some(corridor) = scenario.corridor() {
            super::disruption::span_on_corridor(row, corridor)?;
        }
        Ok(LocalHeadway {
            extent,
            zone: Vec::new(),
            leader: row.read("leader", vehicle)?,
            follower: row.read("follower", vehicle)?,
            seconds: row.need("seconds")?.number(0.0..=7200.0)?,
        })
    };
    let keys = [["from_km", "to_km", "leader", "follower", "seconds"], LINK_KEYS].concat();
    rules
        .table(&KEYS)?
        .rows("headways", &keys, limits::RULE_ROWS)?
        .iter()
        .map(read_row)
        .collect()
}

/// A warning for each local headway that has no open line to bind on.
pub(super) fn idle_headways(scenario: &Scenario) -> Vec<String> {
    let is_idle = |local: &&LocalHeadway| {
        local
            .zone
            .iter()
            .all(|part| scenario.network.bundle(part.bundle).holds_one_train)
    };
    let idle = scenario.rules.local_headways.iter().filter(is_idle);
    idle.map(|local| {
        format!(
            "the headway {} has no effect, as there is no open line there",
            scenario.network.over_extent(&local.extent)
        )
    })
    .collect()
}

/// Refuses a moving block that would cut the trains' routes into too many blocks.
pub(super) fn check_moving_block(rules: Field<'_>, scenario: &Scenario) -> Result<()> {
    let Some(length) = scenario.rules.blocking.moving else {
        return Ok(());
    };
    let steps = scenario.trains.iter().flat_map(|train| &train.route.steps);
    let blocks = steps.map(|step| step.along.length()).sum::<f64>() / length;
    if blocks <= limits::MOVING_BLOCKS {
        return Ok(());
    }
    let message = format!(
        "gives all trains {blocks:.0} blocks together, and the limit is {}",
        limits::MOVING_BLOCKS
    );
    Err(rules.need("blocking")?.need("moving_m")?.error(message))
}

/// The number for a rule that zero switches off.
fn unless_zero(table: &Table<'_>, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
    let is_zero = table.get(key).is_some_and(|field| field.number(0.0..=0.0).is_ok());
    if is_zero { Ok(None) } else { table.number(key, range) }
}

/// Reads `[least, most]`, in seconds.
pub(super) fn duration_range(field: Field<'_>) -> Result<Window> {
    let [least, most] = field.tuple("[least, most], in seconds")?;
    let least = least.number(0.0..=DAY)?;
    Ok(Window::new(least, most.number(least..=DAY)?))
}

pub(super) fn max_shift(table: &Table<'_>) -> Result<Option<f64>> {
    table.number("max_shift_s", 0.0..=DAY)
}

/// The least supplement, as a share of a leg's minimum time.
pub(super) fn min_supplement(table: &Table<'_>) -> Result<Option<f64>> {
    let percent = table.number("min_supplement_percent", 0.0..=1000.0)?;
    Ok(percent.map(|percent| percent / 100.0))
}

fn read_separation(field: Field<'_>) -> Result<Separation> {
    let all = [Separation::Headways, Separation::Blocking, Separation::Both];
    field.choice(&all.map(|separation| (separation_name(separation), separation)))
}

fn read_blocking(field: Field<'_>) -> Result<Blocking> {
    let table = field.table(&["setup_s", "sight_s", "release_s", "aspects", "sight_m", "moving_m"])?;
    let default = Blocking::default();
    Ok(Blocking {
        setup: table.number("setup_s", 0.0..=600.0)?.unwrap_or(default.setup),
        sight: table.number("sight_s", 0.0..=600.0)?.unwrap_or(default.sight),
        release: table.number("release_s", 0.0..=600.0)?.unwrap_or(default.release),
        aspects: table
            .read("aspects", |field| field.whole(2..=8))?
            .unwrap_or(default.aspects),
        sight_distance: table
            .number("sight_m", 0.0..=100_000.0)?
            .unwrap_or(default.sight_distance),
        moving: table.number("moving_m", 10.0..=10_000.0)?,
    })
}
