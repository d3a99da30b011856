//! What has gone wrong or has to be fitted in, and how a train runs as a result. Only `dispatch` acts on it.

use super::{Direction, Restriction, Span, StationId, TrainId, Window};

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
    pub position: f64,
    pub speed: f64,
    /// The station that it is in, and its track there.
    pub track: Option<(StationId, usize)>,
    /// Whether it is on the other direction's track, past a closure.
    pub is_diverted: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Site {
    /// One of its tracks, or all.
    Station(StationId, Option<usize>),
    /// Every stretch that overlaps the span: all its tracks, or those of one direction or one pair.
    Line {
        span: Span,
        direction: Option<Direction>,
        pair: Option<u8>,
        has_wrong_line: bool,
    },
}

/// Track that no train may use for a time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Closure {
    pub id: String,
    pub site: Site,
    pub during: Window,
    /// Makes it a possession, which lasts only so long, anywhere in its window.
    pub duration: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Disruption {
    pub delays: Vec<Delay>,
    /// Nothing before this time is planned.
    pub now: Option<f64>,
    pub positions: Vec<(TrainId, Sighting)>,
    pub closures: Vec<Closure>,
    /// Speed restrictions that last for a time.
    pub restrictions: Vec<(Restriction, Window)>,
}

impl Disruption {
    /// With the trains that are `kept`, under their new ids.
    pub fn of_trains(&self, kept: impl Fn(TrainId) -> Option<TrainId>) -> Self {
        Self {
            delays: self
                .delays
                .iter()
                .filter_map(|own| {
                    Some(Delay {
                        train: kept(own.train)?,
                        ..*own
                    })
                })
                .collect(),
            positions: self
                .positions
                .iter()
                .filter_map(|own| Some((kept(own.0)?, own.1)))
                .collect(),
            now: self.now,
            closures: self.closures.clone(),
            restrictions: self.restrictions.clone(),
        }
    }
}

/// How a train departs from its calls. No file holds this.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Running {
    /// Where it starts, if it is under way.
    pub start: Option<Sighting>,
    /// The stations at which it stops without a timetabled stop.
    pub extra_stops: Vec<StationId>,
    /// Indices into [`Disruption::restrictions`], in ascending order.
    pub restrictions: Vec<usize>,
}
