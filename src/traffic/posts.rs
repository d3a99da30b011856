//! The places on the open line at which following trains are kept apart.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::model::{Bundle, BundleId, Direction, Network, RouteStep, SAME_POINT, Scenario, Span, TrainId};

/// A place at which trains that follow each other keep their order and their headway.
#[derive(Clone, Copy, Debug)]
pub(super) struct Post {
    /// The metres from where a train enters the bundle.
    pub after_entry: f64,
    /// Whether a block ends here: at a signal or, on a corridor, at an end of the bundle.
    pub ends_block: bool,
    /// Whether a part of a block ends here that is released by itself: at a signal, or at an end of the bundle.
    pub ends_section: bool,
    /// The count of aspects of a signal that has its own.
    pub aspects: Option<usize>,
    /// Whether a train can have a stop here.
    pub may_stop: bool,
    /// Whether only a rule puts the post here: an end of a local headway's range, or of a moving block's short blocks.
    pub is_by_rule: bool,
}

/// A further place at which one train must stay behind the tail of another, though no headway holds there.
///
/// Rule: two trains are never in the same place. Between posts that is a condition on whole speed profiles, so it is
/// posed at a place only once a plan has broken it there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ExtraPost {
    pub trains: [TrainId; 2],
    pub bundle: BundleId,
    pub position: f64,
}

/// The posts of the bundles that trains run over.
#[derive(Debug)]
pub(super) struct Posts {
    /// By direction, in the order of travel.
    posts: HashMap<BundleId, [Vec<Post>; 2]>,
}

impl Posts {
    pub fn new(scenario: &Scenario) -> Self {
        let mut posts = HashMap::new();
        let mut routes_seen = HashSet::new();
        let routes = scenario
            .trains
            .iter()
            .map(|train| &train.route)
            .filter(|route| routes_seen.insert(Arc::as_ptr(route)));
        for step in routes.flat_map(|route| &route.steps) {
            posts
                .entry(step.bundle)
                .or_insert_with(|| Direction::BOTH.map(|direction| posts_of(scenario, step.bundle, direction)));
        }
        Self { posts }
    }

    pub fn on(&self, step: &RouteStep) -> &[Post] {
        &self.posts[&step.bundle][step.direction as usize]
    }

    /// The posts of a step within a span along the route, each with its number on the bundle and its place on the
    /// route.
    pub fn within(&self, step: &RouteStep, span: Span) -> impl Iterator<Item = (usize, f64, &Post)> {
        let posts = self.on(step);
        let entry = step.along.low;
        let first = posts.partition_point(|post| entry + post.after_entry < span.low - SAME_POINT);
        let end = posts.partition_point(|post| entry + post.after_entry <= span.high + SAME_POINT);
        (first..end).map(move |number| (number, entry + posts[number].after_entry, &posts[number]))
    }
}

/// The signals of a bundle for one direction.
pub(super) fn signals_of(network: &Network, bundle: &Bundle, direction: Direction) -> impl Iterator<Item = Post> {
    let link = bundle.links[0];
    network.link(link).profile.signals[direction as usize]
        .iter()
        .map(move |signal| Post {
            after_entry: bundle.after_entry(direction, signal.offset / network.stretch(link)),
            ends_block: true,
            ends_section: true,
            aspects: signal.aspects,
            may_stop: false,
            is_by_rule: false,
        })
}

/// The posts that the rules put on the open line.
fn posts_by_rule(scenario: &Scenario, id: BundleId, direction: Direction) -> impl Iterator<Item = Post> {
    let bundle = scenario.network.bundle(id);
    let post = move |position: f64, ends_block: bool| Post {
        after_entry: bundle.after_entry(direction, position),
        ends_block,
        ends_section: ends_block,
        aspects: None,
        may_stop: false,
        is_by_rule: true,
    };
    let ranges = scenario.rules.local_headways.iter().flat_map(|local| &local.zone);
    let ends = ranges
        .filter(move |part| part.bundle == id)
        .flat_map(|part| [part.span.low, part.span.high]);
    let blocks = scenario.rules.blocking.moving.into_iter().flat_map(move |length| {
        let count = (bundle.extent / length).ceil();
        (0..=count as usize).map(move |block| bundle.extent * block as f64 / count)
    });
    ends.map(move |position| post(position, false))
        .chain(blocks.map(move |position| post(position, true)))
}

/// A bundle has posts at its two ends and at its signals. The open line also has them at its halts.
fn posts_of(scenario: &Scenario, id: BundleId, direction: Direction) -> Vec<Post> {
    let network = &scenario.network;
    let bundle = network.bundle(id);
    let halt = |after_entry: f64| Post {
        after_entry,
        ends_block: false,
        ends_section: false,
        aspects: None,
        may_stop: true,
        is_by_rule: false,
    };
    let end = |after_entry: f64| Post {
        ends_block: network.is_corridor,
        ends_section: true,
        ..halt(after_entry)
    };
    let mut posts = vec![end(0.0), end(bundle.extent)];
    if !bundle.holds_one_train {
        let points = bundle.stopping_points[direction as usize].iter();
        posts.extend(points.map(|point| halt(bundle.after_entry(direction, point.position))));
        posts.extend(posts_by_rule(scenario, id, direction));
    }
    // A station track of a corridor is one block, whatever signals it has.
    if !(bundle.holds_one_train && network.is_corridor) {
        posts.extend(signals_of(network, bundle, direction));
    }
    posts.sort_by(|a, b| a.after_entry.total_cmp(&b.after_entry));
    posts.dedup_by(|next, kept| {
        let is_same = next.after_entry - kept.after_entry <= SAME_POINT;
        if is_same {
            kept.ends_block |= next.ends_block;
            kept.ends_section |= next.ends_section;
            kept.aspects = kept.aspects.or(next.aspects);
            kept.may_stop |= next.may_stop;
        }
        is_same
    });
    posts
}
