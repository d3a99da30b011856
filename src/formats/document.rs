//! TOML, JSON and YAML as one tree, in which every value knows its line.

use std::path::Path;
use std::sync::Arc;

use super::fields::same_key;
use super::{syntax, text, yaml};
use crate::error::Result;
use crate::model::Origin;

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Null,
    Flag(bool),
    Number(f64),
    Text(String),
    List(Vec<Node>),
    /// In the order of the file. A key that is repeated is kept, so that it can be reported.
    Table(Vec<Member>),
}

/// One key of a table, with its value.
#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub key: String,
    pub node: Node,
}

/// A value with the place where it stands.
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

    /// Takes the text as YAML if it opens as YAML does, as JSON if it opens with a brace, and as TOML otherwise.
    pub fn parse(text: &str, name: &str) -> Result<Self> {
        if yaml::is_yaml(text) {
            yaml::parse(text, name)
        } else if text.trim_start().starts_with('{') {
            syntax::parse_json(text, name)
        } else {
            syntax::parse_toml(text, name)
        }
    }

    /// Another value in the same place.
    pub fn with(&self, value: Value) -> Self {
        Self {
            value,
            file: Arc::clone(&self.file),
            line: self.line,
        }
    }
}

/// Reshaping a document. These methods find nothing in a value of the wrong kind and leave it as it is, so that its
/// reader can report it.
impl Node {
    pub fn items(&self) -> &[Self] {
        match &self.value {
            Value::List(items) => items,
            _ => &[],
        }
    }

    pub fn items_mut(&mut self) -> &mut [Self] {
        match &mut self.value {
            Value::List(items) => items,
            _ => &mut [],
        }
    }

    /// Empties a list, and returns what it held.
    pub fn take_items(&mut self) -> Vec<Self> {
        match &mut self.value {
            Value::List(items) => std::mem::take(items),
            _ => Vec::new(),
        }
    }

    /// Adds an item to a list.
    pub fn push(&mut self, item: Self) {
        if let Value::List(items) = &mut self.value {
            items.push(item);
        }
    }

    pub fn members_mut(&mut self) -> &mut [Member] {
        match &mut self.value {
            Value::Table(members) => members,
            _ => &mut [],
        }
    }

    /// The value under a key, however the file spells the key.
    pub fn member_mut(&mut self, key: &str) -> Option<&mut Self> {
        let member = self
            .members_mut()
            .iter_mut()
            .find(|member| same_key(&member.key, key))?;
        Some(&mut member.node)
    }

    /// Removes the value under exactly this key from a table.
    pub fn take(&mut self, key: &str) -> Option<Self> {
        let Value::Table(members) = &mut self.value else {
            return None;
        };
        let index = members.iter().position(|member| member.key == key)?;
        Some(members.remove(index).node)
    }

    /// Adds a key to a table.
    pub fn put(&mut self, key: &str, node: Self) {
        if let Value::Table(members) = &mut self.value {
            members.push(Member {
                key: key.to_owned(),
                node,
            });
        }
    }
}
