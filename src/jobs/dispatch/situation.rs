//! The scenario as it stands at `now`: without the trains that have ended, and with the others where they are.
//!
//! Where no position is given, the time before `now` is dispatched first come first served, to see where that leaves
//! each train. So the positions that are assumed fit each other, the closures and the turn-rounds.

use super::alone::least_dwell;
use super::model::Model;
use super::ordering::{Ordered, Ordering};
use super::timing::Goal;
use super::{DispatchRequest, Job};
use crate::error::{Error, Result};
use crate::jobs::Trip;
use crate::jobs::fleet::Fleet;
use crate::model::{
    Closure, Disruption, Scenario, Sighting, Span, StationId, Timing, Train, TrainId, Window, clock, limits, some_of,
};
use crate::solvers::shop::Stop;
use crate::traffic::Itinerary;

/// A train this many metres from a station's stopping place is at it.
const THERE: f64 = 0.5;

#[derive(Clone, Copy)]
enum Stage {
    Waiting,
    UnderWay(Sighting),
    Ended,
}

/// By train and call, the seconds for which it is held there.
pub(super) type Delays = Vec<Vec<f64>>;

/// By train, how it ran if it was due to start by now.
type Past = Vec<Option<Ran>>;

#[derive(Clone)]
struct Ran {
    itinerary: Itinerary,
    trip: Trip,
    /// The stretches on which it took the wrong line.
    diverted: Vec<Span>,
}

pub(super) fn present(fleet: &Fleet<'_>, scenario: &Scenario, stop: Stop<'_>) -> Result<(Scenario, Delays)> {
    if scenario.trains.len() > limits::DISPATCHED_TRAINS {
        let (count, most) = (scenario.trains.len(), limits::DISPATCHED_TRAINS);
        return Err(Error::Input(format!(
            "there are {count} trains, and the limit for dispatch is {most}"
        )));
    }
    let mut delays: Delays = scenario
        .trains
        .iter()
        .map(|train| vec![0.0; train.calls.len()])
        .collect();
    let mut origin = scenario.origin.clone();
    for delay in &scenario.disruption.delays {
        let (train, station) = (
            scenario.train(delay.train),
            &scenario.corridor.station(delay.station).id,
        );
        let Some(call) = train.call_index(delay.station) else {
            continue;
        };
        delays[delay.train.0][call] += delay.seconds;
        let cause = match train.calls[call].timing {
            _ if call + 1 == train.calls.len() => "it ends there",
            Timing::Untimed => "it has no time there",
            _ => continue,
        };
        origin.warnings.push(format!(
            "the delay of {} at {station} has no effect, as {cause}",
            train.id
        ));
    }
    let Some(now) = scenario.disruption.now else {
        return Ok((
            Scenario {
                origin,
                ..scenario.clone()
            },
            delays,
        ));
    };
    let mut seen = vec![None; scenario.trains.len()];
    scenario
        .disruption
        .positions
        .iter()
        .for_each(|(train, own)| seen[train.0] = Some(*own));
    let started: Vec<TrainId> = scenario
        .train_ids()
        .filter(|&id| scenario.train(id).start_time() < now || seen[id.0].is_some())
        .collect();
    let run_past = || past(fleet, scenario, &started, (now, &seen, &delays), stop);
    let past = match started.iter().all(|train| seen[train.0].is_some()) {
        // Then only the links need it, for when their trains arrived.
        true => (!scenario.connections.is_empty() && !started.is_empty())
            .then(run_past)
            .and_then(Result::ok)
            .unwrap_or_else(|| vec![None; seen.len()]),
        false => run_past()?,
    };
    let stage = |train: TrainId| match (seen[train.0], &past[train.0]) {
        (Some(own), _) => settled(scenario, train, own),
        (None, Some(run)) => stage_in(scenario, train, run, now),
        (None, None) => Stage::Waiting,
    };
    let stages: Vec<Stage> = scenario.train_ids().map(stage).collect();
    carry_over(scenario, (now, &stages, &past), &mut delays, &mut origin.warnings);
    let left: Vec<TrainId> = scenario
        .train_ids()
        .filter(|train| !matches!(stages[train.0], Stage::Ended))
        .collect();
    if left.is_empty() {
        return Err(Error::Input(format!(
            "now = {} is after the last train has ended, so there is nothing to dispatch",
            clock(now, 3)
        )));
    }
    let mut present = Scenario {
        origin,
        ..scenario.part(&left)
    };
    let mut assumed = Vec::new();
    for (train, id) in present.trains.iter_mut().zip(&left) {
        train.running.start = if let Stage::UnderWay(start) = stages[id.0] {
            Some(start)
        } else {
            None
        };
        let is_overdue = train.start_time() + delays[id.0][0] < now;
        let place = match train.running.start {
            Some(own) => Some(format!("at km {:.1}", own.position / 1e3)),
            None => is_overdue.then(|| format!("still at {}", scenario.corridor.station(train.calls[0].station).id)),
        };
        assumed.extend(
            place
                .filter(|_| seen[id.0].is_none())
                .map(|own| format!("{} {own}", train.id)),
        );
    }
    present.origin.warnings.extend(
        (!assumed.is_empty()).then(|| format!("these have no position, so one is assumed: {}", some_of(&assumed))),
    );
    for closure in scenario
        .disruption
        .closures
        .iter()
        .filter(|own| own.duration.is_some() && has_begun(own, now))
    {
        present.origin.warnings.push(format!(
            "{} can no longer be placed after now, so it is taken to have begun as late as it could",
            closure.id
        ));
    }
    Ok((
        present,
        left.iter().map(|train| std::mem::take(&mut delays[train.0])).collect(),
    ))
}

