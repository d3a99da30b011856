//! The time-distance diagram, and the parts of it that the blocking times are drawn on.

use plots::{Axis, Colour, Figure, Mark, NamedValue, Panel, Point, Ticks, colours};

use super::Sheet;
use super::axes::time_axis;
use super::path::DiagramPath;
use super::projection::{Projection, Touch};
use super::route::SavedRoute;
use super::style::{BEFORE, CONFLICT, LegendKey, shortened, with_minus_signs};
use super::time_path::TimePath;
use super::trains::{DIAGRAM_PAGE, RowsByTrain, SavedTrain, SavedTrains};
use crate::model::{Direction, Span, Window};
use crate::search::dispatching::{DispatchMeasure, DispatchMeasureKind};
use crate::traffic::Conflict;

/// The shares of a train's way at which its name may stand, the best first.
const LABEL_SHARES: [f64; 8] = [0.08, 0.16, 0.27, 0.4, 0.55, 0.7, 0.85, 0.95];

pub(super) fn time_distance(trains: &SavedTrains<'_>) -> Vec<Sheet> {
    let windows = RowsByTrain::new(&trains.saved.windows, |row| &row.train);
    let figure = |path: &DiagramPath, page: Window| {
        let mut diagram = Diagram::new(trains, path, page);
        for train in trains.on_page(page) {
            let projection = diagram.project(&train.route);
            if let Some(rows) = windows.get(train.id()) {
                let earliest = projection.of(&rows.iter().map(|row| Point::new(row.earliest_s, row.km)).collect());
                let latest = projection.of(&rows.iter().map(|row| Point::new(row.latest_s, row.km)).collect());
                for (earliest, latest) in earliest.into_iter().zip(latest) {
                    let colour = earliest.legend_key().colour.faded(0.2);
                    let outline = earliest.points.into_iter().chain(latest.points.into_iter().rev());
                    diagram
                        .panel
                        .add(Mark::area(outline.collect(), colour).named("Time window"));
                }
            }
            let timetabled = match train.before {
                Some(profile) => diagram.project(&train.baseline_route).of(&profile.path()),
                None if trains.saved.summary.dispatch.is_some() => projection.of(&train.planned_path()),
                None => Vec::new(),
            };
            for line in timetabled {
                diagram
                    .panel
                    .add(Mark::dashed(line.points, BEFORE, 1.1).named("As timetabled"));
            }
        }
        for train in trains.on_page(page) {
            diagram.add_train(train, &diagram.project(&train.route), &train.after.path(), 1.6);
        }
        diagram.add_conflicts(&trains.saved.summary.conflicts_after);
        diagram.add_aspects();
        Figure::new(trains.title_along(path, "time-distance diagram"), vec![diagram.panel])
    };
    trains.sheets_along_paths("time-distance", "Time-distance diagram", DIAGRAM_PAGE, figure)
}

/// A rectangle over some seconds and some km.
pub(super) fn patch(time: Span, place: Span, colour: Colour) -> Mark {
    Mark::rectangle(
        Point::new(time.low, place.low),
        Point::new(time.high, place.high),
        colour,
    )
}

/// A band across the whole width of a panel.
pub(super) fn band(rows: Span, colour: Colour) -> Mark {
    patch(Span::between(f64::NEG_INFINITY, f64::INFINITY), rows, colour)
}

impl TimePath {
    /// The colour of the way that the line runs.
    pub fn legend_key(&self) -> LegendKey {
        LegendKey::of_direction(Direction::from_to(self.first_km(), self.last_km()))
    }
}

impl SavedTrains<'_> {
    /// The km of a path at some km of a result: those of the corridor, or those along a `link`.
    pub fn kms_on(&self, path: &DiagramPath, link: Option<&str>, kms: Span) -> Option<Span> {
        let network = &self.saved.scenario.network;
        if network.is_corridor {
            return Some(kms);
        }
        path.kms_on(
            network,
            *self.links.get(link?)?,
            Span {
                low: 1e3 * kms.low,
                high: 1e3 * kms.high,
            },
        )
    }

    /// The km of a path at which a conflict lies. One at a node counts even if neither train keeps to the path.
    pub fn conflict_km(&self, path: &DiagramPath, conflict: &Conflict) -> Option<f64> {
        let network = &self.saved.scenario.network;
        let at_node = || {
            let ends = network.link(*self.links.get(conflict.link.as_deref()?)?).ends;
            let node = ends
                .iter()
                .find(|&&node| Some(&network.node(node).name) == conflict.node.as_ref())?;
            path.nodes.get(node).copied()
        };
        let on_link = self.kms_on(path, conflict.link.as_deref(), Span::between(conflict.km, conflict.km));
        on_link.map(|kms| kms.low).or_else(at_node)
    }
}

/// One page of a diagram, with time to the right and the stations from top to bottom.
pub(super) struct Diagram<'a> {
    trains: &'a SavedTrains<'a>,
    pub path: &'a DiagramPath,
    pub panel: Panel,
}

impl<'a> Diagram<'a> {
    /// A page without trains, which shows the single track and any disruptions.
    pub fn new(trains: &'a SavedTrains<'a>, path: &'a DiagramPath, page: Window) -> Self {
        let height = (26.0 * path.stations.len() as f64).clamp(440.0, 900.0);
        let panel = Panel::new(time_axis(page), station_axis(path.span, &path.stations), height);
        let mut diagram = Self { trains, path, panel };
        for &stretch in &path.single_track {
            diagram
                .panel
                .add(band(stretch, colours::ORANGE.faded(0.1)).named("Single track"));
        }
        diagram.add_disruptions();
        diagram
    }

