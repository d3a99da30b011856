//! Saved results train by train, and the stretch of line and time that they cover.

use std::collections::{HashMap, HashSet};

use super::Sheet;
use super::path::{DiagramPath, stations_within};
use super::route::SavedRoute;
use crate::error::Result;
use crate::model::LinkId;
use plots::{Figure, NamedValue, Point};

use super::style::LegendKey;
use super::time_path::TimePath;
use crate::formats::results::{ProfilePoint, Saved, TimetableRow, TrainSummary, file_names};
use crate::model::{Direction, Span, Window};

/// With more trains than this, only the first get figures of their own.
const MOST_SHOWN: usize = 100;
/// The most pages of one figure over time.
const MOST_PAGES: usize = 48;
/// Pages are shortened if more trains than this start on each, on average.
const CROWDED_PAGE: f64 = 45.0;
/// The most paths through a network that have figures of their own, unless one is chosen.
const MOST_DRAWN_PATHS: usize = 4;
const MOST_REPETITIONS: usize = 200;
const HOUR: f64 = 3600.0;
const HALF_HOUR: f64 = 1800.0;
/// The seconds on a page of the time-distance diagram, unless trains are dense.
pub(super) const DIAGRAM_PAGE: f64 = 9000.0;

/// A saved profile, which trains that drive alike may share.
#[derive(Clone, Copy)]
pub(super) struct SavedProfile<'a> {
    /// There is at least one point.
    pub points: &'a [ProfilePoint],
    /// What to add to the points' times.
    offset: f64,
}

impl SavedProfile<'_> {
    pub fn first(&self) -> &ProfilePoint {
        &self.points[0]
    }

    pub fn last(&self) -> &ProfilePoint {
        &self.points[self.points.len() - 1]
    }

    pub fn during(&self) -> Window {
        Window::new(self.first().time_s, self.last().time_s).shifted(self.offset)
    }

    pub fn path(&self) -> TimePath {
        self.points
            .iter()
            .map(|point| Point::new(point.time_s + self.offset, point.km))
            .collect()
    }
}

pub(super) struct SavedTrain<'a> {
    /// The train's index in the scenario and in the summary.
    pub index: usize,
    pub summary: &'a TrainSummary,
    pub file_name: String,
    /// The way that the train's km run.
    pub direction: Direction,
    /// In a network, its links in this plan and as timetabled.
    pub route: SavedRoute,
    pub baseline_route: SavedRoute,
    /// The profile in this plan.
    pub after: SavedProfile<'a>,
    /// The profile as timetabled, if the job moved times.
    pub before: Option<SavedProfile<'a>>,
    pub timetable: &'a [TimetableRow],
}

impl SavedTrain<'_> {
    pub fn id(&self) -> &str {
        &self.summary.id
    }

    pub fn legend_key(&self) -> LegendKey {
        LegendKey::of_direction(self.direction)
    }

    /// Straight lines between the train's timetabled times.
    pub fn planned_path(&self) -> TimePath {
        let mut points = Vec::new();
        for row in self.timetable {
            let times = [row.planned_arrival_s, row.planned_departure_s];
            points.extend(times.into_iter().flatten().map(|time| Point::new(time, row.km)));
        }
        TimePath { points }
    }
}

/// The rows of a table, which keeps each train's rows together, by the train's id.
pub(super) struct RowsByTrain<'a, T> {
    rows: HashMap<&'a str, &'a [T]>,
}

impl<'a, T> RowsByTrain<'a, T> {
    pub fn new(table: &'a [T], train_of: fn(&T) -> &str) -> Self {
        let groups = table.chunk_by(|a, b| train_of(a) == train_of(b));
        Self {
            rows: groups.map(|rows| (train_of(&rows[0]), rows)).collect(),
        }
    }

    /// The rows are None rather than empty.
    pub fn get(&self, id: &str) -> Option<&'a [T]> {
        self.rows.get(id).copied()
    }
}

/// A span of metres, in km.
pub(super) fn in_km(span: Span) -> Span {
    Span {
        low: span.low / 1e3,
        high: span.high / 1e3,
    }
}

pub(super) struct SavedTrains<'a> {
    pub saved: &'a Saved,
    pub all: Vec<SavedTrain<'a>>,
    /// The links of a network, by name.
    pub links: HashMap<&'a str, LinkId>,
    /// The paths that diagrams can be drawn along, and how many of the first have figures of their own.
    pub paths: Vec<DiagramPath>,
    drawn_paths: usize,
}

impl<'a> SavedTrains<'a> {
    pub fn new(saved: &'a Saved) -> Self {
        let summaries = &saved.summary.trains;
        let timetables = RowsByTrain::new(&saved.timetable, |row| &row.train);
        let names = file_names(summaries.iter().map(|train| train.id.as_str()));
        let profile = |path: &str, offset: f64| SavedProfile {
            points: &saved.profiles[path],
            offset,
        };
        let network = &saved.scenario.network;
        let links: HashMap<&str, LinkId> = network
            .link_ids()
            .map(|link| (network.link(link).name.as_str(), link))
            .collect();
        let [routes, baseline_routes] =
            [&saved.routes, &saved.baseline_routes].map(|rows| RowsByTrain::new(rows, |row| &row.train));
        let mut all = Vec::new();
        for (index, (summary, file_name)) in summaries.iter().zip(names).enumerate() {
            all.push(SavedTrain {
                index,
                summary,
                file_name,
                direction: saved.scenario.trains[index].direction,
                route: SavedRoute::of_rows(routes.get(&summary.id).unwrap_or_default(), &links),
                baseline_route: SavedRoute::of_rows(baseline_routes.get(&summary.id).unwrap_or_default(), &links),
                after: profile(&summary.profile, summary.time_offset_s),
                before: summary
                    .baseline_profile
                    .as_ref()
                    .map(|(path, offset)| profile(path, *offset)),
                timetable: timetables.get(&summary.id).unwrap_or_default(),
            });
        }
        Self {
            saved,
            all,
            links,
            paths: Vec::new(),
            drawn_paths: 0,
        }
    }

