//! Finds the links of a network that can be one [`Bundle`].
//!
//! The MILP and the job shop choose among a bundle's links exactly and quickly, while any other choice is one of routes.
//! So links are bundled wherever that changes no rule: they hold one train each, lead the same ways, have their
//! stopping points and signals at the same shares of their length, and differ only in length and speed.

use std::collections::HashMap;

use super::{Bundle, BundleId, DirectedLink, Link, LinkId, LinkSpan, Network, NodeId, StoppingPoint};
use crate::model::{Direction, Span, StationId, limits};

/// Two shares of a link's length that differ by less than this are the same.
const SAME_SHARE: f64 = 1e-7;

/// What parallel links must have in common before their profiles are compared.
#[derive(PartialEq, Eq, Hash)]
struct Likeness {
    direction: Option<Direction>,
    /// By direction.
    exits: [Exit; 2],
    /// By direction. Their positions are in units of [`SAME_SHARE`].
    stations: [Vec<(StationId, i64)>; 2],
    signals: [Vec<(i64, Option<usize>)>; 2],
    /// The index of each zone that covers a part of the link, with the ends of that part.
    zones: Vec<(usize, [i64; 2])>,
}

/// Where a link leads at one of its ends.
#[derive(PartialEq, Eq, Hash)]
enum Exit {
    BufferStop,
    Onto { node: NodeId, links: Vec<DirectedLink> },
}

fn share_of(link: &Link, offset: f64) -> i64 {
    (offset / link.length / SAME_SHARE).round() as i64
}

impl Network {
    /// Makes the bundles of a network that was given as links. Links that lie in different `zones` stay apart.
    pub fn bundle_links(&mut self, zones: &[&[LinkSpan]]) {
        self.connect_nodes();
        for link in &mut self.links {
            let limits = link
                .profile
                .speed_limits
                .iter()
                .flat_map(|limits| limits.within(link.span()).rows().to_vec());
            link.profile.top_speed = limits.map(|row| row.value).fold(0.0, f64::max);
        }
        let points = self.stopping_points_by_link();
        let mut zones_by_link = vec![Vec::new(); self.links.len()];
        for (index, zone) in zones.iter().enumerate() {
            for part in *zone {
                let ends = [part.span.low, part.span.high].map(|offset| share_of(self.link(part.link), offset));
                zones_by_link[part.link.0].push((index, ends));
            }
        }

        let mut groups: Vec<Vec<LinkId>> = Vec::new();
        let mut groups_by_likeness: HashMap<Likeness, Vec<usize>> = HashMap::new();
        for (id, zones) in self.link_ids().zip(zones_by_link) {
            let Some(likeness) = self.likeness(id, &points[id.0], zones) else {
                groups.push(vec![id]);
                continue;
            };
            let alike = groups_by_likeness.entry(likeness).or_default();
            let fits = |group: &Vec<LinkId>| {
                group.len() < limits::TRACKS && group.iter().all(|&member| self.are_comparable(member, id))
            };
            match alike.iter().find(|&&group| fits(&groups[group])) {
                Some(&group) => groups[group].push(id),
                None => {
                    alike.push(groups.len());
                    groups.push(vec![id]);
                }
            }
        }

        self.bundles.clear();
        for links in groups {
            let points = &points[links[0].0];
            self.add_bundle(links, points);
        }
    }

    /// By link and direction, in the order of travel. Their positions are offsets on the link.
    fn stopping_points_by_link(&self) -> Vec<[Vec<StoppingPoint>; 2]> {
        let mut by_link = vec![[Vec::new(), Vec::new()]; self.links.len()];
        for (index, station) in self.stations.iter().enumerate() {
            for (track, platform) in station.tracks.iter().enumerate() {
                for (points, position) in by_link[platform.link.0].iter_mut().zip(platform.offsets) {
                    points.push(StoppingPoint {
                        station: StationId(index),
                        position,
                        track: Some(track),
                    });
                }
            }
        }
        for [forward, backward] in &mut by_link {
            forward.sort_by(|a, b| a.position.total_cmp(&b.position));
            backward.sort_by(|a, b| b.position.total_cmp(&a.position));
        }
        by_link
    }

    /// None for a link that must be a bundle by itself.
    fn likeness(
        &self,
        id: LinkId,
        points: &[Vec<StoppingPoint>; 2],
        zones: Vec<(usize, [i64; 2])>,
    ) -> Option<Likeness> {
        let link = self.link(id);
        // With two stopping points on one link, the link would not say which track a train is on.
        if !link.holds_one_train || link.ends[0] == link.ends[1] || points[0].len() > 1 {
            return None;
        }
        let [forward, backward] = Direction::BOTH.map(|direction| self.exit(DirectedLink { link: id, direction }));
        let stations = |points: &Vec<StoppingPoint>| {
            points
                .iter()
                .map(|point| (point.station, share_of(link, point.position)))
                .collect()
        };
        Some(Likeness {
            direction: link.direction,
            exits: [forward?, backward?],
            stations: points.each_ref().map(stations),
            signals: link.profile.signals.each_ref().map(|signals| {
                signals
                    .iter()
                    .map(|signal| (share_of(link, signal.offset), signal.aspects))
                    .collect()
            }),
            zones,
        })
    }

