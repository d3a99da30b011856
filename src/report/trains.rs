//! Saved results train by train, and the axes that figures share.

use std::collections::HashMap;

use plots::{Axis, Ticks};

use crate::formats::results::{ProfilePoint, Saved, TimetableRow, TrainSummary, file_names};
use crate::model::{Direction, Span, Station, Window};

/// With more trains than this, only the first get figures of their own.
const OWN_FIGURES: usize = 100;
/// The most pages of one figure over time.
const PAGES: usize = 48;

/// A profile with what to add to its times.
#[derive(Clone, Copy)]
pub(super) struct Course<'a> {
    pub points: &'a [ProfilePoint],
    pub offset: f64,
}

impl Course<'_> {
    pub fn during(&self) -> Window {
        Window::new(self.points[0].time_s, self.points[self.points.len() - 1].time_s).shifted(self.offset)
    }

    /// (time, km).
    pub fn path(&self) -> Vec<(f64, f64)> {
        self.points
            .iter()
            .map(|point| (point.time_s + self.offset, point.km))
            .collect()
    }
}

/// When a path of (time, km) leaves a place. Beyond its ends, they stand in.
pub(super) fn time_at(path: &[(f64, f64)], km: f64) -> f64 {
    let sign = (path[path.len() - 1].1 - path[0].1).signum();
    let after = path.partition_point(|point| sign * (point.1 - km) <= 1e-6);
    match (after.checked_sub(1).map(|before| path[before]), path.get(after)) {
        (Some(a), Some(b)) => a.0 + (b.0 - a.0) * (km - a.1) / (b.1 - a.1),
        (a, b) => a.or(b.copied()).map_or(0.0, |point| point.0),
    }
}

pub(super) struct Train<'a> {
    pub index: usize,
    pub summary: &'a TrainSummary,
    pub file_name: String,
    pub direction: Direction,
    pub after: Course<'a>,
    pub before: Option<Course<'a>>,
    pub timetable: &'a [TimetableRow],
}

impl Train<'_> {
    /// (time, km) at its timetabled times.
    pub fn planned(&self) -> Vec<(f64, f64)> {
        let times = self
            .timetable
            .iter()
            .flat_map(|row| [(row.planned_arrival_s, row.km), (row.planned_departure_s, row.km)]);
        times.filter_map(|own| Some((own.0?, own.1))).collect()
    }
}

pub(super) struct Trains<'a> {
    pub saved: &'a Saved,
    pub all: Vec<Train<'a>>,
}

/// A table's rows by train.
pub(super) fn by_train<T>(rows: &[T], train: fn(&T) -> &str) -> HashMap<&str, &[T]> {
    rows.chunk_by(|a, b| train(a) == train(b))
        .map(|own| (train(&own[0]), own))
        .collect()
}

impl<'a> Trains<'a> {
    pub fn new(saved: &'a Saved) -> Self {
        let (timetables, trains) = (by_train(&saved.timetable, |row| &row.train), &saved.summary.trains);
        let course = |path: &String, offset: f64| Course {
            points: &saved.profiles[path],
            offset,
        };
        let train = |(index, (summary, file_name)): (usize, (&'a TrainSummary, String))| Train {
            index,
            summary,
            file_name,
            direction: saved.scenario.trains[index].direction,
            after: course(&summary.profile, summary.time_offset_s),
            before: summary.baseline_profile.as_ref().map(|own| course(&own.0, own.1)),
            timetable: timetables.get(summary.id.as_str()).copied().unwrap_or_default(),
        };
        Self {
            saved,
            all: trains
                .iter()
                .zip(file_names(trains.iter().map(|train| train.id.as_str())))
                .enumerate()
                .map(train)
                .collect(),
        }
    }

    /// The trains that get figures of their own. Of those that share a profile, the first.
    pub fn shown(&self) -> impl Iterator<Item = &Train<'a>> {
        let mut seen = std::collections::HashSet::new();
        self.all
            .iter()
            .filter(move |train| seen.insert(&train.summary.profile))
            .take(OWN_FIGURES)
    }

    pub fn name(&self) -> &str {
        &self.saved.summary.name
    }

