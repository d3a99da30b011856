//! The cheapest shifts of one train's legs, by dynamic programming along the train.

use crate::solvers::tension::WholeWindow;

/// The most seconds by which a leg moves at one time.
pub(super) const REACH: i64 = 12;
const SHIFT_COUNT: usize = 2 * REACH as usize + 1;
const ALL_SHIFTS: WholeWindow = WholeWindow::new(-REACH, REACH);

/// A cost for each shift within reach. It is infinite for a shift that is not allowed.
#[derive(Clone, Copy)]
pub(super) struct ShiftCosts {
    costs: [f32; SHIFT_COUNT],
}

/// One shift, with its cost.
struct PricedShift {
    shift: i64,
    cost: f32,
}

impl ShiftCosts {
    pub fn from_fn(mut cost_of: impl FnMut(i64) -> f32) -> Self {
        Self {
            costs: std::array::from_fn(|index| cost_of(index as i64 - REACH)),
        }
    }

    pub fn at(&self, shift: i64) -> f32 {
        self.costs[(shift + REACH) as usize]
    }

    /// The cheapest shift in a window, and the earliest among equals. Its cost is infinite if none is allowed.
    fn cheapest_in(&self, window: WholeWindow) -> PricedShift {
        let window = window.intersection(ALL_SHIFTS);
        let mut best = PricedShift {
            shift: -REACH,
            cost: f32::INFINITY,
        };
        if window.is_empty() {
            return best;
        }
        let costs = &self.costs[(window.low + REACH) as usize..=(window.high + REACH) as usize];
        for (shift, &cost) in (window.low..).zip(costs) {
            if cost < best.cost {
                best = PricedShift { shift, cost };
            }
        }
        best
    }

    /// The cheapest shift of a leg, if the next leg has `next_shift` and may shift by `dwell` more than this one.
    fn cheapest_before(&self, next_shift: i64, dwell: WholeWindow) -> PricedShift {
        self.cheapest_in(dwell.negated().shifted(next_shift))
    }
}

/// What the legs of one train cost at each shift, and how their shifts are bound to each other.
pub(super) struct ShiftProblem {
    pub legs: Vec<ShiftCosts>,
    /// For each dwell, by how much more the leg after it may shift than the leg before.
    pub dwells: Vec<WholeWindow>,
    /// By how much more the last leg may shift than the first.
    pub journey: WholeWindow,
}

/// A shift for each leg of a train, and the cost of them all.
pub(super) struct TrainShifts {
    pub shifts: Vec<i64>,
    pub cost: f32,
}

impl ShiftProblem {
    pub fn cost_of_staying(&self) -> f32 {
        self.legs.iter().map(|leg| leg.at(0)).sum()
    }

    /// The window on the journey seldom binds. Only where it does is each shift of the first leg tried in turn.
    pub fn solve(&self) -> TrainShifts {
        let free = self.cheapest(ALL_SHIFTS, ALL_SHIFTS);
        if self
            .journey
            .contains(free.shifts[free.shifts.len() - 1] - free.shifts[0])
        {
            return free;
        }
        (-REACH..=REACH)
            .filter(|&first| self.legs[0].at(first).is_finite())
            .map(|first| self.cheapest(WholeWindow::exactly(first), self.journey.shifted(first)))
            .min_by(|a, b| a.cost.total_cmp(&b.cost))
            .unwrap_or(free)
    }

    /// The cheapest shifts that keep the dwells, with those of the `first` and the `last` leg in these windows.
    fn cheapest(&self, first: WholeWindow, last: WholeWindow) -> TrainShifts {
        // For each shift of the leg that has been reached, the least cost of that leg and all before it.
        let mut total = ShiftCosts::from_fn(|shift| {
            if first.contains(shift) {
                self.legs[0].at(shift)
            } else {
                f32::INFINITY
            }
        });
        let mut totals_before_dwells = Vec::with_capacity(self.dwells.len());
        for (leg, &dwell) in self.legs[1..].iter().zip(&self.dwells) {
            totals_before_dwells.push(total);
            total = ShiftCosts::from_fn(|shift| {
                let cost = leg.at(shift);
                if cost.is_finite() {
                    cost + total.cheapest_before(shift, dwell).cost
                } else {
                    cost
                }
            });
        }

        let PricedShift { mut shift, cost } = total.cheapest_in(last);
        let mut shifts = vec![shift];
        for (total, &dwell) in totals_before_dwells.iter().zip(&self.dwells).rev() {
            shift = total.cheapest_before(shift, dwell).shift;
            shifts.push(shift);
        }
        shifts.reverse();
        TrainShifts { shifts, cost }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two legs, of which the first is cheapest 5 s earlier and the second, which cares twice as much, 5 s later.
    fn pulled_apart(dwell: WholeWindow, journey: WholeWindow) -> Vec<i64> {
        let problem = ShiftProblem {
            legs: vec![
                ShiftCosts::from_fn(|shift| (shift + 5).abs() as f32),
                ShiftCosts::from_fn(|shift| 2.0 * (shift - 5).abs() as f32),
            ],
            dwells: vec![dwell],
            journey,
        };
        problem.solve().shifts
    }

    #[test]
    fn the_leg_that_cares_less_gives_way_to_a_dwell_or_the_journey() {
        assert_eq!(pulled_apart(WholeWindow::ANY, WholeWindow::ANY), [-5, 5]);
        assert_eq!(pulled_apart(WholeWindow::new(-1, 4), WholeWindow::ANY), [1, 5]);
        assert_eq!(pulled_apart(WholeWindow::ANY, WholeWindow::new(-1, 3)), [2, 5]);
    }
}
