//! The intervals into which a phase is cut.

use crate::nodes::{Rule, Scheme, Touches};

/// How an interval's own coordinate τ in [0, 1] maps to the independent variable.
///
/// A square map turns a 1/√ singularity at that end into a smooth integrand.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Warp {
    /// Evenly.
    #[default]
    None,
    /// As τ², crowding towards the start.
    Start,
    /// As 1 − (1 − τ)², crowding towards the end.
    End,
}

/// One interval of a mesh.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// The independent variable at its start.
    pub start: f64,
    /// The independent variable at its end.
    pub end: f64,
    /// Its number of collocation points, which is the degree of the state.
    pub degree: usize,
    /// How the points are spread.
    pub warp: Warp,
}

impl Interval {
    /// An interval without warp.
    pub fn new(start: f64, end: f64, degree: usize) -> Self {
        Self { start, end, degree, warp: Warp::None }
    }

    /// A mesh of `count` equal intervals.
    pub fn even(start: f64, end: f64, count: usize, degree: usize) -> Vec<Self> {
        Self::new(start, end, degree).split_evenly(count)
    }

    /// Its extent.
    pub fn length(&self) -> f64 {
        self.end - self.start
    }

    /// The independent variable at `tau`.
    pub fn position(&self, tau: f64) -> f64 {
        let share = match self.warp {
            Warp::None => tau,
            Warp::Start => tau * tau,
            Warp::End => tau * (2.0 - tau),
        };
        self.start + share * self.length()
    }

    /// The inverse of [`Self::position`], clamped to the interval.
    pub fn tau(&self, position: f64) -> f64 {
        let share = ((position - self.start) / self.length()).clamp(0.0, 1.0);
        match self.warp {
            Warp::None => share,
            Warp::Start => share.sqrt(),
            Warp::End => 1.0 - (1.0 - share).sqrt(),
        }
    }

    /// The pieces between ascending `cuts`, of which those outside are ignored. The warp stays at its end.
    pub fn split(&self, cuts: impl IntoIterator<Item = f64>) -> Vec<Self> {
        let mut pieces = Vec::new();
        let mut rest = *self;
        for cut in cuts {
            if rest.start < cut && cut < rest.end {
                let keep = |side: Warp| if rest.warp == side { side } else { Warp::None };
                pieces.push(Self { end: cut, warp: keep(Warp::Start), ..rest });
                rest = Self { start: cut, warp: keep(Warp::End), ..rest };
            }
        }
        pieces.push(rest);
        pieces
    }

    /// `count` pieces that are equal in τ.
    pub fn split_evenly(&self, count: usize) -> Vec<Self> {
        self.split((1..count).map(|k| self.position(k as f64 / count as f64)))
    }

    /// The slope of [`Self::position`].
    pub(crate) fn stretch(&self, tau: f64) -> f64 {
        self.length()
            * match self.warp {
                Warp::None => 1.0,
                Warp::Start => 2.0 * tau,
                Warp::End => 2.0 * (1.0 - tau),
            }
    }

    pub(crate) fn rule(&self, scheme: Scheme) -> &'static Rule {
        let touches = match (scheme, self.warp) {
            (Scheme::Gauss, _) => Touches::Neither,
            (Scheme::Radau, Warp::Start) => Touches::End,
            (Scheme::Radau, _) => Touches::Start,
        };
        Rule::get(touches, self.degree)
    }
}
