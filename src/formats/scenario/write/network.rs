//! Writes the `links`, `nodes` and `stations` of a network.

use super::corridor;
use super::pairs::Pairs;
use crate::formats::fields::tidy;
use crate::model::{Curve, Direction, KMH, Link, LinkId, Network, NetworkStation, Node, Platform, Signal, Span, Steps};

pub(super) fn network(network: &Network) -> String {
    let mut text = String::new();
    for link in &network.links {
        text += &link_table(network, link).under("[[links]]");
    }
    for node in network
        .nodes
        .iter()
        .filter(|node| node.is_independent || node.moves.is_some())
    {
        text += &node_table(network, node).under("[[nodes]]");
    }
    for station in &network.stations {
        text += &station_table(network, station).under("[[stations]]");
    }
    text
}

fn node_table(network: &Network, node: &Node) -> Pairs {
    let pair = |links: &[LinkId; 2]| {
        format!(
            "[{}]",
            links
                .map(|link| super::pairs::quoted(&network.link(link).name))
                .join(", ")
        )
    };
    Pairs::new()
        .text("id", node.name.as_str())
        .list("moves", node.moves.iter().flatten().map(pair))
        .flag("independent", node.is_independent)
}

fn station_table(network: &Network, station: &NetworkStation) -> Pairs {
    let track = |platform: &Platform| {
        let [forward, backward] = platform.offsets;
        let table = Pairs::new()
            .text("id", platform.id.as_str())
            .text("link", network.link(platform.link).name.as_str());
        table.number("at_m", forward).unless("backward_at_m", backward, forward)
    };
    let name = Some(station.name.as_str()).filter(|&name| name != station.id);
    Pairs::new()
        .text("id", station.id.as_str())
        .text("name", name)
        .rows("tracks", station.tracks.iter().map(track))
}

fn signal(signal: &Signal) -> String {
    match signal.aspects {
        Some(aspects) => Pairs::new()
            .number("at_m", signal.offset)
            .number("aspects", aspects as f64)
            .inline(),
        None => tidy(signal.offset).to_string(),
    }
}

fn link_table(network: &Network, link: &Link) -> Pairs {
    let profile = &link.profile;
    let [from, to] = link.ends.map(|node| network.nodes[node.0].name.as_str());
    let mut table = Pairs::new()
        .text("id", link.name.as_str())
        .text("from", from)
        .text("to", to)
        .number("length_m", link.length)
        .text("direction", link.direction.map(Direction::name_on_link))
        .flag("one_train", link.holds_one_train);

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
    let [forward, backward] =
        Direction::BOTH.map(|direction| profile.speed_limits[direction as usize].within(link.span()));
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
        let signals = profile.signals[direction as usize].iter().map(signal);
        table = table.list(&format!("signals_m.{}", direction.name_on_link()), signals);
    }
    table
}

fn offsets(link: &Link, span: Span) -> Pairs {
    Pairs::new()
        .number("from_m", span.low.max(0.0))
        .number("to_m", span.high.min(link.length))
}

/// No rows if the whole link has the `default`.
fn step_rows(link: &Link, table: &Steps<f64>, default: f64, with_value: impl Fn(Pairs, f64) -> Pairs) -> Vec<Pairs> {
    let on_link = table.within(link.span());
    let rows = on_link.rows();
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
    for (piece, index) in table.pieces(link.span()) {
        let [start, end] = [piece.low, piece.high].map(|offset| table.curvature_in(index, offset));
        is_straight &= start == 0.0 && end == 0.0;
        rows.push(corridor::with_radii(
            Pairs::new().number("from_m", piece.low),
            Curve { start, end },
        ));
    }
    if is_straight { Vec::new() } else { rows }
}
