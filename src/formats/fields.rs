//! Typed access to a document, with errors that name the file, line, key, value and what is allowed.

use std::fmt::Display;
use std::ops::RangeInclusive;

use super::document::{Node, Value};
use super::{limits, times};
use crate::error::{Error, Result};

/// A value with the key under which it stands.
#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub node: &'a Node,
    pub key: &'a str,
}

/// A table whose keys are all known.
pub(crate) struct Table<'a> {
    pub field: Field<'a>,
    members: Vec<(&'static str, &'a Node)>,
}

/// Whether two keys are the same, apart from letter case and the kind of separator.
pub(crate) fn same_key(a: &str, b: &str) -> bool {
    let plain = |letter: u8| {
        if matches!(letter, b' ' | b'-') {
            b'_'
        } else {
            letter.to_ascii_lowercase()
        }
    };
    a.trim().bytes().map(plain).eq(b.trim().bytes().map(plain))
}

/// The end of a message about a name that is not among `known`.
pub(crate) fn suggestion<'a>(name: &str, known: impl Iterator<Item = &'a str> + Clone) -> String {
    let name: String = name.to_lowercase().chars().take(limits::NAME_CHARACTERS).collect();
    let likeness = |other: &&str| strsim::jaro_winkler(&name, &other.to_lowercase());
    let Some(nearest) = known.clone().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) else {
        return "There are none".into();
    };
    let more = if known.clone().count() > 24 { ", …" } else { "" };
    format!(
        "The nearest is `{nearest}`. Known: {}{more}",
        known.take(24).collect::<Vec<_>>().join(", ")
    )
}

/// A number without the noise of unit conversions.
pub(crate) fn tidy(number: f64) -> f64 {
    format!("{number:.11e}").parse().unwrap_or(number)
}

impl<'a> Field<'a> {
    pub fn root(node: &'a Node) -> Self {
        Self { node, key: "the file" }
    }

    pub fn place(&self) -> String {
        format!("{}:{}", self.node.file, self.node.line)
    }

    /// An error that goes on from the key and its value.
    pub fn error(&self, message: impl Display) -> Error {
        let shown = match &self.node.value {
            Value::Number(number) if number.abs() < 1e15 => format!(" = {}", tidy(*number)),
            Value::Number(number) => format!(" = {number:e}"),
            Value::Text(text) => format!(" = {:?}", text.chars().take(60).collect::<String>()),
            Value::Flag(flag) => format!(" = {flag}"),
            Value::Null | Value::List(_) | Value::Table(_) => String::new(),
        };
        Error::Input(format!("{}: {}{shown} {message}", self.place(), self.key))
    }

    pub fn is_text(&self) -> bool {
        matches!(self.node.value, Value::Text(_))
    }

    pub fn is_null(&self) -> bool {
        matches!(self.node.value, Value::Null)
    }

    /// A number in a range. One in quotes will do.
    pub fn number(&self, range: RangeInclusive<f64>) -> Result<f64> {
        self.number_with_hint(range, "")
    }

    /// The same, with a likely cause for a number that is too large.
    pub fn number_with_hint(&self, range: RangeInclusive<f64>, hint: &str) -> Result<f64> {
        let number = match &self.node.value {
            Value::Number(number) => *number,
            Value::Text(text) => text.trim().parse().unwrap_or(f64::NAN),
            _ => f64::NAN,
        };
        if range.contains(&number) {
            return Ok(number);
        }
        let rounded = |bound: f64| format!("{bound:.3e}").parse().unwrap_or(bound);
        let hint = if number > *range.end() && !hint.is_empty() {
            format!(". {hint}")
        } else {
            String::new()
        };
        Err(self.error(format!(
            "must be a number from {} to {}{hint}",
            rounded(*range.start()),
            rounded(*range.end())
        )))
    }

    pub fn whole(&self, range: RangeInclusive<usize>) -> Result<usize> {
        let number = self
            .number(*range.start() as f64..=*range.end() as f64)
            .ok()
            .filter(|number| number.fract() == 0.0);
        let end = || {
            if *range.end() == usize::MAX {
                "up".into()
            } else {
                format!("to {}", range.end())
            }
        };
        let fault = || self.error(format!("must be a whole number from {} {}", range.start(), end()));
        number.map(|number| number as usize).ok_or_else(fault)
    }

    /// A position given in km, in metres.
    pub fn km(&self) -> Result<f64> {
        Ok((self.number_with_hint(-limits::KM..=limits::KM, "Is it in metres?")? * 1e9).round() / 1e6)
    }

    pub fn flag(&self) -> Result<bool> {
        match &self.node.value {
            Value::Flag(flag) => Ok(*flag),
            _ => self
                .choice(&[
                    ("true", true),
                    ("false", false),
                    ("yes", true),
                    ("no", false),
                    ("x", true),
                    ("1", true),
                    ("0", false),
                ])
                .map_err(|_| self.error("must be true or false")),
        }
    }

