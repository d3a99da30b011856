//! One run within the time and speed windows of a journey.

use std::sync::Arc;

use rayon::prelude::*;

use super::fleet::TOO_SHORT;
use super::options::Context;
use super::run::{RunRequest, Strategy, TRAIN, no_drive};
use crate::error::{Error, Result};
use crate::model::{Journey, Route, Station, Window};
use crate::traffic::{Itinerary, Traffic};
use crate::trajectory::{
    Clock, Draft, Drive, Leg, Passing, Program, Row, Term, Trouble, WeightedTerm, optimise_jointly,
};

/// A station for each timing point, with whether the train stops there. Those at the route's stops keep their names.
pub(super) fn stations(route: &Route, journey: &Journey, request: &RunRequest) -> Result<Vec<(Station, bool)>> {
    if request.non_stop
        || request.start_speed_kmh != 0.0
        || request.end_speed_kmh != 0.0
        || request.strategy != Strategy::Optimal
    {
        return Err(Error::Input(
            "a journey sets its own stops and speeds, and is driven for least energy".into(),
        ));
    }
    let (start, end) = (route.stops[0].position, route.stops[route.stops.len() - 1].position);
    let mut stations: Vec<(Station, bool)> = Vec::new();
    for (index, point) in journey.points.iter().enumerate() {
        let at = point.position;
        if at < start - 0.5 || at > end + 0.5 {
            return Err(Error::Input(format!(
                "the journey has a timing point at {at} m, and the line {} runs from {start} to {end} m",
                route.name
            )));
        }
        let stop = route
            .stops
            .get(route.stops.partition_point(|stop| stop.position < at - 0.005))
            .filter(|stop| stop.position <= at + 0.005);
        let id = stop.map_or_else(|| format!("km {}", at.round() / 1e3), |stop| stop.id.clone());
        let id = if stations.last().is_some_and(|last| last.0.id.starts_with(&id)) {
            format!("{id} ({index})")
        } else {
            id
        };
        if stations.last().is_some_and(|last| at - last.0.position < 1.0) {
            return Err(Error::Input(format!(
                "the journey has two timing points within 1 m, at {at} m"
            )));
        }
        stations.push((
            Station::halt(id, at),
            point.is_stop() || index == 0 || index + 1 == journey.points.len(),
        ));
    }
    Ok(stations)
}

/// The journey's window at each point of the itinerary.
fn windows(itinerary: &Itinerary, journey: &Journey) -> Vec<Window> {
    let mut windows = vec![Window::ANY; itinerary.points.len()];
    for (index, point) in journey.points.iter().enumerate() {
        let (arrival, departure) = itinerary.points_at(point.position);
        if index == 0 && point.departure != Window::ANY {
            windows[departure] = point.departure;
            continue;
        }
        // A stop with one row holds the whole dwell.
        windows[departure] = if point.departure == Window::ANY {
            point.arrival
        } else {
            point.departure
        };
        windows[arrival] = point.arrival;
    }
    windows
}

/// Narrows the windows to what the fastest run allows, or says which two of them cannot both be kept.
fn reachable(itinerary: &Itinerary, legs: &[Arc<Leg>], windows: &[Window]) -> Result<Vec<Window>> {
    let fastest: Vec<f64> = legs.iter().flat_map(|leg| leg.fastest.iter().copied()).collect();
    let step = |point: usize| (fastest[point] - fastest[point - 1]).max(0.0);
    let (mut narrowed, mut cause) = (windows.to_vec(), 0);
    for point in 1..windows.len() {
        let earliest = narrowed[point - 1].low + step(point);
        if earliest > windows[point].high + TOO_SHORT {
            let (from, to) = (
                itinerary.points[cause].position / 1e3,
                itinerary.points[point].position / 1e3,
            );
            let (given, least) = (windows[point].high - windows[cause].low, earliest - windows[cause].low);
            return Err(Error::Infeasible(format!(
                "the journey gives the train at most {given:.1} s from km {from:.3} to km {to:.3}, and it needs at least {least:.1} s"
            )));
        } else if earliest <= windows[point].low {
            cause = point;
        }
        narrowed[point].low = earliest.max(windows[point].low);
    }
    for point in (1..windows.len()).rev() {
        narrowed[point].high = narrowed[point].high.max(narrowed[point].low);
        narrowed[point - 1].high = narrowed[point - 1]
            .high
            .min(narrowed[point].high - step(point))
            .max(narrowed[point - 1].low);
    }
    Ok(narrowed)
}

