//! Improves a plan by deciding a few trains or a span of time again, with the other decisions kept (after Luan 2019,
//! chapter 7).
//!
//! The work is done on one slice of the day at a time. Within a slice, plans that cost a little more are accepted too,
//! less and less readily, and the best one is returned.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use super::branching::BranchRule;
use super::rules::Presence;
use super::search::{BranchAndBound, Descent};
use super::solution::KeptDecision;
use super::state::{Decision, ShopState};
use super::{Shop, Solution, Stop};

/// How many trains a slice has.
const SLICE_TRAINS: RangeInclusive<usize> = 6..=24;
/// The most that a plan may cost more and still be accepted, typically, as a share of what a wait costs on average.
const HEAT: f64 = 0.5;
/// The dead ends that one attempt may back out of.
const ATTEMPT_FAILURES: usize = 10;
/// The work that an attempt counts beyond the steps that it visits.
const ATTEMPT_WORK: u64 = 20;
/// The dead ends that fitting a patch into a plan may back out of.
const PATCH_FAILURES: usize = 50;
/// The most attempts at finding neighbours of a plan.
const MOST_NEIGHBOURS: usize = 400;

/// New decisions for some trains.
pub(crate) struct Patch {
    /// In ascending order.
    trains: Vec<usize>,
    kept: Vec<KeptDecision>,
    /// What the patch saves. It may be zero.
    pub gain: f64,
}

/// The decisions that an attempt takes back.
struct Freed {
    /// Only decisions on these trains, in ascending order. None stands for all trains.
    trains: Option<Vec<usize>>,
    times: RangeInclusive<i64>,
}

impl Freed {
    fn contains(&self, kept: &KeptDecision) -> bool {
        self.times.contains(&kept.time) && self.trains.as_ref().is_none_or(|trains| kept.touches(trains))
    }
}

/// Some trains that are close in time, with every decision on other trains taken.
struct DaySlice<'a> {
    search: BranchAndBound<'a>,
    /// In ascending order.
    trains: Vec<usize>,
    /// The slice's trains, and the trains that they may come near.
    watched: Vec<usize>,
    /// The mean time that a train of the slice is under way.
    journey: i64,
    /// The cost of the whole plan, with the decisions on the slice's trains alone.
    current: Solution,
    stop: Stop<'a>,
}

impl<'a> DaySlice<'a> {
    /// A slice of `size` trains around a random decision of the `known` plan. None if the plan needs no decision.
    fn new(root: &BranchAndBound<'a>, known: &Solution, size: usize, seed: u64, stop: Stop<'a>) -> Option<Self> {
        let shop = root.state.shop;
        let mut search = root.clone();
        search.random = fastrand::Rng::with_seed(seed);
        let centre = search.random.choice(&known.kept)?;
        let presences = possible_presences(&mut search.state, known);
        let trains = nearest_trains(centre, &presences, size);

        let of_slice = || trains.iter().map(|&train| presences[train]);
        let journey = of_slice().map(|presence| presence.end - presence.start).sum::<i64>() / trains.len() as i64;
        let start = of_slice().map(|presence| presence.start).min()?;
        let end = of_slice().map(|presence| presence.end).max()?;
        let is_near = |&train: &usize| {
            shop.period.is_some() || presences[train].start <= end + journey && start <= presences[train].end
        };
        let watched: Vec<usize> = (0..shop.jobs.len()).filter(is_near).collect();
        search.watch(&watched);

        let (inside, outside): (Vec<KeptDecision>, Vec<KeptDecision>) =
            known.kept.iter().partition(|kept| kept.touches(&trains));
        search.state.decide_all(outside.iter().map(|kept| kept.decision));
        Some(Self {
            search,
            trains,
            watched,
            journey: journey.max(1),
            current: Solution {
                cost: known.cost,
                kept: inside,
            },
            stop,
        })
    }

