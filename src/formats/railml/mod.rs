//! railML: infrastructure, rolling stock and timetable of version 2, and infrastructure of version 3.

mod limits;
mod network;
mod route;
mod stock;
mod timetable;
mod tracks2;
mod tracks3;
mod write;

use std::collections::{HashMap, HashSet};
use std::ops::RangeInclusive;
use std::path::Path;

use jiff::civil::Date;
pub(crate) use write::timetable as write_timetable;

use super::scenario::{STEEPEST, TIGHTEST_RADIUS};
use super::xml::Element;
use crate::error::{Error, Result};
use crate::model::{Notes, Origin, Place, Route, Services, Vehicle};

const METRES: RangeInclusive<f64> = -2e7..=2e7;
/// Kinds of operational point at which no train calls.
const PASSED: [&str; 6] = [
    "blockPost",
    "blockSignal",
    "block",
    "junction",
    "crossover",
    "borderPoint",
];

/// What the user chooses.
pub(crate) struct Choice<'a> {
    pub ends: [Option<&'a str>; 2],
    pub path: &'a [String],
    pub profile: Option<&'a str>,
    /// Where the file has none.
    pub limit: Option<f64>,
    pub tracks: Option<u8>,
    pub date: Option<Date>,
}

/// The parts that a file has.
pub(crate) struct Contents {
    pub name: String,
    pub route: Option<Route>,
    pub vehicles: Vec<Vehicle>,
    pub services: Services,
}

/// Text that a scenario takes as a name.
fn clean(text: &str) -> String {
    text.replace(char::is_control, " ")
        .chars()
        .take(super::limits::NAME_CHARACTERS)
        .collect::<String>()
        .trim()
        .to_owned()
}

fn slope(element: &Element, key: &str) -> Result<f64> {
    Ok(element.need_number(key, -STEEPEST..=STEEPEST)? / 1e3)
}

fn curvature(element: &Element) -> Result<f64> {
    match element.need_number("radius", -1e12..=1e12)? {
        0.0 => Ok(0.0),
        radius if radius.abs() >= TIGHTEST_RADIUS => Ok(1.0 / radius),
        _ => Err(element.fault(
            "radius",
            format!("0 for straight track, or at least {TIGHTEST_RADIUS} m"),
        )),
    }
}

/// The operational points, with those that are referred to but not described.
#[derive(Default)]
struct Points {
    places: Vec<Place>,
    indices: HashMap<String, usize>,
    taken: HashSet<String>,
    passed: Vec<usize>,
    undescribed: usize,
}

impl Points {
    fn read(root: &Element) -> Result<Self> {
        let mut points = Self::default();
        for point in [root.all("ocp"), root.all("operationalPoint")].concat() {
            let designator = point.first("designator").and_then(|own| own.get("entry"));
            let code = point.get("code").or(point.get("abbrevation")).or(designator);
            let names = [
                point.get("name"),
                point.first("name").and_then(|own| own.get("name")),
                point.get("description"),
            ];
            let name = names.into_iter().flatten().find(|name| Some(*name) != code);
            let kinds = [point.all("propOperational"), point.all("opOperation")].concat();
            let is_passed = !kinds.is_empty()
                && kinds
                    .iter()
                    .all(|own| PASSED.iter().any(|kind| own.has("operationalType", kind)));
            points.passed.extend(is_passed.then_some(points.places.len()));
            points.add(point.need("id")?, code.or(name), name);
        }
        Ok(points)
    }

    fn add(&mut self, id: &str, code: Option<&str>, name: Option<&str>) -> usize {
        let choices = [code, id.strip_prefix("ocp-"), Some(id)]
            .into_iter()
            .flatten()
            .map(clean)
            .chain([format!("point {}", self.places.len())]);
        let own = choices
            .filter(|own| !own.is_empty())
            .find(|own| self.taken.insert(own.clone()))
            .unwrap_or_default();
        self.indices.insert(id.to_owned(), self.places.len());
        self.places.push(Place {
            name: name
                .map(clean)
                .filter(|name| !name.is_empty())
                .unwrap_or_else(|| own.clone()),
            id: own,
        });
        self.places.len() - 1
    }

    fn index(&mut self, id: &str, name: Option<&str>) -> usize {
        self.indices.get(id).copied().unwrap_or_else(|| {
            self.undescribed += 1;
            self.add(id, None, name)
        })
    }
}

pub(crate) fn read(path: &Path, choice: &Choice<'_>, origin: &mut Origin, notes: &mut Notes) -> Result<Contents> {
    let root = Element::read(path, origin)?;
    if !["railml", "infrastructure", "rollingstock", "timetable"]
        .iter()
        .any(|name| root.is(name))
    {
        return Err(root.error("is not the root of a railML file, which is <railml> or <railML>"));
    }
    let is_third = root.first("netElement").is_some() || root.get("version").is_some_and(|own| own.starts_with('3'));
    let name = root
        .first("infrastructure")
        .and_then(|own| own.get("name"))
        .map_or_else(|| clean(&super::stem(path)), clean);
    let mut points = Points::read(&root)?;
    let mut network = if is_third {
        tracks3::read(&root, &mut points, notes)
    } else {
        tracks2::read(&root, &mut points, notes)
    }?;
    let (mut vehicles, mut all) = (Vec::new(), Vec::new());
    if is_third {
        let unread = ["rollingstock", "timetable"]
            .into_iter()
            .filter(|part| root.first(part).is_some());
        notes
            .warnings
            .extend(unread.map(|part| format!("<{part}> is left out: of railML 3, only the infrastructure is read")));
    } else {
        vehicles = stock::read(&root, notes);
        all = timetable::read(&root, &mut points, &vehicles, choice.date, notes);
    }
    if points.undescribed > 0 {
        notes.assumed.push(format!(
            "{} operational points are referred to but not described. Each is taken to be a station",
            points.undescribed
        ));
    }
    let called: HashSet<usize> = all
        .iter()
        .flat_map(|own| &own.visits)
        .filter(|own| own.stops)
        .map(|own| own.place)
        .collect();
    network.passed = points
        .passed
        .into_iter()
        .filter(|place| !called.contains(place))
        .collect();
    network.places.clone_from(&points.places);
    let placed = |error: Error| Error::Input(format!("{}: {error}", path.display()));
    let route = (!network.edges.is_empty())
        .then(|| route::route(&network, name.clone(), choice, notes))
        .transpose()
        .map_err(placed)?;
    if route.is_none() && vehicles.is_empty() && all.is_empty() {
        let causes: String = notes.warnings.iter().take(5).map(|own| format!("\n  {own}")).collect();
        return Err(root.error(format!(
            "has no track with a length, no vehicle that can run, and no train on the day{causes}"
        )));
    }
    Ok(Contents {
        name,
        route,
        vehicles,
        services: Services {
            places: points.places,
            all,
        },
    })
}
