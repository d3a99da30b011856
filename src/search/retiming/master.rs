//! The master problem: a MILP over departures, tracks and orders.
//!
//! It starts with each train's own rules and a column for each leg's energy. Separations, choices of track and cuts are
//! added only once a solution breaks them. Until it holds a local cut it is a relaxation, and its bound is a true one.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::cuts::CutPool;
use super::energy_rows::EnergyRows;
use super::part::{LegId, Part, SeparationId};
use super::pricing::Priced;
use super::repetitions::{Repetition, Repetitions};
use super::separation_rows::{OrderConditions, Policy, TRACK_CHANGE};
use crate::model::{KWH, TrainId, Window};
use crate::search::contradiction::Rule;
use crate::solvers::{
    Column, Condition, Effort, EventMilp, Precedence, Session, Solution, Solved, TimeId, TimeVariable,
};
use crate::tolerances::TOO_SHORT;
use crate::traffic::{Cause, Constraint, Event, Hop, Meeting, PosedLeg, Schedule, TrainStep};

/// A value this near a whole number is whole.
const WHOLE: f64 = 1e-5;

/// Which whole columns a solve keeps whole.
#[derive(Clone, Copy)]
pub(super) enum Wholeness<'a> {
    Nothing,
    Switches,
    Everything,
    /// Everything, with the switches as in a solution and each departure within some steps of its time there.
    Around {
        solution: &'a Solution,
        steps: f64,
    },
}

/// What a master problem is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Finding plans, for which local cuts help.
    Plans,
    /// A lower bound, which local cuts would spoil.
    Bound,
}

/// What is asked of a master problem.
#[derive(Clone, Copy)]
pub(super) struct Brief<'a> {
    /// The times and tracks of the trains that do not move, and the orders to keep.
    pub reference: &'a Schedule,
    /// By train.
    pub moving: &'a [bool],
    pub policy: Policy,
    pub purpose: Purpose,
}

pub(super) struct Master<'a> {
    pub part: &'a Part<'a>,
    pub pool: &'a mut CutPool,
    pub brief: Brief<'a>,
    /// A solve gives up once its bound is above this.
    pub cutoff: f64,
    /// The highest bound that was found while the model was still a relaxation, in kWh.
    pub bound: f64,
    pub model: EventMilp<Rule>,
    session: Session,
    pub times: BTreeMap<Event, TimeId>,
    pub energies: BTreeMap<LegId, Column>,
    /// A switch for each link that is open to a train on a step.
    pub tracks: BTreeMap<TrainStep, Vec<Column>>,
    pub orders: HashMap<Meeting, OrderConditions>,
    pub separations: BTreeSet<SeparationId>,
    /// The sets of meetings that have a row on a station's capacity.
    pub crowds: HashSet<Vec<Meeting>>,
    pub energy_rows: EnergyRows,
    pub repetitions: Repetitions,
}

impl<'a> Master<'a> {
    pub fn new(part: &'a Part<'a>, pool: &'a mut CutPool, brief: Brief<'a>) -> Self {
        let mut master = Self {
            part,
            pool,
            brief,
            cutoff: f64::INFINITY,
            bound: f64::NEG_INFINITY,
            model: EventMilp::new(),
            session: Session::default(),
            times: BTreeMap::new(),
            energies: BTreeMap::new(),
            tracks: BTreeMap::new(),
            orders: HashMap::new(),
            separations: BTreeSet::new(),
            crowds: HashSet::new(),
            energy_rows: EnergyRows::default(),
            repetitions: Repetitions::new(part.problem.traffic.scenario, brief.moving),
        };
        for leg in part.legs(brief.moving) {
            master.add_leg(leg);
        }
        for &constraint in part.problem.constraints() {
            let moves = master.moves(constraint.later.train) || master.moves(constraint.earlier.train);
            if moves && constraint.cause != Cause::Fastest {
                for rule in Rule::ends_of(constraint) {
                    master.add_rule("rule", rule, Vec::new(), 0.0);
                }
            }
        }
        master.seed_energy();
        master
    }

