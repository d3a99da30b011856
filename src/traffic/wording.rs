//! Trains, places, events and rules in words.

use super::{Cause, Constraint, Event, HoldKind, Itinerary, Meeting, Order, PointKind, Resource, Traffic, Violation};
use crate::model::{ConnectionKind, HeadwayLimit, TrainId, Window, clock};
use crate::tolerances::to_millisecond;

impl Itinerary {
    /// The name of what happens at a point, as `windows.csv` has it.
    pub fn event_name(&self, point: usize) -> &'static str {
        let hop = &self.legs[self.points[point].leg];
        match self.points[point].kind {
            PointKind::Station if point == hop.first() => "departure",
            PointKind::Station if point == hop.last() => "arrival",
            PointKind::Station => "pass",
            PointKind::Entry => "entry",
            PointKind::Exit => "exit",
            PointKind::Signal => "signal",
            PointKind::Boundary => "boundary",
            PointKind::Clear => "clear",
        }
    }
}

impl ConnectionKind {
    fn name(self) -> &'static str {
        match self {
            Self::Connection => "connection",
            Self::TurnRound => "turn-round",
        }
    }
}

/// The bound of a window, to a tenth of a second, as in "at least 30".
fn limit(window: Window, is_upper: bool) -> String {
    let (side, seconds) = if is_upper {
        ("most", window.high)
    } else {
        ("least", window.low)
    };
    format!("at {side} {}", (seconds * 10.0).round() / 10.0 + 0.0)
}

