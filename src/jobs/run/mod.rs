//! One train along one route.

mod journey;
mod sharing;

use std::sync::Arc;

use super::{Detail, Plan};
use crate::error::{Error, Result};
use crate::model::{
    Call, Corridor, Direction, Journey, KMH, Layout, LinkId, Route, Scenario, Station, StationId, Timing, Train,
    TrainId, Vehicle, VehicleId, Window, limits,
};
use crate::options::Options;
use crate::physics::{Work, kinetic};
use crate::tolerances::TOO_SHORT;
use crate::traffic::{DrivenLeg, DrivenSchedule, Hop, Itinerary, Traffic, Trip};
use crate::trajectory::{Fleet, Leg, Trouble, drivable};

const TRAIN: TrainId = TrainId(0);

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
    /// Naldini's heuristic that lowers the cap of each section in turn, while the time allows.
    Constructive,
    /// The best of that from many random starts.
    MultiStart,
    /// A genetic search from there, which adds a coasting point to each section.
    Genetic,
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
    /// What fixes the random choices of a strategy. Default: 1.
    pub seed: u64,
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
            seed: 1,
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
    options.refuse_supply("profile")?;
    options.run(|context| {
        let journey = match &request.goal {
            Goal::Journey(journey) => Some(journey),
            _ => None,
        };
        let places = match journey {
            Some(journey) => journey::places(route, journey, request)?,
            None => places(route, request)?,
        };
        let scenario = scenario_of(route, vehicle, places, journey);
        let fleet = context.fleet(&scenario);
        let traffic = Traffic::new(&scenario);
        let links = traffic.preferred_links().swap_remove(0);
        let legs = legs(&fleet, &traffic, &links, request)?;

        context.report("optimising the run");
        let run = match journey {
            Some(journey) => journey::drive(traffic.itinerary(TRAIN), &legs, journey, &context.accuracy)?,
            None => sharing::drive(&legs, running_time(&request.goal, &legs)?, request, &context.accuracy)?,
        };
        let driven = DrivenSchedule::from(vec![Trip { legs: run.legs, links }]);
        let mut plan = Plan::new(context, traffic, driven, Detail::Run(run.alternatives));
        plan.bound_energy(run.bound);
        plan.scenario = plan.retimed();
        Ok(plan)
    })
}

/// A station of the run, or a timing point of a journey.
struct RunPlace {
    station: Station,
    is_stop: bool,
}

struct DrivenRun {
    legs: Vec<DrivenLeg>,
    alternatives: Vec<Alternative>,
    /// What no run with the same goal uses less than, in joules.
    bound: Option<f64>,
}

fn places(route: &Route, request: &RunRequest) -> Result<Vec<RunPlace>> {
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
    let place = |(index, stop): (usize, &Station)| RunPlace {
        station: stop.clone(),
        is_stop: !request.non_stop || index == 0 || index == last,
    };
    Ok(route.stops.iter().enumerate().map(place).collect())
}

/// A scenario with the one train, whose times are still to be found.
fn scenario_of(route: &Route, vehicle: &Vehicle, places: Vec<RunPlace>, journey: Option<&Journey>) -> Scenario {
    let stop = |index: usize| {
        Call::new(
            StationId(index),
            Timing::Stop {
                arrival: 0.0,
                departure: 0.0,
            },
        )
    };
    let calls = (0..places.len())
        .filter(|&index| places[index].is_stop)
        .map(stop)
        .collect();
    let mut origin = route.origin.clone();
    origin.add(vehicle.origin.clone());
    if let Some(journey) = journey {
        origin.add(journey.origin.clone());
    }
    origin.warnings.extend(route.line.tunnel_warning(vehicle));
    if route.line.averages_gradient && vehicle.length == 0.0 {
        origin.warnings.push(format!(
            "{} has no length, so the gradient cannot be averaged over it",
            vehicle.name
        ));
    }
    let stations = places.into_iter().map(|place| place.station).collect();
    let corridor = Corridor {
        line: route.line.clone(),
        stations,
    };
    let mut scenario = Scenario {
        trains: vec![Train::new("train".into(), VehicleId(0), Direction::Increasing, calls)],
        origin,
        ..Scenario::without_trains(
            route.name.clone(),
            Layout::Corridor(Box::new(corridor)),
            vec![vehicle.clone()],
        )
    };
    scenario.lay_links();
    scenario
}

/// By point, the speeds that the request allows.
fn speed_windows(itinerary: &Itinerary, request: &RunRequest) -> Vec<Option<Window>> {
    let mut speeds = vec![None; itinerary.points.len()];
    speeds[0] = Some(Window::exactly(request.start_speed_kmh * KMH));
    speeds[itinerary.last_point()] = Some(Window::exactly(request.end_speed_kmh * KMH));
    if let Goal::Journey(journey) = &request.goal {
        for (point, visit) in journey.points.iter().zip(&itinerary.visits) {
            speeds[visit.arrival] = Some(point.speed).filter(|&speed| speed != Window::at_least(0.0));
        }
    }
    speeds
}

fn legs(fleet: &Fleet<'_>, traffic: &Traffic<'_>, links: &[LinkId], request: &RunRequest) -> Result<Vec<Arc<Leg>>> {
    let itinerary = traffic.itinerary(TRAIN);
    let speeds = speed_windows(itinerary, request);
    let leg = |(index, hop): (usize, &Hop)| {
        let mut course = fleet.course(&traffic.leg_key(TRAIN, index, links));
        for (&boundary, speed) in course.marks.iter().zip(&speeds[hop.points.clone()]) {
            if let Some(speed) = speed {
                course.gates[boundary] = Window::new(kinetic(speed.low), kinetic(speed.high));
            }
        }
        drivable(course, traffic.network()).map_err(|obstacle| Error::Infeasible(format!("the train {obstacle}")))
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

fn no_drive(trouble: Trouble) -> Error {
    Error::NoResult(format!("no valid drive was found: {}", trouble.0))
}
