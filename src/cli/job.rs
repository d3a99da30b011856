//! What the commands that make a plan share: running the job, saving its plan, and their last lines.

use std::fmt;
use std::path::PathBuf;

use clap::Args;
use railglide::{Error, Options, Output, Plan, Status, Summary};

use super::measure::PrintedMeasure;
use super::progress::Spinner;
use super::terminal::Printing;

#[derive(Args)]
pub struct Saving {
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Draw no figures and no report
    #[arg(long)]
    no_plots: bool,
    /// Draw each figure as PNG too
    #[arg(long, conflicts_with = "no_plots")]
    png: bool,
    /// Also work out each leg's energy against its running time; in dispatch, all energy against delay
    #[arg(long)]
    pub sweep: bool,
    #[command(flatten)]
    pub printing: Printing,
}

impl Saving {
    pub fn output(&self) -> Result<Output, Error> {
        let mut output = Output::new(&self.out)?;
        output.plots = !self.no_plots;
        output.png = self.png;
        Ok(output)
    }

    /// Runs a job with its progress shown, and saves its plan. Then prints the plan's `tables` and the verdict.
    pub fn deliver(
        &self,
        mut options: Options,
        job: impl FnOnce(&Options) -> Result<Plan, Error>,
        tables: fn(&Plan, &Summary) -> String,
    ) -> Result<(), Error> {
        let output = self.output()?;
        options.sweep = self.sweep;

        let spinner = Spinner::start(&mut options, self.printing.quiet);
        let plan = job(&options)?;
        spinner.show("writing the results");
        plan.save(&output)?;
        drop(spinner);

        let summary = plan.summary();
        self.printing.warn(&summary.warnings);
        self.printing.show(&summary, || {
            let verdict = JobVerdict::of_plan(&summary, &output);
            format!(
                "{}\n{}{}{}{verdict}",
                summary.name,
                tables(&plan, &summary),
                super::text::supply(&summary),
                super::text::routes(&summary)
            )
        })
    }
}

/// The report, or else the folder.
pub fn to_open(output: &Output) -> PathBuf {
    if output.plots {
        output.folder.join("report.html")
    } else {
        output.folder.clone()
    }
}

/// The last lines of a job.
pub struct JobVerdict {
    pub status: Status,
    /// What was minimised, with its unit.
    pub objective: String,
    /// The lower bound, in the measure of the objective.
    pub bound: Option<String>,
    pub gap: Option<f64>,
    pub is_cut_short: bool,
    pub seconds: f64,
    /// What the user should open.
    pub results: PathBuf,
}

impl JobVerdict {
    fn of_plan(summary: &Summary, output: &Output) -> Self {
        let objective;
        let bound;
        if let Some(cost) = summary.objective {
            objective = format!("cost {cost:.1}");
            bound = summary.lower_bound.map(|bound| format!("{bound:.1}"));
        } else if let Some(supply) = summary.supply.as_ref().filter(|_| summary.minimised == "drawn_kwh") {
            objective = format!("{:.3} kWh drawn", supply.balance.drawn_kwh);
            bound = summary.lower_bound_kwh.map(|bound| format!("{bound:.3} kWh"));
        } else {
            let measure = PrintedMeasure::of(summary);
            let energy = measure.choose(summary.energy_kwh, summary.traction_kwh);
            objective = format!("{energy:.3} {}", measure.unit());
            bound = summary.lower_bound_kwh.map(|bound| format!("{bound:.3} kWh"));
        }
        Self {
            status: summary.status,
            objective,
            bound,
            gap: summary.gap,
            is_cut_short: summary.cut_short,
            seconds: summary.solve_time_s,
            results: to_open(output),
        }
    }
}

impl fmt::Display for JobVerdict {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let status = if self.status == Status::Optimal {
            "Optimal"
        } else {
            "Feasible"
        };
        write!(formatter, "\n{status}: {}", self.objective)?;
        if let Some(bound) = &self.bound
            && let Some(gap) = self.gap
        {
            write!(formatter, ", lower bound {bound}, gap {:.4}%", 100.0 * gap)?;
        }
        let ending = if self.is_cut_short {
            "Stopped after"
        } else {
            "Solved in"
        };
        writeln!(formatter, ". {ending} {:.2} s.", self.seconds)?;
        writeln!(formatter, "Results: {}", self.results.display())
    }
}
