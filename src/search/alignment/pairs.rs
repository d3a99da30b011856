//! Pairs of one braking and one accelerating train, and the energy that they leave to be drawn (Das Gupta 2016,
//! section 4.1).

use std::collections::{BTreeMap, BTreeSet};

use super::Metro;
use super::metro::PlatformStop;
use crate::criteria::power_balance::{DrivenTimetable, PowerTraces};
use crate::model::{Direction, KWH, StationId};

/// Two legs at opposite platforms of one station.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LegPair {
    pub accelerating: usize,
    pub braking: usize,
    /// The seconds of whole periods by which the braking leg is shifted to meet the other.
    pub shift: i64,
    /// The share of the braking energy that reaches the accelerating train.
    pub transfer_efficiency: f64,
}

/// A stop, at the middle of its dwell.
#[derive(Clone, Copy)]
struct TimedStop<'a> {
    stop: &'a PlatformStop,
    /// The time in the timetable.
    middle: f64,
    /// The time at which the stop is compared with others. It differs from `middle` by whole periods.
    folded: f64,
}

/// The stops at one station, by the direction of their trains.
#[derive(Default)]
struct StationStops<'a> {
    increasing: Vec<TimedStop<'a>>,
    decreasing: Vec<TimedStop<'a>>,
}

/// Pairs each train towards higher km, at each station, with the opposing train whose dwell is nearest. The middles of
/// the two dwells are at most `radius` seconds apart.
pub(crate) fn find_pairs(metro: &Metro<'_>, timetable: &DrivenTimetable, radius: f64) -> Vec<LegPair> {
    let supply = &metro.supply;
    let stops = metro.stops();
    let mut stations: BTreeMap<StationId, StationStops<'_>> = BTreeMap::new();
    for stop in stops.iter().filter(|stop| stop.section != supply.uncovered()) {
        let timed = TimedStop::new(stop, timetable, metro.period());
        let station = stations.entry(stop.station).or_default();
        match stop.direction {
            Direction::Increasing => station.increasing.push(timed),
            Direction::Decreasing => station.decreasing.push(timed),
        }
    }

    let mut pairs = Vec::new();
    for station in stations.values() {
        let opposing = in_order_of_time(&station.decreasing, metro.period());
        for timed in &station.increasing {
            let Some(partner) = nearest(&opposing, timed.folded) else {
                continue;
            };
            if (partner.folded - timed.folded).abs() > radius {
                continue;
            }
            let transfer_efficiency = supply.transfer_efficiency(timed.stop.section);
            if partner.folded >= timed.folded {
                pairs.extend(pair(timed, partner, transfer_efficiency));
            } else {
                pairs.extend(pair(partner, timed, transfer_efficiency));
            }
        }
    }
    pairs
}

impl<'a> TimedStop<'a> {
    /// A train's first and last stops have no dwell, and count at their one time.
    fn new(stop: &'a PlatformStop, timetable: &DrivenTimetable, period: Option<f64>) -> Self {
        let whole_arrival = |leg: usize| timetable.departures[leg] + timetable.running_time(leg).round();
        let arrival = stop.arriving.map(whole_arrival);
        let departure = stop.departing.map(|leg| timetable.departures[leg]);
        let times = arrival.into_iter().chain(departure);
        let middle = times.clone().sum::<f64>() / times.count() as f64;
        let whole_periods = period.map_or(0.0, |period| period * middle.div_euclid(period));
        Self {
            stop,
            middle,
            folded: middle - whole_periods,
        }
    }

    /// The seconds of whole periods by which the stop has been moved.
    fn shift(&self) -> i64 {
        (self.folded - self.middle).round() as i64
    }
}

/// The stops, sorted. Those of a periodic timetable are repeated in the periods before and after.
fn in_order_of_time<'a>(stops: &[TimedStop<'a>], period: Option<f64>) -> Vec<TimedStop<'a>> {
    let shifts = period.map_or(vec![0.0], |period| vec![-period, 0.0, period]);
    let mut sorted = Vec::new();
    for timed in stops {
        sorted.extend(shifts.iter().map(|shift| TimedStop {
            folded: timed.folded + shift,
            ..*timed
        }));
    }
    sorted.sort_by(|a, b| a.folded.total_cmp(&b.folded));
    sorted
}

/// The one of some sorted stops that is nearest to a time. Of two that are equally near, the later counts.
fn nearest<'s, 'a>(sorted: &'s [TimedStop<'a>], time: f64) -> Option<&'s TimedStop<'a>> {
    let next = sorted.partition_point(|timed| timed.folded < time);
    let distance = |timed: &TimedStop<'_>| (timed.folded - time).abs();
    let neighbours = sorted[next.saturating_sub(1)..].iter().take(2);
    neighbours.rev().min_by(|a, b| distance(a).total_cmp(&distance(b)))
}

/// The train that dwells `first` accelerates as the `second` brakes. None if the one ends here or the other begins.
fn pair(first: &TimedStop<'_>, second: &TimedStop<'_>, transfer_efficiency: f64) -> Option<LegPair> {
    Some(LegPair {
        accelerating: first.stop.departing?,
        braking: second.stop.arriving?,
        shift: second.shift() - first.shift(),
        transfer_efficiency,
    })
}

/// The thesis's effective energy: the traction energy of the legs in pairs, less what each braking leg can pass to its
/// own partner.
pub(crate) fn paired_kwh(traces: &PowerTraces, pairs: &[LegPair]) -> f64 {
    let traction_by_trace: Vec<f64> = traces
        .distinct
        .iter()
        .map(|trace| trace.traction.iter().sum())
        .collect();
    let legs: BTreeSet<usize> = pairs
        .iter()
        .flat_map(|pair| [pair.accelerating, pair.braking])
        .collect();
    let traction: f64 = legs.iter().map(|&leg| traction_by_trace[traces.index(leg)]).sum();
    let passed: f64 = pairs.iter().map(|pair| passed_joules(traces, pair)).sum();
    (traction - passed) / KWH
}

/// What the braking leg of a pair passes to the accelerating one.
fn passed_joules(traces: &PowerTraces, pair: &LegPair) -> f64 {
    // The braking leg begins so many seconds before the other.
    let lead = traces.start(pair.accelerating) - traces.start(pair.braking) - pair.shift;
    let demands = traces
        .of(pair.accelerating)
        .traction
        .iter()
        .skip((-lead).max(0) as usize);
    let offers = traces.of(pair.braking).braking.iter().skip(lead.max(0) as usize);
    demands
        .zip(offers)
        .map(|(demand, offer)| demand.min(pair.transfer_efficiency * offer))
        .sum()
}
