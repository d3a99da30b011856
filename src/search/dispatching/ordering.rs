//! Chooses orders and tracks on the relaxed shop, and judges them by what they cost when they are driven.

use std::borrow::Cow;

use rayon::prelude::*;

use super::realise::{Failure, Rough, realise};
use super::shop_model::{ShopModel, ms};
use crate::model::TrainId;
use crate::search::{Candidate, Limits, Method, PATIENCE, Proposal, SearchState, solve_shop};
use crate::solvers::shop::{self, Before, Cost, Decision, Fairness, Shop, Solution, Stop};
use crate::traffic::{Meeting, Path, Resource, Schedule};

/// A second past the cap on knock-on delay costs this many times the dearest second of delay.
const OVER_THE_CAP: f64 = 1e3;
/// How often a plan is searched for again with more room, where its runs took longer than the shop thought.
const RETRIES: i32 = 12;
/// The plans near the best that are driven to see what they cost: at one time, and in all.
const BATCH: usize = 4;
const NEIGHBOURS: usize = 40;
/// Two driven plans whose costs are closer than this are as good.
const SAME_COST: f64 = 0.05;

/// Orders and tracks that can be driven.
#[derive(Clone)]
pub(super) struct Ordered {
    pub solution: Solution,
    pub rough: Rough,
    /// As driven, with an estimate for fairness and without energy.
    pub cost: f64,
}

impl Candidate for Ordered {
    fn cost(&self) -> f64 {
        self.cost
    }
}

/// How a search of the shop has ended.
pub(super) struct Found {
    pub best: Option<Ordered>,
    /// What the delay cost cannot get below.
    pub bound: f64,
    /// Why the best plan of the shop cannot be driven.
    pub failure: Option<Failure>,
    pub is_cut_short: bool,
}

pub(super) struct Ordering<'a> {
    pub model: &'a ShopModel<'a>,
    /// The model's shop with all that was asked for, but energy.
    pub shop: Shop,
    /// The timetable's orders on the open line, the earliest first.
    timetabled: Vec<Before>,
}

impl ShopModel<'_> {
    pub fn fairness(&self) -> Fairness {
        self.dispatcher
            .criterion(self.traffic())
            .fairness_terms(|train| self.last_step(train))
    }

    /// The timetable on the preferred tracks. Between its times, a train spreads its time as the fastest run does.
    pub fn timetabled(&self) -> Schedule {
        let traffic = self.traffic();
        let path = |train: TrainId| Path {
            times: traffic.timetabled_times(train, &self.problem.fastest_times(train)),
            links: self.preferred[train.0].clone(),
        };
        let closed: Vec<_> = traffic
            .scenario
            .disruption
            .closures
            .iter()
            .map(|closure| closure.during)
            .collect();
        Schedule {
            now: None,
            ..traffic.schedule(traffic.scenario.train_ids().map(path).collect(), &closed)
        }
    }

    fn timetabled_orders(&self) -> Vec<Before> {
        let traffic = self.traffic();
        let timetable = self.timetabled();
        let mut meetings = traffic.successions(&timetable);
        meetings.retain(|meeting| {
            matches!(
                traffic.resource(meeting),
                Resource::Queue { .. } | Resource::Line(_) | Resource::Block { .. } | Resource::Crossing(_)
            )
        });
        let second_start = |meeting: &Meeting| traffic.occupations(meeting)[1].start(&timetable);
        meetings.sort_by(|a, b| second_start(a).total_cmp(&second_start(b)));
        meetings.iter().map(|meeting| self.order_of(meeting)).collect()
    }

    /// The decisions that put trains on the tracks that the timetable names, where they can use those.
    fn named_tracks(&self) -> Vec<Decision> {
        let mut decisions = Vec::new();
        for claimed in self
            .train_claims()
            .filter(|claimed| matches!(claimed.resource, Resource::Station(_)))
        {
            let at = claimed.occupation;
            let named = self.traffic().itinerary(at.train).named_links[at.step].map_or(0, |link| self.track_of(link));
            if self.shop.claims[claimed.claim].tracks & named != 0 {
                decisions.push(Decision::Among(claimed.claim, named));
            }
        }
        decisions
    }
}

/// A solution of one shop as a solution of another with the same claims.
fn adapted(shop: &Shop, solution: &Solution, stop: Stop<'_>) -> Option<Solution> {
    shop::in_order(shop, &solution.decisions().collect::<Vec<Decision>>(), stop)
}

