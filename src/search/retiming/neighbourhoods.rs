//! Reopens the orders of a few trains at a time, with the rest frozen (Luan 2019, chapter 7).

use std::ops::Range;

use super::cuts::CutPool;
use super::master::{Brief, Master, Purpose, Wholeness};
use super::methods::{FINDING_NODES, Pace};
use super::part::Part;
use super::pricing::Priced;
use super::separation_rows::Policy;
use crate::model::TrainId;
use crate::search::{Candidate, Method, Proposal, SearchState};
use crate::solvers::Solved;

/// How many trains have their orders reopened at one time, pass by pass. Without a time limit there is one pass.
const SIZES: [usize; 5] = [5, 8, 12, 16, 24];

pub(super) struct Neighbourhoods<'a> {
    part: &'a Part<'a>,
    pool: &'a mut CutPool,
    pace: Pace<'a>,
    /// In the order of their departures.
    trains: Vec<TrainId>,
    /// The ranges of those that are reopened, one in each round.
    rounds: Vec<Range<usize>>,
}

impl<'a> Neighbourhoods<'a> {
    pub fn new(part: &'a Part<'a>, pool: &'a mut CutPool, pace: Pace<'a>) -> Self {
        let scenario = part.problem.traffic.scenario;
        let phase = |train: TrainId| {
            let departure = scenario.train(train).start_time();
            scenario.rules.period.map_or(departure, |period| departure % period)
        };
        let mut trains: Vec<TrainId> = scenario.train_ids().filter(|train| part.movable[train.0]).collect();
        trains.sort_by(|&a, &b| phase(a).total_cmp(&phase(b)));

        let passes = if part.context.options.time_limit.is_some() {
            SIZES.len()
        } else {
            1
        };
        let mut rounds = Vec::new();
        for size in SIZES[..passes].iter().map(|&size| size.min(trains.len())) {
            let last = trains.len() - size;
            let stride = size.div_ceil(2).max(1);
            let firsts = (0..last + stride).step_by(stride).map(|first| first.min(last));
            rounds.extend(firsts.map(|first| first..first + size));
            if last == 0 {
                break;
            }
        }
        Self {
            part,
            pool,
            pace,
            trains,
            rounds,
        }
    }

    /// A better plan in which only some trains differ.
    fn reopen(&mut self, known: &Priced, reopened: Range<usize>) -> Option<Priced> {
        let pace = Pace {
            gap: self.pace.gap * reopened.len() as f64 / self.trains.len() as f64,
            ..self.pace
        };
        let mut moving = vec![false; known.energies.len()];
        let mut energy_before = 0.0;
        for train in &self.trains[reopened] {
            moving[train.0] = true;
            energy_before += known.energies[train.0];
        }
        let brief = Brief {
            reference: &known.schedule,
            moving: &moving,
            policy: Policy::Free,
            purpose: Purpose::Plans,
        };
        let mut master = Master::new(self.part, self.pool, brief);
        master.cutoff = energy_before - 3.0 * pace.gap;
        let Solved::Found(_) = master.solve(Wholeness::Nothing, None, pace.effort(1.0, 0)) else {
            return None;
        };
        let ordering = master.solve(
            Wholeness::Switches,
            Some(&known.schedule),
            pace.effort(1.0, FINDING_NODES),
        );
        let Solved::Found(ordered) = ordering else { return None };
        let rounded = master.round_to_grid(&ordered, pace)?;
        let mut priced = master.price(&rounded);
        if !priced.keeps_rules() || priced.cost() >= energy_before {
            return None;
        }
        for train in (0..moving.len()).filter(|&train| !moving[train]) {
            priced.energies[train] = known.energies[train];
        }
        Some(priced)
    }
}

impl Method<Priced> for Neighbourhoods<'_> {
    fn step(&mut self, state: &SearchState<Priced>) -> Proposal<Priced> {
        let round = state.round as usize;
        self.part
            .context
            .report(&format!("moving meets: step {} of {}", round + 1, self.rounds.len()));
        let better = state
            .best()
            .and_then(|known| self.reopen(known, self.rounds[round].clone()));
        Proposal {
            is_finished: round + 1 == self.rounds.len(),
            ..Proposal::of(better)
        }
    }
}
