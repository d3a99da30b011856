//! Drives legs again, the earliest first, until each fits the times of all the others.

use std::collections::BTreeSet;
use std::sync::Arc;

use ordered_float::OrderedFloat;

use super::driver::{Heed, LegDriver, LegRun, Opening};
use super::motion::{Driving, Motion};
use super::{BlockEntry, BlockId, BlockOption, Chooser, Simulator, Style, TOLERANCE, TakenOption};
use crate::error::{Error, Result};
use crate::model::TrainId;
use crate::traffic::{Constraint, Event, LegMark, Requirements};

/// A time that moves by fewer seconds than this has not changed.
const UNCHANGED: f64 = 1e-4;
/// After a leg has been driven so often, what it waits for counts as never getting earlier. In a periodic timetable a
/// train can otherwise meet a yellow in every other round.
const ROUNDS_BOTH_WAYS: u32 = 40;
const MOST_ROUNDS: u32 = 2000;

/// All trains as they have been driven.
#[derive(Clone, Debug)]
pub(crate) struct Simulated {
    /// By leg of the interlocking.
    pub(super) legs: Vec<Arc<LegRun>>,
    /// By encounter, whether the train has to wait for the closure.
    waits_for_closure: Vec<bool>,
}

impl Simulated {
    pub fn option_in(&self, id: BlockId) -> Option<&TakenOption> {
        self.legs[id.leg].options.get(id.block)
    }
}

/// Takes the same option in each block again, however the train enters it.
impl Chooser for Simulated {
    fn choose(&self, block: BlockId, _: BlockEntry, _: Option<BlockOption>) -> BlockOption {
        self.option_in(block)
            .map_or(BlockOption::FLAT_OUT, |taken| taken.option)
    }
}

/// The legs that have to be driven again, in the order of their planned departures.
struct Agenda<'a> {
    simulator: &'a Simulator<'a>,
    queue: BTreeSet<(OrderedFloat<f64>, usize)>,
}

impl Agenda<'_> {
    fn add(&mut self, legs: impl IntoIterator<Item = usize>) {
        let drives = &self.simulator.drives;
        self.queue
            .extend(legs.into_iter().map(|leg| (drives[leg].planned.departure.into(), leg)));
    }

    fn next(&mut self) -> Option<usize> {
        self.queue.pop_first().map(|(_, leg)| leg)
    }
}

