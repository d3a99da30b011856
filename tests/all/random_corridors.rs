//! Properties of `tune` on seeded single-track corridors, with a check for conflicts that shares no code with it.

use std::fmt::Write;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use railglide::{Error, Goal, Options, Scenario};

use crate::runs::Random;
use crate::support::{Desk, Row, example, reordering, run, tuned};

const DWELL: f64 = 30.0;
const HEADWAY: f64 = 90.0;
const OPPOSING: f64 = 15.0;

/// Two trains up the line, and one down it.
struct Corridor {
    head: String,
    /// The least time from the first station to each, with dwells. It is the same both ways.
    least: Vec<f64>,
    /// The first departure and last arrival of each train.
    ends: [(f64, f64); 3],
}

impl Corridor {
    fn new(seed: u64) -> Self {
        let random = &mut Random(seed);
        let stock = example("misplaced-crossing")
            .split("[vehicles.unit]")
            .nth(1)
            .unwrap()
            .split("[[trains]]")
            .next()
            .unwrap();
        let (mut stations, mut km) = (String::new(), 0.0);
        for id in 0..6 {
            writeln!(
                stations,
                "{{ id = \"{id}\", km = {km}, from_km = {}, to_km = {}, tracks = 2 }},",
                km - 0.25,
                km + 0.25
            )
            .unwrap();
            km += random.between(2.0, 6.0).round();
        }
        let line = format!("format = 1\nstations = [\n{stations}]\nline.tracks = [{{ from_km = 0, count = 1 }}]\n");
        let legs = run(&line, stock, Goal::Fastest)
            .unwrap()
            .summary()
            .trains
            .swap_remove(0)
            .legs;
        let least: Vec<f64> = (0..6)
            .map(|station| {
                legs[..station]
                    .iter()
                    .map(|leg| leg.minimum_time_s.ceil() + DWELL)
                    .sum()
            })
            .collect();
        let grid = random.pick(&[0, 6]);
        let head = format!(
            "{line}[rules]\nheadway_s = {HEADWAY}\nopposing_headway_s = {OPPOSING}\ndwell_s = [{DWELL}, 3600]\ndeparture_step_s = {grid}\n[vehicles.unit]{stock}"
        );
        let starts = [
            3600.0,
            3600.0 + random.between(600.0, 800.0),
            3600.0 + random.between(100.0, 500.0),
        ]
        .map(f64::round);
        let time = (least[5] * random.between(1.25, 1.5)).round();
        Self {
            head,
            least,
            ends: starts.map(|start| (start, start + time)),
        }
    }

    /// A timetable in which the train down meets the two others at these stations, each as early as can be.
    fn timetable(&self, meets: [usize; 2]) -> Option<String> {
        let (least, whole) = (&self.least, self.least[5]);
        let first = (self.ends[0].0 + least[meets[0]]).max(self.ends[2].0 + whole - least[meets[0]]);
        let second = (self.ends[1].0 + least[meets[1]]).max(first + least[meets[0]] - least[meets[1]]);
        let mut text = self.head.clone();
        for (train, &(start, end)) in self.ends.iter().enumerate() {
            let order: Vec<usize> = if train == 2 {
                (0..6).rev().collect()
            } else {
                (0..6).collect()
            };
            let (mut calls, mut departure) = (
                format!("{{ station = \"{}\", departure = \"{}\" }}", order[0], clock(start)),
                start,
            );
            for (place, pair) in order.windows(2).enumerate() {
                let arrival = departure + (least[pair[0]] - least[pair[1]]).abs() - DWELL;
                let waits = [first, second]
                    .into_iter()
                    .enumerate()
                    .filter(|own| meets[own.0] == pair[1] && (train == 2 || train == own.0));
                // A meet needs only that both are in the station, so each may leave a little before the other has stopped.
                departure = waits.fold(arrival + DWELL, |latest, own| latest.max(own.1 - 2.0 * DWELL));
                match place {
                    4 if arrival > end => return None,
                    4 => write!(calls, ", {{ station = \"{}\", arrival = \"{}\" }}", pair[1], clock(end)),
                    _ => write!(
                        calls,
                        ", {{ station = \"{}\", arrival = \"{}\", departure = \"{}\" }}",
                        pair[1],
                        clock(arrival),
                        clock(departure)
                    ),
                }
                .unwrap();
            }
            writeln!(
                text,
                "[[trains]]\nid = \"t{train}\"\nvehicle = \"unit\"\ncalls = [{calls}]"
            )
            .unwrap();
        }
        Some(text)
    }