    /// In km.
    pub fn span(&self) -> Span {
        let ends = self.all.iter().flat_map(|train| {
            [
                train.after.points[0].km,
                train.after.points[train.after.points.len() - 1].km,
            ]
        });
        ends.fold(
            Span {
                low: f64::INFINITY,
                high: f64::NEG_INFINITY,
            },
            |span, km| Span {
                low: span.low.min(km),
                high: span.high.max(km),
            },
        )
    }

    /// The stations in a span of km with their names, the most important first.
    pub fn stations(&self, span: Span) -> Vec<(f64, String)> {
        let mut stations: Vec<&Station> = self
            .saved
            .scenario
            .corridor
            .stations
            .iter()
            .filter(|own| (span.low - 1e-5..=span.high + 1e-5).contains(&(own.position / 1e3)))
            .collect();
        let is_end = |own: &Station| {
            [span.low, span.high]
                .iter()
                .any(|end| (end - own.position / 1e3).abs() < 1e-4)
        };
        stations.sort_by_key(|own| (!is_end(own), own.is_halt()));
        stations
            .into_iter()
            .map(|own| (own.position / 1e3, own.name.clone()))
            .collect()
    }

    /// The stations from top to bottom, with their km.
    pub fn station_axis(&self) -> Axis {
        let span = self.span();
        let names = self.stations(span).into_iter().map(|(km, name)| {
            (
                km,
                format!(
                    "{} ({})",
                    super::style::shortened(&name, 20),
                    format!("{km:.1}").replace('-', "−")
                ),
            )
        });
        Axis::new(
            "Station (km)",
            span.high + 0.03 * span.length(),
            span.low - 0.03 * span.length(),
        )
        .with(Ticks::Named(names.collect()))
    }

    /// The stretches of single track, in km.
    pub fn single_track(&self) -> Vec<Span> {
        let layout = crate::traffic::Layout::new(&self.saved.scenario);
        layout
            .stretches
            .iter()
            .filter(|own| own.tracks == 1)
            .map(|own| Span {
                low: own.span.low / 1e3,
                high: own.span.high / 1e3,
            })
            .collect()
    }

    /// The time cut into pages of at most `longest` seconds, or less where trains are dense. Empty ones are left out.
    pub fn pages(&self, longest: f64) -> Vec<Window> {
        let during: Vec<Window> = self.all.iter().map(|train| train.after.during()).collect();
        let whole = during.iter().fold(during[0], |whole, own| {
            Window::new(whole.low.min(own.low), whole.high.max(own.high))
        });
        let is_crowded = |length: f64| during.len() as f64 * length / whole.width() > 45.0;
        let length = if is_crowded(longest) {
            (longest / 2.0).min(if is_crowded(3600.0) { 1800.0 } else { 3600.0 })
        } else {
            longest
        };
        if whole.width() <= 1.3 * length || during.len() == 1 {
            return vec![Window::new(
                whole.low - 0.02 * whole.width(),
                whole.high + 0.02 * whole.width(),
            )];
        }
        let first = 1800.0 * (whole.low / 1800.0).floor();
        let pages = (0..((whole.high - first) / length).ceil().min(1e5) as usize)
            .map(|page| Window::new(0.0, length).shifted(first + page as f64 * length));
        pages
            .filter(|page| during.iter().any(|own| own.low < page.high && page.low < own.high))
            .take(PAGES)
            .collect()
    }

    /// The shifts at which something lasting `during` shows on a page: zero, and whole periods.
    pub fn repetitions(&self, during: Window, page: Window) -> Vec<f64> {
        let (least, most) = (page.low - during.high, page.high - during.low);
        match self.saved.scenario.rules.period {
            Some(period) => ((least / period).ceil() as i64..=(most / period).floor() as i64)
                .take(200)
                .map(|count| count as f64 * period)
                .collect(),
            None => Some(0.0).filter(|_| least <= 0.0 && 0.0 <= most).into_iter().collect(),
        }
    }
}

pub(super) fn time_axis(page: Window) -> Axis {
    Axis::new(
        if page.width() < 900.0 {
            "Time (h:min:s)"
        } else {
            "Time (h:min)"
        },
        page.low,
        page.high,
    )
    .with(Ticks::Clock)
}
