//! Who follows whom directly. Keeping these trains apart, in this order, keeps all apart.

use std::collections::{BTreeMap, BTreeSet};

use super::{Meeting, Moment, Path, Resource, Traffic};
use crate::model::{Direction, StationId};

/// Trains that are timetabled this many seconds apart, or more, have a break in the service between them.
const BREAK: f64 = 3600.0;

/// A departure and the next one that way from the same station.
pub struct Interval {
    pub earlier: Moment,
    pub later: Moment,
    /// The periods by which the later one is shifted, in seconds.
    pub shift: f64,
    pub seconds: f64,
}

impl Traffic<'_> {
    /// Each of some times, by index, with the next and the periods by which that is shifted.
    fn successive(&self, times: impl Iterator<Item = (usize, f64)>) -> Vec<(usize, usize, i64)> {
        let all = self.in_turn(times);
        all.windows(2)
            .take(self.one_lap(all.len()))
            .map(|pair| (pair[0].0, pair[1].0, pair[1].1 - pair[0].1))
            .collect()
    }

    /// Those that `max_headway_s` applies to.
    pub fn intervals(&self, paths: &[Path]) -> Vec<Interval> {
        let mut platforms: BTreeMap<(StationId, Direction), Vec<Moment>> = BTreeMap::new();
        for (train, own) in self.scenario.train_ids().zip(&self.itineraries) {
            for hop in &own.legs {
                let platform = (own.visits[hop.from].station, own.direction);
                platforms.entry(platform).or_default().push(Moment {
                    train,
                    point: hop.first(),
                });
            }
        }
        let (time, mut all) = (|moment: Moment| paths[moment.train.0].times[moment.point], Vec::new());
        for moments in platforms.values() {
            for (first, second, periods) in self.successive(moments.iter().map(|&own| time(own)).enumerate()) {
                let (earlier, later) = (moments[first], moments[second]);
                let shift = periods as f64 * self.scenario.rules.period.unwrap_or(0.0);
                let seconds = time(later) + shift - time(earlier);
                all.extend((seconds < BREAK).then_some(Interval {
                    earlier,
                    later,
                    shift,
                    seconds,
                }));
            }
        }
        all
    }

    fn one_lap(&self, count: usize) -> usize {
        if self.scenario.rules.period.is_some() {
            count / 2
        } else {
            count
        }
    }

    /// Indices in order of time, each with its shift in periods. A periodic timetable goes round twice.
    fn in_turn(&self, times: impl Iterator<Item = (usize, f64)>) -> Vec<(usize, i64)> {
        let period = self.scenario.rules.period;
        let fold = |(index, time): (usize, f64)| {
            period.map_or((time, index, 0), |own| {
                (time.rem_euclid(own), index, -time.div_euclid(own) as i64)
            })
        };
        let mut all: Vec<(f64, usize, i64)> = times.map(fold).collect();
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        (0..=i64::from(period.is_some()))
            .flat_map(|lap| all.iter().map(move |own| (own.1, own.2 + lap)))
            .collect()
    }

    /// The meetings of trains that follow each other directly under the separation rule, the first listed first.
    pub fn successions(&self, paths: &[Path]) -> Vec<Meeting> {
        let mut all = BTreeSet::new();
        for (index, (resource, occupations)) in self.resources.iter().enumerate().filter(|own| self.is_rule(own.1.0)) {
            let mut add = |(first, second, periods): (usize, usize, i64)| {
                all.insert(Meeting {
                    resource: index,
                    occupations: [first, second],
                    periods,
                })
            };
            let starts = || {
                occupations
                    .iter()
                    .enumerate()
                    .map(|(index, own)| (index, own.during(paths).low))
            };
            match *resource {
                Resource::Following { stretch, direction, .. } => {
                    for &at in &self.layout.stretches[stretch].headway_points[direction as usize] {
                        let there = occupations
                            .iter()
                            .map(|own| (own.train, self.itinerary(own.train)))
                            .enumerate()
                            .filter(|own| own.1.1.covers(at));
                        let times =
                            there.map(|(index, (train, own))| (index, paths[train.0].times[own.points_at(at).0]));
                        self.successive(times).into_iter().for_each(|own| _ = add(own));
                    }
                }
                Resource::Single { .. } => {
                    let (turn, way) = (self.in_turn(starts()), |own: &(usize, i64)| {
                        self.itinerary(occupations[own.0].train).direction
                    });
                    let convoys: Vec<&[(usize, i64)]> = turn.chunk_by(|a, b| way(a) == way(b)).collect();
                    let pairs = convoys.windows(2).flat_map(|pair| {
                        pair[0]
                            .iter()
                            .flat_map(|a| pair[1].iter().map(move |b| (a.0, b.0, b.1 - a.1)))
                    });
                    pairs.for_each(|own| _ = add(own));
                }
                Resource::Station { station, .. } => {
                    let mut by_track: BTreeMap<usize, Vec<(usize, f64)>> = BTreeMap::new();
                    for (own, start) in occupations.iter().zip(starts()) {
                        by_track
                            .entry(paths[own.train.0].tracks[self.itinerary(own.train).visit_at(station)])
                            .or_default()
                            .push(start);
                    }
                    by_track
                        .into_values()
                        .flat_map(|own| self.successive(own.into_iter()))
                        .for_each(|own| _ = add(own));
                }
                Resource::Block { .. } => self.successive(starts()).into_iter().for_each(|own| _ = add(own)),
            }
        }
        all.into_iter().collect()
    }
}
