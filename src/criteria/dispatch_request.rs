//! What `dispatch` minimises, and what it may change.

use serde::{Deserialize, Serialize};

use super::{DispatchMethod, Split};
use crate::error::{Error, Result};

/// What the rounding of times may add to a delay cost that is at its cap.
const COST_ROUNDING: f64 = 0.05;

/// What [`dispatch`](crate::dispatch) minimises. Where plans are equal by it, the delay cost decides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DispatchObjective {
    /// The delay cost, with any weights on energy and on fairness.
    #[default]
    Delay,
    /// The trains that end more than their `punctual_s` late, each counted by its priority.
    Punctuality,
    /// The greatest delay of a train at its last station.
    WorstDelay,
    /// The energy, under [`DispatchRequest::max_delay_cost`].
    Energy,
    /// The seconds by which trains end late or early. They may run up to `end_shift_s` early.
    Deviation,
}

/// The objective of [`dispatch`](crate::dispatch), and its freedom. Start from the default, and change fields.
///
/// A train's burden is its priority times its knock-on delay at its last station. An excess is how far the worst
/// operator's mean burden, or the worst train's burden, is above the mean of all trains.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DispatchRequest {
    /// Default: [`DispatchMethod::Search`].
    pub method: DispatchMethod,
    /// Whether trains keep their timetabled order and tracks, so that only their speeds are chosen. Default: no.
    pub keep_order: bool,
    /// What a second costs at each late arrival, from so many seconds of delay on. Both ascend.
    /// Default: Nygreen's 1 from 0 s, 2 from 180 s, 3 from 300 s and 5 from 600 s.
    pub delay_cost: Vec<(f64, f64)>,
    /// What a kWh costs. With the default of 0, energy is saved only where that delays no arrival.
    pub energy_weight: f64,
    /// What a second of the operators' excess costs, for each train that there is. Default: 0.
    pub operator_fairness: f64,
    /// The same for the trains' excess. Default: 0.
    pub train_fairness: f64,
    /// The most that the operators' excess may be.
    pub max_operator_excess_s: Option<f64>,
    /// The most knock-on delay that any train may have at its last station.
    pub max_knock_on_s: Option<f64>,
    /// Whether a burden is the whole delay, with what the train would have had alone. Default: no.
    pub fair_on_total_delay: bool,
    /// Default: [`DispatchObjective::Delay`].
    pub objective: DispatchObjective,
    /// Whether only a train's last arrival has a delay cost. Default: no.
    pub delay_at_end: bool,
    /// The most delay that any train may have at its last station.
    pub max_delay_s: Option<f64>,
    /// With [`DispatchObjective::Energy`]: the most that the delay cost may be.
    pub max_delay_cost: Option<f64>,
    /// A percentage and some seconds. An operator's mean burden may be above that of all trains by that percentage,
    /// and by those seconds over the number of its trains.
    pub operator_slack: Option<(f64, f64)>,
    /// The seconds between the fixed starts for which each possession's cost is worked out too.
    pub possession_step_s: Option<f64>,
    /// For the methods that decompose. Default: [`Split::Trains`].
    pub split: Split,
    /// For [`DispatchMethod::Options`]: the grid of speeds. Default: Luan's, and each train's top speed.
    pub speeds_kmh: Option<Vec<f64>>,
    /// What fixes the random choices of the papers' methods. Default: 1.
    pub seed: u64,
}

impl Default for DispatchRequest {
    fn default() -> Self {
        Self {
            method: DispatchMethod::default(),
            keep_order: false,
            delay_cost: vec![(0.0, 1.0), (180.0, 2.0), (300.0, 3.0), (600.0, 5.0)],
            energy_weight: 0.0,
            operator_fairness: 0.0,
            train_fairness: 0.0,
            max_operator_excess_s: None,
            max_knock_on_s: None,
            fair_on_total_delay: false,
            objective: DispatchObjective::default(),
            delay_at_end: false,
            max_delay_s: None,
            max_delay_cost: None,
            operator_slack: None,
            possession_step_s: None,
            split: Split::default(),
            speeds_kmh: None,
            seed: 1,
        }
    }
}

impl DispatchRequest {
    pub(crate) fn check(&self) -> Result<()> {
        self.check_numbers()?;
        self.check_delay_cost()?;
        self.misfit().map_or(Ok(()), |misfit| Err(Error::Input(misfit)))
    }

    /// Why two parts of the request do not go together, if they do not.
    fn misfit(&self) -> Option<String> {
        let name = self.method.name();
        let is_search = self.method == DispatchMethod::Search;
        let is_sum = !matches!(
            self.objective,
            DispatchObjective::WorstDelay | DispatchObjective::Energy
        );
        let is_for_delay = is_sum && self.objective != DispatchObjective::Deviation && !self.weighs_fairness();
        if self.keep_order && self.method == DispatchMethod::FirstCome {
            Some("first come first served changes the order, so it cannot go with --keep-order".into())
        } else if (self.objective == DispatchObjective::Energy) != self.max_delay_cost.is_some() {
            Some(
                "--objective energy and --max-delay-cost go together: the least energy is sought under that cap".into(),
            )
        } else if !is_sum && (self.energy_weight > 0.0 || self.operator_fairness > 0.0 || self.train_fairness > 0.0) {
            Some("the objectives worst-delay and energy are no sums of costs, so they take no weight on energy or on fairness".into())
        } else if !is_search && !is_sum || !is_search && !self.method.is_simple_rule() && !is_for_delay {
            Some(format!(
                "the method {name} cannot serve this objective. The papers' methods minimise delay or punctuality, without fairness"
            ))
        } else {
            None
        }
    }

