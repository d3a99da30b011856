//! Works out where the trains are that have no position, by dispatching the time before `now` first come first served.
//! So the positions that are assumed fit each other, the closures and the turn-rounds.

use std::time::Duration;

use super::dispatcher::{Dispatched, Dispatcher};
use super::ordering::Ordering;

use crate::criteria::DispatchRequest;
use crate::error::{Error, Result};
use crate::model::{Closure, Disruption, SAME_POINT, Scenario, Sighting, Train, TrainId, Window};
use crate::physics::speed;
use crate::search::Context;
use crate::traffic::{Itinerary, Situation, Trip, Witness};
use crate::trajectory::Fleet;

/// A train this many metres from a station's stopping point is at it.
pub(super) const THERE: f64 = 0.5;

/// How a train ran that was due to start by now.
#[derive(Clone)]
pub(super) struct Ran {
    itinerary: Itinerary,
    trip: Trip,
}

/// Where a train is at some time.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    Waiting,
    UnderWay(Sighting),
    Ended,
}

/// What is known of the time before `now`.
pub(super) struct Past<'a> {
    pub context: &'a Context<'a>,
    pub fleet: &'a Fleet<'a>,
    pub scenario: &'a Scenario,
    pub now: f64,
    /// The trains that are due to have started, or have been seen. In ascending order.
    pub started: &'a [TrainId],
    /// By train.
    pub sightings: &'a [Option<Sighting>],
    pub delays: &'a [Vec<f64>],
}

/// How the trains that are seen got to where they are.
#[derive(Clone, Copy, PartialEq)]
enum History {
    /// They lost their time at their last stop.
    LateFromLastStop,
    /// They lost it anywhere on the way.
    LateOnTheWay,
    /// They left their last stop late, but the past need not lead to where they are.
    Unconnected,
}

impl Past<'_> {
    /// By train, how it ran.
    pub fn work_out(&self) -> Result<Vec<Option<Ran>>> {
        let before = self.scenario_before();
        let has_sightings = self.sightings.iter().any(Option::is_some);
        let connected = [History::LateFromLastStop, History::LateOnTheWay]
            .into_iter()
            .filter(|_| has_sightings);
        let runs = match connected
            .into_iter()
            .find_map(|history| self.dispatch(&before, history).ok())
        {
            Some(runs) => runs,
            None => self.dispatch(&before, History::Unconnected)?,
        };
        let mut all = vec![None; self.sightings.len()];
        for (train, ran) in self.started.iter().zip(runs) {
            all[train.0] = Some(ran);
        }
        Ok(all)
    }

    fn scenario_before(&self) -> Scenario {
        // A possession that is still to be placed must fit at least at the end of its window. What closes just now came
        // as a surprise.
        let foreseen = |closure: &Closure| {
            let is_surprise = closure.duration.is_none() && closure.during.low == self.now;
            (!is_surprise).then(|| Closure {
                during: Window::new(closure.latest_start(), closure.during.high),
                ..closure.clone()
            })
        };
        let disruption = Disruption {
            closures: self.scenario.disruption.closures.iter().filter_map(foreseen).collect(),
            restrictions: self.scenario.disruption.restrictions.clone(),
            ..Disruption::default()
        };
        Scenario {
            disruption,
            ..self.scenario.part(self.started)
        }
    }

    fn dispatch(&self, before: &Scenario, history: History) -> Result<Vec<Ran>> {
        let mut situation = Situation::default();
        for (index, &train) in self.started.iter().enumerate() {
            let mut delays = self.delays[train.0].clone();
            if let Some(sighting) = self.sightings[train.0] {
                if history != History::LateOnTheWay {
                    self.add_implied_delay(self.scenario.train(train), sighting, &mut delays);
                }
                if history != History::Unconnected {
                    situation.witnesses.push(Witness {
                        train: TrainId(index),
                        along: sighting.along,
                        time: self.now,
                    });
                }
            }
            situation.delays.push(delays);
        }
        let request = DispatchRequest::default();
        let dispatcher = Dispatcher::new(self.context, self.fleet, &request, before, situation)?;
        let stop = || self.context.is_over(Duration::MAX);
        let unknown = "it cannot be worked out where the trains are now. Give `positions` for all that have started";
        let ordered = Ordering::new(&dispatcher.relaxed_model(before)?, false).first_come_first_served(&stop);
        let ordered = ordered.ok_or_else(|| Error::Input(unknown.into()))?;
        let plan: Dispatched = dispatcher.drive(&ordered, dispatcher.aim(), &stop)?;
        let itineraries = dispatcher
            .problem_of(plan.scenario(), plan.driven())?
            .traffic
            .itineraries;
        Ok(itineraries
            .into_iter()
            .zip(plan.driven().trips.clone())
            .map(|(itinerary, trip)| Ran { itinerary, trip })
            .collect())
    }

    /// Delays a train at its last stop by as much as it is late now, if it has run as timetabled since.
    fn add_implied_delay(&self, train: &Train, sighting: Sighting, delays: &mut [f64]) {
        let calls = train.call_stoppings(&self.scenario.network);
        let ahead = |call: usize| calls[call].along - sighting.along;
        let mut stops = (0..train.calls.len()).filter(|&call| train.calls[call].timing.is_stop());
        if let Some(last) = stops.clone().rfind(|&call| ahead(call) <= THERE)
            && let Some(next) = stops.find(|&call| ahead(call) > THERE)
            && let Some(left) = train.calls[last].timing.departure()
            && let Some(due) = train.calls[next].timing.arrival()
        {
            let share_done = (sighting.along - calls[last].onward).max(0.0) / (calls[next].along - calls[last].onward);
            delays[last] = delays[last].max(self.now - left - share_done * (due - left));
        }
    }
}

