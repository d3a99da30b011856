//! The track that a closure, a temporary restriction or a feeding section covers.

use super::names::Roster;
use super::ruler::Ruler;
use super::{only_in_corridors, only_in_networks};
use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::model::{Extent, Link, LinkId, LinkSpan, Network, SAME_PLACE, Scenario, Span, limits};

/// The keys that name track in a network. `line` goes with `from_km` and `to_km`.
pub(super) const LINK_KEYS: [&str; 5] = ["links", "link", "from_m", "to_m", "line"];

pub(super) fn read_extent(row: &Table<'_>, scenario: &Scenario, roster: &Roster) -> Result<Extent> {
    if scenario.corridor().is_some() {
        only_in_networks(row, &LINK_KEYS)?;
        return Ruler::Chainage.span(row).map(Extent::Chainage);
    }
    read_parts(row, &scenario.network, roster).map(Extent::Links)
}

/// The parts of links that a row names, in ascending order of link.
pub(super) fn read_parts(row: &Table<'_>, network: &Network, roster: &Roster) -> Result<Vec<LinkSpan>> {
    let mut ways_to_name = ["links", "link", "line"].into_iter().filter_map(|key| row.get(key));
    let Some(field) = ways_to_name.next() else {
        return Err(row
            .field
            .error("needs `links`, or a `link`, or a `line` with `from_km` and `to_km`"));
    };
    if let Some(second) = ways_to_name.next() {
        return Err(second.error(format!("cannot stand beside `{}`. Keep one", field.key)));
    }
    if field.key != "link"
        && let Some(offset) = row.first_of(&["from_m", "to_m"])
    {
        return Err(offset.error("needs the `link` along which it counts"));
    }
    if field.key != "line" {
        only_in_corridors(row, &["from_km", "to_km"], "Give `from_m` and `to_m` on a `link`")?;
    }
    let mut parts = match field.key {
        "link" => vec![read_part(row, network, roster)?],
        "line" => on_line(network, roster.line(field)?, Ruler::Chainage.span(row)?),
        _ => field
            .list(limits::LINKS)?
            .map(|item| read_item(item, network, roster))
            .collect::<Result<_>>()?,
    };
    parts.sort_by_key(|part| part.link);
    if parts.is_empty() {
        return Err(field.error("covers no track"));
    } else if let Some([twice, _]) = parts.array_windows().find(|[one, next]| one.link == next.link) {
        return Err(field.error(format!("has {} twice", network.link(twice.link).name)));
    }
    Ok(parts)
}

/// An item of `links` is the id of a link, or a table with a part of one.
fn read_item(item: Field<'_>, network: &Network, roster: &Roster) -> Result<LinkSpan> {
    if item.is_table() {
        return read_part(&item.table(&["link", "from_m", "to_m"])?, network, roster);
    }
    let link = roster.link(item)?;
    Ok(LinkSpan {
        link,
        span: network.link(link).span(),
    })
}

/// A row's `link`, from its start or `from_m`, to its end or `to_m`.
fn read_part(row: &Table<'_>, network: &Network, roster: &Roster) -> Result<LinkSpan> {
    let link = roster.link(row.need("link")?)?;
    let length = network.link(link).length;
    let place = |key: &str| row.read(key, |field| Ruler::Link { length }.place(field));
    let span = Span {
        low: place("from_m")?.unwrap_or(0.0),
        high: place("to_m")?.unwrap_or(length),
    };
    match row.first_of(&["to_m", "from_m"]) {
        Some(field) if span.length() <= 0.0 => {
            Err(field.error("leaves nothing of the link: `to_m` must be above `from_m`"))
        }
        _ => Ok(LinkSpan { link, span }),
    }
}

/// The offset on a link at a chainage of one of the `lines`, if the link lies on that line. It may be beyond the link.
pub(super) fn offset_at_chainage(link: &Link, line: usize, chainage: f64) -> Option<f64> {
    let [start, end] = link.on_lines.iter().find(|stretch| stretch.line == line)?.chainage;
    Some(link.length * (chainage - start) / (end - start))
}

fn on_line(network: &Network, line: usize, chainage: Span) -> Vec<LinkSpan> {
    let part = |id: LinkId| {
        let link = network.link(id);
        let offset = |chainage: f64| Some(offset_at_chainage(link, line, chainage)?.clamp(0.0, link.length));
        let span = Span::between(offset(chainage.low)?, offset(chainage.high)?);
        (span.length() > SAME_PLACE).then_some(LinkSpan { link: id, span })
    };
    network.link_ids().filter_map(part).collect()
}
