//! The timetable.

use std::sync::Arc;

use super::{Direction, LinkId, Network, Regime, Running, Span, StationId, Stopping, TrainRoute, VehicleId, Window};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Timing {
    /// Both times are equal at a train's first and last call.
    Stop {
        arrival: f64,
        departure: f64,
    },
    Pass(f64),
    /// A pass that is listed only for its track.
    Untimed,
}

impl Timing {
    pub fn arrival(self) -> Option<f64> {
        match self {
            Self::Stop { arrival: time, .. } | Self::Pass(time) => Some(time),
            Self::Untimed => None,
        }
    }

    pub fn departure(self) -> Option<f64> {
        match self {
            Self::Stop { departure: time, .. } | Self::Pass(time) => Some(time),
            Self::Untimed => None,
        }
    }

    pub fn is_stop(self) -> bool {
        matches!(self, Self::Stop { .. })
    }

    pub fn shifted(self, by: f64) -> Self {
        match self {
            Self::Stop { arrival, departure } => Self::Stop {
                arrival: arrival + by,
                departure: departure + by,
            },
            Self::Pass(time) => Self::Pass(time + by),
            Self::Untimed => Self::Untimed,
        }
    }
}

/// A place that a leg passes so many seconds after its departure.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ViaPoint {
    pub chainage: f64,
    pub after: f64,
}

/// How to drive from one place on, until the next instruction or the end of the leg.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Instruction {
    /// The metres from the start of the leg.
    pub distance: f64,
    /// The speed at that distance.
    pub speed: f64,
    pub regime: Regime,
    /// The seconds that the train stands under [`Regime::Stop`], and zero under any other regime.
    pub wait: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Call {
    pub station: StationId,
    pub timing: Timing,
    /// An index into the station's tracks.
    pub track: Option<usize>,
    pub dwell: Option<Window>,
    pub is_fixed: bool,
    pub max_shift: Option<f64>,
    /// The earliest departure and the latest arrival that a planned timetable may have.
    pub not_before: Option<f64>,
    pub not_after: Option<f64>,
    /// The least supplement on the leg that ends here, as a share of its minimum time.
    pub min_supplement: Option<f64>,
    /// Passing times that the leg which ends here keeps, in the order of travel. The last is the leg's end.
    pub via: Vec<ViaPoint>,
    /// The driving plan of the leg that ends here, in the order of travel.
    pub driving: Vec<Instruction>,
    /// For `align`: the running time of the leg that ends here.
    pub running: Option<Window>,
    /// The speeds at which the train may pass.
    pub speed: Option<Window>,
}

impl Call {
    pub fn new(station: StationId, timing: Timing) -> Self {
        Self {
            station,
            timing,
            track: None,
            dwell: None,
            is_fixed: false,
            max_shift: None,
            not_before: None,
            not_after: None,
            min_supplement: None,
            via: Vec::new(),
            driving: Vec::new(),
            running: None,
            speed: None,
        }
    }

    /// Moves all its times of day.
    pub fn shift(&mut self, by: f64) {
        self.timing = self.timing.shifted(by);
        self.not_before = self.not_before.map(|time| time + by);
        self.not_after = self.not_after.map(|time| time + by);
    }
}

/// What a scenario says of the links that a train takes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Way {
    /// Any will do that lead through its calls.
    #[default]
    Open,
    /// It takes these, in this order, and any others between them.
    Via(Vec<LinkId>),
    /// It takes just these, in this order. One on which it reverses stands here once.
    Given(Vec<LinkId>),
}

impl Way {
    pub fn links(&self) -> &[LinkId] {
        match self {
            Self::Open => &[],
            Self::Via(links) | Self::Given(links) => links,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Train {
    pub id: String,
    pub vehicle: VehicleId,
    /// On a corridor: the way that the train runs, and the pair that it takes where there are four tracks.
    pub direction: Direction,
    pub track_pair: u8,
    /// On a corridor: spans of chainage on which the train takes the other direction's track.
    pub wrong_line: Vec<Span>,
    /// Off a corridor: the links that the train has to take.
    pub way: Way,
    /// How it runs on each step of a given route, where the links alone leave that open. Otherwise this is empty.
    pub directions: Vec<Direction>,
    /// The train's route. It follows from its calls and the four fields above, unless a job has chosen another.
    pub route: Arc<TrainRoute>,
    /// At least two, in the order of travel. The first and the last are stops.
    pub calls: Vec<Call>,
    /// An arrival given at the first call and a departure given at the last. They are kept, and bind nothing.
    pub outer_times: [Option<f64>; 2],
    pub operator: Option<String>,
    /// The name of the trains that keep the same times as this one, counted from their starts.
    pub pattern: Option<String>,
    /// The ids of the published trips that run as a part of this train. Only an export has a use for them.
    pub coupled: Vec<String>,
    /// What the train's delay counts for.
    pub priority: f64,
    /// The most seconds by which the train may end late and still be punctual, if that is not the usual.
    pub punctual: Option<f64>,
    /// For `align`: the time from end to end.
    pub journey: Option<Window>,
    pub running: Running,
}

impl Train {
    /// An arrival is usually punctual if it is at most this many seconds late.
    pub const PUNCTUAL: f64 = 180.0;
    pub fn new(id: String, vehicle: VehicleId, direction: Direction, calls: Vec<Call>) -> Self {
        Self {
            id,
            vehicle,
            direction,
            track_pair: 1,
            wrong_line: Vec::new(),
            way: Way::Open,
            directions: Vec::new(),
            route: Arc::default(),
            calls,
            outer_times: [None; 2],
            operator: None,
            pattern: None,
            coupled: Vec::new(),
            priority: 1.0,
            punctual: None,
            journey: None,
            running: Running::default(),
        }
    }

    /// The same train so many seconds later.
    pub fn shifted(&self, by: f64) -> Self {
        let mut train = self.clone();
        train.calls.iter_mut().for_each(|call| call.shift(by));
        train.outer_times = self.outer_times.map(|time| Some(time? + by));
        train
    }

    pub fn punctual_within(&self) -> f64 {
        self.punctual.unwrap_or(Self::PUNCTUAL)
    }

    pub fn start_time(&self) -> f64 {
        self.calls[0].timing.departure().unwrap_or_default()
    }

    pub fn end_time(&self) -> f64 {
        self.calls[self.calls.len() - 1].timing.arrival().unwrap_or_default()
    }

    /// The indices of the calls at a station. Off a corridor there can be several.
    pub fn calls_at(&self, station: StationId) -> impl Iterator<Item = usize> {
        (0..self.calls.len()).filter(move |&index| self.calls[index].station == station)
    }

    /// Whether the train has a time at which it leaves a station, so that a delay can hold it there.
    pub fn departs_from(&self, station: StationId) -> bool {
        let departs = |call: usize| call + 1 < self.calls.len() && self.calls[call].timing != Timing::Untimed;
        self.calls_at(station).any(departs)
    }

    /// Where each of its calls lies on its route.
    pub fn call_stoppings(&self, network: &Network) -> Vec<Stopping> {
        let mut stoppings = self.route.stoppings(network, &self.calls);
        stoppings.retain(|stopping| stopping.call.is_some());
        stoppings
    }

    /// The indices of the calls at a station at which the train stops.
    pub fn stops_at(&self, station: StationId) -> impl Iterator<Item = usize> {
        self.calls_at(station)
            .filter(|&index| self.calls[index].timing.is_stop())
    }
}
