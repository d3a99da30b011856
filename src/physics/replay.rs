//! Drives a run again from its regimes alone, in short steps, and checks it against the vehicle and the line.

use super::integration::Movement;
use super::{Course, Piece, Regime, Run, State, Work, kinetic, speed};

/// Samples are at most this many metres and seconds apart.
const STEP_M: f64 = 24.9;
const STEP_S: f64 = 1.98;
/// How far, in J/kg, a replay may stray from its plan or past a limit. At 10 m/s that is 0.002 km/h.
pub(crate) const ENERGY_SLACK: f64 = 5e-3;
/// How far, in m/s², a force or an acceleration may be past its limit.
const FORCE_SLACK: f64 = 1e-4;

/// The train at one instant. Its regime and force are those with which it goes on; at the end, those it arrives with.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub distance: f64,
    pub chainage: f64,
    pub speed: f64,
    pub limit: f64,
    pub regime: Regime,
    pub force: f64,
    /// Since the start of the course.
    pub work: Work,
}

/// The samples of a valid run, or what is wrong with it.
pub(crate) fn replay(course: &Course, run: &Run) -> Result<Vec<Sample>, String> {
    // A stint is all that is driven under one regime in one section without a break.
    let stints = run.merged(|stint, next| stint.section == next.section && stint.regime == next.regime);
    let mut replay = Replay {
        course,
        state: State {
            distance: 0.0,
            energy: course.start_energy(),
        },
        work: Work::default(),
        samples: Vec::new(),
    };
    for stint in &stints {
        if let Err(fault) = replay.add(stint) {
            return Err(format!("{fault} after {:.0} m", stint.start));
        }
    }
    match stints.last() {
        Some(last) if replay.state.distance == course.length() => replay.finish(last),
        _ => Err("the plan stops short".into()),
    }
}

/// A replay under way, between two stints.
struct Replay<'a> {
    course: &'a Course,
    state: State,
    work: Work,
    samples: Vec<Sample>,
}

