//! The `simulate` command.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use railglide::{Aspect, Error, Options, Plan, SimulateMethod, SimulateRequest, SimulateSummary, Summary, Timetables};

use super::dispatch::{late_trains, score_row, score_table};
use super::job::Saving;
use super::measure::PrintedMeasure;
use super::solving::Solving;
use super::text::{TextTable, clock};

#[derive(Args)]
#[command(mut_arg("sweep", |sweep| sweep.hide(true)))]
pub struct SimulateArguments {
    /// A scenario, which is run in its timetabled order with its delays; or a folder with a plan
    #[arg(value_name = "SCENARIO|DIR")]
    input: PathBuf,
    /// How the trains drive
    #[arg(long, value_enum, default_value = "plan")]
    method: MethodName,
    /// For the searches: the weight on energy, from 0 to 1. The rest is on delay [default: 0.5]
    #[arg(long, value_name = "W", allow_negative_numbers = true)]
    energy_share: Option<f64>,
    /// For the searches: what fixes their random choices
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    saving: Saving,
    #[command(flatten)]
    solving: Solving,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    /// As planned until a signal forbids that, and flat out while late
    Plan,
    /// Always flat out
    FlatOut,
    /// Naldini's searches: in each block, the option that is best for that block alone
    Greedy,
    /// The best of many random constructions, each with a local search
    Grasp,
    /// Iterated local search
    Ils,
    /// Ant colony optimisation
    Aco,
}

pub fn run(arguments: &SimulateArguments) -> Result<(), Error> {
    if arguments.saving.sweep {
        return Err(Error::Input(
            "simulate has no --sweep. To weigh energy against delay, give --energy-share".into(),
        ));
    }
    let timetables = Timetables::read(&arguments.input)?;
    let mut request = SimulateRequest::default();
    request.method = match arguments.method {
        MethodName::Plan => SimulateMethod::Plan,
        MethodName::FlatOut => SimulateMethod::FlatOut,
        MethodName::Greedy => SimulateMethod::Greedy,
        MethodName::Grasp => SimulateMethod::Grasp,
        MethodName::Ils => SimulateMethod::Ils,
        MethodName::Aco => SimulateMethod::Aco,
    };
    request.energy_share = arguments.energy_share.unwrap_or(request.energy_share);
    request.seed = arguments.seed;
    if arguments.energy_share.is_some() && matches!(arguments.method, MethodName::Plan | MethodName::FlatOut) {
        let unused = "--energy-share has no effect, as only the methods greedy, grasp, ils and aco weigh energy";
        arguments.saving.printing.warn(&[unused.to_owned()]);
    }
    let mut options = arguments.solving.interruptible_options();
    options.objective = timetables.objective.unwrap_or(options.objective);
    let job = |options: &Options| railglide::simulate(&timetables.planned, &request, options);
    arguments.saving.deliver(options, job, tables)
}

fn tables(plan: &Plan, summary: &Summary) -> String {
    let Some((simulation, dispatch)) = summary.simulation.as_ref().zip(summary.dispatch.as_ref()) else {
        return String::new();
    };
    let measure = PrintedMeasure::of(summary);
    let mut scores = score_table("", measure);
    scores.add(score_row("Under signals", Some(&dispatch.plan)));
    scores.text() + &late_trains(dispatch) + &restrictive_aspects(plan, summary) + &counts(simulation, measure)
}

fn restrictive_aspects(plan: &Plan, summary: &Summary) -> String {
    let is_network = summary.routes.is_some();
    let mut table = TextTable::new(&["Train", "Signal", "Aspect"], &["At", "Lost s", "Lost kWh"]);
    for row in plan.aspects().into_iter().filter(|row| row.aspect != Aspect::Green) {
        let place = if is_network {
            format!("{:.0} m on {}", row.offset_m, row.link)
        } else {
            format!("km {:.3}", row.km)
        };
        table.add(vec![
            row.train,
            place,
            row.aspect.name().replace('_', " "),
            clock(row.time_s),
            format!("{:.1}", row.lost_s),
            format!("{:.2}", row.lost_kwh),
        ]);
    }
    table.text()
}

fn counts(simulation: &SimulateSummary, measure: PrintedMeasure) -> String {
    let met = simulation.aspects.iter();
    let met: Vec<String> = met
        .map(|(aspect, count)| format!("{count} {}", aspect.name().replace('_', " ")))
        .collect();
    let mut text = format!(
        "\nAspects met: {}. Unplanned stops: {}. Changes of regime: {}.\nAs timetabled, the trains would need {:.1} {}.\n",
        if met.is_empty() {
            "none".to_owned()
        } else {
            met.join(", ")
        },
        simulation.unplanned_stops,
        simulation.regime_changes,
        simulation.planned_energy_kwh,
        measure.unit()
    );
    if let Some(search) = &simulation.search {
        text += &format!(
            "The scaled cost is {:.5}, against {:.5} for greedy.\n",
            search.cost, search.greedy_cost
        );
    }
    text
}
