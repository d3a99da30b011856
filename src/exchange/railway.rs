//! The railway of an import, before it is known how many tracks its trains need.

use std::collections::HashMap;

use crate::error::{Error, Result};
use crate::model::{Direction, NamedLine, ServicePlace, Station, StationId, limits};

/// How much is known of a railway.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum LineBasis {
    /// The user or the source describes it.
    Described,
    /// The distances between the stations are known, and the user gives the tracks.
    Distances,
    /// Nothing but the distances is known, so it gets as many tracks as its trains need.
    DistancesAlone,
    /// Only the order of the stations is known. Their positions are placeholders.
    Order,
}

/// The open line between a station of a line and the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct StretchId {
    pub line: usize,
    /// That of the first of the two stations on the line.
    pub index: usize,
}

#[derive(Clone, Copy)]
pub(super) struct DirectedStretch {
    pub id: StretchId,
    pub direction: Direction,
}

/// Its stations have the ids that they will have in the scenario.
pub(super) struct Railway {
    /// A corridor is one line.
    pub lines: Vec<NamedLine>,
    pub is_corridor: bool,
    pub basis: LineBasis,
    /// Each as the first line that has it describes it.
    pub stations: Vec<Station>,
    /// By place of the source.
    pub station_of_place: Vec<Option<StationId>>,
    /// By two neighbouring stations, in the order of travel.
    stretches: HashMap<[StationId; 2], DirectedStretch>,
    /// In a network, the stations between two at which a train calls in turn.
    passed: HashMap<[StationId; 2], Vec<StationId>>,
}

impl Railway {
    pub fn new(lines: Vec<NamedLine>, is_corridor: bool, basis: LineBasis) -> Self {
        let mut stations: Vec<Station> = Vec::new();
        let mut by_id: HashMap<&str, StationId> = HashMap::new();
        let mut stretches = HashMap::new();
        for (line, named) in lines.iter().enumerate() {
            let mut ids = Vec::new();
            for station in &named.corridor.stations {
                ids.push(*by_id.entry(&station.id).or_insert_with(|| {
                    stations.push(station.clone());
                    StationId(stations.len() - 1)
                }));
            }
            for (index, &[one, next]) in ids.array_windows().enumerate() {
                let id = StretchId { line, index };
                stretches.insert(
                    [one, next],
                    DirectedStretch {
                        id,
                        direction: Direction::Increasing,
                    },
                );
                stretches.insert(
                    [next, one],
                    DirectedStretch {
                        id,
                        direction: Direction::Decreasing,
                    },
                );
            }
        }
        Self {
            lines,
            is_corridor,
            basis,
            stations,
            station_of_place: Vec::new(),
            stretches,
            passed: HashMap::new(),
        }
    }

    /// Finds the station of each place by its id. The user's own line has other ids than the source, so there a name will do.
    pub fn match_places(&mut self, places: &[ServicePlace], is_by_name_too: bool) {
        let numbered = || self.stations.iter().zip((0..).map(StationId));
        let by_id: HashMap<&String, StationId> = numbered().map(|(station, id)| (&station.id, id)).collect();
        let by_name: HashMap<String, StationId> = numbered()
            .filter(|_| is_by_name_too)
            .map(|(station, id)| (station.name.to_lowercase(), id))
            .collect();
        let station_of = |place: &ServicePlace| {
            by_id
                .get(&place.id)
                .or_else(|| by_name.get(&place.name.to_lowercase()))
                .copied()
        };
        self.station_of_place = places.iter().map(station_of).collect();
    }

    /// `passed` has the places between each two that a service visits in turn.
    pub fn add_passed(&mut self, passed: &HashMap<[usize; 2], Vec<usize>>) {
        let station = |&place: &usize| self.station_of_place[place];
        for (ends, between) in passed {
            if let [Some(from), Some(to)] = ends.each_ref().map(station) {
                self.passed
                    .insert([from, to], between.iter().filter_map(station).collect());
            }
        }
    }

    /// The stations that a train comes to after one call, up to and with the next.
    pub fn way(&self, from: StationId, to: StationId) -> Vec<StationId> {
        if !self.is_corridor {
            let passed = self.passed.get(&[from, to]).into_iter().flatten();
            passed.copied().chain([to]).collect()
        } else if from < to {
            (from.0 + 1..=to.0).map(StationId).collect()
        } else {
            (to.0..from.0).rev().map(StationId).collect()
        }
    }

    /// The stretch between two neighbouring stations.
    pub fn stretch(&self, from: StationId, to: StationId) -> DirectedStretch {
        self.stretches[&[from, to]]
    }

    pub fn ends_of(&self, stretch: StretchId) -> [&Station; 2] {
        let stations = &self.lines[stretch.line].corridor.stations;
        [&stations[stretch.index], &stations[stretch.index + 1]]
    }

    /// The metres from one call to the next.
    pub fn distance(&self, from: StationId, to: StationId) -> f64 {
        let way = [vec![from], self.way(from, to)].concat();
        let ends = way
            .array_windows()
            .map(|&[one, next]| self.ends_of(self.stretch(one, next).id));
        ends.map(|[low, high]| high.position - low.position).sum()
    }

    /// Whether a train that makes three calls in turn reverses at the second.
    pub fn reverses(&self, [before, station, after]: [StationId; 3]) -> bool {
        let leaves_upwards = |towards: StationId| {
            let DirectedStretch { id, direction } = self.stretch(station, self.way(station, towards)[0]);
            let ascends = direction == Direction::Increasing;
            let on_line = StationId(id.index + usize::from(!ascends));
            ascends != self.lines[id.line].reversed_at.contains(&on_line)
        };
        leaves_upwards(before) == leaves_upwards(after)
    }

    /// Fails before any train is driven if the scenario would be too large to read.
    pub fn check_size(&self, trains: usize, visits: usize) -> Result<()> {
        let length = |line: &NamedLine| {
            let stations = &line.corridor.stations;
            stations[stations.len() - 1].position - stations[0].position
        };
        let sizes = [
            ("trains", trains, limits::TRAINS),
            ("stations passed in all", visits, limits::VISITS),
            ("stations", self.stations.len(), limits::STATIONS),
            ("lines", self.lines.len(), limits::LINES),
            (
                "km on one line",
                (self.lines.iter().map(length).fold(0.0, f64::max) / 1e3) as usize,
                limits::LEG_KM as usize,
            ),
        ];
        match sizes.into_iter().find(|(_, size, limit)| size > limit) {
            Some((what, size, limit)) => Err(Error::Input(format!(
                "there are {size} {what}, which is past the limit of {limit}. Choose less, with --route, --hours, --from or --to"
            ))),
            None => Ok(()),
        }
    }
}
