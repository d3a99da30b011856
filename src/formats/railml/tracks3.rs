//! The infrastructure of railML 3.

use std::collections::{HashMap, HashSet};

use super::network::{Edge, Heading, Kind, Link, Network, SpeedChange};
use super::{METRES, Points, curvature, slope};
use crate::error::Result;
use crate::formats::xml::Element;
use crate::model::{Direction, KMH, Notes, Span, some_of};

struct Reader<'a> {
    network: Network,
    indices: HashMap<&'a str, usize>,
    /// For each edge, the positioning system of its mileage.
    systems: Vec<Option<&'a str>>,
    /// Metres per unit, by positioning system.
    units: HashMap<&'a str, f64>,
    /// What lies on no net element that has a length.
    unplaced: Vec<&'a str>,
}

/// A range on an edge, with the directions along the edge in which it applies and that in which its location runs.
struct Range {
    edge: usize,
    span: Span,
    directions: Vec<Direction>,
    orientation: Direction,
}

fn applies(location: &Element, orientation: Direction) -> Vec<Direction> {
    let both = [("reverse", orientation), ("normal", orientation.opposite())];
    both.into_iter()
        .filter(|own| !location.has("applicationDirection", own.0))
        .map(|own| own.1)
        .collect()
}

impl<'a> Reader<'a> {
    fn measure(&self, coordinate: Option<&Element>) -> Result<Option<f64>> {
        let unit = |own: &Element| {
            own.get("positioningSystemRef")
                .and_then(|id| self.units.get(id).copied())
                .unwrap_or(1.0)
        };
        coordinate
            .map(|own| Ok(own.need_number("measure", METRES)? * unit(own)))
            .transpose()
    }

    fn add_element(&mut self, element: &'a Element) -> Result<()> {
        let mut mileage = [None; 2];
        for own in element
            .first("associatedPositioningSystem")
            .map(|own| own.all("intrinsicCoordinate"))
            .unwrap_or_default()
        {
            let share = own.need_number("intrinsicCoord", 0.0..=1.0)?;
            if share.fract() == 0.0 {
                mileage[share as usize] = self.measure(own.first("linearCoordinate"))?;
            }
        }
        let mileage: Option<[f64; 2]> = mileage[0].zip(mileage[1]).map(Into::into);
        let length = element
            .number("length", 0.0..=*METRES.end())?
            .or(mileage.map(|own| (own[1] - own[0]).abs()));
        // One that is made of others is the same track again, in less detail.
        if let Some(length) = length.filter(|_| element.first("elementPart").is_none()) {
            self.systems.push(
                element
                    .first("linearCoordinate")
                    .and_then(|own| own.get("positioningSystemRef")),
            );
            self.indices.insert(element.need("id")?, self.network.edges.len());
            self.network.edges.push(Edge {
                id: element.need("id")?.to_owned(),
                ends: [0.0, length],
                mileage,
                ..Edge::default()
            });
        }
        Ok(())
    }

    fn add_relation(&mut self, relation: &Element) -> Result<()> {
        let leaving = |element: &str, position: &str| {
            let Some(&edge) = relation
                .first(element)
                .and_then(|own| self.indices.get(own.get("ref")?))
            else {
                return Ok(None);
            };
            let side = relation.need_number(position, 0.0..=1.0)? as usize;
            Ok(Some(Heading {
                edge,
                at: self.network.edges[edge].ends[side],
                direction: Direction::BOTH[1 - side],
            }))
        };
        let Some((a, b)) = leaving("elementA", "positionOnA")?.zip(leaving("elementB", "positionOnB")?) else {
            return Ok(());
        };
        for (from, to, _) in [(a, b, "AB"), (b, a, "BA")]
            .into_iter()
            .filter(|own| relation.has("navigability", own.2) || relation.has("navigability", "Both"))
        {
            self.network.edges[from.edge].links.push(Link {
                from,
                to: to.reversed(),
                penalty: 0.0,
                speed: None,
            });
        }
        Ok(())
    }

    /// A position on an edge: in metres, as a share, or by the mileage.
    fn position(&self, edge: usize, element: &Element, [metres, share, coordinate]: [&str; 3]) -> Result<Option<f64>> {
        let edge = &self.network.edges[edge];
        let by_share = element.number(share, 0.0..=1.0)?.map(|share| share * edge.ends[1]);
        let by_mileage = self
            .measure(element.first(coordinate))?
            .and_then(|mileage| edge.at_mileage(mileage));
        Ok(element
            .number(metres, METRES)?
            .or(by_share)
            .or(by_mileage)
            .map(|at| at.clamp(0.0, edge.ends[1])))
    }

