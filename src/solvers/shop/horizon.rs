//! The latest times that the MILP has to allow for. The tighter they are, the smaller are its big Ms.

use super::state::ShopState;
use super::{Claim, Fairness, NEVER, Shop, Step};

/// With a period, the laps by which each train is allowed to be put off.
const LAPS_PER_TRAIN: i64 = 8;

/// A time by which the trains could have run one after another, so that no best plan needs a later one.
///
/// An earliest time is the length of a path of lags, on which each edge, link and hold counts at most once.
pub(super) fn horizon(root: &ShopState<'_>) -> i64 {
    let shop = root.shop;
    let earliest_times = (0..shop.steps.len()).map(|step| root.time(step));
    let due_times = shop.steps.iter().flat_map(|step| &step.costs).map(|cost| cost.from);
    let last_given = earliest_times.chain(due_times).max().unwrap_or(0);
    let laps = shop.period.unwrap_or(0) * (shop.jobs.len() as i64 + 1) * LAPS_PER_TRAIN;
    let separations = shop.claims.iter().map(|claim| most_separation(shop, claim));
    let lags = shop.edges.iter().chain(&shop.links).map(|lag| lag.least.max(0));
    let paces = shop.paces.iter().map(|leg| leg.duration);
    let end = separations
        .chain(lags)
        .chain(paces)
        .fold(last_given + laps, i64::saturating_add);
    let padding = shop
        .fairness
        .as_ref()
        .map_or(0, |fairness| most_padding(fairness, last_given, end));
    end.saturating_add(padding).min(NEVER)
}

/// The most that a claim can add to a path of lags. A path may enter and leave it at each of its holds.
fn most_separation(shop: &Shop, claim: &Claim) -> i64 {
    let holds = shop.holds_of(claim);
    let at_holds: i64 = holds
        .map(|hold| hold.lead.max(0) + hold.release.max(0) + hold.opposing)
        .sum();
    let on_slow_tracks: i64 = claim.slow_lags().map(|lag| lag.least).sum();
    at_holds + on_slow_tracks
}

/// To even things out, a train may be held until its burden is that of the worst train, which ends by `end`.
fn most_padding(fairness: &Fairness, last_given: i64, end: i64) -> i64 {
    let weights = || fairness.members.iter().map(|member| member.weight);
    let ratio = (weights().fold(0.0, f64::max) / weights().fold(f64::INFINITY, f64::min)).max(1.0);
    let first_due = fairness
        .members
        .iter()
        .map(|member| member.from)
        .fold(last_given, i64::min);
    ((end - first_due) as f64 * ratio) as i64
}

/// The latest time of each step at which a plan can still be good enough.
pub(super) struct LatestTimes<'a> {
    root: &'a ShopState<'a>,
    horizon: i64,
    /// Only the steps of the trains that have been narrowed have their time.
    pub by_step: Vec<i64>,
}

impl<'a> LatestTimes<'a> {
    pub fn new(root: &'a ShopState<'a>) -> Self {
        Self {
            root,
            horizon: horizon(root),
            by_step: vec![0; root.shop.steps.len()],
        }
    }

    /// Sets the times of a train that may cost `spare` more than its `floor`.
    pub fn narrow(&mut self, train: usize, floor: f64, spare: f64) {
        let shop = self.root.shop;
        let job = &shop.jobs[train];
        for index in job.steps.clone().rev() {
            let step = &shop.steps[index];
            let edges_out = step.edges_out.iter().map(|&edge| shop.edges[edge]);
            let onward = edges_out.map(|edge| self.by_step[edge.to] - edge.least).max();
            let earliest = self.root.time(index);
            let latest = step.latest.min(onward.unwrap_or(self.horizon));
            // With forks the train's floor may hold the cost of another step in this one's place.
            let in_floor = if job.has_forks() { floor } else { step.cost_at(earliest) };
            self.by_step[index] = last_affordable(step, earliest, latest, spare + in_floor);
        }
    }
}

/// The last time up to `latest` at which a step costs at most `budget`, by bisection from `earliest` on.
fn last_affordable(step: &Step, mut earliest: i64, mut latest: i64, budget: f64) -> i64 {
    while !step.costs.is_empty() && earliest < latest {
        let middle = latest - (latest - earliest) / 2;
        if step.cost_at(middle) <= budget {
            earliest = middle;
        } else {
            latest = middle - 1;
        }
    }
    latest
}
