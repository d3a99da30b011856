//! What only `dispatch` acts on: `delays`, `now`, `positions`, `closures`, `possessions` and `temporary_restrictions`.

use super::Names;
use super::connections::{CallNeed, calling_train};
use super::extent::{LINK_KEYS, read_extent, read_parts};
use super::line::speed;
use super::ruler::Ruler;
use super::{only_in_corridors, only_in_networks};

use super::names::Roster;
use super::trains::read_track_pair;
use crate::error::Result;
use crate::formats::fields::{Field, Table, tidy};
use crate::formats::limits;
use crate::formats::times::DAY;
use crate::model::{
    Closure, Corridor, Delay, Direction, Disruption, MovingWork, Scenario, Site, Span, TemporaryRestriction, Window,
    clock,
};

/// The keys for what happens once, and so cannot be part of a periodic timetable.
const ONE_OFF_KEYS: [&str; 5] = ["now", "positions", "closures", "possessions", "temporary_restrictions"];
/// The keys of a closure that say where on the open line it is.
const OPEN_LINE_KEYS: [&str; 5] = ["from_km", "to_km", "direction", "track_pair", "wrong_line"];
const RESTRICTION_KEYS: [&str; 6] = ["from_km", "to_km", "kmh", "direction", "from", "until"];

/// A closure lasts for its whole window, and a possession for a set duration anywhere within it.
#[derive(Clone, Copy, PartialEq)]
enum ClosureKind {
    Closure,
    Possession,
}

impl ClosureKind {
    fn name(self) -> &'static str {
        match self {
            Self::Closure => "closure",
            Self::Possession => "possession",
        }
    }

    fn rows<'a>(self, top: &Table<'a>) -> Result<Vec<Table<'a>>> {
        let mut keys = [&["id", "station", "track"][..], &OPEN_LINE_KEYS, &["from", "until"]].concat();
        if self == Self::Possession {
            keys.push("duration_s");
        }
        keys.extend(LINK_KEYS);
        keys.extend((self == Self::Possession).then_some("parts"));
        top.rows(&format!("{}s", self.name()), &keys, limits::CLOSURES)
    }
}

/// All but the `positions`, which need the trains' routes.
pub(super) fn read_disruption(top: &Table<'_>, scenario: &Scenario, roster: &Roster) -> Result<Disruption> {
    let delays = read_delays(top, scenario, roster)?;
    if scenario.rules.period.is_some()
        && let Some(field) = top.first_of(&ONE_OFF_KEYS)
    {
        return Err(
            field.error("happens once, so it cannot stand beside `period_s`. Give the trains a `repeat` in its place")
        );
    }
    let mut disruption = Disruption {
        delays,
        now: top.read("now", |field| field.time())?,
        positions: Vec::new(),
        closures: read_closures(top, scenario, roster)?,
        restrictions: Vec::new(),
    };
    for row in top.rows(
        "temporary_restrictions",
        &[&RESTRICTION_KEYS[..], &LINK_KEYS].concat(),
        limits::CLOSURES,
    )? {
        let extent = read_extent(&row, scenario, roster)?;
        if let Some(corridor) = scenario.corridor() {
            span_on_corridor(&row, corridor)?;
        }
        disruption.restrictions.push(TemporaryRestriction {
            extent,
            speed: speed(row.need("kmh")?)?,
            direction: read_direction(&row, scenario)?,
            during: during(&row)?,
            zone: Vec::new(),
        });
    }
    Ok(disruption)
}

/// A row's `direction`: along the chainage if it gives km, and else along its links.
fn read_direction(row: &Table<'_>, scenario: &Scenario) -> Result<Option<Direction>> {
    let is_by_km = scenario.corridor().is_some() || row.get("line").is_some();
    let ruler = if is_by_km {
        Ruler::Chainage
    } else {
        Ruler::Link { length: 0.0 }
    };
    row.read("direction", |field| ruler.direction(field))
}

