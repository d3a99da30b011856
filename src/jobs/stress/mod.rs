//! Runs timetables under random delays.

mod cases;
mod entrants;
mod outcome;
mod request;
mod statistic;
mod study;
mod summary;

use std::sync::atomic::{AtomicU64, Ordering};

pub use request::{StressMethod, StressRequest, Timetables};
pub use statistic::Statistic;
pub use study::{DrawRow, DrawnDelay, Study};
pub use summary::{StressCase, StressDetail, StressFigures, StressSummary};

use super::unused_keys::Job;
use crate::error::Error;
use crate::model::{KWH, RandomDelay, Scenario};
use crate::options::Options;
use crate::search::Context;
use crate::search::rerouting::settle;
use crate::search::simulating::Rehearsal;
use crate::simulation::{assumed_delay, draw_delays};
use cases::Case;
use entrants::Entrants;
use study::{CaseLabel, Draw};

const ASSUMED: &str = "the scenario has no `random_delays`, so they are assumed: 23% of the trains leave their origin late, \
    by a lognormal time with a median of 137 s and a sigma of 0.845, as measured for the trains through Birmingham in \
    the winter of 2016/17";
const PERIODIC: &str = "the timetable is periodic, so each delay comes back in every period. For delays that happen \
    once, give the trains a `repeat` in place of `period_s`";
const UNPOLISHED: &str = "the dispatched plans are not polished for energy, so their trains run flat out wherever they \
    can. For the energy of the timetable's own driving, see the method `signals`; or give energy a weight";

/// Draws random delays, and finds what each method makes of each timetable under them.
///
/// Every timetable and every method meets the same delays. The result is the same on any number of threads. A time limit
/// holds for each search by itself. After an interrupt, the study has the draws that were done by then.
///
/// # Errors
/// [`Error::Input`] as for [`simulate`](crate::simulate), or if the request is out of range. [`Error::Infeasible`] if a
/// train cannot climb or stop. [`Error::NoResult`] if an interrupt comes before any draw is done. A draw without a plan
/// is no error: it is counted.
///
/// ```
/// let given = railglide::Scenario::parse(railglide::examples()[0].text)?;
/// let mut timetables = railglide::Timetables::from(railglide::tune(&given, &Default::default())?.retimed());
/// timetables.given = Some(given);
/// let summary = railglide::stress(&timetables, &Default::default(), &Default::default())?.summary();
/// let tuned = &summary.cases[1];
/// assert!(tuned.saving_percent.unwrap().mean > 5.0);
/// # Ok::<(), railglide::Error>(())
/// ```
pub fn stress(timetables: &Timetables, request: &StressRequest, options: &Options) -> Result<Study, Error> {
    request.check(timetables)?;
    options.refuse_supply("stress")?;
    let mut options = options.clone();
    options.objective = timetables.objective.unwrap_or(options.objective);
    let mut unlimited = options.clone();
    unlimited.time_limit = None;
    unlimited.run(|context| {
        let entrants = Entrants::new(timetables, request, &options)?;
        context.report("driving the timetables as they stand");
        let scenarios = || entrants.all.iter().map(|entrant| &*entrant.scenario);
        let fleets: Vec<_> = scenarios().map(|scenario| context.fleet(scenario)).collect();
        let on_routes = |(scenario, fleet)| settle(context, fleet, scenario).scenario;
        let settled: Vec<_> = scenarios().zip(&fleets).map(on_routes).collect();

        let mut rehearsals = Vec::new();
        for (fleet, scenario) in fleets.iter().zip(&settled) {
            rehearsals.push(Rehearsal::new(fleet, scenario)?);
        }

        let methods = request.distinct_methods(options.sweep);
        let mut labels = Vec::new();
        let mut cases = Vec::new();
let mut warnings = entrants.warnings.clone();
        for (entrant, rehearsal) in entrants.all.iter().zip(&rehearsals) {
            let is_wanted = |method: &StressMethod| entrant.buffer.is_none() || *method == StressMethod::Signals;
            for method in methods.iter().copied().filter(is_wanted) {
                let case = Case::new(rehearsal, method, &request.dispatch)?;
warnings.extend(case.built_in_delay().map(|seconds| format!(
    "under signals the timetable `{}` has {seconds:.0} s of delay at its stops even without a random delay. `simulate` shows where", entrant.name)));
cases.push(case);
                labels.push(CaseLabel {
                    timetable: entrant.name.clone(),
                    method,
                    buffer: entrant.buffer,
                    planned_energy_kwh: rehearsal.planned_energy / KWH,
                });
            }
        }

        let scenario = &timetables.planned;
        let draws = run_draws(context, scenario, request, &cases, &options.for_a_part());
        if draws.is_empty() {
            return Err(Error::NoResult(
                "the study was interrupted before its first draw was done".into(),
            ));
        }
        let mut study = Study::new(context, timetables, request, labels, draws);
        study.warn(caveats(scenario, request, &methods));
        if methods.contains(&StressMethod::Signals) {
            study.warn(rehearsals.iter().flat_map(|rehearsal| rehearsal.warnings.clone()));
        }
        study.warn(warnings);
        Ok(study)
    })
}