fn program(itinerary: &Itinerary, legs: &[Arc<Leg>], windows: &[Window], narrowed: &[Window]) -> Program {
    let mut program = Program::default();
    for (index, (hop, leg)) in itinerary.legs.iter().zip(legs).enumerate() {
        let (start, end) = (narrowed[hop.first()], narrowed[hop.last()]);
        program
            .drafts
            .push(Draft::new(leg, end.low.midpoint(end.high) - start.low));
        program.clocks.push(Clock {
            window: start,
            value: start.low,
        });
        let time_at = |point: usize| {
            vec![
                WeightedTerm {
                    term: Term::Clock(index),
                    factor: 1.0,
                },
                WeightedTerm {
                    term: Term::Elapsed {
                        leg: index,
                        mark: point - hop.first(),
                    },
                    factor: 1.0,
                },
            ]
        };
        let timed =
            (hop.first() + 1..=hop.last()).filter(|&point| windows[point].low > 0.0 || windows[point].high.is_finite());
        program.rows.extend(timed.map(|point| Row {
            terms: time_at(point),
            window: windows[point],
        }));
        if index + 1 < legs.len() {
            program.rows.push(Row {
                terms: [
                    time_at(hop.last()),
                    vec![WeightedTerm {
                        term: Term::Clock(index + 1),
                        factor: -1.0,
                    }],
                ]
                .concat(),
                window: Window::at_most(0.0),
            });
        } else {
            let power = leg.course.engine.auxiliary_power * leg.course.engine.inertia;
            program.costs = time_at(hop.last())
                .into_iter()
                .chain([WeightedTerm {
                    term: Term::Clock(0),
                    factor: -1.0,
                }])
                .map(|signed| WeightedTerm {
                    factor: signed.factor * power,
                    ..signed
                })
                .collect();
        }
    }
    program
}

/// The legs with their departures, and the bound on the objective.
type Driven = (Vec<(f64, Arc<Drive>)>, Option<f64>);

pub(super) fn drive(
    traffic: &Traffic<'_>,
    legs: &[Arc<Leg>],
    journey: &Journey,
    context: &Context<'_>,
) -> Result<Driven> {
    let itinerary = traffic.itinerary(TRAIN);
    let windows = windows(itinerary, journey);
    let narrowed = reachable(itinerary, legs, &windows)?;
    let mut program = program(itinerary, legs, &windows, &narrowed);
    program
        .solve(&context.accuracy)
        .map_err(|error| no_drive(Trouble(error.to_string())))?;
    let miss = program.worst_miss();
    if miss > 0.02 {
        let cause = format!(
            "the best one misses a window by {miss:.1} s, as the train cannot change its speed fast enough between two of them"
        );
        return Err(no_drive(Trouble(cause)));
    }
    let departure = |leg: usize| {
        program.clocks.get(leg).map_or(f64::INFINITY, |clock| {
            clock.window.clamp((clock.value * 1e3).round() / 1e3)
        })
    };
    let drive = |index: usize| {
        let (hop, start) = (&itinerary.legs[index], departure(index));
        let arrival = narrowed[hop.last()]
            .clamp(start + program.drafts[index].running_time())
            .min(departure(index + 1));
        let inner = (hop.first() + 1..hop.last()).filter(|&point| windows[point] != Window::ANY);
        let passings: Vec<Passing> = inner
            .map(|point| Passing {
                mark: point - hop.first(),
                window: narrowed[point].shifted(-start),
            })
            .collect();
        Ok((
            start,
            Arc::new(
                optimise_jointly(&program, index, arrival - start, &passings, &context.accuracy).map_err(no_drive)?,
            ),
        ))
    };
    let driven: Vec<Result<_>> = (0..legs.len()).into_par_iter().map(drive).collect();
    Ok((driven.into_iter().collect::<Result<_>>()?, Some(program.bound(0.0))))
}
