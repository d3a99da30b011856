//! Services as the trains of a corridor.

use std::collections::HashMap;

use super::ImportOptions;
use super::runs::{CorridorVisit, interpolate_times, longest_run};
use crate::error::Result;
use crate::model::{
    Call, Corridor, Direction, ImportNotes, PublishedTimetable, Service, ServicePlace, ServiceVisit, StationId, Timing,
    Train, VehicleId, Window, some_of,
};

const DAY: f64 = 86_400.0;

/// A train with its published times, which may not be drivable.
pub(super) struct TrainDraft {
    pub train: Train,
    /// For each call, whether its dwell is assumed because the source gives only one time.
    pub is_dwell_assumed: Vec<bool>,
}

/// What a train gets where the source is silent.
#[derive(Clone, Copy)]
pub(super) struct TrainDefaults {
    pub vehicle: VehicleId,
    pub dwell: f64,
}

/// The services that run on the corridor in the chosen hours, in order of their start.
pub(super) fn draft_all(
    timetable: &PublishedTimetable,
    corridor: &Corridor,
    defaults: TrainDefaults,
    options: &ImportOptions,
    notes: &mut ImportNotes,
) -> Result<Vec<TrainDraft>> {
    let mut drafter = TrainDrafter {
        corridor,
        station_of_place: match_places(&timetable.places, corridor, options),
        defaults,
        hours: options.departure_window()?,
        tally: DraftTally::default(),
    };
    let services = timetable.services.iter();
    let mut drafts: Vec<TrainDraft> = services.filter_map(|service| drafter.draft(service)).collect();
    drafts.sort_by(|a, b| {
        let by_start = a.train.start_time().total_cmp(&b.train.start_time());
        by_start.then_with(|| a.train.id.cmp(&b.train.id))
    });
    drafter.tally.note(defaults.dwell, notes);
    Ok(drafts)
}

/// The station of each place, by id. The user's own line has other ids than the source, so there a name will do.
fn match_places(places: &[ServicePlace], corridor: &Corridor, options: &ImportOptions) -> Vec<Option<StationId>> {
    let mut by_id = HashMap::new();
    let mut by_name = HashMap::new();
    for (index, station) in corridor.stations.iter().enumerate() {
        by_id.insert(&station.id, StationId(index));
        if options.line.is_some() {
            by_name.insert(station.name.to_lowercase(), StationId(index));
        }
    }
    let station_of = |place: &ServicePlace| {
        let found = by_id.get(&place.id).or_else(|| by_name.get(&place.name.to_lowercase()));
        found.copied()
    };
    places.iter().map(station_of).collect()
}

struct TrainDrafter<'a> {
    corridor: &'a Corridor,
    station_of_place: Vec<Option<StationId>>,
    defaults: TrainDefaults,
    /// When a train must first depart.
    hours: Window,
    tally: DraftTally,
}

/// A call, and whether its dwell is assumed.
struct DraftCall {
    call: Call,
    is_dwell_assumed: bool,
}

