//! The places on the open line at which following trains are kept apart.

use crate::model::{Bundle, BundleId, Direction, Network, RouteStep, SAME_POINT, Span, TrainId};

/// A place at which trains that follow each other keep their order and their headway.
#[derive(Clone, Copy, Debug)]
pub(super) struct Post {
    /// The metres from where a train enters the bundle.
    pub after_entry: f64,
    /// Whether a block ends here: at a signal, or at an end of the bundle.
    pub ends_block: bool,
    /// Whether a train can have a stop here.
    pub may_stop: bool,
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

/// The posts of every bundle.
#[derive(Debug)]
pub(super) struct Posts {
    /// By bundle and direction, in the order of travel.
    posts: Vec<[Vec<Post>; 2]>,
}

impl Posts {
    pub fn new(network: &Network) -> Self {
        let of_bundle = |bundle: &Bundle| Direction::BOTH.map(|direction| posts_of(network, bundle, direction));
        Self {
            posts: network.bundles.iter().map(of_bundle).collect(),
        }
    }

    pub fn on(&self, step: &RouteStep) -> &[Post] {
        &self.posts[step.bundle.0][step.direction as usize]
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

/// The signals of a bundle for one direction, in metres from where a train enters it.
pub(super) fn signals_of(network: &Network, bundle: &Bundle, direction: Direction) -> impl Iterator<Item = f64> {
    let link = bundle.links[0];
    let offsets = network.link(link).profile.signals[direction as usize].iter();
    offsets.map(move |offset| after_entry(bundle, direction, offset / network.stretch(link)))
}

fn after_entry(bundle: &Bundle, direction: Direction, position: f64) -> f64 {
    if direction == Direction::Increasing {
        position
    } else {
        bundle.extent - position
    }
}

/// A station has posts at its two limits. The open line also has them at its signals and its halts.
fn posts_of(network: &Network, bundle: &Bundle, direction: Direction) -> Vec<Post> {
    let end = |after_entry: f64| Post {
        after_entry,
        ends_block: true,
        may_stop: true,
    };
    let mut posts = vec![end(0.0), end(bundle.extent)];
    if bundle.station.is_none() {
        let halts = bundle
            .stopping_points
            .iter()
            .map(|halt| after_entry(bundle, direction, halt.position));
        posts.extend(halts.map(|after_entry| Post {
            after_entry,
            ends_block: false,
            may_stop: true,
        }));
        let signals = signals_of(network, bundle, direction);
        posts.extend(signals.map(|after_entry| Post {
            after_entry,
            ends_block: true,
            may_stop: false,
        }));
    }
    posts.sort_by(|a, b| a.after_entry.total_cmp(&b.after_entry));
    posts.dedup_by(|next, kept| {
        let is_same = next.after_entry - kept.after_entry <= SAME_POINT;
        if is_same {
            kept.ends_block |= next.ends_block;
            kept.may_stop |= next.may_stop;
        }
        is_same
    });
    posts
}
