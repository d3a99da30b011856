//! Claims on resources, and the lags that an order between two claims asks for.
//!
//! The shop knows no railway rule. A headway, a blocking time or a closure reaches it as the holds of a claim.

use std::cmp::Ordering;

use super::{Lag, Shop, Tracks};

/// A set of tracks for which trains compete.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Resource {
    /// The further time between two claims from opposing sides. Where claims have holds, it is at least that of each.
    pub opposing: i64,
    /// Trains share a queue, but keep their order at each of its holds.
    pub is_queue: bool,
}

/// One part of a claim, which lasts from `lead` before the step `enter` until `release` after the step `leave`.
///
/// A hold must not end before it begins, whatever the times of its train.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Hold {
    /// Only holds of the same number keep each other out.
    pub number: usize,
    pub enter: usize,
    pub leave: usize,
    pub lead: i64,
    pub release: i64,
    /// How much longer the hold lasts for a claim from the opposing side.
    pub opposing: i64,
}

/// Whom a relief is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Follower {
    Train(usize),
    /// The trains whose claims have this `kind`.
    Kind(usize),
}

/// A hold of this number ends so much sooner for the claims of some other trains.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Relief {
    pub follower: Follower,
    pub number: usize,
    pub time: i64,
}

/// Tracks that slow a train.
#[derive(Clone, Debug)]
pub(crate) struct SlowTracks {
    pub tracks: Tracks,
    /// The longer running times that the train has on these tracks.
    pub lags: Vec<Lag>,
}

/// A train needs one track of a resource from `lead` before the step `enter` until `release` after the step `leave`.
///
/// If the claim has `holds`, that time and the resource's `opposing` are only an envelope. The envelope must cover
/// every hold, because claims whose envelopes are apart are never compared.
#[derive(Clone, Debug, Default)]
pub(crate) struct Claim {
    pub resource: usize,
    /// The claim is made only if the train's route has this edge. Such a route must have all steps of the claim.
    pub edge: usize,
    pub enter: usize,
    pub leave: usize,
    pub lead: i64,
    pub release: i64,
    /// The tracks of which the train needs one.
    pub tracks: Tracks,
    /// The tracks that the train gets if nothing speaks against them.
    pub preferred: Tracks,
    pub slow: Vec<SlowTracks>,
    /// Sides 0 and 1 oppose each other. A higher side opposes none.
    pub side: u8,
    /// Two claims of one side may overlap if both set this, as on single track.
    pub shares: bool,
    /// The tracks by which the train comes to a crossing and leaves it. Two claims that have one in common may overlap,
    /// since the claims on that track keep them apart.
    pub approaches: Option<[usize; 2]>,
    /// The trains whose claims this claim may overlap in any case.
    pub exempt: Vec<usize>,
    /// In ascending order of their numbers. A claim without holds is its own single hold. On one resource, either all
    /// claims have holds or none has.
    pub holds: Vec<Hold>,
    pub reliefs: Vec<Relief>,
    /// The kind of train, as far as the reliefs of other claims ask for that.
    pub kind: usize,
    /// How far along a queue the train begins.
    pub start: f64,
    /// Whether the train is in a queue from the outset, so that no train from behind can come before it.
    pub is_inside: bool,
}

impl Claim {
    pub(super) fn opposes(&self, other: &Self) -> bool {
        self.side + other.side == 1
    }

    /// The whole claim as one hold.
    fn envelope(&self, resource: Resource) -> Hold {
        Hold {
            number: 0,
            enter: self.enter,
            leave: self.leave,
            lead: self.lead,
            release: self.release,
            opposing: resource.opposing,
        }
    }

    /// The first of its holds that another claim has too.
    pub(super) fn first_hold_with<'a>(&'a self, other: &'a Self) -> Option<&'a Hold> {
        shared_holds(self, other).next().map(|[hold, _]| hold)
    }

    /// The lags of all the tracks that slow the train.
    pub(super) fn slow_lags(&self) -> impl Iterator<Item = &Lag> {
        self.slow.iter().flat_map(|slow| &slow.lags)
    }
}

/// One claim comes before another that is shifted by `laps` periods.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Before {
    pub first: usize,
    pub second: usize,
    pub laps: i64,
}

impl Before {
    pub fn reversed(self) -> Self {
        Self {
            first: self.second,
            second: self.first,
            laps: -self.laps,
        }
    }
}

