//! Whole times with windows on their differences, at least convex cost of those differences.
//!
//! This LP is the dual of a least-cost flow, so its optimum is whole, and it needs no general solver. Each arc has a
//! flow between the slopes of its cost on either side of its present difference. Where the flows at a time do not
//! balance, the rest is sent to a time that lacks it or that is at its window's end. Where there is no way, all the
//! times that were reached move by one, which lowers the cost. The work stays near each
//! imbalance, and no time moves that need not.

use std::collections::VecDeque;

/// Stands for no bound.
pub(crate) const OPEN: i64 = 1 << 60;

/// The time `to` less the time `from` is from `low` to `high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Difference {
    pub from: usize,
    pub to: usize,
    pub low: i64,
    pub high: i64,
}

/// A cost on a difference: `slopes` are those from `first` to one more, and so on. They never fall, and the first and
/// the last go on for ever.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Convex<'a> {
    pub from: usize,
    pub to: usize,
    pub first: i64,
    pub slopes: &'a [i64],
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Tension {
    /// By time, its earliest and latest.
    pub windows: Vec<(i64, i64)>,
    /// At most one between two times, from the lower index.
    pub differences: Vec<Difference>,
    /// By time, the differences that it is an end of.
    pub around: Vec<Vec<usize>>,
}

impl Tension {
    /// None if two differences between the same times contradict each other.
    pub fn new(windows: Vec<(i64, i64)>, differences: impl Iterator<Item = Difference>) -> Option<Self> {
        let ascending = |own: Difference| {
            if own.from <= own.to {
                own
            } else {
                Difference {
                    from: own.to,
                    to: own.from,
                    low: -own.high,
                    high: -own.low,
                }
            }
        };
        let mut differences: Vec<Difference> = differences.map(ascending).collect();
        differences.sort_unstable();
        differences.dedup_by(|next, kept| {
            (next.from, next.to) == (kept.from, kept.to)
                && (
                    (kept.low, kept.high) = (kept.low.max(next.low), kept.high.min(next.high)),
                    true,
                )
                    .1
        });
        let is_sound = differences
            .iter()
            .all(|own| own.low <= own.high && (own.from != own.to || (own.low..=own.high).contains(&0)));
        differences.retain(|own| own.from != own.to);
        let mut around = vec![Vec::new(); windows.len()];
        differences
            .iter()
            .enumerate()
            .for_each(|(index, own)| [own.from, own.to].into_iter().for_each(|end| around[end].push(index)));
        is_sound.then_some(Self {
            windows,
            differences,
            around,
        })
    }

    /// The window that one difference leaves an end of it, with the other end as it is in `times`.
    pub fn leaves(&self, difference: usize, end: usize, times: &[i64]) -> (usize, (i64, i64)) {
        let own = &self.differences[difference];
        match end == own.to {
            true => (own.from, (times[own.from] + own.low, times[own.from] + own.high)),
            false => (own.to, (times[own.to] - own.high, times[own.to] - own.low)),
        }
    }

    /// Moves times later, or earlier for a negative `sign`, until every difference holds. None if one leaves its window.
    fn pushed(&self, mut times: Vec<i64>, sign: i64) -> Option<Vec<i64>> {
        let (mut queue, mut is_queued): (VecDeque<usize>, _) = ((0..times.len()).collect(), vec![true; times.len()]);
        if sign < 0 {
            queue.make_contiguous().reverse();
        }
        while let Some(time) = queue.pop_front() {
            is_queued[time] = false;
            for &index in self.around[time]
                .iter()
                .filter(|_| times[time].abs() < OPEN / 2)
                .collect::<Vec<_>>()
            {
                let other = self.differences[index].from + self.differences[index].to - time;
                let (low, high) = self.leaves(index, other, &times).1;
                let bound = if sign > 0 { low } else { high };
                if sign * (bound - times[other]) > 0 && bound.abs() < OPEN / 2 {
                    (self.windows[other].0..=self.windows[other].1)
                        .contains(&bound)
                        .then_some(())?;
                    times[other] = bound;
                    queue.extend((!std::mem::replace(&mut is_queued[other], true)).then_some(other));
                }
            }
        }
        Some(times)
    }

    /// The earliest and the latest that each time can be. None if there are no times that keep every window. Each time
    /// must be bounded both ways, by its window or through others.
    pub fn range(&self) -> Option<[Vec<i64>; 2]> {
        self.windows.iter().all(|own| own.0 <= own.1).then_some(())?;
        let (earliest, latest) = self.windows.iter().copied().unzip();
        Some([self.pushed(earliest, 1)?, self.pushed(latest, -1)?])
    }

