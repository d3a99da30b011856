//! The part of a service that runs along the corridor.

use crate::model::{Corridor, Service, ServiceVisit, StationId};

/// A service's visit to a station of the corridor.
#[derive(Clone, Copy)]
pub(super) struct CorridorVisit {
    pub station: StationId,
    pub visit: ServiceVisit,
}

/// A service's longest run in one direction along the corridor, from one time to another. A tie goes to the first.
///
/// `station_of_place` gives the station for each place that is on the corridor.
pub(super) fn longest_run(service: &Service, station_of_place: &[Option<StationId>]) -> Vec<CorridorVisit> {
    let mut longest: &[CorridorVisit] = &[];
    let runs = split_into_runs(service, station_of_place);
    for run in runs.iter().filter_map(|run| trimmed(run, service)) {
        if run.len() > longest.len() {
            longest = run;
        }
    }
    longest.to_vec()
}

/// Cuts a service wherever it turns back, or stops off the corridor.
fn split_into_runs(service: &Service, station_of_place: &[Option<StationId>]) -> Vec<Vec<CorridorVisit>> {
    let mut runs = Vec::new();
    let mut run: Vec<CorridorVisit> = Vec::new();
    for &visit in &service.visits {
        let Some(station) = station_of_place[visit.place] else {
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
        // The station at which a service turns back ends one run and starts the next.
        if let [.., before, last] = run[..]
            && (before.station < last.station) != (last.station < station)
        {
            runs.push(run);
            run = vec![last];
        }
        run.push(CorridorVisit { station, visit });
    }
    runs.push(run);
    runs
}

/// A run from its first to its last visit at which a train can start or end. None if it has no such visit.
fn trimmed<'a>(run: &'a [CorridorVisit], service: &Service) -> Option<&'a [CorridorVisit]> {
    let can_be_end = |CorridorVisit { visit, .. }: &CorridorVisit| {
        // Nobody gets on at a depot, yet the train starts there.
        let is_end_of_service = service.visits.first() == Some(visit) || service.visits.last() == Some(visit);
        visit.is_timed() && (visit.stops || is_end_of_service)
    };
    let first = run.iter().position(can_be_end)?;
    let last = run.iter().rposition(can_be_end)?;
    Some(&run[first..=last])
}

/// Gives each stop without a time a departure, in proportion to the distance. Returns how many there were.
pub(super) fn interpolate_times(run: &mut [CorridorVisit], corridor: &Corridor) -> usize {
    let timed: Vec<usize> = (0..run.len()).filter(|&index| run[index].visit.is_timed()).collect();
    let position = |station: StationId| corridor.station(station).position;
    let mut count = 0;
    for &[before, after] in timed.array_windows() {
        let start_time = run[before].visit.last_time().unwrap_or_default();
        let duration = run[after].visit.first_time().unwrap_or_default() - start_time;
        let start_position = position(run[before].station);
        let distance = position(run[after].station) - start_position;
        for untimed in &mut run[before + 1..after] {
            if untimed.visit.stops {
                let gone = position(untimed.station) - start_position;
                untimed.visit.departure = Some((start_time + duration * gone / distance).round());
                count += 1;
            }
        }
    }
    count
}
