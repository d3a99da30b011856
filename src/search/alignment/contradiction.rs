//! Shows that windows contradict each other, by a chain of them that assumes nothing but the fastest runs.
//!
//! However a leg is driven, an event within it comes no sooner after the departure, and no later before the arrival,
//! than in the fastest run. So each rule implies a precedence between the whole times at the ends of legs.

use super::Metro;
use super::differences::{Anchor, whole};
use super::explain::Rule;
use super::legs::{arrival_of, departure_of, leg_of};
use super::metro::LegMark;
use crate::model::Window;
use crate::solvers::{EventMilp, Precedence, TimeId, TimeVariable};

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
        for constraint in self.constraints() {
            let earlier = self.place(constraint.earlier);
            let later = self.place(constraint.later);
            let window = constraint.window;
            self.add_precedence(&mut network, earlier, later, window.low, (constraint, false));
            self.add_precedence(&mut network, later, earlier, -window.high, (constraint, true));
        }
        let chain = network.failing_chain(None)?;
        Some(self.in_words(&network, &chain))
    }

    /// What the windows on single times imply for each departure and arrival.
    fn leg_end_windows(&self) -> Vec<Window> {
        let mut windows = vec![Window::ANY; self.legs.end_count()];
        for rule in self.time_windows() {
            let latest = self.latest(rule.place);
            let low = whole_ends(rule.window.shifted(-latest.offset)).low;
            windows[latest.time].low = windows[latest.time].low.max(low);

            let earliest = self.earliest(rule.place);
            let high = whole_ends(rule.window.shifted(-earliest.offset)).high;
            windows[earliest.time].high = windows[earliest.time].high.min(high);
        }
        windows
    }

    /// Adds what follows for the ends of legs if `later` is at least `least` seconds after `earlier`.
    fn add_precedence<'r>(
        &self,
        network: &mut EventMilp<Rule<'r>>,
        earlier: LegMark,
        later: LegMark,
        least: f64,
        cause: Rule<'r>,
    ) {
        let from = self.earliest(earlier);
        let to = self.latest(later);
        let seconds = whole_ends(Window::at_least(least + from.offset - to.offset)).low;
        if seconds.is_finite() {
            let precedence = Precedence {
                later: TimeId(to.time),
                earlier: TimeId(from.time),
                seconds,
                when: Vec::new(),
                cause,
            };
            network.precede("", precedence);
        }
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

/// A window with each finite end moved in to a whole second.
fn whole_ends(window: Window) -> Window {
    let seconds = whole(window);
    let end = |real: f64, whole: i64| if real.is_finite() { whole as f64 } else { real };
    Window::new(end(window.low, seconds.low), end(window.high, seconds.high))
}
