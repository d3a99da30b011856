//! What has gone wrong or has to be fitted in, and how a train runs as a result. Only `dispatch` acts on it.

use super::{BundleSpan, Direction, Extent, LinkId, LinkSpan, Network, Span, StationId, TrainId, Window};

/// The train cannot depart from the station until this long after its time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Delay {
    pub train: TrainId,
    pub station: StationId,
    pub seconds: f64,
}

/// Where a train's front is, and how fast it moves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sighting {
    /// The metres along the train's route.
    pub along: f64,
    pub speed: f64,
    /// The link that the front is on, if that is known and the route leaves it open.
    pub link: Option<LinkId>,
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
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Site {
    /// The links that have some of these parts.
    Links(Vec<LinkSpan>),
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

/// Work that moves along the line. Each of its parts is a possession, and those stand in a row among the closures.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MovingWork {
    pub id: String,
    /// The seconds from the start of the work until this part begins.
    pub after: f64,
}

/// Track that no part of any train may be on for a time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Closure {
    pub id: String,
    pub site: Site,
    pub during: Window,
    /// Makes the closure a possession, which lasts only so long, anywhere in its window.
    pub duration: Option<f64>,
    pub part_of: Option<MovingWork>,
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
            part_of: None,
            zone: Vec::new(),
        }
    }

    /// Finds the links of a station or of a list. Those of a corridor's open line are found as that is laid.
    pub(super) fn put_on(&mut self, network: &Network) {
        match &self.site {
            Site::Links(parts) => {
                self.links = parts.iter().map(|part| part.link).collect();
                self.zone = network.zone_of(parts);
                self.zone.retain(|part| !network.bundle(part.bundle).holds_one_train);
            }
            Site::Station { station, track } => {
                let tracks = network.station(*station).tracks.iter().enumerate();
                let closed = tracks.filter(|(index, _)| track.is_none_or(|only| only == *index));
                self.links = closed.map(|(_, platform)| platform.link).collect();
                self.links.sort_unstable();
                self.links.dedup();
            }
            Site::Line { .. } => {}
        }
    }

    /// The id under which the scenario lists the closure.
    pub fn whole_id(&self) -> &str {
        self.part_of.as_ref().map_or(&self.id, |whole| &whole.id)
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
    pub extent: Extent,
    pub speed: f64,
    /// The one direction that the restriction binds, if it does not bind both.
    pub direction: Option<Direction>,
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

/// A stop that the timetable does not have, at a station on a step of the train's route.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ExtraStop {
    pub station: StationId,
    pub step: usize,
}

/// How a plan has a train deviate from its calls. No file holds this.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Running {
    /// Where the train starts, if it is under way.
    pub start: Option<Sighting>,
    pub extra_stops: Vec<ExtraStop>,
    /// The temporary restrictions that the train obeys: indices into [`Disruption::restrictions`], in ascending order.
    pub restrictions: Vec<usize>,
}

impl Running {
    /// Whether the train is in motion when the plan begins.
    pub fn is_moving(&self) -> bool {
        self.start.is_some_and(|start| start.speed > 0.0)
    }
}
