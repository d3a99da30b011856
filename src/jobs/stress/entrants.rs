//! The timetables that a study sets side by side.

use std::borrow::Cow;

use super::request::{StressRequest, Timetables};
use crate::error::{Error, Result};
use crate::jobs::tune;
use crate::model::Scenario;
use crate::options::Options;

pub(super) struct Entrant<'a> {
    /// What the results call the timetable.
    pub name: String,
    /// For a timetable of the sweep.
    pub buffer: Option<f64>,
    pub scenario: Cow<'a, Scenario>,
}

/// The timetables, of which the first is the given one.
pub(super) struct Entrants<'a> {
    pub all: Vec<Entrant<'a>>,
    pub warnings: Vec<String>,
}

impl<'a> Entrants<'a> {
    pub fn new(timetables: &'a Timetables, request: &StressRequest, options: &Options) -> Result<Self> {
        let entrant = |name: &str, scenario: &'a Scenario| Entrant {
            name: name.to_owned(),
            buffer: None,
            scenario: Cow::Borrowed(scenario),
        };
        let given = timetables.given.as_ref().unwrap_or(&timetables.planned);
        let mut entrants = Self {
            all: vec![entrant("given", given)],
            warnings: Vec::new(),
        };
        if timetables.given.is_some() {
            entrants.all.push(entrant("tuned", &timetables.planned));
        }
        let mut buffers = if options.sweep {
            request.buffers_s.clone()
        } else {
            Vec::new()
        };
        buffers.sort_by(f64::total_cmp);
        buffers.dedup();
        for buffer in buffers {
            entrants.add_tuned(given, buffer, options)?;
        }
        Ok(entrants)
    }

    fn add_tuned(&mut self, given: &Scenario, buffer: f64, options: &Options) -> Result<()> {
        options.report(&format!("tuning with a buffer of {buffer} s"));
        let mut buffered = given.clone();
        buffered.rules.buffer = buffer;
        match tune(&buffered, &options.for_a_part()) {
            Ok(plan) => {
                let cut_short = format!("the search was cut short for a buffer of {buffer} s, so more may be saved");
                self.warnings.extend(plan.is_cut_short.then_some(cut_short));
                self.all.push(Entrant {
                    name: format!("buffer {buffer} s"),
                    buffer: Some(buffer),
                    scenario: Cow::Owned(plan.retimed()),
                });
            }
            Err(Error::Infeasible(cause) | Error::NoResult(cause)) => {
                self.warnings.push(format!(
                    "the sweep has no timetable for a buffer of {buffer} s: {cause}"
                ));
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }
}
