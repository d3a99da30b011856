//! Services as the trains of a corridor, with times that can be driven.

use crate::error::Result;
use crate::jobs;
use crate::model::{
    Call, Direction, Notes, Scenario, Service, StationId, Timing, Train, VehicleId, Visit, Window, some_of,
};

/// The supplement that a leg is given when its times have to move.
const SUPPLEMENT: f64 = 0.03;
/// The shortest that an assumed dwell is cut to, for a train that could not keep its times otherwise.
const SHORTEST_DWELL: f64 = 5.0;

/// A train, with which of its dwells are assumed.
pub(super) struct Draft {
    pub train: Train,
    is_assumed: Vec<bool>,
}

/// What became of the services.
#[derive(Default)]
pub(super) struct Tally {
    elsewhere: Vec<String>,
    shortened: Vec<String>,
    dwells: usize,
    interpolated: usize,
}

fn is_timed(visit: &Visit) -> bool {
    visit.arrival.or(visit.departure).is_some()
}

/// Its longest run in one direction along the corridor, from one time to another.
fn on_corridor(service: &Service, stations: &[Option<StationId>]) -> Vec<(StationId, Visit)> {
    let (mut runs, mut run): (_, Vec<(StationId, Visit)>) = (Vec::new(), Vec::new());
    for &visit in &service.visits {
        match (stations[visit.place], run.as_mut_slice()) {
            (None, _) if visit.stops => runs.push(std::mem::take(&mut run)),
            (None, _) => {}
            (Some(station), [.., last]) if last.0 == station => last.1.departure = visit.departure.or(last.1.departure),
            (Some(station), [.., before, last]) if (before.0 < last.0) != (last.0 < station) => {
                let turn = *last;
                runs.push(std::mem::replace(&mut run, vec![turn, (station, visit)]));
            }
            (Some(station), _) => run.push((station, visit)),
        }
    }
    let trimmed = |run: Vec<(StationId, Visit)>| {
        // Nobody gets on at a depot, yet the train starts there.
        let is_end = |own: &(StationId, Visit)| {
            is_timed(&own.1) && (own.1.stops || [service.visits.first(), service.visits.last()].contains(&Some(&own.1)))
        };
        Some(run[run.iter().position(is_end)?..=run.iter().rposition(is_end)?].to_vec())
    };
    runs.into_iter()
        .chain([run])
        .rev()
        .filter_map(trimmed)
        .max_by_key(Vec::len)
        .unwrap_or_default()
}

/// Gives each stop without a time one, in proportion to the distance.
fn interpolate(run: &mut [(StationId, Visit)], scenario: &Scenario) -> usize {
    let timed: Vec<usize> = (0..run.len()).filter(|&index| is_timed(&run[index].1)).collect();
    let mut count = 0;
    for pair in timed.windows(2) {
        let (first, last) = (run[pair[0]], run[pair[1]]);
        let (start, end) = (
            first.1.departure.or(first.1.arrival).unwrap_or_default(),
            last.1.arrival.or(last.1.departure).unwrap_or_default(),
        );
        let gone = |station: StationId| {
            scenario.corridor.station(station).position - scenario.corridor.station(first.0).position
        };
        for (station, visit) in run[pair[0] + 1..pair[1]].iter_mut().filter(|own| own.1.stops) {
            visit.departure = Some((start + (end - start) * gone(*station) / gone(last.0)).round());
            count += 1;
        }
    }
    count
}

