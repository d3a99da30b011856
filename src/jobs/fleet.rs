//! Every leg that a scenario's trains drive, built and solved once however many trains share it.

use std::sync::Arc;

use super::memo::{Memo, Ticks};
use super::options::{Context, Objective};
use crate::error::{Error, Result};
use crate::model::{KMH, Scenario, Span, StationId, TrainId, VehicleId, Window};
use crate::physics::{Alignment, Course, Engine, Obstacle, Siding};
use crate::traffic::{Layout, Traffic};
use crate::trajectory::{Drive, Leg, Passing, Trouble, optimise};

/// A running time may be this many seconds below the minimum, for the rounding of times.
pub(super) const TOO_SHORT: f64 = 5e-3;

/// What a station track means to a train: its limit and its length, as bits. Tracks of one class are alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Class([u64; 2]);

impl Class {
    fn new(speed_limit: f64, length: f64) -> Self {
        Self([speed_limit, length].map(f64::to_bits))
    }

    fn values(self) -> [f64; 2] {
        self.0.map(f64::from_bits)
    }

    /// As fast and as short as either.
    pub fn or_better(self, other: Self) -> Self {
        Self::new(self.values()[0].max(other.values()[0]), self.values()[1].min(other.values()[1]))
    }

    /// Sorts the faster first, and then the shorter.
    pub fn rank(self) -> (std::cmp::Reverse<u64>, u64) {
        (std::cmp::Reverse(self.0[0]), self.0[1])
    }
}

/// All that the physics of a leg depends on.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct LegKey {
    vehicle: VehicleId,
    ends: [StationId; 2],
    /// In ascending order.
    sidings: Vec<(StationId, Class)>,
}

type DriveKey = (LegKey, Ticks, Vec<(usize, Ticks, Ticks)>);

pub(super) struct Fleet<'a> {
    scenario: &'a Scenario,
    pub context: &'a Context<'a>,
    pub layout: Layout,
    alignment: Alignment,
    engines: Vec<Arc<Engine>>,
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
            alignment: Alignment::new(&scenario.line),
            engines: scenario.vehicles.iter().map(engine).collect(),
            legs: Memo::default(),
            drives: Memo::default(),
        }
    }

    pub fn engine(&self, vehicle: VehicleId) -> &Arc<Engine> {
        &self.engines[vehicle.0]
    }

    pub fn class(&self, station: StationId, track: usize) -> Class {
        let station = self.scenario.station(station);
        let track = station.tracks.get(track);
        Class::new(
            track.map_or(f64::INFINITY, |own| own.speed_limit),
            track.and_then(|own| own.length).unwrap_or(station.area.length()),
        )
    }

    /// The visits whose track a leg depends on: those that the train's front or tail is in at some time.
    pub fn visits_under(&self, traffic: &Traffic<'_>, train: TrainId, leg: usize) -> Vec<usize> {
        let itinerary = traffic.itinerary(train);
        let (hop, length) = (&itinerary.legs[leg], self.scenario.vehicle_of(traffic.scenario.train(train)).length);
        let start = itinerary.points[hop.first()].position - itinerary.direction.sign() * length;
        let reach = Span::between(start, itinerary.points[hop.last()].position);
        let station = |visit: usize| self.scenario.station(itinerary.visits[visit].station);
        let behind = (0..hop.from).rev().take_while(|&visit| station(visit).area.overlaps(reach)).count();
        (hop.from - behind..=hop.to).filter(|&visit| !station(visit).is_halt()).collect()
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
        let mut sidings: Vec<(StationId, Class)> =
            self.visits_under(traffic, train, leg).into_iter().map(|visit| (station(visit), class(visit))).collect();
        sidings.sort_unstable();
        let hop = &itinerary.legs[leg];
        LegKey { vehicle: traffic.scenario.train(train).vehicle, ends: [hop.from, hop.to].map(station), sidings }
    }

    pub fn key(&self, traffic: &Traffic<'_>, train: TrainId, leg: usize, tracks: &[usize]) -> LegKey {
        self.key_with(traffic, train, leg, |visit| {
            self.class(traffic.itinerary(train).visits[visit].station, tracks[visit])
        })
    }

    pub fn course(&self, key: &LegKey) -> Course {
        let [from, to] = key.ends.map(|station| self.scenario.station(station));
        let marks: Vec<f64> = self.layout.points(key.vehicle, from, to).iter().map(|point| point.0).collect();
        let siding = |&(station, class): &(StationId, Class)| {
            let (area, [speed_limit, length]) = (self.scenario.station(station).area, class.values());
            Siding { area, speed_limit, stretch: length / area.length() }
        };
        self.alignment.course(
            self.engine(key.vehicle),
            &marks,
            &key.sidings.iter().map(siding).collect::<Vec<Siding>>(),
        )
    }

    /// The leg, or why it cannot be driven.
    pub fn leg(&self, key: &LegKey) -> std::result::Result<Arc<Leg>, String> {
        self.legs.get(key.clone(), || drivable(self.course(key)))
    }

    /// The least-energy drive in `time` and within `passings`.
    pub fn drive(&self, key: &LegKey, time: f64, passings: &[Passing]) -> Result<Arc<Drive>> {
        let leg = self.leg(key).map_err(Error::Infeasible)?;
        let ticks: Vec<(usize, Ticks, Ticks)> =
            passings.iter().map(|own| (own.0, Ticks::new(own.1.low), Ticks::new(own.1.high))).collect();
        let passings: Vec<Passing> =
            ticks.iter().map(|own| (own.0, Window::new(own.1.seconds(), own.2.seconds()))).collect();
        let solve = || optimise(&leg, Ticks::new(time).seconds(), &passings, &self.context.accuracy).map(Arc::new);
        self.drives.get((key.clone(), Ticks::new(time), ticks), solve).map_err(|trouble| {
            let [from, to] = key.ends.map(|station| &self.scenario.station(station).id);
            Error::NoResult(format!("no valid drive was found from {from} to {to} in {time:.3} s: {}", trouble.0))
        })
    }
}

/// The leg on a course, or the obstacle in words that go on from the train's name.
pub(super) fn drivable(course: Course) -> std::result::Result<Arc<Leg>, String> {
    let described = course.clone();
    Leg::new(course).map(Arc::new).map_err(|obstacle| {
        let (Obstacle::Climb(at) | Obstacle::Descent(at) | Obstacle::Comfort(at) | Obstacle::Speed(at, _)) = obstacle;
        let (course, engine) = (&described, &described.engine);
        let section = &course.sections[course.sections.partition_point(|own| own.end <= at).min(course.sections.len() - 1)];
        let km = course.chainage_at(at) / 1e3;
        let slope = 1e3 * (section.gravity[0] + section.gravity[1] * (at - section.start)) * engine.vehicle.rotating_mass_factor / crate::model::GRAVITY;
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
