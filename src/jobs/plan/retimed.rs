//! A plan as a scenario again: what `tuned.toml` holds.

use std::sync::Arc;

use super::{Detail, Plan};
use crate::model::{
    Call, Connection, Disruption, Instruction, KMH, Running, SAME_POINT, Scenario, ShortHeadway, Span, Timing, Train,
    TrainId, ViaPoint, Way, Window, some_of,
};
use crate::tolerances::{to_millionth, to_millisecond};
use crate::traffic::{Hop, Itinerary, LegId, StationVisit, Trip};

/// A time that has moved by fewer seconds than this stays as it was written.
const UNMOVED: f64 = 0.01;

impl Plan {
    /// The scenario with all that the plan depends on: its times to the millisecond, its stops and tracks, and the
    /// driving of the legs that keep trains apart.
    ///
    /// After `dispatch` the delays are part of those times, and are left out. A possession has the time that was chosen
    /// for it. A train that was under way begins at the first station where it then stands, and is left out if that is
    /// its last.
    pub fn retimed(&self) -> Scenario {
        let trains = self
            .scenario
            .train_ids()
            .map(|id| Retimer::new(self, id).train())
            .collect();
        let mut scenario = self.scenario.with_trains(trains);
        if matches!(self.detail, Detail::Dispatch(_)) {
            scenario = self.after_dispatch(scenario);
        }
        scenario.lay_links();
        scenario.follow_given_routes();
        scenario
    }

    /// A warning about the trains that [`Self::retimed`] leaves out.
    pub(in crate::jobs) fn trains_without_departure(&self) -> Option<String> {
        let is_left_out =
            |&id: &TrainId| Retimer::new(self, id).first_visit() + 1 == self.itineraries[id.0].visits.len();
        let left_out = self.scenario.train_ids().filter(is_left_out);
        let names: Vec<&str> = left_out.map(|id| self.scenario.train(id).id.as_str()).collect();
        (!names.is_empty()).then(|| {
            format!(
                "these make no further departure, so tuned.toml cannot hold them: {}",
                some_of(&names)
            )
        })
    }

    fn after_dispatch(&self, mut scenario: Scenario) -> Scenario {
        let is_listed = |connection: &&Connection| scenario.connection_calls(connection).is_some();
        // A late train may make a connection last longer than `max_s`, which then no longer holds.
        let as_kept = |connection: &Connection| {
            let seconds = scenario.planned_gap(connection) + scenario.connection_shift(connection);
            let gap = if seconds > connection.gap.high {
                Window::at_least(connection.gap.low)
            } else {
                connection.gap
            };
            Connection { gap, ..*connection }
        };
        scenario.connections = scenario.connections.iter().filter(is_listed).map(as_kept).collect();

        // A train that was under way has lost its first calls.
        let still_ahead = |short: &ShortHeadway| {
            let first = scenario.train(short.first);
            let from_start = ShortHeadway {
                from: first.calls[0].station,
                ..*short
            };
            [*short, from_start]
                .into_iter()
                .find(|short| short.calls(first).is_some())
        };
        scenario.short_headways = scenario.short_headways.iter().filter_map(still_ahead).collect();
        // Late trains run as they can: neither alike, nor by their latest times.
        for train in &mut scenario.trains {
            train.pattern = None;
            for call in &mut train.calls {
                call.not_after = call.not_after.filter(|&latest| call.timing.arrival() <= Some(latest));
            }
        }

        let Disruption {
            mut closures,
            restrictions,
            ..
        } = scenario.disruption;
        for (closure, during) in closures.iter_mut().zip(&self.driven.closed) {
            if let Some(duration) = closure.duration {
                let start = to_millisecond(during.low);
                closure.during = Window::new(start, start + duration);
                closure.duration = None;
                closure.part_of = None;
            }
        }
        scenario.disruption = Disruption {
            closures,
            restrictions,
            ..Disruption::default()
        };
        let departing: Vec<TrainId> = scenario
            .train_ids()
            .filter(|&train| scenario.train(train).calls.len() > 1)
            .collect();
        Scenario {
            origin: scenario.origin.clone(),
            ..scenario.part(&departing)
        }
    }
}

