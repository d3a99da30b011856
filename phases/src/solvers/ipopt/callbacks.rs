//! The functions through which Ipopt evaluates the NLP. Each returns 1 for Ipopt to go on.
//!
//! # Safety
//! Ipopt calls them with the [`Session`] of the running solve as `data`, and with arrays of the sizes that the problem
//! was created with.

use std::ffi::c_int;
use std::slice::{from_raw_parts, from_raw_parts_mut};

use super::library::{Handle, Indices, Numbers};
use crate::{Nlp, Settings, Values};

/// What the callbacks share during one solve.
pub(super) struct Session<'a> {
    nlp: &'a dyn Nlp,
    settings: &'a Settings,
    values: Values,
    /// The multipliers for an evaluation whose Hessian is not needed.
    zeros: Vec<f64>,
    /// Whether `values` has been filled.
    has_values: bool,
    pub iterations: usize,
}

impl<'a> Session<'a> {
    pub fn new(nlp: &'a dyn Nlp, settings: &'a Settings) -> Self {
        let structure = nlp.structure();
        Self {
            nlp,
            settings,
            values: Values::new(structure),
            zeros: vec![0.0; structure.rows.len()],
            has_values: false,
            iterations: 0,
        }
    }
}

/// # Safety
/// `data` is the session of the running solve.
unsafe fn session<'a>(data: Handle) -> &'a mut Session<'a> {
    unsafe { &mut *data.cast::<Session<'a>>() }
}

/// The values at `x`, which are evaluated only if the point is new.
///
/// # Safety
/// `data` is the session of the running solve, and `x` holds `variables` numbers.
unsafe fn values_at<'a>(data: Handle, variables: c_int, x: Numbers, is_new: u8) -> &'a Values {
    let session = unsafe { session(data) };
    if is_new != 0 || !session.has_values {
        let x = unsafe { from_raw_parts(x, variables as usize) };
        session.nlp.evaluate(x, 1.0, &session.zeros, &mut session.values);
        session.has_values = true;
    }
    &session.values
}

/// Copies values, and says whether they are all finite.
///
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
        unsafe {
            *rows.add(index) = row as c_int;
            *columns.add(index) = column as c_int;
        }
    }
    1
}

pub(super) unsafe extern "C" fn objective(
    variables: c_int,
    x: Numbers,
    is_new: u8,
    out: Numbers,
    data: Handle,
) -> c_int {
    unsafe { hand_over(&[values_at(data, variables, x, is_new).objective], out) }
}

pub(super) unsafe extern "C" fn gradient(
    variables: c_int,
    x: Numbers,
    is_new: u8,
    out: Numbers,
    data: Handle,
) -> c_int {
    unsafe { hand_over(&values_at(data, variables, x, is_new).gradient, out) }
}

pub(super) unsafe extern "C" fn rows(
    variables: c_int,
    x: Numbers,
    is_new: u8,
    _row_count: c_int,
    out: Numbers,
    data: Handle,
) -> c_int {
    unsafe { hand_over(&values_at(data, variables, x, is_new).rows, out) }
}

/// Without `out`, Ipopt asks for the pattern.
pub(super) unsafe extern "C" fn jacobian(
    variables: c_int,
    x: Numbers,
    is_new: u8,
    _row_count: c_int,
    _entry_count: c_int,
    rows: Indices,
    columns: Indices,
    out: Numbers,
    data: Handle,
) -> c_int {
    unsafe {
        if out.is_null() {
            return hand_over_pattern(&session(data).nlp.structure().jacobian, rows, columns);
        }
        hand_over(&values_at(data, variables, x, is_new).jacobian, out)
    }
}

/// Without `out`, Ipopt asks for the pattern.
pub(super) unsafe extern "C" fn hessian(
    variables: c_int,
    x: Numbers,
    _is_new: u8,
    objective_weight: f64,
    row_count: c_int,
    multipliers: Numbers,
    _are_multipliers_new: u8,
    _entry_count: c_int,
    rows: Indices,
    columns: Indices,
    out: Numbers,
    data: Handle,
) -> c_int {
    unsafe {
        let session = session(data);
        if out.is_null() {
            return hand_over_pattern(&session.nlp.structure().hessian, rows, columns);
        }
        let x = from_raw_parts(x, variables as usize);
        let multipliers = if row_count == 0 {
            &[]
        } else {
            from_raw_parts(multipliers, row_count as usize)
        };
        session
            .nlp
            .evaluate(x, objective_weight, multipliers, &mut session.values);
        hand_over(&session.values.hessian, out)
    }
}

/// Ipopt calls this once in each iteration, with figures on its progress.
#[rustfmt::skip]
pub(super) unsafe extern "C" fn intermediate(
    _: c_int, iteration: c_int, _: f64, _: f64, _: f64, _: f64, _: f64, _: f64, _: f64, _: f64, _: c_int, data: Handle,
) -> c_int {
    let session = unsafe { session(data) };
    session.iterations = iteration as usize;
    c_int::from(!session.settings.is_stopped())
}
