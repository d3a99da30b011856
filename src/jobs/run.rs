//! One train along one route.

use std::sync::Arc;

use rayon::prelude::*;

use super::fleet::{Fleet, TOO_SHORT, drivable};
use super::options::Context;
use super::{Detail, Options, Plan, Trip, journey, profile};
use crate::error::{Error, Result};
use crate::model::limits;
use crate::model::{
    Call, Direction, Journey, KMH, Route, Rules, Scenario, Station, StationId, Timing, Train, TrainId, Vehicle,
    VehicleId, Window,
};
use crate::physics::{Work, kinetic};
use crate::traffic::Traffic;
use crate::trajectory::{
    Draft, Drive, FLAT_OUT_MARGIN, Leg, Program, Row, Term, Trouble, WeightedTerm, capped, optimise, optimise_jointly,
};

pub(super) const TRAIN: TrainId = TrainId(0);

/// The running time of a whole run, dwells apart.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Goal {
    /// The least possible.
    Fastest,
    /// So many seconds.
    Time(f64),
    /// So many percent above the least.
    Supplement(f64),
    /// Whatever costs least within a journey's windows. The journey also sets the stops and the speeds at the ends.
    Journey(Journey),
}

/// How a run is driven.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Strategy {
    /// For least energy.
    #[default]
    Optimal,
    /// Flat out below one speed that just meets the time, without coasting.
    Capped,
    /// Flat out, and so early.
    FlatOut,
}

/// What is asked of one run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RunRequest {
    /// Its running time, which is shared out over the legs for least energy.
    pub goal: Goal,
    /// Whether it passes the stops between the first and the last. Default: no.
    pub non_stop: bool,
    /// Default: 0.
    pub start_speed_kmh: f64,
    /// Default: 0.
    pub end_speed_kmh: f64,
    /// Default: [`Strategy::Optimal`].
    pub strategy: Strategy,
}

impl RunRequest {
    /// From rest to rest, calling at every stop, for least energy.
    pub fn new(goal: Goal) -> Self {
        Self {
            goal,
            non_stop: false,
            start_speed_kmh: 0.0,
            end_speed_kmh: 0.0,
            strategy: Strategy::default(),
        }
    }
}

/// The same run, driven in some way.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Alternative {
    pub strategy: Strategy,
    pub work: Work,
}

/// Finds how one train, whose id is `train`, drives a route.
///
/// # Errors
/// [`Error::Infeasible`] if the goal cannot be met, or the train cannot climb or stop.
///
/// ```
/// use railglide::{Goal, Options, Route, RunRequest, Vehicle};
///
/// let route = Route::parse(r#"stations = [{ id = "A", km = 0 }, { id = "B", km = 10 }]"#)?;
/// let vehicle = Vehicle::parse(
///     "mass_t = 391
///      rotating_mass_factor = 1.06
///      max_speed_kmh = 140
///      max_traction_kn = 214
///      max_power_kw = 2157
///      friction_brake_kn = 273.5436
///      resistance = { a_kn = 5.8584, b_kn_per_kmh = 0.0206, c_kn_per_kmh2 = 0.001 }",
/// )?;
/// let plan = railglide::profile_run(&route, &vehicle, &RunRequest::new(Goal::Time(450.0)), &Options::default())?;
/// assert!((plan.summary().energy_kwh - 63.5178).abs() < 0.003);
/// # Ok::<(), railglide::Error>(())
/// ```
pub fn profile_run(
    route: &Route,
    vehicle: &Vehicle,
    request: &RunRequest,
    options: &Options,
) -> std::result::Result<Plan, Error> {
    options.run(|context| {
        let scenario = match &request.goal {
            Goal::Journey(journey) => scenario_of(
                route,
                vehicle,
                journey::stations(route, journey, request)?,
                Some(journey),
            ),
            _ => scenario_of(route, vehicle, stations(route, request)?, None),
        };
        let fleet = Fleet::new(&scenario, context);
        let traffic = Traffic::new(&scenario, &fleet.layout);
        let tracks = profile::preferred_tracks(&fleet, &traffic).swap_remove(0);
        let legs = legs(&fleet, &traffic, &tracks, request)?;
        context.report("optimising the run");
        let (driven, alternatives, bound) = match &request.goal {
            Goal::Journey(journey) => {
                journey::drive(&traffic, &legs, journey, context).map(|(driven, bound)| (driven, Vec::new(), bound))?
            }
            goal => drive(&legs, running_time(goal, &legs)?, request.strategy, context)?,
        };
        let trip = Trip { legs: driven, tracks };
        let mut plan = Plan::new(traffic, vec![trip], Detail::Run(alternatives), context);
        plan.bound = bound;
        plan.scenario = plan.retimed();
        Ok(plan)
    })
}

