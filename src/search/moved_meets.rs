//! Says which meets and overtakings a plan has moved.

use std::collections::BTreeMap;

use crate::model::{Span, StationId, TrainId};
use crate::tolerances::CHECKED;
use crate::traffic::{Meeting, Order, Resource, Schedule, Traffic};

/// A meet or an overtaking that a plan has moved.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct MovedMeet {
    /// The two trains' ids.
    pub trains: [String; 2],
    /// The id of the station where it was, if at one.
    pub from: Option<String>,
    /// The same for where it is now.
    pub to: Option<String>,
    /// All of this in words.
    pub description: String,
}

/// Where two trains pass each other.
#[derive(PartialEq)]
struct Crossing {
    station: Option<String>,
    words: String,
}

/// A station that both trains come to.
struct SharedStation {
    id: StationId,
    /// The chainage of its limits.
    limits: Span,
    /// At each of the two limits, whether the first train is there before the second.
    is_first_ahead: [bool; 2],
}

pub(crate) fn moved_meets(traffic: &Traffic<'_>, before: &Schedule, after: &Schedule) -> Vec<MovedMeet> {
    let mut pairs: BTreeMap<([TrainId; 2], i64), Meeting> = BTreeMap::new();
    for meeting in traffic.meetings_between(before, after, 0.0) {
        let trains = traffic.trains(&meeting);
        let is_open_line = !matches!(traffic.resource(&meeting), Resource::Station(_));
        if !is_open_line || !trains.iter().all(|&train| traffic.is_train(train)) || !traffic.applies(&meeting, after) {
            continue;
        }
        let given = traffic.nearest_order(&meeting, before, 0.0);
        if given.order != traffic.nearest_order(&meeting, after, 0.0).order || given.slack < -CHECKED {
            pairs.entry((trains, meeting.periods)).or_insert(meeting);
        }
    }
    pairs
        .values()
        .filter_map(|meeting| describe(traffic, meeting, before, after))
        .collect()
}

fn describe(traffic: &Traffic<'_>, meeting: &Meeting, before: &Schedule, after: &Schedule) -> Option<MovedMeet> {
    let old = crossings(traffic, meeting, before);
    let new = crossings(traffic, meeting, after);
    if old == new {
        return None;
    }
    let words = |crossings: &[Crossing]| {
        crossings
            .iter()
            .map(|crossing| &*crossing.words)
            .collect::<Vec<&str>>()
            .join(" and ")
    };
    let [first, second] = traffic.names(meeting, Order::AsListed);
    let verb = if traffic.are_opposed(meeting) {
        "cross"
    } else {
        "pass each other"
    };
    let description = if old.is_empty() {
        format!("{first} and {second} now {verb} {}", words(&new))
    } else if new.is_empty() {
        format!("{first} and {second} no longer {verb} {}", words(&old))
    } else {
        format!(
            "{first} and {second} now {verb} {}, instead of {}",
            words(&new),
            words(&old)
        )
    };
    let station = |crossings: &[Crossing]| crossings.first()?.station.clone();
    let trains = traffic.trains(meeting).map(|train| traffic.name(train));
    Some(MovedMeet {
        trains,
        from: station(&old),
        to: station(&new),
        description,
    })
}

/// Where the paths of a meeting's two trains cross, in ascending order of chainage.
fn crossings(traffic: &Traffic<'_>, meeting: &Meeting, schedule: &Schedule) -> Vec<Crossing> {
    let shared = shared_stations(traffic, meeting, schedule);
    let mut crossings = Vec::new();
    for (index, station) in shared.iter().enumerate() {
        let [at_low, at_high] = station.is_first_ahead;
        if at_low != at_high {
            let id = &traffic.network().station(station.id).id;
            crossings.push(Crossing {
                station: Some(id.clone()),
                words: format!("at {id}"),
            });
        }
        if let Some(next) = shared.get(index + 1).filter(|next| next.is_first_ahead[0] != at_high) {
            let words = traffic.place(Span::between(station.limits.high, next.limits.low));
            crossings.push(Crossing { station: None, words });
        }
    }
    crossings
}

fn shared_stations(traffic: &Traffic<'_>, meeting: &Meeting, schedule: &Schedule) -> Vec<SharedStation> {
    let [first, second] = traffic.trains(meeting);
    let shift = meeting.periods as f64 * traffic.scenario.rules.period.unwrap_or(0.0);
    let time_at = |train: TrainId, chainage: f64| {
        let itinerary = traffic.itinerary(train);
        schedule[train].times[itinerary.points_at(itinerary.route.along_at_chainage(chainage)).leave]
    };
    let itinerary = traffic.itinerary(first);
    let mut shared = Vec::new();
    for visit in &itinerary.visits[usize::from(itinerary.has_left)..] {
        if traffic.itinerary(second).visit_at(visit.station).is_none() {
            continue;
        }
        let station = traffic.network().station(visit.station);
        let limits = if station.is_halt() {
            Span::between(station.chainage, station.chainage)
        } else {
            itinerary.route.steps[visit.step].chainage
        };
        let is_first_ahead = [limits.low, limits.high].map(|at| time_at(first, at) < time_at(second, at) + shift);
        shared.push(SharedStation {
            id: visit.station,
            limits,
            is_first_ahead,
        });
    }
    shared.sort_by(|a, b| a.limits.low.total_cmp(&b.limits.low));
    shared
}
