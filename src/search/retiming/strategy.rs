//! Which methods search a part, and in which order.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use super::cuts::CutPool;
use super::master::{Brief, Master, Purpose};
use super::methods::{CuttingPlanes, LinearBound, Pace};
use super::neighbourhoods::Neighbourhoods;
use super::part::Part;
use super::pricing::Priced;
use super::separation_rows::Policy;
use crate::model::TrainId;
use crate::search::{Ending, Limits, Method, SearchState};
use crate::solvers::{Milp, Solved};
use crate::traffic::Schedule;

/// The gap, relative to the turnover, at which the search of a large part ends.
const LARGE_GAP: f64 = 4e-4;

/// What the search of a part has found.
#[derive(Default)]
pub(super) struct Searched {
    /// The bound is in kWh, without the auxiliaries, and holds for every order that the options allow.
    pub state: SearchState<Priced>,
    /// Why there is no plan, if that was shown.
    pub proof: Option<String>,
    /// The trains for which the last pricing failed.
    pub troubled: BTreeSet<TrainId>,
    /// The last master problem.
    pub model: Milp,
}

pub(super) struct Strategist<'a> {
    part: &'a Part<'a>,
    pool: &'a mut CutPool,
    pace: Pace<'a>,
}

impl<'a> Strategist<'a> {
    pub fn new(part: &'a Part<'a>, pool: &'a mut CutPool, stop: &'a (dyn Fn() -> bool + Sync)) -> Self {
        let share = if part.is_small() {
            part.subproblems.accuracy.tolerance
        } else {
            LARGE_GAP
        };
        Self {
            part,
            pool,
            pace: Pace {
                gap: share * part.turnover,
                stop,
            },
        }
    }

    /// The policies to try until one leaves a solution: the timetable's orders, and then those that mend its conflicts.
    fn timetabled_policies(&self) -> Vec<Policy> {
        let has_conflicts = !self
            .part
            .problem
            .traffic
            .broken_separations(&self.part.baseline, 0.0)
            .is_empty();
        if has_conflicts {
            vec![Policy::Keep, Policy::Repair]
        } else {
            vec![Policy::Keep]
        }
    }

