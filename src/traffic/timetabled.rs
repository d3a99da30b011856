//! The timetable as it is given, with a time at every point of each train.

use super::{Path, Schedule, Traffic};
use crate::model::{LinkId, TrainId};

impl Traffic<'_> {
    /// The timetabled time at each point of a train. Between two that are given, it grows in step with `progress`,
    /// which is in seconds if the train is under way.
    pub fn timetabled_times(&self, train: TrainId, progress: &[f64]) -> Vec<f64> {
        struct Given {
            point: usize,
            time: f64,
        }
        let itinerary = self.itinerary(train);
        let mut given: Vec<Given> = Vec::new();
        for visit in &itinerary.visits[usize::from(itinerary.has_left)..] {
            let Some(call) = visit.call else { continue };
            let timing = self.scenario.train(train).calls[call].timing;
            given.extend(timing.arrival().map(|time| Given {
                point: visit.arrival,
                time,
            }));
            given.extend(timing.departure().map(|time| Given {
                point: visit.departure,
                time,
            }));
        }
        let time = |point: usize| {
            let next = given.partition_point(|given| given.point <= point);
            match (given[..next].last(), given.get(next)) {
                (Some(before), Some(after)) if progress[after.point] > progress[before.point] => {
                    let share =
                        (progress[point] - progress[before.point]) / (progress[after.point] - progress[before.point]);
                    before.time + share * (after.time - before.time)
                }
                (Some(before), _) => before.time,
                (None, Some(after)) => after.time - (progress[after.point] - progress[point]),
                (None, None) => 0.0,
            }
        };
        (0..progress.len()).map(time).collect()
    }

    /// The timetable as a schedule on some links, without any physics: the trains keep an even speed between its times.
    pub fn timetabled(&self, links: Vec<Vec<LinkId>>) -> Schedule {
        let paths = self
            .scenario
            .train_ids()
            .zip(links)
            .map(|(train, links)| self.timetabled_path(train, links));
        self.schedule(paths.collect(), &[])
    }

    pub fn timetabled_path(&self, train: TrainId, links: Vec<LinkId>) -> Path {
        let places: Vec<f64> = self.itinerary(train).points.iter().map(|point| point.along).collect();
        Path {
            times: self.timetabled_times(train, &places),
            links,
        }
    }
}
