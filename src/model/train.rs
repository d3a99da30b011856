//! The timetable.

use std::sync::Arc;

use super::{Direction, Regime, Running, Span, StationId, TrainRoute, VehicleId, Window};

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
    /// The least supplement on the leg that ends here, as a share of its minimum time.
    pub min_supplement: Option<f64>,
    /// Passing times that the leg which ends here keeps, in the order of travel. The last is the leg's end.
    pub via: Vec<ViaPoint>,
    /// The driving plan of the leg that ends here, in the order of travel.
    pub driving: Vec<Instruction>,
    /// For `align`: the running time of the leg that ends here.
    pub running: Option<Window>,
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
            min_supplement: None,
            via: Vec::new(),
            driving: Vec::new(),
            running: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Train {
    pub id: String,
    pub vehicle: VehicleId,
    pub direction: Direction,
    pub track_pair: u8,
    /// Spans of chainage on which the train takes the other direction's track.
    pub wrong_line: Vec<Span>,
    /// The train's way over the network, which follows from its calls and the three fields above.
    pub route: Arc<TrainRoute>,
    /// At least two, in the order of travel. The first and the last are stops.
    pub calls: Vec<Call>,
    /// An arrival given at the first call and a departure given at the last. They are kept, and bind nothing.
    pub outer_times: [Option<f64>; 2],
    pub operator: Option<String>,
    /// What the train's delay counts for.
    pub priority: f64,
    /// For `align`: the time from end to end.
    pub journey: Option<Window>,
    pub running: Running,
}

impl Train {
    pub fn new(id: String, vehicle: VehicleId, direction: Direction, calls: Vec<Call>) -> Self {
        Self {
            id,
            vehicle,
            direction,
            track_pair: 1,
            wrong_line: Vec::new(),
            route: Arc::default(),
            calls,
            outer_times: [None; 2],
            operator: None,
            priority: 1.0,
            journey: None,
            running: Running::default(),
        }
    }

    pub fn start_time(&self) -> f64 {
        self.calls[0].timing.departure().unwrap_or_default()
    }

    pub fn end_time(&self) -> f64 {
        self.calls[self.calls.len() - 1].timing.arrival().unwrap_or_default()
    }

    /// The index of the call at a station, or else where that call would go.
    fn place_of(&self, station: StationId) -> Result<usize, usize> {
        self.calls.binary_search_by(|call| match self.direction {
            Direction::Increasing => call.station.cmp(&station),
            Direction::Decreasing => station.cmp(&call.station),
        })
    }

    pub fn call_index(&self, station: StationId) -> Option<usize> {
        self.place_of(station).ok()
    }

    pub fn call_at(&self, station: StationId) -> Option<&Call> {
        self.place_of(station).ok().map(|index| &self.calls[index])
    }

    /// Names the track at a station on the train's way.
    pub fn set_track(&mut self, station: StationId, track: usize) {
        match self.place_of(station) {
            Ok(index) => self.calls[index].track = Some(track),
            Err(index) if index > 0 && index < self.calls.len() => {
                self.calls.insert(
                    index,
                    Call {
                        track: Some(track),
                        ..Call::new(station, Timing::Untimed)
                    },
                );
            }
            Err(_) => {}
        }
    }
}