    fn check_numbers(&self) -> Result<()> {
        let speeds = self.speeds_kmh.as_deref();
        let is_speed = |kmh: &f64| *kmh == 0.0 || (5.0..=650.0).contains(kmh);
        let refusal = match self.split {
            Split::Regions(count) if !(2..=20).contains(&count) => {
                Some(format!("the number of regions is {count}, and must be from 2 to 20"))
            }
            Split::Time(seconds) if !(60.0..=86_400.0).contains(&seconds) => {
                Some(format!("a slice is {seconds} s, and must be from 60 to 86400 s"))
            }
            _ if speeds.is_some_and(|speeds| {
                speeds.len() > 20 || !speeds.iter().all(is_speed) || speeds.iter().all(|&kmh| kmh == 0.0)
            }) =>
            {
                Some(format!(
                    "the speeds are {:?}. The grid takes 0, and 1 to 19 speeds from 5 to 650 km/h",
                    speeds.unwrap_or_default()
                ))
            }
            _ => None,
        };
        let refusal = refusal.or_else(|| {
            let step = self.possession_step_s.filter(|step| !(1.0..=1e6).contains(step))?;
            Some(format!(
                "the step between the starts of a possession is {step} s, and must be from 1 to 1000000"
            ))
        });
        let refusal = refusal.or_else(|| {
            let cap = self.max_delay_cost.filter(|cap| !(0.0..=1e12).contains(cap))?;
            Some(format!(
                "the cap on the delay cost is {cap}, and must be from 0 to 1e12"
            ))
        });
        if let Some(refusal) = refusal {
            return Err(Error::Input(refusal));
        }
        let numbers = [
            ("the weight on energy", Some(self.energy_weight)),
            ("the weight on fairness between operators", Some(self.operator_fairness)),
            ("the weight on fairness between trains", Some(self.train_fairness)),
            ("the cap on the operators' excess", self.max_operator_excess_s),
            ("the cap on knock-on delay", self.max_knock_on_s),
            ("the cap on delay", self.max_delay_s),
            (
                "the operators' slack in percent",
                self.operator_slack.map(|(percent, _)| percent),
            ),
            (
                "the operators' slack in seconds",
                self.operator_slack.map(|(_, seconds)| seconds),
            ),
        ];
        for (name, value) in numbers {
            if let Some(value) = value.filter(|value| !(0.0..=1e6).contains(value)) {
                return Err(Error::Input(format!(
                    "{name} is {value}, and must be from 0 to 1000000"
                )));
            }
        }
        Ok(())
    }

    fn check_delay_cost(&self) -> Result<()> {
        let pieces = &self.delay_cost;
        let is_sound = (1..=20).contains(&pieces.len())
            && pieces
                .iter()
                .all(|(from, slope)| (0.0..=86_400.0).contains(from) && (0.0..=1000.0).contains(slope))
            && pieces.is_sorted_by(|(from, slope), (next_from, next_slope)| from < next_from && slope <= next_slope)
            && self.steepest() >= 0.001;
        if is_sound {
            return Ok(());
        }
        let pieces: Vec<String> = pieces
            .iter()
            .take(21)
            .map(|(from, slope)| format!("{from}:{slope}"))
            .collect();
        Err(Error::Input(format!(
            "the delay cost is {}. It needs 1 to 20 pieces, from ascending delays of 0 to 86400 s on, \
             with costs of 0 to 1000 that never fall and end at 0.001 or more",
            pieces.join(",")
        )))
    }

    /// A warning for each setting that the method or the objective has no use for.
    pub(crate) fn unused_settings(&self) -> Vec<String> {
        let has_other_delay_cost = self.delay_cost != Self::default().delay_cost;
        let settings = [
            (
                self.split != Split::Trains && !self.method.splits(),
                "--split",
                "only the methods priority, cooperative and admm split a problem",
            ),
            (
                self.speeds_kmh.is_some() && self.method != DispatchMethod::Options,
                "--speeds",
                "only the method options has a grid of speeds",
            ),
            (
                has_other_delay_cost && self.objective == DispatchObjective::Deviation,
                "--delay-cost",
                "each second of deviation costs 1",
            ),
        ];
        let unused = settings.into_iter().filter(|&(is_unused, ..)| is_unused);
        unused
            .map(|(_, option, reason)| format!("{option} has no effect, as {reason}"))
            .collect()
    }

    pub(crate) fn caps_arrivals(&self) -> bool {
        self.max_knock_on_s.is_some() || self.max_delay_s.is_some()
    }

    pub(crate) fn allows_delay_cost(&self, cost: f64) -> bool {
        self.max_delay_cost.is_none_or(|cap| cost <= cap + COST_ROUNDING)
    }

    /// The cost of the dearest second of delay.
    pub(crate) fn steepest(&self) -> f64 {
        self.delay_cost.last().map_or(0.0, |&(_, slope)| slope)
    }

    /// Whether a train may be held to even things out.
    pub(crate) fn weighs_fairness(&self) -> bool {
        self.operator_fairness > 0.0
            || self.train_fairness > 0.0
            || self.max_operator_excess_s.is_some()
            || self.operator_slack.is_some()
    }
}
