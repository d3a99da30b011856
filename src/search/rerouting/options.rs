//! The short list of routes that each train may take.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use crate::model::{Call, LinkId, Routing, RoutingKey, Scenario, Train, TrainId, TrainRoute, Way};

/// The most routes that a train's list begins with, if there are only a few trains, and otherwise.
const LONG_LIST: usize = 24;
const SHORT_LIST: usize = 6;
const FEW_TRAINS: usize = 12;
/// The deceleration, in m/s², for which the route ahead of a moving train counts as set.
const SERVICE_BRAKING: f64 = 0.4;

/// What a job may change of a train's route.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Licence {
    /// Only what the scenario leaves open.
    Planning,
    /// Also its `route`, its `via` and its tracks, except where it has been or cannot stop short of.
    Dispatching,
}

/// By train, an index into its list of routes.
pub(crate) type Choice = Vec<usize>;

#[derive(Clone)]
pub(super) struct RouteList {
    /// The first is the one that the train has in the scenario.
    pub routes: Vec<Arc<TrainRoute>>,
    /// Whether the train has no other route.
    pub is_complete: bool,
}

#[derive(Clone)]
pub(crate) struct RouteOptions {
    pub(super) licence: Licence,
    /// By train.
    pub(super) lists: Vec<RouteList>,
}

impl RouteOptions {
    /// Only the route that each train has.
    pub fn only_given(scenario: &Scenario, licence: Licence) -> Self {
        let just = |train: &Train| RouteList {
            routes: vec![Arc::clone(&train.route)],
            is_complete: scenario.network.is_corridor,
        };
        Self {
            licence,
            lists: scenario.trains.iter().map(just).collect(),
        }
    }

    /// The quickest few routes of each train.
    pub fn new(scenario: &Scenario, licence: Licence) -> Self {
        let mut options = Self::only_given(scenario, licence);
        // A train has no other route unless the search below finds that it may.
        options.lists.iter_mut().for_each(|list| list.is_complete = true);
        if scenario.network.is_corridor {
            return options;
        }

        // Trains with the same calls share their alternatives, unless they are under way.
        let mut groups: Vec<Vec<TrainId>> = Vec::new();
        let mut groups_by_key: HashMap<RoutingKey, usize> = HashMap::new();
        let mut has_position = vec![false; scenario.trains.len()];
        for position in scenario
            .disruption
            .positions
            .iter()
            .filter(|_| licence == Licence::Planning)
        {
            has_position[position.train.0] = true;
        }
        for id in scenario.train_ids().filter(|id| !has_position[id.0]) {
            let train = scenario.train(id);
            let group = match train.running.start {
                Some(_) => groups.len(),
                None => *groups_by_key.entry(RoutingKey::of(train)).or_insert(groups.len()),
            };
            groups.resize(groups.len().max(group + 1), Vec::new());
            groups[group].push(id);
        }
        let most = if scenario.trains.len() <= FEW_TRAINS {
            LONG_LIST
        } else {
            SHORT_LIST
        };
        let search =
            |group: &Vec<TrainId>| options.with_routing(scenario, group[0], |routing| routing.alternatives(most));
        let found: Vec<_> = groups.par_iter().map(search).collect();
        for (group, found) in groups.iter().zip(found) {
            let routes: Vec<Arc<TrainRoute>> = found.routes.into_iter().map(Arc::new).collect();
            for &train in group {
                options.lists[train.0].is_complete = found.are_all;
                for route in &routes {
                    options.add(train, route);
                }
            }
        }
        options
    }

