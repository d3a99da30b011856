//! Holds trains until every order is kept, with true physics.
//!
//! Trains run flat out. One that would reach a point too soon loses the time as far back as that hinders no other: at
//! its last stop if it can, and else by running slower and picking up speed again. Where it would have to crawl, it
//! stands on the open line, or asks for a stop if a station is at hand. Whatever that costs is passed on to the trains
//! behind it.

use super::precedences::{Precedences, Reason, Wait};

use super::realise::{AddedStop, Failure, stop_within};
use super::shop_model::{OrderedPursuit, ShopModel, seconds};
use crate::model::{KMH, TrainId};
use crate::solvers::shop::Before;
use crate::tolerances::CONSTRUCTED;
use crate::traffic::{BEHIND_TAIL, Event, LegMark, TimedRun};
use crate::trajectory::Slowed;

/// A train stops in a station sooner than run slower than this, in m/s.
const CRAWL: f64 = 20.0 * KMH;
/// On the open line it stops sooner than run slower than this.
const WALK: f64 = 10.0 * KMH;
/// After a train has been held this often for one point, its slowing is what holds up the train that it waits for.
const REPEATS: u8 = 3;
/// The most times that a train is held behind another before one point, in one sweep.
const HOLDS: usize = 12;

const SWEEPS: usize = 200;

pub(super) struct Holding<'a> {
    model: &'a ShopModel<'a>,
    precedences: &'a Precedences,
    pursuits: Vec<OrderedPursuit>,
    /// By step, as driven so far.
    pub times: Vec<f64>,
    /// By step, the times if waiting cost nothing from here on.
    earliest: Vec<f64>,
    /// By step, the latest times that hinder no arrival.
    latest: Vec<f64>,
    /// By train.
    pub legs: Vec<Vec<Slowed>>,
    /// By step, how often a train has been held for it.
    repeats: Vec<u8>,
    pub wanted_stops: Vec<AddedStop>,
}

impl<'a> Holding<'a> {
    pub fn new(model: &'a ShopModel<'a>, precedences: &'a Precedences, orders: &[Before]) -> Self {
        let trains = model.problem.trains.iter();
        let mut holding = Self {
            model,
            precedences,
            pursuits: model.pursuits(orders),
            times: precedences.earliest.clone(),
            earliest: Vec::new(),
            latest: Vec::new(),
            legs: trains
                .map(|train| train.legs.iter().map(|posed| Slowed::flat_out(&posed.leg)).collect())
                .collect(),
            repeats: vec![0; precedences.earliest.len()],
            wanted_stops: Vec::new(),
        };
        for train in model.traffic().scenario.train_ids() {
            for leg in 0..holding.legs[train.0].len() {
                holding.delay_departure(train, leg, 0.0);
            }
        }
        holding
    }

    /// Has a leg depart so much later, and notes its times.
    fn delay_departure(&mut self, train: TrainId, leg: usize, by: f64) {
        let first = self.model.departure_step(train, leg);
        let departure = self.times[first] + by;
        for (time, elapsed) in self.times[first..].iter_mut().zip(&self.legs[train.0][leg].times) {
            *time = departure + elapsed;
        }
    }

    /// Sweeps over all steps until no train has to be held any more.
    pub fn settle(&mut self) -> Result<(), Failure> {
        let precedences = self.precedences;
        for _ in 0..SWEEPS {
            let so_far = self
                .times
                .iter()
                .zip(&precedences.earliest)
                .map(|(&time, &earliest)| time.max(earliest));
            self.earliest = precedences.forwards(so_far.collect()).ok_or(Failure::Other)?;
            self.latest = precedences.backwards(self.model, &self.earliest);
            let mut has_held = false;
            for &step in &precedences.sequence {
                has_held |= self.keep_behind(step)?;
                has_held |= self.keep_waits(step)?;
            }
            if !has_held {
                return Ok(());
            }
        }
        Err(Failure::Other)
    }

    /// Holds a train that would come to a step too soon. Says whether it had to.
    fn keep_waits(&mut self, step: usize) -> Result<bool, Failure> {
        let over_at = |wait: &Wait| self.times[wait.from] + wait.seconds;
        let longest = self
            .precedences
            .holding_up(step)
            .max_by(|a, b| over_at(a).total_cmp(&over_at(b)));
        let window = &self.model.shop.steps[step];
        let time = longest.map_or(0.0, over_at).max(seconds(window.earliest));
        let failure = |seconds: f64| match longest.map(|wait| wait.reason) {
            Some(Reason::Order(order)) => Failure::Late { order, seconds },
            _ => Failure::Other,
        };
        let late = time - seconds(window.latest);
        let short = time - self.times[step];
        if late > 2.0 * CONSTRUCTED {
            return Err(failure(late));
        } else if short <= CONSTRUCTED {
            return Ok(false);
        }
        let Some(event) = self.model.event(step) else {
            self.times[step] = time;
            return Ok(true);
        };
        self.repeats[step] = self.repeats[step].saturating_add(1);
        let LegMark { leg, mark } = self.model.traffic().itinerary(event.train).mark_of(event.point);
        let distance = self.legs[event.train.0][leg].leg.course.mark_distance(mark);
        if self.hold(event, distance, time) {
            Ok(true)
        } else {
            Err(failure(short))
        }
    }