impl<'a> Ordering<'a> {
    /// With `keeps_order`, every plan has the timetable's orders and tracks.
    pub fn new(model: &'a ShopModel<'a>, keeps_order: bool) -> Self {
        let dispatcher = model.dispatcher;
        let scenario = model.traffic().scenario;
        let timetabled = model.timetabled_orders();
        let mut shop = model.shop.clone();
        if keeps_order {
            for decision in model.named_tracks() {
                if let Decision::Among(claim, track) = decision {
                    shop.claims[claim].tracks = track;
                }
            }
            shop.keep(&timetabled);
        }
        for train in scenario.train_ids() {
            if let Some(cap) = dispatcher.latest_arrival(scenario, train) {
                let slope =
                    OVER_THE_CAP * dispatcher.request.steepest() * scenario.train(train).priority.max(1.0) / 1e3;
                shop.steps[model.last_step(train)].costs.push(Cost {
                    from: ms(cap),
                    slope,
                    jump: 0.0,
                });
            }
        }
        shop.fairness = dispatcher.request.weighs_fairness().then(|| model.fairness());
        Self {
            model,
            shop,
            timetabled,
        }
    }

    pub fn shop_without_fairness(&self) -> Shop {
        Shop {
            fairness: None,
            ..self.shop.clone()
        }
    }

    /// The plan that some decisions leave, if at each other conflict the train that comes later waits.
    fn first_come_first_served_after(&self, decisions: &[Decision], stop: Stop<'_>) -> Option<Ordered> {
        let rule = |shop: &Shop, _: Option<&Solution>| shop::in_order(shop, decisions, stop);
        self.drive_with_retries(&self.model.shop, rule(&self.model.shop, None)?, &rule)
            .ok()
    }

    pub fn first_come_first_served(&self, stop: Stop<'_>) -> Option<Ordered> {
        self.first_come_first_served_after(&[], stop)
    }

    /// The plan in the timetable's order. It keeps the timetable's tracks too, unless that costs more.
    pub fn in_timetable_order(&self, stop: Stop<'_>) -> Option<Ordered> {
        let orders: Vec<Decision> = self.timetabled.iter().copied().map(Decision::Order).collect();
        let tracks = self.model.named_tracks();
        let mut plans = SearchState::default();
        if self.has_works() {
            // The timetable has no place for works in its order, so they get the best one.
            let limits = Limits {
                precision: 0.0,
                patience: Some(PATIENCE / 20),
                stop,
                report: &|_, _| (),
            };
            plans.offer_any(Ordering::new(self.model, true).search(&[], &limits, stop).best);
        }
        if !tracks.is_empty() {
            plans.offer_any(self.first_come_first_served_after(&[&tracks[..], &orders].concat(), stop));
        }
        if plans.ceiling() > 0.0 {
            let on_any_tracks = self.first_come_first_served_after(&orders, stop);
            plans.offer_any(on_any_tracks.filter(|plan| plan.cost < plans.ceiling()));
        }
        plans.best().cloned()
    }

    fn has_works(&self) -> bool {
        self.model.shop.jobs.len() > self.model.problem.trains.len()
    }

    /// Plans that differ from one in a single decision, and could cost less than `cutoff`, the cheapest first.
    pub fn near(&self, known: &Ordered, cutoff: f64, stop: Stop<'_>) -> Vec<Ordered> {
        // What padding adds is not known beforehand, so only the delay rules a plan out.
        let shop = self.shop_without_fairness();
        let Some(start) = adapted(&shop, &known.solution, stop) else {
            return Vec::new();
        };
        let neighbours = shop::neighbours(&shop, &start, cutoff, stop);
        neighbours
            .iter()
            .take(BATCH)
            .filter_map(|solution| self.drive(&shop, solution).ok())
            .collect()
    }

    pub fn drive(&self, shop: &Shop, solution: &Solution) -> Result<Ordered, Failure> {
        let rough = realise(self.model, &shop.schedule(solution).ok_or(Failure::Other)?)?;
        let arrivals = &rough.arrivals;
        let delay: f64 = arrivals
            .iter()
            .map(|arrival| self.shop.steps[arrival.step].cost_at(ms(arrival.time)))
            .sum();
        let time_of = |step: usize| {
            arrivals
                .binary_search_by_key(&step, |arrival| arrival.step)
                .map_or(0, |index| ms(arrivals[index].time))
        };
        let unfairness = self
            .shop
            .fairness
            .as_ref()
            .map_or(0.0, |fairness| fairness.estimate(time_of));
        Ok(Ordered {
            solution: solution.clone(),
            rough,
            cost: delay + unfairness,
        })
    }

