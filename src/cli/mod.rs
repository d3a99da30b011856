//! Arguments in; files, tables and an exit status out.

mod align;
mod arguments;
mod dispatch;
mod exchange;
mod progress;
mod tables;

use std::io::Write;
use std::process::ExitCode;
use std::sync::atomic::Ordering;

use arguments::{Check, Cli, Command, Compare, Example, Plot, Printing, Profile, Run, Saving, Tune};
use clap::{CommandFactory, Parser};
use progress::Spinner;
use railglide::{
    Error, Goal, Journey, Options, Output, Plan, Recording, Results, Route, RunRequest, Scenario, Vehicle,
};

const FAULTS_FOUND: u8 = 3;
const INTERRUPTED: i32 = 130;

pub fn main() -> ExitCode {
    let outcome = match Cli::parse().command {
        Command::Tune(arguments) => tune(&arguments),
        Command::Profile(arguments) => profile(&arguments),
        Command::Dispatch(arguments) => dispatch::dispatch(&arguments),
        Command::Align(arguments) => align::align(&arguments),
        Command::Check(arguments) => check(&arguments),
        Command::Compare(arguments) => compare(&arguments),
        Command::Plot(arguments) => plot(&arguments),
        Command::Import(arguments) => exchange::import(&arguments),
        Command::Export(arguments) => exchange::export(&arguments),
        Command::Schema => print(Scenario::SCHEMA),
        Command::Example(arguments) => example(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "railglide", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
    };
    outcome.unwrap_or_else(|error| {
        progress::complain("error", &error.to_string());
        ExitCode::from(match error {
            Error::Input(_) => 2,
            Error::Infeasible(_) => 3,
            Error::NoResult(_) => 4,
            _ => 1,
        })
    })
}

/// A reader that has gone, as `head` does, is no failure.
fn print(text: &str) -> Result<ExitCode, Error> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::System(format!("cannot print: {cause}")))
        }
        _ => Ok(ExitCode::SUCCESS),
    }
}

/// Prints an outcome as JSON, as text, or not at all.
fn show(printing: Printing, outcome: &impl serde::Serialize, text: impl FnOnce() -> String) -> Result<ExitCode, Error> {
    match printing {
        Printing { json: true, .. } => print(&(serde_json::to_string_pretty(outcome).unwrap_or_default() + "\n")),
        Printing { quiet: true, .. } => Ok(ExitCode::SUCCESS),
        _ => print(&text()),
    }
}

fn warn(printing: Printing, warnings: &[String]) {
    warnings
        .iter()
        .filter(|_| !printing.quiet)
        .for_each(|warning| progress::complain("warning", warning));
}

/// Runs a job with progress shown, saves its plan, and prints it.
fn deliver(
    saving: &Saving,
    mut options: Options,
    job: impl FnOnce(&Options) -> Result<Plan, Error>,
) -> Result<ExitCode, Error> {
    let mut output = Output::new(&saving.out)?;
    (output.plots, output.png, options.sweep) = (!saving.no_plots, saving.png, saving.sweep);
    let spinner = Spinner::start(&mut options, saving.printing.quiet);
    let plan = job(&options)?;
    spinner.show("writing the results");
    plan.save(&output)?;
    drop(spinner);
    let summary = plan.summary();
    warn(saving.printing, &summary.warnings);
    show(saving.printing, &summary, || tables::of_plan(&plan, &summary, &output))
}

/// The first Ctrl-C ends the search, and the second the program. Without the handler the first does that.
fn interruptible(options: Options) -> Options {
    let interrupt = std::sync::Arc::clone(&options.interrupt);
    drop(ctrlc::set_handler(move || {
        if interrupt.swap(true, Ordering::Relaxed) {
            std::process::exit(INTERRUPTED);
        }
    }));
    options
}

fn tune(arguments: &Tune) -> Result<ExitCode, Error> {
    let scenario = Scenario::read(&arguments.scenario)?;
    let mut options = interruptible(arguments.solving.options());
    (options.reorder, options.keep_model) = (arguments.reorder, arguments.write_model.is_some());
    deliver(&arguments.saving, options, |options| {
        let plan = railglide::tune(&scenario, options)?;
        if let Some(path) = &arguments.write_model {
            plan.save_model(path.clone().unwrap_or_else(|| arguments.saving.out.join("model.mps")))?;
        }
        Ok(plan)
    })
}

