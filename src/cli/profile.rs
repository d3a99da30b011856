//! The `profile` command, for a scenario or for one run.

use std::path::PathBuf;

use clap::{ArgGroup, Args, ValueEnum};
use railglide::{
    Balance, Error, Goal, Journey, Options, Plan, Route, RunRequest, Scenario, Strategy, Summary, Vehicle,
};

use super::arguments::numbers;
use super::job::Saving;
use super::measure::PrintedMeasure;
use super::solving::Solving;
use super::text::{MOST_ROWS, TextTable, conflict_list};

#[derive(Args)]
#[command(group = ArgGroup::new("goal").conflicts_with("scenario"))]
#[command(group = ArgGroup::new("source").required(true))]
pub struct ProfileArguments {
    /// The scenario, in TOML or JSON
    #[arg(group = "source")]
    scenario: Option<PathBuf>,
    #[command(flatten)]
    saving: Saving,
    #[command(flatten)]
    one_run: RunArguments,
    #[command(flatten)]
    solving: Solving,
}

#[derive(Args)]
#[command(next_help_heading = "One run")]
#[group(skip)]
struct RunArguments {
    /// The line: a TTOBench track, a railtoolkit running path, or a scenario's line and stations
    #[arg(long, value_name = "FILE", group = "source", requires = "vehicle", requires = "goal")]
    line: Option<PathBuf>,
    /// Run from this station of the line, which may then also be a network
    #[arg(long, value_name = "STATION", requires = "to", conflicts_with = "scenario")]
    from: Option<String>,
    /// Run to this station, by the quickest way
    #[arg(long, value_name = "STATION", requires = "from", conflicts_with = "scenario")]
    to: Option<String>,
    /// The vehicle: a vehicle file, a TTOBench train, railtoolkit rolling stock, or SCENARIO#NAME
    #[arg(long, value_name = "FILE", conflicts_with = "scenario")]
    vehicle: Option<PathBuf>,
    /// Goal: the least running time
    #[arg(long, group = "goal")]
    fastest: bool,
    /// Goal: this running time, dwells apart
    #[arg(long, value_name = "SECONDS", group = "goal", allow_negative_numbers = true)]
    time: Option<f64>,
    /// Goal: this much above the least running time
    #[arg(long, value_name = "PERCENT", group = "goal", allow_negative_numbers = true)]
    supplement: Option<f64>,
    /// Goal: the time and speed windows of a TTOBench journey
    #[arg(long, value_name = "FILE", group = "goal")]
    journey: Option<PathBuf>,
    /// Pass the stops between the first and the last
    #[arg(long, conflicts_with_all = ["scenario", "journey"])]
    non_stop: bool,
    /// Enter the line at this speed
    #[arg(long, value_name = "KMH", default_value_t = 0.0, conflicts_with_all = ["scenario", "journey"])]
    start_speed_kmh: f64,
    /// Leave the line at this speed
    #[arg(long, value_name = "KMH", default_value_t = 0.0, conflicts_with_all = ["scenario", "journey"])]
    end_speed_kmh: f64,
    /// How to drive. The summary compares this with the first three
    #[arg(long, value_enum, default_value = "optimal", conflicts_with_all = ["scenario", "journey"])]
    strategy: StrategyName,
    /// What fixes the random choices of multi-start and genetic
    #[arg(long, value_name = "N", default_value_t = 1, conflicts_with_all = ["scenario", "journey"])]
    seed: u64,
    /// Add a temporary speed restriction; may be repeated
    #[arg(long, value_name = "FROM_KM:TO_KM:KMH", value_parser = numbers::<3>, conflicts_with = "scenario", allow_hyphen_values = true)]
    restriction: Vec<[f64; 3]>,
    /// Add a section without traction or regeneration; may be repeated
    #[arg(long, value_name = "FROM_KM:TO_KM", value_parser = numbers::<2>, conflicts_with = "scenario", allow_hyphen_values = true)]
    neutral_section: Vec<[f64; 2]>,
    /// Average the gradient over the train's length
    #[arg(long, conflicts_with = "scenario")]
    average_gradient: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum StrategyName {
    Optimal,
    #[value(alias = "capping", alias = "cap")]
    Capped,
    #[value(alias = "fastest")]
    FlatOut,
    /// For comparison, Naldini's heuristics: lower each section's speed cap in turn
    Constructive,
    /// The best of that from 32 random starts
    MultiStart,
    /// A genetic search from there, with coasting
    Genetic,
}

impl From<StrategyName> for Strategy {
    fn from(name: StrategyName) -> Self {
        match name {
            StrategyName::Optimal => Self::Optimal,
            StrategyName::Capped => Self::Capped,
            StrategyName::FlatOut => Self::FlatOut,
            StrategyName::Constructive => Self::Constructive,
            StrategyName::MultiStart => Self::MultiStart,
            StrategyName::Genetic => Self::Genetic,
        }
    }
}

pub fn run(arguments: &ProfileArguments) -> Result<(), Error> {
    let options = arguments.solving.options();
    if let Some(path) = &arguments.scenario {
        let scenario = Scenario::read(path)?;
        let job = |options: &Options| railglide::profile(&scenario, options);
        return arguments.saving.deliver(options, job, tables);
    }
    let one_run = &arguments.one_run;
    let Some((line, vehicle)) = one_run.line.as_ref().zip(one_run.vehicle.as_ref()) else {
        return Err(Error::Input("give a scenario, or --line and --vehicle".into()));
    };
    let mut route = match one_run.from.as_ref().zip(one_run.to.as_ref()) {
        Some((from, to)) => Route::read_between(line, from, to)?,
        None => Route::read(line)?,
    };
    let vehicle = Vehicle::read(vehicle)?;
    one_run.amend(&mut route)?;
    let request = one_run.request()?;
    let job = |options: &Options| railglide::profile_run(&route, &vehicle, &request, options);
    arguments.saving.deliver(options, job, tables)
}

impl RunArguments {
    fn amend(&self, route: &mut Route) -> Result<(), Error> {
        for &[from_km, to_km, kmh] in &self.restriction {
            route.add_restriction(from_km, to_km, kmh)?;
        }
        for &[from_km, to_km] in &self.neutral_section {
            route.add_neutral_section(from_km, to_km)?;
        }
        if self.average_gradient {
            route.average_gradient();
        }
        Ok(())
    }