impl Traffic<'_> {
    /// The name of a train, a closure or a temporary restriction.
    pub fn name(&self, id: TrainId) -> String {
        if self.is_train(id) {
            return self.scenario.train(id).id.clone();
        }
        match self.closure_of(id) {
            Some(closure) if closure.duration.is_some() => format!("the possession {:?}", closure.id),
            Some(closure) => format!("the closure {:?}", closure.id),
            None => {
                let temporary = &self.scenario.disruption.restrictions[id.0 - self.restriction_id(0).0];
                format!("the restriction from {}", clock(temporary.during.low, 0))
            }
        }
    }

    /// The name of a train's repetition so many periods later.
    pub(super) fn name_in_period(&self, id: TrainId, periods: i64) -> String {
        let name = self.name(id);
        match periods {
            0 => name,
            1 => format!("the next {name}"),
            -1 => format!("the previous {name}"),
            _ => format!("{name} ({periods:+} periods)"),
        }
    }

    /// The train that goes first, and the other.
    pub fn names(&self, meeting: &Meeting, order: Order) -> [String; 2] {
        let [one, other] = self.trains(meeting);
        match order {
            Order::AsListed => [self.name(one), self.name_in_period(other, meeting.periods)],
            Order::Reversed => [self.name(other), self.name_in_period(one, -meeting.periods)],
        }
    }

    /// Where the resource of a meeting is, as in "they meet …".
    pub fn place_of(&self, meeting: &Meeting) -> String {
        match self.resource(meeting) {
            Resource::Crossing(node) => format!("at the node {}", self.network().node(node).name),
            _ => self.network().on_stretch(self.extent_of(meeting)),
        }
    }

    fn station_at(&self, event: Event) -> Option<&str> {
        let station = self.itineraries.get(event.train.0)?.points.get(event.point)?.station?;
        Some(&self.network().station(station).id)
    }

    /// What a train does at an event, as in "it cannot …".
    pub fn action(&self, event: Event) -> String {
        if !self.is_train(event.train) || event.point == Event::OUTSET {
            return if event.point == 1 { "end" } else { "begin" }.into();
        }
        let itinerary = self.itinerary(event.train);
        match (self.station_at(event), itinerary.event_name(event.point)) {
            (Some(station), "departure") => format!("depart from {station}"),
            (Some(station), "arrival") => format!("arrive at {station}"),
            (Some(station), "entry") => format!("enter the station {station}"),
            (Some(station), "exit") => format!("be out of the station {station}"),
            (Some(station), _) => format!("pass {station}"),
            (None, _) => format!("pass {}", self.network().name_of_place(itinerary.place_of(event.point))),
        }
    }

    /// What the lower end of a constraint's window asks for, or its upper end.
    pub fn rule(&self, constraint: &Constraint, is_upper: bool) -> String {
        let earlier = self.name(constraint.earlier.train);
        let later = self.name(constraint.later.train);
        let seconds = limit(constraint.window, is_upper);
        match constraint.cause {
            Cause::Fastest => format!("{later} needs {seconds} s for its run"),
            Cause::Running => format!("{later} runs for {seconds} s (`running_s` or `running_shift_s`)"),
            Cause::Dwell => format!("{later} dwells for {seconds} s (`dwell_s`)"),
            Cause::Journey => format!("{later} takes {seconds} s from end to end (`journey_s`)"),
            Cause::Works => format!("{later} lasts {seconds} s"),
            Cause::MovingWork => format!("{later} begins {seconds} s after {earlier} (`after_s`)"),
            Cause::Pattern => format!("{later} runs {seconds} s after {earlier} throughout (`pattern`)"),
            Cause::Connection(index) => {
                let connection = &self.scenario.connections[index];
                let kind = connection.kind.name();
                format!(
                    "the {kind} from {earlier} to {later} takes {} s",
                    limit(connection.gap, is_upper)
                )
            }
            Cause::LongestHeadway(limit) => {
                let next = if earlier == later { "the next " } else { "" };
                let longest = to_millisecond(self.scenario.rules.longest_headway(limit));
                format!("{next}{later} follows {earlier} within {longest} s (`{}`)", limit.key())
            }
            Cause::Separation { meeting, order, kind } => self.separation_rule(&meeting, order, kind),
        }
    }

    fn separation_rule(&self, meeting: &Meeting, order: Order, kind: HoldKind) -> String {
        let [first, second] = self.names(meeting, order);
        let resource = self.resource(meeting);
        let place = self.place_of(meeting);
        let station = resource
            .bundle()
            .and_then(|bundle| self.network().bundle(bundle).station);
        let leaving = if kind == HoldKind::Tail {
            format!("the tail of {first}")
        } else {
            first.clone()
        };
        match (resource, station, kind) {
            _ if !self.trains(meeting).iter().all(|&id| self.is_train(id)) => format!("{second} comes after {first}"),
            (_, Some(station), _) => {
                format!(
                    "{second} waits for {leaving} to leave its track at {}",
                    self.network().station(station).id
                )
            }
            (Resource::Station(_), ..) => format!("{second} waits for {leaving} to leave the track {place}"),
            (Resource::Crossing(_), ..) => format!("{second} waits for {leaving} to clear the crossing {place}"),
            (Resource::Line(_), ..) => format!("{second} waits for {leaving} to leave the single track {place}"),
            (.., HoldKind::Block) => format!("{second} follows {first} {place} (blocking times)"),
            (.., HoldKind::Headway) => format!("{second} follows {first} {place} (headway)"),
            _ => format!("{second} stays behind the tail of {first} {place}"),
        }
    }

    /// A violation by a plan, in terms of the rule that it breaks.
    pub fn describe(&self, violation: &Violation) -> String {
        match *violation {
            Violation::Time { event, window, time } => {
                let allowed = match (window.low.is_finite(), window.high.is_finite()) {
                    (true, true) => format!(
                        "from {} to {} (`max_shift_s`, `not_before`, `not_after`)",
                        clock(window.low, 1),
                        clock(window.high, 1)
                    ),
                    (true, false) => format!("not before {}", clock(window.low, 1)),
                    (false, _) => format!("by {}", clock(window.high, 1)),
                };
                format!(
                    "{} would {} at {}, and must {allowed}",
                    self.name(event.train),
                    self.action(event),
                    clock(time, 1)
                )
            }
            Violation::OffGrid { event, grid } => {
                let station = self.station_at(event).unwrap_or_default();
                format!("{} leaves {station} off the grid of {grid} s", self.name(event.train))
            }
            Violation::Constraint { constraint, seconds } => format!(
                "the rule that {} is missed by {:.2} s where {} is to {}",
                self.rule(&constraint, seconds > constraint.window.high),
                constraint.window.miss(seconds),
                self.name(constraint.later.train),
                self.action(constraint.later)
            ),
            Violation::Overlap(overlap) => self.overlap_conflict(&overlap).description,
        }
    }

    /// A violation by the timetable as it was given, in terms of the times that the user wrote.
    pub fn describe_given(&self, violation: &Violation) -> String {
        let Violation::Constraint { constraint, seconds } = *violation else {
            return self.describe(violation);
        };
        let window = constraint.window;
        let earlier = self.name(constraint.earlier.train);
        let later = self.name(constraint.later.train);
        let station = self.station_at(constraint.later).unwrap_or_default();
        let action = self.action(constraint.later);
        let miss = window.miss(seconds);
        let is_upper = seconds > window.high;
        match constraint.cause {
            Cause::Dwell => format!(
                "{later} dwells {seconds:.1} s at {station}, outside {} to {} s",
                window.low, window.high
            ),
            Cause::Running => {
                format!("{later} takes {seconds:.1} s to {station}, which is {miss:.1} s outside its `running_s`")
            }
            Cause::Journey => {
                format!("{later} takes {seconds:.1} s from end to end, which is {miss:.1} s outside its `journey_s`")
            }
            Cause::Connection(index) => {
                let connection = &self.scenario.connections[index];
                format!(
                    "the {} from {earlier} to {later} at {station} has {:.1} s, and must have {} s",
                    connection.kind.name(),
                    seconds + self.scenario.connection_shift(connection),
                    limit(connection.gap, is_upper)
                )
            }
            Cause::LongestHeadway(limit) => {
                let longest = to_millisecond(self.scenario.rules.longest_headway(limit));
                let rule = if limit == HeadwayLimit::Stated {
                    "`max_headway_s` is"
                } else {
                    "`demand` allows"
                };
                format!(
                    "{later} is to {action} {:.1} s after {earlier}, and {rule} {longest}",
                    longest + miss
                )
            }
            Cause::Fastest | Cause::Works | Cause::MovingWork | Cause::Pattern | Cause::Separation { .. } => {
                self.describe(violation)
            }
        }
    }
}
