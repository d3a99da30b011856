//! The transcription's derivatives against central differences.

use phases::{Automatic, Bounds, Event, Interval, Jet, Nlp, Phase, Problem, Scheme, Transcription, Values, Variable};

#[test]
fn gradient_jacobian_and_hessian_match_finite_differences() {
    for (scheme, holds_controls) in [(Scheme::Gauss, false), (Scheme::Gauss, true), (Scheme::Radau, false)] {
        let mut problem = Problem::new();
        problem.scheme = scheme;
        problem.objective_scale = 3.0;
        for (index, warp) in [1.0, -1.0].into_iter().enumerate() {
            let dynamics = Automatic::new(2, 1, 1, |at, [x, y, u]: [Jet<3>; 3]| {
                vec![
                    y * u.sin() * at,
                    (x * x + 1.0).sqrt() - u,
                    u * u / (y * y + 2.0),
                    x * u.cos(),
                ]
            });
            let mut mesh = Interval::even(index as f64, index as f64 + 1.0, 2, 3);
            mesh[index].warp = warp;
            let mut phase = Phase::new(dynamics, mesh);
            phase.continues = index == 1;
            phase.holds_controls = holds_controls;
            phase.scales = vec![2.0, 0.5 + index as f64, 1.5];
            problem.add_phase(phase);
        }
        let end = Variable::End(1, 0);
        let parameter = problem.add_parameter(Bounds::FREE, 0.0, 4.0);
        let mut event = Event::new(vec![(Variable::Start(0, 1), 2.0)], Bounds::at_most(1.0));
        event.products = vec![(end, parameter, 3.0), (end, end, -1.0)];
        event.scale = 7.0;
        problem.events.push(event);
        problem.costs.push((end, 0.3));
        check(&Transcription::new(&problem).unwrap());
    }
}

fn check(nlp: &dyn Nlp) {
    let structure = nlp.structure();
    let wave = |count: usize| (0..count).map(|k| (1.7 * k as f64).sin()).collect::<Vec<_>>();
    let x = wave(structure.variables.len());
    let y = wave(structure.rows.len());
    let evaluate = |variable: usize, change: f64| {
        let mut x = x.clone();
        let mut values = Values::new(structure);
        x[variable] += change;
        nlp.evaluate(&x, 0.6, &y, &mut values);
        values
    };
    let lagrangian_gradient = |values: &Values| {
        let mut gradient: Vec<f64> = values.gradient.iter().map(|slope| 0.6 * slope).collect();
        for (&(row, variable), entry) in structure.jacobian.iter().zip(&values.jacobian) {
            gradient[variable as usize] += y[row as usize] * entry;
        }
        gradient
    };
    let sum = |pattern: &[(u32, u32)], entries: &[f64], row: usize, column: usize| -> f64 {
        pattern
            .iter()
            .zip(entries)
            .filter(|(at, _)| **at == (row as u32, column as u32))
            .map(|(_, entry)| entry)
            .sum()
    };
    let exact = evaluate(0, 0.0);
    for variable in 0..x.len() {
        let up = evaluate(variable, 1e-6);
        let down = evaluate(variable, -1e-6);
        let agrees = |exact: f64, up: f64, down: f64| assert!((exact - (up - down) / 2e-6).abs() < 1e-7, "{variable}");
        agrees(exact.gradient[variable], up.objective, down.objective);
        for row in 0..y.len() {
            agrees(
                sum(&structure.jacobian, &exact.jacobian, row, variable),
                up.rows[row],
                down.rows[row],
            );
        }
        let up = lagrangian_gradient(&up);
        let down = lagrangian_gradient(&down);
        for other in 0..x.len() {
            let entry = sum(
                &structure.hessian,
                &exact.hessian,
                other.max(variable),
                other.min(variable),
            );
            agrees(entry, up[other], down[other]);
        }
    }
}
