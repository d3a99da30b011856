//! One train's way over the links, and the track that its body covers.

use serde::Deserialize;

use super::motion::Motion;
use super::network::{Link, Network};
use super::{SLACK_M, SLACK_S, Span};

#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Direction {
    Forward,
    Backward,
}

#[derive(Deserialize)]
pub struct RouteRow {
    pub train: String,
    link: String,
    direction: Direction,
    from_m: f64,
    to_m: f64,
    enter_s: f64,
    leave_s: f64,
}

/// The way of a train's front over one link, in one direction.
pub struct Passage<'a> {
    pub link: &'a Link,
    row: &'a RouteRow,
    /// The distances that the train has run when the passage begins and ends.
    distances: Span,
}

impl Passage<'_> {
    fn sign(&self) -> f64 {
        match self.row.direction {
            Direction::Forward => 1.0,
            Direction::Backward => -1.0,
        }
    }

    /// Where on the link a distance along the route lies. The result may be beyond either end.
    fn offset_at(&self, distance: f64) -> f64 {
        self.row.from_m + self.sign() * (distance - self.distances.from)
    }

    /// The node at an offset, if that is an end of the link.
    fn node_at(&self, offset: f64) -> Option<&str> {
        let is_nearer_the_start = offset < self.link.length_m / 2.0;
        if is_nearer_the_start {
            (offset <= SLACK_M).then_some(&self.link.from)
        } else {
            (offset >= self.link.length_m - SLACK_M).then_some(&self.link.to)
        }
    }

    fn reverses_into(&self, next: &Self) -> bool {
        self.link.id == next.link.id && self.row.direction != next.row.direction
    }

    fn leads_into(&self, next: &Self, network: &Network, train_length: f64) -> bool {
        if self.reverses_into(next) {
            let tail = self.row.to_m - self.sign() * train_length;
            return (next.row.from_m - tail).abs() <= SLACK_M;
        }
        let Some(node) = self.node_at(self.row.to_m) else {
            return false;
        };
        let is_allowed = match network.moves_at(node) {
            Some(moves) => moves
                .iter()
                .any(|pair| pair.contains(&self.link.id) && pair.contains(&next.link.id)),
            None => self.row.direction == next.row.direction,
        };
        is_allowed && next.node_at(next.row.from_m) == Some(node)
    }
}

pub struct Journey<'a> {
    pub train: &'a str,
    length: f64,
    pub motion: Motion,
    passages: Vec<Passage<'a>>,
}

/// The time for which some part of a train is on a link.
pub struct Presence<'a> {
    pub journey: &'a Journey<'a>,
    pub passage: &'a Passage<'a>,
    pub times: Span,
}

/// The time for which some part of a train is on a node.
pub struct Crossing<'a> {
    pub train: &'a str,
    pub node: &'a str,
    /// The links by which it comes and goes, each with whether that is the link's far end.
    pub links: [(&'a str, bool); 2],
    pub times: Span,
}

impl Presence<'_> {
    /// The offsets between which the train covers the link at a time.
    pub fn body(&self, time: f64) -> Span {
        let front = self.journey.motion.distance_at(time);
        let on_link = |distance: f64| self.passage.offset_at(distance).clamp(0.0, self.passage.link.length_m);
        let front_offset = on_link(front);
        let tail_offset = on_link(front - self.journey.length);
        Span {
            from: front_offset.min(tail_offset),
            to: front_offset.max(tail_offset),
        }
    }
}

