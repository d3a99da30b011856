//! The `positions` list, which says where trains are at the time `now`.

use super::extent::offset_at_chainage;
use super::names::Roster;
use super::routes::quickest_route;
use super::ruler::Ruler;
use super::{only_in_corridors, only_in_networks};
use crate::error::Result;
use crate::formats::fields::{Field, Table, tidy};
use crate::model::{
    Corridor, KMH, LinkId, SAME_PLACE, Scenario, Sighting, Span, Station, StationId, Stopping, Train, TrainId,
    TrainPosition, Way, limits,
};

const KEYS: [&str; 10] = [
    "train",
    "km",
    "station",
    "speed_kmh",
    "track",
    "wrong_line",
    "link",
    "at_m",
    "direction",
    "line",
];

/// Where a train's front is.
#[derive(Clone, Copy)]
struct Front {
    along: f64,
    link: Option<LinkId>,
}

/// The trains must have their routes. One whose way is open is sent over the link on which it is seen.
pub(super) fn read_positions(top: &Table<'_>, scenario: &mut Scenario, roster: &Roster) -> Result<Vec<TrainPosition>> {
    let rows = top.rows("positions", &KEYS, limits::TRAINS)?;
    if !rows.is_empty() && top.get("now").is_none() {
        return Err(top
            .need("positions")?
            .error("needs the key `now`, the time at which they hold"));
    }
    let mut is_seen = vec![false; scenario.trains.len()];
    let mut positions = Vec::new();
    for row in &rows {
        let field = row.need("train")?;
        let id = roster.train(field)?;
        if std::mem::replace(&mut is_seen[id.0], true) {
            return Err(field.error("is given a second position"));
        }
        let front = match scenario.corridor() {
            Some(corridor) => front_on_corridor(row, scenario.train(id), corridor, scenario, roster)?,
            None => front_in_network(row, id, scenario, roster)?,
        };
        // Only a train that is placed at a station may be assumed to stand.
        let speeds = 0.0..=tidy(scenario.vehicle_of(scenario.train(id)).max_speed / KMH);
        let kmh = match row.get("station") {
            Some(_) => row.number("speed_kmh", speeds)?.unwrap_or(0.0),
            None => row.need("speed_kmh")?.number(speeds)?,
        };
        let sighting = Sighting {
            along: front.along,
            speed: kmh * KMH,
            link: front.link,
            is_diverted: row.flag("wrong_line")?,
        };
        positions.push(TrainPosition { train: id, sighting });
    }
    Ok(positions)
}

fn front_on_corridor(
    row: &Table<'_>,
    train: &Train,
    corridor: &Corridor,
    scenario: &Scenario,
    roster: &Roster,
) -> Result<Front> {
    only_in_networks(row, &["link", "at_m", "direction", "line"])?;
    let chainage = match (row.get("km"), row.get("station")) {
        (Some(km), None) => on_the_way(km.km()?, km, train, corridor)?,
        (None, Some(station)) => on_the_way(
            corridor.station(roster.station(station)?).position,
            station,
            train,
            corridor,
        )?,
        _ => return Err(row.field.error("needs either `km` or `station`")),
    };
    let link = row.read("track", |field| {
        let station = station_around(chainage, field, corridor)?;
        Ok(scenario.network.station(station).tracks[roster.track(station, field)?].link)
    })?;
    Ok(Front {
        along: train.route.along_at_chainage(chainage),
        link,
    })
}

/// Returns the position that `field` gives, if it lies between the train's first call and its last.
fn on_the_way(position: f64, field: Field<'_>, train: &Train, corridor: &Corridor) -> Result<f64> {
    let origin = corridor.station(train.calls[0].station).position;
    let destination = corridor.station(train.calls[train.calls.len() - 1].station).position;
    if !Span::between(origin, destination).contains(position) {
        return Err(field.error(format!(
            "is not on the way of {}, which runs from km {} to {}",
            train.id,
            tidy(origin / 1e3),
            tidy(destination / 1e3)
        )));
    }
    Ok(position)
}

/// The station with tracks whose area holds a position. The field `track` needs there to be one.
fn station_around(position: f64, track: Field<'_>, corridor: &Corridor) -> Result<StationId> {
    let is_around = |station: &Station| !station.is_halt() && station.area.contains(position);
    match corridor.stations.iter().position(is_around) {
        Some(index) => Ok(StationId(index)),
        None => Err(track.error(format!(
            "needs a position within a station that has tracks, and km {} is in none",
            tidy(position / 1e3)
        ))),
    }
}

/// A place that a row may mean, by direction.
struct Candidate {
    link: LinkId,
    offsets: [f64; 2],
}