    /// Text on one line that is not empty. A number will do.
    pub fn name(&self) -> Result<String> {
        let name = match &self.node.value {
            Value::Text(text) => text.trim().to_owned(),
            Value::Number(number) if number.is_finite() => number.to_string(),
            _ => String::new(),
        };
        if name.is_empty() || name.chars().count() > limits::NAME_CHARACTERS || name.contains(char::is_control) {
            return Err(self.error(format!(
                "must be text of 1 to {} characters, on one line",
                limits::NAME_CHARACTERS
            )));
        }
        Ok(name)
    }

    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let name = self.name().unwrap_or_default();
        let exact = choices.iter().find(|choice| choice.0 == name);
        exact
            .or_else(|| choices.iter().find(|choice| same_key(choice.0, &name)))
            .map(|choice| choice.1)
            .ok_or_else(|| {
                let names: Vec<String> = choices.iter().map(|choice| format!("{:?}", choice.0)).collect();
                self.error(format!("must be one of {}", names.join(", ")))
            })
    }

    /// A time of day, in seconds.
    pub fn time(&self) -> Result<f64> {
        let time = if let Value::Text(text) = &self.node.value {
            times::parse(text)
        } else {
            None
        };
        time.ok_or_else(|| {
            self.error(format!(
                "must be a time, written as \"HH:MM\" or \"HH:MM:SS\", with at most {} hours",
                limits::HOURS
            ))
        })
    }

    pub fn list(&self, most: usize) -> Result<impl ExactSizeIterator<Item = Field<'a>> + Clone + use<'a>> {
        let Value::List(items) = &self.node.value else {
            return Err(self.error("must be a list, in square brackets"));
        };
        if items.len() > most {
            return Err(self.error(format!("has {} entries, and the limit is {most}", items.len())));
        }
        let key = self.key;
        Ok(items.iter().map(move |node| Field { node, key }))
    }

    /// A list of exactly `N` values.
    pub fn tuple<const N: usize>(&self, form: &str) -> Result<[Field<'a>; N]> {
        let items: Vec<Field<'a>> = self.list(N).map(Iterator::collect).unwrap_or_default();
        items
            .try_into()
            .map_err(|_| self.error(format!("must have the form {form}")))
    }

    /// The members of a table whose keys are the user's own.
    pub fn members(&self) -> Result<impl Iterator<Item = Field<'a>> + Clone + use<'a>> {
        match &self.node.value {
            Value::Table(members) => Ok(members.iter().map(|(key, node)| Field { node, key })),
            _ => Err(self.error("must be a table of keys and values")),
        }
    }

    pub fn member(&self, key: &str) -> Option<Field<'a>> {
        self.members().ok()?.find(|member| same_key(member.key, key))
    }

    /// The one of this list's entries that `FILE#ID` names, or the only one.
    pub fn pick(&self, entries: Vec<(String, Field<'a>)>, id: Option<&str>) -> Result<Field<'a>> {
        let ids = || entries.iter().map(|own| own.0.as_str());
        match (id, entries.as_slice()) {
            (_, []) => Err(self.error("is empty")),
            (None, [only]) => Ok(only.1),
            (None, _) => {
                let all = ids().take(24).collect::<Vec<&str>>().join(", ");
                Err(self.error(format!(
                    "has several entries. Add #ID to the file's name, with one of: {all}"
                )))
            }
            (Some(id), _) => {
                let found = entries.iter().find(|own| own.0 == id).map(|own| own.1);
                found.ok_or_else(|| self.error(format!("has no {id:?}. {}", suggestion(id, ids()))))
            }
        }
    }

    /// A member of a table whose other keys do not matter.
    pub fn need(&self, key: &str) -> Result<Field<'a>> {
        self.member(key)
            .filter(|own| !own.is_null())
            .ok_or_else(|| self.error(format!("lacks the key `{key}`")))
    }

    pub fn table(&self, known: &[&'static str]) -> Result<Table<'a>> {
        let mut members: Vec<(&'static str, &'a Node)> = Vec::new();
        for member in self.members()? {
            let Some(&key) = known.iter().find(|key| same_key(key, member.key)) else {
                let (key, advice) = (member.key.escape_debug(), suggestion(member.key, known.iter().copied()));
                return Err(Error::Input(format!(
                    "{}: unknown key `{key}` in {}. {advice}",
                    member.place(),
                    self.key
                )));
            };
            if members.iter().any(|own| own.0 == key) {
                return Err(member.error("is given twice"));
            }
            members.push((key, member.node));
        }
        Ok(Table { field: *self, members })
    }
}

impl<'a> Table<'a> {
    /// A null counts as absent.
    pub fn get(&self, key: &str) -> Option<Field<'a>> {
        self.members
            .iter()
            .find(|own| own.0 == key)
            .map(|&(key, node)| Field { node, key })
            .filter(|field| !field.is_null())
    }

    pub fn need(&self, key: &str) -> Result<Field<'a>> {
        self.get(key)
            .ok_or_else(|| self.field.error(format!("lacks the key `{key}`")))
    }

    pub fn read<T>(&self, key: &str, read: impl FnOnce(Field<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    pub fn number(&self, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
        self.read(key, |field| field.number(range))
    }

    /// The tables in a list, which may be absent.
    pub fn rows(&self, key: &str, known: &[&'static str], most: usize) -> Result<Vec<Table<'a>>> {
        self.get(key).map_or(Ok(Vec::new()), |field| {
            field.list(most)?.map(|row| row.table(known)).collect()
        })
    }
}
