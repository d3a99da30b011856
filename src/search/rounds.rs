//! The one search loop. It keeps the best plan, the bound and the count of rounds, and decides when to stop.
//!
//! A [`Method`] only proposes. Each of its steps does a fixed amount of work and takes its seed from the round, so a
//! search gives the same result on any number of threads, unless the clock ends it.

/// How many beaten plans are kept, in case the best one fails when it is driven and checked.
const RUNNERS_UP: usize = 3;

/// A plan, in the form in which its method handles it.
pub(crate) trait Candidate {
    /// What the criterion makes of the plan. Until the plan has been driven, this is an estimate.
    fn cost(&self) -> f64;
}

/// A way of finding plans, lower bounds or both.
pub(crate) trait Method<C> {
    /// Does one round of work, given what the search has found so far.
    fn step(&mut self, state: &SearchState<C>) -> Proposal<C>;
}

/// What one step of a method has found.
pub(crate) struct Proposal<C> {
    pub candidates: Vec<C>,
    /// What no plan costs less than. It is infinite if there is shown to be no plan, and minus infinity for no bound.
    pub bound: f64,
    /// The work that the step took, in the unit of [`Limits::patience`].
    pub work: u64,
    /// Whether a further step could find nothing more.
    pub is_finished: bool,
}

impl<C> Proposal<C> {
    /// A step that took one unit of work and found these plans, but no bound.
    pub fn of(candidates: impl IntoIterator<Item = C>) -> Self {
        Self {
            candidates: candidates.into_iter().collect(),
            bound: f64::NEG_INFINITY,
            work: 1,
            is_finished: false,
        }
    }

    /// The same proposal, as the last one of its method.
    pub fn last(self) -> Self {
        Self {
            is_finished: true,
            ..self
        }
    }
}

/// When a search ends.
#[derive(Clone, Copy)]
pub(crate) struct Limits<'a> {
    /// Two costs that are closer than this are the same.
    pub precision: f64,
    /// The work without a better plan after which to give up.
    pub patience: Option<u64>,
    /// Says whether time is up.
    pub stop: &'a (dyn Fn() -> bool + Sync),
    /// Is told, after each step, the cost of the best plan if there is one, and the bound.
    pub report: &'a (dyn Fn(Option<f64>, f64) + Sync),
}

/// Why a search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    /// The bound has met the best plan, or shows that there is none.
    Closed,
    /// The method has nothing more to try, or has used up its patience.
    Exhausted,
    /// Time was up.
    CutShort,
}

/// What a search has found so far. Several methods may work on it in turn.
#[derive(Clone, Debug)]
pub(crate) struct SearchState<C> {
    /// The best plans, the very best first.
    ranking: Vec<C>,
    /// What no plan costs less than. It is never adjusted to fit the best plan.
    pub bound: f64,
    /// The steps that the present method has taken.
    pub round: u64,
}

impl<C> Default for SearchState<C> {
    fn default() -> Self {
        Self {
            ranking: Vec::new(),
            bound: f64::NEG_INFINITY,
            round: 0,
        }
    }
}

impl<C: Candidate> SearchState<C> {
    pub fn best(&self) -> Option<&C> {
        self.ranking.first()
    }

    /// The cost that a new plan has to beat. It is infinite while there is no plan.
    pub fn ceiling(&self) -> f64 {
        self.best().map_or(f64::INFINITY, Candidate::cost)
    }

    /// The same plans for a search with more freedom, in which the bound does not hold.
    pub fn without_bound(self) -> Self {
        Self {
            bound: f64::NEG_INFINITY,
            ..self
        }
    }

    /// Takes in a plan. Among equals the newest leads, which lets a method move across a plateau.
    pub fn offer(&mut self, candidate: C) {
        let rank = self.ranking.partition_point(|known| known.cost() < candidate.cost());
        self.ranking.insert(rank, candidate);
        self.ranking.truncate(1 + RUNNERS_UP);
    }

    pub fn offer_any(&mut self, candidates: impl IntoIterator<Item = C>) {
        for candidate in candidates {
            self.offer(candidate);
        }
    }

