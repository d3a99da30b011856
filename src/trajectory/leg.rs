//! A course that can be driven, and the bounds on its time and energy.

use crate::physics::{Course, Driver, Envelope, Obstacle, Piece, Regime, Run, Section, State, Thresholds, Work};

#[derive(Debug)]
pub(crate) struct Leg {
    pub course: Course,
    pub envelope: Envelope,
    /// The time of the fastest run at each mark.
    pub fastest: Vec<f64>,
}

impl Leg {
    pub fn new(course: Course) -> Result<Self, Obstacle> {
        let envelope = Envelope::new(&course)?;
        let fastest = envelope.fastest.mark_times(&course);
        Ok(Self {
            course,
            envelope,
            fastest,
        })
    }

    /// A driver at the start of the leg.
    pub(super) fn driver(&self) -> Driver<'_> {
        Driver::new(&self.course, &self.envelope.ceiling)
    }

    pub fn minimum_time(&self) -> f64 {
        self.envelope.fastest.time()
    }

    /// The time of the slowest run from the speed at the start to that at the end. Infinite if the train can stop.
    pub fn maximum_time(&self) -> f64 {
        let mut driver = self.driver();
        match driver.drive(
            &|_| Thresholds::SLOWEST,
            self.envelope.floor.clone(),
            self.course.length(),
        ) {
            Ok(()) => driver.work().time,
            Err(_) => f64::INFINITY,
        }
    }

    /// The latest time at each mark that the train cannot stop short of.
    pub fn unavoidable(&self) -> Vec<f64> {
        let course = &self.course;
        if course.start_energy() <= 0.0 {
            return Vec::new();
        }
        let start = State {
            distance: 0.0,
            energy: course.start_energy(),
        };
        let braking = Run::new(Piece::trace(course, Regime::Brake, start, course.length()));
        let braking_distance = braking.pieces.last().map_or(0.0, |last| last.end);
        (0..course.marks.len())
            .map(|mark| course.mark_distance(mark))
            .take_while(|&distance| distance < braking_distance - 0.01)
            .map(|distance| braking.at(course, distance).time)
            .collect()
    }

    /// A lower bound on any run's energy, in joules: the work against gravity and the resistance at rest.
    pub fn least_energy(&self) -> f64 {
        let course = &self.course;
        let engine = &course.engine;
        let opposed = |section: &Section| {
            let middle = section.start.midpoint(section.end);
            (section.resistance.a + section.pull_at(middle)) * section.length()
        };
        let work = course.sections.iter().map(opposed).sum::<f64>() + course.end_energy() - course.start_energy();
        engine.inertia * (work * engine.traction_price).max(work * engine.regeneration_price)
    }

    /// What errors in energy are relative to, in J/kg: all that is drawn and all that is returned.
    /// The net energy would not do, as it can be zero.
    pub fn turnover(&self, work: &Work) -> f64 {
        let engine = &self.course.engine;
        let gross = |work: &Work| work.traction * engine.traction_price + work.regeneration * engine.regeneration_price;
        gross(work).max(0.02 * gross(&self.envelope.fastest.work)).max(0.1)
    }
}
