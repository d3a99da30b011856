//! Proposes routes on which the trains clash least, from a forecast of each train alone.
//!
//! No times move here, so this is quick at any size. Each round works out the clashes between all the routes that are
//! in play, lets one train after another take a better one, and then looks for detours round the clashes that are left.

use std::sync::Arc;

use rayon::prelude::*;

use super::clashes::{Clash, clashes};
use super::{Choice, Licence, RouteOptions};
use crate::model::{BundleId, Disruption, LinkId, Scenario, TrainId, TrainRoute, Window};
use crate::traffic::{Path, Setting, Traffic};

const ROUNDS: usize = 8;
/// The steps near a clash round which a detour is looked for, and the most detours that one clash gives.
const STEPS_TRIED: usize = 24;
const DETOURS: usize = 2;
/// In looking for a detour, a second on the present route counts so much, and a link to avoid so many seconds.
const PRESENT_ROUTE: f64 = 0.25;
const AVOIDED: f64 = 1e6;
/// What a route costs that cannot be driven.
const UNDRIVABLE: f64 = 1e15;

/// How a train would run on a route if it were alone.
pub(crate) struct Forecast {
    pub path: Path,
    pub cost: f64,
}

/// Forecasts a train of some traffic, which stands for a train of the scenario. None if it cannot take that route.
type Forecaster<'a> = &'a (dyn Fn(&Traffic<'_>, TrainId, TrainId) -> Option<Forecast> + Sync);

/// How a job judges routes, in the unit of its forecasts' costs.
#[derive(Clone, Copy)]
pub(crate) struct Outlook<'a> {
    pub forecast: Forecaster<'a>,
    /// What each clash costs, and each second of it.
    pub per_clash: f64,
    pub per_second: f64,
    /// What it costs to leave the first route of a list.
    pub per_rerouting: f64,
    /// Whether a train that clashes with none may take a route that costs less.
    pub seeks_gains: bool,
    pub stop: &'a (dyn Fn() -> bool + Sync),
}

/// One train on one route of its list.
struct Candidate {
    train: TrainId,
    route: usize,
    forecast: Option<Forecast>,
    /// Their rivals are indices of candidates.
    clashes: Vec<Clash>,
}

pub(crate) struct Untangled {
    pub choice: Choice,
    /// By train, whether it had a clash at any time.
    pub has_clashed: Vec<bool>,
}

struct Untangler<'a> {
    scenario: &'a Scenario,
    options: &'a mut RouteOptions,
    outlook: Outlook<'a>,
    candidates: Vec<Candidate>,
    /// By train and route, the index of the candidate. A train's other routes come into play once it needs them.
    in_play: Vec<Vec<usize>>,
    choice: Choice,
}

impl RouteOptions {
    /// The choice that does best under an outlook. The detours that are found on the way stay on the lists.
    pub fn untangle(&mut self, scenario: &Scenario, outlook: Outlook<'_>) -> Untangled {
        let choice = self.as_they_are();
        let mut has_clashed = vec![false; choice.len()];
        if !self.has_choice() {
            return Untangled { choice, has_clashed };
        }
        let in_play = vec![Vec::new(); choice.len()];
        let mut untangler = Untangler {
            scenario,
            options: self,
            outlook,
            candidates: Vec::new(),
            in_play,
            choice,
        };
        let mut is_open = vec![outlook.seeks_gains; has_clashed.len()];
        for round in 0..ROUNDS {
            if !untangler.bring_into_play(&is_open) || round > 0 && (outlook.stop)() {
                break;
            }
            for train in scenario.train_ids() {
                has_clashed[train.0] |= untangler.is_troubled(train);
            }
            untangler.descend();
            let troubled: Vec<TrainId> = scenario
                .train_ids()
                .filter(|&train| untangler.is_troubled(train))
                .collect();
            // Detours are for the trains that have tried their lists already.
            let stuck: Vec<TrainId> = troubled.iter().copied().filter(|train| is_open[train.0]).collect();
            untangler.add_detours(&stuck);
            troubled.iter().for_each(|train| is_open[train.0] = true);
        }
        Untangled {
            choice: untangler.choice,
            has_clashed,
        }
    }
}

