//! Blocking times (Luan 2019, section 5.2; aspects after Naldini 2022).
//!
//! A block is reserved for a train from set-up and sight before it passes the signal at which its approach begins,
//! which with n aspects is n − 2 blocks earlier. A block in which the train has stopped is no part of an approach. The
//! block is free again a release time after the tail has cleared it. A station track is one block, and opposing trains
//! lock a whole link.

use std::collections::{BTreeMap, HashMap};

use super::occupying::{BLOCK_HOLD, Occupier};
use super::{Event, Hold, HoldKind, Schedule, Traffic};
use crate::model::{Direction, LinkId, SAME_POINT, Span, TrainId, Window};

/// A block on a train's route.
pub(super) struct Block {
    /// The number of the post at which it begins.
    pub post: usize,
    /// The metres along the route.
    pub span: Span,
}

impl Occupier<'_> {
    /// The places along the route at which blocks end, within one step and in the order of travel.
    fn block_ends(&self, step: usize) -> impl DoubleEndedIterator<Item = (usize, f64)> {
        let step = &self.itinerary.route.steps[step];
        let posts = self.traffic.posts.on(step).iter().enumerate();
        posts
            .filter(|(_, post)| post.ends_block)
            .map(|(number, post)| (number, step.along.low + post.after_entry))
    }

    /// The blocks of a step that some part of the train is in at some time.
    pub fn blocks(&self, step: usize) -> Vec<Block> {
        let reach = self.itinerary.reach;
        let is_station = self.itinerary.route.steps[step].link.is_none();
        let ends = self.block_ends(step).zip(self.block_ends(step).skip(1));
        let blocks = ends.map(|((post, low), (_, high))| Block {
            post,
            span: Span { low, high },
        });
        let is_used =
            |block: &Block| block.span.high > reach.low + SAME_POINT && block.span.low < reach.high - SAME_POINT;
        blocks.filter(|block| is_station || is_used(block)).collect()
    }

    /// Where the train last stood, or may have stood, before it comes to a point.
    fn last_stop_before(&self, point: usize) -> f64 {
        let itinerary = self.itinerary;
        let mut stop = itinerary.legs[itinerary.points[point].leg].first();
        if self.traffic.setting.may_stop_anywhere {
            let passed = &itinerary.visits[..itinerary.visits.partition_point(|visit| visit.departure <= point)];
            let station = passed
                .iter()
                .rfind(|visit| !self.traffic.network().station(visit.station).is_halt());
            stop = station.map_or(stop, |visit| visit.departure.max(stop));
        }
        itinerary.points[stop].along
    }

    /// The signal at which the approach to a block of a step begins.
    fn approach_to(&self, step: usize, block_entry: f64) -> f64 {
        let last_stop = self.last_stop_before(self.itinerary.points_at(block_entry).leave);
        let mut signal = block_entry;
        let mut blocks_left = self.rules.blocking.aspects - 2;
        let backwards = (0..=step).rev().flat_map(|step| self.block_ends(step).rev());
        for (_, end) in backwards {
            if blocks_left == 0 || end < last_stop - 2.0 * SAME_POINT {
                break;
            } else if end < signal - SAME_POINT {
                signal = end;
                blocks_left -= 1;
            }
        }
        signal
    }

    /// The blocking time of a block of a step, or of several in a row.
    pub fn reservation(&self, step: usize, span: Span) -> Hold {
        let blocking = self.rules.blocking;
        let leave = self.itinerary.points_at(span.high + self.itinerary.train_length).leave;
        let hold = Hold {
            release: blocking.release,
            ..Hold::new(BLOCK_HOLD, HoldKind::Block, Event::OUTSET, leave)
        };
        if self.begins_beyond(span.low) {
            // The block was set up before the plan begins.
            return hold;
        }
        let enter = self.itinerary.points_at(self.approach_to(step, span.low)).leave;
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

/// One train's reservation of a block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BlockingTime {
    pub train: TrainId,
    pub link: LinkId,
    pub direction: Direction,
    pub chainage: Span,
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
    /// Every reservation, by train and time. There are none without signals, unless blocking times are a rule.
    pub fn blocking_times(&self, schedule: &Schedule) -> Vec<BlockingTime> {
        let network = self.network();
        if !self.has_blocking_rule() && !network.has_signals() {
            return Vec::new();
        }
        let mut all = Vec::new();
        // On single track, the opposing train that follows each train on each link.
        let mut opposing: HashMap<(LinkId, TrainId), Successor> = HashMap::new();
        for (reserved, mut times) in self.reservations(schedule) {
            self.find_successors(&mut times);
            match reserved {
                Reserved::Link(link) if network.platform(link).is_some() => all.extend(times),
                Reserved::Link(link) => {
                    for (time, following) in times.iter().zip(times.iter().cycle().skip(1)) {
                        if let Some(next) = time.next.filter(|_| following.direction != time.direction) {
                            opposing.insert((link, time.train), next);
                        }
                    }
                }
                Reserved::Block { link, direction, .. } => {
                    let link_end = network.bundle(network.link(link).bundle).chainage.exit(direction);
                    for time in &mut times {
                        if (time.chainage.exit(direction) - link_end).abs() <= SAME_POINT {
                            time.next = opposing.get(&(link, time.train)).copied().or(time.next);
                        }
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
                        chainage: Span::between(step.chainage_at(span.low), step.chainage_at(span.high)),
                        during: Window::new(time(hold.enter) - hold.lead, time(hold.leave) + hold.release),
                        next: None,
                    });
                };
                if self.network().link(link).direction.is_none() {
                    reserve(Reserved::Link(link), step.along);
                }
                if step.link.is_some() {
                    for block in occupier.blocks(index) {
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
            times[index].next = match times.get(index + 1) {
                Some(next) => Some(successor(next, 0.0)),
                None => period.map(|period| successor(&times[0], period)),
            };
        }
    }
}
