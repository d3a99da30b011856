//! Puts the times of a solution on their grids without a search.
//!
//! With the switches set, the earlier of two valid sets of times, event by event, is valid too, and so is the later.
//! There is therefore a latest valid set. Times that start no later than it, and are pushed later only as far as the
//! precedences ask, stay within it and so end up valid.

use super::{EventMilp, Precedence, Solution, TimeId};

/// Times that still move after this many passes over the precedences are given up on.
const PASSES: usize = 2000;
/// Two times that are closer than this, in seconds, are the same.
const TOLERANCE: f64 = 1e-6;

impl<T> EventMilp<T> {
    /// A solution with the same switches, and with times on their grids that keep every precedence and lie near its
    /// own. None if there are no such times. Any other column is left as it was.
    pub fn rounded(&self, solution: &Solution) -> Option<Solution> {
        let precedences = self.active_precedences(Some(solution));
        let latest = self.latest_times(&precedences)?;
        let start = |(index, &latest): (usize, &f64)| {
            let variable = self.event(TimeId(index));
            let wanted = variable.step.zip(self.time(TimeId(index), solution));
            let nearest = wanted.map_or(variable.window.low, |(step, time)| time - step / 2.0);
            variable.round_up(nearest.max(variable.window.low)).min(latest)
        };
        let mut times: Vec<f64> = latest.iter().enumerate().map(start).collect();
        settle(|| {
            let mut has_moved = false;
            for precedence in &precedences {
                let earliest = self
                    .event(precedence.later)
                    .round_up(times[precedence.earlier.0] + precedence.seconds);
                if earliest > times[precedence.later.0] + TOLERANCE {
                    times[precedence.later.0] = earliest;
                    has_moved = true;
                }
            }
            has_moved
        })?;

        let mut rounded = solution.clone();
        for (index, &time) in times.iter().enumerate() {
            let (column, value) = self.column_at(TimeId(index), time);
            if let Some(known) = rounded.values.get_mut(column.0) {
                *known = value;
            }
        }
        Some(rounded)
    }

    /// None if the precedences leave some event no time.
    fn latest_times(&self, precedences: &[&Precedence<T>]) -> Option<Vec<f64>> {
        let round_down = |event: TimeId, time: f64| -self.event(event).round_up(-time);
        let events = (0..self.times.len()).map(TimeId);
        let mut times: Vec<f64> = events
            .map(|event| round_down(event, self.event(event).window.high))
            .collect();
        let mut is_possible = true;
        settle(|| {
            let mut has_moved = false;
            for precedence in precedences.iter().rev() {
                let latest = round_down(precedence.earlier, times[precedence.later.0] - precedence.seconds);
                if latest < times[precedence.earlier.0] - TOLERANCE {
                    times[precedence.earlier.0] = latest;
                    has_moved = true;
                    is_possible &= latest >= self.event(precedence.earlier).window.low - TOLERANCE;
                }
            }
            has_moved && is_possible
        })?;
        is_possible.then_some(times)
    }
}

/// Repeats a pass until it moves nothing. None if that does not happen.
fn settle(mut pass: impl FnMut() -> bool) -> Option<()> {
    (0..PASSES).any(|_| !pass()).then_some(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Window;
    use crate::solvers::TimeVariable;

    /// Three departures on whole seconds from 0 to 10, each at least `gap` after the one before.
    fn rounded_times(gap: f64, wanted: [f64; 3]) -> Option<Vec<f64>> {
        let mut model = EventMilp::new();
        let window = Window::new(0.0, 10.0);
        let ids = wanted.map(|_| {
            model.add_event(
                String::new(),
                TimeVariable {
                    given: window,
                    window,
                    step: Some(1.0),
                },
            )
        });
        for &[earlier, later] in ids.array_windows() {
            model.precede(
                "",
                Precedence {
                    later,
                    earlier,
                    seconds: gap,
                    when: Vec::new(),
                    cause: (),
                },
            );
        }
        let rounded = model.rounded(&Solution {
            values: wanted.to_vec(),
            objective: 0.0,
            bound: 0.0,
        })?;
        ids.iter().map(|&id| model.time(id, &rounded)).collect()
    }

    #[test]
    fn times_go_to_the_nearest_point_that_the_precedences_allow() {
        assert_eq!(rounded_times(1.0, [1.4, 4.6, 8.2]), Some(vec![1.0, 5.0, 8.0]));
        assert_eq!(rounded_times(2.5, [1.0, 3.5, 6.0]), Some(vec![1.0, 4.0, 7.0]));
        assert_eq!(rounded_times(2.5, [5.0, 7.5, 10.0]), Some(vec![4.0, 7.0, 10.0]));
    }

    #[test]
    fn precedences_that_leave_no_grid_times_give_none() {
        assert_eq!(rounded_times(5.0, [0.0, 5.0, 10.0]), Some(vec![0.0, 5.0, 10.0]));
        assert_eq!(rounded_times(5.1, [0.0, 5.0, 10.0]), None);
    }
}
