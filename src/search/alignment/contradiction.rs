//! Shows that windows contradict each other, by a chain of them that assumes nothing but the fastest runs.
//!
//! However a leg is driven, an event within it comes no sooner after the departure, and no later before the arrival,
//! than in the fastest run. So each rule implies a precedence between the whole times at the ends of legs.

use super::Metro;
use super::differences::Anchor;
use super::legs::{arrival_of, departure_of, leg_of};
use super::metro::LegMark;
use crate::model::Window;
use crate::search::contradiction::{Contradiction, Rule};
use crate::solvers::{EventMilp, Precedence, TimeId, TimeVariable};
use crate::traffic::{Event, whole_seconds};

impl Metro<'_> {
    /// A chain of windows that cannot hold together, in words. None if no such chain is found.
    pub fn contradiction(&self) -> Option<String> {
        let mut network = EventMilp::new();
        for (end, given) in self.leg_end_windows().into_iter().enumerate() {
            let event = TimeVariable {
                given,
                // The search for a chain takes the events in this order, which is nearly that of any solution.
                window: Window::exactly(self.given.departures[leg_of(end)]),
                step: None,
            };
            network.add_event(String::new(), event);
        }
        for rule in self.constraints().iter().copied().flat_map(Rule::ends_of) {
            self.add_precedence(&mut network, rule);
        }
        let chain = network.failing_chain(None)?;
        let contradiction = Contradiction {
            problem: self.problem,
            model: &network,
            chain: &chain,
            event: &|time| self.event_at(time),
            limit: &|time| self.limit_on(time, network.event(time).given),
        };
        Some(format!(
            "in whole seconds and in the timetable's order, these windows for {} cannot hold together, by {} s:{}",
            contradiction.trains(),
            chain.short,
            contradiction.steps()
        ))
    }

    /// The departure or the arrival that a time stands for.
    fn event_at(&self, time: TimeId) -> Event {
        let leg = leg_of(time.0);
        let train = self.legs.all[leg].train;
        let hop = &self.problem.traffic.itinerary(train).legs[leg - self.legs.numbers(train).start];
        Event {
            train,
            point: if time.0 == departure_of(leg) {
                hop.first()
            } else {
                hop.last()
            },
        }
    }

    /// What gives a time its window.
    fn limit_on(&self, time: TimeId, window: Window) -> &'static str {
        let event = self.event_at(time);
        let is_end = event.point == 0 || event.point == self.problem.traffic.itinerary(event.train).last_point();
        match (window.width() <= 0.0, is_end) {
            (true, true) => "which stays, for it is `fixed` or there is no `end_shift_s`",
            (true, false) => "which is fixed",
            (false, true) => "by `end_shift_s` or `max_shift_s`",
            (false, false) => "by `max_shift_s`",
        }
    }

    /// What the windows on single times imply for each departure and arrival.
    fn leg_end_windows(&self) -> Vec<Window> {
        let mut windows = vec![Window::ANY; self.legs.end_count()];
        for rule in self.time_windows() {
            let latest = self.latest(rule.place);
            let low = whole_seconds(rule.window.shifted(-latest.offset)).low;
            windows[latest.time].low = windows[latest.time].low.max(low);

            let earliest = self.earliest(rule.place);
            let high = whole_seconds(rule.window.shifted(-earliest.offset)).high;
            windows[earliest.time].high = windows[earliest.time].high.min(high);
        }
        windows
    }

    /// Adds what follows from a rule for the ends of legs.
    fn add_precedence(&self, network: &mut EventMilp<Rule>, rule: Rule) {
        let [later, earlier] = rule.later_and_earlier().map(|event| self.place(event));
        let from = self.earliest(earlier);
        let to = self.latest(later);
        let seconds = whole_seconds(Window::at_least(rule.seconds() + from.offset - to.offset)).low;
        network.precede(
            "",
            Precedence {
                later: TimeId(to.time),
                earlier: TimeId(from.time),
                seconds,
                when: Vec::new(),
                cause: rule,
            },
        );
    }

    /// The earliest that an event can be, against an end of its leg.
    fn earliest(&self, place: LegMark) -> Anchor {
        let drive = &self.legs.all[place.leg].baseline;
        if place.mark + 1 == drive.times.len() {
            return Anchor {
                time: arrival_of(place.leg),
                offset: 0.0,
            };
        }
        Anchor {
            time: departure_of(place.leg),
            offset: drive.leg.fastest[place.mark],
        }
    }

    /// The latest that an event can be, against an end of its leg.
    fn latest(&self, place: LegMark) -> Anchor {
        if place.mark == 0 {
            return self.earliest(place);
        }
        let leg = &self.legs.all[place.leg].baseline.leg;
        Anchor {
            time: arrival_of(place.leg),
            offset: leg.fastest[place.mark] - leg.minimum_time(),
        }
    }
}
