//! The part of a service that runs on the railway of an import.

use super::railway::Railway;
use crate::model::{Service, ServiceVisit, StationId};

/// A service's visit to a station of the railway.
#[derive(Clone, Copy)]
pub(super) struct StationCall {
    pub station: StationId,
    pub visit: ServiceVisit,
    /// Whether the visit has no published time, but one in proportion to the distance.
    pub is_interpolated: bool,
}

/// A service's longest run on the railway, from one time to another. A tie goes to the first.
pub(super) fn longest_run(service: &Service, railway: &Railway) -> Vec<StationCall> {
    let mut longest: &[StationCall] = &[];
    let runs = split_into_runs(service, railway);
    for run in runs.iter().filter_map(|run| trimmed(run, service)) {
        if run.len() > longest.len() {
            longest = run;
        }
    }
    longest.to_vec()
}

/// Cuts a service wherever it stops off the railway, and on a corridor also where it turns back.
fn split_into_runs(service: &Service, railway: &Railway) -> Vec<Vec<StationCall>> {
    let mut runs = Vec::new();
    let mut run: Vec<StationCall> = Vec::new();
    for &visit in &service.visits {
        let Some(station) = railway.station_of_place[visit.place] else {
            if visit.stops {
                runs.push(std::mem::take(&mut run));
            }
            continue;
        };
        // Two visits in turn to one station, as to two of its platforms, are one call.
        if let Some(last) = run.last_mut()
            && last.station == station
        {
            last.visit.departure = visit.departure.or(last.visit.departure);
            continue;
        }
        if let [.., before, last] = &mut run[..]
            && railway.reverses([before.station, last.station, station])
        {
            if railway.is_corridor {
                let next_run = vec![*last];
                runs.push(std::mem::replace(&mut run, next_run));
            } else {
                last.visit.stops = true;
            }
        }
        run.push(StationCall {
            station,
            visit,
            is_interpolated: false,
        });
    }
    runs.push(run);
    runs
}

/// A run from its first to its last visit at which a train can start or end. None if it has no such visit.
fn trimmed<'a>(run: &'a [StationCall], service: &Service) -> Option<&'a [StationCall]> {
    let can_be_end = |StationCall { visit, .. }: &StationCall| {
        // Nobody gets on at a depot, yet the train starts there.
        let is_end_of_service = service.visits.first() == Some(visit) || service.visits.last() == Some(visit);
        visit.is_timed() && (visit.stops || is_end_of_service)
    };
    let first = run.iter().position(can_be_end)?;
    let last = run.iter().rposition(can_be_end)?;
    Some(&run[first..=last])
}

/// Gives each stop without a time a departure, in proportion to the distance. Returns how many there were.
pub(super) fn interpolate_times(run: &mut [StationCall], railway: &Railway) -> usize {
    let timed: Vec<usize> = (0..run.len()).filter(|&index| run[index].visit.is_timed()).collect();
    let mut count = 0;
    for &[before, after] in timed.array_windows().filter(|[before, after]| before + 1 < *after) {
        let start_time = run[before].visit.last_time().unwrap_or_default();
        let duration = run[after].visit.first_time().unwrap_or_default() - start_time;
        let legs: Vec<f64> = run[before..=after]
            .array_windows()
            .map(|[from, to]| railway.distance(from.station, to.station))
            .collect();
        let distance: f64 = legs.iter().sum();
        let mut gone = 0.0;
        for (untimed, leg) in run[before + 1..after].iter_mut().zip(legs) {
            gone += leg;
            if untimed.visit.stops {
                untimed.visit.departure = Some((start_time + duration * gone / distance).round());
                untimed.is_interpolated = true;
                count += 1;
            }
        }
    }
    count
}
