//! The last stage of `align` for the plan of another job: its legs shift by whole seconds, within its rules and orders.

use super::balance::{LoadPrices, Retiming, Toll};
use super::differences::whole;
use super::{FrozenDrives, MeasuredTimetable};
use crate::criteria::power_balance::{DrivenTimetable, MOST_SHIFT, PowerSupply};
use crate::error::Result;
use crate::model::{TrainId, Window};
use crate::options::Objective;
use crate::search::Context;
use crate::solvers::tension::{Difference, Tension, WholeWindow};
use crate::traffic::{DrivenSchedule, Event, LegId, Problem, Schedule};

/// Where the shifts bring two trains too close between the timing points, they are tried again within so many seconds.
const SHORT_SHIFT: f64 = 5.0;

struct Shifter<'a> {
    problem: &'a Problem<'a>,
    driven: &'a DrivenSchedule,
    schedule: Schedule,
    start: &'a MeasuredTimetable,
    /// By leg, counted over all trains.
    ids: Vec<LegId>,
}

/// The plan with the departures that draw least, if the job minimises that, and otherwise as it is.
///
/// `cost_of_shift` says what else it costs, in joules, if a leg runs so many seconds later.
pub(crate) fn shifted_for_supply(
    context: &Context<'_>,
    problem: &Problem<'_>,
    driven: DrivenSchedule,
    cost_of_shift: &dyn Fn(LegId, f64) -> f64,
) -> Result<DrivenSchedule> {
    if context.options.objective != Objective::Supply {
        return Ok(driven);
    }
    context.report("improving the balance");
    let supply = PowerSupply::around(problem.traffic.scenario, &driven.trips)?;
    let start = MeasuredTimetable::new(DrivenTimetable::of(&driven.trips), &supply);
    let legs_of = |train: TrainId| (0..driven.trips[train.0].legs.len()).map(move |leg| LegId { train, leg });
    let shifter = Shifter {
        problem,
        driven: &driven,
        schedule: problem.traffic.schedule_of(&driven),
        start: &start,
        ids: problem.traffic.scenario.train_ids().flat_map(legs_of).collect(),
    };
    let toll = |leg: usize, departure: i64| {
        let shift = (departure - start.traces.start(leg)) as f64;
        if shifter.keeps_grid(leg, shift) {
            cost_of_shift(shifter.ids[leg], shift) as f32
        } else {
            f32::INFINITY
        }
    };
    let stop = || context.is_out_of_time();
    let is_better = |shifted: &DrivenSchedule| {
        problem.check_driven(shifted).is_empty()
            && supply.measure_trips(&shifted.trips).whole.drawn_kwh < start.drawn_kwh()
    };
    let shifted = [MOST_SHIFT, SHORT_SHIFT]
        .into_iter()
        .find_map(|reach| shifter.descend(&supply, reach, &toll, &stop).filter(is_better));
    Ok(shifted.unwrap_or(driven))
}

impl Shifter<'_> {
    fn descend(
        &self,
        supply: &PowerSupply,
        reach: f64,
        toll: Toll<'_>,
        stop: &dyn Fn() -> bool,
    ) -> Option<DrivenSchedule> {
        let frozen = FrozenDrives {
            start: self.start,
            supply,
            tension: self.tension(reach)?,
        };
        let prices = LoadPrices::new(supply, &self.start.balance, None);
        let departures = Retiming::new(&frozen, prices, toll).descend(stop);
        let mut shifted = self.driven.clone();
        for (number, leg) in shifted.trips.iter_mut().flat_map(|trip| &mut trip.legs).enumerate() {
            leg.departure += (departures[number] - self.start.traces.start(number)) as f64;
        }
        Some(shifted)
    }

    fn keeps_grid(&self, leg: usize, shift: f64) -> bool {
        let LegId { train, leg } = self.ids[leg];
        let point = self.problem.traffic.itinerary(train).legs[leg].first();
        let grid = self.problem.window(Event { train, point }).grid;
        grid.is_none_or(|grid| (shift - grid * (shift / grid).round()).abs() < 1e-6)
    }

    /// The number of the leg that an event moves with. Works, and the outset of a train under way, do not move.
    fn leg_of(&self, event: Event) -> Option<usize> {
        let point = self
            .problem
            .traffic
            .itineraries
            .get(event.train.0)?
            .points
            .get(event.point)?;
        Some(self.start.timetable.trains[event.train.0].start + point.leg)
    }

    /// The windows on the seconds in which the legs depart, if none moves by more than `reach`.
    fn tension(&self, reach: f64) -> Option<Tension> {
        // The plan keeps its rules only up to rounding, and staying as it is must be allowed.
        let shifts_within = |window: Window, present: f64| {
            let shifts = whole(window.shifted(-present));
            WholeWindow::new(shifts.low.min(0), shifts.high.max(0))
        };
        let mut windows = vec![whole(Window::new(-reach, reach)); self.ids.len()];
        let mut narrow = |leg: usize, shifts: WholeWindow| windows[leg] = windows[leg].intersection(shifts);
        for train in self.problem.traffic.scenario.train_ids() {
            for (point, window) in self.problem.requirements.windows[train.0].iter().enumerate() {
                let event = Event { train, point };
                narrow(
                    self.leg_of(event)?,
                    shifts_within(window.given, self.schedule.time(event)),
                );
            }
        }

        let traffic = &self.problem.traffic;
        let mut constraints = self.problem.constraints().to_vec();
        for meeting in traffic.meetings_in(&self.schedule, 2.0 * reach + self.problem.buffer) {
            let order = traffic
                .nearest_order(&meeting, &self.schedule, self.problem.buffer)
                .order;
            constraints.extend(self.problem.separations(&meeting, order));
        }
        let second_of = |leg: usize| self.start.traces.start(leg);
        let mut differences = Vec::new();
        for constraint in constraints {
            let shifts = shifts_within(constraint.window, constraint.difference(&self.schedule));
            match [constraint.earlier, constraint.later].map(|event| self.leg_of(event)) {
                [Some(from), Some(to)] => differences.push(Difference {
                    from,
                    to,
                    window: shifts.shifted(second_of(to) - second_of(from)),
                }),
                [Some(from), None] => narrow(from, shifts.negated()),
                [None, Some(to)] => narrow(to, shifts),
                [None, None] => {}
            }
        }
        let windows = windows
            .into_iter()
            .enumerate()
            .map(|(leg, shifts)| shifts.shifted(second_of(leg)));
        Tension::new(windows.collect(), differences.into_iter())
    }
}