    fn request(&self) -> Result<RunRequest, Error> {
        let goal = if let Some(path) = &self.journey {
            Goal::Journey(Journey::read(path)?)
        } else if let Some(seconds) = self.time {
            Goal::Time(seconds)
        } else if let Some(percent) = self.supplement {
            Goal::Supplement(percent)
        } else {
            Goal::Fastest
        };
        let mut request = RunRequest::new(goal);
        request.non_stop = self.non_stop;
        request.strategy = self.strategy.into();
        request.seed = self.seed;
        request.start_speed_kmh = self.start_speed_kmh;
        request.end_speed_kmh = self.end_speed_kmh;
        Ok(request)
    }
}

fn tables(_plan: &Plan, summary: &Summary) -> String {
    let parts = [
        legs(summary),
        strategies(summary),
        balance(&summary.balance),
        conflict_list("Conflicts", &summary.conflicts_after, MOST_ROWS),
    ];
    parts.concat()
}

fn legs(summary: &Summary) -> String {
    let measure = PrintedMeasure::of(summary);
    let mut table = TextTable::new(
        &["Train", "From", "To"],
        &["Time s", "Supplement", measure.column(), "kWh per s"],
    );
    for train in &summary.trains {
        for leg in &train.legs {
            let supplement = (leg.running_time_s / leg.minimum_time_s - 1.0).max(0.0);
            let energy = measure.choose(Some(leg.energy_kwh), leg.traction_kwh);
            table.add(vec![
                train.id.clone(),
                leg.from.clone(),
                leg.to.clone(),
                format!("{:.1}", leg.running_time_s),
                format!("{:.1}%", 100.0 * supplement),
                energy.map(|energy| format!("{energy:.3}")).unwrap_or_default(),
                leg.marginal_kwh_per_s
                    .map(|marginal| format!("{marginal:.4}"))
                    .unwrap_or_default(),
            ]);
        }
    }
    table.text()
}

fn strategies(summary: &Summary) -> String {
    let measure = PrintedMeasure::of(summary);
    let mut table = TextTable::new(&["Driving"], &["Time s", measure.column()]);
    for driving in &summary.strategies {
        let name = match driving.strategy {
            Strategy::Capped => "Speed cap alone",
            Strategy::FlatOut => "Flat out",
            Strategy::Constructive => "Constructive",
            Strategy::MultiStart => "Multi-start",
            Strategy::Genetic => "Genetic",
            _ => "Least energy",
        };
        let energy = measure.choose(driving.energy_kwh, driving.traction_kwh);
        table.add(vec![
            name.to_owned(),
            format!("{:.1}", driving.running_time_s),
            format!("{energy:.3}"),
        ]);
    }
    table.text()
}

/// Terms that would print as zero are left out.
fn balance(balance: &Balance) -> String {
    let row = |name: &str, energy: f64| vec![name.to_owned(), format!("{energy:.3}")];
    let mut table = TextTable::new(&["Energy goes to"], &["kWh"]);
    for (name, energy) in balance.terms() {
        if energy.abs() >= 5e-4 {
            table.add(row(name, energy));
        }
    }
    table.set_total(row("Drawn in all", balance.drawn_kwh));
    table.text()
}
