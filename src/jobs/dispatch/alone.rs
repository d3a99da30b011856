//! A train that has the line to itself, and its own delays.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::jobs::fleet::Fleet;
use crate::model::{Call, Rules, Timing, TrainId};
use crate::solvers::shop::Stop;
use crate::traffic::Traffic;
use crate::trajectory::{Drive, Leg};

/// The shortest stop at a call.
pub(super) fn least_dwell(call: &Call, rules: &Rules) -> f64 {
    match call.timing {
        Timing::Stop { arrival, departure } => call.dwell.or(rules.dwell).map_or(departure - arrival, |own| own.low),
        Timing::Pass(_) | Timing::Untimed => 0.0,
    }
}

/// Each leg with its departure: on time where it can be, and else flat out, as it is too once time is up.
pub(super) fn legs(
    fleet: &Fleet<'_>,
    traffic: &Traffic<'_>,
    (id, tracks, delays): (TrainId, &[usize], &[f64]),
    stop: Stop<'_>,
) -> Result<Vec<(f64, Arc<Drive>)>> {
    let (train, itinerary) = (traffic.scenario.train(id), traffic.itinerary(id));
    let (mut legs, mut arrival) = (Vec::new(), f64::NEG_INFINITY);
    for (index, hop) in itinerary.legs.iter().enumerate() {
        let key = fleet.key(traffic, id, index, tracks);
        let leg = fleet
            .leg(&key)
            .map_err(|obstacle| Error::Infeasible(format!("{} {obstacle}", train.id)))?;
        let call = |visit: usize| {
            itinerary.visits[visit]
                .call
                .map(|call| (&train.calls[call], delays[call]))
        };
        // A delay where the train passes is waited out at the stop before.
        let held = |visit: usize| {
            let (call, delay) = call(visit).filter(|own| visit == hop.from || own.1 > 0.0)?;
            Some(call.timing.departure()? + delay - leg.fastest[itinerary.visits[visit].departure - hop.first()])
        };
        let ready = arrival + call(hop.from).map_or(0.0, |own| least_dwell(own.0, &traffic.scenario.rules));
        let departure = (hop.from..hop.to).filter_map(held).fold(ready, f64::max);
        let departure = match (
            train.running.start.filter(|_| index == 0),
            traffic.scenario.disruption.now,
        ) {
            (Some(start), Some(now)) => {
                if itinerary.has_left || start.speed > 0.0 {
                    now
                } else {
                    departure.max(now)
                }
            }
            _ => departure,
        };
        let is_held_on_the_way = (hop.from + 1..hop.to).any(|visit| held(visit).is_some());
        let due = call(hop.to)
            .and_then(|own| own.0.timing.arrival())
            .filter(|_| !is_held_on_the_way);
        let time = due
            .map_or(0.0, |due| ((due - departure) * 1e3).round() / 1e3)
            .max(leg.minimum_time());
        arrival = departure + time;
        let drive = if stop() {
            fleet.known_drive(&key, time, &[])
        } else {
            fleet.drive(&key, time, &[]).ok()
        };
        legs.push((departure, drive.map_or_else(|| fleet.drive(&key, 0.0, &[]), Ok)?));
    }
    Ok(legs)
}

/// The timetabled time at each of a train's points. Between two that are given, it is spread as the fastest run's is.
pub(super) fn timetabled(traffic: &Traffic<'_>, id: TrainId, legs: &[Arc<Leg>]) -> Vec<f64> {
    let (train, itinerary) = (traffic.scenario.train(id), traffic.itinerary(id));
    let mut fastest: Vec<f64> = Vec::new();
    for leg in legs {
        let before = fastest.last().copied().unwrap_or(0.0);
        fastest.extend(leg.fastest.iter().map(|time| before + time));
    }
    let mut given: Vec<(usize, f64)> = Vec::new();
    for visit in &itinerary.visits[usize::from(itinerary.has_left)..] {
        let timing = visit.call.map_or(Timing::Untimed, |call| train.calls[call].timing);
        given.extend(
            [(visit.arrival, timing.arrival()), (visit.departure, timing.departure())]
                .into_iter()
                .filter_map(|own| Some((own.0, own.1?))),
        );
    }
    let time = |point: usize| {
        let next = given.partition_point(|own| own.0 <= point);
        match (next.checked_sub(1).map(|before| given[before]), given.get(next)) {
            (Some(a), Some(b)) if fastest[b.0] > fastest[a.0] => {
                a.1 + (b.1 - a.1) * (fastest[point] - fastest[a.0]) / (fastest[b.0] - fastest[a.0])
            }
            (Some(a), _) => a.1,
            (None, next) => next.map_or(0.0, |b| b.1 - (fastest[b.0] - fastest[point])),
        }
    };
    (0..fastest.len()).map(time).collect()
}