fn read_delays(top: &Table<'_>, scenario: &Scenario, roster: &Roster) -> Result<Vec<Delay>> {
    let mut delays = Vec::new();
    for row in top.rows("delays", &["train", "station", "seconds"], limits::TRAINS)? {
        delays.push(Delay {
            train: calling_train(&row, "train", CallNeed::Call, scenario, roster)?,
            station: roster.station(row.need("station")?)?,
            seconds: row.need("seconds")?.number(0.0..=DAY)?,
        });
    }
    Ok(delays)
}

/// The closures, and then the possessions.
fn read_closures(top: &Table<'_>, scenario: &Scenario, roster: &Roster) -> Result<Vec<Closure>> {
    let mut ids = Names::empty("closure");
    let mut closures = Vec::new();
    for kind in [ClosureKind::Closure, ClosureKind::Possession] {
        for (index, row) in kind.rows(top)?.iter().enumerate() {
            let id = match row.get("id") {
                Some(field) => field.name()?,
                None => format!("{} {}", kind.name(), index + 1),
            };
            if !ids.add(&id) {
                let field = row.get("id").unwrap_or(row.field);
                return Err(field.error("gives a second closure or possession this id"));
            }
            let during = during(row)?;
            if let Some(parts) = row.get("parts") {
                let parts = read_moving_work(row, parts, &id, scenario, roster)?;
                if let Some(twin) = parts.iter().find(|part| !ids.add(&part.id)) {
                    return Err(row.field.error(format!("has a part whose id, {}, is taken", twin.id)));
                }
                closures.extend(parts);
                if closures.len() > 2 * limits::CLOSURES {
                    return Err(row.field.error(format!(
                        "go past the limit of {} closures and parts in all",
                        2 * limits::CLOSURES
                    )));
                }
                continue;
            }
            let duration = match kind {
                ClosureKind::Closure => None,
                ClosureKind::Possession => Some(row.need("duration_s")?.number(1.0..=during.width())?),
            };
            closures.push(Closure::new(id, read_site(row, scenario, roster)?, during, duration));
        }
    }
    Ok(closures)
}

/// A possession for each part of one that moves along the line. The whole work lies within the row's window.
fn read_moving_work(
    row: &Table<'_>,
    list: Field<'_>,
    id: &str,
    scenario: &Scenario,
    roster: &Roster,
) -> Result<Vec<Closure>> {
    let site_keys = [&["station", "track"][..], &OPEN_LINE_KEYS, &LINK_KEYS].concat();
    if let Some(place) = row.first_of(&site_keys) {
        return Err(place.error("cannot stand beside `parts`, each of which has its own place"));
    }
    let window = during(row)?;
    let mut parts = Vec::new();
    for part in list.rows(&[&site_keys[..], &["after_s", "duration_s"]].concat(), limits::CLOSURES)? {
        let duration = part
            .need("duration_s")
            .or_else(|missing| row.get("duration_s").ok_or(missing))?
            .number(1.0..=window.width())?;
        let after = part.need("after_s")?.number(0.0..=window.width() - duration)?;
        let name = format!("{id} ({})", parts.len() + 1);
        parts.push(Closure {
            part_of: Some(MovingWork {
                id: id.to_owned(),
                after,
            }),
            ..Closure::new(
                name,
                read_site(&part, scenario, roster)?,
                Window::new(after, after + duration),
                Some(duration),
            )
        });
    }
    let length = parts
        .iter()
        .map(|part| part.during.high)
        .reduce(f64::max)
        .ok_or_else(|| list.error("needs at least one part"))?;
    for part in &mut parts {
        part.during = Window::new(window.low + part.during.low, window.high - length + part.during.high);
    }
    Ok(parts)
}

fn read_site(row: &Table<'_>, scenario: &Scenario, roster: &Roster) -> Result<Site> {
    match (row.get("station"), scenario.corridor()) {
        (Some(station), _) => station_site(row, station, scenario, roster),
        (None, Some(corridor)) => line_site(row, corridor),
        (None, None) => links_site(row, scenario, roster),
    }
}

