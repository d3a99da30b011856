//! Improves the shifts against the true balance.
//!
//! One train at a time is taken out of the balance, and put back with the shifts of all its legs that draw least, which
//! dynamic programming finds exactly within a few seconds either way. Storage has no part in that choice.

use super::power::{Clock, Traces};
use super::{Job, Timetable};
use crate::solvers::tension::{OPEN, Tension};

/// The most seconds by which a leg moves at one time.
const REACH: i64 = 12;
const SHIFTS: usize = 2 * REACH as usize + 1;
const PASSES: usize = 10;
/// A pass that saves less than this share of what is drawn is the last.
const LEAST_GAIN: f64 = 1e-3;
/// A train moves only to save at least this many joules.
const WORTHWHILE: f32 = 100.0;

/// By section and second: the joules that trains ask for, less those that reach them from braking trains.
struct Grid {
    clock: Clock,
    sections: Vec<Vec<f32>>,
}

impl Grid {
    /// Calls `each` with the parts of a section's seconds that some loads from `start` on fall on.
    fn over(&mut self, section: usize, start: i64, mut loads: &[f32], mut each: impl FnMut(&mut [f32], &[f32])) {
        let mut index = self.clock.index(start);
        while !loads.is_empty() {
            let (now, later) = loads.split_at(loads.len().min(self.clock.length - index));
            each(&mut self.sections[section][index..index + now.len()], now);
            (index, loads) = (0, later);
        }
    }

    fn add(&mut self, section: usize, start: i64, loads: &[f32], sign: f32) {
        self.over(section, start, loads, |net, loads| {
            net.iter_mut().zip(loads).for_each(|(net, load)| *net += sign * load)
        });
    }

    /// What more would be drawn with the loads.
    fn cost(&mut self, section: usize, start: i64, loads: &[f32]) -> f32 {
        let (mut lanes, more) = ([0.0; 8], |net: f32, load: f32| (net + load).max(0.0) - net.max(0.0));
        self.over(section, start, loads, |net, loads| {
            let ((nets, net), (chunks, loads)) = (net.as_chunks::<8>(), loads.as_chunks::<8>());
            nets.iter().zip(chunks).for_each(|(net, loads)| {
                lanes = std::array::from_fn(|lane| lanes[lane] + more(net[lane], loads[lane]))
            });
            lanes[0] += net.iter().zip(loads).map(|(net, load)| more(*net, *load)).sum::<f32>();
        });
        lanes.iter().sum()
    }
}

/// Seconds in a row in which a leg takes or gives: their section, the first of them, and their loads.
type Burst = (usize, i64, Vec<f32>);

struct Improvement<'a> {
    job: &'a Job<'a>,
    tension: &'a Tension,
    traces: &'a Traces,
    /// By trace.
    bursts: Vec<Vec<Burst>>,
    grid: Grid,
    times: Vec<i64>,
}

