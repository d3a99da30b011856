//! Tracks, trains and journeys of TTOBench, versions 1.1 to 1.5.

mod journey;
mod measures;
mod track;
mod train;
pub(super) mod write;

pub(super) use journey::read_journey;
pub(super) use track::read_track;
pub(super) use train::read_train;

use super::fields::{Field, Table};
use crate::model::Origin;

const ETCS: &str = "ETCS braking data";

pub(super) fn is_track(root: Field<'_>) -> bool {
    root.member("stops").is_some() || root.member("metadata").is_some()
}

pub(super) fn is_train(root: Field<'_>) -> bool {
    root.member("mass").is_some_and(|mass| mass.is_table()) || root.member("metadata").is_some()
}

/// The id in a file's metadata, if it has one that can serve as a name.
fn id(table: &Table<'_>) -> Option<String> {
    table.get("metadata")?.member("id")?.name().ok()
}

fn warn_of_etcs(table: &Table<'_>, origin: &mut Origin) {
    if let Some(etcs) = table.get(ETCS) {
        let place = etcs.place();
        origin.warnings.push(format!(
            "{place}: the {ETCS} are not modelled: the train brakes at its own limits"
        ));
    }
}
