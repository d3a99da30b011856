//! Each train's time windows as a TTOBench journey, with the track that it belongs to.

use std::collections::HashMap;

use super::names::file_names;
use crate::formats::ttobench::write;
use crate::jobs::Plan;
use crate::model::Window;

/// Paths with their texts. Trains that go the same way with the same stops and tracks share a track.
pub(super) fn files(plan: &Plan, windows: &[Vec<[Window; 2]>]) -> Vec<(String, String)> {
    let (mut files, mut tracks) = (Vec::new(), HashMap::new());
    for (index, name) in file_names(plan.scenario.trains.iter().map(|train| train.id.as_str()))
        .into_iter()
        .enumerate()
    {
        let (itinerary, taken) = (&plan.itineraries[index], &plan.trips[index].tracks);
        let stops: Vec<usize> = itinerary.legs.iter().map(|hop| hop.to).collect();
        let number = tracks.len() + 1;
        let track = tracks
            .entry((itinerary.visits[0].station, itinerary.direction, stops, taken))
            .or_insert_with(|| {
                let id = format!("track_{number}");
                files.push((
                    format!("journeys/tracks/{id}.json"),
                    write::track(&plan.scenario, itinerary, taken, &id),
                ));
                id
            });
        // An id may hold only letters, digits and underscores, and starts with that of the track.
        let id = format!(
            "{track}_{}_{}",
            index + 1,
            name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_")
        );
        let safe: Vec<Window> = windows[index].iter().map(|both| both[1]).collect();
        files.push((
            format!("journeys/{name}.json"),
            write::journey(itinerary, &safe, &id, track),
        ));
    }
    files
}
