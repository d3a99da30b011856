//! Saved results train by train, and the stretch of line and time that they cover.

use std::collections::{HashMap, HashSet};

use plots::{NamedValue, Point};

use super::style::LegendKey;
use super::time_path::TimePath;
use crate::formats::results::{ProfilePoint, Saved, TimetableRow, TrainSummary, file_names};
use crate::model::{Direction, Span, Station, Window};

/// With more trains than this, only the first get figures of their own.
const MOST_SHOWN: usize = 100;
/// The most pages of one figure over time.
const MOST_PAGES: usize = 48;
/// Pages are shortened if more trains than this start on each, on average.
const CROWDED_PAGE: f64 = 45.0;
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
    pub direction: Direction,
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
        let mut all = Vec::new();
        for (index, (summary, file_name)) in summaries.iter().zip(names).enumerate() {
            all.push(SavedTrain {
                index,
                summary,
                file_name,
                direction: saved.scenario.trains[index].direction,
                after: profile(&summary.profile, summary.time_offset_s),
                before: summary
                    .baseline_profile
                    .as_ref()
                    .map(|(path, offset)| profile(path, *offset)),
                timetable: timetables.get(&summary.id).unwrap_or_default(),
            });
        }
        Self { saved, all }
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

    /// The km that the trains cover.
    pub fn span(&self) -> Span {
        let ends = || {
            self.all
                .iter()
                .flat_map(|train| [train.after.first().km, train.after.last().km])
        };
        Span {
            low: ends().fold(f64::INFINITY, f64::min),
            high: ends().fold(f64::NEG_INFINITY, f64::max),
        }
    }

    /// The km and names of the stations in a span of km. The most important come first, and so keep their labels.
    pub fn stations(&self, span: Span) -> Vec<NamedValue> {
        let km = |station: &Station| station.position / 1e3;
        let is_inside = |station: &&Station| (span.low - 1e-5..=span.high + 1e-5).contains(&km(station));
        let is_end = |station: &Station| [span.low, span.high].iter().any(|end| (end - km(station)).abs() < 1e-4);
        let mut stations: Vec<&Station> = self.saved.scenario.corridor.stations.iter().filter(is_inside).collect();
        stations.sort_by_key(|station| (!is_end(station), station.is_halt()));
        stations
            .into_iter()
            .map(|station| NamedValue::new(km(station), &station.name))
            .collect()
    }

    /// The stretches of single track, in km.
    pub fn single_track(&self) -> Vec<Span> {
        let bundles = self.saved.scenario.network.bundles.iter();
        let single = bundles.filter(|bundle| bundle.station.is_none() && bundle.links.len() == 1);
        single.map(|bundle| in_km(bundle.chainage)).collect()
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
