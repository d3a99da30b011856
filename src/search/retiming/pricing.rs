//! Prices a proposal: with its departures on the grid, its tracks and its orders fixed, the rest is an NLP.
//!
//! A separation becomes a row of the NLP only once it is broken. With a grid, that leaves groups of a few legs.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::cuts::LegSample;
use super::groups::{Grouping, Need};
use super::part::{LegId, Part, SeparationId};
use crate::model::{TrainId, Window};
use crate::search::Candidate;
use crate::tolerances::SOLVED;
use crate::traffic::{Cause, Constraint, Event, Schedule};
use crate::trajectory::LegKey;

/// Rounds in which only the worst separation of a meeting is added. After them, all that are broken.
const FRUGAL_ROUNDS: usize = 6;

#[derive(Clone, Debug)]
pub(super) struct PricedLeg {
    pub key: LegKey,
    pub sample: Arc<LegSample>,
}

/// A proposal with the NLP's times.
#[derive(Clone, Debug)]
pub(super) struct Priced {
    pub schedule: Schedule,
    /// By train, in kWh. A train that does not move has none.
    pub energies: Vec<f64>,
    pub legs: Vec<PricedLeg>,
    /// Those that had to be rows.
    pub separations: BTreeSet<SeparationId>,
    /// The most seconds by which a rule is missed. It is infinite if an NLP did not converge.
    pub miss: f64,
    /// The trains of the groups that miss a rule, or did not converge.
    pub troubled: BTreeSet<TrainId>,
}

impl Priced {
    pub fn unsolved(schedule: Schedule) -> Self {
        Self {
            energies: vec![0.0; schedule.paths.len()],
            schedule,
            legs: Vec::new(),
            separations: BTreeSet::new(),
            miss: 0.0,
            troubled: BTreeSet::new(),
        }
    }

    pub fn keeps_rules(&self) -> bool {
        self.miss <= SOLVED
    }
}

impl Candidate for Priced {
    fn cost(&self) -> f64 {
        self.energies.iter().sum()
    }
}

impl Part<'_> {
    /// Each train with the line to itself, on its best tracks and off the grid.
    pub fn price_unhindered(&self) -> Priced {
        let grouping = Grouping {
            part: self,
            proposal: &self.baseline,
            moving: &self.movable,
            keeps_grid: false,
            key: &|leg: LegId| self.problem.leg(leg.train, leg.leg).key.clone(),
        };
        grouping.solve(&self.needs(&self.movable, |constraint| {
            constraint.earlier.train == constraint.later.train
        }))
    }

    /// The least energy for a proposal's departures, tracks and orders, starting with some `separations` as rows.
    pub fn price(&self, proposal: &Schedule, moving: &[bool], mut separations: BTreeSet<SeparationId>) -> Priced {
        let traffic = &self.problem.traffic;
        let key = |leg: LegId| traffic.leg_key(leg.train, leg.leg, &proposal[leg.train].links);
        let grouping = Grouping {
            part: self,
            proposal,
            moving,
            keeps_grid: true,
            key: &key,
        };
        let standing_needs = self.needs(moving, |_| true);
        let mut round = 0;
        loop {
            let need = |id: &SeparationId| Need::from(self.separations_to_drive(&id.meeting, id.order)[id.index]);
            let needs: Vec<Need> = standing_needs
                .iter()
                .copied()
                .chain(separations.iter().map(need))
                .collect();
            let priced = grouping.solve(&needs);
            let most = if round < FRUGAL_ROUNDS { 1 } else { usize::MAX };
            let broken = self.newly_broken(proposal, &priced.schedule, &separations, most);
            if broken.is_empty() || priced.miss.is_infinite() {
                return Priced { separations, ..priced };
            }
            separations.extend(broken);
            round += 1;
        }
    }

    /// The separations of the proposal's orders that `solved` breaks, but for those that are `known`. Of each meeting
    /// only the `most` that are worst.
    fn newly_broken(
        &self,
        proposal: &Schedule,
        solved: &Schedule,
        known: &BTreeSet<SeparationId>,
        most: usize,
    ) -> Vec<SeparationId> {
        let mut all = Vec::new();
        for meeting in self.meetings_near(proposal, solved, 0.0) {
            let order = self
                .problem
                .traffic
                .nearest_order(&meeting, proposal, self.problem.buffer)
                .order;
            let separations = self.separations_to_drive(&meeting, order);
            let slack = |id: &SeparationId| separations[id.index].slack(solved);
            let ids = (0..separations.len()).map(|index| SeparationId { meeting, order, index });
            let mut broken: Vec<SeparationId> = ids.filter(|id| slack(id) < -SOLVED && !known.contains(id)).collect();
            broken.sort_by(|a, b| slack(a).total_cmp(&slack(b)));
            all.extend(broken.into_iter().take(most));
        }
        all
    }

    /// Some constraints, but for the fastest runs, which the physics keeps. Also the windows on the moving trains'
    /// arrivals and passing times.
    fn needs(&self, moving: &[bool], is_wanted: impl Fn(&Constraint) -> bool) -> Vec<Need> {
        let constraints = self
            .problem
            .constraints()
            .iter()
            .filter(|constraint| constraint.cause != Cause::Fastest && is_wanted(constraint));
        let mut needs: Vec<Need> = constraints.copied().map(Need::from).collect();
        for LegId { train, leg } in self.legs(moving) {
            let hop = &self.problem.traffic.itinerary(train).legs[leg];
            for point in hop.first() + 1..=hop.last() {
                let later = Event { train, point };
                let window = self.problem.window(later).given;
                if window != Window::ANY {
                    needs.push(Need {
                        later,
                        earlier: None,
                        window,
                    });
                }
            }
        }
        needs
    }
}
