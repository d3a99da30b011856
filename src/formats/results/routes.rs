//! The links that each train's front runs over: `routes.csv`, and the columns of other tables that say where it is.

use super::csv::Csv;
use crate::jobs::Plan;
use crate::model::{LinkId, Network, SAME_PLACE};
use crate::physics::Course;
use crate::traffic::{Itinerary, Passage, Path};

/// One train on the links that it takes.
pub(super) struct TrainWay<'a> {
    network: &'a Network,
    itinerary: &'a Itinerary,
    /// By step of the route.
    passages: Vec<Passage>,
    /// The step on which the front starts.
    first_step: usize,
}

impl<'a> TrainWay<'a> {
    pub fn new(network: &'a Network, itinerary: &'a Itinerary, links: &[LinkId]) -> Self {
        let start = itinerary.points[0].along;
        let first_step = if itinerary.has_left {
            itinerary.route.step_at(start)
        } else {
            itinerary.visits[0].step
        };
        Self {
            network,
            itinerary,
            passages: itinerary.passages(network, links),
            first_step: first_step.max(itinerary.steps.start),
        }
    }

    /// The passage on which the front is at a distance. At a node, that is the one on which it goes on. Where the train
    /// reverses, it is the one on which it came if it `is_arriving`.
    pub fn passage_at(&self, distance: f64, is_arriving: bool) -> &Passage {
        let passages = &self.passages[self.first_step..];
        let entered = passages.partition_point(|passage| {
            let has_reversed_here = passage.run.low > 0.0 && distance <= passage.run.low + SAME_PLACE;
            passage.driven().low <= distance + SAME_PLACE && !(is_arriving && has_reversed_here)
        });
        &passages[entered.saturating_sub(1)]
    }

    /// The metres that a table's `km` stands for at a place along the route: the chainage on a corridor, and else the
    /// distance run.
    pub fn metres_at(&self, along: f64) -> f64 {
        if self.network.is_corridor {
            self.itinerary.route.place_at(along).chainage
        } else {
            self.itinerary.distance_at(&self.passages, along)
        }
    }

    pub fn metres_at_point(&self, point: usize) -> f64 {
        self.metres_at(self.itinerary.points[point].along)
    }

    /// The same at so many metres into a leg.
    pub fn metres_on_leg(&self, leg: usize, course: &Course, distance: f64) -> f64 {
        if self.network.is_corridor {
            course.place_at(distance).chainage
        } else {
            self.metres_at_point(self.itinerary.legs[leg].first()) + distance
        }
    }

    /// The same at a place of a step, which may lie beyond where the front comes.
    pub fn metres_on_step(&self, step: usize, along: f64) -> f64 {
        let route_step = &self.itinerary.route.steps[step];
        if self.network.is_corridor {
            return route_step.chainage_at(along);
        }
        let passage = &self.passages[step];
        passage.distances.low + (along - route_step.along.low) * self.network.stretch(passage.link)
    }

    /// The offset on a step's link at a place along the route.
    pub fn offset_on_step(&self, step: usize, along: f64) -> f64 {
        self.itinerary.route.steps[step].position_at(along) * self.network.stretch(self.passages[step].link)
    }
}

impl Plan {
    /// By train.
    pub(super) fn ways(&self) -> Vec<TrainWay<'_>> {
        let trains = self.itineraries.iter().zip(self.trips());
        trains
            .map(|(itinerary, trip)| TrainWay::new(&self.scenario.network, itinerary, &trip.links))
            .collect()
    }
}

/// The routes of the plan's trains, if they have these itineraries and paths.
pub(super) fn table(plan: &Plan, itineraries: &[Itinerary], paths: impl Iterator<Item = Path>) -> String {
    let network = &plan.scenario.network;
    let mut csv = Csv::new("train,link,direction,from_m,to_m,enter_s,leave_s");
    for ((train, itinerary), path) in plan.scenario.trains.iter().zip(itineraries).zip(paths) {
        let way = TrainWay::new(network, itinerary, &path.links);
        for (passage, step) in way.passages.iter().zip(&itinerary.route.steps).skip(way.first_step) {
            csv.text(&train.id)
                .text(&network.link(passage.link).name)
                .text(passage.direction.name_on_link());
            let driven = passage.driven();
            csv.number(passage.offset_at(driven.low), 3)
                .number(passage.offset_at(driven.high), 3);
            // A train that stands at a node has not yet crossed it.
            for along in [step.along.low, step.along.high] {
                csv.number(path.times[itinerary.points_at(along).leave], 3);
            }
            csv.end_row();
        }
    }
    csv.finish()
}
