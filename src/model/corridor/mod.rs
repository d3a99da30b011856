//! A railway as scenario format 1 gives it: one line, with stations along its chainage.
//!
//! No job works on a corridor. It is turned into a network when it is read, and is kept only to write the scenario back
//! and to draw it.

mod as_links;
mod joining;
mod links;
mod profiles;
mod routes;
mod spelling;

use std::sync::Arc;

pub(crate) use joining::NamedLine;

use super::{Layout, Line, Scenario, Station, StationId};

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
    /// Turns the `lines` of a scenario that has them into one network, which has no bundles yet.
    pub(crate) fn join_lines(&mut self) {
        let Layout::Lines(lines) = &*self.layout else { return };
        let has_signals = lines
            .iter()
            .flat_map(|line| &line.corridor.line.signals)
            .any(|signals| !signals.is_empty());
        self.network = Arc::new(joining::join(
            lines,
            self.longest_train(),
            has_signals || self.has_blocks(),
        ));
    }

    /// Turns a corridor into links, and puts the trains, the works and the feeding sections on them.
    ///
    /// Whoever makes a scenario, or changes its corridor or the ends of its trains, calls this before any job.
    pub(crate) fn lay_links(&mut self) {
        let Layout::Corridor(corridor) = &*self.layout else {
            return;
        };
        let mut laid = links::lay(corridor, self.longest_train(), |_| false);
        routes::place_trains(&mut laid, corridor, &mut self.trains);
        routes::place_works(&mut laid, &mut self.disruption);
        for section in &mut self.feeding_sections {
            section.zone = laid.zone_of(&section.extent);
        }
        for local in &mut self.rules.local_headways {
            local.zone = laid.zone_of(&local.extent);
        }
        self.network = Arc::new(laid.network);
    }
}
