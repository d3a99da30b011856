//! A call's `via` and `driving`, which say how the leg that ends there is driven.

use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::formats::{limits, suggestion};
use crate::model::{Instruction, KMH, Regime, ViaPoint};

pub(super) fn read_via(call: &Table<'_>) -> Result<Vec<ViaPoint>> {
    let point = |row: &Table<'_>| {
        Ok(ViaPoint {
            chainage: row.need("km")?.km()?,
            after: row.need("after_s")?.number(0.0..=limits::LEG_SECONDS)?,
        })
    };
    call.rows("via", &["km", "after_s"], limits::STATIONS)?
        .iter()
        .map(point)
        .collect()
}

pub(super) fn read_driving(call: &Table<'_>) -> Result<Vec<Instruction>> {
    let instruction = |row: &Table<'_>| {
        Ok(Instruction {
            distance: row.need("from_m")?.number(0.0..=2e3 * limits::LEG_KM)?,
            speed: row.need("kmh")?.number(0.0..=650.0)? * KMH,
            regime: regime(row.need("regime")?)?,
            wait: row.number("wait_s", 0.0..=limits::LEG_SECONDS)?.unwrap_or(0.0),
        })
    };
    call.rows("driving", &["from_m", "kmh", "regime", "wait_s"], limits::INSTRUCTIONS)?
        .iter()
        .map(instruction)
        .collect()
}

fn regime(field: Field<'_>) -> Result<Regime> {
    let name = field.name()?;
    let known = Regime::ALL
        .into_iter()
        .find(|regime| regime.name().eq_ignore_ascii_case(&name));
    known.ok_or_else(|| {
        field.error(format!(
            "is no regime. {}",
            suggestion(&name, Regime::ALL.into_iter().map(Regime::name))
        ))
    })
}
