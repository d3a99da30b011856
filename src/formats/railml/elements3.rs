//! The net elements of railML 3, and the locations by which everything else is placed on them.

use std::collections::HashMap;

use super::attributes::METRES;
use super::topology::{PlacePosition, RailmlTopology, RailmlTrack, TrackHeading, TrackMileage, TrackPassage};
use crate::error::Result;
use crate::formats::xml::Element;
use crate::model::{Direction, Span};

/// The net elements that have a length, each as a track that starts at position zero.
pub(super) struct NetElements<'a> {
    pub topology: RailmlTopology,
    track_by_id: HashMap<&'a str, usize>,
    /// For each track, the id of the positioning system of its mileage.
    systems: Vec<Option<&'a str>>,
    /// The metres per unit of each positioning system, by its id.
    units: HashMap<&'a str, f64>,
}

/// A point on a track.
pub(super) struct SpotLocation {
    pub track: usize,
    pub position: f64,
    /// The directions along the track in which the located thing applies.
    pub directions: Vec<Direction>,
}

/// The part of a linear location that is on one track.
pub(super) struct RangeLocation {
    pub track: usize,
    pub span: Span,
    /// The directions along the track in which the located thing applies.
    pub directions: Vec<Direction>,
    /// The direction along the track in which the location itself runs.
    pub orientation: Direction,
}

/// The names of the three forms in which a position may be given, the most exact first.
struct PositionKeys {
    metres: &'static str,
    share: &'static str,
    mileage: &'static str,
}

const SPOT: PositionKeys = PositionKeys {
    metres: "pos",
    share: "intrinsicCoord",
    mileage: "linearCoordinate",
};
const RANGE_BEGIN: PositionKeys = PositionKeys {
    metres: "posBegin",
    share: "intrinsicCoordBegin",
    mileage: "linearCoordinateBegin",
};
const RANGE_END: PositionKeys = PositionKeys {
    metres: "posEnd",
    share: "intrinsicCoordEnd",
    mileage: "linearCoordinateEnd",
};

impl<'a> NetElements<'a> {
    pub fn read(root: &'a Element) -> Result<Self> {
        let units = root
            .all("linearPositioningSystem")
            .into_iter()
            .filter_map(|system| Some((system.get("id")?, metres_per_unit(system))))
            .collect();
        let mut elements = Self {
            topology: RailmlTopology::default(),
            track_by_id: HashMap::new(),
            systems: Vec::new(),
            units,
        };
        for element in root.all("netElement") {
            elements.add_element(element)?;
        }
        for relation in root.all("netRelation") {
            elements.add_relation(relation)?;
        }
        Ok(elements)
    }

    fn add_element(&mut self, element: &'a Element) -> Result<()> {
        let mileage = self.end_mileages(element)?;
        let given_length = element.number("length", 0.0..=*METRES.end())?;
        let Some(length) = given_length.or(mileage.map(|mileage| mileage.rise().abs())) else {
            return Ok(());
        };
        // An element that is made of others is the same track again, in less detail.
        if element.first("elementPart").is_some() {
            return Ok(());
        }
        let id = element.need("id")?;
        let span = Span { low: 0.0, high: length };
        self.track_by_id.insert(id, self.topology.tracks.len());
        self.systems.push(element.first("linearCoordinate").and_then(system_of));
        self.topology.tracks.push(RailmlTrack::bare(id, span, mileage));
        Ok(())
    }

    fn end_mileages(&self, element: &Element) -> Result<Option<TrackMileage>> {
        let Some(positioning) = element.first("associatedPositioningSystem") else {
            return Ok(None);
        };
        let mut at_begin = None;
        let mut at_end = None;
        for point in positioning.all("intrinsicCoordinate") {
            match point.need_number("intrinsicCoord", 0.0..=1.0)? {
                0.0 => at_begin = self.mileage(point.first("linearCoordinate"))?,
                1.0 => at_end = self.mileage(point.first("linearCoordinate"))?,
                _ => {}
            }
        }
        Ok(TrackMileage::between(at_begin, at_end))
    }

    fn add_relation(&mut self, relation: &Element) -> Result<()> {
        let leaving_a = self.leaving_by(relation, "elementA", "positionOnA")?;
        let leaving_b = self.leaving_by(relation, "elementB", "positionOnB")?;
        let Some((leaving_a, leaving_b)) = leaving_a.zip(leaving_b) else {
            return Ok(());
        };
        let is_navigable = |way: &str| relation.has("navigability", way) || relation.has("navigability", "Both");
        let passage = |from: TrackHeading, other_side: TrackHeading| TrackPassage {
            from,
            to: other_side.reversed(),
            diverges: false,
            speed_limit: None,
        };
        if is_navigable("AB") {
            self.topology.add_passage(passage(leaving_a, leaving_b));
        }
        if is_navigable("BA") {
            self.topology.add_passage(passage(leaving_b, leaving_a));
        }
        Ok(())
    }

