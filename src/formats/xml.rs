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
    attributes: Box<[XmlAttribute]>,
    pub children: Vec<Element>,
    /// The first text in the element.
    pub text: Box<str>,
    file: Arc<str>,
    line: usize,
}

#[derive(Debug)]
struct XmlAttribute {
    key: Box<str>,
    value: Box<str>,
}

/// The encoding in the declaration, if it is to be believed.
///
/// A kind of Unicode shows by itself, and a file that is sound UTF-8 has been saved again since it was declared.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(300)]);
    let declaration = head.split("?>").next()?;
    let after_key = declaration.split("encoding").nth(1)?;
    let label = after_key.split(['"', '\'']).nth(1)?;
    let encoding = Encoding::for_label(label.as_bytes())?;
    let is_unicode = encoding.output_encoding() == UTF_8;
    if is_unicode || std::str::from_utf8(bytes).is_ok() {
        None
    } else {
        Some(encoding)
    }
}

/// Builds the tree without recursion, so that no depth of nesting can overflow the stack.
struct XmlParser<'a> {
    text: &'a str,
    file: Arc<str>,
    reader: Reader<&'a [u8]>,
    /// The elements that have begun and not yet ended, from the root inwards.
    open: Vec<Element>,
    element_count: usize,
    /// The line at `offset`, which is where the current event starts.
    line: usize,
    offset: usize,
}

impl<'a> XmlParser<'a> {
    fn new(text: &'a str, name: &str) -> Self {
        Self {
            text,
            file: name.into(),
            reader: Reader::from_str(text),
            open: Vec::new(),
            element_count: 0,
            line: 1,
            offset: 0,
        }
    }

    fn parse(mut self) -> Result<Element> {
        loop {
            let event = self.next_event()?;
            match &event {
                Event::Start(tag) | Event::Empty(tag) => self.begin(tag)?,
                Event::Text(text) => self.add_text(text.xml10_content().trim())?,
                Event::Eof => return Err(self.invalid("it ends before its root element does")),
                _ => {}
            }
            if matches!(event, Event::Empty(_) | Event::End(_))
                && let Some(ended) = self.open.pop()
            {
                match self.open.last_mut() {
                    Some(parent) => parent.children.push(ended),
                    None => return Ok(ended),
                }
            }
        }
    }

    fn next_event(&mut self) -> Result<Event<'a>> {
        let start = (self.reader.buffer_position() as usize).min(self.text.len());
        let passed = &self.text.as_bytes()[self.offset..start];
        self.line += passed.iter().filter(|&&byte| byte == b'\n').count();
        self.offset = start;
        self.reader.read_event().map_err(|cause| self.invalid(cause))
    }

    fn begin(&mut self, tag: &BytesStart<'_>) -> Result<()> {
        self.element_count += 1;
        if self.element_count > limits::ELEMENTS || self.open.len() >= limits::XML_NESTING {
            return Err(Error::Input(format!(
                "{}:{}: past the limit of {} elements, nested {} deep",
                self.file,
                self.line,
                limits::ELEMENTS,
                limits::XML_NESTING
            )));
        }
        self.open.push(Element {
            name: tag.local_name().as_ref().into(),
            attributes: attributes_of(tag).map_err(|cause| self.invalid(cause))?,
            children: Vec::new(),
            text: "".into(),
            file: Arc::clone(&self.file),
            line: self.line,
        });
        Ok(())
    }

    fn add_text(&mut self, text: &str) -> Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        let Some(element) = self.open.last_mut() else {
            return Err(self.invalid("there is text outside any element"));
        };
        if element.text.is_empty() {
            element.text = text.into();
        }
        Ok(())
    }

    fn invalid(&self, cause: impl Display) -> Error {
        Error::Input(format!("{}:{}: this is not valid XML: {cause}", self.file, self.line))
    }
}

fn attributes_of(tag: &BytesStart<'_>) -> quick_xml::Result<Box<[XmlAttribute]>> {
    let mut attributes = Vec::new();
    for attribute in tag.attributes().with_checks(false) {
        let attribute = attribute?;
        attributes.push(XmlAttribute {
            key: attribute.key.as_ref().into(),
            value: attribute.normalized_value(XmlVersion::Implicit1_0)?.trim().into(),
        });
    }
    Ok(attributes.into())
}

impl Element {
    /// Reads a file's root element.
    pub fn read(path: &Path, origin: &mut Origin) -> Result<Self> {
        let bytes = text::read_bytes(path, limits::XML_BYTES, origin)?;
        let name = path.display().to_string();
        let text = text::decode(&bytes, &name, declared_encoding(&bytes), origin)?;
        XmlParser::new(&text, &name).parse()
    }

    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    /// The elements of a name at any depth below this one, in the file's order, but not those inside one another.
    pub fn all(&self, name: &str) -> Vec<&Self> {
        let mut found = Vec::new();
        let mut pending: Vec<&Self> = self.children.iter().rev().collect();
        while let Some(element) = pending.pop() {
            if element.is(name) {
                found.push(element);
            } else {
                pending.extend(element.children.iter().rev());
            }
        }
        found
    }

    /// The first element of a name at any depth below this one.
    pub fn first(&self, name: &str) -> Option<&Self> {
        self.children
            .iter()
            .find_map(|child| if child.is(name) { Some(child) } else { child.first(name) })
    }

    /// The value of an attribute, unless it is empty.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.attributes
            .iter()
            .find(|attribute| attribute.key.eq_ignore_ascii_case(key) && !attribute.value.is_empty())
            .map(|attribute| &*attribute.value)
    }

    /// Whether an attribute has this value, in any letter case.
    pub fn has(&self, key: &str, value: &str) -> bool {
        self.get(key).is_some_and(|given| given.eq_ignore_ascii_case(value))
    }

    pub fn need(&self, key: &str) -> Result<&str> {
        self.get(key)
            .ok_or_else(|| self.error(format!("lacks the attribute `{key}`")))
    }

    pub fn number(&self, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
        self.get(key).map(|_| self.need_number(key, range)).transpose()
    }

    pub fn need_number(&self, key: &str, range: RangeInclusive<f64>) -> Result<f64> {
        match self.need(key)?.parse() {
            Ok(number) if range.contains(&number) => Ok(number),
            _ => {
                let allowed = format!(
                    "a number from {} to {}, with a decimal point",
                    range.start(),
                    range.end()
                );
                Err(self.fault(key, allowed))
            }
        }
    }

    pub fn place(&self) -> String {
        format!("{}:{}", self.file, self.line)
    }

    /// An error whose message goes on from the element's name.
    pub fn error(&self, message: impl Display) -> Error {
        Error::Input(format!("{}: <{}> {message}", self.place(), self.name))
    }

    /// An error about an attribute's value, which says what is `allowed`.
    pub fn fault(&self, key: &str, allowed: impl Display) -> Error {
        let value: String = self.get(key).unwrap_or("").chars().take(60).collect();
        self.error(format!("has {key}={value:?}, which must be {allowed}"))
    }
}
