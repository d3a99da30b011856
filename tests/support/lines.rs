//! A line on which times have closed forms: level, without resistance, and with 1 m/s² both ways up to 30 m/s.

use railglide::{DispatchRequest, DispatchSummary, Error, Options, Plan, Scenario};

pub const EIGHT: f64 = 8.0 * 3600.0;

pub fn clock(after: f64) -> String {
    let time = (EIGHT + after).round() as u32;
    format!("\"{}:{:02}:{:02}\"", time / 3600, time / 60 % 60, time % 60)
}

/// Stations are an id, a km and a number of tracks, and reach 300 m each way. `top` has further keys of the top level.
pub fn line(top: &str, tracks: u8, stations: &[(&str, f64, usize)]) -> String {
    let station = |&(id, km, tracks): &(&str, f64, usize)| match tracks {
        0 => format!("{{ id = {id:?}, km = {km} }}"),
        _ => format!(
            "{{ id = {id:?}, km = {km}, from_km = {}, to_km = {}, tracks = {tracks} }}",
            km - 0.3,
            km + 0.3
        ),
    };
    format!(
        "format = 1\n{top}\nline.tracks = [{{ from_km = 0, count = {tracks} }}]\nstations = [{}]
         [vehicles.plain]\nmass_t = 100\nmax_speed_kmh = 108\nmax_traction_kn = 100\nmax_deceleration_ms2 = 1
         resistance = {{ a_kn = 0, b_kn_per_kmh = 0, c_kn_per_kmh2 = 0 }}\n",
        stations.iter().map(station).collect::<Vec<String>>().join(", ")
    )
}

/// Calls are a station with its arrival and departure, in seconds after eight.
pub fn train(id: &str, keys: &str, calls: &[(&str, f64, f64)]) -> String {
    let call = |&(station, arrival, departure): &(&str, f64, f64)| {
        format!(
            "{{ station = {station:?}, arrival = {}, departure = {} }}",
            clock(arrival),
            clock(departure)
        )
    };
    format!(
        "[[trains]]\nid = {id:?}\n{keys}\ncalls = [{}]\n",
        calls.iter().map(call).collect::<Vec<String>>().join(", ")
    )
}

/// A train without a stop on the way.
pub fn through(id: &str, keys: &str, from: (&str, f64), to: (&str, f64)) -> String {
    train(id, keys, &[(from.0, from.1, from.1), (to.0, to.1, to.1)])
}

pub fn delay(train: &str, station: &str, seconds: f64) -> String {
    format!("[[delays]]\ntrain = {train:?}\nstation = {station:?}\nseconds = {seconds}\n")
}

/// A second of delay costs 1.
pub fn linear() -> DispatchRequest {
    let mut request = DispatchRequest::default();
    request.delay_cost = vec![(0.0, 1.0)];
    request
}

pub fn try_dispatch(text: &str, request: &DispatchRequest) -> Result<Plan, Error> {
    railglide::dispatch(&Scenario::parse(text)?, request, &Options::default())
}

pub fn dispatched(text: &str, request: &DispatchRequest) -> (Plan, DispatchSummary) {
    let plan = try_dispatch(text, request).unwrap_or_else(|error| panic!("{error}"));
    let summary = plan.summary();
    assert!(summary.conflicts_after.is_empty() && summary.lower_bound <= summary.objective);
    (plan, summary.dispatch.unwrap())
}

#[track_caller]
pub fn assert_delays(summary: &DispatchSummary, expected: &[f64]) {
    let delays: Vec<f64> = summary.trains.iter().map(|own| own.delay_s).collect();
    assert!(
        delays.len() == expected.len() && delays.iter().zip(expected).all(|own| (own.0 - own.1).abs() < 0.06),
        "{delays:?} for {expected:?}"
    );
}

/// When a train's front is first beyond a place, and its speed in km/h.
pub fn passing(plan: &Plan, train: &str, km: f64) -> (f64, f64) {
    let points = plan.profile(train).unwrap();
    let sign = (points[points.len() - 1].km - points[0].km).signum();
    let last = points
        .iter()
        .rfind(|own| sign * (own.km - km) < 1e-6)
        .unwrap_or(&points[0]);
    (last.time_s - EIGHT, last.speed_kmh)
}
