//! The `lines` shorthand: several corridors that are joined at the stations which they share.

use std::collections::HashMap;

use super::names::Names;
use super::{Sources, line, read_corridor, stations};
use crate::error::Result;
use crate::formats::document::{Node, Value};
use crate::formats::fields::{Field, same_key};
use crate::model::{Corridor, NamedLine, Span, Station, StationId, limits};

/// By how many metres two lines may disagree on the limits of a station.
const SAME_LIMIT: f64 = 1.0;

pub(super) fn read_lines(list: Field<'_>, sources: &mut Sources) -> Result<Vec<NamedLine>> {
    let mut ids = Names::empty("line");
    let mut first_descriptions: HashMap<String, Station> = HashMap::new();
    let mut lines = Vec::new();
    for entry in list.list(limits::LINES)? {
        entry.table(&[&["id", "stations"][..], &line::KEYS].concat())?;
        let id = entry.need("id")?.name()?;
        if !ids.add(&id) {
            return Err(entry.need("id")?.error("is also the id of an earlier line"));
        }
        if let Some(list) = entry.member("stations").filter(Field::is_list) {
            list.rows(&[&stations::KEYS[..], &["reversed"]].concat(), limits::STATIONS)?;
        }
        let mut corridor = read_corridor(&mut as_corridor(entry)?, sources)?;
        let reversed_at = reversed_stations(entry, &corridor, &first_descriptions)?;
        for (index, station) in corridor.stations.iter_mut().enumerate() {
            let first = first_descriptions
                .entry(station.id.clone())
                .or_insert_with(|| station.clone());
            if first != station || reversed_at.contains(&StationId(index)) {
                *station = as_first_described(station, first, reversed_at.contains(&StationId(index)))
                    .map_err(|fault| entry.renamed(&format!("the line {id}")).error(fault))?;
            }
        }
        if let Some([before, station]) = corridor
            .stations
            .array_windows()
            .find(|[a, b]| a.area.high > b.area.low)
        {
            let fault = format!("has {} and {} overlap: stations must lie apart", before.id, station.id);
            return Err(entry.renamed(&format!("the line {id}")).error(fault));
        }
        lines.push(NamedLine {
            id,
            corridor,
            reversed_at,
        });
        if first_descriptions.len() > limits::STATIONS {
            return Err(list.error(format!("have more stations than the limit of {}", limits::STATIONS)));
        }
    }
    if lines.is_empty() {
        return Err(list.error("needs at least one line"));
    }
    Ok(lines)
}

/// An entry of `lines` as a document of format 1: its `stations`, and its other tables under `line`.
fn as_corridor(entry: Field<'_>) -> Result<Node> {
    let mut document = entry.node.with(Value::Table(Vec::new()));
    let mut line = document.clone();
    for member in entry.members()? {
        let mut node = member.node.clone();
        if same_key(member.key, "stations") {
            for station in node.items_mut() {
                if let Value::Table(members) = &mut station.value {
                    members.retain(|member| !same_key(&member.key, "reversed"));
                }
            }
            document.put("stations", node);
        } else if !same_key(member.key, "id") {
            line.put(member.key, node);
        }
    }
    document.put("line", line);
    Ok(document)
}

/// The stations that a line's entry marks as `reversed`, in ascending order.
fn reversed_stations(
    entry: Field<'_>,
    corridor: &Corridor,
    earlier: &HashMap<String, Station>,
) -> Result<Vec<StationId>> {
    let mut reversed = Vec::new();
    for node in entry.member("stations").map_or(&[][..], |list| list.node.items()) {
        let row = Field::row(node);
        let Some(flag) = row.member("reversed") else { continue };
        let id = row.need("id")?.name()?;
        if !earlier.contains_key(&id) {
            return Err(flag.error(format!(
                "compares this line with an earlier one through {id}, and there is none"
            )));
        } else if flag.flag()? {
            reversed.extend(
                corridor
                    .stations
                    .iter()
                    .position(|station| station.id == id)
                    .map(StationId),
            );
        }
    }
    reversed.sort_unstable();
    Ok(reversed)
}

/// A shared station at its km on a later line. That line may leave out its limits and tracks, but not contradict them.
fn as_first_described(station: &Station, first: &Station, is_reversed: bool) -> std::result::Result<Station, String> {
    let sign = if is_reversed { -1.0 } else { 1.0 };
    let here = |chainage: f64| station.position + sign * (chainage - first.position);
    let area = Span::between(here(first.area.low), here(first.area.high));
    let has_same_limits = (area.low - station.area.low)
        .abs()
        .max((area.high - station.area.high).abs())
        <= SAME_LIMIT;
    if station.is_halt() || has_same_limits && station.tracks == first.tracks {
        return Ok(Station {
            position: station.position,
            area,
            ..first.clone()
        });
    }
    Err(format!(
        "gives {} other tracks or limits than the first line that has it. Describe it there, and give only its `km` here",
        station.id
    ))
}
