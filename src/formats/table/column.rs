//! The columns that a reader asks for, and the headings and units by which they are known.

use crate::model::KMH;

const MILE: f64 = 1609.344;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantity {
    Text,
    Number,
    /// A time of day.
    Clock,
    /// A time of day, or seconds.
    Time,
    /// A length, with the metres in the unit that its key names.
    Length(f64),
    Speed,
    Slope,
    Force,
    Duration,
}

impl Quantity {
    /// The name of each unit as [`words`] spells it, with its size in SI. Messages suggest the first few.
    #[rustfmt::skip]
    pub(super) fn units(self) -> &'static [(&'static str, f64)] {
        match self {
            Self::Length(_) => &[
                ("km", 1e3), ("m", 1.0), ("miles", MILE), ("ft", 0.3048), ("mi", MILE), ("mile", MILE),
                ("feet", 0.3048), ("yd", 0.9144), ("yards", 0.9144), ("chains", 20.1168), ("metres", 1.0),
                ("meters", 1.0), ("kilometres", 1e3), ("kilometers", 1e3),
            ],
            Self::Speed => &[
                ("kmh", KMH), ("mph", MILE / 3600.0), ("m s", 1.0), ("km h", KMH), ("kph", KMH), ("ms", 1.0),
                ("mps", 1.0),
            ],
            Self::Slope => &[
                ("permille", 1e-3), ("percent", 1e-2), ("‰", 1e-3), ("%", 1e-2), ("permil", 1e-3),
                ("per mille", 1e-3), ("promille", 1e-3), ("mm m", 1e-3),
            ],
            Self::Force => &[("kn", 1e3), ("n", 1.0), ("lbf", 4.448_221_615)],
            Self::Time | Self::Duration => &[
                ("s", 1.0), ("min", 60.0), ("h", 3600.0), ("sec", 1.0), ("seconds", 1.0), ("ms", 1e-3),
                ("hh mm ss", 1.0), ("hh mm", 1.0),
            ],
            Self::Clock => &[("time", 1.0), ("hh mm ss", 1.0), ("hh mm", 1.0)],
            Self::Text | Self::Number => &[],
        }
    }

    /// The size in SI of the unit that the column's key names. A quantity without one needs no unit in its heading.
    pub(super) fn key_unit(self) -> Option<f64> {
        match self {
            Self::Length(unit) => Some(unit),
            Self::Speed => Some(KMH),
            Self::Slope => Some(1e-3),
            Self::Force => Some(1e3),
            Self::Duration => Some(1.0),
            Self::Text | Self::Number | Self::Clock | Self::Time => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Column {
    /// The column's key in the rows that are read.
    pub key: &'static str,
    /// The headings without their unit, in lower case and with spaces. An empty one lets a unit alone be the heading.
    pub names: &'static [&'static str],
    pub quantity: Quantity,
    pub is_needed: bool,
}

/// How a heading names a column.
#[derive(Clone, Copy)]
pub(super) enum HeadingMatch {
    WithoutUnit,
    /// With a unit of this size in SI.
    WithUnit(f64),
}

impl Column {
    pub const fn needed(key: &'static str, names: &'static [&'static str], quantity: Quantity) -> Self {
        Self {
            key,
            names,
            quantity,
            is_needed: true,
        }
    }

    pub const fn optional(key: &'static str, names: &'static [&'static str], quantity: Quantity) -> Self {
        Self::needed(key, names, quantity).made_optional()
    }

    pub const fn made_needed(self) -> Self {
        Self {
            is_needed: true,
            ..self
        }
    }

    pub const fn made_optional(self) -> Self {
        Self {
            is_needed: false,
            ..self
        }
    }

    /// Whether a heading, given as its [`words`], is this column's. A reading with a unit wins over one without.
    pub(super) fn matches(&self, words: &str) -> Option<HeadingMatch> {
        let heading = words.replace(' ', "");
        self.names
            .iter()
            .filter_map(|name| self.matches_name(&heading, name))
            .max_by_key(|found| matches!(found, HeadingMatch::WithUnit(_)))
    }

    /// The heading has no spaces, since people write both `SpeedLimit` and `speedlimit`.
    fn matches_name(&self, heading: &str, name: &str) -> Option<HeadingMatch> {
        let rest = heading.strip_prefix(&name.replace(' ', ""))?;
        if rest.is_empty() {
            return (!name.is_empty()).then_some(HeadingMatch::WithoutUnit);
        }
        let &(_, size) = self
            .quantity
            .units()
            .iter()
            .find(|(unit, _)| unit.replace(' ', "") == rest)?;
        Some(HeadingMatch::WithUnit(size))
    }
}

/// A heading in lower case, with single spaces between its words and no punctuation. The "in" before a unit is dropped.
pub(super) fn words(heading: &str) -> String {
    let mut spaced = String::new();
    let mut before = ' ';
    for letter in heading.chars().take(200) {
        let is_sign = matches!(letter, '%' | '‰');
        // A capital starts a word, except after a lone k, as in kN.
        let follows_kilo = (before == 'k' && spaced.ends_with(" k")) || spaced == "k";
        let starts_word = letter.is_uppercase() && before.is_lowercase() && !follows_kilo;
        if is_sign || starts_word {
            spaced.push(' ');
        }
        if letter.is_alphanumeric() || is_sign {
            spaced.extend(letter.to_lowercase());
        } else {
            spaced.push(' ');
        }
        before = letter;
    }
    let words: Vec<&str> = spaced.split_whitespace().filter(|word| *word != "in").collect();
    words.join(" ")
}
