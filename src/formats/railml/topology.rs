//! Tracks and their connections, as both versions of railML describe them.
//!
//! A position is in metres along its own track, and a direction is along that track too.

use crate::model::{Direction, Span, StepRow};

#[derive(Default)]
pub(super) struct RailmlTopology {
    pub tracks: Vec<RailmlTrack>,
    pub named_ends: Vec<NamedTrackEnd>,
}

/// A track of railML 2, or a net element of railML 3.
#[derive(Clone, Debug)]
pub(super) struct RailmlTrack {
    pub id: String,
    pub name: String,
    /// The positions of the track's two ends.
    pub span: Span,
    pub mileage: Option<TrackMileage>,
    pub is_side_track: bool,
    pub speed_changes: Vec<SpeedChange>,
    /// Rise over run, towards higher positions.
    pub gradients: Vec<StepRow<f64>>,
    /// In 1/m, with the sign that they have towards higher positions.
    pub curvatures: Vec<StepRow<f64>>,
    pub signals: Vec<TrackSignal>,
    pub tunnels: Vec<TrackTunnel>,
    pub places: Vec<PlacePosition>,
    /// The ways of leaving this track for another.
    pub passages: Vec<TrackPassage>,
}

/// The line's mileage, in metres, at the two ends of a track. It may fall along the track.
#[derive(Clone, Copy, Debug)]
pub(super) struct TrackMileage {
    pub at_begin: f64,
    pub at_end: f64,
}

/// A main signal, for the trains that run in one direction.
#[derive(Clone, Copy, Debug)]
pub(super) struct TrackSignal {
    pub position: f64,
    pub direction: Direction,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct TrackTunnel {
    pub span: Span,
    pub cross_section: Option<f64>,
}

/// Where an operational point lies.
#[derive(Clone, Copy, Debug)]
pub(super) struct PlacePosition {
    /// An index into the places of the file's operational points.
    pub place: usize,
    pub position: f64,
}

/// A point on a track, and a direction along it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct TrackHeading {
    /// An index into [`RailmlTopology::tracks`].
    pub track: usize,
    pub position: f64,
    pub direction: Direction,
}

/// Where a train can run from one track onto another: at their ends, or over a switch.
#[derive(Clone, Copy, Debug)]
pub(super) struct TrackPassage {
    pub from: TrackHeading,
    pub to: TrackHeading,
    /// Whether the train takes the diverging branch of a switch.
    pub diverges: bool,
    pub speed_limit: Option<f64>,
}

/// An open end or a buffer stop.
pub(super) struct NamedTrackEnd {
    pub id: String,
    /// The heading of a train that starts there.
    pub heading: TrackHeading,
}

/// Where a speed limit starts or ends, for trains in one direction.
#[derive(Clone, Debug)]
pub(super) struct SpeedChange {
    pub position: f64,
    pub direction: Direction,
    /// The limit holds until the next change with this key.
    pub key: String,
    /// The names of the profiles or train categories that the limit is for.
    pub profiles: Vec<String>,
    /// Infinite at the end of a limit, and NaN where the file does not give it.
    pub speed: f64,
    pub scope: SpeedScope,
}

/// Which trains a speed change is for, and which earlier changes it ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SpeedScope {
    /// The first of a group of changes that together cover all trains. It ends every limit of an earlier group.
    FirstOfGroup,
    /// A further change of such a group.
    RestOfGroup,
    /// The limit of one profile.
    Profile,
    /// A limit on top of any profile.
    Restriction,
}

impl RailmlTopology {
    /// The heading of a train that starts at one end of a track, and runs along it in this direction.
    pub fn entering(&self, track: usize, direction: Direction) -> TrackHeading {
        TrackHeading {
            track,
            position: self.tracks[track].span.entry(direction),
            direction,
        }
    }

    /// The heading of a train that has run along a track in this direction, and has come to its end.
    pub fn leaving(&self, track: usize, direction: Direction) -> TrackHeading {
        self.entering(track, direction.opposite()).reversed()
    }

    pub fn add_passage(&mut self, passage: TrackPassage) {
        self.tracks[passage.from.track].passages.push(passage);
    }
}

impl RailmlTrack {
    /// A main track with nothing on it.
    pub fn bare(id: &str, span: Span, mileage: Option<TrackMileage>) -> Self {
        Self {
            id: id.to_owned(),
            name: String::new(),
            span,
            mileage,
            is_side_track: false,
            speed_changes: Vec::new(),
            gradients: Vec::new(),
            curvatures: Vec::new(),
            signals: Vec::new(),
            tunnels: Vec::new(),
            places: Vec::new(),
            passages: Vec::new(),
        }
    }

    pub fn is_called(&self, name: &str) -> bool {
        self.id.eq_ignore_ascii_case(name) || self.name.eq_ignore_ascii_case(name)
    }

    pub fn mileage_at(&self, position: f64) -> Option<f64> {
        let mileage = self.mileage?;
        Some(mileage.at_begin + (position - self.span.low) * mileage.rise().signum())
    }

    /// None if the track does not reach this mileage.
    pub fn position_of_mileage(&self, wanted: f64) -> Option<f64> {
        let mileage = self.mileage?;
        let share = (wanted - mileage.at_begin) / mileage.rise();
        (0.0..=1.0)
            .contains(&share)
            .then(|| self.span.low + share * self.span.length())
    }

    /// Sorts the changes of speed, gradient and curvature by position. Those at one position keep their order.
    pub fn sort_changes(&mut self) {
        self.speed_changes.sort_by(|a, b| a.position.total_cmp(&b.position));
        self.gradients.sort_by(|a, b| a.from.total_cmp(&b.from));
        self.curvatures.sort_by(|a, b| a.from.total_cmp(&b.from));
    }
}

impl TrackMileage {
    /// None unless the mileage is known at both ends.
    pub fn between(at_begin: Option<f64>, at_end: Option<f64>) -> Option<Self> {
        Some(Self {
            at_begin: at_begin?,
            at_end: at_end?,
        })
    }

    /// How much the mileage grows along the track.
    pub fn rise(self) -> f64 {
        self.at_end - self.at_begin
    }
}

impl TrackHeading {
    /// The metres to a position on the same track. None if the position is behind.
    pub fn metres_to(self, position: f64) -> Option<f64> {
        let metres = (position - self.position) * self.direction.sign();
        (metres >= 0.0).then_some(metres)
    }

    pub fn reversed(self) -> Self {
        Self {
            direction: self.direction.opposite(),
            ..self
        }
    }
}
