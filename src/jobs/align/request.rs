//! What `align` is asked.

use crate::error::{Error, Result};

/// How `align` brings paired trains together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum AlignMethod {
    /// The LP for the least time between their peaks of power.
    #[default]
    Peaks,
    /// The MILP for the most seconds of accelerating and braking together. It is for short horizons.
    Overlap,
}

/// Settings for [`align`](crate::align). Start from the default, and change fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct AlignRequest {
    /// Default: [`AlignMethod::Peaks`].
    pub method: AlignMethod,
    /// How far apart the middles of two opposing trains' dwells may be, for them to be a pair. Default: 90.
    pub pair_radius_s: f64,
    /// The most that all substations together may give in any second. Default: no limit.
    pub max_peak_kw: Option<f64>,
    /// The kWh that one kW of that peak is worth. Default: 0.
    pub peak_weight: f64,
}

impl Default for AlignRequest {
    fn default() -> Self {
        Self {
            method: AlignMethod::default(),
            pair_radius_s: 90.0,
            max_peak_kw: None,
            peak_weight: 0.0,
        }
    }
}

impl AlignRequest {
    pub(super) fn check(&self) -> Result<()> {
        if !(0.0..=3600.0).contains(&self.pair_radius_s) {
            return Err(Error::Input(format!(
                "the radius of pairs is {} s, and must be from 0 to 3600",
                self.pair_radius_s
            )));
        }
        if let Some(cap) = self.max_peak_kw.filter(|cap| !(1.0..=1e8).contains(cap)) {
            return Err(Error::Input(format!(
                "the cap on the peak is {cap} kW, and must be from 1 to 1e8"
            )));
        } else if !(0.0..=1e6).contains(&self.peak_weight) {
            return Err(Error::Input(format!(
                "the weight on the peak is {}, and must be from 0 to 1000000",
                self.peak_weight
            )));
        }
        Ok(())
    }
}