/// For each number that two claims both have, the hold of the first claim and that of the second.
fn shared_holds<'a>(first: &'a Claim, second: &'a Claim) -> impl Iterator<Item = [&'a Hold; 2]> {
    let mut first_holds = first.holds.as_slice();
    let mut second_holds = second.holds.as_slice();
    std::iter::from_fn(move || {
        loop {
            let (ahead, first_rest) = first_holds.split_first()?;
            let (behind, second_rest) = second_holds.split_first()?;
            match ahead.number.cmp(&behind.number) {
                Ordering::Less => first_holds = first_rest,
                Ordering::Greater => second_holds = second_rest,
                Ordering::Equal => {
                    first_holds = first_rest;
                    second_holds = second_rest;
                    return Some([ahead, behind]);
                }
            }
        }
    })
}

/// Whether keeping `strong` keeps `weak` too, for two lags from one train to another.
///
/// Only without forks is a train sure to be at a step of a higher index no earlier.
fn implies(strong: Lag, weak: Lag, has_forks: bool) -> bool {
    let spans_as_much = if has_forks {
        weak.from == strong.from && weak.to == strong.to
    } else {
        weak.from <= strong.from && weak.to >= strong.to
    };
    spans_as_much && weak.least <= strong.least
}

impl Shop {
    /// The holds of a claim, or the claim itself as one hold if it has none.
    pub(super) fn holds_of(&self, claim: &Claim) -> impl Iterator<Item = Hold> {
        let envelope = claim.envelope(self.resources[claim.resource]);
        let whole = claim.holds.is_empty().then_some(envelope);
        claim.holds.iter().copied().chain(whole)
    }

    /// How much sooner the hold of a number ends for a claim that follows.
    pub(super) fn relief(&self, ahead: &Claim, number: usize, behind: &Claim) -> i64 {
        let applies = |relief: &&Relief| {
            let followers = [
                Follower::Train(self.train_at(behind.enter)),
                Follower::Kind(behind.kind),
            ];
            relief.number == number && followers.contains(&relief.follower)
        };
        ahead
            .reliefs
            .iter()
            .filter(applies)
            .map(|relief| relief.time)
            .max()
            .unwrap_or(0)
    }

    /// Whether two claims on one track must be kept apart.
    pub(super) fn exclude(&self, pair: Before) -> bool {
        let first = &self.claims[pair.first];
        let second = &self.claims[pair.second];
        let first_train = self.train_at(first.enter);
        let second_train = self.train_at(second.enter);
        let is_one_train = pair.laps == 0 && first_train == second_train;
        let is_exempt = first.exempt.contains(&second_train) || second.exempt.contains(&first_train);
        let is_shared = first.shares && second.shares && first.side == second.side;
        let approaches = first.approaches.zip(second.approaches);
        let has_common_approach = approaches.is_some_and(|(one, other)| one.iter().any(|track| other.contains(track)));
        if is_one_train || is_exempt || is_shared || has_common_approach {
            return false;
        }
        first.holds.is_empty() || shared_holds(first, second).next().is_some()
    }

    /// Calls `each` with every lag that an order asks for, while it returns true. Says whether it always did.
    ///
    /// A lag that its neighbour implies is left out. The search spends much of its time here, so nothing is allocated.
    pub fn lags(&self, order: Before, mut each: impl FnMut(Lag) -> bool) -> bool {
        let first = &self.claims[order.first];
        let second = &self.claims[order.second];
        let resource = self.resources[first.resource];
        let shift = order.laps * self.period.unwrap_or(0);
        if resource.is_queue && second.is_inside && first.start < second.start {
            // The second train has entered already, so this lag cannot be kept.
            return each(Lag {
                from: first.enter,
                to: second.enter,
                least: 1 - shift,
            });
        }
        let is_opposed = first.opposes(second);

        let lag_between = |ahead: &Hold, behind: &Hold| Lag {
            from: ahead.leave,
            to: behind.enter,
            least: ahead.release - self.relief(first, ahead.number, second)
                + behind.lead
                + if is_opposed { ahead.opposing } else { 0 }
                - shift,
        };
        if first.holds.is_empty() {
            return each(lag_between(&first.envelope(resource), &second.envelope(resource)));
        }

        let has_forks = self.job_at(first.enter).has_forks() || self.job_at(second.enter).has_forks();
        let mut lags = shared_holds(first, second).map(|[ahead, behind]| lag_between(ahead, behind));
        let Some(mut pending) = lags.next() else {
            return true;
        };
        for lag in lags {
            if implies(pending, lag, has_forks) {
                continue;
            }
            if !implies(lag, pending, has_forks) && !each(pending) {
                return false;
            }
            pending = lag;
        }
        each(pending)
    }

    /// The lags that an order asks for. Hot loops use [`Self::lags`].
    pub fn lags_of(&self, order: Before) -> Vec<Lag> {
        let mut lags = Vec::new();
        self.lags(order, |lag| {
            lags.push(lag);
            true
        });
        lags
    }
}
