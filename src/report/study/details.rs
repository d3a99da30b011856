//! The figures of each station and each train, with the tuned timetable beside the given one.

use plots::{Axis, Figure, Panel};

use super::Interval;
use crate::jobs::{StressCase, StressDetail, StressSummary};
use crate::report::Sheet;
use crate::report::axes::row_axis;
use crate::report::style::shortened;

/// With more stations or trains than this, a figure has those with the most knock-on delay.
const MOST_ROWS: usize = 40;

/// What the rows of a figure are.
struct Subject {
    name: &'static str,
    section: &'static str,
    details: fn(&StressCase) -> &[StressDetail],
}

pub(super) fn by_station(summary: &StressSummary) -> Vec<Sheet> {
    let subject = Subject {
        name: "station",
        section: "By station",
        details: |case| &case.stations,
    };
    subject.sheets(summary)
}

pub(super) fn by_train(summary: &StressSummary) -> Vec<Sheet> {
    let subject = Subject {
        name: "train",
        section: "By train",
        details: |case| &case.trains,
    };
    subject.sheets(summary)
}

impl Subject {
    /// One for each method.
    fn sheets(&self, summary: &StressSummary) -> Vec<Sheet> {
        let mut cases: Vec<&StressCase> = summary.outside_sweep().filter(|case| case.figures.is_some()).collect();
        cases.sort_by_key(|case| summary.cases.iter().position(|first| first.method == case.method));
        let sheet = |cases: &[&StressCase]| Sheet {
            name: format!("{}s-{}", self.name, cases[0].method.name()),
            section: self.section,
            figure: self.figure(summary, cases),
        };
        cases.chunk_by(|a, b| a.method == b.method).map(sheet).collect()
    }

    /// The indices of the rows that are shown, in ascending order.
    fn shown(&self, cases: &[&StressCase]) -> Vec<usize> {
        let knock_on = |row: usize| {
            let means = cases.iter().map(|case| (self.details)(case)[row].knock_on_s.mean);
            means.fold(0.0, f64::max)
        };
        let mut rows: Vec<usize> = (0..(self.details)(cases[0]).len()).collect();
        rows.sort_by(|&a, &b| knock_on(b).total_cmp(&knock_on(a)));
        rows.truncate(MOST_ROWS);
        rows.sort_unstable();
        rows
    }

    fn figure(&self, summary: &StressSummary, cases: &[&StressCase]) -> Figure {
        let all = (self.details)(cases[0]);
        let shown = self.shown(cases);
        let rows = row_axis("", shown.iter().map(|&row| shortened(&all[row].id)));
        let panel = |label: &str, figure: &dyn Fn(&StressDetail) -> Option<Interval>| {
            let intervals = |case: &StressCase| -> Option<Vec<Interval>> {
                shown.iter().map(|&row| figure(&(self.details)(case)[row])).collect()
            };
            let by_case: Vec<Vec<Interval>> = cases.iter().map(|case| intervals(case)).collect::<Option<_>>()?;
            let x = Axis::fitting(label, by_case.iter().flatten().flat_map(|interval| interval.ends()));
            let mut panel = Panel::new(x, rows.clone(), (22.0 * shown.len() as f64).max(130.0));
            for (number, (case, intervals)) in cases.iter().zip(by_case).enumerate() {
                let aside = 0.34 * (number as f64 - (cases.len() - 1) as f64 / 2.0);
                for (row, interval) in intervals.into_iter().enumerate() {
                    panel.extend(interval.marks(row as f64 + aside, case));
                }
            }
            Some(panel)
        };
        let panels = [
            panel("Within 3 minutes (%)", &|detail| {
                Some(Interval::in_percent(detail.punctuality_3_min))
            }),
            panel("Knock-on delay (s)", &|detail| Some(Interval::of(detail.knock_on_s))),
            panel(summary.energy_label(), &|detail| detail.energy_kwh.map(Interval::of)),
        ];
        let title = summary.title(&format!("by {}, under {}", self.name, cases[0].method.name()));
        let mut figure = Figure::new(title, panels.into_iter().flatten().collect());
        figure.columns = figure.panels.len();
        figure.subtitle = summary.on_intervals();
        if all.len() > shown.len() {
            figure.subtitle += &format!(" These {MOST_ROWS} of {} have the most knock-on delay.", all.len());
        }
        figure
    }
}
