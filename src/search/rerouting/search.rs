//! Has a job solve the choices of routes that could be best, and bounds all the others.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::enumeration::Enumeration;
use super::{Choice, RouteOptions, RouteSummary};
use crate::error::{Error, Result};
use crate::model::{Scenario, TrainId};
use crate::search::{Candidate, Limits, Method, Proposal, SearchState};

/// The work that estimates and whole searches may take. Each takes one unit for each step of each train's route.
const ESTIMATING: usize = 100_000;
const SOLVING: usize = 4_000;
/// The most of each, however small the scenario.
const MOST_ESTIMATES: usize = 1_000;
const MOST_SOLVES: usize = 100;
/// The enumeration ends after so many estimates without a better plan. A whole search counts as several of them.
const PATIENCE: u64 = 240;
const ESTIMATES_PER_SOLVE: u64 = 30;
/// The choices that are estimated side by side.
const BATCH: usize = 8;

/// A job that plans for trains whose routes are set.
pub(crate) trait RoutedJob: Sync {
    type Plan;

    /// What a train costs at the least. `alone` has just that train, on one of its routes.
    fn least_cost(&self, train: TrainId, alone: &Scenario) -> f64;

    /// Solves a relaxation, which is much quicker than [`Self::solve`].
    fn estimate(&self, scenario: &Scenario) -> Estimate;

    /// Searches for the best plan, in at most a `share` of the time that is left.
    fn solve(&self, scenario: &Scenario, share: f64) -> Result<Solved<Self::Plan>>;

    /// Two costs near this one are the same if they are closer than the result.
    fn precision(&self, cost: f64) -> f64;

    /// Whether there is no time for a further estimate or search.
    fn is_over(&self) -> bool;
}

#[derive(Clone, Copy)]
pub(crate) struct Estimate {
    /// About what the best plan costs. It is infinite if there seems to be none.
    pub cost: f64,
    /// What no plan costs less than. It is infinite if there is shown to be none.
    pub bound: f64,
}

impl Estimate {
    pub const NO_PLAN: Self = Self {
        cost: f64::INFINITY,
        bound: f64::INFINITY,
    };
    pub const UNKNOWN: Self = Self {
        cost: f64::INFINITY,
        bound: f64::NEG_INFINITY,
    };
}

pub(crate) struct Solved<P> {
    pub plan: P,
    pub cost: f64,
    /// What no plan on the same routes costs less than.
    pub bound: f64,
}

/// What a search over routes has found.
pub(crate) struct Routed<P> {
    pub best: Solved<P>,
    /// The plan on the routes that the trains had, if that is another and there is one.
    pub unchanged: Option<P>,
    /// What no plan costs less than, on any routes of the lists.
    pub bound: f64,
    /// The choice in which each train has the route that is cheapest for it alone.
    pub cheapest_alone: Choice,
    pub summary: RouteSummary,
    pub is_cut_short: bool,
}

/// A choice that has a plan.
struct Planned {
    choice: Choice,
    cost: f64,
}

impl Candidate for Planned {
    fn cost(&self) -> f64 {
        self.cost
    }
}

struct RouteSearch<'a, J: RoutedJob> {
    job: &'a J,
    scenario: &'a Scenario,
    options: &'a RouteOptions,
    /// By train and route.
    least_costs: Vec<Vec<f64>>,
    estimates: BTreeMap<Choice, Estimate>,
    outcomes: BTreeMap<Choice, Result<Solved<J::Plan>>>,
    estimates_left: usize,
    solves_left: usize,
    enumeration: Enumeration,
    /// The least bound of the choices that have been enumerated.
    least_bound: f64,
}

