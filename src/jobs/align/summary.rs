//! What `align` reports.

use serde::{Deserialize, Serialize};

use super::AlignMethod;
use super::verdict::GivenTimetable;
use crate::criteria::power_balance::{PowerBalance, PowerSupply};
use crate::jobs::{Aligning, Baseline};
use crate::search::alignment::{LegPair, MeasuredTimetable, SharedTimetable, overlap_seconds, paired_kwh};
use crate::tolerances::to_millionth;

/// The timetable after one stage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AlignStage {
    /// `given`, `trip times`, `peaks` or `overlap`, and last `balance`, which is the result.
    pub stage: String,
    /// The balance of the whole network.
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
    /// The section's id.
    pub id: String,
    /// The balance as timetabled.
    pub before: PowerBalance,
    /// The balance in the result.
    pub after: PowerBalance,
}

/// What `align` adds to a summary.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AlignSummary {
    /// The stages, from the timetable as it was given to the result.
    pub stages: Vec<AlignStage>,
    /// The feeding sections, in ascending order of km.
    pub sections: Vec<SectionBalance>,
    /// The pairs of a braking and an accelerating leg. They are the same at every stage.
    pub pairs: usize,
    /// From [`AlignMethod::Overlap`]: what the overlap is shown not to get above, with these running times.
    pub overlap_bound_s: Option<i64>,
}

/// What each stage of the search has left.
pub(super) struct StageResults {
    pub given: GivenTimetable,
    pub trip_times: SharedTimetable,
    /// The timetable in which `method` has brought the `pairs` together.
    pub paired: SharedTimetable,
    pub result: SharedTimetable,
    pub method: AlignMethod,
    pub pairs: Vec<LegPair>,
    pub overlap_bound: Option<i64>,
    pub is_cut_short: bool,
}

impl StageResults {
    /// What the plan keeps of the search.
    pub fn detail(&self, supply: &PowerSupply, baseline: Baseline) -> Aligning {
        Aligning {
            summary: self.summary(supply),
            baseline,
            first_second: supply.clock.first,
            power_before: self.given.measured.balance.series.clone(),
            power_after: self.result.balance.series.clone(),
        }
    }

    fn summary(&self, supply: &PowerSupply) -> AlignSummary {
        let pairing = match self.method {
            AlignMethod::Peaks => "peaks",
            AlignMethod::Overlap => "overlap",
        };
        AlignSummary {
            stages: vec![
                self.stage("given", &self.given.measured),
                self.stage("trip times", &self.trip_times),
                self.stage(pairing, &self.paired),
                self.stage("balance", &self.result),
            ],
            sections: self.sections(supply),
            pairs: self.pairs.len(),
            overlap_bound_s: self.overlap_bound,
        }
    }

    fn stage(&self, name: &str, measured: &MeasuredTimetable) -> AlignStage {
        AlignStage {
            stage: name.into(),
            balance: measured.balance.whole.rounded(),
            paired_kwh: to_millionth(paired_kwh(&measured.traces, &self.pairs)),
            overlap_s: overlap_seconds(&measured.timetable, &self.pairs),
        }
    }

    fn sections(&self, supply: &PowerSupply) -> Vec<SectionBalance> {
        let before = supply.by_section(&self.given.measured.balance);
        let row = |((id, before), after): ((String, PowerBalance), &PowerBalance)| SectionBalance {
            id,
            before,
            after: after.rounded(),
        };
        before.zip(&self.result.balance.sections).map(row).collect()
    }
}
