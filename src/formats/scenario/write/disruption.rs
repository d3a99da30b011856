//! Writes the `positions`, `closures`, `possessions` and `temporary_restrictions` on a corridor.

use super::corridor;
use super::pairs::Pairs;
use crate::model::{Closure, Corridor, Direction, KMH, Scenario, Sighting, Site, StationTrack, Train};

pub(super) fn disruption(scenario: &Scenario) -> String {
    let disruption = &scenario.disruption;
    let mut text = String::new();
    for seen in &disruption.positions {
        text += &position(scenario.train(seen.train), &seen.sighting, &scenario.corridor).under("[[positions]]");
    }
    for closure in &disruption.closures {
        text += &closure_table(closure, &scenario.corridor).under(closure_header(closure));
    }
    for temporary in &disruption.restrictions {
        text += &corridor::restriction(&temporary.restriction)
            .during(temporary.during)
            .under("[[temporary_restrictions]]");
    }
    text
}

pub(crate) fn closure_header(closure: &Closure) -> &'static str {
    if closure.duration.is_some() {
        "[[possessions]]"
    } else {
        "[[closures]]"
    }
}

fn position(train: &Train, sighting: &Sighting, corridor: &Corridor) -> Pairs {
    let mut table = Pairs::new()
        .text("train", train.id.as_str())
        .km("km", sighting.chainage)
        .number("speed_kmh", sighting.speed / KMH);
    if let Some(StationTrack { station, track }) = sighting.track {
        table = table.text("track", corridor.station(station).tracks[track].id.as_str());
    }
    table.flag("wrong_line", sighting.is_diverted)
}

fn closure_table(closure: &Closure, corridor: &Corridor) -> Pairs {
    let table = Pairs::new().text("id", closure.id.as_str());
    let table = match closure.site {
        Site::Station { station, track } => {
            let station = corridor.station(station);
            table
                .text("station", station.id.as_str())
                .text("track", track.map(|track| station.tracks[track].id.as_str()))
        }
        Site::Line {
            span,
            direction,
            pair,
            has_wrong_line,
        } => table
            .span(span)
            .text("direction", direction.map(Direction::name))
            .number("track_pair", pair.map(f64::from))
            .flag("wrong_line", has_wrong_line),
    };
    table.during(closure.during).number("duration_s", closure.duration)
}
