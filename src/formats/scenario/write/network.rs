//! Writes a scenario as links: scenario format 2.

use super::disruption::closure_header;
use super::pairs::Pairs;
use super::timetable;
use super::{corridor, heading, rules, vehicle};
use crate::formats::fields::tidy;
use crate::model::{
    Closure, Curve, Direction, KMH, Link, LinkId, Network, RouteStep, Scenario, Span, StationId, StepRow, Steps, Train,
};

const FORMAT: usize = 2;

pub(crate) struct NetworkText {
    pub text: String,
    /// What the format cannot hold.
    pub warnings: Vec<String>,
}

pub(crate) fn network_toml(scenario: &Scenario) -> NetworkText {
    let network = &scenario.network;
    let station_id = |station: StationId| network.station(station).id.as_str();
    let mut text = heading(FORMAT, scenario).bare();
    text += &rules::rules(&scenario.rules).under("[rules]");
    for id in (0..network.links.len()).map(LinkId) {
        text += &link(network, id).under("[[links]]");
    }
    // A corridor does not say how its tracks cross, so trains with no link in common do not meet at its nodes.
    for node in &network.nodes {
        text += &Pairs::new()
            .text("id", node.name.as_str())
            .flag("independent", true)
            .under("[[nodes]]");
    }
    for (station, tracks) in network.stations.iter().zip(station_tracks(network)) {
        let name = Some(station.name.as_str()).filter(|&name| name != station.id);
        let table = Pairs::new().text("id", station.id.as_str()).text("name", name);
        text += &table.rows("tracks", tracks.into_iter()).under("[[stations]]");
    }
    text += &vehicle::vehicles(&scenario.vehicles);
    for train in &scenario.trains {
        text += &routed_train(scenario, train).under("[[trains]]");
    }
    text += &timetable::connections(scenario, station_id);
    text += &timetable::delays(scenario, station_id);
    for closure in &scenario.disruption.closures {
        text += &closed_links(network, closure).under(closure_header(closure));
    }
    NetworkText {
        text,
        warnings: left_out(scenario),
    }
}

fn left_out(scenario: &Scenario) -> Vec<String> {
    let disruption = &scenario.disruption;
    let mut calls = scenario.trains.iter().flat_map(|train| &train.calls);
    let by_chainage = [
        ("positions", !disruption.positions.is_empty()),
        ("temporary_restrictions", !disruption.restrictions.is_empty()),
        ("feeding_sections", !scenario.feeding_sections.is_empty()),
        ("via", calls.any(|call| !call.via.is_empty())),
        (
            "track_pair",
            scenario
                .trains
                .iter()
                .any(|train| train.track_pair != 1 && !has_one_route(scenario, train)),
        ),
        (
            "wrong_line",
            scenario
                .trains
                .iter()
                .any(|train| !train.wrong_line.is_empty() && !has_one_route(scenario, train)),
        ),
    ];
    let given = by_chainage.into_iter().filter(|&(_, is_given)| is_given);
    given
        .map(|(key, _)| format!("`{key}` belongs to a corridor, and is left out of the network"))
        .collect()
}

fn link(network: &Network, id: LinkId) -> Pairs {
    let link = network.link(id);
    let profile = &link.profile;
    let [from, to] = link.ends.map(|node| network.nodes[node.0].name.as_str());
    let mut table = Pairs::new()
        .text("id", link.name.as_str())
        .text("from", from)
        .text("to", to)
        .number("length_m", link.length)
        .text("direction", link.direction.map(Direction::name_on_link))
        .flag("one_train", network.platform(id).is_some());

    let limits = |direction: Direction| {
        step_rows(
            link,
            &profile.speed_limits[direction as usize],
            f64::INFINITY,
            |row, speed| row.number("kmh", (speed / KMH).min(650.0)),
        )
    };
    let main_way = link.direction.unwrap_or(Direction::Increasing);
    table = table.rows("speed_limits", limits(main_way).into_iter());
    let [forward, backward] = Direction::BOTH.map(|direction| rows_on(link, &profile.speed_limits[direction as usize]));
    if link.direction.is_none() && forward != backward {
        table = table.rows("backward_speed_limits", limits(Direction::Decreasing).into_iter());
    }

    let gradients = step_rows(link, &profile.gradients, 0.0, |row, slope| {
        row.number("permille", slope * 1e3)
    });
    let tunnels = profile
        .tunnels
        .iter()
        .map(|tunnel| offsets(link, tunnel.span).number("cross_section_m2", tunnel.cross_section));
    table = table
        .rows("gradients", gradients.into_iter())
        .flag("average_gradient", profile.averages_gradient)
        .rows("curves", curves(link).into_iter())
        .rows("tunnels", tunnels)
        .rows(
            "neutral_sections",
            profile.neutral_sections.iter().map(|&span| offsets(link, span)),
        );
    for direction in Direction::BOTH
        .into_iter()
        .filter(|&way| link.direction.is_none_or(|only| only == way))
    {
        let signals = profile.signals[direction as usize]
            .iter()
            .map(|&offset| tidy(offset).to_string());
        table = table.list(&format!("signals_m.{}", direction.name_on_link()), signals);
    }
    table
}

