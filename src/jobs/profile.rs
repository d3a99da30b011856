//! Least-energy driving for a timetable as it stands.

use rayon::prelude::*;

use super::fleet::{Fleet, TOO_SHORT};
use super::{Detail, Options, Plan, Trip};
use crate::error::{Error, Result};
use crate::model::{Direction, SAME_PLACE, Scenario, StationId, TrainId, Window};
use crate::traffic::{CONFLICT_SLACK, Path, Resource, Traffic};
use crate::trajectory::Passing;

/// The most faults that an error lists.
const FAULTS_SHOWN: usize = 20;

/// Finds the least-energy profile of every train for its times as they stand, and lists any conflicts.
///
/// Where a call names no track, the fastest one that is free is taken.
///
/// # Errors
/// [`Error::Infeasible`] if a train cannot keep its times, or cannot climb or stop.
///
/// ```
/// let scenario = railglide::Scenario::parse(railglide::examples()[0].text)?;
/// let summary = railglide::profile(&scenario, &railglide::Options::default())?.summary();
/// assert!((summary.energy_kwh - 208.747).abs() < 0.02);
/// # Ok::<(), railglide::Error>(())
/// ```
pub fn profile(scenario: &Scenario, options: &Options) -> std::result::Result<Plan, Error> {
    options.run(|context| {
        let fleet = Fleet::new(scenario, context);
        let traffic = Traffic::new(scenario, &fleet.layout);
        let trips = as_timetabled(&fleet, &traffic)?;
        Ok(Plan::new(traffic, trips, Detail::Profile, context))
    })
}

pub(super) fn as_timetabled(fleet: &Fleet<'_>, traffic: &Traffic<'_>) -> Result<Vec<Trip>> {
    fleet.context.report("driving the timetable as it stands");
    let mut tracks = preferred_tracks(fleet, traffic);
    let faults = faults(fleet, traffic, &tracks);
    if !faults.is_empty() {
        let more = faults
            .len()
            .checked_sub(FAULTS_SHOWN + 1)
            .map(|more| format!("… and {} more", more + 1));
        let lines: Vec<String> = faults.into_iter().take(FAULTS_SHOWN).chain(more).collect();
        return Err(Error::Infeasible(format!(
            "the timetable cannot be driven:\n  {}",
            lines.join("\n  ")
        )));
    }
    let trips = drive_all(fleet, traffic, &tracks)?;
    let paths: Vec<Path> = trips.iter().map(Trip::path).collect();
    if take_free_tracks(fleet, traffic, &paths, &mut tracks) {
        drive_all(fleet, traffic, &tracks)
    } else {
        Ok(trips)
    }
}

/// A station's tracks from best to worst. Among equals the two directions start from opposite sides.
fn ranked_tracks(fleet: &Fleet<'_>, traffic: &Traffic<'_>, train: TrainId, station: StationId) -> Vec<usize> {
    let mut tracks: Vec<usize> = (0..traffic.scenario.corridor.station(station).tracks.len().max(1)).collect();
    if traffic.itinerary(train).direction == Direction::Decreasing {
        tracks.reverse();
    }
    tracks.sort_by_key(|&track| fleet.class(station, track).rank());
    tracks
}

pub(super) fn named_track(traffic: &Traffic<'_>, train: TrainId, visit: usize) -> Option<usize> {
    traffic.scenario.train(train).calls[traffic.itinerary(train).visits[visit].call?].track
}

/// For each train and visit, the track named or else the best.
pub(super) fn preferred_tracks(fleet: &Fleet<'_>, traffic: &Traffic<'_>) -> Vec<Vec<usize>> {
    let of_train = |train: TrainId| {
        let visits = traffic.itinerary(train).visits.iter().enumerate();
        visits
            .map(|(index, visit)| {
                named_track(traffic, train, index)
                    .unwrap_or_else(|| ranked_tracks(fleet, traffic, train, visit.station)[0])
            })
            .collect()
    };
    traffic.scenario.train_ids().map(of_train).collect()
}

/// The visits of a leg that have a time, each with its mark and the time at which the leg is there.
fn timed_visits(traffic: &Traffic<'_>, train: TrainId, leg: usize) -> Vec<(usize, usize, f64)> {
    let (itinerary, calls) = (traffic.itinerary(train), &traffic.scenario.train(train).calls);
    let hop = &itinerary.legs[leg];
    let timed = |index: usize| {
        let (visit, is_start) = (&itinerary.visits[index], index == hop.from);
        let timing = calls[visit.call?].timing;
        Some((
            index,
            if is_start { 0 } else { visit.arrival - hop.first() },
            if is_start { timing.departure() } else { timing.arrival() }?,
        ))
    };
    (hop.from..=hop.to).filter_map(timed).collect()
}

