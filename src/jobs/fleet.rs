//! Every leg that a scenario's trains drive, built and solved once however many trains share it.

use std::collections::HashMap;
use std::sync::Arc;

use super::memo::{Memo, Ticks};
use super::options::{Context, Objective};
use crate::error::{Error, Result};
use crate::model::{KMH, Scenario, Span, StationId, TrainId, VehicleId, Window};
use crate::physics::{Alignment, Course, Engine, Obstacle, Siding, kinetic};
use crate::traffic::{Layout, Traffic};
use crate::trajectory::{Accuracy, Drive, Leg, Passing, Trouble, optimise};

/// A running time may be this many seconds below the minimum, for the rounding of times.
pub(super) const TOO_SHORT: f64 = 5e-3;

/// What a station track means to a train: its limit and its length, as bits. Tracks of one class are alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Class([u64; 2]);

impl Class {
    fn new(speed_limit: f64, length: f64) -> Self {
        Self([speed_limit, length].map(f64::to_bits))
    }

    fn values(self) -> [f64; 2] {
        self.0.map(f64::from_bits)
    }

    /// As fast and as short as either.
    pub fn or_better(self, other: Self) -> Self {
        Self::new(
            self.values()[0].max(other.values()[0]),
            self.values()[1].min(other.values()[1]),
        )
    }

    /// Sorts the faster first, and then the shorter.
    pub fn rank(self) -> (std::cmp::Reverse<u64>, u64) {
        (std::cmp::Reverse(self.0[0]), self.0[1])
    }
}

/// All that the physics of a leg depends on.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct LegKey {
    vehicle: VehicleId,
    ends: [StationId; 2],
    /// In ascending order.
    sidings: Vec<(StationId, Class)>,
    /// For a train under way: its position if that is beyond the first station, and its speed, as bits.
    start: (Option<u64>, u64),
    /// The temporary restrictions that bind it, in ascending order.
    restrictions: Vec<usize>,
}

impl LegKey {
    /// The same under one more temporary restriction.
    pub fn restricted(mut self, restriction: usize) -> Self {
        self.restrictions
            .insert(self.restrictions.partition_point(|own| *own < restriction), restriction);
        self
    }
}

type DriveKey = (LegKey, Ticks, Vec<(usize, Ticks, Ticks)>);

pub(crate) struct Fleet<'a> {
    scenario: &'a Scenario,
    pub context: &'a Context<'a>,
    pub layout: Layout,
    /// By the temporary restrictions on it.
    alignments: Memo<Vec<usize>, Arc<Alignment>>,
    engines: Vec<Arc<Engine>>,
    accuracy: Accuracy,
    legs: Memo<LegKey, std::result::Result<Arc<Leg>, String>>,
    drives: Memo<DriveKey, std::result::Result<Arc<Drive>, Trouble>>,
}

impl<'a> Fleet<'a> {
    pub fn new(scenario: &'a Scenario, context: &'a Context<'a>) -> Self {
        let engine = |vehicle| match context.options.objective {
            Objective::Net => Arc::new(Engine::new(vehicle)),
            Objective::Wheel => Arc::new(Engine::new(vehicle).at_the_wheel()),
        };
        Self {
            scenario,
            context,
            layout: Layout::new(scenario),
            alignments: Memo::default(),
            engines: scenario.vehicles.iter().map(engine).collect(),
            accuracy: context.accuracy.clone(),
            legs: Memo::default(),
            drives: Memo::default(),
        }
    }

    /// Gives up on a hard leg at the time limit.
    pub fn hurried(self) -> Self {
        let deadline = self.context.deadline();
        Self {
            accuracy: Accuracy {
                stop: Some(Arc::new(move || {
                    deadline.is_some_and(|deadline| std::time::Instant::now() >= deadline)
                })),
                ..self.accuracy
            },
            ..self
        }
    }

    pub fn engine(&self, vehicle: VehicleId) -> &Arc<Engine> {
        &self.engines[vehicle.0]
    }

    pub fn class(&self, station: StationId, track: usize) -> Class {
        let station = self.scenario.corridor.station(station);
        let track = station.tracks.get(track);
        Class::new(
            track.map_or(f64::INFINITY, |own| own.speed_limit),
            track.and_then(|own| own.length).unwrap_or(station.area.length()),
        )
    }

