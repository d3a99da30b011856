//! Puts the spreadsheets that a scenario names in the place of their names.
//!
//! A sheet is flat, and may say things that the format does not, such as where a speed limit ends. Its rows are
//! reshaped here to what the scenario file would have held, so that the same code reads and checks both.

mod columns;
mod corridor;
mod timetable;

pub(super) use corridor::fill_corridor;
pub(super) use timetable::fill_timetable;

use super::Sources;
use super::vehicle::EffortKeys;
use crate::error::Result;
use crate::formats::document::Node;

/// Fills in a vehicle's tables of force over speed.
pub(super) fn fill_vehicle(vehicle: &mut Node, sources: &mut Sources) -> Result<()> {
    sources.fill(vehicle, EffortKeys::TRACTION.table, columns::EFFORT)?;
    sources.fill(vehicle, EffortKeys::FRICTION_BRAKE.table, columns::EFFORT)?;
    if let Some(regeneration) = vehicle.member_mut("regeneration") {
        sources.fill(regeneration, EffortKeys::REGENERATION.table, columns::EFFORT)?;
    }
    Ok(())
}
