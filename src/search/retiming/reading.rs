//! Reads a schedule from a solution of the master problem, and the other way round.

use super::master::Master;
use super::part::LegId;
use crate::solvers::{Column, Solution, TimeId};
use crate::traffic::{Event, Schedule};
use crate::trajectory::LegKey;

/// A mark of a leg that has a time in a solution.
#[derive(Clone, Copy)]
pub(super) struct TimedMark {
    pub mark: usize,
    pub id: TimeId,
    pub time: f64,
}

impl Master<'_> {
    pub fn timed_marks(&self, leg: LegId, solution: &Solution) -> Vec<TimedMark> {
        let hop = self.hop(leg);
        let event = |point: usize| Event {
            train: leg.train,
            point,
        };
        let timed = |(event, &id): (&Event, &TimeId)| {
            Some(TimedMark {
                mark: event.point - hop.first(),
                id,
                time: self.model.time(id, solution)?,
            })
        };
        self.times
            .range(event(hop.first())..=event(hop.last()))
            .filter_map(timed)
            .collect()
    }

    /// The leg on the tracks of a schedule.
    pub fn key(&self, leg: LegId, schedule: &Schedule) -> LegKey {
        let posed = self.posed(leg);
        if posed.open_steps.is_empty() {
            posed.key.clone()
        } else {
            self.part
                .problem
                .traffic
                .leg_key(leg.train, leg.leg, &schedule[leg.train].links)
        }
    }

    /// A solution's times and tracks.
    pub fn schedule(&self, solution: &Solution) -> Schedule {
        let mut schedule = self.brief.reference.clone();
        for (at, switches) in &self.tracks {
            let value = |index: &usize| solution.get(switches[*index]);
            let known = (0..switches.len()).filter(|index| value(index).is_some());
            if let Some(chosen) = known.max_by(|a, b| value(a).unwrap_or(0.0).total_cmp(&value(b).unwrap_or(0.0))) {
                schedule[at.train].links[at.step] = self.choices(*at)[chosen];
            }
        }
        for &leg in self.energies.keys() {
            self.spread_spare_time(leg, solution, &mut schedule);
        }
        schedule
    }

    /// Between the times of a solution, a train spreads its spare time as it would if it were left alone.
    fn spread_spare_time(&self, id: LegId, solution: &Solution, schedule: &mut Schedule) {
        let marks = self.timed_marks(id, solution);
        let key = self.key(id, schedule);
        let leg = self
            .part
            .problem
            .fleet
            .leg(&key)
            .unwrap_or_else(|_| self.posed(id).leg.clone());
        let running_time = marks[marks.len() - 1].time - marks[0].time;
        let sample = self.pool.get(&key).and_then(|curve| curve.nearest(running_time));
        // The small second term keeps the shares defined where the sample has no time to spare.
        let spare = |mark: usize| {
            sample
                .map_or(0.0, |sample| sample.times[mark] - leg.fastest[mark])
                .max(0.0)
                + 1e-4 * leg.fastest[mark]
        };
        let times = &mut schedule[id.train].times[self.hop(id).first()..];
        for pair in marks.windows(2) {
            let [from, to] = [pair[0], pair[1]];
            let extra = to.time - from.time - (leg.fastest[to.mark] - leg.fastest[from.mark]);
            for (mark, time) in times.iter_mut().enumerate().take(to.mark).skip(from.mark) {
                let share = (spare(mark) - spare(from.mark)) / (spare(to.mark) - spare(from.mark)).max(1e-9);
                *time = from.time + leg.fastest[mark] - leg.fastest[from.mark] + share.clamp(0.0, 1.0) * extra;
            }
            times[to.mark] = to.time;
        }
    }

    /// The values that the whole columns have in a plan.
    pub fn whole_values(&self, schedule: &Schedule) -> Vec<(Column, f64)> {
        let times = self
            .times
            .iter()
            .map(|(&event, &id)| self.model.column_at(id, schedule.time(event)));
        let mut values: Vec<(Column, f64)> = times.collect();
        for (&at, switches) in &self.tracks {
            for (&switch, &link) in switches.iter().zip(self.choices(at)) {
                values.push((switch, f64::from(link == schedule[at.train].links[at.step])));
            }
        }
        for (meeting, conditions) in &self.orders {
            values.extend(self.order_values(meeting, conditions, schedule));
        }
        values.sort_by_key(|&(column, _)| column);
        values.dedup_by_key(|&mut (column, _)| column);
        values
    }
}
