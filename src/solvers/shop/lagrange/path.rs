//! The cheapest path of one train under some prices, by dynamic programming over its steps and minutes.
//!
//! What a hold pays is the sum of the prices up to its end, less that up to its start. So each end is a cost of one step
//! or one edge.

use std::ops::Range;
use std::sync::Arc;

use super::contests::Member;
use super::{Prices, minute_of};
use crate::solvers::shop::state::ShopState;
use crate::solvers::shop::{Job, NEVER, Shop};

/// A train is followed for this many minutes past its unhindered end. Any later time counts as that one, and is free.
const FOLLOWED: i64 = 120;

#[derive(Clone, Copy)]
pub(super) struct Occupancy {
    pub contest: usize,
    pub member: Member,
}

pub(super) struct Use {
    pub contest: usize,
    pub minutes: Range<i64>,
}

pub(super) struct PricedPath {
    /// With the prices. It is infinite if there is no path.
    pub cost: f64,
    pub uses: Vec<Use>,
    /// The train's running time when nothing hinders it, over that of this path. None if it has no cost.
    pub speed: Option<f64>,
}

/// Where the train is before it is at a step in some minute.
#[derive(Clone, Copy)]
struct Origin {
    edge: usize,
    minute: i64,
}

/// For each minute from a step's first on, the cheapest way to be there then.
struct StepCosts {
    costs: Vec<f64>,
    origins: Vec<Option<Origin>>,
}

/// One end of a hold, as a cost on the minute of a step.
#[derive(Clone, Copy)]
struct Toll {
    occupancy: Occupancy,
    is_end: bool,
    /// The edge that has to be taken for the toll to be due. None if the step is enough.
    edge: Option<usize>,
}

pub(super) struct PathSearch<'a> {
    shop: &'a Shop,
    job: &'a Job,
    minute: i64,
    unhindered: Arc<[i64]>,
    last_minute: i64,
    occupancies: Vec<Occupancy>,
    /// By step of the train.
    tolls: Vec<Vec<Toll>>,
}

impl<'a> PathSearch<'a> {
    pub fn new(root: &ShopState<'a>, job: &'a Job, occupancies: Vec<Occupancy>) -> Self {
        let shop = root.shop;
        let minute = minute_of(shop);
        let mut tolls = vec![Vec::new(); job.steps.len()];
        for &occupancy in &occupancies {
            let Member { claim, hold } = occupancy.member;
            let edge = shop.claims[claim].edge;
            for (step, is_end, end_of_edge) in [
                (hold.enter, false, shop.edges[edge].from),
                (hold.leave, true, shop.edges[edge].to),
            ] {
                let edge = (job.has_forks() && step == end_of_edge).then_some(edge);
                tolls[step - job.steps.start].push(Toll {
                    occupancy,
                    is_end,
                    edge,
                });
            }
        }
        let times = root.unhindered[job.steps.clone()].iter();
        let end = times.filter(|&&time| time < NEVER).max().copied().unwrap_or(0);
        Self {
            shop,
            job,
            minute,
            unhindered: Arc::clone(&root.unhindered),
            last_minute: end / minute + FOLLOWED,
            occupancies,
            tolls,
        }
    }

    pub fn size(&self) -> usize {
        self.job.steps.clone().map(|step| self.minutes(step).count()).sum()
    }

    /// The minutes in which a step can be.
    fn minutes(&self, step: usize) -> Range<i64> {
        let [first, last] = [self.unhindered[step], self.shop.steps[step].latest]
            .map(|time| (time / self.minute).min(self.last_minute));
        first..last + 1
    }

    /// The first minute of a hold, or the one after its last, if its step is in some minute.
    fn bound_of(&self, occupancy: Occupancy, is_end: bool, minute: i64) -> i64 {
        let hold = occupancy.member.hold;
        let lead = hold.lead / self.minute;
        let bound = if is_end {
            minute + hold.release / self.minute
        } else {
            minute - lead
        };
        bound.min(self.last_minute - lead)
    }

    /// By minute of a step, the sum of its tolls for one `edge`, or of those for none.
    fn tolls_at(&self, step: usize, edge: Option<usize>, prices: &[Prices]) -> Vec<f64> {
        let mut sums = vec![0.0; self.minutes(step).count()];
        for toll in self.tolls[step - self.job.steps.start]
            .iter()
            .filter(|toll| toll.edge == edge)
        {
            let mut ahead = prices[toll.occupancy.contest].iter().peekable();
            if ahead.peek().is_none() {
                continue;
            }
            let mut paid = 0.0;
            for (minute, sum) in self.minutes(step).zip(&mut sums) {
                let bound = self.bound_of(toll.occupancy, toll.is_end, minute);
                while let Some((_, price)) = ahead.next_if(|&(&priced, _)| priced < bound) {
                    paid += price.value;
                }
                *sum += if toll.is_end { paid } else { -paid };
            }
        }
        sums
    }