impl Ran {
    /// When the train came to one of its calls.
    pub fn arrival_at(&self, call: usize) -> Option<f64> {
        Some(self.trip.path().times[self.itinerary.visits[self.itinerary.visit_for(call)?].arrival])
    }

    pub fn stage_at(&self, now: f64) -> Stage {
        let Some(index) = self.trip.legs.iter().position(|leg| now < leg.arrival()) else {
            return Stage::Ended;
        };
        let leg = &self.trip.legs[index];
        if index == 0 && now <= leg.departure {
            return Stage::Waiting;
        }
        let elapsed = now - leg.departure;
        let samples = &leg.drive.samples;
        let next = samples
            .partition_point(|sample| sample.work.time <= elapsed)
            .clamp(1, samples.len() - 1);
        let [from, to] = [&samples[next - 1], &samples[next]];
        let share = ((elapsed - from.work.time) / (to.work.time - from.work.time)).max(0.0);
        let mean_speed = |share: f64| from.speed + (to.speed - from.speed) * share / 2.0;
        let distance =
            from.distance + (to.distance - from.distance) * share * mean_speed(share) / mean_speed(1.0).max(1e-9);

        let course = &leg.drive.leg.course;
        let route = &self.itinerary.route;
        // Until it departs, a train that reverses is where it arrived.
        let stands_at = (elapsed <= 0.0).then(|| self.itinerary.points[self.itinerary.legs[index].first() - 1].along);
        let along = stands_at.unwrap_or_else(|| self.itinerary.along_at(index, course, distance));
        let mut steps = route
            .steps
            .iter()
            .zip(&self.trip.links)
            .filter(|(step, _)| step.along.contains(along));
        let link = steps
            .clone()
            .find_map(|(step, &link)| step.link.is_none().then_some(link));
        let is_diverted = steps.any(|(step, &link)| {
            let from_ends = (along - step.along.low).min(step.along.high - along);
            step.link.is_some_and(|usual| usual != link) && from_ends > 2.0 * SAME_POINT
        });
        // The speed is a hair lower, so that a train on its braking curve can still stop.
        let speed = 0.9999 * speed(leg.drive.run.at(course, distance).energy);
        Stage::UnderWay(Sighting {
            along,
            speed,
            link,
            is_diverted,
        })
    }
}