impl Job<'_> {
    /// The `timetable` has whole departures that keep the `tension`.
    pub fn improve(
        &self,
        tension: &Tension,
        timetable: &Timetable,
        traces: &Traces,
        stop: &dyn Fn() -> bool,
    ) -> Vec<i64> {
        let bursts = |trace: &super::power::Trace| {
            let mut all: Vec<Burst> = Vec::new();
            for part in &trace.parts {
                let kept = self.sections.get(part.section).map_or(0.0, |own| 1.0 - own.loss);
                let loads: Vec<f32> = part
                    .seconds
                    .clone()
                    .map(|second| trace.exchange(second))
                    .map(|own| (own.0 - kept * own.1) as f32)
                    .collect();
                let mut first = part.seconds.start as i64;
                for chunk in loads.chunk_by(|a, b| (*a == 0.0) == (*b == 0.0)) {
                    all.extend((chunk[0] != 0.0).then(|| (part.section, first, chunk.to_vec())));
                    first += chunk.len() as i64;
                }
            }
            all
        };
        let grid = Grid {
            clock: self.clock,
            sections: vec![vec![0.0; self.clock.length]; self.sections.len() + 1],
        };
        let mut this = Improvement {
            job: self,
            tension,
            traces,
            bursts: traces.distinct.iter().map(bursts).collect(),
            grid,
            times: timetable.whole(),
        };
        let trains = || self.runs.firsts.windows(2).map(|pair| pair[0]..pair[1]);
        trains().for_each(|legs| this.put(legs, 1.0));
        let drawn: f64 = this
            .grid
            .sections
            .iter()
            .flatten()
            .map(|net| f64::from(net.max(0.0)))
            .sum();
        let mut order: Vec<std::ops::Range<usize>> = trains().collect();
        order.sort_by_key(|legs| this.times[legs.start]);
        for _ in 0..PASSES {
            let gain: f64 = order
                .iter()
                .take_while(|_| !stop())
                .map(|legs| f64::from(this.retime(legs.clone())))
                .sum();
            if gain <= LEAST_GAIN * drawn {
                break;
            }
            order.reverse();
        }
        this.times
    }
}

impl Improvement<'_> {
    fn arrival(&self, leg: usize) -> i64 {
        self.times[leg] + self.traces.of(leg).0.traction.len() as i64
    }

    /// Adds a train to the balance, or takes it out for a negative `sign`.
    fn put(&mut self, legs: std::ops::Range<usize>, sign: f32) {
        for leg in legs {
            self.bursts[self.traces.legs[leg].0]
                .iter()
                .for_each(|own| self.grid.add(own.0, self.times[leg] + own.1, &own.2, sign));
            if let Some((section, power)) = self.job.standing(leg) {
                let arrival = self.arrival(leg);
                self.grid.add(
                    section,
                    arrival,
                    &vec![power as f32; (self.times[leg + 1] - arrival).max(0) as usize],
                    sign,
                );
            }
        }
    }

    /// What a leg draws at each shift that other trains leave it, with how that changes the dwells at its ends.
    fn costs(&mut self, leg: usize, legs: &std::ops::Range<usize>) -> [f32; SHIFTS] {
        let others = self.tension.around[leg]
            .iter()
            .map(|&index| self.tension.leaves(index, leg, &self.times))
            .filter(|own| !legs.contains(&own.0));
        let (low, high) = others.fold(self.tension.windows[leg], |all, own| {
            (all.0.max(own.1.0), all.1.min(own.1.1))
        });
        let (now, clock, arrival) = (self.times[leg], self.grid.clock, self.arrival(leg));
        let (low, high) = if clock.is_periodic {
            (low, high)
        } else {
            (
                low.max(clock.first),
                high.min(clock.first + clock.length as i64 - (arrival - now)),
            )
        };
        let dwells = [
            (leg.checked_sub(1).filter(|own| legs.contains(own)), now, 1.0),
            (Some(leg), arrival, -1.0),
        ];
        let dwells = dwells.map(|(after, edge, sign)| Some((self.job.standing(after?)?, edge, sign)));
        std::array::from_fn(|index| {
            let shift = index as i64 - REACH;
            if !(low..=high).contains(&(now + shift)) {
                return f32::INFINITY;
            }
            let mut cost = self.bursts[self.traces.legs[leg].0]
                .iter()
                .map(|own| self.grid.cost(own.0, now + shift + own.1, &own.2))
                .sum();
            for ((section, power), edge, sign) in dwells.into_iter().flatten() {
                let seconds = &[power as f32; REACH as usize][..shift.unsigned_abs() as usize];
                cost += sign * shift.signum() as f32 * self.grid.cost(section, edge + shift.min(0), seconds);
            }
            cost
        })
    }

    /// The least and the most by which one leg may shift more than an earlier one.
    fn between(&self, earlier: usize, later: usize) -> (i64, i64) {
        let mut windows = self.tension.around[later]
            .iter()
            .map(|&index| self.tension.leaves(index, later, &self.times));
        windows.find(|own| own.0 == earlier).map_or((-OPEN, OPEN), |own| {
            (own.1.0 - self.times[later], own.1.1 - self.times[later])
        })
    }

    /// Returns the joules that it saves.
    fn retime(&mut self, legs: std::ops::Range<usize>) -> f32 {
        self.put(legs.clone(), -1.0);
        let costs: Vec<[f32; SHIFTS]> = legs.clone().map(|leg| self.costs(leg, &legs)).collect();
        let dwells: Vec<(i64, i64)> = legs.clone().skip(1).map(|leg| self.between(leg - 1, leg)).collect();
        let (least, shifts) = cheapest(&costs, &dwells, self.between(legs.start, legs.end - 1));
        let (mut gain, before) = (
            costs.iter().map(|own| own[REACH as usize]).sum::<f32>() - least,
            self.times[legs.clone()].to_vec(),
        );
        self.times[legs.clone()]
            .iter_mut()
            .zip(shifts)
            .for_each(|(time, shift)| *time += shift);
        // A train may have further ties to itself: to its own repetition, or by a window on a time within a leg.
        let is_kept = |leg: usize| {
            let mut windows = self.tension.around[leg]
                .iter()
                .map(|&index| self.tension.leaves(index, leg, &self.times).1);
            windows.all(|own| (own.0..=own.1).contains(&self.times[leg]))
        };
        if !(gain > WORTHWHILE && gain.is_finite() && legs.clone().all(is_kept)) {
            self.times[legs.clone()].copy_from_slice(&before);
            gain = 0.0;
        }
        self.put(legs, 1.0);
        gain
    }
}

