//! Input files, and ways to change them.

use std::io::Write;
use std::path::{Path, PathBuf};

/// The text of a bundled scenario.
pub fn example(name: &str) -> &'static str {
    let examples = railglide::examples();
    examples.iter().find(|example| example.name == name).unwrap().text
}

/// The part of `misplaced-crossing` before its trains: four stations on single track, and one vehicle.
pub fn crossing_line() -> &'static str {
    example("misplaced-crossing").split("[[trains]]").next().unwrap()
}

/// The vehicle of `misplaced-crossing`, as a vehicle file.
pub fn crossing_vehicle() -> &'static str {
    crossing_line().split("[vehicles.unit]").nth(1).unwrap()
}

/// The path of a file or folder in `tests/fixtures`.
pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// A text with its first `from` replaced, which must be there.
#[track_caller]
pub fn edited(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "{from:?} is not in the text");
    text.replacen(from, to, 1)
}

/// Names that would be markup, a formula or a path if they were not kept as text.
pub const AWKWARD: [&str; 5] = [
    "</script><script>alert(1)</script>",
    "=1+1",
    "../x",
    "Łódź & Co",
    "東京",
];

/// A scenario whose four trains and one station have the [`AWKWARD`] names.
pub fn awkward_scenario() -> String {
    let mut text = example("den-bosch-utrecht").to_owned();
    for (plain, awkward) in ["T3", "T4", "T5", "T6", "Gdm"].iter().zip(AWKWARD) {
        text = text.replace(&format!("{plain:?}"), &format!("{awkward:?}"));
    }
    text.replace("Geldermalsen\"", "<img src=x onerror=alert(1)>\"")
        .replace("\"Cl\"", "\"@Cl\"")
        .replace("– Utrecht", "</title><script>")
}

/// A file within an archive.
pub struct Member {
    pub name: String,
    pub text: String,
}

impl Member {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            text: text.into(),
        }
    }
}

pub fn zipped(members: &[Member]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for member in members {
        zip.start_file(member.name.clone(), zip::write::SimpleFileOptions::default())
            .unwrap();
        zip.write_all(member.text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// A text as different programs save it.
pub fn encodings(text: &str) -> Vec<Vec<u8>> {
    let windows = text.replace('\n', "\r\n");
    let utf16 = |order: fn(u16) -> [u8; 2]| format!("\u{feff}{windows}").encode_utf16().flat_map(order).collect();
    let (legacy, ..) = encoding_rs::WINDOWS_1252.encode(&windows);
    vec![
        format!("\u{feff}{text}").into_bytes(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        legacy.into_owned(),
        text.replace('\n', "\r").into_bytes(),
    ]
}
