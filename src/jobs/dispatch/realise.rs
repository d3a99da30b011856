//! Turns the orders and tracks of a schedule into runs that can be driven, as early as they can be.
//!
//! Trains run flat out. One that would reach a point too soon loses the time as far back as that hinders no other: at
//! its last stop if it can, and else by running slower and picking up speed again. If it would have to crawl, and a
//! station is at hand, it stops there; and where none is, it stands on the open line. Whatever that costs is passed on
//! to the trains behind it.

use super::model::{Model, seconds};
use super::pursuit::{Place, Pursuit, pursuits};
use super::ties::{Cause, Tie, Ties};
use crate::model::{KMH, Scenario, Separation, StationId, TrainId};
use crate::solvers::shop::{Before, Schedule};
use crate::trajectory::Slowed;

/// A train stops in a station sooner than run slower than this, in m/s.
const CRAWL: f64 = 20.0 * KMH;
/// On the open line it stops sooner than run slower than this.
const WALK: f64 = 10.0 * KMH;
/// About the seconds that an extra stop costs.
const STOP_LOSS: f64 = 20.0;
/// Rounds in which stops are added.
const ROUNDS: usize = 6;
/// After a train has been held this often for one point, its slowing is what holds up the train that it waits for.
const REPEATS: u8 = 3;
/// The most times that a train is held behind another before one point, in one sweep.
const HOLDS: usize = 12;
const SWEEPS: usize = 200;
/// A time that is short by no more than this many seconds is kept.
const KEPT: f64 = 1e-3;

/// A valid plan, driven without regard to energy.
#[derive(Clone, Debug)]
pub(super) struct Rough {
    /// With each train's extra stops and restrictions.
    pub scenario: Scenario,
    /// By train and visit.
    pub tracks: Vec<Vec<usize>>,
    pub orders: Vec<Before>,
    /// The trains and stretches on the wrong line.
    pub diverted: Vec<(TrainId, usize)>,
    /// By step of its exact model.
    pub times: Vec<f64>,
    /// By train.
    pub legs: Vec<Vec<Slowed>>,
    /// Each arrival that has a cost, as its step in the relaxed model and its time.
    pub arrivals: Vec<(usize, f64)>,
}

/// Why a schedule cannot be driven.
#[derive(Clone, Copy, Debug)]
pub(super) enum Failure {
    /// The first claim of an order ends so many seconds too late for a second that cannot wait.
    Late(Before, f64),
    /// The second train of an order cannot stay behind the first.
    TooClose(Before),
    Other,
}

type Stop = (TrainId, StationId);

pub(super) fn realise(relaxed: &Model<'_>, schedule: &Schedule) -> Result<Rough, Failure> {
    let (mut scenario, mut tracks, orders) = (
        relaxed.traffic.scenario.clone(),
        relaxed.preferred.clone(),
        &schedule.orders,
    );
    let track = |claim: usize| schedule.tracks[claim].unwrap_or(0);
    relaxed
        .platforms
        .iter()
        .for_each(|&(claim, train, visit)| tracks[train.0][visit] = track(claim));
    for &(_, train, restriction) in relaxed.works.restricted.iter().filter(|own| track(own.0) == 1) {
        scenario.trains[train.0].running.restrictions.push(restriction);
    }
    let diverted = relaxed
        .works
        .diversions
        .iter()
        .filter(|own| track(own.0) != scenario.train(own.1).direction as usize);
    let diverted = diverted.map(|own| (own.1, own.2)).collect();
    let (mut is_cautious, mut round) = (false, 0);
    let (times, legs, arrivals) = loop {
        let model = Model::new(relaxed.job, &scenario, Some(&tracks)).map_err(|_| Failure::Other)?;
        let mut stops = signal_stops(relaxed, &model, schedule, is_cautious);
        if stops.is_empty() {
            let Some(ties) = Ties::new(&model, orders) else {
                (!std::mem::replace(&mut is_cautious, true))
                    .then_some(())
                    .ok_or(Failure::Other)?;
                continue;
            };
            let mut driving = Driving::new(&model, &ties, orders);
            let outcome = driving.settle();
            if driving.stops.is_empty() || round >= ROUNDS {
                outcome?;
                let [own, other] = [&model, relaxed]
                    .map(|model| (0..model.shop.steps.len()).filter(|&step| !model.shop.steps[step].costs.is_empty()));
                let arrivals = own.zip(other).map(|(own, other)| (other, driving.times[own])).collect();
                break (driving.times, driving.legs, arrivals);
            }
            (stops, round) = (driving.stops, round + 1);
        }
        stops.sort_unstable();
        stops.dedup();
        stops
            .into_iter()
            .for_each(|(train, station)| scenario.trains[train.0].running.extra_stops.push(station));
    };
    Ok(Rough {
        scenario,
        tracks,
        orders: orders.clone(),
        diverted,
        times,
        legs,
        arrivals,
    })
}