impl StressRequest {
    /// The methods in their order, each once. A sweep is run under signals, so it adds that method.
    fn distinct_methods(&self, has_sweep: bool) -> Vec<StressMethod> {
        let mut methods = Vec::new();
        for method in self
            .methods
            .iter()
            .copied()
            .chain(has_sweep.then_some(StressMethod::Signals))
        {
            if !methods.contains(&method) {
                methods.push(method);
            }
        }
        methods
    }
}

fn caveats(scenario: &Scenario, request: &StressRequest, methods: &[StressMethod]) -> Vec<String> {
    let dispatches = methods.iter().any(|&method| method != StressMethod::Signals);
    let caveats = [
        (ASSUMED, scenario.random_delays.is_empty()),
        (PERIODIC, scenario.rules.period.is_some()),
        (UNPOLISHED, dispatches && request.dispatch.energy_weight == 0.0),
    ];
    let holding = caveats.into_iter().filter(|&(_, holds)| holds);
    let mut warnings: Vec<String> = holding.map(|(caveat, _)| caveat.to_owned()).collect();
    warnings.extend(Job::Stress.unused_keys(scenario));
    warnings
}

/// The draws in ascending order, up to the first that an interrupt has kept from being finished.
fn run_draws(
    context: &Context<'_>,
    scenario: &Scenario,
    request: &StressRequest,
    cases: &[Case<'_>],
    options: &Options,
) -> Vec<Draw> {
    let assumed = [assumed_delay()];
    let laws: &[RandomDelay] = if scenario.random_delays.is_empty() {
        &assumed
    } else {
        &scenario.random_delays
    };
    let numbers = request.first_draw..request.first_draw + request.draws;
    let next = AtomicU64::new(numbers.start);
    let done = AtomicU64::new(0);
    let run_next = || {
        let number = next.fetch_add(1, Ordering::Relaxed);
        if number >= numbers.end || context.is_interrupted() {
            return None;
        }
        let delays = draw_delays(scenario, laws, request.seed, number);
        let outcomes = cases.iter().map(|case| case.run(&delays, options)).collect();
        // An interrupt may have ended a search early.
        if context.is_interrupted() {
            return None;
        }
        let done = done.fetch_add(1, Ordering::Relaxed) + 1;
        context.report(&format!("{done} of {} draws", request.draws));
        Some(Draw {
            number,
            delays,
            outcomes,
        })
    };
    // Each thread takes the next number in turn, so the draws that are done at any time leave few gaps.
    let by_thread: Vec<Vec<Draw>> = rayon::broadcast(|_| std::iter::from_fn(run_next).collect());
    let mut draws: Vec<Draw> = by_thread.into_iter().flatten().collect();
    draws.sort_by_key(|draw| draw.number);
    let unbroken = numbers
        .zip(&draws)
        .take_while(|(number, draw)| *number == draw.number)
        .count();
    draws.truncate(unbroken);
    draws
}
