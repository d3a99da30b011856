//! Reads the route, vehicle and journey of a single run. What a file holds, and not its name, shows its format.

use std::path::Path;

use super::document::Node;
use super::fields::{Field, NamedField};
use super::scenario::{self, Sources};
use super::text::FilePart;
use super::{railtoolkit, stem, ttobench};
use crate::error::Error;
use crate::model::{Journey, Origin, Route, Vehicle};

/// A document from which a route or a vehicle is to be read.
struct RunDocument {
    root: Node,
    /// The name of what is read, unless the document gives one.
    default_name: String,
    /// The id in `FILE#ID`.
    part: Option<String>,
    sources: Sources,
}

impl RunDocument {
    fn open(path: &Path, depth: usize) -> Result<Self, Error> {
        let FilePart { file, part } = FilePart::of(path);
        let (root, sources) = Sources::open(&file, depth)?;
        Ok(Self {
            root,
            default_name: stem(&file),
            part,
            sources,
        })
    }

    fn parse(text: &str, name: &str) -> Result<Self, Error> {
        Ok(Self {
            root: Node::parse(text, name)?,
            default_name: name.to_owned(),
            part: None,
            sources: Sources::none(),
        })
    }

    fn into_route(mut self) -> Result<Route, Error> {
        let root = Field::root(&self.root);
        if ttobench::is_track(root) {
            return ttobench::read_track(root, self.default_name, self.sources.origin);
        }
        if railtoolkit::is_railtoolkit(root) {
            return railtoolkit::read_path(root, self.part.as_deref(), self.sources.origin);
        }
        let name = match root.member("name") {
            Some(field) => field.name()?,
            None => self.default_name,
        };
        let corridor = scenario::read_corridor(&mut self.root, &mut self.sources)?;
        Ok(Route {
            name,
            line: corridor.line,
            stops: corridor.stations,
            origin: self.sources.origin,
        })
    }

    fn into_vehicle(mut self) -> Result<Vehicle, Error> {
        let root = Field::root(&self.root);
        if ttobench::is_train(root) {
            return ttobench::read_train(root, self.default_name, self.sources.origin);
        }
        if railtoolkit::is_railtoolkit(root) {
            return railtoolkit::read_train(root, self.part.as_deref(), self.sources.origin);
        }
        let mut vehicle = match root.member("vehicles") {
            Some(vehicles) => {
                let entries: Vec<NamedField<'_>> = vehicles
                    .members()?
                    .map(|field| NamedField {
                        id: field.key.to_owned(),
                        field,
                    })
                    .collect();
                let field = vehicles.pick(&entries, self.part.as_deref())?;
                self.sources.vehicle(field, field.key)?
            }
            None => self.sources.vehicle(root, &self.default_name)?,
        };
        vehicle.origin = self.sources.origin;
        Ok(vehicle)
    }
}

impl Route {
    /// Reads a TTOBench track, a railtoolkit running path, or the `line` and `stations` of a scenario file.
    /// `FILE#ID` picks one of a railtoolkit file's paths.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_nested(path.as_ref(), 0)
    }

    /// The same from text, which cannot name other files.
    pub fn parse(text: &str) -> Result<Self, Error> {
        RunDocument::parse(text, "line")?.into_route()
    }

    /// Reads a file at the end of a chain of `depth` others, each of which names the next.
    pub(super) fn read_nested(path: &Path, depth: usize) -> Result<Self, Error> {
        RunDocument::open(path, depth)?.into_route()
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
        RunDocument::parse(text, "vehicle")?.into_vehicle()
    }

    /// Reads a file at the end of a chain of `depth` others, each of which names the next.
    pub(super) fn read_nested(path: &Path, depth: usize) -> Result<Self, Error> {
        RunDocument::open(path, depth)?.into_vehicle()
    }
}

impl Journey {
    /// Reads a TTOBench journey.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let mut origin = Origin::default();
        let document = Node::read(path.as_ref(), &mut origin)?;
        ttobench::read_journey(Field::root(&document), origin)
    }

    /// The same from text.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let document = Node::parse(text, "journey")?;
        ttobench::read_journey(Field::root(&document), Origin::default())
    }
}