    /// Times that keep every window, near to some that may not.
    pub fn near(&self, times: &[i64]) -> Option<Vec<i64>> {
        let [earliest, latest] = self.range()?;
        self.pushed(
            (0..times.len())
                .map(|index| times[index].min(latest[index]).max(earliest[index]))
                .collect(),
            1,
        )
    }

    /// Makes times that keep every window optimal. Says whether it got there before `stop`.
    pub fn minimise(&self, times: &mut [i64], costs: &[Convex<'_>], stop: &dyn Fn() -> bool) -> bool {
        let mut flows = Flows::new(self, times, costs);
        (0..flows.times.len()).all(|time| {
            while flows.excess[time] != 0 && !(flows.round.is_multiple_of(1024) && stop()) {
                flows.relieve(time);
            }
            flows.excess[time] == 0
        })
    }
}

#[derive(Clone, Copy)]
struct Arc<'a> {
    difference: Difference,
    first: i64,
    slopes: &'a [i64],
    flow: i64,
}

struct Flows<'a> {
    windows: &'a [(i64, i64)],
    times: &'a mut [i64],
    arcs: Vec<Arc<'a>>,
    around: Vec<Vec<usize>>,
    /// By time, what making it later would cost at the present flows.
    excess: Vec<i64>,
    /// By time, the part of that which the end of its window takes.
    held: Vec<i64>,
    /// By time, the round in which it was last reached, and by which arc.
    reached: Vec<(u64, usize)>,
    round: u64,
    found: Vec<usize>,
}

