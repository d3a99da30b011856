//! The scenario as it stands at `now`: without the trains that have ended, and with the others where they are.

use rayon::prelude::*;

use super::alone::{self, Until};
use crate::error::{Error, Result};
use crate::jobs::fleet::Fleet;
use crate::jobs::profile::preferred_tracks;
use crate::model::{Scenario, Sighting, Timing, TrainId, clock, limits};
use crate::traffic::Traffic;

/// A train this many metres from a station's stopping place is at it.
const THERE: f64 = 0.5;

enum Stage {
    Waiting,
    UnderWay(Sighting),
    Ended,
}

/// By train and call, the seconds for which it is held there.
pub(super) fn delays(scenario: &Scenario) -> Vec<Vec<f64>> {
    let mut all: Vec<Vec<f64>> = scenario.trains.iter().map(|train| vec![0.0; train.calls.len()]).collect();
    for delay in &scenario.disruption.delays {
        if let Some(call) = scenario.train(delay.train).call_index(delay.station) {
            all[delay.train.0][call] += delay.seconds;
        }
    }
    all
}

pub(super) fn present(fleet: &Fleet<'_>, scenario: &Scenario) -> Result<Scenario> {
    let stages = match scenario.disruption.now {
        Some(now) => stages(fleet, scenario, now)?,
        None => scenario.trains.iter().map(|_| Stage::Waiting).collect(),
    };
    let left: Vec<TrainId> = scenario.train_ids().filter(|train| !matches!(stages[train.0], Stage::Ended)).collect();
    if left.is_empty() {
        let now = clock(scenario.disruption.now.unwrap_or_default(), 3);
        return Err(Error::Input(format!(
            "now = {now} is after the last train has ended, so there is nothing to dispatch"
        )));
    } else if left.len() > limits::DISPATCHED_TRAINS {
        return Err(Error::Input(format!(
            "there are {} trains, and the limit for dispatch is {}",
            left.len(),
            limits::DISPATCHED_TRAINS
        )));
    }
    let mut present = Scenario { origin: scenario.origin.clone(), ..scenario.part(&left) };
    for (train, id) in present.trains.iter_mut().zip(&left) {
        train.running.start = if let Stage::UnderWay(start) = stages[id.0] { Some(start) } else { None };
    }
    for delay in &present.disruption.delays {
        let (train, station) = (present.train(delay.train), &present.station(delay.station).id);
        let cause = match train.call_index(delay.station) {
            Some(call) if call + 1 == train.calls.len() => "it ends there",
            Some(call) if train.calls[call].timing == Timing::Untimed => "it has no time there",
            _ => continue,
        };
        present.origin.warnings.push(format!("the delay of {} at {station} has no effect, as {cause}", train.id));
    }
    Ok(present)
}

fn stages(fleet: &Fleet<'_>, scenario: &Scenario, now: f64) -> Result<Vec<Stage>> {
    let traffic = Traffic::new(scenario, &fleet.layout);
    let (tracks, delays, mut seen) =
        (preferred_tracks(fleet, &traffic), delays(scenario), vec![None; scenario.trains.len()]);
    scenario.disruption.positions.iter().for_each(|(train, own)| seen[train.0] = Some(*own));
    let stage = |index: usize| {
        let stage = match seen[index] {
            Some(own) => Stage::UnderWay(own),
            None => as_timetabled(fleet, &traffic, (TrainId(index), &tracks[index], &delays[index]), now)?,
        };
        let Stage::UnderWay(start) = stage else { return Ok(stage) };
        let near =
            scenario.stations.iter().find(|own| (own.position - start.position).abs() <= THERE && start.speed < 1.0);
        let start = near.map_or(start, |own| Sighting { position: own.position, speed: 0.0, ..start });
        let end = traffic.itineraries[index].points.last().map_or(0.0, |last| last.position);
        Ok(if (end - start.position).abs() <= THERE { Stage::Ended } else { Stage::UnderWay(start) })
    };
    (0..scenario.trains.len()).into_par_iter().map(stage).collect::<Vec<Result<Stage>>>().into_iter().collect()
}

/// Where a train is that nothing but its own delays has held up.
fn as_timetabled(
    fleet: &Fleet<'_>,
    traffic: &Traffic<'_>,
    (id, tracks, delays): (TrainId, &[usize], &[f64]),
    now: f64,
) -> Result<Stage> {
    let (train, itinerary, scenario) = (traffic.scenario.train(id), traffic.itinerary(id), traffic.scenario);
    let sighting = |position: f64, speed: f64| {
        let inside = itinerary.visits.iter().find(|own| scenario.station(own.station).area.contains(position));
        let track = inside.and_then(|own| Some((own.station, train.calls[own.call?].track?)));
        Stage::UnderWay(Sighting { position, speed, track })
    };
    for (index, leg) in alone::legs(fleet, traffic, (id, tracks, delays), Until::Time(now))?.into_iter().enumerate() {
        let (departure, drive) = leg;
        if now <= departure {
            return Ok(if index == 0 {
                Stage::Waiting
            } else {
                sighting(itinerary.points[itinerary.legs[index].first()].position, 0.0)
            });
        } else if now < departure + drive.run.time() {
            let after =
                drive.samples.partition_point(|own| own.work.time <= now - departure).clamp(1, drive.samples.len() - 1);
            let (from, to, course) = (&drive.samples[after - 1], &drive.samples[after], &drive.leg.course);
            let share = (now - departure - from.work.time) / (to.work.time - from.work.time);
            let mean = |share: f64| from.speed + (to.speed - from.speed) * share / 2.0;
            let distance = from.distance + (to.distance - from.distance) * share * mean(share) / mean(1.0);
            // A hair slower, so that a train on its braking curve can still stop.
            let speed = 0.9999 * crate::physics::speed(drive.run.at(course, distance).0);
            return Ok(sighting(course.chainage_at(distance), speed));
        }
    }
    Ok(Stage::Ended)
}
