//! Shares out the time that a plan's orders leave: an LP over departures, and over mixtures of the drives of each leg.
//!
//! The rough plan's drive is among those, so the LP always has a solution, and that is no worse than the rough plan.

use std::sync::Arc;

use super::precedences::Precedences;
use super::realise::Rough;
use super::shop_model::{ShopModel, ms, seconds};
use crate::model::{KWH, TrainId, Window};
use crate::solvers::shop::Stop;
use crate::solvers::{Column, Effort, Milp, Session, Solved};
use crate::tolerances::CHECKED;
use crate::trajectory::{Drive, Leg};

/// Without a weight on energy, a kWh counts for this share of the cheapest second of delay.
const AFTERTHOUGHT: f64 = 1e-4;
/// What an earlier departure is worth, in kWh for each second. It only breaks ties.
const HASTE: f64 = 1e-5;
/// Where trains may run early, what that costs for each second and departure, in kWh. It is far less than any delay and
/// more than it saves, so a train leaves early only to give way.
const EARLY_DEPARTURE: f64 = 10.0;
/// What is kept clear of the cap on the delay cost, for the rounding of times.
const BELOW_THE_CAP: f64 = 0.2;
/// A step that may be this many seconds later has no limit.
const UNLIMITED: f64 = 1e6;

/// What a plan is timed for, besides the least delay.
#[derive(Clone, Copy, Debug)]
pub(super) struct Aim {
    pub energy_weight: f64,
    pub is_fair: bool,
    /// Whether trains may run early, and pay for that.
    pub counts_earliness: bool,
}

impl Aim {
    /// Whether an arrival may be later than it has to be.
    pub fn may_delay(self) -> bool {
        self.is_fair || self.energy_weight > 0.0 || self.counts_earliness
    }

    pub fn without_fairness(self) -> Self {
        Self { is_fair: false, ..self }
    }
}

/// The ways to drive one leg.
#[derive(Clone)]
pub(super) struct LegChoices {
    pub train: TrainId,
    pub number: usize,
    /// The steps of its departure and its arrival.
    pub first_step: usize,
    pub last_step: usize,
    /// The first is that of the rough plan.
    pub drives: Vec<Arc<Drive>>,
    /// The longest that the leg may take.
    pub longest: f64,
    /// Whether the leg keeps its rough drive.
    pub is_pinned: bool,
}

impl LegChoices {
    pub fn leg(&self) -> &Leg {
        &self.drives[0].leg
    }
}

/// A solution of the LP.
#[derive(Clone)]
pub(super) struct Timed {
    /// By step.
    pub times: Vec<f64>,
    /// By leg, the index of its one drive. None for a mixture.
    pub drives: Vec<Option<usize>>,
}

/// One departure must follow another by no less than in the rough plan.
#[derive(Clone, Copy)]
pub(super) struct Spacing {
    pub earlier_step: usize,
    pub later_step: usize,
}

pub(super) struct TimingLp<'a> {
    pub model: &'a ShopModel<'a>,
    pub precedences: &'a Precedences,
    pub rough: &'a Rough,
    /// By step, the latest time that delays no arrival.
    pub latest: &'a [f64],
    pub spacings: Vec<Spacing>,
}

/// The LP while it is built.
struct Formulation {
    lp: Milp,
    aim: Aim,
    /// What a kWh costs. The objective is in kWh, so other costs are divided by this.
    energy_price: f64,
    /// By step, how far it moves from the rough plan, as a sum of columns with factors.
    moves: Vec<Vec<(Column, f64)>>,
    /// By leg, the share of each drive but the first.
    shares: Vec<Vec<Column>>,
    /// The delay cost, as a sum of columns with factors.
    delay_cost: Vec<(Column, f64)>,
}

impl Formulation {
    fn column(&mut self, window: Window, cost: f64) -> Column {
        self.lp.add_column(String::new(), window, cost, false)
    }

    /// The terms of how far a step moves, times a factor.
    fn moved(&self, step: usize, factor: f64) -> Vec<(Column, f64)> {
        self.moves[step]
            .iter()
            .map(|&(column, by)| (column, factor * by))
            .collect()
    }

    /// The terms of how much further one step moves than another.
    fn moved_apart(&self, later: usize, earlier: usize) -> Vec<(Column, f64)> {
        [self.moved(later, 1.0), self.moved(earlier, -1.0)].concat()
    }
}

