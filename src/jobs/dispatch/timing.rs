//! Shares out the time that a plan's orders leave: an LP over departures and over mixtures of drives of each leg.
//!
//! The rough plan's own drive is among them, so the LP always has a solution, and it is no worse than that plan.

use std::sync::Arc;

use super::fairness::fairness;
use super::model::{Model, seconds};
use super::realise::Rough;
use super::ties::{Cause, Ties};
use crate::model::{KWH, TrainId, Window};
use crate::solvers::shop::Stop;
use crate::solvers::{Column, Effort, Milp, Session, Solved};
use crate::trajectory::Drive;

/// Without a weight on energy, a kWh counts for this share of the cheapest second of delay.
const AFTERTHOUGHT: f64 = 1e-4;
/// What an earlier departure is worth, in kWh for each second. It only breaks ties.
const HASTE: f64 = 1e-5;

/// The ways to drive one leg.
#[derive(Clone)]
pub(super) struct Choices {
    pub train: TrainId,
    pub leg: usize,
    /// The step of its departure.
    pub first: usize,
    /// The first is that of the rough plan.
    pub drives: Vec<Arc<Drive>>,
    /// The longest that it may take.
    pub longest: f64,
    /// Whether it keeps its rough drive.
    pub is_pinned: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Goal {
    pub energy_weight: f64,
    pub is_fair: bool,
}

impl Goal {
    /// Whether an arrival may be later than it has to be.
    pub fn may_delay(self) -> bool {
        self.is_fair || self.energy_weight > 0.0
    }
}

pub(super) struct Timed {
    /// By step.
    pub times: Vec<f64>,
    /// By leg, its one drive, unless it is a mixture.
    pub drives: Vec<Option<usize>>,
}

pub(super) struct Timing<'a> {
    pub model: &'a Model<'a>,
    pub ties: &'a Ties,
    pub rough: &'a Rough,
    /// By step, the latest time that delays no arrival.
    pub latest: &'a [f64],
    /// Pairs of departures, of which the second must follow the first by no less than in the rough plan.
    pub spacings: Vec<(usize, usize)>,
}

/// By step, how far it moves from the rough plan, as terms.
type Moves = Vec<Vec<(Column, f64)>>;