impl TrainDrafter<'_> {
    /// None if the service does not run on the corridor in the chosen hours.
    fn draft(&mut self, service: &Service) -> Option<TrainDraft> {
        let mut run = longest_run(service, &self.station_of_place);
        let [origin, .., destination] = run[..] else {
            self.tally.off_corridor.push(service.id.clone());
            return None;
        };
        let start = origin.visit.last_time()?;
        let end = destination.visit.first_time()?;
        // The small hours are also those past 24:00.
        let hours = self.hours.low..self.hours.high;
        if !hours.contains(&start) && !hours.contains(&(start - DAY)) {
            return None;
        }
        self.tally.interpolated_stops += interpolate_times(&mut run, self.corridor);
        let stops_kept = run.iter().filter(|kept| kept.visit.stops).count();
        if stops_kept < service.visits.iter().filter(|visit| visit.stops).count() {
            self.tally.shortened.push(service.id.clone());
        }

        let mut calls = vec![DraftCall::at_end(origin.station, start)];
        calls.extend(self.calls_on_the_way(&run[1..run.len() - 1], start));
        calls.push(DraftCall::at_end(destination.station, end));
        let is_dwell_assumed = calls.iter().map(|draft| draft.is_dwell_assumed).collect();
        let calls = calls.into_iter().map(|draft| draft.call).collect();

        let direction = if origin.station < destination.station {
            Direction::Increasing
        } else {
            Direction::Decreasing
        };
        let vehicle = service.vehicle.map_or(self.defaults.vehicle, VehicleId);
        let train = Train {
            outer_times: [
                origin.visit.arrival.filter(|&arrival| arrival < start),
                destination.visit.departure.filter(|&departure| departure > end),
            ],
            ..Train::new(service.id.clone(), vehicle, direction, calls)
        };
        Some(TrainDraft {
            train,
            is_dwell_assumed,
        })
    }

    /// The calls between the two ends of a train that departs at `start`. A pass without a time is no call.
    fn calls_on_the_way(&mut self, visits: &[CorridorVisit], start: f64) -> Vec<DraftCall> {
        let mut calls = Vec::new();
        let mut previous_departure = start;
        for &CorridorVisit { station, visit } in visits {
            let Some(departure) = visit.last_time() else {
                continue;
            };
            if visit.stops {
                calls.push(self.stop(station, &visit, departure, previous_departure));
            } else {
                calls.push(DraftCall {
                    call: Call::new(station, Timing::Pass(departure)),
                    is_dwell_assumed: false,
                });
            }
            previous_departure = departure;
        }
        calls
    }

    /// A stop on the way. If the source gives it no dwell, its one time is taken as the departure.
    fn stop(&mut self, station: StationId, visit: &ServiceVisit, departure: f64, previous_departure: f64) -> DraftCall {
        let published_arrival = visit.arrival.filter(|&arrival| arrival < departure);
        let is_dwell_assumed = published_arrival.is_none();
        if is_dwell_assumed && visit.least_dwell.is_none() && self.defaults.dwell > 0.0 {
            self.tally.default_dwells += 1;
        }
        let assumed_dwell = visit.least_dwell.unwrap_or(self.defaults.dwell);
        let arrival = published_arrival.unwrap_or((departure - assumed_dwell).max(previous_departure));

        let mut call = Call::new(station, Timing::Stop { arrival, departure });
        if let Some(least) = visit.least_dwell
            && least < departure - arrival
        {
            call.dwell = Some(Window::new(least, departure - arrival));
        }
        DraftCall { call, is_dwell_assumed }
    }
}

impl DraftCall {
    /// A train's first or last call, which has no dwell.
    fn at_end(station: StationId, time: f64) -> Self {
        let timing = Timing::Stop {
            arrival: time,
            departure: time,
        };
        Self {
            call: Call::new(station, timing),
            is_dwell_assumed: false,
        }
    }
}

/// What became of the services.
#[derive(Default)]
struct DraftTally {
    /// The ids of the services that have no run on the corridor.
    off_corridor: Vec<String>,
    /// The ids of the services that lose some of their stops.
    shortened: Vec<String>,
    default_dwells: usize,
    interpolated_stops: usize,
}

impl DraftTally {
    fn note(&self, default_dwell: f64, notes: &mut ImportNotes) {
        if self.default_dwells > 0 {
            notes.assumed.push(format!(
                "Where a stop has no dwell ({} in all), its time is the departure, \
                 and the train arrives {default_dwell} s before it (--dwell-s)",
                self.default_dwells
            ));
        }
        if self.interpolated_stops > 0 {
            notes.assumed.push(format!(
                "A stop without a time ({} in all) gets one in proportion to the distance",
                self.interpolated_stops
            ));
        }
        if !self.shortened.is_empty() {
            notes.warnings.push(format!(
                "These trains are cut to their longest timed run on the corridor: {}",
                some_of(&self.shortened)
            ));
        }
        if !self.off_corridor.is_empty() {
            notes.warnings.push(format!(
                "These trains have no timed run on the corridor, and are left out: {}",
                some_of(&self.off_corridor)
            ));
        }
    }
}
