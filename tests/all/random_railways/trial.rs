//! Runs the jobs on one case, and tests each verdict against the others.

use std::time::Duration;

use railglide::{Aspect, DispatchRequest, Error, Options, Plan, Scenario, SimulateMethod, SimulateRequest, Summary};

use super::Case;
use crate::support::{Desk, is_sound_refusal, reordering};

/// The share of a plan's size by which another may seem to undercut its bound, since legs are solved to a tolerance.
const BOUND_SLACK: f64 = 1e-4;

/// A few searches over routes take minutes. What a job says when it is cut short must be sound too.
fn limited(mut options: Options) -> Options {
    options.time_limit = Some(Duration::from_secs(5));
    options
}

/// A plan that a job gave, saved in `out`.
struct Solved {
    summary: Summary,
    desk: Desk,
}

impl Solved {
    /// What the job minimised.
    fn cost(&self) -> f64 {
        self.summary.objective.unwrap_or(self.summary.energy_kwh)
    }

    fn bound(&self) -> Option<f64> {
        self.summary.lower_bound.or(self.summary.lower_bound_kwh)
    }

    fn is_undercut_by(&self, other: &Self) -> bool {
        // Net energy is a difference, so the traction is the better measure of its size.
        let size = self.summary.objective.unwrap_or(self.summary.traction_kwh);
        self.bound()
            .is_some_and(|bound| other.cost() < bound - BOUND_SLACK * size - 0.005)
    }

    /// Each link with each train that uses it and its direction, in the order in which they enter.
    fn order(&self) -> Vec<String> {
        let mut routes = self.desk.table("out/routes.csv");
        routes.sort_by(|a, b| {
            a.text("link")
                .cmp(b.text("link"))
                .then(a.number("enter_s").total_cmp(&b.number("enter_s")))
        });
        routes
            .iter()
            .map(|row| format!("{} {} {}", row.text("link"), row.text("train"), row.text("direction")))
            .collect()
    }
}

struct Run {
    job: String,
    outcome: Result<Solved, Error>,
}

/// The runs on one case, and what is wrong with them.
pub struct Trial {
    pub case: Case,
    pub faults: Vec<String>,
    /// Whether each of the [`MAIN_JOBS`] gave a plan.
    pub has_plan: [bool; 3],
}

pub const MAIN_JOBS: [&str; 3] = ["tune", "tune --reorder", "dispatch"];

impl Trial {
    pub fn new(case: Case) -> Self {
        let mut trial = Self {
            case,
            faults: Vec::new(),
            has_plan: [false; 3],
        };
        let scenario = Scenario::parse(&trial.case.text).unwrap();
        let options = limited(Options::default());
        let reordering = limited(reordering());

        let kept = trial.judge("tune", railglide::tune(&scenario, &options));
        let reordered = trial.judge("tune --reorder", railglide::tune(&scenario, &reordering));
        trial.compare(&reordered, &kept);
        if trial.have_the_same_order(&kept, &reordered) {
            trial.compare(&kept, &reordered);
        }
        trial.tune_again(&kept, &options);
        trial.tune_again(&reordered, &reordering);

        let mut request = DispatchRequest::default();
        let dispatched = trial.judge("dispatch", railglide::dispatch(&scenario, &request, &options));
        request.keep_order = true;
        let in_order = trial.judge(
            "dispatch --keep-order",
            railglide::dispatch(&scenario, &request, &options),
        );
        trial.compare(&dispatched, &in_order);

        trial.simulate(&scenario, &kept);
        trial.has_plan = [kept, reordered, dispatched].map(|run| run.outcome.is_ok());
        trial
    }

    /// Notes what is wrong with one run, seen by itself.
    fn judge(&mut self, job: &str, outcome: Result<Plan, Error>) -> Run {
        let outcome = outcome.map(|plan| Solved {
            summary: plan.summary(),
            desk: Desk::holding(&plan),
        });
        let faults = match &outcome {
            Ok(solved) => self.faults_of(solved),
            Err(error) if is_sound_refusal(error) => Vec::new(),
            Err(error) => vec![format!("{error:?}")],
        };
        self.faults.extend(faults.iter().map(|fault| format!("{job}: {fault}")));
        Run {
            job: job.into(),
            outcome,
        }
    }

    fn faults_of(&self, solved: &Solved) -> Vec<String> {
        solved.desk.write("s.toml", &self.case.text);
        let mut faults = solved.desk.body_faults();
        if !solved.summary.conflicts_after.is_empty() {
            faults.push(format!("the plan has conflicts: {:?}", solved.summary.conflicts_after));
        }
        match railglide::check(&solved.desk.scenario("out/tuned.toml"), &Options::default()) {
            Ok(findings) if findings.is_clean() => {}
            other => faults.push(format!("check refuses tuned.toml: {other:?}")),
        }
        if !solved.bound().is_some_and(|bound| bound <= solved.cost()) {
            faults.push(format!(
                "the plan costs {}, and its bound is {:?}",
                solved.cost(),
                solved.bound()
            ));
        }
        faults
    }

