//! The two methods that work on a whole part: cutting planes for plans, and the same without local cuts for the bound.

use std::collections::BTreeSet;

use super::master::{Master, Purpose, Wholeness};
use super::part::SeparationId;
use super::pricing::Priced;
use crate::model::TrainId;
use crate::search::{Method, Proposal, SearchState};
use crate::solvers::{Effort, Solution, Solved};
use crate::traffic::Schedule;

const MOST_ROUNDS: u64 = 30;
/// The longest step, in seconds, of a departure grid that counts as fine.
const FINE_GRID: f64 = 2.0;
/// The time of the MILP that rounds departures grows faster than its size. With more legs it is only a last resort.
const MOST_LEGS_ROUNDED_BY_SEARCH: usize = 10_000;
/// Rounds in which the gap closes by less than a tenth, after which a method ends: in a large part, and in a small one.
const PATIENCE: usize = 2;
const PATIENCE_IF_SMALL: usize = 6;
/// Branch-and-bound nodes for one MILP that must prove its result, and for one that only has to find one.
pub(super) const PROVING_NODES: usize = 50_000;
pub(super) const FINDING_NODES: usize = 200;
/// Without a grid, a separation with less slack than this in a proposal is a row of the NLP from the start.
const BINDING: f64 = 2.0;

/// How closely, and for how long, master problems are solved.
#[derive(Clone, Copy)]
pub(super) struct Pace<'a> {
    /// The gap that is small enough, in kWh.
    pub gap: f64,
    pub stop: &'a (dyn Fn() -> bool + Sync),
}

impl Pace<'_> {
    /// The effort for a solve that may use up a `share` of the gap.
    pub fn effort(&self, share: f64, nodes: usize) -> Effort<'_> {
        Effort {
            gap: share * self.gap,
            nodes,
            stop: self.stop,
        }
    }

    /// Two energies that are closer than this are the same. It leaves room for the MILP's own gap.
    pub fn precision(&self) -> f64 {
        1.5 * self.gap
    }
}

impl Master<'_> {
    /// A solution with everything whole, or proof that there is none. Its bound is one for the whole model.
    pub fn propose(&mut self, start: Option<&Schedule>, pace: Pace<'_>) -> Solved {
        let is_small = self.part.is_small();
        let mut relaxed = self.solve(
            Wholeness::Nothing,
            start,
            pace.effort(if is_small { 1.0 } else { 0.25 }, 0),
        );
        if matches!(relaxed, Solved::Found(_)) && is_small && !self.has_fine_grid() {
            return self.solve(Wholeness::Everything, start, pace.effort(0.25, PROVING_NODES));
        } else if matches!(relaxed, Solved::Found(_)) && self.has_switches() {
            let effort = if is_small {
                pace.effort(0.25, PROVING_NODES)
            } else {
                pace.effort(0.5, FINDING_NODES)
            };
            relaxed = self.solve(Wholeness::Switches, start, effort);
        }
        let Solved::Found(relaxed) = relaxed else {
            return relaxed;
        };
        match self.round_to_grid(&relaxed, pace) {
            Some(rounded) => Solved::Found(Solution {
                bound: relaxed.bound,
                ..rounded
            }),
            None => self.solve(Wholeness::Everything, start, pace.effort(2.0, PROVING_NODES)),
        }
    }

    /// On a fine grid it matters little where a departure is rounded to, and a MILP would take long to find out.
    fn has_fine_grid(&self) -> bool {
        self.part
            .problem
            .traffic
            .scenario
            .rules
            .departure_step
            .is_some_and(|step| step <= FINE_GRID)
    }

    /// Puts a solution's departures on the grid, as near to it as will do.
    pub fn round_to_grid(&mut self, solution: &Solution, pace: Pace<'_>) -> Option<Solution> {
        if self.has_fine_grid() || self.part.legs(self.brief.moving).len() > MOST_LEGS_ROUNDED_BY_SEARCH {
            self.round_directly(solution, pace)
                .or_else(|| self.round_by_search(solution, pace))
        } else {
            self.round_by_search(solution, pace)
                .or_else(|| self.round_directly(solution, pace))
        }
    }

    fn round_by_search(&mut self, solution: &Solution, pace: Pace<'_>) -> Option<Solution> {
        [0.0, 1.0, 4.0]
            .into_iter()
            .find_map(|steps| self.solve_around(solution, steps, pace))
    }

    /// The rounded departures may break a separation that the model lacked, and are then rounded again with it.
    fn round_directly(&mut self, solution: &Solution, pace: Pace<'_>) -> Option<Solution> {
        loop {
            let size_before = self.model.milp.size();
            let found = self.solve_around(&self.model.rounded(solution)?, 0.0, pace);
            if found.is_some() || self.model.milp.size() == size_before || (pace.stop)() {
                return found;
            }
        }
    }

    fn solve_around(&mut self, solution: &Solution, steps: f64, pace: Pace<'_>) -> Option<Solution> {
        match self.solve(
            Wholeness::Around { solution, steps },
            None,
            pace.effort(0.25, FINDING_NODES),
        ) {
            Solved::Found(found) => Some(found),
            Solved::Infeasible | Solved::Unknown => None,
        }
    }

    /// Prices a solution, and learns from that.
    pub fn price(&mut self, solution: &Solution) -> Priced {
        let problem = &self.part.problem;
        let traffic = &problem.traffic;
        let schedule = self.schedule(solution);
        let binds = |id: &&SeparationId| {
            traffic.applies(&id.meeting, &schedule)
                && traffic.nearest_order(&id.meeting, &schedule, problem.buffer).order == id.order
                && problem.separations(&id.meeting, id.order)[id.index].slack(&schedule) < BINDING
        };
        // Without a grid whole trains are solved together, and each round of that is dear.
        let binding = match traffic.scenario.rules.departure_step {
            None => self.separations.iter().filter(binds).copied().collect(),
            Some(_) => BTreeSet::new(),
        };
        let priced = self.part.price(&schedule, self.brief.moving, binding);
        self.learn(&priced);
        priced
    }
}

