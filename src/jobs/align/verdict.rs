//! Decides between what the search found and the timetable as it was given, and tells the user why.

use std::sync::Arc;

use crate::error::{Error, Result};

use crate::model::Scenario;
use crate::search::SearchState;
use crate::search::alignment::{FrozenDrives, MeasuredTimetable, Metro, SharedTimetable};

pub(super) const NO_ROOM_TO_SHIFT: &str = "with the running times of least energy, no departure can shift. \
    `end_shift_s` or `running_shift_s` in the rules leave room for that";

/// A repair that draws no more than this many kWh more is as good as the timetable that it mends.
const SAME_KWH: f64 = 5e-4;
const NONE_FOUND: &str = "No whole times were found that keep every window, though none are ruled out";

/// The timetable as it was given, which a result has to beat.
pub(super) struct GivenTimetable {
    pub measured: SharedTimetable,
    /// The first window that it breaks, in words.
    pub fault: Option<String>,
}

impl GivenTimetable {
    pub fn new(metro: &Metro<'_>) -> Self {
        Self {
            measured: MeasuredTimetable::new(metro.given.clone(), &metro.supply),
            fault: metro.fault(&metro.given),
        }
    }

    /// Offers the given timetable to the search, in place of a first stage that found nothing. Fails, with the reason,
    /// if it does not keep its windows in whole seconds.
    pub fn stand_in(
        &self,
        metro: &Metro<'_>,
        state: &mut SearchState<SharedTimetable>,
        warnings: &mut Vec<String>,
    ) -> Result<SharedTimetable> {
        let frozen = FrozenDrives::new(metro, &self.measured);
        if self.fault.is_none() && frozen.is_some_and(|frozen| frozen.keeps_windows()) {
            warnings.push("no other running times were found that keep every window, so they stay".into());
            state.offer(Arc::clone(&self.measured));
            return Ok(Arc::clone(&self.measured));
        }
        if let Some(chain) = metro.contradiction() {
            return Err(Error::Infeasible(chain));
        }
        Err(match &self.fault {
            Some(fault) => unmended(fault, NONE_FOUND),
            None => Error::NoResult(format!("the timetable is not in whole seconds. {NONE_FOUND}")),
        })
    }

    /// The best valid timetable of the search if it draws no more, and otherwise the given one if that is valid.
    pub fn or_better(
        &self,
        metro: &Metro<'_>,
        state: &SearchState<SharedTimetable>,
        warnings: &mut Vec<String>,
    ) -> Result<SharedTimetable> {
        let checked = state.first_valid(|candidate| match metro.fault(&candidate.timetable) {
            None => Ok(Arc::clone(candidate)),
            Some(fault) => Err(fault),
        });
        match (checked, &self.fault) {
            (Some(Ok(best)), _) if best.cost <= self.measured.cost => Ok(best),
            (_, None) => {
                warnings.push("no timetable was found that draws less, so the times stay as they were given".into());
                Ok(Arc::clone(&self.measured))
            }
            (Some(Ok(best)), Some(_)) if best.cost <= self.measured.cost + SAME_KWH => Ok(best),
            (Some(Ok(best)), Some(fault)) => {
                let more = best.drawn_kwh() - self.measured.drawn_kwh();
                let outcome = format!("The best one found that keeps them draws {more:.3} kWh more");
                Err(unmended(fault, &outcome))
            }
            (_, Some(fault)) => Err(unmended(fault, NONE_FOUND)),
        }
    }
}

/// The error for a given timetable whose `fault` the search could not mend.
fn unmended(fault: &str, outcome: &str) -> Error {
    Error::NoResult(format!(
        "the timetable breaks its own windows: {fault}. {outcome}. align keeps the order and the tracks; \
         `tune --reorder` changes them"
    ))
}

/// What a scenario loses when its times are set to whole seconds.
pub(super) fn rounding_warnings(scenario: &Scenario) -> Vec<String> {
    let mut warnings = Vec::new();
    if let Some(step) = scenario.rules.departure_step.filter(|step| (1.0 / step).fract() != 0.0) {
        warnings.push(format!(
            "align sets times to the second, and does not keep the departure grid of {step} s"
        ));
    }
    let calls = scenario.trains.iter().flat_map(|train| &train.calls);
    let stops = calls.filter(|call| call.timing.is_stop());
    let times = stops.flat_map(|call| [call.timing.arrival(), call.timing.departure()]);
    if times.flatten().any(|time| time.fract() != 0.0) {
        warnings.push(
            "some times are not whole seconds, so even those that are kept may move to the second before or after"
                .into(),
        );
    }
    warnings
}