/// The station with tracks that a train last passes, from one of its points to another.
fn passed(model: &Model<'_>, train: TrainId, points: std::ops::RangeInclusive<usize>) -> Option<Stop> {
    let itinerary = model.traffic.itinerary(train);
    let before = itinerary.visits.partition_point(|visit| visit.arrival <= *points.end());
    let mut visits = (0..before)
        .rev()
        .take_while(|&visit| itinerary.visits[visit].arrival >= *points.start());
    let station = |visit: usize| itinerary.visits[visit].station;
    visits
        .find(|&visit| !itinerary.stops_at(visit) && !model.traffic.scenario.corridor.station(station(visit)).is_halt())
        .map(|visit| (train, station(visit)))
}

/// Under blocking times, a train that passes a station needs the block beyond before it may come in. These are the
/// stops that spare it that, where waiting outside would hold up others or, if `is_cautious`, wherever it would wait.
fn signal_stops(relaxed: &Model<'_>, exact: &Model<'_>, schedule: &Schedule, is_cautious: bool) -> Vec<Stop> {
    let (mut stops, mut latest) = (Vec::new(), None);
    for order in schedule
        .orders
        .iter()
        .filter(|_| relaxed.traffic.scenario.rules.separation != Separation::Headways)
    {
        let train = TrainId(exact.shop.train_of(order.second));
        let point = |model: &Model<'_>| model.shop.claims[order.second].enter.checked_sub(model.step(train, 0));
        let Some((own, open)) = point(exact).zip(point(relaxed)).filter(|_| train.0 < exact.legs.len()) else {
            continue;
        };
        let [here, there] =
            [(exact, own), (relaxed, open)].map(|(model, point)| model.traffic.itinerary(train).points[point].position);
        if here == there {
            continue;
        }
        let step = relaxed.step(train, relaxed.traffic.itinerary(train).points_at(here).1);
        let times: &Vec<f64> =
            latest.get_or_insert_with(|| match Ties::new(relaxed, &schedule.orders).filter(|_| !is_cautious) {
                Some(ties) => ties.backwards(relaxed, &ties.earliest),
                None => schedule.times.iter().map(|&time| seconds(time)).collect(),
            });
        if !relaxed.shop.lags(*order, |lag| {
            seconds(schedule.times[lag.from] + lag.least) < times[step] + if is_cautious { 0.0 } else { STOP_LOSS }
        }) {
            stops.extend(passed(
                exact,
                train,
                own..=exact.traffic.itinerary(train).points_at(there).0,
            ));
        }
    }
    stops
}

struct Driving<'a> {
    model: &'a Model<'a>,
    ties: &'a Ties,
    pursuits: Vec<Pursuit>,
    /// By step: as driven so far, as they would be if waiting cost nothing, and the latest that hinder no arrival.
    times: Vec<f64>,
    earliest: Vec<f64>,
    latest: Vec<f64>,
    legs: Vec<Vec<Slowed>>,
    /// By step, how often a train has been held for it.
    repeats: Vec<u8>,
    stops: Vec<Stop>,
}

impl<'a> Driving<'a> {
    fn new(model: &'a Model<'a>, ties: &'a Ties, orders: &[Before]) -> Self {
        let legs = model
            .legs
            .iter()
            .map(|own| own.iter().map(Slowed::flat_out).collect())
            .collect();
        let (times, repeats) = (ties.earliest.clone(), vec![0; ties.earliest.len()]);
        let mut this = Self {
            model,
            ties,
            pursuits: pursuits(model, orders),
            times,
            earliest: Vec::new(),
            latest: Vec::new(),
            legs,
            repeats,
            stops: Vec::new(),
        };
        for train in model.traffic.scenario.train_ids() {
            (0..this.legs[train.0].len()).for_each(|leg| this.shift(train, leg, 0.0));
        }
        this
    }

    fn first_step(&self, train: TrainId, leg: usize) -> usize {
        self.model
            .step(train, self.model.traffic.itinerary(train).legs[leg].first())
    }

    /// Has a leg depart so much later, and notes its times.
    fn shift(&mut self, train: TrainId, leg: usize, by: f64) {
        let first = self.first_step(train, leg);
        let departure = self.times[first] + by;
        self.times[first..]
            .iter_mut()
            .zip(&self.legs[train.0][leg].times)
            .for_each(|(time, after)| *time = departure + after);
    }

