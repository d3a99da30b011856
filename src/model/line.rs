//! The infrastructure along one chainage.

use super::{Signal, StepRow, Steps, ValueZone, Vehicle};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Direction {
    Increasing,
    Decreasing,
}

impl Direction {
    pub const BOTH: [Self; 2] = [Self::Increasing, Self::Decreasing];

    pub fn from_to(from: f64, to: f64) -> Self {
        if to > from { Self::Increasing } else { Self::Decreasing }
    }

    pub fn opposite(self) -> Self {
        match self {
            Self::Increasing => Self::Decreasing,
            Self::Decreasing => Self::Increasing,
        }
    }

    pub fn sign(self) -> f64 {
        match self {
            Self::Increasing => 1.0,
            Self::Decreasing => -1.0,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Increasing => "increasing",
            Self::Decreasing => "decreasing",
        }
    }

    pub fn name_on_link(self) -> &'static str {
        match self {
            Self::Increasing => "forward",
            Self::Decreasing => "backward",
        }
    }
}

/// A range of chainage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Span {
    pub low: f64,
    pub high: f64,
}

impl Span {
    pub fn between(one_end: f64, other_end: f64) -> Self {
        Self {
            low: one_end.min(other_end),
            high: one_end.max(other_end),
        }
    }

    pub fn length(self) -> f64 {
        self.high - self.low
    }

    pub fn contains(self, position: f64) -> bool {
        self.low <= position && position <= self.high
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.low < other.high && other.low < self.high
    }

    /// The end that a train reaches first.
    pub fn entry(self, direction: Direction) -> f64 {
        match direction {
            Direction::Increasing => self.low,
            Direction::Decreasing => self.high,
        }
    }

    /// The end that a train reaches last.
    pub fn exit(self, direction: Direction) -> f64 {
        self.entry(direction.opposite())
    }
}

/// The signed curvature, in 1/m, at the start of a row and at the start of the next. It is linear in between.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Curve {
    pub start: f64,
    pub end: f64,
}

impl Steps<Curve> {
    /// The curvature at a position in the row of this index.
    pub fn curvature_in(&self, index: usize, position: f64) -> f64 {
        let StepRow { from, value: curve } = self.rows()[index];
        let share = match self.rows().get(index + 1) {
            Some(next) => ((position - from) / (next.from - from)).clamp(0.0, 1.0),
            None => 0.0,
        };
        // This form is exact on a constant radius, which may be just that at which Röckl's formula jumps.
        curve.start + share * (curve.end - curve.start)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tunnel {
    pub span: Span,
    pub cross_section: f64,
}

impl Tunnel {
    /// A warning if the vehicle's data do not cover this tunnel, which lies at some `place`.
    pub fn warning(&self, vehicle: &Vehicle, place: &str) -> Option<String> {
        let table = &vehicle.tunnel_resistance;
        let area = self.cross_section;
        let is_covered = table.first().is_some_and(|smallest| smallest.cross_section <= area)
            && table.last().is_some_and(|largest| largest.cross_section >= area);
        let effect = if table.is_empty() {
            "tunnels are not modelled for it"
        } else {
            "its nearest cross section is used"
        };
        let name = &vehicle.name;
        (!is_covered)
            .then(|| format!("{name} has no tunnel resistance for the {area} m² of the tunnel {place}, so {effect}"))
    }
}

/// A speed limit on top of the line's own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Restriction {
    pub span: Span,
    pub speed: f64,
    /// The one direction that the restriction binds, if it does not bind both.
    pub direction: Option<Direction>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Line {
    pub speed_limits: Steps<f64>,
    /// Rise over run, towards higher chainage.
    pub gradients: Steps<f64>,
    pub curves: Steps<Curve>,
    pub tracks: Steps<u8>,
    /// The signals for each direction, in ascending order. The offset of each is its chainage.
    pub signals: [Vec<Signal>; 2],
    pub tunnels: Vec<Tunnel>,
    /// Where there is neither traction nor regenerative braking.
    pub neutral_sections: Vec<Span>,
    pub restrictions: Vec<Restriction>,
    /// Whether the gradient is the mean under the train, and not that at its front.
    pub averages_gradient: bool,
}

impl Line {
    /// The speed limits in one direction, with the restrictions.
    pub fn limits(&self, direction: Direction) -> Steps<f64> {
        let binding = self
            .restrictions
            .iter()
            .filter(|restriction| restriction.direction.is_none_or(|only| only == direction))
            .map(|restriction| ValueZone {
                span: restriction.span,
                value: restriction.speed,
            });
        self.speed_limits.lowered(binding)
    }

    /// A warning if the vehicle's data do not cover one of the tunnels.
    pub fn tunnel_warning(&self, vehicle: &Vehicle) -> Option<String> {
        self.tunnels
            .iter()
            .find_map(|tunnel| tunnel.warning(vehicle, &format!("at km {}", tunnel.span.low / 1000.0)))
    }
}

impl Default for Line {
    /// Level, straight double track without a limit.
    fn default() -> Self {
        Self {
            speed_limits: Steps::new(Vec::new(), f64::INFINITY),
            gradients: Steps::new(Vec::new(), 0.0),
            curves: Steps::new(Vec::new(), Curve::default()),
            tracks: Steps::new(Vec::new(), 2),
            signals: [Vec::new(), Vec::new()],
            tunnels: Vec::new(),
            neutral_sections: Vec::new(),
            restrictions: Vec::new(),
            averages_gradient: false,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Track {
    pub id: String,
    pub speed_limit: f64,
    /// The metres driven through the station's area, if not its chainage.
    pub length: Option<f64>,
}

impl Track {
    /// So many plain tracks, whose ids count from 1.
    pub fn numbered(count: usize) -> Vec<Self> {
        (1..=count).map(|number| Self::plain(number.to_string())).collect()
    }
    pub fn plain(id: String) -> Self {
        Self {
            id,
            speed_limit: f64::INFINITY,
            length: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Station {
    pub id: String,
    pub name: String,
    pub position: f64,
    /// The extent of the station's tracks. A halt's area is just its position.
    pub area: Span,
    /// A halt on the open line has none.
    pub tracks: Vec<Track>,
}

impl Station {
    pub fn halt(id: String, position: f64) -> Self {
        Self {
            name: id.clone(),
            id,
            position,
            area: Span::between(position, position),
            tracks: Vec::new(),
        }
    }

    pub fn is_halt(&self) -> bool {
        self.tracks.is_empty()
    }
}