    /// Tests the verdict of a run against a witness, whose plan the run was free to choose.
    fn compare(&mut self, run: &Run, witness: &Run) {
        let Ok(witness_plan) = &witness.outcome else {
            return;
        };
        let verdict = match &run.outcome {
            Ok(solved) if solved.is_undercut_by(witness_plan) => format!("the bound is {:?}", solved.bound()),
            Err(Error::Infeasible(cause)) => format!("it is called infeasible ({cause})"),
            Ok(_) | Err(_) => return,
        };
        self.faults.push(format!(
            "{}: {verdict}, but {} has a plan of {}",
            run.job,
            witness.job,
            witness_plan.cost()
        ));
    }

    /// Within a period the times of entry do not show the order, so periodic plans never count as the same.
    fn have_the_same_order(&self, one: &Run, other: &Run) -> bool {
        match (&one.outcome, &other.outcome) {
            (Ok(one), Ok(other)) => {
                // Trains that cross at a node share no link, so only the moved meets show their order.
                let has_same_crossings = one.summary.moved_meets == other.summary.moved_meets;
                !self.case.is_periodic && has_same_crossings && one.order() == other.order()
            }
            _ => false,
        }
    }

    /// Runs the scenario under signals in each style, and then a plan for it without its disruption.
    fn simulate(&mut self, scenario: &Scenario, tuned: &Run) {
        let is_clean = railglide::check(scenario, &Options::default()).unwrap().is_clean();
        for method in [SimulateMethod::Plan, SimulateMethod::FlatOut, SimulateMethod::Greedy] {
            let mut request = SimulateRequest::default();
            request.method = method;
            let faults = match railglide::simulate(scenario, &request, &Options::default()) {
                Ok(plan) => {
                    let desk = Desk::holding(&plan);
                    desk.write("s.toml", &self.case.text);
                    desk.body_faults()
                }
                Err(Error::Input(cause)) if cause.contains("now =") || cause.contains("is warned only") => return,
                Err(Error::NoResult(cause)) if cause.contains("deadlock:") && !is_clean => Vec::new(),
                Err(Error::NoResult(cause)) if cause.contains("more than one period") => Vec::new(),
                Err(error) => vec![format!("{error:?}")],
            };
            self.faults
                .extend(faults.iter().map(|fault| format!("simulate by {method:?}: {fault}")));
        }
        if let Ok(solved) = &tuned.outcome {
            self.simulate_undisturbed(solved);
        }
    }

    /// A plan keeps its times and its energy, unless its line has signals that it did not plan for.
    fn simulate_undisturbed(&mut self, tuned: &Solved) {
        let text = &self.case.text;
        if text.contains("signals_") && text.contains("separation = 'headways'") {
            return;
        }
        let mut plan = tuned.desk.toml("out/tuned.toml");
        plan.retain(|key, _| !["delays", "closures", "possessions", "temporary_restrictions"].contains(&key));
        let scenario = Scenario::parse(&plan.to_string()).unwrap();
        match railglide::simulate(&scenario, &SimulateRequest::default(), &Options::default()) {
            Ok(run) => {
                let shift = run.timetable().iter().map(|row| row.shift_s()).fold(0.0, f64::max);
                let summary = run.summary();
                let extra_energy = summary.traction_kwh / tuned.summary.traction_kwh - 1.0;
                let aspects = summary.simulation.unwrap().aspects;
                if shift > 0.1 || extra_energy.abs() > 1e-3 || aspects.keys().any(|&aspect| aspect != Aspect::Green) {
                    self.faults.push(format!(
                        "the tuned plan moves by {shift} s and {extra_energy} under {aspects:?}"
                    ));
                }
            }
            Err(error) => self.faults.push(format!("the tuned plan cannot be simulated: {error}")),
        }
    }

    /// Tunes the scenario that a run wrote. That has no more freedom than the run had, and has the run's own plan.
    fn tune_again(&mut self, run: &Run, options: &Options) {
        if let Ok(solved) = &run.outcome {
            let outcome = railglide::tune(&solved.desk.scenario("out/tuned.toml"), options);
            let again = self.judge(&format!("{} again", run.job), outcome);
            self.compare(run, &again);
            if let Err(Error::Infeasible(cause)) = again.outcome {
                self.faults
                    .push(format!("{}: tuned.toml is called infeasible ({cause})", again.job));
            }
        }
    }
}
