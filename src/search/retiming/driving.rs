//! Drives a priced plan, leg by leg, at the full tolerance.
//!
//! Departures and arrivals are set to the millisecond. Where two trains are close, each leg gets a window on its
//! passing time that leaves the other its half of the slack, so the legs can be driven apart.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rayon::prelude::*;

use super::part::Part;
use super::pricing::Priced;
use crate::model::{TrainId, Window};
use crate::tolerances::{SOLVED, to_millisecond};
use crate::traffic::{Cause, Constraint, DrivenLeg, Event, Meeting, Path, Schedule, Trip, Violation};
use crate::trajectory::{Drive, Leg, LegKey, Passing, Slowed};

/// Which separations give the legs windows. Most legs keep theirs without being told, and are then alike for many
/// trains.
pub(super) struct Watched {
    /// Every separation with fewer seconds of slack than this.
    margin: f64,
    /// Also those of these meetings. A drive can stray far from its NLP where time is worth nothing, as on a descent.
    meetings: BTreeSet<Meeting>,
}

impl Watched {
    const FIRST_MARGIN: f64 = 3.0;
    const WIDE_MARGIN: f64 = 30.0;

    pub fn new() -> Self {
        Self {
            margin: Self::FIRST_MARGIN,
            meetings: BTreeSet::new(),
        }
    }

    /// Watches more, after a drive has had these violations. Says whether there was more to watch.
    pub fn widen(&mut self, violations: &[Violation]) -> bool {
        let meetings_before = self.meetings.len();
        for violation in violations {
            if let Violation::Constraint {
                constraint:
                    Constraint {
                        cause: Cause::Separation { meeting, .. },
                        ..
                    },
                ..
            } = violation
            {
                self.meetings.insert(*meeting);
            }
        }
        self.margin = Self::WIDE_MARGIN;
        self.meetings.len() > meetings_before
    }
}

/// One leg as it has to be driven. All times count from its departure.
struct LegTask<'a> {
    key: LegKey,
    leg: Arc<Leg>,
    /// The NLP's time at each mark.
    planned: Vec<f64>,
    passings: &'a [Passing],
}

