//! The infrastructure of railML 2.

use std::collections::HashMap;

use super::network::{DIVERGING, Edge, Heading, Kind, Link, Network, SpeedChange};
use super::{METRES, Points, curvature, slope};
use crate::error::Result;
use crate::formats::xml::Element;
use crate::model::{Direction, KMH, Notes, Span, some_of};

/// What OpenTrack writes as `vMax` when the true limit is behind `profileRef`.
const DUMMY_KMH: f64 = 200.0;

struct Profiles<'a> {
    by_id: HashMap<&'a str, &'a Element>,
    is_from_opentrack: bool,
    /// The speed changes that refer to a profile that is not there, and whether `vMax` stands in for it.
    dangling: Vec<(&'a Element, bool)>,
}

fn directions(element: &Element) -> Vec<Direction> {
    let both = [("down", Direction::Increasing), ("up", Direction::Decreasing)];
    both.into_iter()
        .filter(|own| !element.has("dir", own.0))
        .map(|own| own.1)
        .collect()
}

/// Infinite for the end of a limit, which before railML 2.3 is written 999.9.
fn speed(element: &Element) -> Result<f64> {
    let kmh = if element.has("vMax", "end") {
        999.0
    } else {
        element.need_number("vMax", 1.0..=9999.0)?
    };
    Ok(if kmh >= 999.0 {
        f64::INFINITY
    } else {
        kmh.min(650.0) * KMH
    })
}

impl<'a> Profiles<'a> {
    /// The limits of an attribute group, by train category.
    fn of_group(group: &Element, at: f64, direction: Direction) -> Result<Vec<SpeedChange>> {
        let change = |(index, own): (usize, &Element)| {
            let category = own
                .get("trainCategory")
                .or(own.get("etcsTrainCategory"))
                .or(own.get("profileRef"));
            let profiles = category.map(str::to_owned).into_iter().collect();
            Ok(SpeedChange {
                at,
                direction,
                key: category.unwrap_or("").into(),
                profiles,
                speed: speed(own)?,
                kind: if index == 0 { Kind::Whole } else { Kind::WithWhole },
            })
        };
        group.all("speed").into_iter().enumerate().map(change).collect()
    }

    fn changes(&mut self, element: &'a Element) -> Result<Vec<SpeedChange>> {
        let (at, reference) = (element.need_number("pos", METRES)?, element.get("profileRef"));
        let profile = reference.and_then(|id| self.by_id.get(id).copied());
        let category = element.get("trainCategory").or(element.get("etcsTrainCategory"));
        let mut own = SpeedChange {
            at,
            direction: Direction::Increasing,
            key: category.unwrap_or("").into(),
            profiles: Vec::new(),
            speed: f64::NAN,
            kind: if category.is_some() { Kind::Profile } else { Kind::Whole },
        };
        match profile {
            Some(group) if group.first("speed").is_some() => {
                let groups: Result<Vec<_>> = directions(element)
                    .into_iter()
                    .map(|way| Self::of_group(group, at, way))
                    .collect();
                return Ok(groups?.concat());
            }
            Some(profile) if profile.is("speedProfile") => {
                own.key = profile.need("id")?.to_owned();
                own.profiles = [profile.get("name"), reference]
                    .into_iter()
                    .flatten()
                    .map(str::to_owned)
                    .collect();
                own.kind = if profile.has("influence", "decreasing") {
                    Kind::Restriction
                } else {
                    Kind::Profile
                };
                own.speed = speed(element)?;
            }
            _ if reference.is_some() => {
                let is_trusted = !self.is_from_opentrack && speed(element)? != DUMMY_KMH * KMH;
                self.dangling.push((element, is_trusted));
                own.speed = if is_trusted { speed(element)? } else { f64::NAN };
            }
            _ => own.speed = speed(element)?,
        }
        own.profiles.extend(category.map(str::to_owned));
        Ok(directions(element)
            .into_iter()
            .map(|direction| SpeedChange {
                direction,
                ..own.clone()
            })
            .collect())
    }

    fn note(&self, notes: &mut Notes) {
        let Some((first, _)) = self.dangling.first() else {
            return;
        };
        let mut ids: Vec<&str> = self.dangling.iter().filter_map(|own| own.0.get("profileRef")).collect();
        ids.sort_unstable();
        ids.dedup();
        let effect = match self.dangling.iter().all(|own| own.1) {
            true => "Their vMax is used",
            false => "Their vMax is not used: OpenTrack writes a dummy of 200 there, and the true limit in the profile",
        };
        let (place, count) = (first.place(), self.dangling.len());
        notes.warnings.push(format!(
            "{place}: {count} speed changes have a profileRef that leads to no limit in the file ({}). {effect}",
            some_of(&ids)
        ));
    }
}

