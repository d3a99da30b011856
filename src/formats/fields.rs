//! Typed access to a document, with errors that name the file, line, key, value and what is allowed.

use std::fmt::Display;
use std::ops::RangeInclusive;

use super::document::{Member, Node, Value};
use super::{limits, times};
use crate::error::{Error, Result};

/// The most names that a message lists.
pub(crate) const LISTED_NAMES: usize = 24;

/// A value with the key under which it stands.
#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub node: &'a Node,
    /// What a message calls the value.
    pub key: &'a str,
}

/// A table whose keys are all known.
pub(crate) struct Table<'a> {
    pub field: Field<'a>,
    /// Each has its key as the format spells it, and not as the file does.
    members: Vec<Field<'a>>,
}

/// Something that was read, with the field to blame if it turns out not to fit with its neighbours.
pub(crate) struct Sourced<'a, T> {
    pub item: T,
    pub field: Field<'a>,
}

/// An entry of a list, with the id by which `FILE#ID` picks it.
pub(crate) struct NamedField<'a> {
    pub id: String,
    pub field: Field<'a>,
}

/// Whether two keys are the same, apart from letter case and the kind of separator.
pub(crate) fn same_key(key: &str, other: &str) -> bool {
    let plain = |letter: u8| match letter {
        b' ' | b'-' => b'_',
        _ => letter.to_ascii_lowercase(),
    };
    key.trim().bytes().map(plain).eq(other.trim().bytes().map(plain))
}

/// The end of a message about a name that is not among `known`.
pub(crate) fn suggestion<'a>(name: &str, known: impl Iterator<Item = &'a str> + Clone) -> String {
    let name: String = name.to_lowercase().chars().take(limits::NAME_CHARACTERS).collect();
    let likeness = |other: &str| strsim::jaro_winkler(&name, &other.to_lowercase());
    let Some(nearest) = known.clone().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) else {
        return "There are none".into();
    };
    let more = if known.clone().count() > LISTED_NAMES {
        ", …"
    } else {
        ""
    };
    let listed: Vec<&str> = known.take(LISTED_NAMES).collect();
    format!("The nearest is `{nearest}`. Known: {}{more}", listed.join(", "))
}

/// A number without the noise of unit conversions.
pub(crate) fn tidy(number: f64) -> f64 {
    format!("{number:.11e}").parse().unwrap_or(number)
}

impl<'a> Field<'a> {
    pub fn root(node: &'a Node) -> Self {
        Self { node, key: "the file" }
    }

    /// A row of a spreadsheet.
    pub fn row(node: &'a Node) -> Self {
        Self { node, key: "this row" }
    }

    pub fn of(member: &'a Member) -> Self {
        Self {
            node: &member.node,
            key: &member.key,
        }
    }

    /// The same value, under another name in messages.
    pub fn renamed(self, key: &'a str) -> Self {
        Self { key, ..self }
    }

    pub fn place(&self) -> String {
        format!("{}:{}", self.node.file, self.node.line)
    }

    /// An error whose message goes on from the key and its value, as in `kmh = 900 must be …`.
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

    pub fn is_list(&self) -> bool {
        matches!(self.node.value, Value::List(_))
    }

    pub fn is_table(&self) -> bool {
        matches!(self.node.value, Value::Table(_))
    }
}

/// Single values.
impl Field<'_> {
    /// A number in a range. A number in quotes will do.
    pub fn number(&self, range: RangeInclusive<f64>) -> Result<f64> {
        self.number_with_hint(range, "")
    }

    /// A number in a range. The `hint` gives a likely cause for a number that is too large.
    pub fn number_with_hint(&self, range: RangeInclusive<f64>, hint: &str) -> Result<f64> {
        let number = match &self.node.value {
            Value::Number(number) => *number,
            Value::Text(text) => text.trim().parse().unwrap_or(f64::NAN),
            _ => f64::NAN,
        };
        if range.contains(&number) {
            return Ok(number);
        }
        let rounded = |bound: &f64| format!("{bound:.3e}").parse().unwrap_or(*bound);
        let mut message = format!(
            "must be a number from {} to {}",
            rounded(range.start()),
            rounded(range.end())
        );
        if number > *range.end() && !hint.is_empty() {
            message += &format!(". {hint}");
        }
        Err(self.error(message))
    }

    /// A number from `least` to 1.
    pub fn share(&self, least: f64) -> Result<f64> {
        self.number_with_hint(least..=1.0, "Is it in percent?")
    }

    pub fn whole(&self, range: RangeInclusive<usize>) -> Result<usize> {
        let least = *range.start();
        let most = *range.end();
        match self.number(least as f64..=most as f64) {
            Ok(number) if number.fract() == 0.0 => Ok(number as usize),
            _ if most == usize::MAX => Err(self.error(format!("must be a whole number from {least} up"))),
            _ => Err(self.error(format!("must be a whole number from {least} to {most}"))),
        }
    }

    /// A position that is given in km, in metres. It is rounded to a micrometre, so that it reads back as written.
    pub fn km(&self) -> Result<f64> {
        let km = self.number_with_hint(-limits::KM..=limits::KM, "Is it in metres?")?;
        Ok((km * 1e9).round() / 1e6)
    }

    pub fn flag(&self) -> Result<bool> {
        if let Value::Flag(flag) = self.node.value {
            return Ok(flag);
        }
        let spellings = [
            ("true", true),
            ("false", false),
            ("yes", true),
            ("no", false),
            ("x", true),
            ("1", true),
            ("0", false),
        ];
        self.choice(&spellings).map_err(|_| self.error("must be true or false"))
    }

    /// Text on one line that is not empty. A number will do.
    pub fn name(&self) -> Result<String> {
        let name = match &self.node.value {
            Value::Text(text) => text.trim().to_owned(),
            Value::Number(number) if number.is_finite() => number.to_string(),
            _ => String::new(),
        };
        let most = limits::NAME_CHARACTERS;
        if name.is_empty() || name.chars().count() > most || name.contains(char::is_control) {
            return Err(self.error(format!("must be text of 1 to {most} characters, on one line")));
        }
        Ok(name)
    }

    /// The meaning of one of some names. An exact match wins over one that differs in case or separators.
    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let given = self.name().unwrap_or_default();
        let exact = choices.iter().find(|(name, _)| *name == given);
        match exact.or_else(|| choices.iter().find(|(name, _)| same_key(name, &given))) {
            Some(&(_, meaning)) => Ok(meaning),
            None => {
                let names: Vec<String> = choices.iter().map(|(name, _)| format!("{name:?}")).collect();
                Err(self.error(format!("must be one of {}", names.join(", "))))
            }
        }
    }

    /// A time of day, in seconds.
    pub fn time(&self) -> Result<f64> {
        if let Value::Text(text) = &self.node.value
            && let Some(time) = times::parse(text)
        {
            return Ok(time);
        }
        Err(self.error(format!(
            "must be a time, written as \"HH:MM\" or \"HH:MM:SS\", with at most {} hours",
            limits::HOURS
        )))
    }
}

