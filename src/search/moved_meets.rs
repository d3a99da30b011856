//! Says which meets and overtakings a plan has moved.

use std::collections::BTreeMap;

use crate::model::{Direction, Span, StationId, TrainId};
use crate::tolerances::CHECKED;
use crate::traffic::{Meeting, Occupation, Order, Resource, Schedule, StationVisit, Traffic};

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
    /// Where the first train enters it and where it leaves, whether that train is there before the second.
    is_first_ahead: [bool; 2],
}

pub(crate) fn moved_meets(traffic: &Traffic<'_>, before: &Schedule, after: &Schedule) -> Vec<MovedMeet> {
    let mut pairs: BTreeMap<([TrainId; 2], i64), Meeting> = BTreeMap::new();
    for meeting in traffic.meetings_between(before, after, 0.0) {
        let trains = traffic.trains(&meeting);
        let is_open_line = !matches!(traffic.resource(&meeting), Resource::Station(_) | Resource::Crossing(_));
        if !is_open_line || !trains.iter().all(|&train| traffic.is_train(train)) || !traffic.applies(&meeting, after) {
            continue;
        }
        let given = traffic.nearest_order(&meeting, before, 0.0);
        if given.order != traffic.nearest_order(&meeting, after, 0.0).order || given.slack < -CHECKED {
            pairs.entry((trains, meeting.periods)).or_insert(meeting);
        }
    }
    let mut moved: Vec<MovedMeet> = pairs
        .values()
        .filter_map(|meeting| describe(traffic, meeting, before, after))
        .collect();
    moved.extend(swaps_at_nodes(traffic, before, after));
    moved
}

/// The trains that now take their turns at a node the other way round.
fn swaps_at_nodes(traffic: &Traffic<'_>, before: &Schedule, after: &Schedule) -> Vec<MovedMeet> {
    if traffic.network().is_corridor {
        return Vec::new();
    }
    let swap = |meeting: Meeting| {
        let order = traffic.nearest_order(&meeting, after, 0.0).order;
        let is_crossing = matches!(traffic.resource(&meeting), Resource::Crossing(_));
        (is_crossing && order != traffic.nearest_order(&meeting, before, 0.0).order).then(|| {
            let [first, second] = traffic.names(&meeting, order);
            let description = format!("{first} now goes before {second} {}", traffic.place_of(&meeting));
            MovedMeet {
                trains: traffic.trains(&meeting).map(|train| traffic.name(train)),
                from: None,
                to: None,
                description,
            }
        })
    };
    traffic
        .meetings_between(before, after, 0.0)
        .into_iter()
        .filter_map(swap)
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

/// Where the paths of a meeting's two trains cross.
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
            let [from, to] = [station, next].map(|station| &traffic.network().station(station.id).id);
            let words = format!("between {from} and {to}");
            crossings.push(Crossing { station: None, words });
        }
    }
    crossings
}

/// The stations that the two trains come to one after the other, around the place of their meeting. On a corridor they
/// are in ascending order of chainage.
fn shared_stations(traffic: &Traffic<'_>, meeting: &Meeting, schedule: &Schedule) -> Vec<SharedStation> {
    let occupations = traffic.occupations(meeting);

    let are_opposed = traffic.are_opposed(meeting);
    let shift = meeting.periods as f64 * traffic.scenario.rules.period.unwrap_or(0.0);
    // When a train enters a station and when it leaves.
    let times = |occupation: &Occupation, visit: &StationVisit| {
        let itinerary = traffic.itinerary(occupation.train);
        let mut limits = itinerary.route.steps[visit.step].along;
        if !itinerary.has_station_track(traffic.network(), visit) {
            limits = Span::between(
                itinerary.points[visit.arrival].along,
                itinerary.points[visit.arrival].along,
            );
        }
        [limits.low, limits.high].map(|along| schedule[occupation.train].times[itinerary.points_at(along).leave])
    };
    let run_around = |occupation: &Occupation| {
        let itinerary = traffic.itinerary(occupation.train);
        let front = itinerary.front_around(occupation.step);
        let is_on_run = move |visit: &&StationVisit| {
            [visit.arrival, visit.departure]
                .iter()
                .any(|&point| front.contains(itinerary.points[point].along))
        };
        itinerary.visits[usize::from(itinerary.has_left)..]
            .iter()
            .filter(is_on_run)
    };
    let mut shared = Vec::new();
    for visit in run_around(occupations[0]) {
        let Some(other) = run_around(occupations[1]).find(|other| other.station == visit.station) else {
            continue;
        };
        let first_times = times(occupations[0], visit);
        let mut second_times = times(occupations[1], other);
        if are_opposed {
            second_times.reverse();
        }
        shared.push(SharedStation {
            id: visit.station,
            is_first_ahead: [0, 1].map(|end| first_times[end] < second_times[end] + shift),
        });
    }
    if traffic.network().is_corridor && occupations[0].direction == Some(Direction::Decreasing) {
        shared.reverse();
        shared.iter_mut().for_each(|station| station.is_first_ahead.reverse());
    }
    shared
}
