//! Shares out slack as fairly as can be, by progressive filling.
//!
//! All margins grow from zero at one rate. One that can grow no further is frozen, and the rest go on. The result is
//! the lexicographic max-min optimum: no margin can be widened without narrowing one that is no wider.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

#[derive(Clone, Copy, Debug)]
enum Tie {
    /// The two margins together are at most the slack.
    Shares,
    /// The other margin is at most this one plus the slack.
    Leads,
}

/// Margins, none below zero, with the limits on them.
#[derive(Debug)]
pub(crate) struct Sharing {
    caps: Vec<f64>,
    ties: Vec<Vec<(usize, f64, Tie)>>,
}

impl Sharing {
    pub fn new(caps: Vec<f64>) -> Self {
        Self {
            ties: vec![Vec::new(); caps.len()],
            caps,
        }
    }

    /// a + b ≤ slack.
    pub fn share(&mut self, a: usize, b: usize, slack: f64) {
        if slack < self.caps[a] + self.caps[b] {
            self.ties[a].push((b, slack.max(0.0), Tie::Shares));
            self.ties[b].push((a, slack.max(0.0), Tie::Shares));
        }
    }

    /// follower ≤ leader + slack.
    pub fn follow(&mut self, follower: usize, leader: usize, slack: f64) {
        self.ties[leader].push((follower, slack.max(0.0), Tie::Leads));
    }

    pub fn solve(&self) -> Vec<f64> {
        // The level at which a margin stops, unless the one that it shares with has stopped lower.
        // No level is negative, so the bits sort as the numbers do.
        let stop = |level: f64, margin: usize, partner: Option<usize>| {
            Reverse(((level.max(0.0) + 0.0).to_bits(), margin, partner))
        };
        let mut queue: BinaryHeap<_> = self
            .caps
            .iter()
            .enumerate()
            .map(|(margin, &cap)| stop(cap, margin, None))
            .collect();
        for (margin, ties) in self.ties.iter().enumerate() {
            queue.extend(
                ties.iter()
                    .filter(|tie| matches!(tie.2, Tie::Shares))
                    .map(|tie| stop(tie.1 / 2.0, margin, Some(tie.0))),
            );
        }
        let mut margins: Vec<Option<f64>> = vec![None; self.caps.len()];
        while let Some(Reverse((level, margin, partner))) = queue.pop() {
            if margins[margin].is_some() || partner.is_some_and(|partner| margins[partner].is_some()) {
                continue;
            }
            let level = f64::from_bits(level);
            margins[margin] = Some(level);
            for &(other, slack, tie) in self.ties[margin].iter().filter(|tie| margins[tie.0].is_none()) {
                queue.push(stop(
                    if matches!(tie, Tie::Shares) {
                        slack - level
                    } else {
                        level + slack
                    },
                    other,
                    None,
                ));
            }
        }
        margins.into_iter().flatten().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_one_margin_cannot_use_goes_to_its_partner() {
        let mut sharing = Sharing::new(vec![2.0, 100.0, 100.0, 100.0, 100.0]);
        sharing.share(0, 1, 10.0);
        sharing.share(2, 3, 10.0);
        sharing.share(1, 3, 30.0);
        sharing.follow(4, 2, 1.0);
        assert_eq!(sharing.solve(), [2.0, 8.0, 5.0, 5.0, 6.0]);
    }
}
