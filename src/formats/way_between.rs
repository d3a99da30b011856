//! The way from one station to another, as a line of its own.

use super::fields::suggestion;
use crate::error::{Error, Result};
use crate::model::{
    Call, KMH, Line, LinkId, Network, Origin, Route, Routing, Span, Station, StationId, Timing, Tunnel, Way,
};
use crate::physics::{Alignment, LaidLink};

/// The quickest way between two stations of a network that has its bundles. Its km count from the first.
pub(super) fn way_between(network: &Network, name: &str, ends: [&str; 2], origin: Origin) -> Result<Route> {
    let stop = |station: StationId| {
        Call::new(
            station,
            Timing::Stop {
                arrival: 0.0,
                departure: 0.0,
            },
        )
    };
    let calls = [
        stop(find_station(network, name, ends[0])?),
        stop(find_station(network, name, ends[1])?),
    ];
    let routing = Routing {
        network,
        calls: &calls,
        way: &Way::Open,
        directions: &[],
        committed: &[],
        train_length: 0.0,
        top_speed: 650.0 * KMH,
    };
    let mut route = routing
        .quickest()
        .map_err(|fault| Error::Input(format!("{name}: a train {fault}")))?;

    // From here on the route counts the metres of the links that it takes, from the first stopping point.
    let quickest_link = |links: &[LinkId]| {
        links
            .iter()
            .copied()
            .min_by(|&a, &b| crate::trajectory::TrackClass::compare_links(network, a, b))
            .unwrap_or(links[0])
    };
    let links: Vec<LinkId> = route
        .steps
        .iter()
        .map(|step| quickest_link(&network.bundle(step.bundle).links))
        .collect();
    let stoppings = route.stoppings(network, &calls);
    let into_step: Vec<f64> = stoppings
        .iter()
        .map(|at| (at.along - route.steps[at.step].along.low) * network.stretch(links[at.step]))
        .collect();
    let mut entry = -into_step[0];
    for (step, &link) in route.steps.iter_mut().zip(&links) {
        step.along = Span {
            low: entry,
            high: entry + network.link(link).length,
        };
        entry = step.along.high;
    }

    let mut stops: Vec<Station> = Vec::new();
    for (stopping, into_step) in stoppings.iter().zip(into_step) {
        let station = network.station(stopping.station);
        let position = route.steps[stopping.step].along.low + into_step;
        // A line has each station once, so one that the way comes back to is numbered.
        let times_before = stops.iter().filter(|stop| stop.name == station.name).count();
        let id = if times_before == 0 {
            station.id.clone()
        } else {
            format!("{} ({})", station.id, times_before + 1)
        };
        stops.push(Station {
            name: station.name.clone(),
            ..Station::halt(id, position)
        });
    }
    let laid = route.steps.iter().zip(&links).map(|(&step, &link)| LaidLink {
        step,
        link: network.link(link),
        limits_of: network.link(link),
    });
    let whole = Span {
        low: route.steps[0].along.low,
        high: entry,
    };
    let line = line_of(
        Alignment::new(&laid.collect::<Vec<_>>(), whole, std::iter::empty()),
        whole,
    );
    Ok(Route {
        name: format!("{name}, {} to {}", stops[0].name, stops[stops.len() - 1].name),
        line,
        stops,
        origin,
    })
}

/// A station by its id, or else by its id or name in any case.
pub(crate) fn find_station(network: &Network, source: &str, wanted: &str) -> Result<StationId> {
    let stations = &network.stations;
    let is_alike = |name: &str| name.to_lowercase() == wanted.trim().to_lowercase();
    let exact = stations.iter().position(|station| station.id == wanted);
    let found = exact.or_else(|| {
        stations
            .iter()
            .position(|station| is_alike(&station.id) || is_alike(&station.name))
    });
    found.map(StationId).ok_or_else(|| {
        let advice = suggestion(wanted, stations.iter().map(|station| station.id.as_str()));
        Error::Input(format!("{source} has no station {wanted:?}. {advice}"))
    })
}

fn line_of(alignment: Alignment, whole: Span) -> Line {
    let pieces = alignment.cross_sections.pieces(whole);
    let tunnels = pieces.map(|(span, row)| Tunnel {
        span,
        cross_section: alignment.cross_sections.rows()[row].value,
    });
    let unpowered = alignment
        .supply
        .pieces(whole)
        .filter(|&(_, row)| alignment.supply.rows()[row].value == 0.0);
    Line {
        tunnels: tunnels.filter(|tunnel| tunnel.cross_section.is_finite()).collect(),
        neutral_sections: unpowered.map(|(span, _)| span).collect(),
        averages_gradient: alignment.averages_gradient,
        speed_limits: alignment.limits.within(whole),
        gradients: alignment.gradients,
        curves: alignment.curves,
        ..Line::default()
    }
}
