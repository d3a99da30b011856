//! What the pages share. Each is one file that works offline, and its template escapes all that it is given.

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use minijinja::{Environment, Value, context};
use serde::Serialize;

use super::style::with_minus_signs;
use super::{FOLDER, Sheet};
use crate::error::{Error, Result};
use crate::formats::results::Files;

/// The most bytes of figures that one section holds. Its other figures are linked.
const SECTION_BYTES: usize = 550_000;

#[derive(Serialize)]
struct PageSection<'a> {
    title: &'static str,
    images: Vec<PageImage<'a>>,
}

#[derive(Serialize)]
struct PageImage<'a> {
    title: &'a str,
    name: &'a str,
    path: String,
    /// None where the image is only linked.
    base64: Option<String>,
}

/// Fills in a template with some `values`, and with the `sections` of some sheets that have been drawn as `files`.
pub(super) fn render(template: &str, values: Value, sheets: &[Sheet], files: &Files) -> Result<String> {
    let sections: Vec<PageSection<'_>> = sheets
        .chunk_by(|a, b| a.section == b.section)
        .map(|sheets| section(sheets, files))
        .collect();
    let values = context! {
        sections,
        style => include_str!("page.css"),
        version => env!("CARGO_PKG_VERSION"),
        ..values
    };
    let mut environment = Environment::new();
    environment.add_filter("fixed", fixed);
    environment.add_filter("clock", |seconds: f64| crate::model::clock(seconds, 0));
    environment
        .add_template("parts.html", include_str!("parts.html"))
        .and_then(|()| environment.render_named_str("page.html", template, values))
        .map_err(|error| Error::System(format!("cannot write the report: {error}")))
}

/// A number with so many decimals.
fn fixed(value: f64, decimals: usize) -> String {
    let unit = 10_f64.powi(decimals as i32);
    // Adding zero turns −0 into 0.
    let rounded = (value * unit).round() / unit + 0.0;
    with_minus_signs(&format!("{rounded:.decimals$}"))
}

/// The first figure of a section is embedded whatever its size.
fn section<'a>(sheets: &'a [Sheet], files: &Files) -> PageSection<'a> {
    let mut images = Vec::new();
    let mut bytes = 0;
    for sheet in sheets {
        let path = format!("{FOLDER}{}.svg", sheet.name);
        let svg = &files[&path];
        bytes += svg.len();
        let is_embedded = images.is_empty() || bytes <= SECTION_BYTES;
        images.push(PageImage {
            title: &sheet.figure.title,
            name: &sheet.name,
            path,
            base64: is_embedded.then(|| BASE64.encode(svg)),
        });
    }
    PageSection {
        title: sheets[0].section,
        images,
    }
}