    /// Finds the paths for the diagrams. If some stations are `chosen`, only the path through them is drawn.
    pub fn along(self, chosen: &[String]) -> Result<Self> {
        let paths = self.paths(chosen)?;
        let drawn_paths = paths.len().min(if chosen.is_empty() { MOST_DRAWN_PATHS } else { 1 });
        Ok(Self {
            paths,
            drawn_paths,
            ..self
        })
    }

    /// A figure for each path that is drawn and each page of at most `longest` seconds. Several paths are numbered.
    pub fn sheets_along_paths(
        &self,
        name: &str,
        section: &'static str,
        longest: f64,
        figure: impl Fn(&DiagramPath, Window) -> Figure,
    ) -> Vec<Sheet> {
        let pages = self.pages(longest);
        let mut sheets = Vec::new();
        for (number, path) in (1..).zip(&self.paths[..self.drawn_paths]) {
            let name = if number == 1 {
                name.to_owned()
            } else {
                format!("{name}-path-{number}")
            };
            sheets.extend(Sheet::pages(
                &name,
                section,
                pages.iter().map(|&page| figure(path, page)).collect(),
            ));
        }
        sheets
    }

    /// The title of a figure along a path.
    pub fn title_along(&self, path: &DiagramPath, subject: &str) -> String {
        if path.name.is_empty() {
            self.title(subject)
        } else {
            self.title(&format!("{subject}, {}", path.name))
        }
    }

    /// The km and names of the stations on a train's way. The most important come first, and so keep their labels.
    pub fn landmarks(&self, train: &SavedTrain<'_>) -> Vec<NamedValue> {
        match self.saved.scenario.corridor() {
            Some(corridor) => stations_within(
                &corridor.stations,
                Span::between(train.after.first().km, train.after.last().km),
            ),
            None => train.route.landmarks(&self.saved.scenario.network),
        }
    }

    /// The trains that get figures of their own. Of those that share a profile, only the first does.
    pub fn shown(&self) -> impl Iterator<Item = &SavedTrain<'a>> {
        let mut seen = HashSet::new();
        self.all
            .iter()
            .filter(move |train| seen.insert(&train.summary.profile))
            .take(MOST_SHOWN)
    }

    /// The trains of which some repetition shows on a page.
    pub fn on_page(&self, page: Window) -> impl Iterator<Item = &SavedTrain<'a>> {
        self.all
            .iter()
            .filter(move |train| !self.repetitions(train.after.during(), page).is_empty())
    }

    /// A figure's title, which begins with the scenario's name.
    pub fn title(&self, subject: &str) -> String {
        format!("{}: {subject}", self.saved.summary.name)
    }

    /// What the legends call the plan of a job that moved times.
    pub fn retimed_name(&self) -> &'static str {
        if self.saved.summary.align.is_some() {
            "Aligned"
        } else {
            "Tuned"
        }
    }

    /// The time cut into pages of at most `longest` seconds, or less where trains are dense. Empty ones are left out.
    pub fn pages(&self, longest: f64) -> Vec<Window> {
        let runs: Vec<Window> = self.all.iter().map(|train| train.after.during()).collect();
        let whole = runs.iter().fold(runs[0], |whole, run| {
            Window::new(whole.low.min(run.low), whole.high.max(run.high))
        });
        let is_crowded = |length: f64| runs.len() as f64 * length / whole.width() > CROWDED_PAGE;
        let mut length = longest;
        if is_crowded(longest) {
            length = (longest / 2.0).min(if is_crowded(HOUR) { HALF_HOUR } else { HOUR });
        }
        if whole.width() <= 1.3 * length || runs.len() == 1 {
            let margin = 0.02 * whole.width();
            return vec![Window::new(whole.low - margin, whole.high + margin)];
        }
        let start = HALF_HOUR * (whole.low / HALF_HOUR).floor();
        let count = ((whole.high - start) / length).ceil().min(1e5) as usize;
        (0..count)
            .map(|index| Window::new(0.0, length).shifted(start + index as f64 * length))
            .filter(|page| runs.iter().any(|run| run.low < page.high && page.low < run.high))
            .take(MOST_PAGES)
            .collect()
    }

    /// The shifts at which something lasting `during` shows on a page: zero, and whole periods.
    pub fn repetitions(&self, during: Window, page: Window) -> Vec<f64> {
        let least = page.low - during.high;
        let most = page.high - during.low;
        match self.saved.scenario.rules.period {
            Some(period) => {
                let counts = (least / period).ceil() as i64..=(most / period).floor() as i64;
                counts
                    .take(MOST_REPETITIONS)
                    .map(|count| count as f64 * period)
                    .collect()
            }
            None if least <= 0.0 && 0.0 <= most => vec![0.0],
            None => Vec::new(),
        }
    }
}