/// Writes the plan into one train.
struct Retimer<'a> {
    plan: &'a Plan,
    id: TrainId,
    given: &'a Train,
    itinerary: &'a Itinerary,
    trip: &'a Trip,
    /// By point.
    times: Vec<f64>,
}

impl<'a> Retimer<'a> {
    fn new(plan: &'a Plan, id: TrainId) -> Self {
        let trip = &plan.trips()[id.0];
        Self {
            plan,
            id,
            given: plan.scenario.train(id),
            itinerary: &plan.itineraries[id.0],
            trip,
            times: plan.times_of(trip),
        }
    }

    /// The first visit at which the train stands.
    fn first_visit(&self) -> usize {
        let is_on_its_way = self.itinerary.has_left || self.given.running.is_moving();
        // A train cannot begin where it has just reversed, as its front is then at no stopping point.
        let has_reversed = |hop: &&Hop| {
            self.itinerary
                .route
                .turn_on(self.itinerary.visits[hop.from].step)
                .is_some_and(|turn| turn.departure <= self.itinerary.points[hop.first()].along + SAME_POINT)
        };
        let mut legs = self.itinerary.legs.iter().skip(usize::from(is_on_its_way));
        legs.find(|hop| !has_reversed(hop))
            .map_or(self.itinerary.visits.len() - 1, |hop| hop.from)
    }

    fn train(&self) -> Train {
        let first = self.first_visit();
        let calls = (first..self.itinerary.visits.len()).filter_map(|visit| self.call(visit, visit == first));
        let mut train = Train {
            id: self.given.id.clone(),
            calls: calls.collect(),
            wrong_line: self.wrong_line(),
            way: self.way(first),
            directions: self
                .itinerary
                .route
                .open_directions(&self.plan.scenario.network, self.itinerary.visits[first].step),
            route: Arc::default(),
            operator: self.given.operator.clone(),
            pattern: self.given.pattern.clone(),
            coupled: self.given.coupled.clone(),
            running: Running::default(),
            ..*self.given
        };
        if self.itinerary.visits[first].call != Some(0) {
            train.outer_times[0] = None;
        }
        // The outer times bind nothing, but must still be in order.
        train.outer_times[0] = train.outer_times[0].map(|time| time.min(train.start_time()));
        train.outer_times[1] = train.outer_times[1].map(|time| time.max(train.end_time()));
        train
    }

    /// In a network, every link from that of a visit on.
    fn way(&self, first: usize) -> Way {
        if self.plan.scenario.network.is_corridor {
            return Way::Open;
        }
        let route = &self.itinerary.route;
        let steps = self.itinerary.visits[first].step..route.steps.len();
        Way::Given(
            steps
                .filter(|&step| route.turn_on(step).is_none())
                .map(|step| self.trip.links[step])
                .collect(),
        )
    }

    /// The stretches on which the train takes the other direction's track.
    fn wrong_line(&self) -> Vec<Span> {
        let network = &self.plan.scenario.network;
        let steps = self.itinerary.route.steps.iter().zip(&self.trip.links);
        let diverted = steps.filter(|&(step, &link)| {
            network.is_corridor && step.link.is_some() && link != network.bundle(step.bundle).right_line(step.direction)
        });
        diverted.map(|(step, _)| step.chainage).collect()
    }

