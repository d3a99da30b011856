//! Files in and out. Units other than SI exist only here.

mod document;
mod examples;
mod fields;
use crate::model::limits;
mod recording;
pub(crate) mod results;
mod scenario;
mod table;
mod text;
mod times;
mod ttobench;

use std::path::Path;

use document::Node;
pub use examples::{Example, examples};
use fields::Field;
pub(crate) use fields::suggestion;

use crate::error::Error;
use crate::model::{Journey, Origin, Route, Vehicle};

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

impl Route {
    /// Reads a TTOBench track, or the `line` and `stations` of a scenario file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let mut origin = Origin::default();
        Self::from_document(&Node::read(path.as_ref(), &mut origin)?, stem(path.as_ref()), origin)
    }

    /// The same from text.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::from_document(&Node::parse(text, "line")?, "line".into(), Origin::default())
    }

    fn from_document(document: &Node, name: String, origin: Origin) -> Result<Self, Error> {
        let root = Field::root(document);
        if root.member("stops").or(root.member("metadata")).is_some() {
            return ttobench::read_track(root, name, origin);
        }
        let (line, stops) = scenario::read_infrastructure(document)?;
        Ok(Self { name: root.member("name").map_or(Ok(name), |own| own.name())?, line, stops, origin })
    }
}

impl Vehicle {
    /// Reads a vehicle file, or a TTOBench train.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let mut origin = Origin::default();
        Self::from_document(&Node::read(path.as_ref(), &mut origin)?, stem(path.as_ref()), origin)
    }

    /// The same from text.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::from_document(&Node::parse(text, "vehicle")?, "vehicle".into(), Origin::default())
    }

    fn from_document(document: &Node, name: String, origin: Origin) -> Result<Self, Error> {
        let root = Field::root(document);
        if root.member("mass").is_some_and(|mass| mass.members().is_ok()) || root.member("metadata").is_some() {
            return ttobench::read_train(root, name, origin);
        }
        Ok(Self { origin, ..scenario::read_vehicle(root, &name)? })
    }
}

impl Journey {
    /// Reads a TTOBench journey.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let mut origin = Origin::default();
        ttobench::read_journey(Field::root(&Node::read(path.as_ref(), &mut origin)?), origin)
    }

    /// The same from text.
    pub fn parse(text: &str) -> Result<Self, Error> {
        ttobench::read_journey(Field::root(&Node::parse(text, "journey")?), Origin::default())
    }
}
