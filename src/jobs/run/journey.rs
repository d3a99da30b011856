//! One run within the time and speed windows of a journey.

use std::sync::Arc;

use rayon::prelude::*;

use super::{DrivenRun, RunPlace, RunRequest, no_drive};
use crate::error::{Error, Result};
use crate::model::{Journey, Route, SAME_POINT, Station, Window};
use crate::tolerances::{CHECKED, TOO_SHORT, to_millisecond};
use crate::traffic::{DrivenLeg, Itinerary};
use crate::trajectory::{
    Accuracy, Clock, Draft, Leg, Passing, Program, Row, Term, Trouble, WeightedTerm, optimise_jointly,
};

/// A halt for each timing point. Those at the route's stops keep their names.
pub(super) fn places(route: &Route, journey: &Journey, request: &RunRequest) -> Result<Vec<RunPlace>> {
    if *request != RunRequest::new(request.goal.clone()) {
        return Err(Error::Input(
            "a journey sets its own stops and speeds, and is driven for least energy".into(),
        ));
    }
    let start = route.stops[0].position;
    let end = route.stops[route.stops.len() - 1].position;
    let mut places: Vec<RunPlace> = Vec::new();
    for (index, point) in journey.points.iter().enumerate() {
        let position = point.position;
        if position < start - 0.5 || position > end + 0.5 {
            let line = &route.name;
            return Err(Error::Input(format!(
                "the journey has a timing point at {position} m, and the line {line} runs from {start} to {end} m"
            )));
        }
        let mut id = name_at(route, position);
        if let Some(previous) = places.last().map(|place| &place.station) {
            if position - previous.position < 1.0 {
                return Err(Error::Input(format!(
                    "the journey has two timing points within 1 m, at {position} m"
                )));
            }
            if previous.id.starts_with(&id) {
                id = format!("{id} ({index})");
            }
        }
        let is_end = index == 0 || index + 1 == journey.points.len();
        places.push(RunPlace {
            station: Station::halt(id, position),
            is_stop: is_end || point.is_stop(),
        });
    }
    Ok(places)
}

fn name_at(route: &Route, position: f64) -> String {
    let next = route
        .stops
        .partition_point(|stop| stop.position < position - SAME_POINT / 2.0);
    match route.stops.get(next) {
        Some(stop) if stop.position <= position + SAME_POINT / 2.0 => stop.id.clone(),
        _ => format!("km {}", position.round() / 1e3),
    }
}

pub(super) fn drive(
    itinerary: &Itinerary,
    legs: &[Arc<Leg>],
    journey: &Journey,
    accuracy: &Accuracy,
) -> Result<DrivenRun> {
    let given = given_windows(itinerary, journey);
    let timing = Timing {
        itinerary,
        legs,
        reachable: reachable(itinerary, legs, &given)?,
        given,
    };
    let mut program = timing.program();
    program
        .solve(accuracy)
        .map_err(|error| no_drive(Trouble(error.to_string())))?;
    let miss = program.worst_miss();
    if miss > CHECKED {
        let cause = "as the train cannot change its speed fast enough between two of them";
        return Err(no_drive(Trouble(format!(
            "the best one misses a window by {miss:.1} s, {cause}"
        ))));
    }
    let driven: Vec<Result<DrivenLeg>> = (0..legs.len())
        .into_par_iter()
        .map(|leg| timing.drive_leg(&program, leg, accuracy))
        .collect();
    Ok(DrivenRun {
        legs: driven.into_iter().collect::<Result<_>>()?,
        alternatives: Vec::new(),
        bound: program.drafts.iter().all(Draft::is_convex).then(|| program.bound(0.0)),
    })
}

/// The journey's window at each point of the itinerary.
fn given_windows(itinerary: &Itinerary, journey: &Journey) -> Vec<Window> {
    let mut windows = vec![Window::ANY; itinerary.points.len()];
    for (point, visit) in journey.points.iter().zip(&itinerary.visits) {
        // A stop with one row holds the whole dwell.
        windows[visit.departure] = if point.departure == Window::ANY {
            point.arrival
        } else {
            point.departure
        };
        if visit.arrival > 0 {
            windows[visit.arrival] = point.arrival;
        }
    }
    windows
}

