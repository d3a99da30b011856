//! Writes what lies along a corridor's chainage: the line, the stations and the feeding sections.

use super::pairs::Pairs;
use crate::formats::fields::tidy;
use crate::model::{
    Corridor, Curve, Direction, FeedingSection, KMH, KWH, Line, NamedLine, Network, Restriction, Signal, Station,
    StationId, Steps, Storage, Track, Tunnel,
};
use std::collections::HashSet;

pub(super) fn corridor(corridor: &Corridor) -> String {
    let stations = corridor.stations.iter().map(|each| station(each).under("[[stations]]"));
    line(Pairs::new(), &corridor.line).under("[line]") + &stations.collect::<String>()
}

/// A station is described on the first line that has it.
pub(super) fn lines(lines: &[NamedLine]) -> String {
    let mut described = HashSet::new();
    let mut text = String::new();
    for named in lines {
        let stations = named.corridor.stations.iter().enumerate().map(|(index, each)| {
            if described.insert(&each.id) {
                return station(each);
            }
            let table = Pairs::new().text("id", each.id.as_str()).km("km", each.position);
            table.flag("reversed", named.reversed_at.contains(&StationId(index)))
        });
        let table = Pairs::new().text("id", named.id.as_str()).rows("stations", stations);
        text += &line(table, &named.corridor.line).under("[[lines]]");
    }
    text
}

/// Adds a line's keys to a table. What the line shares with the default one is left out.
fn line(table: Pairs, line: &Line) -> Pairs {
    let default = Line::default();
    let limits = step_rows(&line.speed_limits, &default.speed_limits, |row, speed| {
        row.number("kmh", speed / KMH)
    });
    let gradients = step_rows(&line.gradients, &default.gradients, |row, slope| {
        row.number("permille", slope * 1e3)
    });
    let curves = step_rows(&line.curves, &default.curves, with_radii);
    let tracks = step_rows(&line.tracks, &default.tracks, |row, count| {
        row.number("count", f64::from(count))
    });
    let neutral_sections = line.neutral_sections.iter().map(|&span| Pairs::new().span(span));
    let mut table = table
        .rows("speed_limits", limits)
        .rows("gradients", gradients)
        .rows("curves", curves)
        .rows("tracks", tracks)
        .rows("tunnels", line.tunnels.iter().map(tunnel))
        .rows("neutral_sections", neutral_sections)
        .rows("restrictions", line.restrictions.iter().map(restriction))
        .flag("average_gradient", line.averages_gradient);
    for (direction, signals) in Direction::BOTH.into_iter().zip(&line.signals) {
        table = table.list(&format!("signals_km.{}", direction.name()), signals.iter().map(signal));
    }
    table
}

/// A row with a `from_km` for each step, or none if the steps are the `default`.
fn step_rows<T: Copy + PartialEq>(
    steps: &Steps<T>,
    default: &Steps<T>,
    with_value: impl Fn(Pairs, T) -> Pairs,
) -> impl Iterator<Item = Pairs> {
    let rows = if steps == default { &[] } else { steps.rows() };
    rows.iter()
        .map(move |row| with_value(Pairs::new().km("from_km", row.from), row.value))
}

pub(super) fn with_radii(row: Pairs, curve: Curve) -> Pairs {
    let radius = |curvature: f64| if curvature == 0.0 { 0.0 } else { 1.0 / curvature };
    row.number("radius_m", radius(curve.start))
        .unless("end_radius_m", radius(curve.end), radius(curve.start))
}

fn signal(signal: &Signal) -> String {
    match signal.aspects {
        Some(aspects) => Pairs::new()
            .km("km", signal.offset)
            .number("aspects", aspects as f64)
            .inline(),
        None => tidy(signal.offset / 1e3).to_string(),
    }
}

fn tunnel(tunnel: &Tunnel) -> Pairs {
    Pairs::new()
        .span(tunnel.span)
        .number("cross_section_m2", tunnel.cross_section)
}

fn restriction(restriction: &Restriction) -> Pairs {
    Pairs::new()
        .span(restriction.span)
        .number("kmh", restriction.speed / KMH)
        .text("direction", restriction.direction.map(Direction::name))
}

fn station(station: &Station) -> Pairs {
    let mut table = Pairs::new().text("id", station.id.as_str());
    if station.name != station.id {
        table = table.text("name", station.name.as_str());
    }
    table = table.km("km", station.position);
    if station.is_halt() {
        return table;
    }
    table = table.span(station.area);
    if are_only_numbered(&station.tracks) {
        table.number("tracks", station.tracks.len() as f64)
    } else {
        table.rows("tracks", station.tracks.iter().map(track))
    }
}

/// Whether a count says all that there is to say of the tracks.
fn are_only_numbered(tracks: &[Track]) -> bool {
    tracks
        .iter()
        .enumerate()
        .all(|(index, track)| *track == Track::plain((index + 1).to_string()))
}

fn track(track: &Track) -> Pairs {
    Pairs::new()
        .text("id", track.id.as_str())
        .number("speed_limit_kmh", track.speed_limit / KMH)
        .number("length_m", track.length)
}

pub(super) fn feeding_section(section: &FeedingSection, network: &Network) -> Pairs {
    Pairs::new()
        .text("id", section.id.as_str())
        .extent(&section.extent, network)
        .number("transfer_loss", section.loss)
        .table("storage", section.storage.map(storage))
}

pub(super) fn storage(storage: Storage) -> Pairs {
    Pairs::new()
        .number("capacity_kwh", storage.capacity / KWH)
        .number("power_kw", storage.power / 1e3)
        .number("efficiency", storage.efficiency)
}
