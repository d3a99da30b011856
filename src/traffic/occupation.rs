//! The resources that trains share, and their occupations of them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::occupying::Occupier;
use super::posts::Posts;
use super::timing_points::Timing;
use super::{Event, Exemptions, ExtraPost, Itinerary, Schedule};
use crate::model::{BundleId, Direction, Network, NodeId, Scenario, Separation, TrainId, VehicleId, Window};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Resource {
    /// The open line of a bundle, on which trains of one direction follow each other in one order.
    Queue { bundle: BundleId, direction: Direction },
    /// The running lines of a bundle. Each is used one way at a time, and not while it is closed.
    Line(BundleId),
    /// The tracks of a station, or other links that each hold one train.
    Station(BundleId),
    /// The section of a block that begins at the post of this number. It holds one train.
    Block {
        bundle: BundleId,
        direction: Direction,
        post: usize,
    },
    /// A node at which trains cross on the level.
    Crossing(NodeId),
    /// The works of a closure, short of which a train stops that was caught on the closed link.
    WorksZone { closure: usize, train: TrainId },
    /// A temporary restriction, which a train must keep out of unless it obeys the lower limit.
    Restriction(usize),
}

impl Resource {
    pub fn bundle(self) -> Option<BundleId> {
        match self {
            Self::Queue { bundle, .. } | Self::Line(bundle) | Self::Station(bundle) | Self::Block { bundle, .. } => {
                Some(bundle)
            }
            Self::Crossing(_) | Self::WorksZone { .. } | Self::Restriction(_) => None,
        }
    }

    /// Whether two occupations exclude each other only if they are on the same link of the bundle.
    pub fn is_by_link(self) -> bool {
        matches!(self, Self::Line(_) | Self::Station(_))
    }
}

/// The rule that a hold stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum HoldKind {
    /// A headway, timed at the front.
    Headway,
    /// The train's body, until its tail has left.
    Tail,
    /// The same at an [`ExtraPost`].
    TailBetweenPosts,
    /// A blocking time.
    Block,
}

/// One sense in which a train holds a resource: from `lead` before one of its points until `release` after another.
///
/// This is the only form that a rule between two trains takes. For each number that both of their occupations have, the
/// second train's hold begins after the first one's has ended.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hold {
    pub number: usize,
    pub kind: HoldKind,
    pub enter: usize,
    pub leave: usize,
    pub lead: f64,
    pub release: f64,
    /// What is added to the release if the next train comes the other way.
    pub opposing: f64,
}

impl Hold {
    pub(super) fn new(number: usize, kind: HoldKind, enter: usize, leave: usize) -> Self {
        Self {
            number,
            kind,
            enter,
            leave,
            lead: 0.0,
            release: 0.0,
            opposing: 0.0,
        }
    }
}

/// Whom a relief is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Follower {
    Train(TrainId),
    Vehicle(VehicleId),
}

/// The seconds by which a hold ends sooner for some trains that follow.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Relief {
    pub follower: Follower,
    /// The number of the hold.
    pub number: usize,
    pub seconds: f64,
}

/// A train's use of a resource.
#[derive(Clone, Debug)]
pub(crate) struct Occupation {
    pub train: TrainId,
    /// The step of the train's route, which is also the index of its link in the train's path.
    pub step: usize,
    /// None for a closure or a restriction, which opposes no train.
    pub direction: Option<Direction>,
    /// At least one, in ascending order of number.
    pub holds: Vec<Hold>,
    /// A hold that covers all the others.
    pub envelope: Hold,
    /// Where the headway behind the train depends on who follows.
    pub reliefs: Vec<Relief>,
    /// In a queue, the train's vehicle.
    pub vehicle: Option<VehicleId>,
}

impl Occupation {
    pub(super) fn new(train: TrainId, step: usize, direction: Option<Direction>, holds: Vec<Hold>) -> Self {
        let rank = |point: &usize| Event { train, point: *point }.rank();
        let cover = |envelope: Hold, hold: &Hold| Hold {
            enter: std::cmp::min_by_key(envelope.enter, hold.enter, rank),
            leave: envelope.leave.max(hold.leave),
            lead: envelope.lead.max(hold.lead),
            release: envelope.release.max(hold.release),
            opposing: envelope.opposing.max(hold.opposing),
            ..envelope
        };
        let envelope = holds.iter().fold(holds[0], cover);
        Self {
            train,
            step,
            direction,
            holds,
            envelope,
            reliefs: Vec::new(),
            vehicle: None,
        }
    }

    /// How much sooner the hold of a number ends for an occupation that follows.
    pub fn relief(&self, number: usize, behind: &Self) -> f64 {
        let applies = |relief: &&Relief| match relief.follower {
            Follower::Train(train) => train == behind.train,
            Follower::Vehicle(vehicle) => Some(vehicle) == behind.vehicle,
        };
        let reliefs = self
            .reliefs
            .iter()
            .filter(|relief| relief.number == number)
            .filter(applies);
        reliefs.map(|relief| relief.seconds).fold(0.0, f64::max)
    }

