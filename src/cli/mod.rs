//! Arguments in; files, tables and an exit status out. Each command has a module with its arguments and its text.

mod align;
mod arguments;
mod check;
mod compare;
mod dispatch;
mod example;
mod exchange;
mod job;
mod measure;
mod methods;
mod objective;
mod plot;
mod profile;
mod progress;
mod simulate;
mod solving;
mod stress;
mod terminal;
mod text;
mod tune;

use std::process::ExitCode;

use arguments::{Cli, Command};
use clap::{CommandFactory, Parser};
use railglide::{Error, Scenario};

const OTHER_FAILURE: u8 = 1;
const BAD_INPUT: u8 = 2;
const INFEASIBLE: u8 = 3;
const NO_RESULT: u8 = 4;

pub fn main() -> ExitCode {
    run(Cli::parse().command).unwrap_or_else(|error| {
        terminal::report_error(&error);
        ExitCode::from(match error {
            Error::Input(_) => BAD_INPUT,
            Error::Infeasible(_) => INFEASIBLE,
            Error::NoResult(_) => NO_RESULT,
            _ => OTHER_FAILURE,
        })
    })
}

fn run(command: Command) -> Result<ExitCode, Error> {
    match command {
        Command::Tune(arguments) => tune::run(&arguments)?,
        Command::Profile(arguments) => profile::run(&arguments)?,
        Command::Dispatch(arguments) => dispatch::run(&arguments)?,
        Command::Simulate(arguments) => simulate::run(&arguments)?,
        Command::Stress(arguments) => stress::run(&arguments)?,
        Command::Align(arguments) => align::run(&arguments)?,
        Command::Check(arguments) => return check::run(&arguments),
        Command::Compare(arguments) => compare::run(&arguments)?,
        Command::Plot(arguments) => plot::run(&arguments)?,
        Command::Import(arguments) => exchange::import(&arguments)?,
        Command::Export(arguments) => exchange::export(&arguments)?,
        Command::Schema => terminal::print(Scenario::SCHEMA)?,
        Command::Example(arguments) => example::run(&arguments)?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "railglide", &mut script);
            terminal::print(&String::from_utf8_lossy(&script))?;
        }
    }
    Ok(ExitCode::SUCCESS)
}
