//! The `rules` table.

use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::model::{Blocking, Rules, Separation, Window};

pub(super) const SEPARATIONS: [(&str, Separation); 3] = [
    ("headways", Separation::Headways),
    ("blocking", Separation::Blocking),
    ("both", Separation::Both),
];
pub(super) const DAY: f64 = 86_400.0;

pub(super) fn read_rules(field: Field<'_>) -> Result<Rules> {
    let table = field.table(&[
        "headway_s",
        "opposing_headway_s",
        "period_s",
        "departure_step_s",
        "dwell_s",
        "max_shift_s",
        "min_supplement_percent",
        "buffer_s",
        "separation",
        "blocking",
        "max_headway_s",
        "running_shift_s",
        "end_shift_s",
    ])?;
    let gap = |key: &str| Ok(table.number(key, 0.0..=7200.0)?.unwrap_or(0.0));
    // Zero switches a rule off.
    let unless_zero = |key: &str, least: f64, most: f64| match table.get(key) {
        Some(field) if field.number(0.0..=0.0).is_err() => field.number(least..=most).map(Some),
        _ => Ok(None),
    };
    Ok(Rules {
        headway: gap("headway_s")?,
        opposing_headway: gap("opposing_headway_s")?,
        period: unless_zero("period_s", 30.0, 7.0 * DAY)?,
        departure_step: unless_zero("departure_step_s", 0.1, 3600.0)?,
        dwell: table.read("dwell_s", range)?,
        max_shift: max_shift(&table)?,
        min_supplement: min_supplement(&table)?.unwrap_or(0.0),
        buffer: gap("buffer_s")?,
        separation: table
            .read("separation", |field| field.choice(&SEPARATIONS))?
            .unwrap_or_default(),
        blocking: table.read("blocking", blocking)?.unwrap_or_default(),
        max_headway: table.number("max_headway_s", 1.0..=DAY)?,
        running_shift: table.number("running_shift_s", 0.0..=DAY)?,
        end_shift: table.number("end_shift_s", 0.0..=DAY)?.unwrap_or(0.0),
    })
}

pub(super) fn range(field: Field<'_>) -> Result<Window> {
    let [low, high] = field.tuple("[least, most], in seconds")?;
    let low = low.number(0.0..=DAY)?;
    Ok(Window::new(low, high.number(low..=DAY)?))
}

pub(super) fn max_shift(table: &Table<'_>) -> Result<Option<f64>> {
    table.number("max_shift_s", 0.0..=DAY)
}

pub(super) fn min_supplement(table: &Table<'_>) -> Result<Option<f64>> {
    Ok(table
        .number("min_supplement_percent", 0.0..=1000.0)?
        .map(|percent| percent / 100.0))
}

fn blocking(field: Field<'_>) -> Result<Blocking> {
    let (table, default) = (
        field.table(&["setup_s", "sight_s", "release_s", "aspects"])?,
        Blocking::default(),
    );
    Ok(Blocking {
        setup: table.number("setup_s", 0.0..=600.0)?.unwrap_or(default.setup),
        sight: table.number("sight_s", 0.0..=600.0)?.unwrap_or(default.sight),
        release: table.number("release_s", 0.0..=600.0)?.unwrap_or(default.release),
        aspects: table
            .read("aspects", |field| field.whole(2..=8))?
            .unwrap_or(default.aspects),
    })
}
