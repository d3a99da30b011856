//! Turns the orders and tracks of the shop into runs that can be driven, as early as they can be.
//!
//! Where [holding](super::holding) the trains shows that one would have to crawl through a station, it is given a stop
//! there, and all is driven again.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::holding::Holding;
use super::precedences::Precedences;
use super::shop_model::{OBEYING, ShopModel, seconds};
use crate::error::Error;
use crate::model::{ExtraStop, LinkId, Scenario, TrainId};
use crate::solvers::shop::{self, Before};
use crate::traffic::Resource;
use crate::trajectory::{Drive, Slowed, Trouble};

/// About the seconds that an extra stop costs.
const STOP_LOSS: f64 = 20.0;
/// Rounds in which stops are added.
const ROUNDS: usize = 6;

/// A valid plan, driven without regard to energy.
#[derive(Clone, Debug)]
pub(super) struct Rough {
    /// With each train's extra stops, and the restrictions that it obeys.
    pub scenario: Scenario,
    /// By train and step of its route.
    pub links: Vec<Vec<LinkId>>,
    pub orders: Vec<Before>,
    /// By step of the plan's exact model.
    pub times: Vec<f64>,
    /// By train.
    pub legs: Vec<Vec<Slowed>>,
    /// The arrivals that have a cost, in ascending order of their steps.
    pub arrivals: Vec<CostlyArrival>,
}

