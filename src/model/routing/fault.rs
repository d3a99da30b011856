//! Says why a train has no route.

use super::Routing;
use super::walk::{WalkState, Walker};
use crate::model::{DirectedLink, LinkId, Way};

impl Routing<'_> {
    /// In words that go on from the train's name.
    pub(super) fn fault(&self) -> String {
        if let Some(fault) = self.too_long_to_reverse() {
            return fault;
        }
        if !self.directions.is_empty()
            && (Self {
                directions: &[],
                ..*self
            })
            .cheapest(&|_, seconds| seconds)
            .is_some()
        {
            return "cannot run over its route in the `directions` given".into();
        }
        let mut walker = Walker::thorough(self, &|_, seconds| seconds);
        walker.next_route();
        match (self.way, walker.furthest) {
            (Way::Given(links), furthest) => self.fault_of_given(links, furthest),
            (Way::Via(links), furthest)
                if (Self {
                    way: &Way::Open,
                    ..*self
                })
                .cheapest(&|_, seconds| seconds)
                .is_some() =>
            {
                let missed = furthest.map_or(0, |state| state.links_named).min(links.len() - 1);
                format!(
                    "has no way through its calls that takes in {}",
                    self.link_name(links[missed])
                )
            }
            (Way::Via(_), _) => Self {
                way: &Way::Open,
                ..*self
            }
            .fault(),
            (Way::Open, furthest) => {
                let reached = furthest.map_or(1, |state| state.calls_made);
                format!(
                    "cannot reach {} from {}: no links lead there by permitted moves and directions, and a train \
                     reverses only where it stops",
                    self.call_name(reached),
                    self.call_name(reached - 1)
                )
            }
        }
    }

    fn link_name(&self, link: LinkId) -> &str {
        &self.network.link(link).name
    }

    fn call_name(&self, index: usize) -> String {
        let call = &self.calls[index];
        let station = self.network.station(call.station);
        match call.track {
            Some(track) => format!("track {} at {}", station.tracks[track].id, station.id),
            None => station.id.clone(),
        }
    }

    /// The fault, if a train without length would have a route.
    fn too_long_to_reverse(&self) -> Option<String> {
        let route = Self {
            train_length: 0.0,
            ..*self
        }
        .cheapest(&|_, seconds| seconds)?;
        route.stoppings(self.network, self.calls).into_iter().find_map(|stopping| {
            let turn = route.turn_on(stopping.step).filter(|_| stopping.reverses)?;
            let step = &route.steps[turn.step];
            let link = step.link?;
            let room = (turn.arrival - step.along.low) * self.network.stretch(link);
            (room < self.train_length).then(|| {
                format!(
                    "is {} m long, and has to reverse at {}, where only {room:.0} m of {} lie behind its stopping point",
                    self.train_length,
                    self.network.station(stopping.station).id,
                    self.link_name(link),
                )
            })
        })
    }

    /// `furthest` is how far the train gets along its given `links`.
    fn fault_of_given(&self, links: &[LinkId], furthest: Option<WalkState>) -> String {
        let Some(state) = furthest else {
            return format!(
                "starts at {}, which does not lie on {}, the first link of its route",
                self.call_name(0),
                self.link_name(links[0])
            );
        };
        let last = links[state.links_named - 1];
        match links.get(state.links_named) {
            Some(&next) if state.calls_made == self.calls.len() => {
                format!(
                    "ends at {} on {}, and its route goes on to {}",
                    self.call_name(state.calls_made - 1),
                    self.link_name(last),
                    self.link_name(next)
                )
            }
            Some(&next) => self.fault_of_move(
                DirectedLink {
                    link: last,
                    direction: state.direction,
                },
                next,
            ),
            None => format!(
                "does not come to {} on its route, after {}",
                self.call_name(state.calls_made),
                self.call_name(state.calls_made - 1)
            ),
        }
    }

    fn fault_of_move(&self, from: DirectedLink, next: LinkId) -> String {
        let network = self.network;
        let [link, next_link] = [from.link, next].map(|link| network.link(link));
        let ends_of = |link: LinkId| {
            network
                .link(link)
                .ends
                .map(|node| network.node(node).name.as_str())
                .join(" and ")
        };
        let way = format!("from {} to {}", link.name, next_link.name);
        let Some(&shared) = link.ends.iter().find(|node| next_link.ends.contains(node)) else {
            return format!(
                "has a gap in its route {way}: the one joins {}, and the other {}",
                ends_of(from.link),
                ends_of(next)
            );
        };
        let node = network.node(shared);
        let towards_node = if link.exit(from.direction) == shared {
            from.direction
        } else {
            from.direction.opposite()
        };
        let arriving = DirectedLink {
            link: from.link,
            direction: towards_node,
        };
        let cause = match network.moves_from(arriving).find(|onward| onward.link == next) {
            _ if from.link == next => "a link is named once, even where the train reverses on it".to_owned(),
            None if node.moves.is_some() => format!("that is not among the `moves` of the node {}", node.name),
            None => format!(
                "both {} at the node {}, so that needs to be among its `moves`",
                if link.ends[0] == shared { "start" } else { "end" },
                node.name
            ),
            Some(_) if !link.permits(towards_node) => format!(
                "it would run {} on {}, against its `direction`",
                towards_node.name_on_link(),
                link.name
            ),
            Some(onward) if !next_link.permits(onward.direction) => {
                format!(
                    "it would run {} on {}, against its `direction`",
                    onward.direction.name_on_link(),
                    next_link.name
                )
            }
            Some(_) => format!("it would have to reverse on {}, where it has no stop", link.name),
        };
        format!("cannot go {way}: {cause}")
    }
}
