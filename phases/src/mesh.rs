//! The intervals into which a phase is cut.

use crate::nodes::{Rule, Scheme, Touches};

/// One interval of a mesh.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// The independent variable at the start.
    pub start: f64,
    /// The independent variable at the end.
    pub end: f64,
    /// The number of collocation points, which is the degree of the state.
    pub degree: usize,
    /// How the interval's coordinate τ, from 0 to 1, is spread. At 0, evenly. Towards 1 the points crowd at the start,
    /// as τ² does, and towards −1 at the end. At ±1 that turns a 1/√ singularity into a smooth integrand.
    pub warp: f64,
}

impl Interval {
    /// An interval without warp.
    pub fn new(start: f64, end: f64, degree: usize) -> Self {
        Self {
            start,
            end,
            degree,
            warp: 0.0,
        }
    }

    /// A mesh of `count` equal intervals.
    pub fn even(start: f64, end: f64, count: usize, degree: usize) -> Vec<Self> {
        Self::new(start, end, degree).split_evenly(count)
    }

    /// The extent in the independent variable.
    pub fn length(&self) -> f64 {
        self.end - self.start
    }

    /// The independent variable at `tau`.
    pub fn position(&self, tau: f64) -> f64 {
        self.start + tau * (1.0 + self.warp * (tau - 1.0)) * self.length()
    }

    /// The inverse of [`Self::position`], clamped to the interval.
    pub fn tau(&self, position: f64) -> f64 {
        let share = ((position - self.start) / self.length()).clamp(0.0, 1.0);
        let linear = 1.0 - self.warp;
        if share == 0.0 {
            0.0
        } else {
            2.0 * share / (linear + (linear * linear + 4.0 * self.warp * share).max(0.0).sqrt())
        }
    }

    /// The pieces between ascending `cuts`, of which those outside are ignored. Each has its part of the warp.
    pub fn split(&self, cuts: impl IntoIterator<Item = f64>) -> Vec<Self> {
        let mut pieces = Vec::new();
        let mut start = self.start;
        let mut start_stretch = self.stretch(0.0);
        for end in cuts.into_iter().filter(|&cut| cut < self.end).chain([self.end]) {
            if end > start {
                let end_stretch = self.stretch(if end == self.end { 1.0 } else { self.tau(end) });
                pieces.push(Self {
                    start,
                    end,
                    degree: self.degree,
                    warp: (end_stretch - start_stretch) / (end_stretch + start_stretch),
                });
                start = end;
                start_stretch = end_stretch;
            }
        }
        pieces
    }

    /// `count` pieces that are equal in τ.
    pub fn split_evenly(&self, count: usize) -> Vec<Self> {
        self.split((1..count).map(|k| self.position(k as f64 / count as f64)))
    }

    /// The slope of [`Self::position`].
    pub(crate) fn stretch(&self, tau: f64) -> f64 {
        self.length() * (1.0 + self.warp * (2.0 * tau - 1.0))
    }

    pub(crate) fn rule(&self, scheme: Scheme) -> &'static Rule {
        let touches = match scheme {
            Scheme::Gauss => Touches::Neither,
            Scheme::Radau if self.warp > 0.9 => Touches::End,
            Scheme::Radau => Touches::Start,
        };
        Rule::get(touches, self.degree)
    }
}
