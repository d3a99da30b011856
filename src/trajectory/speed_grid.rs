//! The ways to run a leg block by block, with speeds from a grid (Luan 2019, section 5.4.3).
//!
//! In a block the train changes from its speed of entry to a cruising speed, and at the end to its speed of exit.

use std::ops::Range;

use super::Leg;
use crate::physics::{Driver, Guide, Regime, Run, Side, State, Thresholds, kinetic};

/// An option has to end within this many J/kg of its speed of exit.
const ON_SPEED: f64 = 0.01;

/// One way to run a block.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct GridRun {
    /// The places of its two speeds in the grid. A leg's first block has only one entry, which counts as place 0.
    pub entry: usize,
    pub exit: usize,
    /// The seconds from the block's first mark to each of its others.
    pub times: Vec<f64>,
}

impl GridRun {
    fn duration(&self) -> f64 {
        self.times[self.times.len() - 1]
    }
}

/// For each block, the runs that are part of some run over the whole leg. The first ones make up the fastest.
///
/// A block is given by its first and its last mark. The `speeds` ascend from 0. None if no run fits them.
pub(crate) fn grid_runs(leg: &Leg, blocks: &[Range<usize>], speeds: &[f64]) -> Option<Vec<Vec<GridRun>>> {
    let mut all: Vec<Vec<GridRun>> = Vec::new();
    for block in blocks {
        let mut entries: Vec<usize> = all
            .last()
            .map_or(vec![0], |runs| runs.iter().map(|run| run.exit).collect());
        entries.sort_unstable();
        entries.dedup();
        let exits = if block.end == leg.course.last_mark() {
            1
        } else {
            speeds.len()
        };
        let mut runs: Vec<GridRun> = Vec::new();
        for entry in entries {
            let entry_energy = if all.is_empty() {
                leg.course.start_energy()
            } else {
                kinetic(speeds[entry])
            };
            for exit in 0..exits {
                let cruises = speeds[1..].iter().rev();
                let times = cruises
                    .filter_map(|&cruise| drive(leg, block, [entry_energy, kinetic(cruise), kinetic(speeds[exit])]));
                runs.extend(times.map(|times| GridRun { entry, exit, times }));
            }
        }
        runs.dedup_by(|a, b| a.entry == b.entry && a.exit == b.exit && (a.duration() - b.duration()).abs() < 0.01);
        all.push(runs);
    }
    put_fastest_first(&mut all, speeds.len())?;
    Some(all)
}

/// Drops the runs from which the leg cannot be finished, and moves those of its fastest run to the front.
fn put_fastest_first(all: &mut [Vec<GridRun>], speeds: usize) -> Option<()> {
    // By block, the least time to the end of the leg from each speed of exit.
    let mut onward = vec![vec![0.0; speeds]];
    for runs in all.iter_mut().rev() {
        let from_exit = &onward[0];
        runs.retain(|run| f64::is_finite(from_exit[run.exit]));
        let mut from_entry = vec![f64::INFINITY; speeds];
        for run in &*runs {
            from_entry[run.entry] = from_entry[run.entry].min(run.duration() + from_exit[run.exit]);
        }
        onward.insert(0, from_entry);
    }
    let mut speed = 0;
    for (runs, from_exit) in all.iter_mut().zip(&onward[1..]) {
        let to_the_end = |index: &usize| runs[*index].duration() + from_exit[runs[*index].exit];
        let possible = (0..runs.len()).filter(|&index| runs[index].entry == speed);
        let fastest = possible.min_by(|a, b| to_the_end(a).total_cmp(&to_the_end(b)))?;
        runs.swap(0, fastest);
        speed = runs[0].exit;
    }
    Some(())
}

/// The times of the run with three kinetic energies, if the limits and the train's forces allow it.
fn drive(leg: &Leg, block: &Range<usize>, [entry, cruise, exit]: [f64; 3]) -> Option<Vec<f64>> {
    let course = &leg.course;
    let [start, end] = [block.start, block.end].map(|mark| course.mark_distance(mark));
    if exit > leg.envelope.fastest.at(course, end).energy + ON_SPEED {
        return None;
    }
    let goal = State {
        distance: end,
        energy: exit,
    };
    let mut guides = vec![Guide::towards(course, Regime::Brake, Side::Slow, goal, start..end)];
    if exit > cruise {
        guides.push(Guide::towards(course, Regime::Power, Side::Fast, goal, start..end));
    }
    let mut driver = Driver::starting_in(
        course,
        &leg.envelope.ceiling,
        State {
            distance: start,
            energy: entry,
        },
    );
    driver.halt = end - 0.01;
    driver.drive(&|_| Thresholds::cap(cruise), guides, end).ok()?;
    if (driver.energy - exit).abs() > ON_SPEED {
        return None;
    }
    let run = Run::new(driver.pieces);
    Some(
        (block.start + 1..=block.end)
            .map(|mark| run.at(course, course.mark_distance(mark)).time)
            .collect(),
    )
}
