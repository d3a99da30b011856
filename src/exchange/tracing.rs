//! Trains that have been driven once, on a railway whose links may since have been cut and doubled.

use rayon::prelude::*;

use crate::model::TrainId;
use crate::traffic::{DrivenSchedule, Path, Schedule, Trace, Traffic, Trip};

/// The trips on the links that their trains have in a traffic. Only their motion may be read, and not their marks.
pub(super) fn relaid(traffic: &Traffic<'_>, trips: &[Trip]) -> DrivenSchedule {
    let on_links = |(trip, links): (&Trip, _)| Trip {
        legs: trip.legs.clone(),
        links,
    };
    DrivenSchedule::from(
        trips
            .iter()
            .zip(traffic.preferred_links())
            .map(on_links)
            .collect::<Vec<Trip>>(),
    )
}

/// When the trains come to the timing points of a traffic.
pub(super) fn traced(traffic: &Traffic<'_>, driven: &DrivenSchedule) -> Schedule {
    let path = |(train, trip): (usize, &Trip)| {
        let itinerary = traffic.itinerary(TrainId(train));
        let passages = itinerary.passages(traffic.network(), &trip.links);
        let trace = Trace::new(trip);
        let mut times = Vec::new();
        for (hop, leg) in itinerary.legs.iter().zip(&trip.legs) {
            let passed = &itinerary.points[hop.first() + 1..hop.last()];
            times.push(leg.departure);
            times.extend(
                passed
                    .iter()
                    .map(|point| trace.time_at(itinerary.distance_at(&passages, point.along))),
            );
            times.push(leg.arrival());
        }
        Path {
            times,
            links: trip.links.clone(),
        }
    };
    traffic.schedule(driven.trips.par_iter().enumerate().map(path).collect(), &[])
}