/// A row's `from` and `until`.
fn during(row: &Table<'_>) -> Result<Window> {
    let start = row.need("from")?.time()?;
    let until = row.need("until")?;
    let end = until.time()?;
    if end < start + 1.0 {
        return Err(until.error(format!(
            "must be after `from`, which is {}. Hours run past 24, so the next day's is {}",
            clock(start, 3),
            clock(end + DAY, 3)
        )));
    }
    Ok(Window::new(start, end))
}

fn station_site(row: &Table<'_>, field: Field<'_>, scenario: &Scenario, roster: &Roster) -> Result<Site> {
    let id = roster.station(field)?;
    if let Some(other) = row.first_of(&[OPEN_LINE_KEYS, LINK_KEYS].concat()) {
        return Err(other.error("is for the open line, and cannot stand beside `station`"));
    }
    if scenario.track_ids(id).is_empty() {
        return Err(field.error("is a halt without tracks. Close the line there, with `from_km` and `to_km`"));
    }
    let track = row.read("track", |track| roster.track(id, track))?;
    Ok(Site::Station { station: id, track })
}

fn links_site(row: &Table<'_>, scenario: &Scenario, roster: &Roster) -> Result<Site> {
    let advice = "Name the closed `links`. Trains pass them by any other way that the links allow";
    only_in_corridors(row, &["track_pair", "wrong_line"], advice)?;
    if let Some(track) = row.get("track") {
        return Err(track.error("needs a `station`"));
    }
    let mut parts = read_parts(row, &scenario.network, roster)?;
    if let Some(line) = row.get("line") {
        // As on a corridor, km close the open line and not the stations on it.
        let direction = read_direction(row, scenario)?;
        parts.retain(|part| {
            let link = scenario.network.link(part.link);
            !link.holds_one_train && direction.is_none_or(|direction| link.permits(direction))
        });
        if parts.is_empty() {
            return Err(line.error("has no open line between these km. For a station, name it as the `station`"));
        }
    } else if let Some(direction) = row.get("direction") {
        return Err(direction.error("goes with a `line`. A link is closed in both directions"));
    }
    Ok(Site::Links(parts))
}

fn line_site(row: &Table<'_>, corridor: &Corridor) -> Result<Site> {
    only_in_networks(row, &LINK_KEYS)?;
    if let Some(track) = row.get("track") {
        return Err(track.error("needs a `station`. On the open line, a track is named by its `direction`"));
    }
    let Some(from_km) = row.get("from_km") else {
        return Err(row.field.error("needs a `station`, or `from_km` and `to_km`"));
    };
    let direction = row.read("direction", |field| Ruler::Chainage.direction(field))?;
    let has_wrong_line = row.flag("wrong_line")?;
    if has_wrong_line && direction.is_none() {
        return Err(row
            .need("wrong_line")?
            .error("needs the `direction` whose track is closed"));
    }
    let pair = read_track_pair(row)?;
    let span = span_on_corridor(row, corridor)?;
    for station in &corridor.stations {
        if station.area.contains(span.low) && station.area.contains(span.high) {
            return Err(from_km.error(format!("and to_km lie within {}. Name it as the `station`", station.id)));
        }
    }
    Ok(Site::Line {
        span,
        direction,
        pair,
        has_wrong_line,
    })
}

/// A row's span, some of which must lie between the first station and the last.
pub(super) fn span_on_corridor(row: &Table<'_>, corridor: &Corridor) -> Result<Span> {
    let span = Ruler::Chainage.span(row)?;
    let stations = &corridor.stations;
    let whole = Span::between(stations[0].position, stations[stations.len() - 1].position);
    if !span.overlaps(whole) {
        return Err(row.need("from_km")?.error(format!(
            "and to_km lie outside the corridor, which is from km {} to {}",
            tidy(whole.low / 1e3),
            tidy(whole.high / 1e3)
        )));
    }
    Ok(span)
}