    /// The track that the train's front or tail is on at some time of a leg.
    pub fn reach(&self, traffic: &Traffic<'_>, train: TrainId, leg: usize) -> Span {
        let itinerary = traffic.itinerary(train);
        let (hop, length) = (
            &itinerary.legs[leg],
            self.scenario.vehicle_of(traffic.scenario.train(train)).length,
        );
        let start = itinerary.points[hop.first()].position - itinerary.direction.sign() * length;
        Span::between(start, itinerary.points[hop.last()].position)
    }

    /// The visits whose track a leg depends on.
    pub fn visits_under(&self, traffic: &Traffic<'_>, train: TrainId, leg: usize) -> Vec<usize> {
        let (itinerary, reach) = (traffic.itinerary(train), self.reach(traffic, train, leg));
        let hop = &itinerary.legs[leg];
        let station = |visit: usize| self.scenario.corridor.station(itinerary.visits[visit].station);
        let behind = (0..hop.from)
            .rev()
            .take_while(|&visit| station(visit).area.overlaps(reach))
            .count();
        (hop.from - behind..=hop.to)
            .filter(|&visit| !station(visit).is_halt())
            .collect()
    }

    /// A leg of a train, with the class of its track on each visit.
    pub fn key_with(
        &self,
        traffic: &Traffic<'_>,
        train: TrainId,
        leg: usize,
        class: impl Fn(usize) -> Class,
    ) -> LegKey {
        let itinerary = traffic.itinerary(train);
        let station = |visit: usize| itinerary.visits[visit].station;
        let mut sidings: Vec<(StationId, Class)> = self
            .visits_under(traffic, train, leg)
            .into_iter()
            .map(|visit| (station(visit), class(visit)))
            .collect();
        sidings.sort_unstable();
        let (hop, own) = (&itinerary.legs[leg], traffic.scenario.train(train));
        let start = own.running.start.filter(|_| leg == 0);
        let reach = self.reach(traffic, train, leg);
        let binds = |index: &&usize| self.scenario.disruption.restrictions[**index].0.span.overlaps(reach);
        LegKey {
            vehicle: own.vehicle,
            ends: [hop.from, hop.to].map(station),
            sidings,
            start: start.map_or((None, 0), |own| {
                (
                    itinerary.has_left.then_some(own.position.to_bits()),
                    own.speed.to_bits(),
                )
            }),
            restrictions: own.running.restrictions.iter().filter(binds).copied().collect(),
        }
    }

    pub fn key(&self, traffic: &Traffic<'_>, train: TrainId, leg: usize, tracks: &[usize]) -> LegKey {
        self.key_with(traffic, train, leg, |visit| {
            self.class(traffic.itinerary(train).visits[visit].station, tracks[visit])
        })
    }

    pub fn course(&self, key: &LegKey) -> Course {
        let [from, to] = key.ends.map(|station| self.scenario.corridor.station(station));
        let marks: Vec<f64> = self
            .layout
            .points(key.vehicle, from, to, key.start.0.map(f64::from_bits))
            .map(|point| point.0)
            .collect();
        let siding = |&(station, class): &(StationId, Class)| {
            let (area, [speed_limit, length]) = (self.scenario.corridor.station(station).area, class.values());
            Siding {
                area,
                speed_limit,
                stretch: length / area.length(),
            }
        };
        let alignment = self.alignments.get(key.restrictions.clone(), || {
            let mut line = self.scenario.corridor.line.clone();
            line.restrictions.extend(
                key.restrictions
                    .iter()
                    .map(|&own| self.scenario.disruption.restrictions[own].0),
            );
            Arc::new(Alignment::new(&line))
        });
        let mut course = alignment.course(
            self.engine(key.vehicle),
            &marks,
            &key.sidings.iter().map(siding).collect::<Vec<Siding>>(),
        );
        course.gates[0] = Window::exactly(kinetic(f64::from_bits(key.start.1)));
        course
    }

