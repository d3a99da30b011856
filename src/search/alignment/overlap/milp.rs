//! The MILP for the most overlap.
//!
//! One switch for each pair says whether its trains overlap at all. With the switches set, each overlap is concave in
//! the departures, and the rest is an LP whose optimum is whole.

use super::{PairOverlap, total_overlap};
use crate::model::Window;
use crate::solvers::tension::{ConvexCost, Tension, is_bounded};
use crate::solvers::{Column, Condition, Effort, EventMilp, Session, Solved, TimeId, TimeVariable};

/// The solver's bound may be short of a whole number of seconds by this much, and still count as that number.
const BOUND_TOLERANCE: f64 = 1e-3;

pub(super) struct OverlapSolution {
    pub departures: Vec<i64>,
    /// The seconds that no overlap is above.
    pub bound: i64,
}

/// The departures with the most overlap that is found. They have no less than those at the `start`.
pub(super) fn maximise(
    tension: &Tension,
    start: &[i64],
    overlaps: &[PairOverlap],
    effort: Effort<'_>,
) -> OverlapSolution {
    let overlapping = overlaps.iter().filter(|overlap| overlap.seconds(start) > 0);
    let mut best = OverlapSolution {
        departures: maximise_among(overlapping, tension, start),
        bound: overlaps.iter().map(PairOverlap::most).sum(),
    };
    let Some(mut network) = departure_network(tension) else {
        return best;
    };
    let switches: Vec<Column> = overlaps.iter().map(|overlap| add_pair(&mut network, overlap)).collect();
    let known: Vec<(Column, f64)> = switches
        .iter()
        .zip(overlaps)
        .map(|(&switch, overlap)| (switch, f64::from(overlap.seconds(&best.departures) > 0)))
        .collect();
    let solved = network.milp.solve(
        &mut Session::default(),
        |_, window, is_whole| (window, is_whole),
        &known,
        effort,
    );
    let Solved::Found(solution) = solved else {
        return best;
    };

    let switched_on = overlaps
        .iter()
        .zip(switches)
        .filter(|&(_, switch)| solution.get(switch) > Some(0.5))
        .map(|(overlap, _)| overlap);
    let departures = maximise_among(switched_on, tension, &best.departures);
    if total_overlap(overlaps, &departures) >= total_overlap(overlaps, &best.departures) {
        best.departures = departures;
    }
    best.bound = best.bound.min((BOUND_TOLERANCE - solution.bound).floor() as i64);
    best
}

/// The departures with the most overlap of the `chosen` pairs, where a miss counts as a negative overlap.
fn maximise_among<'a>(chosen: impl Iterator<Item = &'a PairOverlap>, tension: &Tension, start: &[i64]) -> Vec<i64> {
    // The slopes begin and end where the trains miss each other, so that the outermost ones hold for ever.
    const FIRST_GAP: i64 = -1;
    let chosen: Vec<&PairOverlap> = chosen.collect();
    let slopes_of = |overlap: &&PairOverlap| {
        let gaps = FIRST_GAP..=overlap.widest_gap();
        gaps.map(|gap| overlap.at_gap(gap) - overlap.at_gap(gap + 1)).collect()
    };
    let slopes: Vec<Vec<i64>> = chosen.iter().map(slopes_of).collect();
    let costs: Vec<ConvexCost<'_>> = chosen
        .iter()
        .zip(&slopes)
        .map(|(overlap, slopes)| ConvexCost {
            from: overlap.accelerating_leg,
            to: overlap.braking_leg,
            first: FIRST_GAP - overlap.offset,
            slopes,
        })
        .collect();
    let mut departures = start.to_vec();
    tension.minimise(&mut departures, &costs, &|| false);
    departures
}

/// The departures with their windows, as the columns and rows of a MILP. None if no departures keep the windows.
fn departure_network(tension: &Tension) -> Option<EventMilp<()>> {
    let extremes = tension.extremes()?;
    let mut network = EventMilp::new();
    for (&earliest, &latest) in extremes.earliest.iter().zip(&extremes.latest) {
        let window = Window::new(earliest as f64, latest as f64);
        let departure = TimeVariable {
            given: window,
            window,
            step: None,
        };
        network.add_event(String::new(), departure);
    }
    for difference in &tension.differences {
        for (sign, least) in [(1.0, difference.window.low), (-1.0, -difference.window.high)] {
            if is_bounded(least) {
                let terms = [(TimeId(difference.to), sign), (TimeId(difference.from), -sign)];
                network.add_row("window", &terms, &[], least as f64, &[], 0.0);
            }
        }
    }
    Some(network)
}