/// Each station, with whether the train stops there.
fn stations(route: &Route, request: &RunRequest) -> Result<Vec<(Station, bool)>> {
    for (name, speed) in [("start", request.start_speed_kmh), ("end", request.end_speed_kmh)] {
        if !(0.0..=650.0).contains(&speed) {
            return Err(Error::Input(format!(
                "the {name} speed is {speed} km/h, and must be from 0 to 650"
            )));
        }
    }
    let last = route.stops.len() - 1;
    if route.stops[last].position - route.stops[0].position > limits::LEG_KM * 1e3 {
        return Err(Error::Input(format!(
            "the line {} is longer than the limit of {} km",
            route.name,
            limits::LEG_KM
        )));
    }
    Ok(route
        .stops
        .iter()
        .enumerate()
        .map(|(index, stop)| (stop.clone(), !request.non_stop || index % last == 0))
        .collect())
}

fn scenario_of(
    route: &Route,
    vehicle: &Vehicle,
    stations: Vec<(Station, bool)>,
    journey: Option<&Journey>,
) -> Scenario {
    let stop = |index: usize| {
        Call::new(
            StationId(index),
            Timing::Stop {
                arrival: 0.0,
                departure: 0.0,
            },
        )
    };
    let calls = (0..stations.len())
        .filter(|&index| stations[index].1)
        .map(stop)
        .collect();
    let mut origin = route.origin.clone();
    for other in std::iter::once(&vehicle.origin).chain(journey.map(|journey| &journey.origin)) {
        origin.files.extend(other.files.iter().cloned());
        origin.warnings.extend(other.warnings.iter().cloned());
    }
    origin.warnings.extend(route.line.tunnel_warning(vehicle));
    if route.line.averages_gradient && vehicle.length == 0.0 {
        origin.warnings.push(format!(
            "{} has no length, so the gradient cannot be averaged over it",
            vehicle.name
        ));
    }
    Scenario {
        name: route.name.clone(),
        rules: Rules::default(),
        corridor: crate::model::Corridor {
            line: route.line.clone(),
            stations: stations.into_iter().map(|own| own.0).collect(),
        },
        vehicles: vec![vehicle.clone()],
        trains: vec![Train::new("train".into(), VehicleId(0), Direction::Increasing, calls)],
        connections: Vec::new(),
        disruption: Default::default(),
        feeding_sections: Vec::new(),
        origin,
    }
}

fn legs(fleet: &Fleet<'_>, traffic: &Traffic<'_>, tracks: &[usize], request: &RunRequest) -> Result<Vec<Arc<Leg>>> {
    let itinerary = traffic.itinerary(TRAIN);
    let mut speeds = vec![Window::at_least(0.0); itinerary.points.len()];
    speeds[0] = Window::exactly(request.start_speed_kmh * KMH);
    speeds[itinerary.points.len() - 1] = Window::exactly(request.end_speed_kmh * KMH);
    if let Goal::Journey(journey) = &request.goal {
        for point in &journey.points {
            speeds[itinerary.points_at(point.position).0] = point.speed;
        }
    }
    let leg = |(index, hop): (usize, &crate::traffic::Hop)| {
        let mut course = fleet.course(&fleet.key(traffic, TRAIN, index, tracks));
        for (&boundary, speed) in course
            .marks
            .iter()
            .zip(&speeds[hop.points.clone()])
            .filter(|own| *own.1 != Window::at_least(0.0))
        {
            course.gates[boundary] = Window::new(kinetic(speed.low), kinetic(speed.high));
        }
        drivable(course).map_err(|obstacle| Error::Infeasible(format!("the train {obstacle}")))
    };
    itinerary.legs.iter().enumerate().map(leg).collect()
}

fn running_time(goal: &Goal, legs: &[Arc<Leg>]) -> Result<f64> {
    let least: f64 = legs.iter().map(|leg| leg.minimum_time()).sum();
    let time = match *goal {
        Goal::Time(time) => time,
        Goal::Supplement(percent) if (0.0..=10_000.0).contains(&percent) => least * (1.0 + percent / 100.0),
        Goal::Supplement(percent) => {
            return Err(Error::Input(format!(
                "the supplement is {percent}%, and must be from 0 to 10000"
            )));
        }
        Goal::Fastest | Goal::Journey(_) => least,
    };
    if !(time > 0.0 && time <= limits::LEG_SECONDS) {
        Err(Error::Input(format!(
            "the running time is {time} s, and must be above 0 and at most {}",
            limits::LEG_SECONDS
        )))
    } else if time < least - TOO_SHORT {
        Err(Error::Infeasible(format!(
            "the train has {time:.3} s for its run, and needs at least {least:.3} s"
        )))
    } else {
        Ok(time.max(least))
    }
}

pub(super) fn no_drive(trouble: Trouble) -> Error {
    Error::NoResult(format!("no valid drive was found: {}", trouble.0))
}