    pub fn enter(&self) -> Event {
        Event {
            train: self.train,
            point: self.envelope.enter,
        }
    }

    pub fn leave(&self) -> Event {
        Event {
            train: self.train,
            point: self.envelope.leave,
        }
    }

    /// The time during which another train could be in the way, if each event is within its window.
    pub fn during(&self, window: impl Fn(Event) -> Window) -> Window {
        let envelope = &self.envelope;
        Window::new(
            window(self.enter()).low - envelope.lead,
            window(self.leave()).high + envelope.release + envelope.opposing,
        )
    }

    /// When the train itself comes, which is after any reservation of a block has begun.
    pub(super) fn entry(&self, schedule: &Schedule) -> f64 {
        let first = &self.holds[0];
        schedule.time(Event {
            train: self.train,
            point: first.enter,
        }) - first.lead
    }

    pub fn start(&self, schedule: &Schedule) -> f64 {
        schedule.time(self.enter()) - self.envelope.lead
    }
}

/// A resource with all its occupations, in the order of their trains.
#[derive(Clone, Debug)]
pub(crate) struct SharedResource {
    pub resource: Resource,
    pub occupations: Vec<Occupation>,
}

/// What a job adds to a scenario before its occupations are worked out.
#[derive(Clone, Debug, Default)]
pub(crate) struct Setting {
    /// Whether blocks are reserved as if every train stopped in every station. No choice of stops reserves them later,
    /// so this is the setting for a bound that leaves the stops open.
    pub may_stop_anywhere: bool,
    /// Whether trains run by the aspects that they meet. Wherever there are signals, a block is then held from the
    /// moment at which its signal is passed, less the set-up time, whatever the scenario's `separation`.
    pub obeys_signals: bool,
    /// Makes closures and temporary restrictions count, except as listed.
    pub works: Option<Arc<Exemptions>>,
    pub extra_posts: Vec<ExtraPost>,
}

/// A scenario's trains and all that they share.
#[derive(Debug)]
pub(crate) struct Traffic<'a> {
    pub scenario: &'a Scenario,
    pub setting: Setting,
    pub itineraries: Vec<Itinerary>,
    /// In ascending order. The searches break ties by it.
    pub resources: Vec<SharedResource>,
    pub(super) posts: Posts,
    has_blocking_rule: bool,
}

impl<'a> Traffic<'a> {
    /// The trains alone, with their timetabled stops.
    pub fn new(scenario: &'a Scenario) -> Self {
        Self::with(scenario, Setting::default())
    }

    pub fn with(scenario: &'a Scenario, setting: Setting) -> Self {
        let posts = Posts::new(scenario);
        let itinerary = |train| {
            Itinerary::new(&Timing {
                scenario,
                setting: &setting,
                posts: &posts,
                train,
            })
        };
        let itineraries = scenario.train_ids().map(itinerary).collect();
        let has_blocking_rule =
            scenario.rules.separation != Separation::Headways || setting.obeys_signals && scenario.has_blocks();
        let mut traffic = Self {
            scenario,
            has_blocking_rule,
            setting,
            itineraries,
            resources: Vec::new(),
            posts,
        };

        let mut resources: BTreeMap<Resource, Vec<Occupation>> = BTreeMap::new();
        let mut add =
            |resource: Resource, occupation: Occupation| resources.entry(resource).or_default().push(occupation);
        let closed = traffic.closed_bundles();
        for train in scenario.train_ids() {
            Occupier::new(&traffic, train).occupy(&closed, &mut add);
        }
        traffic.occupy_with_works(&mut add);
        let shared = |(resource, occupations)| SharedResource { resource, occupations };
        traffic.resources = resources.into_iter().map(shared).collect();
        traffic
    }

    /// The bundles of which a link may be closed.
    fn closed_bundles(&self) -> BTreeSet<BundleId> {
        let closures = self
            .scenario
            .disruption
            .closures
            .iter()
            .filter(|_| self.setting.works.is_some());
        closures
            .flat_map(|closure| &closure.links)
            .map(|&link| self.network().link(link).bundle)
            .collect()
    }

    pub fn network(&self) -> &'a Network {
        &self.scenario.network
    }

    pub fn itinerary(&self, train: TrainId) -> &Itinerary {
        &self.itineraries[train.0]
    }

    pub fn has_blocking_rule(&self) -> bool {
        self.has_blocking_rule
    }

    /// Whether an id is that of a real train, and not of a closure or a restriction.
    pub fn is_train(&self, id: TrainId) -> bool {
        id.0 < self.itineraries.len()
    }
}
