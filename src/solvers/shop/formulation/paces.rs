//! The rows of the MILP that choose a train's speeds (Luan 2019, equations 5.28 to 5.41).

use std::collections::BTreeMap;

use super::Formulation;
use crate::model::Window;
use crate::solvers::Column;
use crate::solvers::shop::{BlockSpeeds, FreeSpeeds, PacedLeg, SpeedOption};

/// The straight pieces that stand for a square.
const CHORDS: usize = 3;
/// The seconds by which a step may be later than its run says, since the shop's own lags are rounded.
const ROUNDING: f64 = 0.01;

/// A weighted sum of columns.
type Sum = Vec<(Column, f64)>;

fn scaled(sum: &[(Column, f64)], factor: f64) -> Sum {
    sum.iter().map(|&(column, weight)| (column, weight * factor)).collect()
}

/// A quantity that the MILP chooses, and what it takes for the square of that.
#[derive(Clone, Copy)]
struct Squared {
    value: Column,
    square: Column,
}

/// What a change of speed takes.
struct SpeedChange {
    time: Sum,
    distance: Sum,
}

impl Formulation<'_> {
    pub(super) fn add_pace(&mut self, leg: &PacedLeg) {
        let mut exits = BTreeMap::new();
        let mut exit_speed = None;
        for block in &leg.blocks {
            match &block.speeds {
                BlockSpeeds::Options(options) => exits = self.add_options(block.first_step, options, exits),
                BlockSpeeds::Free(speeds) => {
                    exit_speed = Some(self.add_free_speeds(block.first_step, speeds, exit_speed))
                }
            }
        }
    }

    /// `entries` has, by speed, the switches with which the block before is left at that speed. Returns this block's.
    fn add_options(
        &mut self,
        first_step: usize,
        options: &[SpeedOption],
        mut entries: BTreeMap<usize, Sum>,
    ) -> BTreeMap<usize, Sum> {
        let switches: Vec<Column> = options.iter().map(|_| self.add_switch(0.0)).collect();
        let choices = || switches.iter().copied().zip(options);
        self.model.milp.add_row(
            "option",
            Window::exactly(1.0),
            choices().map(|(switch, _)| (switch, 1.0)),
        );

        if !entries.is_empty() {
            for (switch, option) in choices() {
                entries.entry(option.entry).or_default().push((switch, -1.0));
            }
            for terms in entries.into_values() {
                self.model.milp.add_row("speed", Window::exactly(0.0), terms);
            }
        }

        let mut exits: BTreeMap<usize, Sum> = BTreeMap::new();
        for (switch, option) in choices() {
            exits.entry(option.exit).or_default().push((switch, 1.0));
        }
        let time_to = |step: usize| choices().map(|(switch, option)| (switch, option.times[step])).collect();
        let times: Vec<Sum> = (0..options[0].times.len()).map(time_to).collect();
        self.add_block_times(first_step, &times, exits.get(&0).map_or(&[], Vec::as_slice));
        exits
    }

    /// Ties each step of a block to its first. The last may be later only if the sum `stops` is 1.
    fn add_block_times(&mut self, first_step: usize, times: &[Sum], stops: &[(Column, f64)]) {
        let entry = self.time_of(first_step);
        for (index, running_time) in times.iter().enumerate() {
            let later = self.time_of(first_step + 1 + index);
            let mut wait = self.add_continuous(Window::new(0.0, ROUNDING), 0.0);
            if index + 1 == times.len() {
                wait = self.add_continuous(Window::at_least(0.0), 0.0);
                let longest = self.model.reach(later, entry).high.max(0.0);
                let terms = scaled(stops, -longest).into_iter().chain([(wait, 1.0)]);
                self.model.milp.add_row("wait", Window::at_most(ROUNDING), terms);
            }
            let [(later, later_value), (entry, entry_value)] =
                [later, entry].map(|time| self.model.column_at(time, 0.0));
            let terms = scaled(running_time, -1.0)
                .into_iter()
                .chain([(later, 1.0), (entry, -1.0), (wait, -1.0)]);
            self.model
                .milp
                .add_row("run", Window::exactly(later_value - entry_value), terms);
        }
    }

    /// Returns the speed at the exit. `entry` is that of the block before.
    fn add_free_speeds(&mut self, first_step: usize, block: &FreeSpeeds, entry: Option<Squared>) -> Squared {
        let entry = entry.unwrap_or_else(|| self.add_squared(Window::exactly(block.entry_speed)));
        let cruising = self.add_squared(Window::new(0.0, block.cruising_speed));
        let exit = self.add_squared(Window::new(0.0, block.exit_speed));
        let [first, last] = [[entry, cruising], [cruising, exit]].map(|speeds| self.add_speed_change(block, speeds));

        // A speed p times a time q is ((p + q)² − (p − q)²) / 4. Both are scaled to at most 1, so that they can be added.
        let cruise = self.add_continuous(Window::new(0.0, block.longest_cruise), 0.0);
        let mut distance = [first.distance, last.distance].concat();
        for (sign, range) in [(1.0, Window::new(0.0, 2.0)), (-1.0, Window::new(-1.0, 1.0))] {
            let combined = self.add_squared(range);
            let terms = [
                (cruising.value, 1.0 / block.cruising_speed),
                (cruise, sign / block.longest_cruise),
                (combined.value, -1.0),
            ];
            self.model.milp.add_row("combined", Window::exactly(0.0), terms);
            distance.push((
                combined.square,
                sign * block.cruising_speed * block.longest_cruise / 4.0,
            ));
        }
        self.model
            .milp
            .add_row("length", Window::exactly(block.length), distance);

        let stops = self.add_switch(0.0);
        let terms = [(exit.value, 1.0), (stops, block.exit_speed)];
        self.model
            .milp
            .add_row("stop", Window::at_most(block.exit_speed), terms);
        let time = [first.time, last.time, vec![(cruise, 1.0)]].concat();
        let times: Vec<Sum> = block.shares.iter().map(|&share| scaled(&time, share)).collect();
        self.add_block_times(first_step, &times, &[(stops, 1.0)]);
        exit
    }

    fn add_speed_change(&mut self, block: &FreeSpeeds, [from, to]: [Squared; 2]) -> SpeedChange {
        let top_speed = block.cruising_speed.max(block.entry_speed).max(block.exit_speed);
        let rises = self.add_switch(0.0);
        let mut over_rates = |before: Column, after: Column, most: f64| {
            let [gain, loss] = [(); 2].map(|()| self.add_continuous(Window::new(0.0, most), 0.0));
            let milp = &mut self.model.milp;
            milp.add_row(
                "change",
                Window::exactly(0.0),
                [(after, 1.0), (before, -1.0), (gain, -1.0), (loss, 1.0)],
            );
            milp.add_row("gain", Window::at_most(0.0), [(gain, 1.0), (rises, -most)]);
            milp.add_row("loss", Window::at_most(most), [(loss, 1.0), (rises, most)]);
            vec![(gain, 1.0 / block.acceleration), (loss, 1.0 / block.deceleration)]
        };
        SpeedChange {
            time: over_rates(from.value, to.value, top_speed),
            distance: scaled(&over_rates(from.square, to.square, top_speed * top_speed), 0.5),
        }
    }

    /// A quantity within a range, whose square is taken on equal chords. Each chord is used up before the next.
    fn add_squared(&mut self, range: Window) -> Squared {
        let squared = Squared {
            value: self.add_continuous(range, 0.0),
            square: self.add_continuous(Window::at_least(0.0), 0.0),
        };
        let mut value = vec![(squared.value, 1.0)];
        let mut square = vec![(squared.square, 1.0)];
        let mut previous: Option<Column> = None;
        for [from, to] in chords(range).filter(|[from, to]| to > from) {
            let used = self.add_continuous(Window::new(0.0, 1.0), 0.0);
            value.push((used, from - to));
            square.push((used, from * from - to * to));
            if let Some(previous) = previous.replace(used) {
                let is_begun = self.add_switch(0.0);
                self.model
                    .milp
                    .add_row("chord", Window::at_least(0.0), [(previous, 1.0), (is_begun, -1.0)]);
                self.model
                    .milp
                    .add_row("chord", Window::at_least(0.0), [(is_begun, 1.0), (used, -1.0)]);
            }
        }
        self.model.milp.add_row("value", Window::exactly(range.low), value);
        self.model
            .milp
            .add_row("square", Window::exactly(range.low * range.low), square);
        squared
    }
}

/// The two ends of each chord.
fn chords(range: Window) -> impl Iterator<Item = [f64; 2]> {
    (0..CHORDS).map(move |chord| [chord, chord + 1].map(|end| range.low + range.width() * end as f64 / CHORDS as f64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_equal_chords_miss_a_square_by_a_thirty_sixth_of_the_greatest() {
        let miss_in_the_middle = |[from, to]: [f64; 2]| (from * from).midpoint(to * to) - from.midpoint(to).powi(2);
        let misses: Vec<f64> = chords(Window::new(0.0, 36.0)).map(miss_in_the_middle).collect();
        assert_eq!(misses, [36.0; 3]);
    }
}
