//! Trains over time and distance: the timetable, and the stairs of what they hold.

use plots::{Figure, Mark, Panel, Point, colours};

use super::Sheet;
use super::style::{BEFORE, CONFLICT, of_direction};
use super::trains::{Train, Trains, by_train, time_at, time_axis};
use crate::formats::results::BlockRow;
use crate::model::{Separation, Span, Window};
use crate::traffic::{CONFLICT_SLACK, Conflict};

fn shifted(points: &[Point], shift: f64) -> Vec<Point> {
    points.iter().map(|point| (point.0 + shift, point.1)).collect()
}

fn empty_panel(trains: &Trains<'_>, page: Window, single_track: &[Span]) -> Panel {
    let height = (26.0 * trains.stations(trains.span()).len() as f64).clamp(440.0, 900.0);
    let mut panel = Panel::new(time_axis(page), trains.station_axis(), height);
    let shade = |span: &Span| {
        Mark::rectangle(
            (f64::NEG_INFINITY, span.low),
            (f64::INFINITY, span.high),
            colours::ORANGE.faded(0.1),
        )
        .named("Single track")
    };
    panel.extend(single_track.iter().map(shade));
    panel.extend(super::delay::closures(trains));
    panel
}

/// A train's line and its name, for each repetition on the page.
fn add_path(panel: &mut Panel, trains: &Trains<'_>, train: &Train<'_>, path: &[Point], width: f64) {
    let (page, (name, colour)) = (Window::new(panel.x.from, panel.x.to), of_direction(train.direction));
    for shift in trains.repetitions(train.after.during(), page) {
        let line = Mark::line(
            shifted(path, shift),
            if shift == 0.0 { colour } else { colour.faded(0.45) },
            width,
        );
        panel.add(line.named(if shift == 0.0 { name } else { "Another period (paler)" }));
        let (from, to) = (path[0].1, path[path.len() - 1].1);
        let places = [0.08, 0.16, 0.27, 0.4, 0.55, 0.7, 0.85, 0.95]
            .map(|share| from + share * (to - from))
            .map(|km| (time_at(path, km) + shift, km));
        panel.add(Mark::label(&train.summary.id, places.to_vec(), colour));
    }
}

fn add_conflicts(panel: &mut Panel, trains: &Trains<'_>, conflicts: &[Conflict]) {
    let page = Window::new(panel.x.from, panel.x.to);
    for conflict in conflicts {
        let shifts = trains.repetitions(Window::exactly(conflict.time_s), page).into_iter();
        panel.extend(
            shifts.map(|shift| Mark::cross((conflict.time_s + shift, conflict.km), CONFLICT).named("Conflict")),
        );
    }
}

fn on_page<'a, 'b>(trains: &'b Trains<'a>, page: Window) -> impl Iterator<Item = &'b Train<'a>> {
    trains
        .all
        .iter()
        .filter(move |train| !trains.repetitions(train.after.during(), page).is_empty())
}

pub(super) fn time_distance(trains: &Trains<'_>) -> Vec<Sheet> {
    let (windows, single_track) = (by_train(&trains.saved.windows, |row| &row.train), trains.single_track());
    let figure = |page: Window| {
        let mut panel = empty_panel(trains, page, &single_track);
        for train in on_page(trains, page) {
            let rows = windows.get(train.summary.id.as_str()).copied().unwrap_or_default();
            let outline = rows
                .iter()
                .map(|row| (row.earliest_s, row.km))
                .chain(rows.iter().rev().map(|row| (row.latest_s, row.km)));
            panel.extend((!rows.is_empty()).then(|| {
                Mark::area(outline.collect(), of_direction(train.direction).1.faded(0.2)).named("Time window")
            }));
            let before = train
                .before
                .map(|own| own.path())
                .or_else(|| trains.saved.summary.dispatch.as_ref().map(|_| train.planned()));
            panel.extend(before.map(|before| Mark::dashed(before, BEFORE, 1.1).named("As timetabled")));
        }
        on_page(trains, page).for_each(|train| add_path(&mut panel, trains, train, &train.after.path(), 1.6));
        add_conflicts(&mut panel, trains, &trains.saved.summary.conflicts_after);
        Figure::new(format!("{}: time-distance diagram", trains.name()), vec![panel])
    };
    Sheet::pages(
        "time-distance",
        "Time-distance diagram",
        trains.pages(9000.0).into_iter().map(figure).collect(),
    )
}

/// One plan, as the stairs show it.
struct Stage<'a> {
    title: &'static str,
    paths: Vec<Vec<Point>>,
    blocks: &'a [BlockRow],
    conflicts: &'a [Conflict],
}

