//! Files in and out.
//!
//! The readers turn each file's units into those of the model, which are SI, and the writers turn them back. A DISPLIB
//! problem keeps its whole seconds.

mod archive;
mod displib;
mod document;
mod examples;
mod fields;
pub(crate) mod gtfs;
pub(crate) mod railml;
mod railtoolkit;
mod recording;
pub(crate) mod results;
mod run_inputs;
mod scenario;
mod syntax;
mod table;
mod text;
pub(crate) mod times;
mod ttobench;
mod way_between;
mod xml;
mod yaml;

use std::path::Path;

pub use displib::DispatchInput;
pub use examples::{Example, examples};
pub(crate) use fields::suggestion;
pub(crate) use way_between::find_station;

use crate::model::limits;

/// A file's name without its folder and extension, which names what the file holds unless that has a name of its own.
fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}