    /// None where the train passes without a time, and its track needs no naming.
    fn call(&self, index: usize, is_first: bool) -> Option<Call> {
        let visit = &self.itinerary.visits[index];
        let network = &self.plan.scenario.network;
        let track = visit.track(network, &self.trip.links);
        let given = match visit.call {
            Some(call) => self.given.calls[call].clone(),
            None if network.is_corridor && track.is_some() || self.itinerary.stops_at(index) => {
                Call::new(visit.station, Timing::Untimed)
            }
            None => return None,
        };
        let mut call = Call {
            track,
            via: Vec::new(),
            driving: Vec::new(),
            ..given
        };
        call.not_before = self.not_before(visit).or(call.not_before);
        if is_first {
            let departure = self.time(visit.departure, call.timing.departure());
            return Some(Call {
                timing: Timing::Stop {
                    arrival: departure,
                    departure,
                },
                running: None,
                speed: None,
                ..call
            });
        }
        call.timing = self.timing(visit, call.timing, self.itinerary.stops_at(index));
        call.speed = call.speed.filter(|_| !call.timing.is_stop());
        if matches!(self.plan.detail, Detail::Dispatch(_)) {
            call.speed = call.speed.map(|speed| Window { low: 0.0, ..speed });
        }
        if let Ok(leg) = self.itinerary.legs.binary_search_by_key(&index, |hop| hop.to) {
            self.add_driving(leg, &mut call);
        }
        Some(call)
    }

    /// After `dispatch`, what a delay leaves as the earliest departure from a stop, so that no later job undoes it.
    fn not_before(&self, visit: &StationVisit) -> Option<f64> {
        let call = visit.call.filter(|call| call + 1 < self.given.calls.len())?;
        let Timing::Stop { departure, .. } = self.given.calls[call].timing else {
            return None;
        };
        let delays = self.plan.scenario.disruption.delays.iter();
        let here = delays.filter(|delay| delay.train == self.id && delay.station == visit.station);
        let seconds: f64 = here.map(|delay| delay.seconds).sum();
        let is_held = seconds > 0.0 && matches!(self.plan.detail, Detail::Dispatch(_));
        is_held.then(|| to_millisecond((departure + seconds).min(self.times[visit.departure])))
    }

    fn time(&self, point: usize, given: Option<f64>) -> f64 {
        let time = self.times[point];
        given
            .filter(|given| (given - time).abs() < UNMOVED)
            .unwrap_or(to_millisecond(time))
    }

    fn timing(&self, visit: &StationVisit, given: Timing, stops: bool) -> Timing {
        let arrival = self.time(visit.arrival, given.arrival());
        let departure = self.time(visit.departure, given.departure());
        match given {
            _ if stops => Timing::Stop {
                arrival: arrival.min(departure),
                departure,
            },
            Timing::Untimed => Timing::Untimed,
            Timing::Pass(_) | Timing::Stop { .. } => Timing::Pass(arrival),
        }
    }

    /// Says how a leg is driven, unless its two times say that already.
    fn add_driving(&self, leg: usize, call: &mut Call) {
        let drive = &self.trip.legs[leg].drive;
        let first_point = self.itinerary.legs[leg].first();
        let via_point = |mark: usize| ViaPoint {
            chainage: to_millionth(self.itinerary.place_of(first_point + mark).chainage),
            after: to_millisecond(drive.times[mark]),
        };
        if !drive.held.is_empty() && self.plan.scenario.network.is_corridor {
            call.via = drive
                .held
                .iter()
                .copied()
                .chain([drive.times.len() - 1])
                .map(via_point)
                .collect();
        }
        let is_optimised_freely =
            drive.held.is_empty() && drive.bound.is_some() && self.given.running.restrictions.is_empty();
        if !is_optimised_freely || self.plan.close_legs.contains(&LegId { train: self.id, leg }) {
            call.driving = drive.instructions().into_iter().map(as_written).collect();
        }
    }
}

/// An instruction with no more digits than it needs, so that it reads back from a file unchanged.
fn as_written(instruction: Instruction) -> Instruction {
    Instruction {
        distance: to_millionth(instruction.distance),
        speed: (instruction.speed / KMH * 1e9).round() / 1e9 * KMH,
        wait: to_millionth(instruction.wait),
        ..instruction
    }
}
