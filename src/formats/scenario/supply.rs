//! The `feeding_sections` list.

use super::Names;
use super::line::span;
use crate::error::Result;
use crate::formats::fields::{Field, Table, tidy};
use crate::formats::limits;
use crate::model::{FeedingSection, KWH, SAME_PLACE, Storage};

/// In ascending order.
pub(super) fn read_sections(top: &Table<'_>) -> Result<Vec<FeedingSection>> {
    let (mut sections, mut ids) = (Vec::new(), Names::new("feeding section", std::iter::empty()));
    for row in top.rows(
        "feeding_sections",
        &["id", "from_km", "to_km", "transfer_loss", "storage"],
        limits::FEEDING_SECTIONS,
    )? {
        let span = span(&row)?;
        let id = row
            .read("id", |field| field.name())?
            .unwrap_or_else(|| format!("km {} to {}", tidy(span.low / 1e3), tidy(span.high / 1e3)));
        if let Some(field) = row.get("id").filter(|_| !ids.add(id.clone())) {
            return Err(field.error("is also the id of an earlier feeding section"));
        }
        let loss = row.read("transfer_loss", share)?.unwrap_or(0.0);
        sections.push((
            FeedingSection {
                id,
                span,
                loss,
                storage: row.read("storage", storage)?,
            },
            row.need("from_km")?,
        ));
    }
    sections.sort_by(|a, b| a.0.span.low.total_cmp(&b.0.span.low));
    match sections
        .windows(2)
        .find(|pair| pair[1].0.span.low < pair[0].0.span.high - SAME_PLACE)
    {
        Some(pair) => Err(pair[1].1.error(format!(
            "lies within the feeding section {}, which ends at km {}: they must not overlap",
            pair[0].0.id,
            tidy(pair[0].0.span.high / 1e3)
        ))),
        None => Ok(sections.into_iter().map(|own| own.0).collect()),
    }
}

fn share(field: Field<'_>) -> Result<f64> {
    field.number_with_hint(0.0..=1.0, "Is it in percent?")
}

fn storage(field: Field<'_>) -> Result<Storage> {
    let table = field.table(&["capacity_kwh", "power_kw", "efficiency"])?;
    Ok(Storage {
        capacity: table.need("capacity_kwh")?.number(0.0..=1e6)? * KWH,
        power: table
            .number("power_kw", 0.0..=1e6)?
            .map_or(f64::INFINITY, |kw| kw * 1e3),
        efficiency: table
            .read("efficiency", |own| {
                own.number_with_hint(0.01..=1.0, "Is it in percent?")
            })?
            .unwrap_or(1.0),
    })
}