    pub fn moves(&self, train: TrainId) -> bool {
        self.brief.moving[train.0]
    }

    pub fn hop(&self, leg: LegId) -> &'a Hop {
        &self.part.problem.traffic.itinerary(leg.train).legs[leg.leg]
    }

    pub fn posed(&self, leg: LegId) -> &'a PosedLeg {
        self.part.problem.leg(leg.train, leg.leg)
    }

    /// When an event can happen in this model.
    pub fn window(&self, event: Event) -> Window {
        if self.moves(event.train) {
            self.part.problem.window(event).reachable
        } else {
            Window::exactly(self.brief.reference.time(event))
        }
    }

    fn add_leg(&mut self, leg: LegId) {
        let hop = self.hop(leg);
        let event = |point: usize| Event {
            train: leg.train,
            point,
        };
        match self.repetitions.of(leg.train) {
            Some(Repetition { of, shift }) => {
                let repeated = self.hop(LegId { train: of, ..leg });
                self.add_tied_time(
                    event(hop.first()),
                    Event {
                        train: of,
                        point: repeated.first(),
                    },
                    shift,
                );
                self.add_tied_time(
                    event(hop.last()),
                    Event {
                        train: of,
                        point: repeated.last(),
                    },
                    shift,
                );
            }
            None => {
                self.add_time(event(hop.first()));
                self.add_time(event(hop.last()));
            }
        }
        self.add_least_time(
            event(hop.first()),
            event(hop.last()),
            self.posed(leg).least_time(),
            Vec::new(),
        );
        for point in hop.points.clone() {
            if self.part.problem.window(event(point)).given != Window::ANY {
                self.time_of(event(point));
            }
        }
        let least_energy = if self.add_common_energy(leg) {
            0.0
        } else {
            self.posed(leg).leg.least_energy() / KWH
        };
        let least_energy = Window::at_least(least_energy);
        let energy = self
            .model
            .milp
            .add_column(format!("e{}_{}", leg.train.0, leg.leg), least_energy, 1.0, false);
        self.energies.insert(leg, energy);
    }

    fn add_time(&mut self, event: Event) -> TimeId {
        let window = self.window(event);
        let posed = self.part.problem.window(event);
        let variable = if self.moves(event.train) {
            TimeVariable {
                given: posed.given,
                window,
                step: posed.grid,
            }
        } else {
            TimeVariable {
                given: window,
                window,
                step: None,
            }
        };
        let id = self
            .model
            .add_event(format!("t{}_{}", event.train.0, event.point), variable);
        self.times.insert(event, id);
        id
    }

    /// Adds the time of an event that is always `shift` after an `earlier` one.
    fn add_tied_time(&mut self, event: Event, earlier: Event, shift: f64) {
        let posed = self.part.problem.window(event);
        let id = self
            .model
            .add_tied_event(self.times[&earlier], shift, posed.given, posed.reachable);
        self.times.insert(event, id);
    }

    /// The time of an event. One that is new is tied to its neighbours on its leg by the fastest run.
    pub fn time_of(&mut self, event: Event) -> TimeId {
        if let Some(&known) = self.times.get(&event) {
            return known;
        }
        let before = self.times.range(..event).next_back().map(|(&before, _)| before);
        let after = self.times.range(event..).next().map(|(&after, _)| after);
        let id = self.add_time(event);
        if self.moves(event.train)
            && let Some(before) = before
            && let Some(after) = after
        {
            let leg = LegId {
                train: event.train,
                leg: self.part.problem.traffic.itinerary(event.train).points[event.point].leg,
            };
            let first_point = self.hop(leg).first();
            let fastest = &self.posed(leg).leg.fastest;
            let elapsed = |event: Event| fastest[event.point - first_point];
            self.add_least_time(before, event, elapsed(event) - elapsed(before), Vec::new());
            self.add_least_time(event, after, elapsed(after) - elapsed(event), Vec::new());
        }
        id
    }

    pub fn add_least_time(&mut self, earlier: Event, later: Event, seconds: f64, when: Vec<Condition>) {
        let constraint = Constraint {
            earlier,
            later,
            window: Window::at_least(seconds),
            cause: Cause::Fastest,
        };
        self.add_rule(
            "run",
            Rule {
                constraint,
                is_upper: false,
            },
            when,
            TOO_SHORT,
        );
    }

    /// Adds a rule that holds `when` some conditions do. Fixed times that miss it by no more than `rounding` keep it.
    pub fn add_rule(&mut self, kind: &'static str, rule: Rule, when: Vec<Condition>, rounding: f64) {
        let [later, earlier] = rule.later_and_earlier().map(|event| self.time_of(event));
        let most = self.model.reach(later, earlier).high;
        let seconds = if rule.seconds() <= most + rounding {
            rule.seconds().min(most)
        } else {
            rule.seconds()
        };
        self.model.precede(
            kind,
            Precedence {
                later,
                earlier,
                seconds,
                when,
                cause: rule,
            },
        );
    }

    /// Takes in what pricing has found.
    pub fn learn(&mut self, priced: &Priced) {
        for &separation in &priced.separations {
            self.add_separation(separation);
        }
        for leg in &priced.legs {
            self.pool.add(&leg.key, &leg.sample);
        }
    }

    pub fn has_switches(&self) -> bool {
        (0..self.model.milp.columns()).any(|column| self.model.is_switch(Column(column)))
    }

    /// Solves and adds what the solution breaks, until it breaks nothing. A MILP starts from the plan `start`.
    ///
    /// The solution's bound is the highest of all these solves, less the costs that only break ties.
    pub fn solve(&mut self, wholeness: Wholeness<'_>, start: Option<&Schedule>, effort: Effort<'_>) -> Solved {
        let is_relaxed = matches!(wholeness, Wholeness::Nothing);
        let mut highest = f64::NEG_INFINITY;
        loop {
            let solution = match self.solve_once(wholeness, start, effort) {
                Solved::Found(solution) => solution,
                other => return other,
            };
            let bound = solution.bound - TRACK_CHANGE * self.tracks.len() as f64;
            highest = highest.max(bound);
            if !self.energy_rows.has_local_cut && !matches!(wholeness, Wholeness::Around { .. }) {
                self.bound = self.bound.max(bound);
            }
            if highest > self.cutoff {
                return Solved::Unknown;
            }
            let size_before = self.model.milp.size();
            let schedule = self.schedule(&solution);
            self.separate_trains(&schedule, &solution);
            self.separate_running_times(&schedule, &solution);
            let is_free_of_conflicts = self.model.milp.size() == size_before;
            let missing = self.separate_energy(&schedule, &solution, is_relaxed);
            // A further MILP is worth its time only if this one is wrong by more than it was allowed to be.
            let allowed = if is_relaxed { 0.2 * effort.gap } else { effort.gap };
            if is_free_of_conflicts && (missing <= allowed || self.model.milp.size() == size_before) {
                return Solved::Found(Solution {
                    bound: highest,
                    ..solution
                });
            } else if (effort.stop)() {
                return Solved::Unknown;
            }
        }
    }

    fn solve_once(&mut self, wholeness: Wholeness<'_>, start: Option<&Schedule>, effort: Effort<'_>) -> Solved {
        let start = start.map(|schedule| self.whole_values(schedule)).unwrap_or_default();
        let model = &self.model;
        let adjust = |column: Column, window: Window, is_whole: bool| {
            let is_switch = is_whole && model.is_switch(column);
            match wholeness {
                Wholeness::Nothing => (window, false),
                Wholeness::Switches => (window, is_switch),
                Wholeness::Around { solution, steps } if is_whole => {
                    let reach = if is_switch { 0.0 } else { steps };
                    let around =
                        |value: f64| Window::new((value + WHOLE).floor() - reach, (value - WHOLE).ceil() + reach);
                    (window.intersect(solution.get(column).map_or(window, around)), true)
                }
                Wholeness::Everything | Wholeness::Around { .. } => (window, is_whole),
            }
        };
        model.milp.solve(&mut self.session, adjust, &start, effort)
    }
}