impl Timing<'_> {
    pub fn solve(&self, legs: &[Choices], goal: Goal, stop: Stop<'_>) -> Option<Timed> {
        let (mut milp, shop, before) = (Milp::default(), &self.model.shop, &self.rough.times);
        let slopes = shop
            .steps
            .iter()
            .filter_map(|step| step.costs.first())
            .map(|cost| cost.slope * 1e3);
        let weight = goal.energy_weight.max(AFTERTHOUGHT * slopes.fold(1.0, f64::min));
        let (moves, shares) = self.add_moves(&mut milp, legs, goal);
        // A tie that the bounds of its two steps keep needs no row.
        let mut soonest = self.ties.earliest.clone();
        for own in legs {
            let (start, fastest) = (soonest[own.first].min(before[own.first]), &own.drives[0].leg.fastest);
            soonest[own.first..]
                .iter_mut()
                .zip(fastest)
                .for_each(|(time, after)| *time = start + after);
        }
        for tie in self.ties.all().filter(|tie| tie.cause != Cause::Running) {
            if goal.may_delay() || self.latest[tie.from] + tie.seconds > soonest[tie.to] {
                let least = (tie.seconds - (before[tie.to] - before[tie.from])).min(0.0);
                milp.add_row(
                    "tie",
                    Window::at_least(least),
                    moves[tie.to].iter().copied().chain(negated(&moves[tie.from])),
                );
            }
        }
        for &(first, second) in &self.spacings {
            milp.add_row(
                "spacing",
                Window::at_least(0.0),
                moves[second].iter().copied().chain(negated(&moves[first])),
            );
        }
        for (step, own) in shop.steps.iter().enumerate() {
            let is_bounded = !goal.may_delay() && self.latest[step] < before[step] + 1e6;
            let latest = if is_bounded {
                self.latest[step]
            } else {
                seconds(own.latest)
            } - before[step];
            let earliest = (seconds(own.earliest) - before[step]).min(0.0);
            if earliest > soonest[step] - before[step]
                || latest < 1e6 && moves[step].len() > usize::from(!goal.may_delay())
            {
                milp.add_row(
                    "window",
                    Window::new(earliest, latest.max(0.0)),
                    moves[step].iter().copied(),
                );
            }
            for cost in own
                .costs
                .iter()
                .filter(|cost| seconds(cost.from) < before[step] + latest)
            {
                let late = milp.add_column(String::new(), Window::at_least(0.0), cost.slope * 1e3 / weight, false);
                milp.add_row(
                    "late",
                    Window::at_least(before[step] - seconds(cost.from)),
                    negated(&moves[step]).chain([(late, 1.0)]),
                );
            }
        }
        self.add_trains(&mut milp, &moves, goal, weight);
        let effort = Effort {
            gap: 0.0,
            nodes: 0,
            stop: &|| stop(),
        };
        let Solved::Found(solution) = milp.solve(&mut Session::default(), |_, window, _| (window, false), &[], effort)
        else {
            return None;
        };
        let value = |column: Column| solution.get(column).unwrap_or(0.0);
        let drive = |shares: &Vec<Column>| match shares.iter().position(|&own| value(own) > 1.0 - 1e-6) {
            Some(index) => Some(index + 1),
            None => shares.iter().all(|&own| value(own) < 1e-6).then_some(0),
        };
        let times = before
            .iter()
            .zip(&moves)
            .map(|(time, own)| time + own.iter().map(|term| term.1 * value(term.0)).sum::<f64>());
        Some(Timed {
            times: times.collect(),
            drives: shares.iter().map(drive).collect(),
        })
    }

    /// A column for each departure and each step of no leg, and one for the share of each further drive.
    fn add_moves(&self, milp: &mut Milp, legs: &[Choices], goal: Goal) -> (Moves, Vec<Vec<Column>>) {
        let (mut moves, before): (Moves, _) = (vec![Vec::new(); self.rough.times.len()], &self.rough.times);
        let shift = |milp: &mut Milp, step: usize| {
            let latest = if goal.may_delay() {
                seconds(self.model.shop.steps[step].latest)
            } else {
                self.latest[step]
            };
            let window = Window::new(
                (self.ties.earliest[step] - before[step]).min(0.0),
                (latest - before[step]).clamp(0.0, 1e6),
            );
            (milp.add_column(String::new(), window, HASTE, false), 1.0)
        };
        let mut all = Vec::new();
        for own in legs {
            let (departure, base) = (shift(milp, own.first), &own.drives[0]);
            let share = |drive: &Arc<Drive>| {
                milp.add_column(
                    String::new(),
                    Window::new(0.0, 1.0),
                    (drive.energy - base.energy) / KWH,
                    false,
                )
            };
            let shares: Vec<Column> = own.drives[1..].iter().map(share).collect();
            if shares.len() > 1 {
                milp.add_row("mixture", Window::at_most(1.0), shares.iter().map(|&own| (own, 1.0)));
            }
            for (mark, time) in base.times.iter().enumerate() {
                let later = shares
                    .iter()
                    .zip(&own.drives[1..])
                    .map(|(&share, drive)| (share, drive.times[mark] - time));
                moves[own.first + mark] = std::iter::once(departure)
                    .chain(later.filter(|term| term.1.abs() > 1e-6))
                    .collect();
            }
            all.push(shares);
        }
        for (step, own) in moves.iter_mut().enumerate().filter(|own| own.1.is_empty()) {
            own.push(shift(milp, step));
        }
        (moves, all)
    }

    /// The auxiliaries, the cap on knock-on delay, and fairness.
    fn add_trains(&self, milp: &mut Milp, moves: &Moves, goal: Goal, weight: f64) {
        let (model, before) = (self.model, &self.rough.times);
        let mut rule = fairness(model);
        let mut burdens = Vec::new();
        for (train, member) in model.traffic.scenario.train_ids().zip(&rule.members) {
            let (last, engine) = (member.step, &model.legs[train.0][0].course.engine);
            if engine.auxiliary_power > 0.0 {
                let longer = milp.add_column(
                    String::new(),
                    Window::ANY,
                    engine.auxiliary_power * engine.inertia / KWH,
                    false,
                );
                let terms = negated(&moves[last]).chain(moves[model.step(train, 0)].iter().copied());
                milp.add_row("duration", Window::exactly(0.0), terms.chain([(longer, 1.0)]));
            }
            if let Some(cap) = model.job.latest_arrival(train) {
                milp.add_row(
                    "cap",
                    Window::at_most((cap - before[last]).max(0.0)),
                    moves[last].iter().copied(),
                );
            }
            if goal.is_fair {
                // A train that may as well arrive on time does; one that has to be early has no burden.
                let (late, rate) = (before[last] - seconds(member.from), member.weight * 1e3);
                let may_be_late = self.latest[last] > seconds(member.from) - 0.01;
                let burden = milp.add_column(
                    String::new(),
                    Window::new(0.0, if may_be_late { f64::INFINITY } else { 0.0 }),
                    0.0,
                    false,
                );
                let window = Window::new(late, if may_be_late { late + 0.01 } else { f64::INFINITY });
                milp.add_row("burden", window, negated(&moves[last]).chain([(burden, 1.0 / rate)]));
                burdens.push(burden);
            }
        }
        if goal.is_fair {
            (rule.operator_weight, rule.train_weight) = (rule.operator_weight / weight, rule.train_weight / weight);
            rule.add_to(milp, &burdens);
        }
    }
}

fn negated(terms: &[(Column, f64)]) -> impl Iterator<Item = (Column, f64)> {
    terms.iter().map(|term| (term.0, -term.1))
}
