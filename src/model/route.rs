//! One run: its line, the times and speeds asked of it, and how it was recorded.

use super::{KMH, Line, Origin, Restriction, Span, Station, Window};
use crate::error::Error;

/// A line with its stops, along which one train runs from the first to the last.
#[derive(Clone, Debug, PartialEq)]
pub struct Route {
    pub(crate) name: String,
    pub(crate) line: Line,
    /// At least two, in ascending order of position.
    pub(crate) stops: Vec<Station>,
    pub(crate) origin: Origin,
}

impl Route {
    /// Adds a temporary speed restriction.
    ///
    /// # Errors
    /// Unless `from_km` is below `to_km`, and `kmh` is from 1 to 650.
    pub fn add_restriction(&mut self, from_km: f64, to_km: f64, kmh: f64) -> Result<(), Error> {
        if !(1.0..=650.0).contains(&kmh) {
            return Err(Error::Input(format!(
                "a restriction is to {kmh} km/h, and must be from 1 to 650"
            )));
        }
        let span = self.span(from_km, to_km)?;
        self.line.restrictions.push(Restriction {
            span,
            speed: kmh * KMH,
            direction: None,
        });
        Ok(())
    }

    /// Adds a section without traction or regenerative braking.
    ///
    /// # Errors
    /// Unless `from_km` is below `to_km`.
    pub fn add_neutral_section(&mut self, from_km: f64, to_km: f64) -> Result<(), Error> {
        let span = self.span(from_km, to_km)?;
        self.line.neutral_sections.push(span);
        Ok(())
    }

    /// Takes the gradient as the mean under the train, and not as that at its front.
    pub fn average_gradient(&mut self) {
        self.line.averages_gradient = true;
    }

    fn span(&self, from_km: f64, to_km: f64) -> Result<Span, Error> {
        let whole = Span::between(self.stops[0].position, self.stops[self.stops.len() - 1].position);
        let span = Span {
            low: from_km * 1e3,
            high: to_km * 1e3,
        };
        if span.length() > 0.0 && span.length().is_finite() && span.overlaps(whole) {
            return Ok(span);
        }
        Err(Error::Input(format!(
            "km {from_km} to {to_km} must ascend, and lie on the line, which runs from km {} to {}",
            whole.low / 1e3,
            whole.high / 1e3
        )))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TimingPoint {
    pub position: f64,
    pub arrival: Window,
    /// Only a stop has a departure window. Elsewhere this is [`Window::ANY`].
    pub departure: Window,
    pub speed: Window,
}

impl TimingPoint {
    pub fn is_stop(&self) -> bool {
        self.speed.high == 0.0
    }
}

/// Windows on a run's time and speed at points along its route.
#[derive(Clone, Debug, PartialEq)]
pub struct Journey {
    /// At least two, in ascending order of position. The first and the last have one speed each.
    pub(crate) points: Vec<TimingPoint>,
    pub(crate) origin: Origin,
}

/// One row of a [`Recording`]. All rows have the same fields, and at least one besides the speed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Reading {
    pub position: Option<f64>,
    pub distance: Option<f64>,
    pub time: Option<f64>,
    pub speed: f64,
}

/// A run as it was recorded or simulated.
#[derive(Clone, Debug, PartialEq)]
pub struct Recording {
    pub(crate) name: String,
    /// At least two.
    pub(crate) readings: Vec<Reading>,
    pub(crate) origin: Origin,
}
