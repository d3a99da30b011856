//! Lets the trains of a pattern share their columns in the master problem, so that a pattern is tuned once.
//!
//! A repetition has the columns of its first train for its departures and arrivals. Its legs also have a column in
//! common for the energy that the running time alone takes. Each leg's own column holds only what passing times add.

use std::collections::HashMap;

use super::master::Master;
use super::part::LegId;
use crate::model::{Call, KWH, Scenario, Train, TrainId, Window};
use crate::solvers::Column;
use crate::trajectory::LegKey;

/// A train that has the times of an earlier one, so many seconds later.
#[derive(Clone, Copy)]
pub(super) struct Repetition {
    pub of: TrainId,
    pub shift: f64,
}

/// The column for the energy of a leg and of all its repetitions on the same tracks.
#[derive(Clone, Copy)]
pub(super) struct CommonEnergy {
    /// The first of those legs.
    pub leg: LegId,
    pub column: Column,
}

#[derive(Default)]
pub(super) struct Repetitions {
    /// Every train of a pattern that repeats, with its first one.
    by_train: HashMap<TrainId, Repetition>,
    /// By the leg of the first train, and the tracks.
    columns: HashMap<(LegId, LegKey), CommonEnergy>,
    pub energies: HashMap<LegId, CommonEnergy>,
}

impl Repetitions {
    /// `moving` is by train.
    pub fn new(scenario: &Scenario, moving: &[bool]) -> Self {
        let mut first_trains: HashMap<&str, TrainId> = HashMap::new();
        let mut by_train = HashMap::new();
        for id in scenario.train_ids().filter(|id| moving[id.0]) {
            let train = scenario.train(id);
            let Some(pattern) = &train.pattern else { continue };
            let first = *first_trains.entry(pattern).or_insert(id);
            if let Some(shift) = shift_between(scenario.train(first), train, scenario).filter(|_| first != id) {
                by_train.insert(first, Repetition { of: first, shift: 0.0 });
                by_train.insert(id, Repetition { of: first, shift });
            }
        }
        Self {
            by_train,
            ..Self::default()
        }
    }

    /// None for the first train of a pattern, and for one that has no pattern.
    pub fn of(&self, train: TrainId) -> Option<Repetition> {
        self.by_train
            .get(&train)
            .copied()
            .filter(|repetition| repetition.of != train)
    }
}

/// The seconds from one train to another, if their arrivals too are bound to be that far apart.
fn shift_between(first: &Train, later: &Train, scenario: &Scenario) -> Option<f64> {
    let rules = &scenario.rules;
    let shift = later.start_time() - first.start_time();
    let are_alike = |(call, other): (&Call, &Call)| {
        let has_set_dwell = call.dwell.or(other.dwell).or(rules.dwell).is_none();
        has_set_dwell && call.timing.shifted(shift) == other.timing && call.is_fixed == other.is_fixed
    };
    let keeps_grid = rules.departure_step.is_none_or(|step| shift % step == 0.0);
    let has_same_stops = first.running.extra_stops.is_empty() && later.running.extra_stops.is_empty();
    (keeps_grid && has_same_stops && first.calls.iter().zip(&later.calls).all(are_alike)).then_some(shift)
}

impl Master<'_> {
    /// Gives a leg of a pattern its common column. Says whether it has one.
    pub fn add_common_energy(&mut self, leg: LegId) -> bool {
        let Some(repetition) = self.repetitions.by_train.get(&leg.train) else {
            return false;
        };
        let posed = self.posed(leg);
        let milp = &mut self.model.milp;
        let key = (
            LegId {
                train: repetition.of,
                ..leg
            },
            posed.key.clone(),
        );
        let common = *self.repetitions.columns.entry(key).or_insert_with(|| {
            let least_energy = Window::at_least(posed.leg.least_energy() / KWH);
            CommonEnergy {
                leg,
                column: milp.add_column(format!("c{}_{}", leg.train.0, leg.leg), least_energy, 0.0, false),
            }
        });
        milp.add_cost(common.column, 1.0);
        self.repetitions.energies.insert(leg, common);
        true
    }

    /// The columns whose sum is a leg's energy.
    pub fn energy_columns(&self, leg: LegId) -> Vec<Column> {
        let common = self.repetitions.energies.get(&leg).map(|common| common.column);
        common.into_iter().chain([self.energies[&leg]]).collect()
    }

    /// The column that a row on a leg's running time alone bounds, with the first leg that has that column.
    pub fn plain_energy(&self, leg: LegId) -> CommonEnergy {
        let common = self.repetitions.energies.get(&leg).copied();
        common.unwrap_or(CommonEnergy {
            leg,
            column: self.energies[&leg],
        })
    }
}
