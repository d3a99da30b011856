//! What goes to standard output, and the errors and warnings on standard error.

use std::io::{ErrorKind, IsTerminal, Write};

use clap::Args;
use railglide::Error;
use serde::Serialize;

const BOLD_RED: &str = "\x1b[1;31m";
const BOLD_YELLOW: &str = "\x1b[1;33m";
const PLAIN: &str = "\x1b[0m";

#[derive(Args, Clone, Copy)]
pub struct Printing {
    /// Print the summary as JSON, in place of the tables
    #[arg(long)]
    pub json: bool,
    /// Print no progress, tables or warnings
    #[arg(long, short)]
    pub quiet: bool,
}

impl Printing {
    /// Prints an outcome as JSON, as text, or not at all.
    pub fn show(self, outcome: &impl Serialize, text: impl FnOnce() -> String) -> Result<(), Error> {
        if self.json {
            print(&(serde_json::to_string_pretty(outcome).unwrap_or_default() + "\n"))
        } else if self.quiet {
            Ok(())
        } else {
            print(&text())
        }
    }

    pub fn warn(self, warnings: &[String]) {
        if !self.quiet {
            report_warnings(warnings);
        }
    }
}

/// A reader that has gone, as `head` does, is no failure.
pub fn print(text: &str) -> Result<(), Error> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => Err(Error::System(format!("cannot print: {cause}"))),
        _ => Ok(()),
    }
}

pub fn report_error(error: &Error) {
    report("error", BOLD_RED, &error.to_string());
}

pub fn report_warnings(warnings: &[String]) {
    for warning in warnings {
        report("warning", BOLD_YELLOW, warning);
    }
}

fn report(label: &str, colour: &str, message: &str) {
    let mut stderr = std::io::stderr();
    let is_coloured = stderr.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let label = if is_coloured {
        format!("{colour}{label}{PLAIN}")
    } else {
        label.to_owned()
    };
    // A message may quote a file, whose control characters must not reach the terminal.
    let message = message.replace(|letter: char| letter.is_control() && letter != '\n', " ");
    // There is nowhere left to report a failure to write this.
    drop(writeln!(stderr, "{label}: {message}"));
}