fn front_in_network(row: &Table<'_>, id: TrainId, scenario: &mut Scenario, roster: &Roster) -> Result<Front> {
    only_in_corridors(row, &["wrong_line"], "Give the `link` that the train is on")?;
    let (field, candidates) = candidates(row, scenario, roster)?;
    let train = scenario.train(id);
    let mut front = front_on_route(row, train, &candidates, scenario)?;
    if let (None, Way::Open, [only]) = (front, &train.way, &candidates[..]) {
        let mut train = Train {
            way: Way::Via(vec![only.link]),
            ..train.clone()
        };
        train.route = quickest_route(scenario, &train, row.field)?;
        front = front_on_route(row, &train, &candidates, scenario)?;
        scenario.trains[id.0] = train;
    }
    let name = &scenario.train(id).id;
    let front = front.ok_or_else(|| {
        field.error(format!(
            "is not on the route of {name}, between its first call and its last"
        ))
    })?;
    // Of several places that the row may mean, the route decides, unless it leaves the track open.
    let network = &scenario.network;
    let is_alone = |link: &LinkId| network.bundle(network.link(*link).bundle).only_link().is_some();
    Ok(Front {
        link: front.link.filter(|link| candidates.len() == 1 || is_alone(link)),
        ..front
    })
}

/// The field that names a row's place, with all that it may mean.
fn candidates<'a>(row: &Table<'a>, scenario: &Scenario, roster: &Roster) -> Result<(Field<'a>, Vec<Candidate>)> {
    let network = &scenario.network;
    let given: Vec<Field<'a>> = ["link", "station", "line"]
        .into_iter()
        .filter_map(|key| row.get(key))
        .collect();
    let [field] = given[..] else {
        return Err(row
            .field
            .error("needs one of these: a `link` with `at_m`, a `station`, or a `line` with `km`"));
    };
    for (key, partner) in [("at_m", "link"), ("track", "station"), ("km", "line")] {
        if let Some(stray) = row.get(key).filter(|_| field.key != partner) {
            return Err(stray.error(format!("goes with `{partner}`, and not with `{}`", field.key)));
        }
    }
    let candidates = match field.key {
        "link" => {
            let link = roster.link(field)?;
            let offset = Ruler::Link {
                length: network.link(link).length,
            }
            .place(row.need("at_m")?)?;
            vec![Candidate {
                link,
                offsets: [offset; 2],
            }]
        }
        "station" => {
            let station = roster.station(field)?;
            let named = row.read("track", |track| roster.track(station, track))?;
            let tracks = network.station(station).tracks.iter().enumerate();
            let open = tracks.filter(|&(index, _)| named.is_none_or(|only| only == index));
            open.map(|(_, platform)| Candidate {
                link: platform.link,
                offsets: platform.offsets,
            })
            .collect()
        }
        _ => {
            let line = roster.line(field)?;
            let chainage = row.need("km")?.km()?;
            let on_link = |link: LinkId| {
                let offset = offset_at_chainage(network.link(link), line, chainage)?;
                network.link(link).span().contains(offset).then_some(Candidate {
                    link,
                    offsets: [offset; 2],
                })
            };
            network.link_ids().filter_map(on_link).collect()
        }
    };
    Ok((field, candidates))
}

/// Where a train that comes to a place twice is nearer to its timetable, unless the row gives its `direction`.
fn front_on_route(
    row: &Table<'_>,
    train: &Train,
    candidates: &[Candidate],
    scenario: &Scenario,
) -> Result<Option<Front>> {
    let network = &scenario.network;
    let direction = row.read("direction", |field| Ruler::Link { length: 0.0 }.direction(field))?;
    let stoppings = train.route.stoppings(network, &train.calls);
    let whole = Span {
        low: stoppings[0].along,
        high: stoppings[stoppings.len() - 1].along,
    };
    let mut fronts = Vec::new();
    for (index, step) in train.route.steps.iter().enumerate() {
        let run = train.route.between_turns(index);
        let is_on_step = |candidate: &&Candidate| {
            network.link(candidate.link).bundle == step.bundle && step.link.is_none_or(|only| only == candidate.link)
        };
        for candidate in candidates.iter().filter(is_on_step) {
            let along = step.along_at(candidate.offsets[step.direction as usize] / network.stretch(candidate.link));
            let is_covered = [whole, run]
                .iter()
                .all(|span| span.low - SAME_PLACE <= along && along <= span.high + SAME_PLACE);
            if is_covered && direction.is_none_or(|only| only == step.direction) {
                fronts.push(Front {
                    along,
                    link: Some(candidate.link),
                });
            }
        }
    }
    let now = scenario.disruption.now.unwrap_or(0.0);
    let seconds_off = |front: &Front| (due_at(train, &stoppings, front.along) - now).abs();
    Ok(fronts
        .into_iter()
        .min_by(|a, b| seconds_off(a).total_cmp(&seconds_off(b))))
}

/// When a train is due at a place along its route, at an even speed between its times.
fn due_at(train: &Train, stoppings: &[Stopping], along: f64) -> f64 {
    let mut last_place = stoppings[0].along;
    let mut last_time = train.start_time();
    for stopping in stoppings {
        let Some(timing) = stopping.call.map(|call| train.calls[call].timing) else {
            continue;
        };
        let Some(arrival) = timing.arrival() else { continue };
        if along <= stopping.along {
            let share = (along - last_place) / (stopping.along - last_place).max(SAME_PLACE);
            return last_time + share * (arrival - last_time);
        }
        last_place = stopping.onward;
        last_time = timing.departure().unwrap_or(arrival);
    }
    last_time
}