    /// The leg, or why it cannot be driven.
    pub fn leg(&self, key: &LegKey) -> std::result::Result<Arc<Leg>, String> {
        self.legs.get(key.clone(), || drivable(self.course(key)))
    }

    /// [`Self::drive`], if that has been found already.
    pub fn known_drive(&self, key: &LegKey, time: f64, passings: &[Passing]) -> Option<Arc<Drive>> {
        self.drives
            .known(&(key.clone(), Ticks::new(time), ticks(passings)))?
            .ok()
    }

    /// By leg, all the drives without passing times that have been found, the fastest first.
    pub fn free_drives(&self) -> HashMap<LegKey, Vec<Arc<Drive>>> {
        let mut found = self.drives.all();
        found.sort_by_key(|own| own.0.1);
        let mut all: HashMap<LegKey, Vec<Arc<Drive>>> = HashMap::new();
        for ((key, ..), drive) in found.into_iter().filter(|own| own.0.2.is_empty()) {
            all.entry(key).or_default().extend(drive);
        }
        all
    }

    /// The least-energy drive in `time` and within `passings`.
    pub fn drive(&self, key: &LegKey, time: f64, passings: &[Passing]) -> Result<Arc<Drive>> {
        let leg = self.leg(key).map_err(Error::Infeasible)?;
        let ticks = ticks(passings);
        let passings: Vec<Passing> = ticks
            .iter()
            .map(|own| Passing {
                mark: own.0,
                window: Window::new(own.1.seconds(), own.2.seconds()),
            })
            .collect();
        let solve = || optimise(&leg, Ticks::new(time).seconds(), &passings, &self.accuracy).map(Arc::new);
        self.drives
            .get((key.clone(), Ticks::new(time), ticks), solve)
            .map_err(|trouble| {
                let [from, to] = key.ends.map(|station| &self.scenario.corridor.station(station).id);
                Error::NoResult(format!(
                    "no valid drive was found from {from} to {to} in {time:.3} s: {}",
                    trouble.0
                ))
            })
    }
}

fn ticks(passings: &[Passing]) -> Vec<(usize, Ticks, Ticks)> {
    passings
        .iter()
        .map(|own| (own.mark, Ticks::new(own.window.low), Ticks::new(own.window.high)))
        .collect()
}

/// The leg on a course, or the obstacle in words that go on from the train's name.
pub(super) fn drivable(course: Course) -> std::result::Result<Arc<Leg>, String> {
    let described = course.clone();
    Leg::new(course).map(Arc::new).map_err(|obstacle| {
        let (Obstacle::Climb(at) | Obstacle::Descent(at) | Obstacle::Comfort(at) | Obstacle::Speed(at, _)) = obstacle;
        let (course, engine) = (&described, &described.engine);
        let section = &course.sections[course.sections.partition_point(|own| own.end <= at).min(course.sections.len() - 1)];
        let km = course.chainage_at(at) / 1e3;
        let slope = 1e3 * section.gravity.after(at - section.start) * engine.vehicle.rotating_mass_factor / crate::model::GRAVITY;
        let (forces, kn) = (engine.forces(section.is_powered), |force: f64| force * engine.inertia / 1e3);
        let opposed = kn(section.resistance.a + section.pull_at(at));
        let neutral = if section.is_powered { "" } else { " in a neutral section" };
        match obstacle {
            Obstacle::Climb(_) => format!(
                "cannot climb the gradient of {slope:.1}‰ at km {km:.3}{neutral}: it stalls with {:.1} kN of traction against {opposed:.1} kN",
                kn(forces.traction.at(0.0))
            ),
            Obstacle::Descent(_) => format!(
                "cannot stop or keep its limit after the gradient of {slope:.1}‰ at km {km:.3}{neutral}: it has {:.1} kN of braking against {:.1} kN",
                kn(forces.braking.at(0.0)),
                -opposed
            ),
            Obstacle::Comfort(_) => format!("cannot keep its acceleration limits on the gradient of {slope:.1}‰ at km {km:.3}{neutral}"),
            Obstacle::Speed(_, most) => format!("cannot have the speed asked for at km {km:.3}: the most possible there is {:.1} km/h", most / KMH),
        }
    })
}
