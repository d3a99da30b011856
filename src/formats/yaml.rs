//! YAML as a document.

use std::fmt;
use std::sync::Arc;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_saphyr::Spanned;

use super::document::{Member, Node, Value};
use super::limits;
use crate::error::{Error, Result};

/// A value as the parser gives it, in which each part still carries the parser's record of its place.
enum YamlValue {
    Plain(Value),
    List(Vec<Spanned<YamlValue>>),
    Table(Vec<YamlMember>),
}

struct YamlMember {
    key: String,
    value: Spanned<YamlValue>,
}

/// Whether the first line that says anything is a directive, the start of a document, or `key:`.
pub(super) fn is_yaml(text: &str) -> bool {
    let first = text
        .lines()
        .map(str::trim)
        .find(|line| !line.is_empty() && !line.starts_with('#'))
        .unwrap_or("");
    let is_key = |key: &str| {
        key.chars()
            .all(|letter| letter.is_alphanumeric() || "_\"' ".contains(letter))
    };
    first.starts_with("%YAML") || first.starts_with("---") || first.split_once(':').is_some_and(|(key, _)| is_key(key))
}

pub(super) fn parse(text: &str, name: &str) -> Result<Node> {
    let options = serde_saphyr::options! {
        strict_booleans: true,
        with_snippet: false,
        budget: serde_saphyr::budget! {
            max_depth: limits::NESTING,
            max_nodes: limits::ELEMENTS,
            max_events: 2 * limits::ELEMENTS,
        },
    };
    let root = serde_saphyr::from_str_with_options(text, options).map_err(|error| {
        let line = error.location().map_or(1, |place| place.line());
        Error::Input(format!(
            "{name}:{line}: this is not valid YAML within the limits of size and nesting: {error}"
        ))
    })?;
    Ok(node(root, &name.into()))
}

fn node(item: Spanned<YamlValue>, file: &Arc<str>) -> Node {
    let member = |member: YamlMember| Member {
        key: member.key,
        node: node(member.value, file),
    };
    let value = match item.value {
        YamlValue::Plain(value) => value,
        YamlValue::List(items) => Value::List(items.into_iter().map(|item| node(item, file)).collect()),
        YamlValue::Table(members) => Value::Table(members.into_iter().map(member).collect()),
    };
    Node {
        value,
        file: Arc::clone(file),
        line: item.referenced.line() as usize,
    }
}

impl<'de> Deserialize<'de> for YamlValue {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_any(YamlVisitor)
    }
}

struct YamlVisitor;

impl<'de> Visitor<'de> for YamlVisitor {
    type Value = YamlValue;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a value")
    }

    fn visit_unit<E>(self) -> std::result::Result<YamlValue, E> {
        Ok(YamlValue::Plain(Value::Null))
    }

    fn visit_none<E>(self) -> std::result::Result<YamlValue, E> {
        Ok(YamlValue::Plain(Value::Null))
    }

    fn visit_bool<E>(self, flag: bool) -> std::result::Result<YamlValue, E> {
        Ok(YamlValue::Plain(Value::Flag(flag)))
    }

    fn visit_i64<E>(self, number: i64) -> std::result::Result<YamlValue, E> {
        Ok(YamlValue::Plain(Value::Number(number as f64)))
    }

    fn visit_u64<E>(self, number: u64) -> std::result::Result<YamlValue, E> {
        Ok(YamlValue::Plain(Value::Number(number as f64)))
    }

    fn visit_f64<E>(self, number: f64) -> std::result::Result<YamlValue, E> {
        Ok(YamlValue::Plain(Value::Number(number)))
    }

    fn visit_str<E>(self, text: &str) -> std::result::Result<YamlValue, E> {
        Ok(YamlValue::Plain(Value::Text(text.to_owned())))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> std::result::Result<YamlValue, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element()? {
            items.push(item);
        }
        Ok(YamlValue::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> std::result::Result<YamlValue, A::Error> {
        let mut members = Vec::new();
        while let Some((key, value)) = map.next_entry()? {
            members.push(YamlMember { key, value });
        }
        Ok(YamlValue::Table(members))
    }
}
