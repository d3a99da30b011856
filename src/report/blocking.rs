//! The stairs of what trains hold: their blocking times, or else their time on single track.

use plots::{Figure, Panel, Point};

use super::Sheet;
use super::diagram::{Diagram, patch};
use super::style::CONFLICT;
use super::time_path::TimePath;
use super::trains::{RowsByTrain, SavedTrain, SavedTrains};
use crate::formats::results::BlockRow;
use crate::model::{Separation, Span, Window};
use crate::tolerances::CHECKED;
use crate::traffic::{Conflict, ConflictKind};

/// The seconds on a page, unless trains are dense.
const PAGE_LENGTH: f64 = 5400.0;

/// One plan, which gets one panel on each page.
struct StairPlan<'a> {
    title: &'static str,
    /// One for each train.
    paths: Vec<TimePath>,
    blocks: &'a [BlockRow],
    conflicts: &'a [Conflict],
}

/// Some km that a train holds for some seconds.
struct Stair {
    place: Span,
    time: Span,
    /// The seconds until the next train needs the place. They are negative if the two overlap.
    buffer: f64,
    is_station: bool,
}

/// Where and when two trains hold the same track.
struct StairOverlap {
    place: Span,
    time: Span,
}

pub(super) fn stairs(trains: &SavedTrains<'_>) -> Vec<Sheet> {
    let saved = trains.saved;
    let single_track = trains.single_track();
    let has_blocks = !saved.blocking.is_empty();
    if !has_blocks && (single_track.is_empty() || trains.all.len() < 2) {
        return Vec::new();
    }
    let mut plans = Vec::from_iter(StairPlan::alone(trains));
    plans.push(StairPlan::coordinated(trains));

    let subject = if has_blocks {
        "blocking times"
    } else {
        "occupation of the single track"
    };
    let figure = |page: Window| {
        let panels = plans.iter().map(|plan| plan.panel(trains, page, &single_track));
        let mut figure = Figure::new(trains.title(subject), panels.collect());
        if has_blocks && saved.scenario.rules.separation == Separation::Headways {
            figure.subtitle =
                "This scenario keeps trains apart by headways, so an overlap without a cross breaks no rule.".into();
        }
        figure.columns = plans.len();
        figure.width = 1300.0;
        figure
    };
    let figures = trains.pages(PAGE_LENGTH).into_iter().map(figure).collect();
    Sheet::pages("blocking", "Blocking times", figures)
}

impl<'a> StairPlan<'a> {
    fn coordinated(trains: &SavedTrains<'a>) -> Self {
        let saved = trains.saved;
        Self {
            title: if saved.alone.is_empty() { "" } else { "Coordinated" },
            paths: trains.all.iter().map(|train| train.after.path()).collect(),
            blocks: &saved.blocking,
            conflicts: &saved.summary.conflicts_after,
        }
    }

    /// The plan with each train optimised alone, which only a tuned result has.
    fn alone(trains: &SavedTrains<'a>) -> Option<Self> {
        let saved = trains.saved;
        let tables = RowsByTrain::new(&saved.alone, |row| &row.train);
        let mut paths = Vec::new();
        for train in &trains.all {
            let rows = tables.get(train.id())?;
            paths.push(rows.iter().map(|row| Point::new(row.time_s, row.km)).collect());
        }
        Some(Self {
            title: "Each train optimised alone",
            paths,
            blocks: &saved.alone_blocking,
            conflicts: saved.summary.conflicts_uncoupled.as_ref()?,
        })
    }

    fn panel(&self, trains: &SavedTrains<'_>, page: Window, single_track: &[Span]) -> Panel {
        let mut diagram = Diagram::new(trains, page, single_track);
        diagram.panel.title = self.title.to_owned();
        let blocks = RowsByTrain::new(self.blocks, |row| &row.train);
        let mut overlaps = Vec::new();
        for train in trains.on_page(page) {
            let stairs = match blocks.get(train.id()) {
                Some(rows) => rows.iter().map(Stair::of_block).collect(),
                None => single_track_stairs(&self.paths[train.index], single_track),
            };
            for shift in trains.repetitions(train.after.during(), page) {
                for stair in &stairs {
                    stair.draw(&mut diagram.panel, train, shift);
                    overlaps.extend(stair.overlap(shift));
                }
            }
        }

        let mut overlap_name = "Blocking times overlap";
        if self.blocks.is_empty() {
            overlap_name = "Too close";
            overlaps.extend(self.head_on_overlaps(trains, page));
        }
        for overlap in overlaps {
            diagram
                .panel
                .add(patch(overlap.time, overlap.place, CONFLICT.faded(0.7)).named(overlap_name));
        }
        for train in trains.on_page(page) {
            diagram.add_train(train, &self.paths[train.index], 1.2);
        }
        diagram.add_conflicts(self.conflicts);
        diagram.panel
    }

    /// The seconds by which opposing trains come too close on single track.
    fn head_on_overlaps(&self, trains: &SavedTrains<'_>, page: Window) -> Vec<StairOverlap> {
        let mut overlaps = Vec::new();
        for conflict in self
            .conflicts
            .iter()
            .filter(|conflict| conflict.kind == ConflictKind::HeadOn)
        {
            let during = Window::new(conflict.time_s - conflict.short_s, conflict.time_s);
            for shift in trains.repetitions(during, page) {
                overlaps.push(StairOverlap {
                    place: Span::between(conflict.from_km, conflict.to_km),
                    time: Span::between(during.low + shift, during.high + shift),
                });
            }
        }
        overlaps
    }
}

fn single_track_stairs(path: &TimePath, single_track: &[Span]) -> Vec<Stair> {
    let way = Span::between(path.first_km(), path.last_km());
    let stair = |&place: &Span| Stair {
        place,
        time: path.time_in(place),
        buffer: 0.0,
        is_station: false,
    };
    single_track
        .iter()
        .filter(|stretch| stretch.overlaps(way))
        .map(stair)
        .collect()
}

impl Stair {
    fn of_block(row: &BlockRow) -> Self {
        Self {
            place: Span::between(row.from_km, row.to_km),
            time: Span::between(row.start_s, row.end_s),
            buffer: row.buffer_s.unwrap_or(0.0),
            is_station: !row.station.is_empty(),
        }
    }

    fn draw(&self, panel: &mut Panel, train: &SavedTrain<'_>, shift: f64) {
        let time = Span::between(self.time.low + shift, self.time.high + shift);
        let colour = train.legend_key().colour;
        panel.add(if self.is_station {
            patch(time, self.place, colour.faded(0.12)).named("Station track held")
        } else {
            patch(time, self.place, colour.faded(0.28)).named("Open line held")
        });
    }

    /// The end of the stair, if the next train needs the place by then.
    fn overlap(&self, shift: f64) -> Option<StairOverlap> {
        let start = (self.time.high + self.buffer).max(self.time.low);
        (self.buffer < -CHECKED).then(|| StairOverlap {
            place: self.place,
            time: Span::between(start + shift, self.time.high + shift),
        })
    }
}