/// What makes one train's times impossible on these tracks.
pub(super) fn train_faults(fleet: &Fleet<'_>, traffic: &Traffic<'_>, train: TrainId, tracks: &[usize]) -> Vec<String> {
    let (itinerary, name, mut faults) = (traffic.itinerary(train), &traffic.scenario.train(train).id, Vec::new());
    let station = |visit: usize| &traffic.scenario.corridor.station(itinerary.visits[visit].station).id;
    for (index, hop) in itinerary.legs.iter().enumerate() {
        match fleet.leg(&fleet.key(traffic, train, index, tracks)) {
            Err(obstacle) => faults.push(format!(
                "{name}, from {} to {}, {obstacle}",
                station(hop.from),
                station(hop.to)
            )),
            Ok(leg) => {
                for pair in timed_visits(traffic, train, index).windows(2) {
                    let (given, least) = (pair[1].2 - pair[0].2, leg.fastest[pair[1].1] - leg.fastest[pair[0].1]);
                    if given < least - TOO_SHORT {
                        let (from, to) = (station(pair[0].0), station(pair[1].0));
                        faults.push(format!(
                            "{name} has {given:.1} s from {from} to {to}, and needs at least {least:.1} s"
                        ));
                    }
                }
            }
        }
    }
    faults
}

/// For each train the least time from each of its timed calls to the next, or why it cannot be driven.
pub(crate) fn least_times(scenario: &Scenario) -> Result<Vec<std::result::Result<Vec<f64>, String>>> {
    Options::default().run(|context| {
        let fleet = Fleet::new(scenario, context);
        let traffic = Traffic::new(scenario, &fleet.layout);
        let of_train = |(train, tracks): (TrainId, Vec<usize>)| {
            let mut times = Vec::new();
            for index in 0..traffic.itinerary(train).legs.len() {
                let (leg, visits) = (
                    fleet.leg(&fleet.key(&traffic, train, index, &tracks))?,
                    timed_visits(&traffic, train, index),
                );
                times.extend(
                    visits
                        .windows(2)
                        .map(|pair| leg.fastest[pair[1].1] - leg.fastest[pair[0].1]),
                );
            }
            Ok(times)
        };
        Ok(scenario
            .train_ids()
            .zip(preferred_tracks(&fleet, &traffic))
            .map(of_train)
            .collect())
    })
}

/// Every leg that cannot be driven, or not in its time.
pub(super) fn faults(fleet: &Fleet<'_>, traffic: &Traffic<'_>, tracks: &[Vec<usize>]) -> Vec<String> {
    tracks
        .par_iter()
        .enumerate()
        .flat_map_iter(|(train, own)| train_faults(fleet, traffic, TrainId(train), own))
        .collect()
}

/// A leg's passing times with those of its `via`, unless it has none or they are for other times or another line.
fn via(traffic: &Traffic<'_>, train: TrainId, leg: usize, time: f64, passings: &[Passing]) -> Option<Vec<Passing>> {
    let itinerary = traffic.itinerary(train);
    let hop = &itinerary.legs[leg];
    let (end, inner) = traffic.scenario.train(train).calls[itinerary.visits[hop.to].call?]
        .via
        .split_last()?;
    let (mut all, points) = (passings.to_vec(), &itinerary.points[hop.first()..hop.last()]);
    for &(position, after) in inner {
        let mark = points
            .iter()
            .position(|point| (point.position - position).abs() < SAME_PLACE)?;
        all.push(Passing {
            mark,
            window: Window::exactly(after),
        });
    }
    all.sort_by_key(|own| own.mark);
    all.dedup_by_key(|own| own.mark);
    ((end.1 - time).abs() < CONFLICT_SLACK && all.is_sorted_by_key(|own| own.window.low)).then_some(all)
}

