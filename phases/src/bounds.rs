//! Closed ranges of numbers.

/// A lower and an upper bound, either of which may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// The least value allowed.
    pub lower: f64,
    /// The greatest value allowed.
    pub upper: f64,
}

impl Bounds {
    /// Any value.
    pub const FREE: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);

    /// From `lower` to `upper`.
    pub const fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    /// Exactly `value`.
    pub const fn fixed(value: f64) -> Self {
        Self::new(value, value)
    }

    /// `lower` or more.
    pub const fn at_least(lower: f64) -> Self {
        Self::new(lower, f64::INFINITY)
    }

    /// `upper` or less.
    pub const fn at_most(upper: f64) -> Self {
        Self::new(f64::NEG_INFINITY, upper)
    }

    /// Whether just one value is allowed.
    pub fn is_fixed(self) -> bool {
        self.lower == self.upper
    }

    /// The values that both allow.
    pub fn intersect(self, other: Self) -> Self {
        Self::new(self.lower.max(other.lower), self.upper.min(other.upper))
    }

    /// The allowed value nearest to `value`.
    pub fn clamp(self, value: f64) -> f64 {
        value.max(self.lower).min(self.upper)
    }

    pub(crate) fn is_valid(self) -> bool {
        self.lower <= self.upper && self.lower < f64::INFINITY && self.upper > f64::NEG_INFINITY
    }

    pub(crate) fn divided_by(self, scale: f64) -> Self {
        Self::new(self.lower / scale, self.upper / scale)
    }
}
