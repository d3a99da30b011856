//! A train on its way from published times to working times.
//!
//! Each leg has a departure and an arrival, which are numbered in turn. A working time is its published time, shifted
//! by whole seconds.

use std::ops::RangeInclusive;

use super::runs::StationCall;
use super::stock::Equipment;
use crate::model::{Call, Direction, Service, ServiceRun, StationId, Timing, Train, Window};
use crate::solvers::tension::{OPEN, WholeWindow};

/// An assumed dwell may be cut by half, but to no less than so many seconds.
const SHORTEST_DWELL: f64 = 5.0;
/// How far a time that is not published at all may be from its estimate.
const UNPUBLISHED: WholeWindow = WholeWindow::new(-3600, 3600);

/// A stop or a timed pass.
#[derive(Clone)]
pub(super) struct DraftCall {
    pub at: StationCall,
    /// The stations since the call before, with this one as the last.
    pub way: Vec<StationId>,
}

/// A departure or an arrival.
#[derive(Clone, Copy)]
pub(super) struct DraftTime {
    /// An arrival that is not published is taken to be one dwell before the departure.
    pub published: f64,
    /// The shifts that the published time stands for.
    pub leeway: WholeWindow,
    pub shift: i64,
}

impl DraftTime {
    pub fn working(&self) -> f64 {
        self.published + self.shift as f64
    }
}

/// What a dwell may be, as the shift of the departure less that of the arrival.
#[derive(Clone, Copy)]
pub(super) struct DraftDwell {
    pub window: WholeWindow,
    /// Below this it is shorter than a stop usually is.
    pub usual: i64,
}

#[derive(Clone)]
pub(super) struct Draft<'a> {
    pub service: &'a Service,
    /// Which part of its trip the train is: the number of its first call there, from 1.
    pub part: usize,
    pub runs: Vec<&'a ServiceRun>,
    pub equipment: Equipment,
    /// The dwell where the source has none.
    pub assumed_dwell: f64,
    /// At least two.
    pub calls: Vec<DraftCall>,
    pub times: Vec<DraftTime>,
    /// By leg, the least seconds that it is given. It is empty until the train has been fitted.
    pub least_times: Vec<f64>,
}

