//! Plays a DISPLIB solution through, event by event, sharing nothing with the search.

use super::DisplibEvent;
use crate::model::{DisplibProblem, Operation};

/// What is known of a resource at the present time.
#[derive(Clone, Copy, Default)]
struct Tenure {
    /// The train that has the resource, or had it last.
    train: Option<usize>,
    is_held: bool,
    /// When other trains may take the resource, once it is no longer held.
    free_from: i64,
}

struct Playback<'a> {
    problem: &'a DisplibProblem,
    tenures: Vec<Tenure>,
    /// The last event of each train.
    last_events: Vec<Option<DisplibEvent>>,
    now: i64,
    cost: i64,
}

impl<'a> Playback<'a> {
    fn operation(&self, event: DisplibEvent) -> &'a Operation {
        &self.problem.trains[event.train][event.operation]
    }

    /// The error says what is wrong with the event.
    fn play(&mut self, event: DisplibEvent) -> Result<(), String> {
        let operation = self.operation(event);
        let is_late = operation.latest.is_some_and(|latest| event.time > latest);
        if is_late || event.time < self.now.max(operation.earliest) {
            return Err("is out of order or outside its window".into());
        }
        let previous = self.last_events[event.train].replace(event);
        if !self.may_follow(previous, event) {
            return Err("does not follow from its train's last".into());
        }
        if let Some(previous) = previous {
            self.release(self.operation(previous), event.time);
        }
        self.take_resources(event)?;
        for penalty in &operation.penalties {
            if event.time >= penalty.threshold {
                let cost = penalty.per_second * (event.time - penalty.threshold) + penalty.once;
                self.cost = self.cost.saturating_add(cost);
            }
        }
        self.now = event.time;
        Ok(())
    }

    fn may_follow(&self, previous: Option<DisplibEvent>, event: DisplibEvent) -> bool {
        let Some(previous) = previous else {
            return event.operation == 0;
        };
        let ended = self.operation(previous);
        ended.successors.contains(&event.operation) && event.time >= previous.time + ended.duration
    }

    fn release(&mut self, ended: &Operation, time: i64) {
        for used in &ended.resources {
            let tenure = &mut self.tenures[used.resource];
            tenure.is_held = false;
            tenure.free_from = tenure.free_from.max(time + used.release);
        }
    }

    fn take_resources(&mut self, event: DisplibEvent) -> Result<(), String> {
        for used in &self.operation(event).resources {
            let tenure = &mut self.tenures[used.resource];
            let is_of_other_train = tenure.train.is_some_and(|train| train != event.train);
            if is_of_other_train && (tenure.is_held || event.time < tenure.free_from) {
                return Err(format!(
                    "takes {}, which is not free",
                    self.problem.resources[used.resource]
                ));
            }
            tenure.train = Some(event.train);
            tenure.is_held = true;
        }
        Ok(())
    }
}

/// The cost of a solution, or the first rule that it breaks.
pub(super) fn cost(problem: &DisplibProblem, events: &[DisplibEvent]) -> Result<i64, String> {
    let mut playback = Playback {
        problem,
        tenures: vec![Tenure::default(); problem.resources.len()],
        last_events: vec![None; problem.trains.len()],
        now: 0,
        cost: 0,
    };
    for &event in events {
        playback.play(event).map_err(|fault| format!("{event:?} {fault}"))?;
    }
    let is_exit = |event: DisplibEvent| playback.operation(event).successors.is_empty();
    if playback.last_events.iter().all(|last| last.is_some_and(is_exit)) {
        Ok(playback.cost)
    } else {
        Err("a train does not reach its exit".into())
    }
}
