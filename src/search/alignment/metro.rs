//! The problem that the stages work on. They reach the traffic, its rules and the fleet only through [`Metro`].

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::legs::{TrainLeg, TrainLegs};
use crate::criteria::power_balance::{DrivenTimetable, PowerSupply};
use crate::model::{Direction, StationId, Window};
use crate::traffic::{Cause, Constraint, DrivenLeg, DrivenSchedule, Event, Order, Problem, Trip, Violation};
use crate::trajectory::{Drive, LegKey};

/// A timetable to be aligned, with its rules and its power supply.
pub(crate) struct Metro<'a> {
    pub(super) problem: &'a Problem<'a>,
    /// Those of the problem, and those that keep the trains in their timetabled order.
    constraints: Vec<Constraint>,
    time_windows: Vec<MarkWindow>,
    baseline: &'a [Trip],
    /// What the physics of each kind of leg depends on.
    pub(super) kinds: Vec<LegKey>,
    pub(super) legs: TrainLegs,
    pub supply: PowerSupply,
    /// The timetable as it was given.
    pub given: DrivenTimetable,
}

/// Where an event lies: on which of all the legs, and at which of that leg's marks.
#[derive(Clone, Copy)]
pub(super) struct LegMark {
    pub leg: usize,
    pub mark: usize,
}

/// A window on the time of a single event.
#[derive(Clone, Copy)]
pub(super) struct MarkWindow {
    pub place: LegMark,
    pub window: Window,
}

/// A stop of one train.
pub(super) struct PlatformStop {
    pub station: StationId,
    pub direction: Direction,
    /// The feeding section that the station is in.
    pub section: usize,
    /// The leg that ends here. None at the train's first stop.
    pub arriving: Option<usize>,
    /// The leg that begins here. None at the train's last stop.
    pub departing: Option<usize>,
}

impl<'a> Metro<'a> {
    /// The trains keep the order and the tracks that they have in the `baseline`.
    pub fn new(problem: &'a Problem<'a>, baseline: &'a [Trip], supply: PowerSupply) -> Self {
        let traffic = &problem.traffic;
        let mut kinds = Vec::new();
        let mut kind_of_key = HashMap::new();
        let mut all = Vec::new();

        for (train, trip) in traffic.scenario.train_ids().zip(baseline) {
            for (index, DrivenLeg { drive, .. }) in trip.legs.iter().enumerate() {
                let key = &problem.leg(train, index).key;
                let kind = *kind_of_key.entry(key).or_insert_with(|| {
                    kinds.push(key.clone());
                    kinds.len() - 1
                });

                all.push(TrainLeg {
                    train,
                    kind,
                    baseline: Arc::clone(drive),
                    is_rigid: traffic.has_fixed_pass(train, index),
                });
            }
        }
        let given = DrivenTimetable::of(baseline);
        let legs = TrainLegs {
            all,
            trains: Arc::clone(&given.trains),
        };
        let mut metro = Self {
            problem,
            constraints: constraints_in_order(problem, baseline),
            time_windows: Vec::new(),
            baseline,
            kinds,
            legs,
            supply,
            given,
        };
        for (train, windows) in traffic.scenario.train_ids().zip(&problem.requirements.windows) {
            for (point, window) in windows
                .iter()
                .enumerate()
                .filter(|(_, window)| window.given != Window::ANY)
            {
                metro.time_windows.push(MarkWindow {
                    place: metro.place(Event { train, point }),
                    window: window.given,
                });
            }
        }
        metro
    }

    pub fn leg_count(&self) -> usize {
        self.legs.all.len()
    }

    /// A timetable, train by train.
    pub fn driven(&self, timetable: &DrivenTimetable) -> DrivenSchedule {
        let driven = |leg: usize| DrivenLeg {
            departure: timetable.departures[leg],
            drive: Arc::clone(&timetable.drives[leg]),
        };
        let trip = |(legs, baseline): (&Range<usize>, &Trip)| Trip {
            legs: legs.clone().map(driven).collect(),
            links: baseline.links.clone(),
        };
        DrivenSchedule::from(
            self.legs
                .trains
                .iter()
                .zip(self.baseline)
                .map(trip)
                .collect::<Vec<Trip>>(),
        )
    }

