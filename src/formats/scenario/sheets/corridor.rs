//! The sheets of stations, and of the line's tables.

use super::columns;
use crate::error::Result;
use crate::formats::document::{Member, Node, Value};
use crate::formats::fields::{Field, same_key, tidy};
use crate::formats::scenario::Sources;
use crate::formats::scenario::ruler::Ruler;
use crate::model::Direction;

/// By how many metres a row's end may miss the next row's start.
const LARGEST_GAP: f64 = 1.0;

pub(crate) fn fill_corridor(document: &mut Node, sources: &mut Sources) -> Result<()> {
    if let Some(list) = sources.fill(document, "stations", columns::STATIONS)? {
        for station in list.items_mut() {
            if let Some(id) = station.take("id").or_else(|| station.take("name")) {
                station.put("id", id);
            }
        }
    }
    let last_station = last_station(document);
    let Some(line) = document.member_mut("line") else {
        return Ok(());
    };
    for sheet in columns::LINE {
        let Some(list) = sources.fill(line, sheet.key, sheet.columns)? else {
            continue;
        };
        match sheet.key {
            "gradients" if !has_column(list, "permille") => gradients_as_elevations(line)?,
            "speed_limits" if has_column(list, "direction") => check_ends_by_direction(list, last_station)?,
            "speed_limits" | "gradients" | "tracks" => check_ends(list, last_station)?,
            "curves" => straighten_gaps(list, last_station)?,
            _ => {}
        }
    }
    fill_signals(line, sources)
}

/// The highest position of any station. Faults in the stations are left for their reader to report.
fn last_station(document: &Node) -> f64 {
    let stations = Field::root(document).member("stations");
    stations
        .map_or(&[][..], |list| list.node.items())
        .iter()
        .filter_map(|station| Field::row(station).member("km")?.km().ok())
        .fold(f64::MIN, f64::max)
}

fn has_column(list: &Node, key: &str) -> bool {
    list.items().iter().any(|row| Field::row(row).member(key).is_some())
}

/// A sheet of gradients may give heights in their place. It then becomes the line's `elevations`.
fn gradients_as_elevations(line: &mut Node) -> Result<()> {
    let Some(member) = line
        .members_mut()
        .iter_mut()
        .find(|member| same_key(&member.key, "gradients"))
    else {
        return Ok(());
    };
    if !has_column(&member.node, "elevation_m") {
        return Err(Field::of(member).error("needs a column of gradient (‰ or %), or of elevation (m or ft)"));
    }
    member.key = "elevations".into();
    for point in member.node.items_mut() {
        point.take("to_km");
        if let Some(km) = point.take("from_km") {
            point.put("km", km);
        }
    }
    Ok(())
}

/// Where a sheet says that a row ends. In the format, a row simply holds until the next.
struct RowEnd {
    /// The row's `to_km`.
    node: Node,
    /// Where the row starts.
    from: f64,
    /// Where the next row starts, if there is one.
    next: Option<f64>,
}

impl RowEnd {
    fn field(&self) -> Field<'_> {
        Field {
            node: &self.node,
            key: "to_km",
        }
    }

    fn meets_next(&self) -> Result<bool> {
        let to = self.field().km()?;
        Ok(self.next.is_some_and(|next| (next - to).abs() <= LARGEST_GAP))
    }

    /// Whether the row stops short of the next one, or is the last.
    fn leaves_gap(&self) -> Result<bool> {
        let to = self.field().km()?;
        Ok(!self.meets_next()? && to > self.from && self.next.is_none_or(|next| to < next))
    }

    /// Fails unless the row ends where the next starts. The last row must reach the last station.
    fn check(&self, last_station: f64) -> Result<()> {
        let field = self.field();
        match self.next {
            Some(next) if !self.meets_next()? => {
                Err(field.error(format!("must be where the next row starts, km {}", tidy(next / 1e3))))
            }
            None if field.km()? < last_station - LARGEST_GAP => Err(field.error(format!(
                "must reach the last station, at km {}",
                tidy(last_station / 1e3)
            ))),
            _ => Ok(()),
        }
    }
}

