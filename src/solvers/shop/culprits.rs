//! Finds the few trains that leave a shop without a plan.

use super::branching::BranchRule;
use super::rules::has_deadline;
use super::search::{AtPlan, BranchAndBound, Descent, DescentEnd};
use super::state::ShopState;
use super::{Lag, Shop, Step, Stop};

/// The most trains among which the cause is looked for.
const MOST_SUSPECTS: usize = 256;
/// The dead ends in which some trains must be shown to have no plan.
const FAILURES: usize = 2_000;

/// For a shop without a plan: some trains that have none between them alone. Empty if that is not quickly shown.
pub(crate) fn culprits(shop: &Shop, stop: Stop<'_>) -> Vec<usize> {
    let all_trains = 0..shop.jobs.len();
    let Some(mut search) = BranchAndBound::new(shop) else {
        return all_trains.filter(|&train| fails_alone(shop, train)).take(1).collect();
    };
    let mut trains: Vec<usize> = all_trains.filter(|&train| has_deadline(shop, train)).collect();
    if trains.len() > MOST_SUSPECTS || !have_no_plan(&mut search, &trains, stop) {
        return Vec::new();
    }
    for index in (0..trains.len()).rev() {
        let train = trains.remove(index);
        if !have_no_plan(&mut search, &trains, stop) {
            trains.insert(index, train);
        }
    }
    trains
}

/// Whether some trains are shown to have no plan, with all others out of their way.
fn have_no_plan(search: &mut BranchAndBound<'_>, trains: &[usize], stop: Stop<'_>) -> bool {
    search.watch(trains);
    let checkpoint = search.state.checkpoint();
    let end = search.descend(Descent::new(BranchRule::FirstCome, FAILURES, stop), |_| AtPlan::Accept);
    search.state.restore(checkpoint);
    end == DescentEnd::Exhausted
}

/// Whether a train misses one of its windows on every route, with no other train and no link.
fn fails_alone(shop: &Shop, train: usize) -> bool {
    let job = &shop.jobs[train];
    let renumbered = |edge: &Lag| Lag {
        from: edge.from - job.steps.start,
        to: edge.to - job.steps.start,
        least: edge.least,
    };
    let edges: Vec<Lag> = shop.edges[job.edges.clone()].iter().map(renumbered).collect();
    let window_of = |step: &Step| Step::new(step.earliest, step.latest);
    let mut alone = Shop::default();
    alone.add_job(shop.steps[job.steps.clone()].iter().map(window_of).collect(), &edges);
    ShopState::new(&alone).is_none()
}
