//! Warns of the keys of a scenario that a job does not act on.

use crate::model::{Call, Scenario};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Job {
    Check,
    Profile,
    Tune,
    Align,
    Dispatch,
    /// `dispatch` for the least deviation, which lets trains run early.
    PlanWorks,
    Simulate,
    Stress,
}

impl Job {
    fn name(self) -> &'static str {
        match self {
            Self::Check => "check",
            Self::Profile => "profile",
            Self::Tune => "tune",
            Self::Align => "align",
            Self::Dispatch | Self::PlanWorks => "dispatch",
            Self::Simulate => "simulate",
            Self::Stress => "stress",
        }
    }

    /// A warning for each group of keys that is given, and that this job ignores.
    pub fn unused_keys(self, scenario: &Scenario) -> Vec<String> {
        let mut warnings = Vec::new();
        let mut warn = |keys: Vec<&str>, readers: &str| {
            if !keys.is_empty() {
                let keys: Vec<String> = keys.iter().map(|key| format!("`{key}`")).collect();
                warnings.push(format!(
                    "{} does not act on {}; {readers}",
                    self.name(),
                    keys.join(", ")
                ));
            }
        };
        let dispatches = matches!(self, Self::Dispatch | Self::PlanWorks);
        let moves_times = dispatches || matches!(self, Self::Tune | Self::Align);
        let acts_on_delays = dispatches || matches!(self, Self::Simulate | Self::Stress);
        if !acts_on_delays {
            let mut keys = scenario.disruption.keys();
            keys.retain(|&key| key != "now" || self != Self::Align);
            let has_priority = scenario.trains.iter().any(|train| train.priority != 1.0);
            keys.extend((moves_times && has_priority).then_some("priority"));
            warn(keys, "dispatch does");
        } else if self != Self::Stress {
            warn(
                given([("random_delays", !scenario.random_delays.is_empty())]),
                "stress does",
            );
        }
        // A job that leaves the times as they are has no use for the windows in which they may move.
        if moves_times && self != Self::Align {
            let mut keys = metro_keys(scenario);
            keys.retain(|&key| key != "end_shift_s" || self != Self::PlanWorks);
            warn(keys, "align does");
        }
        if dispatches {
            warn(planning_keys(scenario), "the jobs that plan a timetable do");
        }
        if acts_on_delays && any_call(scenario, |call| call.speed.is_some_and(|speed| speed.low > 0.0)) {
            warnings.push(format!(
                "{} keeps only the most of `speed_kmh`, since a train may have to be held",
                self.name()
            ));
        }
        warnings
    }
}

fn any_call(scenario: &Scenario, has_key: impl Fn(&Call) -> bool) -> bool {
    scenario.trains.iter().flat_map(|train| &train.calls).any(has_key)
}

fn given<const N: usize>(keys: [(&'static str, bool); N]) -> Vec<&'static str> {
    keys.into_iter()
        .filter(|&(_, is_given)| is_given)
        .map(|(key, _)| key)
        .collect()
}

fn metro_keys(scenario: &Scenario) -> Vec<&'static str> {
    let rules = &scenario.rules;
    given([
        ("demand", !rules.demand.is_empty()),
        ("max_headway_s", rules.max_headway.is_some()),
        ("running_shift_s", rules.running_shift.is_some()),
        ("end_shift_s", rules.end_shift > 0.0),
        ("running_s", any_call(scenario, |call| call.running.is_some())),
        ("journey_s", scenario.trains.iter().any(|train| train.journey.is_some())),
    ])
}

fn planning_keys(scenario: &Scenario) -> Vec<&'static str> {
    let rules = &scenario.rules;
    given([
        ("departure_step_s", rules.departure_step.is_some()),
        (
            "max_shift_s",
            rules.max_shift.is_some() || any_call(scenario, |call| call.max_shift.is_some()),
        ),
        (
            "min_supplement_percent",
            rules.min_supplement > 0.0 || any_call(scenario, |call| call.min_supplement.is_some()),
        ),
        ("buffer_s", rules.buffer > 0.0),
        ("fixed", any_call(scenario, |call| call.is_fixed)),
        ("not_after", any_call(scenario, |call| call.not_after.is_some())),
        ("pattern", scenario.trains.iter().any(|train| train.pattern.is_some())),
        (
            "max_s",
            scenario
                .connections
                .iter()
                .any(|connection| connection.gap.high.is_finite()),
        ),
    ])
}