/// The legs with their departures, other ways to drive them, and the bound on the objective.
type Driven = (Vec<(f64, Arc<Drive>)>, Vec<Alternative>, Option<f64>);

fn drive(legs: &[Arc<Leg>], time: f64, strategy: Strategy, context: &Context<'_>) -> Result<Driven> {
    let capped = capped(legs, time);
    let (optimal, bound) = match share_out(legs, time, context) {
        Err(_) if capped.is_none() && legs.len() == 1 && is_too_slow(&legs[0], time) => {
            return Err(too_slow(&legs[0], time));
        }
        found => found?,
    };
    let total = |works: &mut dyn Iterator<Item = Work>| works.fold(Work::default(), |sum, work| sum + work);
    let mut alternatives = vec![Alternative {
        strategy: Strategy::Optimal,
        work: total(&mut optimal.iter().map(|drive| drive.run.work)),
    }];
    alternatives.extend(capped.iter().map(|runs| Alternative {
        strategy: Strategy::Capped,
        work: total(&mut runs.iter().map(|run| run.work)),
    }));
    alternatives.push(Alternative {
        strategy: Strategy::FlatOut,
        work: total(&mut legs.iter().map(|leg| leg.envelope.fastest.work)),
    });
    let drives: std::result::Result<Vec<Drive>, Trouble> = match strategy {
        Strategy::Optimal => Ok(optimal),
        Strategy::FlatOut => legs.iter().map(Drive::fastest).collect(),
        Strategy::Capped => {
            let runs = capped.ok_or_else(|| no_drive(Trouble("no cap on the speed gives this time".into())))?;
            legs.iter().zip(runs).map(|(leg, run)| Drive::new(leg, run)).collect()
        }
    };
    let mut now = 0.0;
    let timed = drives.map_err(no_drive)?.into_iter().map(|drive| {
        let arrival = now + drive.run.time();
        (std::mem::replace(&mut now, arrival), Arc::new(drive))
    });
    let engine = &legs[0].course.engine;
    Ok((
        timed.collect(),
        alternatives,
        bound.map(|bound| bound + engine.auxiliary_power * engine.inertia * time),
    ))
}

/// A train that enters and leaves at speed may have no room to lose time.
fn is_too_slow(leg: &Leg, time: f64) -> bool {
    leg.maximum_time() < time - TOO_SHORT
}

fn too_slow(leg: &Leg, time: f64) -> Error {
    Error::Infeasible(format!(
        "the train has {time:.3} s for its run, and at its speeds at both ends can take at most {:.3} s",
        leg.maximum_time()
    ))
}

/// The least-energy drives whose times add up to `time`, and the bound on their energy.
fn share_out(legs: &[Arc<Leg>], time: f64, context: &Context<'_>) -> Result<(Vec<Drive>, Option<f64>)> {
    let least: f64 = legs.iter().map(|leg| leg.minimum_time()).sum();
    let evenly: Vec<f64> = legs.iter().map(|leg| leg.minimum_time() * time / least).collect();
    let mut program = Program::default();
    let is_joint = legs.len() > 1 && time > least + FLAT_OUT_MARGIN && {
        program.drafts = legs
            .par_iter()
            .zip(&evenly)
            .map(|(leg, &time)| Draft::new(leg, time))
            .collect();
        let terms = legs.iter().enumerate().map(|(index, leg)| WeightedTerm {
            term: Term::Elapsed {
                leg: index,
                mark: leg.course.last_mark(),
            },
            factor: 1.0,
        });
        program.rows.push(Row {
            terms: terms.collect(),
            window: Window::at_most(time),
        });
        program.solve(&context.accuracy).is_ok()
    };
    let mut times = evenly;
    if is_joint {
        // The supplements of the NLP, scaled to add up exactly.
        let spare: Vec<f64> = program
            .drafts
            .iter()
            .map(|own| (own.running_time() - own.leg.minimum_time()).max(1e-9))
            .collect();
        let scale = (time - least) / spare.iter().sum::<f64>();
        times = legs
            .iter()
            .zip(spare)
            .map(|(leg, spare)| leg.minimum_time() + scale * spare)
            .collect();
    }
    let drive = |index: usize| match is_joint {
        true => optimise_jointly(&program, index, times[index], &[], &context.accuracy),
        false => optimise(&legs[index], times[index], &[], &context.accuracy),
    };
    let drives: Vec<_> = (0..legs.len()).into_par_iter().map(drive).collect();
    let drives = drives
        .into_iter()
        .collect::<std::result::Result<Vec<Drive>, Trouble>>()
        .map_err(no_drive)?;
    let bound = match is_joint {
        true => Some(program.bound(time - program.drafts.iter().map(Draft::running_time).sum::<f64>())),
        false if legs.len() == 1 || time <= least + FLAT_OUT_MARGIN => drives.iter().map(|drive| drive.bound).sum(),
        false => None,
    };
    Ok((drives, bound))
}
