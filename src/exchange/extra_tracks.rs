//! Adds tracks wherever the published times would have two trains in one place.
//!
//! Two trains that clash are rivals, and get different pairs of tracks. A stretch gets just enough pairs to part the
//! rivals that clash on it. The clashes are those that the checker finds with no headway at all.

use std::collections::{BTreeMap, BTreeSet};

use super::laying::TrackPlan;
use super::railway::{Railway, StretchId};
use super::tracing::{relaid, traced};
use crate::error::Result;
use crate::model::{ImportNotes, LinkId, Scenario, Span, StationId, TrainId, limits, some_of};
use crate::traffic::{Cause, Constraint, Schedule, Traffic, Trip};

/// The seconds that are kept between a tail and the next front, since other jobs drive a leg a little differently.
const MARGIN: f64 = 2.0;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum ClashPlace {
    Stretch(StretchId),
    Station(StationId),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Clash {
    place: ClashPlace,
    /// In ascending order.
    trains: [TrainId; 2],
}

/// Two trains that are too close at an offset of a link.
struct Encounter {
    trains: [TrainId; 2],
    link: LinkId,
    offset: f64,
}

/// Lays the scenario's trains, which are driven as in `trips`, on as many tracks as they need.
pub(super) fn add_tracks(
    scenario: &mut Scenario,
    railway: &Railway,
    ways: &[Vec<StationId>],
    trips: &[Trip],
    notes: &mut ImportNotes,
) -> Result<()> {
    let mut clashes = BTreeSet::new();
    // On a long link, it would not show where two trains change their order.
    let mut plan = TrackPlan {
        is_cut_everywhere: true,
        ..TrackPlan::default()
    };
    loop {
        railway.lay(scenario, ways, &plan)?;
        let known = clashes.len();
        clashes.extend(find_clashes(scenario, railway, trips));
        let is_settled = clashes.len() == known;
        if is_settled && !plan.is_cut_everywhere {
            note(&plan, scenario, railway, notes);
            return Ok(());
        }
        plan = TrackPlan {
            is_cut_everywhere: plan.is_cut_everywhere && !is_settled,
            ..plan_for(&clashes, trips)
        };
    }
}

fn find_clashes(scenario: &Scenario, railway: &Railway, trips: &[Trip]) -> Vec<Clash> {
    let network = &scenario.network;
    let traffic = Traffic::new(scenario);
    let driven = relaid(&traffic, trips);
    let schedule = traced(&traffic, &driven);
    let broken = traffic.broken_separations(&schedule, MARGIN);
    let mut encounters: Vec<Encounter> = broken
        .iter()
        .filter_map(|broken| encounter(&traffic, &schedule, broken))
        .collect();
    for overlap in traffic.near_misses(&driven, MARGIN, |_| false) {
        encounters.push(Encounter {
            trains: overlap.trains,
            link: overlap.link,
            offset: overlap.deepest.place,
        });
    }

    let reach = scenario.longest_train() + 1.0;
    let mut clashes = Vec::new();
    for Encounter {
        mut trains,
        link,
        offset,
    } in encounters
    {
        trains.sort_unstable();
        let places = match network.bundle(network.link(link).bundle).station {
            Some(station) => vec![ClashPlace::Station(station)],
            None => railway
                .stretches_under(network, link, Span::between(offset - reach, offset + reach))
                .into_iter()
                .map(ClashPlace::Stretch)
                .collect(),
        };
        clashes.extend(places.into_iter().map(|place| Clash { place, trains }));
    }
    clashes
}

/// Where the second train of a separation comes too soon.
fn encounter(traffic: &Traffic<'_>, schedule: &Schedule, broken: &Constraint) -> Option<Encounter> {
    let Cause::Separation { meeting, .. } = broken.cause else {
        return None;
    };
    let train = broken.later.train;
    let occupation = traffic
        .occupations(&meeting)
        .into_iter()
        .find(|occupation| occupation.train == train)?;
    let step = traffic.route_step(occupation.train_step());
    let along = traffic.itinerary(train).points[broken.later.point].along;
    Some(Encounter {
        trains: [broken.earlier.train, train],
        link: schedule[train].links[occupation.step],
        offset: step.position_at(along.clamp(step.along.low, step.along.high)),
    })
}

fn plan_for(clashes: &BTreeSet<Clash>, trips: &[Trip]) -> TrackPlan {
    let mut on_line: Vec<[TrainId; 2]> = Vec::new();
    let mut in_stations: BTreeMap<StationId, Vec<[TrainId; 2]>> = BTreeMap::new();
    for clash in clashes {
        match clash.place {
            ClashPlace::Stretch(_) => on_line.push(clash.trains),
            ClashPlace::Station(station) => in_stations.entry(station).or_default().push(clash.trains),
        }
    }
    let mut plan = TrackPlan {
        pair_of_train: parted(&on_line, trips, limits::TRACK_PAIRS),
        ..TrackPlan::default()
    };
    for (station, rivals) in in_stations {
        plan.station_tracks
            .insert(station, parted(&rivals, trips, limits::TRACKS));
    }
    for clash in clashes {
        if let ClashPlace::Stretch(stretch) = clash.place {
            let [one, other] = clash.trains.map(|train| plan.pair_of_train[&train]);
            let last_pair = plan.last_pairs.entry(stretch).or_default();
            *last_pair = (one.min(other) + 1).min(one.max(other)).max(*last_pair);
        }
    }
    plan
}

/// For each train the lowest of so many numbers that none of its rivals has. The slowest trains choose first.
fn parted(rivals: &[[TrainId; 2]], trips: &[Trip], most: usize) -> BTreeMap<TrainId, u8> {
    let mut rivals_of: BTreeMap<TrainId, Vec<TrainId>> = BTreeMap::new();
    for &[one, other] in rivals {
        rivals_of.entry(one).or_default().push(other);
        rivals_of.entry(other).or_default().push(one);
    }
    let mean_speed = |train: &TrainId| {
        trips[train.0]
            .drives()
            .map(|drive| drive.leg.course.length())
            .sum::<f64>()
            / trips[train.0].duration()
    };
    let mut trains: Vec<TrainId> = rivals_of.keys().copied().collect();
    trains.sort_by_cached_key(|train| mean_speed(train).round() as i64);
    let mut numbers = BTreeMap::new();
    for train in trains {
        let is_free = |number: &u8| rivals_of[&train].iter().all(|rival| numbers.get(rival) != Some(number));
        numbers.insert(train, (0..most as u8).find(is_free).unwrap_or(0));
    }
    numbers
}

fn note(plan: &TrackPlan, scenario: &Scenario, railway: &Railway, notes: &mut ImportNotes) {
    let stretches: Vec<StretchId> = plan.last_pairs.keys().copied().collect();
    let section = |stretches: &[StretchId]| {
        let [start, _] = railway.ends_of(stretches[0]);
        let [_, end] = railway.ends_of(stretches[stretches.len() - 1]);
        format!("{} – {}", start.name, end.name)
    };
    let sections: Vec<String> = stretches
        .chunk_by(|one, next| one.line == next.line && one.index + 1 == next.index)
        .map(section)
        .collect();
    let on_further_pairs = plan.pair_of_train.iter().filter(|&(_, &pair)| pair > 0);
    let trains: Vec<&str> = on_further_pairs
        .map(|(&train, _)| scenario.train(train).id.as_str())
        .collect();
    if !sections.is_empty() {
        notes.assumed.push(format!(
            "There are four tracks or more where the published times have trains overtake or run side by side: {}. These trains take the further tracks: {}",
            some_of(&sections),
            some_of(&trains)
        ));
    }
}
