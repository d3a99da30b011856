//! Attributes that several parts of railML have in common.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use crate::error::Result;
use crate::formats::limits::NAME_CHARACTERS;
use crate::formats::scenario::{STEEPEST, TIGHTEST_RADIUS};
use crate::formats::xml::Element;
use crate::model::KMH;

/// What a position or a mileage may be.
pub(super) const METRES: RangeInclusive<f64> = -2e7..=2e7;
/// The highest speed that a scenario accepts.
const HIGHEST_KMH: f64 = 650.0;

/// Elements that others refer to, by their `id`.
pub(super) type ElementsById<'a> = HashMap<&'a str, &'a Element>;

pub(super) fn by_id<'a>(elements: impl IntoIterator<Item = &'a Element>) -> ElementsById<'a> {
    elements
        .into_iter()
        .filter_map(|element| Some((element.get("id")?, element)))
        .collect()
}

/// Text that a scenario accepts as a name.
pub(super) fn clean_name(text: &str) -> String {
    let printable = text.replace(char::is_control, " ");
    let shortened: String = printable.chars().take(NAME_CHARACTERS).collect();
    shortened.trim().to_owned()
}

/// A number, if both the element and its attribute are there.
pub(super) fn optional_number(element: Option<&Element>, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
    match element {
        Some(element) => element.number(key, range),
        None => Ok(None),
    }
}

/// A speed in m/s, and no higher than a scenario accepts.
pub(super) fn capped_speed(kmh: f64) -> f64 {
    kmh.min(HIGHEST_KMH) * KMH
}

/// Rise over run, from an attribute in ‰.
pub(super) fn slope(element: &Element, key: &str) -> Result<f64> {
    Ok(element.need_number(key, -STEEPEST..=STEEPEST)? / 1e3)
}

/// The signed curvature in 1/m, from a `radius` that is 0 on straight track.
pub(super) fn curvature(element: &Element) -> Result<f64> {
    match element.need_number("radius", -1e12..=1e12)? {
        0.0 => Ok(0.0),
        radius if radius.abs() >= TIGHTEST_RADIUS => Ok(1.0 / radius),
        _ => Err(element.fault(
            "radius",
            format!("0 for straight track, or at least {TIGHTEST_RADIUS} m"),
        )),
    }
}
