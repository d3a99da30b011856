//! Cuts against legs that are solved again, and the whole search against enumeration.

use super::cuts::LegSample;
use super::subproblem::{Group, Subproblems, time_between};
use crate::model::{KWH, Scenario, TrainId, Window, clock};
use crate::options::Options;
use crate::search::Context;
use crate::traffic::{PointKind, Traffic};
use crate::trajectory::{Fleet, LegKey, Passing};

/// Single track from A through the loop B, and over a hill to C.
fn scenario(rules: &str, trains: &str) -> Scenario {
    let text = format!(
        r#"
        format = 1
        stations = [
            {{ id = "A", km = 0, from_km = -0.4, to_km = 0.4, tracks = 2 }},
            {{ id = "B", km = 6, from_km = 5.6, to_km = 6.4, tracks = 2 }},
            {{ id = "C", km = 14, from_km = 13.6, to_km = 14.4, tracks = 2 }},
        ]
        [line]
        tracks = [{{ from_km = 0, count = 1 }}]
        gradients = [{{ from_km = 0, permille = 0 }}, {{ from_km = 8, permille = 6 }}, {{ from_km = 11, permille = -3 }}]
        [vehicles.freight]
        mass_t = 800
        length_m = 300
        max_speed_kmh = 100
        max_traction_kn = 300
        max_power_kw = 4000
        friction_brake_kn = 450
        resistance = {{ a_kn = 12, b_kn_per_kmh = 0.03, c_kn_per_kmh2 = 0.0025 }}
        [rules]
        {rules}
        {trains}"#
    );
    Scenario::parse(&text).unwrap()
}

/// The one leg from A to C, with the marks at which it enters and leaves the loop.
struct Bench<'a> {
    fleet: &'a Fleet<'a>,
    subproblems: Subproblems<'a>,
    key: LegKey,
    entry: usize,
    exit: usize,
    end: usize,
}

fn with_bench(test: impl FnOnce(&Bench<'_>)) {
    let through =
        "[[trains]]\nid = 'F'\ncalls = [{ station = 'A', departure = '08:00' }, { station = 'C', arrival = '08:15' }]";
    let scenario = scenario("", through);
    let options = Options::default();
    let context = Context::new(&options).unwrap();
    let fleet = context.fleet(&scenario);
    let traffic = Traffic::new(&scenario);
    let points = &traffic.itinerary(TrainId(0)).points;
    test(&Bench {
        fleet: &fleet,
        subproblems: Subproblems::new(&fleet, context.accuracy.clone()),
        key: traffic.leg_key(TrainId(0), 0, &traffic.preferred_links()[0]),
        entry: points.iter().position(|point| point.kind == PointKind::Entry).unwrap(),
        exit: points.iter().rposition(|point| point.kind == PointKind::Exit).unwrap(),
        end: points.len() - 1,
    });
}

impl Bench<'_> {
    /// The leg in `time`, with a window on the time from one mark to another.
    fn sample(&self, time: f64, [from, to]: [usize; 2], window: Window) -> LegSample {
        let mut group = Group::of_leg(&self.key, time);
        group.add_row(time_between(0, 0, self.end), Window::exactly(time));
        group.add_row(time_between(0, from, to), window);
        let solved = self.subproblems.solve(group).unwrap();
        assert!(solved.miss < 0.01);
        (*solved.samples[0]).clone()
    }
}

#[test]
fn a_cut_touches_the_energy_where_it_was_made_and_lies_below_every_other_drive() {
    with_bench(|bench| {
        let mut samples: Vec<LegSample> = Vec::new();
        for time in [700.0, 900.0, 1300.0] {
            let free = bench.subproblems.free_leg(&bench.key, time).unwrap();
            let hurried = Window::at_most(0.96 * free.times[bench.entry]);
            samples.push(bench.sample(time, [0, bench.entry], hurried));
            samples.push((*free).clone());
        }
        let mut drives = Vec::new();
        for time in [680.0, 750.0, 900.0, 1100.0, 1500.0] {
            drives.push(bench.fleet.drive(&bench.key, time, &[]).unwrap());
        }
        for exit in [420.0, 480.0, 540.0] {
            let held = [
                Passing {
                    mark: bench.entry,
                    window: Window::at_most(300.0),
                },
                Passing {
                    mark: bench.exit,
                    window: Window::at_least(exit),
                },
            ];
            drives.push(bench.fleet.drive(&bench.key, 1000.0, &held).unwrap());
        }

        for sample in &samples {
            assert!(!sample.cut.is_local);
            let at_sample = sample.cut.at(|mark| Some(sample.times[mark])).unwrap();
            assert!((0.0..2e-4 * sample.energy).contains(&(sample.energy - at_sample)));
            for drive in &drives {
                let value = sample.cut.at(|mark| Some(drive.times[mark])).unwrap();
                assert!(value <= drive.energy / KWH, "{value} is above {}", drive.energy / KWH);
            }
        }
    });
}

#[test]
fn the_cut_of_a_leg_that_gives_way_is_local_because_it_rises_above_the_energy() {
    with_bench(|bench| {
        let in_loop =
            |seconds: f64| bench.sample(850.0 + seconds, [bench.entry, bench.exit], Window::at_least(seconds));
        let short_wait = in_loop(90.0);
        let long_wait = in_loop(300.0);
        assert!(short_wait.cut.is_local && long_wait.cut.is_local);
        assert!(short_wait.cut.at(|mark| Some(long_wait.times[mark])).unwrap() > 1.05 * long_wait.energy);
    });
}

/// Two freights that both stop at B, each with its departure from there in seconds after 08:00.
fn crossing(up: f64, down: f64, is_fixed: bool) -> Scenario {
    let rules = "opposing_headway_s = 30\ndwell_s = [60, 60]\ndeparture_step_s = 60";
    let train = |id: &str, [from, to]: [&str; 2], departure: f64| {
        let [arrival, departure] = [departure - 60.0, departure].map(|time| clock(8.0 * 3600.0 + time, 3));
        format!(
            "[[trains]]\nid = '{id}'\ncalls = [{{ station = '{from}', departure = '08:00' }}, \
             {{ station = 'B', arrival = '{arrival}', departure = '{departure}', fixed = {is_fixed} }}, \
             {{ station = '{to}', arrival = '08:21' }}]\n"
        )
    };
    scenario(rules, &(train("up", ["A", "C"], up) + &train("down", ["C", "A"], down)))
}

#[test]
fn the_bound_and_the_plan_enclose_the_best_of_all_departures() {
    let tune = |scenario: Scenario| crate::tune(&scenario, &Options::default()).map(|plan| plan.summary());
    let tuned = tune(crossing(600.0, 600.0, false)).unwrap();

    // Departures that are further apart leave the trains no time to cross in the loop.
    let departures = || (7..=15).map(|minute| 60.0 * f64::from(minute));
    let mut least = f64::INFINITY;
    for up in departures() {
        for down in departures().filter(|down| (down - up).abs() <= 120.0) {
            match tune(crossing(up, down, true)) {
                Ok(fixed) => least = least.min(fixed.energy_kwh),
                Err(error) => assert!(matches!(error, crate::Error::Infeasible(_)), "{error}"),
            }
        }
    }
    assert!(tuned.lower_bound_kwh.unwrap() <= least);
    approx::assert_relative_eq!(tuned.energy_kwh, least, max_relative = 1e-4);
    assert!(least < 0.99 * tuned.baseline_energy_kwh.unwrap());
}
