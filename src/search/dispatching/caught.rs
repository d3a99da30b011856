//! Finds the trains under way for which a closure or a temporary restriction has come too late.

use super::dispatcher::Dispatcher;
use crate::error::{Error, Result};
use crate::model::{Closure, LinkId, SAME_POINT, Scenario, Span, TrainId};
use crate::traffic::{Event, Exemptions, LetOut, Occupation, Problem, TooFast};

/// A train counts as out of a place in time only if it has this many seconds to spare.
const SPARE: f64 = 1.0;

/// One train under way, as if it had the line to itself.
struct UnderWay<'a> {
    problem: &'a Problem<'a>,
    train: TrainId,
}

/// Fails if a train is on the wrong line where no closure lets it be there.
pub(super) fn exemptions(problem: &Problem<'_>) -> Result<Exemptions> {
    let scenario = problem.traffic.scenario;
    let disruption = &scenario.disruption;
    let mut exemptions = Exemptions::default();
    for train in scenario
        .train_ids()
        .filter(|&train| scenario.train(train).running.start.is_some())
    {
        let under_way = UnderWay { problem, train };
        under_way.check_diversion()?;
        for (index, closure) in disruption.closures.iter().enumerate() {
            if Some(closure.during.high) > disruption.now {
                exemptions.let_out.extend(under_way.caught_by(index, closure));
            }
        }
        let too_fast = (0..disruption.restrictions.len()).filter(|&restriction| under_way.is_too_fast(restriction));
        exemptions
            .too_fast
            .extend(too_fast.map(|restriction| TooFast { restriction, train }));
    }
    Ok(exemptions)
}

impl UnderWay<'_> {
    fn front(&self) -> f64 {
        self.problem.traffic.itinerary(self.train).points[0].along
    }

    fn earliest(&self, event: Event) -> f64 {
        self.problem
            .window(Event {
                point: event.rank().unwrap_or(0),
                ..event
            })
            .reachable
            .low
    }

    /// Whether the train can no longer stop short of an occupation.
    fn is_committed_to(&self, occupation: &Occupation) -> bool {
        occupation.enter().point == Event::OUTSET || self.problem.window(occupation.enter()).given.high.is_finite()
    }

    /// When the train has left an occupation at the earliest.
    fn out_by(&self, occupation: &Occupation) -> f64 {
        self.earliest(occupation.leave()) + occupation.envelope.release + SPARE
    }

    fn check_diversion(&self) -> Result<()> {
        let traffic = &self.problem.traffic;
        let train = traffic.scenario.train(self.train);
        let Some(sighting) = train.running.start.filter(|sighting| sighting.is_diverted) else {
            return Ok(());
        };
        let step = train.route.step_at(self.front());
        let may_be_there = train.route.steps[step]
            .link
            .is_some_and(|usual| traffic.may_divert(usual));
        if may_be_there && traffic.seen_link(self.train, step).is_some() {
            return Ok(());
        }
        Err(Error::Input(format!(
            "positions has {} on the wrong line at km {:.3}, which needs a closure with `wrong_line = true` \
             on that stretch, for its direction",
            train.id,
            train.route.place_at(sighting.along).chainage / 1e3
        )))
    }

    /// The links of a closure that the train is on or committed to, and cannot be off in time.
    fn caught_by(&self, index: usize, closure: &Closure) -> Vec<LetOut> {
        let traffic = &self.problem.traffic;
        let itinerary = traffic.itinerary(self.train);
        let body = Span {
            low: self.front() - itinerary.train_length - SAME_POINT,
            high: self.front(),
        };
        let works_ahead = itinerary.route.span_in(&closure.zone, None).filter(|&works| {
            works.low - self.front() > 2.0 * SAME_POINT
                && !self.is_committed_to(&traffic.zone_occupation(self.train, works))
        });
        let mut caught = Vec::new();
        for number in itinerary.steps.clone() {
            let step = &itinerary.route.steps[number];
            let is_closed = |link: &LinkId| closure.links.contains(link);
            let links = &traffic.network().bundle(step.bundle).links;
            let has_no_way_round = match traffic.seen_link(self.train, number).or(step.link) {
                Some(link) => is_closed(&link),
                // No position can name the track under a tail alone, so that may be a closed one.
                None if step.along.high < self.front() => links.iter().any(is_closed),
                None => links.iter().all(is_closed),
            };
            if !has_no_way_round {
                continue;
            }
            let occupation = traffic.link_occupation(self.train, number);
            let is_bound_to_be_there = step.along.overlaps(body) || self.is_committed_to(&occupation);
            if is_bound_to_be_there && closure.latest_start() < self.out_by(&occupation) {
                let stops_short = works_ahead.is_some_and(|works| works.overlaps(step.along));
                caught.push(LetOut {
                    closure: index,
                    train: self.train,
                    bundle: step.bundle,
                    stops_short,
                });
            }
        }
        caught
    }

    fn is_too_fast(&self, restriction: usize) -> bool {
        let problem = self.problem;
        let Some(span) = problem.traffic.restricted_span(self.train, restriction) else {
            return false;
        };
        let occupation = problem.traffic.zone_occupation(self.train, span);
        let during = problem.traffic.scenario.disruption.restrictions[restriction].during;
        let is_in_force = during.low < self.out_by(&occupation) && self.earliest(occupation.enter()) < during.high;
        let legs = 0..problem.trains[self.train.0].legs.len();
        let mut obeying = legs.filter_map(|leg| problem.restricted_leg(self.train, leg, restriction));
        is_in_force && obeying.any(|key| problem.fleet.leg(&key).is_err())
    }
}

impl Dispatcher<'_> {
    /// A warning for each train that is not held to a closure or a restriction.
    pub fn exemption_warnings(&self, scenario: &Scenario) -> Vec<String> {
        let disruption = &scenario.disruption;
        let mut warnings = Vec::new();
        for let_out in &self.exemptions.let_out {
            let closure = &disruption.closures[let_out.closure];
            let train = &scenario.train(let_out.train).id;
            let outcome = if let_out.stops_short {
                format!(
                    "{train} cannot keep off the stretch that {} closes, so it waits short of the works",
                    closure.id
                )
            } else {
                format!("{train} cannot keep clear of {}, so it is let out", closure.id)
            };
            let hint = if closure.has_wrong_line() {
                ". If it is on the wrong line, give its position `wrong_line = true`"
            } else {
                ""
            };
            warnings.push(outcome + hint);
        }
        for too_fast in &self.exemptions.too_fast {
            let place = scenario
                .network
                .over_extent(&disruption.restrictions[too_fast.restriction].extent);
            let train = &scenario.train(too_fast.train).id;
            warnings.push(format!(
                "{train} is too fast to brake for the restriction {place}, so it is not held to it"
            ));
        }
        warnings
    }
}
