//! The ways of driving of which every run is made.

/// A way of driving.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Regime {
    /// As much traction as the vehicle and its acceleration limit allow.
    Power,
    /// Constant speed, with whatever traction or braking that takes.
    Hold,
    /// Neither traction nor braking.
    Coast,
    /// As much braking as the regenerative brake alone allows.
    Regen,
    /// As much braking as both brakes and the deceleration limit allow.
    Brake,
    /// Standing at a stop.
    Stop,
}

impl Regime {
    pub(crate) const ALL: [Self; 6] = [
        Self::Power,
        Self::Hold,
        Self::Coast,
        Self::Regen,
        Self::Brake,
        Self::Stop,
    ];
    /// The regimes that fix the force, from most to least.
    pub(crate) const LEVELS: [Self; 4] = [Self::Power, Self::Coast, Self::Regen, Self::Brake];

    /// The name of the regime in result files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Power => "power",
            Self::Hold => "hold",
            Self::Coast => "coast",
            Self::Regen => "regen",
            Self::Brake => "brake",
            Self::Stop => "stop",
        }
    }
}
