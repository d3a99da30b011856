//! Files in and out. Units other than SI exist only here.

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
mod scenario;
mod table;
mod text;
pub(crate) mod times;
mod ttobench;
mod xml;
mod yaml;

use std::path::Path;

pub use displib::DispatchInput;
use document::Node;
pub use examples::{Example, examples};
use fields::Field;
pub(crate) use fields::suggestion;
use scenario::Sources;

use crate::error::Error;
use crate::model::{Journey, Origin, Route, Vehicle, limits};

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

impl Route {
    /// Reads a TTOBench track, a railtoolkit running path, or the `line` and `stations` of a scenario file.
    /// `FILE#ID` picks one of a railtoolkit file's paths.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_nested(path.as_ref(), 0)
    }

    /// The same from text, which cannot name other files.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::from_document(Node::parse(text, "line")?, "line".into(), None, Sources::none())
    }

    fn read_nested(path: &Path, depth: usize) -> Result<Self, Error> {
        let (path, part) = text::split_part(path);
        let (document, sources) = Sources::open(&path, depth)?;
        Self::from_document(document, stem(&path), part.as_deref(), sources)
    }

    fn from_document(
        mut document: Node,
        name: String,
        part: Option<&str>,
        mut sources: Sources,
    ) -> Result<Self, Error> {
        let root = Field::root(&document);
        if root.member("stops").or(root.member("metadata")).is_some() {
            return ttobench::read_track(root, name, sources.origin);
        } else if railtoolkit::is_railtoolkit(root) {
            return railtoolkit::read_path(root, part, sources.origin);
        }
        let name = root.member("name").map_or(Ok(name), |own| own.name())?;
        let (line, stops) = scenario::read_infrastructure(&mut document, &mut sources)?;
        Ok(Self {
            name,
            line,
            stops,
            origin: sources.origin,
        })
    }
}

impl Vehicle {
    /// Reads a vehicle file, a TTOBench train, or railtoolkit rolling stock. `FILE#ID` picks one of a railtoolkit
    /// file's trains, or of a scenario's vehicles.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_nested(path.as_ref(), 0)
    }

    /// The same from text, which cannot name other files.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::from_document(Node::parse(text, "vehicle")?, "vehicle".into(), None, Sources::none())
    }

    fn read_nested(path: &Path, depth: usize) -> Result<Self, Error> {
        let (path, part) = text::split_part(path);
        let (document, sources) = Sources::open(&path, depth)?;
        Self::from_document(document, stem(&path), part.as_deref(), sources)
    }

    fn from_document(document: Node, name: String, part: Option<&str>, mut sources: Sources) -> Result<Self, Error> {
        let root = Field::root(&document);
        if root.member("mass").is_some_and(|mass| mass.members().is_ok()) || root.member("metadata").is_some() {
            return ttobench::read_train(root, name, sources.origin);
        } else if railtoolkit::is_railtoolkit(root) {
            return railtoolkit::read_train(root, part, sources.origin);
        }
        let (field, name) = match root.member("vehicles") {
            Some(all) => {
                let field = all.pick(all.members()?.map(|own| (own.key.to_owned(), own)).collect(), part)?;
                (field, field.key.to_owned())
            }
            None => (root, name),
        };
        let vehicle = sources.vehicle(field, &name)?;
        Ok(Self {
            origin: sources.origin,
            ..vehicle
        })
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
