//! What each buffer gains in punctuality, and what it leaves of the saving.

use plots::{Axis, Figure, Mark, Panel, Point, colours};

use super::Interval;
use crate::jobs::{StressCase, StressFigures, StressMethod, StressSummary};
use crate::report::Sheet;

/// A timetable as it differs from the given one, under the same delays.
struct Tuned<'a> {
    case: &'a StressCase,
    change: &'a StressFigures,
    saving: Interval,
}

pub(super) fn saving_against_punctuality(summary: &StressSummary) -> Vec<Sheet> {
    let under_signals = summary.cases.iter().filter(|case| case.method == StressMethod::Signals);
    let tuned = under_signals.filter_map(|case| {
        Some(Tuned {
            case,
            change: case.change.as_ref()?,
            saving: Interval::of(case.saving_percent?),
        })
    });
    let tuned: Vec<Tuned<'_>> = tuned.collect();
    if tuned.iter().all(|timetable| timetable.case.buffer_s.is_none()) {
        return Vec::new();
    }
    let panels = vec![
        panel(&tuned, "Change in arrivals within 3 minutes (points)", |change| {
            Interval::scaled(change.punctuality_3_min, 100.0)
        }),
        panel(&tuned, "Change in knock-on delay (s)", |change| {
            Interval::of(change.knock_on_s)
        }),
    ];
    let mut figure = Figure::new(summary.title("saving against punctuality, by buffer"), panels);
    figure.columns = 2;
    figure.subtitle = format!(
        "{} All are measured against the given timetable.",
        summary.on_intervals()
    );
    Sheet::pages("sweep", "Choosing a buffer", vec![figure])
}

fn panel(tuned: &[Tuned<'_>], label: &str, figure: fn(&StressFigures) -> Interval) -> Panel {
    let changes = tuned.iter().flat_map(|timetable| figure(timetable.change).ends());
    let savings = tuned.iter().flat_map(|timetable| timetable.saving.ends());
    let with_room = |axis: Axis| {
        let room = 0.05 * (axis.to - axis.from);
        Axis::new(axis.label, axis.from - room, axis.to + room)
    };
    let x = with_room(Axis::fitting(label, changes.chain([0.0])));
    let y = with_room(Axis::fitting("Saving under delays (%)", savings.chain([0.0])));
    let mut panel = Panel::new(x, y, 380.0);
    let point = |timetable: &Tuned<'_>| Point::new(figure(timetable.change).mean, timetable.saving.mean);
    let swept = tuned.iter().filter(|timetable| timetable.case.buffer_s.is_some());
    panel.add(Mark::line(swept.map(point).collect(), colours::GREEN.faded(0.5), 1.2));
    panel.add(Mark::dots(vec![Point::new(0.0, 0.0)], super::BEFORE, 4.5).named("As given"));
    for timetable in tuned {
        let case = timetable.case;
        let at = point(timetable);
        let upright = timetable.saving.ends().map(|y| Point::new(at.x, y));
        panel.add(Mark::line(upright.to_vec(), case.colour(), 1.8));
        panel.extend(figure(timetable.change).marks(at.y, case));
        panel.extend(
            case.buffer_s
                .map(|buffer| Mark::label(format!("{buffer} s"), vec![at], colours::INK)),
        );
    }
    panel
}
