//! The infrastructure of railML 3: what lies on its net elements.

use super::attributes::{ElementsById, by_id, capped_speed, curvature, slope};
use super::elements3::{NetElements, RangeLocation, system_of};
use super::points::OperationalPoints;
use super::topology::{
    NamedTrackEnd, PlacePosition, RailmlTopology, RailmlTrack, SpeedChange, SpeedScope, TrackHeading, TrackSignal,
    TrackTunnel,
};
use crate::error::Result;
use crate::formats::xml::Element;
use crate::model::{Direction, ImportNotes, StepRow, ValueZone, some_of};

/// Kinds of signal that end no block.
const MINOR_SIGNALS: [&str; 3] = ["distant", "shunting", "repeater"];

pub(super) fn read(root: &Element, points: &mut OperationalPoints, notes: &mut ImportNotes) -> Result<RailmlTopology> {
    let mut reader = InfrastructureReader {
        root,
        elements: NetElements::read(root)?,
        unplaced_ids: Vec::new(),
    };
    reader.add_speed_sections()?;
    reader.add_gradients()?;
    reader.add_curves()?;
    reader.add_operational_points(points)?;
    reader.add_signals()?;
    reader.add_named_ends()?;
    reader.add_tunnels()?;
    reader.mark_side_tracks()?;
    if !reader.unplaced_ids.is_empty() {
        notes.warnings.push(format!(
            "These lie on no net element with a length, and are left out: {}",
            some_of(&reader.unplaced_ids)
        ));
    }
    let mut topology = reader.elements.topology;
    for track in &mut topology.tracks {
        track.sort_changes();
    }
    Ok(topology)
}

struct InfrastructureReader<'a> {
    root: &'a Element,
    elements: NetElements<'a>,
    /// The ids of whatever lies on no net element that has a length.
    unplaced_ids: Vec<&'a str>,
}

/// An element of the geometry, with its gradient or curvature in the direction of its location.
struct GeometryValue<'a> {
    element: &'a Element,
    value: f64,
}

impl<'a> InfrastructureReader<'a> {
    fn track(&mut self, index: usize) -> &mut RailmlTrack {
        &mut self.elements.topology.tracks[index]
    }

    /// The ranges that an element covers. An element without any is remembered for a warning.
    fn ranges(&mut self, element: &'a Element) -> Result<Vec<RangeLocation>> {
        let ranges = self.elements.ranges(element)?;
        if ranges.is_empty() {
            self.unplaced_ids.push(element.get("id").unwrap_or(&element.name));
        }
        Ok(ranges)
    }

    fn add_speed_sections(&mut self) -> Result<()> {
        let profiles = by_id(self.root.all("speedProfile"));
        for (number, section) in self.root.all("speedSection").into_iter().enumerate() {
            let references = section.all("validForSpeedProfile").into_iter();
            let profile_ids: Vec<&str> = references.filter_map(|reference| reference.get("ref")).collect();
            let scope = speed_scope(section, &profile_ids, &profiles);
            let speed = capped_speed(section.need_number("maxSpeed", 1.0..=1000.0)?);
            for range in self.ranges(section)? {
                for direction in range.directions {
                    let start = SpeedChange {
                        position: range.span.entry(direction),
                        direction,
                        key: number.to_string(),
                        profiles: profile_ids.iter().map(|&id| id.to_owned()).collect(),
                        speed,
                        scope,
                    };
                    let end = SpeedChange {
                        position: range.span.exit(direction),
                        speed: f64::INFINITY,
                        ..start.clone()
                    };
                    self.track(range.track).speed_changes.extend([start, end]);
                }
            }
        }
        Ok(())
    }

    fn add_gradients(&mut self) -> Result<()> {
        let mut values = Vec::new();
        for element in self.root.all("gradientCurve") {
            if element.get("gradient").is_some() {
                let value = slope(element, "gradient")?;
                values.push(GeometryValue { element, value });
            }
        }
        for (index, zones) in self.zones_by_track(&values)?.iter().enumerate() {
            self.track(index).gradients = changes_of(zones);
        }
        Ok(())
    }

    fn add_curves(&mut self) -> Result<()> {
        let mut values = Vec::new();
        for element in self.root.all("horizontalCurve") {
            if element.get("radius").is_some() {
                let value = curvature(element)?;
                values.push(GeometryValue { element, value });
            }
        }
        for (index, zones) in self.zones_by_track(&values)?.iter().enumerate() {
            self.track(index).curvatures = changes_of(zones);
        }
        Ok(())
    }

