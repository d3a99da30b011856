//! The `feeding_sections` list.

use super::Names;
use super::extent::{LINK_KEYS, read_extent};
use super::names::Roster;
use crate::error::Result;
use crate::formats::fields::{Field, Sourced, Table, tidy};
use crate::formats::limits;
use crate::model::{Extent, FeedingSection, KWH, LinkId, Network, SAME_PLACE, Scenario, Span, Storage};

const KEYS: [&str; 5] = ["id", "from_km", "to_km", "transfer_loss", "storage"];

/// The feeding sections. On a corridor they are in ascending order of position.
pub(super) fn read_sections(top: &Table<'_>, scenario: &Scenario, roster: &Roster) -> Result<Vec<FeedingSection>> {
    let mut ids = Names::empty("feeding section");
    let mut sections = Vec::new();
    for row in top.rows(
        "feeding_sections",
        &[KEYS, LINK_KEYS].concat(),
        limits::FEEDING_SECTIONS,
    )? {
        let item = read_section(&row, read_extent(&row, scenario, roster)?, sections.len() + 1, &mut ids)?;
        sections.push(Sourced {
            item,
            field: row.first_of(&["from_km", "links", "link"]).unwrap_or(row.field),
        });
    }
    sections.sort_by_key(|section| match section.item.extent {
        Extent::Chainage(span) => Some(ordered_float::OrderedFloat(span.low)),
        Extent::Links(_) => None,
    });
    check_apart(&sections, &scenario.network)?;
    Ok(sections.into_iter().map(|section| section.item).collect())
}

/// A span of a link, or of a corridor's chainage.
struct Piece {
    link: Option<LinkId>,
    span: Span,
}

fn pieces(section: &FeedingSection) -> Vec<Piece> {
    match &section.extent {
        Extent::Chainage(span) => vec![Piece {
            link: None,
            span: *span,
        }],
        Extent::Links(parts) => parts
            .iter()
            .map(|part| Piece {
                link: Some(part.link),
                span: part.span,
            })
            .collect(),
    }
}

fn check_apart(sections: &[Sourced<'_, FeedingSection>], network: &Network) -> Result<()> {
    let mut all: Vec<(Piece, &Sourced<'_, FeedingSection>)> = Vec::new();
    for section in sections {
        all.extend(pieces(&section.item).into_iter().map(|piece| (piece, section)));
    }
    all.sort_by(|(a, _), (b, _)| a.link.cmp(&b.link).then(a.span.low.total_cmp(&b.span.low)));
    for [(before, earlier), (piece, section)] in all.array_windows() {
        if piece.link == before.link && piece.span.low < before.span.high - SAME_PLACE {
            let end = match before.link {
                Some(link) => format!("{} m on {}", tidy(before.span.high), network.link(link).name),
                None => format!("km {}", tidy(before.span.high / 1e3)),
            };
            let id = &earlier.item.id;
            return Err(section.field.error(format!(
                "lies within the feeding section {id}, which ends at {end}: they must not overlap"
            )));
        }
    }
    Ok(())
}

/// `number` counts the rows from 1.
fn read_section(row: &Table<'_>, extent: Extent, number: usize, ids: &mut Names) -> Result<FeedingSection> {
    let id = match row.get("id") {
        Some(field) => {
            let id = field.name()?;
            if !ids.add(&id) {
                return Err(field.error("is also the id of an earlier feeding section"));
            }
            id
        }
        None => match extent {
            Extent::Chainage(span) => format!("km {} to {}", tidy(span.low / 1e3), tidy(span.high / 1e3)),
            Extent::Links(_) => format!("section {number}"),
        },
    };
    Ok(FeedingSection {
        id,
        extent,
        zone: Vec::new(),
        loss: row.read("transfer_loss", |field| field.share(0.0))?.unwrap_or(0.0),
        storage: row.read("storage", read_storage)?,
    })
}

pub(super) fn read_storage(field: Field<'_>) -> Result<Storage> {
    let table = field.table(&["capacity_kwh", "power_kw", "efficiency"])?;
    Ok(Storage {
        capacity: table.need("capacity_kwh")?.number(0.0..=1e6)? * KWH,
        power: table
            .number("power_kw", 0.0..=1e6)?
            .map_or(f64::INFINITY, |kw| kw * 1e3),
        efficiency: table.read("efficiency", |field| field.share(0.01))?.unwrap_or(1.0),
    })
}