impl Simulator<'_> {
    /// Runs all trains, with the delays that the problem was posed for.
    pub fn run(&self, style: Style<'_>) -> Result<Simulated> {
        let requirements = &self.problem.requirements;
        let all = 0..self.drives.len();
        let earliest = Simulated {
            legs: all.clone().map(|leg| Arc::new(self.earliest_run(leg))).collect(),
            waits_for_closure: vec![false; self.interlocking.encounters.len()],
        };
        self.settle(earliest, requirements, style, all)
    }

    /// What becomes of a run if some trains have further delays, which the `requirements` hold.
    pub fn run_delayed(
        &self,
        before: &Simulated,
        requirements: &Requirements,
        style: Style<'_>,
        delayed: impl Iterator<Item = TrainId>,
    ) -> Result<Simulated> {
        let legs_of = |train: TrainId| {
            let legs = 0..self.problem.trains[train.0].legs.len();
            legs.map(move |leg| self.interlocking.index_of(train, leg))
        };
        self.settle(before.clone(), requirements, style, delayed.flat_map(legs_of))
    }

    /// What becomes of a run if the style now drives one block in another way.
    pub fn run_changed(&self, before: &Simulated, style: Style<'_>, block: BlockId) -> Result<Simulated> {
        self.settle(before.clone(), &self.problem.requirements, style, [block.leg])
    }

    /// A leg flat out from its earliest departure. Times only rise from there.
    fn earliest_run(&self, index: usize) -> LegRun {
        let id = self.interlocking.legs[index].id;
        let fastest = &self.drives[index].fastest;
        let departure = Event {
            train: id.train,
            point: self.problem.traffic.itinerary(id.train).legs[id.leg].first(),
        };
        let departure = self.problem.window(departure).reachable.low;
        LegRun {
            motion: Motion {
                driving: Driving::Known(Arc::clone(fastest)),
                ..Motion::at_rest(&fastest.leg, departure)
            },
            times: fastest.times.iter().map(|elapsed| departure + elapsed).collect(),
            openings: Vec::new(),
            readings: Vec::new(),
            options: Vec::new(),
        }
    }

    fn settle(
        &self,
        mut trains: Simulated,
        requirements: &Requirements,
        style: Style<'_>,
        changed: impl IntoIterator<Item = usize>,
    ) -> Result<Simulated> {
        let mut agenda = Agenda {
            simulator: self,
            queue: BTreeSet::new(),
        };
        agenda.add(changed);
        let mut rounds = vec![0; trains.legs.len()];
        while !agenda.queue.is_empty() {
            while let Some(index) = agenda.next() {
                rounds[index] += 1;
                if rounds[index] > MOST_ROUNDS {
                    return Err(self.unsettled(index));
                }
                let mut openings = self.openings(&trains, requirements, index);
                let before = &trains.legs[index];
                if rounds[index] > ROUNDS_BOTH_WAYS {
                    keep_from_falling(&mut openings, before);
                }
                let after = self.driver(&trains, index, style, &openings).drive()?;
                let mut times = before.times.iter().zip(&after.times);
                if times.any(|(before, after)| (before - after).abs() > UNCHANGED) {
                    agenda.add(self.interlocking.legs[index].dependents.iter().copied());
                }
                trains.legs[index] = Arc::new(after);
            }
            agenda.add(self.hold_for_closures(&mut trains));
        }
        Ok(trains)
    }

    pub(super) fn driver<'d>(
        &'d self,
        others: &'d Simulated,
        index: usize,
        style: Style<'d>,
        openings: &'d [Opening],
    ) -> LegDriver<'d> {
        LegDriver {
            simulator: self,
            index,
            style,
            openings,
            others,
            heed: Heed::ALL,
        }
    }

    pub(super) fn time(&self, trains: &Simulated, event: Event) -> f64 {
        let traffic = &self.problem.traffic;
        if !traffic.is_train(event.train) {
            return self.order.time(event);
        }
        let LegMark { leg, mark } = traffic.itinerary(event.train).mark_of(event.point);
        trains.legs[self.interlocking.index_of(event.train, leg)].times[mark]
    }

    fn keeps(&self, trains: &Simulated, constraints: &[Constraint]) -> bool {
        constraints.iter().all(|constraint| {
            let seconds = self.time(trains, constraint.later) - self.time(trains, constraint.earlier);
            seconds >= constraint.window.low - TOLERANCE
        })
    }

    /// By mark of a leg.
    fn openings(&self, trains: &Simulated, requirements: &Requirements, index: usize) -> Vec<Opening> {
        let rules = &self.interlocking.legs[index];
        let points = self.problem.traffic.itinerary(rules.id.train).legs[rules.id.leg]
            .points
            .clone();
        let mut openings = Vec::with_capacity(points.len());
        for window in &requirements.windows[rules.id.train.0][points] {
            openings.push(Opening {
                signal: f64::NEG_INFINITY,
                rule: window.given.low,
            });
        }
        for wait in &rules.waits {
            if wait
                .encounter
                .is_none_or(|encounter| trains.waits_for_closure[encounter])
            {
                let opening = &mut openings[wait.mark];
                let opens = if wait.is_for_block() {
                    &mut opening.signal
                } else {
                    &mut opening.rule
                };
                *opens = opens.max(self.time(trains, wait.constraint.earlier) + wait.constraint.window.low);
            }
        }
        openings
    }

    /// Has each train wait for the closures that it is not clear of in time. Returns the legs that this affects.
    fn hold_for_closures(&self, trains: &mut Simulated) -> Vec<usize> {
        let mut legs = Vec::new();
        for (index, encounter) in self.interlocking.encounters.iter().enumerate() {
            let is_open = encounter.restriction.is_none() && !trains.waits_for_closure[index];
            if is_open && !self.keeps(trains, &encounter.train_first) {
                trains.waits_for_closure[index] = true;
                let waits = encounter.works_first.iter();
                legs.extend(waits.map(|wait| self.interlocking.leg_of(&self.problem.traffic, wait.later)));
            }
        }
        legs
    }

    /// The trains that run at full speed through a temporary restriction, each with the index of that.
    pub fn unheeded_restrictions(&self, trains: &Simulated) -> impl Iterator<Item = (TrainId, usize)> {
        self.interlocking.encounters.iter().filter_map(move |encounter| {
            let restriction = encounter.restriction?;
            let keeps_out = self.keeps(trains, &encounter.train_first) || self.keeps(trains, &encounter.works_first);
            (!keeps_out).then_some((encounter.train, restriction))
        })
    }

    pub(super) fn unsettled(&self, leg: usize) -> Error {
        let traffic = &self.problem.traffic;
        let train = traffic.name(self.interlocking.legs[leg].id.train);
        Error::NoResult(match traffic.scenario.rules.period {
            Some(_) => format!(
                "in the timetable's order the trains need more than one period, so the delay of {train} grows from \
                 each period to the next"
            ),
            None => format!(
                "in the timetable's order {train} is in a deadlock: it waits behind a train that in turn waits for it"
            ),
        })
    }
}

fn keep_from_falling(openings: &mut [Opening], before: &LegRun) {
    for (opening, earlier) in openings.iter_mut().zip(&before.openings) {
        opening.signal = opening.signal.max(earlier.signal);
        opening.rule = opening.rule.max(earlier.rule);
    }
    openings[0].rule = openings[0].rule.max(before.motion.departure);
}
