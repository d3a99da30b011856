//! The infrastructure of railML 2.

use std::collections::HashMap;

use super::attributes::{METRES, capped_speed, curvature, slope};
use super::points::OperationalPoints;
use super::speeds2::SpeedReader;
use super::topology::{
    NamedTrackEnd, PlacePosition, RailmlTopology, RailmlTrack, TrackHeading, TrackMileage, TrackPassage, TrackSignal,
    TrackTunnel,
};
use crate::error::Result;
use crate::formats::xml::Element;
use crate::model::{Direction, ImportNotes, Span, StepRow, some_of};

/// One side of a joint between two tracks. Its `<connection>` refers to that of the other side.
struct TrackPort<'a> {
    connection: &'a Element,
    /// The heading of a train that leaves the track here.
    leaving: TrackHeading,
    is_switch: bool,
}

pub(super) fn read(root: &Element, points: &mut OperationalPoints, notes: &mut ImportNotes) -> Result<RailmlTopology> {
    let mut speeds = SpeedReader::new(root);
    let mut topology = RailmlTopology::default();
    let mut ports = Vec::new();
    for element in root.all("tracks").into_iter().flat_map(|list| list.all("track")) {
        let index = topology.tracks.len();
        let track = read_track(element, points, &mut speeds)?;
        let span = track.span;
        topology.tracks.push(track);
        ports.extend(read_ends(element, index, &mut topology));
        ports.extend(switch_ports(element, index, span)?);
    }
    connect(&ports, &mut topology, notes)?;
    speeds.warn_of_dangling(notes);
    Ok(topology)
}

/// The directions that an element applies to. In railML 2, `up` is towards higher positions.
pub(super) fn directions(element: &Element) -> &'static [Direction] {
    if element.has("dir", "up") {
        &[Direction::Increasing]
    } else if element.has("dir", "down") {
        &[Direction::Decreasing]
    } else {
        &Direction::BOTH
    }
}

fn position(element: &Element) -> Result<f64> {
    element.need_number("pos", METRES)
}

fn read_track<'a>(
    element: &'a Element,
    points: &mut OperationalPoints,
    speeds: &mut SpeedReader<'a>,
) -> Result<RailmlTrack> {
    let mut track = bare_track(element)?;
    track.speed_changes = speeds.read_track(element, track.span)?;
    for change in element.all("gradientChange") {
        track.gradients.push(StepRow {
            from: position(change)?,
            value: slope(change, "slope")?,
        });
    }
    for change in element.all("radiusChange") {
        track.curvatures.push(StepRow {
            from: position(change)?,
            value: curvature(change)?,
        });
    }
    for signal in element
        .all("signal")
        .into_iter()
        .filter(|signal| is_main_signal(signal))
    {
        let position = position(signal)?;
        for &direction in directions(signal) {
            track.signals.push(TrackSignal { position, direction });
        }
    }
    for tunnel in element.all("tunnel") {
        track.tunnels.push(read_tunnel(tunnel)?);
    }
    // A `<crossSection>` marks where an operational point lies on the track.
    for mark in element.all("crossSection") {
        if let Some(id) = mark.get("ocpRef") {
            track.places.push(PlacePosition {
                position: position(mark)?,
                place: points.index_of(id, mark.get("name")),
            });
        }
    }
    track.sort_changes();
    Ok(track)
}

/// A track with its extent, and nothing on it.
fn bare_track(element: &Element) -> Result<RailmlTrack> {
    let child = |name: &str| {
        element
            .first(name)
            .ok_or_else(|| element.error(format!("lacks <{name}>")))
    };
    let begin = child("trackBegin")?;
    let end = child("trackEnd")?;
    let low = begin.number("pos", METRES)?.unwrap_or(0.0);
    let id = element.need("id")?;
    let high = end.need_number("pos", low..=*METRES.end())?;
    let mileage = TrackMileage::between(begin.number("absPos", METRES)?, end.number("absPos", METRES)?);
    Ok(RailmlTrack {
        name: element.get("name").unwrap_or_default().to_owned(),
        is_side_track: element.get("type").is_some() && !element.has("type", "mainTrack"),
        ..RailmlTrack::bare(id, Span { low, high }, mileage)
    })
}