impl<'a> Flows<'a> {
    fn new(tension: &'a Tension, times: &'a mut [i64], costs: &[Convex<'a>]) -> Self {
        let (count, mut around) = (times.len(), tension.around.clone());
        let mut arcs: Vec<Arc<'a>> = tension
            .differences
            .iter()
            .map(|&difference| Arc {
                difference,
                first: 0,
                slopes: &[0],
                flow: 0,
            })
            .collect();
        let mut excess = vec![0; count];
        for &Convex {
            from,
            to,
            first,
            slopes,
        } in costs.iter().filter(|own| own.from != own.to)
        {
            let mut arc = Arc {
                difference: Difference {
                    from,
                    to,
                    low: -OPEN,
                    high: OPEN,
                },
                first,
                slopes,
                flow: 0,
            };
            let (below, above) = arc.limits(times);
            arc.flow = 0.clamp(below, above);
            (excess[to], excess[from]) = (excess[to] + arc.flow, excess[from] - arc.flow);
            [from, to].into_iter().for_each(|end| around[end].push(arcs.len()));
            arcs.push(arc);
        }
        let (held, reached) = (vec![0; count], vec![(0, 0); count]);
        Self {
            windows: &tension.windows,
            times,
            arcs,
            around,
            excess,
            held,
            reached,
            round: 1,
            found: Vec::new(),
        }
    }

    /// How much excess of a sign can go from an end of an arc to the other.
    fn room(&self, arc: usize, end: usize, sign: i64) -> i64 {
        let arc = &self.arcs[arc];
        let (below, above) = arc.limits(self.times);
        if (end == arc.difference.to) == (sign > 0) {
            arc.flow - below
        } else {
            above - arc.flow
        }
    }

    /// How much excess of a sign the window of a time can take.
    fn ground(&self, time: usize, sign: i64) -> i64 {
        let end = if sign > 0 {
            self.windows[time].0
        } else {
            self.windows[time].1
        };
        if self.times[time] == end {
            OPEN
        } else {
            (-sign * self.held[time]).max(0)
        }
    }

    /// Sends some of a time's excess away or, if it cannot, moves the times that hold it.
    fn relieve(&mut self, start: usize) {
        let sign = self.excess[start].signum();
        self.round += 1;
        self.found.clear();
        self.found.push(start);
        self.reached[start].0 = self.round;
        let mut next = 0;
        while let Some(&time) = self.found.get(next) {
            if sign * self.excess[time] < 0 || self.ground(time, sign) > 0 {
                return self.send(start, time, sign);
            }
            for &arc in &self.around[time] {
                let other = self.arcs[arc].difference.from + self.arcs[arc].difference.to - time;
                if self.reached[other].0 != self.round && self.room(arc, time, sign) > 0 {
                    self.reached[other] = (self.round, arc);
                    self.found.push(other);
                }
            }
            next += 1;
        }
        self.found.iter().for_each(|&time| self.times[time] -= sign);
    }

    fn send(&mut self, start: usize, end: usize, sign: i64) {
        let back = |this: &Self, time: usize| {
            let arc = this.reached[time].1;
            (
                arc,
                this.arcs[arc].difference.from + this.arcs[arc].difference.to - time,
            )
        };
        let lack = -sign * self.excess[end];
        let (mut amount, mut time) = (
            self.excess[start]
                .abs()
                .min(if lack > 0 { lack } else { self.ground(end, sign) }),
            end,
        );
        while time != start {
            let (arc, before) = back(self, time);
            (amount, time) = (amount.min(self.room(arc, before, sign)), before);
        }
        time = end;
        while time != start {
            let (arc, before) = back(self, time);
            self.arcs[arc].flow += if time == self.arcs[arc].difference.to {
                sign * amount
            } else {
                -sign * amount
            };
            time = before;
        }
        self.excess[start] -= sign * amount;
        *if lack > 0 {
            &mut self.excess[end]
        } else {
            &mut self.held[end]
        } += sign * amount;
    }
}

impl Arc<'_> {
    /// The slopes of its cost below and above its present difference.
    fn limits(&self, times: &[i64]) -> (i64, i64) {
        let now = times[self.difference.to] - times[self.difference.from];
        let slope = |at: i64| self.slopes[(at - self.first).clamp(0, self.slopes.len() as i64 - 1) as usize];
        (
            if now <= self.difference.low {
                -OPEN
            } else {
                slope(now - 1)
            },
            if now >= self.difference.high { OPEN } else { slope(now) },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Window;
    use crate::solvers::{Effort, Milp, Session, Solved};

    #[test]
    fn the_optimum_is_that_of_the_lp() {
        let mut solved = 0;
        for seed in 0..200 {
            let random = &mut fastrand::Rng::with_seed(seed);
            let windows: Vec<(i64, i64)> = (0..12).map(|_| (random.i64(-12..0), random.i64(0..12))).collect();
            let mut ends = || {
                [
                    random.usize(..12),
                    random.usize(..12),
                    random.usize(..14),
                    random.usize(..9),
                ]
            };
            let differences: Vec<Difference> = (0..14)
                .map(|_| ends())
                .map(|[from, to, low, width]| Difference {
                    from,
                    to,
                    low: low as i64 - 11,
                    high: (low + width) as i64 - 3,
                })
                .collect();
            let curves: Vec<([usize; 4], Vec<i64>)> = (0..16)
                .map(|_| ends())
                .map(|own| (own, (0..4).map(|step| step * own[3] as i64 - 9).collect()))
                .collect();
            let costs: Vec<Convex<'_>> = curves
                .iter()
                .map(|(own, slopes)| Convex {
                    from: own[0],
                    to: own[1],
                    first: own[2] as i64 - 8,
                    slopes,
                })
                .collect();
            let lines = |cost: &Convex<'_>| -> Vec<(i64, i64)> {
                (0..4)
                    .map(|step| {
                        (
                            cost.slopes[..step].iter().sum::<i64>() - cost.slopes[step] * (cost.first + step as i64),
                            cost.slopes[step],
                        )
                    })
                    .collect()
            };

            let mut lp = Milp::default();
            let columns: Vec<_> = windows
                .iter()
                .map(|own| lp.add_column(String::new(), Window::new(own.0 as f64, own.1 as f64), 0.0, false))
                .collect();
            differences.iter().for_each(|own| {
                lp.add_row(
                    "",
                    Window::new(own.low as f64, own.high as f64),
                    [(columns[own.to], 1.0), (columns[own.from], -1.0)],
                )
            });
            for cost in &costs {
                let value = lp.add_column(String::new(), Window::ANY, 1.0, false);
                for (level, slope) in lines(cost).into_iter().map(|own| (own.0 as f64, own.1 as f64)) {
                    lp.add_row(
                        "",
                        Window::at_least(level),
                        [(value, 1.0), (columns[cost.to], -slope), (columns[cost.from], slope)],
                    );
                }
            }
            let expected = match lp.solve(
                &mut Session::default(),
                |_, window, _| (window, false),
                &[],
                Effort {
                    gap: 0.0,
                    nodes: 0,
                    stop: &|| false,
                },
            ) {
                Solved::Found(own) => Some(own.objective.round() as i64),
                Solved::Infeasible | Solved::Unknown => None,
            };

            let found = Tension::new(windows, differences.iter().copied()).and_then(|tension| {
                let mut times = tension.near(&[0; 12])?;
                assert!(tension.minimise(&mut times, &costs, &|| false));
                assert!(
                    differences
                        .iter()
                        .all(|own| (own.low..=own.high).contains(&(times[own.to] - times[own.from])))
                );
                costs
                    .iter()
                    .map(|own| {
                        lines(own)
                            .iter()
                            .map(|line| line.0 + line.1 * (times[own.to] - times[own.from]))
                            .max()
                    })
                    .sum()
            });
            assert_eq!(found, expected, "seed {seed}");
            solved += usize::from(found.is_some());
        }
        assert!((50..200).contains(&solved), "{solved}");
    }
}