    /// Calls `search` with what any route of a train has to do.
    fn with_routing<T>(&self, scenario: &Scenario, id: TrainId, search: impl FnOnce(&Routing<'_>) -> T) -> T {
        let train = scenario.train(id);
        let routing = Routing::of(&scenario.network, train, scenario.vehicle_of(train));
        if self.licence == Licence::Planning {
            return search(&routing);
        }
        let calls: Vec<Call> = train
            .calls
            .iter()
            .map(|call| Call::new(call.station, call.timing))
            .collect();
        let committed = train.running.start.map_or(0, |start| {
            train
                .route
                .step_at(start.along + start.speed.powi(2) / (2.0 * SERVICE_BRAKING))
                + 1
        });
        search(&Routing {
            calls: &calls,
            way: &Way::Open,
            directions: &[],
            committed: &train.route.steps[..committed],
            ..routing
        })
    }

    /// A train's route at the least of some costs, as [`Routing::cheapest`] takes them.
    pub(super) fn cheapest(
        &self,
        scenario: &Scenario,
        train: TrainId,
        cost: &dyn Fn(LinkId, f64) -> f64,
    ) -> Option<Arc<TrainRoute>> {
        self.with_routing(scenario, train, |routing| routing.cheapest(cost))
            .map(Arc::new)
    }

    /// Puts a route on a train's list, and says whether it is new there.
    pub(super) fn add(&mut self, train: TrainId, route: &Arc<TrainRoute>) -> bool {
        let routes = &mut self.lists[train.0].routes;
        let is_new = !routes.iter().any(|known| known.is_same_way(route));
        routes.extend(is_new.then(|| Arc::clone(route)));
        is_new
    }

    pub fn routes(&self, train: TrainId) -> &[Arc<TrainRoute>] {
        &self.lists[train.0].routes
    }

    /// Whether some train has more than one route.
    pub fn has_choice(&self) -> bool {
        self.lists.iter().any(|list| list.routes.len() > 1)
    }

    /// The choice that leaves every train on its route.
    pub fn as_they_are(&self) -> Choice {
        vec![0; self.lists.len()]
    }

    /// A train of the scenario on one of its routes.
    pub(super) fn train_on(&self, scenario: &Scenario, id: TrainId, route: usize) -> Train {
        let train = scenario.train(id);
        if route == 0 {
            return train.clone();
        }
        let mut rerouted = Train {
            route: Arc::clone(&self.routes(id)[route]),
            ..train.clone()
        };
        if self.licence == Licence::Dispatching {
            // A call keeps its track if the new route stops at that.
            rerouted.calls.iter_mut().for_each(|call| call.track = None);
            let network = &scenario.network;
            for stopping in rerouted.route.stoppings(network, &rerouted.calls) {
                let Some(call) = stopping.call else { continue };
                let step = rerouted.route.steps[stopping.step];
                rerouted.calls[call].track = train.calls[call].track.filter(|&track| {
                    let link = network.station(stopping.station).tracks[track].link;
                    let is_open = step.link.is_none() && network.link(link).bundle == step.bundle;
                    is_open || stopping.track == Some(track)
                });
            }
        }
        rerouted
    }

    /// The scenario with the routes of a choice.
    pub fn applied(&self, scenario: &Scenario, choice: &[usize]) -> Scenario {
        let trains = scenario
            .train_ids()
            .map(|id| self.train_on(scenario, id, choice[id.0]))
            .collect();
        scenario.with_trains(trains)
    }

    /// One train on one of its routes, as a scenario of its own.
    pub(super) fn alone(&self, scenario: &Scenario, id: TrainId, route: usize) -> Scenario {
        Scenario {
            trains: vec![self.train_on(scenario, id, route)],
            ..scenario.part(&[])
        }
    }

    /// Puts the routes of a choice first, so that the lists serve the scenario to which it has been [applied](Self::applied).
    pub(super) fn adopt(&mut self, choice: &[usize]) {
        for (list, &chosen) in self.lists.iter_mut().zip(choice) {
            list.routes[..=chosen].rotate_right(1);
        }
    }

    /// The lists of some trains.
    pub fn part(&self, trains: &[TrainId]) -> Self {
        Self {
            licence: self.licence,
            lists: trains.iter().map(|train| self.lists[train.0].clone()).collect(),
        }
    }

    /// The same lists, with just the first route for each train that is not `free`.
    pub fn only_for(&self, is_free: impl Fn(TrainId) -> bool) -> Self {
        let mut options = self.clone();
        for (index, list) in options.lists.iter_mut().enumerate() {
            if !is_free(TrainId(index)) && list.routes.len() > 1 {
                list.routes.truncate(1);
                list.is_complete = false;
            }
        }
        options
    }
}
