//! The windows of a timetable (Das Gupta 2016, chapter 3): each says that one time less another lies in a range.

use super::legs::TrainLegs;
use crate::model::{Timing, TrainId, Window};
use crate::traffic::{CONFLICT_SLACK, Meeting, Moment, Order, Path, Traffic};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cause {
    /// The fastest run, with the least supplement.
    Fastest,
    Running,
    Dwell,
    Journey,
    /// An index into the scenario's links.
    Connection(usize),
    /// In the order as listed.
    Meeting(Meeting),
    LongestHeadway,
}

pub(super) type Tie = crate::traffic::Tie<Cause>;

pub(super) struct Windows {
    /// Those on single times. Every train's first and last has one.
    pub given: Vec<(Moment, Window)>,
    pub ties: Vec<Tie>,
}

/// A window around a timetabled time. If it holds no whole second, it reaches to the one on either side.
fn with_whole(window: Window) -> Window {
    if !super::differences::whole(window).is_empty() {
        window
    } else {
        Window::new(window.low.floor(), window.high.ceil())
    }
}

impl Windows {
    /// With the trains in the order of their `baseline`.
    pub fn new(traffic: &Traffic<'_>, runs: &TrainLegs, baseline: &[Path]) -> Self {
        let (scenario, mut this) = (
            traffic.scenario,
            Self {
                given: Vec::new(),
                ties: Vec::new(),
            },
        );
        scenario
            .train_ids()
            .for_each(|train| this.add_train(traffic, runs, train));
        for (index, link) in scenario.connections.iter().enumerate() {
            let visit =
                |train: TrainId| traffic.itinerary(train).visits[traffic.itinerary(train).visit_at(link.station)];
            let later = Moment {
                train: link.to,
                point: visit(link.to).departure,
            };
            let earlier = Moment {
                train: link.from,
                point: visit(link.from).arrival,
            };
            this.ties.push(Tie {
                later,
                earlier,
                window: link.gap.shifted(-scenario.connection_shift(link)),
                cause: Cause::Connection(index),
            });
        }
        for meeting in traffic.successions(baseline) {
            let gaps = traffic
                .gaps(&meeting, Order::AsListed, scenario.rules.buffer)
                .into_iter();
            let cause = Cause::Meeting(meeting);
            this.ties.extend(gaps.map(|gap| Tie {
                later: gap.later,
                earlier: gap.earlier,
                window: Window::at_least(gap.seconds),
                cause,
            }));
        }
        if let Some(most) = scenario.rules.max_headway {
            this.ties.extend(traffic.intervals(baseline).into_iter().map(|own| Tie {
                later: own.later,
                earlier: own.earlier,
                window: Window::at_most(most - own.shift),
                cause: Cause::LongestHeadway,
            }));
        }
        this
    }

    fn add_train(&mut self, traffic: &Traffic<'_>, runs: &TrainLegs, id: TrainId) {
        let (itinerary, train, rules) = (
            traffic.itinerary(id),
            traffic.scenario.train(id),
            &traffic.scenario.rules,
        );
        let (at, last) = (|point: usize| Moment { train: id, point }, itinerary.points.len() - 1);
        for (visit, index) in itinerary.visits.iter().filter_map(|visit| Some((visit, visit.call?))) {
            let call = &train.calls[index];
            let shift = match index == 0 || index + 1 == train.calls.len() {
                _ if call.is_fixed => Some(0.0),
                true => Some(call.max_shift.unwrap_or(f64::INFINITY).min(rules.end_shift)),
                false => call.max_shift.or(rules.max_shift),
            };
            let Some(shift) = shift else { continue };
            let times = [
                (visit.arrival, call.timing.arrival()),
                (visit.departure, call.timing.departure()),
            ];
            let times = times
                .into_iter()
                .take(1 + visit.departure - visit.arrival)
                .filter_map(|own| Some((own.0, own.1?)));
            self.given
                .extend(times.map(|(point, time)| (at(point), with_whole(Window::new(time - shift, time + shift)))));
        }
        for (hop, run) in itinerary.legs.iter().zip(runs.of(id)) {
            let Some(call) = itinerary.visits[hop.to].call.map(|call| &train.calls[call]) else {
                continue;
            };
            let least = run.baseline.leg.minimum_time() * (1.0 + call.min_supplement.unwrap_or(rules.min_supplement));
            let planned = (run.baseline.run.time() * 1e2).round() / 1e2;
            let shift = if run.is_rigid { Some(0.0) } else { rules.running_shift };
            let window = call
                .running
                .or(shift.map(|own| with_whole(Window::new(planned - own, planned + own))))
                .unwrap_or(Window::ANY);
            let mut tie = |later: usize, earlier: usize, window: Window, cause: Cause| {
                self.ties.push(Tie {
                    later: at(later),
                    earlier: at(earlier),
                    window,
                    cause,
                })
            };
            tie(hop.last(), hop.first(), Window::at_least(least), Cause::Fastest);
            tie(
                hop.last(),
                hop.first(),
                if run.is_rigid { Window::exactly(planned) } else { window },
                Cause::Running,
            );
            if let (Timing::Stop { arrival, departure }, true) = (call.timing, hop.last() < last) {
                let window = call
                    .dwell
                    .or(rules.dwell)
                    .filter(|_| !call.is_fixed)
                    .unwrap_or(with_whole(Window::exactly(departure - arrival)));
                tie(hop.last() + 1, hop.last(), window, Cause::Dwell);
            }
        }
        let window = train.journey.unwrap_or(Window::at_most(
            with_whole(Window::exactly(train.end_time() - train.start_time())).high,
        ));
        self.ties.push(Tie {
            later: at(last),
            earlier: at(0),
            window,
            cause: Cause::Journey,
        });
    }

    /// The first window on a single time that the paths break, and that time.
    pub fn broken_time(&self, paths: &[Path]) -> Option<(Moment, Window, f64)> {
        let mut all = self
            .given
            .iter()
            .map(|&(own, window)| (own, window, paths[own.train.0].times[own.point]));
        all.find(|own| own.1.miss(own.2) > CONFLICT_SLACK)
    }

    /// The first tie that the paths break, and its difference.
    pub fn broken_tie(&self, paths: &[Path]) -> Option<(&Tie, f64)> {
        let time = |moment: Moment| paths[moment.train.0].times[moment.point];
        let mut all = self.ties.iter().map(|tie| (tie, time(tie.later) - time(tie.earlier)));
        all.find(|own| own.0.window.miss(own.1) > CONFLICT_SLACK)
    }
}
