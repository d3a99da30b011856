//! Conflicts as users are told of them.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::{Cause, Constraint, DrivenSchedule, Event, HoldKind, Meeting, Overlap, Resource, Schedule, Traffic};
use crate::model::{Place, Span, Stretch, TrainId, clock};
use crate::tolerances::to_millisecond;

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
    /// One train runs into another between the places at which headways are timed.
    Overlap,
    /// Two trains that have no link in common are too close at a node.
    Crossing,
}

/// Two trains that are too close.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Conflict {
    /// The rule broken.
    pub kind: ConflictKind,
    /// The ids of the train that is nearer to being first, and of the other.
    pub trains: [String; 2],
    /// The lower end of the stretch, block or station. In a network, all three km count along the `link`.
    pub from_km: f64,
    /// Its upper end.
    pub to_km: f64,
    /// Where the gap is shortest.
    pub km: f64,
    /// The link there, as `routes.csv` names it. None in results that were saved without links.
    #[serde(default)]
    pub link: Option<String>,
    /// The node, for two trains that cross there. The link is then the one by which one of them comes to it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub node: Option<String>,
    /// When the first train is there.
    pub time_s: f64,
    /// The seconds that are missing.
    pub short_s: f64,
    /// All of this in words.
    pub description: String,
}

fn km(chainage: f64) -> f64 {
    chainage.round() / 1e3
}

