//! Ipopt through its C interface, loaded at run time.
//!
//! `Bool` is an `int` up to Ipopt 3.13 and one byte from 3.14. Only the low byte of one that Ipopt hands over is
//! read, and ours are returned as an `int` of 0 or 1, which is right for both.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::null_mut;
use std::slice::{from_raw_parts, from_raw_parts_mut};
use std::sync::{Mutex, OnceLock, PoisonError};

use libloading::Library;

use crate::{Bounds, Error, Iterate, Nlp, Outcome, Settings, Solver, Values};

type Handle = *mut c_void;
type Numbers = *mut f64;
type Indices = *mut c_int;
type Objective = unsafe extern "C" fn(c_int, Numbers, u8, Numbers, Handle) -> c_int;
type Rows = unsafe extern "C" fn(c_int, Numbers, u8, c_int, Numbers, Handle) -> c_int;
type Jacobian = unsafe extern "C" fn(c_int, Numbers, u8, c_int, c_int, Indices, Indices, Numbers, Handle) -> c_int;
#[rustfmt::skip]
type Hessian =
    unsafe extern "C" fn(c_int, Numbers, u8, f64, c_int, Numbers, u8, c_int, Indices, Indices, Numbers, Handle) -> c_int;
type Progress = unsafe extern "C" fn(c_int, c_int, f64, f64, f64, f64, f64, f64, f64, f64, c_int, Handle) -> c_int;
#[rustfmt::skip]
type Create = unsafe extern "C" fn(
    c_int, Numbers, Numbers, c_int, Numbers, Numbers, c_int, c_int, c_int, Objective, Rows, Objective, Jacobian, Hessian,
) -> Handle;

const NAMES: [&str; 8] = [
    "libipopt.so.3",
    "libipopt.so.1",
    "libipopt.so",
    "libipopt.dylib",
    "/opt/homebrew/lib/libipopt.dylib",
    "/usr/local/lib/libipopt.dylib",
    "ipopt-3.dll",
    "ipopt.dll",
];

pub(super) struct Api {
    create: Create,
    free: unsafe extern "C" fn(Handle),
    text: unsafe extern "C" fn(Handle, *const c_char, *const c_char) -> u8,
    number: unsafe extern "C" fn(Handle, *const c_char, f64) -> u8,
    integer: unsafe extern "C" fn(Handle, *const c_char, c_int) -> u8,
    progress: unsafe extern "C" fn(Handle, Progress) -> u8,
    solve: unsafe extern "C" fn(Handle, Numbers, Numbers, Numbers, Numbers, Numbers, Numbers, Handle) -> c_int,
    _library: Library,
}

fn open(name: &str) -> Result<Api, libloading::Error> {
    // SAFETY: the signatures are those of IpStdCInterface.h, and the library outlives the pointers.
    unsafe {
        let library = Library::new(name)?;
        Ok(Api {
            create: *library.get("CreateIpoptProblem")?,
            free: *library.get("FreeIpoptProblem")?,
            text: *library.get("AddIpoptStrOption")?,
            number: *library.get("AddIpoptNumOption")?,
            integer: *library.get("AddIpoptIntOption")?,
            progress: *library.get("SetIntermediateCallback")?,
            solve: *library.get("IpoptSolve")?,
            _library: library,
        })
    }
}

/// The library behind a lock: Ipopt's linear solver keeps global state, and crashes when two threads are in it.
pub(super) fn load() -> Result<&'static Mutex<Api>, Error> {
    static API: OnceLock<Result<Mutex<Api>, Error>> = OnceLock::new();
    let found = API.get_or_init(|| {
        let chosen = std::env::var("IPOPT_LIBRARY").ok().filter(|path| !path.is_empty());
        let names = chosen.as_deref().map_or(NAMES.to_vec(), |path| vec![path]);
        let api = names.iter().find_map(|name| open(name).ok());
        api.map(Mutex::new).ok_or_else(|| Error::IpoptMissing {
            tried: names[..names.len().min(3)].join(", "),
        })
    });
    found.as_ref().map_err(Clone::clone)
}

