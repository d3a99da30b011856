//! Plays a DISPLIB solution through, event by event, sharing nothing with the search.

use super::DisplibEvent;
use crate::model::{DisplibProblem, ResourceUse};

/// Who has a resource or had it last, and from when others may take it.
#[derive(Clone, Copy, Default)]
struct Hold {
    train: Option<usize>,
    free_from: i64,
    is_held: bool,
}

/// Its cost, or the first rule that it breaks.
pub(super) fn cost(problem: &DisplibProblem, events: &[DisplibEvent]) -> Result<i64, String> {
    let mut holds = vec![Hold::default(); problem.resources.len()];
    let (mut latest, mut now, mut cost) = (vec![None::<DisplibEvent>; problem.trains.len()], 0, 0_i64);
    for &event in events {
        let (operations, time) = (&problem.trains[event.train], event.time);
        let (operation, fault) = (&operations[event.operation], |what: &str| format!("{event:?} {what}"));
        if time < now.max(operation.earliest) || operation.latest.is_some_and(|last| time > last) {
            return Err(fault("is out of order or outside its window"));
        }
        match latest[event.train]
            .replace(event)
            .map(|before| (&operations[before.operation], before.time))
        {
            None if event.operation == 0 => {}
            Some((before, start))
                if before.successors.contains(&event.operation) && time >= start + before.duration =>
            {
                for &ResourceUse { resource, release } in &before.resources {
                    (holds[resource].is_held, holds[resource].free_from) =
                        (false, holds[resource].free_from.max(time + release));
                }
            }
            _ => return Err(fault("does not follow from its train's last")),
        }
        for &ResourceUse { resource, .. } in &operation.resources {
            let hold = &mut holds[resource];
            if hold
                .train
                .is_some_and(|other| other != event.train && (hold.is_held || time < hold.free_from))
            {
                return Err(fault(&format!(
                    "takes {}, which is not free",
                    problem.resources[resource]
                )));
            }
            (hold.train, hold.is_held) = (Some(event.train), true);
        }
        let due = operation.penalties.iter().filter(|own| time >= own.threshold);
        cost = due
            .map(|own| own.per_second * (time - own.threshold) + own.once)
            .fold(cost, i64::saturating_add);
        now = time;
    }
    let has_ended = |(train, last): (usize, &Option<DisplibEvent>)| {
        last.is_some_and(|own| problem.trains[train][own.operation].successors.is_empty())
    };
    if latest.iter().enumerate().all(has_ended) {
        Ok(cost)
    } else {
        Err("a train does not reach its exit".into())
    }
}
