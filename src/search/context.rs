//! A job under way: its options, its threads and its clock.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::criteria::power_balance::PowerSupply;
use crate::criteria::{Criterion, Energy};
use crate::error::{Error, Result};
use crate::model::{KWH, Scenario, Vehicle};
use crate::options::{Collocation, Objective, Options, Solver};
use crate::physics::Engine;
use crate::traffic::DrivenSchedule;
use crate::trajectory::{Accuracy, Fleet};

/// The finest tolerance that the integration and the solvers support.
const FINEST: f64 = 1e-7;
/// After an interrupt has ended the search, legs are still optimised for so long, to drive the best plan.
const GRACE: Duration = Duration::from_millis(700);

/// Says when a job has to stop.
#[derive(Debug)]
struct JobClock {
    started: Instant,
    time_limit: Option<Duration>,
    interrupt: Arc<AtomicBool>,
    /// When the time for optimising ends, once an interrupt has been noticed.
    end_of_grace: OnceLock<Instant>,
}

impl JobClock {
    fn new(options: &Options) -> Self {
        let started = Instant::now();
        let end_of_grace = OnceLock::new();
        if options.interrupt.load(Ordering::Relaxed) {
            end_of_grace.get_or_init(|| started);
        }
        Self {
            started,
            time_limit: options.time_limit,
            interrupt: Arc::clone(&options.interrupt),
            end_of_grace,
        }
    }

    /// After an interrupt, the time until which legs are still optimised.
    fn grace(&self) -> Option<Instant> {
        let is_interrupted = self.interrupt.load(Ordering::Relaxed);
        is_interrupted.then(|| *self.end_of_grace.get_or_init(|| Instant::now() + GRACE))
    }

    fn is_over_within(&self, reserve: Duration, share: f64) -> bool {
        let is_up = |limit: Duration| self.started.elapsed() + reserve.min(limit.mul_f64(share)) >= limit;
        self.grace().is_some() || self.time_limit.is_some_and(is_up)
    }

    fn is_out_of_time(&self) -> bool {
        self.grace().is_some_and(|end| Instant::now() >= end)
            || self.time_limit.is_some_and(|limit| self.started.elapsed() >= limit)
    }
}

pub(crate) struct Context<'a> {
    pub options: &'a Options,
    /// Its solves end when the job is [out of time](Self::is_out_of_time).
    pub accuracy: Accuracy,
    clock: Arc<JobClock>,
}

impl Options {
    /// Checks the options, and runs a job on their threads.
    pub(crate) fn run<T: Send>(&self, job: impl FnOnce(&Context<'_>) -> Result<T> + Send) -> Result<T> {
        let context = Context::new(self)?;
        match self.threads {
            None => job(&context),
            Some(threads @ 1..=1024) => {
                let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
                let pool = pool.map_err(|error| Error::System(format!("cannot start {threads} threads: {error}")))?;
                pool.install(|| job(&context))
            }
            Some(threads) => Err(Error::Input(format!(
                "the number of threads is {threads}, and must be from 1 to 1024"
            ))),
        }
    }
}

impl<'a> Context<'a> {
    pub fn new(options: &'a Options) -> Result<Self> {
        if !(1e-12..=0.1).contains(&options.tolerance) {
            let tolerance = options.tolerance;
            return Err(Error::Input(format!(
                "the tolerance is {tolerance}, and must be from 1e-12 to 0.1"
            )));
        }
        let solver = match options.solver {
            Solver::Auto => phases::Solver::Auto,
            Solver::Banded => phases::Solver::Banded,
            Solver::Ipopt => {
                phases::ipopt_available().map_err(|error| Error::Input(error.to_string()))?;
                phases::Solver::Ipopt
            }
        };
        let scheme = match options.collocation {
            Collocation::Gauss => phases::Scheme::Gauss,
            Collocation::Radau => phases::Scheme::Radau,
        };
        let clock = Arc::new(JobClock::new(options));
        let watched = Arc::clone(&clock);
        let stop = Arc::new(move || watched.is_out_of_time());
        let accuracy = Accuracy {
            tolerance: options.tolerance.max(FINEST),
            solver,
            scheme,
            stop: Some(stop),
        };
        Ok(Self {
            options,
            accuracy,
            clock,
        })
    }

