//! The MILP of one part of a shop, for which the steps of all other parts keep their times.
//!
//! A lag across the border may be missed by C, at a price of y·C + ρ·C²/2. HiGHS solves no MIQP, so the square is taken
//! on chords.

use std::collections::BTreeMap;

use super::Formulation;
use crate::model::Window;
use crate::solvers::shop::{Lag, Parts};
use crate::solvers::{Condition, Solution};

/// The seconds of a miss at which the chords meet. The last chord goes on without end.
const CHORD_ENDS: [f64; 6] = [0.0, 15.0, 60.0, 240.0, 960.0, 3840.0];
/// What an earlier step is worth, as a share of the cost of a second. It only breaks ties.
const HASTE: f64 = 1e-5;

/// The two steps of a lag across a border.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Crossing {
    from: usize,
    to: usize,
}

pub(crate) struct Border<'a> {
    pub parts: &'a Parts,
    /// The part that is solved.
    pub part: usize,
    /// By step, the time that its own part last gave it.
    pub times: &'a [i64],
    /// y, for a second.
    pub prices: &'a BTreeMap<Crossing, f64>,
    /// ρ, for a second squared.
    pub penalty: f64,
}

impl Border<'_> {
    pub(super) fn fixed_time(&self, step: usize) -> Option<i64> {
        (self.parts.of_step[step] != self.part).then(|| self.times[step])
    }

    pub(super) fn surrounds(&self, lag: Lag) -> bool {
        [lag.from, lag.to].iter().all(|&step| self.fixed_time(step).is_none())
    }
}

impl Formulation<'_> {
    /// Gives a time to each step of the part, and to the steps next to those.
    pub(super) fn add_steps_within_border(&mut self) {
        let Some(border) = self.border else { return };
        let shop = self.shop;
        let haste = HASTE * shop.cost_of_a_second();
        for step in (0..shop.steps.len()).filter(|&step| border.fixed_time(step).is_none()) {
            let time = self.time_of(step);
            let (column, _) = self.model.column_at(time, 0.0);
            self.model.milp.add_cost(column, haste);
            for &edge in shop.steps[step].edges_in.iter().chain(&shop.steps[step].edges_out) {
                self.time_of(shop.edges[edge].from);
                self.time_of(shop.edges[edge].to);
            }
        }
    }

    pub(super) fn add_priced_lag(&mut self, border: &Border<'_>, lag: Lag, when: &[Condition]) {
        let crossing = Crossing {
            from: lag.from,
            to: lag.to,
        };
        let price = border.prices.get(&crossing).copied().unwrap_or(0.0);
        let mut miss = Vec::new();
        for &[from, to] in CHORD_ENDS.array_windows() {
            let most = if CHORD_ENDS.ends_with(&[to]) {
                f64::INFINITY
            } else {
                to - from
            };
            miss.push(self.add_continuous(Window::new(0.0, most), price + border.penalty * from.midpoint(to)));
        }
        let later = self.time_of(lag.to);
        let earlier = self.time_of(lag.from);
        let seconds = self.seconds(lag.least);
        let relief = seconds - self.model.reach(later, earlier).low;
        self.model
            .add_row("border", &[(later, 1.0), (earlier, -1.0)], &miss, seconds, when, relief);
        self.misses.push((crossing, miss));
    }

    /// The seconds by which a solution misses each lag across the border.
    pub fn misses(&self, solution: &Solution) -> impl Iterator<Item = (Crossing, f64)> {
        self.misses
            .iter()
            .map(|(crossing, miss)| (*crossing, miss.iter().filter_map(|&chord| solution.get(chord)).sum()))
    }

    /// The time that a solution gives each step that has one.
    pub fn times(&self, solution: &Solution) -> impl Iterator<Item = (usize, i64)> {
        self.times.iter().filter_map(|(&step, &variable)| {
            Some((
                step,
                (self.model.time(variable, solution)? * self.shop.second).round() as i64,
            ))
        })
    }
}
