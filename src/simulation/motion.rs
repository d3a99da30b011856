//! A leg as far as it has been driven, which can be taken back and driven on in another way.

use std::sync::Arc;

use crate::physics::{Course, Driver, ENERGY_SLACK, Piece, Regime, Run, Side, State, Thresholds, kinetic, root};
use crate::traffic::TimedRun;
use crate::trajectory::{Drive, Leg};

/// A train halts this many metres before a signal, and so has not passed it.
const SHORT_OF_SIGNAL: f64 = 0.1;
/// A driver who is to coast or brake holds this speed, in m/s, sooner than stall.
const CRAWL: f64 = 2.0;

/// Why a leg cannot be driven as the signals ask. Each holds a distance along the leg.
#[derive(Clone, Copy, Debug)]
pub(super) enum Hindrance {
    /// Full power does not get a train going that has lost its speed.
    Stalls(f64),
    /// The brakes cannot stop it there.
    CannotStop(f64),
}

pub(super) type Driven<T> = Result<T, Hindrance>;

/// A train at rest before a signal, or before another place at which it waits.
pub(super) fn halt_before(distance: f64) -> State {
    State {
        distance: distance - SHORT_OF_SIGNAL,
        energy: 0.0,
    }
}

/// The pieces from a state to the distance `end`, under one regime as far as the limits allow that.
pub(super) fn drive_under(leg: &Leg, regime: Regime, from: State, end: f64) -> Driven<Vec<Piece>> {
    let crawl = kinetic(CRAWL);
    let thresholds = match regime {
        Regime::Power => Thresholds::FLAT_OUT,
        Regime::Hold => Thresholds::cap(from.energy.max(crawl)),
        Regime::Coast => Thresholds([crawl, f64::INFINITY, f64::INFINITY]),
        Regime::Regen | Regime::Brake | Regime::Stop => Thresholds::cap(crawl),
    };
    let climbs = leg.envelope.floor.iter();
    let climbs = climbs.filter(|guide| guide.from < end && guide.until > from.distance);
    let mut driver = Driver::starting_in(&leg.course, &leg.envelope.ceiling, from);
    driver
        .drive(&|_| thresholds, climbs.cloned().collect(), end)
        .map_err(Hindrance::Stalls)?;
    Ok(driver.pieces)
}

/// Full braking that ends in a state, from above any speed that the leg allows.
pub(super) struct BrakingCurve<'a> {
    course: &'a Course,
    goal: State,
    pieces: Vec<Piece>,
}

impl<'a> BrakingCurve<'a> {
    pub fn new(leg: &'a Leg, goal: State) -> Self {
        let course = &leg.course;
        let top = leg.envelope.fastest.top_energy() + 1.0;
        let pieces = Piece::trace_while(course, Regime::Brake, goal, 0.0, |piece| piece.start_energy() < top);
        Self { course, goal, pieces }
    }

    /// The distance at which a run has to begin braking, if it goes so far and is so fast.
    pub fn braking_point(&self, run: &[Piece]) -> Driven<Option<f64>> {
        let cannot_stop = Hindrance::CannotStop(self.goal.distance);
        let first = self.pieces.first().ok_or(cannot_stop)?;
        let Some(distance) = Piece::first_meeting(self.course, run, &self.pieces, Side::Slow) else {
            return Ok(None);
        };
        // On a descent that is too steep for the brakes, the curve begins at rest and so below the run.
        let begins_below = distance == first.start && distance > 0.0 && first.start_energy() < ENERGY_SLACK;
        if begins_below {
            Err(cannot_stop)
        } else {
            Ok(Some(distance))
        }
    }

    pub fn from(&self, distance: f64) -> Vec<Piece> {
        Piece::from_distance(self.course, &self.pieces, distance)
    }
}

#[derive(Clone, Debug)]
pub(super) enum Driving {
    /// The whole leg, by a drive that has been replayed already.
    Known(Arc<Drive>),
    Pieced(Run),
}

#[derive(Clone, Debug)]
pub(super) struct Motion {
    pub leg: Arc<Leg>,
    pub departure: f64,
    pub driving: Driving,
}

impl Motion {
    /// A train that is about to depart.
    pub fn at_rest(leg: &Arc<Leg>, departure: f64) -> Self {
        Self {
            leg: Arc::clone(leg),
            departure,
            driving: Driving::Pieced(Run::new(Vec::new())),
        }
    }

    pub fn run(&self) -> &Run {
        match &self.driving {
            Driving::Known(drive) => &drive.run,
            Driving::Pieced(run) => run,
        }
    }

    pub fn timed(&self) -> TimedRun<'_> {
        TimedRun {
            departure: self.departure,
            run: self.run(),
        }
    }

    /// Where the train has got to.
    pub fn end(&self) -> State {
        let start = State {
            distance: 0.0,
            energy: 0.0,
        };
        self.run().pieces.last().map_or(start, Piece::end_state)
    }

    pub fn end_time(&self) -> f64 {
        self.departure + self.run().time()
    }

    pub fn energy_at(&self, distance: f64) -> f64 {
        if distance <= 0.0 {
            0.0
        } else {
            self.run().at(&self.leg.course, distance).energy
        }
    }

    /// When the front comes to a distance. Beyond what has been driven, the end of that stands in.
    pub fn time_at(&self, distance: f64) -> f64 {
        let elapsed = if distance <= 0.0 {
            0.0
        } else {
            self.run().at(&self.leg.course, distance).time
        };
        self.departure + elapsed
    }

    pub fn time_at_mark(&self, mark: usize) -> f64 {
        match &self.driving {
            Driving::Known(drive) => self.departure + drive.times[mark],
            Driving::Pieced(_) => self.time_at(self.leg.course.mark_distance(mark)),
        }
    }

    /// Where the front is at a time, which is no sooner than it comes to the distance `from`.
    pub fn distance_at(&self, time: f64, from: f64) -> f64 {
        root(
            |distance| self.time_at(distance) - time,
            from,
            self.end().distance,
            1e-4,
        )
    }

    /// Takes back all beyond a distance.
    pub fn cut_at(&mut self, distance: f64) {
        let mut pieces = self.run().pieces.clone();
        Piece::cut_at(&self.leg.course, &mut pieces, distance);
        self.driving = Driving::Pieced(Run::new(pieces));
    }

    /// Drives on by some pieces. A known drive reaches the end of the leg, so there are none to add to it.
    pub fn extend(&mut self, pieces: Vec<Piece>) {
        if let Driving::Pieced(run) = &mut self.driving {
            run.extend(pieces);
        }
    }

    pub fn drive_on(&mut self, regime: Regime, end: f64) -> Driven<()> {
        let pieces = drive_under(&self.leg, regime, self.end(), end)?;
        self.extend(pieces);
        Ok(())
    }

    /// Has a train that is at rest stand for so long.
    pub fn stand(&mut self, seconds: f64) {
        let distance = self.end().distance;
        let section = self.leg.course.section_reaching(distance);
        self.extend(vec![Piece::standing(section, distance, seconds)]);
    }

    /// Brakes for a goal as late as possible, if that has to begin before a distance. The motion then ends at the goal.
    /// Returns where the braking begins.
    pub fn brake_for(&mut self, goal: State, before: f64) -> Driven<Option<f64>> {
        let leg = Arc::clone(&self.leg);
        let curve = BrakingCurve::new(&leg, goal);
        let braking_point = curve.braking_point(&self.run().pieces)?;
        let Some(distance) = braking_point.filter(|&distance| distance < before) else {
            return Ok(None);
        };
        self.cut_at(distance);
        self.extend(curve.from(distance));
        Ok(Some(distance))
    }
}
