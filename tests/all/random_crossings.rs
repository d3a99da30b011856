//! Properties of `tune` on seeded single-track corridors, where one train down the line crosses two that go up.
//! The check for conflicts shares no code with the library.

use railglide::{Error, Goal, Options, Plan};
use rayon::prelude::*;

use crate::lines::{Call, at, stop, train};
use crate::random::Random;
use crate::support::{Desk, Row, crossing_vehicle, reordering, run, try_tune, tuned};

const DWELL: f64 = 30.0;
const HEADWAY: f64 = 90.0;
const OPPOSING_HEADWAY: f64 = 15.0;
const STATIONS: [&str; 6] = ["0", "1", "2", "3", "4", "5"];
const LAST: usize = STATIONS.len() - 1;

const LEADER: &str = "leader";
const FOLLOWER: &str = "follower";
const DOWN: &str = "down";

/// A crossing at a station, and the earliest time at which both trains can be ready to leave it.
#[derive(Clone, Copy)]
struct Meet {
    station: usize,
    time: f64,
}

struct Corridor {
    /// The scenario up to its trains.
    head: String,
    /// The least time from the first station to each, with dwells. It is the same both ways.
    least_times: Vec<f64>,
    leader_start: f64,
    follower_start: f64,
    down_start: f64,
    /// The time that each train has from end to end.
    journey_time: f64,
}

impl Corridor {
    fn new(seed: u64) -> Self {
        let random = &mut Random::new(seed);
        let mut stations = String::new();
        let mut km = 0.0;
        for id in STATIONS {
            stations += &format!(
                "{{ id = {id:?}, km = {km}, from_km = {}, to_km = {}, tracks = 2 }},\n",
                km - 0.25,
                km + 0.25
            );
            km += random.between(2.0, 6.0).round();
        }
        let line = format!("format = 1\nstations = [\n{stations}]\nline.tracks = [{{ from_km = 0, count = 1 }}]\n");
        let vehicle = crossing_vehicle();
        let fastest = run(&line, vehicle, Goal::Fastest).unwrap().summary();
        let mut least_times = vec![0.0];
        for (station, leg) in fastest.trains[0].legs.iter().enumerate() {
            least_times.push(least_times[station] + leg.minimum_time_s.ceil() + DWELL);
        }
        let departure_step = random.pick(&[0, 6]);
        Self {
            head: format!(
                "{line}[rules]\nheadway_s = {HEADWAY}\nopposing_headway_s = {OPPOSING_HEADWAY}
                dwell_s = [{DWELL}, 3600]\ndeparture_step_s = {departure_step}\n[vehicles.unit]{vehicle}"
            ),
            leader_start: 0.0,
            follower_start: random.between(600.0, 800.0).round(),
            down_start: random.between(100.0, 500.0).round(),
            journey_time: (least_times[LAST] * random.between(1.25, 1.5)).round(),
            least_times,
        }
    }

    /// A train that runs flat out and waits for its meets, unless it then cannot arrive on time.
    fn train(&self, id: &str, start: f64, meets: &[Meet]) -> Option<String> {
        let mut stations: Vec<usize> = (0..=LAST).collect();
        if id == DOWN {
            stations.reverse();
        }
        let running_time = |leg: &[usize]| (self.least_times[leg[0]] - self.least_times[leg[1]]).abs() - DWELL;
        let mut calls: Vec<Call> = vec![at(STATIONS[stations[0]], start)];
        let mut departure = start;
        for leg in stations[..LAST].windows(2) {
            let arrival = departure + running_time(leg);
            departure = arrival + DWELL;
            for meet in meets.iter().filter(|meet| meet.station == leg[1]) {
                // Both trains need only be in the station, so each may leave a little before the other has stopped.
                departure = departure.max(meet.time - 2.0 * DWELL);
            }
            calls.push(stop(STATIONS[leg[1]], arrival, departure));
        }
        let end = start + self.journey_time;
        if departure + running_time(&stations[LAST - 1..]) > end {
            return None;
        }
        calls.push(at(STATIONS[stations[LAST]], end));
        Some(train(id, "", &calls))
    }

    /// A timetable in which the train down meets the two others at these stations, each as early as can be.
    fn timetable(&self, leader_station: usize, follower_station: usize) -> Option<String> {
        let to_first = self.least_times[leader_station];
        let to_second = self.least_times[follower_station];
        let first = Meet {
            station: leader_station,
            time: (self.leader_start + to_first).max(self.down_start + self.least_times[LAST] - to_first),
        };
        let second = Meet {
            station: follower_station,
            time: (self.follower_start + to_second).max(first.time + to_first - to_second),
        };
        let leader = self.train(LEADER, self.leader_start, &[first])?;
        let follower = self.train(FOLLOWER, self.follower_start, &[second])?;
        let down = self.train(DOWN, self.down_start, &[first, second])?;
        Some(format!("{}{leader}{follower}{down}", self.head))
    }

    /// A timetable for every pair of meeting stations that the running times allow.
    fn timetables(&self) -> Vec<String> {
        (1..LAST)
            .flat_map(|first| (1..=first).filter_map(move |second| self.timetable(first, second)))
            .collect()
    }
}

/// The plan, or none if `tune` proves that there is none. Any other error fails the test.
fn tuned_if_feasible(text: &str, options: &Options) -> Option<Plan> {
    match try_tune(text, options) {
        Ok(plan) => Some(plan),
        Err(Error::Infeasible(_)) => None,
        Err(error) => panic!("{error}\n{text}"),
    }
}

