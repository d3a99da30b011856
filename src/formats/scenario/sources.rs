//! Opens the files that a scenario names, and keeps a record of them.

use std::path::{Path, PathBuf};

use super::sheets;
use super::vehicle::read_vehicle;
use crate::error::Result;
use crate::formats::document::{Node, Value};
use crate::formats::fields::Field;
use crate::formats::limits::NAMED_FILES;
use crate::formats::table::{self, Column};
use crate::formats::text::FilePart;
use crate::model::{Origin, Route, Vehicle};

/// How deep one file may name another that names a third.
const DEPTH: usize = 4;

pub(crate) struct Sources {
    /// The folder in which names are looked up. A document that was given as text has none.
    folder: Option<PathBuf>,
    /// How many files lead to this document, each naming the next.
    depth: usize,
    pub origin: Origin,
}

impl Sources {
    /// For a document that was given as text, and so cannot name files.
    pub fn none() -> Self {
        Self {
            folder: None,
            depth: 0,
            origin: Origin::default(),
        }
    }

    /// Reads a document, which may then name files in its own folder.
    pub fn open(path: &Path, depth: usize) -> Result<(Node, Self)> {
        let mut origin = Origin::default();
        let document = Node::read(path, &mut origin)?;
        let folder = path.parent().map(Path::to_owned);
        Ok((document, Self { folder, depth, origin }))
    }

    /// The path of the file that a field names.
    fn path(&self, field: Field<'_>) -> Result<PathBuf> {
        let (Value::Text(name), Some(folder)) = (&field.node.value, &self.folder) else {
            return Err(field.error("must be given in full, or be the name of a file beside a scenario file"));
        };
        if self.depth >= DEPTH || self.origin.files.len() > NAMED_FILES {
            return Err(field.error(format!(
                "goes past the limit of {NAMED_FILES} files, named at most {DEPTH} deep"
            )));
        }
        let path = folder.join(name.trim().replace('\\', "/"));
        if !FilePart::of(&path).file.is_file() {
            return Err(field.error(format!("names no file: there is none at {}", path.display())));
        }
        Ok(path)
    }

    /// If the member under `key` names a spreadsheet, replaces the name by the list of the sheet's rows, and returns
    /// that.
    pub(super) fn fill<'a>(
        &mut self,
        parent: &'a mut Node,
        key: &str,
        columns: &[Column],
    ) -> Result<Option<&'a mut Node>> {
        let Some(node) = parent.member_mut(key) else {
            return Ok(None);
        };
        let field = Field { node, key };
        if !field.is_text() {
            return Ok(None);
        }
        *node = table::read(&self.path(field)?, columns, &mut self.origin)?;
        Ok(Some(node))
    }

    /// The route on which a document's line is based, if `line` or `line.file` names one.
    pub(super) fn base_route(&mut self, document: &Node) -> Result<Option<Route>> {
        let Some(line) = Field::root(document).member("line") else {
            return Ok(None);
        };
        let name = if line.is_text() {
            Some(line.renamed("line"))
        } else {
            line.member("file")
        };
        let Some(name) = name else {
            return Ok(None);
        };
        let mut route = Route::read_nested(&self.path(name)?, self.depth + 1)?;
        self.origin.add(std::mem::take(&mut route.origin));
        Ok(Some(route))
    }

    /// Reads a field that is a vehicle's table, or the name of its file.
    pub fn vehicle(&mut self, field: Field<'_>, name: &str) -> Result<Vehicle> {
        if field.is_text() {
            let mut vehicle = Vehicle::read_nested(&self.path(field)?, self.depth + 1)?;
            self.origin.add(std::mem::take(&mut vehicle.origin));
            vehicle.name = name.to_owned();
            return Ok(vehicle);
        }
        let mut node = field.node.clone();
        sheets::fill_vehicle(&mut node, self)?;
        read_vehicle(
            Field {
                node: &node,
                key: field.key,
            },
            name,
        )
    }
}
