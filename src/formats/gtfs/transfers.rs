//! The changes between trips that `transfers.txt` promises, and that a few minutes could break.

use std::collections::{HashMap, HashSet};

use super::feed::{Feed, FeedColumns, STOP_TIMES};
use super::row::FeedRow;
use super::stop_times;
use super::stops::FeedStops;
use super::trips::{FeedTrip, TripSelection};
use crate::error::Result;
use crate::model::{ImportNotes, Transfer, TransferEnd};

/// A change with more seconds to spare than this is safe from any tuning.
const MOST_SPARE: f64 = 180.0;

const COLUMNS: FeedColumns<'_> = FeedColumns {
    required: &["transfer_type"],
    optional: &[
        "from_stop_id",
        "to_stop_id",
        "from_route_id",
        "to_route_id",
        "from_trip_id",
        "to_trip_id",
        "min_transfer_time",
    ],
};

/// What a rule asks of one of the two trips. An empty id asks nothing.
struct RuleEnd {
    stop_id: String,
    route_id: String,
    trip_id: String,
}

/// A row of `transfers.txt`.
struct TransferRule {
    from: RuleEnd,
    to: RuleEnd,
    /// The seconds that the change needs. None if the rule promises no change.
    least: Option<f64>,
}

impl TransferRule {
    fn read(row: &FeedRow<'_>) -> Result<Self> {
        let end = |side: &str| {
            let id = |kind: &str| row.text(&format!("{side}_{kind}_id")).to_owned();
            RuleEnd {
                stop_id: id("stop"),
                route_id: id("route"),
                trip_id: id("trip"),
            }
        };
        let is_promise = matches!(row.text("transfer_type"), "1" | "2");
        let least = row.number("min_transfer_time", 0.0..=86_400.0)?.unwrap_or(0.0);
        Ok(Self {
            from: end("from"),
            to: end("to"),
            least: is_promise.then_some(least),
        })
    }

    /// Of the rules for one change, that which names most trips holds, and then that which names most routes.
    fn precedence(&self) -> [usize; 2] {
        let count = |ids: [&String; 2]| ids.iter().filter(|id| !id.is_empty()).count();
        [
            count([&self.from.trip_id, &self.to.trip_id]),
            count([&self.from.route_id, &self.to.route_id]),
        ]
    }
}

/// One run's arrival at a stop, or its departure.
#[derive(Clone, Copy)]
struct StopEvent<'a> {
    trip: &'a FeedTrip,
    /// An index into the trip's stop times.
    row: usize,
    /// The seconds by which the run is later than its trip is written.
    shift: f64,
    time: f64,
    /// The ids of the stop and of its parent station.
    stop_ids: [&'a str; 2],
}

impl StopEvent<'_> {
    fn fits(&self, end: &RuleEnd) -> bool {
        (end.stop_id.is_empty() || self.stop_ids.contains(&end.stop_id.as_str()))
            && (end.route_id.is_empty() || end.route_id == self.trip.route_id)
            && (end.trip_id.is_empty() || end.trip_id == self.trip.id)
    }

    fn place_of(&self, row: usize) -> Option<usize> {
        self.trip.stop_times.get(row).map(|stop| stop.visit.place)
    }

    fn end(&self) -> TransferEnd {
        TransferEnd {
            service_id: self.trip.id.clone(),
            place: self.trip.stop_times[self.row].visit.place,
            time: self.time,
        }
    }
}

/// Unless a rule names both trips, nobody changes to go straight back, or onto the next train of the same route.
fn is_useful(rule: &TransferRule, feeder: &StopEvent<'_>, onward: &StopEvent<'_>) -> bool {
    let is_same_run = feeder.trip.id == onward.trip.id && feeder.shift == onward.shift;
    let goes_to = onward.place_of(onward.row + 1);
    let follows = feeder.trip.route_id == onward.trip.route_id && feeder.place_of(feeder.row + 1) == goes_to;
    let goes_back = feeder.place_of(feeder.row - 1) == goes_to;
    !is_same_run && (rule.precedence()[0] == 2 || !(follows || goes_back))
}

/// The changes to and from the `trains`. `others` are the day's trips that are no trains, still without their times.
pub(super) fn read(
    feed: &mut Feed,
    stops: &FeedStops,
    trains: &[FeedTrip],
    others: TripSelection,
    notes: &mut ImportNotes,
) -> Result<Vec<Transfer>> {
    let rules = read_rules(feed, stops, trains, notes);
    if rules.iter().all(|rule| rule.least.is_none()) {
        return Ok(Vec::new());
    }
    let named: HashSet<&str> = rules
        .iter()
        .flat_map(|rule| [rule.from.stop_id.as_str(), rule.to.stop_id.as_str()])
        .collect();
    let others = partners(feed, stops, others, &named)?;
    let mut timetable = StopEvents::default();
    for trip in trains.iter().chain(&others) {
        timetable.add(trip, stops, &named);
    }
    for departures in timetable.departures.values_mut() {
        departures.sort_by(|a, b| a.time.total_cmp(&b.time));
    }
    let mut rules_by_stop: HashMap<&str, Vec<&TransferRule>> = HashMap::new();
    for rule in &rules {
        rules_by_stop.entry(&rule.from.stop_id).or_default().push(rule);
    }

    let mut transfers = Vec::new();
    for feeder in &timetable.arrivals {
        let at_stop = feeder.stop_ids.iter().filter_map(|id| rules_by_stop.get(id)).flatten();
        let fitting: Vec<&TransferRule> = at_stop.copied().filter(|rule| feeder.fits(&rule.from)).collect();
        transfers.extend(timetable.changes_from(feeder, &fitting));
    }
    Ok(transfers)
}

