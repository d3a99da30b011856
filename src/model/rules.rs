//! What a timetable must keep.

use super::{BundleSpan, Extent, StationId, Train, TrainId, VehicleId};

/// A range of times or durations. Either end may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Window {
    pub low: f64,
    pub high: f64,
}

impl Window {
    pub const ANY: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub const fn exactly(value: f64) -> Self {
        Self::new(value, value)
    }

    pub const fn at_least(low: f64) -> Self {
        Self::new(low, f64::INFINITY)
    }

    pub const fn at_most(high: f64) -> Self {
        Self::new(f64::NEG_INFINITY, high)
    }

    pub fn intersect(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.min(other.high))
    }

    pub fn shifted(self, by: f64) -> Self {
        Self::new(self.low + by, self.high + by)
    }

    pub fn clamp(self, value: f64) -> f64 {
        value.max(self.low).min(self.high)
    }

    /// How far a value lies outside.
    pub fn miss(self, value: f64) -> f64 {
        (self.low - value).max(value - self.high).max(0.0)
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }
}

/// What keeps trains apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Separation {
    #[default]
    Headways,
    Blocking,
    Both,
}

/// The constant parts of a blocking time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Blocking {
    pub setup: f64,
    pub sight: f64,
    pub release: f64,
    /// A train needs `aspects` − 2 clear blocks of approach.
    pub aspects: usize,
    /// In a simulation, the metres before a signal from which the driver sees it clear.
    pub sight_distance: f64,
    /// Under moving block, the metres of each of the short blocks that stand for it.
    pub moving: Option<f64>,
}

impl Default for Blocking {
    /// Assumed values, typical of three-aspect lineside signals.
    fn default() -> Self {
        Self {
            setup: 6.0,
            sight: 9.0,
            release: 3.0,
            aspects: 3,
            sight_distance: 0.0,
            moving: None,
        }
    }
}

/// The headway on a part of the line, perhaps only behind one vehicle or ahead of one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct LocalHeadway {
    pub extent: Extent,
    /// Where that lies in the network.
    pub zone: Vec<BundleSpan>,
    pub leader: Option<VehicleId>,
    pub follower: Option<VehicleId>,
    pub seconds: f64,
}

/// The passengers who travel one way from some time on, and the places that each train has for them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Demand {
    pub from: f64,
    pub passengers_per_hour: f64,
    pub usable_places: f64,
}

/// What sets the most time between two trains.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum HeadwayLimit {
    Stated,
    /// A row of the demand, by its index.
    Demand(usize),
}

impl HeadwayLimit {
    pub fn key(self) -> &'static str {
        match self {
            Self::Stated => "max_headway_s",
            Self::Demand(_) => "demand",
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Rules {
    pub headway: f64,
    /// Of two that both apply, the later one counts.
    pub local_headways: Vec<LocalHeadway>,
    /// In ascending order of time.
    pub demand: Vec<Demand>,
    pub opposing_headway: f64,
    /// From one train's tail to the next one's front at a node, if they have no link in common there. Without it, the
    /// opposing headway counts.
    pub crossing_headway: Option<f64>,
    pub period: Option<f64>,
    pub departure_step: Option<f64>,
    pub dwell: Option<Window>,
    pub max_shift: Option<f64>,
    /// As a share of a leg's minimum time.
    pub min_supplement: f64,
    /// Added to every separation between two trains.
    pub buffer: f64,
    pub separation: Separation,
    pub blocking: Blocking,
    /// For `align`: the most between two departures or two arrivals one way, and how far a running time and a train's ends may move.
    pub max_headway: Option<f64>,
    pub running_shift: Option<f64>,
    pub end_shift: f64,
}

impl Rules {
    /// The longest that any train has to keep behind another.
    pub fn greatest_headway(&self) -> f64 {
        self.local_headways
            .iter()
            .map(|local| local.seconds)
            .fold(self.headway, f64::max)
    }

    /// The stricter of the limits on the time from a train that comes at `time` to the next, if there is one.
    pub fn headway_limit_at(&self, time: f64) -> Option<HeadwayLimit> {
        let demand = self
            .demand
            .iter()
            .rposition(|demand| demand.from <= time)
            .map(HeadwayLimit::Demand);
        let limits = demand.into_iter().chain([HeadwayLimit::Stated]);
        let finite = limits.filter(|&limit| self.longest_headway(limit).is_finite());
        finite.min_by(|&a, &b| self.longest_headway(a).total_cmp(&self.longest_headway(b)))
    }

    pub fn longest_headway(&self, limit: HeadwayLimit) -> f64 {
        match limit {
            HeadwayLimit::Stated => self.max_headway.unwrap_or(f64::INFINITY),
            HeadwayLimit::Demand(row) => 3600.0 * self.demand[row].usable_places / self.demand[row].passengers_per_hour,
        }
    }

    pub fn at_crossings(&self) -> f64 {
        self.crossing_headway.unwrap_or(self.opposing_headway)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ConnectionKind {
    Connection,
    TurnRound,
}

/// One train's departure from a station follows another's arrival there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Connection {
    pub kind: ConnectionKind,
    pub station: StationId,
    pub from: TrainId,
    pub to: TrainId,
    pub gap: Window,
}

/// One train may follow another more closely than the rules say, between two of that one's calls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ShortHeadway {
    pub first: TrainId,
    pub second: TrainId,
    pub from: StationId,
    pub to: StationId,
    pub headway: f64,
}

impl ShortHeadway {
    /// The indices of the first train's first call at `from` and its last at `to`, if it makes them in that order.
    pub fn calls(&self, first: &Train) -> Option<[usize; 2]> {
        let from = first.calls_at(self.from).next()?;
        let to = first.calls_at(self.to).last()?;
        (from <= to).then_some([from, to])
    }
}