    fn spots(&self, element: &Element) -> Result<Vec<(usize, f64, Vec<Direction>)>> {
        let mut spots = Vec::new();
        for spot in element.children.iter().filter(|own| own.is("spotLocation")) {
            let Some(&edge) = spot.get("netElementRef").and_then(|id| self.indices.get(id)) else {
                continue;
            };
            let at = self.position(edge, spot, ["pos", "intrinsicCoord", "linearCoordinate"])?;
            spots.extend(at.map(|at| (edge, at, applies(spot, Direction::Increasing))));
        }
        Ok(spots)
    }

    fn ranges(&mut self, element: &'a Element) -> Result<Vec<Range>> {
        let mut ranges = Vec::new();
        for location in element.all("linearLocation") {
            for part in location.all("associatedNetElement") {
                let Some(&edge) = part.get("netElementRef").and_then(|id| self.indices.get(id)) else {
                    continue;
                };
                let begin = self
                    .position(edge, part, ["posBegin", "intrinsicCoordBegin", "linearCoordinateBegin"])?
                    .unwrap_or(0.0);
                let end = self
                    .position(edge, part, ["posEnd", "intrinsicCoordEnd", "linearCoordinateEnd"])?
                    .unwrap_or(self.network.edges[edge].ends[1]);
                let orientation = if part.has("keepsOrientation", "false") || part.has("keepsOrientation", "0") {
                    Direction::Decreasing
                } else {
                    Direction::Increasing
                };
                ranges.push(Range {
                    edge,
                    span: Span::between(begin, end),
                    directions: applies(location, orientation),
                    orientation,
                });
            }
        }
        self.unplaced
            .extend(ranges.is_empty().then(|| element.get("id").unwrap_or(&element.name)));
        Ok(ranges)
    }

    fn add_speeds(&mut self, root: &'a Element) -> Result<()> {
        let profiles: HashMap<&str, &Element> = root
            .all("speedProfile")
            .into_iter()
            .filter_map(|own| Some((own.get("id")?, own)))
            .collect();
        for (number, section) in root.all("speedSection").into_iter().enumerate() {
            let ids: Vec<&str> = section
                .all("validForSpeedProfile")
                .into_iter()
                .filter_map(|own| own.get("ref"))
                .collect();
            let lowers = ids
                .iter()
                .filter_map(|id| profiles.get(id))
                .any(|own| own.has("influence", "decreasing"));
            let kind = if lowers || section.has("isTemporary", "true") {
                Kind::Restriction
            } else {
                Kind::Profile
            };
            let speed = section.need_number("maxSpeed", 1.0..=1000.0)?.min(650.0) * KMH;
            for range in self.ranges(section)? {
                for &direction in &range.directions {
                    let (key, profiles) = (number.to_string(), ids.iter().map(|id| (*id).to_owned()).collect());
                    let (at, end) = (range.span.entry(direction), range.span.exit(direction));
                    let start = SpeedChange {
                        at,
                        direction,
                        key,
                        profiles,
                        speed,
                        kind,
                    };
                    let end = SpeedChange {
                        at: end,
                        speed: f64::INFINITY,
                        ..start.clone()
                    };
                    self.network.edges[range.edge].speeds.extend([start, end]);
                }
            }
        }
        Ok(())
    }