pub(super) fn stairs(trains: &Trains<'_>) -> Vec<Sheet> {
    let (saved, single_track) = (trains.saved, trains.single_track());
    if saved.blocking.is_empty() && (single_track.is_empty() || trains.all.len() < 2) {
        return Vec::new();
    }
    let title = if saved.alone.is_empty() { "" } else { "Coordinated" };
    let paths = trains.all.iter().map(|train| train.after.path()).collect();
    let mut stages = vec![Stage {
        title,
        paths,
        blocks: &saved.blocking,
        conflicts: &saved.summary.conflicts_after,
    }];
    let alone = by_train(&saved.alone, |row| &row.train);
    let alone_path = |train: &Train<'_>| {
        Some(
            alone
                .get(train.summary.id.as_str())?
                .iter()
                .map(|row| (row.time_s, row.km))
                .collect(),
        )
    };
    if let (Some(paths), Some(conflicts)) = (
        trains.all.iter().map(alone_path).collect(),
        &saved.summary.conflicts_uncoupled,
    ) {
        stages.insert(
            0,
            Stage {
                title: "Each train optimised alone",
                paths,
                blocks: &saved.alone_blocking,
                conflicts,
            },
        );
    }
    let figure = |page: Window| {
        let what = if saved.blocking.is_empty() {
            "occupation of the single track"
        } else {
            "blocking times"
        };
        let mut figure = Figure::new(
            format!("{}: {what}", trains.name()),
            stages
                .iter()
                .map(|stage| stage.panel(trains, page, &single_track))
                .collect(),
        );
        if !saved.blocking.is_empty() && saved.scenario.rules.separation == Separation::Headways {
            figure.subtitle =
                "This scenario keeps trains apart by headways, so an overlap without a cross breaks no rule.".into();
        }
        (figure.columns, figure.width) = (stages.len(), 1300.0);
        figure
    };
    Sheet::pages(
        "blocking",
        "Blocking times",
        trains.pages(5400.0).into_iter().map(figure).collect(),
    )
}

impl Stage<'_> {
    fn panel(&self, trains: &Trains<'_>, page: Window, single_track: &[Span]) -> Panel {
        let (mut panel, blocks) = (
            empty_panel(trains, page, single_track),
            by_train(self.blocks, |row| &row.train),
        );
        panel.title = self.title.to_owned();
        let mut overlaps = Vec::new();
        for train in on_page(trains, page) {
            let (path, colour) = (&self.paths[train.index], of_direction(train.direction).1);
            let run = Span::between(path[0].1, path[path.len() - 1].1);
            let held = |span: &Span| {
                (
                    *span,
                    Span::between(time_at(path, span.low), time_at(path, span.high)),
                    0.0,
                    false,
                )
            };
            let reserved = |row: &BlockRow| {
                (
                    Span::between(row.from_km, row.to_km),
                    Span::between(row.start_s, row.end_s),
                    row.buffer_s.unwrap_or(0.0),
                    !row.station.is_empty(),
                )
            };
            let boxes: Vec<(Span, Span, f64, bool)> = match blocks.get(train.summary.id.as_str()) {
                Some(rows) => rows.iter().map(reserved).collect(),
                None => single_track
                    .iter()
                    .filter(|span| span.overlaps(run))
                    .map(held)
                    .collect(),
            };
            for (shift, &(place, time, buffer, is_station)) in trains
                .repetitions(train.after.during(), page)
                .into_iter()
                .flat_map(|shift| boxes.iter().map(move |own| (shift, own)))
            {
                let step = Mark::rectangle(
                    (time.low + shift, place.low),
                    (time.high + shift, place.high),
                    colour.faded(if is_station { 0.12 } else { 0.28 }),
                );
                panel.add(step.named(if is_station {
                    "Station track held"
                } else {
                    "Open line held"
                }));
                overlaps.extend((buffer < -CONFLICT_SLACK).then(|| {
                    (
                        place,
                        Span::between((time.high + buffer).max(time.low) + shift, time.high + shift),
                    )
                }));
            }
        }
        for conflict in self
            .conflicts
            .iter()
            .filter(|own| self.blocks.is_empty() && own.kind == crate::traffic::ConflictKind::HeadOn)
        {
            let during = Window::new(conflict.time_s - conflict.short_s, conflict.time_s);
            let place = Span::between(conflict.from_km, conflict.to_km);
            overlaps.extend(
                trains
                    .repetitions(during, page)
                    .into_iter()
                    .map(|shift| (place, Span::between(during.low + shift, during.high + shift))),
            );
        }
        let name = if self.blocks.is_empty() {
            "Too close"
        } else {
            "Blocking times overlap"
        };
        panel.extend(overlaps.into_iter().map(|(place, time)| {
            Mark::rectangle((time.low, place.low), (time.high, place.high), CONFLICT.faded(0.7)).named(name)
        }));
        on_page(trains, page).for_each(|train| add_path(&mut panel, trains, train, &self.paths[train.index], 1.2));
        add_conflicts(&mut panel, trains, self.conflicts);
        panel
    }
}
