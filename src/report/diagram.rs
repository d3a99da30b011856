//! The time-distance diagram, and the parts of it that the blocking times are drawn on.

use plots::{Axis, Colour, Figure, Mark, NamedValue, Panel, Point, Ticks, colours};

use super::Sheet;
use super::axes::time_axis;
use super::style::{BEFORE, CONFLICT, shortened, with_minus_signs};
use super::time_path::TimePath;
use super::trains::{DIAGRAM_PAGE, RowsByTrain, SavedTrain, SavedTrains, in_km};
use crate::model::{Span, TemporaryRestriction, Window};
use crate::search::dispatching::DispatchMeasureKind;
use crate::traffic::Conflict;

/// The shares of a train's way at which its name may stand, the best first.
const LABEL_SHARES: [f64; 8] = [0.08, 0.16, 0.27, 0.4, 0.55, 0.7, 0.85, 0.95];

pub(super) fn time_distance(trains: &SavedTrains<'_>) -> Vec<Sheet> {
    let windows = RowsByTrain::new(&trains.saved.windows, |row| &row.train);
    let single_track = trains.single_track();
    let figure = |page: Window| {
        let mut diagram = Diagram::new(trains, page, &single_track);
        for train in trains.on_page(page) {
            if let Some(rows) = windows.get(train.id()) {
                let earliest = rows.iter().map(|row| Point::new(row.earliest_s, row.km));
                let latest = rows.iter().rev().map(|row| Point::new(row.latest_s, row.km));
                let area = Mark::area(earliest.chain(latest).collect(), train.legend_key().colour.faded(0.2));
                diagram.panel.add(area.named("Time window"));
            }
            if let Some(path) = timetabled_path(trains, train) {
                diagram
                    .panel
                    .add(Mark::dashed(path.points, BEFORE, 1.1).named("As timetabled"));
            }
        }
        for train in trains.on_page(page) {
            diagram.add_train(train, &train.after.path(), 1.6);
        }
        diagram.add_conflicts(&trains.saved.summary.conflicts_after);
        Figure::new(trains.title("time-distance diagram"), vec![diagram.panel])
    };
    let figures = trains.pages(DIAGRAM_PAGE).into_iter().map(figure).collect();
    Sheet::pages("time-distance", "Time-distance diagram", figures)
}

fn timetabled_path(trains: &SavedTrains<'_>, train: &SavedTrain<'_>) -> Option<TimePath> {
    match train.before {
        Some(profile) => Some(profile.path()),
        None if trains.saved.summary.dispatch.is_some() => Some(train.planned_path()),
        None => None,
    }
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

/// One page of a diagram, with time to the right and the stations from top to bottom.
pub(super) struct Diagram<'a> {
    trains: &'a SavedTrains<'a>,
    pub panel: Panel,
}

impl<'a> Diagram<'a> {
    /// A page without trains, which shows the single track and any disruptions.
    pub fn new(trains: &'a SavedTrains<'a>, page: Window, single_track: &[Span]) -> Self {
        let span = trains.span();
        let stations = trains.stations(span);
        let height = (26.0 * stations.len() as f64).clamp(440.0, 900.0);
        let mut panel = Panel::new(time_axis(page), station_axis(span, &stations), height);
        for &stretch in single_track {
            panel.add(band(stretch, colours::ORANGE.faded(0.1)).named("Single track"));
        }
        panel.extend(disruptions(trains));
        Self { trains, panel }
    }

    fn page(&self) -> Window {
        Window::new(self.panel.x.from, self.panel.x.to)
    }

    /// Adds a train's line and its name, for each repetition on the page.
    pub fn add_train(&mut self, train: &SavedTrain<'_>, path: &TimePath, width: f64) {
        let key = train.legend_key();
        for shift in self.trains.repetitions(train.after.during(), self.page()) {
            let points = path.shifted(shift);
            self.panel.add(if shift == 0.0 {
                Mark::line(points, key.colour, width).named(key.name)
            } else {
                Mark::line(points, key.colour.faded(0.45), width).named("Another period (paler)")
            });
            let places = LABEL_SHARES.map(|share| {
                let km = path.first_km() + share * (path.last_km() - path.first_km());
                Point::new(path.time_at(km) + shift, km)
            });
            self.panel.add(Mark::label(train.id(), places.to_vec(), key.colour));
        }
    }

    pub fn add_conflicts(&mut self, conflicts: &[Conflict]) {
        for conflict in conflicts {
            for shift in self.trains.repetitions(Window::exactly(conflict.time_s), self.page()) {
                let at = Point::new(conflict.time_s + shift, conflict.km);
                self.panel.add(Mark::cross(at, CONFLICT).named("Conflict"));
            }
        }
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

/// The restrictions, closures, possessions and extra stops of a dispatched plan.
fn disruptions(trains: &SavedTrains<'_>) -> Vec<Mark> {
    let Some(dispatch) = &trains.saved.summary.dispatch else {
        return Vec::new();
    };
    let mut marks = Vec::new();
    for TemporaryRestriction {
        restriction, during, ..
    } in &trains.saved.scenario.disruption.restrictions
    {
        let time = Span::between(during.low, during.high);
        let mark = patch(time, in_km(restriction.span), colours::VERMILION.faded(0.2));
        marks.push(mark.named("Speed restriction"));
    }
    for measure in &dispatch.measures {
        let start = Point::new(measure.start_s, measure.from_km);
        let end = Point::new(measure.end_s, measure.to_km);
        marks.push(match measure.kind {
            DispatchMeasureKind::Closure => Mark::rectangle(start, end, colours::INK.faded(0.25)).named("Closure"),
            DispatchMeasureKind::Possession => {
                Mark::rectangle(start, end, colours::PURPLE.faded(0.45)).named("Possession")
            }
            DispatchMeasureKind::ExtraStop => Mark::dots(vec![start], colours::VERMILION, 4.0).named("Extra stop"),
            DispatchMeasureKind::WrongLine => continue,
        });
    }
    marks
}