    /// A value over ranges, which is zero outside them.
    fn add_shape(
        &mut self,
        values: Vec<(&'a Element, f64)>,
        list: fn(&mut Edge) -> &mut Vec<(f64, f64)>,
    ) -> Result<()> {
        let (mut starts, mut edges) = (Vec::new(), HashSet::new());
        for (element, value) in values {
            for range in self
                .ranges(element)?
                .into_iter()
                .filter(|range| range.span.length() > 0.0)
            {
                let own = list(&mut self.network.edges[range.edge]);
                own.extend(
                    edges
                        .insert(range.edge)
                        .then_some((0.0, 0.0))
                        .into_iter()
                        .chain([(range.span.high, 0.0)]),
                );
                starts.push((range.edge, range.span.low, value * range.orientation.sign()));
            }
        }
        // Where one range ends and another starts, the later entry holds.
        starts
            .into_iter()
            .for_each(|(edge, at, value)| list(&mut self.network.edges[edge]).push((at, value)));
        Ok(())
    }

    fn add_points(&mut self, root: &'a Element, points: &mut Points) -> Result<()> {
        for point in root.all("operationalPoint") {
            let (place, spots) = (points.index(point.need("id")?, None), self.spots(point)?);
            spots
                .iter()
                .for_each(|spot| self.network.edges[spot.0].places.push((spot.1, place)));
            // One on a coarser level of the network is on each edge that has its mileage.
            let (coordinate, mut is_placed) = (point.first("linearCoordinate"), !spots.is_empty());
            if let Some(mileage) = self.measure(coordinate)?.filter(|_| !is_placed) {
                let system = coordinate.and_then(|own| own.get("positioningSystemRef"));
                for (edge, _) in self
                    .network
                    .edges
                    .iter_mut()
                    .zip(&self.systems)
                    .filter(|own| *own.1 == system)
                {
                    let at = edge.at_mileage(mileage);
                    is_placed |= at.is_some();
                    edge.places.extend(at.map(|at| (at, place)));
                }
            }
            self.unplaced.extend((!is_placed).then_some(point.need("id")?));
        }
        for signal in root.all("signalIS").into_iter().filter(|own| {
            own.first("isTrainMovementSignal").is_some_and(|kind| {
                ["distant", "shunting", "repeater"]
                    .iter()
                    .all(|other| !kind.has("type", other))
            })
        }) {
            for (edge, at, directions) in self.spots(signal)? {
                self.network.edges[edge]
                    .signals
                    .extend(directions.into_iter().map(|direction| (at, direction)));
            }
        }
        for end in [root.all("bufferStop"), root.all("border")].concat() {
            for (edge, at, _) in self.spots(end)? {
                let direction = Direction::from_to(at, self.network.edges[edge].ends[1] / 2.0);
                self.network
                    .ends
                    .push((end.need("id")?.to_owned(), Heading { edge, at, direction }));
            }
        }
        Ok(())
    }
}

pub(super) fn read(root: &Element, points: &mut Points, notes: &mut Notes) -> Result<Network> {
    let unit = |own: &Element| {
        if own
            .get("units")
            .is_some_and(|unit| unit.to_lowercase().starts_with('k'))
        {
            1e3
        } else {
            1.0
        }
    };
    let units = root
        .all("linearPositioningSystem")
        .into_iter()
        .filter_map(|own| Some((own.get("id")?, unit(own))))
        .collect();
    let mut reader = Reader {
        network: Network::default(),
        indices: HashMap::new(),
        systems: Vec::new(),
        units,
        unplaced: Vec::new(),
    };
    root.all("netElement")
        .into_iter()
        .try_for_each(|own| reader.add_element(own))?;
    root.all("netRelation")
        .into_iter()
        .try_for_each(|own| reader.add_relation(own))?;
    reader.add_speeds(root)?;
    let gradients = root
        .all("gradientCurve")
        .into_iter()
        .filter(|own| own.get("gradient").is_some());
    reader.add_shape(
        gradients
            .map(|own| Ok((own, slope(own, "gradient")?)))
            .collect::<Result<_>>()?,
        |edge| &mut edge.gradients,
    )?;
    let curves = root
        .all("horizontalCurve")
        .into_iter()
        .filter(|own| own.get("radius").is_some());
    reader.add_shape(
        curves.map(|own| Ok((own, curvature(own)?))).collect::<Result<_>>()?,
        |edge| &mut edge.curvatures,
    )?;
    reader.add_points(root, points)?;
    for tunnel in root
        .all("overCrossing")
        .into_iter()
        .filter(|own| own.has("constructionType", "tunnel"))
    {
        reader
            .ranges(tunnel)?
            .into_iter()
            .for_each(|range| reader.network.edges[range.edge].tunnels.push((range.span, None)));
    }
    for track in root
        .all("track")
        .into_iter()
        .filter(|own| own.get("type").is_some() && !own.has("type", "mainTrack"))
    {
        reader
            .ranges(track)?
            .into_iter()
            .for_each(|range| reader.network.edges[range.edge].is_side_track = true);
    }
    if !reader.unplaced.is_empty() {
        notes.warnings.push(format!(
            "These lie on no net element with a length, and are left out: {}",
            some_of(&reader.unplaced)
        ));
    }
    reader.network.edges.iter_mut().for_each(Edge::sort);
    Ok(reader.network)
}
