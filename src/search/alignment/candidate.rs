//! What the stages propose to the search, and start from.

use std::sync::Arc;

use super::Metro;
use super::differences::departure_tension;
use crate::criteria::power_balance::{DrivenTimetable, Measurement, PowerSupply, PowerTraces};
use crate::search::{Candidate, Limits, Method, Proposal, SearchState};
use crate::solvers::tension::Tension;

/// A timetable with its power balance.
pub(crate) struct MeasuredTimetable {
    pub timetable: DrivenTimetable,
    pub traces: PowerTraces,
    pub balance: Measurement,
    /// In kWh: what is drawn, with the charge for the peak.
    pub cost: f64,
}

/// The search and the summary both hold on to a stage's timetable, which is too large to copy.
pub(crate) type SharedTimetable = Arc<MeasuredTimetable>;

impl MeasuredTimetable {
    pub fn new(timetable: DrivenTimetable, supply: &PowerSupply) -> SharedTimetable {
        let traces = PowerTraces::new(&timetable, supply);
        let balance = supply.measure(&timetable, &traces);
        Arc::new(Self {
            timetable,
            traces,
            cost: supply.tariff.cost(&balance.whole),
            balance,
        })
    }

    pub fn drawn_kwh(&self) -> f64 {
        self.balance.whole.drawn_kwh
    }
}

impl Candidate for SharedTimetable {
    fn cost(&self) -> f64 {
        self.cost
    }
}

/// A timetable in which every leg keeps its drive, so that only the departures can shift.
pub(crate) struct FrozenDrives<'a> {
    pub(super) start: &'a MeasuredTimetable,
    pub(super) supply: &'a PowerSupply,
    /// The windows on the departures, which are numbered as the legs are.
    pub(super) tension: Tension,
}

impl<'a> FrozenDrives<'a> {
    /// None if the drives break a window wherever the departures are.
    pub fn new(metro: &'a Metro<'_>, start: &'a MeasuredTimetable) -> Option<Self> {
        Some(Self {
            start,
            supply: &metro.supply,
            tension: departure_tension(metro, &start.timetable.drives)?,
        })
    }

    /// Whether the departures, each to the nearest second, keep every window as they are.
    pub fn keeps_windows(&self) -> bool {
        let departures = self.start.timetable.whole_departures();
        self.tension.near(&departures) == Some(departures)
    }

    /// Whether the windows leave each departure a single time.
    pub fn is_tight(&self) -> bool {
        let extremes = self.tension.extremes();
        extremes.is_some_and(|extremes| extremes.earliest == extremes.latest)
    }

    /// The timetable with other departures, and its balance.
    pub(super) fn shifted(&self, departures: &[i64]) -> SharedTimetable {
        MeasuredTimetable::new(self.start.timetable.with_departures(departures), self.supply)
    }
}

/// Lets a stage work on the search. Returns the last timetable that it proposed, even if an earlier stage did better.
pub(crate) fn run_stage(
    state: &mut SearchState<SharedTimetable>,
    stage: &mut dyn Method<SharedTimetable>,
    limits: &Limits<'_>,
) -> Option<SharedTimetable> {
    let mut watched = WatchedStage { stage, proposed: None };
    state.run(&mut watched, limits);
    watched.proposed
}

struct WatchedStage<'a> {
    stage: &'a mut dyn Method<SharedTimetable>,
    proposed: Option<SharedTimetable>,
}

impl Method<SharedTimetable> for WatchedStage<'_> {
    fn step(&mut self, state: &SearchState<SharedTimetable>) -> Proposal<SharedTimetable> {
        let proposal = self.stage.step(state);
        if let Some(timetable) = proposal.candidates.last() {
            self.proposed = Some(Arc::clone(timetable));
        }
        proposal
    }
}
