//! The methods by which `dispatch` can choose orders and tracks.

use serde::{Deserialize, Serialize};

/// How [`dispatch`](crate::dispatch) chooses the orders and the tracks. All but the first are for comparison.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DispatchMethod {
    /// It searches for the best, and bounds what any could reach.
    #[default]
    Search,
    /// At each conflict, the train that comes later waits.
    FirstCome,
    /// Trains keep their timetabled order.
    Timetable,
    /// The order that would cause the greatest knock-on delay is ruled out, again and again.
    Amcc,
    /// Luan's Lagrangian relaxation, which also gives a bound.
    Lagrangian,
    /// The parts of a [`Split`] are solved in turn, the most delayed first.
    Priority,
    /// Each part is solved again together with those in conflict with it.
    Cooperative,
    /// Each part is solved alone, and pays for its conflicts with the others.
    Admm,
    /// Nygreen's MILP with the capacity of a station as a flow, which also gives a bound.
    Flow,
    /// Luan's genetic search over orders, each priced by driving it.
    Genetic,
    /// Luan's MILP that picks speeds from a grid for each block.
    Options,
    /// Luan's MILP with free speeds, and straight pieces for their squares.
    Piecewise,
}

impl DispatchMethod {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Search,
        Self::FirstCome,
        Self::Timetable,
        Self::Amcc,
        Self::Lagrangian,
        Self::Priority,
        Self::Cooperative,
        Self::Admm,
        Self::Flow,
        Self::Genetic,
        Self::Options,
        Self::Piecewise,
    ];

    /// Its name on the command line and in result files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Search => "search",
            Self::FirstCome => "first-come",
            Self::Timetable => "timetable",
            Self::Amcc => "amcc",
            Self::Lagrangian => "lagrangian",
            Self::Priority => "priority",
            Self::Cooperative => "cooperative",
            Self::Admm => "admm",
            Self::Flow => "flow",
            Self::Genetic => "genetic",
            Self::Options => "options",
            Self::Piecewise => "piecewise",
        }
    }

    pub(crate) fn is_simple_rule(self) -> bool {
        matches!(self, Self::FirstCome | Self::Timetable)
    }

    pub(crate) fn chooses_speeds(self) -> bool {
        matches!(self, Self::Options | Self::Piecewise)
    }

    pub(crate) fn splits(self) -> bool {
        matches!(self, Self::Priority | Self::Cooperative | Self::Admm)
    }
}

/// The parts into which a method that decomposes cuts a problem.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Split {
    /// One for each train, closure and possession.
    #[default]
    Trains,
    /// So many regions of track, from 2 to 20.
    Regions(usize),
    /// Slices of so many seconds, from 60 to 86,400.
    Time(f64),
}
