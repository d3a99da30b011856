//! All that a job has to keep: the rules, the occupations, and the least times that the physics allows.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Cause, Constraint, Event, EventWindow, Freedom, Meeting, Order, Requirements, Situation, Traffic};
use crate::error::{Error, Result};
use crate::model::{LinkId, Scenario, TrainId, Window};
use crate::trajectory::{Fleet, Leg, LegKey, TrackClass};

/// Keeps sums of times from excluding their own ends.
const ROUNDING: f64 = 1e-9;

/// Which links are open to the trains.
#[derive(Clone, Copy)]
pub(crate) enum Tracks<'a> {
    /// Any that the freedom allows.
    Open,
    /// These, by train and step.
    Chosen(&'a [Vec<LinkId>]),
}

/// A leg on the best tracks that are open to it, so that no choice of tracks is faster or cheaper.
#[derive(Clone, Debug)]
pub(crate) struct PosedLeg {
    pub key: LegKey,
    pub leg: Arc<Leg>,
    /// The steps under the leg whose link is to be chosen, and makes a difference.
    pub open_steps: Vec<usize>,
    /// The least running time over that of the fastest run.
    pub least_ratio: f64,
    /// The window on the dwell at the leg's end.
    pub dwell: Option<Window>,
}

impl PosedLeg {
    pub fn least_time(&self) -> f64 {
        self.least_ratio * self.leg.minimum_time()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct PosedTrain {
    pub legs: Vec<PosedLeg>,
    /// By step, the links that are open to the train.
    pub choices: Vec<Vec<LinkId>>,
    /// By step, a class that is as good as any of those links.
    pub classes: Vec<TrackClass>,
}

pub(crate) struct Problem<'a> {
    pub traffic: Traffic<'a>,
    pub fleet: &'a Fleet<'a>,
    pub requirements: Requirements,
    pub trains: Vec<PosedTrain>,
    /// The seconds that are added to every separation.
    pub buffer: f64,
}

impl<'a> Problem<'a> {
    /// Fails if a train cannot climb or stop on a leg, whichever tracks it takes.
    pub fn new(traffic: Traffic<'a>, fleet: &'a Fleet<'a>, freedom: Freedom<'_>, tracks: Tracks<'_>) -> Result<Self> {
        let pose = |index: usize| PosedTrain::new(&traffic, fleet, TrainId(index), freedom, tracks);
        let trains: Vec<Result<PosedTrain>> = (0..traffic.itineraries.len()).into_par_iter().map(pose).collect();
        let is_planning = matches!(freedom, Freedom::Retime | Freedom::Shift);
        let mut problem = Self {
            trains: trains.into_iter().collect::<Result<_>>()?,
            requirements: Requirements::default(),
            buffer: if is_planning {
                traffic.scenario.rules.buffer
            } else {
                0.0
            },
            traffic,
            fleet,
        };
        let stated = Requirements::new(&problem.traffic, freedom);
        problem.note_dwells(&stated);
        problem.requirements = problem.with_physics(stated, freedom);
        Ok(problem)
    }

    /// The requirements of a problem that was posed for delays, if the trains had other delays.
    pub fn requirements_in(&self, situation: &Situation) -> Requirements {
        let freedom = Freedom::Delay(situation);
        self.with_physics(Requirements::new(&self.traffic, freedom), freedom)
    }

    /// Adds what the least running times and the braking distances ask for.
    fn with_physics(&self, mut requirements: Requirements, freedom: Freedom<'_>) -> Requirements {
        for train in self.traffic.scenario.train_ids() {
            self.add_fastest_runs(train, &mut requirements.constraints);
            self.commit_to_braking_distance(train, &mut requirements.windows[train.0]);
            self.narrow_windows(train, &mut requirements.windows[train.0]);
        }
        if matches!(freedom, Freedom::Delay(_)) {
            requirements.drop_missed_connections();
        }
        requirements
    }

    pub fn leg(&self, train: TrainId, leg: usize) -> &PosedLeg {
        &self.trains[train.0].legs[leg]
    }

    pub fn window(&self, event: Event) -> &EventWindow {
        self.requirements.window(event)
    }

    /// The rules on the trains' own times, and the connections. What keeps trains apart is not among them.
    pub fn constraints(&self) -> &[Constraint] {
        &self.requirements.constraints
    }

    /// What keeps the two trains of a meeting apart in an order.
    pub fn separations(&self, meeting: &Meeting, order: Order) -> Vec<Constraint> {
        self.traffic.separations(meeting, order, self.buffer)
    }

    /// A leg of a train under a temporary restriction, if the two meet.
    pub fn restricted_leg(&self, train: TrainId, leg: usize, restriction: usize) -> Option<LegKey> {
        let meets = self.traffic.is_restricted(train, leg, restriction);
        meets.then(|| self.leg(train, leg).key.clone().restricted(restriction))
    }

    /// By point, the time of a train's fastest run since its first point, without its dwells.
    pub fn fastest_times(&self, train: TrainId) -> Vec<f64> {
        let mut times: Vec<f64> = Vec::new();
        for posed in &self.trains[train.0].legs {
            let before = times.last().copied().unwrap_or(0.0);
            times.extend(posed.leg.fastest.iter().map(|elapsed| before + elapsed));
        }
        times
    }

    fn note_dwells(&mut self, stated: &Requirements) {
        for dwell in stated
            .constraints
            .iter()
            .filter(|constraint| constraint.cause == Cause::Dwell)
        {
            let Event { train, point } = dwell.earlier;
            let leg = self.traffic.itinerary(train).points[point].leg;
            self.trains[train.0].legs[leg].dwell = Some(dwell.window);
        }
    }

