//! Reads the route, vehicle and journey of a single run. What a file holds, and not its name, shows its format.

use std::path::Path;

use super::document::Node;
use super::fields::{Field, NamedField};
use super::scenario::{self, Sources};
use super::text::FilePart;
use super::way_between::way_between;
use super::{railtoolkit, stem, ttobench};
use crate::error::Error;
use crate::model::{Corridor, Journey, Layout, Network, Origin, Route, Scenario, Vehicle};
use std::sync::Arc;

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

    /// The way between two stations of a network or of a line.
    fn into_way(mut self, ends: [&str; 2]) -> Result<Route, Error> {
        let mut railway = if scenario::is_network(&self.root) {
            let railway = scenario::read_railway(&mut self.root, &self.default_name, &mut self.sources)?;
            Scenario {
                origin: self.sources.origin,
                ..railway
            }
        } else {
            let Route {
                name,
                line,
                stops,
                origin,
            } = self.into_route()?;
            let layout = Layout::Corridor(Box::new(Corridor { line, stations: stops }));
            let mut railway = Scenario {
                origin,
                ..Scenario::without_trains(name, layout, Vec::new())
            };
            railway.lay_links();
            railway.network = Arc::new(Network {
                is_corridor: false,
                ..railway.network.spelled_out(false)
            });
            railway
        };
        railway.join_lines();
        railway.bundle_links();
        way_between(&railway.network, &railway.name, ends, railway.origin.clone())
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

    /// Reads a network or a line, and takes the quickest way between two of its stations. The route has the stations on
    /// that way as its stops, and its km count from the first.
    ///
    /// # Errors
    /// [`Error::Input`] if the file is wrong, has no such station, or has no way from the one to the other.
    pub fn read_between(path: impl AsRef<Path>, from: &str, to: &str) -> Result<Self, Error> {
        RunDocument::open(path.as_ref(), 0)?.into_way([from, to])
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
