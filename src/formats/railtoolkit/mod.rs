//! Running paths and rolling stock of railtoolkit, as TrainRuns.jl interprets them.

mod path;
mod stock;

pub(super) use path::read_path;
pub(super) use stock::read_train;

use super::fields::{Field, NamedField};
use super::limits;
use crate::error::Result;

pub(super) fn is_railtoolkit(root: Field<'_>) -> bool {
    ["schema", "schema_version", "paths"]
        .iter()
        .any(|key| root.member(key).is_some())
}

/// The entries of a list, each with its `id`.
fn entries(list: Field<'_>) -> Result<Vec<NamedField<'_>>> {
    let named = |field| {
        Ok(NamedField {
            id: id_of(field)?,
            field,
        })
    };
    list.list(limits::TRAINS)?.map(named).collect()
}

/// The entry that `id` names in the list under `key`, or the only one.
fn pick<'a>(root: Field<'a>, key: &str, id: Option<&str>) -> Result<Field<'a>> {
    let list = root.need(key)?;
    list.pick(&entries(list)?, id)
}

fn id_of(entry: Field<'_>) -> Result<String> {
    entry.need("id")?.name()
}

/// An entry's `name` if it has a sound one, and otherwise its `id`.
fn name_of(entry: Field<'_>) -> Result<String> {
    entry
        .need("name")
        .and_then(|name| name.name())
        .or_else(|_| id_of(entry))
}
