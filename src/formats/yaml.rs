//! YAML as a document.

use std::fmt;
use std::sync::Arc;

use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_saphyr::Spanned;

use super::document::{Node, Value};
use super::limits;
use crate::error::{Error, Result};

enum Item {
    Plain(Value),
    List(Vec<Spanned<Item>>),
    Table(Vec<(String, Spanned<Item>)>),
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
    first.starts_with("%YAML") || first.starts_with("---") || first.split_once(':').is_some_and(|own| is_key(own.0))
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

fn node(item: Spanned<Item>, file: &Arc<str>) -> Node {
    let value = match item.value {
        Item::Plain(value) => value,
        Item::List(items) => Value::List(items.into_iter().map(|own| node(own, file)).collect()),
        Item::Table(members) => Value::Table(members.into_iter().map(|(key, own)| (key, node(own, file))).collect()),
    };
    Node {
        value,
        file: Arc::clone(file),
        line: item.referenced.line() as usize,
    }
}

impl<'de> Deserialize<'de> for Item {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_any(Any)
    }
}

struct Any;

impl<'de> Visitor<'de> for Any {
    type Value = Item;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a value")
    }

    fn visit_unit<E>(self) -> std::result::Result<Item, E> {
        Ok(Item::Plain(Value::Null))
    }

    fn visit_none<E>(self) -> std::result::Result<Item, E> {
        Ok(Item::Plain(Value::Null))
    }

    fn visit_bool<E>(self, flag: bool) -> std::result::Result<Item, E> {
        Ok(Item::Plain(Value::Flag(flag)))
    }

    fn visit_i64<E>(self, number: i64) -> std::result::Result<Item, E> {
        Ok(Item::Plain(Value::Number(number as f64)))
    }

    fn visit_u64<E>(self, number: u64) -> std::result::Result<Item, E> {
        Ok(Item::Plain(Value::Number(number as f64)))
    }

    fn visit_f64<E>(self, number: f64) -> std::result::Result<Item, E> {
        Ok(Item::Plain(Value::Number(number)))
    }

    fn visit_str<E>(self, text: &str) -> std::result::Result<Item, E> {
        Ok(Item::Plain(Value::Text(text.to_owned())))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> std::result::Result<Item, A::Error> {
        std::iter::from_fn(|| list.next_element().transpose())
            .collect::<std::result::Result<_, _>>()
            .map(Item::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> std::result::Result<Item, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose())
            .collect::<std::result::Result<_, _>>()
            .map(Item::Table)
    }
}