struct Session<'a> {
    nlp: &'a dyn Nlp,
    settings: &'a Settings,
    values: Values,
    zeros: Vec<f64>,
    is_current: bool,
    iterations: usize,
}

/// The session behind `data`, with its values at `x`.
///
/// # Safety
/// `data` is the session of the running solve, and `x` holds `n` numbers.
unsafe fn evaluated<'a>(data: Handle, n: c_int, x: Numbers, is_new: u8) -> &'a Values {
    let session = unsafe { &mut *data.cast::<Session<'_>>() };
    if is_new != 0 || !session.is_current {
        session.nlp.evaluate(
            unsafe { from_raw_parts(x, n as usize) },
            1.0,
            &session.zeros,
            &mut session.values,
        );
        session.is_current = true;
    }
    &session.values
}

/// # Safety
/// `target` has room for `values`.
unsafe fn hand_over(values: &[f64], target: Numbers) -> c_int {
    if !values.is_empty() {
        unsafe { from_raw_parts_mut(target, values.len()) }.copy_from_slice(values);
    }
    c_int::from(values.iter().all(|value| value.is_finite()))
}

/// # Safety
/// `rows` and `columns` have room for `entries`.
unsafe fn hand_over_pattern(entries: &[(u32, u32)], rows: Indices, columns: Indices) -> c_int {
    for (index, &(row, column)) in entries.iter().enumerate() {
        unsafe { (*rows.add(index), *columns.add(index)) = (row as c_int, column as c_int) };
    }
    1
}

// SAFETY, for the callbacks: Ipopt passes the session and arrays of the sizes given to `create`.
unsafe extern "C" fn objective(n: c_int, x: Numbers, is_new: u8, out: Numbers, data: Handle) -> c_int {
    unsafe { hand_over(&[evaluated(data, n, x, is_new).objective], out) }
}

unsafe extern "C" fn gradient(n: c_int, x: Numbers, is_new: u8, out: Numbers, data: Handle) -> c_int {
    unsafe { hand_over(&evaluated(data, n, x, is_new).gradient, out) }
}

unsafe extern "C" fn rows(n: c_int, x: Numbers, is_new: u8, _: c_int, out: Numbers, data: Handle) -> c_int {
    unsafe { hand_over(&evaluated(data, n, x, is_new).rows, out) }
}

#[rustfmt::skip]
unsafe extern "C" fn jacobian(
    n: c_int, x: Numbers, is_new: u8, _: c_int, _: c_int, rows: Indices, columns: Indices, out: Numbers, data: Handle,
) -> c_int {
    unsafe {
        if out.is_null() {
            return hand_over_pattern(&(*data.cast::<Session<'_>>()).nlp.structure().jacobian, rows, columns);
        }
        hand_over(&evaluated(data, n, x, is_new).jacobian, out)
    }
}

#[rustfmt::skip]
unsafe extern "C" fn hessian(
    n: c_int, x: Numbers, _: u8, weight: f64, m: c_int, y: Numbers, _: u8, _: c_int, rows: Indices, columns: Indices,
    out: Numbers, data: Handle,
) -> c_int {
    unsafe {
        let session = &mut *data.cast::<Session<'_>>();
        if out.is_null() {
            return hand_over_pattern(&session.nlp.structure().hessian, rows, columns);
        }
        let multipliers = if m == 0 { &[] } else { from_raw_parts(y, m as usize) };
        session.nlp.evaluate(from_raw_parts(x, n as usize), weight, multipliers, &mut session.values);
        hand_over(&session.values.hessian, out)
    }
}

#[rustfmt::skip]
unsafe extern "C" fn progress(
    _: c_int, iteration: c_int, _: f64, _: f64, _: f64, _: f64, _: f64, _: f64, _: f64, _: f64, _: c_int, data: Handle,
) -> c_int {
    let session = unsafe { &mut *data.cast::<Session<'_>>() };
    session.iterations = iteration as usize;
    c_int::from(!session.settings.is_stopped())
}

/// # Safety
/// `problem` is a live problem of `api`.
unsafe fn set_options(api: &Api, problem: Handle, settings: &Settings) {
    // Without these it prints a banner, and a stray `ipopt.opt` in the working folder wins.
    let texts = [
        (c"sb", c"yes"),
        (c"option_file_name", c""),
        (c"nlp_scaling_method", c"none"),
    ];
    let push = settings.barrier.min(0.01);
    let numbers: [(&CStr, f64); 7] = [
        (c"tol", settings.tolerance),
        (c"acceptable_tol", 100.0 * settings.tolerance),
        (c"mu_init", settings.barrier),
        (c"bound_push", push),
        (c"bound_frac", push),
        (c"slack_bound_push", push),
        // The functions need not exist outside the bounds.
        (c"bound_relax_factor", 0.0),
    ];
    let iterations = c_int::try_from(settings.max_iterations).unwrap_or(c_int::MAX);
    // MUMPS's own permutation triples the time on large problems.
    let integers = [
        (c"print_level", 0),
        (c"max_iter", iterations),
        (c"mumps_permuting_scaling", 0),
    ];
    unsafe {
        for (name, value) in texts {
            (api.text)(problem, name.as_ptr(), value.as_ptr());
        }
        for (name, value) in numbers {
            (api.number)(problem, name.as_ptr(), value);
        }
        for (name, value) in integers {
            (api.integer)(problem, name.as_ptr(), value);
        }
        (api.progress)(problem, progress);
    }
}

pub(super) fn solve(nlp: &dyn Nlp, start: &Iterate, settings: &Settings) -> Result<Outcome, Error> {
    let api = load()?.lock().unwrap_or_else(PoisonError::into_inner);
    let structure = nlp.structure();
    let sides = |list: &[Bounds]| -> (Vec<f64>, Vec<f64>) {
        list.iter()
            .map(|bounds| (bounds.lower.max(-1e20), bounds.upper.min(1e20)))
            .unzip()
    };
    let (mut x, mut c) = (sides(&structure.variables), sides(&structure.rows));
    let zeros = vec![0.0; structure.rows.len()];
    let mut session = Session {
        nlp,
        settings,
        values: Values::new(structure),
        zeros,
        is_current: false,
        iterations: 0,
    };
    let (mut point, mut value) = (start.clone(), 0.0);
    // SAFETY: every array has the size declared, and it and the session outlive the problem.
    #[rustfmt::skip]
    let status = unsafe {
        let problem = (api.create)(
            x.0.len() as c_int, x.0.as_mut_ptr(), x.1.as_mut_ptr(), c.0.len() as c_int, c.0.as_mut_ptr(),
            c.1.as_mut_ptr(), structure.jacobian.len() as c_int, structure.hessian.len() as c_int, 0, objective, rows,
            gradient, jacobian, hessian,
        );
        if problem.is_null() {
            return Err(Error::Malformed("Ipopt refuses the sizes of the NLP".into()));
        }
        set_options(&api, problem, settings);
        let status = (api.solve)(
            problem, point.x.as_mut_ptr(), null_mut(), &raw mut value, point.y.as_mut_ptr(), null_mut(), null_mut(),
            (&raw mut session).cast(),
        );
        (api.free)(problem);
        status
    };
    let (iterations, solver) = (session.iterations, Solver::Ipopt);
    let reason = match status {
        0 | 1 => {
            return Ok(Outcome {
                point,
                objective: value,
                iterations,
                solver,
            });
        }
        2 => "it converged to a point that is locally infeasible".into(),
        5 => return Err(Error::Stopped),
        -1 => "it reached its limit of iterations".into(),
        other => format!("its status is {other}"),
    };
    Err(Error::NotConverged {
        solver,
        iterations,
        reason,
    })
}