/// Lists and tables.
impl<'a> Field<'a> {
    /// The items of a list of at most `most`, each under the list's key.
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

    /// A list of exactly `N` values. `form` shows them in a message.
    pub fn tuple<const N: usize>(&self, form: &str) -> Result<[Field<'a>; N]> {
        match self.node.items().as_array::<N>() {
            Some(items) => Ok(items.each_ref().map(|node| Field { node, key: self.key })),
            None => Err(self.error(format!("must have the form {form}"))),
        }
    }

    /// A list of at most `most` tables, whose keys must all be `known`.
    pub fn rows(&self, known: &[&'static str], most: usize) -> Result<Vec<Table<'a>>> {
        self.list(most)?.map(|row| row.table(known)).collect()
    }

    /// The members of a table whose keys the user chooses.
    pub fn members(&self) -> Result<impl Iterator<Item = Field<'a>> + Clone + use<'a>> {
        match &self.node.value {
            Value::Table(members) => Ok(members.iter().map(Field::of)),
            _ => Err(self.error("must be a table of keys and values")),
        }
    }

    /// A member of a table whose other keys do not matter.
    pub fn member(&self, key: &str) -> Option<Field<'a>> {
        self.members().ok()?.find(|member| same_key(member.key, key))
    }

    /// The same, for a member that must be there and not be null.
    pub fn need(&self, key: &str) -> Result<Field<'a>> {
        match self.member(key) {
            Some(member) if !member.is_null() => Ok(member),
            _ => Err(self.error(format!("lacks the key `{key}`"))),
        }
    }

    /// The one of this list's entries that `FILE#ID` names, or the only one.
    pub fn pick(&self, entries: &[NamedField<'a>], id: Option<&str>) -> Result<Field<'a>> {
        let ids = entries.iter().map(|entry| entry.id.as_str());
        match (id, entries) {
            (_, []) => Err(self.error("is empty")),
            (None, [only]) => Ok(only.field),
            (None, _) => {
                let listed = ids.take(LISTED_NAMES).collect::<Vec<&str>>().join(", ");
                Err(self.error(format!(
                    "has several entries. Add #ID to the file's name, with one of: {listed}"
                )))
            }
            (Some(id), _) => match entries.iter().find(|entry| entry.id == id) {
                Some(entry) => Ok(entry.field),
                None => Err(self.error(format!("has no {id:?}. {}", suggestion(id, ids)))),
            },
        }
    }

    /// A table whose keys must all be `known`, and each be given once.
    pub fn table(&self, known: &[&'static str]) -> Result<Table<'a>> {
        let mut members: Vec<Field<'a>> = Vec::new();
        for member in self.members()? {
            let Some(&key) = known.iter().find(|key| same_key(key, member.key)) else {
                return Err(Error::Input(format!(
                    "{}: unknown key `{}` in {}. {}",
                    member.place(),
                    member.key.escape_debug(),
                    self.key,
                    suggestion(member.key, known.iter().copied())
                )));
            };
            if members.iter().any(|earlier| earlier.key == key) {
                return Err(member.error("is given twice"));
            }
            members.push(member.renamed(key));
        }
        Ok(Table { field: *self, members })
    }
}

impl<'a> Table<'a> {
    /// A null counts as absent.
    pub fn get(&self, key: &str) -> Option<Field<'a>> {
        self.members
            .iter()
            .copied()
            .find(|member| member.key == key && !member.is_null())
    }

    /// The member under the first of these keys that is given.
    pub fn first_of(&self, keys: &[&str]) -> Option<Field<'a>> {
        keys.iter().find_map(|key| self.get(key))
    }

    pub fn need(&self, key: &str) -> Result<Field<'a>> {
        self.get(key)
            .ok_or_else(|| self.field.error(format!("lacks the key `{key}`")))
    }

    /// Reads a member, if it is given.
    pub fn read<T>(&self, key: &str, read: impl FnOnce(Field<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    pub fn number(&self, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
        self.read(key, |field| field.number(range))
    }

    /// A flag that is absent is not set.
    pub fn flag(&self, key: &str) -> Result<bool> {
        self.get(key).map_or(Ok(false), |field| field.flag())
    }

    /// The tables in a list, which may be absent.
    pub fn rows(&self, key: &str, known: &[&'static str], most: usize) -> Result<Vec<Table<'a>>> {
        self.get(key).map_or(Ok(Vec::new()), |list| list.rows(known, most))
    }
}
