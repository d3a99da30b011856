//! Which trains would be in each other's way, and by how much.

use std::collections::BTreeMap;

use super::Licence;
use crate::model::TrainId;
use crate::traffic::{Cause, Meeting, Occupation, Resource, Schedule, Traffic};

/// A train's conflict with another train, or with a closure.
#[derive(Clone, Copy)]
pub(super) struct Clash {
    /// None for a closure. It is the train itself if that clashes with its own repetition.
    pub rival: Option<TrainId>,
    /// About the least that one of the two would have to wait.
    pub seconds: f64,
    /// The step of the train's route on which they clash worst.
    pub step: usize,
}

/// By train, its worst clash with each rival. One that a choice of link within a bundle may avoid does not count.
pub(super) fn clashes(traffic: &Traffic<'_>, schedule: &Schedule, licence: Licence) -> Vec<Vec<Clash>> {
    let has_choice = |occupation: &&Occupation| {
        let at = occupation.train_step();
        let is_free = || licence == Licence::Dispatching && traffic.route_step(at).link.is_none();
        traffic.is_train(at.train) && (traffic.has_open_track(at) || is_free())
    };
    let mut worst: BTreeMap<[TrainId; 2], Clash> = BTreeMap::new();
    for broken in traffic.broken_separations(schedule, 0.0) {
        let Cause::Separation { meeting, .. } = broken.cause else {
            continue;
        };
        let [first, second] = traffic.occupations(&meeting);
        let is_fixed_closure = traffic
            .closure_of(second.train)
            .is_some_and(|closure| closure.duration.is_none());
        let may_change_track = traffic.resource(&meeting).is_by_link() && [first, second].iter().any(has_choice);
        if may_change_track || !(traffic.is_train(second.train) || is_fixed_closure) {
            continue;
        }
        let seconds = if is_fixed_closure {
            schedule.time(second.leave()) - first.start(schedule)
        } else {
            seconds_to_pass(traffic, schedule, &meeting).max(-broken.slack(schedule))
        };
        for [occupation, other] in [[first, second], [second, first]] {
            let clash = Clash {
                rival: Some(other.train).filter(|&rival| traffic.is_train(rival)),
                seconds,
                step: occupation.step,
            };
            let known = worst.entry([occupation.train, other.train]).or_insert(clash);
            if seconds > known.seconds {
                *known = clash;
            }
        }
    }
    let mut by_train = vec![Vec::new(); traffic.itineraries.len()];
    for ([train, _], clash) in worst.into_iter().filter(|([train, _], _)| traffic.is_train(*train)) {
        by_train[train.0].push(clash);
    }
    by_train
}

/// The wait that moves the place at which two trains pass each other to the nearer end of the track that they share.
fn seconds_to_pass(traffic: &Traffic<'_>, schedule: &Schedule, meeting: &Meeting) -> f64 {
    if matches!(traffic.resource(meeting), Resource::Crossing(_)) {
        return 0.0;
    }
    let occupations = traffic.occupations(meeting);
    let [first, second] = occupations.map(|occupation| traffic.itinerary(occupation.train));
    let sign: isize = if traffic.are_opposed(meeting) { -1 } else { 1 };
    // The steps of the two trains so many further along the first one's route, if they are on one link.
    let shared = |further: isize| {
        let one = first
            .route
            .steps
            .get(occupations[0].step.checked_add_signed(further)?)?;
        let other = second
            .route
            .steps
            .get(occupations[1].step.checked_add_signed(sign * further)?)?;
        (further == 0 || one.link.is_some() && one.link == other.link).then_some([one.along, other.along])
    };
    let shift = meeting.periods as f64 * traffic.scenario.rules.period.unwrap_or(0.0);
    let lead_at_end = |way: isize| {
        let [one, other] = (0..).map_while(|count| shared(way * count)).last()?;
        let first_there = first.points_at(if way > 0 { one.high } else { one.low }).leave;
        let second_there = second
            .points_at(if way * sign > 0 { other.high } else { other.low })
            .leave;
        Some(
            schedule[occupations[1].train].times[second_there] + shift
                - schedule[occupations[0].train].times[first_there],
        )
    };
    match lead_at_end(-1).zip(lead_at_end(1)) {
        Some((at_entry, at_exit)) if at_entry * at_exit < 0.0 => at_entry.abs().min(at_exit.abs()),
        _ => 0.0,
    }
}
