//! The sheets of trains and calls, and of the lists that refer to them.

use std::collections::HashMap;

use super::columns;
use crate::error::Result;
use crate::formats::document::{Node, Value};
use crate::formats::fields::Field;
use crate::formats::scenario::Sources;

/// The columns of a timetable that describe the whole train, and not one call.
const TRAIN_KEYS: [&str; 4] = ["vehicle", "track_pair", "operator", "priority"];

pub(crate) fn fill_timetable(document: &mut Node, sources: &mut Sources) -> Result<()> {
    if let Some(list) = sources.fill(document, "trains", columns::TIMETABLE)? {
        list.value = Value::List(group_by_train(list.take_items())?);
    }
    if let Some(trains) = document.member_mut("trains") {
        for train in trains.items_mut() {
            if let Some(calls) = sources.fill(train, "calls", columns::CALLS)? {
                calls.items_mut().iter_mut().try_for_each(shape_call)?;
            }
        }
    }
    for sheet in columns::OTHERS {
        sources.fill(document, sheet.key, sheet.columns)?;
    }
    fill_measured_delays(document, sources)
}

fn fill_measured_delays(document: &mut Node, sources: &mut Sources) -> Result<()> {
    let Some(rows) = document.member_mut("random_delays") else {
        return Ok(());
    };
    for row in rows.items_mut() {
        if let Some(list) = sources.fill(row, "measured_s", columns::MEASURED_DELAYS)? {
            for delay in list.items_mut() {
                *delay = Field::row(delay).need("seconds")?.node.clone();
            }
        }
    }
    Ok(())
}

/// A train whose rows are being gathered.
struct GatheredTrain {
    /// The train's table, as yet without its calls.
    table: Node,
    calls: Vec<Node>,
}

impl GatheredTrain {
    fn new(id: Node, first_row: &Node) -> Self {
        let mut table = first_row.with(Value::Table(Vec::new()));
        table.put("id", id);
        Self {
            table,
            calls: Vec::new(),
        }
    }

    /// What a row says of the whole train goes to the train's table, and must agree with the earlier rows.
    fn add(&mut self, mut row: Node) -> Result<()> {
        for key in TRAIN_KEYS {
            let Some(node) = row.take(key) else { continue };
            let Some(earlier) = Field::row(&self.table).member(key) else {
                self.table.put(key, node);
                continue;
            };
            let earlier = earlier.name()?;
            let field = Field { node: &node, key };
            if earlier.to_lowercase() != field.name()?.to_lowercase() {
                return Err(field.error(format!("differs from the {earlier:?} of the train's earlier rows")));
            }
        }
        shape_call(&mut row)?;
        self.calls.push(row);
        Ok(())
    }

    fn into_table(mut self) -> Node {
        let calls = self.table.with(Value::List(self.calls));
        self.table.put("calls", calls);
        self.table
    }
}

/// Turns a timetable's rows into a table for each train. A row without a train belongs to that of the row above.
fn group_by_train(rows: Vec<Node>) -> Result<Vec<Node>> {
    let mut trains: Vec<GatheredTrain> = Vec::new();
    let mut indices: HashMap<String, usize> = HashMap::new();
    let mut current = None;
    for mut row in rows {
        if let Some(id) = row.take("train") {
            let name = Field {
                node: &id,
                key: "train",
            }
            .name()?;
            let index = *indices.entry(name.to_lowercase()).or_insert(trains.len());
            if index == trains.len() {
                trains.push(GatheredTrain::new(id, &row));
            }
            current = Some(index);
        }
        let Some(index) = current else {
            return Err(Field::row(&row).error("names no train"));
        };
        trains[index].add(row)?;
    }
    Ok(trains.into_iter().map(GatheredTrain::into_table).collect())
}

/// Turns a sheet's columns `stops`, `min_dwell_s` and `max_dwell_s` into a call's `pass` and `dwell_s`.
fn shape_call(row: &mut Node) -> Result<()> {
    if let Some(node) = row.take("stops") {
        let stops = Field {
            node: &node,
            key: "stops",
        }
        .flag()?;
        if !stops {
            shape_pass(row)?;
        }
    }
    match (row.take("min_dwell_s"), row.take("max_dwell_s")) {
        (Some(least), Some(most)) => {
            let dwell = row.with(Value::List(vec![least, most]));
            row.put("dwell_s", dwell);
        }
        (None, None) => {}
        _ => return Err(Field::row(row).error("needs both a least and a most dwell, or neither")),
    }
    Ok(())
}

/// Where a train does not stop, its arrival or departure is its time of passing.
fn shape_pass(row: &mut Node) -> Result<()> {
    let arrival = row.take("arrival");
    let departure = row.take("departure");
    let time_of = |node: &Option<Node>| Field::row(node.as_ref()?).time().ok();
    if let Some(arrives) = time_of(&arrival)
        && let Some(departs) = time_of(&departure)
        && arrives != departs
    {
        return Err(Field::row(row).error("says that the train does not stop, yet its arrival and departure differ"));
    }
    if Field::row(row).member("pass").is_none()
        && let Some(time) = departure.or(arrival)
    {
        row.put("pass", time);
    }
    Ok(())
}
