//! The papers' own methods of dispatching, to compare with the default search.
//!
//! A method only chooses. It takes a shop, and returns its own plan and perhaps a bound. No other method improves that
//! plan, and it is driven and checked as any other is.

mod decomposition;
mod genetic;
mod lagrangian;
mod milp;

use std::time::Instant;

use super::{Limits, Method, SearchState, solve_shop};
use crate::criteria::{DispatchMethod, DispatchRequest};
use crate::error::Result;
use crate::solvers::shop::{self, Shop, Solution};

/// What a method is given besides the shop.
#[derive(Clone, Copy)]
pub(crate) struct Brief<'a> {
    pub request: &'a DispatchRequest,
    pub limits: Limits<'a>,
    /// When the limits stop at the latest.
    pub deadline: Option<Instant>,
    /// What a plan really costs, if it can be driven.
    pub price: &'a (dyn Fn(&Solution) -> Option<f64> + Sync),
}

/// What a method has chosen.
#[derive(Clone)]
pub(crate) struct Chosen {
    pub plan: Option<Solution>,
    /// What no plan of the shop costs less than. It is infinite if there is shown to be none.
    pub bound: f64,
}

impl Chosen {
    const CONTRADICTION: Self = Self {
        plan: None,
        bound: f64::INFINITY,
    };

    fn without_bound(plan: Option<Solution>) -> Self {
        Self {
            plan,
            bound: f64::NEG_INFINITY,
        }
    }

    fn of(state: &SearchState<Solution>) -> Self {
        Self {
            plan: state.best().cloned(),
            bound: state.bound,
        }
    }
}

impl Brief<'_> {
    /// Solves a shop by the request's method. The methods that choose speeds need a shop that has its paces.
    ///
    /// Fails if the method cannot serve this shop.
    pub fn choose(&self, shop: &Shop) -> Result<Chosen> {
        let stop = self.limits.stop;
        Ok(match self.request.method {
            DispatchMethod::Search => Chosen::of(&solve_shop(shop, Vec::new(), &self.limits, self.deadline)),
            DispatchMethod::FirstCome | DispatchMethod::Timetable => {
                Chosen::without_bound(shop::in_order(shop, &[], stop))
            }
            DispatchMethod::Amcc => Chosen::without_bound(shop::amcc(shop, stop)),
            DispatchMethod::Lagrangian => lagrangian::choose(shop, self)?,
            DispatchMethod::Priority | DispatchMethod::Cooperative | DispatchMethod::Admm => {
                decomposition::choose(shop, self)?
            }
            DispatchMethod::Flow => milp::with_flows(shop, self),
            DispatchMethod::Genetic => genetic::choose(shop, self),
            DispatchMethod::Options | DispatchMethod::Piecewise => milp::with_paces(shop, self),
        })
    }

    /// Lets a method work until it is finished, or has found no better plan in so many rounds.
    fn run(&self, shop: &Shop, method: &mut dyn Method<Solution>, idle_rounds: Option<u64>) -> Chosen {
        let mut state = SearchState::default();
        state.run(
            method,
            &Limits {
                precision: shop.precision,
                patience: idle_rounds,
                ..self.limits
            },
        );
        Chosen::of(&state)
    }
}
