//! What the scenario asks of each train's own times, and the windows that this leaves (the paper's step 1).

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::jobs::check::broken_link;
use crate::jobs::fleet::{Class, Fleet, LegKey};
use crate::jobs::profile::named_track;
use crate::model::{Call, ConnectionKind, Timing, TrainId, Window};
use crate::solvers::TimeVariable as Event;
use crate::traffic::{CONFLICT_SLACK, Meeting, Moment, Order, Path, Traffic};
use crate::trajectory::Leg;

/// The rule behind a precedence.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cause {
    Running,
    Dwell,
    /// An index into the scenario's links.
    Connection(usize),
    Meeting(Meeting, Order),
}

pub(super) type Tie = crate::traffic::Tie<Cause>;

pub(super) struct LegDemands {
    /// On the best tracks that are open to it, so that no other choice is faster or cheaper.
    pub key: LegKey,
    pub leg: Arc<Leg>,
    /// The visits under it whose track is to be chosen, and makes a difference.
    pub open: Vec<usize>,
    /// The least running time over that of the fastest run.
    pub stretch: f64,
    /// The dwell at its end, unless that call is the last or fixed.
    pub dwell: Option<Window>,
}

pub(super) struct TrainDemands {
    pub events: Vec<Event>,
    pub legs: Vec<LegDemands>,
    /// For each visit, the best class of track that is open to it.
    pub classes: Vec<Class>,
}

pub(super) struct Demands {
    pub trains: Vec<TrainDemands>,
    /// Dwells and connections.
    pub ties: Vec<Tie>,
}

impl Demands {
    /// With the tracks of `chosen`, or else with every track open that the scenario does not name.
    pub fn new(fleet: &Fleet<'_>, traffic: &Traffic<'_>, chosen: Option<&[Path]>) -> Result<Self> {
        let scenario = traffic.scenario;
        let trains = scenario
            .train_ids()
            .map(|train| TrainDemands::new(fleet, traffic, train, chosen.map(|paths| &paths[train.0])));
        let mut this = Self {
            trains: trains.collect::<Result<_>>()?,
            ties: Vec::new(),
        };
        for (train, own) in scenario.train_ids().zip(&this.trains) {
            for (hop, window) in traffic
                .itinerary(train)
                .legs
                .iter()
                .zip(&own.legs)
                .filter_map(|(hop, leg)| Some((hop, leg.dwell?)))
            {
                let at = |point: usize| Moment { train, point };
                this.ties.push(Tie {
                    later: at(hop.last() + 1),
                    earlier: at(hop.last()),
                    window,
                    cause: Cause::Dwell,
                });
            }
        }
        for (index, link) in scenario.connections.iter().enumerate() {
            let visit =
                |train: TrainId| traffic.itinerary(train).visits[traffic.itinerary(train).visit_at(link.station)];
            let (later, earlier) = (
                Moment {
                    train: link.to,
                    point: visit(link.to).departure,
                },
                Moment {
                    train: link.from,
                    point: visit(link.from).arrival,
                },
            );
            if let Some(fault) = broken_link(scenario, link).filter(|_| link.kind == ConnectionKind::TurnRound) {
                return Err(Error::Infeasible(format!(
                    "{fault}. A train's first and last times do not move"
                )));
            }
            this.ties.push(Tie {
                later,
                earlier,
                window: link.gap.shifted(-scenario.connection_shift(link)),
                cause: Cause::Connection(index),
            });
        }
        Ok(this)
    }

    pub fn event(&self, moment: Moment) -> &Event {
        &self.trains[moment.train.0].events[moment.point]
    }

    /// The first rule that the paths break, apart from the physics.
    pub fn fault(&self, traffic: &Traffic<'_>, paths: &[Path]) -> Option<String> {
        let name = |train: TrainId| &traffic.scenario.train(train).id;
        let time = |moment: Moment| paths[moment.train.0].times[moment.point];
        for (train, (own, path)) in traffic.scenario.train_ids().zip(self.trains.iter().zip(paths)) {
            let is_off = |(event, &time): (&Event, &f64)| {
                event.given.miss(time).max(event.round_up(time - CONFLICT_SLACK) - time) > CONFLICT_SLACK
            };
            let is_rushed = |(hop, leg): (&crate::traffic::Hop, &LegDemands)| {
                path.times[hop.last()] - path.times[hop.first()] < leg.least_time() - CONFLICT_SLACK
            };
            if own.events.iter().zip(&path.times).any(is_off)
                || traffic.itinerary(train).legs.iter().zip(&own.legs).any(is_rushed)
            {
                return Some(format!(
                    "a time of {} is outside its window, or off the grid",
                    name(train)
                ));
            }
        }
        if let Some(tie) = self
            .ties
            .iter()
            .find(|tie| tie.window.miss(time(tie.later) - time(tie.earlier)) > CONFLICT_SLACK)
        {
            return Some(format!(
                "a dwell or connection of {} is outside its window",
                name(tie.later.train)
            ));
        }
        let clash = traffic
            .clashes(paths, traffic.scenario.rules.buffer)
            .into_iter()
            .next()?;
        Some(format!(
            "it does not hold that {}",
            traffic.describe(&clash, traffic.best_order(&clash, paths, 0.0).0)
        ))
    }
}

