//! Makes times optimal by balancing the flows of the dual problem.
//!
//! Each arc has a flow between the slopes of its cost on either side of its present difference. Where the flows at a
//! time do not balance, the excess is sent to a time that lacks it or that is at its window's end. Where there is no
//! way, all the times that were reached move by one, which lowers the cost. The work stays near each imbalance, and no
//! time moves that need not.

use super::{ConvexCost, Difference, OPEN, Tension, WholeWindow};

/// The clock is read once in so many searches.
const SEARCHES_PER_CHECK: u64 = 1024;

/// A difference with its cost, as in [`ConvexCost`], and the flow along it.
#[derive(Clone, Copy)]
struct FlowArc<'a> {
    difference: Difference,
    first: i64,
    slopes: &'a [i64],
    flow: i64,
}

impl<'a> FlowArc<'a> {
    /// An arc that keeps a difference in its window, and costs nothing there.
    fn of_window(difference: Difference) -> Self {
        Self {
            difference,
            first: 0,
            slopes: &[0],
            flow: 0,
        }
    }

    /// An arc without a window, with the smallest flow that suits the times.
    fn of_cost(cost: &ConvexCost<'a>, times: &[i64]) -> Self {
        let mut arc = Self {
            difference: Difference {
                from: cost.from,
                to: cost.to,
                window: WholeWindow::ANY,
            },
            first: cost.first,
            slopes: cost.slopes,
            flow: 0,
        };
        arc.flow = 0.clamp(arc.least_flow(times), arc.most_flow(times));
        arc
    }

    /// What the cost rises by from a difference of `seconds` to one more.
    fn slope(&self, seconds: i64) -> i64 {
        self.slopes[(seconds - self.first).clamp(0, self.slopes.len() as i64 - 1) as usize]
    }

    /// The slope of the cost below the present difference.
    fn least_flow(&self, times: &[i64]) -> i64 {
        let seconds = self.difference.at(times);
        if seconds <= self.difference.window.low {
            -OPEN
        } else {
            self.slope(seconds - 1)
        }
    }

    /// The slope of the cost above the present difference.
    fn most_flow(&self, times: &[i64]) -> i64 {
        let seconds = self.difference.at(times);
        if seconds >= self.difference.window.high {
            OPEN
        } else {
            self.slope(seconds)
        }
    }

    /// How much excess of a sign can go from one end of the arc to the other.
    fn room(&self, end: usize, sign: i64, times: &[i64]) -> i64 {
        if (end == self.difference.to) == (sign > 0) {
            self.flow - self.least_flow(times)
        } else {
            self.most_flow(times) - self.flow
        }
    }
}

/// The last search that reached a time, and the arc by which it came.
#[derive(Clone, Copy, Default)]
struct Reached {
    search: u64,
    arc: usize,
}

pub(super) struct Flows<'a> {
    windows: &'a [WholeWindow],
    times: &'a mut [i64],
    arcs: Vec<FlowArc<'a>>,
    /// For each time, the indices of the arcs that it is an end of.
    incident: Vec<Vec<usize>>,
    /// For each time, what making it later would cost at the present flows.
    excess: Vec<i64>,
    /// For each time, the excess that the end of its window has taken.
    held: Vec<i64>,
    reached: Vec<Reached>,
    /// The number of the present search.
    search: u64,
    /// The times that the present search has reached, in that order.
    found: Vec<usize>,
}

impl<'a> Flows<'a> {
    pub fn new(tension: &'a Tension, times: &'a mut [i64], costs: &[ConvexCost<'a>]) -> Self {
        let count = times.len();
        let mut arcs: Vec<FlowArc<'a>> = tension.differences.iter().copied().map(FlowArc::of_window).collect();
        let mut incident = tension.incident.clone();
        let mut excess = vec![0; count];
        for cost in costs.iter().filter(|cost| cost.from != cost.to) {
            let arc = FlowArc::of_cost(cost, times);
            excess[cost.to] += arc.flow;
            excess[cost.from] -= arc.flow;
            incident[cost.from].push(arcs.len());
            incident[cost.to].push(arcs.len());
            arcs.push(arc);
        }
        Self {
            windows: &tension.windows,
            times,
            arcs,
            incident,
            excess,
            held: vec![0; count],
            reached: vec![Reached::default(); count],
            search: 1,
            found: Vec::new(),
        }
    }

    /// Removes the excess at every time. Says whether it got there before `stop`.
    pub fn balance(&mut self, stop: &dyn Fn() -> bool) -> bool {
        for time in 0..self.times.len() {
            while self.excess[time] != 0 {
                if self.search.is_multiple_of(SEARCHES_PER_CHECK) && stop() {
                    return false;
                }
                self.relieve(time);
            }
        }
        true
    }

    /// How much excess of a sign the window of a time can take.
    fn room_in_window(&self, time: usize, sign: i64) -> i64 {
        let window = self.windows[time];
        let end = if sign > 0 { window.low } else { window.high };
        if self.times[time] == end {
            OPEN
        } else {
            (-sign * self.held[time]).max(0)
        }
    }

    /// Searches breadth first for a time that takes some of the excess at `start`. If there is none, all the times that
    /// were reached move together.
    fn relieve(&mut self, start: usize) {
        let sign = self.excess[start].signum();
        self.search += 1;
        self.found.clear();
        self.found.push(start);
        self.reached[start].search = self.search;
        let mut next = 0;
        while let Some(&time) = self.found.get(next) {
            if sign * self.excess[time] < 0 || self.room_in_window(time, sign) > 0 {
                self.send(start, time, sign);
                return;
            }
            for &index in &self.incident[time] {
                let arc = &self.arcs[index];
                let other = arc.difference.other_end(time);
                if self.reached[other].search != self.search && arc.room(time, sign, self.times) > 0 {
                    self.reached[other] = Reached {
                        search: self.search,
                        arc: index,
                    };
                    self.found.push(other);
                }
            }
            next += 1;
        }
        for &time in &self.found {
            self.times[time] -= sign;
        }
    }

    /// The most excess that fits through every arc on the way that the search took from `start` to `end`.
    fn room_on_way(&self, start: usize, end: usize, sign: i64) -> i64 {
        let mut room = i64::MAX;
        let mut time = end;
        while time != start {
            let arc = &self.arcs[self.reached[time].arc];
            time = arc.difference.other_end(time);
            room = room.min(arc.room(time, sign, self.times));
        }
        room
    }

    /// Sends as much excess as fits along the way that the search took from `start` to `end`.
    fn send(&mut self, start: usize, end: usize, sign: i64) {
        let lack = -sign * self.excess[end];
        let room_at_end = if lack > 0 { lack } else { self.room_in_window(end, sign) };
        let room = room_at_end.min(self.room_on_way(start, end, sign));
        let sent = sign * self.excess[start].abs().min(room);

        let mut time = end;
        while time != start {
            let arc = &mut self.arcs[self.reached[time].arc];
            arc.flow += if time == arc.difference.to { sent } else { -sent };
            time = arc.difference.other_end(time);
        }
        self.excess[start] -= sent;
        if lack > 0 {
            self.excess[end] += sent;
        } else {
            self.held[end] += sent;
        }
    }
}
