//! Finds the legs on whose exact driving a plan depends.
//!
//! Two drives with the same times at both ends can differ by seconds in between: with another objective, another
//! tolerance or other timing points. That matters only near another train.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::model::TrainId;
use crate::options::Options;
use crate::search::Context;
use crate::tolerances::to_millisecond;
use crate::traffic::{DrivenSchedule, Event, LegId, Problem};

/// A train is near another if it has fewer seconds than this to spare.
const NEAR: f64 = 20.0;

pub(super) fn find(context: &Context<'_>, problem: &Problem<'_>, driven: &DrivenSchedule) -> BTreeSet<LegId> {
    let traffic = &problem.traffic;
    let legs_of = |train: TrainId| (0..driven.trips[train.0].legs.len()).map(move |leg| LegId { train, leg });
    let all_legs = traffic.scenario.train_ids().flat_map(legs_of);
    let unusual: BTreeSet<LegId> = all_legs
        .filter(|&leg| !is_usual(context, problem, driven, leg))
        .collect();
    if unusual.is_empty() {
        return unusual;
    }

    let schedule = traffic.schedule_of(driven);
    let mut close = BTreeSet::new();
    for meeting in traffic.meetings_in(&schedule, NEAR) {
        let separations = traffic.separations(&meeting, traffic.nearest_order(&meeting, &schedule, 0.0).order, 0.0);
        let tight = separations
            .iter()
            .filter(|separation| separation.slack(&schedule) < NEAR);
        for Event { train, point } in tight.flat_map(|separation| [separation.earlier, separation.later]) {
            let itinerary = traffic.itineraries.get(train.0).filter(|_| point != Event::OUTSET);
            if let Some(itinerary) = itinerary.filter(|itinerary| itinerary.is_passing(point)) {
                close.insert(LegId {
                    train,
                    leg: itinerary.points[point].leg,
                });
            }
        }
    }
    let near_misses = traffic.near_misses(driven, NEAR, |_| false);
    let trains = near_misses.iter().flat_map(|near_miss| near_miss.trains);
    close.extend(trains.filter(|&train| traffic.is_train(train)).flat_map(legs_of));
    &close & &unusual
}

/// Whether a leg is driven just as a job with the default options drives it, given its two times.
fn is_usual(context: &Context<'_>, problem: &Problem<'_>, driven: &DrivenSchedule, id: LegId) -> bool {
    let default = Options::default();
    let options = context.options;
    let has_default_options = options.objective == default.objective
        && options.tolerance == default.tolerance
        && options.collocation == default.collocation
        && options.solver == default.solver;

    let traffic = &problem.traffic;
    let itinerary = traffic.itinerary(id.train);
    let calls = &traffic.scenario.train(id.train).calls;
    let hop = &itinerary.legs[id.leg];
    let mut passed = itinerary.visits[hop.from + 1..hop.to]
        .iter()
        .filter_map(|visit| visit.call);
    let has_passing_time = passed.any(|call| calls[call].timing.arrival().is_some());
    let has_extra_posts = traffic
        .setting
        .extra_posts
        .iter()
        .any(|post| post.trains.contains(&id.train));
    let has_usual_points = !has_extra_posts && traffic.setting.works.is_none();

    let drive = &driven.trips[id.train.0].legs[id.leg].drive;
    let is_driven_freely = || {
        let key = &problem.leg(id.train, id.leg).key;
        let written_time = [to_millisecond(drive.run.time()), drive.run.time().round()];
        let mut known = written_time
            .into_iter()
            .filter_map(|time| problem.fleet.known_drive(key, time, &[]));
        known.any(|free| Arc::ptr_eq(&free, drive))
    };
    has_default_options && has_usual_points && !has_passing_time && is_driven_freely()
}
