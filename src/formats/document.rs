//! TOML, JSON and YAML as one tree, in which every value knows its line.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{limits, text, yaml};
use crate::error::{Error, Result};
use crate::model::Origin;

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Null,
    Flag(bool),
    Number(f64),
    Text(String),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub value: Value,
    pub file: Arc<str>,
    pub line: usize,
}

impl Node {
    pub fn read(path: &Path, origin: &mut Origin) -> Result<Self> {
        Self::parse(&text::read(path, origin)?, &path.display().to_string())
    }

    /// Another value in the same place.
    pub fn with(&self, value: Value) -> Self {
        Self {
            value,
            file: Arc::clone(&self.file),
            line: self.line,
        }
    }

    /// JSON if it opens with a brace, YAML if it opens as that does, and TOML otherwise.
    pub fn parse(text: &str, name: &str) -> Result<Self> {
        if yaml::is_yaml(text) {
            return yaml::parse(text, name);
        }
        let newlines = text
            .bytes()
            .enumerate()
            .filter(|own| own.1 == b'\n')
            .map(|own| own.0)
            .collect();
        let source = Source {
            text,
            file: name.into(),
            newlines,
        };
        if text.trim_start().starts_with('{') {
            let raw = serde_json::from_str(text).map_err(|error| source.json_error(text, &error))?;
            return source.json(raw, 0);
        }
        let table = DeTable::parse(text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            source.syntax_error(source.line(offset), "TOML", error.message())
        })?;
        source.toml(Spanned::new(0..0, DeValue::Table(table.into_inner())), 0)
    }
}

struct Source<'a> {
    text: &'a str,
    file: Arc<str>,
    newlines: Vec<usize>,
}

impl Source<'_> {
    fn line(&self, offset: usize) -> usize {
        1 + self.newlines.partition_point(|&newline| newline < offset)
    }

    fn syntax_error(&self, line: usize, language: &str, message: &str) -> Error {
        let shown: String = self
            .text
            .lines()
            .nth(line.saturating_sub(1))
            .unwrap_or("")
            .trim()
            .chars()
            .take(120)
            .collect();
        Error::Input(format!(
            "{}:{line}: this is not valid {language}: {message}\n    {shown}",
            self.file
        ))
    }

    /// The line on which a slice of the text starts.
    fn line_of(&self, slice: &str) -> usize {
        self.line(slice.as_ptr().addr() - self.text.as_ptr().addr())
    }

    fn json_error(&self, slice: &str, error: &serde_json::Error) -> Error {
        let message = error.to_string();
        let line = self.line_of(slice) + error.line().saturating_sub(1);
        self.syntax_error(line, "JSON", message.split(" at line ").next().unwrap_or(""))
    }

    fn check_depth(&self, line: usize, depth: usize) -> Result<()> {
        if depth > limits::NESTING {
            return Err(Error::Input(format!(
                "{}:{line}: nested deeper than the limit of {}",
                self.file,
                limits::NESTING
            )));
        }
        Ok(())
    }

    fn json(&self, raw: &RawValue, depth: usize) -> Result<Node> {
        let (text, line) = (raw.get(), self.line_of(raw.get()));
        self.check_depth(line, depth)?;
        let fail = |error: serde_json::Error| self.json_error(text, &error);
        let value = match text.as_bytes().first() {
            Some(b'{') => {
                let Members(members) = serde_json::from_str(text).map_err(fail)?;
                Value::Table(
                    members
                        .into_iter()
                        .map(|(key, raw)| Ok((key, self.json(raw, depth + 1)?)))
                        .collect::<Result<_>>()?,
                )
            }
            Some(b'[') => {
                let items: Vec<&RawValue> = serde_json::from_str(text).map_err(fail)?;
                Value::List(
                    items
                        .into_iter()
                        .map(|raw| self.json(raw, depth + 1))
                        .collect::<Result<_>>()?,
                )
            }
            Some(b'"') => Value::Text(serde_json::from_str(text).map_err(fail)?),
            Some(b'n') => Value::Null,
            Some(b't' | b'f') => Value::Flag(text == "true"),
            _ => Value::Number(serde_json::from_str(text).map_err(fail)?),
        };
        Ok(Node {
            value,
            file: Arc::clone(&self.file),
            line,
        })
    }

    fn toml(&self, spanned: Spanned<DeValue<'_>>, depth: usize) -> Result<Node> {
        let line = self.line(spanned.span().start);
        self.check_depth(line, depth)?;
        let value = match spanned.into_inner() {
            DeValue::String(text) => Value::Text(text.into_owned()),
            DeValue::Integer(own) => {
                Value::Number(i64::from_str_radix(own.as_str(), own.radix()).map_or(f64::INFINITY, |n| n as f64))
            }
            DeValue::Float(own) => Value::Number(own.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(flag) => Value::Flag(flag),
            DeValue::Datetime(time) => Value::Text(time.to_string()),
            DeValue::Array(items) => Value::List(
                items
                    .into_iter()
                    .map(|item| self.toml(item, depth + 1))
                    .collect::<Result<_>>()?,
            ),
            DeValue::Table(table) => {
                let member = |(key, item): (Spanned<std::borrow::Cow<'_, str>>, _)| {
                    Ok((key.into_inner().into_owned(), self.toml(item, depth + 1)?))
                };
                Value::Table(table.into_iter().map(member).collect::<Result<_>>()?)
            }
        };
        Ok(Node {
            value,
            file: Arc::clone(&self.file),
            line,
        })
    }
}

/// A JSON object's members in order, with any that are repeated.
struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> std::result::Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