/// The rules that name both stops, of which one is a stop of the trains.
fn read_rules(feed: &mut Feed, stops: &FeedStops, trains: &[FeedTrip], notes: &mut ImportNotes) -> Vec<TransferRule> {
    let rows = trains.iter().flat_map(|trip| &trip.stop_times);
    let served: HashSet<&str> = rows.flat_map(|row| stops.all[row.stop].ids()).collect();
    let mut rules = Vec::new();
    let outcome = feed.each_row_if_present("transfers.txt", COLUMNS, |row| {
        let ids = [row.text("from_stop_id"), row.text("to_stop_id")];
        if !ids.contains(&"") && ids.iter().any(|id| served.contains(id)) {
            match TransferRule::read(row) {
                Ok(rule) => rules.push(rule),
                Err(fault) => notes.warnings.push(format!("A transfer is not kept. {fault}")),
            }
        }
        Ok(())
    });
    if let Err(fault) = outcome {
        notes.warnings.push(format!("Not all transfers are kept. {fault}"));
    }
    rules
}

/// Those of some trips that call at one of the `named` stops, with their times. Their faults concern no train.
fn partners(
    feed: &mut Feed,
    stops: &FeedStops,
    mut selection: TripSelection,
    named: &HashSet<&str>,
) -> Result<Vec<FeedTrip>> {
    if selection.trips.is_empty() {
        return Ok(Vec::new());
    }
    let mut calling = HashSet::new();
    feed.each_row(STOP_TIMES, FeedColumns::required(&["trip_id", "stop_id"]), |row| {
        let stop = stops
            .index_by_id
            .get(row.text("stop_id"))
            .map(|&index| &stops.all[index]);
        if stop.is_some_and(|stop| stop.ids().iter().any(|id| named.contains(id))) {
            calling.insert(row.text("trip_id").to_owned());
        }
        Ok(())
    })?;
    selection.trips.retain(|trip| calling.contains(&trip.id));
    Ok(stop_times::read(feed, stops, selection, &mut ImportNotes::default())?.trips)
}

/// Where passengers may alight and board, at the stops that rules name.
#[derive(Default)]
struct StopEvents<'a> {
    arrivals: Vec<StopEvent<'a>>,
    /// By the id of a stop or of its parent, in order of time.
    departures: HashMap<&'a str, Vec<StopEvent<'a>>>,
}

impl<'a> StopEvents<'a> {
    fn add(&mut self, trip: &'a FeedTrip, stops: &'a FeedStops, named: &HashSet<&str>) {
        let runs = trip.runs();
        for (row, stop_time) in trip.stop_times.iter().enumerate() {
            let stop_ids = stops.all[stop_time.stop].ids();
            let Some((arrival, departure)) = stop_time.visit.first_time().zip(stop_time.visit.last_time()) else {
                continue;
            };
            for run in runs.iter().filter(|_| stop_ids.iter().any(|id| named.contains(id))) {
                let event = |time: f64| StopEvent {
                    trip,
                    row,
                    shift: run.shift,
                    time: time + run.shift,
                    stop_ids,
                };
                if row > 0 && stop_time.sets_down {
                    self.arrivals.push(event(arrival));
                }
                if row + 1 < trip.stop_times.len() && stop_time.picks_up {
                    stop_ids
                        .iter()
                        .for_each(|&id| self.departures.entry(id).or_default().push(event(departure)));
                }
            }
        }
    }

    /// `rules` are all that fit the feeder.
    fn changes_from(&self, feeder: &StopEvent<'a>, rules: &[&TransferRule]) -> Vec<Transfer> {
        let mut transfers = Vec::new();
        for rule in rules {
            let Some((least, departures)) = rule.least.zip(self.departures.get(rule.to.stop_id.as_str())) else {
                continue;
            };
            let ready = feeder.time + least;
            let first = departures.partition_point(|onward| onward.time < ready);
            for onward in departures[first..]
                .iter()
                .take_while(|onward| onward.time <= ready + MOST_SPARE)
            {
                let overrules =
                    |other: &&TransferRule| other.precedence() > rule.precedence() && onward.fits(&other.to);
                if onward.fits(&rule.to) && is_useful(rule, feeder, onward) && !rules.iter().any(overrules) {
                    transfers.push(Transfer {
                        feeder: feeder.end(),
                        onward: onward.end(),
                        least,
                    });
                }
            }
        }
        transfers
    }
}
