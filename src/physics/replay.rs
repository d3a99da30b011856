//! Drives a run again from its regimes alone, in short steps, and checks it against the vehicle and the line.

use super::motion::Progress;
use super::{Course, Piece, Regime, Run, Work, kinetic, speed};

/// Samples are at most this many metres and seconds apart.
const STEP_M: f64 = 24.9;
const STEP_S: f64 = 1.98;
/// How far, in J/kg, a replay may stray from its plan or past a limit. At 10 m/s that is 0.002 km/h.
const ENERGY_SLACK: f64 = 5e-3;
/// The same for a force, in m/s².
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
    let stints = run.merged(|a, b| (a.section, a.regime) == (b.section, b.regime));
    let (mut samples, mut work) = (Vec::new(), Work::default());
    let mut state = (0.0, course.start_energy());
    for stint in &stints {
        let first = samples.len();
        let fault = |what: &str| format!("{what} at km {:.3}", course.chainage_at(stint.start) / 1000.0);
        if stint.start != state.0 || (stint.energy[0] - state.1).abs() > ENERGY_SLACK {
            return Err(fault("the plan has a gap"));
        }
        if stint.regime == Regime::Stop {
            let at = Progress {
                distance: stint.start,
                speed: 0.0,
                work,
            };
            samples.push(Sample {
                regime: Regime::Stop,
                force: 0.0,
                ..sample(
                    course,
                    &Piece {
                        regime: Regime::Coast,
                        ..*stint
                    },
                    &at,
                )
            });
            (state.1 == 0.0 && stint.length() == 0.0)
                .then_some(())
                .ok_or_else(|| fault("the train stands while it moves"))?;
            work = work + stint.work;
            continue;
        }
        let reached = sample_stint(course, stint, work, &mut samples).map_err(fault)?;
        samples.push(sample(course, stint, &reached));
        check(course, stint, &samples[first..]).map_err(fault)?;
        samples.pop();
        (state, work) = ((stint.end, stint.energy[1]), reached.work);
    }
    let last = stints
        .last()
        .filter(|_| state.0 == course.length())
        .ok_or("the plan stops short")?;
    samples.push(sample(
        course,
        last,
        &Progress {
            distance: state.0,
            speed: speed(course.end_energy()),
            work,
        },
    ));
    let gained = work.traction - work.regeneration - work.friction - work.opposed;
    if (gained - (course.end_energy() - course.start_energy())).abs() > 0.05 + 1e-5 * work.traction {
        return Err("the energy balance does not close".into());
    }
    Ok(samples)
}

fn sample(course: &Course, stint: &Piece, at: &Progress) -> Sample {
    let section = &course.sections[stint.section];
    Sample {
        distance: at.distance,
        chainage: section.chainage_at(at.distance),
        speed: at.speed,
        limit: section.limit,
        regime: stint.regime,
        force: course.law(stint.section, stint.regime).at(at.distance, at.speed).force,
        work: at.work,
    }
}

/// Adds the samples before a stint's end, and returns the state there.
fn sample_stint(
    course: &Course,
    stint: &Piece,
    before: Work,
    samples: &mut Vec<Sample>,
) -> Result<Progress, &'static str> {
    let law = course.law(stint.section, stint.regime);
    let end = Progress {
        distance: stint.end,
        speed: speed(stint.energy[1]),
        work: before + stint.work,
    };
    let mut at = Progress {
        distance: stint.start,
        speed: speed(stint.energy[0]),
        work: before,
    };
    loop {
        samples.push(sample(course, stint, &at));
        let acceleration = law.at(at.distance, at.speed).acceleration;
        // Close enough that a reader who takes the acceleration between samples as constant keeps the time.
        let jerk = acceleration.abs() * law.stiffness(at.speed);
        let smooth = (6e-4 * at.speed.max(1.0) / jerk).sqrt().max(0.1);
        let longest = STEP_S
            .min(smooth)
            .min(STEP_M / (at.speed + acceleration.max(0.0) + 0.2));
        let left = end.work.time - at.work.time;
        if left <= longest {
            let reached = law.advance(at, stint.end);
            let missed = (reached.distance - stint.end).abs() * acceleration.abs().max(0.01);
            let agrees = (kinetic(reached.speed) - stint.energy[1]).abs().max(missed) <= ENERGY_SLACK;
            return if agrees {
                Ok(end)
            } else {
                Err("the replay strays from the plan")
            };
        }
        let goal = at.work.time + left / (left / longest).ceil();
        while at.work.time < goal - 1e-9 {
            at = law.step(&at, stint.end, goal - at.work.time);
            if at.speed.is_nan() || at.speed <= 0.0 || at.distance >= stint.end {
                return Err("the replay ends before the plan");
            }
        }
    }
}

/// Checks against the vehicle's own data, and not the curves derived from them.
fn check(course: &Course, stint: &Piece, samples: &[Sample]) -> Result<(), &'static str> {
    let (section, vehicle, inertia) = (
        &course.sections[stint.section],
        &course.engine.vehicle,
        course.engine.inertia,
    );
    if stint.end == section.end && course.gates[stint.section + 1].miss(stint.energy[1]) > ENERGY_SLACK {
        return Err("the train misses the speed asked for");
    }
    for sample in samples {
        let supplied = |force: f64| if section.is_powered { force } else { 0.0 };
        let regeneration = vehicle
            .regeneration
            .as_ref()
            .map_or(0.0, |own| supplied(own.effort.at(sample.speed)));
        let acceleration = sample.force - section.resistance.at(sample.speed) - section.pull_at(sample.distance);
        if kinetic(sample.speed) > kinetic(section.limit) + ENERGY_SLACK {
            return Err("the train is over its limit");
        } else if sample.force > supplied(vehicle.traction.at(sample.speed)) / inertia + FORCE_SLACK {
            return Err("the train needs more traction than it has");
        } else if -sample.force > (vehicle.friction_brake.at(sample.speed) + regeneration) / inertia + FORCE_SLACK {
            return Err("the train needs more braking than it has");
        } else if acceleration > vehicle.max_acceleration + FORCE_SLACK
            || -acceleration > vehicle.max_deceleration + FORCE_SLACK
        {
            return Err("the acceleration is past its limit");
        }
    }
    Ok(())
}
