//! Tracks and a headway under which a published timetable has no conflict.

use crate::error::Result;
use crate::jobs::{self, Options};
use crate::model::{Notes, Scenario, Span, Steps, Train, some_of};

/// When a train is at a position, between its times in proportion to the distance.
fn time_at(scenario: &Scenario, train: &Train, position: f64) -> Option<f64> {
    train.calls.windows(2).find_map(|pair| {
        let [from, to] = [0, 1].map(|end| scenario.corridor.station(pair[end].station).position);
        let (start, end, share) = (
            pair[0].timing.departure()?,
            pair[1].timing.arrival()?,
            (position - from) / (to - from),
        );
        (0.0..=1.0).contains(&share).then_some(start + share * (end - start))
    })
}

/// Where one train overtakes another, the line gets four tracks, and the faster train the second pair.
pub(super) fn allow_overtaking(scenario: &mut Scenario, notes: &mut Notes) {
    let stations: Vec<f64> = scenario
        .corridor
        .stations
        .iter()
        .map(|station| station.position)
        .collect();
    // Just inside both ends of each gap between stations.
    let marks: Vec<f64> = stations
        .windows(2)
        .flat_map(|pair| [pair[0] + 1.0, pair[1] - 1.0])
        .collect();
    let times: Vec<Vec<Option<f64>>> = scenario
        .trains
        .iter()
        .map(|train| marks.iter().map(|&at| time_at(scenario, train, at)).collect())
        .collect();
    let (mut faster, mut whole): (Vec<usize>, Option<Span>) = (Vec::new(), None);
    for (first, train) in scenario.trains.iter().enumerate() {
        let later = scenario
            .trains
            .iter()
            .enumerate()
            .skip(first + 1)
            .take_while(|own| own.1.start_time() < train.end_time());
        for (second, _) in later.filter(|own| own.1.direction == train.direction) {
            let lead = |index: usize| Some(times[second][index]? - times[first][index]?);
            for index in 1..marks.len() {
                let Some((_, after)) = lead(index - 1).zip(lead(index)).filter(|own| own.0 * own.1 < 0.0) else {
                    continue;
                };
                faster.push(if after * train.direction.sign() < 0.0 {
                    second
                } else {
                    first
                });
                let own = Span {
                    low: stations[(index / 2).saturating_sub(1)],
                    high: stations[(index / 2 + 2).min(stations.len() - 1)],
                };
                whole = Some(whole.map_or(own, |whole| Span {
                    low: whole.low.min(own.low),
                    high: whole.high.max(own.high),
                }));
            }
        }
    }
    let Some(span) = whole else { return };
    faster.sort_unstable();
    faster.dedup();
    faster.iter().for_each(|&index| scenario.trains[index].track_pair = 2);
    let ids: Vec<&str> = faster.iter().map(|&index| scenario.trains[index].id.as_str()).collect();
    let (low, high) = (span.low - 1.0, span.high + 1.0);
    notes.assumed.push(format!(
        "There are four tracks from km {} to {}, where these trains overtake: {}",
        low / 1e3,
        high / 1e3,
        some_of(&ids)
    ));
    scenario.corridor.line.tracks = Steps::new(
        [(low.min(0.0) - 1.0, 2), (low, 4), (high, 2)]
            .into_iter()
            .map(|(from, value)| crate::model::StepRow { from, value })
            .collect(),
        2,
    );
}

/// Sets the first of some headways that the timetable keeps, or else the first.
pub(super) fn choose_headway(scenario: &mut Scenario, headways: &[f64], notes: &mut Notes) -> Result<()> {
    let mut first = None;
    for &headway in headways {
        scenario.rules.headway = headway;
        let conflicts = jobs::check(scenario, &Options::default())?.conflicts;
        if conflicts.is_empty() {
            return Ok(());
        }
        first.get_or_insert(conflicts);
    }
    scenario.rules.headway = headways[0];
    notes.warnings.extend(first.map(|conflicts| {
        let advice = "`tune` repairs what it can; for the rest, correct the tracks or the headway";
        format!(
            "The timetable has conflicts on this line ({} in all), such as: {}. {advice}",
            conflicts.len(),
            conflicts[0].description
        )
    }));
    Ok(())
}
