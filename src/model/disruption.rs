//! What has gone wrong or has to be fitted in, and how a train runs as a result. Only `dispatch` acts on it.

use super::{BundleSpan, Direction, LinkId, Restriction, Span, StationId, TrainId, Window};

/// The train cannot depart from the station until this long after its time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Delay {
    pub train: TrainId,
    pub station: StationId,
    pub seconds: f64,
}

/// One track of a station, by its index there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct StationTrack {
    pub station: StationId,
    pub track: usize,
}

/// Where a train's front is, and how fast it moves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sighting {
    pub chainage: f64,
    pub speed: f64,
    /// The station track that the front is on, if that is known.
    pub track: Option<StationTrack>,
    /// Whether the train is on the other direction's track, past a closure.
    pub is_diverted: bool,
}

/// A sighting that the scenario gives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TrainPosition {
    pub train: TrainId,
    pub sighting: Sighting,
}

/// The place of a closure, as it was given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Site {
    /// One track of a station, or all.
    Station { station: StationId, track: Option<usize> },
    /// Every stretch that overlaps the span: all its tracks, or those of one direction or one pair.
    Line {
        span: Span,
        direction: Option<Direction>,
        pair: Option<u8>,
        has_wrong_line: bool,
    },
}

/// Track that no part of any train may be on for a time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Closure {
    pub id: String,
    pub site: Site,
    pub during: Window,
    /// Makes the closure a possession, which lasts only so long, anywhere in its window.
    pub duration: Option<f64>,
    /// The links that are closed.
    pub links: Vec<LinkId>,
    /// Where on the open line the works themselves lie. A train that is caught on a closed link stops short of them.
    pub zone: Vec<BundleSpan>,
}

impl Closure {
    /// A closure that has not been put on the links yet.
    pub fn new(id: String, site: Site, during: Window, duration: Option<f64>) -> Self {
        Self {
            id,
            site,
            during,
            duration,
            links: Vec::new(),
            zone: Vec::new(),
        }
    }

    pub fn length(&self) -> f64 {
        self.duration.unwrap_or(self.during.width())
    }

    pub fn latest_start(&self) -> f64 {
        self.duration
            .map_or(self.during.low, |duration| self.during.high - duration)
    }

    /// Whether trains may pass the closure on the other direction's track.
    pub fn has_wrong_line(&self) -> bool {
        matches!(
            self.site,
            Site::Line {
                has_wrong_line: true,
                ..
            }
        )
    }
}

/// A speed restriction that lasts for a time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TemporaryRestriction {
    /// As it was given, by chainage.
    pub restriction: Restriction,
    pub during: Window,
    /// Where the restriction lies in the network.
    pub zone: Vec<BundleSpan>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Disruption {
    pub delays: Vec<Delay>,
    /// Nothing before this time is planned.
    pub now: Option<f64>,
    pub positions: Vec<TrainPosition>,
    pub closures: Vec<Closure>,
    pub restrictions: Vec<TemporaryRestriction>,
}

impl Disruption {
    /// The disruption for some of the trains. `new_id` gives the id of each train that is kept.
    pub fn of_trains(&self, new_id: impl Fn(TrainId) -> Option<TrainId>) -> Self {
        let delay = |delay: &Delay| {
            Some(Delay {
                train: new_id(delay.train)?,
                ..*delay
            })
        };
        let position = |position: &TrainPosition| {
            Some(TrainPosition {
                train: new_id(position.train)?,
                ..*position
            })
        };
        Self {
            delays: self.delays.iter().filter_map(delay).collect(),
            positions: self.positions.iter().filter_map(position).collect(),
            now: self.now,
            closures: self.closures.clone(),
            restrictions: self.restrictions.clone(),
        }
    }

    /// The keys of the scenario format that hold a part of the disruption.
    pub fn keys(&self) -> Vec<&'static str> {
        let keys = [
            ("delays", !self.delays.is_empty()),
            ("now", self.now.is_some()),
            ("positions", !self.positions.is_empty()),
            (
                "closures",
                self.closures.iter().any(|closure| closure.duration.is_none()),
            ),
            (
                "possessions",
                self.closures.iter().any(|closure| closure.duration.is_some()),
            ),
            ("temporary_restrictions", !self.restrictions.is_empty()),
        ];
        keys.into_iter()
            .filter(|&(_, is_given)| is_given)
            .map(|(key, _)| key)
            .collect()
    }
}

/// How a plan has a train deviate from its calls. No file holds this.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Running {
    /// Where the train starts, if it is under way.
    pub start: Option<Sighting>,
    /// The stations at which the train stops without a timetabled stop.
    pub extra_stops: Vec<StationId>,
    /// The temporary restrictions that the train obeys: indices into [`Disruption::restrictions`], in ascending order.
    pub restrictions: Vec<usize>,
}

impl Running {
    /// Whether the train is in motion when the plan begins.
    pub fn is_moving(&self) -> bool {
        self.start.is_some_and(|start| start.speed > 0.0)
    }
}
