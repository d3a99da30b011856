//! The railway as validated data, in metres, seconds, kilograms, newtons and watts.

mod corridor;
mod displib;
mod disruption;
pub(crate) mod limits;
mod line;
mod network;
mod random_delay;
mod regime;
mod route;
mod routing;
mod rules;
mod service;
mod steps;
mod supply;
mod train;
mod train_route;
mod vehicle;

use std::sync::Arc;

pub(crate) use corridor::{Corridor, NamedLine};
pub use displib::DisplibProblem;
pub(crate) use displib::{Operation, Penalty, ResourceUse};
pub(crate) use disruption::{
    Closure, Delay, Disruption, ExtraStop, MovingWork, Running, Sighting, Site, TemporaryRestriction, TrainPosition,
};
pub(crate) use line::{Curve, Direction, Line, Restriction, Span, Station, Track, Tunnel};
pub(crate) use network::{
    Bundle, BundleId, BundleSpan, DirectedLink, Extent, LineStretch, Link, LinkId, LinkSpan, Network, NetworkStation,
    Node, NodeId, Place, Platform, Profile, Signal, StoppingPoint, Stretch,
};
pub(crate) use random_delay::{DelayLaw, RandomDelay, Selector};
pub use regime::Regime;
pub use route::{Journey, Recording, Route};
pub(crate) use route::{Reading, TimingPoint};
pub(crate) use routing::{Routing, RoutingKey};
pub(crate) use rules::{
    Blocking, Connection, ConnectionKind, Demand, HeadwayLimit, LocalHeadway, Rules, Separation, ShortHeadway, Window,
};
pub(crate) use service::{
    ImportNotes, PublishedTimetable, Service, ServicePlace, ServiceRoute, ServiceRun, ServiceVisit, Transfer,
    TransferEnd, some_of,
};
pub(crate) use steps::{StepRow, Steps, ValueZone};
pub(crate) use supply::{FeedingSection, Storage, StorageFlow};
pub(crate) use train::{Call, Instruction, Timing, Train, ViaPoint, Way};
pub(crate) use train_route::{RouteStep, Stopping, TrainRoute, Turn};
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
    pub(crate) layout: Arc<Layout>,
    /// The same as links, on which every job works.
    pub(crate) network: Arc<Network>,
    pub(crate) vehicles: Vec<Vehicle>,
    pub(crate) trains: Vec<Train>,
    pub(crate) connections: Vec<Connection>,
    /// In ascending order of their first trains.
    pub(crate) short_headways: Vec<ShortHeadway>,
    pub(crate) disruption: Disruption,
    pub(crate) random_delays: Vec<RandomDelay>,
    /// They do not overlap. On a corridor they are in ascending order of position.
    pub(crate) feeding_sections: Vec<FeedingSection>,
    pub(crate) origin: Origin,
}

/// The form in which a railway is given, and in which it is written back.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Layout {
    Corridor(Box<Corridor>),
    Lines(Vec<NamedLine>),
    /// The network itself.
    Links,
}

