//! How closely legs are solved, with what, and for how long.

use std::fmt;
use std::sync::Arc;

use phases::{Scheme, Settings, Solver};

#[derive(Clone)]
pub(crate) struct Accuracy {
    /// The error in energy allowed, relative to the turnover.
    pub tolerance: f64,
    pub solver: Solver,
    pub scheme: Scheme,
    /// Says whether to give up. From then on no NLP is begun, and one under way ends at its next iteration.
    pub stop: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
}

impl Accuracy {
    pub fn is_late(&self) -> bool {
        self.stop.as_ref().is_some_and(|stop| stop())
    }

    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.solver = self.solver;
        settings.tolerance = (1e-2 * self.tolerance).clamp(1e-9, 1e-7);
        settings.max_iterations = if self.solver == Solver::Ipopt { 1000 } else { 150 };
        settings.stop = self.stop.clone();
        settings
    }

    /// The seconds within which a search aims to meet a time.
    pub(super) fn time_precision(&self) -> f64 {
        self.tolerance.clamp(1e-6, 1e-4)
    }
}

impl fmt::Debug for Accuracy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Accuracy")
            .field("tolerance", &self.tolerance)
            .field("solver", &self.solver)
            .field("scheme", &self.scheme)
            .finish_non_exhaustive()
    }
}
