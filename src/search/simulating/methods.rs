//! The ways of driving under signals, and the searches among them.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::ants::Colony;
use super::choosing::Choosing;
use super::local_search::LocalSearch;
use super::option_table::{Costed, OptionTable};
use crate::error::Result;
use crate::search::{Context, Ending, Limits, Method, Proposal, SearchState};

/// The exponent on the score in a draw: in `grasp` and `aco`, and in `ils` (Tables 5.1 to 5.3, Gonesse).
const BETA: f64 = 20.0;
const BETA_OF_ILS: f64 = 10.0;
/// A search gives up after trying so many options without a gain, or ten times as many under a time limit.
const PATIENCE: u64 = 20_000;
/// Without a time limit, a search ends after trying so many in all.
const MOST_WORK: u64 = 40_000;

/// How [`simulate`](crate::simulate) drives the trains.
///
/// The last four are Naldini's (2022). They give each third of every block a regime, and weigh energy against delay.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SimulateMethod {
    /// As planned until a signal forbids that, and flat out while late.
    #[default]
    Plan,
    /// Always flat out.
    FlatOut,
    /// In each block, by the option that is best for that block alone.
    Greedy,
    /// By the best of many random constructions, each with a local search.
    Grasp,
    /// By repeating the local search.
    Ils,
    /// By ant colony optimisation.
    Aco,
}

/// The best run of a search.
pub(crate) struct Searched {
    pub best: Costed,
    pub greedy_cost: f64,
    pub is_cut_short: bool,
}

/// Every search starts from the greedy run, and so is no worse.
pub(crate) fn search_options(
    context: &Context<'_>,
    table: &OptionTable<'_>,
    method: SimulateMethod,
    seed: u64,
) -> Result<Searched> {
    let greedy = Choosing::greedy(table).construct()?;
    let mut state = SearchState::default();
    state.offer(greedy.clone());
    let stop = || context.is_over(Duration::from_millis(100));
    let local_search = |beta: f64| LocalSearch {
        table,
        beta,
        stop: &stop,
    };
    let generator = fastrand::Rng::with_seed(seed);
    let method: Option<Box<dyn Method<Costed>>> = match method {
        SimulateMethod::Grasp => Some(Box::new(Grasp {
            local_search: local_search(BETA),
            generator,
        })),
        SimulateMethod::Ils => Some(Box::new(Iterated {
            local_search: local_search(BETA_OF_ILS),
            generator,
        })),
        SimulateMethod::Aco => Some(Box::new(Colony::new(local_search(BETA), generator))),
        SimulateMethod::Plan | SimulateMethod::FlatOut | SimulateMethod::Greedy => None,
    };
    let has_time_limit = context.options.time_limit.is_some();
    let limits = Limits {
        precision: 1e-6 * greedy.cost,
        patience: Some(if has_time_limit { 10 * PATIENCE } else { PATIENCE }),
        stop: &stop,
        report: &|cost, _| context.report(&format!("choosing the driving: cost {:.5}", cost.unwrap_or_default())),
    };
    let work_left = if has_time_limit { u64::MAX } else { MOST_WORK };
    let ending = method.map(|method| state.run(&mut Budgeted { method, work_left }, &limits));
    Ok(Searched {
        greedy_cost: greedy.cost,
        best: state.best().cloned().unwrap_or(greedy),
        is_cut_short: ending == Some(Ending::CutShort),
    })
}

/// A method that finishes once it has done some work.
struct Budgeted<'a> {
    method: Box<dyn Method<Costed> + 'a>,
    work_left: u64,
}

impl Method<Costed> for Budgeted<'_> {
    fn step(&mut self, state: &SearchState<Costed>) -> Proposal<Costed> {
        let proposal = self.method.step(state);
        self.work_left = self.work_left.saturating_sub(proposal.work);
        if self.work_left == 0 { proposal.last() } else { proposal }
    }
}

struct Grasp<'a> {
    local_search: LocalSearch<'a>,
    generator: fastrand::Rng,
}

impl Method<Costed> for Grasp<'_> {
    fn step(&mut self, state: &SearchState<Costed>) -> Proposal<Costed> {
        let lottery = self.local_search.lottery(&mut self.generator);
        let start = match state.round {
            0 => state.best().cloned(),
            _ => Choosing::by_lottery(self.local_search.table, lottery).construct().ok(),
        };
        start.map_or(Proposal::of([]), |start| {
            self.local_search.improve(start, &mut self.generator)
        })
    }
}

/// The iterated local search, whose tuned perturbation is none.
struct Iterated<'a> {
    local_search: LocalSearch<'a>,
    generator: fastrand::Rng,
}

impl Method<Costed> for Iterated<'_> {
    fn step(&mut self, state: &SearchState<Costed>) -> Proposal<Costed> {
        let start = state.best().cloned();
        start.map_or(Proposal::of([]), |start| {
            self.local_search.improve(start, &mut self.generator)
        })
    }
}
