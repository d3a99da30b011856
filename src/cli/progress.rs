//! What goes to standard error. Progress and colour show only on a terminal.

use std::io::{IsTerminal, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use railglide::Options;

/// Shows a job's stage until it is dropped.
pub struct Spinner(ProgressBar);

impl Spinner {
    pub fn start(options: &mut Options, is_quiet: bool) -> Self {
        if is_quiet || !std::io::stderr().is_terminal() {
            return Self(ProgressBar::hidden());
        }
        let style = ProgressStyle::with_template("{spinner} {elapsed:>3}  {wide_msg}");
        let bar = ProgressBar::new_spinner().with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
        bar.enable_steady_tick(Duration::from_millis(100));
        let shown = bar.clone();
        options.observe(move |progress| shown.set_message(progress.stage.to_owned()));
        Self(bar)
    }

    pub fn show(&self, stage: &'static str) {
        self.0.set_message(stage);
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

/// Prints an `error` or a `warning`.
pub fn complain(label: &str, message: &str) {
    let is_coloured =
        std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let colour = if label == "error" { 31 } else { 33 };
    let label = if is_coloured {
        format!("\x1b[1;{colour}m{label}\x1b[0m")
    } else {
        label.to_owned()
    };
    // A message may quote a file, whose control characters must not reach the terminal.
    let message: String = message
        .chars()
        .map(|letter| {
            if letter.is_control() && letter != '\n' {
                ' '
            } else {
                letter
            }
        })
        .collect();
    // There is nowhere left to report a failure of this.
    drop(writeln!(std::io::stderr(), "{label}: {message}"));
}
