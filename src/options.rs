//! How a job is carried out.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::error::Error;

/// The NLP solver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// The banded solver and, if that fails, Ipopt where it is installed.
    #[default]
    Auto,
    /// The built-in interior-point method.
    Banded,
    /// Ipopt, loaded at run time.
    Ipopt,
}

/// The collocation points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Collocation {
    /// Legendre-Gauss.
    #[default]
    Gauss,
    /// Legendre-Gauss-Radau, as in Wang and Goverde (2019).
    Radau,
}

/// The energy that is minimised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Objective {
    /// What is drawn, less what regeneration returns.
    #[default]
    Net,
    /// The traction work at the wheel alone.
    Wheel,
    /// What the substations give, when braking trains feed only those that draw in the same section and second. It is
    /// for `tune`, `dispatch` and `align`.
    Supply,
}

impl Objective {
    /// The key of this energy in a summary.
    pub(crate) fn key(self) -> &'static str {
        match self {
            Self::Net => "energy_kwh",
            Self::Wheel => "traction_kwh",
            Self::Supply => "drawn_kwh",
        }
    }
}

/// How far a job has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// What the job is doing, in a few words.
    pub stage: &'a str,
}

type Observer = Arc<dyn Fn(Progress<'_>) + Send + Sync>;

/// Settings for any job. Start from the default, and change fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// Default: [`Solver::Auto`].
    pub solver: Solver,
    /// Default: [`Collocation::Gauss`].
    pub collocation: Collocation,
    /// Default: [`Objective::Net`].
    pub objective: Objective,
    /// How far a leg's energy may be above its optimum, relative to all energy drawn and returned. From 1e-12 to 0.1,
    /// of which anything below 1e-7 counts as that. Default: 5e-5.
    pub tolerance: f64,
    /// The threads to use. Default: one for each core.
    pub threads: Option<usize>,
    /// When to stop searching and return the best valid plan so far. Default: never.
    pub time_limit: Option<Duration>,
    /// Set this to the same effect, from another thread.
    pub interrupt: Arc<AtomicBool>,
    /// Whether `tune` may move meets and overtakings. Default: no.
    pub reorder: bool,
    /// Whether `tune` may hold a train at a station where the timetable has no stop for it. Default: no.
    pub add_stops: bool,
    /// Whether to work out each leg's energy against its time or, in `dispatch`, all energy against delay. In
    /// `stress` it is the saving against punctuality.
    /// Default: no.
    pub sweep: bool,
    /// Whether `tune` keeps its MILP, for [`Plan::model`](crate::Plan::model). Default: no.
    pub keep_model: bool,
    observer: Option<Observer>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            solver: Solver::default(),
            collocation: Collocation::default(),
            objective: Objective::default(),
            tolerance: 5e-5,
            threads: None,
            time_limit: None,
            interrupt: Arc::default(),
            reorder: false,
            add_stops: false,
            sweep: false,
            keep_model: false,
            observer: None,
        }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Options")
            .field("solver", &self.solver)
            .field("tolerance", &self.tolerance)
            .finish_non_exhaustive()
    }
}

impl Options {
    /// Has `observer` called, from any thread, as a job goes on.
    pub fn observe(&mut self, observer: impl Fn(Progress<'_>) + Send + Sync + 'static) {
        self.observer = Some(Arc::new(observer));
    }

    /// The options for a job within another, which reports the progress and has the threads.
    pub(crate) fn for_a_part(&self) -> Self {
        Self {
            observer: None,
            threads: None,
            sweep: false,
            ..self.clone()
        }
    }

    /// Fails if a `job` that moves no time for that purpose is asked to minimise what the substations give.
    pub(crate) fn refuse_supply(&self, job: &str) -> Result<(), Error> {
        if self.objective != Objective::Supply {
            return Ok(());
        }
        Err(Error::Input(format!(
            "{job} cannot minimise what is drawn from the supply. Only tune, dispatch and align take --energy supply"
        )))
    }

    pub(crate) fn report(&self, stage: &str) {
        if let Some(observer) = &self.observer {
            observer(Progress { stage });
        }
    }
}
