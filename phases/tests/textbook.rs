//! Problems with known answers, on every scheme and solver.

use std::f64::consts::PI;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use approx::assert_abs_diff_eq;
use phases::{
    Automatic, Bounds, Dynamics, Error, Event, Flat, Guess, Interval, Jet, Phase, Problem, Scheme, Settings, Solution,
    Solver, Variable,
};

fn settings(solver: Solver) -> Settings {
    let mut settings = Settings::default();
    settings.solver = solver;
    settings.tolerance = 1e-10;
    settings
}

fn single<D: Dynamics>(phase: Phase<D>) -> Problem<D> {
    let mut problem = Problem::new();
    problem.add_phase(phase);
    problem
}

fn fixed(values: &[f64]) -> Vec<Bounds> {
    values.iter().map(|&value| Bounds::fixed(value)).collect()
}

/// The solutions by both schemes and both solvers, refined to `tolerance`.
fn solutions<D: Dynamics>(build: impl Fn() -> Problem<D>, guess: &dyn Guess, tolerance: f64) -> Vec<Solution> {
    let mut found = Vec::new();
    for scheme in [Scheme::Gauss, Scheme::Radau] {
        for solver in [Solver::Banded, Solver::Ipopt] {
            let mut problem = build();
            problem.scheme = scheme;
            let solution = problem.solve_to(tolerance, &settings(solver), guess);
            found.push(solution.unwrap_or_else(|error| panic!("{scheme:?}: {error}")));
        }
    }
    found
}

fn at(solution: &Solution, position: f64, read: impl Fn(&phases::Segment, f64) -> f64) -> f64 {
    let (segment, tau) = solution.locate(0, position);
    read(segment, tau)
}

fn regulator(mesh: Vec<Interval>) -> Problem<impl Dynamics> {
    let mut phase = Phase::new(
        Automatic::new(1, 1, 0, |_, [x, u]: [Jet<2>; 2]| vec![u, (x * x + u * u) * 0.5]),
        mesh,
    );
    phase.start = fixed(&[1.0]);
    single(phase)
}

fn double_integrator(start: f64, end: f64) -> Phase<impl Dynamics> {
    let dynamics = Automatic::new(2, 1, 1, |_, [x, v, u]: [Jet<3>; 3]| vec![v, u, u * u * 0.5, x]);
    Phase::new(dynamics, Interval::even(start, end, 3, 4))
}

#[test]
fn the_regulator_has_its_cost_state_control_and_costate() {
    for solution in solutions(|| regulator(Interval::even(0.0, 2.0, 1, 3)), &Flat, 1e-9) {
        assert_abs_diff_eq!(solution.objective, 2_f64.tanh() / 2.0, epsilon = 1e-9);
        let costate = 1.3_f64.sinh() / 2_f64.cosh();
        assert_abs_diff_eq!(
            at(&solution, 0.7, |segment, tau| segment.state(0, tau)),
            1.3_f64.cosh() / 2_f64.cosh(),
            epsilon = 1e-4
        );
        assert_abs_diff_eq!(
            at(&solution, 0.7, |segment, tau| segment.costate(0, tau)),
            costate,
            epsilon = 1e-3
        );
        assert_abs_diff_eq!(
            at(&solution, 0.7, |segment, tau| segment.control(0, tau)),
            -costate,
            epsilon = 1e-3
        );
    }
}

struct CostError {
    actual: f64,
    estimate: f64,
}

#[test]
fn the_error_falls_with_the_order_of_the_scheme_and_is_estimated() {
    for (scheme, order) in [(Scheme::Gauss, 4), (Scheme::Radau, 3)] {
        let error = |count| {
            let mut problem = regulator(Interval::even(0.0, 2.0, count, 2));
            problem.scheme = scheme;
            let solution = problem.solve(&settings(Solver::Banded), &Flat).unwrap();
            let estimate: f64 = problem.estimate(&solution)[0]
                .iter()
                .map(|interval| interval.integration)
                .sum();
            let actual = (solution.objective - 2_f64.tanh() / 2.0).abs();
            CostError { actual, estimate }
        };
        let coarse = error(8).actual;
        let CostError { actual: fine, estimate } = error(16);
        assert_abs_diff_eq!((coarse / fine).log2(), f64::from(order), epsilon = 0.3);
        assert!(
            estimate > fine / 10.0 && estimate < fine * 10.0,
            "{estimate} against {fine}"
        );
    }
}

