//! Puts the files that a scenario names in the place of their names.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::columns;
use super::vehicle::read_vehicle;
use crate::error::Result;
use crate::formats::document::{Node, Value};
use crate::formats::fields::{Field, same_key, tidy};
use crate::formats::limits;
use crate::formats::table::{self, Column};
use crate::model::{Direction, Origin, Route, Vehicle};

/// How deep one file may name another that names a third.
const DEPTH: usize = 4;

pub(crate) struct Sources {
    /// Where names are looked up. None for a text.
    folder: Option<PathBuf>,
    depth: usize,
    pub origin: Origin,
}

fn member_mut<'a>(node: &'a mut Node, key: &str) -> Option<&'a mut Node> {
    let Value::Table(members) = &mut node.value else {
        return None;
    };
    members
        .iter_mut()
        .find(|own| same_key(&own.0, key))
        .map(|own| &mut own.1)
}

fn take(row: &mut Node, key: &str) -> Option<Node> {
    let Value::Table(members) = &mut row.value else {
        return None;
    };
    members
        .iter()
        .position(|own| own.0 == key)
        .map(|index| members.remove(index).1)
}

fn put(row: &mut Node, key: &str, node: Option<Node>) {
    if let (Value::Table(members), Some(node)) = (&mut row.value, node) {
        members.push((key.to_owned(), node));
    }
}

fn rows(list: &mut Node) -> &mut [Node] {
    if let Value::List(rows) = &mut list.value {
        rows
    } else {
        &mut []
    }
}

fn row(node: &Node) -> Field<'_> {
    Field { node, key: "this row" }
}

impl Sources {
    pub fn none() -> Self {
        Self {
            folder: None,
            depth: 0,
            origin: Origin::default(),
        }
    }

    pub fn open(path: &Path, depth: usize) -> Result<(Node, Self)> {
        let mut origin = Origin::default();
        let document = Node::read(path, &mut origin)?;
        Ok((
            document,
            Self {
                folder: path.parent().map(Path::to_owned),
                depth,
                origin,
            },
        ))
    }

    fn path(&self, field: Field<'_>) -> Result<PathBuf> {
        let (Value::Text(name), Some(folder)) = (&field.node.value, &self.folder) else {
            return Err(field.error("must be given in full, or be the name of a file beside a scenario file"));
        };
        if self.depth >= DEPTH || self.origin.files.len() > limits::NAMED_FILES {
            let most = limits::NAMED_FILES;
            return Err(field.error(format!(
                "goes past the limit of {most} files, named at most {DEPTH} deep"
            )));
        }
        let path = folder.join(name.trim().replace('\\', "/"));
        if !crate::formats::text::split_part(&path).0.is_file() {
            return Err(field.error(format!("names no file: there is none at {}", path.display())));
        }
        Ok(path)
    }

