//! The power supply, as far as it decides who can use a braking train's energy.

use super::Span;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Storage {
    pub capacity: f64,
    /// In and out.
    pub power: f64,
    /// What comes out of what went in.
    pub efficiency: f64,
}

/// Trains within it feed each other, in both directions.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FeedingSection {
    pub id: String,
    pub span: Span,
    /// The share of a braking train's energy that is lost on the way.
    pub loss: f64,
    pub storage: Option<Storage>,
}