/// Whether it cannot begin after a time.
pub(super) fn has_begun(closure: &Closure, time: f64) -> bool {
    closure
        .duration
        .map_or(closure.during.low, |duration| closure.during.high - duration)
        < time
}

/// The last stop that a train has reached, and how late it left there if it has run as timetabled since.
fn implied_delay(scenario: &Scenario, train: &Train, seen: Sighting, now: f64) -> Option<(usize, f64)> {
    let ahead = |call: usize| {
        train.direction.sign() * (scenario.corridor.station(train.calls[call].station).position - seen.position)
    };
    let mut stops = (0..train.calls.len()).filter(|&call| train.calls[call].timing.is_stop());
    let (last, next) = (
        stops.clone().rfind(|&call| ahead(call) <= THERE)?,
        stops.find(|&call| ahead(call) > THERE)?,
    );
    let (left, due) = (
        train.calls[last].timing.departure()?,
        train.calls[next].timing.arrival()?,
    );
    Some((
        last,
        now - left + (due - left) * ahead(last) / (ahead(next) - ahead(last)),
    ))
}

fn past(
    fleet: &Fleet<'_>,
    scenario: &Scenario,
    started: &[TrainId],
    (now, seen, delays): (f64, &[Option<Sighting>], &Delays),
    stop: Stop<'_>,
) -> Result<Past> {
    let mut all: Past = vec![None; seen.len()];
    // A possession that is still to be placed must fit at least at the end of its window. What closes just now came
    // as a surprise.
    let known = |own: &Closure| match own.duration {
        Some(duration) => Some(Closure {
            during: Window::new(own.during.high - duration, own.during.high),
            ..own.clone()
        }),
        None => (own.during.low != now).then(|| own.clone()),
    };
    let closures = scenario.disruption.closures.iter().filter_map(known).collect();
    let disruption = Disruption {
        closures,
        restrictions: scenario.disruption.restrictions.clone(),
        ..Disruption::default()
    };
    let (before, request) = (
        Scenario {
            disruption,
            ..scenario.part(started)
        },
        DispatchRequest::default(),
    );
    let held = |train: &TrainId, is_implied: bool| {
        let mut own = delays[train.0].clone();
        let implied = seen[train.0].and_then(|seen| implied_delay(scenario, scenario.train(*train), seen, now));
        implied
            .into_iter()
            .filter(|_| is_implied)
            .for_each(|(call, delay)| own[call] = own[call].max(delay));
        own
    };
    let sighted = |(index, id): (usize, &TrainId)| Some((TrainId(index), seen[id.0]?.position, now));
    let sighted: Vec<(TrainId, f64, f64)> = started.iter().enumerate().filter_map(sighted).collect();
    // A train that is seen lost its time at its last stop or, failing that, on the way. Failing that too, the past
    // need not lead to where it is.
    let attempt = |(is_implied, is_bound): (bool, bool)| -> Result<(Ordered, Vec<Trip>)> {
        let job = Job::new(
            fleet,
            &request,
            &before,
            started.iter().map(|id| held(id, is_implied)).collect(),
        )?;
        let job = Job {
            sighted: if is_bound { sighted.clone() } else { Vec::new() },
            ..job
        };
        let unknown = "it cannot be worked out where the trains are now. Give `positions` for all that have started";
        let ordered = Ordering::new(&Model::new(&job, &before, None)?).by_rule(false, stop);
        let ordered = ordered.ok_or_else(|| Error::Input(unknown.into()))?;
        let trips = job
            .drive(
                &ordered,
                Goal {
                    energy_weight: 0.0,
                    is_fair: false,
                },
                stop,
            )?
            .polished
            .trips;
        Ok((ordered, trips))
    };
    let bound = [true, false]
        .into_iter()
        .filter(|_| !sighted.is_empty())
        .find_map(|own| attempt((own, true)).ok());
    let (ordered, trips) = bound.map_or_else(|| attempt((true, false)), Ok)?;
    for (index, (train, trip)) in ordered.rough.scenario.trains.iter().zip(trips).enumerate() {
        let stretches = ordered.rough.diverted.iter().filter(|own| own.0.0 == index);
        let diverted = stretches.map(|own| fleet.layout.stretches[own.1].span).collect();
        let itinerary = Itinerary::new(&ordered.rough.scenario, &fleet.layout, train);
        all[started[index].0] = Some(Ran {
            itinerary,
            trip,
            diverted,
        });
    }
    Ok(all)
}

