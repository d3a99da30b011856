//! Lays trains on a railway that has a certain number of tracks.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::railway::{LineBasis, Railway, StretchId};
use crate::error::{Error, Result};
use crate::model::{
    Direction, Layout, LineStretch, LinkId, NamedLine, Network, Scenario, Span, StationId, StepRow, Steps, Track,
    TrainId, Way,
};

/// The tracks beyond plain double track, and who uses them. Pairs and tracks count from 0.
#[derive(Default)]
pub(super) struct TrackPlan {
    /// The last pair of each stretch that has more than one.
    pub last_pairs: BTreeMap<StretchId, u8>,
    /// The pair that a train takes, or the last one where there are fewer.
    pub pair_of_train: BTreeMap<TrainId, u8>,
    /// For each station with tracks, those of its trains.
    pub station_tracks: BTreeMap<StationId, BTreeMap<TrainId, u8>>,
    /// Whether the open line is cut at every station, so that each link lies on one stretch.
    pub is_cut_everywhere: bool,
}

impl TrackPlan {
    fn pair_of(&self, train: TrainId) -> u8 {
        self.pair_of_train.get(&train).copied().unwrap_or(0)
    }

    fn track_of(&self, train: TrainId, station: StationId) -> usize {
        let track = self.station_tracks.get(&station).and_then(|tracks| tracks.get(&train));
        track.map_or(0, |&track| track.into())
    }

    /// The counts of tracks along a line.
    fn counts(&self, number: usize, line: &NamedLine) -> Steps<u8> {
        let stations = &line.corridor.stations;
        let row = |index: usize| {
            let last_pair = self.last_pairs.get(&StretchId { line: number, index }).unwrap_or(&0);
            StepRow {
                from: stations[index].position,
                value: 2 * (last_pair + 1),
            }
        };
        let mut rows: Vec<StepRow<u8>> = (0..stations.len() - 1).map(row).collect();
        if !self.is_cut_everywhere {
            rows.dedup_by_key(|row| row.value);
        }
        Steps::new(rows, 2)
    }
}

impl Railway {
    pub fn layout(&self, plan: &TrackPlan) -> Layout {
        let mut lines = self.lines.clone();
        if self.basis == LineBasis::DistancesAlone {
            let track_count = |(station, tracks): (&StationId, &BTreeMap<TrainId, u8>)| {
                (
                    self.stations[station.0].id.as_str(),
                    tracks.values().max().map_or(0, |&last| usize::from(last) + 1),
                )
            };
            let track_counts: HashMap<&str, usize> = plan.station_tracks.iter().map(track_count).collect();
            for (number, line) in lines.iter_mut().enumerate() {
                line.corridor.line.tracks = plan.counts(number, line);
                for station in &mut line.corridor.stations {
                    if let Some(&count) = track_counts.get(station.id.as_str()) {
                        station.tracks = Track::numbered(count.max(station.tracks.len()));
                    }
                }
            }
        }
        if self.is_corridor {
            Layout::Corridor(Box::new(lines.swap_remove(0).corridor))
        } else {
            Layout::Lines(lines)
        }
    }

    /// Gives a scenario this railway, and its trains their routes. `ways` has the stations of each train.
    pub fn lay(&self, scenario: &mut Scenario, ways: &[Vec<StationId>], plan: &TrackPlan) -> Result<()> {
        scenario.layout = Arc::new(self.layout(plan));
        if self.is_corridor {
            for (index, train) in scenario.trains.iter_mut().enumerate() {
                train.track_pair = plan.pair_of(TrainId(index)) + 1;
            }
            scenario.lay_links();
            return Ok(());
        }
        scenario.join_lines();
        scenario.bundle_links();
        let links = (self.basis == LineBasis::DistancesAlone).then(|| LinkTable::new(self, &scenario.network));
        for (index, (train, way)) in scenario.trains.iter_mut().zip(ways).enumerate() {
            train.route = Arc::default();
            train.way = links
                .as_ref()
                .map_or(Way::Open, |links| Way::Given(links.along(way, TrainId(index), plan)));
        }
        scenario.follow_given_routes();
        match scenario.trains.iter().find(|train| train.route.steps.is_empty()) {
            Some(train) => Err(Error::Input(format!(
                "the train {} finds no way over the lines that were assumed. Take one corridor, with --from and --to",
                train.id
            ))),
            None => Ok(()),
        }
    }

    /// The stretches that have some of a span of offsets on a link of the open line.
    pub fn stretches_under(&self, network: &Network, link: LinkId, offsets: Span) -> Vec<StretchId> {
        let of_corridor = || {
            let Span { low, high } = network.bundle(network.link(link).bundle).chainage;
            LineStretch {
                line: 0,
                chainage: [low, high],
            }
        };
        let LineStretch {
            line,
            chainage: [start, end],
        } = network.link(link).on_lines.first().copied().unwrap_or_else(of_corridor);
        let span = Span {
            low: start + offsets.low.max(0.0),
            high: end.min(start + offsets.high),
        };
        let is_under = |&stretch: &StretchId| {
            let [low, high] = self.ends_of(stretch);
            span.overlaps(Span::between(low.position, high.position))
        };
        let count = self.lines[line].corridor.stations.len() - 1;
        (0..count)
            .map(|index| StretchId { line, index })
            .filter(is_under)
            .collect()
    }
}

/// The links of a railway that is laid as lines.
struct LinkTable<'a> {
    railway: &'a Railway,
    network: &'a Network,
    /// By stretch and direction, the link of each pair.
    running_lines: HashMap<(StretchId, Direction), Vec<LinkId>>,
}

impl<'a> LinkTable<'a> {
    fn new(railway: &'a Railway, network: &'a Network) -> Self {
        let mut running_lines: HashMap<(StretchId, Direction), Vec<LinkId>> = HashMap::new();
        for (id, link) in network.link_ids().zip(&network.links) {
            let Some(direction) = link.direction else { continue };
            for stretch in railway.stretches_under(network, id, link.span()) {
                running_lines.entry((stretch, direction)).or_default().push(id);
            }
        }
        Self {
            railway,
            network,
            running_lines,
        }
    }

    /// The links of a train that comes to some stations in turn.
    fn along(&self, way: &[StationId], train: TrainId, plan: &TrackPlan) -> Vec<LinkId> {
        let track_at = |station: StationId| {
            let has_tracks = !self.railway.stations[station.0].is_halt();
            has_tracks.then(|| self.network.station(station).tracks[plan.track_of(train, station)].link)
        };
        let mut links = Vec::from_iter(track_at(way[0]));
        for &[from, to] in way.array_windows() {
            let stretch = self.railway.stretch(from, to);
            let pairs = &self.running_lines[&(stretch.id, stretch.direction)];
            links.push(pairs[usize::from(plan.pair_of(train)).min(pairs.len() - 1)]);
            links.extend(track_at(to));
        }
        links.dedup();
        links
    }
}