impl Untangler<'_> {
    /// Makes candidates of each train's first route, and of all routes of the trains that are open. Says whether any is new.
    fn bring_into_play(&mut self, is_open: &[bool]) -> bool {
        let known = self.candidates.len();
        for train in self.scenario.train_ids() {
            let wanted = if is_open[train.0] {
                self.options.routes(train).len()
            } else {
                1
            };
            for route in self.in_play[train.0].len()..wanted {
                self.in_play[train.0].push(self.candidates.len());
                self.candidates.push(Candidate {
                    train,
                    route,
                    forecast: None,
                    clashes: Vec::new(),
                });
            }
        }
        if self.candidates.len() == known {
            return false;
        }

        let has_works = self.options.licence == Licence::Dispatching;
        let disruption = &self.scenario.disruption;
        let trains = self
            .candidates
            .iter()
            .map(|candidate| self.options.train_on(self.scenario, candidate.train, candidate.route));
        let all = Scenario {
            trains: trains.collect(),
            disruption: Disruption {
                now: disruption.now,
                closures: disruption.closures.clone(),
                ..Disruption::default()
            },
            ..self.scenario.part(&[])
        };
        let traffic = Traffic::with(
            &all,
            Setting {
                works: has_works.then(Arc::default),
                ..Setting::default()
            },
        );
        let forecast = self.outlook.forecast;
        self.candidates
            .par_iter_mut()
            .enumerate()
            .skip(known)
            .for_each(|(index, candidate)| {
                candidate.forecast = forecast(&traffic, TrainId(index), candidate.train);
            });

        let path = |(id, candidate): (TrainId, &Candidate)| match &candidate.forecast {
            Some(forecast) => forecast.path.clone(),
            None => traffic.timetabled_path(id, traffic.preferred_links_of(id)),
        };
        let closed: Vec<Window> = disruption.closures.iter().map(|closure| closure.during).collect();
        let schedule = traffic.schedule(all.train_ids().zip(&self.candidates).map(path).collect(), &closed);
        for (candidate, clashes) in self
            .candidates
            .iter_mut()
            .zip(clashes(&traffic, &schedule, self.options.licence))
        {
            candidate.clashes = clashes;
        }
        true
    }

    fn chosen(&self, train: TrainId) -> usize {
        self.in_play[train.0][self.choice[train.0]]
    }

    /// The clashes that a candidate would have with the other trains on their chosen routes.
    fn live_clashes(&self, index: usize) -> impl Iterator<Item = &Clash> {
        let candidate = &self.candidates[index];
        candidate.clashes.iter().filter(move |clash| {
            clash.rival.is_none_or(|TrainId(rival)| {
                let train = self.candidates[rival].train;
                rival == index || train != candidate.train && self.chosen(train) == rival
            })
        })
    }

    fn is_troubled(&self, train: TrainId) -> bool {
        let chosen = self.chosen(train);
        self.candidates[chosen].forecast.is_none() || self.live_clashes(chosen).next().is_some()
    }

    fn cost(&self, index: usize) -> f64 {
        let Outlook {
            per_clash,
            per_second,
            per_rerouting,
            ..
        } = self.outlook;
        let candidate = &self.candidates[index];
        let Some(forecast) = &candidate.forecast else {
            return UNDRIVABLE;
        };
        let clashing: f64 = self
            .live_clashes(index)
            .map(|clash| per_clash + per_second * clash.seconds)
            .sum();
        forecast.cost + clashing + if candidate.route == 0 { 0.0 } else { per_rerouting }
    }

    /// A train's best route while the others keep theirs, with what it gains by that.
    fn best_move(&self, train: TrainId) -> Option<Move> {
        let present = self.cost(self.chosen(train));
        let moves = self.in_play[train.0].iter().enumerate().map(|(route, &index)| Move {
            train,
            route,
            gain: present - self.cost(index),
        });
        // The margin keeps the rounding of sums from moving a train to and fro.
        moves
            .filter(|step| step.gain > 1e-3 + 1e-12 * present.abs())
            .reduce(Move::better)
    }

    /// Moves trains until none gains. Of a train and those that it clashes with, the one that gains most moves first.
    fn descend(&mut self) {
        loop {
            let mut has_moved = false;
            for train in self.scenario.train_ids() {
                let rivals = self
                    .live_clashes(self.chosen(train))
                    .filter_map(|clash| Some(self.candidates[clash.rival?.0].train));
                let moves = std::iter::once(train)
                    .chain(rivals)
                    .filter_map(|mover| self.best_move(mover));
                if let Some(best) = moves.reduce(Move::better) {
                    self.choice[best.train.0] = best.route;
                    has_moved = true;
                }
            }
            if !has_moved {
                return;
            }
        }
    }

    fn add_detours(&mut self, trains: &[TrainId]) {
        let may_have_more = |train: &&TrainId| !self.options.lists[train.0].is_complete && !(self.outlook.stop)();
        let found: Vec<_> = trains
            .par_iter()
            .filter(may_have_more)
            .map(|&train| (train, self.detours(train)))
            .collect();
        for (train, routes) in found {
            for route in routes {
                self.options.add(train, &route);
            }
        }
    }

    /// Routes that keep to a train's chosen one, but go round all its clashes, or round a link near one of them.
    fn detours(&self, train: TrainId) -> Vec<Arc<TrainRoute>> {
        let network = &self.scenario.network;
        let known = self.options.routes(train);
        let steps = &known[self.choice[train.0]].steps;
        let mut present: Vec<BundleId> = steps.iter().map(|step| step.bundle).collect();
        present.sort_unstable();
        let round = |avoided: &[BundleId]| {
            let cost = |link: LinkId, seconds: f64| match network.link(link).bundle {
                bundle if avoided.contains(&bundle) => seconds + AVOIDED,
                bundle if present.binary_search(&bundle).is_ok() => PRESENT_ROUTE * seconds,
                _ => seconds,
            };
            self.options.cheapest(self.scenario, train, &cost)
        };

        let clashing: Vec<usize> = self.live_clashes(self.chosen(train)).map(|clash| clash.step).collect();
        let mut detours = Vec::from_iter(round(
            &clashing
                .iter()
                .map(|&step| steps[step].bundle)
                .collect::<Vec<BundleId>>(),
        ));
        for clash in clashing {
            let mut nearest: Vec<usize> = (0..steps.len()).collect();
            nearest.sort_by_key(|&step| {
                ordered_float::OrderedFloat((steps[step].along.low - steps[clash].along.low).abs())
            });
            let enough = detours.len() + DETOURS;
            for step in nearest.into_iter().take(STEPS_TRIED) {
                let is_new =
                    |route: &Arc<TrainRoute>| !known.iter().chain(&detours).any(|other| other.is_same_way(route));
                let detour = (detours.len() < enough)
                    .then(|| round(&[steps[step].bundle]))
                    .flatten()
                    .filter(is_new);
                detours.extend(detour);
            }
        }
        detours
    }
}

#[derive(Clone, Copy)]
struct Move {
    train: TrainId,
    route: usize,
    gain: f64,
}

impl Move {
    /// Of two that gain as much, the earlier.
    fn better(self, later: Self) -> Self {
        if later.gain > self.gain + 1e-3 { later } else { self }
    }
}