impl Tally {
    /// None if the service does not run on the corridor. A time without a dwell is taken as the departure.
    pub fn draft(
        &mut self,
        service: &Service,
        stations: &[Option<StationId>],
        scenario: &Scenario,
        vehicle: VehicleId,
        dwell: f64,
        hours: Window,
    ) -> Option<Draft> {
        let mut run = on_corridor(service, stations);
        if run.len() < 2 {
            self.elsewhere.push(service.id.clone());
            return None;
        }
        let (first, last) = (run[0].1, run[run.len() - 1].1);
        let (start, end) = (first.departure.or(first.arrival)?, last.arrival.or(last.departure)?);
        // The small hours are also those past 24:00.
        if ![start, start - 86_400.0]
            .iter()
            .any(|time| (hours.low..hours.high).contains(time))
        {
            return None;
        }
        self.interpolated += interpolate(&mut run, scenario);
        let stops = |visits: &mut dyn Iterator<Item = &Visit>| visits.filter(|visit| visit.stops).count();
        if stops(&mut run.iter().map(|own| &own.1)) < stops(&mut service.visits.iter()) {
            self.shortened.push(service.id.clone());
        }
        let (mut calls, mut is_assumed, mut before) = (Vec::new(), Vec::new(), start);
        for (index, &(station, visit)) in run.iter().enumerate() {
            let Some(time) = visit.departure.or(visit.arrival) else {
                continue;
            };
            let own_dwell = visit.least_dwell.unwrap_or(dwell);
            let (timing, assumed) = match (visit.arrival, visit.departure) {
                _ if index == 0 => (
                    Timing::Stop {
                        arrival: start,
                        departure: start,
                    },
                    false,
                ),
                _ if index + 1 == run.len() => (
                    Timing::Stop {
                        arrival: end,
                        departure: end,
                    },
                    false,
                ),
                _ if !visit.stops => (Timing::Pass(time), false),
                (Some(arrival), Some(departure)) if arrival < departure => (Timing::Stop { arrival, departure }, false),
                _ => (
                    Timing::Stop {
                        arrival: (time - own_dwell).max(before),
                        departure: time,
                    },
                    true,
                ),
            };
            self.dwells += usize::from(assumed && visit.least_dwell.is_none() && dwell > 0.0);
            let given = timing.departure()? - timing.arrival()?;
            let bounds = visit
                .least_dwell
                .filter(|least| timing.is_stop() && *least < given)
                .map(|least| Window::new(least, given));
            calls.push(Call {
                dwell: bounds,
                ..Call::new(station, timing)
            });
            is_assumed.push(assumed);
            before = time;
        }
        let direction = if run[0].0 < run[1].0 {
            Direction::Increasing
        } else {
            Direction::Decreasing
        };
        let outer_times = [
            first.arrival.filter(|time| *time < start),
            last.departure.filter(|time| *time > end),
        ];
        Some(Draft {
            train: Train {
                outer_times,
                ..Train::new(service.id.clone(), vehicle, direction, calls)
            },
            is_assumed,
        })
    }

    pub fn note(&self, dwell: f64, notes: &mut Notes) {
        if self.dwells > 0 {
            notes.assumed.push(format!("Where a stop has no dwell ({} in all), its time is the departure, and the train arrives {dwell} s before it (--dwell-s)", self.dwells));
        }
        if self.interpolated > 0 {
            notes.assumed.push(format!(
                "A stop without a time ({} in all) gets one in proportion to the distance",
                self.interpolated
            ));
        }
        let lists = [
            (&self.shortened, "are cut to their longest timed run on the corridor"),
            (&self.elsewhere, "have no timed run on the corridor, and are left out"),
        ];
        for (ids, what) in lists.into_iter().filter(|own| !own.0.is_empty()) {
            notes.warnings.push(format!("These trains {what}: {}", some_of(ids)));
        }
    }
}

/// The times nearest to the `wanted` that are `gaps` apart and keep both ends, by pooling adjacent violators.
fn spaced(wanted: &[f64], gaps: &[f64]) -> Vec<f64> {
    let mut offsets = vec![0.0];
    gaps.iter()
        .for_each(|gap| offsets.push(offsets[offsets.len() - 1] + gap));
    let slack: Vec<f64> = wanted
        .iter()
        .zip(&offsets)
        .map(|(time, offset)| time - offset)
        .collect();
    let (first, last) = (slack[0], slack[slack.len() - 1]);
    let mut pools: Vec<(f64, usize)> = Vec::new();
    for &own in &slack[1..slack.len() - 1] {
        let mut pool = (own, 1);
        while let Some(before) = pools.pop_if(|before| before.0 / before.1 as f64 > pool.0 / pool.1 as f64) {
            pool = (pool.0 + before.0, pool.1 + before.1);
        }
        pools.push(pool);
    }
    let level = |(sum, count): (f64, usize)| if count > 1 { (sum / count as f64).round() } else { sum };
    let mut least = first;
    let inner = pools.into_iter().flat_map(|pool| {
        least = level(pool).max(least).min(last);
        std::iter::repeat_n(least, pool.1)
    });
    [first]
        .into_iter()
        .chain(inner)
        .chain([last])
        .zip(offsets)
        .map(|(own, offset)| own + offset)
        .collect()
}