pub(super) fn drive_train(fleet: &Fleet<'_>, traffic: &Traffic<'_>, train: TrainId, tracks: &[usize]) -> Result<Trip> {
    let drive = |leg: usize| {
        let timed = timed_visits(traffic, train, leg);
        let (departure, arrival) = (timed[0].2, timed[timed.len() - 1].2);
        let passings: Vec<Passing> = timed[1..timed.len() - 1]
            .iter()
            .map(|own| Passing {
                mark: own.1,
                window: Window::exactly(own.2 - departure),
            })
            .collect();
        let (key, time) = (fleet.key(traffic, train, leg, tracks), arrival - departure);
        let held = via(traffic, train, leg, time, &passings).and_then(|all| fleet.drive(&key, time, &all).ok());
        let drive = held.map_or_else(|| fleet.drive(&key, time, &passings), Ok);
        Ok((
            departure,
            drive.map_err(|error| Error::NoResult(format!("{}: {error}", traffic.scenario.train(train).id)))?,
        ))
    };
    let legs: Vec<Result<_>> = (0..traffic.itinerary(train).legs.len())
        .into_par_iter()
        .map(drive)
        .collect();
    Ok(Trip {
        legs: legs.into_iter().collect::<Result<_>>()?,
        tracks: tracks.to_vec(),
    })
}

fn drive_all(fleet: &Fleet<'_>, traffic: &Traffic<'_>, tracks: &[Vec<usize>]) -> Result<Vec<Trip>> {
    let trips: Vec<Result<Trip>> = tracks
        .par_iter()
        .enumerate()
        .map(|(train, own)| drive_train(fleet, traffic, TrainId(train), own))
        .collect();
    trips.into_iter().collect()
}

/// Gives each call without a named track, in order of time, the best track that is free and fast enough for its
/// times. Says whether any track changed.
pub(super) fn take_free_tracks(
    fleet: &Fleet<'_>,
    traffic: &Traffic<'_>,
    paths: &[Path],
    tracks: &mut [Vec<usize>],
) -> bool {
    let mut rivals: std::collections::BTreeMap<(TrainId, usize), Vec<(TrainId, usize)>> = Default::default();
    for meeting in traffic.meetings(|occupation| occupation.during(paths), 0.0) {
        if matches!(traffic.resource(&meeting), Resource::Station { .. })
            && traffic.best_order(&meeting, paths, 0.0).1 < 0.0
        {
            for [a, b] in traffic.visits(&meeting).into_iter().flat_map(|[a, b]| [[a, b], [b, a]]) {
                rivals.entry(a).or_default().push(b);
            }
        }
    }
    let mut open: Vec<(TrainId, usize)> = rivals
        .keys()
        .copied()
        .filter(|own| named_track(traffic, own.0, own.1).is_none())
        .collect();
    let entry = |own: &(TrainId, usize)| paths[own.0.0].times[traffic.itinerary(own.0).visits[own.1].arrival];
    // Of two trains at a station, the one that passes has the first choice.
    let stops = |own: &(TrainId, usize)| {
        traffic
            .itinerary(own.0)
            .legs
            .iter()
            .any(|hop| hop.from == own.1 || hop.to == own.1)
    };
    let is_mixed = |own: &(TrainId, usize)| {
        let station = traffic.itinerary(own.0).visits[own.1].station;
        (0..traffic.scenario.corridor.station(station).tracks.len())
            .any(|track| fleet.class(station, track) != fleet.class(station, 0))
    };
    open.sort_by(|a, b| {
        (stops(a) || !is_mixed(a))
            .cmp(&(stops(b) || !is_mixed(b)))
            .then(entry(a).total_cmp(&entry(b)))
    });
    let mut waiting: std::collections::HashSet<(TrainId, usize)> = open.iter().copied().collect();
    for &(train, visit) in &open {
        let settled = rivals[&(train, visit)].iter().filter(|rival| !waiting.contains(rival));
        let taken: Vec<usize> = settled.map(|rival| tracks[rival.0.0][rival.1]).collect();
        let mut own = tracks[train.0].clone();
        let free = ranked_tracks(fleet, traffic, train, traffic.itinerary(train).visits[visit].station)
            .into_iter()
            .find(|track| {
                own[visit] = *track;
                !taken.contains(track)
                    && (!is_mixed(&(train, visit)) || train_faults(fleet, traffic, train, &own).is_empty())
            });
        tracks[train.0][visit] = free.unwrap_or(tracks[train.0][visit]);
        waiting.remove(&(train, visit));
    }
    tracks.iter().zip(paths).any(|(own, path)| *own != path.tracks)
}
