//! The straight lines between a trip's stops, also where a stop has no position or a false one.

use std::collections::BTreeMap;

use super::geography::Coordinates;
use super::stop_times::StopTime;
use super::stops::FeedStops;

/// Two stations that are nearer than this many metres cannot both be where the feed says.
const SAME_POSITION: f64 = 10.0;
/// No train covers more metres in a second, and no rounding takes more seconds off a leg.
const HIGHEST_SPEED: f64 = 125.0;
const MOST_ROUNDING: f64 = 120.0;
/// A leg that rounds to no time is taken to last this many seconds.
const SHORTEST_LEG: f64 = 30.0;

/// By the index of a stop, why its position is not used.
pub(super) type PositionFaults = BTreeMap<usize, String>;

/// For each stop of a trip, its position if that can be right. The others are added to the `faults`.
pub(super) fn positions(rows: &[StopTime], stops: &FeedStops, faults: &mut PositionFaults) -> Vec<Option<Coordinates>> {
    let given = |index: usize| stops.all[rows[index].stop].position.as_ref().ok().copied();
    let metres = |leg: usize| Some(given(leg)?.metres_to(given(leg + 1)?));
    let has_no_length = |leg: usize| {
        rows[leg].visit.place != rows[leg + 1].visit.place && metres(leg).is_some_and(|metres| metres < SAME_POSITION)
    };
    let seconds = leg_seconds(rows);
    let is_too_long =
        |leg: usize| metres(leg).is_some_and(|metres| metres > HIGHEST_SPEED * (seconds[leg] + MOST_ROUNDING));

    let position = |index: usize| {
        let stop = &stops.all[rows[index].stop];
        let legs = index.saturating_sub(1)..(index + 1).min(rows.len() - 1);
        let fault = match &stop.position {
            Err(fault) => fault.clone(),
            Ok(_) if legs.clone().any(has_no_length) => format!(
                "{}: it lies at the same point as a station next to it",
                stops.place_of(stop)
            ),
            Ok(_) if legs.clone().all(is_too_long) => {
                format!("{}: no train could reach it in its time", stops.place_of(stop))
            }
            Ok(position) => return Some(*position),
        };
        faults.entry(rows[index].stop).or_insert(fault);
        None
    };
    (0..rows.len()).map(position).collect()
}

/// About how long each leg takes. Legs between two times share the time alike.
fn leg_seconds(rows: &[StopTime]) -> Vec<f64> {
    let timed: Vec<usize> = (0..rows.len()).filter(|&index| rows[index].visit.is_timed()).collect();
    let mut seconds = vec![SHORTEST_LEG; rows.len() - 1];
    for &[from, to] in timed.array_windows() {
        let duration =
            rows[to].visit.first_time().unwrap_or_default() - rows[from].visit.last_time().unwrap_or_default();
        seconds[from..to].fill((duration / (to - from) as f64).max(SHORTEST_LEG));
    }
    seconds
}

/// The metres from each stop to the next. A stop without a position lies between its neighbours in proportion to the
/// time, or beyond them at the trip's mean speed. None unless two stops that are apart have a position.
pub(super) fn metres(rows: &[StopTime], positions: &[Option<Coordinates>]) -> Option<Vec<f64>> {
    let seconds = leg_seconds(rows);
    let known: Vec<usize> = (0..rows.len()).filter(|&index| positions[index].is_some()).collect();
    let mut metres = vec![0.0; seconds.len()];
    for &[from, to] in known.array_windows() {
        let speed = positions[from]?.metres_to(positions[to]?) / seconds[from..to].iter().sum::<f64>();
        (from..to).for_each(|leg| metres[leg] = speed * seconds[leg]);
    }
    let measured = *known.first()?..*known.last()?;
    let mean_speed = metres.iter().sum::<f64>() / seconds[measured.clone()].iter().sum::<f64>();
    for leg in (0..metres.len()).filter(|leg| !measured.contains(leg)) {
        metres[leg] = mean_speed * seconds[leg];
    }
    (mean_speed > 0.0).then_some(metres)
}
