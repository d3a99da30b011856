//! A feed with a scenario's times.
//!
//! A train has the id of its trip. That is followed by `@` and its start if `frequencies.txt` repeats the trip, and by
//! `~` and a number if the train is a later part of it.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::editing::{TimeEdit, edited_stop_times};
use super::feed::{Feed, STOP_TIMES};
use super::republishing::RetimedTrip;
use super::stop_times;
use super::stops::FeedStops;
use super::trips::{FeedTrip, TripSelection};
use crate::error::{Error, Result};
use crate::formats::results::Files;
use crate::model::{ImportNotes, Scenario, Train, some_of};

/// Every file of the feed, with the times of the scenario.
pub(crate) fn retimed(feed: &mut Feed, scenario: &Scenario, notes: &mut ImportNotes) -> Result<Files> {
    let stops = FeedStops::read(feed)?;
    let trip_ids = possible_trip_ids(scenario);
    let selection = TripSelection::read(feed, |row| trip_ids.contains(row.text("trip_id")), notes)?;
    let timed = stop_times::read(feed, &stops, selection, notes)?;
    let mut retimer = TripRetimer::new(scenario, &stops, &timed.trips, feed.path.display().to_string());
    let trips = retimer.retime(&timed.trips, notes)?;
    let edits = edits(&trips, notes);

    let mut files = Files::new();
    for name in feed.file_names() {
        let bytes = if name.eq_ignore_ascii_case(STOP_TIMES) {
            edited_stop_times(feed, timed.columns, &edits)?
        } else {
            feed.bytes(&name)?
        };
        files.insert(name, bytes);
    }
    Ok(files)
}

/// What stands before the last `mark` in an id, or else all of it.
fn before(mark: char, id: &str) -> &str {
    id.rsplit_once(mark).map_or(id, |(start, _)| start)
}

fn possible_trip_ids(scenario: &Scenario) -> HashSet<&str> {
    let mut ids = HashSet::new();
    for train in &scenario.trains {
        ids.extend([&train.id, before('~', &train.id), before('@', &train.id)]);
        ids.extend(train.coupled.iter().map(String::as_str));
    }
    ids
}

/// Finds the new times of trips from the trains of a scenario.
struct TripRetimer<'a> {
    scenario: &'a Scenario,
    stops: &'a FeedStops,
    /// By the id of a run, those of its trains that have not been matched with it yet.
    unmatched: BTreeMap<&'a str, Vec<&'a Train>>,
    /// The path of the feed, for messages.
    source: String,
}

impl<'a> TripRetimer<'a> {
    fn new(scenario: &'a Scenario, stops: &'a FeedStops, trips: &[FeedTrip], source: String) -> Self {
        let run_ids: HashSet<String> = trips.iter().flat_map(FeedTrip::runs).map(|run| run.id).collect();
        let mut unmatched: BTreeMap<&str, Vec<&Train>> = BTreeMap::new();
        for train in &scenario.trains {
            let run_id = if run_ids.contains(&train.id) {
                &train.id
            } else {
                before('~', &train.id)
            };
            unmatched.entry(run_id).or_default().push(train);
        }
        Self {
            scenario,
            stops,
            unmatched,
            source,
        }
    }

    /// Every train must belong to one of the trips.
    fn retime<'t>(&mut self, trips: &'t [FeedTrip], notes: &mut ImportNotes) -> Result<Vec<RetimedTrip<'t>>> {
        let mut retimed = Vec::new();
        let mut unchanged = Vec::new();
        let mut couplings = Vec::new();
        for trip in trips {
            let trains = self.unmatched.get(trip.id.as_str()).into_iter().flatten();
            couplings.extend(
                trains
                    .flat_map(|train| &train.coupled)
                    .map(|id| [trip.id.as_str(), id.as_str()]),
            );
            retimed.push(self.common_times(trip)?.unwrap_or_else(|| {
                unchanged.push(&trip.id);
                RetimedTrip::new(trip)
            }));
        }
        if !self.unmatched.is_empty() {
            let absent: Vec<&str> = self.unmatched.keys().copied().collect();
            return Err(Error::Input(format!(
                "{} has no sound trip for these trains: {}. Is it the feed that was imported?",
                self.source,
                some_of(&absent)
            )));
        }
        if !unchanged.is_empty() {
            notes.warnings.push(format!(
                "These trips keep their old times, since frequencies.txt has one pattern for runs that were not all tuned alike: {}",
                some_of(&unchanged)
            ));
        }

        let index_by_id: HashMap<&str, usize> = trips.iter().map(|trip| trip.id.as_str()).zip(0..).collect();
        for ids in couplings {
            if let [Some(&leading), Some(&coupled)] = ids.map(|id| index_by_id.get(id)) {
                let leading = retimed[leading].clone();
                retimed[coupled].couple_to(&leading);
            }
        }
        Ok(retimed)
    }

    /// A trip with the times of its trains. None if it has runs that are no trains, or that do not agree.
    fn common_times<'t>(&mut self, trip: &'t FeedTrip) -> Result<Option<RetimedTrip<'t>>> {
        let mut by_run = Vec::new();
        for run in trip.repeated_runs().chain([trip.written_run()]) {
            let Some(trains) = self.unmatched.remove(run.id.as_str()) else {
                continue;
            };
            let retimed = by_run.push_mut(RetimedTrip::new(trip));
            for train in trains {
                retimed
                    .add_train(train, run.shift, self.scenario, self.stops)
                    .map_err(|cause| {
                        Error::Input(format!(
                            "trip {} of {} {cause}, as train {}",
                            trip.id, self.source, train.id
                        ))
                    })?;
            }
        }
        let Some(first) = by_run.first() else {
            return Ok(Some(RetimedTrip::new(trip)));
        };
        let times = first.new_times();
        let are_alike = by_run.len() >= trip.starts.len() && by_run[1..].iter().all(|run| run.new_times() == times);
        Ok(are_alike.then(|| first.clone()))
    }
}

/// The edits to `stop_times.txt`, by line. A warning names the trips that would leave passengers behind.
fn edits(trips: &[RetimedTrip<'_>], notes: &mut ImportNotes) -> BTreeMap<usize, TimeEdit> {
    let mut edits = BTreeMap::new();
    let mut earlier = Vec::new();
    for retimed in trips {
        let rows = &retimed.trip.stop_times;
        let times = retimed.new_times();
        if (0..rows.len()).all(|row| times[row] == retimed.published(row)) {
            continue;
        }
        if (0..rows.len() - 1).any(|row| times[row].departure < retimed.published(row).departure) {
            earlier.push(&retimed.trip.id);
        }
        edits.extend(
            rows.iter()
                .zip(times)
                .map(|(row, new)| (row.line, TimeEdit::between(row.written, new))),
        );
    }
    if !earlier.is_empty() {
        notes.warnings.push(format!(
            "These trips now leave a stop earlier than was published: {}",
            some_of(&earlier)
        ));
    }
    edits
}
