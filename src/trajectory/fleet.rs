//! Every leg that a scenario's trains drive, built and solved once however many trains share it.

use std::collections::HashMap;
use std::sync::Arc;

use phases::{Scheme, Solver};

use super::memo::{Memo, TickWindow, Ticks};
use super::{Accuracy, Drive, Leg, LegKey, Passing, Trouble, optimise};
use crate::error::{Error, Result};
use crate::model::{GRAVITY, KMH, Network, Place, Scenario, Span, TrainRoute, ValueZone, Window};
use crate::physics::{Alignment, Course, Engine, LaidLink, Obstacle, kinetic};

/// A leg, or why it cannot be driven, in words that go on from the train's name.
pub(crate) type Drivable = std::result::Result<Arc<Leg>, String>;

#[derive(Clone, PartialEq, Eq, Hash)]
struct DriveKey {
    leg: LegKey,
    time: Ticks,
    passings: Vec<PassingKey>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct PassingKey {
    mark: usize,
    window: TickWindow,
}

impl DriveKey {
    fn new(leg: &LegKey, time: f64, passings: &[Passing]) -> Self {
        let passing = |passing: &Passing| PassingKey {
            mark: passing.mark,
            window: TickWindow::new(passing.window),
        };
        Self {
            leg: leg.clone(),
            time: Ticks::new(time),
            passings: passings.iter().map(passing).collect(),
        }
    }
}

/// The share of its braking energy that a leg is credited with, by the place at which it ends.
pub(crate) type Credit = Arc<dyn Fn(Place) -> f64 + Send + Sync>;

pub(crate) struct Fleet<'a> {
    scenario: &'a Scenario,
    /// By vehicle.
    engines: Vec<Arc<Engine>>,
    pub accuracy: Accuracy,
    /// None if all braking energy counts. This has to be set before any leg is built.
    pub credit: Option<Credit>,
    legs: Arc<Memo<LegKey, Drivable>>,
    drives: Memo<DriveKey, std::result::Result<Arc<Drive>, Trouble>>,
}

impl<'a> Fleet<'a> {
    /// The fleet serves any scenario with the same network, vehicles and temporary restrictions as this one.
    pub fn new(scenario: &'a Scenario, engines: Vec<Arc<Engine>>, accuracy: Accuracy) -> Self {
        Self {
            scenario,
            engines,
            accuracy,
            legs: Arc::default(),
            credit: None,
            drives: Memo::default(),
        }
    }

    /// A fleet with the same legs, which drives them afresh with another accuracy.
    pub fn with_accuracy(&self, accuracy: Accuracy) -> Self {
        Self {
            legs: Arc::clone(&self.legs),
            credit: self.credit.clone(),
            ..Self::new(self.scenario, self.engines.clone(), accuracy)
        }
    }

    /// The steps of a leg as a route of their own.
    fn route(&self, key: &LegKey) -> TrainRoute {
        let network = &self.scenario.network;
        let mut route = TrainRoute::default();
        for step in key.steps.iter() {
            route.push(network, network.link(step.class.shortest).bundle, step.direction);
        }
        route
    }

