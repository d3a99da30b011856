//! The power supply, as far as it decides who can use a braking train's energy.

use super::{BundleSpan, Extent};

/// A store for braking energy, beside the line or on board.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Storage {
    pub capacity: f64,
    /// The most power, for both charging and discharging.
    pub power: f64,
    /// The share of the stored energy that comes out again.
    pub efficiency: f64,
}

/// The joules that go into a store in one second, before its loss, and those that come out.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct StorageFlow {
    pub charged: f64,
    pub discharged: f64,
}

impl Storage {
    /// Takes what it can of one second's `surplus`, and gives what it can of its `need`. It holds `stored` joules.
    pub fn serve(&self, stored: &mut f64, surplus: f64, need: f64) -> StorageFlow {
        let room = (self.capacity - *stored).max(0.0) / self.efficiency;
        let flow = StorageFlow {
            charged: surplus.min(self.power).min(room),
            discharged: need.min(self.power).min(*stored),
        };
        *stored += flow.charged * self.efficiency - flow.discharged;
        flow
    }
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