    /// A timetable for every pair of meeting stations that the running times allow.
    fn timetables(&self) -> Vec<String> {
        (1..5)
            .flat_map(|first| (1..=first).filter_map(move |second| self.timetable([first, second])))
            .collect()
    }
}

fn clock(time: f64) -> String {
    format!(
        "{}:{:02}:{:02}",
        time as u32 / 3600,
        time as u32 / 60 % 60,
        time as u32 % 60
    )
}

/// The most seconds by which any rule is broken, if each row of `windows.csv` has a time.
fn worst_conflict(desk: &Desk, rows: &[Row], times: &[f64]) -> f64 {
    let timetable = desk.table("out/timetable.csv");
    let time = |train: &str, station: usize, events: [&str; 2]| {
        let at = |event: &str| {
            rows.iter().position(|row| {
                [row.text("train"), row.text("station"), row.text("event")] == [train, &station.to_string(), event]
            })
        };
        times[at(events[0]).or(at(events[1])).unwrap()]
    };
    let (entry, exit) = (
        |train, station| time(train, station, ["entry", "departure"]),
        |train, station| time(train, station, ["exit", "arrival"]),
    );
    let track = |train: &str, station: usize| {
        timetable
            .iter()
            .find(|row| row.text("train") == train && row.number("station") == station as f64)
            .unwrap()
            .text("track")
    };
    let mut shorts = Vec::new();
    for low in 0..5 {
        shorts.extend([
            exit("t0", low) + HEADWAY - exit("t1", low),
            entry("t0", low + 1) + HEADWAY - entry("t1", low + 1),
        ]);
        shorts.extend(
            ["t0", "t1"]
                .map(|up| OPPOSING + (entry(up, low + 1) - exit("t2", low + 1)).min(entry("t2", low) - exit(up, low))),
        );
    }
    for (station, (a, b, gap)) in (0..6).flat_map(|station| {
        [("t0", "t1", 0.0), ("t0", "t2", OPPOSING), ("t1", "t2", OPPOSING)].map(|pair| (station, pair))
    }) {
        if track(a, station) == track(b, station) {
            shorts.push(gap + (exit(a, station) - entry(b, station)).min(exit(b, station) - entry(a, station)));
        }
    }
    shorts.into_iter().fold(f64::NEG_INFINITY, f64::max)
}

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(2019),
        max_shrink_iters: 0,
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn reordering_gives_the_best_of_all_orders_and_its_bound_is_below_that(seed: u64) {
        let timetables = Corridor::new(seed).timetables();
        let energies = timetables.iter().filter_map(|text| match railglide::tune(&Scenario::parse(text).unwrap(), &Options::default()) {
            Ok(plan) => Some(plan.summary().energy_kwh),
            Err(Error::Infeasible(_)) => None,
            Err(error) => panic!("{error}\n{text}"),
        });
        let energies: Vec<f64> = energies.collect();
        prop_assume!(energies.len() > 1);
        let (best, summary) = (energies.into_iter().fold(f64::INFINITY, f64::min), tuned(&timetables[0], &reordering()).summary());
        prop_assert!((summary.energy_kwh / best - 1.0).abs() < 3e-4, "{} against {best}", summary.energy_kwh);
        prop_assert!(summary.lower_bound_kwh.unwrap() <= best * (1.0 + 1e-6));
    }

    #[test]
    fn any_times_from_the_windows_are_free_of_conflicts(seed: u64) {
        let plan = Corridor::new(seed).timetables().first().and_then(|text| railglide::tune(&Scenario::parse(text).unwrap(), &reordering()).ok());
        prop_assume!(plan.is_some());
        let (desk, random) = (Desk::holding(&plan.unwrap()), &mut Random(seed));
        let rows = desk.table("out/windows.csv");
        for row in &rows {
            prop_assert!(["relaxed_earliest_s", "earliest_s", "time_s", "latest_s", "relaxed_latest_s"].map(|column| row.number(column)).is_sorted());
        }
        let mut worst = f64::NEG_INFINITY;
        for _ in 0..60 {
            let draw = |row: &Row| {
                let inside = random.between(row.number("earliest_s"), row.number("latest_s"));
                random.pick(&[row.number("earliest_s"), inside, row.number("latest_s")])
            };
            worst = worst.max(worst_conflict(&desk, &rows, &rows.iter().map(draw).collect::<Vec<f64>>()));
        }
        // They are also as wide as can be: somewhere two of them touch.
        prop_assert!(worst.abs() <= 0.02, "{worst}");
    }
}
