//! The `feeding_sections` list.

use super::Names;
use super::line::span;
use crate::error::Result;
use crate::formats::fields::{Field, Sourced, Table, tidy};
use crate::formats::limits;
use crate::model::{FeedingSection, KWH, SAME_PLACE, Storage};

const KEYS: [&str; 5] = ["id", "from_km", "to_km", "transfer_loss", "storage"];

/// The feeding sections in ascending order of position.
pub(super) fn read_sections(top: &Table<'_>) -> Result<Vec<FeedingSection>> {
    let mut ids = Names::empty("feeding section");
    let mut sections = Vec::new();
    for row in top.rows("feeding_sections", &KEYS, limits::FEEDING_SECTIONS)? {
        sections.push(Sourced {
            item: read_section(&row, &mut ids)?,
            field: row.need("from_km")?,
        });
    }
    sections.sort_by(|a, b| a.item.span.low.total_cmp(&b.item.span.low));
    for [before, section] in sections.array_windows() {
        if section.item.span.low < before.item.span.high - SAME_PLACE {
            return Err(section.field.error(format!(
                "lies within the feeding section {}, which ends at km {}: they must not overlap",
                before.item.id,
                tidy(before.item.span.high / 1e3)
            )));
        }
    }
    Ok(sections.into_iter().map(|section| section.item).collect())
}

fn read_section(row: &Table<'_>, ids: &mut Names) -> Result<FeedingSection> {
    let span = span(row)?;
    let id = match row.get("id") {
        Some(field) => {
            let id = field.name()?;
            if !ids.add(&id) {
                return Err(field.error("is also the id of an earlier feeding section"));
            }
            id
        }
        None => format!("km {} to {}", tidy(span.low / 1e3), tidy(span.high / 1e3)),
    };
    Ok(FeedingSection {
        id,
        span,
        loss: row.read("transfer_loss", |field| field.share(0.0))?.unwrap_or(0.0),
        storage: row.read("storage", read_storage)?,
    })
}

fn read_storage(field: Field<'_>) -> Result<Storage> {
    let table = field.table(&["capacity_kwh", "power_kw", "efficiency"])?;
    Ok(Storage {
        capacity: table.need("capacity_kwh")?.number(0.0..=1e6)? * KWH,
        power: table
            .number("power_kw", 0.0..=1e6)?
            .map_or(f64::INFINITY, |kw| kw * 1e3),
        efficiency: table.read("efficiency", |field| field.share(0.01))?.unwrap_or(1.0),
    })
}
