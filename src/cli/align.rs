//! The `align` command.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, ValueEnum};
use railglide::{AlignMethod, AlignRequest, AlignStage, AlignSummary, Error, Scenario, SectionBalance};

use super::arguments::{Saving, Solving};
use super::tables::{saving, table};
use super::{deliver, interruptible};

#[derive(Args)]
pub struct Align {
    /// The scenario, in TOML or JSON
    scenario: PathBuf,
    /// How to bring paired trains together
    #[arg(long, value_enum, default_value = "peaks")]
    method: Method,
    /// How far apart the middles of two opposing trains' dwells may be, for them to be a pair
    #[arg(long, value_name = "SECONDS", default_value_t = AlignRequest::default().pair_radius_s, allow_negative_numbers = true)]
    pair_radius: f64,
    #[command(flatten)]
    saving: Saving,
    #[command(flatten)]
    solving: Solving,
}

#[derive(Clone, Copy, ValueEnum)]
enum Method {
    /// An LP for the least time between their peaks of power
    #[value(alias = "lp")]
    Peaks,
    /// A MILP for the most seconds of accelerating and braking together, for short horizons
    #[value(alias = "milp")]
    Overlap,
}

pub fn align(arguments: &Align) -> Result<ExitCode, Error> {
    let (scenario, mut request) = (Scenario::read(&arguments.scenario)?, AlignRequest::default());
    request.pair_radius_s = arguments.pair_radius;
    request.method = match arguments.method {
        Method::Peaks => AlignMethod::Peaks,
        Method::Overlap => AlignMethod::Overlap,
    };
    deliver(
        &arguments.saving,
        interruptible(arguments.solving.options()),
        |options| railglide::align(&scenario, &request, options),
    )
}

pub fn tables(own: &AlignSummary) -> String {
    let (given, kwh) = (&own.stages[0], |energy: f64| format!("{energy:.1}"));
    let stage = |own: &AlignStage| {
        let balance = &own.balance;
        let drawn = [
            own.stage.clone(),
            kwh(balance.drawn_kwh),
            saving(given.balance.drawn_kwh, balance.drawn_kwh),
        ];
        let others = [
            kwh(balance.reused_kwh),
            kwh(balance.wasted_kwh),
            format!("{:.0}", balance.peak_kw),
        ];
        drawn
            .into_iter()
            .chain(others)
            .chain([
                kwh(own.paired_kwh),
                saving(given.paired_kwh, own.paired_kwh),
                own.overlap_s.to_string(),
            ])
            .collect()
    };
    let header = [
        "Stage",
        "Drawn kWh",
        "Saving",
        "Reused kWh",
        "Wasted kWh",
        "Peak kW",
        "Pairs kWh",
        "Saving",
        "Overlap s",
    ];
    let mut text = table(1, &header, own.stages.iter().map(stage).collect(), None);
    text += &format!(
        "\n\"Pairs\" is Das Gupta's measure, over {} pairs of a braking and an accelerating train.\n",
        own.pairs
    );
    text.extend(
        own.overlap_bound_s
            .map(|bound| format!("With these running times, no overlap is above {bound} s.\n")),
    );
    let section = |SectionBalance { id, before, after, .. }: &SectionBalance| {
        let peaks = [before, after].map(|own| format!("{:.0}", own.peak_kw));
        [
            id.clone(),
            kwh(before.drawn_kwh),
            kwh(after.drawn_kwh),
            saving(before.drawn_kwh, after.drawn_kwh),
        ]
        .into_iter()
        .chain(peaks)
        .collect()
    };
    if own.sections.len() > 1 {
        let header = [
            "Feeding section",
            "Before kWh",
            "After kWh",
            "Saving",
            "Peak before kW",
            "After kW",
        ];
        text += &table(1, &header, own.sections.iter().map(section).collect(), None);
    }
    text
}