/// The shifts of least cost, where each is within `dwells` of the one before and the last within `journey` of the first.
fn cheapest(costs: &[[f32; SHIFTS]], dwells: &[(i64, i64)], journey: (i64, i64)) -> (f32, Vec<i64>) {
    // The shifts that can come before one, and the best of those.
    let best = |sums: &[f32; SHIFTS], next: usize, (low, high): (i64, i64)| {
        let range = (next as i64 - high).max(0)..=(next as i64 - low).min(SHIFTS as i64 - 1);
        range
            .map(|index| (sums[index as usize], index as usize))
            .fold((f32::INFINITY, 0), |best, own| if own.0 < best.0 { own } else { best })
    };
    let from = |first: Option<usize>| {
        let mut sums = vec![std::array::from_fn(|index| {
            if first.is_none_or(|own| own == index) {
                costs[0][index]
            } else {
                f32::INFINITY
            }
        })];
        for (cost, &dwell) in costs[1..].iter().zip(dwells) {
            let before = sums[sums.len() - 1];
            sums.push(std::array::from_fn(|index| {
                if cost[index].is_finite() {
                    cost[index] + best(&before, index, dwell).0
                } else {
                    cost[index]
                }
            }));
        }
        let (least, last) = best(
            &sums[sums.len() - 1],
            first.unwrap_or(0),
            if first.is_some() {
                (-journey.1, -journey.0)
            } else {
                (-OPEN, OPEN)
            },
        );
        let mut path = vec![last];
        sums.iter()
            .zip(dwells)
            .rev()
            .for_each(|(sums, &dwell)| path.push(best(sums, path[path.len() - 1], dwell).1));
        (
            least,
            path.into_iter()
                .rev()
                .map(|index| index as i64 - REACH)
                .collect::<Vec<i64>>(),
        )
    };
    let free = from(None);
    if (journey.0..=journey.1).contains(&(free.1[free.1.len() - 1] - free.1[0])) {
        return free;
    }
    (0..SHIFTS)
        .filter(|&first| costs[0][first].is_finite())
        .map(|first| from(Some(first)))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap_or(free)
}
