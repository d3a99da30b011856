//! Keeps apart the railways that meet at a station without sharing track, as two lines of a metro do.
//!
//! Two routes are taken to be on one railway if they use the same stop, or if they are of one kind and one of them has
//! no station that the other lacks. The latter holds for the two directions of a line.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use petgraph::unionfind::UnionFind;

use super::trips::FeedTrip;
use crate::model::{ImportNotes, ServicePlace, some_of};

#[derive(Default)]
struct RouteUse {
    preset: Option<&'static str>,
    stops: BTreeSet<usize>,
    places: BTreeSet<usize>,
}

/// Gives each railway but the first a station of its own, wherever several call at one.
pub(super) fn separate(trips: &mut [FeedTrip], places: &mut Vec<ServicePlace>, notes: &mut ImportNotes) {
    let system_of_route = systems(trips);
    let mut by_place: HashMap<usize, BTreeMap<usize, usize>> = HashMap::new();
    let mut shared = BTreeSet::new();
    for trip in trips {
        let system = system_of_route[&trip.route_id];
        for visit in trip.stop_times.iter_mut().map(|stop| &mut stop.visit) {
            let by_system = by_place.entry(visit.place).or_default();
            let number = by_system.len() + 1;
            let place = visit.place;
            visit.place = *by_system.entry(system).or_insert_with(|| {
                if number == 1 {
                    return place;
                }
                let ServicePlace { id, name } = places[place].clone();
                shared.insert(name.clone());
                places.push(ServicePlace {
                    id: format!("{id}/{number}"),
                    name,
                });
                places.len() - 1
            });
        }
    }
    if !shared.is_empty() {
        notes.assumed.push(format!(
            "Routes that have no stop in common keep to tracks of their own, also at these stations: {}",
            some_of(&Vec::from_iter(shared))
        ));
    }
}

/// By the id of a route, the number of its railway.
fn systems(trips: &[FeedTrip]) -> HashMap<String, usize> {
    let mut by_id: BTreeMap<&str, RouteUse> = BTreeMap::new();
    for trip in trips {
        let route = by_id.entry(&trip.route_id).or_default();
        route.preset = trip.preset;
        route.stops.extend(trip.stop_times.iter().map(|row| row.stop));
        route.places.extend(trip.stop_times.iter().map(|row| row.visit.place));
    }
    let routes: Vec<&RouteUse> = by_id.values().collect();
    let mut sets = UnionFind::<usize>::new(routes.len());
    let mut first_at_stop: HashMap<usize, usize> = HashMap::new();
    let mut at_place: HashMap<usize, Vec<usize>> = HashMap::new();
    for (index, route) in routes.iter().enumerate() {
        for &stop in &route.stops {
            sets.union(index, *first_at_stop.entry(stop).or_insert(index));
        }
        route
            .places
            .iter()
            .for_each(|&place| at_place.entry(place).or_default().push(index));
    }
    for (index, route) in routes.iter().enumerate() {
        for &other in route.places.first().map_or(&[][..], |place| &at_place[place]) {
            if !sets.equiv(index, other)
                && route.preset == routes[other].preset
                && route.places.is_subset(&routes[other].places)
            {
                sets.union(index, other);
            }
        }
    }
    by_id
        .keys()
        .map(|&id| id.to_owned())
        .zip(sets.into_labeling())
        .collect()
}
