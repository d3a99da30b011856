//! Shares out slack as fairly as can be, by progressive filling.
//!
//! All margins grow from zero at one rate. One that can grow no further is frozen, and the rest go on. The result is
//! the lexicographic max-min optimum: no margin can be widened without narrowing one that is no wider.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ordered_float::OrderedFloat;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum CouplingKind {
    /// The two margins together are at most the slack.
    Shares,
    /// The other margin is at most this one plus the slack.
    Leads,
}

/// A limit that one margin puts on another.
#[derive(Clone, Copy, Debug)]
struct Coupling {
    other: usize,
    slack: f64,
    kind: CouplingKind,
}

/// A level at which a margin stops growing. The lowest level comes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Freeze {
    level: OrderedFloat<f64>,
    margin: usize,
    /// The freeze is void if this margin, which shares the slack, has stopped before.
    partner: Option<usize>,
}

impl Freeze {
    fn new(level: f64, margin: usize, partner: Option<usize>) -> Self {
        Self {
            // Adding zero turns a negative zero into a plain one.
            level: OrderedFloat(level.max(0.0) + 0.0),
            margin,
            partner,
        }
    }
}

/// Margins, none below zero, with the limits on them.
#[derive(Debug)]
pub(crate) struct Sharing {
    /// The most that each margin may be.
    caps: Vec<f64>,
    /// The limits that each margin puts on others.
    couplings: Vec<Vec<Coupling>>,
}

impl Sharing {
    pub fn new(caps: Vec<f64>) -> Self {
        Self {
            couplings: vec![Vec::new(); caps.len()],
            caps,
        }
    }

    /// first + second ≤ slack.
    pub fn share(&mut self, first: usize, second: usize, slack: f64) {
        if slack < self.caps[first] + self.caps[second] {
            self.couple(first, second, slack, CouplingKind::Shares);
            self.couple(second, first, slack, CouplingKind::Shares);
        }
    }

    /// follower ≤ leader + slack.
    pub fn follow(&mut self, follower: usize, leader: usize, slack: f64) {
        self.couple(leader, follower, slack, CouplingKind::Leads);
    }

    fn couple(&mut self, margin: usize, other: usize, slack: f64, kind: CouplingKind) {
        let slack = slack.max(0.0);
        self.couplings[margin].push(Coupling { other, slack, kind });
    }

    /// The width of each margin.
    pub fn solve(&self) -> Vec<f64> {
        let mut freezes = BinaryHeap::new();
        for (margin, &cap) in self.caps.iter().enumerate() {
            freezes.push(Reverse(Freeze::new(cap, margin, None)));
            for coupling in &self.couplings[margin] {
                if coupling.kind == CouplingKind::Shares {
                    freezes.push(Reverse(Freeze::new(coupling.slack / 2.0, margin, Some(coupling.other))));
                }
            }
        }
        let mut widths: Vec<Option<f64>> = vec![None; self.caps.len()];
        while let Some(Reverse(freeze)) = freezes.pop() {
            let is_void = freeze.partner.is_some_and(|partner| widths[partner].is_some());
            if is_void || widths[freeze.margin].is_some() {
                continue;
            }
            let width = freeze.level.into_inner();
            widths[freeze.margin] = Some(width);
            for coupling in &self.couplings[freeze.margin] {
                if widths[coupling.other].is_none() {
                    let level = match coupling.kind {
                        CouplingKind::Shares => coupling.slack - width,
                        CouplingKind::Leads => width + coupling.slack,
                    };
                    freezes.push(Reverse(Freeze::new(level, coupling.other, None)));
                }
            }
        }
        widths.into_iter().flatten().collect()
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
