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
}

impl Default for AlignRequest {
    fn default() -> Self {
        Self {
            method: AlignMethod::default(),
            pair_radius_s: 90.0,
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
        Ok(())
    }
}