impl TimingLp<'_> {
    pub fn solve(&self, legs: &[LegChoices], aim: Aim, stop: Stop<'_>) -> Option<Timed> {
        let slopes = self
            .model
            .shop
            .steps
            .iter()
            .filter_map(|step| step.costs.first())
            .map(|cost| cost.slope * 1e3);
        let mut formulation = Formulation {
            lp: Milp::default(),
            aim,
            energy_price: aim.energy_weight.max(AFTERTHOUGHT * slopes.fold(1.0, f64::min)),
            moves: vec![Vec::new(); self.rough.times.len()],
            shares: Vec::new(),
            delay_cost: Vec::new(),
        };
        self.add_moves(&mut formulation, legs);
        let soonest = self.soonest(legs);
        self.add_precedences(&mut formulation, &soonest);
        self.add_windows_and_delays(&mut formulation, &soonest);
        self.add_trains(&mut formulation);
        self.cap_delay_cost(&mut formulation);
        if aim.counts_earliness {
            self.add_earliness(&mut formulation, legs);
        }
        if aim.is_fair {
            self.add_fairness(&mut formulation);
        }

        let effort = Effort {
            gap: 0.0,
            nodes: 0,
            stop: &|| stop(),
        };
        let solved = formulation
            .lp
            .solve(&mut Session::default(), |_, window, _| (window, false), &[], effort);
        let Solved::Found(solution) = solved else { return None };
        let value = |column: Column| solution.get(column).unwrap_or(0.0);
        let drive = |shares: &Vec<Column>| match shares.iter().position(|&share| value(share) > 1.0 - 1e-6) {
            Some(index) => Some(index + 1),
            None => shares.iter().all(|&share| value(share) < 1e-6).then_some(0),
        };
        let moved = |terms: &Vec<(Column, f64)>| {
            terms
                .iter()
                .map(|&(column, factor)| factor * value(column))
                .sum::<f64>()
        };
        Some(Timed {
            times: self
                .rough
                .times
                .iter()
                .zip(&formulation.moves)
                .map(|(time, terms)| time + moved(terms))
                .collect(),
            drives: formulation.shares.iter().map(drive).collect(),
        })
    }

    /// A column for each departure and each step of no leg, and one for the share of each further drive.
    fn add_moves(&self, formulation: &mut Formulation, legs: &[LegChoices]) {
        for leg in legs {
            let departure = self.add_shift(formulation, leg.first_step);
            let (rough, others) = leg.drives.split_at(1);
            let rough = &rough[0];
            let share =
                |drive: &Arc<Drive>| formulation.column(Window::new(0.0, 1.0), (drive.energy - rough.energy) / KWH);
            let shares: Vec<Column> = others.iter().map(share).collect();
            if shares.len() > 1 {
                formulation.lp.add_row(
                    "mixture",
                    Window::at_most(1.0),
                    shares.iter().map(|&share| (share, 1.0)),
                );
            }
            for (mark, time) in rough.times.iter().enumerate() {
                let later = shares
                    .iter()
                    .zip(others)
                    .map(|(&share, drive)| (share, drive.times[mark] - time));
                let terms = std::iter::once((departure, 1.0)).chain(later.filter(|(_, by)| by.abs() > 1e-6));
                formulation.moves[leg.first_step + mark] = terms.collect();
            }
            formulation.shares.push(shares);
        }
        for step in 0..formulation.moves.len() {
            if formulation.moves[step].is_empty() {
                formulation.moves[step] = vec![(self.add_shift(formulation, step), 1.0)];
            }
        }
    }

    fn add_shift(&self, formulation: &mut Formulation, step: usize) -> Column {
        let time = self.rough.times[step];
        let latest = if formulation.aim.may_delay() {
            seconds(self.model.shop.steps[step].latest)
        } else {
            self.latest[step]
        };
        let window = Window::new(
            (self.precedences.earliest[step] - time).min(0.0),
            (latest - time).clamp(0.0, UNLIMITED),
        );
        formulation.column(window, HASTE)
    }

    /// By step, the soonest that the columns' own bounds allow.
    fn soonest(&self, legs: &[LegChoices]) -> Vec<f64> {
        let mut soonest = self.precedences.earliest.clone();
        for leg in legs {
            let departure = soonest[leg.first_step].min(self.rough.times[leg.first_step]);
            for (time, elapsed) in soonest[leg.first_step..].iter_mut().zip(&leg.leg().fastest) {
                *time = departure + elapsed;
            }
        }
        soonest
    }

    fn add_precedences(&self, formulation: &mut Formulation, soonest: &[f64]) {
        let times = &self.rough.times;
        for wait in self.precedences.between_runs() {
            // A wait that the bounds of its two steps keep needs no row.
            if formulation.aim.may_delay() || self.latest[wait.from] + wait.seconds > soonest[wait.to] {
                let least = (wait.seconds - (times[wait.to] - times[wait.from])).min(0.0);
                formulation.lp.add_row(
                    "wait",
                    Window::at_least(least),
                    formulation.moved_apart(wait.to, wait.from),
                );
            }
        }
        for spacing in &self.spacings {
            let apart = formulation.moved_apart(spacing.later_step, spacing.earlier_step);
            formulation.lp.add_row("spacing", Window::at_least(0.0), apart);
        }
    }

    fn add_windows_and_delays(&self, formulation: &mut Formulation, soonest: &[f64]) {
        let may_delay = formulation.aim.may_delay();
        for (index, (step, &time)) in self.model.shop.steps.iter().zip(&self.rough.times).enumerate() {
            let is_held_to_latest = !may_delay && self.latest[index] < time + UNLIMITED;
            let later_by = if is_held_to_latest {
                self.latest[index]
            } else {
                seconds(step.latest)
            } - time;
            let earlier_by = (seconds(step.earliest) - time).min(0.0);
            let needs_upper_row = later_by < UNLIMITED && formulation.moves[index].len() > usize::from(!may_delay);
            if earlier_by > soonest[index] - time || needs_upper_row {
                formulation.lp.add_row(
                    "window",
                    Window::new(earlier_by, later_by.max(0.0)),
                    formulation.moved(index, 1.0),
                );
            }
            for cost in step.costs.iter().filter(|cost| seconds(cost.from) < time + later_by) {
                if cost.jump > 0.0 {
                    // An arrival that is punctual in the rough plan stays so.
                    let room = seconds(cost.from) - time;
                    let window = if room > 0.0 {
                        Window::at_most((room - CHECKED).max(0.0))
                    } else {
                        Window::ANY
                    };
                    formulation
                        .lp
                        .add_row("punctual", window, formulation.moved(index, 1.0));
                    continue;
                }
                let late = formulation.column(Window::at_least(0.0), cost.slope * 1e3 / formulation.energy_price);
                formulation.delay_cost.push((late, cost.slope * 1e3));
                let terms = formulation.moved(index, -1.0).into_iter().chain([(late, 1.0)]);
                formulation
                    .lp
                    .add_row("late", Window::at_least(time - seconds(cost.from)), terms);
            }
        }
    }

    fn cap_delay_cost(&self, formulation: &mut Formulation) {
        let Some(cap) = self.model.dispatcher.request.max_delay_cost else {
            return;
        };
        let steps = self.model.shop.steps.iter().zip(&self.rough.times);
        let as_rough: f64 = steps.map(|(step, &time)| step.cost_at(ms(time) + 1)).sum();
        let terms = std::mem::take(&mut formulation.delay_cost);
        formulation
            .lp
            .add_row("delay_cost", Window::at_most(as_rough.max(cap - BELOW_THE_CAP)), terms);
    }

    fn add_earliness(&self, formulation: &mut Formulation, legs: &[LegChoices]) {
        let price = formulation.energy_price;
        let mut add = |step: usize, until: i64, cost: f64| {
            let early = formulation.column(Window::at_least(0.0), cost);
            let terms = formulation.moved(step, 1.0).into_iter().chain([(early, 1.0)]);
            formulation.lp.add_row(
                "early",
                Window::at_least(seconds(until) - self.rough.times[step]),
                terms,
            );
        };
        for earliness in &self.model.earliness {
            add(earliness.step, earliness.until, earliness.slope * 1e3 / price);
        }
        for leg in legs {
            add(
                leg.first_step,
                self.model.shop.steps[leg.first_step].due,
                EARLY_DEPARTURE * AFTERTHOUGHT / price,
            );
        }
    }

    /// The auxiliaries, and the caps on each train's delay.
    fn add_trains(&self, formulation: &mut Formulation) {
        let model = self.model;
        for train in model.traffic().scenario.train_ids() {
            let last = model.last_step(train);
            let engine = &model.problem.leg(train, 0).leg.course.engine;
            if engine.auxiliary_power > 0.0 {
                let longer = formulation.column(Window::ANY, engine.auxiliary_power * engine.inertia / KWH);
                let terms = formulation
                    .moved_apart(model.step_at(train, 0), last)
                    .into_iter()
                    .chain([(longer, 1.0)]);
                formulation.lp.add_row("duration", Window::exactly(0.0), terms);
            }
            if let Some(cap) = model.dispatcher.latest_arrival(model.traffic().scenario, train) {
                let room = (cap - self.rough.times[last]).max(0.0);
                formulation
                    .lp
                    .add_row("cap", Window::at_most(room), formulation.moved(last, 1.0));
            }
        }
    }

    fn add_fairness(&self, formulation: &mut Formulation) {
        let mut fairness = self.model.fairness();
        let mut burdens = Vec::new();
        for member in &fairness.members {
            // A train that may as well arrive on time does. One that has to be early has no burden.
            let late = self.rough.times[member.step] - seconds(member.from);
            let may_be_late = self.latest[member.step] > seconds(member.from) - 0.01;
            let burden = formulation.column(Window::new(0.0, if may_be_late { f64::INFINITY } else { 0.0 }), 0.0);
            let window = Window::new(late, if may_be_late { late + 0.01 } else { f64::INFINITY });
            let terms = formulation
                .moved(member.step, -1.0)
                .into_iter()
                .chain([(burden, 1.0 / (member.weight * 1e3))]);
            formulation.lp.add_row("burden", window, terms);
            burdens.push(burden);
        }
        fairness.operator_weight /= formulation.energy_price;
        fairness.train_weight /= formulation.energy_price;
        fairness.add_to(&mut formulation.lp, &burdens);
    }
}
