//! How a job is carried out.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::trajectory::Accuracy;

/// The finest tolerance that the integration and the solvers support.
const FINEST: f64 = 1e-7;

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
}

/// How far a job has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// What it is doing, in a few words.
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
    /// Whether to work out each leg's energy against its time or, in `dispatch`, all energy against delay.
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

    /// Checks the options, and runs a job on their threads.
    pub(super) fn run<T: Send>(&self, job: impl FnOnce(&Context<'_>) -> Result<T> + Send) -> Result<T> {
        if !(1e-12..=0.1).contains(&self.tolerance) {
            return Err(Error::Input(format!(
                "the tolerance is {}, and must be from 1e-12 to 0.1",
                self.tolerance
            )));
        }
        let solver = match self.solver {
            Solver::Auto => phases::Solver::Auto,
            Solver::Banded => phases::Solver::Banded,
            Solver::Ipopt => phases::ipopt_available()
                .map(|()| phases::Solver::Ipopt)
                .map_err(|error| Error::Input(error.to_string()))?,
        };
        let scheme = if self.collocation == Collocation::Radau {
            phases::Scheme::Radau
        } else {
            phases::Scheme::Gauss
        };
        let context = Context {
            options: self,
            accuracy: Accuracy {
                tolerance: self.tolerance.max(FINEST),
                solver,
                scheme,
                stop: None,
            },
            started: Instant::now(),
        };
        match self.threads {
            None => job(&context),
            Some(threads @ 1..=1024) => {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
                pool.map_err(|error| Error::System(format!("cannot start {threads} threads: {error}")))?
                    .install(|| job(&context))
            }
            Some(threads) => Err(Error::Input(format!(
                "the number of threads is {threads}, and must be from 1 to 1024"
            ))),
        }
    }
}

/// A job under way.
pub(crate) struct Context<'a> {
    pub options: &'a Options,
    pub accuracy: Accuracy,
    pub started: Instant,
}

impl Context<'_> {
    pub fn report(&self, stage: &str) {
        if let Some(observer) = &self.options.observer {
            observer(Progress { stage });
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.started.checked_add(self.options.time_limit?)
    }

    pub fn is_interrupted(&self) -> bool {
        self.options.interrupt.load(Ordering::Relaxed)
    }

    /// Whether to stop searching, if what follows needs `reserve`. At most half the time is kept for that.
    pub fn is_over(&self, reserve: Duration) -> bool {
        self.is_over_within(reserve, 0.5)
    }

    /// The same, keeping at most a `share` of the time.
    pub fn is_over_within(&self, reserve: Duration, share: f64) -> bool {
        let is_up = |limit: Duration| self.started.elapsed() + reserve.min(limit.mul_f64(share)) >= limit;
        self.is_interrupted() || self.options.time_limit.is_some_and(is_up)
    }
}

/// A search's best cost and its bound, in words.
pub(super) fn progress(cost: Option<f64>, bound: f64) -> String {
    match cost {
        Some(cost) => format!("choosing the order of trains: cost {cost:.0}, bound {bound:.0}"),
        None => "looking for a first plan".into(),
    }
}
