//! A train's way over the links that it takes, in the metres that it really drives.

use super::Itinerary;
use crate::model::{Direction, LinkId, Network, Span};

/// A train's way over one link, in metres driven since its first timing point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Passage {
    pub link: LinkId,
    pub direction: Direction,
    /// Where the front would be at the link's two ends. That may lie outside the `run`.
    pub distances: Span,
    /// What the train drives from its start or its last reversal, to its next reversal or its end.
    pub run: Span,
}

impl Passage {
    pub fn offset_at(&self, distance: f64) -> f64 {
        match self.direction {
            Direction::Increasing => distance - self.distances.low,
            Direction::Decreasing => self.distances.high - distance,
        }
    }

    pub fn distance_at(&self, offset: f64) -> f64 {
        match self.direction {
            Direction::Increasing => self.distances.low + offset,
            Direction::Decreasing => self.distances.high - offset,
        }
    }

    /// What the front drives on the link.
    pub fn driven(&self) -> Span {
        let [low, high] = [self.distances.low, self.distances.high].map(|end| end.max(self.run.low).min(self.run.high));
        Span { low, high }
    }
}

impl Itinerary {
    /// By step of the route, the train's way over the link that it takes.
    pub fn passages(&self, network: &Network, links: &[LinkId]) -> Vec<Passage> {
        let mut passages: Vec<Passage> = Vec::with_capacity(links.len());
        for (index, (step, &link)) in self.route.steps.iter().zip(links).enumerate() {
            let entry = match (passages.last(), self.route.turn_on(index.wrapping_sub(1))) {
                (Some(_), Some(turn)) => {
                    self.distance_at(&passages, turn.arrival)
                        - (turn.departure - step.along.low) * network.stretch(link)
                }
                (Some(before), None) => before.distances.high,
                (None, _) => 0.0,
            };
            let distances = Span {
                low: entry,
                high: entry + network.link(link).length,
            };
            passages.push(Passage {
                link,
                direction: step.direction,
                distances,
                run: distances,
            });
        }

        let start = self.distance_at(&passages, self.points[0].along);
        let from_start = |(index, passage): (usize, &Passage)| {
            let front = self.front_around(index);
            let [low, high] = [front.low, front.high].map(|along| self.distance_at(&passages, along) - start);
            Passage {
                distances: Span {
                    low: passage.distances.low - start,
                    high: passage.distances.high - start,
                },
                run: Span { low, high },
                ..*passage
            }
        };
        passages.iter().enumerate().map(from_start).collect()
    }

    /// The metres driven at a place along the route, given the train's [`passages`](Self::passages).
    pub fn distance_at(&self, passages: &[Passage], along: f64) -> f64 {
        let index = self.route.step_at(along).min(passages.len() - 1);
        let step = self.route.steps[index].along;
        let distances = passages[index].distances;
        distances.low + (along - step.low) * (distances.length() / step.length())
    }
}
