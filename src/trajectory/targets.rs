//! Times that roughly keep a program's rows, to start it from.
//!
//! Where a train must lose much time before a mark, the problem is concave in that part, and Newton's method does not
//! find its way there from a run at an even speed.

use std::collections::BTreeMap;

use super::program::{Program, Row, Term};
use crate::model::Window;

const SWEEPS: usize = 300;
/// The share by which the time between two marks is kept above the least.
const ROOM: f64 = 0.05;

impl Program {
    /// The same program unsolved, on finer meshes, from runs that either follow its rows or keep an even speed.
    pub(super) fn restarted(&self, follows_rows: bool) -> Self {
        let (mut again, targets) = (
            self.clone(),
            if follows_rows { self.targets() } else { BTreeMap::new() },
        );
        for (leg, draft) in again.drafts.iter_mut().enumerate() {
            let own = targets.range(Term::Elapsed(leg, 0)..Term::Elapsed(leg + 1, 0));
            let marks = own.filter_map(|(term, &time)| {
                if let Term::Elapsed(_, mark) = *term {
                    Some((mark, time))
                } else {
                    None
                }
            });
            draft.restart(&marks.collect::<Vec<(usize, f64)>>());
        }
        for (index, clock) in again.clocks.iter_mut().enumerate() {
            clock.1 = clock
                .0
                .clamp(targets.get(&Term::Clock(index)).copied().unwrap_or(clock.1));
        }
        again.multipliers.clear();
        again
    }

    /// The time of each term, by projecting on each row and each least running time in turn.
    fn targets(&self) -> BTreeMap<Term, f64> {
        let ends = self
            .drafts
            .iter()
            .enumerate()
            .map(|(leg, draft)| Term::Elapsed(leg, draft.leg.course.last_mark()));
        let terms = self.rows.iter().flat_map(|row| &row.terms).map(|own| own.0).chain(ends);
        let mut times: BTreeMap<Term, f64> = terms.map(|term| (term, self.value(term))).collect();
        let (mut rows, mut before) = (self.rows.clone(), None);
        for &term in times.keys() {
            let (earlier, window) = match (term, before.replace(term)) {
                (Term::Clock(clock), _) => (None, self.clocks[clock].0),
                (Term::Elapsed(leg, mark), earlier) => {
                    let from = earlier.and_then(|own| match own {
                        Term::Elapsed(other, from) if other == leg => Some(from),
                        _ => None,
                    });
                    let fastest = &self.drafts[leg].leg.fastest;
                    let least = (1.0 + ROOM) * (fastest[mark] - fastest[from.unwrap_or(0)]);
                    (
                        from.map(|from| (Term::Elapsed(leg, from), -1.0)),
                        Window::at_least(least),
                    )
                }
            };
            rows.push(Row {
                terms: earlier.into_iter().chain([(term, 1.0)]).collect(),
                window,
            });
        }
        for row in rows.iter().cycle().take(SWEEPS * rows.len()) {
            let sum: f64 = row.terms.iter().map(|(term, factor)| factor * times[term]).sum();
            let step = (row.window.clamp(sum) - sum) / row.terms.iter().map(|own| own.1 * own.1).sum::<f64>();
            for (term, factor) in &row.terms {
                times.entry(*term).and_modify(|time| *time += step * factor);
            }
        }
        times
    }
}
