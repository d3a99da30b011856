//! The subproblem: a few legs and the rows that tie their times, as one NLP.
//!
//! Times count from the first leg's departure. So a group that repeats through the day is solved once.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::cuts::LegSample;
use crate::model::Window;
use crate::tolerances::SOLVED;
use crate::trajectory::{
    Accuracy, Clock, Draft, Fleet, LegKey, Memo, Program, Row, Term, TickWindow, Ticks, WeightedTerm,
};

/// The most legs of a group that are each given right of way in turn.
const MOST_TURNS: usize = 2;
/// A train with right of way may take this many times as long as one at an even speed.
const RIGHT_OF_WAY: f64 = 1.05;

/// A time that is added, or with a negative sign taken away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct SignedTerm {
    pub term: Term,
    pub sign: i8,
}

/// The time that a leg of a group takes from one mark to a later one.
pub(super) fn time_between(leg: usize, from: usize, to: usize) -> Vec<SignedTerm> {
    let elapsed = |mark: usize, sign: i8| SignedTerm {
        term: Term::Elapsed { leg, mark },
        sign,
    };
    if from == 0 {
        vec![elapsed(to, 1)]
    } else {
        vec![elapsed(from, -1), elapsed(to, 1)]
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct GroupLeg {
    pub key: LegKey,
    /// The running time that the NLP starts from.
    pub guess: Ticks,
}

/// A departure that the NLP chooses.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct FreeDeparture {
    pub window: TickWindow,
    pub guess: Ticks,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Group {
    pub legs: Vec<GroupLeg>,
    pub departures: Vec<FreeDeparture>,
    /// Sums of times, each with its window.
    pub rows: BTreeMap<Vec<SignedTerm>, TickWindow>,
}

impl Group {
    /// One leg on its own, with no row yet.
    pub fn of_leg(key: &LegKey, time: f64) -> Self {
        Self {
            legs: vec![GroupLeg {
                key: key.clone(),
                guess: Ticks::new(time),
            }],
            ..Self::default()
        }
    }

    pub fn add_row(&mut self, terms: Vec<SignedTerm>, window: Window) {
        let added = TickWindow::new(window);
        let known = self.rows.entry(terms).or_insert(added);
        known.low = known.low.max(added.low);
        known.high = known.high.min(added.high);
    }
}

#[derive(Debug)]
pub(super) struct SolvedGroup {
    /// By leg.
    pub samples: Vec<Arc<LegSample>>,
    pub departures: Vec<f64>,
    /// The most seconds by which a row is missed.
    pub miss: f64,
}

/// Solves groups, each only once.
pub(super) struct Subproblems<'a> {
    fleet: &'a Fleet<'a>,
    pub accuracy: Accuracy,
    solved: Memo<Group, Option<Arc<SolvedGroup>>>,
}

/// Two rows that should meet exactly may cross by rounding.
fn uncrossed(window: TickWindow) -> Window {
    let window = window.seconds();
    Window::new(window.low.min(window.high), window.high)
}

fn row(terms: &[SignedTerm], window: Window) -> Row {
    let weighted = |signed: &SignedTerm| WeightedTerm {
        term: signed.term,
        factor: f64::from(signed.sign),
    };
    Row {
        terms: terms.iter().map(weighted).collect(),
        window,
    }
}

fn energy(program: &Program) -> f64 {
    program.drafts.iter().map(Draft::energy).sum()
}

impl<'a> Subproblems<'a> {
    pub fn new(fleet: &'a Fleet<'a>, accuracy: Accuracy) -> Self {
        Self {
            fleet,
            accuracy,
            solved: Memo::default(),
        }
    }

    /// None if the NLP does not converge, or time is up.
    pub fn solve(&self, group: Group) -> Option<Arc<SolvedGroup>> {
        self.solved.get(group.clone(), || {
            let unsolved = self.program(&group)?;
            let mut program = unsolved.clone();
            program.solve(&self.accuracy).ok()?;
            let program = self.with_best_giving_way(&unsolved, program);
            let crossing = group
                .rows
                .values()
                .map(|window| -window.seconds().width())
                .fold(0.0, f64::max);
            Some(Arc::new(SolvedGroup {
                samples: program
                    .drafts
                    .iter()
                    .map(|draft| Arc::new(LegSample::of(draft)))
                    .collect(),
                departures: program.clocks.iter().map(|clock| clock.value).collect(),
                miss: program.worst_miss().max(crossing),
            }))
        })
    }

    /// One leg in at most `time`, free to drive as it likes.
    pub fn free_leg(&self, key: &LegKey, time: f64) -> Option<Arc<LegSample>> {
        let mut group = Group::of_leg(key, time);
        group.add_row(
            time_between(0, 0, self.fleet.leg(key).ok()?.course.last_mark()),
            Window::at_most(time),
        );
        Some(Arc::clone(&self.solve(group)?.samples[0]))
    }

    fn program(&self, group: &Group) -> Option<Program> {
        if self.accuracy.is_late() {
            return None;
        }
        let draft = |leg: &GroupLeg| Some(Draft::new(&self.fleet.leg(&leg.key).ok()?, leg.guess.seconds()));
        let clock = |departure: &FreeDeparture| {
            let window = uncrossed(departure.window);
            Clock {
                window,
                value: window.clamp(departure.guess.seconds()),
            }
        };
        Some(Program {
            drafts: group.legs.iter().map(draft).collect::<Option<_>>()?,
            clocks: group.departures.iter().map(clock).collect(),
            rows: group
                .rows
                .iter()
                .map(|(terms, &window)| row(terms, uncrossed(window)))
                .collect(),
            ..Program::default()
        })
    }

    /// Where one train gives way to another, the NLP finds only the nearest optimum. So this branches on who gives way:
    /// it solves again with right of way for a leg that had to lose time, and keeps the cheapest solution.
    fn with_best_giving_way(&self, unsolved: &Program, solved: Program) -> Program {
        if solved.drafts.len() < 2 {
            return solved;
        }
        let giving_way = (0..solved.drafts.len())
            .filter(|&leg| !solved.drafts[leg].is_convex())
            .take(MOST_TURNS);
        let branches: Vec<Program> = giving_way
            .filter_map(|leg| self.with_right_of_way(unsolved, &solved, leg))
            .collect();
        branches.into_iter().fold(solved, |best, branch| {
            if best.worst_miss() > SOLVED || energy(&branch) < energy(&best) {
                branch
            } else {
                best
            }
        })
    }

    /// The solution in which a leg does not lose time where it did in `solved`. None if the rows then cannot be kept.
    fn with_right_of_way(&self, unsolved: &Program, solved: &Program, leg: usize) -> Option<Program> {
        let even = &unsolved.drafts[leg];
        let mut guided = unsolved.clone();
        let marks: Vec<usize> = (0..even.leg.course.last_mark()).collect();
        let loses_time = |mark: &usize| solved.drafts[leg].price_after(*mark) < 0.0;
        for stretch in marks
            .chunk_by(|a, b| loses_time(a) == loses_time(b))
            .filter(|stretch| loses_time(&stretch[0]))
        {
            let from = stretch[0];
            let to = from + stretch.len();
            let longest = RIGHT_OF_WAY * (even.time_at(to) - even.time_at(from));
            guided
                .rows
                .push(row(&time_between(leg, from, to), Window::at_most(longest)));
        }
        guided.solve(&self.accuracy).ok()?;

        // The guiding rows are no rules. From this start the NLP mostly stays with the same train without them.
        let mut released = guided.clone();
        released.rows.truncate(unsolved.rows.len());
        released.multipliers.truncate(unsolved.rows.len());
        let is_solved = guided.worst_miss() <= SOLVED && released.solve(&self.accuracy).is_ok();
        let is_better = is_solved
            && released.worst_miss() <= SOLVED
            && energy(&released) <= energy(&guided) + guided.drafts.iter().map(Draft::error).sum::<f64>();
        if is_better {
            Some(released)
        } else {
            Some(guided).filter(|guided| guided.worst_miss() <= SOLVED)
        }
    }
}
