//! The power supply, as far as it decides who can use a braking train's energy.

use super::{BundleSpan, Extent};

/// A lineside store for braking energy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Storage {
    pub capacity: f64,
    /// The most power, for both charging and discharging.
    pub power: f64,
    /// The share of the stored energy that comes out again.
    pub efficiency: f64,
}

/// A part of the line within which trains feed each other, whichever way they run.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FeedingSection {
    pub id: String,
    pub extent: Extent,
    /// Where the section lies in the network.
    pub zone: Vec<BundleSpan>,
    /// The share of a braking train's energy that is lost on the way.
    pub loss: f64,
    pub storage: Option<Storage>,
}
