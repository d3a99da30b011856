//! Finds conflicts and puts them into words.

use serde::{Deserialize, Serialize};

use super::{CONFLICT_SLACK, Meeting, Order, Path, Resource, Traffic};
use crate::model::{Span, clock};

/// The rule that a conflict breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ConflictKind {
    /// One train follows another too closely, or overtakes it on the open line.
    Headway,
    /// Opposing trains are on one single-track stretch.
    HeadOn,
    /// Two trains are on one station track.
    StationTrack,
    /// Two blocking times overlap.
    Blocking,
}

/// Two trains that are too close.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Conflict {
    /// The rule broken.
    pub kind: ConflictKind,
    /// The ids of the train that is nearer to being first, and of the other.
    pub trains: [String; 2],
    /// The lower end of the stretch, block or station.
    pub from_km: f64,
    /// Its upper end.
    pub to_km: f64,
    /// Where the gap is shortest.
    pub km: f64,
    /// When the first train is there.
    pub time_s: f64,
    /// The seconds that are missing.
    pub short_s: f64,
    /// All of this in words.
    pub description: String,
}

impl Traffic<'_> {
    /// The meetings at which neither order is kept.
    pub fn clashes(&self, paths: &[Path], buffer: f64) -> Vec<Meeting> {
        let mut meetings = self.meetings(|occupation| occupation.during(paths), buffer);
        meetings.retain(|own| self.applies(own, paths) && self.best_order(own, paths, buffer).1 < -CONFLICT_SLACK);
        meetings
    }

    /// In order of time.
    pub fn conflicts(&self, paths: &[Path]) -> Vec<Conflict> {
        let mut conflicts: Vec<Conflict> = self
            .clashes(paths, 0.0)
            .iter()
            .filter_map(|own| self.conflict(own, paths))
            .collect();
        conflicts.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        conflicts
    }

    fn conflict(&self, meeting: &Meeting, paths: &[Path]) -> Option<Conflict> {
        let (order, slack) = self.best_order(meeting, paths, 0.0);
        let gaps = self.gaps(meeting, order, 0.0);
        let worst = gaps.iter().min_by(|a, b| a.slack(paths).total_cmp(&b.slack(paths)))?;
        let (span, time) = (
            self.span_of(self.resource(meeting)),
            paths[worst.earlier.train.0].times[worst.earlier.point],
        );
        let position = self.itinerary(worst.earlier.train).points[worst.earlier.point]
            .position
            .clamp(span.low, span.high);
        let [first, second] = self.names(meeting, order);
        let place = match self.visits(meeting) {
            Some([(train, visit), _]) => {
                let station = self
                    .scenario
                    .corridor
                    .station(self.itinerary(train).visits[visit].station);
                format!(
                    "on track {} at {}",
                    station.tracks[paths[train.0].tracks[visit]].id, station.id
                )
            }
            None if self.are_opposed(meeting) => self.place(span),
            None => format!(
                "at km {:.3}, {}",
                position / 1e3,
                self.place(Span::between(position, position))
            ),
        };
        let (kind, what) = match self.resource(meeting) {
            resource if resource.is_blocking() => (
                ConflictKind::Blocking,
                format!("the blocking times of {first} and {second} overlap"),
            ),
            Resource::Following { .. } => (ConflictKind::Headway, format!("{second} follows {first} too closely")),
            Resource::Single { .. } => (ConflictKind::HeadOn, format!("{first} and {second} meet head-on")),
            _ => (ConflictKind::StationTrack, format!("{first} and {second} are both")),
        };
        let round = |value: f64| (value * 1e3).round() / 1e3;
        Some(Conflict {
            kind,
            trains: [worst.earlier, worst.later].map(|moment| self.scenario.train(moment.train).id.clone()),
            from_km: span.low.round() / 1e3,
            to_km: span.high.round() / 1e3,
            km: position.round() / 1e3,
            time_s: round(time),
            short_s: round(-slack),
            description: format!("{what} {place}, at {}: {:.1} s short", clock(time, 0), -slack),
        })
    }

    /// The train that goes first and the other, which in a periodic timetable may be a repetition.
    pub fn names(&self, meeting: &Meeting, order: Order) -> [String; 2] {
        let [a, b] = self.trains(meeting).map(|train| self.scenario.train(train).id.clone());
        let (first, second, periods) = if order == Order::AsListed {
            (a, b, meeting.periods)
        } else {
            (b, a, -meeting.periods)
        };
        let second = match periods {
            0 => second,
            1 => format!("the next {second}"),
            -1 => format!("the previous {second}"),
            _ => format!("{second} ({periods:+} periods)"),
        };
        [first, second]
    }

    /// A span of open line by the stations around it.
    pub fn place(&self, span: Span) -> String {
        let stations = &self.scenario.corridor.stations;
        let before = stations
            .partition_point(|station| station.position <= span.low + 0.02)
            .clamp(1, stations.len() - 1)
            - 1;
        let after = stations
            .partition_point(|station| station.position < span.high - 0.02)
            .clamp(before + 1, stations.len() - 1);
        format!("between {} and {}", stations[before].id, stations[after].id)
    }

    /// The rule behind a meeting in an order, in words.
    pub fn describe(&self, meeting: &Meeting, order: Order) -> String {
        let ([first, second], resource) = (self.names(meeting, order), self.resource(meeting));
        let place = self.place(self.span_of(resource));
        let rule = if resource.is_blocking() {
            "blocking times"
        } else {
            "headway"
        };
        match resource {
            Resource::Following { .. } | Resource::Block { .. } => format!("{second} follows {first} {place} ({rule})"),
            Resource::Single { .. } => format!("{second} waits for {first} to leave the single track {place}"),
            Resource::Station { station, .. } => {
                format!(
                    "{second} waits for {first} to leave its track at {}",
                    self.scenario.corridor.station(station).id
                )
            }
        }
    }
}