    fn add_fastest_runs(&self, train: TrainId, constraints: &mut Vec<Constraint>) {
        for (hop, posed) in self
            .traffic
            .itinerary(train)
            .legs
            .iter()
            .zip(&self.trains[train.0].legs)
        {
            constraints.push(Constraint {
                earlier: Event {
                    train,
                    point: hop.first(),
                },
                later: Event {
                    train,
                    point: hop.last(),
                },
                window: Window::at_least(posed.least_time()),
                cause: Cause::Fastest,
            });
        }
    }

    /// A train in motion comes to the points within its braking distance, however hard it brakes.
    fn commit_to_braking_distance(&self, train: TrainId, windows: &mut [EventWindow]) {
        let scenario = self.traffic.scenario;
        let Some(now) = scenario.train(train).running.start.and(scenario.disruption.now) else {
            return;
        };
        let latest_times = self.trains[train.0].legs[0].leg.unavoidable();
        for (window, elapsed) in windows.iter_mut().zip(latest_times) {
            *window = EventWindow::new(Window::new(window.given.low, now + (elapsed * 1e3).ceil() / 1e3));
        }
    }

    /// Narrows a train's windows to what its least running and dwell times allow (Wang and Goverde's first step).
    fn narrow_windows(&self, train: TrainId, windows: &mut [EventWindow]) {
        struct LeastTime {
            from: usize,
            to: usize,
            seconds: f64,
        }
        let mut least_times = Vec::new();
        for (hop, posed) in self
            .traffic
            .itinerary(train)
            .legs
            .iter()
            .zip(&self.trains[train.0].legs)
        {
            for (from, fastest) in hop.points.clone().zip(posed.leg.fastest.windows(2)) {
                least_times.push(LeastTime {
                    from,
                    to: from + 1,
                    seconds: fastest[1] - fastest[0],
                });
            }
            least_times.push(LeastTime {
                from: hop.first(),
                to: hop.last(),
                seconds: posed.least_time(),
            });
            if let Some(dwell) = posed.dwell {
                least_times.push(LeastTime {
                    from: hop.last(),
                    to: hop.last() + 1,
                    seconds: dwell.low,
                });
            }
        }

        for least in &least_times {
            let earliest = windows[least.from].reachable.low + least.seconds - ROUNDING;
            windows[least.to].reachable.low = windows[least.to].reachable.low.max(earliest);
        }
        for least in least_times.iter().rev() {
            let latest = windows[least.to].reachable.high - least.seconds + ROUNDING;
            windows[least.from].reachable.high = windows[least.from].reachable.high.min(latest);
        }
        // A time may be given a hair below the minimum, and then stays.
        for window in windows {
            if window.reachable.width() < 0.0 || window.given.width() == 0.0 {
                window.reachable = Window::exactly(window.given.clamp(window.reachable.low));
            }
        }
    }
}

impl Requirements {
    /// A train that has to leave by a certain time cannot wait for a connection.
    fn drop_missed_connections(&mut self) {
        let Self { windows, constraints } = self;
        constraints.retain(|constraint| {
            let window = windows[constraint.later.train.0][constraint.later.point];
            window.given.high.is_infinite() || !matches!(constraint.cause, Cause::Connection(_))
        });
    }

    /// By train, the earliest that it can end with the line to itself, and not before its time.
    pub fn earliest_ends(&self, scenario: &Scenario) -> Vec<f64> {
        let earliest_end = |train: TrainId| {
            let earliest = self.windows[train.0].iter().map(|window| window.reachable.low);
            earliest.fold(scenario.train(train).end_time(), f64::max)
        };
        scenario.train_ids().map(earliest_end).collect()
    }
}

impl PosedTrain {
    fn new(
        traffic: &Traffic<'_>,
        fleet: &Fleet<'_>,
        id: TrainId,
        freedom: Freedom<'_>,
        tracks: Tracks<'_>,
    ) -> Result<Self> {
        let network = traffic.network();
        let itinerary = traffic.itinerary(id);
        let train = traffic.scenario.train(id);
        let choices_on = |step: usize| match tracks {
            Tracks::Open => traffic.open_links(id, step, freedom),
            Tracks::Chosen(links) => vec![links[id.0][step]],
        };
        let choices: Vec<Vec<LinkId>> = (0..itinerary.route.steps.len()).map(choices_on).collect();
        let classes: Vec<TrackClass> = choices
            .iter()
            .map(|links| TrackClass::best_of(network, links))
            .collect();
        let makes_a_difference = |&step: &usize| {
            choices[step]
                .iter()
                .any(|&link| TrackClass::of(network, link) != classes[step])
        };

        let mut legs = Vec::new();
        for (number, hop) in itinerary.legs.iter().enumerate() {
            let key = traffic.leg_key_with(id, number, |step| classes[step]);
            let call = itinerary.visits[hop.to].call.map(|call| &train.calls[call]);
            let supplement = match freedom {
                Freedom::Fixed | Freedom::Delay(_) => 0.0,
                _ => call
                    .and_then(|call| call.min_supplement)
                    .unwrap_or(traffic.scenario.rules.min_supplement),
            };
            legs.push(PosedLeg {
                leg: fleet
                    .leg(&key)
                    .map_err(|obstacle| Error::Infeasible(format!("{} {obstacle}", train.id)))?,
                key,
                open_steps: hop.steps.clone().filter(makes_a_difference).collect(),
                least_ratio: 1.0 + supplement,
                dwell: None,
            });
        }
        Ok(Self { legs, choices, classes })
    }
}