impl LegDemands {
    pub fn least_time(&self) -> f64 {
        self.stretch * self.leg.minimum_time()
    }
}

impl TrainDemands {
    fn new(fleet: &Fleet<'_>, traffic: &Traffic<'_>, train: TrainId, chosen: Option<&Path>) -> Result<Self> {
        let (itinerary, own, rules) = (
            traffic.itinerary(train),
            traffic.scenario.train(train),
            &traffic.scenario.rules,
        );
        let options = |visit: usize| {
            let station = itinerary.visits[visit].station;
            let set = chosen
                .map(|path| path.tracks[visit])
                .or_else(|| named_track(traffic, train, visit));
            set.map_or(
                0..traffic.scenario.corridor.station(station).tracks.len().max(1),
                |track| track..track + 1,
            )
            .map(move |track| fleet.class(station, track))
        };
        let classes: Vec<Class> = (0..itinerary.visits.len())
            .filter_map(|visit| options(visit).reduce(Class::or_better))
            .collect();
        let mut legs = Vec::new();
        for (index, hop) in itinerary.legs.iter().enumerate() {
            let key = fleet.key_with(traffic, train, index, |visit| classes[visit]);
            let call = itinerary.visits[hop.to].call.map(|call| &own.calls[call]);
            let planned = |call: &Call| Some(Window::exactly(call.timing.departure()? - call.timing.arrival()?));
            legs.push(LegDemands {
                leg: fleet
                    .leg(&key)
                    .map_err(|obstacle| Error::Infeasible(format!("{} {obstacle}", own.id)))?,
                key,
                open: fleet
                    .visits_under(traffic, train, index)
                    .into_iter()
                    .filter(|&visit| options(visit).any(|class| class != classes[visit]))
                    .collect(),
                stretch: 1.0
                    + call
                        .and_then(|call| call.min_supplement)
                        .unwrap_or(rules.min_supplement),
                dwell: call
                    .filter(|call| !call.is_fixed && index + 1 < itinerary.legs.len())
                    .and_then(|call| call.dwell.or(rules.dwell).or_else(|| planned(call))),
            });
        }
        let mut this = Self {
            events: given_events(traffic, train),
            legs,
            classes,
        };
        this.relax(traffic, train);
        Ok(this)
    }

    /// Narrows the windows to what the least running and dwell times allow, forwards and backwards.
    fn relax(&mut self, traffic: &Traffic<'_>, train: TrainId) {
        // Pairs of points with the least time between them, by their later point.
        let mut steps: Vec<(usize, usize, f64)> = Vec::new();
        for (hop, leg) in traffic.itinerary(train).legs.iter().zip(&self.legs) {
            steps.extend(
                hop.points
                    .clone()
                    .zip(leg.leg.fastest.windows(2))
                    .map(|(point, pair)| (point, point + 1, pair[1] - pair[0])),
            );
            steps.push((hop.first(), hop.last(), leg.least_time()));
            steps.extend(leg.dwell.map(|dwell| (hop.last(), hop.last() + 1, dwell.low)));
        }
        for &(from, to, least) in &steps {
            self.events[to].window.low = self.events[to]
                .window
                .low
                .max(self.events[from].window.low + least - ROUNDING);
        }
        for &(from, to, least) in steps.iter().rev() {
            self.events[from].window.high = self.events[from]
                .window
                .high
                .min(self.events[to].window.high - least + ROUNDING);
        }
        // A time may be given a hair below the minimum, and then stays.
        for event in self
            .events
            .iter_mut()
            .filter(|event| event.window.width() < 0.0 || event.given.width() == 0.0)
        {
            event.window = Window::exactly(event.given.clamp(event.window.low));
        }
    }
}

/// Keeps sums of times from excluding their own ends.
const ROUNDING: f64 = 1e-9;

fn given_events(traffic: &Traffic<'_>, train: TrainId) -> Vec<Event> {
    let (itinerary, own, rules) = (
        traffic.itinerary(train),
        traffic.scenario.train(train),
        &traffic.scenario.rules,
    );
    let mut events = vec![
        Event {
            given: Window::ANY,
            window: Window::ANY,
            step: None
        };
        itinerary.points.len()
    ];
    for (visit, index) in itinerary.visits.iter().filter_map(|visit| Some((visit, visit.call?))) {
        let call = &own.calls[index];
        let is_fixed = call.is_fixed || index == 0 || index + 1 == own.calls.len();
        let shift = if is_fixed {
            0.0
        } else {
            call.max_shift.or(rules.max_shift).unwrap_or(f64::INFINITY)
        };
        for (point, time) in [
            (visit.arrival, call.timing.arrival()),
            (visit.departure, call.timing.departure()),
        ] {
            let given = time.map_or(Window::ANY, |time| Window::new(time - shift, time + shift));
            events[point] = Event {
                given,
                window: given,
                step: None,
            };
        }
        events[visit.departure].step = rules
            .departure_step
            .filter(|_| !is_fixed && matches!(call.timing, Timing::Stop { .. }));
    }
    events
}
