//! Searches a part until its plan can be driven and passes the checker.
//!
//! An attempt can fail in two ways. If one train runs into another between posts, the next attempt has further posts
//! there. If a leg cannot be solved or driven, its train keeps its timetabled times in the next attempt, and the user
//! is told. So one failure never costs the saving of the other trains.

use std::collections::BTreeSet;

use super::cuts::CutPool;
use super::driving::Watched;
use super::pricing::Priced;
use super::retimer::{Given, Posed, Retimer};
use super::strategy::{Searched, Strategist};
use crate::criteria::{Criterion, Energy};
use crate::error::Error;
use crate::model::{KWH, Scenario, TrainId};
use crate::search::{Candidate, Limits, Method, Proposal, SearchState};
use crate::solvers::Milp;
use crate::traffic::{DrivenSchedule, ExtraPost, Setting, Trip, Violation};

const MOST_ATTEMPTS: u64 = 12;
const ADVICE: &str =
    "though none is ruled out. Give a train that has to wait for another a stop there, or widen the windows";

/// A plan that has been driven and has passed the checker.
#[derive(Clone, Debug)]
pub(crate) struct Checked {
    /// With the stops that were added.
    pub scenario: Scenario,
    pub extra_posts: Vec<ExtraPost>,
    pub driven: DrivenSchedule,
    /// The trains that keep their timetabled times because no others could be driven.
    pub kept: BTreeSet<TrainId>,
}

impl Candidate for Checked {
    /// In kWh, without the auxiliaries, which are the same for every plan.
    fn cost(&self) -> f64 {
        (Energy.cost(&self.driven) - self.driven.trips.iter().map(Trip::auxiliary_energy).sum::<f64>()) / KWH
    }
}

impl Retimer<'_> {
    /// Searches for the best plan with the stops of `scenario`.
    pub(super) fn attempt(&self, given: &Given<'_>, scenario: &Scenario, pool: &mut CutPool) -> Outcome {
        let mut attempts = Attempts {
            retimer: self,
            given,
            scenario,
            pool,
            extra_posts: Vec::new(),
            kept: BTreeSet::new(),
            outcome: Outcome::default(),
        };
        let mut state = SearchState::default();
        state.run(
            &mut attempts,
            &Limits {
                precision: 0.0,
                patience: None,
                stop: &|| self.is_over(),
                report: &|_, _| (),
            },
        );
        Outcome {
            state,
            ..attempts.outcome
        }
    }
}

/// How the attempts on a part have ended.
#[derive(Default)]
pub(super) struct Outcome {
    pub state: SearchState<Checked>,
    /// Why there is no plan, if that was shown.
    pub proof: Option<String>,
    /// Why the last plan that was found is not valid.
    pub failure: Option<String>,
    /// What might give a plan.
    pub hint: Option<String>,
    pub model: Milp,
}

impl Outcome {
    pub fn into_error(self, is_cut_short: bool) -> Error {
        let hint = self.hint.map(|hint| format!("\n{hint}")).unwrap_or_default();
        match (self.proof, self.failure) {
            (Some(proof), _) => Error::Infeasible(proof + &hint),
            _ if is_cut_short => Error::NoResult(format!("no valid plan was found, in the time allowed{hint}")),
            (None, Some(failure)) => Error::NoResult(format!(
                "no valid plan was found, {ADVICE}. In the last one tried, {failure}{hint}"
            )),
            (None, None) => Error::NoResult(format!("no valid plan was found, {ADVICE}{hint}")),
        }
    }
}

/// The method whose every step is a whole search, and which proposes only plans that have passed the checker.
struct Attempts<'a> {
    retimer: &'a Retimer<'a>,
    given: &'a Given<'a>,
    scenario: &'a Scenario,
    pool: &'a mut CutPool,
    extra_posts: Vec<ExtraPost>,
    kept: BTreeSet<TrainId>,
    outcome: Outcome,
}

/// A plan that has been driven, and is not valid.
struct Flawed {
    /// By train. None where no drive was found.
    trips: Vec<Option<Trip>>,
    violations: Vec<Violation>,
}