/// The best plan on any routes of the lists. `proposal` is a choice that is likely to be good.
pub(crate) fn search_routes<J: RoutedJob>(
    job: &J,
    scenario: &Scenario,
    options: &RouteOptions,
    proposal: Choice,
) -> Result<Routed<J::Plan>> {
    let unchanged = options.as_they_are();

    let mut search = RouteSearch::new(job, scenario, options);
    let mut starts = vec![unchanged.clone(), search.improved(proposal)];
    starts.dedup();
    let mut state = SearchState::default();
    for (done, start) in starts.iter().enumerate() {
        let searches_to_come = starts.len() - done + search.solves_left.min(1);
        let planned = search.solve(start, 1.0 / searches_to_come as f64, state.ceiling());
        state.offer_any(planned);
    }
    let limits = Limits {
        precision: job.precision(state.ceiling()),
        patience: Some(PATIENCE),
        stop: &|| job.is_over(),
        report: &|_, _| (),
    };
    let is_cut_short = state.run(&mut search, &limits) == crate::search::Ending::CutShort;

    let Some(best) = state.best().and_then(|best| search.outcomes.remove(&best.choice)) else {
        return Err(search.no_plan(state.bound));
    };
    Ok(Routed {
        best: best?,
        unchanged: search
            .outcomes
            .remove(&unchanged)
            .and_then(|outcome| Some(outcome.ok()?.plan)),
        bound: state.bound,
        cheapest_alone: Enumeration::new(&search.least_costs).next().unwrap_or(unchanged),
        summary: RouteSummary::of(options),
        is_cut_short,
    })
}

impl<'a, J: RoutedJob> RouteSearch<'a, J> {
    fn new(job: &'a J, scenario: &'a Scenario, options: &'a RouteOptions) -> Self {
        let costs_of = |train: usize| {
            let train = TrainId(train);
            let routes = 0..options.routes(train).len();
            routes
                .map(|route| job.least_cost(train, &options.alone(scenario, train, route)))
                .collect()
        };
        let least_costs: Vec<Vec<f64>> = (0..scenario.trains.len()).into_par_iter().map(costs_of).collect();
        let size: usize = scenario
            .trains
            .iter()
            .map(|train| train.route.steps.len() + train.calls.len())
            .sum();
        Self {
            job,
            scenario,
            options,
            enumeration: Enumeration::new(&least_costs),
            least_costs,
            estimates: BTreeMap::new(),
            outcomes: BTreeMap::new(),
            // An estimate takes longer than in proportion to the size, so a large scenario gets none.
            estimates_left: if size > SOLVING {
                0
            } else {
                MOST_ESTIMATES.min(ESTIMATING / size)
            },
            solves_left: MOST_SOLVES.min(SOLVING / size),
            least_bound: f64::INFINITY,
        }
    }

    fn least_cost(&self, choice: &[usize]) -> f64 {
        self.least_costs
            .iter()
            .zip(choice)
            .map(|(costs, &route)| costs[route])
            .sum()
    }

    /// Estimates those of some choices that have no estimate yet, as far as the work allows.
    fn estimate(&mut self, choices: &[Choice]) {
        let unknown = choices.iter().filter(|&choice| !self.estimates.contains_key(choice));
        let unknown: Vec<&Choice> = unknown.take(self.estimates_left).collect();
        self.estimates_left -= unknown.len();
        let Self {
            job, scenario, options, ..
        } = *self;
        let estimate = |choice: &&Choice| ((*choice).clone(), job.estimate(&options.applied(scenario, choice)));
        self.estimates.par_extend(unknown.par_iter().map(estimate));
    }

    fn estimated(&self, choice: &Choice) -> Estimate {
        self.estimates.get(choice).copied().unwrap_or(Estimate::UNKNOWN)
    }

