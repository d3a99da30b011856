//! Says which meets and overtakings have moved.

use std::collections::BTreeMap;

use crate::jobs::MovedMeet;
use crate::model::{Span, Station, TrainId, Window};
use crate::traffic::{CONFLICT_SLACK, Meeting, Occupation, Order, Path, Traffic};

pub(super) fn moves(traffic: &Traffic<'_>, before: &[Path], after: &[Path]) -> Vec<MovedMeet> {
    let hull = |own: &Occupation| {
        Window::new(
            own.during(before).low.min(own.during(after).low),
            own.during(before).high.max(own.during(after).high),
        )
    };
    let mut pairs: BTreeMap<([TrainId; 2], i64), Meeting> = BTreeMap::new();
    for meeting in traffic
        .meetings(hull, 0.0)
        .into_iter()
        .filter(|own| traffic.visits(own).is_none())
    {
        let (old, slack) = traffic.best_order(&meeting, before, 0.0);
        if old != traffic.best_order(&meeting, after, 0.0).0 || slack < -CONFLICT_SLACK {
            pairs
                .entry((traffic.trains(&meeting), meeting.periods))
                .or_insert(meeting);
        }
    }
    let describe = |meeting: &Meeting| {
        let [old, new] = [before, after].map(|paths| crossings(traffic, meeting, paths));
        let words = |places: &[Place<'_>]| {
            places
                .iter()
                .map(|own| own.1.as_str())
                .collect::<Vec<&str>>()
                .join(" and ")
        };
        let ([first, second], verb) = (
            traffic.names(meeting, Order::AsListed),
            if traffic.are_opposed(meeting) {
                "cross"
            } else {
                "pass each other"
            },
        );
        let station = |places: &[Place<'_>]| Some(places.first()?.0?.id.clone());
        (old != new).then(|| MovedMeet {
            trains: traffic
                .trains(meeting)
                .map(|train| traffic.scenario.train(train).id.clone()),
            from: station(&old),
            to: station(&new),
            description: match (words(&new), words(&old)) {
                (new, old) if old.is_empty() => format!("{first} and {second} now {verb} {new}"),
                (new, old) if new.is_empty() => format!("{first} and {second} no longer {verb} {old}"),
                (new, old) => format!("{first} and {second} now {verb} {new}, instead of {old}"),
            },
        })
    };
    pairs.values().filter_map(describe).collect()
}

/// The station, if it is at one, and the place in words.
type Place<'a> = (Option<&'a Station>, String);

/// Where the two trains' paths cross.
fn crossings<'a>(traffic: &Traffic<'a>, meeting: &Meeting, paths: &[Path]) -> Vec<Place<'a>> {
    let (trains, shift) = (
        traffic.trains(meeting),
        meeting.periods as f64 * traffic.scenario.rules.period.unwrap_or(0.0),
    );
    let is_first_ahead = |at: f64| {
        let [first, second] = trains.map(|train| paths[train.0].times[traffic.itinerary(train).points_at(at).1]);
        first < second + shift
    };
    let shared: Vec<&Station> = traffic
        .scenario
        .corridor
        .stations
        .iter()
        .filter(|own| {
            trains
                .iter()
                .all(|&train| traffic.itinerary(train).covers(own.position))
        })
        .collect();
    let mut places = Vec::new();
    for (index, station) in shared.iter().enumerate() {
        if is_first_ahead(station.area.low) != is_first_ahead(station.area.high) {
            places.push((Some(*station), format!("at {}", station.id)));
        }
        if let Some(next) = shared
            .get(index + 1)
            .filter(|next| is_first_ahead(station.area.high) != is_first_ahead(next.area.low))
        {
            places.push((None, traffic.place(Span::between(station.area.high, next.area.low))));
        }
    }
    places
}
