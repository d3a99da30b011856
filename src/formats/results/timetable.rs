//! A plan's times at the stations: `timetable.csv`.

use serde::Deserialize;

use super::csv::Csv;
use super::routes::TrainWay;
use crate::jobs::Plan;
use crate::model::{Timing, TrainId};

/// A station that a train calls at or passes. A pass has both times.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[non_exhaustive]
pub struct TimetableRow {
    /// The train's id.
    #[serde(deserialize_with = "super::saved::unguarded")]
    pub train: String,
    /// The station's id.
    #[serde(deserialize_with = "super::saved::unguarded")]
    pub station: String,
    /// The station's chainage or, in a network, the distance that the train has run.
    pub km: f64,
    /// None at the first call, unless the scenario gives one.
    pub arrival_s: Option<f64>,
    /// None at the last call, unless the scenario gives one.
    pub departure_s: Option<f64>,
    /// The track's id. None at a halt of a corridor.
    #[serde(deserialize_with = "super::saved::unguarded_if_any")]
    pub track: Option<String>,
    /// The arrival as it was given.
    pub planned_arrival_s: Option<f64>,
    /// The departure as it was given.
    pub planned_departure_s: Option<f64>,
    /// Whether the train stops.
    pub stops: bool,
}

impl TimetableRow {
    /// The larger of the seconds by which the arrival and the departure have moved.
    pub fn shift_s(&self) -> f64 {
        let pairs = [
            self.arrival_s.zip(self.planned_arrival_s),
            self.departure_s.zip(self.planned_departure_s),
        ];
        pairs
            .into_iter()
            .flatten()
            .fold(0.0, |most: f64, (time, planned)| most.max((time - planned).abs()))
    }
}

impl Plan {
    /// Every train's times, in the order of travel.
    pub fn timetable(&self) -> Vec<TimetableRow> {
        self.scenario
            .train_ids()
            .flat_map(|train| self.rows_of(train))
            .collect()
    }

    fn rows_of(&self, id: TrainId) -> Vec<TimetableRow> {
        let train = self.scenario.train(id);
        let itinerary = &self.itineraries[id.0];
        let trip = &self.trips()[id.0];
        let times = self.times_of(trip);
        let [outer_arrival, outer_departure] = train.outer_times;
        let network = &self.scenario.network;
        let way = TrainWay::new(network, itinerary, &trip.links);
        let mut rows = Vec::new();
        for (index, visit) in itinerary
            .visits
            .iter()
            .enumerate()
            .skip(usize::from(itinerary.has_left))
        {
            let station = network.station(visit.station);
            let timing = visit.call.map_or(Timing::Untimed, |call| train.calls[call].timing);
            let mut row = TimetableRow {
                train: train.id.clone(),
                station: station.id.clone(),
                km: station.chainage.unwrap_or_else(|| way.metres_at_point(visit.arrival)) / 1e3,
                arrival_s: Some(times[visit.arrival].min(times[visit.departure])),
                departure_s: Some(times[visit.departure]),
                track: visit
                    .track(network, &trip.links)
                    .map(|track| station.tracks[track].id.clone()),
                planned_arrival_s: timing.arrival(),
                planned_departure_s: timing.departure(),
                stops: itinerary.stops_at(index),
            };
            if index == 0 {
                row.arrival_s = outer_arrival.filter(|_| visit.call == Some(0));
                row.planned_arrival_s = row.arrival_s;
                row.stops = !train.running.is_moving();
            } else if index + 1 == itinerary.visits.len() {
                row.departure_s = outer_departure;
                row.planned_departure_s = outer_departure;
            }
            rows.push(row);
        }
        rows
    }
}

pub(super) fn table(plan: &Plan) -> String {
    let mut csv = Csv::new(
        "train,station,km,arrival,departure,arrival_s,departure_s,track,\
         planned_arrival,planned_departure,planned_arrival_s,planned_departure_s,stops",
    );
    let add_times = |csv: &mut Csv, arrival: Option<f64>, departure: Option<f64>| {
        csv.clock(arrival)
            .clock(departure)
            .number(arrival, 3)
            .number(departure, 3);
    };
    for row in plan.timetable() {
        csv.text(&row.train).text(&row.station).number(row.km, 6);
        add_times(&mut csv, row.arrival_s, row.departure_s);
        csv.text(row.track.as_deref().unwrap_or(""));
        add_times(&mut csv, row.planned_arrival_s, row.planned_departure_s);
        csv.text(if row.stops { "true" } else { "false" }).end_row();
    }
    csv.finish()
}