fn edge<'a>(track: &'a Element, points: &mut Points, profiles: &mut Profiles<'a>) -> Result<Edge> {
    let end = |name: &str| track.first(name).ok_or_else(|| track.error(format!("lacks <{name}>")));
    let (begin, end) = (end("trackBegin")?, end("trackEnd")?);
    let low = begin.number("pos", METRES)?.unwrap_or(0.0);
    let mut edge = Edge {
        id: track.need("id")?.to_owned(),
        name: track.get("name").unwrap_or("").to_owned(),
        ends: [low, end.need_number("pos", low..=*METRES.end())?],
        mileage: begin
            .number("absPos", METRES)?
            .zip(end.number("absPos", METRES)?)
            .map(Into::into),
        is_side_track: track
            .get("type")
            .is_some_and(|kind| !kind.eq_ignore_ascii_case("mainTrack")),
        ..Edge::default()
    };
    let groups = track
        .all("infraAttrGroupRef")
        .into_iter()
        .filter_map(|own| profiles.by_id.get(own.get("ref")?));
    for group in groups {
        for (at, direction) in edge.ends.into_iter().zip(Direction::BOTH) {
            edge.speeds.extend(Profiles::of_group(group, at, direction)?);
        }
    }
    for change in track.all("speedChange") {
        edge.speeds.extend(profiles.changes(change)?);
    }
    let at = |element: &Element| element.need_number("pos", METRES);
    edge.gradients = track
        .all("gradientChange")
        .into_iter()
        .map(|own| Ok((at(own)?, slope(own, "slope")?)))
        .collect::<Result<_>>()?;
    edge.curvatures = track
        .all("radiusChange")
        .into_iter()
        .map(|own| Ok((at(own)?, curvature(own)?)))
        .collect::<Result<_>>()?;
    let is_main = |own: &&Element| {
        own.has("type", "main")
            || own.has("type", "combined")
            || own.get("type").is_none() && own.get("function").is_some()
    };
    for signal in track.all("signal").into_iter().filter(is_main) {
        let at = at(signal)?;
        edge.signals
            .extend(directions(signal).into_iter().map(|direction| (at, direction)));
    }
    for tunnel in track.all("tunnel") {
        let length =
            tunnel.number("length", 0.0..=1e6)?.unwrap_or(0.0) * if tunnel.has("dir", "down") { -1.0 } else { 1.0 };
        let area = tunnel.number("crossSection", 0.0..=1000.0)?.filter(|area| *area >= 1.0);
        edge.tunnels
            .push((Span::between(at(tunnel)?, at(tunnel)? + length), area));
    }
    for section in track.all("crossSection") {
        let Some(id) = section.get("ocpRef") else { continue };
        edge.places.push((at(section)?, points.index(id, section.get("name"))));
    }
    edge.sort();
    Ok(edge)
}

/// Each connection of a track, facing the way in which a train leaves by it, and whether it is a switch's.
fn ports<'a>(track: &'a Element, index: usize, edge: &Edge) -> Result<Vec<(&'a Element, Heading, bool)>> {
    let mut ports = Vec::new();
    for (name, at, direction) in [
        ("trackBegin", edge.ends[0], Direction::Decreasing),
        ("trackEnd", edge.ends[1], Direction::Increasing),
    ] {
        ports.extend(track.first(name).and_then(|own| own.first("connection")).map(|own| {
            (
                own,
                Heading {
                    edge: index,
                    at,
                    direction,
                },
                false,
            )
        }));
    }
    for switch in [track.all("switch"), track.all("crossing")].concat() {
        let at = switch.need_number("pos", edge.ends[0]..=edge.ends[1])?;
        for own in switch.all("connection") {
            let direction = if own.has("orientation", "incoming") {
                Direction::Decreasing
            } else {
                Direction::Increasing
            };
            ports.push((
                own,
                Heading {
                    edge: index,
                    at,
                    direction,
                },
                true,
            ));
        }
    }
    Ok(ports)
}

pub(super) fn read(root: &Element, points: &mut Points, notes: &mut Notes) -> Result<Network> {
    let groups = [root.all("infraAttributes"), root.all("speedProfile")].concat();
    let mut profiles = Profiles {
        by_id: groups
            .into_iter()
            .filter_map(|own| Some((own.get("id")?, own)))
            .collect(),
        is_from_opentrack: root.all("source").iter().any(|own| own.text.contains("OpenTrack")),
        dangling: Vec::new(),
    };
    let (mut network, mut all) = (Network::default(), Vec::new());
    for (index, track) in root
        .all("tracks")
        .into_iter()
        .flat_map(|own| own.all("track"))
        .enumerate()
    {
        let edge = edge(track, points, &mut profiles)?;
        all.extend(ports(track, index, &edge)?);
        for (side, end) in ["trackBegin", "trackEnd"]
            .into_iter()
            .enumerate()
            .filter_map(|own| Some((own.0, track.first(own.1)?)))
        {
            let heading = Heading {
                edge: index,
                at: edge.ends[side],
                direction: Direction::BOTH[side],
            };
            let id = end
                .first("openEnd")
                .or(end.first("bufferStop"))
                .and_then(|own| own.get("id"));
            network.ends.extend(id.map(|id| (id.to_owned(), heading)));
        }
        network.edges.push(edge);
    }
    let by_id: HashMap<&str, usize> = all
        .iter()
        .enumerate()
        .filter_map(|(index, own)| Some((own.0.get("id")?, index)))
        .collect();
    let mut loose = Vec::new();
    for &(own, from, is_switch) in &all {
        let Some(&(other, to, meets_switch)) = own.get("ref").and_then(|id| by_id.get(id)).map(|&index| &all[index])
        else {
            loose.push(own.get("id").unwrap_or("one without an id"));
            continue;
        };
        let speeds = [
            own.number("maxSpeed", 1.0..=1000.0)?,
            other.number("maxSpeed", 1.0..=1000.0)?,
        ];
        let speed = speeds
            .into_iter()
            .flatten()
            .reduce(f64::min)
            .map(|kmh| kmh.min(650.0) * KMH);
        let diverges =
            (is_switch || meets_switch) && !own.has("course", "straight") && !other.has("course", "straight");
        if !own.has("passable", "false") && !other.has("passable", "false") {
            network.edges[from.edge].links.push(Link {
                from,
                to: to.reversed(),
                penalty: if diverges { DIVERGING } else { 0.0 },
                speed,
            });
        }
    }
    notes.warnings.extend(
        (!loose.is_empty()).then(|| format!("These connections lead to none in the file: {}", some_of(&loose))),
    );
    profiles.note(notes);
    Ok(network)
}