fn profile(arguments: &Profile) -> Result<ExitCode, Error> {
    let options = arguments.solving.options();
    match (&arguments.scenario, &arguments.run) {
        (Some(path), _) => {
            let scenario = Scenario::read(path)?;
            deliver(&arguments.saving, options, |options| {
                railglide::profile(&scenario, options)
            })
        }
        (
            None,
            run @ Run {
                line: Some(line),
                vehicle: Some(vehicle),
                ..
            },
        ) => {
            let (mut route, vehicle) = (Route::read(line)?, Vehicle::read(vehicle)?);
            let request = request(run, &mut route)?;
            deliver(&arguments.saving, options, |options| {
                railglide::profile_run(&route, &vehicle, &request, options)
            })
        }
        (None, _) => Err(Error::Input("give a scenario, or --line and --vehicle".into())),
    }
}

fn request(run: &Run, route: &mut Route) -> Result<RunRequest, Error> {
    run.restriction
        .iter()
        .try_for_each(|&[from, to, kmh]| route.add_restriction(from, to, kmh))?;
    run.neutral_section
        .iter()
        .try_for_each(|&[from, to]| route.add_neutral_section(from, to))?;
    if run.average_gradient {
        route.average_gradient();
    }
    let journey = run.journey.as_ref().map(Journey::read).transpose()?.map(Goal::Journey);
    let mut request = RunRequest::new(
        journey
            .or(run.time.map(Goal::Time))
            .or(run.supplement.map(Goal::Supplement))
            .unwrap_or(Goal::Fastest),
    );
    (request.non_stop, request.strategy) = (run.non_stop, run.strategy.into());
    (request.start_speed_kmh, request.end_speed_kmh) = (run.start_speed_kmh, run.end_speed_kmh);
    Ok(request)
}

fn check(arguments: &Check) -> Result<ExitCode, Error> {
    let scenario = Scenario::read(&arguments.scenario)?;
    let findings = railglide::check(&scenario, &arguments.solving.options())?;
    warn(arguments.printing, &findings.warnings);
    show(arguments.printing, &findings, || {
        tables::of_findings(scenario.name(), &findings)
    })?;
    Ok(if findings.is_clean() {
        ExitCode::SUCCESS
    } else {
        ExitCode::from(FAULTS_FOUND)
    })
}

fn compare(arguments: &Compare) -> Result<ExitCode, Error> {
    // The two are told apart by what they are, in either order.
    let (first, second) = (&arguments.results, &arguments.recording);
    let (folder, recording) = if first.is_file() && second.is_dir() {
        (second, first)
    } else {
        (first, second)
    };
    let results = Results::read(folder)?;
    let comparison = results.compare(arguments.train.as_deref(), &Recording::read(recording)?)?;
    let mut output = Output::new(arguments.out.as_ref().unwrap_or(folder))?;
    (output.plots, output.png) = (!arguments.no_plots, arguments.png);
    results.save_comparison(&comparison, &output)?;
    warn(arguments.printing, &comparison.warnings);
    show(arguments.printing, &comparison, || {
        tables::of_comparison(&comparison, &output)
    })
}

fn plot(arguments: &Plot) -> Result<ExitCode, Error> {
    let mut output = Output::new(arguments.out.as_ref().unwrap_or(&arguments.results))?;
    output.png = arguments.png;
    Results::read(&arguments.results)?.plot(&output)?;
    print(&if arguments.quiet {
        String::new()
    } else {
        format!("Results: {}\n", output.folder.join("report.html").display())
    })
}

fn example(arguments: &Example) -> Result<ExitCode, Error> {
    let all = railglide::examples();
    let list: String = all
        .iter()
        .map(|own| format!("{:22}{}\n", own.name, own.description))
        .collect();
    let name = match (&arguments.name, &arguments.out) {
        (None, None) => return print(&list),
        (None, Some(_)) => all[0].name,
        (Some(name), _) => name.trim_end_matches(".toml"),
    };
    let found = all.iter().find(|own| own.name.eq_ignore_ascii_case(name));
    let example =
        found.ok_or_else(|| Error::Input(format!("there is no example {name:?}. There are:\n{}", list.trim_end())))?;
    match &arguments.out {
        Some(path) => example.save(path).map(|()| ExitCode::SUCCESS),
        None => print(example.text),
    }
}