impl Replay<'_> {
    fn add(&mut self, stint: &Piece) -> Result<(), &'static str> {
        if stint.start != self.state.distance || (stint.start_energy() - self.state.energy).abs() > ENERGY_SLACK {
            return Err("the plan has a gap");
        }
        if stint.regime == Regime::Stop {
            self.stand(stint)
        } else {
            self.drive(stint)
        }
    }

    fn stand(&mut self, stint: &Piece) -> Result<(), &'static str> {
        if self.state.energy != 0.0 || stint.length() != 0.0 {
            return Err("the train stands while it moves");
        }
        let at_rest = Movement {
            distance: stint.start,
            speed: 0.0,
            work: self.work,
        };
        self.samples.push(Sample {
            force: 0.0,
            ..self.sample(stint, &at_rest)
        });
        self.work = self.work + stint.work;
        Ok(())
    }

    fn drive(&mut self, stint: &Piece) -> Result<(), &'static str> {
        let end = Movement {
            distance: stint.end,
            speed: speed(stint.end_energy()),
            work: self.work + stint.work,
        };
        let first_sample = self.samples.len();
        self.sample_before(stint, &end)?;

        let is_at_gate = stint.end == self.course.sections[stint.section].end;
        if is_at_gate && self.course.gates[stint.section + 1].miss(stint.end_energy()) > ENERGY_SLACK {
            return Err("the train misses the speed asked for");
        }
        // The end is checked under this stint's regime, but is kept only as the first sample of the next stint.
        for sample in self.samples[first_sample..].iter().chain([&self.sample(stint, &end)]) {
            self.check(stint.section, sample)?;
        }
        self.state = stint.end_state();
        self.work = end.work;
        Ok(())
    }

    fn finish(mut self, last: &Piece) -> Result<Vec<Sample>, String> {
        let course = self.course;
        let work = self.work;
        let arrival = Movement {
            distance: self.state.distance,
            speed: speed(course.end_energy()),
            work,
        };
        self.samples.push(self.sample(last, &arrival));
        let gained = work.traction - work.regeneration - work.friction - work.opposed;
        if (gained - (course.end_energy() - course.start_energy())).abs() > 0.05 + 1e-5 * work.traction {
            return Err("the energy balance does not close".into());
        }
        Ok(self.samples)
    }

    fn sample(&self, stint: &Piece, train: &Movement) -> Sample {
        let section = &self.course.sections[stint.section];
        let law = self.course.law(stint.section, stint.regime);
        Sample {
            distance: train.distance,
            chainage: section.chainage_at(train.distance),
            speed: train.speed,
            limit: section.limit,
            regime: stint.regime,
            force: law.at(train.distance, train.speed).force,
            work: train.work,
        }
    }

    /// Adds the samples of a stint before its planned `end`, and checks that they lead there.
    fn sample_before(&mut self, stint: &Piece, end: &Movement) -> Result<(), &'static str> {
        let law = self.course.law(stint.section, stint.regime);
        let mut train = Movement {
            distance: stint.start,
            speed: speed(stint.start_energy()),
            work: self.work,
        };
        loop {
            self.samples.push(self.sample(stint, &train));
            let acceleration = law.at(train.distance, train.speed).acceleration;
            // Samples are so close that a reader who takes the acceleration between them as constant keeps the time.
            let jerk = acceleration.abs() * law.stiffness(train.speed);
            let smooth = (6e-4 * train.speed.max(1.0) / jerk).sqrt().max(0.1);
            let longest = STEP_S
                .min(smooth)
                .min(STEP_M / (train.speed + acceleration.max(0.0) + 0.2));
            let seconds_left = end.work.time - train.work.time;
            if seconds_left <= longest {
                let reached = law.advance(train, stint.end);
                let energy_error = (kinetic(reached.speed) - stint.end_energy()).abs();
                let stall_error = (reached.distance - stint.end).abs() * acceleration.abs().max(0.01);
                let agrees = energy_error.max(stall_error) <= ENERGY_SLACK;
                return if agrees {
                    Ok(())
                } else {
                    Err("the replay strays from the plan")
                };
            }
            let next_time = train.work.time + seconds_left / (seconds_left / longest).ceil();
            while train.work.time < next_time - 1e-9 {
                train = law.step(&train, stint.end, next_time - train.work.time);
                if train.speed.is_nan() || train.speed <= 0.0 || train.distance >= stint.end {
                    return Err("the replay ends before the plan");
                }
            }
        }
    }

    /// Checks a sample against the vehicle's data as given, and not against the curves derived from them.
    fn check(&self, section: usize, sample: &Sample) -> Result<(), &'static str> {
        let section = &self.course.sections[section];
        let vehicle = &self.course.engine.vehicle;
        let inertia = self.course.engine.inertia;
        let traction = if section.is_powered {
            vehicle.traction.at(sample.speed)
        } else {
            0.0
        };
        let regeneration = match &vehicle.regeneration {
            Some(brake) if section.is_powered => brake.effort.at(sample.speed),
            _ => 0.0,
        };
        let braking = vehicle.friction_brake.at(sample.speed) + regeneration;
        let acceleration = sample.force - section.resistance.at(sample.speed) - section.pull_at(sample.distance);
        if kinetic(sample.speed) > kinetic(section.limit) + ENERGY_SLACK {
            Err("the train is over its limit")
        } else if sample.force > traction / inertia + FORCE_SLACK {
            Err("the train needs more traction than it has")
        } else if -sample.force > braking / inertia + FORCE_SLACK {
            Err("the train needs more braking than it has")
        } else if acceleration > vehicle.max_acceleration + FORCE_SLACK
            || -acceleration > vehicle.max_deceleration + FORCE_SLACK
        {
            Err("the acceleration is past its limit")
        } else {
            Ok(())
        }
    }
}
