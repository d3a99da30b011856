//! Reads from a timetable what a simulation keeps: the tracks, the order of the trains and their planned driving.

use std::borrow::Cow;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::model::{Layout, LinkId, Scenario, TrainId, Window, clock, some_of};
use crate::search::Timetabled;
use crate::simulation::{Simulated, Simulator, place_closures};
use crate::traffic::{Freedom, Problem, Schedule, Setting, Situation, Tracks, Traffic, Trip};
use crate::trajectory::Fleet;

pub(crate) struct Rehearsal<'a> {
    pub fleet: &'a Fleet<'a>,
    /// With the route of every train settled.
    pub scenario: &'a Scenario,
    /// By train and step of its route.
    links: Vec<Vec<LinkId>>,
    /// The timetable as it would be driven if no train were in another's way.
    order: Schedule,
    /// The energy of that, in joules.
    pub planned_energy: f64,
    pub warnings: Vec<String>,
}

fn under_signals(scenario: &Scenario) -> Traffic<'_> {
    let setting = Setting {
        obeys_signals: true,
        works: Some(Arc::default()),
        ..Setting::default()
    };
    Traffic::with(scenario, setting)
}

impl Scenario {
    /// Fails if the scenario begins with trains under way. `job` is the name of one that cannot begin there.
    pub(crate) fn check_runs_from_start(&self, job: &str) -> Result<()> {
        self.disruption.now.map_or(Ok(()), |now| {
            Err(Error::Input(format!(
                "{} has now = {}, and {job} runs a timetable from its start. Leave out `now` and `positions`, or \
                 dispatch the scenario first and give {job} the folder of results",
                self.name,
                clock(now, 3)
            )))
        })
    }
}

impl<'a> Rehearsal<'a> {
    pub fn new(fleet: &'a Fleet<'a>, scenario: &'a Scenario) -> Result<Self> {
        let plain = Traffic::new(scenario);
        let timetabled = Timetabled { traffic: &plain, fleet };
        let trips = timetabled.drive_anyhow()?;
        let links: Vec<Vec<LinkId>> = trips.iter().map(|trip| trip.links.clone()).collect();
        let mut warnings = Vec::from_iter(timetabled.outdated_driving(&trips));
        let faults = scenario
            .train_ids()
            .flat_map(|train| timetabled.faults(train, &links[train.0]));
        let faults: Vec<String> = faults.collect();
        if !faults.is_empty() {
            warnings.push(format!(
                "these legs cannot be on time, and are run flat out: {}",
                some_of(&faults)
            ));
        }
        if !scenario.has_blocks() {
            let key = if *scenario.layout == Layout::Links {
                "signals_m"
            } else {
                "signals_km"
            };
            warnings.push(format!(
                "the line has no signals, so no train meets an aspect, and the headways alone keep the trains apart. \
                 Give the signals in `{key}`"
            ));
        }

        let traffic = under_signals(scenario);
        let planned = Timetabled {
            traffic: &traffic,
            fleet,
        };
        let paths: Vec<_> = planned.drive_on(&links)?.iter().map(Trip::path).collect();
        let closures = &scenario.disruption.closures;
        let whenever: Vec<Window> = closures.iter().map(|closure| closure.during).collect();
        let closed = place_closures(&traffic, &traffic.schedule(paths.clone(), &whenever));
        let possessions = closures
            .iter()
            .zip(&closed)
            .filter(|(closure, _)| closure.duration.is_some());
        warnings.extend(possessions.map(|(possession, during)| {
            format!(
                "{} is taken to begin at {}, when it is least in the way of the timetable. `dispatch` chooses its time \
                 with the delays in view",
                possession.id,
                clock(during.low, 0)
            )
        }));
        Ok(Self {
            fleet,
            scenario,
            links,
            order: traffic.schedule(paths, &closed),
            planned_energy: trips.iter().map(Trip::energy).sum(),
            warnings,
        })
    }

    /// `scenario` is the rehearsal's, in which trains may obey temporary restrictions.
    pub fn simulator<'s>(&'s self, scenario: &'s Scenario, situation: &Situation) -> Result<Simulator<'s>> {
        if scenario.rules.blocking.moving.is_some() {
            return Err(Error::Input(format!(
                "{} has a moving block (`moving_m`), under which no signal shows an aspect. Dispatch it instead",
                scenario.name
            )));
        }
        let problem = Problem::new(
            under_signals(scenario),
            self.fleet,
            Freedom::Delay(situation),
            Tracks::Chosen(&self.links),
        )?;
        let timetabled = Timetabled {
            traffic: &problem.traffic,
            fleet: self.fleet,
        };
        let planned = timetabled.drive_on(&self.links)?;
        Simulator::new(problem, &planned, &self.order)
    }

    /// The scenario in which each train obeys the temporary restrictions that it comes to while they last.
    ///
    /// A train that obeys one holds up others, which may then come to one too. So `run` is repeated until none is left.
    pub fn with_restrictions_obeyed(
        &self,
        situation: &Situation,
        run: impl Fn(&Simulator<'_>) -> Result<Simulated>,
    ) -> Result<Cow<'a, Scenario>> {
        let mut scenario = Cow::Borrowed(self.scenario);
        while !scenario.disruption.restrictions.is_empty() {
            let simulator = self.simulator(&scenario, situation)?;
            let unheeded: Vec<(TrainId, usize)> = simulator.unheeded_restrictions(&run(&simulator)?).collect();
            if unheeded.is_empty() {
                break;
            }
            for (train, restriction) in unheeded {
                let obeyed = &mut scenario.to_mut().trains[train.0].running.restrictions;
                obeyed.push(restriction);
                obeyed.sort_unstable();
            }
        }
        Ok(scenario)
    }
}
