//! The most seconds in which paired trains accelerate and brake together, as a MILP (Das Gupta 2016, chapter 4).
//!
//! With g from the one train's departure to the other's arrival, and α and β for how long they accelerate and brake,
//! the overlap is the least of α, β, g and α + β − g, or else none. One switch for each pair says which.

use std::collections::HashMap;
use std::sync::Arc;

use super::Timetable;
use super::pairs::{Pair, phases};
use crate::model::Window;
use crate::solvers::tension::{Convex, OPEN, Tension};
use crate::solvers::{Column, Condition, Effort, EventMilp, Session, Solved, TimeId as EventId, TimeVariable as Event};

/// The most pairs that the MILP takes.
pub(super) const MOST_PAIRS: usize = 1_500;

#[derive(Clone, Copy, Debug)]
pub(super) struct Overlap {
    /// The accelerating leg, and the braking one.
    legs: [usize; 2],
    /// What g is more than the time from the one's departure to the other's.
    offset: i64,
    phases: [i64; 2],
}

impl Overlap {
    pub fn of(timetable: &Timetable, pairs: &[Pair]) -> Vec<Self> {
        let mut known = HashMap::new();
        let mut of = |leg: usize| {
            *known
                .entry(Arc::as_ptr(&timetable.drives[leg]))
                .or_insert_with(|| phases(&timetable.drives[leg]))
        };
        let overlap = |pair: &Pair| Self {
            legs: [pair.accelerating, pair.braking],
            offset: timetable.drives[pair.braking].run.time().round() as i64 + pair.shift,
            phases: [of(pair.accelerating)[0], of(pair.braking)[1]],
        };
        pairs.iter().map(overlap).collect()
    }

    /// Negative where the two miss each other.
    fn at(&self, g: i64) -> i64 {
        let [alpha, beta] = self.phases;
        alpha.min(beta).min(g).min(alpha + beta - g)
    }

    pub fn seconds(&self, departures: &[i64]) -> i64 {
        self.at(departures[self.legs[1]] - departures[self.legs[0]] + self.offset)
            .max(0)
    }
}

/// Departures with the most overlap that is found, starting from some; and what no overlap is above.
pub(super) fn most_overlap(
    tension: &Tension,
    start: Vec<i64>,
    overlaps: &[Overlap],
    effort: Effort<'_>,
) -> (Vec<i64>, i64) {
    let total = |times: &[i64]| overlaps.iter().map(|own| own.seconds(times)).sum::<i64>();
    let plain_bound = overlaps.iter().map(|own| own.phases[0].min(own.phases[1])).sum();
    let start = with_switches(tension, start.clone(), overlaps, |index| {
        overlaps[index].seconds(&start) > 0
    });
    let Some((network, switches)) = formulate(tension, overlaps) else {
        return (start, plain_bound);
    };
    let known: Vec<(Column, f64)> = switches
        .iter()
        .zip(overlaps)
        .map(|(&switch, own)| (switch, f64::from(own.seconds(&start) > 0)))
        .collect();
    let Solved::Found(solution) = network.milp.solve(
        &mut Session::default(),
        |_, window, is_whole| (window, is_whole),
        &known,
        effort,
    ) else {
        return (start, plain_bound);
    };
    let found = with_switches(tension, start.clone(), overlaps, |index| {
        solution.get(switches[index]) > Some(0.5)
    });
    (
        if total(&found) >= total(&start) { found } else { start },
        plain_bound.min((1e-3 - solution.bound).floor() as i64),
    )
}

/// With the switches set, the rest is an LP whose optimum is whole.
fn with_switches(
    tension: &Tension,
    mut times: Vec<i64>,
    overlaps: &[Overlap],
    is_on: impl Fn(usize) -> bool,
) -> Vec<i64> {
    let slopes = |own: &Overlap| {
        (-1..=own.phases[0] + own.phases[1])
            .map(|g| own.at(g) - own.at(g + 1))
            .collect()
    };
    let chosen: Vec<(&Overlap, Vec<i64>)> = overlaps
        .iter()
        .enumerate()
        .filter(|own| is_on(own.0))
        .map(|own| (own.1, slopes(own.1)))
        .collect();
    let costs: Vec<Convex<'_>> = chosen
        .iter()
        .map(|(own, slopes)| Convex {
            from: own.legs[0],
            to: own.legs[1],
            first: -1 - own.offset,
            slopes,
        })
        .collect();
    tension.minimise(&mut times, &costs, &|| false);
    times
}

