//! Writes the `positions`, `closures`, `possessions` and `temporary_restrictions`.

use super::pairs::Pairs;
use crate::model::{Closure, Direction, Network, Scenario, Site, TrainPosition, Window};

pub(super) fn disruption(scenario: &Scenario) -> String {
    let disruption = &scenario.disruption;
    let network = &scenario.network;
    let mut text = String::new();
    for seen in &disruption.positions {
        text += &position(scenario, seen).under("[[positions]]");
    }
    for parts in disruption.closures.chunk_by(|a, b| a.whole_id() == b.whole_id()) {
        let closure = &parts[0];
        let header = if closure.duration.is_some() {
            "[[possessions]]"
        } else {
            "[[closures]]"
        };
        text += &closure_table(parts, network).under(header);
    }
    let direction_name = if scenario.corridor().is_some() {
        Direction::name
    } else {
        Direction::name_on_link
    };
    for temporary in &disruption.restrictions {
        text += &Pairs::new()
            .extent(&temporary.extent, network)
            .number("kmh", temporary.speed / crate::model::KMH)
            .text("direction", temporary.direction.map(direction_name))
            .during(temporary.during)
            .under("[[temporary_restrictions]]");
    }
    text
}

fn position(scenario: &Scenario, TrainPosition { train, sighting }: &TrainPosition) -> Pairs {
    let network = &scenario.network;
    let train = scenario.train(*train);
    let table = Pairs::new().text("train", train.id.as_str());
    let kmh = sighting.speed / crate::model::KMH;
    if scenario.corridor().is_some() {
        let platform = sighting.link.and_then(|link| network.platform(link));
        return table
            .km("km", train.route.place_at(sighting.along).chainage)
            .number("speed_kmh", kmh)
            .text("track", platform.map(|(_, track)| track.id.as_str()))
            .flag("wrong_line", sighting.is_diverted);
    }
    let stoppings = train.route.stoppings(network, &train.calls);
    let at_station = stoppings.iter().find(|stopping| stopping.along == sighting.along);
    if let Some(stopping) = at_station.filter(|_| sighting.link.is_none()) {
        return table
            .text("station", network.station(stopping.station).id.as_str())
            .number("speed_kmh", kmh);
    }
    // At a node, the front is on the link that the train was seen on.
    let steps = &train.route.steps[train.route.step_at(sighting.along)..];
    let has_link = |step: &&crate::model::RouteStep| {
        sighting
            .link
            .is_none_or(|link| network.link(link).bundle == step.bundle)
    };
    let step = steps.iter().find(has_link).unwrap_or(&steps[0]);
    let link = sighting
        .link
        .or(step.link)
        .unwrap_or(network.bundle(step.bundle).links[0]);
    table
        .text("link", network.link(link).name.as_str())
        .number(
            "at_m",
            step.position_at(sighting.along).max(0.0) * network.stretch(link),
        )
        .text("direction", step.direction.name_on_link())
        .number("speed_kmh", kmh)
}

/// A closure, a possession, or the parts of one that moves.
fn closure_table(parts: &[Closure], network: &Network) -> Pairs {
    let first = &parts[0];
    let table = Pairs::new().text("id", first.whole_id());
    let Some(whole) = &first.part_of else {
        return with_site(table, first, network)
            .during(first.during)
            .number("duration_s", first.duration);
    };
    let end = parts.iter().map(|part| part.during.high).fold(0.0, f64::max);
    let row = |part: &Closure| {
        with_site(Pairs::new(), part, network)
            .number("after_s", part.part_of.as_ref().map(|whole| whole.after))
            .number("duration_s", part.duration)
    };
    table
        .during(Window::new(first.during.low - whole.after, end))
        .rows("parts", parts.iter().map(row))
}

fn with_site(table: Pairs, closure: &Closure, network: &Network) -> Pairs {
    match closure.site {
        Site::Links(ref parts) => table.links(parts, network),
        Site::Station { station, track } => {
            let station = network.station(station);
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
    }
}
