//! HiGHS through its C interface. The `highs` crate lacks what a model that grows needs: rows in batches, changes of
//! integrality, and interruption.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::{NonNull, null, null_mut};

use highs_sys as sys;

use super::Column;
use crate::model::Window;

/// The most by which a solution may miss a row. Rows are in seconds and kWh, and are checked far less closely.
const NEARLY_FEASIBLE: f64 = 1e-4;

/// One instance of HiGHS, with its model.
pub(super) struct Highs {
    instance: NonNull<c_void>,
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum HighsStatus {
    Optimal,
    Infeasible,
    /// At a limit, or by an error. There may be a solution.
    Stopped,
}

/// The values that a column may take.
#[derive(Clone, Copy)]
pub(super) struct Domain {
    pub window: Window,
    pub is_whole: bool,
}

type Interrupt<'a> = &'a dyn Fn() -> bool;

/// The callback by which HiGHS asks whether to stop.
unsafe extern "C" fn ask_whether_to_stop(
    _: c_int,
    _: *const c_char,
    _: *const sys::HighsCallbackDataOut,
    answer: *mut sys::HighsCallbackDataIn,
    stop: *mut c_void,
) {
    // SAFETY: `stop` is the one that `run` passed, and `run` has not returned.
    if let Some(answer) = unsafe { answer.as_mut() } {
        answer.user_interrupt = c_int::from(unsafe { (*stop.cast::<Interrupt<'_>>())() });
    }
}

impl Default for Highs {
    fn default() -> Self {
        // SAFETY: creating an instance asks nothing of the caller.
        let instance = NonNull::new(unsafe { sys::Highs_create() }).expect("HiGHS has memory for an empty model");
        let highs = Self { instance };
        highs.set_flag(c"output_flag", false);
        // With one thread the search is the same on every machine.
        highs.set_integer(c"threads", 1);
        // A model here is solved many times over, and is nearly whole at its root. These cost four times the search.
        for dear_option in [
            c"mip_heuristic_run_feasibility_jump",
            c"mip_heuristic_run_rins",
            c"mip_heuristic_run_rens",
            c"mip_heuristic_run_root_reduced_cost",
            c"mip_allow_restart",
        ] {
            highs.set_flag(dear_option, false);
        }
        highs
    }
}

// SAFETY, throughout: the pointer is a live instance, and each array is as long as the count passed with it.
impl Highs {
    fn pointer(&self) -> *mut c_void {
        self.instance.as_ptr()
    }

    fn set_flag(&self, name: &CStr, value: bool) {
        unsafe { sys::Highs_setBoolOptionValue(self.pointer(), name.as_ptr(), value.into()) };
    }

    pub fn set_integer(&self, name: &CStr, value: usize) {
        unsafe { sys::Highs_setIntOptionValue(self.pointer(), name.as_ptr(), value.try_into().unwrap_or(c_int::MAX)) };
    }

    pub fn set_number(&self, name: &CStr, value: f64) {
        unsafe { sys::Highs_setDoubleOptionValue(self.pointer(), name.as_ptr(), value) };
    }

    pub fn columns(&self) -> usize {
        unsafe { sys::Highs_getNumCol(self.pointer()) as usize }
    }

    /// Adds free columns, one for each cost.
    pub fn add_columns(&self, costs: &[f64]) {
        let low = vec![f64::NEG_INFINITY; costs.len()];
        let high = vec![f64::INFINITY; costs.len()];
        unsafe {
            sys::Highs_addCols(
                self.pointer(),
                costs.len() as c_int,
                costs.as_ptr(),
                low.as_ptr(),
                high.as_ptr(),
                0,
                null(),
                null(),
                null(),
            )
        };
    }

    /// Adds rows, each with its window and its terms. Says whether they were accepted.
    pub fn add_rows<'a>(&self, rows: impl Iterator<Item = (Window, &'a [(Column, f64)])>) -> bool {
        let mut low = Vec::new();
        let mut high = Vec::new();
        let mut starts = Vec::new();
        let mut indices = Vec::new();
        let mut values = Vec::new();
        for (window, terms) in rows {
            low.push(window.low);
            high.push(window.high);
            starts.push(indices.len() as c_int);
            for &(column, factor) in terms {
                indices.push(column.0 as c_int);
                values.push(factor);
            }
        }
        let status = unsafe {
            sys::Highs_addRows(
                self.pointer(),
                starts.len() as c_int,
                low.as_ptr(),
                high.as_ptr(),
                values.len() as c_int,
                starts.as_ptr(),
                indices.as_ptr(),
                values.as_ptr(),
            )
        };
        status != sys::kHighsStatusError
    }

    /// Sets the domain of every column.
    pub fn set_domains(&self, domains: &[Domain]) {
        let low: Vec<f64> = domains.iter().map(|domain| domain.window.low).collect();
        let high: Vec<f64> = domains.iter().map(|domain| domain.window.high).collect();
        let kinds: Vec<c_int> = domains.iter().map(|domain| c_int::from(domain.is_whole)).collect();
        let last = self.columns().min(domains.len()) as c_int - 1;
        unsafe {
            sys::Highs_changeColsBoundsByRange(self.pointer(), 0, last, low.as_ptr(), high.as_ptr());
            if kinds.contains(&1) {
                sys::Highs_changeColsIntegralityByRange(self.pointer(), 0, last, kinds.as_ptr());
            } else {
                sys::Highs_clearIntegrality(self.pointer());
            }
        }
    }

    /// Values for some columns, which HiGHS tries to complete into a first solution.
    pub fn suggest(&self, start: &[(Column, f64)]) {
        let indices: Vec<c_int> = start.iter().map(|(column, _)| column.0 as c_int).collect();
        let values: Vec<f64> = start.iter().map(|&(_, value)| value).collect();
        unsafe {
            sys::Highs_setSparseSolution(self.pointer(), values.len() as c_int, indices.as_ptr(), values.as_ptr())
        };
    }

    /// Solves, asking `stop` from time to time.
    pub fn run(&self, mut stop: Interrupt<'_>) -> HighsStatus {
        let highs = self.pointer();
        let kinds = [sys::kHighsCallbackMipInterrupt, sys::kHighsCallbackSimplexInterrupt];
        let status = unsafe {
            sys::Highs_setCallback(highs, Some(ask_whether_to_stop), (&raw mut stop).cast());
            for kind in kinds {
                sys::Highs_startCallback(highs, kind);
            }
            sys::Highs_run(highs);
            for kind in kinds {
                sys::Highs_stopCallback(highs, kind);
            }
            sys::Highs_getModelStatus(highs)
        };
        match status {
            sys::kHighsModelStatusOptimal => HighsStatus::Optimal,
            // No column with a cost is unbounded below.
            sys::kHighsModelStatusInfeasible | sys::kHighsModelStatusUnboundedOrInfeasible => HighsStatus::Infeasible,
            _ => HighsStatus::Stopped,
        }
    }

    /// Drops the basis, so that the next solve starts afresh.
    pub fn forget_basis(&self) {
        unsafe { sys::Highs_clearSolver(self.pointer()) };
    }

    /// A real figure of the last solve.
    pub fn number(&self, name: &CStr) -> f64 {
        let mut value = f64::NEG_INFINITY;
        unsafe { sys::Highs_getDoubleInfoValue(self.pointer(), name.as_ptr(), &raw mut value) };
        value
    }

    /// A count of the last solve.
    pub fn count(&self, name: &CStr) -> u64 {
        let mut value = 0;
        unsafe { sys::Highs_getIntInfoValue(self.pointer(), name.as_ptr(), &raw mut value) };
        value.try_into().unwrap_or(0)
    }

    /// The columns' values, if they are feasible.
    pub fn solution(&self) -> Option<Vec<f64>> {
        let mut status = 0;
        unsafe { sys::Highs_getIntInfoValue(self.pointer(), c"primal_solution_status".as_ptr(), &raw mut status) };
        // HiGHS solves a scaled model, and calls the solution infeasible if scaling it back leaves a trace of an error.
        let is_nearly_feasible = status == sys::kHighsSolutionStatusInfeasible
            && (0.0..=NEARLY_FEASIBLE).contains(&self.number(c"max_primal_infeasibility"));
        if status != sys::kHighsSolutionStatusFeasible && !is_nearly_feasible {
            return None;
        }
        let mut values = vec![0.0; self.columns()];
        unsafe { sys::Highs_getSolution(self.pointer(), values.as_mut_ptr(), null_mut(), null_mut(), null_mut()) };
        Some(values)
    }
}

impl Drop for Highs {
    fn drop(&mut self) {
        unsafe { sys::Highs_destroy(self.pointer()) };
    }
}
