//! Writes CSV in which users' text stays text.

use std::fmt::Write;

use crate::model::clock;

pub(super) struct Csv {
    text: String,
}

/// Whether a spreadsheet would take a cell for a formula.
pub(crate) fn is_formula(text: &str) -> bool {
    text.trim_start_matches('\'')
        .starts_with(['=', '+', '-', '@', '\t', '\r'])
}

impl Csv {
    pub fn new(header: &str) -> Self {
        Self {
            text: format!("{header}\n"),
        }
    }

    /// A leading apostrophe keeps a spreadsheet from running it.
    pub fn text(&mut self, text: &str) -> &mut Self {
        let guard = if is_formula(text) { "'" } else { "" };
        // Writing to a string cannot fail.
        let _ = match text.contains([',', ';', '"', '\n', '\r']) {
            true => write!(self.text, "\"{guard}{}\",", text.replace('"', "\"\"")),
            false => write!(self.text, "{guard}{text},"),
        };
        self
    }

    /// An empty cell for no number, or one that is not finite.
    pub fn number(&mut self, number: impl Into<Option<f64>>, decimals: u32) -> &mut Self {
        if let Some(number) = number.into().filter(|number| number.is_finite()) {
            // Integers print several times faster than floats, and never as −0.
            let unit = 10_u64.pow(decimals);
            let ticks = (number.abs() * unit as f64).round() as u64;
            let sign = if number < 0.0 && ticks > 0 { "-" } else { "" };
            let _ = match decimals {
                0 => write!(self.text, "{sign}{ticks}"),
                _ => write!(
                    self.text,
                    "{sign}{}.{:02$}",
                    ticks / unit,
                    ticks % unit,
                    decimals as usize
                ),
            };
        }
        self.text.push(',');
        self
    }

    pub fn km(&mut self, position: f64) -> &mut Self {
        self.number(position / 1e3, 6)
    }

    pub fn clock(&mut self, time: Option<f64>) -> &mut Self {
        self.text(&time.map(|time| clock(time, 1)).unwrap_or_default())
    }

    pub fn end_row(&mut self) {
        self.text.pop();
        self.text.push('\n');
    }

    pub fn finish(self) -> String {
        self.text
    }
}