impl Part<'_> {
    /// By train, its trip for a plan, with windows for the `watched` separations. A train has
    /// none if it does not move, or if no drive was found for one of its legs.
    pub fn drive(&self, priced: &Priced, watched: &Watched) -> Vec<Option<Trip>> {
        let schedule = self.with_rounded_stops(&priced.schedule);
        let windows = self.passing_windows(&schedule, watched);
        let drive = |(index, path): (usize, &Path)| {
            let train = TrainId(index);
            let legs = (0..self.problem.trains[index].legs.len()).into_par_iter();
            let legs = self.movable[index].then(|| {
                legs.map(|leg| self.drive_leg(train, leg, path, &windows))
                    .collect::<Vec<_>>()
            })?;
            Some(Trip {
                legs: legs.into_iter().collect::<Option<_>>()?,
                links: path.links.clone(),
            })
        };
        schedule.paths.par_iter().enumerate().map(drive).collect()
    }

    fn with_rounded_stops(&self, schedule: &Schedule) -> Schedule {
        let mut rounded = schedule.clone();
        for leg in self.legs(&self.movable) {
            let hop = &self.problem.traffic.itinerary(leg.train).legs[leg.leg];
            for point in [hop.first(), hop.last()] {
                let event = Event {
                    train: leg.train,
                    point,
                };
                rounded[leg.train].times[point] = self
                    .problem
                    .window(event)
                    .given
                    .clamp(to_millisecond(schedule.time(event)));
            }
        }
        rounded
    }

    fn passing_windows(&self, schedule: &Schedule, watched: &Watched) -> BTreeMap<Event, Window> {
        let traffic = &self.problem.traffic;
        let is_free =
            |event: Event| self.movable[event.train.0] && traffic.itinerary(event.train).is_passing(event.point);
        let mut windows: BTreeMap<Event, Window> = BTreeMap::new();
        let mut narrow = |event: Event, window: Window| {
            if is_free(event) && window != Window::ANY {
                windows
                    .entry(event)
                    .and_modify(|known| *known = known.intersect(window))
                    .or_insert(window);
            }
        };
        let mut meetings = watched.meetings.clone();
        meetings.extend(self.meetings_near(schedule, schedule, watched.margin));
        for meeting in meetings {
            let order = traffic.nearest_order(&meeting, schedule, self.problem.buffer).order;
            for separation in self.separations_to_drive(&meeting, order) {
                let slack = separation.slack(schedule).max(0.0);
                if slack < watched.margin || watched.meetings.contains(&meeting) {
                    let share = if is_free(separation.later) && is_free(separation.earlier) {
                        slack / 2.0
                    } else {
                        slack
                    };
                    narrow(
                        separation.later,
                        Window::at_least(schedule.time(separation.later) - share),
                    );
                    narrow(
                        separation.earlier,
                        Window::at_most(schedule.time(separation.earlier) + share),
                    );
                }
            }
        }
        for (train, of_train) in traffic.scenario.train_ids().zip(&self.problem.requirements.windows) {
            for (point, window) in of_train.iter().enumerate() {
                narrow(Event { train, point }, window.given);
            }
        }
        windows
    }

    fn drive_leg(
        &self,
        train: TrainId,
        number: usize,
        path: &Path,
        windows: &BTreeMap<Event, Window>,
    ) -> Option<DrivenLeg> {
        let hop = &self.problem.traffic.itinerary(train).legs[number];
        let key = self.problem.traffic.leg_key(train, number, &path.links);
        let leg = self.problem.fleet.leg(&key).ok()?;
        let departure = path.times[hop.first()];
        let planned: Vec<f64> = path.times[hop.points.clone()]
            .iter()
            .map(|time| time - departure)
            .collect();
        let spare = planned[planned.len() - 1] - leg.minimum_time();
        let passing = |(event, window): (&Event, &Window)| {
            let mark = event.point - hop.first();
            // No window may ask for more than the fastest run gives, as the NLP's can by a hair.
            let low = to_millisecond(window.low.min(window.high) - departure).min(leg.fastest[mark] + spare);
            let high = to_millisecond(window.high - departure).max(leg.fastest[mark]);
            Passing {
                mark,
                window: Window::new(low, high),
            }
        };
        let events = Event {
            train,
            point: hop.first(),
        }..Event {
            train,
            point: hop.last(),
        };
        let passings: Vec<Passing> = windows.range(events).map(passing).collect();
        let drive = self.drive_task(&LegTask {
            key,
            leg: Arc::clone(&leg),
            planned,
            passings: &passings,
        })?;
        Some(DrivenLeg { departure, drive })
    }

    /// The first of several ways to drive a leg that succeeds, from the cheapest to the most robust.
    fn drive_task(&self, task: &LegTask<'_>) -> Option<Arc<Drive>> {
        let fleet = self.problem.fleet;
        let time = task.planned[task.planned.len() - 1];
        let keeps_windows = |drive: &Arc<Drive>, slack: f64| {
            task.passings
                .iter()
                .all(|passing| passing.window.miss(drive.times[passing.mark]) <= slack)
        };
        let binds = |passing: &Passing| {
            let planned = task.planned[passing.mark];
            (planned - passing.window.low).min(passing.window.high - planned) < 2.0 * SOLVED
        };
        // Left alone a leg often keeps its windows, and is then the same for many trains.
        let left_alone = || {
            let is_worth_trying = !task.passings.iter().any(binds);
            is_worth_trying
                .then(|| fleet.drive(&task.key, time, &[]).ok())?
                .filter(|drive| keeps_windows(drive, SOLVED))
        };
        let within_windows = || fleet.drive(&task.key, time, task.passings).ok();
        // Told the NLP's own times, the optimiser starts next to the solution that priced the plan.
        let at_planned_times = || {
            let exactly = |passing: &Passing| Passing {
                mark: passing.mark,
                window: Window::exactly(passing.window.clamp(to_millisecond(task.planned[passing.mark]))),
            };
            fleet
                .drive(
                    &task.key,
                    time,
                    &task.passings.iter().map(exactly).collect::<Vec<Passing>>(),
                )
                .ok()
        };
        let without_optimiser = || {
            Slowed::within(&task.leg, time, task.passings)?
                .drive()
                .ok()
                .map(Arc::new)
        };
        left_alone()
            .or_else(within_windows)
            .or_else(at_planned_times)
            .or_else(|| without_optimiser().filter(|drive| keeps_windows(drive, 2.0 * SOLVED)))
    }
}