    /// For each track, the spans that have a value, with the sign that it has along the track.
    fn zones_by_track(&mut self, values: &[GeometryValue<'a>]) -> Result<Vec<Vec<ValueZone>>> {
        let mut zones = vec![Vec::new(); self.elements.topology.tracks.len()];
        for &GeometryValue { element, value } in values {
            for range in self.ranges(element)? {
                if range.span.length() > 0.0 {
                    zones[range.track].push(ValueZone {
                        span: range.span,
                        value: value * range.orientation.sign(),
                    });
                }
            }
        }
        Ok(zones)
    }

    fn add_operational_points(&mut self, points: &mut OperationalPoints) -> Result<()> {
        for point in self.root.all("operationalPoint") {
            let id = point.need("id")?;
            let place = points.index_of(id, None);
            let spots = self.elements.spots(point)?;
            let coordinate = point.first("linearCoordinate");
            let mileage = self.elements.mileage(coordinate)?;

            let mut is_placed = !spots.is_empty();
            for spot in spots {
                let position = spot.position;
                self.track(spot.track).places.push(PlacePosition { place, position });
            }
            // A point on a coarser level of the network is on each track that has its mileage.
            if !is_placed && let Some(mileage) = mileage {
                let system = coordinate.and_then(system_of);
                is_placed = self.elements.place_by_mileage(place, mileage, system);
            }
            if !is_placed {
                self.unplaced_ids.push(id);
            }
        }
        Ok(())
    }

    fn add_signals(&mut self) -> Result<()> {
        for signal in self
            .root
            .all("signalIS")
            .into_iter()
            .filter(|signal| is_main_signal(signal))
        {
            for spot in self.elements.spots(signal)? {
                let position = spot.position;
                for direction in spot.directions {
                    self.track(spot.track).signals.push(TrackSignal { position, direction });
                }
            }
        }
        Ok(())
    }

    fn add_named_ends(&mut self) -> Result<()> {
        for end in [self.root.all("bufferStop"), self.root.all("border")].concat() {
            for spot in self.elements.spots(end)? {
                let middle = self.track(spot.track).span.high / 2.0;
                self.elements.topology.named_ends.push(NamedTrackEnd {
                    id: end.need("id")?.to_owned(),
                    heading: TrackHeading {
                        track: spot.track,
                        position: spot.position,
                        direction: Direction::from_to(spot.position, middle),
                    },
                });
            }
        }
        Ok(())
    }

    fn add_tunnels(&mut self) -> Result<()> {
        for crossing in self.root.all("overCrossing") {
            if crossing.has("constructionType", "tunnel") {
                for range in self.ranges(crossing)? {
                    self.track(range.track).tunnels.push(TrackTunnel {
                        span: range.span,
                        cross_section: None,
                    });
                }
            }
        }
        Ok(())
    }

    fn mark_side_tracks(&mut self) -> Result<()> {
        for element in self.root.all("track") {
            if element.get("type").is_some() && !element.has("type", "mainTrack") {
                for range in self.ranges(element)? {
                    self.track(range.track).is_side_track = true;
                }
            }
        }
        Ok(())
    }
}

/// A speed section is a restriction if it is temporary, or if one of its profiles only lowers the speed.
fn speed_scope(section: &Element, profile_ids: &[&str], profiles: &ElementsById<'_>) -> SpeedScope {
    let mut section_profiles = profile_ids.iter().filter_map(|id| profiles.get(id));
    if section.has("isTemporary", "true") || section_profiles.any(|profile| profile.has("influence", "decreasing")) {
        SpeedScope::Restriction
    } else {
        SpeedScope::Profile
    }
}

fn is_main_signal(signal: &Element) -> bool {
    let role = signal.first("isTrainMovementSignal");
    role.is_some_and(|role| !MINOR_SIGNALS.iter().any(|kind| role.has("type", kind)))
}

/// The changes of a value that is zero outside its zones, still unsorted. There are none if there is no zone.
fn changes_of(zones: &[ValueZone]) -> Vec<StepRow<f64>> {
    if zones.is_empty() {
        return Vec::new();
    }
    let zero_from = |from: f64| StepRow { from, value: 0.0 };
    let mut changes = vec![zero_from(0.0)];
    changes.extend(zones.iter().map(|zone| zero_from(zone.span.high)));
    // The starts come last, so that a zone holds from where another ends.
    changes.extend(zones.iter().map(|zone| StepRow {
        from: zone.span.low,
        value: zone.value,
    }));
    changes
}