#[test]
fn the_hamiltonian_gap_bounds_what_held_controls_lose() {
    let mut problem = regulator(Interval::even(0.0, 2.0, 10, 3));
    problem.phases[0].holds_controls = true;
    problem.phases[0].controls[0] = Bounds::new(-1.0, 0.5);
    let solution = problem.solve(&settings(Solver::Banded), &Flat).unwrap();
    let gap: f64 = problem.estimate(&solution)[0]
        .iter()
        .map(|interval| interval.control)
        .sum();
    let loss = solution.objective - 2_f64.tanh() / 2.0;
    assert!(loss > 1e-4 && loss < gap, "{loss} against {gap}");
}

#[test]
fn bryson_and_denham_touch_their_path_constraint() {
    let build = || {
        let mut phase = double_integrator(0.0, 1.0);
        phase.start = fixed(&[0.0, 1.0]);
        phase.end = fixed(&[0.0, -1.0]);
        phase.paths[0] = Bounds::at_most(0.125);
        single(phase)
    };
    for solution in solutions(build, &Flat, 1e-8) {
        assert_abs_diff_eq!(solution.objective, 4.0 / (9.0 * 0.125), epsilon = 1e-5);
        assert_abs_diff_eq!(
            at(&solution, 0.5, |segment, tau| segment.state(0, tau)),
            0.125,
            epsilon = 1e-5
        );
    }
}

#[test]
fn a_path_multiplier_prices_its_constraint() {
    let build = || {
        let dynamics = Automatic::new(1, 1, 1, |at, [_, u]: [Jet<2>; 2]| vec![u, u * u * 0.5, u + -at]);
        let mut phase = Phase::new(dynamics, Interval::even(1.0, 2.0, 2, 3));
        phase.start = fixed(&[0.0]);
        phase.paths[0] = Bounds::at_least(0.0);
        single(phase)
    };
    for solution in solutions(build, &Flat, 1e-8) {
        assert_abs_diff_eq!(
            at(&solution, 1.3, |segment, tau| segment.path_multiplier(0, tau)),
            -1.3,
            epsilon = 1e-7
        );
    }
}

struct Slide;

impl Guess for Slide {
    fn fill(&self, _: usize, at: f64, inputs: &mut [f64], costates: &mut [f64]) {
        inputs.copy_from_slice(&[PI * at, 2.0 * at, 6.0 * at, 1.0, 0.1 + at]);
        costates.fill(0.0);
    }
}

#[test]
fn the_brachistochrone_takes_the_time_of_the_cycloid() {
    let build = || {
        let dynamics = Automatic::new(4, 1, 0, |_, [_, _, v, time, angle]: [Jet<5>; 5]| {
            vec![
                time * v * angle.sin(),
                time * v * angle.cos(),
                time * angle.cos() * 9.81,
                Jet::constant(0.0),
                time,
            ]
        });
        let mut phase = Phase::new(dynamics, Interval::even(0.0, 1.0, 2, 4));
        phase.start[..3].copy_from_slice(&fixed(&[0.0; 3]));
        phase.end[..2].copy_from_slice(&fixed(&[PI, 2.0]));
        phase.bound_state(3, Bounds::new(0.1, 10.0));
        phase.controls[0] = Bounds::new(-1.0, 3.0);
        phase.scales = vec![3.0, 2.0, 6.0, 1.0, 1.0];
        single(phase)
    };
    for solution in solutions(build, &Slide, 1e-8) {
        assert_abs_diff_eq!(solution.objective, PI / 9.81_f64.sqrt(), epsilon = 1e-8);
    }
}

