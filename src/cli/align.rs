//! The `align` command.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use railglide::{AlignMethod, AlignRequest, AlignSummary, Error, Options, Plan, Scenario, Summary};

use super::job::Saving;
use super::solving::Solving;
use super::text::{TextTable, repaired_conflicts, saving};

#[derive(Args)]
pub struct AlignArguments {
    /// The scenario, in TOML or JSON
    scenario: PathBuf,
    /// How to bring paired trains together
    #[arg(long, value_enum, default_value = "peaks")]
    method: MethodName,
    /// How far apart the middles of two opposing trains' dwells may be, for them to be a pair
    #[arg(long, value_name = "SECONDS", default_value_t = AlignRequest::default().pair_radius_s, allow_negative_numbers = true)]
    pair_radius: f64,
    /// The most that all substations together may give in any second
    #[arg(long, value_name = "KW", allow_negative_numbers = true)]
    max_peak_kw: Option<f64>,
    /// The kWh that one kW of that peak is worth
    #[arg(long, value_name = "KWH", default_value_t = 0.0, allow_negative_numbers = true)]
    peak_weight: f64,
    #[command(flatten)]
    saving: Saving,
    #[command(flatten)]
    solving: Solving,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    /// An LP for the least time between their peaks of power
    #[value(alias = "lp")]
    Peaks,
    /// A MILP for the most seconds of accelerating and braking together, for short horizons
    #[value(alias = "milp")]
    Overlap,
}

pub fn run(arguments: &AlignArguments) -> Result<(), Error> {
    let scenario = Scenario::read(&arguments.scenario)?;
    let mut request = AlignRequest::default();
    request.pair_radius_s = arguments.pair_radius;
    request.max_peak_kw = arguments.max_peak_kw;
    request.peak_weight = arguments.peak_weight;
    request.method = match arguments.method {
        MethodName::Peaks => AlignMethod::Peaks,
        MethodName::Overlap => AlignMethod::Overlap,
    };
    let job = |options: &Options| railglide::align(&scenario, &request, options);
    arguments
        .saving
        .deliver(arguments.solving.interruptible_options(), job, tables)
}

fn tables(_plan: &Plan, summary: &Summary) -> String {
    let Some(align) = &summary.align else {
        return String::new();
    };
    let mut text = stages(align);
    text += &format!(
        "\n\"Pairs\" is Das Gupta's measure, over {} pairs of a braking and an accelerating train.\n",
        align.pairs
    );
    if let Some(bound) = align.overlap_bound_s {
        text += &format!("With these running times, no overlap is above {bound} s.\n");
    }
    if align.sections.len() > 1 {
        text += &feeding_sections(align);
    }
    text + &repaired_conflicts(summary)
}

fn stages(align: &AlignSummary) -> String {
    let numbers = [
        "Drawn kWh",
        "Saving",
        "Reused kWh",
        "Wasted kWh",
        "Peak kW",
        "Pairs kWh",
        "Saving",
        "Overlap s",
    ];
    let mut table = TextTable::new(&["Stage"], &numbers);
    let timetabled = &align.stages[0];
    for stage in &align.stages {
        let balance = &stage.balance;
        table.add(vec![
            stage.stage.clone(),
            format!("{:.1}", balance.drawn_kwh),
            saving(timetabled.balance.drawn_kwh, balance.drawn_kwh),
            format!("{:.1}", balance.reused_kwh),
            format!("{:.1}", balance.wasted_kwh),
            format!("{:.0}", balance.peak_kw),
            format!("{:.1}", stage.paired_kwh),
            saving(timetabled.paired_kwh, stage.paired_kwh),
            stage.overlap_s.to_string(),
        ]);
    }
    table.text()
}

fn feeding_sections(align: &AlignSummary) -> String {
    let numbers = ["Before kWh", "After kWh", "Saving", "Peak before kW", "After kW"];
    let mut table = TextTable::new(&["Feeding section"], &numbers);
    for section in &align.sections {
        table.add(vec![
            section.id.clone(),
            format!("{:.1}", section.before.drawn_kwh),
            format!("{:.1}", section.after.drawn_kwh),
            saving(section.before.drawn_kwh, section.after.drawn_kwh),
            format!("{:.0}", section.before.peak_kw),
            format!("{:.0}", section.after.peak_kw),
        ]);
    }
    table.text()
}
