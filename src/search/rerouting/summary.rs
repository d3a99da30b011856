//! What a summary says of the choice of routes.

use serde::{Deserialize, Serialize};

use super::RouteOptions;
use crate::model::{LinkId, Network, Scenario, Train, Way, some_of};
use crate::traffic::Trip;

/// The routes of a plan on a network, and those that its bound covers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RouteSummary {
    /// The trains that do not take their given route or, without one, their quickest way.
    pub rerouted: Vec<Rerouting>,
    /// The routes over which the lower bound holds, for all trains together. A choice among equivalent station tracks
    /// counts as one route.
    pub routes_considered: usize,
    /// The trains for which that is more than one.
    pub trains_with_choice: usize,
    /// Whether no train has any other route that the job could have given it.
    pub considered_all: bool,
    /// The lower bound for the routes that the plan takes, in the measure of the summary's own. None without a choice.
    pub bound_on_routes_taken: Option<f64>,
}

/// A train that was sent another way.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rerouting {
    /// The train's id.
    pub train: String,
    /// The links that it takes, and would not have taken, or not as often.
    pub takes: Vec<String>,
    /// The links that it would have taken, and does not, or not as often.
    pub leaves: Vec<String>,
    /// All of this in words.
    pub description: String,
}

impl RouteSummary {
    pub(crate) fn of(options: &RouteOptions) -> Self {
        let lists = &options.lists;
        Self {
            routes_considered: lists.iter().map(|list| list.routes.len()).sum(),
            trains_with_choice: lists.iter().filter(|list| list.routes.len() > 1).count(),
            considered_all: lists.iter().all(|list| list.is_complete),
            ..Self::default()
        }
    }

    pub(crate) fn of_no_trains() -> Self {
        Self {
            considered_all: true,
            ..Self::default()
        }
    }

    /// The figures of two sets of trains together.
    pub(crate) fn joined(self, other: &Self) -> Self {
        Self {
            routes_considered: self.routes_considered + other.routes_considered,
            trains_with_choice: self.trains_with_choice + other.trains_with_choice,
            considered_all: self.considered_all && other.considered_all,
            ..self
        }
    }
}

/// The trains of a plan whose `trips` leave the routes that they have in the scenario as it was `given`.
pub(crate) fn reroutings(given: &Scenario, planned: &Scenario, trips: &[Trip]) -> Vec<Rerouting> {
    // A plan has the given trains in their order, less any that have ended.
    let mut given_trains = given.trains.iter();
    let rerouting = |(train, trip): (&Train, &Trip)| {
        rerouting(given, given_trains.find(|other| other.id == train.id)?, train, trip)
    };
    planned.trains.iter().zip(trips).filter_map(rerouting).collect()
}

fn rerouting(scenario: &Scenario, given: &Train, planned: &Train, trip: &Trip) -> Option<Rerouting> {
    let network = &scenario.network;
    let taken_on = |bundle| {
        trip.links
            .iter()
            .copied()
            .find(|&link| network.link(link).bundle == bundle)
    };
    let usual = given.route.steps.iter().map(|step| {
        step.link
            .or(step.named)
            .or_else(|| taken_on(step.bundle))
            .unwrap_or(network.bundle(step.bundle).links[0])
    });
    let usual: Vec<LinkId> = given.route.as_given(&usual.collect::<Vec<LinkId>>());
    let taken = planned.route.as_given(&trip.links);
    let takes = used_more_often(network, &taken, &usual);
    let leaves = used_more_often(network, &usual, &taken);
    if takes.is_empty() && leaves.is_empty() && given.route.is_same_way(&planned.route) {
        return None;
    }
    let way = if given.way == Way::Open {
        "its quickest way"
    } else {
        "its given route"
    };
    let mut description = format!("{} leaves {way}", given.id);
    if !leaves.is_empty() {
        description += &format!(" over {}", some_of(&leaves));
    }
    if !takes.is_empty() {
        description += &format!(", and runs over {}", some_of(&takes));
    }
    Some(Rerouting {
        train: given.id.clone(),
        takes,
        leaves,
        description,
    })
}

/// The names of the links that `route` runs over more often than `other` does, each once.
fn used_more_often(network: &Network, route: &[LinkId], other: &[LinkId]) -> Vec<String> {
    let uses = |links: &[LinkId], link: LinkId| links.iter().filter(|&&used| used == link).count();
    let mut names = Vec::new();
    for (step, &link) in route.iter().enumerate() {
        let is_first_use = !route[..step].contains(&link);
        if is_first_use && uses(route, link) > uses(other, link) {
            names.push(network.link(link).name.clone());
        }
    }
    names
}
