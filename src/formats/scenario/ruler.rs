//! How a table gives places: in km of a line's chainage, or in metres along a link.

use crate::error::Result;
use crate::formats::fields::{Field, Table, tidy};
use crate::model::{Direction, SAME_PLACE, Span};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ruler {
    Chainage,
    Link { length: f64 },
}

impl Ruler {
    fn key(self, on_line: &'static str, on_link: &'static str) -> &'static str {
        if self == Self::Chainage { on_line } else { on_link }
    }

    /// The key for where a row begins.
    pub fn from(self) -> &'static str {
        self.key("from_km", "from_m")
    }

    /// The key for where a row ends.
    pub fn to(self) -> &'static str {
        self.key("to_km", "to_m")
    }

    /// The key for a single place.
    pub fn at(self) -> &'static str {
        self.key("km", "at_m")
    }

    /// A place, in metres.
    pub fn place(self, field: Field<'_>) -> Result<f64> {
        match self {
            Self::Chainage => field.km(),
            Self::Link { length } => match field.number(0.0..=length + SAME_PLACE) {
                Ok(offset) => Ok(offset.min(length)),
                Err(_) => Err(field.error(format!(
                    "must lie on its link, so be a number from 0 to {}",
                    tidy(length)
                ))),
            },
        }
    }

    /// From where a row begins to where it ends.
    pub fn span(self, row: &Table<'_>) -> Result<Span> {
        let low = self.place(row.need(self.from())?)?;
        let end = row.need(self.to())?;
        let high = self.place(end)?;
        if high <= low {
            let as_written = if self == Self::Chainage { low / 1000.0 } else { low };
            return Err(end.error(format!("must be greater than {}, which is {as_written}", self.from())));
        }
        Ok(Span { low, high })
    }

    pub fn name_of(self, direction: Direction) -> &'static str {
        self.key(direction.name(), direction.name_on_link())
    }

    pub fn direction(self, field: Field<'_>) -> Result<Direction> {
        field.choice(&Direction::BOTH.map(|direction| (self.name_of(direction), direction)))
    }
}