    /// The member under `key` as its table, if it is the name of one.
    fn fill<'a>(&mut self, parent: &'a mut Node, key: &str, columns: &[Column]) -> Result<Option<&'a mut Node>> {
        let Some(node) = member_mut(parent, key).filter(|node| matches!(node.value, Value::Text(_))) else {
            return Ok(None);
        };
        *node = table::read(&self.path(Field { node, key })?, columns, &mut self.origin)?;
        Ok(Some(node))
    }

    /// Returns the file that the line is based on, if there is one.
    pub fn fill_infrastructure(&mut self, document: &mut Node) -> Result<Option<Route>> {
        for station in self
            .fill(document, "stations", columns::STATIONS)?
            .map(rows)
            .unwrap_or_default()
        {
            let id = take(station, "id").or_else(|| take(station, "name"));
            put(station, "id", id);
        }
        let stations = member_mut(document, "stations").map(rows).unwrap_or_default();
        let end = stations
            .iter()
            .filter_map(|own| row(own).member("km")?.km().ok())
            .fold(f64::MIN, f64::max);
        let Some(line) = member_mut(document, "line") else {
            return Ok(None);
        };
        for (key, columns) in columns::LINE {
            let Some(list) = self.fill(line, key, columns)? else {
                continue;
            };
            if key == "gradients" && rows(list).iter().all(|own| row(own).member("permille").is_none()) {
                gradients_as_elevations(line)?;
            } else if rows(list)
                .iter()
                .any(|own| key == "speed_limits" && row(own).member("direction").is_some())
            {
                close_gaps_by_direction(list, end)?;
            } else if columns.iter().any(|column| column.key == "to_km" && !column.is_needed) {
                close_gaps(list, key, end)?;
            }
        }
        self.fill_signals(line)?;
        let field = Field {
            node: line,
            key: "line",
        };
        let Some(name) = Some(field).filter(Field::is_text).or(field.member("file")) else {
            return Ok(None);
        };
        let mut route = Route::read_nested(&self.path(name)?, self.depth + 1)?;
        self.origin.add(std::mem::take(&mut route.origin));
        Ok(Some(route))
    }

    fn fill_signals(&mut self, line: &mut Node) -> Result<()> {
        if let Some(list) = self.fill(line, "signals_km", columns::SIGNALS)? {
            let mut both = [Vec::new(), Vec::new()];
            for signal in rows(list) {
                let ways = [("increasing", &[0][..]), ("decreasing", &[1]), ("both", &[0, 1])];
                let km = row(signal).need("km")?.node;
                row(signal)
                    .need("direction")?
                    .choice(&ways)?
                    .iter()
                    .for_each(|&way| both[way].push(km.clone()));
            }
            let members = Direction::BOTH
                .iter()
                .zip(both)
                .map(|(way, own)| (way.name().into(), list.with(Value::List(own))));
            list.value = Value::Table(members.collect());
        }
        let Some(signals) = member_mut(line, "signals_km") else {
            return Ok(());
        };
        for direction in Direction::BOTH {
            for signal in self
                .fill(signals, direction.name(), columns::POSITIONS)?
                .map(rows)
                .unwrap_or_default()
            {
                *signal = row(signal).need("km")?.node.clone();
            }
        }
        Ok(())
    }

    /// A vehicle's table, or the name of its file.
    pub fn vehicle(&mut self, field: Field<'_>, name: &str) -> Result<Vehicle> {
        if field.is_text() {
            let mut vehicle = Vehicle::read_nested(&self.path(field)?, self.depth + 1)?;
            self.origin.add(std::mem::take(&mut vehicle.origin));
            return Ok(Vehicle {
                name: name.to_owned(),
                ..vehicle
            });
        }
        let mut node = field.node.clone();
        self.fill(&mut node, "tractive_effort", columns::EFFORT)?;
        self.fill(&mut node, "braking_effort", columns::EFFORT)?;
        if let Some(regeneration) = member_mut(&mut node, "regeneration") {
            self.fill(regeneration, "effort", columns::EFFORT)?;
        }
        read_vehicle(
            Field {
                node: &node,
                key: field.key,
            },
            name,
        )
    }

    pub fn fill_timetable(&mut self, document: &mut Node) -> Result<()> {
        if let Some(list) = self.fill(document, "trains", columns::TIMETABLE)? {
            list.value = Value::List(trains(rows(list))?);
        }
        for train in member_mut(document, "trains").map(rows).unwrap_or_default() {
            let calls = self.fill(train, "calls", &columns::TIMETABLE[5..])?;
            calls
                .map(rows)
                .unwrap_or_default()
                .iter_mut()
                .try_for_each(shape_call)?;
        }
        columns::OTHERS
            .into_iter()
            .try_for_each(|(key, columns)| self.fill(document, key, columns).map(drop))
    }
}

/// A table of gradients may give heights in their place.
fn gradients_as_elevations(line: &mut Node) -> Result<()> {
    let Value::Table(members) = &mut line.value else {
        return Ok(());
    };
    let Some((key, list)) = members.iter_mut().find(|own| same_key(&own.0, "gradients")) else {
        return Ok(());
    };
    if rows(list).iter().all(|own| row(own).member("elevation_m").is_none()) {
        return Err(Field { node: list, key }.error("needs a column of gradient (‰ or %), or of elevation (m or ft)"));
    }
    *key = "elevations".into();
    for point in rows(list) {
        let (km, _) = (take(point, "from_km"), take(point, "to_km"));
        put(point, "km", km);
    }
    Ok(())
}

