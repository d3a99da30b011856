//! Builds TOML tables, laid out as one would by hand.

use crate::formats::fields::tidy;
use crate::model::{Span, Window, clock};

/// The keys of one table with their values, in the order in which they were added.
///
/// A method that is given no value adds nothing, so a table can be written as one chain of calls.
#[derive(Default)]
pub(crate) struct Pairs {
    /// Each reads `key = value`.
    lines: Vec<String>,
}

pub(super) fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// A name as a key, in quotes unless TOML allows it bare.
pub(crate) fn key(name: &str) -> String {
    let is_bare = |letter: u8| letter.is_ascii_alphanumeric() || matches!(letter, b'_' | b'-');
    if !name.is_empty() && name.bytes().all(is_bare) {
        name.to_owned()
    } else {
        quoted(name)
    }
}

impl Pairs {
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a value that is already TOML.
    pub fn raw(mut self, key: &str, value: impl Into<Option<String>>) -> Self {
        if let Some(value) = value.into() {
            self.lines.push(format!("{key} = {value}"));
        }
        self
    }

    /// An infinite number means that there is no limit, and is left out.
    pub fn number(self, key: &str, value: impl Into<Option<f64>>) -> Self {
        match value.into() {
            Some(value) if value.is_finite() => self.raw(key, tidy(value).to_string()),
            _ => self,
        }
    }

    /// Adds a number unless it is the one that the reader assumes.
    pub fn unless(self, key: &str, value: f64, default: f64) -> Self {
        if value == default {
            self
        } else {
            self.number(key, value)
        }
    }

    /// Adds a flag if it is set.
    pub fn flag(self, key: &str, is_set: bool) -> Self {
        if is_set { self.raw(key, "true".to_owned()) } else { self }
    }

    /// Adds a position, which is given in metres.
    pub fn km(self, key: &str, position: f64) -> Self {
        self.number(key, position / 1e3)
    }

    /// Adds `from_km` and `to_km`.
    pub fn span(self, span: Span) -> Self {
        self.km("from_km", span.low).km("to_km", span.high)
    }

    pub fn text<'a>(self, key: &str, value: impl Into<Option<&'a str>>) -> Self {
        self.raw(key, value.into().map(quoted))
    }

    /// Adds a time of day.
    pub fn time(self, key: &str, time: impl Into<Option<f64>>) -> Self {
        self.raw(key, time.into().map(|time| quoted(&clock(time, 3))))
    }

    /// Adds the times of day `from` and `until`.
    pub fn during(self, window: Window) -> Self {
        self.time("from", window.low).time("until", window.high)
    }

    /// Adds `[least, most]`.
    pub fn window(self, key: &str, window: Option<Window>) -> Self {
        self.raw(
            key,
            window.map(|window| format!("[{}, {}]", tidy(window.low), tidy(window.high))),
        )
    }

    /// Adds a table on one line.
    pub fn table(self, key: &str, table: impl Into<Option<Self>>) -> Self {
        self.raw(key, table.into().map(Self::inline))
    }

    /// Adds a list on one line, unless it is empty. Its items are already TOML.
    pub fn list(self, key: &str, items: impl Iterator<Item = String>) -> Self {
        let items: Vec<String> = items.collect();
        if items.is_empty() {
            self
        } else {
            self.raw(key, format!("[{}]", items.join(", ")))
        }
    }

    /// Adds a list of texts on one line, unless it is empty.
    pub fn texts<'a>(self, key: &str, texts: impl Iterator<Item = &'a str>) -> Self {
        self.list(key, texts.map(quoted))
    }

    /// Adds a list of tables with one to a line, unless it is empty.
    pub fn rows(self, key: &str, rows: impl Iterator<Item = Self>) -> Self {
        self.lines(key, rows.map(Self::inline))
    }

    /// Adds a list with one item to a line, unless it is empty. Its items are already TOML.
    pub fn lines(self, key: &str, items: impl Iterator<Item = String>) -> Self {
        let lines: String = items.map(|item| format!("  {item},\n")).collect();
        if lines.is_empty() {
            self
        } else {
            self.raw(key, format!("[\n{lines}]"))
        }
    }

    /// The table on one line, in braces.
    pub fn inline(self) -> String {
        format!("{{ {} }}", self.lines.join(", "))
    }

    /// The table with one key to a line and no header, as at the top of a file.
    pub fn bare(self) -> String {
        self.lines.into_iter().map(|line| line + "\n").collect()
    }

    /// The table after a blank line and a header, such as `[rules]` or `[[trains]]`.
    pub fn under(self, header: &str) -> String {
        format!("\n{header}\n{}", self.bare())
    }
}