/// Narrows the windows to what the fastest run allows, or says which two of them cannot both be kept.
fn reachable(itinerary: &Itinerary, legs: &[Arc<Leg>], given: &[Window]) -> Result<Vec<Window>> {
    let fastest: Vec<f64> = legs.iter().flat_map(|leg| leg.fastest.iter().copied()).collect();
    let least_time_to = |point: usize| (fastest[point] - fastest[point - 1]).max(0.0);
    let mut windows = given.to_vec();
    // The last point at which the train had to wait for its window.
    let mut held_at = 0;
    for point in 1..given.len() {
        let earliest = windows[point - 1].low + least_time_to(point);
        if earliest > given[point].high + TOO_SHORT {
            let [from, to] = [held_at, point].map(|point| itinerary.place_of(point).chainage / 1e3);
            let allowed = given[point].high - given[held_at].low;
            let least = earliest - given[held_at].low;
            return Err(Error::Infeasible(format!(
                "the journey gives the train at most {allowed:.1} s from km {from:.3} to km {to:.3}, \
                 and it needs at least {least:.1} s"
            )));
        } else if earliest <= given[point].low {
            held_at = point;
        }
        windows[point].low = earliest.max(given[point].low);
    }
    for point in (1..given.len()).rev() {
        windows[point].high = windows[point].high.max(windows[point].low);
        let latest = windows[point].high - least_time_to(point);
        windows[point - 1].high = windows[point - 1].high.min(latest).max(windows[point - 1].low);
    }
    Ok(windows)
}

/// The legs of a journey with the windows on their times, by point.
struct Timing<'a> {
    itinerary: &'a Itinerary,
    legs: &'a [Arc<Leg>],
    given: Vec<Window>,
    reachable: Vec<Window>,
}

impl Timing<'_> {
    /// The terms of the time at a point, or of that less the departure of a leg, each with a `factor`.
    fn terms(&self, point: usize, less_departure: Option<usize>, factor: f64) -> Vec<WeightedTerm> {
        let at = self.itinerary.mark_of(point);
        let time = [
            Term::Clock(at.leg),
            Term::Elapsed {
                leg: at.leg,
                mark: at.mark,
            },
        ];
        let mut terms = Vec::from(time.map(|term| WeightedTerm { term, factor }));
        terms.extend(less_departure.map(|leg| WeightedTerm {
            term: Term::Clock(leg),
            factor: -factor,
        }));
        terms
    }

    /// The NLP, with a clock for each departure.
    fn program(&self) -> Program {
        let mut program = Program::default();
        for (index, (hop, leg)) in self.itinerary.legs.iter().zip(self.legs).enumerate() {
            let start = self.reachable[hop.first()];
            let end = self.reachable[hop.last()];
            program
                .drafts
                .push(Draft::new(leg, end.low.midpoint(end.high) - start.low));
            program.clocks.push(Clock {
                window: start,
                value: start.low,
            });
            for point in hop.first() + 1..=hop.last() {
                let window = self.given[point];
                if window.low > 0.0 || window.high.is_finite() {
                    program.rows.push(Row {
                        terms: self.terms(point, None, 1.0),
                        window,
                    });
                }
            }
            if index + 1 < self.legs.len() {
                program.rows.push(Row {
                    terms: self.terms(hop.last(), Some(index + 1), 1.0),
                    window: Window::at_most(0.0),
                });
            }
        }
        let engine = &self.legs[0].course.engine;
        program.costs = self.terms(
            self.itinerary.last_point(),
            Some(0),
            engine.auxiliary_power * engine.inertia,
        );
        program
    }

    fn drive_leg(&self, program: &Program, leg: usize, accuracy: &Accuracy) -> Result<DrivenLeg> {
        let departure_of = |leg: usize| {
            program
                .clocks
                .get(leg)
                .map_or(f64::INFINITY, |clock| clock.window.clamp(to_millisecond(clock.value)))
        };
        let hop = &self.itinerary.legs[leg];
        let departure = departure_of(leg);
        let arrival = self.reachable[hop.last()]
            .clamp(departure + program.drafts[leg].running_time())
            .min(departure_of(leg + 1));
        let passing = |point: usize| Passing {
            mark: point - hop.first(),
            window: self.reachable[point].shifted(-departure),
        };
        let timed = (hop.first() + 1..hop.last()).filter(|&point| self.given[point] != Window::ANY);
        let passings: Vec<Passing> = timed.map(passing).collect();
        let drive = optimise_jointly(program, leg, arrival - departure, &passings, accuracy).map_err(no_drive)?;
        Ok(DrivenLeg {
            departure,
            drive: Arc::new(drive),
        })
    }
}
