//! Operational points: stations, halts, junctions and the like.

use std::collections::{HashMap, HashSet};

use super::attributes::clean_name;
use crate::error::Result;
use crate::formats::xml::Element;
use crate::model::{ImportNotes, Service, ServicePlace};

/// Kinds of operational point at which no train calls.
const PASSED_KINDS: [&str; 6] = [
    "blockPost",
    "blockSignal",
    "block",
    "junction",
    "crossover",
    "borderPoint",
];

/// The operational points of a file, with those that it refers to but does not describe.
#[derive(Default)]
pub(super) struct OperationalPoints {
    pub places: Vec<ServicePlace>,
    /// The index of each place, by its XML id.
    index_by_xml_id: HashMap<String, usize>,
    /// The ids that the places have been given for the scenario.
    taken_ids: HashSet<String>,
    /// The indices of the places that are no stations.
    passed: HashSet<usize>,
    undescribed_count: usize,
}

impl OperationalPoints {
    pub fn read(root: &Element) -> Result<Self> {
        let mut points = Self::default();
        for point in [root.all("ocp"), root.all("operationalPoint")].concat() {
            let designator = point.first("designator").and_then(|designator| designator.get("entry"));
            // The misspelling is that of the schema.
            let code = point.get("code").or(point.get("abbrevation")).or(designator);
            let names = [
                point.get("name"),
                point.first("name").and_then(|name| name.get("name")),
                point.get("description"),
            ];
            let name = names.into_iter().flatten().find(|&name| Some(name) != code);
            let index = points.add(point.need("id")?, code.or(name), name);
            if is_only_passed(point) {
                points.passed.insert(index);
            }
        }
        Ok(points)
    }

    /// The index of the place that an element refers to. One that is not described is added, with this name.
    pub fn index_of(&mut self, xml_id: &str, name: Option<&str>) -> usize {
        if let Some(&index) = self.index_by_xml_id.get(xml_id) {
            return index;
        }
        self.undescribed_count += 1;
        self.add(xml_id, None, name)
    }

    /// Adds a place under the most readable id that is still free, and returns its index.
    fn add(&mut self, xml_id: &str, code: Option<&str>, name: Option<&str>) -> usize {
        let index = self.places.len();
        let id = [code, xml_id.strip_prefix("ocp-"), Some(xml_id)]
            .into_iter()
            .flatten()
            .map(clean_name)
            .chain([format!("point {index}")])
            .find(|id| !id.is_empty() && !self.taken_ids.contains(id))
            .unwrap_or_default();
        let name = match name.map(clean_name) {
            Some(name) if !name.is_empty() => name,
            _ => id.clone(),
        };
        self.taken_ids.insert(id.clone());
        self.index_by_xml_id.insert(xml_id.to_owned(), index);
        self.places.push(ServicePlace { id, name });
        index
    }

    /// A place at which a train stops is a station, whatever kind the file gives it.
    pub fn mark_stops_as_stations(&mut self, services: &[Service]) {
        for visit in services.iter().flat_map(|service| &service.visits) {
            if visit.stops {
                self.passed.remove(&visit.place);
            }
        }
    }

    pub fn is_station(&self, place: usize) -> bool {
        !self.passed.contains(&place)
    }

    pub fn note_undescribed(&self, notes: &mut ImportNotes) {
        if self.undescribed_count > 0 {
            notes.assumed.push(format!(
                "{} operational points are referred to but not described. Each is taken to be a station",
                self.undescribed_count
            ));
        }
    }
}

/// Whether the file gives a point's kinds, and trains call at none of them.
fn is_only_passed(point: &Element) -> bool {
    let operations = [point.all("propOperational"), point.all("opOperation")].concat();
    let is_passed = |operation: &&Element| PASSED_KINDS.iter().any(|kind| operation.has("operationalType", kind));
    !operations.is_empty() && operations.iter().all(is_passed)
}