fn formulate(tension: &Tension, overlaps: &[Overlap]) -> Option<(EventMilp<()>, Vec<Column>)> {
    let ([earliest, latest], mut network) = (tension.range()?, EventMilp::new());
    for window in earliest
        .iter()
        .zip(&latest)
        .map(|own| Window::new(*own.0 as f64, *own.1 as f64))
    {
        network.add_event(
            String::new(),
            Event {
                given: window,
                window,
                step: None,
            },
        );
    }
    for own in &tension.differences {
        for (sign, least) in [(1.0, own.low), (-1.0, -own.high)]
            .into_iter()
            .filter(|own| own.1 > -OPEN / 2)
        {
            network.add_row(
                "window",
                &[(EventId(own.to), sign), (EventId(own.from), -sign)],
                None,
                least as f64,
                &[],
                0.0,
            );
        }
    }
    let mut switches = Vec::new();
    for own in overlaps {
        let ([taker, giver], [alpha, beta], offset) = (
            own.legs.map(EventId),
            own.phases.map(|own| own as f64),
            own.offset as f64,
        );
        let (switch, g) = (
            network.add_switch(String::new(), 0.0),
            network.reach(giver, taker).shifted(offset),
        );
        // Its column is the overlap, negated.
        let (lack, when) = (
            network
                .milp
                .add_column(String::new(), Window::new(-alpha.min(beta), 0.0), 1.0, false),
            [Condition::on(switch)],
        );
        network.add_row("none", &[], Some(lack), 0.0, &[Condition::off(switch)], alpha.min(beta));
        network.add_row(
            "early",
            &[(giver, 1.0), (taker, -1.0)],
            Some(lack),
            -offset,
            &when,
            (-g.low).max(0.0),
        );
        network.add_row(
            "late",
            &[(giver, -1.0), (taker, 1.0)],
            Some(lack),
            offset - alpha - beta,
            &when,
            (g.high - alpha - beta).max(0.0),
        );
        switches.push(switch);
    }
    Some((network, switches))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solvers::tension::Difference;

    const EFFORT: Effort<'static> = Effort {
        gap: 0.5,
        nodes: 100_000,
        stop: &|| false,
    };

    #[test]
    fn the_rows_and_the_closed_form_give_the_worked_overlaps() {
        for (g, expected) in [-5, 0, 10, 15, 18, 20, 30, 35, 40]
            .into_iter()
            .zip([0, 0, 10, 15, 15, 15, 5, 0, 0])
        {
            let (overlap, times) = (
                Overlap {
                    legs: [0, 1],
                    offset: 100,
                    phases: [20, 15],
                },
                vec![500, 400 + g],
            );
            let tension = Tension::new(times.iter().map(|&own| (own, own)).collect(), std::iter::empty()).unwrap();
            assert_eq!(
                (
                    overlap.seconds(&times),
                    most_overlap(&tension, times, &[overlap], EFFORT).1
                ),
                (expected, expected)
            );
        }
    }

    #[test]
    fn the_milp_equals_enumeration() {
        for seed in 0..25 {
            let random = &mut fastrand::Rng::with_seed(seed);
            let differences: Vec<Difference> = (0..3)
                .map(|from| Difference {
                    from,
                    to: from + 1,
                    low: -random.i64(0..9),
                    high: random.i64(0..9),
                })
                .collect();
            let tension = Tension::new(vec![(-6, 6); 4], differences.iter().copied()).unwrap();
            let overlap = |_| {
                let first = random.usize(..4);
                Overlap {
                    legs: [first, (first + random.usize(1..4)) % 4],
                    offset: random.i64(-8..18),
                    phases: [random.i64(2..6), random.i64(2..6)],
                }
            };
            let overlaps: Vec<Overlap> = (0..7).map(overlap).collect();
            let total = |times: &[i64]| overlaps.iter().map(|own| own.seconds(times)).sum::<i64>();
            let all = (0..13_i64.pow(4)).map(|code| [0, 1, 2, 3].map(|digit| code / 13_i64.pow(digit) % 13 - 6));
            let valid = all.filter(|times| {
                differences
                    .iter()
                    .all(|own| (own.low..=own.high).contains(&(times[own.to] - times[own.from])))
            });
            let (most, (times, bound)) = (
                valid.map(|times| total(&times)).max().unwrap(),
                most_overlap(&tension, vec![0; 4], &overlaps, EFFORT),
            );
            assert_eq!((total(&times), bound), (most, most), "seed {seed}");
        }
    }
}
