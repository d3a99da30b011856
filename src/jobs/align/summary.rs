//! What `align` reports.

use serde::{Deserialize, Serialize};

use super::PowerBalance;

/// The timetable after one stage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AlignStage {
    /// `given`, `trip times`, `peaks` or `overlap`, and last `balance`, which is the result.
    pub stage: String,
    /// That of the whole network.
    #[serde(flatten)]
    pub balance: PowerBalance,
    /// The thesis's measure: the traction energy of the legs in pairs, less what each can pass to its own partner.
    pub paired_kwh: f64,
    /// The seconds in which paired trains accelerate and brake together.
    pub overlap_s: i64,
}

/// One feeding section.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SectionBalance {
    /// Its id.
    pub id: String,
    /// As timetabled.
    pub before: PowerBalance,
    /// In the result.
    pub after: PowerBalance,
}

/// What `align` adds to a summary.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AlignSummary {
    /// From the timetable as it was given to the result.
    pub stages: Vec<AlignStage>,
    /// In ascending order of km.
    pub sections: Vec<SectionBalance>,
    /// The pairs of a braking and an accelerating leg. They are the same at every stage.
    pub pairs: usize,
    /// From [`AlignMethod::Overlap`]: what the overlap is shown not to get above, with these running times.
    pub overlap_bound_s: Option<i64>,
}