impl Draft {
    /// Moves its times as little as can be for each step to have its `least` time. Returns the largest move, or the
    /// seconds that the whole run lacks.
    fn fit(&mut self, least: &[f64]) -> std::result::Result<f64, f64> {
        let wanted: Vec<f64> = self
            .train
            .calls
            .iter()
            .filter_map(|call| call.timing.departure())
            .collect();
        let mut dwells: Vec<f64> = self
            .train
            .calls
            .iter()
            .zip(&wanted)
            .filter_map(|(call, time)| Some(time - call.timing.arrival()?))
            .collect();
        if least
            .iter()
            .enumerate()
            .all(|(index, least)| wanted[index + 1] - dwells[index + 1] - wanted[index] >= least - 1e-3)
        {
            return Ok(0.0);
        }
        let gaps = |dwells: &[f64], share: f64| -> Vec<f64> {
            least
                .iter()
                .zip(&dwells[1..])
                .map(|(least, dwell)| (least * (1.0 + share)).ceil() + dwell)
                .collect()
        };
        let lack = |gaps: &[f64]| gaps.iter().sum::<f64>() - (wanted[wanted.len() - 1] - wanted[0]);
        while lack(&gaps(&dwells, 0.0)) > 0.0 {
            let cut = dwells
                .iter_mut()
                .zip(&self.is_assumed)
                .filter(|own| *own.1 && *own.0 >= SHORTEST_DWELL + 1.0);
            if cut.map(|own| *own.0 -= 1.0).count() == 0 {
                return Err(lack(&gaps(&dwells, 0.0)));
            }
        }
        let times = spaced(
            &wanted,
            &Some(gaps(&dwells, SUPPLEMENT))
                .filter(|own| lack(own) <= 0.0)
                .unwrap_or_else(|| gaps(&dwells, 0.0)),
        );
        for ((call, &departure), dwell) in self.train.calls.iter_mut().zip(&times).zip(dwells) {
            call.timing = if call.timing.is_stop() {
                Timing::Stop {
                    arrival: departure - dwell,
                    departure,
                }
            } else {
                Timing::Pass(departure)
            };
        }
        Ok(times
            .iter()
            .zip(wanted)
            .map(|(new, old)| (new - old).abs())
            .fold(0.0, f64::max))
    }
}

/// Puts the drafts that can be driven into the scenario.
pub(super) fn fit(scenario: &mut Scenario, drafts: Vec<Draft>, notes: &mut Notes) -> Result<()> {
    scenario.trains = drafts.iter().map(|draft| draft.train.clone()).collect();
    let (least, mut moved) = (jobs::least_times(scenario)?, Vec::new());
    scenario.trains.clear();
    for (mut draft, least) in drafts.into_iter().zip(least) {
        let before = draft.train.clone();
        let lacking =
            |seconds: f64| format!("needs {seconds:.0} s more than it is given, with this vehicle and these limits");
        match least.and_then(|least| draft.fit(&least).map_err(lacking)) {
            Ok(shift) => {
                moved.extend((draft.train != before).then_some(shift));
                scenario.trains.push(draft.train);
            }
            Err(cause) => notes
                .warnings
                .push(format!("Train {} is left out: it {cause}", before.id)),
        }
    }
    if let Some(most) = moved.iter().copied().reduce(f64::max) {
        notes.assumed.push(format!(
            "Where a train has a leg too short to drive ({} in all), as when times are rounded, its departures on the way are moved by at most {most:.0} s, and its assumed dwells are cut if need be",
            moved.len()
        ));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_short_leg_takes_its_time_from_both_neighbours_and_the_ends_stay() {
        assert_eq!(
            super::spaced(&[0.0, 120.0, 180.0, 300.0], &[80.0; 3]),
            [0.0, 110.0, 190.0, 300.0]
        );
        assert_eq!(
            super::spaced(&[0.0, 60.0, 180.0, 300.0], &[80.0; 3]),
            [0.0, 80.0, 180.0, 300.0]
        );
        assert_eq!(
            super::spaced(&[0.0, 200.0, 200.0, 240.0], &[80.0; 3]),
            [0.0, 80.0, 160.0, 240.0]
        );
    }
}