/// Rows hold until the next. Where they also say where they end, a gap is straight track, and else a mistake.
fn close_gaps(list: &mut Node, key: &str, last_station: f64) -> Result<()> {
    let mut ranges = Vec::new();
    for own in rows(list) {
        take(own, "elevation_m");
        let (from, end) = (row(own).need("from_km")?.km()?, take(own, "to_km"));
        ranges.extend(end.map(|end| (from, end)));
    }
    let mut starts: Vec<f64> = rows(list)
        .iter()
        .map(|own| row(own).need("from_km")?.km())
        .collect::<Result<_>>()?;
    starts.sort_by(f64::total_cmp);
    let straight = |at: Node| {
        at.with(Value::Table(vec![
            ("from_km".into(), at.clone()),
            ("radius_m".into(), at.with(Value::Number(0.0))),
        ]))
    };
    let mut added = Vec::new();
    if let Some((first, end)) = ranges
        .first()
        .filter(|_| key == "curves")
        .map(|own| (starts[0], &own.1))
    {
        added.push(straight(end.with(Value::Number(first / 1e3 - 1e-3))));
    }
    for (from, end) in ranges {
        let field = Field {
            node: &end,
            key: "to_km",
        };
        let (to, next) = (
            field.km()?,
            starts.get(starts.partition_point(|&start| start <= from)).copied(),
        );
        match next {
            Some(next) if (next - to).abs() <= 1.0 => {}
            _ if key == "curves" && to > from && next.is_none_or(|next| to < next) => added.push(straight(end)),
            Some(next) => {
                return Err(field.error(format!("must be where the next row starts, km {}", tidy(next / 1e3))));
            }
            None if to < last_station - 1.0 => {
                return Err(field.error(format!(
                    "must reach the last station, at km {}",
                    tidy(last_station / 1e3)
                )));
            }
            None => {}
        }
    }
    if let Value::List(rows) = &mut list.value {
        rows.extend(added);
    }
    Ok(())
}

fn close_gaps_by_direction(list: &mut Node, last_station: f64) -> Result<()> {
    for way in Direction::BOTH {
        let is_other = |own: &&Node| {
            row(own)
                .member("direction")
                .and_then(|own| super::line::direction(own).ok())
                == Some(way.opposite())
        };
        let own = rows(list).iter().filter(|own| !is_other(own)).cloned().collect();
        close_gaps(&mut list.with(Value::List(own)), "speed_limits", last_station)?;
    }
    rows(list).iter_mut().for_each(|own| _ = take(own, "to_km"));
    Ok(())
}

/// A row of a timetable as a call.
fn shape_call(call: &mut Node) -> Result<()> {
    if let Some(stops) = take(call, "stops")
        && !(Field {
            node: &stops,
            key: "stops",
        })
        .flag()?
    {
        let (arrival, departure) = (take(call, "arrival"), take(call, "departure"));
        let [first, second] = [&arrival, &departure].map(|own| own.as_ref().and_then(|node| row(node).time().ok()));
        if first.zip(second).is_some_and(|own| own.0 != own.1) {
            return Err(row(call).error("says that the train does not stop, yet its arrival and departure differ"));
        } else if row(call).member("pass").is_none() {
            put(call, "pass", departure.or(arrival));
        }
    }
    let dwell = match (take(call, "min_dwell_s"), take(call, "max_dwell_s")) {
        (Some(least), Some(most)) => Some(call.with(Value::List(vec![least, most]))),
        (None, None) => None,
        _ => return Err(row(call).error("needs both a least and a most dwell, or neither")),
    };
    put(call, "dwell_s", dwell);
    Ok(())
}

/// A timetable's rows by train. A row without a train belongs to that of the row above.
fn trains(calls: &mut [Node]) -> Result<Vec<Node>> {
    let (mut trains, mut current): (Vec<(Node, Vec<Node>)>, Option<usize>) = (Vec::new(), None);
    let mut indices: HashMap<String, usize> = HashMap::new();
    for call in calls {
        if let Some(id) = take(call, "train") {
            current = Some(
                *indices
                    .entry(
                        Field {
                            node: &id,
                            key: "train",
                        }
                        .name()?
                        .to_lowercase(),
                    )
                    .or_insert_with(|| {
                        trains.push((call.with(Value::Table(vec![("id".into(), id)])), Vec::new()));
                        trains.len() - 1
                    }),
            );
        }
        let (train, own_calls) = &mut trains[current.ok_or_else(|| row(call).error("names no train"))?];
        for key in ["vehicle", "track_pair", "operator", "priority"] {
            let Some(node) = take(call, key) else { continue };
            let field = Field { node: &node, key };
            match row(train).member(key).map(|first| first.name()).transpose()? {
                Some(first) if first.to_lowercase() != field.name()?.to_lowercase() => {
                    return Err(field.error(format!("differs from the {first:?} of the train's earlier rows")));
                }
                Some(_) => {}
                None => put(train, key, Some(node)),
            }
        }
        shape_call(call)?;
        own_calls.push(std::mem::replace(call, call.with(Value::Null)));
    }
    let whole = |(mut train, calls): (Node, Vec<Node>)| {
        let calls = train.with(Value::List(calls));
        put(&mut train, "calls", Some(calls));
        train
    };
    Ok(trains.into_iter().map(whole).collect())
}
