//! Times that roughly keep a program's rows, to start it from.
//!
//! Where a train must lose much time before a mark, the problem is concave in that part, and Newton's method does not
//! find its way there from a run at an even speed.

use std::collections::BTreeMap;

use super::plain::MarkTime;
use super::program::Restart;
use super::{Program, Row, Term, WeightedTerm};
use crate::model::Window;

/// How often the times are projected on every row.
const SWEEPS: usize = 300;
/// The share by which the time between two marks is kept above the least.
const ROOM: f64 = 0.05;

impl Program {
    /// The same program unsolved, on finer meshes.
    pub(super) fn restarted(&self, restart: Restart) -> Self {
        let times = match restart {
            Restart::FollowingRows | Restart::Leniently => self.times_near_rows(),
            Restart::FromSameRuns => BTreeMap::new(),
        };
        let mut again = self.clone();
        again.is_lenient = restart == Restart::Leniently;
        again.multipliers.clear();
        let mut targets = vec![Vec::new(); self.drafts.len()];
        for (term, time) in times {
            match term {
                Term::Clock(clock) => again.clocks[clock].value = time,
                Term::Elapsed { leg, mark } => targets[leg].push(MarkTime { mark, time }),
            }
        }
        for (draft, targets) in again.drafts.iter_mut().zip(&targets) {
            draft.restart(targets);
        }
        for clock in &mut again.clocks {
            clock.value = clock.window.clamp(clock.value);
        }
        again
    }

    /// The time of each term, by projecting on each row and each least running time in turn.
    fn times_near_rows(&self) -> BTreeMap<Term, f64> {
        let in_rows = self
            .rows
            .iter()
            .flat_map(|row| &row.terms)
            .map(|weighted| weighted.term);
        let arrivals = self.drafts.iter().enumerate().map(|(leg, draft)| Term::Elapsed {
            leg,
            mark: draft.leg.course.last_mark(),
        });
        let mut times: BTreeMap<Term, f64> = in_rows.chain(arrivals).map(|term| (term, self.value(term))).collect();

        let mut rows = self.rows.clone();
        let mut previous = None;
        for &term in times.keys() {
            rows.push(self.implied_row(term, previous));
            previous = Some(term);
        }
        for _ in 0..SWEEPS {
            for row in &rows {
                project(&mut times, row);
            }
        }
        times
    }

    /// The window of a clock, or the least time to a mark: from the `previous` term if that is a mark of the same leg,
    /// and otherwise from the leg's start.
    fn implied_row(&self, term: Term, previous: Option<Term>) -> Row {
        let mut terms = Vec::new();
        let window = match term {
            Term::Clock(clock) => self.clocks[clock].window,
            Term::Elapsed { leg, mark } => {
                let mut from = 0;
                if let Some(
                    earlier @ Term::Elapsed {
                        leg: earlier_leg,
                        mark: earlier_mark,
                    },
                ) = previous
                    && earlier_leg == leg
                {
                    from = earlier_mark;
                    terms.push(WeightedTerm {
                        term: earlier,
                        factor: -1.0,
                    });
                }
                let fastest = &self.drafts[leg].leg.fastest;
                Window::at_least((1.0 + ROOM) * (fastest[mark] - fastest[from]))
            }
        };
        terms.push(WeightedTerm { term, factor: 1.0 });
        Row { terms, window }
    }
}

/// Moves the times as little as makes them keep a row.
fn project(times: &mut BTreeMap<Term, f64>, row: &Row) {
    let sum: f64 = row
        .terms
        .iter()
        .map(|weighted| weighted.factor * times[&weighted.term])
        .sum();
    let squared_factors: f64 = row.terms.iter().map(|weighted| weighted.factor * weighted.factor).sum();
    let step = (row.window.clamp(sum) - sum) / squared_factors;
    for weighted in &row.terms {
        if let Some(time) = times.get_mut(&weighted.term) {
            *time += step * weighted.factor;
        }
    }
}