    fn page(&self) -> Window {
        Window::new(self.panel.x.from, self.panel.x.to)
    }

    pub fn project(&self, route: &SavedRoute) -> Projection {
        self.path.project(&self.trains.saved.scenario.network, route)
    }

    /// Adds a train's line and its name for each repetition on the page, and marks where it joins, leaves or crosses.
    pub fn add_train(&mut self, train: &SavedTrain<'_>, projection: &Projection, whole: &TimePath, width: f64) {
        let lines = projection.of(whole);
        for shift in self.trains.repetitions(train.after.during(), self.page()) {
            for line in &lines {
                let key = line.legend_key();
                let points = line.shifted(shift);
                self.panel.add(if shift == 0.0 {
                    Mark::line(points, key.colour, width).named(key.name)
                } else {
                    Mark::line(points, key.colour.faded(0.45), width).named("Another period (paler)")
                });
                let places = LABEL_SHARES.map(|share| {
                    let km = line.first_km() + share * (line.last_km() - line.first_km());
                    Point::new(line.time_at(km) + shift, km)
                });
                self.panel.add(Mark::label(train.id(), places.to_vec(), key.colour));
            }
            for contact in &projection.contacts {
                let at = Point::new(contact.time + shift, contact.knot.km);
                if contact.touch == Touch::Crosses {
                    self.panel
                        .add(Mark::dots(vec![at], colours::PURPLE, 4.5).named("Crosses the path"));
                    self.panel.extend(
                        lines
                            .is_empty()
                            .then(|| Mark::label(train.id(), vec![at], colours::PURPLE)),
                    );
                } else {
                    self.panel
                        .add(Mark::dots(vec![at], colours::INK, 3.0).named("Joins or leaves the path"));
                }
            }
        }
    }

    pub fn add_conflicts(&mut self, conflicts: &[Conflict]) {
        for conflict in conflicts {
            let Some(km) = self.trains.conflict_km(self.path, conflict) else {
                continue;
            };
            for shift in self.trains.repetitions(Window::exactly(conflict.time_s), self.page()) {
                self.panel
                    .add(Mark::cross(Point::new(conflict.time_s + shift, km), CONFLICT).named("Conflict"));
            }
        }
    }

    fn add_aspects(&mut self) {
        for row in self.trains.saved.restrictive_aspects() {
            let km = if self.trains.saved.scenario.network.is_corridor {
                row.km
            } else {
                row.offset_m / 1e3
            };
            let Some(place) = self.trains.kms_on(self.path, Some(&row.link), Span::between(km, km)) else {
                continue;
            };
            for shift in self.trains.repetitions(Window::exactly(row.time_s), self.page()) {
                self.panel.extend(row.marks(Point::new(row.time_s + shift, place.low)));
            }
        }
    }

    /// The restrictions, closures, possessions and extra stops of a dispatched plan.
    fn add_disruptions(&mut self) {
        let scenario = &self.trains.saved.scenario;
        let Some(dispatch) = &self.trains.saved.summary.dispatch else {
            return;
        };
        for temporary in &scenario.disruption.restrictions {
            let time = Span::between(temporary.during.low, temporary.during.high);
            for place in self.path.kms_of(&scenario.network, &temporary.extent) {
                self.panel
                    .add(patch(time, place, colours::VERMILION.faded(0.2)).named("Speed restriction"));
            }
        }
        for measure in &dispatch.measures {
            let time = Span::between(measure.start_s, measure.end_s);
            for place in self.places_of(measure) {
                self.panel.add(match measure.kind {
                    DispatchMeasureKind::Closure => patch(time, place, colours::INK.faded(0.25)).named("Closure"),
                    DispatchMeasureKind::Possession => {
                        patch(time, place, colours::PURPLE.faded(0.45)).named("Possession")
                    }
                    DispatchMeasureKind::ExtraStop => {
                        Mark::dots(vec![Point::new(time.low, place.low)], colours::VERMILION, 4.0).named("Extra stop")
                    }
                    DispatchMeasureKind::WrongLine => continue,
                });
            }
        }
    }

    /// The km of the path that a measure covers. Its own km are for the first of its links, and the others count whole.
    fn places_of(&self, measure: &DispatchMeasure) -> Vec<Span> {
        let network = &self.trains.saved.scenario.network;
        let first = self.trains.kms_on(
            self.path,
            measure.links.first().map(String::as_str),
            Span::between(measure.from_km, measure.to_km),
        );
        let others = measure.links.iter().skip(1).filter_map(|name| {
            let link = *self.trains.links.get(name.as_str())?;
            self.path.kms_on(network, link, network.link(link).span())
        });
        first.into_iter().chain(others).collect()
    }
}

fn station_axis(span: Span, stations: &[NamedValue]) -> Axis {
    let with_km = |station: &NamedValue| {
        let km = with_minus_signs(&format!("{:.1}", station.value));
        NamedValue::new(station.value, format!("{} ({km})", shortened(&station.name)))
    };
    let margin = 0.03 * span.length();
    let ticks = Ticks::Named(stations.iter().map(with_km).collect());
    Axis::new("Station (km)", span.high + margin, span.low - margin).with(ticks)
}
