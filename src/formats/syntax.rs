//! Parses TOML and JSON into a document, and finds the line of each value.

use std::fmt;
use std::sync::Arc;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::document::{Member, Node, Value};
use super::limits::NESTING;
use crate::error::{Error, Result};

pub(super) fn parse_json(text: &str, name: &str) -> Result<Node> {
    let source = SourceText::new(text, name);
    let root = serde_json::from_str(text).map_err(|error| source.json_error(text, &error))?;
    source.json_node(root, 0)
}

pub(super) fn parse_toml(text: &str, name: &str) -> Result<Node> {
    let source = SourceText::new(text, name);
    let root = DeTable::parse(text).map_err(|error| {
        let offset = error.span().map_or(0, |span| span.start);
        source.syntax_error(source.line_at(offset), "TOML", error.message())
    })?;
    source.toml_node(Spanned::new(0..0, DeValue::Table(root.into_inner())), 0)
}

struct SourceText<'a> {
    text: &'a str,
    file: Arc<str>,
    /// The offset of each line's end.
    newlines: Vec<usize>,
}

impl<'a> SourceText<'a> {
    fn new(text: &'a str, name: &str) -> Self {
        let newlines = text.match_indices('\n').map(|(offset, _)| offset).collect();
        Self {
            text,
            file: name.into(),
            newlines,
        }
    }

    fn line_at(&self, offset: usize) -> usize {
        1 + self.newlines.partition_point(|&newline| newline < offset)
    }

    /// The line on which a slice of the text starts.
    fn line_of(&self, slice: &str) -> usize {
        self.line_at(slice.as_ptr().addr() - self.text.as_ptr().addr())
    }

    fn node(&self, value: Value, line: usize) -> Node {
        Node {
            value,
            file: Arc::clone(&self.file),
            line,
        }
    }

    fn syntax_error(&self, line: usize, language: &str, message: &str) -> Error {
        let whole_line = self.text.lines().nth(line.saturating_sub(1)).unwrap_or("");
        let shown: String = whole_line.trim().chars().take(120).collect();
        Error::Input(format!(
            "{}:{line}: this is not valid {language}: {message}\n    {shown}",
            self.file
        ))
    }

    /// The parser counts lines from the start of the `slice` that it was given, so its own count is dropped.
    fn json_error(&self, slice: &str, error: &serde_json::Error) -> Error {
        let message = error.to_string();
        let line = self.line_of(slice) + error.line().saturating_sub(1);
        self.syntax_error(line, "JSON", message.split(" at line ").next().unwrap_or(""))
    }

    fn check_depth(&self, line: usize, depth: usize) -> Result<()> {
        if depth > NESTING {
            return Err(Error::Input(format!(
                "{}:{line}: nested deeper than the limit of {NESTING}",
                self.file
            )));
        }
        Ok(())
    }

    /// JSON is parsed one level at a time, because only a raw value shows where in the text it stands.
    fn json_node(&self, raw: &RawValue, depth: usize) -> Result<Node> {
        let text = raw.get();
        let line = self.line_of(text);
        self.check_depth(line, depth)?;
        let fail = |error: serde_json::Error| self.json_error(text, &error);
        let child = |raw: &RawValue| self.json_node(raw, depth + 1);
        let value = match text.as_bytes().first() {
            Some(b'{') => {
                let object: RawObject<'_> = serde_json::from_str(text).map_err(fail)?;
                let mut members = Vec::with_capacity(object.members.len());
                for RawMember { key, value } in object.members {
                    members.push(Member {
                        key,
                        node: child(value)?,
                    });
                }
                Value::Table(members)
            }
            Some(b'[') => {
                let items: Vec<&RawValue> = serde_json::from_str(text).map_err(fail)?;
                Value::List(items.into_iter().map(child).collect::<Result<_>>()?)
            }
            Some(b'"') => Value::Text(serde_json::from_str(text).map_err(fail)?),
            Some(b'n') => Value::Null,
            Some(b't' | b'f') => Value::Flag(text == "true"),
            _ => Value::Number(serde_json::from_str(text).map_err(fail)?),
        };
        Ok(self.node(value, line))
    }

    fn toml_node(&self, spanned: Spanned<DeValue<'_>>, depth: usize) -> Result<Node> {
        let line = self.line_at(spanned.span().start);
        self.check_depth(line, depth)?;
        let child = |item| self.toml_node(item, depth + 1);
        let value = match spanned.into_inner() {
            DeValue::String(text) => Value::Text(text.into_owned()),
            DeValue::Integer(digits) => {
                let number = i64::from_str_radix(digits.as_str(), digits.radix());
                Value::Number(number.map_or(f64::INFINITY, |number| number as f64))
            }
            DeValue::Float(digits) => Value::Number(digits.as_str().parse().unwrap_or(f64::NAN)),
            DeValue::Boolean(flag) => Value::Flag(flag),
            DeValue::Datetime(time) => Value::Text(time.to_string()),
            DeValue::Array(items) => Value::List(items.into_iter().map(child).collect::<Result<_>>()?),
            DeValue::Table(table) => {
                let mut members = Vec::with_capacity(table.len());
                for (key, item) in table {
                    members.push(Member {
                        key: key.into_inner().into_owned(),
                        node: child(item)?,
                    });
                }
                Value::Table(members)
            }
        };
        Ok(self.node(value, line))
    }
}

/// A JSON object with its values unparsed. Unlike a map, it keeps the members whose keys are repeated.
struct RawObject<'a> {
    members: Vec<RawMember<'a>>,
}

struct RawMember<'a> {
    key: String,
    value: &'a RawValue,
}

impl<'de> Deserialize<'de> for RawObject<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(Self { members: Vec::new() })
    }
}

impl<'de> Visitor<'de> for RawObject<'de> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> std::result::Result<Self, A::Error> {
        while let Some((key, value)) = map.next_entry()? {
            self.members.push(RawMember { key, value });
        }
        Ok(self)
    }
}