/// Alternates between the master problem and the subproblem, until their energies meet or stop closing.
///
/// With [`Purpose::Bound`] the master problem is the relaxation in which a train may lose time anywhere
/// for nothing. Its solutions are priced too, since they may lie where local cuts had kept the search from looking.
pub(super) struct CuttingPlanes<'a> {
    pub master: Master<'a>,
    pace: Pace<'a>,
    /// The rounds since the gap last closed by a tenth, and the gap then.
    idle_rounds: usize,
    last_gap: f64,
    /// Whether the master problem is shown to have no solution.
    pub is_infeasible: bool,
    /// The trains for which the last pricing failed.
    pub troubled: BTreeSet<TrainId>,
}

impl<'a> CuttingPlanes<'a> {
    pub fn new(master: Master<'a>, pace: Pace<'a>) -> Self {
        Self {
            master,
            pace,
            idle_rounds: 0,
            last_gap: f64::INFINITY,
            is_infeasible: false,
            troubled: BTreeSet::new(),
        }
    }

    fn has_stalled(&mut self, gap: f64) -> bool {
        if gap < 0.9 * self.last_gap || gap.is_infinite() {
            self.idle_rounds = 0;
            self.last_gap = gap;
        } else {
            self.idle_rounds += 1;
        }
        let is_patient = self.master.part.is_small() && self.master.brief.purpose == Purpose::Plans;
        self.idle_rounds >= if is_patient { PATIENCE_IF_SMALL } else { PATIENCE }
    }
}

impl Method<Priced> for CuttingPlanes<'_> {
    fn step(&mut self, state: &SearchState<Priced>) -> Proposal<Priced> {
        let solved = self.master.propose(state.best().map(|best| &best.schedule), self.pace);
        let mut proposal = Proposal {
            bound: self.master.bound,
            ..Proposal::of([])
        };
        let Solved::Found(solution) = solved else {
            self.is_infeasible = matches!(solved, Solved::Infeasible) && state.best().is_none();
            return proposal.last();
        };
        if state.ceiling() - solution.bound <= self.pace.precision() {
            return proposal.last();
        }
        if self.master.brief.purpose == Purpose::Bound {
            self.master.sample_exactly(&self.master.schedule(&solution), &solution);
        }
        let priced = self.master.price(&solution);
        let has_converged = priced.miss.is_finite();
        self.troubled.clone_from(&priced.troubled);
        let mut ceiling = state.ceiling();
        if priced.keeps_rules() {
            ceiling = ceiling.min(crate::search::Candidate::cost(&priced));
            proposal.candidates.push(priced);
        }
        let gap = ceiling - solution.bound;
        proposal.is_finished =
            !has_converged || gap <= self.pace.precision() || self.has_stalled(gap) || state.round + 1 >= MOST_ROUNDS;
        proposal
    }
}

/// The bound of the master problem's LP, without local cuts. It is all that a large part has time for.
pub(super) struct LinearBound<'a> {
    pub master: Master<'a>,
    pub pace: Pace<'a>,
}

impl Method<Priced> for LinearBound<'_> {
    fn step(&mut self, _: &SearchState<Priced>) -> Proposal<Priced> {
        self.master.solve(Wholeness::Nothing, None, self.pace.effort(1.0, 0));
        Proposal {
            bound: self.master.bound,
            ..Proposal::of([])
        }
        .last()
    }
}
