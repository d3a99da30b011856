//! The `tune` command.

use std::path::PathBuf;

use clap::Args;
use railglide::{Error, Options, Plan, Scenario, Summary};

use super::job::Saving;
use super::measure::PrintedMeasure;
use super::solving::Solving;
use super::text::{FEW_ROWS, TextTable, clock, conflict_list, list, moved_meets, repaired_conflicts, saving};

#[derive(Args)]
pub struct TuneArguments {
    /// The scenario, in TOML or JSON
    scenario: PathBuf,
    /// Let meets and overtakings move to other stations
    #[arg(long)]
    reorder: bool,
    /// Let a train be held at a station where the timetable has no stop for it
    #[arg(long)]
    add_stops: bool,
    /// Save the MILP in MPS format [default FILE: model.mps in the output folder]
    #[arg(long, value_name = "FILE")]
    write_model: Option<Option<PathBuf>>,
    #[command(flatten)]
    saving: Saving,
    #[command(flatten)]
    solving: Solving,
}

pub fn run(arguments: &TuneArguments) -> Result<(), Error> {
    let scenario = Scenario::read(&arguments.scenario)?;
    let mut options = arguments.solving.interruptible_options();
    options.reorder = arguments.reorder;
    options.add_stops = arguments.add_stops;
    options.keep_model = arguments.write_model.is_some();
    let job = |options: &Options| {
        let plan = railglide::tune(&scenario, options)?;
        if let Some(path) = &arguments.write_model {
            plan.save_model(path.clone().unwrap_or_else(|| arguments.saving.out.join("model.mps")))?;
        }
        Ok(plan)
    };
    arguments.saving.deliver(options, job, tables)
}

fn tables(plan: &Plan, summary: &Summary) -> String {
    let conflicts_alone = summary.conflicts_uncoupled.as_deref().unwrap_or_default();
    let parts = [
        energies(summary),
        moved_times(plan),
        list(
            "Added stops",
            summary.added_stops.iter().map(|stop| stop.description.clone()),
            FEW_ROWS,
        ),
        moved_meets(summary, FEW_ROWS),
        repaired_conflicts(summary),
        conflict_list(
            "Conflicts with each train optimised alone, now resolved",
            conflicts_alone,
            5,
        ),
    ];
    parts.concat()
}

fn energies(summary: &Summary) -> String {
    let measure = PrintedMeasure::of(summary);
    let titles = ["Before", "Alone", "After"].map(|stage| format!("{stage} {}", measure.choose("kWh", "wheel kWh")));
    let [before, alone, after] = &titles;
    let mut table = TextTable::new(&["Train"], &[before, alone, after, "Saving"]);
    for train in &summary.trains {
        table.add(energy_row(
            &train.id,
            measure.choose(train.baseline_energy_kwh, train.baseline_traction_kwh),
            train.uncoupled_energy_kwh,
            measure.choose(train.energy_kwh, train.traction_kwh),
        ));
    }
    table.set_total(energy_row(
        "Total",
        measure.choose(summary.baseline_energy_kwh, summary.baseline_traction_kwh),
        summary.uncoupled_energy_kwh,
        measure.choose(summary.energy_kwh, summary.traction_kwh),
    ));
    table.text()
}

fn energy_row(name: &str, before: Option<f64>, alone: Option<f64>, after: f64) -> Vec<String> {
    let before = before.unwrap_or(after);

    vec![
        name.to_owned(),
        format!("{before:.3}"),
        alone.map_or_else(String::new, |alone| format!("{alone:.3}")),
        format!("{after:.3}"),
        saving(before, after),
    ]
}

fn moved_times(plan: &Plan) -> String {
    let mut calls = plan.timetable();
    calls.retain(|call| call.shift_s() >= 0.5);
    if calls.is_empty() {
        return "\nNo time moved.\n".into();
    }
    let mut table = TextTable::new(&["Train", "Station"], &["Arrival", "Moved", "Departure", "Moved"]);
    for call in calls {
        let mut row = vec![call.train, call.station];
        row.extend(time_and_shift(call.arrival_s, call.planned_arrival_s));
        row.extend(time_and_shift(call.departure_s, call.planned_departure_s));
        table.add(row);
    }
    table.text()
}

/// Both cells are empty unless the call has the time both in the plan and in the timetable.
fn time_and_shift(time: Option<f64>, planned: Option<f64>) -> [String; 2] {
    let Some((time, planned)) = time.zip(planned) else {
        return Default::default();
    };

    // Adding zero turns −0 into 0.
    let shift = (time - planned).round() + 0.0;
    [clock(time), format!("{shift:+.0} s")]
}