#[test]
fn linked_phases_meet_an_event_whose_multiplier_is_the_slope_of_the_cost() {
    // From rest to rest at 0 by way of x(1) = h costs 12·h².
    for is_shared in [true, false] {
        let build = || {
            let mut out = double_integrator(0.0, 1.0);
            let mut back = double_integrator(1.0, 2.0);
            out.start = fixed(&[0.0; 2]);
            back.end = fixed(&[0.0; 2]);
            back.continues = is_shared;
            let mut problem = single(out);
            problem.add_phase(back);
            problem.objective_scale = 5.0;
            problem
                .events
                .push(Event::new(vec![(Variable::End(0, 0), 1.0)], Bounds::at_least(0.5)));
            if !is_shared {
                for state in 0..2 {
                    let terms = vec![(Variable::End(0, state), 1.0), (Variable::Start(1, state), -1.0)];
                    problem.events.push(Event::new(terms, Bounds::fixed(0.0)));
                }
            }
            problem
        };
        for solution in solutions(build, &Flat, 1e-8) {
            assert_abs_diff_eq!(solution.objective, 3.0, epsilon = 1e-7);
            assert_abs_diff_eq!(solution.multipliers[0], -12.0, epsilon = 1e-6);
        }
    }
}

#[test]
fn a_quadratic_event_and_a_parameter_find_the_edge_of_a_disc() {
    let build = || {
        let dynamics = Automatic::new(1, 1, 0, |_, [_, u]: [Jet<2>; 2]| vec![u, u * -3.0]);
        let mut phase = Phase::new(dynamics, Interval::even(0.0, 1.0, 1, 2));
        phase.start = fixed(&[0.0]);
        phase.controls[0] = Bounds::new(-9.0, 9.0);
        phase.holds_controls = true;
        let mut problem = single(phase);
        let x = Variable::End(0, 0);
        let y = problem.add_parameter(Bounds::FREE, 0.1, 2.0);
        problem.costs.push((y, -4.0));
        let mut disc = Event::new(Vec::new(), Bounds::at_most(1.0));
        disc.products = vec![(x, x, 1.0), (y, y, 1.0)];
        problem.events.push(disc);
        problem
    };
    for solution in solutions(build, &Flat, 1e-8) {
        assert_abs_diff_eq!(solution.objective, -5.0, epsilon = 1e-8);
        assert_abs_diff_eq!(solution.parameters[0], 0.8, epsilon = 1e-7);
    }
}

#[test]
fn a_warp_integrates_a_singular_end_exactly() {
    for (warp, from) in [(1.0, 0.0), (-1.0, 4.0)] {
        let build = || {
            let dynamics = Automatic::new(1, 1, 0, move |at: f64, [_, u]: [Jet<2>; 2]| {
                vec![u, u * u + (at - from).abs().powf(-0.5)]
            });
            let mut interval = Interval::new(0.0, 4.0, 2);
            interval.warp = warp;
            let mut phase = Phase::new(dynamics, vec![interval]);
            phase.start = fixed(&[0.0]);
            phase.holds_controls = true;
            single(phase)
        };
        for solution in solutions(build, &Flat, 1e-8) {
            assert_abs_diff_eq!(solution.objective, 4.0, epsilon = 1e-10);
        }
    }
}

#[test]
fn a_malformed_or_infeasible_problem_is_an_error() {
    let solve = |problem: &Problem<_>| problem.solve(&settings(Solver::Banded), &Flat);
    let mut problem = regulator(Interval::even(0.0, 1.0, 2, 3));
    problem.phases[0].controls[0] = Bounds::new(-1.0, 1.0);
    problem.phases[0].end = fixed(&[5.0]);
    assert!(matches!(solve(&problem), Err(Error::NotConverged { .. })));
    problem.phases[0].end[0] = Bounds::new(1.0, 0.0);
    assert!(matches!(solve(&problem), Err(Error::Malformed(_))));
    problem.phases[0].mesh.clear();
    assert!(matches!(solve(&problem), Err(Error::Malformed(_))));
}

#[test]
fn every_solver_stops_as_soon_as_it_is_asked_to() {
    let mut problem = regulator(Interval::even(0.0, 2.0, 10, 3));
    problem.phases[0].controls[0] = Bounds::new(-0.5, 0.5);
    for solver in [Solver::Auto, Solver::Banded, Solver::Ipopt] {
        for refusals in [0, 3] {
            let questions = Arc::new(AtomicUsize::new(0));
            let counter = Arc::clone(&questions);
            let mut settings = settings(solver);
            settings.stop = Some(Arc::new(move || counter.fetch_add(1, Ordering::Relaxed) >= refusals));
            assert_eq!(problem.solve(&settings, &Flat).unwrap_err(), Error::Stopped);
            assert_eq!(questions.load(Ordering::Relaxed), refusals + 1, "{solver}");
        }
    }
}
