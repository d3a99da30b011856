//! XML as a tree of elements that know their line. Namespaces are dropped, and no entity is ever loaded.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8};
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::{limits, text};
use crate::error::{Error, Result};
use crate::model::Origin;

#[derive(Debug)]
pub(crate) struct Element {
    pub name: Box<str>,
    attributes: Box<[(Box<str>, Box<str>)]>,
    pub children: Vec<Element>,
    /// The first text in it.
    pub text: Box<str>,
    file: Arc<str>,
    line: usize,
}

/// The encoding in the declaration, unless that is a kind of Unicode, which shows by itself, or the file has since been
/// saved as UTF-8.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(300)]);
    let label = head
        .split("?>")
        .next()?
        .split("encoding")
        .nth(1)?
        .split(['"', '\''])
        .nth(1)?;
    Encoding::for_label(label.as_bytes())
        .filter(|own| own.output_encoding() != UTF_8 && std::str::from_utf8(bytes).is_err())
}

impl Element {
    pub fn read(path: &Path, origin: &mut Origin) -> Result<Self> {
        let (bytes, name) = (
            text::read_bytes(path, limits::XML_BYTES, origin)?,
            path.display().to_string(),
        );
        Self::parse(&text::decode(&bytes, &name, declared(&bytes), origin)?, &name.into())
    }

    fn parse(text: &str, file: &Arc<str>) -> Result<Self> {
        let (mut reader, mut open): (_, Vec<Self>) = (Reader::from_str(text), Vec::new());
        let (mut line, mut counted, mut count) = (1, 0, 0);
        loop {
            let start = (reader.buffer_position() as usize).min(text.len());
            line += text.as_bytes()[counted..start]
                .iter()
                .filter(|&&byte| byte == b'\n')
                .count();
            counted = start;
            let fault = |cause: &dyn Display| Error::Input(format!("{file}:{line}: this is not valid XML: {cause}"));
            let event = reader.read_event().map_err(|cause| fault(&cause))?;
            match &event {
                Event::Start(tag) | Event::Empty(tag) => {
                    count += 1;
                    if count > limits::ELEMENTS || open.len() >= limits::XML_NESTING {
                        let (most, depth) = (limits::ELEMENTS, limits::XML_NESTING);
                        return Err(Error::Input(format!(
                            "{file}:{line}: past the limit of {most} elements, nested {depth} deep"
                        )));
                    }
                    open.push(Self::of(tag, file, line).map_err(|cause| fault(&cause))?);
                }
                Event::Text(own) if !own.xml10_content().trim().is_empty() => {
                    let element = open
                        .last_mut()
                        .ok_or_else(|| fault(&"there is text outside any element"))?;
                    if element.text.is_empty() {
                        element.text = own.xml10_content().trim().into();
                    }
                }
                Event::Eof => return Err(fault(&"it ends before its root element does")),
                _ => {}
            }
            if let Some(closed) = open.pop_if(|_| matches!(event, Event::Empty(_) | Event::End(_))) {
                match open.last_mut() {
                    Some(parent) => parent.children.push(closed),
                    None => return Ok(closed),
                }
            }
        }
    }

    fn of(tag: &BytesStart<'_>, file: &Arc<str>, line: usize) -> quick_xml::Result<Self> {
        let mut attributes = Vec::new();
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute?;
            attributes.push((
                attribute.key.0.into(),
                attribute.normalized_value(XmlVersion::Implicit1_0)?.trim().into(),
            ));
        }
        let (name, file) = (tag.local_name().as_ref().into(), Arc::clone(file));
        Ok(Self {
            name,
            attributes: attributes.into(),
            children: Vec::new(),
            text: "".into(),
            file,
            line,
        })
    }

    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    /// The elements of a name at any depth below it, but not those inside one another.
    pub fn all(&self, name: &str) -> Vec<&Self> {
        let (mut found, mut left): (Vec<&Self>, Vec<&Self>) = (Vec::new(), self.children.iter().rev().collect());
        while let Some(element) = left.pop() {
            if element.is(name) {
                found.push(element)
            } else {
                left.extend(element.children.iter().rev())
            }
        }
        found
    }

    pub fn first(&self, name: &str) -> Option<&Self> {
        self.children
            .iter()
            .find_map(|child| if child.is(name) { Some(child) } else { child.first(name) })
    }

    /// An attribute that is not empty.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.attributes
            .iter()
            .find(|own| own.0.eq_ignore_ascii_case(key) && !own.1.is_empty())
            .map(|own| &*own.1)
    }

    pub fn has(&self, key: &str, value: &str) -> bool {
        self.get(key).is_some_and(|own| own.eq_ignore_ascii_case(value))
    }

    pub fn need(&self, key: &str) -> Result<&str> {
        self.get(key)
            .ok_or_else(|| self.error(format!("lacks the attribute `{key}`")))
    }

    pub fn number(&self, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
        self.get(key).map(|_| self.need_number(key, range)).transpose()
    }

    pub fn need_number(&self, key: &str, range: RangeInclusive<f64>) -> Result<f64> {
        let number = self.need(key)?.parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| {
            self.fault(
                key,
                format!(
                    "a number from {} to {}, with a decimal point",
                    range.start(),
                    range.end()
                ),
            )
        })
    }

    pub fn place(&self) -> String {
        format!("{}:{}", self.file, self.line)
    }

    pub fn error(&self, message: impl Display) -> Error {
        Error::Input(format!("{}: <{}> {message}", self.place(), self.name))
    }

    pub fn fault(&self, key: &str, allowed: impl Display) -> Error {
        let value: String = self.get(key).unwrap_or("").chars().take(60).collect();
        self.error(format!("has {key}={value:?}, which must be {allowed}"))
    }
}
