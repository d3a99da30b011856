//! Tracks and a headway under which a published timetable has no conflict.

use std::collections::BTreeSet;

use crate::error::Result;
use crate::jobs;
use crate::model::{Corridor, ImportNotes, Scenario, Span, StepRow, Steps, Train, some_of};
use crate::options::Options;

/// One train passes another.
struct FoundOvertaking {
    /// The index of the faster train.
    faster: usize,
    /// The part of the line that needs a second pair of tracks for it.
    span: Span,
}

/// Where one train overtakes another, the line gets four tracks, and the faster train the second pair.
pub(super) fn allow_overtaking(scenario: &mut Scenario, notes: &mut ImportNotes) {
    let overtakings = scenario
        .corridor()
        .map(|corridor| overtakings(scenario, corridor))
        .unwrap_or_default();
    let spans = overtakings.iter().map(|overtaking| overtaking.span);
    let Some(whole) = spans.reduce(|whole, span| Span {
        low: whole.low.min(span.low),
        high: whole.high.max(span.high),
    }) else {
        return;
    };
    let faster_trains: BTreeSet<usize> = overtakings.iter().map(|overtaking| overtaking.faster).collect();
    let mut ids = Vec::new();
    for index in faster_trains {
        let train = &mut scenario.trains[index];
        train.track_pair = 2;
        ids.push(train.id.clone());
    }
    // The four tracks include the stations at both their ends.
    let low = whole.low - 1.0;
    let high = whole.high + 1.0;
    notes.assumed.push(format!(
        "There are four tracks from km {} to {}, where these trains overtake: {}",
        low / 1e3,
        high / 1e3,
        some_of(&ids)
    ));
    let row = |from: f64, value: u8| StepRow { from, value };
    let rows = vec![row(low.min(0.0) - 1.0, 2), row(low, 4), row(high, 2)];
    if let Some(corridor) = scenario.corridor_mut() {
        corridor.line.tracks = Steps::new(rows, 2);
    }
}

/// Every change of order between two trains of one direction. The trains must be sorted by their start.
fn overtakings(scenario: &Scenario, corridor: &Corridor) -> Vec<FoundOvertaking> {
    let stations = &corridor.stations;
    // The order is compared at marks just inside both ends of each gap between stations.
    let marks: Vec<f64> = stations
        .array_windows()
        .flat_map(|[before, after]| [before.position + 1.0, after.position - 1.0])
        .collect();
    let times_at_marks = |train: &Train| marks.iter().map(|&mark| time_at(corridor, train, mark)).collect();
    let times: Vec<Vec<Option<f64>>> = scenario.trains.iter().map(times_at_marks).collect();
    // A gap has two marks. The span is that of the mark's own gap and of the gap to either side.
    let span_around = |mark: usize| Span {
        low: stations[(mark / 2).saturating_sub(1)].position,
        high: stations[(mark / 2 + 2).min(stations.len() - 1)].position,
    };

    let mut found = Vec::new();
    for (first, first_train) in scenario.trains.iter().enumerate() {
        for (second, second_train) in scenario.trains.iter().enumerate().skip(first + 1) {
            if second_train.start_time() >= first_train.end_time() {
                break;
            }
            if second_train.direction != first_train.direction {
                continue;
            }
            let lead_of_first = |mark: usize| Some(times[second][mark]? - times[first][mark]?);
            for mark in 1..marks.len() {
                if let Some(lead_below) = lead_of_first(mark - 1)
                    && let Some(lead_above) = lead_of_first(mark)
                    && lead_below * lead_above < 0.0
                {
                    let first_falls_behind = lead_above * first_train.direction.sign() < 0.0;
                    found.push(FoundOvertaking {
                        faster: if first_falls_behind { second } else { first },
                        span: span_around(mark),
                    });
                }
            }
        }
    }
    found
}

/// When a train is at a position, between its times in proportion to the distance.
fn time_at(corridor: &Corridor, train: &Train, position: f64) -> Option<f64> {
    train.calls.array_windows().find_map(|[call, next]| {
        let from = corridor.station(call.station).position;
        let to = corridor.station(next.station).position;
        let departure = call.timing.departure()?;
        let arrival = next.timing.arrival()?;
        let share = (position - from) / (to - from);
        (0.0..=1.0)
            .contains(&share)
            .then_some(departure + share * (arrival - departure))
    })
}

/// Sets the first of some headways that the timetable keeps. If it keeps none, the first is set, with a warning.
pub(super) fn choose_headway(scenario: &mut Scenario, headways: &[f64], notes: &mut ImportNotes) -> Result<()> {
    scenario.lay_links();
    let mut first_conflicts = None;
    for &headway in headways {
        scenario.rules.headway = headway;
        let conflicts = jobs::check(scenario, &Options::default())?.conflicts;
        if conflicts.is_empty() {
            return Ok(());
        }
        first_conflicts.get_or_insert(conflicts);
    }
    scenario.rules.headway = headways[0];
    if let Some(conflicts) = first_conflicts {
        notes.warnings.push(format!(
            "The timetable has conflicts on this line ({} in all), such as: {}. \
             `tune` repairs what it can; for the rest, correct the tracks or the headway",
            conflicts.len(),
            conflicts[0].description
        ));
    }
    Ok(())
}
