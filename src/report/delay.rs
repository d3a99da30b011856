//! What `dispatch` decided: whose delay it is, what energy costs in delay, and where the line is closed.

use plots::{Axis, Figure, Mark, Panel, Point, Ticks, colours};

use super::Sheet;
use super::style::{AFTER, BEFORE};
use super::trains::Trains;
use crate::jobs::{DispatchDelay, DispatchMeasureKind, DispatchScore};

const TRAINS_PER_PAGE: usize = 32;
const PAGES: usize = 10;
const SECTION: &str = "Delay";

/// Marks for a diagram of time and km.
pub(super) fn closures(trains: &Trains<'_>) -> Vec<Mark> {
    let (saved, mut marks) = (trains.saved, Vec::new());
    for (own, during) in saved
        .scenario
        .disruption
        .restrictions
        .iter()
        .filter(|_| saved.summary.dispatch.is_some())
    {
        let corners = [(during.low, own.span.low / 1e3), (during.high, own.span.high / 1e3)];
        marks.push(Mark::rectangle(corners[0], corners[1], colours::VERMILION.faded(0.2)).named("Speed restriction"));
    }
    for own in saved.summary.dispatch.iter().flat_map(|own| &own.measures) {
        let (from, to) = ((own.start_s, own.from_km), (own.end_s, own.to_km));
        marks.extend(match own.kind {
            DispatchMeasureKind::Closure => Some(Mark::rectangle(from, to, colours::INK.faded(0.25)).named("Closure")),
            DispatchMeasureKind::Possession => {
                Some(Mark::rectangle(from, to, colours::PURPLE.faded(0.45)).named("Possession"))
            }
            DispatchMeasureKind::ExtraStop => Some(Mark::dots(vec![from], colours::VERMILION, 4.0).named("Extra stop")),
            DispatchMeasureKind::WrongLine => None,
        });
    }
    marks
}

pub(super) fn per_train(trains: &Trains<'_>) -> Vec<Sheet> {
    let all = trains.saved.summary.dispatch.iter().flat_map(|own| &own.trains);
    let late: Vec<&DispatchDelay> = all
        .filter(|own| own.delay_s >= 0.5)
        .take(PAGES * TRAINS_PER_PAGE)
        .collect();
    let x = Axis::fitting(
        "Delay at the last station (min)",
        late.iter().flat_map(|own| [0.0, 1.1 * own.delay_s / 60.0]),
    );
    let figure = |page: &[&DispatchDelay]| {
        let names = (0..)
            .zip(page)
            .map(|(row, own)| (f64::from(row), own.id.clone()))
            .collect();
        let y = Axis::new("Train", page.len() as f64 - 0.5, -0.5).with(Ticks::Named(names));
        let mut panel = Panel::new(x.clone(), y, (24.0 * page.len() as f64).max(130.0));
        for (row, own) in (0..).map(f64::from).zip(page) {
            let ends = [
                0.0,
                own.delay_s - own.knock_on_s,
                own.delay_s - own.padding_s,
                own.delay_s,
            ]
            .map(|time| time / 60.0);
            let parts = [
                ("Its own", BEFORE),
                ("Knock-on", AFTER),
                ("To even things out", colours::ORANGE),
            ];
            for (pair, (name, colour)) in ends.windows(2).zip(parts).filter(|own| own.0[1] - own.0[0] > 0.005) {
                panel.add(Mark::rectangle((pair[0], row - 0.33), (pair[1], row + 0.33), colour).named(name));
            }
            panel.add(Mark::label(
                format!("{:.0} s", own.delay_s),
                vec![(ends[3], row)],
                colours::INK,
            ));
        }
        Figure::new(format!("{}: trains that end late", trains.name()), vec![panel])
    };
    Sheet::pages("delay", SECTION, late.chunks(TRAINS_PER_PAGE).map(figure).collect())
}

pub(super) fn trade_off(trains: &Trains<'_>) -> Vec<Sheet> {
    let Some(own) = trains
        .saved
        .summary
        .dispatch
        .as_ref()
        .filter(|own| !own.trade_off.is_empty())
    else {
        return Vec::new();
    };
    let place = |own: &DispatchScore| (own.delay_cost, own.energy_kwh);
    let curve: Vec<Point> = own.trade_off.iter().map(|point| place(&point.1)).collect();
    let others = [
        (
            "First come first served",
            own.first_come_first_served.as_ref(),
            colours::VERMILION,
        ),
        ("Timetable order", own.timetable_order.as_ref(), colours::GREEN),
        ("This plan", Some(&own.plan), colours::INK),
    ];
    let all = || {
        curve
            .iter()
            .copied()
            .chain(others.iter().filter_map(|own| own.1.map(place)))
    };
    let x = Axis::fitting("Delay cost", all().map(|point| point.0));
    let mut panel = Panel::new(x, Axis::fitting("Energy (kWh)", all().map(|point| point.1)), 400.0);
    panel.extend([
        Mark::line(curve.clone(), AFTER, 2.0).named("This plan's order, by the cost of a kWh"),
        Mark::dots(curve.clone(), AFTER, 3.0),
    ]);
    panel.extend(
        others
            .iter()
            .filter_map(|(name, own, colour)| Some(Mark::dots(vec![place((*own)?)], *colour, 5.0).named(*name))),
    );
    panel.extend(
        own.trade_off
            .iter()
            .zip(&curve)
            .map(|(point, at)| Mark::label(point.0.to_string(), vec![*at], AFTER)),
    );
    Sheet::pages(
        "trade-off",
        SECTION,
        vec![Figure::new(
            format!("{}: delay against energy", trains.name()),
            vec![panel],
        )],
    )
}