/// One time for each row of `windows.csv`.
struct Draw<'a> {
    timetable: &'a [Row],
    windows: &'a [Row],
    times: Vec<f64>,
}

fn is_visit(row: &Row, train: &str, station: usize) -> bool {
    row.text("train") == train && row.text("station") == STATIONS[station]
}

impl Draw<'_> {
    fn time(&self, train: &str, station: usize, event: &str) -> Option<f64> {
        let index = self
            .windows
            .iter()
            .position(|row| is_visit(row, train, station) && row.text("event") == event)?;
        Some(self.times[index])
    }

    fn entry(&self, train: &str, station: usize) -> f64 {
        self.time(train, station, "entry")
            .or(self.time(train, station, "departure"))
            .unwrap()
    }

    fn exit(&self, train: &str, station: usize) -> f64 {
        self.time(train, station, "exit")
            .or(self.time(train, station, "arrival"))
            .unwrap()
    }

    fn track(&self, train: &str, station: usize) -> &str {
        self.timetable
            .iter()
            .find(|row| is_visit(row, train, station))
            .unwrap()
            .text("track")
    }

    /// The most seconds by which any rule is broken. The figure is negative if every rule has time to spare.
    fn worst_conflict(&self) -> f64 {
        let mut shortfalls = Vec::new();
        for low in 0..LAST {
            let high = low + 1;
            shortfalls.push(self.exit(LEADER, low) + HEADWAY - self.exit(FOLLOWER, low));
            shortfalls.push(self.entry(LEADER, high) + HEADWAY - self.entry(FOLLOWER, high));
            for up in [LEADER, FOLLOWER] {
                let if_up_is_first = self.entry(up, high) - self.exit(DOWN, high);
                let if_down_is_first = self.entry(DOWN, low) - self.exit(up, low);
                shortfalls.push(OPPOSING_HEADWAY + if_up_is_first.min(if_down_is_first));
            }
        }
        for station in 0..=LAST {
            for [one, other] in [[LEADER, FOLLOWER], [LEADER, DOWN], [FOLLOWER, DOWN]] {
                if self.track(one, station) == self.track(other, station) {
                    let least_gap = if other == DOWN { OPPOSING_HEADWAY } else { 0.0 };
                    let if_one_is_first = self.exit(one, station) - self.entry(other, station);
                    let if_other_is_first = self.exit(other, station) - self.entry(one, station);
                    shortfalls.push(least_gap + if_one_is_first.min(if_other_is_first));
                }
            }
        }
        shortfalls.into_iter().fold(f64::NEG_INFINITY, f64::max)
    }
}

/// Compares `--reorder` with tuning each order in turn. Says whether there was more than one order to choose from.
fn compare_with_every_order(seed: u64) -> bool {
    let timetables = Corridor::new(seed).timetables();
    let plans = timetables
        .iter()
        .filter_map(|text| tuned_if_feasible(text, &Options::default()));
    let energies: Vec<f64> = plans.map(|plan| plan.summary().energy_kwh).collect();
    if energies.len() < 2 {
        return false;
    }
    let best = energies.into_iter().fold(f64::INFINITY, f64::min);
    let reordered = tuned(&timetables[0], &reordering()).summary();
    assert!(
        (reordered.energy_kwh / best - 1.0).abs() < 3e-4,
        "seed {seed}: {} against {best}",
        reordered.energy_kwh
    );
    assert!(reordered.lower_bound_kwh.unwrap() <= best * (1.0 + 1e-6), "seed {seed}");
    true
}

#[test]
fn reordering_gives_the_best_of_all_orders_and_its_bound_is_below_that() {
    let compared = (0..8)
        .into_par_iter()
        .filter(|&seed| compare_with_every_order(seed))
        .count();
    assert!(compared >= 6, "only {compared} corridors have several orders");
}

/// Checks times drawn from the windows of a tuned corridor. Says whether the corridor has a plan.
fn draw_from_the_windows(seed: u64) -> bool {
    let timetables = Corridor::new(seed).timetables();
    let Some(plan) = timetables
        .first()
        .and_then(|text| tuned_if_feasible(text, &reordering()))
    else {
        return false;
    };
    let desk = Desk::holding(&plan);
    let timetable = desk.table("out/timetable.csv");
    let windows = desk.table("out/windows.csv");
    for window in &windows {
        let columns = [
            "relaxed_earliest_s",
            "earliest_s",
            "time_s",
            "latest_s",
            "relaxed_latest_s",
        ];
        assert!(columns.map(|column| window.number(column)).is_sorted(), "seed {seed}");
    }
    let random = &mut Random::new(seed);
    let mut draw_time = |window: &Row| {
        let earliest = window.number("earliest_s");
        let latest = window.number("latest_s");
        let inside = random.between(earliest, latest);
        random.pick(&[earliest, inside, latest])
    };
    let mut worst = f64::NEG_INFINITY;
    for _ in 0..60 {
        let draw = Draw {
            timetable: &timetable,
            windows: &windows,
            times: windows.iter().map(&mut draw_time).collect(),
        };
        worst = worst.max(draw.worst_conflict());
    }
    // The windows are also as wide as can be, so somewhere two of them touch.
    assert!(worst.abs() <= 0.02, "seed {seed}: {worst}");
    true
}

#[test]
fn any_times_from_the_windows_are_free_of_conflicts() {
    let checked = (0..12)
        .into_par_iter()
        .filter(|&seed| draw_from_the_windows(seed))
        .count();
    assert!(checked >= 10, "only {checked} corridors have a plan");
}
