//! The one checker: which rules a schedule breaks.

use super::{Constraint, DrivenSchedule, Event, Overlap, Problem, Requirements, Schedule, Traffic};
use crate::error::{Error, Result};
use crate::model::{TrainId, Window};
use crate::tolerances::CHECKED;

/// A rule that is not kept.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Violation {
    /// An event happens outside its window.
    Time { event: Event, window: Window, time: f64 },
    /// A departure is not on the grid.
    OffGrid { event: Event, grid: f64 },
    /// Two events are so many seconds apart, which is outside the constraint's window.
    Constraint { constraint: Constraint, seconds: f64 },
    /// Two bodies are in the same place.
    Overlap(Overlap),
}

impl Violation {
    /// The trains that have a part in the violation. For a rule on one train, both are that one.
    pub fn trains(&self) -> [TrainId; 2] {
        match self {
            Self::Time { event, .. } | Self::OffGrid { event, .. } => [event.train; 2],
            Self::Constraint { constraint, .. } => [constraint.earlier.train, constraint.later.train],
            Self::Overlap(overlap) => overlap.trains,
        }
    }
}

impl Constraint {
    pub fn violation(&self, schedule: &Schedule) -> Option<Violation> {
        let seconds = self.difference(schedule);
        (self.window.miss(seconds) > CHECKED).then_some(Violation::Constraint {
            constraint: *self,
            seconds,
        })
    }
}

impl Requirements {
    pub fn violations(&self, schedule: &Schedule) -> Vec<Violation> {
        let mut violations = Vec::new();
        for (index, (windows, path)) in self.windows.iter().zip(&schedule.paths).enumerate() {
            for (point, (window, &time)) in windows.iter().zip(&path.times).enumerate() {
                let event = Event {
                    train: TrainId(index),
                    point,
                };
                if window.given.miss(time) > CHECKED {
                    violations.push(Violation::Time {
                        event,
                        window: window.given,
                        time,
                    });
                }
                if let Some(grid) = window
                    .grid
                    .filter(|grid| (time - grid * (time / grid).round()).abs() > CHECKED)
                {
                    violations.push(Violation::OffGrid { event, grid });
                }
            }
        }
        violations.extend(
            self.constraints
                .iter()
                .filter_map(|constraint| constraint.violation(schedule)),
        );
        violations
    }
}

impl Traffic<'_> {
    /// For each meeting that is kept in neither order, the separation that the nearer order misses by most.
    pub fn broken_separations(&self, schedule: &Schedule, buffer: f64) -> Vec<Constraint> {
        let broken = |meeting| {
            let nearest = self.nearest_order(&meeting, schedule, buffer);
            (nearest.slack < -CHECKED)
                .then(|| self.tightest(&meeting, nearest.order, schedule, buffer))
                .flatten()
        };
        self.meetings_in(schedule, buffer)
            .into_iter()
            .filter_map(broken)
            .collect()
    }
}

impl Problem<'_> {
    /// Every rule that a schedule breaks at the timing points.
    pub(super) fn check(&self, requirements: &Requirements, schedule: &Schedule) -> Vec<Violation> {
        let mut violations = requirements.violations(schedule);
        let separations = self.traffic.broken_separations(schedule, self.buffer);
        violations.extend(
            separations
                .iter()
                .filter_map(|separation| separation.violation(schedule)),
        );
        violations
    }

    /// Every rule that a driven plan breaks at the timing points or, if there is none, everywhere in between.
    pub fn check_driven(&self, driven: &DrivenSchedule) -> Vec<Violation> {
        self.violations_under(&self.requirements, driven)
    }

    /// Fails if a driven plan breaks any rule. The `requirements` are the problem's, or [those for other
    /// delays](Self::requirements_in).
    pub fn ensure_valid(&self, requirements: &Requirements, driven: &DrivenSchedule) -> Result<()> {
        self.violations_under(requirements, driven)
            .first()
            .map_or(Ok(()), |violation| {
                let fault = self.traffic.describe(violation);
                Err(Error::NoResult(format!(
                    "the plan that was found is not valid, so none is given: {fault}"
                )))
            })
    }

    fn violations_under(&self, requirements: &Requirements, driven: &DrivenSchedule) -> Vec<Violation> {
        let violations = self.check(requirements, &self.traffic.schedule_of(driven));
        if !violations.is_empty() {
            return violations;
        }
        let overlaps = self.traffic.overlaps(driven);
        overlaps.into_iter().map(Violation::Overlap).collect()
    }
}
