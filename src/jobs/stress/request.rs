//! What a study is asked to do.

use serde::{Deserialize, Serialize};

use crate::criteria::{DispatchMethod, DispatchRequest};
use crate::error::{Error, Result};
use crate::model::{Scenario, limits};
use crate::options::Objective;

/// The most values of `buffer_s` in a sweep, and the most seconds of each.
const MOST_BUFFERS: usize = 20;
const LONGEST_BUFFER: f64 = 7200.0;

/// A timetable that is to be run, and perhaps the one that it was made from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Timetables {
    /// The timetable in question. Its `random_delays` are those that a study draws.
    pub planned: Scenario,
    /// The same trains before their times were moved. Default: none.
    pub given: Option<Scenario>,
    /// The energy that the plan is known to have been driven for, if that is not the net energy.
    pub objective: Option<Objective>,
}

impl From<Scenario> for Timetables {
    fn from(planned: Scenario) -> Self {
        Self {
            planned,
            given: None,
            objective: None,
        }
    }
}

/// What becomes of the trains after the delays of a draw.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum StressMethod {
    /// They keep their order and follow their plan, as in [`simulate`](crate::simulate).
    Signals,
    /// They are dispatched.
    #[serde(untagged)]
    Dispatch(DispatchMethod),
}

impl StressMethod {
    /// Its name in result files.
    pub fn name(self) -> &'static str {
        self.of_dispatch().map_or("signals", DispatchMethod::name)
    }

    pub(super) fn of_dispatch(self) -> Option<DispatchMethod> {
        match self {
            Self::Signals => None,
            Self::Dispatch(method) => Some(method),
        }
    }
}

/// The draws and the methods of [`stress`](crate::stress). Start from the default, and change fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StressRequest {
    /// How many sets of delays to draw. Default: 100.
    pub draws: u64,
    /// The number of the first. A draw depends only on its number and the seed. Default: 1.
    pub first_draw: u64,
    /// Default: 1.
    pub seed: u64,
    /// Each meets every draw. Default: [`StressMethod::Signals`].
    pub methods: Vec<StressMethod>,
    /// What a plan costs, and what dispatching may change. Its own `method` is not used.
    pub dispatch: DispatchRequest,
    /// With [`Options::sweep`](crate::Options::sweep): the values of `buffer_s` for which the given timetable is tuned
    /// and then run under signals. Default: 0, 15, 30, 60 and 120.
    pub buffers_s: Vec<f64>,
}

impl Default for StressRequest {
    fn default() -> Self {
        Self {
            draws: 100,
            first_draw: 1,
            seed: 1,
            methods: vec![StressMethod::Signals],
            dispatch: DispatchRequest::default(),
            buffers_s: vec![0.0, 15.0, 30.0, 60.0, 120.0],
        }
    }
}

impl StressRequest {
    pub(super) fn check(&self, timetables: &Timetables) -> Result<()> {
        self.dispatch.check()?;
        timetables.check()?;
        let trains = timetables.planned.trains.len() as u64;
        let most_draws = limits::DRAWS.min(limits::DRAWN_TRAINS / trains.max(1));
        let refusal = if !(1..=most_draws).contains(&self.draws) {
            format!(
                "the number of draws is {}, and for {trains} trains it must be from 1 to {most_draws}. A larger study \
                 can be run in parts, with --first-draw",
                self.draws
            )
        } else if self.first_draw > limits::FIRST_DRAW {
            format!(
                "the first draw is {}, and must be from 0 to {}",
                self.first_draw,
                limits::FIRST_DRAW
            )
        } else if self.dispatch.possession_step_s.is_some() {
            "a study does not try fixed starts of a possession. Leave out --possession-step".to_owned()
        } else if self.methods.is_empty() {
            "a study needs at least one method".to_owned()
        } else if !(1..=MOST_BUFFERS).contains(&self.buffers_s.len()) {
            format!(
                "there are {} buffers, and a sweep takes 1 to {MOST_BUFFERS}",
                self.buffers_s.len()
            )
        } else if let Some(buffer) = self
            .buffers_s
            .iter()
            .find(|buffer| !(0.0..=LONGEST_BUFFER).contains(*buffer))
        {
            format!("a buffer is {buffer} s, and must be from 0 to {LONGEST_BUFFER} s")
        } else {
            return Ok(());
        };
        Err(Error::Input(refusal))
    }
}

impl Timetables {
    fn check(&self) -> Result<()> {
        self.planned.check_runs_from_start("stress")?;
        let Some(given) = &self.given else { return Ok(()) };
        given.check_runs_from_start("stress")?;
        let [planned_names, given_names] = [&self.planned, given].map(|scenario| {
            let trains = scenario.trains.iter().map(|train| &train.id);
            trains.chain(scenario.network.stations.iter().map(|station| &station.id))
        });
        if planned_names.eq(given_names) {
            return Ok(());
        }
        Err(Error::Input(format!(
            "the two timetables of {} cannot be compared, as they do not list the same trains and stations. To study one \
             of them, give its file",
            given.name
        )))
    }
}
