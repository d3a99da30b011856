//! A line on which times have closed forms: level, without resistance, and with 1 m/s² both ways up to 30 m/s.
//!
//! Times are given in seconds after eight o'clock.

use railglide::{DispatchRequest, DispatchSummary, Error, Options, Plan, Scenario};

use crate::support::assert_close;

pub const EIGHT: f64 = 8.0 * 3600.0;

/// A time as a TOML string.
pub fn clock(after_eight: f64) -> String {
    let time = (EIGHT + after_eight).round() as u32;
    format!("\"{}:{:02}:{:02}\"", time / 3600, time / 60 % 60, time % 60)
}

#[derive(Clone, Copy)]
pub struct Station {
    id: &'static str,
    km: f64,
    tracks: usize,
}

/// A station whose limits lie 300 m to each side.
pub const fn station(id: &'static str, km: f64, tracks: usize) -> Station {
    Station { id, km, tracks }
}

pub const fn halt(id: &'static str, km: f64) -> Station {
    station(id, km, 0)
}

impl Station {
    fn toml(&self) -> String {
        let Self { id, km, tracks } = *self;
        if tracks == 0 {
            return format!("{{ id = {id:?}, km = {km} }}");
        }
        format!(
            "{{ id = {id:?}, km = {km}, from_km = {}, to_km = {}, tracks = {tracks} }}",
            km - 0.3,
            km + 0.3
        )
    }
}

/// Flat out, a train takes 230 s from A to B and 430 s from A to C.
pub const STATIONS: [Station; 3] = [station("A", 0.0, 2), station("B", 6.0, 2), station("C", 12.0, 2)];

/// Two halts 900 m apart. Flat out, a train takes 60 s and 12.5 kWh between them.
pub const HALTS: [Station; 2] = [halt("X", 0.0), halt("Y", 0.9)];

/// A scenario without trains. `top` has further keys of the top level. The text ends within the vehicle's table.
pub fn line(top: &str, tracks: u8, stations: &[Station]) -> String {
    let stations: Vec<String> = stations.iter().map(Station::toml).collect();
    format!(
        "format = 1\n{top}\nline.tracks = [{{ from_km = 0, count = {tracks} }}]\nstations = [{}]
         [vehicles.plain]\nmass_t = 100\nmax_speed_kmh = 108\nmax_traction_kn = 100\nmax_deceleration_ms2 = 1
         resistance = {{ a_kn = 0, b_kn_per_kmh = 0, c_kn_per_kmh2 = 0 }}\n",
        stations.join(", ")
    )
}

pub struct Call {
    pub station: &'static str,
    arrival: f64,
    departure: f64,
}

pub fn stop(station: &'static str, arrival: f64, departure: f64) -> Call {
    Call {
        station,
        arrival,
        departure,
    }
}

/// A train's first or last call, which has only one time.
pub fn at(station: &'static str, time: f64) -> Call {
    stop(station, time, time)
}

impl Call {
    fn toml(&self) -> String {
        let arrival = clock(self.arrival);
        let departure = clock(self.departure);
        format!(
            "{{ station = {:?}, arrival = {arrival}, departure = {departure} }}",
            self.station
        )
    }
}

pub fn train(id: &str, keys: &str, calls: &[Call]) -> String {
    let calls: Vec<String> = calls.iter().map(Call::toml).collect();
    format!("[[trains]]\nid = {id:?}\n{keys}\ncalls = [{}]\n", calls.join(", "))
}

/// A train without a stop on the way.
pub fn through(id: &str, keys: &str, from: Call, to: Call) -> String {
    train(id, keys, &[from, to])
}

pub fn delay(train: &str, station: &str, seconds: f64) -> String {
    format!("[[delays]]\ntrain = {train:?}\nstation = {station:?}\nseconds = {seconds}\n")
}

/// A closure, a possession or a temporary restriction. Its `keys` are separated by commas.
pub fn during(kind: &str, keys: &str, from: f64, until: f64) -> String {
    format!(
        "[[{kind}]]\n{}\nfrom = {}\nuntil = {}\n",
        keys.replace(", ", "\n"),
        clock(from),
        clock(until)
    )
}

/// A request in which each second of delay costs 1.
pub fn linear() -> DispatchRequest {
    let mut request = DispatchRequest::default();
    request.delay_cost = vec![(0.0, 1.0)];
    request
}

pub fn try_dispatch(text: &str, request: &DispatchRequest) -> Result<Plan, Error> {
    railglide::dispatch(&Scenario::parse(text)?, request, &Options::default())
}

pub struct Dispatched {
    pub plan: Plan,
    pub summary: DispatchSummary,
}

/// Dispatches a scenario that must have a plan, and checks what holds for every plan.
#[track_caller]
pub fn dispatched(text: &str, request: &DispatchRequest) -> Dispatched {
    let plan = try_dispatch(text, request).unwrap();
    let summary = plan.summary();
    assert_eq!(summary.conflicts_after, []);
    assert!(summary.lower_bound.unwrap() <= summary.objective.unwrap());
    Dispatched {
        plan,
        summary: summary.dispatch.unwrap(),
    }
}

impl Dispatched {
    /// Compares each train's delay at its last station.
    #[track_caller]
    pub fn assert_delays(&self, expected: &[f64]) {
        let delays: Vec<f64> = self.summary.trains.iter().map(|train| train.delay_s).collect();
        assert_close(&delays, expected, 0.06);
    }
}

pub struct Passing {
    pub time: f64,
    pub speed_kmh: f64,
}

/// The moment at which a train's front goes beyond a place.
pub fn passing(plan: &Plan, train: &str, km: f64) -> Passing {
    let points = plan.profile(train).unwrap();
    let sign = (points[points.len() - 1].km - points[0].km).signum();
    let point = points
        .iter()
        .rfind(|point| sign * (point.km - km) < 1e-6)
        .unwrap_or(&points[0]);
    Passing {
        time: point.time_s - EIGHT,
        speed_kmh: point.speed_kmh,
    }
}