impl Rough {
    /// One leg, replayed. `model` is the plan's exact one.
    pub fn drive(&self, model: &ShopModel<'_>, train: TrainId, leg: usize) -> Result<Arc<Drive>, Error> {
        let slowed = &self.legs[train.0][leg];
        if slowed.is_flat_out() {
            return model.problem.fleet.drive(&model.problem.leg(train, leg).key, 0.0, &[]);
        }
        slowed
            .drive()
            .map(Arc::new)
            .map_err(|Trouble(cause)| Error::NoResult(cause))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct CostlyArrival {
    /// The step in the relaxed model.
    pub step: usize,
    pub time: f64,
}

/// Why a schedule cannot be driven.
#[derive(Clone, Copy, Debug)]
pub(super) enum Failure {
    /// The first claim of an order ends so many seconds too late for a second one that cannot wait.
    Late {
        order: Before,
        seconds: f64,
    },
    /// The second train of an order cannot stay behind the first.
    TooClose(Before),
    Other,
}

/// A stop that the timetable does not have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct AddedStop {
    train: TrainId,
    at: ExtraStop,
}

pub(super) fn realise(relaxed: &ShopModel<'_>, schedule: &shop::Schedule) -> Result<Rough, Failure> {
    let traffic = relaxed.traffic();
    let mut scenario = traffic.scenario.clone();
    let mut links = relaxed.preferred.clone();
    for claimed in relaxed.train_claims() {
        let track = schedule.tracks[claimed.claim].unwrap_or(0);
        let train = claimed.occupation.train;
        match claimed.resource {
            Resource::Line(bundle) | Resource::Station(bundle) => {
                links[train.0][claimed.occupation.step] = traffic.network().bundle(bundle).links[track];
            }
            Resource::Restriction(index) if 1 << track == OBEYING => {
                scenario.trains[train.0].running.restrictions.push(index)
            }
            _ => {}
        }
    }

    let orders = &schedule.orders;
    let mut is_cautious = false;
    let mut round = 0;
    loop {
        let exact = relaxed
            .dispatcher
            .exact_model(&scenario, &links)
            .map_err(|_| Failure::Other)?;
        let mut stops = signal_stops(relaxed, &exact, schedule, is_cautious);
        if stops.is_empty() {
            let precedences = match Precedences::new(&exact, orders) {
                Some(precedences) => precedences,
                None if is_cautious => return Err(Failure::Other),
                None => {
                    is_cautious = true;
                    continue;
                }
            };
            let mut holding = Holding::new(&exact, &precedences, orders);
            let outcome = holding.settle();
            let Holding {
                times,
                legs,
                wanted_stops,
                ..
            } = holding;
            if wanted_stops.is_empty() || round >= ROUNDS {
                outcome?;
                let arrivals = costly_arrivals(relaxed, &exact, &times);
                return Ok(Rough {
                    scenario,
                    links,
                    orders: orders.clone(),
                    times,
                    legs,
                    arrivals,
                });
            }
            stops = wanted_stops;
            round += 1;
        }
        stops.sort_unstable();
        stops.dedup();
        for stop in stops {
            scenario.trains[stop.train.0].running.extra_stops.push(stop.at);
        }
    }
}

/// `times` are by step of the exact model.
fn costly_arrivals(relaxed: &ShopModel<'_>, exact: &ShopModel<'_>, times: &[f64]) -> Vec<CostlyArrival> {
    let [in_relaxed, in_exact] = [relaxed, exact].map(|model| {
        let steps = &model.shop.steps;
        (0..steps.len()).filter(|&step| !steps[step].costs.is_empty())
    });
    in_relaxed
        .zip(in_exact)
        .map(|(step, exact_step)| CostlyArrival {
            step,
            time: times[exact_step],
        })
        .collect()
}

/// A stop at the last station with tracks that a train passes within a range of its points.
pub(super) fn stop_within(model: &ShopModel<'_>, train: TrainId, points: RangeInclusive<usize>) -> Option<AddedStop> {
    let itinerary = model.traffic().itinerary(train);
    let is_possible = |visit: usize| {
        let has_track = itinerary.has_station_track(model.traffic().network(), &itinerary.visits[visit]);
        points.contains(&itinerary.visits[visit].arrival) && !itinerary.stops_at(visit) && has_track
    };
    let visit = (0..itinerary.visits.len()).rfind(|&visit| is_possible(visit))?;
    Some(AddedStop {
        train,
        at: itinerary.visits[visit].as_extra_stop(),
    })
}

/// Under blocking times, a train that passes a station needs the block beyond before it may come in. These are the
/// stops that spare it that, where waiting outside would hold up others or, if `is_cautious`, wherever it would wait.
fn signal_stops(
    relaxed: &ShopModel<'_>,
    exact: &ShopModel<'_>,
    schedule: &shop::Schedule,
    is_cautious: bool,
) -> Vec<AddedStop> {
    if !relaxed.traffic().has_blocking_rule() {
        return Vec::new();
    }
    // By step of the relaxed model, until when a train can wait there without a stop.
    let waiting_limits = std::cell::LazyCell::new(|| match Precedences::new(relaxed, &schedule.orders) {
        Some(precedences) if !is_cautious => {
            let latest = precedences.backwards(relaxed, &precedences.earliest);
            latest.into_iter().map(|time| time + STOP_LOSS).collect::<Vec<f64>>()
        }
        _ => schedule.times.iter().map(|&time| seconds(time)).collect(),
    });
    let mut stops = Vec::new();
    for &order in &schedule.orders {
        let reserving = |model: &ShopModel<'_>| model.event(model.shop.claims[order.second].enter);
        let Some(passing) = reserving(exact) else { continue };
        let Some(stopping) = reserving(relaxed) else { continue };
        let train = passing.train;
        let [exact_points, relaxed_points] = [exact, relaxed].map(|model| model.traffic().itinerary(train));
        let if_passing = exact_points.points[passing.point].along;
        let if_stopping = relaxed_points.points[stopping.point].along;
        if if_passing == if_stopping {
            continue;
        }
        let limit = waiting_limits[relaxed.step_at(train, relaxed_points.points_at(if_passing).leave)];
        let lags = relaxed.shop.lags_of(order);
        if lags
            .iter()
            .any(|lag| seconds(schedule.times[lag.from] + lag.least) >= limit)
        {
            stops.extend(stop_within(
                exact,
                train,
                passing.point..=exact_points.points_at(if_stopping).reach,
            ));
        }
    }
    stops
}
