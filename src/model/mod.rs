//! The railway as validated data, in metres, seconds, kilograms, newtons and watts.

mod corridor;
mod displib;
mod disruption;
pub(crate) mod limits;
mod line;
mod network;
mod regime;
mod route;
mod rules;
mod service;
mod steps;
mod supply;
mod train;
mod train_route;
mod vehicle;

use std::sync::Arc;

pub(crate) use corridor::Corridor;
pub use displib::DisplibProblem;
pub(crate) use displib::{Operation, Penalty, ResourceUse};
pub(crate) use disruption::{
    Closure, Delay, Disruption, Running, Sighting, Site, StationTrack, TemporaryRestriction, TrainPosition,
};
pub(crate) use line::{Curve, Direction, Line, Restriction, Span, Station, Track, Tunnel};
pub(crate) use network::{
    Bundle, BundleId, BundleSpan, Link, LinkId, Network, NetworkStation, Node, NodeId, Platform, Profile, StoppingPoint,
};
pub use regime::Regime;
pub use route::{Journey, Recording, Route};
pub(crate) use route::{Reading, TimingPoint};
pub(crate) use rules::{Blocking, Connection, ConnectionKind, Rules, Separation, Window};
pub(crate) use service::{ImportNotes, PublishedTimetable, Service, ServicePlace, ServiceVisit, some_of};
pub(crate) use steps::{StepRow, Steps, ValueZone};
pub(crate) use supply::{FeedingSection, Storage};
pub(crate) use train::{Call, Instruction, Timing, Train, ViaPoint};
pub(crate) use train_route::{RouteStep, TrainRoute};
pub use vehicle::Vehicle;
pub(crate) use vehicle::{Effort, EffortRow, Regeneration, Resistance, TunnelDrag};

/// The acceleration of gravity in m/s².
pub(crate) const GRAVITY: f64 = 9.81;
/// One km/h in m/s.
pub(crate) const KMH: f64 = 1.0 / 3.6;
/// One kWh in J.
pub(crate) const KWH: f64 = 3.6e6;
/// Positions closer than this many metres are the same place.
pub(crate) const SAME_PLACE: f64 = 1e-3;

/// Places closer than this many metres are one timing point.
pub(crate) const SAME_POINT: f64 = 0.01;

/// An index into [`Network::stations`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct StationId(pub usize);

/// An index into [`Scenario::vehicles`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct VehicleId(pub usize);

/// An index into [`Scenario::trains`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TrainId(pub usize);

/// A railway with its rules and its timetable.
#[derive(Clone, Debug, PartialEq)]
pub struct Scenario {
    pub(crate) name: String,
    pub(crate) rules: Rules,
    /// The railway as it was given.
    pub(crate) corridor: Arc<Corridor>,
    /// The same as links, on which every job works.
    pub(crate) network: Arc<Network>,
    pub(crate) vehicles: Vec<Vehicle>,
    pub(crate) trains: Vec<Train>,
    pub(crate) connections: Vec<Connection>,
    pub(crate) disruption: Disruption,
    /// In ascending order of position.
    pub(crate) feeding_sections: Vec<FeedingSection>,
    pub(crate) origin: Origin,
}

/// Where something was read from, and what the reader had to say. It has no part in comparisons.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origin {
    pub files: Vec<std::path::PathBuf>,
    pub warnings: Vec<String>,
}

impl Origin {
    pub fn add(&mut self, other: Self) {
        self.files.extend(other.files);
        self.warnings.extend(other.warnings);
    }
}

impl PartialEq for Origin {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Scenario {
    /// A railway with the default rules, and no trains yet.
    pub(crate) fn without_trains(name: String, corridor: Corridor, vehicles: Vec<Vehicle>) -> Self {
        Self {
            name,
            rules: Rules::default(),
            corridor: Arc::new(corridor),
            network: Arc::default(),
            vehicles,
            trains: Vec::new(),
            connections: Vec::new(),
            disruption: Disruption::default(),
            feeding_sections: Vec::new(),
            origin: Origin::default(),
        }
    }

    pub(crate) fn train(&self, id: TrainId) -> &Train {
        &self.trains[id.0]
    }

    pub(crate) fn vehicle_of(&self, train: &Train) -> &Vehicle {
        &self.vehicles[train.vehicle.0]
    }

    /// The scenario with only some trains, given in ascending order.
    pub(crate) fn part(&self, trains: &[TrainId]) -> Self {
        let renumbered = |train: TrainId| trains.binary_search(&train).ok().map(TrainId);
        Self {
            name: self.name.clone(),
            rules: self.rules.clone(),
            corridor: Arc::clone(&self.corridor),
            network: Arc::clone(&self.network),
            vehicles: self.vehicles.clone(),
            trains: trains.iter().map(|&train| self.train(train).clone()).collect(),
            connections: self
                .connections
                .iter()
                .filter_map(|connection| {
                    Some(Connection {
                        from: renumbered(connection.from)?,
                        to: renumbered(connection.to)?,
                        ..*connection
                    })
                })
                .collect(),
            feeding_sections: self.feeding_sections.clone(),
            disruption: self.disruption.of_trains(renumbered),
            origin: Origin::default(),
        }
    }

    /// The timetabled seconds from a connection's arrival to its departure.
    pub(crate) fn planned_gap(&self, connection: &Connection) -> f64 {
        let timing = |train: TrainId| {
            self.train(train)
                .call_at(connection.station)
                .map_or(Timing::Untimed, |call| call.timing)
        };
        timing(connection.to).departure().unwrap_or_default() - timing(connection.from).arrival().unwrap_or_default()
    }

    /// In a periodic timetable, the whole periods by which a connection's departure is shifted to fit it best.
    pub(crate) fn connection_shift(&self, connection: &Connection) -> f64 {
        let Some(period) = self.rules.period else { return 0.0 };
        let planned = self.planned_gap(connection);
        let first = period * ((connection.gap.low - planned) / period - 1e-9).ceil();
        // With no upper bound the next repetition always fits, but one that is just missed is the one meant.
        let miss = |shift: f64| connection.gap.miss(planned + shift);
        let is_just_missed = planned + first - period >= 0.0 && first - period == 0.0;
        if is_just_missed || miss(first - period) < miss(first) {
            first - period
        } else {
            first
        }
    }

    pub(crate) fn train_ids(&self) -> impl Iterator<Item = TrainId> + use<> {
        (0..self.trains.len()).map(TrainId)
    }
}

/// A time of day as `HH:MM:SS`, with as many of `decimals` as it needs. Hours run past 24.
pub(crate) fn clock(seconds: f64, decimals: u32) -> String {
    let unit = 10_u64.pow(decimals);
    let ticks = (seconds.abs() * unit as f64).round() as u64;
    let whole = ticks / unit;
    let sign = if seconds < 0.0 && ticks > 0 { "-" } else { "" };
    let fraction = format!(".{:01$}", ticks % unit, decimals as usize);
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!(
        "{sign}{:02}:{:02}:{:02}{fraction}",
        whole / 3600,
        whole / 60 % 60,
        whole % 60
    )
}
