//! What a job may move, and the rules that then bind each train's own times.

use std::collections::HashMap;

use super::{Cause, Constraint, Event, EventWindow, Hop, Traffic};
use crate::model::{Call, Delay, Rules, Scenario, Timing, Train, TrainId, Window};
use crate::tolerances::{WHOLE_SECOND, to_millisecond};

/// The seconds by which a window of no width is widened for the job shop, in which it would be a circle of waits.
const PLAY: f64 = 0.004;

/// A train that must be at a place at a time, because it was seen there.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Witness {
    pub train: TrainId,
    /// The metres along its route.
    pub along: f64,
    pub time: f64,
}

/// What `dispatch` starts from.
#[derive(Clone, Debug, Default)]
pub(crate) struct Situation {
    /// By train and call, the seconds for which the train is held there.
    pub delays: Vec<Vec<f64>>,
    /// Given only where the time before `now` is worked out.
    pub witnesses: Vec<Witness>,
    /// Whether the day is still being planned. Trains may then run up to `end_shift_s` early, and keep their longest
    /// dwells.
    pub is_planned_ahead: bool,
}

impl Situation {
    /// Trains at the start of their timetable, with some delays. One that comes to a station twice is held both times.
    pub fn with_delays<'d>(scenario: &Scenario, delays: impl IntoIterator<Item = &'d Delay>) -> Self {
        let none = |train: &Train| vec![0.0; train.calls.len()];
        let mut by_call: Vec<Vec<f64>> = scenario.trains.iter().map(none).collect();
        for delay in delays {
            for call in scenario.train(delay.train).calls_at(delay.station) {
                by_call[delay.train.0][call] += delay.seconds;
            }
        }
        Self {
            delays: by_call,
            ..Self::default()
        }
    }

    /// The situation of some trains, without the witnesses.
    pub fn of_trains(&self, trains: &[TrainId]) -> Self {
        Self {
            delays: trains.iter().map(|train| self.delays[train.0].clone()).collect(),
            witnesses: Vec::new(),
            is_planned_ahead: self.is_planned_ahead,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Freedom<'a> {
    /// Nothing moves, and every rule that the scenario states is posed. For `check`.
    Fixed,
    /// Times between a train's first and last move within their windows, and departures keep to the grid. For `tune`.
    Retime,
    /// Times move by whole seconds, within windows on shifts, running times and journeys. For `align`.
    Shift,
    /// Trains may be late by any time, but do not depart early. For `dispatch`.
    Delay(&'a Situation),
}

/// The rules on times that need no physics.
#[derive(Clone, Debug, Default)]
pub(crate) struct Requirements {
    /// By train and point.
    pub windows: Vec<Vec<EventWindow>>,
    pub constraints: Vec<Constraint>,
}

/// The whole seconds within a window, allowing for how closely a drive keeps its time.
pub(crate) fn whole_seconds(window: Window) -> Window {
    Window::new((window.low - WHOLE_SECOND).ceil(), (window.high + WHOLE_SECOND).floor())
}

/// A window around a timetabled time. If it holds no whole second, it reaches to the one on either side.
fn with_whole_second(time: f64, shift: f64) -> Window {
    let window = Window::new(time - shift, time + shift);
    if whole_seconds(window).width() >= 0.0 {
        window
    } else {
        Window::new(window.low.floor(), window.high.ceil())
    }
}

fn timetabled_dwell(call: &Call) -> Option<f64> {
    match call.timing {
        Timing::Stop { arrival, departure } => Some(departure - arrival),
        Timing::Pass(_) | Timing::Untimed => None,
    }
}

/// The shortest stop at a call.
pub(crate) fn least_dwell(call: &Call, rules: &Rules) -> f64 {
    timetabled_dwell(call).map_or(0.0, |dwell| {
        call.dwell.or(rules.dwell).map_or(dwell, |window| window.low)
    })
}

impl Requirements {
    pub fn new(traffic: &Traffic<'_>, freedom: Freedom<'_>) -> Self {
        let mut requirements = Self::default();
        for train in traffic.scenario.train_ids() {
            let poser = TrainRules {
                traffic,
                train,
                freedom,
            };
            requirements.windows.push(poser.windows());
            poser.add_constraints(&mut requirements.constraints);
        }
        requirements.add_connections(traffic, freedom);
        if matches!(freedom, Freedom::Retime | Freedom::Shift) {
            requirements.add_patterns(traffic, freedom);
        }
        if traffic.setting.works.is_some() {
            requirements.add_works(traffic);
        }
        requirements
    }

    pub fn window(&self, event: Event) -> &EventWindow {
        &self.windows[event.train.0][event.point]
    }

    fn add_connections(&mut self, traffic: &Traffic<'_>, freedom: Freedom<'_>) {
        let scenario = traffic.scenario;
        for (index, connection) in scenario.connections.iter().enumerate() {
            let Some([arrival, departure]) = scenario.connection_calls(connection) else {
                continue;
            };
            let visit = |train: TrainId, call: usize| {
                let itinerary = traffic.itinerary(train);
                itinerary.visit_for(call).map(|visit| itinerary.visits[visit])
            };
            // A connection binds until its trains have left the station. One that stands there has already arrived.
            let Some(feeder) = visit(connection.from, arrival) else {
                continue;
            };
            let Some(onward) = visit(connection.to, departure) else {
                continue;
            };
            if feeder.arrival == 0 {
                continue;
            }
            let mut window = connection.gap.shifted(-scenario.connection_shift(connection));
            if matches!(freedom, Freedom::Delay(_)) {
                window.high = f64::INFINITY;
            }
            self.constraints.push(Constraint {
                earlier: Event {
                    train: connection.from,
                    point: feeder.arrival,
                },
                later: Event {
                    train: connection.to,
                    point: onward.departure,
                },
                window,
                cause: Cause::Connection(index),
            });
        }
    }

    /// Each train of a pattern departs from every stop as long after the first one as it starts.
    fn add_patterns(&mut self, traffic: &Traffic<'_>, freedom: Freedom<'_>) {
        let scenario = traffic.scenario;
        let ends_move = matches!(freedom, Freedom::Shift);
        let timed_points = |train: TrainId| {
            let itinerary = traffic.itinerary(train);
            let stops = itinerary
                .legs
                .iter()
                .filter(|hop| itinerary.visits[hop.from].call.is_some());
            let departures = stops.map(Hop::first).skip(usize::from(!ends_move));
            departures
                .chain(ends_move.then(|| itinerary.last_point()))
                .map(move |point| Event { train, point })
        };
        let mut first_trains: HashMap<&str, TrainId> = HashMap::new();
        for (id, train) in scenario.train_ids().zip(&scenario.trains) {
            let first = train
                .pattern
                .as_deref()
                .map(|pattern| *first_trains.entry(pattern).or_insert(id));
            let Some(first) = first.filter(|&first| first != id) else {
                continue;
            };
            let window = Window::exactly(train.start_time() - scenario.train(first).start_time());
            let alike = |(earlier, later)| Constraint {
                earlier,
                later,
                window,
                cause: Cause::Pattern,
            };
            self.constraints
                .extend(timed_points(first).zip(timed_points(id)).map(alike));
        }
    }

    fn add_works(&mut self, traffic: &Traffic<'_>) {
        let disruption = &traffic.scenario.disruption;
        for closure in &disruption.closures {
            // A possession that is still to be placed cannot begin in the past.
            let earliest = closure
                .during
                .low
                .max(disruption.now.unwrap_or(0.0))
                .min(closure.latest_start());
            self.add_standing(Window::new(earliest, closure.latest_start()), closure.length());
        }
        for (index, [before, closure]) in disruption.closures.array_windows().enumerate() {
            if let Some((earlier, later)) = before.part_of.as_ref().zip(closure.part_of.as_ref())
                && earlier.id == later.id
            {
                let start = |closure: usize| Event {
                    train: traffic.closure_id(closure),
                    point: 0,
                };
                self.constraints.push(Constraint {
                    earlier: start(index),
                    later: start(index + 1),
                    window: Window::new(-PLAY / 2.0, PLAY / 2.0).shifted(later.after - earlier.after),
                    cause: Cause::MovingWork,
                });
            }
        }
        for temporary in &disruption.restrictions {
            self.add_standing(Window::exactly(temporary.during.low), temporary.during.width());
        }
    }

    fn add_standing(&mut self, start: Window, duration: f64) {
        let train = TrainId(self.windows.len());
        self.windows.push(vec![EventWindow::new(start), EventWindow::FREE]);
        self.constraints.push(Constraint {
            earlier: Event { train, point: 0 },
            later: Event { train, point: 1 },
            window: Window::at_least(duration),
            cause: Cause::Works,
        });
    }
}

/// Poses the rules of one train.
struct TrainRules<'a> {
    traffic: &'a Traffic<'a>,
    train: TrainId,
    freedom: Freedom<'a>,
}

impl TrainRules<'_> {
    fn calls(&self) -> &[Call] {
        &self.traffic.scenario.train(self.train).calls
    }

    fn rules(&self) -> &Rules {
        &self.traffic.scenario.rules
    }

    fn windows(&self) -> Vec<EventWindow> {
        let itinerary = self.traffic.itinerary(self.train);
        let mut windows = vec![EventWindow::FREE; itinerary.points.len()];
        if let Freedom::Delay(situation) = self.freedom {
            self.keep_from_leaving_early(situation, &mut windows);
            return windows;
        }
        for visit in &itinerary.visits {
            let Some(index) = visit.call else { continue };
            let call = &self.calls()[index];
            let is_end = index == 0 || index + 1 == self.calls().len();
            let around = |time: Option<f64>| time.map_or(Window::ANY, |time| self.around(time, call, is_end));
            windows[visit.arrival] = EventWindow::new(around(call.timing.arrival()));
            windows[visit.departure] = EventWindow::new(around(call.timing.departure()));
            let limits = [
                (visit.arrival, call.not_after.map(Window::at_most)),
                (visit.departure, call.not_before.map(Window::at_least)),
            ];
            for (point, limit) in limits {
                windows[point] = EventWindow::new(windows[point].given.intersect(limit.unwrap_or(Window::ANY)));
            }
            let keeps_grid = matches!(self.freedom, Freedom::Fixed | Freedom::Retime);
            if keeps_grid && call.timing.is_stop() && !is_end && !call.is_fixed {
                windows[visit.departure].grid = self.rules().departure_step;
            }
        }
        if let Freedom::Shift = self.freedom
            && let Some(now) = self.traffic.scenario.disruption.now
        {
            self.keep_the_past(now, &mut windows);
        }
        windows
    }

    /// A leg that has begun by `now` keeps both its times, and no other begins before that.
    fn keep_the_past(&self, now: f64, windows: &mut [EventWindow]) {
        let itinerary = self.traffic.itinerary(self.train);
        let timing = |visit: usize| itinerary.visits[visit].call.map(|call| self.calls()[call].timing);
        let mut narrow =
            |point: usize, window: Window| windows[point] = EventWindow::new(windows[point].given.intersect(window));
        for hop in &itinerary.legs {
            let departure = timing(hop.from)
                .and_then(Timing::departure)
                .filter(|&departure| departure < now);
            match departure.zip(timing(hop.to).and_then(Timing::arrival)) {
                Some((departure, arrival)) => {
                    narrow(hop.first(), with_whole_second(departure, 0.0));
                    narrow(hop.last(), with_whole_second(arrival, 0.0));
                }
                None => narrow(hop.first(), Window::at_least(now)),
            }
        }
    }

    /// How far a timetabled time of a call may move.
    fn around(&self, time: f64, call: &Call, is_end: bool) -> Window {
        let rules = self.rules();
        let shift = match self.freedom {
            _ if call.is_fixed => 0.0,
            Freedom::Shift if is_end => call.max_shift.unwrap_or(f64::INFINITY).min(rules.end_shift),
            _ if is_end => 0.0,
            _ => call.max_shift.or(rules.max_shift).unwrap_or(f64::INFINITY),
        };
        match self.freedom {
            Freedom::Shift => with_whole_second(time, shift),
            _ => Window::new(time - shift, time + shift),
        }
    }

    fn keep_from_leaving_early(&self, situation: &Situation, windows: &mut [EventWindow]) {
        let itinerary = self.traffic.itinerary(self.train);
        let now = self.traffic.scenario.disruption.now.unwrap_or(0.0);
        let mut given = vec![Window::at_least(now); windows.len()];
        let is_on_its_way = itinerary.has_left || self.traffic.scenario.train(self.train).running.is_moving();
        for visit in &itinerary.visits[usize::from(is_on_its_way)..itinerary.visits.len() - 1] {
            let Some(index) = visit.call else { continue };
            let timing = self.calls()[index].timing;
            let delay = situation.delays[self.train.0][index];
            if let Some(time) = timing.departure().filter(|_| timing.is_stop() || delay > 0.0) {
                let may_be_early = situation.is_planned_ahead && delay == 0.0 && !self.calls()[index].is_fixed;
                let head_start = if may_be_early { self.rules().end_shift } else { 0.0 };
                given[visit.departure].low = to_millisecond(time + delay - head_start).max(now);
            }
        }
        for witness in situation.witnesses.iter().filter(|witness| witness.train == self.train) {
            let along = witness.along;
            let passed = itinerary.points.partition_point(|point| point.along < along - 1.0);
            let reached = itinerary.points.partition_point(|point| point.along < along + 1.0);
            given[..passed].iter_mut().for_each(|window| window.high = witness.time);
            if let Some(ahead) = given.get_mut(reached) {
                ahead.low = ahead.low.max(witness.time);
            }
        }
        for (window, given) in windows.iter_mut().zip(given) {
            *window = EventWindow::new(given);
        }
    }

    fn add_constraints(&self, constraints: &mut Vec<Constraint>) {
        let itinerary = self.traffic.itinerary(self.train);
        let mut add = |earlier: usize, later: usize, window: Option<Window>, cause: Cause| {
            let event = |point: usize| Event {
                train: self.train,
                point,
            };
            constraints.extend(window.map(|window| Constraint {
                earlier: event(earlier),
                later: event(later),
                window,
                cause,
            }));
        };
        for (leg, hop) in itinerary.legs.iter().enumerate() {
            add(hop.first(), hop.last(), self.running_time(leg), Cause::Running);
            if hop.last() < itinerary.last_point() {
                let call = itinerary.visits[hop.to].call.map(|call| &self.calls()[call]);
                add(hop.last(), hop.last() + 1, self.dwell(call), Cause::Dwell);
            }
        }
        add(0, itinerary.last_point(), self.journey_time(), Cause::Journey);
    }

    /// The window on a stop. One that the timetable does not have may last any time.
    fn dwell(&self, call: Option<&Call>) -> Option<Window> {
        let Some((call, timetabled)) = call.and_then(|call| Some((call, timetabled_dwell(call)?))) else {
            return Some(Window::at_least(0.0));
        };
        let stated = call.dwell.or(self.rules().dwell).filter(|_| !call.is_fixed);
        match self.freedom {
            Freedom::Fixed => stated,
            Freedom::Retime if call.is_fixed => None,
            Freedom::Retime => Some(stated.unwrap_or(Window::exactly(timetabled))),
            Freedom::Shift => Some(stated.unwrap_or(with_whole_second(timetabled, 0.0))),
            Freedom::Delay(situation) => {
                let longest = stated
                    .filter(|_| situation.is_planned_ahead)
                    .map_or(f64::INFINITY, |dwell| dwell.high + PLAY);
                Some(Window::new(least_dwell(call, self.rules()), longest))
            }
        }
    }

    fn running_time(&self, leg: usize) -> Option<Window> {
        let itinerary = self.traffic.itinerary(self.train);
        let hop = &itinerary.legs[leg];
        let call = |visit: usize| itinerary.visits[visit].call.map(|call| &self.calls()[call]);
        let stated = call(hop.to)?.running;
        match self.freedom {
            Freedom::Fixed => stated,
            Freedom::Retime | Freedom::Delay(_) => None,
            Freedom::Shift => {
                let timetabled = call(hop.to)?.timing.arrival()? - call(hop.from)?.timing.departure()?;
                let timetabled = (timetabled * 1e2).round() / 1e2;
                if self.traffic.has_fixed_pass(self.train, leg) {
                    return Some(Window::exactly(timetabled));
                }
                stated.or(self
                    .rules()
                    .running_shift
                    .map(|shift| with_whole_second(timetabled, shift)))
            }
        }
    }

    fn journey_time(&self) -> Option<Window> {
        let train = self.traffic.scenario.train(self.train);
        let no_longer = || Window::at_most(with_whole_second(train.end_time() - train.start_time(), 0.0).high);
        match self.freedom {
            Freedom::Fixed => train.journey,
            Freedom::Shift => Some(train.journey.unwrap_or_else(no_longer)),
            Freedom::Retime | Freedom::Delay(_) => None,
        }
    }
}

impl Traffic<'_> {
    /// Whether a leg must pass a station at a fixed time.
    pub fn has_fixed_pass(&self, train: TrainId, leg: usize) -> bool {
        let itinerary = self.itinerary(train);
        let hop = &itinerary.legs[leg];
        let calls = &self.scenario.train(train).calls;
        let mut passed = itinerary.visits[hop.from + 1..hop.to]
            .iter()
            .filter_map(|visit| Some(&calls[visit.call?]));
        passed.any(|call| call.is_fixed && matches!(call.timing, Timing::Pass(_)))
    }
}
