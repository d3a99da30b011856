//! A railway as scenario format 1 gives it: one line, with stations along its chainage.
//!
//! No job works on a corridor. It is turned into a network when it is read, and is kept only to write the scenario back
//! and to draw it.

mod links;
mod profiles;
mod routes;

use std::sync::Arc;

use super::{Line, Scenario, Station, StationId};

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

impl Scenario {
    /// Turns the corridor into links, and puts the trains and the works on them.
    ///
    /// Whoever makes a scenario, or changes its corridor or the ends of its trains, calls this before any job.
    pub(crate) fn lay_links(&mut self) {
        let longest_train = self.vehicles.iter().map(|vehicle| vehicle.length).fold(0.0, f64::max);
        let mut layout = links::lay(&self.corridor, longest_train);
        routes::place_trains(&mut layout, &self.corridor, &mut self.trains);
        routes::place_works(&mut layout, &mut self.disruption);
        self.network = Arc::new(layout.network);
    }
}