    /// Holds a train that would run into the one ahead on its way to a step. Says whether it had to.
    fn keep_behind(&mut self, step: usize) -> Result<bool, Failure> {
        let Some(event) = self.model.event(step) else {
            return Ok(false);
        };
        let mut index = self
            .pursuits
            .partition_point(|ordered| ordered.pursuit.follower < event);
        let mut holds = 0;
        while let Some(&OrderedPursuit { order, pursuit }) = self
            .pursuits
            .get(index)
            .filter(|ordered| ordered.pursuit.follower == event && holds < HOLDS)
        {
            let run = |train: TrainId, leg: usize| TimedRun {
                departure: self.times[self.model.departure_step(train, leg)],
                run: self.legs[train.0][leg].run(),
            };
            let problem = &self.model.problem;
            let follower = run(event.train, pursuit.follower_leg(problem));
            match pursuit.intrusion(problem, &follower, |leg| run(pursuit.leader, leg)) {
                Some(limit) if self.hold(event, limit.distance, limit.time + BEHIND_TAIL) => holds += 1,
                Some(_) => return Err(Failure::TooClose(order)),
                None => index += 1,
            }
        }
        Ok(holds > 0)
    }

    /// Makes a train reach a distance along its leg at `time`. That distance is at an event, or on the way to it.
    /// Says whether the train can do so.
    fn hold(&mut self, event: Event, distance: f64, time: f64) -> bool {
        let train = event.train;
        let step = self.model.step(event);
        let LegMark { leg, mark } = self.model.traffic().itinerary(train).mark_of(event.point);
        let first = step - mark;
        // A wait further on was for a train that came sooner. It would add to this one, so it is worked out anew.
        if let Some(unheld) = self.legs[train.0][leg].without_waits_beyond(distance, CRAWL) {
            self.legs[train.0][leg] = unheld;
            self.delay_departure(train, leg, 0.0);
        }
        let slowed = self.legs[train.0][leg].clone();
        let course = &slowed.leg.course;
        let elapsed = slowed.run().at(course, distance).time;
        let marks_before = (0..mark)
            .take_while(|&before| course.mark_distance(before) < distance)
            .count();

        // If the train is later than was thought, so may those be that wait for it.
        let gained = (time + slowed.times[mark] - elapsed - self.earliest[step]).max(0.0);
        let slack_at = |holding: &Self, mark: usize| {
            let slack = holding.latest[first + mark] + gained - holding.times[first + mark];
            CONSTRUCTED
                + if holding.repeats[step] <= REPEATS {
                    slack.max(0.0)
                } else {
                    0.0
                }
        };
        let may_wait_at_stop = course.start_energy() == 0.0;
        let short = time - self.times[first] - elapsed;
        let wait_at_stop = (0..marks_before).map(|mark| slack_at(self, mark)).fold(short, f64::min);
        if may_wait_at_stop && (wait_at_stop == short || wait_at_stop > 1.0) {
            self.delay_departure(train, leg, wait_at_stop);
        }
        let wanted = time - self.times[first];
        let to_lose = wanted - elapsed;
        if to_lose <= CONSTRUCTED {
            return true;
        }

        // The time is lost after the last mark at which that would hinder others, or as little before it as will do.
        let from_mark = (0..marks_before)
            .rfind(|&mark| slack_at(self, mark) < to_lose)
            .unwrap_or(0);
        let starts = (0..).map(|doublings| course.mark_distance(from_mark) - 50.0 * (2_f64.powi(doublings) - 1.0));
        let slowing = |from: f64| {
            let zone = slowed.zone_for(from, distance, wanted)?;
            Some(if zone.speed < WALK {
                slowed.halt_for(from, distance, wanted).unwrap_or(zone)
            } else {
                zone
            })
        };
        let zone = starts.take_while(|&from| from > 0.0).chain([0.0]).find_map(slowing);
        if zone.is_none_or(|zone| zone.speed < CRAWL) {
            let first_point = event.point - mark;
            let last_mark = if course.mark_distance(mark) == distance {
                mark
            } else {
                marks_before.saturating_sub(1)
            };
            self.wanted_stops.extend(stop_within(
                self.model,
                train,
                first_point + from_mark + 1..=first_point + last_mark,
            ));
        }
        match zone {
            Some(zone) if self.legs[train.0][leg].add(zone) => self.delay_departure(train, leg, 0.0),
            None if may_wait_at_stop => self.delay_departure(train, leg, to_lose),
            _ => return false,
        }
        true
    }
}
