//! Lagrangian relaxation (Luan 2019, section 4.4): each track has a price in each minute, and each train takes its
//! cheapest path alone.
//!
//! A time counts as the minute in which it lies, and a track is in use in a minute if it is held as that ends. Running
//! times are rounded down and occupations inwards, so every plan is a set of such paths, and the bound is a true one.

mod contests;
mod path;

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Shop;
use super::state::ShopState;
use contests::{Contest, contests};
use path::{Occupancy, PathSearch, PricedPath};

/// A price is cleared once no train has used its minute for this many rounds.
const IDLE_ROUNDS: u32 = 20;

#[derive(Clone, Copy, Default)]
struct Price {
    value: f64,
    idle_rounds: u32,
}

/// By minute, the prices of one contest that are above zero.
type Prices = BTreeMap<i64, Price>;

pub(crate) struct Relaxation<'a> {
    contests: Vec<Contest>,
    /// By contest.
    prices: Vec<Prices>,
    /// By train.
    searches: Vec<PathSearch<'a>>,
    cost_of_a_minute: f64,
    rounds: u32,
}

/// What the trains do under one set of prices.
pub(crate) struct Relaxed {
    /// What no plan costs less than.
    pub bound: f64,
    /// By train, its running time when nothing hinders it, over that of its path. None for one that has no cost.
    pub speeds: Vec<Option<f64>>,
}

impl<'a> Relaxation<'a> {
    /// None if the windows and links contradict each other.
    pub fn new(shop: &'a Shop) -> Option<Self> {
        let root = ShopState::new(shop)?;
        let contests = contests(&root);
        let mut occupancies = vec![Vec::new(); shop.jobs.len()];
        for (index, contest) in contests.iter().enumerate() {
            for &member in &contest.members {
                occupancies[shop.train_of(member.claim)].push(Occupancy { contest: index, member });
            }
        }
        let search = |(job, occupancies)| PathSearch::new(&root, job, occupancies);
        Some(Self {
            prices: vec![Prices::new(); contests.len()],
            contests,
            searches: shop.jobs.iter().zip(occupancies).map(search).collect(),
            cost_of_a_minute: 60.0 * shop.cost_of_a_second(),
            rounds: 0,
        })
    }

    /// The most pairs of a step and a minute that the path of any one train is chosen from.
    pub fn size(&self) -> usize {
        self.searches.iter().map(PathSearch::size).max().unwrap_or(0)
    }

    /// Finds the paths under the present prices, and then moves the prices by the overuse.
    pub fn round(&mut self) -> Relaxed {
        let paths: Vec<PricedPath> = self
            .searches
            .par_iter()
            .map(|search| search.cheapest(&self.prices))
            .collect();
        let income = |(contest, prices): (&Contest, &Prices)| {
            contest.capacity * prices.values().map(|price| price.value).sum::<f64>()
        };
        let income: f64 = self.contests.iter().zip(&self.prices).map(income).sum();
        self.move_prices(&paths);
        Relaxed {
            bound: paths.iter().map(|path| path.cost).sum::<f64>() - income,
            speeds: paths.iter().map(|path| path.speed).collect(),
        }
    }

    fn move_prices(&mut self, paths: &[PricedPath]) {
        self.rounds += 1;
        let step = self.cost_of_a_minute / f64::from(self.rounds);
        let mut users: Vec<BTreeMap<i64, f64>> = vec![BTreeMap::new(); self.contests.len()];
        for used in paths.iter().flat_map(|path| &path.uses) {
            for minute in used.minutes.clone() {
                *users[used.contest].entry(minute).or_default() += 1.0;
            }
        }
        for ((contest, prices), users) in self.contests.iter().zip(&mut self.prices).zip(users) {
            for (&minute, _) in users.iter().filter(|&(_, &count)| count > contest.capacity) {
                prices.entry(minute).or_default();
            }
            prices.retain(|minute, price| {
                let count = users.get(minute).copied().unwrap_or(0.0);
                price.value += step * (count - contest.capacity);
                price.idle_rounds = if count > 0.0 { 0 } else { price.idle_rounds + 1 };
                price.value > 0.0 && price.idle_rounds < IDLE_ROUNDS
            });
        }
    }
}

/// A minute in the units of a shop.
fn minute_of(shop: &Shop) -> i64 {
    (60.0 * shop.second) as i64
}