impl Method<Checked> for Attempts<'_> {
    fn step(&mut self, state: &SearchState<Checked>) -> Proposal<Checked> {
        let retimer = self.retimer;
        let setting = Setting {
            extra_posts: self.extra_posts.clone(),
            ..Setting::default()
        };
        let Ok(posed) = retimer.pose(self.given, self.scenario, setting, &self.kept) else {
            return Proposal::of([]).last();
        };
        let searched = Strategist::new(&posed.part, self.pool, &|| retimer.is_over()).search();
        let mut proposal = Proposal::of([]);
        // With trains held to their times, a search shows nothing about the problem as it was given.
        if self.kept.is_empty() {
            proposal.bound = searched.state.bound;
            self.outcome.proof.clone_from(&searched.proof);
        }
        if state.round == 0 {
            let unchanged = self.repaired(&posed, vec![None; posed.timetabled.len()]);
            // The timetable counts as a failure to retime only if the search finds nothing that can be driven.
            let is_searched = searched.state.best().is_some();
            proposal.candidates.extend(unchanged.map(|plan| {
                if is_searched {
                    Checked {
                        kept: BTreeSet::new(),
                        ..plan
                    }
                } else {
                    plan
                }
            }));
        }

        retimer.context.report("driving the plan");
        let can_go_on = match searched.state.first_valid(|priced| drive_and_check(&posed, priced)) {
            Some(Ok(driven)) => {
                proposal
                    .candidates
                    .push(self.checked(&posed, driven, self.kept.clone()));
                false
            }
            Some(Err(flawed)) => {
                let can_go_on = self.learn_from(&posed, &flawed);
                let repaired = self.repaired(&posed, flawed.trips);
                for unchanged in &mut proposal.candidates {
                    unchanged.kept = self.scenario.train_ids().collect();
                }
                proposal.candidates.extend(repaired);
                can_go_on
            }
            None => searched.proof.is_none() && self.keep_times_of(&posed, searched.troubled.iter().copied()),
        };
        let Searched { model, .. } = searched;
        self.outcome.model = model;
        Proposal {
            is_finished: !can_go_on || state.round + 1 >= MOST_ATTEMPTS,
            ..proposal
        }
    }
}

/// Drives a plan with ever more windows, until it passes the checker or further windows cannot help.
fn drive_and_check(posed: &Posed<'_>, priced: &Priced) -> Result<DrivenSchedule, Flawed> {
    let part = &posed.part;
    let mut watched = Watched::new();
    loop {
        let mut trips = part.drive(priced, &watched);
        for train in (0..trips.len()).filter(|&train| !part.movable[train]) {
            trips[train].clone_from(&posed.timetabled[train]);
        }
        let Some(driven) = trips
            .iter()
            .cloned()
            .collect::<Option<Vec<Trip>>>()
            .map(DrivenSchedule::from)
        else {
            return Err(Flawed {
                trips,
                violations: Vec::new(),
            });
        };
        let violations = part.problem.check_driven(&driven);
        if violations.is_empty() {
            return Ok(driven);
        } else if !watched.widen(&violations) {
            return Err(Flawed { trips, violations });
        }
    }
}

impl Attempts<'_> {
    fn checked(&self, posed: &Posed<'_>, driven: DrivenSchedule, kept: BTreeSet<TrainId>) -> Checked {
        let extra_posts = posed.part.problem.traffic.setting.extra_posts.clone();
        Checked {
            scenario: self.scenario.clone(),
            extra_posts,
            driven,
            kept,
        }
    }

    /// Changes the next attempt so that it avoids a flaw. Says whether that is possible.
    fn learn_from(&mut self, posed: &Posed<'_>, flawed: &Flawed) -> bool {
        let traffic = &posed.part.problem.traffic;
        let undriven: Vec<TrainId> = self
            .scenario
            .train_ids()
            .filter(|train| flawed.trips[train.0].is_none())
            .collect();
        self.outcome.failure = match undriven.first() {
            Some(&train) => Some(format!("no drive was found for {}", traffic.name(train))),
            None => flawed.violations.first().map(|violation| traffic.describe(violation)),
        };
        let posts_before = self.extra_posts.len();
        let mut culprits = undriven;
        for violation in &flawed.violations {
            let posts = match violation {
                Violation::Overlap(overlap) => traffic.posts_against(overlap),
                _ => Vec::new(),
            };
            if posts.is_empty() {
                culprits.extend(violation.trains());
            }
            self.extra_posts.extend(posts);
        }
        self.keep_times_of(posed, culprits.into_iter()) || self.extra_posts.len() > posts_before
    }

    /// Holds some trains to their timetabled times from now on. Says whether any of them moved so far, and one still
    /// does.
    fn keep_times_of(&mut self, posed: &Posed<'_>, trains: impl Iterator<Item = TrainId>) -> bool {
        let kept_before = self.kept.len();
        self.kept
            .extend(trains.filter(|train| posed.timetabled[train.0].is_some()));
        kept_before < self.kept.len() && self.kept.len() < self.scenario.trains.len()
    }

    /// A valid plan from some trips, in which each train that has none, or that breaks a rule, runs as timetabled.
    fn repaired(&self, posed: &Posed<'_>, trips: Vec<Option<Trip>>) -> Option<Checked> {
        let mut kept = self.kept.clone();
        kept.extend(self.scenario.train_ids().filter(|train| trips[train.0].is_none()));
        let trip = |(trip, timetabled): (Option<Trip>, &Option<Trip>)| trip.or_else(|| timetabled.clone());
        let mut driven = DrivenSchedule::from(
            trips
                .into_iter()
                .zip(&posed.timetabled)
                .map(trip)
                .collect::<Option<Vec<Trip>>>()?,
        );
        loop {
            let violations = posed.part.problem.check_driven(&driven);
            if violations.is_empty() {
                return Some(self.checked(posed, driven, kept));
            }
            let kept_before = kept.clone();
            for violation in violations {
                let culprit = violation
                    .trains()
                    .into_iter()
                    .rfind(|train| !kept_before.contains(train))?;
                driven.trips[culprit.0] = posed.timetabled[culprit.0].clone()?;
                kept.insert(culprit);
            }
        }
    }
}
