//! The `check` command.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;
use railglide::{Error, Findings, Scenario};

use super::INFEASIBLE;
use super::solving::Solving;
use super::terminal::Printing;
use super::text::{conflict_list, list};

#[derive(Args)]
pub struct CheckArguments {
    /// The scenario, in TOML or JSON
    scenario: PathBuf,
    #[command(flatten)]
    printing: Printing,
    #[command(flatten)]
    solving: Solving,
}

pub fn run(arguments: &CheckArguments) -> Result<ExitCode, Error> {
    let scenario = Scenario::read(&arguments.scenario)?;
    let findings = railglide::check(&scenario, &arguments.solving.options())?;
    arguments.printing.warn(&findings.warnings);
    arguments
        .printing
        .show(&findings, || text(scenario.name(), &findings))?;
    Ok(if findings.is_clean() {
        ExitCode::SUCCESS
    } else {
        ExitCode::from(INFEASIBLE)
    })
}

/// The lists are never cut, because no file holds the rest.
fn text(name: &str, findings: &Findings) -> String {
    let faults = counted(findings.faults.len(), "fault");
    let conflicts = counted(findings.conflicts.len(), "conflict");
    let parts = [
        format!("{name}: {faults}, {conflicts}\n"),
        list("Faults", findings.faults.iter(), usize::MAX),
        conflict_list("Conflicts", &findings.conflicts, usize::MAX),
    ];
    parts.concat()
}

fn counted(count: usize, noun: &str) -> String {
    let ending = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{ending}")
}
