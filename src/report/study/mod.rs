//! A study under random delays as figures and a page.

mod details;
mod overview;
mod sweep;

use minijinja::context;
use plots::{Colour, Mark, Point, colours};

use super::style::{AFTER, BEFORE};
use super::{PAGE, Sheet, drawn, template};
use crate::error::Result;
use crate::formats::results::Files;
use crate::jobs::{DrawRow, Statistic, StressCase, StressSummary};

pub(crate) fn study_files(summary: &StressSummary, draws: &[DrawRow], with_png: bool) -> Result<Files> {
    let mut sheets: Vec<Sheet> = Vec::new();
    sheets.extend(sweep::saving_against_punctuality(summary));
    sheets.extend(overview::means(summary));
    sheets.extend(overview::spread(summary, draws));
    sheets.extend(details::by_station(summary));
    sheets.extend(details::by_train(summary));
    let mut files = drawn(&sheets, with_png)?;
    let given = &summary.cases[0];
    let lead = summary
        .outside_sweep()
        .filter(|case| case.method == given.method)
        .last();
    let values = context! { summary, given, lead };
    let page = template::render(include_str!("page.html"), values, &sheets, &files)?;
    files.insert(PAGE.to_owned(), page.into_bytes());
    Ok(files)
}

impl StressSummary {
    /// The given timetable and any tuned one, under each method.
    fn outside_sweep(&self) -> impl Iterator<Item = &StressCase> {
        self.cases.iter().filter(|case| case.buffer_s.is_none())
    }

    fn title(&self, subject: &str) -> String {
        format!("{}: {subject}", self.name)
    }

    fn on_intervals(&self) -> String {
        format!(
            "Means over {} draws, with their 95% confidence intervals.",
            self.compared_draws
        )
    }

    fn energy_label(&self) -> &'static str {
        if self.minimised == "traction_kwh" {
            "Energy at the wheel (kWh)"
        } else {
            "Net energy (kWh)"
        }
    }
}

impl StressCase {
    fn colour(&self) -> Colour {
        match self.timetable.as_str() {
            "given" => BEFORE,
            "tuned" => AFTER,
            _ => colours::GREEN,
        }
    }

    fn legend(&self) -> &'static str {
        match self.timetable.as_str() {
            "given" => "As given",
            "tuned" => "Tuned",
            _ => "Tuned with a buffer",
        }
    }
}

/// A mean with its confidence interval, in the unit of an axis.
#[derive(Clone, Copy)]
struct Interval {
    low: f64,
    mean: f64,
    high: f64,
}

impl Interval {
    fn of(statistic: Statistic) -> Self {
        Self::scaled(statistic, 1.0)
    }

    fn in_percent(share: Statistic) -> Self {
        let interval = Self::scaled(share, 100.0);
        Self {
            low: interval.low.max(0.0),
            high: interval.high.min(100.0),
            ..interval
        }
    }

    fn scaled(statistic: Statistic, factor: f64) -> Self {
        let margin = statistic.margin.unwrap_or(0.0);
        Self {
            low: factor * (statistic.mean - margin),
            mean: factor * statistic.mean,
            high: factor * (statistic.mean + margin),
        }
    }

    fn ends(self) -> [f64; 2] {
        [self.low, self.high]
    }

    /// A dot on a horizontal line, at a height.
    fn marks(self, y: f64, case: &StressCase) -> [Mark; 2] {
        [
            Mark::line(self.ends().map(|x| Point::new(x, y)).to_vec(), case.colour(), 1.8),
            Mark::dots(vec![Point::new(self.mean, y)], case.colour(), 3.6).named(case.legend()),
        ]
    }
}