    /// The heading of a train that leaves one side of a relation for the other. None if that side is no track.
    fn leaving_by(&self, relation: &Element, side: &str, end_key: &str) -> Result<Option<TrackHeading>> {
        let Some(track) = relation.first(side).and_then(|side| self.track_at(side, "ref")) else {
            return Ok(None);
        };
        let direction = match relation.need_number(end_key, 0.0..=1.0)? {
            1.0 => Direction::Increasing,
            _ => Direction::Decreasing,
        };
        Ok(Some(self.topology.leaving(track, direction)))
    }

    /// The track that an attribute refers to.
    fn track_at(&self, element: &Element, key: &str) -> Option<usize> {
        self.track_by_id.get(element.get(key)?).copied()
    }

    /// The mileage of a `<linearCoordinate>`, in metres.
    pub fn mileage(&self, coordinate: Option<&Element>) -> Result<Option<f64>> {
        let Some(coordinate) = coordinate else {
            return Ok(None);
        };
        let unit = system_of(coordinate).and_then(|id| self.units.get(id).copied());
        Ok(Some(coordinate.need_number("measure", METRES)? * unit.unwrap_or(1.0)))
    }

    fn position(&self, track: usize, location: &Element, keys: &PositionKeys) -> Result<Option<f64>> {
        let track = &self.topology.tracks[track];
        let length = track.span.high;
        let by_share = location.number(keys.share, 0.0..=1.0)?.map(|share| share * length);
        let mileage = self.mileage(location.first(keys.mileage))?;
        let by_mileage = mileage.and_then(|mileage| track.position_of_mileage(mileage));
        let position = location.number(keys.metres, METRES)?.or(by_share).or(by_mileage);
        Ok(position.map(|position| position.clamp(0.0, length)))
    }

    /// The points on tracks at which an element is located.
    pub fn spots(&self, element: &Element) -> Result<Vec<SpotLocation>> {
        let mut spots = Vec::new();
        for location in element.children.iter().filter(|child| child.is("spotLocation")) {
            if let Some(track) = self.track_at(location, "netElementRef")
                && let Some(position) = self.position(track, location, &SPOT)?
            {
                spots.push(SpotLocation {
                    track,
                    position,
                    directions: directions(location, Direction::Increasing),
                });
            }
        }
        Ok(spots)
    }

    /// The ranges of tracks over which an element is located. A range without a begin or an end runs to the track's.
    pub fn ranges(&self, element: &Element) -> Result<Vec<RangeLocation>> {
        let mut ranges = Vec::new();
        for location in element.all("linearLocation") {
            for part in location.all("associatedNetElement") {
                let Some(track) = self.track_at(part, "netElementRef") else {
                    continue;
                };
                let whole = self.topology.tracks[track].span;
                let begin = self.position(track, part, &RANGE_BEGIN)?.unwrap_or(whole.low);
                let end = self.position(track, part, &RANGE_END)?.unwrap_or(whole.high);
                let orientation = if part.has("keepsOrientation", "false") || part.has("keepsOrientation", "0") {
                    Direction::Decreasing
                } else {
                    Direction::Increasing
                };
                ranges.push(RangeLocation {
                    track,
                    span: Span::between(begin, end),
                    directions: directions(location, orientation),
                    orientation,
                });
            }
        }
        Ok(ranges)
    }

    /// Puts a place on each track that has this mileage in this positioning system. Returns whether there is any.
    pub fn place_by_mileage(&mut self, place: usize, mileage: f64, system: Option<&str>) -> bool {
        let mut is_placed = false;
        for (track, &track_system) in self.topology.tracks.iter_mut().zip(&self.systems) {
            if track_system == system
                && let Some(position) = track.position_of_mileage(mileage)
            {
                track.places.push(PlacePosition { place, position });
                is_placed = true;
            }
        }
        is_placed
    }
}

/// The id of the positioning system that a `<linearCoordinate>` is in.
pub(super) fn system_of(coordinate: &Element) -> Option<&str> {
    coordinate.get("positioningSystemRef")
}

/// The units of a positioning system are free text, such as `km` or `Kilometres`.
fn metres_per_unit(system: &Element) -> f64 {
    match system.get("units") {
        Some(units) if units.to_lowercase().starts_with('k') => 1e3,
        _ => 1.0,
    }
}

/// The directions along a track in which a location applies, if it runs along the track with this `orientation`.
fn directions(location: &Element, orientation: Direction) -> Vec<Direction> {
    if location.has("applicationDirection", "normal") {
        vec![orientation]
    } else if location.has("applicationDirection", "reverse") {
        vec![orientation.opposite()]
    } else {
        vec![orientation, orientation.opposite()]
    }
}
