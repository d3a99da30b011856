//! Solves single legs near the times that the master problem wants, to give it cuts there.
//!
//! Every row of such a sample is a limit on how long a part of the leg may take, so its cut is never local. The times
//! are rounded, which lets trains on the same leg share their samples.

use rayon::prelude::*;

use super::cuts::EnergyCurve;
use super::energy_rows::Lattice;
use super::master::Master;
use super::reading::TimedMark;
use super::subproblem::{Group, time_between};
use crate::model::Window;
use crate::solvers::Solution;
use crate::traffic::Schedule;
use crate::trajectory::{Leg, LegKey, Ticks};

/// Off the grid, a leg is sampled at supplements of (k / `LEVELS`)², which gives cuts of about equal error.
const LEVELS: f64 = 40.0;
/// A passing time is sampled at powers of two, in seconds, from where it would be. This is the least.
const LEAST_MOVE: f64 = 0.25;
/// A part of a leg is given at least this many times its least time. Nearer to that, the price of time has no limit.
const LEAST_RATIO: f64 = 1.002;

/// Says whether a sample has been asked for before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct RequestKey {
    time: Ticks,
    /// The mark whose passing time is moved, and by how much. Both are zero if there is none.
    mark: usize,
    moved_by: Ticks,
}

/// A part of a leg that takes no longer than so many seconds.
struct Cap {
    from: usize,
    to: usize,
    seconds: f64,
}

struct Request {
    key: RequestKey,
    time: f64,
    cap: Option<Cap>,
}

/// A leg with the rows of one sample.
struct Wanted {
    leg: LegKey,
    group: Group,
}

impl Master<'_> {
    /// Samples legs near a solution: first at their running times, and then with their passing times.
    pub fn sample_near(&mut self, schedule: &Schedule, solution: &Solution) {
        for with_passings in [false, true] {
            let mut wanted = Vec::new();
            for &id in self.energies.keys() {
                let key = self.key(id, schedule);
                let Ok(leg) = self.part.problem.fleet.leg(&key) else {
                    continue;
                };
                let marks = self.timed_marks(id, solution);
                let lattice = self.lattice(id);
                let curve = self.pool.curve(&key);
                let requests = if with_passings {
                    passing_requests(&leg, curve, &marks)
                } else {
                    running_requests(&leg, lattice, marks[marks.len() - 1].time - marks[0].time)
                };
                for request in requests
                    .into_iter()
                    .filter(|request| curve.requested.insert(request.key))
                {
                    let whole = Cap {
                        from: 0,
                        to: leg.course.last_mark(),
                        seconds: request.time,
                    };
                    wanted.push(Wanted::new(&key, request.time, request.cap.into_iter().chain([whole])));
                }
            }
            self.sample(wanted);
        }
    }

    /// Samples each leg that has passing times in a solution at just those times, with any of them free to be shorter.
    pub fn sample_exactly(&mut self, schedule: &Schedule, solution: &Solution) {
        let mut wanted = Vec::new();
        for &id in self.energies.keys() {
            let key = self.key(id, schedule);
            let Ok(leg) = self.part.problem.fleet.leg(&key) else {
                continue;
            };
            let cap = |pair: &[TimedMark]| {
                let least = LEAST_RATIO * (leg.fastest[pair[1].mark] - leg.fastest[pair[0].mark]);
                Cap {
                    from: pair[0].mark,
                    to: pair[1].mark,
                    seconds: (pair[1].time - pair[0].time).max(least),
                }
            };
            let caps: Vec<Cap> = self.timed_marks(id, solution).windows(2).map(cap).collect();
            wanted.push(Wanted::new(
                &key,
                caps.iter().map(|cap| cap.seconds).sum(),
                caps.into_iter(),
            ));
        }
        self.sample(wanted);
    }

    fn sample(&mut self, wanted: Vec<Wanted>) {
        let subproblems = self.part.subproblems;
        let solved: Vec<_> = wanted
            .par_iter()
            .with_max_len(1)
            .map(|wanted| subproblems.solve(wanted.group.clone()))
            .collect();
        for (wanted, solved) in wanted.iter().zip(solved) {
            if let Some(solved) = solved {
                self.pool.add(&wanted.leg, &solved.samples[0]);
            }
        }
    }
}