    pub fn course(&self, key: &LegKey) -> Course {
        let network = &self.scenario.network;
        let engine = &self.engines[key.vehicle.0];
        let route = self.route(key);
        let laid = route.steps.iter().zip(key.steps.iter()).map(|(&step, keyed)| LaidLink {
            step,
            link: network.link(keyed.class.shortest),
            limits_of: network.link(keyed.class.fastest),
        });
        let restrictions = key.restrictions.iter().flat_map(|&index| {
            let temporary = &self.scenario.disruption.restrictions[index];
            let spans = route.spans_in(&temporary.zone, temporary.direction);
            spans.map(|span| ValueZone {
                span,
                value: temporary.speed,
            })
        });
        let marks = key.marks.metres();
        let range = Span {
            low: marks[0] - engine.vehicle.length,
            high: marks[marks.len() - 1],
        };
        let alignment = Alignment::new(&laid.collect::<Vec<LaidLink<'_>>>(), range, restrictions);
        let mut course = alignment.course(engine, &marks);
        course.gates[0] = Window::exactly(kinetic(key.start_speed.into_inner()));
        for gate in &key.gates {
            course.gates[course.marks[gate.mark]] = Window::new(kinetic(*gate.least), kinetic(*gate.most));
        }
        if let Some(credit) = &self.credit {
            course.engine = Arc::new(Engine::clone(engine).credited_with(credit(course.place_at(course.length()))));
        }
        course
    }

    pub fn leg(&self, key: &LegKey) -> Drivable {
        self.legs
            .get(key.clone(), || drivable(self.course(key), &self.scenario.network))
    }

    /// The least-energy drive in `time` and within `passings`.
    pub fn drive(&self, key: &LegKey, time: f64, passings: &[Passing]) -> Result<Arc<Drive>> {
        let leg = self.leg(key).map_err(Error::Infeasible)?;
        let drive_key = DriveKey::new(key, time, passings);
        let solve = || {
            let rounded = |passing: &PassingKey| Passing {
                mark: passing.mark,
                window: passing.window.seconds(),
            };
            let passings: Vec<Passing> = drive_key.passings.iter().map(rounded).collect();
            optimise(&leg, drive_key.time.seconds(), &passings, &self.accuracy).map(Arc::new)
        };
        self.drives.get(drive_key.clone(), solve).map_err(|Trouble(cause)| {
            let [from, to] = key.ends.map(|station| &self.scenario.network.station(station).id);
            Error::NoResult(format!(
                "no valid drive was found from {from} to {to} in {time:.3} s: {cause}"
            ))
        })
    }

    /// Tries again where [`Self::drive`] has failed: with the other collocation points, and then with Ipopt if the
    /// choice of solver is free. This can be slow, and is for a leg without which a job has no result.
    pub fn drive_otherwise(&self, key: &LegKey, time: f64, passings: &[Passing]) -> Option<Arc<Drive>> {
        let leg = self.leg(key).ok()?;
        let scheme = if self.accuracy.scheme == Scheme::Gauss {
            Scheme::Radau
        } else {
            Scheme::Gauss
        };
        let mut attempts = vec![Accuracy {
            scheme,
            ..self.accuracy.clone()
        }];
        if self.accuracy.solver == Solver::Auto && phases::ipopt_available().is_ok() {
            attempts.push(Accuracy {
                solver: Solver::Ipopt,
                ..self.accuracy.clone()
            });
        }
        attempts
            .iter()
            .find_map(|accuracy| optimise(&leg, time, passings, accuracy).ok())
            .map(Arc::new)
    }

    /// [`Self::drive`], if that has been found already.
    pub fn known_drive(&self, key: &LegKey, time: f64, passings: &[Passing]) -> Option<Arc<Drive>> {
        self.drives.known(&DriveKey::new(key, time, passings))?.ok()
    }

    /// By leg, all the drives without passing times that have been found, the fastest first.
    pub fn free_drives(&self) -> HashMap<LegKey, Vec<Arc<Drive>>> {
        let mut found = self.drives.all();
        found.retain(|(key, _)| key.passings.is_empty());
        found.sort_by_key(|(key, _)| key.time);
        let mut by_leg: HashMap<LegKey, Vec<Arc<Drive>>> = HashMap::new();
        for (key, drive) in found {
            by_leg.entry(key.leg).or_default().extend(drive);
        }
        by_leg
    }
}

pub(crate) fn drivable(course: Course, network: &Network) -> Drivable {
    Leg::new(course.clone())
        .map(Arc::new)
        .map_err(|obstacle| describe(&course, obstacle, network))
}

fn describe(course: &Course, obstacle: Obstacle, network: &Network) -> String {
    let (Obstacle::Climb(at) | Obstacle::Descent(at) | Obstacle::Comfort(at) | Obstacle::Speed(at, _)) = obstacle;
    let engine = &course.engine;
    let index = course.sections.partition_point(|section| section.end <= at);
    let section = &course.sections[index.min(course.sections.len() - 1)];
    let place = network.name_of_place(course.place_at(at));
    let gravity = section.gravity.start + section.gravity.slope * (at - section.start);
    let permille = 1e3 * gravity * engine.vehicle.rotating_mass_factor / GRAVITY;
    let neutral = if section.is_powered {
        ""
    } else {
        " in a neutral section"
    };
    let gradient = format!("the gradient of {permille:.1}‰ at {place}{neutral}");

    let kn = |force: f64| force * engine.inertia / 1e3;
    let forces = engine.forces(section.is_powered);
    let opposed = kn(section.resistance.a + section.pull_at(at));
    match obstacle {
        Obstacle::Climb(_) => format!(
            "cannot climb {gradient}: it stalls with {:.1} kN of traction against {opposed:.1} kN",
            kn(forces.traction.at(0.0))
        ),
        Obstacle::Descent(_) => format!(
            "cannot stop or keep its limit after {gradient}: it has {:.1} kN of braking against {:.1} kN",
            kn(forces.braking.at(0.0)),
            -opposed
        ),
        Obstacle::Comfort(_) => format!("cannot keep its acceleration limits on {gradient}"),
        Obstacle::Speed(_, most) => format!(
            "cannot have the speed asked for at {place}: the most possible there is {:.1} km/h",
            most / KMH
        ),
    }
}
