//! Whole times with windows on their differences, at least convex cost of those differences.
//!
//! This LP is the dual of a least-cost flow, so its optimum is whole, and it needs no general solver. This file poses
//! the problem and finds times that keep the windows. [`flow`] makes such times optimal.

mod flow;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use flow::Flows;

/// Stands for no bound. It is small enough that a few such bounds can be added without overflow.
pub(crate) const OPEN: i64 = 1 << 60;

/// Whether a time or a bound is a real one, and not [`OPEN`] with some seconds added.
pub(crate) fn is_bounded(time: i64) -> bool {
    time.abs() < OPEN / 2
}

/// The whole numbers from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct WholeWindow {
    pub low: i64,
    pub high: i64,
}

impl WholeWindow {
    pub const ANY: Self = Self::new(-OPEN, OPEN);

    pub const fn new(low: i64, high: i64) -> Self {
        Self { low, high }
    }

    pub fn exactly(value: i64) -> Self {
        Self::new(value, value)
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn contains(self, value: i64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn intersection(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    pub fn shifted(self, by: i64) -> Self {
        Self::new(self.low + by, self.high + by)
    }

    pub fn negated(self) -> Self {
        Self::new(-self.high, -self.low)
    }
}

/// The time `to` less the time `from` lies in `window`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Difference {
    pub from: usize,
    pub to: usize,
    pub window: WholeWindow,
}

impl Difference {
    /// The value of the difference at some times.
    pub fn at(&self, times: &[i64]) -> i64 {
        times[self.to] - times[self.from]
    }

    pub fn holds(&self, times: &[i64]) -> bool {
        self.window.contains(self.at(times))
    }

    pub fn other_end(&self, end: usize) -> usize {
        self.from + self.to - end
    }

    /// The window that the difference leaves one of its ends, while the other end stays as it is in `times`.
    pub fn window_for(&self, end: usize, times: &[i64]) -> WholeWindow {
        if end == self.to {
            self.window.shifted(times[self.from])
        } else {
            self.window.negated().shifted(times[self.to])
        }
    }

    /// The same rule, written from the lower index to the higher.
    fn ascending(self) -> Self {
        if self.from <= self.to {
            return self;
        }
        Self {
            from: self.to,
            to: self.from,
            window: self.window.negated(),
        }
    }

    fn can_hold(&self) -> bool {
        if self.from == self.to {
            self.window.contains(0)
        } else {
            !self.window.is_empty()
        }
    }
}

/// A convex, piecewise linear cost of the time `to` less the time `from`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ConvexCost<'a> {
    pub from: usize,
    pub to: usize,
    /// The difference at which the first slope begins.
    pub first: i64,
    /// What each further second adds to the cost. The slopes never fall, and the first and the last go on for ever.
    pub slopes: &'a [i64],
}

/// The earliest and the latest that each time can be. Either set of times keeps every window.
pub(crate) struct ExtremeTimes {
    pub earliest: Vec<i64>,
    pub latest: Vec<i64>,
}

/// The way in which times are moved to make their differences hold.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Push {
    Later,
    Earlier,
}

/// The windows on some times and on their differences.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tension {
    /// The window of each time.
    pub windows: Vec<WholeWindow>,
    /// There is at most one difference between two times, and it runs from the lower index.
    pub differences: Vec<Difference>,
    /// For each time, the indices of the differences that it is an end of.
    incident: Vec<Vec<usize>>,
}

impl Tension {
    /// None if the differences between some two times contradict each other.
    pub fn new(windows: Vec<WholeWindow>, differences: impl Iterator<Item = Difference>) -> Option<Self> {
        let mut differences: Vec<Difference> = differences.map(Difference::ascending).collect();
        differences.sort_unstable();
        differences.dedup_by(|next, kept| {
            let is_parallel = next.from == kept.from && next.to == kept.to;
            if is_parallel {
                kept.window = kept.window.intersection(next.window);
            }
            is_parallel
        });
        if !differences.iter().all(Difference::can_hold) {
            return None;
        }
        differences.retain(|difference| difference.from != difference.to);

        let mut incident = vec![Vec::new(); windows.len()];
        for (index, difference) in differences.iter().enumerate() {
            incident[difference.from].push(index);
            incident[difference.to].push(index);
        }
        Some(Self {
            windows,
            differences,
            incident,
        })
    }

    /// The differences that a time is an end of.
    pub fn differences_at(&self, time: usize) -> impl Iterator<Item = &Difference> {
        self.incident[time].iter().map(|&index| &self.differences[index])
    }

    /// None if no times keep every window. Each time must be bounded both ways, by its window or through other times.
    pub fn extremes(&self) -> Option<ExtremeTimes> {
        if self.windows.iter().any(|window| window.is_empty()) {
            return None;
        }
        let lows = self.windows.iter().map(|window| window.low).collect();
        let highs = self.windows.iter().map(|window| window.high).collect();
        Some(ExtremeTimes {
            earliest: self.pushed(lows, Push::Later)?,
            latest: self.pushed(highs, Push::Earlier)?,
        })
    }

    /// Times that keep every window, near to some that may not.
    pub fn near(&self, times: &[i64]) -> Option<Vec<i64>> {
        let ExtremeTimes { earliest, latest } = self.extremes()?;
        let clamped = (0..times.len()).map(|index| times[index].min(latest[index]).max(earliest[index]));
        self.pushed(clamped.collect(), Push::Later)
    }

    /// Makes times that keep every window optimal. Says whether it got there before `stop`.
    pub fn minimise(&self, times: &mut [i64], costs: &[ConvexCost<'_>], stop: &dyn Fn() -> bool) -> bool {
        Flows::new(self, times, costs).balance(stop)
    }

    /// Moves times one way until every difference holds. None if a time leaves its window.
    fn pushed(&self, mut times: Vec<i64>, push: Push) -> Option<Vec<i64>> {
        let mut queue: VecDeque<usize> = match push {
            Push::Later => (0..times.len()).collect(),
            Push::Earlier => (0..times.len()).rev().collect(),
        };
        let mut is_queued = vec![true; times.len()];
        while let Some(time) = queue.pop_front() {
            is_queued[time] = false;
            if !is_bounded(times[time]) {
                continue;
            }
            for difference in self.differences_at(time) {
                let other = difference.other_end(time);
                let allowed = difference.window_for(other, &times);
                let moved = match push {
                    Push::Later => times[other].max(allowed.low),
                    Push::Earlier => times[other].min(allowed.high),
                };
                if moved == times[other] || !is_bounded(moved) {
                    continue;
                }
                if !self.windows[other].contains(moved) {
                    return None;
                }
                times[other] = moved;
                if !is_queued[other] {
                    is_queued[other] = true;
                    queue.push_back(other);
                }
            }
        }
        Some(times)
    }
}
