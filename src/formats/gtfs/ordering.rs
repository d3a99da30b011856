//! Puts the stop times of a trip in order, and works round those that cannot be right.
//!
//! One time that is out of order with both its neighbours is passed over. Where all later times have slipped, the trip
//! is taken as two. Either way it keeps its published times, since it is not known which of them are true.

use super::stop_times::StopTime;
use super::trips::FeedTrip;
use crate::formats::times;
use crate::model::{ImportNotes, ServiceVisit};

/// Sorts a trip's rows and carries their times past midnight. The error says why the trip cannot be used.
pub(super) fn put_in_order(trip: &mut FeedTrip, path: &str, notes: &mut ImportNotes) -> Result<(), String> {
    let rows = &mut trip.stop_times;
    rows.sort_by(|a, b| a.sequence.total_cmp(&b.sequence));
    if let Some([earlier, later]) = rows
        .array_windows()
        .find(|[earlier, later]| earlier.sequence == later.sequence)
    {
        return Err(format!(
            "{path}:{}: stop_sequence = {} is also that of line {}",
            later.line, later.sequence, earlier.line
        ));
    }

    let mut faults = Vec::new();
    while let Some(fault) = first_fault(rows) {
        let TimeFault { row, cause } = fault;
        faults.push(format!("{path}:{}: {cause}", rows[row].line));
        match stray_time(rows, row) {
            _ if faults.len() > MOST_FAULTS => return Err(faults.swap_remove(0)),
            Some(stray) => rows[stray].visit = untimed(rows[stray].visit),
            None => rows[row].begins_part = true,
        }
    }
    for part in rows.chunk_by_mut(|_, next| !next.begins_part) {
        let mut latest = None;
        for StopTime { visit, .. } in part {
            visit.follow(&mut latest, times::past_midnight)?;
            // Where nobody may get on or off, a train that is given time still stands.
            visit.stops |= visit.first_time() < visit.last_time();
            visit.is_fixed = !faults.is_empty();
        }
    }

    match (trip.parts().next(), faults.first()) {
        (None, Some(fault)) => return Err(fault.clone()),
        (None, None) => return Err(format!("{path} has fewer than two times for it")),
        (Some(_), Some(fault)) => notes.warnings.push(format!(
            "Trip {} is taken without what cannot be right, and is not retimed. {fault}",
            trip.id
        )),
        (Some(_), None) => {}
    }
    Ok(())
}

/// A trip with more faults than this is left out.
const MOST_FAULTS: usize = 3;

struct TimeFault {
    row: usize,
    cause: String,
}

fn untimed(visit: ServiceVisit) -> ServiceVisit {
    ServiceVisit {
        arrival: None,
        departure: None,
        ..visit
    }
}

/// The first row whose times do not follow those before it in its part, if the row `ignored` had none.
fn first_fault_without(rows: &[StopTime], ignored: Option<usize>) -> Option<TimeFault> {
    let mut latest = None;
    for (row, stop) in rows.iter().enumerate().filter(|&(row, _)| Some(row) != ignored) {
        latest = latest.filter(|_| !stop.begins_part);
        let mut visit = stop.visit;
        if let Err(cause) = visit.follow(&mut latest, times::past_midnight) {
            return Some(TimeFault { row, cause });
        }
    }
    None
}

fn first_fault(rows: &[StopTime]) -> Option<TimeFault> {
    first_fault_without(rows, None)
}

/// The row at a fault, or the one with a time before it, if the trip goes on in order without that row's times.
fn stray_time(rows: &[StopTime], faulty: usize) -> Option<usize> {
    let before = (0..faulty).rfind(|&row| rows[row].visit.is_timed());
    let mends = |&row: &usize| first_fault_without(rows, Some(row)).is_none_or(|fault| fault.row > faulty + 1);
    let is_faulty_in_itself = rows[faulty].begins_part;
    [Some(faulty), before]
        .into_iter()
        .flatten()
        .find(mends)
        .or(is_faulty_in_itself.then_some(faulty))
}