    /// About `count` trains that wait for each other or are waited for, starting with those of the `pivot`.
    fn related_trains(&mut self, pivot: &KeptDecision, count: usize) -> Vec<usize> {
        let random = &mut self.search.random;
        let mut trains = pivot.trains.to_vec();
        if random.bool() {
            // Mostly it is the train that waits that stays.
            trains.swap_remove(usize::from(random.u8(..4) == 0));
        }
        for _ in 0..4 * count {
            let Some(other) = random.choice(&self.current.kept) else {
                break;
            };
            if trains.len() >= count {
                break;
            }
            let [first, second] = other.trains;
            match [trains.contains(&first), trains.contains(&second)] {
                [true, false] => trains.push(second),
                [false, true] => trains.push(first),
                _ => {
                    if let Some(&stranger) = random.choice(&self.trains)
                        && random.u8(..8) == 0
                    {
                        trains.push(stranger);
                    }
                }
            }
        }
        trains.sort_unstable();
        trains
    }

    /// Draws what to take back around the `pivot`: some trains' decisions, or all decisions of a short time.
    fn draw_freed(&mut self, pivot: &KeptDecision) -> Freed {
        let count = 1 + self.search.random.usize(..4);
        let trains = self.related_trains(pivot, count);
        let random = &mut self.search.random;
        let mut draw_time = |journeys: f64| (self.journey as f64 * journeys * random.f64().powi(2)) as i64;
        let from = pivot.time - draw_time(1.0);
        let until = pivot.time + draw_time(2.0);
        let shortly_before = pivot.time - draw_time(0.3);
        let of_trains = |times: RangeInclusive<i64>| Freed {
            trains: Some(trains),
            times,
        };
        match random.u8(..4) {
            0 => of_trains(i64::MIN..=i64::MAX),
            1 => of_trains(from..=i64::MAX),
            2 => of_trains(from..=until),
            _ => Freed {
                trains: None,
                times: shortly_before..=until,
            },
        }
    }

    /// Takes back some decisions around the `pivot`, reverses the pivot if asked to, and returns the best plan that is
    /// then found below `cutoff`.
    fn attempt(&mut self, pivot: KeptDecision, reverses: bool, cutoff: f64) -> Option<Solution> {
        let freed = self.draw_freed(&pivot);
        let noise = [0.0, 1.0, 4.0][self.search.random.usize(..3)];
        let state = &mut self.search.state;
        let checkpoint = state.checkpoint();
        if reverses {
            state.try_to(opposite(pivot.decision));
        }
        for kept in &self.current.kept {
            if !freed.contains(kept) && *kept != pivot {
                state.try_to(kept.decision);
            }
        }
        let descent = Descent::new(BranchRule::Cheapest { noise }, ATTEMPT_FAILURES, self.stop).below(cutoff);
        let outcome = self.search.best(descent, checkpoint.decisions, &self.watched);
        self.search.state.restore(checkpoint);
        outcome.best
    }
}

/// For each train, the time from its start with no decision taken until its end in the `known` plan.
fn possible_presences(state: &mut ShopState<'_>, known: &Solution) -> Vec<Presence> {
    let checkpoint = state.checkpoint();
    state.decide_all(known.decisions());
    state.cost();
    let trains = 0..state.shop.jobs.len();
    let mut presences: Vec<Presence> = trains.map(|train| Presence::of(state, train)).collect();
    state.restore(checkpoint);
    state.cost();
    for (train, presence) in presences.iter_mut().enumerate() {
        presence.start = Presence::of(state, train).start;
    }
    presences
}

/// The trains of a decision and those that run closest to its time, `size` in all, in ascending order.
fn nearest_trains(centre: &KeptDecision, presences: &[Presence], size: usize) -> Vec<usize> {
    let mut trains: Vec<usize> = (0..presences.len()).collect();
    trains.sort_by_key(|train| {
        let Presence { start, end } = presences[*train];
        let is_stranger = !centre.trains.contains(train);
        let gap = (start - centre.time).max(centre.time - end).max(0);
        let off_centre = (start.midpoint(end) - centre.time).abs();
        (is_stranger, gap, off_centre)
    });
    trains.truncate(size);
    trains.sort_unstable();
    trains
}

