//! A railway as scenario format 1 gives it: one line, with stations along its chainage.

use super::{Line, Station, StationId};

/// The infrastructure as it was given. It is kept to write a scenario back, and to draw it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Corridor {
    pub line: Line,
    /// In ascending order of position.
    pub stations: Vec<Station>,
}

impl Corridor {
    pub fn station(&self, id: StationId) -> &Station {
        &self.stations[id.0]
    }
}