    /// From the better of a proposal and no change, changes one train's route at a time while the estimate falls.
    fn improved(&mut self, proposal: Choice) -> Choice {
        let unchanged = self.options.as_they_are();
        self.estimate(&[unchanged.clone(), proposal.clone()]);
        let is_better = |search: &Self, choice: &Choice, known: &Choice| {
            let cost = search.estimated(choice).cost;
            cost < search.estimated(known).cost - search.job.precision(cost)
        };
        let is_judged = self.estimated(&unchanged).cost.is_finite();
        let mut best = if is_judged && !is_better(self, &proposal, &unchanged) {
            unchanged
        } else {
            proposal
        };

        // The routes that are second on their lists are tried first. Some estimates are kept for the enumeration.
        let kept = self.estimates_left / 3;
        let longest = self.least_costs.iter().map(Vec::len).max().unwrap_or(0);
        let changes = (0..longest).flat_map(|route| self.scenario.train_ids().map(move |train| (train, route)));
        let changes: Vec<(TrainId, usize)> = changes
            .filter(|&(train, route)| route < self.least_costs[train.0].len())
            .collect();
        let batches = changes.chunks(BATCH);
        let mut idle_batches = 0;
        for batch in batches.clone().cycle() {
            if idle_batches == batches.len() || self.estimates_left <= kept || self.job.is_over() {
                break;
            }
            let changed = batch.iter().map(|&(train, route)| {
                let mut choice = best.clone();
                choice[train.0] = route;
                choice
            });
            let ceiling = self.estimated(&best).cost;
            let promising: Vec<Choice> = changed
                .filter(|choice| self.least_cost(choice) < ceiling - self.job.precision(ceiling))
                .collect();
            self.estimate(&promising);
            idle_batches += 1;
            for choice in promising {
                if is_better(self, &choice, &best) {
                    best = choice;
                    idle_batches = 0;
                }
            }
        }
        best
    }

    /// Solves a choice, and returns it if its plan beats the `ceiling`.
    fn solve(&mut self, choice: &Choice, share: f64, ceiling: f64) -> Option<Planned> {
        let outcome = self.job.solve(&self.options.applied(self.scenario, choice), share);
        let cost = outcome.as_ref().map_or(f64::INFINITY, |solved| solved.cost);
        self.outcomes.insert(choice.clone(), outcome);
        (cost < ceiling - self.job.precision(cost)).then(|| Planned {
            choice: choice.clone(),
            cost,
        })
    }

    /// The highest bound that is known for a choice.
    fn bound_of(&self, choice: &Choice) -> f64 {
        let searched = match self.outcomes.get(choice) {
            Some(Ok(solved)) => solved.bound,
            Some(Err(Error::Infeasible(_))) => f64::INFINITY,
            Some(Err(_)) | None => f64::NEG_INFINITY,
        };
        searched.max(self.estimated(choice).bound).max(self.least_cost(choice))
    }

    /// That there is no plan is shown only if every route of every train has been ruled out.
    fn no_plan(mut self, bound: f64) -> Error {
        let is_shown = bound == f64::INFINITY && self.options.lists.iter().all(|list| list.is_complete);
        let tried = "No valid plan was found on other routes either, though none is ruled out";
        match self.outcomes.remove(&self.options.as_they_are()).and_then(Result::err) {
            Some(Error::Infeasible(proof)) if is_shown => {
                Error::Infeasible(format!("{proof}\nNo other choice of routes has a plan either."))
            }
            Some(Error::Infeasible(cause) | Error::NoResult(cause)) => {
                Error::NoResult(format!("on the routes first chosen, {cause}\n{tried}."))
            }
            Some(error) => error,
            None => Error::NoResult(tried.into()),
        }
    }
}

/// Each step takes the next choice of the enumeration, and solves it unless its estimate rules it out.
impl<J: RoutedJob> Method<Planned> for RouteSearch<'_, J> {
    fn step(&mut self, state: &SearchState<Planned>) -> Proposal<Planned> {
        let cutoff = state.ceiling() - self.job.precision(state.ceiling());
        let mut proposal = Proposal {
            work: 0,
            ..Proposal::of([])
        };
        if let Some(choice) = self.enumeration.next() {
            let is_open = |search: &Self| {
                !search.outcomes.contains_key(&choice) && search.bound_of(&choice) < cutoff && !search.job.is_over()
            };
            if is_open(self) {
                proposal.work += u64::from(!self.estimates.contains_key(&choice));
                self.estimate(std::slice::from_ref(&choice));
            }
            if is_open(self) && self.solves_left > 0 {
                self.solves_left -= 1;
                proposal.work += ESTIMATES_PER_SOLVE;
                proposal.candidates.extend(self.solve(&choice, 0.5, state.ceiling()));
            }
            proposal.is_finished = is_open(self) && self.solves_left == 0;
            self.least_bound = self.least_bound.min(self.bound_of(&choice));
        }
        proposal.bound = self.least_bound.min(self.enumeration.floor());
        proposal.is_finished |= self.enumeration.floor() >= cutoff;
        proposal
    }
}
