//! What a railway pays for the peak of its power.

use super::PowerBalance;

/// Each kW over the cap counts for this many kWh, so that any timetable within the cap is better.
const OVER_THE_CAP: f64 = 1e7;
/// With a weight, each round aims for this share of the peak that it starts from.
const NEXT_PEAK: f64 = 0.96;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct PeakTariff {
    /// In kW.
    pub cap: Option<f64>,
    /// In kWh for each kW.
    pub weight: f64,
}

impl PeakTariff {
    /// In kWh.
    pub fn cost(&self, balance: &PowerBalance) -> f64 {
        let excess = self.cap.map_or(0.0, |cap| (balance.peak_kw - cap).max(0.0));
        balance.drawn_kwh + self.weight * balance.peak_kw + OVER_THE_CAP * excess
    }

    pub fn allows(&self, peak_kw: f64) -> bool {
        self.cap.is_none_or(|cap| peak_kw <= cap)
    }

    /// The peak that is worth trying for next, if the peak counts at all.
    pub fn aim(&self, peak_kw: f64) -> Option<f64> {
        let lower = (self.weight > 0.0).then_some(NEXT_PEAK * peak_kw);
        self.cap.into_iter().chain(lower).reduce(f64::min)
    }
}