impl Wanted {
    fn new(leg: &LegKey, time: f64, caps: impl Iterator<Item = Cap>) -> Self {
        let mut group = Group::of_leg(leg, time);
        for cap in caps {
            group.add_row(time_between(0, cap.from, cap.to), Window::at_most(cap.seconds));
        }
        Self {
            leg: leg.clone(),
            group,
        }
    }
}

/// The nearest of the running times whose supplement is (k / `levels`)².
fn nearest_level(leg: &Leg, time: f64, levels: f64) -> f64 {
    let level = (levels * (time / leg.minimum_time() - 1.0).max(0.0).sqrt())
        .round()
        .max(1.0);
    leg.minimum_time() * (1.0 + (level / levels).powi(2))
}

fn running_requests(leg: &Leg, lattice: Option<Lattice>, time: f64) -> Vec<Request> {
    let times = match lattice.filter(|lattice| lattice.step >= 2.0) {
        Some(lattice) => {
            let steps = (time - lattice.shortest) / lattice.step;
            [steps + 1e-4, steps + 1.0 - 1e-4].map(|steps| lattice.shortest + lattice.step * steps.floor().max(0.0))
        }
        None => [nearest_level(leg, time, LEVELS); 2],
    };
    let request = |time: f64| Request {
        key: RequestKey {
            time: Ticks::new(time),
            mark: 0,
            moved_by: Ticks::new(0.0),
        },
        time,
        cap: None,
    };
    times
        .into_iter()
        .filter(|&time| time > leg.minimum_time())
        .map(request)
        .collect()
}

/// Until it has such cuts, the master problem takes it that a train may pass a point at any time for nothing.
fn passing_requests(leg: &Leg, curve: &EnergyCurve, marks: &[TimedMark]) -> Vec<Request> {
    let departure = marks[0].time;
    let time = marks[marks.len() - 1].time - departure;
    let Some(free) = curve.nearest(time) else {
        return Vec::new();
    };
    let rounded_time = nearest_level(leg, time, LEVELS / 2.0);
    // When a leg that is left alone passes a mark.
    let natural = |mark: usize, time: f64| {
        let share = (free.times[mark] - leg.fastest[mark]) / (free.running_time() - leg.minimum_time()).max(1e-3);
        leg.fastest[mark] + share.clamp(0.0, 1.0) * (time - leg.minimum_time())
    };
    let request = |timed: &TimedMark| {
        let mark = timed.mark;
        let moved = timed.time - departure - natural(mark, time);
        let unmoved = natural(mark, rounded_time);
        let spare_before = unmoved - leg.fastest[mark];
        let room = if moved > 0.0 {
            rounded_time - leg.minimum_time() - spare_before
        } else {
            spare_before
        };
        // Further than this the train would only crawl, and the cut would be the same.
        let by = moved.abs().min(0.7 * room).min(0.25 * unmoved).log2().floor().exp2();
        let cap = if moved > 0.0 {
            Cap {
                from: mark,
                to: leg.course.last_mark(),
                seconds: rounded_time - unmoved - by,
            }
        } else {
            Cap {
                from: 0,
                to: mark,
                seconds: unmoved - by,
            }
        };
        let key = RequestKey {
            time: Ticks::new(rounded_time),
            mark,
            moved_by: Ticks::new(by.copysign(moved)),
        };
        (by >= LEAST_MOVE).then_some(Request {
            key,
            time: rounded_time,
            cap: Some(cap),
        })
    };
    marks[1..marks.len() - 1].iter().filter_map(request).collect()
}
