//! The infrastructure along one chainage.

use super::{Steps, Vehicle};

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
        if self == Self::Increasing {
            Self::Decreasing
        } else {
            Self::Increasing
        }
    }

    pub fn sign(self) -> f64 {
        if self == Self::Increasing { 1.0 } else { -1.0 }
    }

    pub fn name(self) -> &'static str {
        if self == Self::Increasing {
            "increasing"
        } else {
            "decreasing"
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
    pub fn between(a: f64, b: f64) -> Self {
        Self {
            low: a.min(b),
            high: a.max(b),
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

    /// The end that a train reaches first, and the other.
    pub fn ends(self, direction: Direction) -> (f64, f64) {
        if direction == Direction::Increasing {
            (self.low, self.high)
        } else {
            (self.high, self.low)
        }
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
        let (from, curve) = self.rows()[index];
        let share = self
            .rows()
            .get(index + 1)
            .map_or(0.0, |next| ((position - from) / (next.0 - from)).clamp(0.0, 1.0));
        // Exact on a constant radius, which may be just that at which Röckl's formula jumps.
        curve.start + share * (curve.end - curve.start)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tunnel {
    pub span: Span,
    pub cross_section: f64,
}

/// A speed limit on top of the line's own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Restriction {
    pub span: Span,
    pub speed: f64,
    /// The one direction that it binds.
    pub direction: Option<Direction>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Line {
    pub speed_limits: Steps<f64>,
    /// Rise over run, towards higher chainage.
    pub gradients: Steps<f64>,
    pub curves: Steps<Curve>,
    pub tracks: Steps<u8>,
    /// By direction, in ascending order.
    pub signals: [Vec<f64>; 2],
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
            .filter(|own| own.direction.is_none_or(|only| only == direction));
        self.speed_limits
            .lowered(binding.map(|own| (own.span.low, own.span.high, own.speed)))
    }

    /// A warning if the vehicle's data do not cover one of the tunnels.
    pub fn tunnel_warning(&self, vehicle: &Vehicle) -> Option<String> {
        let table = &vehicle.tunnel_resistance;
        let is_covered =
            |area: f64| table.first().is_some_and(|row| row.0 <= area) && table.last().is_some_and(|row| row.0 >= area);
        let tunnel = self.tunnels.iter().find(|tunnel| !is_covered(tunnel.cross_section))?;
        let effect = if table.is_empty() {
            "tunnels are not modelled for it"
        } else {
            "its nearest cross section is used"
        };
        let (name, area, km) = (&vehicle.name, tunnel.cross_section, tunnel.span.low / 1000.0);
        Some(format!(
            "{name} has no tunnel resistance for the {area} m² of the tunnel at km {km}, so {effect}"
        ))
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
    /// The extent of its tracks. For a halt, just its position.
    pub area: Span,
    /// None for a halt on the open line.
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

    pub fn is_named(&self, place: &super::Place) -> bool {
        self.id == place.id || self.name.to_lowercase() == place.name.to_lowercase()
    }

    pub fn is_halt(&self) -> bool {
        self.tracks.is_empty()
    }
}
