//! Finds the ways of a train through its calls.

mod fault;
mod walk;

use std::collections::HashMap;
use std::sync::Arc;

use super::{
    Call, Direction, LinkId, Network, RouteStep, Scenario, StationId, Train, TrainRoute, Vehicle, VehicleId, Way,
};
use walk::Walker;

/// An alternative may take this many times as long as the quickest way, and so many seconds more.
const LONGEST_DETOUR: f64 = 2.0;
const DETOUR_ALLOWANCE: f64 = 600.0;

/// What a route has to do.
#[derive(Clone, Copy)]
pub(crate) struct Routing<'a> {
    pub network: &'a Network,
    pub calls: &'a [Call],
    pub way: &'a Way,
    /// For each step of the route, or for none.
    pub directions: &'a [Direction],
    /// The steps with which the route has to begin, because the train is under way.
    pub committed: &'a [RouteStep],
    pub train_length: f64,
    pub top_speed: f64,
}

impl Scenario {
    /// Works out the routes of a network's trains anew, after their calls or their given links have changed. A train
    /// that has no route keeps the one that it had.
    pub(crate) fn follow_given_routes(&mut self) {
        let mut known: HashMap<RoutingKey, Option<Arc<TrainRoute>>> = HashMap::new();
        for train in self
            .trains
            .iter_mut()
            .filter(|train| train.way != Way::Open || train.route.steps.is_empty())
        {
            let routing = Routing::of(&self.network, train, &self.vehicles[train.vehicle.0]);
            let route = known
                .entry(RoutingKey::of(train))
                .or_insert_with(|| routing.quickest().ok().map(Arc::new));
            if let Some(route) = route {
                train.route = Arc::clone(route);
            }
        }
    }
}

/// What two trains have in common if the same routes are open to them.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct RoutingKey {
    vehicle: VehicleId,
    calls: Vec<CallKey>,
    way: Way,
    directions: Vec<Direction>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct CallKey {
    station: StationId,
    track: Option<usize>,
    is_stop: bool,
}

impl RoutingKey {
    pub fn of(train: &Train) -> Self {
        let key = |call: &Call| CallKey {
            station: call.station,
            track: call.track,
            is_stop: call.timing.is_stop(),
        };
        Self {
            vehicle: train.vehicle,
            calls: train.calls.iter().map(key).collect(),
            way: train.way.clone(),
            directions: train.directions.clone(),
        }
    }
}

/// The quickest routes, in that order.
pub(crate) struct FoundRoutes {
    pub routes: Vec<TrainRoute>,
    /// Whether there is no other.
    pub are_all: bool,
}

impl<'a> Routing<'a> {
    pub fn of(network: &'a Network, train: &'a Train, vehicle: &Vehicle) -> Self {
        Self {
            network,
            calls: &train.calls,
            way: &train.way,
            directions: &train.directions,
            committed: &[],
            train_length: vehicle.length,
            top_speed: vehicle.max_speed,
        }
    }

    /// The route that takes least time at the speed limits. The error says why there is none, in words that go on from
    /// the train's name.
    pub fn quickest(&self) -> Result<TrainRoute, String> {
        self.cheapest(&|_, seconds| seconds).ok_or_else(|| self.fault())
    }

    /// The route for which the sum of some costs is least. `cost` is given a link and the seconds on it.
    pub fn cheapest(&self, cost: &dyn Fn(LinkId, f64) -> f64) -> Option<TrainRoute> {
        let mut walker = Walker::new(self, cost, 1);
        // Only a train that has to take a long way round needs the whole network searched.
        walker
            .next_route()
            .or_else(|| {
                walker
                    .has_passed_over
                    .then(|| Walker::thorough(self, cost).next_route())?
            })
            .map(|found| found.route)
    }

    /// At most so many routes that are not far slower than the quickest.
    pub fn alternatives(&self, most: usize) -> FoundRoutes {
        let mut walker = Walker::new(self, &|_, seconds| seconds, most);
        let mut routes: Vec<TrainRoute> = Vec::new();
        while let Some(found) = walker.next_route() {
            if routes.len() == most {
                return FoundRoutes { routes, are_all: false };
            } else if routes.is_empty() {
                walker.most_cost = LONGEST_DETOUR * found.cost + DETOUR_ALLOWANCE;
            }
            routes.push(found.route);
        }
        FoundRoutes {
            routes,
            are_all: !walker.has_passed_over,
        }
    }
}
