//! Blocking times (Luan 2019, section 5.2; aspects after Naldini 2022).
//!
//! A block runs from one signal to the next along a train's route. It is reserved from set-up and sight before the train
//! passes the signal at which its approach begins, which is the first that would warn of it. A signal with n
//! aspects warns of the n − 2 blocks that follow its own. A block in which the train has stopped is no part of an
//! approach. Each section of the block, from link to link, is free again a release time after the tail has cleared it.
//! Opposing trains lock a whole link. Under moving block, the approach to each of its short blocks begins at the
//! train's braking point.

use std::collections::{BTreeMap, HashMap};

use super::occupying::{BLOCK_HOLD, Occupier};
use super::{Event, Hold, HoldKind, Schedule, Traffic};
use crate::model::{Direction, LinkId, RouteStep, Rules, SAME_POINT, Span, TrainId, Window};

/// The part of a block that lies on one link.
pub(super) struct BlockSection {
    /// The number of the post at which it begins.
    pub post: usize,
    /// The metres along the route.
    pub span: Span,
}

/// The most aspects that a signal can have.
const MOST_ASPECTS: usize = 8;

/// A signal on a train's route.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RouteSignal {
    pub along: f64,
    /// The count of its aspects, if that is not the one in the rules.
    aspects: Option<usize>,
    /// Whether it stands at an end of a link.
    pub is_at_node: bool,
}

impl RouteSignal {
    pub fn aspects(self, rules: &Rules) -> usize {
        self.aspects.unwrap_or(rules.blocking.aspects)
    }
}

/// A signal at a node may be listed on both links. It is then one signal, with the aspects that either gives it.
fn without_twins(signals: impl Iterator<Item = RouteSignal>) -> impl Iterator<Item = RouteSignal> {
    let mut signals = signals.peekable();
    std::iter::from_fn(move || {
        let mut signal = signals.next()?;
        while let Some(twin) = signals.next_if(|next| (next.along - signal.along).abs() <= SAME_POINT) {
            signal.aspects = signal.aspects.max(twin.aspects);
        }
        Some(signal)
    })
}