    fn brief<'b>(&self, reference: &'b Schedule, policy: Policy, purpose: Purpose) -> Brief<'b>
    where
        'a: 'b,
    {
        Brief {
            reference,
            moving: &self.part.movable,
            policy,
            purpose,
        }
    }

    /// What fails before any two trains are kept apart.
    pub fn contradiction_of_own_rules(&mut self) -> Option<String> {
        let brief = self.brief(&self.part.baseline, Policy::Keep, Purpose::Bound);
        Master::new(self.part, self.pool, brief).contradiction_of_own_rules()
    }

    pub fn search(&mut self) -> Searched {
        let baseline = &self.part.baseline;
        let started = Instant::now();
        let mut searched = Searched::default();
        let mut policy = Policy::Keep;
        for next_policy in self.timetabled_policies() {
            policy = next_policy;
            searched = self.find_plans(baseline, policy, SearchState::default());
            if searched.proof.is_none() {
                break;
            }
        }
        if !self.part.context.options.reorder {
            return self.raise_bound(baseline, policy, searched);
        }

        // What has been shown so far holds only for the timetable's orders.
        let mut state = searched.state.without_bound();
        let reference = state.best().map_or(baseline, |best| &best.schedule).clone();
        if self.part.is_small() || state.best().is_none() {
            let searched = self.find_plans(&reference, Policy::Free, state);
            return self.raise_bound(&reference, Policy::Free, searched);
        }
        let energy_in_order = state.ceiling();
        self.move_meets(&mut state, started.elapsed());
        let reference = state.best().map_or(baseline, |best| &best.schedule).clone();
        if state.ceiling() < energy_in_order {
            state = self.find_plans(&reference, Policy::Keep, state).state.without_bound();
        }
        self.raise_bound(
            &reference,
            Policy::Free,
            Searched {
                state,
                ..Searched::default()
            },
        )
    }

    /// The solution of the relaxation under the options' orders, with its bound. `Err` has any proof that there is
    /// no solution.
    pub fn relaxed_solution(&mut self) -> Result<(Schedule, f64), Option<String>> {
        let policies = if self.part.context.options.reorder {
            vec![Policy::Free]
        } else {
            self.timetabled_policies()
        };
        let mut proof = None;
        for policy in policies {
            let brief = self.brief(&self.part.baseline, policy, Purpose::Bound);
            let mut master = Master::new(self.part, self.pool, brief);
            match master.propose(None, self.pace) {
                Solved::Found(solution) => return Ok((master.schedule(&solution), master.bound)),
                Solved::Infeasible => proof = Some(master.contradiction(self.pace)),
                Solved::Unknown => return Err(None),
            }
        }
        Err(proof)
    }

    fn find_plans(&mut self, reference: &Schedule, policy: Policy, mut state: SearchState<Priced>) -> Searched {
        let brief = self.brief(reference, policy, Purpose::Plans);
        let mut master = Master::new(self.part, self.pool, brief);
        if let Some(known) = state.best() {
            master.learn(known);
        }
        let mut method = CuttingPlanes::new(master, self.pace);
        run(self.part, &mut state, &mut method, self.pace);
        let proof = method.is_infeasible.then(|| method.master.contradiction(self.pace));
        Searched {
            state,
            proof,
            troubled: method.troubled,
            model: method.master.model.milp,
        }
    }

    /// Works on the bound alone, if local cuts or moved meets have left the gap open.
    fn raise_bound(&mut self, reference: &Schedule, policy: Policy, mut searched: Searched) -> Searched {
        let state = &mut searched.state;
        let Some(best) = state
            .best()
            .filter(|_| state.ceiling() - state.bound > self.pace.precision())
        else {
            return searched;
        };
        let gives_way = best.legs.iter().any(|leg| leg.sample.cut.is_local);
        let is_small = self.part.is_small();
        if !is_small && !gives_way && state.bound.is_finite() {
            return searched;
        }
        let brief = self.brief(reference, policy, Purpose::Bound);
        let mut master = Master::new(self.part, self.pool, brief);
        if is_small {
            master.learn(best);
            let mut method = CuttingPlanes::new(master, self.pace);
            run(self.part, state, &mut method, self.pace);
            searched.model = method.master.model.milp;
        } else {
            let mut method = LinearBound {
                master,
                pace: self.pace,
            };
            run(self.part, state, &mut method, self.pace);
            searched.model = method.master.model.milp;
        }
        searched
    }

    /// `first_search` is how long the search in the timetable's order took.
    fn move_meets(&mut self, state: &mut SearchState<Priced>, first_search: Duration) {
        // Polishing the new orders and bounding them each take about as long as the first search did.
        let reserve = 3 * first_search;
        let stop = || (self.pace.stop)() || self.part.context.is_over(reserve);
        let pace = Pace {
            stop: &stop,
            ..self.pace
        };
        if !stop() {
            run(
                self.part,
                state,
                &mut Neighbourhoods::new(self.part, self.pool, pace),
                pace,
            );
        }
    }
}

fn run(part: &Part<'_>, state: &mut SearchState<Priced>, method: &mut dyn Method<Priced>, pace: Pace<'_>) -> Ending {
    let report = |energy: Option<f64>, bound: f64| {
        if let Some(energy) = energy.filter(|_| bound.is_finite()) {
            part.context.report(&format!(
                "coordinating the trains: gap {:.3}%",
                100.0 * (energy - bound) / part.turnover
            ));
        }
    };
    state.run(
        method,
        &Limits {
            precision: pace.precision(),
            patience: None,
            stop: pace.stop,
            report: &report,
        },
    )
}
