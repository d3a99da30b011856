//! The figures of whole draws: their means, and how they spread.

use plots::{Axis, Figure, Mark, Panel, Point};

use super::Interval;
use crate::jobs::{DrawRow, StressCase, StressFigures, StressMethod, StressSummary};
use crate::report::Sheet;
use crate::report::axes::row_axis;

const SECTION: &str = "All trains";

pub(super) fn means(summary: &StressSummary) -> Vec<Sheet> {
    let cases: Vec<&StressCase> = summary.cases.iter().filter(|case| case.figures.is_some()).collect();
    if cases.is_empty() {
        return Vec::new();
    }
    let names = cases
        .iter()
        .map(|case| format!("{}, {}", case.timetable, case.method.name()));
    let rows = row_axis("Timetable and method", names);
    let panel = |label: &str, figure: fn(&StressFigures) -> Interval| {
        let intervals: Vec<Interval> = cases.iter().flat_map(|case| &case.figures).map(figure).collect();
        let x = Axis::fitting(label, intervals.iter().flat_map(|interval| interval.ends()));
        let mut panel = Panel::new(x, rows.clone(), (30.0 * cases.len() as f64).max(150.0));
        for (row, (interval, case)) in intervals.iter().zip(&cases).enumerate() {
            panel.extend(interval.marks(row as f64, case));
        }
        panel
    };
    let panels = vec![
        panel("Within 3 minutes (%)", |figures| {
            Interval::in_percent(figures.punctuality_3_min)
        }),
        panel("Knock-on delay (s)", |figures| Interval::of(figures.knock_on_s)),
        panel(summary.energy_label(), |figures| Interval::of(figures.energy_kwh)),
    ];
    let mut figure = Figure::new(summary.title("under random delays"), panels);
    figure.columns = 3;
    figure.subtitle = summary.on_intervals();
    Sheet::pages("means", SECTION, vec![figure])
}

/// For each method, the share of all draws that have more than so much knock-on delay. One without a plan has more
/// than any.
pub(super) fn spread(summary: &StressSummary, draws: &[DrawRow]) -> Vec<Sheet> {
    let curve = |case: &StressCase| {
        let rows = draws
            .iter()
            .filter(|row| row.method == case.method && row.timetable == case.timetable);
        let mut minutes: Vec<f64> = rows
            .flat_map(|row| &row.score)
            .map(|score| score.knock_on_s / 60.0)
            .collect();
        minutes.sort_by(f64::total_cmp);
        let percent_above = |rank: usize| 100.0 * (summary.draws - rank) as f64 / summary.draws as f64;
        let step = |(rank, &x): (usize, &f64)| [rank, rank + 1].map(|rank| Point::new(x, percent_above(rank)));
        minutes.iter().enumerate().flat_map(step).collect::<Vec<Point>>()
    };
    let knock_on = draws
        .iter()
        .flat_map(|row| &row.score)
        .map(|score| score.knock_on_s / 60.0);
    let x = Axis::fitting("Knock-on delay of all trains (min)", knock_on.chain([0.0, 1.0]));
    let panel = |method: StressMethod| {
        let mut panel = Panel::new(x.clone(), Axis::new("Draws with more (%)", 0.0, 100.0), 260.0);
        panel.title = method.name().to_owned();
        for case in summary.outside_sweep().filter(|case| case.method == method) {
            panel.add(Mark::line(curve(case), case.colour(), 1.8).named(case.legend()));
        }
        panel
    };
    let given = summary.cases.iter().filter(|case| case.timetable == "given");
    let mut figure = Figure::new(
        summary.title("how bad a draw can be"),
        given.map(|case| panel(case.method)).collect(),
    );
    figure.columns = figure.panels.len().min(2);
    figure.subtitle = format!(
        "All {} draws. One without a plan counts as having more than any.",
        summary.draws
    );
    Sheet::pages("spread", SECTION, vec![figure])
}