impl Occupier<'_> {
    /// The sections of a step that some part of the train is in at some time.
    pub fn sections(&self, index: usize) -> Vec<BlockSection> {
        let step = &self.itinerary.route.steps[index];
        let reach = self.itinerary.reach_around(index);
        let posts = self.traffic.posts.on(step).iter().enumerate();
        let ends = posts
            .filter(|(_, post)| post.ends_section)
            .map(|(number, post)| (number, step.along.low + post.after_entry));
        let sections = ends
            .clone()
            .zip(ends.skip(1))
            .map(|((post, low), (_, high))| BlockSection {
                post,
                span: Span { low, high },
            });
        sections
            .filter(|section| section.span.high > reach.low + SAME_POINT && section.span.low < reach.high - SAME_POINT)
            .collect()
    }

    /// The signals of a step, in the order of travel.
    fn signals_on(&self, step: &RouteStep) -> impl DoubleEndedIterator<Item = RouteSignal> {
        let posts = self.traffic.posts.on(step).iter().filter(|post| post.ends_block);
        posts.map(|post| RouteSignal {
            along: step.along.low + post.after_entry,
            aspects: post.aspects,
            is_at_node: post.after_entry.min(step.along.length() - post.after_entry) <= SAME_POINT,
        })
    }

    /// The signals at or behind a place on a step, the nearest first. Where the train's run in this direction begins
    /// counts as the last of them.
    fn signals_behind(&self, index: usize, along: f64) -> impl Iterator<Item = RouteSignal> {
        let route = &self.itinerary.route;
        let steps = &route.steps[route.turn_before(index).map_or(0, |turn| turn.step + 1)..=index];
        let signals = steps.iter().rev().flat_map(|step| self.signals_on(step).rev());
        let beginning = RouteSignal {
            along: steps[0].along.low,
            aspects: None,
            is_at_node: true,
        };
        without_twins(
            signals
                .filter(move |signal| signal.along <= along + SAME_POINT)
                .chain([beginning]),
        )
    }

    /// Where the train last stood, or may have stood, before it comes to a point.
    fn last_stop_before(&self, point: usize) -> f64 {
        let itinerary = self.itinerary;
        let mut stop = itinerary.legs[itinerary.points[point].leg].first();
        if self.traffic.setting.may_stop_anywhere {
            let passed = &itinerary.visits[..itinerary.visits.partition_point(|visit| visit.departure <= point)];
            let station = passed
                .iter()
                .rfind(|visit| itinerary.has_station_track(self.traffic.network(), visit));
            stop = station.map_or(stop, |visit| visit.departure.max(stop));
        }
        itinerary.points[stop].along
    }

    /// The place at which the approach to a block begins, given the block's signal and its step.
    fn approach_to(&self, step: usize, entry: RouteSignal) -> f64 {
        let last_stop = self.last_stop_before(self.itinerary.points_at(entry.along).leave);
        if self.rules.blocking.moving.is_some() {
            return self.braking_point(step, entry.along, last_stop);
        }
        let behind = self
            .signals_behind(step, entry.along)
            .take(MOST_ASPECTS - 1)
            .enumerate();
        let since_stop = behind.take_while(|(_, signal)| signal.along >= last_stop - 2.0 * SAME_POINT);
        let warning = since_stop.filter(|(blocks_back, signal)| blocks_back + 2 <= signal.aspects(self.rules));
        warning.last().map_or(entry.along, |(_, signal)| signal.along)
    }

    /// The last timing point from which the train can still stop short of a place, if it has run flat out since a stop.
    ///
    /// The rates are the train's own on level track: its acceleration from rest, and its braking at top speed.
    fn braking_point(&self, step: usize, target: f64, last_stop: f64) -> f64 {
        let scenario = self.traffic.scenario;
        let train = scenario.train(self.train);
        let vehicle = scenario.vehicle_of(train);
        let acceleration = (vehicle.traction.at(0.0) / vehicle.inertia()).min(vehicle.max_acceleration);
        let regeneration = vehicle
            .regeneration
            .iter()
            .map(|brake| brake.effort.at(vehicle.max_speed));
        let braking_force = vehicle.friction_brake.at(vehicle.max_speed) + regeneration.sum::<f64>();
        let deceleration = (braking_force / vehicle.inertia()).min(vehicle.max_deceleration);

        let at_top_speed = target - vehicle.max_speed.powi(2) / (2.0 * deceleration);
        let while_accelerating = (deceleration * target + acceleration * last_stop) / (deceleration + acceleration);
        let has_stood = !train.running.is_moving() || last_stop > self.itinerary.points[0].along;
        let along = at_top_speed.max(if has_stood { while_accelerating } else { last_stop });
        let points = &self.itinerary.points;
        let before = points
            .partition_point(|point| point.along <= along + SAME_POINT)
            .saturating_sub(1);
        points[before].along.max(self.itinerary.front_around(step).low)
    }

    /// The blocking time of a span of a step: from the reservation of the block in which it begins, until it is released.
    pub fn reservation(&self, step: usize, span: Span) -> Hold {
        let blocking = self.rules.blocking;
        let leave = self.itinerary.points_at(span.high + self.itinerary.train_length).leave;
        let hold = Hold {
            release: blocking.release,
            ..Hold::new(BLOCK_HOLD, HoldKind::Block, Event::OUTSET, leave)
        };
        // The block of a train under way was set up before the plan begins.
        let entry = self.signals_behind(step, span.low).next();
        let Some(entry) = entry.filter(|signal| !self.begins_beyond(signal.along)) else {
            return hold;
        };
        if self.traffic.setting.obeys_signals {
            let enter = self.itinerary.points_at(entry.along).leave;
            return Hold {
                enter,
                lead: blocking.setup,
                ..hold
            };
        }
        let enter = self.itinerary.points_at(self.approach_to(step, entry)).leave;
        Hold {
            enter,
            lead: blocking.setup + blocking.sight,
            ..hold
        }
    }
}

/// The next train to reserve the same track.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Successor {
    pub train: TrainId,
    /// The seconds until it does. They are negative for an overlap.
    pub buffer: f64,
}

/// One train's reservation of a section.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BlockingTime {
    pub train: TrainId,
    pub link: LinkId,
    pub direction: Direction,
    /// The step of the train's route, and the metres along that.
    pub step: usize,
    pub along: Span,
    /// Whether the section reaches the end of its link.
    is_last: bool,
    pub during: Window,
    pub next: Option<Successor>,
}