/// A train that all but stands at a station stands at it, and at its last one it has ended.
fn settled(scenario: &Scenario, train: TrainId, seen: Sighting) -> Stage {
    let is_there = |station: StationId| (scenario.corridor.station(station).position - seen.position).abs() <= THERE;
    let near = (0..scenario.corridor.stations.len())
        .map(StationId)
        .find(|&own| is_there(own) && seen.speed < 1.0);
    match scenario.train(train).calls.last() {
        Some(last) if is_there(last.station) => Stage::Ended,
        _ => Stage::UnderWay(near.map_or(seen, |own| Sighting {
            position: scenario.corridor.station(own).position,
            speed: 0.0,
            ..seen
        })),
    }
}

fn stage_in(
    scenario: &Scenario,
    train: TrainId,
    Ran {
        itinerary,
        trip,
        diverted,
    }: &Ran,
    now: f64,
) -> Stage {
    let Some(index) = trip
        .legs
        .iter()
        .position(|(departure, drive)| now < departure + drive.run.time())
    else {
        return Stage::Ended;
    };
    let (departure, drive) = &trip.legs[index];
    if index == 0 && now <= *departure {
        return Stage::Waiting;
    }
    let after = drive
        .samples
        .partition_point(|own| own.work.time <= now - departure)
        .clamp(1, drive.samples.len() - 1);
    let (from, to, course) = (&drive.samples[after - 1], &drive.samples[after], &drive.leg.course);
    let share = ((now - departure - from.work.time) / (to.work.time - from.work.time)).max(0.0);
    let mean = |share: f64| from.speed + (to.speed - from.speed) * share / 2.0;
    let distance = from.distance + (to.distance - from.distance) * share * mean(share) / mean(1.0).max(1e-9);
    // A hair slower, so that a train on its braking curve can still stop.
    let (position, speed) = (
        course.chainage_at(distance),
        0.9999 * crate::physics::speed(drive.run.at(course, distance).energy),
    );
    let is_inside = |station: StationId| {
        !scenario.corridor.station(station).is_halt() && scenario.corridor.station(station).area.contains(position)
    };
    let track = itinerary
        .visits
        .iter()
        .map(|visit| visit.station)
        .zip(trip.tracks.iter().copied())
        .find(|own| is_inside(own.0));
    let is_diverted = diverted
        .iter()
        .any(|own| own.low + 0.02 < position && position < own.high - 0.02);
    settled(
        scenario,
        train,
        Sighting {
            position,
            speed,
            track,
            is_diverted,
        },
    )
}

/// What is left of the dwells, connections and turn-rounds that began before now becomes a delay.
fn carry_over(
    scenario: &Scenario,
    (now, stages, past): (f64, &[Stage], &Past),
    delays: &mut Delays,
    warnings: &mut Vec<String>,
) {
    // The metres by which a train is beyond a station.
    let beyond = |train: TrainId, station: StationId| match stages[train.0] {
        Stage::Waiting => f64::NEG_INFINITY,
        Stage::UnderWay(own) => {
            scenario.train(train).direction.sign() * (own.position - scenario.corridor.station(station).position)
        }
        Stage::Ended => f64::INFINITY,
    };
    let arrival = |train: TrainId, station: StationId| {
        let Ran { itinerary, trip, .. } = past[train.0].as_ref().filter(|_| beyond(train, station) >= 0.0)?;
        Some(trip.path().times[itinerary.visits[itinerary.visit_at(station)].arrival].min(now))
    };
    let mut hold = |train: TrainId, station: StationId, until: f64| {
        let own = scenario.train(train);
        if let Some((call, time)) = own
            .call_index(station)
            .and_then(|call| Some((call, own.calls[call].timing.departure()?)))
        {
            delays[train.0][call] = delays[train.0][call].max(until - time);
        }
    };
    let is_seen = |train: TrainId| scenario.disruption.positions.iter().any(|own| own.0 == train);
    for (id, train) in scenario.train_ids().zip(&scenario.trains) {
        for call in train.calls[1..]
            .iter()
            .filter(|call| call.timing.is_stop() && beyond(id, call.station) == 0.0 && !is_seen(id))
        {
            arrival(id, call.station)
                .into_iter()
                .for_each(|time| hold(id, call.station, time + least_dwell(call, &scenario.rules)));
        }
    }
    for link in &scenario.connections {
        let (from, to) = (scenario.train(link.from), scenario.train(link.to));
        let planned = from
            .call_at(link.station)
            .and_then(|call| call.timing.arrival())
            .unwrap_or(now)
            .min(now);
        if beyond(link.from, link.station) >= 0.0 {
            hold(
                link.to,
                link.station,
                arrival(link.from, link.station).unwrap_or(planned) + link.gap.low,
            );
        } else if beyond(link.to, link.station) > 0.0 {
            warnings.push(format!(
                "{} has left {} without waiting for {}",
                to.id,
                scenario.corridor.station(link.station).id,
                from.id
            ));
        }
    }
}
