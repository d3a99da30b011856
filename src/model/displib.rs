//! A dispatching problem without physics, as DISPLIB states it. Times are whole seconds.

use super::Origin;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Operation {
    pub earliest: i64,
    pub latest: Option<i64>,
    pub duration: i64,
    /// In ascending order of resource.
    pub resources: Vec<ResourceUse>,
    /// Later operations of its train, in ascending order.
    pub successors: Vec<usize>,
    pub penalties: Vec<Penalty>,
}

/// A resource that an operation holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ResourceUse {
    /// An index into [`DisplibProblem::resources`].
    pub resource: usize,
    /// How long the resource stays closed to other trains after the operation has ended.
    pub release: i64,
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
    /// The operations of each train. The first is its entry operation.
    pub(crate) trains: Vec<Vec<Operation>>,
    /// The names of the resources.
    pub(crate) resources: Vec<String>,
    pub(crate) origin: Origin,
}