/// What the reservations that exclude each other have in common.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Reserved {
    /// All of a link: a station track, or a link of the open line that is used both ways.
    Link(LinkId),
    Block {
        link: LinkId,
        direction: Direction,
        post: usize,
    },
}

impl Traffic<'_> {
    /// The signals that a train's front comes to, in the order of travel.
    pub fn signals(&self, train: TrainId) -> Vec<RouteSignal> {
        let occupier = &Occupier::new(self, train);
        let itinerary = occupier.itinerary;
        let on_step = |index: usize| {
            let signals = occupier.signals_on(&itinerary.route.steps[index]);
            signals.filter(move |signal| itinerary.covers(index, signal.along))
        };
        without_twins(itinerary.steps.clone().flat_map(on_step)).collect()
    }

    /// Every reservation, by train and time. There are none without signals, unless blocking times are a rule.
    pub fn blocking_times(&self, schedule: &Schedule) -> Vec<BlockingTime> {
        let network = self.network();
        if !self.scenario.has_blocks() {
            return Vec::new();
        }
        let mut all = Vec::new();
        // On single track, the opposing train that follows each train on each link.
        let mut opposing: HashMap<(LinkId, TrainId), Successor> = HashMap::new();
        for (reserved, mut times) in self.reservations(schedule) {
            self.find_successors(&mut times);
            match reserved {
                Reserved::Link(link) if network.link(link).holds_one_train => all.extend(times),
                Reserved::Link(link) => {
                    for (time, following) in times.iter().zip(times.iter().cycle().skip(1)) {
                        if let Some(next) = time.next.filter(|_| following.direction != time.direction) {
                            opposing.insert((link, time.train), next);
                        }
                    }
                }
                Reserved::Block { link, .. } => {
                    for time in times.iter_mut().filter(|time| time.is_last) {
                        time.next = opposing.get(&(link, time.train)).copied().or(time.next);
                    }
                    all.extend(times);
                }
            }
        }
        all.sort_by(|a, b| a.train.cmp(&b.train).then(a.during.high.total_cmp(&b.during.high)));
        all
    }

    fn reservations(&self, schedule: &Schedule) -> BTreeMap<Reserved, Vec<BlockingTime>> {
        let mut reservations: BTreeMap<Reserved, Vec<BlockingTime>> = BTreeMap::new();
        for train in self.scenario.train_ids() {
            let occupier = Occupier::new(self, train);
            for index in occupier.itinerary.steps.clone() {
                let step = &occupier.itinerary.route.steps[index];
                let link = schedule[train].links[index];
                let direction = step.direction;
                let mut reserve = |reserved: Reserved, span: Span| {
                    let hold = occupier.reservation(index, span);
                    let time = |point: usize| schedule.time(Event { train, point });
                    reservations.entry(reserved).or_default().push(BlockingTime {
                        train,
                        link,
                        direction,
                        step: index,
                        along: span,
                        is_last: step.along.high - span.high <= SAME_POINT,
                        during: Window::new(time(hold.enter) - hold.lead, time(hold.leave) + hold.release),
                        next: None,
                    });
                };
                let holds_one_train = self.network().link(link).holds_one_train;
                if holds_one_train || self.network().link(link).direction.is_none() {
                    reserve(Reserved::Link(link), step.along);
                }
                if !holds_one_train {
                    for block in occupier.sections(index) {
                        reserve(
                            Reserved::Block {
                                link,
                                direction,
                                post: block.post,
                            },
                            block.span,
                        );
                    }
                }
            }
        }
        reservations
    }

    /// Sorts reservations that exclude each other by time, and sets their `next`.
    fn find_successors(&self, times: &mut [BlockingTime]) {
        let period = self.scenario.rules.period;
        let start = |time: &BlockingTime| period.map_or(time.during.low, |period| time.during.low.rem_euclid(period));
        times.sort_by(|a, b| start(a).total_cmp(&start(b)));
        for index in 0..times.len() {
            let end = start(&times[index]) + times[index].during.width();
            let successor = |next: &BlockingTime, shift: f64| Successor {
                train: next.train,
                buffer: start(next) + shift - end,
            };
            // A train that reverses on a link holds it twice, and is not in its own way.
            times[index].next = match times[index + 1..].iter().find(|next| next.train != times[index].train) {
                Some(next) => Some(successor(next, 0.0)),
                None => period.map(|period| successor(&times[0], period)),
            };
        }
    }
}