    /// The rules that a timetable breaks at the timing points, in the timetabled order.
    pub fn violations(&self, timetable: &DrivenTimetable) -> Vec<Violation> {
        let schedule = self.problem.traffic.schedule_of(&self.driven(timetable));
        let of_order = &self.constraints[self.problem.constraints().len()..];
        let mut violations = self.problem.requirements.violations(&schedule);
        violations.extend(of_order.iter().filter_map(|constraint| constraint.violation(&schedule)));
        violations
    }

    /// The first of those, in words.
    pub fn fault(&self, timetable: &DrivenTimetable) -> Option<String> {
        self.violations(timetable)
            .first()
            .map(|violation| self.problem.traffic.describe(violation))
    }

    pub(super) fn period(&self) -> Option<f64> {
        self.problem.traffic.scenario.rules.period
    }

    pub(super) fn kind_count(&self) -> usize {
        self.kinds.len()
    }

    /// The least-energy drive of a kind of leg in so many seconds. None if the optimiser finds none.
    pub(super) fn drive(&self, kind: usize, running_time: i64) -> Option<Arc<Drive>> {
        self.problem
            .fleet
            .drive(&self.kinds[kind], running_time as f64, &[])
            .ok()
    }

    pub(super) fn place(&self, event: Event) -> LegMark {
        let in_train = self.problem.traffic.itinerary(event.train).mark_of(event.point);
        LegMark {
            leg: self.legs.numbers(event.train).start + in_train.leg,
            mark: in_train.mark,
        }
    }

    /// The windows on single times. The first and the last time of every train have one.
    pub(super) fn time_windows(&self) -> impl Iterator<Item = MarkWindow> {
        self.time_windows.iter().copied()
    }

    /// The windows on the difference of two times.
    pub(super) fn constraints(&self) -> &[Constraint] {
        &self.constraints
    }

    /// The stops of all trains, train by train.
    pub(super) fn stops(&self) -> Vec<PlatformStop> {
        let mut stops = Vec::new();
        let traffic = &self.problem.traffic;
        for (itinerary, legs) in traffic.itineraries.iter().zip(self.legs.trains.iter()) {
            let visits = std::iter::once(0).chain(itinerary.legs.iter().map(|hop| hop.to));
            for (next_leg, visit) in (legs.start..).zip(visits) {
                // The order of the stations tells the two ways apart, however the links are turned.
                let [from, to] =
                    [visit, visit + 1].map(|index| itinerary.visits[index - usize::from(next_leg == legs.end)].station);
                let visit = itinerary.visits[visit];
                stops.push(PlatformStop {
                    station: visit.station,
                    direction: if from < to {
                        Direction::Increasing
                    } else {
                        Direction::Decreasing
                    },
                    section: self.supply.section_at(itinerary.place_of(visit.arrival)),
                    arriving: (next_leg > legs.start).then(|| next_leg - 1),
                    departing: (next_leg < legs.end).then_some(next_leg),
                });
            }
        }
        stops
    }
}

/// Whether a constraint is on the running time of one leg.
pub(super) fn is_on_running_time(constraint: &Constraint) -> bool {
    matches!(constraint.cause, Cause::Fastest | Cause::Running)
}

/// The problem's constraints, and then those between each train and the next one in the `baseline`.
fn constraints_in_order(problem: &Problem<'_>, baseline: &[Trip]) -> Vec<Constraint> {
    let traffic = &problem.traffic;
    let timetable = traffic.schedule(baseline.iter().map(Trip::path).collect(), &[]);
    let mut constraints = problem.constraints().to_vec();
    for meeting in traffic.successions(&timetable) {
        constraints.extend(problem.separations(&meeting, Order::AsListed));
    }
    constraints.extend(traffic.longest_headways(&timetable));
    constraints
}