fn start_of(row: &Node) -> Result<f64> {
    Field::row(row).need("from_km")?.km()
}

/// The positions at which a list's rows start, in ascending order.
fn sorted_starts(list: &Node) -> Result<Vec<f64>> {
    let mut starts: Vec<f64> = list.items().iter().map(start_of).collect::<Result<_>>()?;
    starts.sort_by(f64::total_cmp);
    Ok(starts)
}

/// Takes the columns that the format does not have out of a list, and returns the ends that its rows gave.
fn take_ends(list: &mut Node) -> Result<Vec<RowEnd>> {
    let starts = sorted_starts(list)?;
    let mut ends = Vec::new();
    for row in list.items_mut() {
        row.take("elevation_m");
        if let Some(node) = row.take("to_km") {
            let from = start_of(row)?;
            let next = starts.get(starts.partition_point(|&start| start <= from)).copied();
            ends.push(RowEnd { node, from, next });
        }
    }
    Ok(ends)
}

/// A gap or an overlap between two rows is a mistake.
fn check_ends(list: &mut Node, last_station: f64) -> Result<()> {
    take_ends(list)?.iter().try_for_each(|end| end.check(last_station))
}

/// The rows for each direction, with those for both, must follow on from each other.
fn check_ends_by_direction(list: &mut Node, last_station: f64) -> Result<()> {
    let direction_of = |row: &Node| Ruler::Chainage.direction(Field::row(row).member("direction")?).ok();
    for way in Direction::BOTH {
        let binding = list
            .items()
            .iter()
            .filter(|row| direction_of(row) != Some(way.opposite()));
        let mut one_way = list.with(Value::List(binding.cloned().collect()));
        check_ends(&mut one_way, last_station)?;
    }
    for row in list.items_mut() {
        row.take("to_km");
    }
    Ok(())
}

/// A sheet that gives the end of each curve may leave out the straight track, so this adds rows for that.
fn straighten_gaps(list: &mut Node, last_station: f64) -> Result<()> {
    let ends = take_ends(list)?;
    let Some(first) = ends.first() else {
        return Ok(());
    };
    // The first row also holds before its position, so straight track starts a metre before the first curve.
    let km_before = sorted_starts(list)?[0] / 1e3 - 1e-3;
    list.push(straight_from(first.node.with(Value::Number(km_before))));
    for end in ends {
        if end.leaves_gap()? {
            list.push(straight_from(end.node));
        } else {
            end.check(last_station)?;
        }
    }
    Ok(())
}

/// A row of `curves` for straight track.
fn straight_from(km: Node) -> Node {
    let mut row = km.with(Value::Table(Vec::new()));
    let radius = km.with(Value::Number(0.0));
    row.put("from_km", km);
    row.put("radius_m", radius);
    row
}

/// The signals may be one sheet with a column of direction, or a sheet of positions for each direction.
fn fill_signals(line: &mut Node, sources: &mut Sources) -> Result<()> {
    if let Some(list) = sources.fill(line, "signals_km", columns::SIGNALS)? {
        *list = signals_by_direction(list)?;
    }
    let Some(signals) = line.member_mut("signals_km") else {
        return Ok(());
    };
    for direction in Direction::BOTH {
        sources.fill(signals, direction.name(), columns::POSITIONS)?;
    }
    Ok(())
}

/// A table with a list of signals for each direction.
fn signals_by_direction(list: &Node) -> Result<Node> {
    let choices = [
        ("increasing", Some(Direction::Increasing)),
        ("decreasing", Some(Direction::Decreasing)),
        ("both", None),
    ];
    let mut members = Vec::new();
    for direction in Direction::BOTH {
        let mut signals = Vec::new();
        for row in list.items() {
            let faces = Field::row(row).need("direction")?.choice(&choices)?;
            if faces.is_none_or(|only| only == direction) {
                let mut signal = row.clone();
                signal.take("direction");
                signals.push(signal);
            }
        }
        members.push(Member {
            key: direction.name().into(),
            node: list.with(Value::List(signals)),
        });
    }
    Ok(list.with(Value::Table(members)))
}
