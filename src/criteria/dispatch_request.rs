//! What `dispatch` minimises, and what it may change.

use crate::error::{Error, Result};

/// How [`dispatch`](crate::dispatch) chooses the orders and the tracks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DispatchMethod {
    /// It searches for the best, and bounds what any could reach.
    #[default]
    Search,
    /// At each conflict, the train that comes later waits.
    FirstCome,
    /// Trains keep their timetabled order.
    Timetable,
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
        }
    }
}

/// From so many seconds of delay on, each second costs this much more.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hinge {
    pub from: f64,
    pub slope: f64,
}

impl DispatchRequest {
    pub(crate) fn check(&self) -> Result<()> {
        let numbers = [
            ("the weight on energy", Some(self.energy_weight)),
            ("the weight on fairness between operators", Some(self.operator_fairness)),
            ("the weight on fairness between trains", Some(self.train_fairness)),
            ("the cap on the operators' excess", self.max_operator_excess_s),
            ("the cap on knock-on delay", self.max_knock_on_s),
        ];
        for (name, value) in numbers {
            if let Some(value) = value.filter(|value| !(0.0..=1e6).contains(value)) {
                return Err(Error::Input(format!(
                    "{name} is {value}, and must be from 0 to 1000000"
                )));
            }
        }
        if self.keep_order && self.method == DispatchMethod::FirstCome {
            return Err(Error::Input(
                "first come first served changes the order, so it cannot go with --keep-order".into(),
            ));
        }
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

    /// The delay cost as a sum of terms.
    pub(crate) fn hinges(&self) -> impl Iterator<Item = Hinge> {
        let slopes_before = std::iter::once(0.0).chain(self.delay_cost.iter().map(|&(_, slope)| slope));
        let hinges = self.delay_cost.iter().zip(slopes_before);
        hinges
            .map(|(&(from, slope), before)| Hinge {
                from,
                slope: slope - before,
            })
            .filter(|hinge| hinge.slope > 0.0)
    }

    pub(crate) fn cost_of(&self, delay: f64) -> f64 {
        self.hinges()
            .map(|hinge| hinge.slope * (delay - hinge.from).max(0.0))
            .sum()
    }

    /// The cost of the dearest second of delay.
    pub(crate) fn steepest(&self) -> f64 {
        self.delay_cost.last().map_or(0.0, |&(_, slope)| slope)
    }

    /// Whether a train may be held to even things out.
    pub(crate) fn weighs_fairness(&self) -> bool {
        self.operator_fairness > 0.0 || self.train_fairness > 0.0 || self.max_operator_excess_s.is_some()
    }
}
