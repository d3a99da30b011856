//! Each train's time windows as a TTOBench journey, with the track that it belongs to.

use std::collections::HashMap;

use super::names::file_names;
use crate::formats::ttobench::write::Way;
use crate::jobs::Plan;
use crate::model::{LinkId, StationId, Window};
use crate::search::TimeWindows;

/// Trains that have this in common share a track.
#[derive(PartialEq, Eq, Hash)]
struct TrackKey<'a> {
    links: &'a [LinkId],
    stops: Vec<StationId>,
}

/// Calls `add` with the path and the text of each file.
pub(super) fn add_files(plan: &Plan, windows: &[Vec<TimeWindows>], add: &mut impl FnMut(&str, String)) {
    let names = file_names(plan.scenario.trains.iter().map(|train| train.id.as_str()));
    let mut track_ids: HashMap<TrackKey<'_>, String> = HashMap::new();
    for (index, name) in names.iter().enumerate() {
        let itinerary = &plan.itineraries[index];
        let links = &plan.trips()[index].links;
        let way = Way {
            network: &plan.scenario.network,
            itinerary,
            links,
        };
        let stops = (0..itinerary.visits.len()).filter(|&visit| itinerary.stops_at(visit));
        let key = TrackKey {
            links,
            stops: stops.map(|visit| itinerary.visits[visit].station).collect(),
        };
        let next_id = format!("track_{}", track_ids.len() + 1);
        let track_id = track_ids.entry(key).or_insert_with(|| {
            add(&format!("journeys/tracks/{next_id}.json"), way.track(&next_id));
            next_id
        });

        // An id may hold only letters, digits and underscores, and starts with that of the track.
        let plain_name = name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
        let id = format!("{track_id}_{}_{plain_name}", index + 1);
        let safe: Vec<Window> = windows[index].iter().map(|windows| windows.safe).collect();
        add(&format!("journeys/{name}.json"), way.journey(&safe, &id, track_id));
    }
}
