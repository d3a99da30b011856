//! Ipopt through its C interface, loaded at run time.
//!
//! `Bool` is an `int` up to Ipopt 3.13 and one byte from 3.14. Only the low byte of one that Ipopt hands over is
//! read, and ours are returned as an `int` of 0 or 1, which is right for both.
#![allow(unsafe_code)]

mod callbacks;
mod library;

use std::ffi::{CStr, c_int};
use std::ptr::null_mut;
use std::sync::PoisonError;

use crate::{Bounds, Error, Iterate, Nlp, Outcome, Settings, Solver, Structure};
use callbacks::Session;
pub(super) use library::load;
use library::{Api, Handle};

// The statuses of IpReturnCodes_inc.h.
const SOLVED: c_int = 0;
const SOLVED_ACCEPTABLY: c_int = 1;
const LOCALLY_INFEASIBLE: c_int = 2;
const STOPPED: c_int = 5;
const OUT_OF_ITERATIONS: c_int = -1;

/// Ipopt takes a bound of this size as infinite.
const UNBOUNDED: f64 = 1e20;

pub(super) fn solve(nlp: &dyn Nlp, start: &Iterate, settings: &Settings) -> Result<Outcome, Error> {
    let api = load()?.lock().unwrap_or_else(PoisonError::into_inner);
    // The wait for another thread's solve may have been long.
    if settings.is_stopped() {
        return Err(Error::Stopped);
    }
    let problem = IpoptProblem::new(&api, nlp.structure())?;
    problem.set_options(settings);
    let mut session = Session::new(nlp, settings);
    let mut point = start.clone();
    let mut objective = 0.0;
    // SAFETY: `Settings::solve` has checked that the point has the problem's sizes, and the session outlives the call.
    let status = unsafe {
        (api.solve)(
            problem.handle,
            point.x.as_mut_ptr(),
            null_mut(),
            &raw mut objective,
            point.y.as_mut_ptr(),
            null_mut(),
            null_mut(),
            (&raw mut session).cast(),
        )
    };
    let iterations = session.iterations;
    let solver = Solver::Ipopt;
    let reason = match status {
        SOLVED | SOLVED_ACCEPTABLY => {
            return Ok(Outcome {
                point,
                objective,
                iterations,
                solver,
            });
        }
        STOPPED => return Err(Error::Stopped),
        LOCALLY_INFEASIBLE => "it converged to a point that is locally infeasible".into(),
        OUT_OF_ITERATIONS => "it reached its limit of iterations".into(),
        other => format!("its status is {other}"),
    };
    Err(Error::NotConverged {
        solver,
        iterations,
        reason,
    })
}

/// A live problem inside Ipopt.
struct IpoptProblem<'a> {
    api: &'a Api,
    handle: Handle,
}

impl<'a> IpoptProblem<'a> {
    fn new(api: &'a Api, structure: &Structure) -> Result<Self, Error> {
        const INDICES_FROM_ZERO: c_int = 0;
        let lower = |list: &[Bounds]| -> Vec<f64> { list.iter().map(|bounds| bounds.lower.max(-UNBOUNDED)).collect() };
        let upper = |list: &[Bounds]| -> Vec<f64> { list.iter().map(|bounds| bounds.upper.min(UNBOUNDED)).collect() };
        // SAFETY: every array has the size declared, and Ipopt copies the arrays before it returns.
        let handle = unsafe {
            (api.create)(
                structure.variables.len() as c_int,
                lower(&structure.variables).as_mut_ptr(),
                upper(&structure.variables).as_mut_ptr(),
                structure.rows.len() as c_int,
                lower(&structure.rows).as_mut_ptr(),
                upper(&structure.rows).as_mut_ptr(),
                structure.jacobian.len() as c_int,
                structure.hessian.len() as c_int,
                INDICES_FROM_ZERO,
                callbacks::objective,
                callbacks::rows,
                callbacks::gradient,
                callbacks::jacobian,
                callbacks::hessian,
            )
        };
        if handle.is_null() {
            return Err(Error::Malformed("Ipopt refuses the sizes of the NLP".into()));
        }
        // SAFETY: the problem is live.
        unsafe { (api.set_intermediate)(handle, callbacks::intermediate) };
        Ok(Self { api, handle })
    }

    fn set_options(&self, settings: &Settings) {
        // SAFETY, for the three closures: the problem is live, and the texts end in a zero.
        let text =
            |name: &CStr, value: &CStr| unsafe { (self.api.set_text)(self.handle, name.as_ptr(), value.as_ptr()) };
        let number = |name: &CStr, value: f64| unsafe { (self.api.set_number)(self.handle, name.as_ptr(), value) };
        let integer = |name: &CStr, value: c_int| unsafe { (self.api.set_integer)(self.handle, name.as_ptr(), value) };

        // Without these Ipopt prints a banner and its progress, and a stray `ipopt.opt` in the working folder wins.
        text(c"sb", c"yes");
        integer(c"print_level", 0);
        text(c"option_file_name", c"");

        text(c"nlp_scaling_method", c"none");
        number(c"tol", settings.tolerance);
        number(c"acceptable_tol", 100.0 * settings.tolerance);
        integer(
            c"max_iter",
            c_int::try_from(settings.max_iterations).unwrap_or(c_int::MAX),
        );
        number(c"mu_init", settings.barrier);
        for push in [c"bound_push", c"bound_frac", c"slack_bound_push"] {
            number(push, settings.barrier.min(0.01));
        }
        // The functions need not exist outside the bounds.
        number(c"bound_relax_factor", 0.0);
        // The permutation that MUMPS makes by default triples the time on large problems.
        integer(c"mumps_permuting_scaling", 0);
    }
}

impl Drop for IpoptProblem<'_> {
    fn drop(&mut self) {
        // SAFETY: the problem is live, and is not used again.
        unsafe { (self.api.free)(self.handle) };
    }
}