impl<'a> Journey<'a> {
    /// Lays a train's rows of `routes.csv` on the network. Fails unless they connect, and agree with the profile.
    pub fn new(
        network: &'a Network,
        train: &'a str,
        length: f64,
        rows: &[&'a RouteRow],
        motion: Motion,
    ) -> Result<Self, String> {
        let mut passages = Vec::new();
        let mut distance = 0.0;
        for row in rows {
            let link = network
                .link(&row.link)
                .ok_or_else(|| format!("{} is no link", row.link))?;
            let distances = Span {
                from: distance,
                to: distance + (row.to_m - row.from_m).abs(),
            };
            distance = distances.to;
            passages.push(Passage { link, row, distances });
        }
        let journey = Self {
            train,
            length,
            motion,
            passages,
        };
        journey.check_route(network)?;
        journey.check_profile()?;
        Ok(journey)
    }

    fn check_route(&self, network: &Network) -> Result<(), String> {
        for passage in &self.passages {
            let RouteRow { link, from_m, to_m, .. } = passage.row;
            let extent = Span {
                from: 0.0,
                to: passage.link.length_m,
            };
            if !extent.holds(*from_m, SLACK_M) || !extent.holds(*to_m, SLACK_M) {
                return Err(format!("{from_m} m to {to_m} m is not on {link}"));
            }
            if passage.sign() * (to_m - from_m) < 0.0 {
                return Err(format!("{from_m} m to {to_m} m is against its direction on {link}"));
            }
        }
        for pair in self.passages.windows(2) {
            if !pair[0].leads_into(&pair[1], network, self.length) {
                return Err(format!("{} does not lead into {}", pair[0].link.id, pair[1].link.id));
            }
        }
        Ok(())
    }

    fn check_profile(&self) -> Result<(), String> {
        let route_length = self.passages.last().ok_or("it has no route")?.distances.to;
        let run_length = self.motion.last().distance_m;
        if (run_length - route_length).abs() > SLACK_M {
            return Err(format!("it runs {run_length:.1} m on a route of {route_length:.1} m"));
        }
        for sample in &self.motion.samples {
            let agrees = |passage: &Passage| {
                passage.distances.holds(sample.distance_m, SLACK_M)
                    && passage.link.id == sample.link
                    && (passage.offset_at(sample.distance_m) - sample.offset_m).abs() <= SLACK_M
            };
            if !self.passages.iter().any(agrees) {
                return Err(format!(
                    "after {} m its route is not at {} m on {}, as its profile says",
                    sample.distance_m, sample.offset_m, sample.link
                ));
            }
        }
        let is_at = |distance: f64, time: f64| {
            let run = Span {
                from: self.motion.distance_at(time - SLACK_S),
                to: self.motion.distance_at(time + SLACK_S),
            };
            run.holds(distance, SLACK_M)
        };
        for Passage { link, row, distances } in &self.passages {
            if !is_at(distances.from, row.enter_s) || !is_at(distances.to, row.leave_s) {
                return Err(format!("its times on {} are not those of its profile", link.id));
            }
        }
        Ok(())
    }

    /// When the train is on each node of its route by more than the slack.
    pub fn crossings(&self) -> Vec<Crossing<'_>> {
        let mut crossings = Vec::new();
        for [before, after] in self.presences().array_windows() {
            let [from, onto] = [before, after].map(|presence| presence.passage);
            if let Some(node) = from.node_at(from.row.to_m).filter(|_| !from.reverses_into(onto)) {
                crossings.push(Crossing {
                    train: self.train,
                    node,
                    links: [(&from.link.id, from.sign() > 0.0), (&onto.link.id, onto.sign() < 0.0)],
                    times: Span {
                        from: after.times.from,
                        to: before.times.to,
                    },
                });
            }
        }
        crossings
    }

    /// When the train is on each link of its route by more than the slack.
    pub fn presences(&self) -> Vec<Presence<'_>> {
        let mut presences = Vec::new();
        let mut start_time = self.motion.start_time();
        // At a reversal the tail becomes the front, so each stretch between reversals is a run of its own.
        for run in self.passages.chunk_by(|passage, next| !passage.reverses_into(next)) {
            let last = run.len() - 1;
            let end_time = self.motion.time_beyond(run[last].distances.to + SLACK_M);
            for (index, passage) in run.iter().enumerate() {
                let mut times = Span {
                    from: start_time,
                    to: end_time,
                };
                if index > 0 {
                    times.from = self.motion.time_beyond(passage.distances.from + SLACK_M);
                }
                if index < last {
                    times.to = end_time.min(self.motion.time_beyond(passage.distances.to + self.length - SLACK_M));
                }
                presences.push(Presence {
                    journey: self,
                    passage,
                    times,
                });
            }
            start_time = end_time;
        }
        presences
    }
}
