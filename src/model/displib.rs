//! A dispatching problem without physics, as DISPLIB states it. Times are whole seconds.

use super::Origin;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Operation {
    pub earliest: i64,
    pub latest: Option<i64>,
    pub duration: i64,
    /// Each with its release time, in ascending order.
    pub resources: Vec<(usize, i64)>,
    /// Later operations of its train, in ascending order.
    pub successors: Vec<usize>,
    pub penalties: Vec<Penalty>,
}

/// What an operation costs if it starts at `threshold` or later.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Penalty {
    pub threshold: i64,
    pub per_second: i64,
    pub once: i64,
}

/// A dispatching problem in the format of [DISPLIB](https://displib.github.io).
#[derive(Clone, Debug, PartialEq)]
pub struct DisplibProblem {
    pub(crate) name: String,
    /// Each starts with its entry operation.
    pub(crate) trains: Vec<Vec<Operation>>,
    /// Their names.
    pub(crate) resources: Vec<String>,
    pub(crate) origin: Origin,
}