    /// Drives a solution. Where that misses a time that cannot move, `solve_again` gets the shop with more room there.
    pub fn drive_with_retries(
        &self,
        shop: &Shop,
        mut solution: Solution,
        solve_again: &dyn Fn(&Shop, Option<&Solution>) -> Option<Solution>,
    ) -> Result<Ordered, Failure> {
        let mut shop = Cow::Borrowed(shop);
        let mut retry = 0;
        loop {
            match self.drive(&shop, &solution) {
                Err(failure @ Failure::Late { order, seconds }) if retry < RETRIES => {
                    let room = ms(seconds + 2_f64.powi(retry));
                    let claim = &mut shop.to_mut().claims[order.first];
                    claim.release += room;
                    claim.holds.iter_mut().for_each(|hold| hold.release += room);
                    solution = solve_again(&shop, Some(&solution)).ok_or(failure)?;
                    retry += 1;
                }
                outcome => return outcome,
            }
        }
    }

    /// Searches the shop from the `known` plans within `limits`, and then tries plans near its best until `stop`.
    pub fn search(&self, known: &[&Ordered], limits: &Limits<'_>, stop: Stop<'_>) -> Found {
        let deadline = self.model.dispatcher.context.deadline();
        let solve = |shop: &Shop, starts: &[&Solution], limits: Limits<'_>| {
            let starts = starts.iter().filter_map(|start| adapted(shop, start, stop)).collect();
            solve_shop(shop, starts, &limits, deadline)
        };
        let mut starts: Vec<&Solution> = known.iter().map(|ordered| &ordered.solution).collect();
        let mut patience = limits.patience;
        // Unfairness only adds to the cost, so the bound without it holds, and the plan without it is a good start.
        let mut unfair = SearchState::default();
        if self.shop.fairness.is_some() {
            unfair = solve(
                &self.shop_without_fairness(),
                &starts,
                Limits {
                    patience: Some(PATIENCE / 10),
                    ..*limits
                },
            );
            starts.extend(unfair.best());
            patience = Some(PATIENCE / 5);
        }
        let searched = solve(&self.shop, &starts, Limits { patience, ..*limits });
        let is_closed = searched.ceiling() <= searched.bound + 2.0 * self.shop.precision;
        let is_cut_short = !is_closed && (limits.stop)();
        let bound = searched.bound.max(unfair.bound);
        let Some(centre) = searched.best() else {
            return Found {
                best: None,
                bound,
                failure: None,
                is_cut_short,
            };
        };

        let quick = Limits {
            patience: Some(PATIENCE / 20),
            stop,
            report: &|_, _| (),
            precision: SAME_COST,
        };
        let solve_again = |shop: &Shop, start: Option<&Solution>| solve(shop, start.as_slice(), quick).best().cloned();
        let driven = self.drive_with_retries(&self.shop, centre.clone(), &solve_again);
        let failure = driven.as_ref().err().copied();
        let mut plans = SearchState::default();
        plans.offer_any(driven.ok());
        let mut neighbours = Neighbours {
            ordering: self,
            centre: centre.clone(),
            tried: 0,
            stop,
        };
        plans.run(
            &mut neighbours,
            &Limits {
                patience: None,
                ..quick
            },
        );
        Found {
            best: plans.best().cloned(),
            bound,
            failure,
            is_cut_short,
        }
    }
}

/// Drives the plans next to a solution of the shop. What the shop leaves out, such as a restart, may make one of them
/// the better plan.
struct Neighbours<'a> {
    ordering: &'a Ordering<'a>,
    centre: Solution,
    tried: usize,
    stop: Stop<'a>,
}

impl Method<Ordered> for Neighbours<'_> {
    fn step(&mut self, state: &SearchState<Ordered>) -> Proposal<Ordered> {
        let shop = &self.ordering.shop;
        let ceiling = state.ceiling();
        if ceiling <= self.centre.cost * (1.0 + 1e-4) + SAME_COST {
            return Proposal::of([]).last();
        }
        for batch in shop::neighbours(shop, &self.centre, ceiling, self.stop).chunks(BATCH) {
            if self.tried >= NEIGHBOURS || (self.stop)() {
                break;
            }
            self.tried += batch.len();
            let driven: Vec<Ordered> = batch
                .par_iter()
                .filter_map(|solution| self.ordering.drive(shop, solution).ok())
                .collect();
            let cheapest = driven.into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost));
            if let Some(better) = cheapest.filter(|plan| plan.cost < ceiling - SAME_COST) {
                self.centre = better.solution.clone();
                return Proposal::of([better]);
            }
        }
        Proposal::of([]).last()
    }
}