    /// The legs of a scenario, for the energy that this job minimises.
    pub fn fleet<'s>(&self, scenario: &'s Scenario) -> Fleet<'s> {
        let engine = |vehicle: &Vehicle| match self.options.objective {
            Objective::Net | Objective::Supply => Arc::new(Engine::new(vehicle)),
            Objective::Wheel => Arc::new(Engine::new(vehicle).at_the_wheel()),
        };
        Fleet::new(
            scenario,
            scenario.vehicles.iter().map(engine).collect(),
            self.accuracy.clone(),
        )
    }

    /// The joules of a plan, in the measure that this job minimises.
    pub fn energy_of(&self, scenario: &Scenario, driven: &DrivenSchedule) -> f64 {
        let supply =
            (self.options.objective == Objective::Supply).then(|| PowerSupply::around(scenario, &driven.trips).ok());
        supply.flatten().map_or_else(
            || Energy.cost(driven),
            |supply| supply.measure_trips(&driven.trips).whole.drawn_kwh * KWH,
        )
    }

    /// The same job for a task that may take a `share` of the time that is left.
    pub fn within(&self, share: f64) -> Self {
        let time_limit = self
            .clock
            .time_limit
            .map(|limit| limit.saturating_sub(self.elapsed()).mul_f64(share));
        let clock = JobClock {
            time_limit,
            end_of_grace: self.clock.end_of_grace.clone(),
            ..JobClock::new(self.options)
        };
        Self {
            options: self.options,
            accuracy: self.accuracy.clone(),
            clock: Arc::new(clock),
        }
    }

    pub fn report(&self, stage: &str) {
        self.options.report(stage);
    }

    /// Reports a search's best cost and its bound.
    pub fn report_search(&self, cost: Option<f64>, bound: f64) {
        match cost {
            Some(cost) => self.report(&format!(
                "choosing the order of trains: cost {cost:.0}, bound {bound:.0}"
            )),
            None => self.report("looking for a first plan"),
        }
    }

    pub fn elapsed(&self) -> Duration {
        self.clock.started.elapsed()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.clock.started.checked_add(self.clock.time_limit?)
    }

    pub fn is_interrupted(&self) -> bool {
        self.clock.grace().is_some()
    }

    /// Whether to stop searching, if what follows needs `reserve`. At most half the time is kept for that.
    pub fn is_over(&self, reserve: Duration) -> bool {
        self.is_over_within(reserve, 0.5)
    }

    /// The same, keeping at most a `share` of the time.
    pub fn is_over_within(&self, reserve: Duration, share: f64) -> bool {
        self.clock.is_over_within(reserve, share)
    }

    /// Whether it is too late to optimise any leg. Legs are then driven in a plain style, which is valid and quick.
    pub fn is_out_of_time(&self) -> bool {
        self.clock.is_out_of_time()
    }

    /// The accuracy for solves that are part of a search, and so end when that [is over](Self::is_over).
    pub fn searching_accuracy(&self, tolerance: f64, reserve: Duration) -> Accuracy {
        let clock = Arc::clone(&self.clock);
        let stop = Arc::new(move || clock.is_over_within(reserve, 0.5));
        Accuracy {
            tolerance,
            stop: Some(stop),
            ..self.accuracy.clone()
        }
    }

    /// The accuracy for work that was asked for on top of the job, and so ends only at an interrupt.
    pub fn unhurried_accuracy(&self) -> Accuracy {
        let clock = Arc::clone(&self.clock);
        Accuracy {
            stop: Some(Arc::new(move || clock.grace().is_some())),
            ..self.accuracy.clone()
        }
    }
}
