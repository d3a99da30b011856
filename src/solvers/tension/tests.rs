//! Compares the solver with a general LP solver, on small random problems.

use fastrand::Rng;

use super::{ConvexCost, Difference, Tension, WholeWindow};
use crate::model::Window;
use crate::solvers::{Effort, Milp, Session, Solved};

const TIMES: usize = 12;
const COSTS: usize = 16;

/// One of the straight lines of which a convex cost is the highest.
struct CostLine {
    level: i64,
    slope: i64,
}

fn lines(cost: &ConvexCost<'_>) -> Vec<CostLine> {
    let line = |(step, &slope): (usize, &i64)| CostLine {
        level: cost.slopes[..step].iter().sum::<i64>() - slope * (cost.first + step as i64),
        slope,
    };
    cost.slopes.iter().enumerate().map(line).collect()
}

fn random_difference(random: &mut Rng) -> Difference {
    let low = random.i64(-11..3);
    Difference {
        from: random.usize(..TIMES),
        to: random.usize(..TIMES),
        window: WholeWindow::new(low, low + random.i64(8..17)),
    }
}

fn random_slopes(random: &mut Rng) -> Vec<i64> {
    let rise = random.i64(0..9);
    (0..4).map(|step| step * rise - 9).collect()
}

fn least_cost_by_lp(windows: &[WholeWindow], differences: &[Difference], costs: &[ConvexCost<'_>]) -> Option<i64> {
    let real = |window: WholeWindow| Window::new(window.low as f64, window.high as f64);
    let mut lp = Milp::default();
    let times: Vec<_> = windows
        .iter()
        .map(|&window| lp.add_column(String::new(), real(window), 0.0, false))
        .collect();
    for difference in differences {
        let terms = [(times[difference.to], 1.0), (times[difference.from], -1.0)];
        lp.add_row("", real(difference.window), terms);
    }
    for cost in costs {
        let value = lp.add_column(String::new(), Window::ANY, 1.0, false);
        for line in lines(cost) {
            let slope = line.slope as f64;
            let terms = [(value, 1.0), (times[cost.to], -slope), (times[cost.from], slope)];
            lp.add_row("", Window::at_least(line.level as f64), terms);
        }
    }
    let effort = Effort {
        gap: 0.0,
        nodes: 0,
        stop: &|| false,
    };
    match lp.solve(&mut Session::default(), |_, window, _| (window, false), &[], effort) {
        Solved::Found(solution) => Some(solution.objective.round() as i64),
        Solved::Infeasible | Solved::Unknown => None,
    }
}

fn least_cost_by_flows(windows: &[WholeWindow], differences: &[Difference], costs: &[ConvexCost<'_>]) -> Option<i64> {
    let tension = Tension::new(windows.to_vec(), differences.iter().copied())?;
    let mut times = tension.near(&[0; TIMES])?;
    assert!(tension.minimise(&mut times, costs, &|| false));
    assert!(differences.iter().all(|difference| difference.holds(&times)));
    let value = |cost: &ConvexCost<'_>| {
        let seconds = times[cost.to] - times[cost.from];
        lines(cost).iter().map(|line| line.level + line.slope * seconds).max()
    };
    costs.iter().map(value).sum()
}

#[test]
fn the_optimum_is_that_of_the_lp() {
    let mut solved = 0;
    for seed in 0..200 {
        let random = &mut Rng::with_seed(seed);
        let windows: Vec<WholeWindow> = (0..TIMES)
            .map(|_| WholeWindow::new(random.i64(-12..0), random.i64(0..12)))
            .collect();
        let differences: Vec<Difference> = (0..14).map(|_| random_difference(random)).collect();
        let curves: Vec<Vec<i64>> = (0..COSTS).map(|_| random_slopes(random)).collect();
        let costs: Vec<ConvexCost<'_>> = curves
            .iter()
            .map(|slopes| ConvexCost {
                from: random.usize(..TIMES),
                to: random.usize(..TIMES),
                first: random.i64(-8..6),
                slopes,
            })
            .collect();

        let found = least_cost_by_flows(&windows, &differences, &costs);
        assert_eq!(found, least_cost_by_lp(&windows, &differences, &costs), "seed {seed}");
        solved += usize::from(found.is_some());
    }
    assert!((50..200).contains(&solved), "{solved}");
}
