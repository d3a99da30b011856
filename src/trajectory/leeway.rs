//! How much the time between two marks can change without any change to the run before and after them.

use super::Leg;
use crate::model::Window;
use crate::physics::{Driver, Guide, Piece, Regime, Run, Side, State, Thresholds};

/// A bound within this many seconds of the run's time differs from it only by rounding.
const SAME_TIME: f64 = 1e-5;
/// A train can halt only if that leaves this many metres to spare, as a smaller margin may be rounding.
const ROOM_TO_HALT: f64 = 0.01;

/// For each pair of successive marks, the least and the most seconds in which the train can get from the run's state
/// at the first to the run's state at the second, within all limits. The most is infinite if the train can halt.
///
/// Each window contains the time that the run itself takes, which stands in for any bound that is in doubt.
/// A halt at a mark belongs to the way after that mark, as in [`Run::mark_times`].
pub(crate) fn leeway(leg: &Leg, run: &Run) -> Vec<Window> {
    let course = &leg.course;
    let halts: Vec<f64> = run.halts().map(|halt| halt.distance).collect();
    let mut windows = Vec::with_capacity(course.last_mark());
    let mut entry = run.at(course, 0.0);
    for mark in 1..course.marks.len() {
        let exit = run.at(course, course.mark_distance(mark));
        let transit = Transit {
            leg,
            from: State {
                distance: course.mark_distance(mark - 1),
                energy: entry.energy,
            },
            to: State {
                distance: course.mark_distance(mark),
                energy: exit.energy,
            },
        };
        let mut window = transit.window_around(exit.time - entry.time);
        if halts
            .iter()
            .any(|halt| (transit.from.distance..transit.to.distance).contains(halt))
        {
            window.high = f64::INFINITY;
        }
        windows.push(window);
        entry = exit;
    }
    windows
}

/// The way from one state to another.
struct Transit<'a> {
    leg: &'a Leg,
    from: State,
    to: State,
}

impl<'a> Transit<'a> {
    /// The possible times, given that of one run.
    fn window_around(&self, time: f64) -> Window {
        if self.to.distance <= self.from.distance {
            return Window::exactly(time);
        }
        let least = self.least_time().filter(|least| *least < time - SAME_TIME);
        let most = self.most_time().filter(|most| *most > time + SAME_TIME);
        Window::new(least.unwrap_or(time), most.unwrap_or(time))
    }

    /// Flat out, and then full braking at the last moment.
    fn least_time(&self) -> Option<f64> {
        let braking = self.guide_to_end(Regime::Brake, Side::Slow);
        let mut driver = self.driver();
        driver
            .drive(&|_| Thresholds::FLAT_OUT, vec![braking], self.to.distance)
            .ok()?;
        self.time_if_arrived(&driver)
    }

    /// Full braking as far as the climbs ahead allow, and then full power at the last moment.
    fn most_time(&self) -> Option<f64> {
        let power = self.guide_to_end(Regime::Power, Side::Fast);
        // The curve of full power starts from rest here, unless it reaches back to the first mark.
        let last_restart = power.from;
        let overlaps = |guide: &&Guide| guide.from < self.to.distance && guide.until > self.from.distance;
        let mut guides: Vec<Guide> = self.leg.envelope.floor.iter().filter(overlaps).cloned().collect();
        guides.push(power);
        let mut driver = self.driver();
        match driver.drive(&|_| Thresholds::SLOWEST, guides, self.to.distance) {
            Ok(()) => self.time_if_arrived(&driver),
            Err(stall) => {
                let can_halt = stall + ROOM_TO_HALT < last_restart && self.brakes_to_rest(driver.state(), stall);
                can_halt.then_some(f64::INFINITY)
            }
        }
    }

    fn guide_to_end(&self, regime: Regime, side: Side) -> Guide {
        Guide::towards(
            &self.leg.course,
            regime,
            side,
            self.to,
            self.from.distance..self.to.distance,
        )
    }

    fn driver(&self) -> Driver<'a> {
        let mut driver = Driver::starting_in(&self.leg.course, &self.leg.envelope.ceiling, self.from);
        driver.halt = self.to.distance;
        driver
    }

    /// The time of a driver that has reached the second mark, if it has the right speed there.
    fn time_if_arrived(&self, driver: &Driver<'_>) -> Option<f64> {
        let margin = (1e-3 * self.to.energy).clamp(1e-9, 1e-3);
        ((driver.energy - self.to.energy).abs() <= margin).then(|| driver.work().time)
    }

    /// Whether full braking from a state ends at rest where a driver gave up. A driver also gives up if it is stuck.
    fn brakes_to_rest(&self, state: State, stall: f64) -> bool {
        let braking = Piece::trace(&self.leg.course, Regime::Brake, state, self.to.distance);
        let end = braking.last().map_or(state, Piece::end_state);
        end.energy <= 0.0 && (end.distance - stall).abs() < ROOM_TO_HALT
    }
}