fn offsets(link: &Link, span: Span) -> Pairs {
    Pairs::new()
        .number("from_m", span.low.max(0.0))
        .number("to_m", span.high.min(link.length))
}

/// The rows of a table that hold on the link itself.
fn rows_on(link: &Link, table: &Steps<f64>) -> Vec<StepRow<f64>> {
    let pieces = table.pieces(Span {
        low: 0.0,
        high: link.length,
    });
    let mut rows: Vec<_> = pieces
        .map(|(piece, index)| StepRow {
            from: piece.low,
            ..table.rows()[index]
        })
        .collect();
    rows.dedup_by_key(|row| row.value);
    rows
}

/// No rows if the whole link has the `default`.
fn step_rows(link: &Link, table: &Steps<f64>, default: f64, with_value: impl Fn(Pairs, f64) -> Pairs) -> Vec<Pairs> {
    let rows = rows_on(link, table);
    if rows.iter().all(|row| row.value == default) {
        return Vec::new();
    }
    rows.iter()
        .map(|row| with_value(Pairs::new().number("from_m", row.from), row.value))
        .collect()
}

fn curves(link: &Link) -> Vec<Pairs> {
    let table = &link.profile.curves;
    let mut rows = Vec::new();
    let mut is_straight = true;
    for (piece, index) in table.pieces(Span {
        low: 0.0,
        high: link.length,
    }) {
        let [start, end] = [piece.low, piece.high].map(|offset| table.curvature_in(index, offset));
        is_straight &= start == 0.0 && end == 0.0;
        rows.push(corridor::with_radii(
            Pairs::new().number("from_m", piece.low),
            Curve { start, end },
        ));
    }
    if is_straight { Vec::new() } else { rows }
}

/// By station, its stopping points. Those of a halt lie on the running lines, and bear their names.
fn station_tracks(network: &Network) -> Vec<Vec<Pairs>> {
    let mut tracks: Vec<Vec<Pairs>> = network.stations.iter().map(|_| Vec::new()).collect();
    for bundle in &network.bundles {
        for point in &bundle.stopping_points {
            let station = network.station(point.station);
            for &id in &bundle.links {
                let name = network.link(id).name.as_str();
                let track = station.track_on(id).map_or(name, |track| &station.tracks[track].id);
                let row = Pairs::new().text("id", track).text("link", name);
                tracks[point.station.0].push(row.number("at_m", point.position * network.stretch(id)));
            }
        }
    }
    tracks
}

/// The link of each step of a train's route, if its calls leave none open.
fn given_route(scenario: &Scenario, train: &Train) -> Option<Vec<LinkId>> {
    let network = &scenario.network;
    let link = |step: &RouteStep| {
        let bundle = network.bundle(step.bundle);
        let named = || Some(bundle.links[train.call_at(bundle.station?)?.track?]);
        step.link
            .or_else(named)
            .or((bundle.links.len() == 1).then_some(bundle.links[0]))
    };
    train.route.steps.iter().map(link).collect()
}

fn has_one_route(scenario: &Scenario, train: &Train) -> bool {
    given_route(scenario, train).is_some()
}

fn routed_train(scenario: &Scenario, train: &Train) -> Pairs {
    let network = &scenario.network;
    let calls = train.calls.iter().enumerate().map(|(index, call)| {
        let station = network.station(call.station);
        let track = call.track.map(|track| station.tracks[track].id.as_str());
        timetable::call(train, index, &station.id, track)
    });
    let route = given_route(scenario, train).unwrap_or_default();
    timetable::train(train, scenario.vehicle_of(train))
        .texts("route", link_names(network, &route))
        .rows("calls", calls)
}

fn closed_links(network: &Network, closure: &Closure) -> Pairs {
    Pairs::new()
        .text("id", closure.id.as_str())
        .texts("links", link_names(network, &closure.links))
        .during(closure.during)
        .number("duration_s", closure.duration)
}

fn link_names<'a>(network: &'a Network, links: &'a [LinkId]) -> impl Iterator<Item = &'a str> {
    links.iter().map(|&link| network.link(link).name.as_str())
}
