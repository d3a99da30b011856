//! What each job adds to a plan.

use crate::criteria::power_balance::PowerSeries;
use crate::jobs::run::Alternative;
use crate::jobs::{AlignSummary, DispatchSummary, SimulateSearch, Variation};
use crate::search::dispatching::DispatchMeasure;
use crate::search::simulating::SimulateMethod;
use crate::search::{MovedMeet, TimeWindows};
use crate::simulation::MetAspect;
use crate::traffic::{BlockingTime, Conflict, Itinerary, Schedule, Trip};

#[derive(Clone, Debug)]
pub(crate) enum Detail {
    Profile,
    /// One run, with other ways to drive it.
    Run(Vec<Alternative>),
    Tune(Box<Tuning>),
    Align(Box<Aligning>),
    Dispatch(Box<Dispatching>),
}

/// The trains as timetabled, before a job moved their times or added stops.
#[derive(Clone, Debug)]
pub(crate) struct Baseline {
    pub itineraries: Vec<Itinerary>,
    pub trips: Vec<Trip>,
    pub conflicts: Vec<Conflict>,
}

/// Each train optimised as if it had the line to itself.
#[derive(Clone, Debug)]
pub(crate) struct Uncoupled {
    pub itineraries: Vec<Itinerary>,
    pub schedule: Schedule,
    /// By train, in joules.
    pub energies: Vec<f64>,
    pub conflicts: Vec<Conflict>,
    pub blocking: Vec<BlockingTime>,
}

#[derive(Clone, Debug)]
pub(crate) struct Tuning {
    pub baseline: Baseline,
    /// None if time ran out, or a train could not be solved alone.
    pub uncoupled: Option<Uncoupled>,
    /// By train and point.
    pub windows: Vec<Vec<TimeWindows>>,
    pub moved_meets: Vec<MovedMeet>,
    pub added_stops: Vec<DispatchMeasure>,
    pub model: Option<String>,
    pub sensitivity: Vec<Variation>,
}

/// What a plan has that was run under signals.
#[derive(Clone, Debug)]
pub(crate) struct Signalled {
    pub method: SimulateMethod,
    pub aspects: Vec<MetAspect>,
    pub search: Option<SimulateSearch>,
    pub planned_energy_kwh: f64,
}

/// A plan after delays, from `dispatch` or from `simulate`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dispatching {
    pub signalled: Option<Signalled>,
    pub summary: DispatchSummary,
    /// What no plan's objective is below.
    pub bound: Option<f64>,
    /// What has been taken off the bound for the rounding of times.
    pub allowance: f64,
    /// With each train on its own delays.
    pub conflicts: Vec<Conflict>,
    pub moved_meets: Vec<MovedMeet>,
}

#[derive(Clone, Debug)]
pub(crate) struct Aligning {
    pub summary: AlignSummary,
    pub baseline: Baseline,
    /// The second at which the two series begin.
    pub first_second: i64,
    pub power_before: PowerSeries,
    pub power_after: PowerSeries,
}

impl Detail {
    pub fn tuning(&self) -> Option<&Tuning> {
        match self {
            Self::Tune(tuning) => Some(tuning),
            _ => None,
        }
    }

    pub fn signalled(&self) -> Option<&Signalled> {
        match self {
            Self::Dispatch(dispatching) => dispatching.signalled.as_ref(),
            _ => None,
        }
    }

    pub fn baseline(&self) -> Option<&Baseline> {
        match self {
            Self::Tune(tuning) => Some(&tuning.baseline),
            Self::Align(aligning) => Some(&aligning.baseline),
            Self::Profile | Self::Run(_) | Self::Dispatch(_) => None,
        }
    }

    /// Whether the job moves the times of a timetable.
    pub fn moves_times(&self) -> bool {
        !matches!(self, Self::Profile | Self::Run(_))
    }
}
