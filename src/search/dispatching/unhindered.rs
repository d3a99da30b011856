//! The conflicts that there would be if every train ran with its own delays, as if it had the line to itself.

use std::time::Duration;

use rayon::prelude::*;

use super::dispatcher::Dispatcher;
use crate::model::{LinkId, Scenario, TrainId};
use crate::tolerances::to_millisecond;
use crate::traffic::{Conflict, DrivenLeg, Path, Setting, Traffic, Trip, least_dwell};

impl Dispatcher<'_> {
    pub fn conflicts_unhindered(&self, scenario: &Scenario) -> Vec<Conflict> {
        let traffic = Traffic::with(scenario, Setting::default());
        let path = |(train, links): (usize, Vec<LinkId>)| {
            Some(
                self.unhindered_trip(&traffic, TrainId(train), &self.situation.delays[train], links)?
                    .path(),
            )
        };
        let paths: Option<Vec<Path>> = traffic
            .preferred_links()
            .into_par_iter()
            .enumerate()
            .map(path)
            .collect();
        let Some(paths) = paths else { return Vec::new() };
        let mut schedule = traffic.schedule(paths, &[]);
        for (train, links) in traffic.free_links(&schedule, |_, _| true).into_iter().enumerate() {
            schedule.paths[train].links = links;
        }
        traffic.conflicts(&schedule)
    }

    /// Each leg is on time where it can be, and else flat out, as it is too once time is up.
    /// `delays` is by call.
    pub(super) fn unhindered_trip(
        &self,
        traffic: &Traffic<'_>,
        id: TrainId,
        delays: &[f64],
        links: Vec<LinkId>,
    ) -> Option<Trip> {
        let scenario = traffic.scenario;
        let train = scenario.train(id);
        let itinerary = traffic.itinerary(id);
        let mut legs: Vec<DrivenLeg> = Vec::new();
        for (number, hop) in itinerary.legs.iter().enumerate() {
            let key = traffic.leg_key(id, number, &links);
            let leg = self.fleet.leg(&key).ok()?;
            // The departure that keeps the train's time at a visit. A delay where it passes is waited out at the stop
            // before.
            let departure_for = |visit: usize| {
                let call = itinerary.visits[visit].call?;
                let delay = delays[call];
                let time = train.calls[call]
                    .timing
                    .departure()
                    .filter(|_| visit == hop.from || delay > 0.0)?;
                Some(time + delay - leg.fastest[itinerary.visits[visit].departure - hop.first()])
            };
            let call_at = |visit: usize| itinerary.visits[visit].call.map(|call| &train.calls[call]);
            let dwell = call_at(hop.from).map_or(0.0, |call| least_dwell(call, &scenario.rules));
            let ready = legs.last().map_or(f64::NEG_INFINITY, |before| before.arrival() + dwell);
            let mut departure = (hop.from..hop.to).filter_map(departure_for).fold(ready, f64::max);
            if number == 0
                && let Some(now) = train.running.start.and(scenario.disruption.now)
            {
                departure = if itinerary.has_left || train.running.is_moving() {
                    now
                } else {
                    departure.max(now)
                };
            }

            let is_held_on_the_way = (hop.from + 1..hop.to).any(|visit| departure_for(visit).is_some());
            let due = call_at(hop.to)
                .and_then(|call| call.timing.arrival())
                .filter(|_| !is_held_on_the_way);
            let time = due
                .map_or(0.0, |due| to_millisecond(due - departure))
                .max(leg.minimum_time());
            let punctual = if self.context.is_over(Duration::ZERO) {
                self.fleet.known_drive(&key, time, &[])
            } else {
                self.fleet.drive(&key, time, &[]).ok()
            };
            legs.push(DrivenLeg {
                departure,
                drive: punctual.or_else(|| self.fleet.drive(&key, 0.0, &[]).ok())?,
            });
        }
        Some(Trip { legs, links })
    }
}
