//! Drives a priced plan, leg by leg, at the full tolerance.
//!
//! Departures and arrivals are set to the millisecond. Where two trains are close, each leg gets a window on its
//! passing time that leaves the other its half of the slack, so the legs can be driven apart.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::Job;
use super::pricing::{KEPT, Priced};
use crate::error::{Error, Result};
use crate::jobs::Trip;
use crate::model::{TrainId, Window};
use crate::traffic::{Moment, Path};
use crate::trajectory::Passing;

/// The slack, in seconds, below which a gap gets windows. The first is enough unless a drive strays far from its NLP.
const MARGINS: [f64; 3] = [3.0, 30.0, 600.0];

pub(super) fn drive(job: &Job<'_>, priced: &Priced) -> Result<Vec<Trip>> {
    let mut paths = priced.paths.clone();
    for (train, path) in job.traffic.scenario.train_ids().zip(&mut paths) {
        for point in job
            .traffic
            .itinerary(train)
            .legs
            .iter()
            .flat_map(|hop| [hop.first(), hop.last()])
        {
            path.times[point] = job
                .demands
                .event(Moment { train, point })
                .given
                .clamp((path.times[point] * 1e3).round() / 1e3);
        }
    }
    let mut fault = String::new();
    for margin in MARGINS {
        let windows = passing_windows(job, &paths, margin);
        let trips: Vec<Result<Trip>> = paths
            .par_iter()
            .enumerate()
            .map(|(train, path)| drive_train(job, TrainId(train), path, &windows))
            .collect();
        let trips: Vec<Trip> = trips.into_iter().collect::<Result<_>>()?;
        match job
            .demands
            .fault(&job.traffic, &trips.iter().map(Trip::path).collect::<Vec<Path>>())
        {
            Some(found) => fault = found,
            None => return Ok(trips),
        }
    }
    Err(Error::NoResult(format!(
        "the best plan did not survive its replay: {fault}"
    )))
}

fn passing_windows(job: &Job<'_>, paths: &[Path], margin: f64) -> BTreeMap<Moment, Window> {
    let (traffic, buffer) = (&job.traffic, job.traffic.scenario.rules.buffer);
    let is_passing = |moment: Moment| {
        let (leg, mark) = traffic.itinerary(moment.train).mark_of(moment.point);
        mark > 0 && moment.point < traffic.itinerary(moment.train).legs[leg].last()
    };
    let mut windows: BTreeMap<Moment, Window> = BTreeMap::new();
    let mut narrow = |moment: Moment, window: Window| {
        if is_passing(moment) {
            windows
                .entry(moment)
                .and_modify(|known| *known = known.intersect(window))
                .or_insert(window);
        }
    };
    for meeting in job
        .meetings_near(paths, paths, margin)
        .into_iter()
        .filter(|own| traffic.applies(own, paths))
    {
        let gaps = traffic.gaps(&meeting, traffic.best_order(&meeting, paths, buffer).0, buffer);
        for gap in gaps.into_iter().filter(|gap| gap.slack(paths) < margin) {
            let share = gap.slack(paths).max(0.0)
                / if is_passing(gap.later) && is_passing(gap.earlier) {
                    2.0
                } else {
                    1.0
                };
            narrow(
                gap.later,
                Window::at_least(paths[gap.later.train.0].times[gap.later.point] - share),
            );
            narrow(
                gap.earlier,
                Window::at_most(paths[gap.earlier.train.0].times[gap.earlier.point] + share),
            );
        }
    }
    for (train, own) in traffic.scenario.train_ids().zip(&job.demands.trains) {
        own.events
            .iter()
            .enumerate()
            .filter(|own| own.1.given != Window::ANY)
            .for_each(|(point, event)| narrow(Moment { train, point }, event.given));
    }
    windows
}

fn drive_train(job: &Job<'_>, train: TrainId, path: &Path, windows: &BTreeMap<Moment, Window>) -> Result<Trip> {
    let drive = |(number, hop): (usize, &crate::traffic::Hop)| {
        let (start, key) = (
            path.times[hop.first()],
            job.fleet.key(&job.traffic, train, number, &path.tracks),
        );
        let (time, leg) = (
            path.times[hop.last()] - start,
            job.fleet.leg(&key).map_err(Error::Infeasible)?,
        );
        let passing = |(moment, window): (&Moment, &Window)| {
            let (mark, to_ms) = (moment.point - hop.first(), |time: f64| {
                ((time - start) * 1e3).round() / 1e3
            });
            // No window may ask for more than the fastest run gives, as the NLP's can by a hair.
            let (earliest, latest) = (leg.fastest[mark], time - leg.minimum_time() + leg.fastest[mark]);
            (
                mark,
                Window::new(
                    to_ms(window.low.min(window.high)).min(latest),
                    to_ms(window.high).max(earliest),
                ),
            )
        };
        let passings: Vec<Passing> = windows
            .range(
                Moment {
                    train,
                    point: hop.first(),
                }..Moment {
                    train,
                    point: hop.last(),
                },
            )
            .map(passing)
            .map(|(mark, window)| Passing { mark, window })
            .collect();
        // Left alone a leg often keeps its windows, and is then the same for many trains.
        let is_bound = |own: &Passing| {
            [own.window.low, own.window.high]
                .iter()
                .any(|bound| (path.times[hop.first() + own.mark] - start - bound).abs() < 2.0 * KEPT)
        };
        let free = (!passings.iter().any(is_bound))
            .then(|| job.fleet.drive(&key, time, &[]))
            .transpose()?;
        match free.filter(|drive| {
            passings
                .iter()
                .all(|own| own.window.miss(drive.times[own.mark]) <= KEPT)
        }) {
            Some(drive) => Ok((start, drive)),
            None => Ok((start, job.fleet.drive(&key, time, &passings)?)),
        }
    };
    let legs: Vec<Result<_>> = job
        .traffic
        .itinerary(train)
        .legs
        .par_iter()
        .enumerate()
        .map(drive)
        .collect();
    Ok(Trip {
        legs: legs.into_iter().collect::<Result<_>>()?,
        tracks: path.tracks.clone(),
    })
}
