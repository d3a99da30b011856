//! The stairs of what trains hold: their blocking times, or else their time on single track.

use plots::{Figure, Panel, Point};

use super::Sheet;
use super::diagram::{Diagram, patch};
use super::path::DiagramPath;
use super::route::SavedRoute;
use super::style::{CONFLICT, LegendKey};
use super::time_path::TimePath;
use super::trains::{RowsByTrain, SavedTrain, SavedTrains};
use crate::formats::results::BlockRow;
use crate::model::{Direction, Separation, Span, Window};
use crate::tolerances::CHECKED;
use crate::traffic::{Conflict, ConflictKind};

/// The seconds on a page, unless trains are dense.
const PAGE_LENGTH: f64 = 5400.0;

/// One plan, which gets one panel on each page.
struct StairPlan<'a> {
    title: &'static str,
    /// One for each train.
    paths: Vec<TimePath>,
    routes: Vec<SavedRoute>,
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
    key: LegendKey,
}

/// Where and when two trains hold the same track.
struct StairOverlap {
    place: Span,
    time: Span,
}

pub(super) fn stairs(trains: &SavedTrains<'_>) -> Vec<Sheet> {
    let saved = trains.saved;
    let has_single_track = trains.paths.iter().any(|path| !path.single_track.is_empty());
    let has_blocks = !saved.blocking.is_empty();
    if !has_blocks && (!has_single_track || trains.all.len() < 2) {
        return Vec::new();
    }
    let mut plans = Vec::from_iter(StairPlan::alone(trains));
    plans.push(StairPlan::coordinated(trains));

    let subject = if has_blocks {
        "blocking times"
    } else {
        "occupation of the single track"
    };
    let figure = |path: &DiagramPath, page: Window| {
        let panels = plans.iter().map(|plan| plan.panel(trains, path, page));
        let mut figure = Figure::new(trains.title_along(path, subject), panels.collect());
        if has_blocks && saved.scenario.rules.separation == Separation::Headways {
            figure.subtitle =
                "This scenario keeps trains apart by headways, so an overlap without a cross breaks no rule.".into();
        }
        figure.columns = plans.len();
        figure.width = 1300.0;
        figure
    };
    trains.sheets_along_paths("blocking", "Blocking times", PAGE_LENGTH, figure)
}

impl<'a> StairPlan<'a> {
    fn coordinated(trains: &SavedTrains<'a>) -> Self {
        let saved = trains.saved;
        Self {
            title: if saved.alone.is_empty() { "" } else { "Coordinated" },
            paths: trains.all.iter().map(|train| train.after.path()).collect(),
            routes: trains.all.iter().map(|train| train.route.clone()).collect(),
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
        let rows = RowsByTrain::new(&saved.alone_routes, |row| &row.train);
        let route =
            |train: &SavedTrain<'_>| SavedRoute::of_rows(rows.get(train.id()).unwrap_or_default(), &trains.links);
        Some(Self {
            title: "Each train optimised alone",
            paths,
            routes: trains.all.iter().map(route).collect(),
            blocks: &saved.alone_blocking,
            conflicts: saved.summary.conflicts_uncoupled.as_ref()?,
        })
    }

    fn panel(&self, trains: &SavedTrains<'_>, path: &DiagramPath, page: Window) -> Panel {
        let mut diagram = Diagram::new(trains, path, page);
        diagram.panel.title = self.title.to_owned();
        let blocks = RowsByTrain::new(self.blocks, |row| &row.train);
        let mut overlaps = Vec::new();
        for train in trains.on_page(page) {
            let stairs: Vec<Stair> = match blocks.get(train.id()) {
                Some(rows) => rows
                    .iter()
                    .filter_map(|row| Stair::of_block(trains, train, path, row))
                    .collect(),
                None => {
                    let lines = diagram.project(&self.routes[train.index]).of(&self.paths[train.index]);
                    lines
                        .iter()
                        .flat_map(|line| single_track_stairs(line, &path.single_track))
                        .collect()
                }
            };
            for shift in trains.repetitions(train.after.during(), page) {
                for stair in &stairs {
                    stair.draw(&mut diagram.panel, shift);
                    overlaps.extend(stair.overlap(shift));
                }
            }
        }

        let mut overlap_name = "Blocking times overlap";
        if self.blocks.is_empty() {
            overlap_name = "Too close";
            overlaps.extend(self.head_on_overlaps(trains, path, page));
        }
        for overlap in overlaps {
            diagram
                .panel
                .add(patch(overlap.time, overlap.place, CONFLICT.faded(0.7)).named(overlap_name));
        }
        for train in trains.on_page(page) {
            diagram.add_train(
                train,
                &diagram.project(&self.routes[train.index]),
                &self.paths[train.index],
                1.2,
            );
        }
        diagram.add_conflicts(self.conflicts);
        diagram.panel
    }

    /// The seconds by which opposing trains come too close on single track.
    fn head_on_overlaps(&self, trains: &SavedTrains<'_>, path: &DiagramPath, page: Window) -> Vec<StairOverlap> {
        let mut overlaps = Vec::new();
        for conflict in self
            .conflicts
            .iter()
            .filter(|conflict| conflict.kind == ConflictKind::HeadOn)
        {
            let extent = Span::between(conflict.from_km, conflict.to_km);
            let Some(place) = trains.kms_on(path, conflict.link.as_deref(), extent) else {
                continue;
            };
            let during = Window::new(conflict.time_s - conflict.short_s, conflict.time_s);
            for shift in trains.repetitions(during, page) {
                overlaps.push(StairOverlap {
                    place,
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
        key: path.legend_key(),
    };
    single_track
        .iter()
        .filter(|stretch| stretch.overlaps(way))
        .map(stair)
        .collect()
}

impl Stair {
    /// None if the block is not on the path.
    fn of_block(trains: &SavedTrains<'_>, train: &SavedTrain<'_>, path: &DiagramPath, row: &BlockRow) -> Option<Self> {
        let network = &trains.saved.scenario.network;
        let mut place = Span::between(row.from_km, row.to_km);
        let mut key = train.legend_key();
        if !network.is_corridor {
            let link = *trains.links.get(row.link.as_str())?;
            let entry = path.km_on(network, link, row.from_m)?;
            let exit = path.km_on(network, link, row.to_m)?;
            place = Span::between(entry, exit);
            key = LegendKey::of_direction(Direction::from_to(entry, exit));
        }
        Some(Self {
            place,
            time: Span::between(row.start_s, row.end_s),
            buffer: row.buffer_s.unwrap_or(0.0),
            is_station: !row.station.is_empty(),
            key,
        })
    }

    fn draw(&self, panel: &mut Panel, shift: f64) {
        let time = Span::between(self.time.low + shift, self.time.high + shift);
        let colour = self.key.colour;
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
