//! The links that each train's front runs over: `routes.csv`.

use super::csv::Csv;
use crate::jobs::Plan;
use crate::model::{Network, SAME_PLACE};
use crate::traffic::{Itinerary, Passage, Trip};

/// The passages of a trip from the link on which the front starts.
pub(super) struct FrontPassages {
    /// The step of the route that the first passage belongs to.
    first_step: usize,
    passages: Vec<Passage>,
}

impl FrontPassages {
    pub fn new(network: &Network, itinerary: &Itinerary, trip: &Trip) -> Self {
        let first_step = if itinerary.has_left {
            itinerary.route.step_at(itinerary.points[0].along)
        } else {
            itinerary.visits[0].step
        };
        Self {
            first_step,
            passages: itinerary.passages(network, &trip.links).split_off(first_step),
        }
    }

    /// The passage on which the front is at a distance. At a node, that is the one on which it goes on.
    pub fn at(&self, distance: f64) -> &Passage {
        let entered = self
            .passages
            .partition_point(|passage| passage.distances.low <= distance + SAME_PLACE);
        &self.passages[entered.saturating_sub(1)]
    }
}

pub(super) fn table(plan: &Plan) -> String {
    let network = &plan.scenario.network;
    let mut csv = Csv::new("train,link,direction,from_m,to_m,enter_s,leave_s");
    for ((train, itinerary), trip) in plan.scenario.trains.iter().zip(&plan.itineraries).zip(plan.trips()) {
        let times = plan.times_of(trip);
        let length: f64 = trip.drives().map(|drive| drive.leg.course.length()).sum();
        let front = FrontPassages::new(network, itinerary, trip);
        for (passage, step) in front.passages.iter().zip(&itinerary.route.steps[front.first_step..]) {
            csv.text(&train.id)
                .text(&network.link(passage.link).name)
                .text(passage.direction.name_on_link());
            for distance in [passage.distances.low, passage.distances.high] {
                csv.number(passage.offset_at(distance.clamp(0.0, length)), 3);
            }
            // A train that stands at a node has not yet crossed it.
            for along in [step.along.low, step.along.high] {
                csv.number(times[itinerary.points_at(along).leave], 3);
            }
            csv.end_row();
        }
    }
    csv.finish()
}
