//! How closely times have to be kept, in seconds. Each stage of a job is stricter than the one that checks it.

/// A rule that a result misses by no more than this is kept. It covers the rounding of written times.
pub(crate) const CHECKED: f64 = 0.02;
/// A drive that is asked for a whole second ends no further from it than this.
pub(crate) const WHOLE_SECOND: f64 = 0.012;
/// A running time may be this much below the minimum.
pub(crate) const TOO_SHORT: f64 = 5e-3;
/// A row that an LP or an NLP misses by no more than this is kept.
pub(crate) const SOLVED: f64 = 4e-3;
/// A time that a train driven without an optimiser misses by no more than this is kept.
pub(crate) const CONSTRUCTED: f64 = 1e-3;

/// A time to the millisecond, as results hold it.
pub(crate) fn to_millisecond(seconds: f64) -> f64 {
    (seconds * 1e3).round() / 1e3
}

/// A figure to six decimals. Adding zero turns a negative zero into a plain one.
pub(crate) fn to_millionth(figure: f64) -> f64 {
    (figure * 1e6).round() / 1e6 + 0.0
}