/// The decision that rules this one out, or else the decision itself.
fn opposite(decision: Decision) -> Decision {
    match decision {
        Decision::Order(order) => Decision::Order(order.reversed()),
        Decision::Take(edge) => Decision::Avoid(edge),
        Decision::Among(claim, tracks) => Decision::Among(claim, !tracks),
        Decision::Avoid(_) | Decision::Shun(_) | Decision::Hold(..) => decision,
    }
}

/// Works on a slice for so much `work`, and returns the best decisions that it found for the slice.
pub(super) fn improve(
    root: &BranchAndBound<'_>,
    known: &Solution,
    seed: u64,
    work: u64,
    stop: Stop<'_>,
) -> Option<Patch> {
    let mut random = fastrand::Rng::with_seed(seed);
    let size = random.usize(SLICE_TRAINS);
    let mut slice = DaySlice::new(root, known, size, random.u64(..), stop)?;
    let work_at_start = slice.search.state.work;
    let mut best = slice.current.clone();
    let cost_of_waits = (known.cost - slice.search.state.cost()).max(0.0);
    let heat = HEAT * random.f64() * cost_of_waits / slice.current.kept.len().max(1) as f64;
    while let Some(&pivot) = random.choice(&slice.current.kept) {
        let share_left = 1.0 - (slice.search.state.work - work_at_start) as f64 / work as f64;
        if stop() || share_left <= 0.0 {
            break;
        }
        slice.search.state.work += ATTEMPT_WORK;
        // This is simulated annealing, with the chance drawn first so that it can cut the tree off.
        let allowance = -heat * share_left * (1.0 - random.f64()).ln();
        let cutoff = slice.current.cost + root.state.shop.precision + allowance;
        if let Some(found) = slice.attempt(pivot, random.bool(), cutoff) {
            if found.cost <= best.cost {
                best = found.clone();
            }
            slice.current = found;
        }
    }
    Some(Patch {
        trains: slice.trains,
        kept: best.kept,
        gain: known.cost - best.cost,
    })
}

/// The plan with a patch, and with any conflicts resolved that this makes elsewhere, unless it then costs more.
pub(super) fn patched(root: &BranchAndBound<'_>, known: &Solution, patch: &Patch, stop: Stop<'_>) -> Option<Solution> {
    let mut search = root.clone();
    let others = known.kept.iter().filter(|kept| !kept.touches(&patch.trains));
    let mut seen = HashSet::new();
    for kept in patch.kept.iter().chain(others) {
        if seen.insert(kept.decision) {
            search.state.try_to(kept.decision);
        }
    }
    let cutoff = known.cost + root.state.shop.precision;
    let plan = search.first_plan(Descent::new(BranchRule::CHEAPEST, PATCH_FAILURES, stop).below(cutoff))?;
    (plan.cost <= known.cost).then_some(plan)
}

/// Plans below `cutoff` that differ from `known` in one decision and what follows from it, the cheapest first.
pub(crate) fn neighbours(shop: &Shop, known: &Solution, cutoff: f64, stop: Stop<'_>) -> Vec<Solution> {
    let whole_day = BranchAndBound::new(shop).and_then(|root| DaySlice::new(&root, known, shop.jobs.len(), 0, stop));
    let Some(mut slice) = whole_day else {
        return Vec::new();
    };
    let attempts = MOST_NEIGHBOURS.min(4 * known.kept.len());
    let mut plans: Vec<Solution> = Vec::new();
    for &pivot in known.kept.iter().cycle().take(attempts) {
        if stop() {
            break;
        }
        if let Some(plan) = slice.attempt(pivot, true, cutoff)
            && plan != *known
            && !plans.contains(&plan)
        {
            plans.push(plan);
        }
    }
    plans.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    plans
}
