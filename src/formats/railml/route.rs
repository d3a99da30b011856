//! The line along one way through the tracks.

use super::points::OperationalPoints;
use super::topology::{RailmlTopology, RailmlTrack};
use super::way::{ChosenWay, WayPiece, without_repeats};
use super::{RailmlChoice, limits, stations, way_choice};
use crate::error::{Error, Result};
use crate::formats::limits::KM;
use crate::model::{Curve, Direction, ImportNotes, Line, Origin, Route, Signal, Span, StepRow, Steps, Tunnel, some_of};

/// A way shorter than this many metres is no line.
const SHORTEST_WAY: f64 = 2.0;

/// Chooses a way, and gives the line and the stations along it.
pub(super) fn build(
    topology: &RailmlTopology,
    points: &OperationalPoints,
    name: String,
    choice: &RailmlChoice<'_>,
    notes: &mut ImportNotes,
) -> Result<Route> {
    let way = ChosenWay::new(topology, &way_choice::choose(topology, &points.places, choice)?);
    let track_ids: Vec<&str> = way.pieces.iter().map(|piece| piece.track.id.as_str()).collect();
    let track_ids = some_of(&track_ids);
    if way.span.length() < SHORTEST_WAY || way.span.high > KM * 1e3 {
        return Err(Error::Input(format!(
            "the way over {track_ids} ends {} m from its start, which is no line",
            way.span.length()
        )));
    }
    notes.assumed.push(format!(
        "The way is over the tracks {track_ids} (--from, --to, --path). \
         Its km are those driven, from km {} on, without any jumps of the mileage",
        way.span.low / 1e3
    ));

    let limits = limits::along(&way, choice, notes)?;
    let gradients = gradients(&way, notes);
    let tunnels = tunnels(&way, notes);
    let stations = stations::along(&way, topology, points, choice, notes);
    let line = Line {
        speed_limits: limits.both_directions,
        restrictions: limits.restrictions,
        gradients,
        curves: curves(&way),
        signals: Direction::BOTH.map(|direction| signals(&way, direction)),
        tunnels,
        tracks: stations.line_tracks,
        ..Line::default()
    };
    Ok(Route {
        name,
        line,
        stops: stations.stations,
        origin: Origin::default(),
    })
}

fn gradients(way: &ChosenWay<'_>, notes: &mut ImportNotes) -> Steps<f64> {
    let rows = signed_steps(way, |track| &track.gradients);
    if rows.is_empty() {
        notes
            .assumed
            .push("The line is level: the file has no gradients on it".into());
    }
    Steps::new(rows, 0.0)
}

fn curves(way: &ChosenWay<'_>) -> Steps<Curve> {
    let constant_radius = |row: StepRow<f64>| StepRow {
        from: row.from,
        value: Curve {
            start: row.value,
            end: row.value,
        },
    };
    let rows = signed_steps(way, |track| &track.curvatures);
    Steps::new(rows.into_iter().map(constant_radius).collect(), Curve::default())
}

/// The signals for trains in one direction of the way.
fn signals(way: &ChosenWay<'_>, direction: Direction) -> Vec<Signal> {
    let mut chainages = Vec::new();
    for piece in &way.pieces {
        for signal in &piece.track.signals {
            if signal.direction == piece.track_direction(direction) && piece.span().contains(signal.position) {
                chainages.push(piece.chainage(signal.position));
            }
        }
    }
    chainages.sort_by(f64::total_cmp);
    chainages.dedup();
    chainages.into_iter().map(Signal::at).collect()
}

fn tunnels(way: &ChosenWay<'_>, notes: &mut ImportNotes) -> Vec<Tunnel> {
    let mut tunnels: Vec<Tunnel> = Vec::new();
    let mut unmeasured_count = 0;
    for piece in &way.pieces {
        for tunnel in piece
            .track
            .tunnels
            .iter()
            .filter(|tunnel| tunnel.span.overlaps(piece.span()))
        {
            let Some(cross_section) = tunnel.cross_section else {
                unmeasured_count += 1;
                continue;
            };
            let span = Span::between(piece.chainage(tunnel.span.low), piece.chainage(tunnel.span.high));
            // A file may give one tunnel for each direction, or on each track that runs through it.
            let is_repeated = tunnels.last().is_some_and(|last| last.span.overlaps(span));
            if span.length() > 0.0 && !is_repeated {
                tunnels.push(Tunnel { span, cross_section });
            }
        }
    }
    if unmeasured_count > 0 {
        let warning = format!("{unmeasured_count} tunnels have no cross section, and are left out");
        notes.warnings.push(warning);
    }
    tunnels
}

/// A part of the way over which a gradient or a curvature is constant.
struct ConstantStretch {
    start_chainage: f64,
    /// None before the first change on the track.
    value: Option<f64>,
    /// The direction along the track in which the chainage increases.
    track_direction: Direction,
}

/// A value that changes its sign with the direction, along the way. There are no rows if no track has the value.
fn signed_steps(way: &ChosenWay<'_>, changes_of: impl Fn(&RailmlTrack) -> &[StepRow<f64>]) -> Vec<StepRow<f64>> {
    let mut stretches = Vec::new();
    for piece in way.pieces.iter().filter(|piece| piece.span().length() > 0.0) {
        stretches.extend(constant_stretches(piece, changes_of(piece.track)));
    }
    stretches.sort_by(|a, b| a.start_chainage.total_cmp(&b.start_chainage));
    carry_over_track_ends(&mut stretches);
    if stretches.iter().all(|stretch| stretch.value.is_none()) {
        return Vec::new();
    }
    let rows = stretches.iter().map(|stretch| StepRow {
        from: stretch.start_chainage,
        // Adding zero turns -0.0 into 0.0, which is how it should be written.
        value: stretch.value.unwrap_or(0.0) + 0.0,
    });
    without_repeats(rows.collect(), |a, b| a == b)
}

/// Cuts a piece at each change. A change holds from its position towards the higher positions of its track.
fn constant_stretches(piece: &WayPiece<'_>, changes: &[StepRow<f64>]) -> Vec<ConstantStretch> {
    let span = piece.span();
    let positions = changes.iter().map(|change| change.from);
    let mut cuts = vec![span.low];
    cuts.extend(positions.filter(|&position| span.low < position && position < span.high));
    cuts.push(span.high);

    let stretch = |&[low, high]: &[f64; 2]| {
        let in_force = changes[..changes.partition_point(|change| change.from <= low)].last();
        ConstantStretch {
            start_chainage: piece.chainage(low).min(piece.chainage(high)),
            value: in_force.map(|change| change.value * piece.direction().sign()),
            track_direction: piece.direction(),
        }
    };
    cuts.array_windows().map(stretch).collect()
}

/// Before a track's first change, the value goes on from the track that joins its low end.
fn carry_over_track_ends(stretches: &mut [ConstantStretch]) {
    for index in 1..stretches.len() {
        if stretches[index].value.is_none() && stretches[index].track_direction == Direction::Increasing {
            stretches[index].value = stretches[index - 1].value;
        }
    }
    for index in (0..stretches.len().saturating_sub(1)).rev() {
        if stretches[index].value.is_none() && stretches[index].track_direction == Direction::Decreasing {
            stretches[index].value = stretches[index + 1].value;
        }
    }
}