/// Where something was read from, and what the reader had to say. It has no part in comparisons.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origin {
    pub files: Vec<std::path::PathBuf>,
    pub warnings: Vec<String>,
    /// What the scenario rests on, though its source did not say it.
    pub assumptions: Vec<String>,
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
    pub(crate) fn without_trains(name: String, layout: Layout, vehicles: Vec<Vehicle>) -> Self {
        Self {
            name,
            rules: Rules::default(),
            layout: Arc::new(layout),
            network: Arc::default(),
            vehicles,
            trains: Vec::new(),
            connections: Vec::new(),
            short_headways: Vec::new(),
            disruption: Disruption::default(),
            random_delays: Vec::new(),
            feeding_sections: Vec::new(),
            origin: Origin::default(),
        }
    }

    /// The corridor, if the railway was given as one.
    pub(crate) fn corridor(&self) -> Option<&Corridor> {
        match &*self.layout {
            Layout::Corridor(corridor) => Some(corridor),
            Layout::Lines(_) | Layout::Links => None,
        }
    }

    pub(crate) fn corridor_mut(&mut self) -> Option<&mut Corridor> {
        match Arc::make_mut(&mut self.layout) {
            Layout::Corridor(corridor) => Some(corridor),
            Layout::Lines(_) | Layout::Links => None,
        }
    }

    /// The id of a station. It is known before a corridor has been turned into links.
    pub(crate) fn station_id(&self, id: StationId) -> &str {
        self.corridor()
            .map_or_else(|| &self.network.station(id).id, |corridor| &corridor.station(id).id)
    }

    /// The same for the ids of its tracks.
    pub(crate) fn track_ids(&self, id: StationId) -> Vec<&str> {
        match self.corridor() {
            Some(corridor) => corridor
                .station(id)
                .tracks
                .iter()
                .map(|track| track.id.as_str())
                .collect(),
            None => self
                .network
                .station(id)
                .tracks
                .iter()
                .map(|track| track.id.as_str())
                .collect(),
        }
    }

    /// Bundles the links of a railway that is no corridor, and puts the works and the feeding sections on them.
    pub(crate) fn bundle_links(&mut self) {
        let network = Arc::make_mut(&mut self.network);
        let restrictions = self.disruption.restrictions.iter().map(|temporary| &temporary.extent);
        let extents = restrictions.chain(self.feeding_sections.iter().map(|section| &section.extent));
        network.bundle_links(&extents.map(Extent::parts).collect::<Vec<&[LinkSpan]>>());
        for temporary in &mut self.disruption.restrictions {
            temporary.zone = network.zone_of(temporary.extent.parts());
        }
        for section in &mut self.feeding_sections {
            section.zone = network.zone_of(section.extent.parts());
        }
        for local in &mut self.rules.local_headways {
            local.zone = network.zone_of(local.extent.parts());
        }
        for closure in &mut self.disruption.closures {
            closure.put_on(network);
        }
    }

    /// A warning if a vehicle's data do not cover one of the tunnels.
    pub(crate) fn tunnel_warning(&self, vehicle: &Vehicle) -> Option<String> {
        if let Some(corridor) = self.corridor() {
            return corridor.line.tunnel_warning(vehicle);
        }
        self.network.links.iter().find_map(|link| {
            link.profile
                .tunnels
                .iter()
                .find_map(|tunnel| tunnel.warning(vehicle, &format!("on {}", link.name)))
        })
    }

    pub(crate) fn longest_train(&self) -> f64 {
        self.vehicles.iter().map(|vehicle| vehicle.length).fold(0.0, f64::max)
    }

    /// Whether blocking times are worked out: as a rule, or for information.
    pub(crate) fn has_blocks(&self) -> bool {
        self.rules.separation != Separation::Headways || self.network.has_signals()
    }

    pub(crate) fn train(&self, id: TrainId) -> &Train {
        &self.trains[id.0]
    }

    pub(crate) fn vehicle_of(&self, train: &Train) -> &Vehicle {
        &self.vehicles[train.vehicle.0]
    }

    /// The same scenario, in which these trains take the places of its own.
    pub(crate) fn with_trains(&self, trains: Vec<Train>) -> Self {
        Self {
            trains,
            connections: self.connections.clone(),
            short_headways: self.short_headways.clone(),
            disruption: self.disruption.clone(),
            random_delays: self.random_delays.clone(),
            origin: self.origin.clone(),
            ..self.part(&[])
        }
    }

    /// The short headways behind a train.
    pub(crate) fn short_headways_behind(&self, train: TrainId) -> &[ShortHeadway] {
        let start = self.short_headways.partition_point(|short| short.first < train);
        let end = self.short_headways.partition_point(|short| short.first <= train);
        &self.short_headways[start..end]
    }

    /// The scenario with only some trains, given in ascending order.
    pub(crate) fn part(&self, trains: &[TrainId]) -> Self {
        let renumbered = |train: TrainId| trains.binary_search(&train).ok().map(TrainId);
        Self {
            name: self.name.clone(),
            rules: self.rules.clone(),
            layout: Arc::clone(&self.layout),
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
            short_headways: self
                .short_headways
                .iter()
                .filter_map(|short| {
                    Some(ShortHeadway {
                        first: renumbered(short.first)?,
                        second: renumbered(short.second)?,
                        ..*short
                    })
                })
                .collect(),
            feeding_sections: self.feeding_sections.clone(),
            disruption: self.disruption.of_trains(renumbered),
            random_delays: self
                .random_delays
                .iter()
                .filter_map(|delay| delay.of_trains(renumbered))
                .collect(),
            origin: Origin::default(),
        }
    }

    /// The indices of the calls at which a connection's first train arrives and its second departs.
    ///
    /// Where a train comes to the station twice, they are the two with the shortest wait that is not negative.
    pub(crate) fn connection_calls(&self, connection: &Connection) -> Option<[usize; 2]> {
        let feeder = self.train(connection.from);
        let onward = self.train(connection.to);
        let is_turn_round = connection.kind == ConnectionKind::TurnRound;
        let arrivals = feeder.stops_at(connection.station).filter(|&call| {
            if is_turn_round {
                call + 1 == feeder.calls.len()
            } else {
                call > 0
            }
        });
        let departures = || {
            let stops = onward.stops_at(connection.station);
            stops.filter(move |&call| {
                if is_turn_round {
                    call == 0
                } else {
                    call + 1 < onward.calls.len()
                }
            })
        };
        let pairs = arrivals.flat_map(|arrival| departures().map(move |departure| [arrival, departure]));
        pairs.min_by_key(|&calls| {
            let wait = self.gap_between(connection, calls);
            (wait < 0.0, ordered_float::OrderedFloat(wait.abs()))
        })
    }

    fn gap_between(&self, connection: &Connection, [arrival, departure]: [usize; 2]) -> f64 {
        let arrival = self.train(connection.from).calls[arrival].timing.arrival();
        let departure = self.train(connection.to).calls[departure].timing.departure();
        departure.unwrap_or_default() - arrival.unwrap_or_default()
    }

    /// The timetabled seconds from a connection's arrival to its departure.
    pub(crate) fn planned_gap(&self, connection: &Connection) -> f64 {
        self.connection_calls(connection)
            .map_or(0.0, |calls| self.gap_between(connection, calls))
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