/// Adds the overlap of a pair to the objective. Returns the switch that says whether there is any.
fn add_pair(network: &mut EventMilp<()>, overlap: &PairOverlap) -> Column {
    let accelerating = TimeId(overlap.accelerating_leg);
    let braking = TimeId(overlap.braking_leg);
    let offset = overlap.offset as f64;
    let most = overlap.most() as f64;
    let widest_gap = overlap.widest_gap() as f64;
    let possible_gaps = network.reach(braking, accelerating).shifted(offset);

    let switch = network.add_switch(String::new(), 0.0);
    let if_on = [Condition::on(switch)];
    let if_off = [Condition::off(switch)];
    // The MILP minimises, so this column is the overlap negated.
    let negated = network
        .milp
        .add_column(String::new(), Window::new(-most, 0.0), 1.0, false);

    // With the switch off, the overlap is at most 0.
    network.add_row("none", &[], &[negated], 0.0, &if_off, most);
    // With the switch on, the overlap is at most g.
    network.add_row(
        "early",
        &[(braking, 1.0), (accelerating, -1.0)],
        &[negated],
        -offset,
        &if_on,
        (-possible_gaps.low).max(0.0),
    );
    // With the switch on, the overlap is at most α + β − g.
    network.add_row(
        "late",
        &[(braking, -1.0), (accelerating, 1.0)],
        &[negated],
        offset - widest_gap,
        &if_on,
        (possible_gaps.high - widest_gap).max(0.0),
    );
    switch
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::solvers::tension::{Difference, WholeWindow};

    const EFFORT: Effort<'static> = Effort {
        gap: 0.5,
        nodes: 100_000,
        stop: &|| false,
    };

    #[test]
    fn the_rows_and_the_closed_form_give_the_worked_overlaps() {
        let overlap = PairOverlap {
            accelerating_leg: 0,
            braking_leg: 1,
            offset: 100,
            accelerating_time: 20,
            braking_time: 15,
        };
        let gaps = [-5, 0, 10, 15, 18, 20, 30, 35, 40];
        for (gap, expected) in gaps.into_iter().zip([0, 0, 10, 15, 15, 15, 5, 0, 0]) {
            let departures = [500, 400 + gap];
            let tension = Tension::new(departures.map(WholeWindow::exactly).to_vec(), std::iter::empty()).unwrap();
            assert_eq!(overlap.seconds(&departures), expected);
            assert_eq!(maximise(&tension, &departures, &[overlap], EFFORT).bound, expected);
        }
    }

    /// An overlap between two of four legs.
    fn random_overlap(random: &mut Rng) -> PairOverlap {
        let accelerating_leg = random.usize(..4);
        PairOverlap {
            accelerating_leg,
            braking_leg: (accelerating_leg + random.usize(1..4)) % 4,
            offset: random.i64(-8..18),
            accelerating_time: random.i64(2..6),
            braking_time: random.i64(2..6),
        }
    }

    #[test]
    fn the_milp_equals_enumeration() {
        for seed in 0..25 {
            let random = &mut Rng::with_seed(seed);
            let differences: Vec<Difference> = (0..3)
                .map(|from| Difference {
                    from,
                    to: from + 1,
                    window: WholeWindow::new(-random.i64(0..9), random.i64(0..9)),
                })
                .collect();
            let tension = Tension::new(vec![WholeWindow::new(-6, 6); 4], differences.iter().copied()).unwrap();
            let overlaps: Vec<PairOverlap> = (0..7).map(|_| random_overlap(random)).collect();

            let most = (0..13_i64.pow(4))
                .map(|code| [0, 1, 2, 3].map(|digit| code / 13_i64.pow(digit) % 13 - 6))
                .filter(|departures| differences.iter().all(|difference| difference.holds(departures)))
                .map(|departures| total_overlap(&overlaps, &departures))
                .max()
                .unwrap();
            let found = maximise(&tension, &[0; 4], &overlaps, EFFORT);
            assert_eq!(total_overlap(&overlaps, &found.departures), most, "seed {seed}");
            assert_eq!(found.bound, most, "seed {seed}");
        }
    }
}
