//! A scenario as it reads in format 2, whatever form it was given in.

use std::sync::Arc;

use crate::model::{
    Closure, Extent, Layout, LinkId, LinkSpan, Network, RouteStep, Scenario, Site, Train, TrainPosition, Way, limits,
    some_of,
};

impl Scenario {
    /// The same railway and timetable as links, to be written. Its warnings say what links cannot hold.
    pub(crate) fn as_links(&self) -> Self {
        let network = &self.network;
        let mut scenario = Self {
            layout: Arc::new(Layout::Links),
            ..self.clone()
        };
        scenario.origin.warnings.clear();
        if !network.is_corridor {
            return scenario;
        }
        scenario.network = Arc::new(network.spelled_out(self.has_blocks()));
        if self
            .trains
            .iter()
            .flat_map(|train| &train.calls)
            .any(|call| !call.via.is_empty() && call.driving.is_empty())
        {
            scenario
                .origin
                .warnings
                .push("the `via` of a call belongs to a corridor, and is left out of the network".into());
        }
        for train in &mut scenario.trains {
            train.way = way_of(network, train);
            train.track_pair = 1;
            train.wrong_line.clear();
            train.calls.iter_mut().for_each(|call| call.via.clear());
        }
        for closure in &mut scenario.disruption.closures {
            // Where on its links the works lie matters only to a train that is under way.
            let works = if self.disruption.now.is_some() {
                network.links_of(&closure.zone)
            } else {
                Vec::new()
            };
            closure.site = Site::Links(closed_parts(network, closure, &works));
        }
        for temporary in &mut scenario.disruption.restrictions {
            temporary.extent = Extent::Links(network.links_of(&temporary.zone));
        }
        scenario
            .feeding_sections
            .retain(|section| !network.links_of(&section.zone).is_empty());
        if scenario.feeding_sections.len() < self.feeding_sections.len() {
            scenario
                .origin
                .warnings
                .push("the feeding sections that cover no track are left out of the network".into());
        }
        for section in &mut scenario.feeding_sections {
            section.extent = Extent::Links(network.links_of(&section.zone));
        }
        scenario.rules.local_headways.retain(|local| !local.zone.is_empty());
        for local in &mut scenario.rules.local_headways {
            local.extent = Extent::Links(network.links_of(&local.zone));
        }
        scenario.put_positions_on_links();
        scenario
    }

    fn put_positions_on_links(&mut self) {
        let network = &self.network;
        let mut on_assumed_track = Vec::new();
        for TrainPosition { train, sighting } in &mut self.disruption.positions {
            let train = &mut self.trains[train.0];
            let step = train.route.steps[train.route.step_at(sighting.along)];
            let links = &network.bundle(step.bundle).links;
            if let Some(usual) = step.link.filter(|_| sighting.is_diverted) {
                let other = links.iter().copied().find(|&link| link != usual).unwrap_or(usual);
                let diverted = train
                    .way
                    .links()
                    .iter()
                    .map(|&link| if link == usual { other } else { link });
                train.way = Way::Via(diverted.collect());
                sighting.link = Some(other);
            }
            let stoppings = train.route.stoppings(network, &train.calls);
            let is_at_station = stoppings.iter().any(|stopping| stopping.along == sighting.along);
            if sighting.link.or(step.link).is_none() && links.len() > 1 && !is_at_station {
                on_assumed_track.push(train.id.clone());
            }
        }
        if !on_assumed_track.is_empty() {
            let warning = "these positions are in a station and name no track, so they are put on its first";
            self.origin
                .warnings
                .push(format!("{warning}: {}", some_of(&on_assumed_track)));
        }
    }
}

/// Every link, if the train's calls leave none open. Otherwise the running lines beside which it could take another.
fn way_of(network: &Network, train: &Train) -> Way {
    let link = |step: &RouteStep| {
        let bundle = network.bundle(step.bundle);
        let named = || Some(bundle.links[train.calls[train.calls_at(bundle.station?).next()?].track?]);
        step.link.or_else(named).or(bundle.only_link())
    };
    if let Some(links) = train.route.steps.iter().map(link).collect() {
        return Way::Given(links);
    }
    // A corridor numbers the links between two nodes in a row.
    let reach = 2 * limits::TRACK_PAIRS;
    let has_rival = |step: &&RouteStep| {
        step.link.is_some_and(|id| {
            let mut neighbours = (id.0.saturating_sub(reach)..network.links.len().min(id.0 + reach)).map(LinkId);
            neighbours.any(|other| {
                other != id
                    && network.link(other).ends == network.link(id).ends
                    && network.link(other).permits(step.direction)
            })
        })
    };
    let links: Vec<LinkId> = train
        .route
        .steps
        .iter()
        .filter(has_rival)
        .filter_map(|step| step.link)
        .collect();
    if links.is_empty() { Way::Open } else { Way::Via(links) }
}

/// The closed links, each with the part of it that any `works` lie on.
fn closed_parts(network: &Network, closure: &Closure, works: &[LinkSpan]) -> Vec<LinkSpan> {
    let part = |&link: &LinkId| {
        works
            .iter()
            .copied()
            .find(|part| part.link == link)
            .unwrap_or(LinkSpan {
                link,
                span: network.link(link).span(),
            })
    };
    closure.links.iter().map(part).collect()
}