fn is_main_signal(signal: &Element) -> bool {
    match signal.get("type") {
        Some(_) => signal.has("type", "main") || signal.has("type", "combined"),
        None => signal.get("function").is_some(),
    }
}

fn read_tunnel(tunnel: &Element) -> Result<TrackTunnel> {
    let length = tunnel.number("length", 0.0..=1e6)?.unwrap_or(0.0);
    let cross_section = tunnel.number("crossSection", 0.0..=1000.0)?;
    let portal = position(tunnel)?;
    let other_portal = if tunnel.has("dir", "down") {
        portal - length
    } else {
        portal + length
    };
    Ok(TrackTunnel {
        span: Span::between(portal, other_portal),
        cross_section: cross_section.filter(|&area| area >= 1.0),
    })
}

/// Records a track's open ends and buffer stops, and returns the ports at its ends.
fn read_ends<'a>(element: &'a Element, track: usize, topology: &mut RailmlTopology) -> Vec<TrackPort<'a>> {
    let mut ports = Vec::new();
    for (name, inward) in ["trackBegin", "trackEnd"].into_iter().zip(Direction::BOTH) {
        let Some(end) = element.first(name) else { continue };
        let heading = topology.entering(track, inward);
        if let Some(connection) = end.first("connection") {
            ports.push(TrackPort {
                connection,
                leaving: heading.reversed(),
                is_switch: false,
            });
        }
        let closure = end.first("openEnd").or(end.first("bufferStop"));
        if let Some(id) = closure.and_then(|closure| closure.get("id")) {
            let id = id.to_owned();
            topology.named_ends.push(NamedTrackEnd { id, heading });
        }
    }
    ports
}

/// The ports of the switches and crossings along a track.
fn switch_ports(element: &Element, track: usize, span: Span) -> Result<Vec<TrackPort<'_>>> {
    let mut ports = Vec::new();
    for switch in [element.all("switch"), element.all("crossing")].concat() {
        let position = switch.need_number("pos", span.low..=span.high)?;
        for connection in switch.all("connection") {
            let direction = if connection.has("orientation", "incoming") {
                Direction::Decreasing
            } else {
                Direction::Increasing
            };
            ports.push(TrackPort {
                connection,
                leaving: TrackHeading {
                    track,
                    position,
                    direction,
                },
                is_switch: true,
            });
        }
    }
    Ok(ports)
}

/// Adds a passage from each port to the one that it refers to.
fn connect(ports: &[TrackPort<'_>], topology: &mut RailmlTopology, notes: &mut ImportNotes) -> Result<()> {
    let ports_by_id: HashMap<&str, &TrackPort<'_>> = ports
        .iter()
        .filter_map(|port| Some((port.connection.get("id")?, port)))
        .collect();
    let mut loose_ids = Vec::new();
    for port in ports {
        let Some(other) = port.connection.get("ref").and_then(|id| ports_by_id.get(id)) else {
            loose_ids.push(port.connection.get("id").unwrap_or("one without an id"));
            continue;
        };
        if let Some(passage) = passage_between(port, other)? {
            topology.add_passage(passage);
        }
    }
    if !loose_ids.is_empty() {
        let warning = format!("These connections lead to none in the file: {}", some_of(&loose_ids));
        notes.warnings.push(warning);
    }
    Ok(())
}

/// None if either side says that trains cannot pass.
fn passage_between(from: &TrackPort<'_>, to: &TrackPort<'_>) -> Result<Option<TrackPassage>> {
    let either_has = |key: &str, value: &str| from.connection.has(key, value) || to.connection.has(key, value);
    let limits_kmh = [
        from.connection.number("maxSpeed", 1.0..=1000.0)?,
        to.connection.number("maxSpeed", 1.0..=1000.0)?,
    ];
    if either_has("passable", "false") {
        return Ok(None);
    }
    Ok(Some(TrackPassage {
        from: from.leaving,
        to: to.leaving.reversed(),
        diverges: (from.is_switch || to.is_switch) && !either_has("course", "straight"),
        speed_limit: limits_kmh.into_iter().flatten().reduce(f64::min).map(capped_speed),
    }))
}