impl Draft<'_> {
    /// The same train with other calls, at their published times.
    pub fn with_calls(&self, calls: Vec<DraftCall>) -> Self {
        let mut draft = Self {
            calls,
            times: Vec::new(),
            least_times: Vec::new(),
            ..self.clone()
        };
        let last = draft.calls.len() - 1;
        draft.times = (0..=last)
            .flat_map(|call| draft.published_times(call))
            .skip(1)
            .take(2 * last)
            .collect();
        draft
    }

    /// The part of the train between two of its calls.
    pub fn cut(&self, calls: RangeInclusive<usize>) -> Self {
        Self {
            part: self.part + calls.start(),
            ..self.with_calls(self.calls[calls].to_vec())
        }
    }

    pub fn is_end(&self, call: usize) -> bool {
        call == 0 || call + 1 == self.calls.len()
    }

    /// The dwell at a stop on the way that the source gives only one time for.
    pub fn assumed_dwell_at(&self, call: usize) -> Option<f64> {
        let visit = self.calls[call].at.visit;
        let is_assumed = visit.stops && !self.is_end(call) && visit.first_time() == visit.last_time();
        is_assumed.then(|| visit.least_dwell.unwrap_or(self.assumed_dwell))
    }

    /// The arrival and the departure at a call.
    fn published_times(&self, call: usize) -> [DraftTime; 2] {
        let StationCall {
            visit, is_interpolated, ..
        } = self.calls[call].at;
        let leeway = if is_interpolated && !self.is_end(call) {
            UNPUBLISHED
        } else {
            WholeWindow::new(0, self.service.rounding as i64 - 1)
        };
        let time = |published: Option<f64>| DraftTime {
            published: published.unwrap_or_default(),
            leeway,
            shift: 0,
        };
        let departure = time(visit.last_time());
        let arrival = match self.assumed_dwell_at(call) {
            Some(dwell) => DraftTime {
                published: departure.published - dwell,
                leeway: WholeWindow::new(leeway.low, leeway.high + most_cut(dwell)),
                shift: 0,
            },
            None => time(visit.first_time()),
        };
        [arrival, departure]
    }

    /// The dwell at a call on the way.
    pub fn dwell(&self, call: usize) -> DraftDwell {
        let visit = self.calls[call].at.visit;
        if !visit.stops {
            return DraftDwell {
                window: WholeWindow::exactly(0),
                usual: 0,
            };
        } else if let Some(dwell) = self.assumed_dwell_at(call) {
            return DraftDwell {
                window: WholeWindow::new(-most_cut(dwell), 0),
                usual: 0,
            };
        }
        // Two rounded times may be nearly one step further apart than the stop lasts.
        let published = self.times[2 * call].published - self.times[2 * call - 1].published;
        let usual = published.min(self.assumed_dwell);
        let shortening = (usual - published).ceil() as i64;
        DraftDwell {
            window: WholeWindow::new(shortening - most_cut(usual), OPEN),
            usual: shortening,
        }
    }

    /// The published seconds of a leg.
    pub fn published_running_time(&self, leg: usize) -> f64 {
        self.times[2 * leg + 1].published - self.times[2 * leg].published
    }

    /// The window on the shift of a time less that of the time before it.
    pub fn step_to(&self, time: usize) -> WholeWindow {
        if time.is_multiple_of(2) {
            return self.dwell(time / 2).window;
        }
        let leg = time / 2;
        WholeWindow::new(
            (self.least_times[leg] - self.published_running_time(leg)).ceil() as i64,
            OPEN,
        )
    }

    /// Every station that the train comes to.
    pub fn way(&self) -> Vec<StationId> {
        let later = self.calls[1..].iter().flat_map(|call| &call.way).copied();
        std::iter::once(self.calls[0].at.station).chain(later).collect()
    }

    /// The id of the train for one of its runs, or for its service.
    pub fn id(&self, run_id: &str) -> String {
        if self.part == 1 {
            run_id.to_owned()
        } else {
            format!("{run_id}~{}", self.part)
        }
    }

    /// The train at its working times, and at those of its service rather than of one run.
    pub fn train(&self) -> Train {
        let last = self.calls.len() - 1;
        let calls: Vec<Call> = (0..=last).map(|call| self.call(call)).collect();
        let [origin, destination] = [self.calls[0].at, self.calls[last].at];
        let direction = if origin.station < destination.station {
            Direction::Increasing
        } else {
            Direction::Decreasing
        };
        let mut train = Train::new(self.id(&self.service.id), self.equipment.vehicle, direction, calls);
        train.outer_times = [
            origin
                .visit
                .arrival
                .filter(|&arrival| Some(arrival) < origin.visit.departure),
            destination
                .visit
                .departure
                .filter(|&departure| departure > train.end_time()),
        ];
        train.pattern = self.service.is_repeated().then(|| train.id.clone());
        train.coupled.clone_from(&self.service.coupled);
        train
    }

    fn call(&self, index: usize) -> Call {
        let StationCall { station, visit, .. } = self.calls[index].at;
        let departure = self.times[(2 * index).min(self.times.len() - 1)].working();
        if self.is_end(index) {
            return Call::new(
                station,
                Timing::Stop {
                    arrival: departure,
                    departure,
                },
            );
        } else if !visit.stops {
            return Call::new(station, Timing::Pass(departure));
        }
        // Before a train is fitted, an assumed dwell may reach back beyond its last departure.
        let arrival = self.times[2 * index - 1]
            .working()
            .max(self.times[2 * index - 2].working());
        let least_dwell = visit.least_dwell.filter(|&least| least < departure - arrival);
        Call {
            dwell: least_dwell.map(|least| Window::new(least, departure - arrival)),
            is_fixed: visit.is_fixed,
            ..Call::new(station, Timing::Stop { arrival, departure })
        }
    }
}

/// The most whole seconds by which an assumed dwell is cut, for a train that could not keep its times otherwise.
fn most_cut(dwell: f64) -> i64 {
    (dwell / 2.0).min(dwell - SHORTEST_DWELL).max(0.0) as i64
}
