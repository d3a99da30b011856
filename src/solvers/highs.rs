//! HiGHS through its C interface. The `highs` crate lacks what a model that grows needs: rows in batches, changes of
//! integrality, and interruption.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::{NonNull, null, null_mut};

use highs_sys as sys;

use crate::model::Window;

pub(super) struct Highs(NonNull<c_void>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    Optimal,
    Infeasible,
    /// At a limit, or by an error. There may be a solution.
    Stopped,
}

type Stop<'a> = &'a dyn Fn() -> bool;

unsafe extern "C" fn ask(
    _: c_int,
    _: *const c_char,
    _: *const sys::HighsCallbackDataOut,
    answer: *mut sys::HighsCallbackDataIn,
    stop: *mut c_void,
) {
    // SAFETY: `stop` is the one that `run` passed, and `run` has not returned.
    if let Some(answer) = unsafe { answer.as_mut() } {
        answer.user_interrupt = c_int::from(unsafe { (*stop.cast::<Stop<'_>>())() });
    }
}

fn split(windows: &[Window]) -> (Vec<f64>, Vec<f64>) {
    windows.iter().map(|window| (window.low, window.high)).unzip()
}

// SAFETY, throughout: the pointer is a live instance, and each array is as long as the count passed with it.
impl Highs {
    pub fn new() -> Self {
        let this = Self(NonNull::new(unsafe { sys::Highs_create() }).expect("HiGHS has memory for an empty model"));
        this.set_flag(c"output_flag", false);
        // One thread, so that the search is the same on every machine.
        this.set_integer(c"threads", 1);
        // A model here is solved many times over, and nearly whole at its root. These cost four times the search.
        let dear = [
            c"mip_heuristic_run_feasibility_jump",
            c"mip_heuristic_run_rins",
            c"mip_heuristic_run_rens",
            c"mip_heuristic_run_root_reduced_cost",
            c"mip_allow_restart",
        ];
        dear.into_iter().for_each(|name| this.set_flag(name, false));
        this
    }

    pub fn set_flag(&self, name: &CStr, value: bool) {
        unsafe { sys::Highs_setBoolOptionValue(self.0.as_ptr(), name.as_ptr(), value.into()) };
    }

    pub fn set_integer(&self, name: &CStr, value: usize) {
        unsafe { sys::Highs_setIntOptionValue(self.0.as_ptr(), name.as_ptr(), value.try_into().unwrap_or(c_int::MAX)) };
    }

    pub fn set_number(&self, name: &CStr, value: f64) {
        unsafe { sys::Highs_setDoubleOptionValue(self.0.as_ptr(), name.as_ptr(), value) };
    }

    pub fn columns(&self) -> usize {
        unsafe { sys::Highs_getNumCol(self.0.as_ptr()) as usize }
    }

    /// Adds free columns, one for each cost.
    pub fn add_columns(&self, costs: &[f64]) {
        let (low, high) = split(&vec![Window::ANY; costs.len()]);
        unsafe {
            sys::Highs_addCols(
                self.0.as_ptr(),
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

    /// Says whether the rows were accepted.
    pub fn add_rows<'a>(&self, rows: impl Iterator<Item = (Window, &'a [(usize, f64)])>) -> bool {
        let (mut windows, mut starts, mut indices, mut values) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (window, terms) in rows {
            windows.push(window);
            starts.push(indices.len() as c_int);
            indices.extend(terms.iter().map(|term| term.0 as c_int));
            values.extend(terms.iter().map(|term| term.1));
        }
        let ((low, high), count, entries) = (split(&windows), windows.len() as c_int, values.len() as c_int);
        let status = unsafe {
            sys::Highs_addRows(
                self.0.as_ptr(),
                count,
                low.as_ptr(),
                high.as_ptr(),
                entries,
                starts.as_ptr(),
                indices.as_ptr(),
                values.as_ptr(),
            )
        };
        status != sys::kHighsStatusError
    }

    /// Sets every column's bounds, and whether it is whole.
    pub fn set_columns(&self, columns: &[(Window, bool)]) {
        let (windows, kinds): (Vec<Window>, Vec<c_int>) = columns.iter().map(|own| (own.0, c_int::from(own.1))).unzip();
        let ((low, high), last) = (split(&windows), self.columns().min(columns.len()) as c_int - 1);
        unsafe {
            sys::Highs_changeColsBoundsByRange(self.0.as_ptr(), 0, last, low.as_ptr(), high.as_ptr());
            if kinds.contains(&1) {
                sys::Highs_changeColsIntegralityByRange(self.0.as_ptr(), 0, last, kinds.as_ptr());
            } else {
                sys::Highs_clearIntegrality(self.0.as_ptr());
            }
        }
    }

    /// Values for some columns, which HiGHS tries to complete into a first solution.
    pub fn suggest(&self, start: &[(usize, f64)]) {
        let (indices, values): (Vec<c_int>, Vec<f64>) = start.iter().map(|own| (own.0 as c_int, own.1)).unzip();
        unsafe {
            sys::Highs_setSparseSolution(
                self.0.as_ptr(),
                values.len() as c_int,
                indices.as_ptr(),
                values.as_ptr(),
            )
        };
    }

    /// Solves, asking `stop` from time to time.
    pub fn run(&self, stop: Stop<'_>) -> Ending {
        let (highs, mut stop) = (self.0.as_ptr(), stop);
        let kinds = [sys::kHighsCallbackMipInterrupt, sys::kHighsCallbackSimplexInterrupt];
        let status = unsafe {
            sys::Highs_setCallback(highs, Some(ask), (&raw mut stop).cast());
            kinds.iter().for_each(|&kind| _ = sys::Highs_startCallback(highs, kind));
            sys::Highs_run(highs);
            kinds.iter().for_each(|&kind| _ = sys::Highs_stopCallback(highs, kind));
            sys::Highs_getModelStatus(highs)
        };
        match status {
            sys::kHighsModelStatusOptimal => Ending::Optimal,
            // No column with a cost is unbounded below.
            sys::kHighsModelStatusInfeasible | sys::kHighsModelStatusUnboundedOrInfeasible => Ending::Infeasible,
            _ => Ending::Stopped,
        }
    }

    pub fn number(&self, name: &CStr) -> f64 {
        let mut value = f64::NEG_INFINITY;
        unsafe { sys::Highs_getDoubleInfoValue(self.0.as_ptr(), name.as_ptr(), &raw mut value) };
        value
    }

    pub fn count(&self, name: &CStr) -> u64 {
        let mut value = 0;
        unsafe { sys::Highs_getIntInfoValue(self.0.as_ptr(), name.as_ptr(), &raw mut value) };
        value.try_into().unwrap_or(0)
    }

    /// The columns' values, if they are feasible.
    pub fn solution(&self) -> Option<Vec<f64>> {
        let (mut status, mut values) = (0, vec![0.0; self.columns()]);
        unsafe {
            sys::Highs_getIntInfoValue(self.0.as_ptr(), c"primal_solution_status".as_ptr(), &raw mut status);
            (status == sys::kHighsSolutionStatusFeasible).then(|| {
                sys::Highs_getSolution(self.0.as_ptr(), values.as_mut_ptr(), null_mut(), null_mut(), null_mut())
            })?;
        }
        Some(values)
    }
}

impl Drop for Highs {
    fn drop(&mut self) {
        unsafe { sys::Highs_destroy(self.0.as_ptr()) };
    }
}