    /// Lets a method take steps until the search ends. The first step is taken even if time is up.
    pub fn run(&mut self, method: &mut dyn Method<C>, limits: &Limits<'_>) -> Ending {
        let mut idle_work = 0;
        self.round = 0;
        loop {
            let ceiling_before = self.ceiling();
            let proposal = method.step(self);
            self.round += 1;
            self.bound = self.bound.max(proposal.bound);
            self.offer_any(proposal.candidates);
            (limits.report)(self.best().map(Candidate::cost), self.bound);

            let has_improved = self.ceiling() < ceiling_before - limits.precision;
            idle_work = if has_improved { 0 } else { idle_work + proposal.work };
            if self.bound >= self.ceiling() - limits.precision {
                return Ending::Closed;
            } else if (limits.stop)() {
                return Ending::CutShort;
            } else if proposal.is_finished || limits.patience.is_some_and(|patience| idle_work > patience) {
                return Ending::Exhausted;
            }
        }
    }

    /// Drives and checks the best plan, and the next best only if that fails.
    ///
    /// None if there is no plan. If all fail, the error is that of the best.
    pub fn first_valid<V, E>(&self, mut drive_and_check: impl FnMut(&C) -> Result<V, E>) -> Option<Result<V, E>> {
        let (best, runners_up) = self.ranking.split_first()?;
        Some(drive_and_check(best).or_else(|error| {
            let valid = runners_up.iter().find_map(|candidate| drive_and_check(candidate).ok());
            valid.ok_or(error)
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Candidate for f64 {
        fn cost(&self) -> f64 {
            *self
        }
    }

    /// Proposes one plan and one bound in each round, and its last ones again after that.
    struct Script {
        costs: Vec<f64>,
        bounds: Vec<f64>,
    }

    impl Method<f64> for Script {
        fn step(&mut self, state: &SearchState<f64>) -> Proposal<f64> {
            let round = (state.round as usize).min(self.costs.len() - 1);
            Proposal {
                bound: self.bounds[round],
                ..Proposal::of([self.costs[round]])
            }
        }
    }

    fn run(costs: &[f64], bounds: &[f64], is_time_up: bool) -> (SearchState<f64>, Ending) {
        let limits = Limits {
            precision: 0.1,
            patience: Some(2),
            stop: &|| is_time_up,
            report: &|_, _| (),
        };
        let mut state = SearchState::default();
        let ending = state.run(
            &mut Script {
                costs: costs.to_vec(),
                bounds: bounds.to_vec(),
            },
            &limits,
        );
        (state, ending)
    }

    #[test]
    fn the_best_plan_and_the_highest_bound_are_kept_until_they_meet() {
        let (state, ending) = run(&[9.0, 5.0, 7.0, 1.0], &[3.0, 2.0, 4.95, 0.0], false);
        assert_eq!((state.best(), state.bound, state.round), (Some(&5.0), 4.95, 3));
        assert_eq!(ending, Ending::Closed);
    }

    #[test]
    fn a_search_ends_when_patience_or_time_runs_out() {
        let (state, ending) = run(&[9.0], &[3.0], false);
        assert_eq!((state.round, ending), (4, Ending::Exhausted));
        let (state, ending) = run(&[9.0], &[3.0], true);
        assert_eq!((state.round, ending), (1, Ending::CutShort));
    }

    #[test]
    fn a_bound_above_the_best_plan_stays_as_it_is() {
        let (state, _) = run(&[5.0], &[6.0], false);
        assert_eq!(state.bound, 6.0);
    }

    #[test]
    fn a_runner_up_is_driven_only_if_the_best_plan_fails() {
        let (state, _) = run(&[9.0, 5.0, 7.0], &[0.0, 0.0, 5.0], false);
        let mut driven = Vec::new();
        let valid = state.first_valid(|&cost| {
            driven.push(cost);
            if cost > 6.0 { Ok(cost) } else { Err("it stalls") }
        });
        assert_eq!(valid, Some(Ok(7.0)));
        assert_eq!(driven, [5.0, 7.0]);
    }
}