    /// Holds trains until every tie is kept.
    fn settle(&mut self) -> Result<(), Failure> {
        for _ in 0..SWEEPS {
            self.earliest = self
                .ties
                .forwards(
                    self.times
                        .iter()
                        .zip(&self.ties.earliest)
                        .map(|own| own.0.max(*own.1))
                        .collect(),
                )
                .ok_or(Failure::Other)?;
            self.latest = self.ties.backwards(self.model, &self.earliest);
            let mut is_settled = true;
            for &step in &self.ties.sequence {
                is_settled &= !self.keep_behind(step)?;
                let after = |tie: &Tie| self.times[tie.from] + tie.seconds;
                let tie = self.ties.into[step]
                    .iter()
                    .filter(|tie| tie.cause != Cause::Running)
                    .max_by(|a, b| after(a).total_cmp(&after(b)));
                let own = &self.model.shop.steps[step];
                let time = tie.map_or(0.0, after).max(seconds(own.earliest));
                let failure = |by: f64| match tie.map(|tie| tie.cause) {
                    Some(Cause::Order(order)) => Failure::Late(order, by),
                    _ => Failure::Other,
                };
                let (late, short) = (time - seconds(own.latest), time - self.times[step]);
                if late > 2.0 * KEPT {
                    return Err(failure(late));
                } else if short > KEPT {
                    is_settled = false;
                    self.hold(step, time).ok_or_else(|| failure(short))?;
                }
            }
            if is_settled {
                return Ok(());
            }
        }
        Err(Failure::Other)
    }

    /// Holds a train that would run into the one ahead on its way to a step. Says whether it had to.
    fn keep_behind(&mut self, step: usize) -> Result<bool, Failure> {
        let (mut index, mut holds) = (self.pursuits.partition_point(|own| own.follower.step < step), 0);
        while let Some(own) = self
            .pursuits
            .get(index)
            .copied()
            .filter(|own| own.follower.step == step && holds < HOLDS)
        {
            let [leader, follower] = [own.leader, own.follower]
                .map(|place| (self.times[place.first()], self.legs[place.train.0][place.leg].run()));
            match own
                .overlap(self.model, leader, follower, 10.0 * KEPT)
                .filter(|_| !std::ptr::eq(leader.1, follower.1))
            {
                Some((at, time)) => {
                    self.hold_at(own.follower, at, time + 1.0)
                        .ok_or(Failure::TooClose(own.order))?;
                    holds += 1;
                }
                None => index += 1,
            }
        }
        Ok(holds > 0)
    }

    /// Makes a step happen at `time`.
    fn hold(&mut self, step: usize, time: f64) -> Option<()> {
        let Some(place) = Place::new(self.model, step) else {
            self.times[step] = time;
            return Some(());
        };
        self.repeats[step] = self.repeats[step].saturating_add(1);
        self.hold_at(
            place,
            self.legs[place.train.0][place.leg].leg.course.mark_distance(place.mark),
            time,
        )
    }

    /// Makes a train reach a distance along its leg at `time`. That is at a place, or on the way to it.
    fn hold_at(&mut self, place: Place, end: f64, time: f64) -> Option<()> {
        let (Place { train, leg, step, .. }, first) = (place, place.first());
        let run = self.legs[train.0][leg].clone();
        let (course, after) = (&run.leg.course, run.run().at(&run.leg.course, end).time);
        let marks = (0..place.mark)
            .take_while(|&mark| course.mark_distance(mark) < end)
            .count();
        // If the train is later than was thought, so may those be that wait for it.
        let gained = (time + run.times[place.mark] - after - self.earliest[step]).max(0.0);
        let slack = |this: &Self, mark: usize| match this.repeats[step] <= REPEATS {
            true => (this.latest[first + mark] + gained - this.times[first + mark]).max(0.0),
            false => 0.0,
        };
        let (may_wait, short) = (course.start_energy() == 0.0, time - self.times[first] - after);
        let shift = (0..marks).map(|mark| slack(self, mark) + KEPT).fold(short, f64::min);
        if may_wait && (shift == short || shift > 1.0) {
            self.shift(train, leg, shift);
        }
        let given = time - self.times[first];
        if given - after <= KEPT {
            return Some(());
        }
        let from = (0..marks)
            .rev()
            .find(|&mark| slack(self, mark) + KEPT < given - after)
            .unwrap_or(0);
        // Where it cannot lose the time from there on, it must begin to brake sooner.
        let starts = (0..).map(|number: i32| course.mark_distance(from) - 50.0 * (2_f64.powi(number) - 1.0));
        let slowing = |from: f64| {
            let zone = run.zone_for(from, end, given)?;
            Some(if zone.speed < WALK {
                run.halt_for(from, end, given).unwrap_or(zone)
            } else {
                zone
            })
        };
        let zone = starts.take_while(|&own| own > 0.0).chain([0.0]).find_map(slowing);
        if zone.is_none_or(|zone| zone.speed < CRAWL) {
            let point = first - self.model.step(train, 0);
            let last = if course.mark_distance(place.mark) == end {
                place.mark
            } else {
                marks.saturating_sub(1)
            };
            self.stops
                .extend(passed(self.model, train, point + from + 1..=point + last));
        }
        match zone {
            Some(zone) => self.legs[train.0][leg].add(zone).then(|| self.shift(train, leg, 0.0)),
            None => may_wait.then(|| self.shift(train, leg, given - after)),
        }
    }
}