impl Traffic<'_> {
    /// The conflicts at the timing points of a schedule without works, in order of time.
    pub fn conflicts(&self, schedule: &Schedule) -> Vec<Conflict> {
        self.conflicts_among(&self.broken_separations(schedule, 0.0), &[], schedule)
    }

    /// The same for a driven plan, with the overlaps of trains that have no other conflict with each other.
    pub fn conflicts_of(&self, driven: &DrivenSchedule) -> Vec<Conflict> {
        let schedule = self.schedule_of(driven);
        let broken = self.broken_separations(&schedule, 0.0);
        let pairs: HashSet<[TrainId; 2]> = broken
            .iter()
            .map(|broken| [broken.earlier.train, broken.later.train])
            .collect();
        let is_known = |[one, other]: [TrainId; 2]| pairs.contains(&[one, other]) || pairs.contains(&[other, one]);
        self.conflicts_among(&broken, &self.near_misses(driven, 0.0, is_known), &schedule)
    }

    fn conflicts_among(&self, broken: &[Constraint], overlaps: &[Overlap], schedule: &Schedule) -> Vec<Conflict> {
        let mut conflicts: Vec<Conflict> = broken
            .iter()
            .filter_map(|broken| self.conflict(broken, schedule))
            .collect();
        conflicts.extend(overlaps.iter().map(|overlap| self.overlap_conflict(overlap)));
        conflicts.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        conflicts
    }

    /// The track that a meeting's resource covers.
    pub fn extent_of(&self, meeting: &Meeting) -> Stretch {
        let [occupation, _] = self.occupations(meeting);
        let step = self.route_step(occupation.train_step());
        match self.resource(meeting) {
            Resource::Block { post, .. } => {
                let mut ends = self.posts.on(step)[post..].iter().filter(|post| post.ends_section);
                let mut next_end = || {
                    ends.next()
                        .map_or(step.along.high, |post| step.along.low + post.after_entry)
                };
                step.stretch(Span::between(next_end(), next_end()))
            }
            Resource::Crossing(_) => step.stretch(Span::between(step.along.high, step.along.high)),
            _ => self.network().whole(step.bundle),
        }
    }

    fn conflict(&self, broken: &Constraint, schedule: &Schedule) -> Option<Conflict> {
        let Cause::Separation {
            meeting,
            order,
            kind: hold,
        } = broken.cause
        else {
            return None;
        };
        let network = self.network();
        let resource = self.resource(&meeting);
        let Stretch {
            bundle,
            chainage: extent,
        } = self.extent_of(&meeting);
        let [occupation, _] = self.occupations(&meeting);
        let link = schedule[occupation.train].links[occupation.step];
        let is_behind_tail = matches!(resource, Resource::Queue { .. }) && hold != HoldKind::Headway;
        let event = if is_behind_tail { broken.later } else { broken.earlier };
        let chainage = match resource {
            Resource::Crossing(_) => extent.low,
            _ => self.chainage_in(&meeting, event).clamp(extent.low, extent.high),
        };
        let [first, second] = self.names(&meeting, order);
        let (kind, what) = match resource {
            _ if hold == HoldKind::Block => (
                ConflictKind::Blocking,
                format!("the blocking times of {first} and {second} overlap"),
            ),
            Resource::Queue { .. } => (ConflictKind::Headway, format!("{second} follows {first} too closely")),
            Resource::Crossing(_) => (
                ConflictKind::Crossing,
                format!("{second} crosses the way of {first} too soon"),
            ),
            Resource::Line(_) => (ConflictKind::HeadOn, format!("{first} and {second} meet head-on")),
            _ => (ConflictKind::StationTrack, format!("{first} and {second} are both")),
        };
        let node = match resource {
            Resource::Crossing(node) => Some(network.node(node).name.clone()),
            _ => None,
        };
        let place = match network.platform(link).filter(|_| node.is_none()) {
            Some((station, track)) => format!("on track {} at {}", track.id, station.id),
            None if self.are_opposed(&meeting) || node.is_some() => self.place_of(&meeting),
            None => network.at_place(Place { bundle, chainage }),
        };
        let time = schedule.time(broken.earlier);
        let short = -broken.slack(schedule);
        let has_tail = hold == HoldKind::Tail && self.itinerary(broken.earlier.train).train_length > 0.0;
        let until = if has_tail {
            format!(" of the time when the tail of {first} is clear")
        } else {
            String::new()
        };
        Some(Conflict {
            kind,
            trains: [broken.earlier, broken.later].map(|event| self.name(event.train)),
            from_km: km(extent.low),
            to_km: km(extent.high),
            km: km(chainage),
            link: Some(network.link(link).name.clone()),
            node,
            time_s: to_millisecond(time),
            short_s: to_millisecond(short),
            description: format!("{what} {place}, at {}: {short:.1} s short{until}", clock(time, 0)),
        })
    }

    /// The chainage of a meeting's bundle at an event of one of its trains. It may lie beyond the bundle.
    fn chainage_in(&self, meeting: &Meeting, event: Event) -> f64 {
        let [first, second] = self.occupations(meeting);
        let occupation = if first.train == event.train { first } else { second };
        let along = self.itinerary(event.train).points[event.rank().unwrap_or(0)].along;
        self.route_step(occupation.train_step()).chainage_at(along)
    }

    pub(super) fn overlap_conflict(&self, overlap: &Overlap) -> Conflict {
        let link = self.network().link(overlap.link);
        let extent = self.network().bundle(link.bundle).chainage;
        let chainage = extent.low + extent.length() * overlap.deepest.place / link.length;
        let [first, second] = overlap.trains;
        let description = format!(
            "{} runs into {} {}, at {}: {:.1} s short",
            self.name_in_period(second, overlap.periods),
            self.name(first),
            self.network().at_place(Place {
                bundle: link.bundle,
                chainage
            }),
            clock(overlap.deepest.cleared, 0),
            overlap.deepest.seconds
        );
        Conflict {
            kind: ConflictKind::Overlap,
            trains: overlap.trains.map(|train| self.name(train)),
            from_km: km(extent.low),
            to_km: km(extent.high),
            km: km(chainage),
            link: Some(link.name.clone()),
            node: None,
            time_s: to_millisecond(overlap.deepest.cleared),
            short_s: to_millisecond(overlap.deepest.seconds),
            description,
        }
    }
}