    /// None if the choice of link would decide whether two trains cross at the node, or have a link in common there.
    fn exit(&self, from: DirectedLink) -> Option<Exit> {
        let node = self.link(from.link).exit(from.direction);
        let links: Vec<DirectedLink> = self.moves_from(from).collect();
        match links.len() {
            0 => Some(Exit::BufferStop),
            1 => Some(Exit::Onto { node, links }),
            _ => self.node(node).is_independent.then_some(Exit::Onto { node, links }),
        }
    }

    /// Whether two links climb and bend alike, and the one with the higher top speed is nowhere the slower.
    fn are_comparable(&self, one: LinkId, other: LinkId) -> bool {
        let mut pair = [self.link(one), self.link(other)];
        pair.sort_by(|a, b| {
            b.profile
                .top_speed
                .total_cmp(&a.profile.top_speed)
                .then(a.length.total_cmp(&b.length))
        });
        let [faster, slower] = pair;
        // On a longer link a tail is taken to clear a little late, which will do only where the layout is not known.
        let is_layout_known = faster.ends.iter().any(|&node| !self.node(node).is_independent);
        if is_layout_known && faster.length != slower.length {
            return false;
        }
        let mut shares: Vec<f64> = pair.iter().flat_map(|link| changes(link)).chain([0.0, 1.0]).collect();
        shares.sort_by(f64::total_cmp);
        let pieces = shares
            .array_windows()
            .filter(|[low, high]| high - low > 10.0 * SAME_SHARE);
        let mut probes = pieces.flat_map(|[low, high]| [0.25, 0.75].map(|part| low + part * (high - low)));
        faster.profile.averages_gradient == slower.profile.averages_gradient
            && probes.all(|share| Conditions::at(faster, share).are_as_good_as(&Conditions::at(slower, share)))
    }

    fn add_bundle(&mut self, links: Vec<LinkId>, points: &[Vec<StoppingPoint>; 2]) {
        let id = BundleId(self.bundles.len());
        for &link in &links {
            let is_twin = |other: &&LinkId| {
                self.link(**other).length == self.link(link).length
                    && self.link(**other).profile == self.link(link).profile
            };
            self.links[link.0].twin = links.iter().find(is_twin).copied().unwrap_or(link);
            self.links[link.0].bundle = id;
        }
        let first = self.link(links[0]);
        let extent = links
            .iter()
            .map(|&link| self.link(link).length)
            .fold(f64::INFINITY, f64::min);
        let on_bundle = |point: &StoppingPoint| StoppingPoint {
            position: point.position * (extent / first.length),
            track: point.track.filter(|_| links.len() == 1),
            ..*point
        };
        self.bundles.push(Bundle {
            extent,
            chainage: Span { low: 0.0, high: extent },
            holds_one_train: first.holds_one_train,
            station: points[0]
                .first()
                .map(|point| point.station)
                .filter(|_| first.holds_one_train),
            stopping_points: points.each_ref().map(|points| points.iter().map(on_bundle).collect()),
            links,
        });
    }
}

/// The shares of a link's length at which something in its profile changes.
fn changes(link: &Link) -> Vec<f64> {
    let profile = &link.profile;
    let tables = profile.speed_limits.iter().chain([&profile.gradients]);
    let mut offsets: Vec<f64> = tables.flat_map(|table| table.breaks(0.0, link.length)).collect();
    offsets.extend(profile.curves.breaks(0.0, link.length));
    let zones = profile
        .tunnels
        .iter()
        .map(|tunnel| &tunnel.span)
        .chain(&profile.neutral_sections);
    offsets.extend(zones.flat_map(|span| [span.low, span.high]));
    offsets
        .into_iter()
        .map(|offset| (offset / link.length).clamp(0.0, 1.0))
        .collect()
}

/// What a train meets at some share of a link's length.
struct Conditions {
    /// By direction.
    limits: [f64; 2],
    /// The metres that the whole link would climb at this gradient.
    rise: f64,
    curvature: f64,
    cross_section: Option<f64>,
    is_neutral: bool,
}

impl Conditions {
    fn at(link: &Link, share: f64) -> Self {
        let profile = &link.profile;
        let offset = share * link.length;
        let tunnel = profile.tunnels.iter().find(|tunnel| tunnel.span.contains(offset));
        Self {
            limits: profile.speed_limits.each_ref().map(|limits| limits.at(offset)),
            rise: profile.gradients.at(offset) * link.length,
            curvature: profile.curves.curvature_in(profile.curves.index(offset), offset),
            cross_section: tunnel.map(|tunnel| tunnel.cross_section),
            is_neutral: profile.neutral_sections.iter().any(|section| section.contains(offset)),
        }
    }

    fn are_as_good_as(&self, other: &Self) -> bool {
        self.limits
            .iter()
            .zip(other.limits)
            .all(|(&limit, other_limit)| limit >= other_limit)
            && (self.rise - other.rise).abs() < 1e-6
            && (self.curvature - other.curvature).abs() < 1e-9
            && self.cross_section == other.cross_section
            && self.is_neutral == other.is_neutral
    }
}