    pub fn cheapest(&self, prices: &[Prices]) -> PricedPath {
        let mut table: Vec<StepCosts> = Vec::with_capacity(self.job.steps.len());
        for step in self.job.steps.clone() {
            let count = self.minutes(step).count();
            let mut here = StepCosts {
                costs: vec![
                    if step == self.job.steps.start {
                        0.0
                    } else {
                        f64::INFINITY
                    };
                    count
                ],
                origins: vec![None; count],
            };
            for &edge in &self.shop.steps[step].edges_in {
                self.arrive_by(
                    edge,
                    &table[self.shop.edges[edge].from - self.job.steps.start],
                    &mut here,
                    prices,
                );
            }
            let tolls = self.tolls_at(step, None, prices);
            for ((minute, cost), toll) in self.minutes(step).zip(&mut here.costs).zip(tolls) {
                *cost += toll + self.shop.steps[step].cost_at((minute * self.minute).max(self.unhindered[step]));
            }
            table.push(here);
        }
        self.trace_back(&table)
    }

    /// Lowers the costs at the end of an edge, wherever that edge is the cheaper way there. A train may wait on it.
    fn arrive_by(&self, edge: usize, before: &StepCosts, here: &mut StepCosts, prices: &[Prices]) {
        let lag = self.shop.edges[edge];
        let leaving = self.tolls_at(lag.from, Some(edge), prices);
        let arriving = self.tolls_at(lag.to, Some(edge), prices);
        let mut departures = self.minutes(lag.from).enumerate().peekable();
        let mut least = f64::INFINITY;
        let mut origin = None;
        for (index, minute) in self.minutes(lag.to).enumerate() {
            let is_in_time =
                |&(_, departure): &(usize, i64)| (departure + lag.least / self.minute).min(self.last_minute) <= minute;
            while let Some((place, departure)) = departures.next_if(is_in_time) {
                if before.costs[place] + leaving[place] < least {
                    least = before.costs[place] + leaving[place];
                    origin = Some(Origin {
                        edge,
                        minute: departure,
                    });
                }
            }
            if least + arriving[index] < here.costs[index] {
                here.costs[index] = least + arriving[index];
                here.origins[index] = origin;
            }
        }
    }

    fn trace_back(&self, table: &[StepCosts]) -> PricedPath {
        let first_step = self.job.steps.start;
        let mut step = self.job.steps.end - 1;
        let at_exit = table[step - first_step].costs.iter().zip(self.minutes(step));
        let Some((&cost, mut minute)) = at_exit
            .min_by(|(a, _), (b, _)| a.total_cmp(b))
            .filter(|(cost, _)| cost.is_finite())
        else {
            return PricedPath {
                cost: f64::INFINITY,
                uses: Vec::new(),
                speed: None,
            };
        };

        let mut minutes = vec![None; table.len()];
        let mut is_taken = vec![false; self.job.edges.len()];
        loop {
            minutes[step - first_step] = Some(minute);
            let Some(origin) = table[step - first_step].origins[(minute - self.minutes(step).start) as usize] else {
                break;
            };
            is_taken[origin.edge - self.job.edges.start] = true;
            step = self.shop.edges[origin.edge].from;
            minute = origin.minute;
        }

        let used = |&occupancy: &Occupancy| {
            let Member { claim, hold } = occupancy.member;
            let start = self.bound_of(occupancy, false, minutes[hold.enter - first_step]?);
            let end = self.bound_of(occupancy, true, minutes[hold.leave - first_step]?);
            is_taken[self.shop.claims[claim].edge - self.job.edges.start].then_some(Use {
                contest: occupancy.contest,
                minutes: start..end,
            })
        };
        PricedPath {
            cost,
            uses: self.occupancies.iter().filter_map(used).collect(),
            speed: self.speed(&minutes),
        }
    }

    /// `minutes` has that of each step on the path.
    fn speed(&self, minutes: &[Option<i64>]) -> Option<f64> {
        let on_path = |&step: &usize| Some((step, minutes[step - self.job.steps.start]?));
        let (last, arrival) = self.job.costly.iter().rev().find_map(on_path)?;
        let entries = self.job.claims.iter().map(|&claim| self.shop.claims[claim].enter);
        let start = self.minutes(entries.min().unwrap_or(last).min(last)).start;
        Some((1 + self.minutes(last).start - start) as f64 / (1 + arrival - start) as f64)
    }
}
