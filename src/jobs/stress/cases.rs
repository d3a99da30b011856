//! One timetable under one method: what is set up once, and what is done for each draw.

use super::outcome::{Alone, Outcome};
use super::request::StressMethod;
use crate::criteria::{DelayCost, DispatchRequest};
use crate::error::{Error, Result};
use crate::model::{Delay, Scenario};
use crate::options::Options;
use crate::search::Context;
use crate::search::dispatching::Dispatcher;
use crate::search::simulating::Rehearsal;
use crate::simulation::{Simulated, Simulator, Style};
use crate::traffic::{Freedom, Problem, Requirements, Situation, Tracks, Traffic};

pub(super) struct Case<'a> {
    rehearsal: &'a Rehearsal<'a>,
    request: DispatchRequest,
    /// An error if no draw can have a plan.
    setup: Result<Setup<'a>>,
}

enum Setup<'a> {
    /// The timetable has been run without random delays. A draw drives again only what its delays reach.
    Simulated {
        simulator: Simulator<'a>,
        undelayed: Simulated,
    },
    /// Each draw is run afresh, as the delays decide which trains obey a temporary restriction.
    Restricted,
    /// With the problem that tells what each train could do alone.
    Dispatched(Problem<'a>),
}

impl<'a> Case<'a> {
    /// Fails only for bad input. Any other failure is that of each draw.
    pub fn new(rehearsal: &'a Rehearsal<'a>, method: StressMethod, request: &DispatchRequest) -> Result<Self> {
        let scenario = rehearsal.scenario;
        let situation = situation_of(scenario, &[]);
        let setup = if method == StressMethod::Signals {
            rehearsal.simulator(scenario, &situation).and_then(|simulator| {
                if !scenario.disruption.restrictions.is_empty() {
                    return Ok(Setup::Restricted);
                }
                let undelayed = simulator.run(Style::Plan)?;
                Ok(Setup::Simulated { simulator, undelayed })
            })
        } else {
            let freedom = Freedom::Delay(&situation);
            Problem::new(Traffic::new(scenario), rehearsal.fleet, freedom, Tracks::Open).map(Setup::Dispatched)
        };
        if let Err(error @ Error::Input(_)) = setup {
            return Err(error);
        }
        let request = DispatchRequest {
            method: method.of_dispatch().unwrap_or_default(),
            ..request.clone()
        };
        if method != StressMethod::Signals {
            request.check()?;
        }
        Ok(Self {
            rehearsal,
            request,
            setup,
        })
    }

    /// The seconds by which trains are late at their stops without any random delay, if that is known and there are any.
    pub fn built_in_delay(&self) -> Option<f64> {
        let Ok(Setup::Simulated { simulator, undelayed }) = &self.setup else {
            return None;
        };
        let seconds = simulator.delay_at_stops(undelayed);
        (seconds >= 1.0).then_some(seconds)
    }

    /// The plan after some delays, on top of the scenario's own. `options` are those for each search.
    pub fn run(&self, delays: &[Delay], options: &Options) -> Result<Outcome> {
        let situation = situation_of(self.rehearsal.scenario, delays);
        match self.setup.as_ref().map_err(Clone::clone)? {
            Setup::Simulated { simulator, undelayed } => {
                let requirements = simulator.problem.requirements_in(&situation);
                let delayed = delays.iter().map(|delay| delay.train);
                let trains = simulator.run_delayed(undelayed, &requirements, Style::Plan, delayed)?;
                self.checked(simulator, &requirements, &trains)
            }
            Setup::Restricted => {
                let run = |simulator: &Simulator<'_>| simulator.run(Style::Plan);
                let obeying = self.rehearsal.with_restrictions_obeyed(&situation, run)?;
                let simulator = self.rehearsal.simulator(&obeying, &situation)?;
                self.checked(&simulator, &simulator.problem.requirements, &run(&simulator)?)
            }
            Setup::Dispatched(problem) => self.dispatched(problem, situation, options),
        }
    }

    fn checked(&self, simulator: &Simulator<'_>, requirements: &Requirements, trains: &Simulated) -> Result<Outcome> {
        let traffic = &simulator.problem.traffic;
        let driven = simulator.replay(trains)?;
        simulator.problem.ensure_valid(requirements, &driven)?;
        let criterion = DelayCost {
            traffic,
            request: &self.request,
            unavoidable: &requirements.earliest_ends(traffic.scenario),
            energy_weight: self.request.energy_weight,
        };
        Ok(Outcome::of(criterion, &driven, &Alone { traffic, requirements }))
    }

    fn dispatched(&self, problem: &Problem<'_>, situation: Situation, options: &Options) -> Result<Outcome> {
        let scenario = self.rehearsal.scenario;
        let alone = Alone {
            traffic: &problem.traffic,
            requirements: &problem.requirements_in(&situation),
        };
        // Each draw has a clock of its own, and forgets its drives.
        let context = Context::new(options)?;
        let fleet = problem.fleet.with_accuracy(context.accuracy.clone());
        let dispatcher = Dispatcher::new(&context, &fleet, &self.request, scenario, situation)?.for_cost_alone();
        let found = dispatcher.dispatch(scenario)?;
        let traffic = Traffic::new(&found.plan.scenario);
        Ok(Outcome {
            is_cut_short: found.is_cut_short,
            bound: found.bound.is_finite().then(|| found.bound.min(found.score.objective)),
            score: found.score,
            ..Outcome::of(dispatcher.criterion(&traffic), &found.plan.driven, &alone)
        })
    }
}

fn situation_of(scenario: &Scenario, drawn: &[Delay]) -> Situation {
    Situation::with_delays(scenario, scenario.disruption.delays.iter().chain(drawn))
}
