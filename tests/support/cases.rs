//! Runs whose optimum is known.

/// The intercity of Wang and Goverde (2019), with the resistance and brake of the closed-form cases.
pub const INTERCITY: &str = "mass_t = 391
rotating_mass_factor = 1.06
max_speed_kmh = 140
max_traction_kn = 214
max_power_kw = 2157
friction_brake_kn = 273.5436
resistance = { a_kn = 5.8584, b_kn_per_kmh = 0.0206, c_kn_per_kmh2 = 0.001 }
";

/// A run of [`INTERCITY`] from rest to rest on level track.
pub struct LevelRun {
    pub metres: f64,
    pub seconds: f64,
}

pub const LEVEL_RUNS: [LevelRun; 3] = [
    LevelRun {
        metres: 2_000.0,
        seconds: 170.0,
    },
    LevelRun {
        metres: 10_000.0,
        seconds: 450.0,
    },
    LevelRun {
        metres: 48_531.0,
        seconds: 1_680.0,
    },
];

/// The case that Kouzoupis et al. (2023) solved with GPOPS-II: 1541 s, with 3.6 km/h at both ends.
pub const GPOPS_LINE: &str = r#"stations = [{ id = "A", km = 0 }, { id = "B", km = 48.531 }]
line.speed_limits = [{ from_km = 0, kmh = 140 }, { from_km = 25, kmh = 100 }, { from_km = 35, kmh = 140 }]
"#;
pub const GPOPS_VEHICLE: &str = "mass_t = 391
rotating_mass_factor = 1.06
max_speed_kmh = 140
max_traction_kn = 213.9
max_power_kw = 3129.277
friction_brake_kn = 0
traction_efficiency = 0.73
regeneration = { efficiency = 0.73, max_force_kn = 213.9, max_power_kw = 3129.277 }
resistance = { a_kn = 5.854, b_kn_per_kmh = 0.0206, c_kn_per_kmh2 = 0.001 }
";

pub fn level_line(metres: f64) -> String {
    format!(
        "stations = [{{ id = \"A\", km = 0 }}, {{ id = \"B\", km = {} }}]\n",
        metres / 1e3
    )
}

// The figures of `INTERCITY` in tonnes, kN, kW and m/s.
const INERTIA: f64 = 391.0 * 1.06;
const MAX_TRACTION: f64 = 214.0;
const MAX_POWER: f64 = 2157.0;
const MAX_BRAKING: f64 = 273.5436;
/// Above this speed the power limits the traction.
const CORNER_SPEED: f64 = MAX_POWER / MAX_TRACTION;

fn resistance(speed: f64) -> f64 {
    5.8584 + 0.0206 * 3.6 * speed + 0.01296 * speed * speed
}

fn resistance_slope(speed: f64) -> f64 {
    0.0206 * 3.6 + 0.02592 * speed
}

/// The value from which `is_too_low` no longer holds.
fn bisect(mut low: f64, mut high: f64, is_too_low: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..48 {
        let middle = low.midpoint(high);
        if is_too_low(middle) {
            low = middle;
        } else {
            high = middle;
        }
    }
    low.midpoint(high)
}

/// The time, distance and traction work of a part of a run.
#[derive(Default)]
struct Motion {
    time: f64,
    distance: f64,
    work: f64,
}

impl Motion {
    /// The change from one speed to another under a force, by Simpson's rule.
    fn arc(from: f64, to: f64, force: impl Fn(f64) -> f64) -> Self {
        const STEPS: u32 = 400;
        let mut motion = Self::default();
        for step in 0..=STEPS {
            let speed = from + (to - from) * f64::from(step) / f64::from(STEPS);
            let weight = match step {
                0 | STEPS => 1.0,
                _ if step % 2 == 1 => 4.0,
                _ => 2.0,
            };
            let time = weight * (to - from) / f64::from(3 * STEPS) * INERTIA / (force(speed) - resistance(speed));
            motion.time += time;
            motion.distance += time * speed;
            motion.work += time * speed * force(speed).max(0.0);
        }
        motion
    }

    /// Full power up to one speed, coasting down to another, and full braking.
    fn without_hold(top_speed: f64, braking_speed: f64) -> Self {
        let arcs = [
            Self::arc(0.0, CORNER_SPEED, |_| MAX_TRACTION),
            Self::arc(CORNER_SPEED, top_speed, |speed| MAX_POWER / speed),
            Self::arc(top_speed, braking_speed, |_| 0.0),
            Self::arc(braking_speed, 0.0, |_| -MAX_BRAKING),
        ];
        Self {
            time: arcs.iter().map(|arc| arc.time).sum(),
            distance: arcs.iter().map(|arc| arc.distance).sum(),
            work: arcs.iter().map(|arc| arc.work).sum(),
        }
    }

    /// The optimal run over a distance, among those with this top speed.
    fn optimal(distance: f64, top_speed: f64) -> Self {
        let slope = resistance_slope(top_speed);
        let braking_speed = top_speed * top_speed * slope / (resistance(top_speed) + top_speed * slope);
        let mut arcs = Self::without_hold(top_speed, braking_speed);
        if arcs.distance > distance {
            let overshoots = |speed| Self::without_hold(top_speed, speed).distance > distance;
            arcs = Self::without_hold(top_speed, bisect(0.0, top_speed, overshoots));
        }
        let held = distance - arcs.distance;
        Self {
            time: arcs.time + held / top_speed,
            distance,
            work: arcs.work + resistance(top_speed) * held,
        }
    }
}

/// The least kWh for [`INTERCITY`] on level track, from Pontryagin's principle and quadrature over speed: full power to
/// V, hold, coast to U = V²·R′(V) / (R(V) + V·R′(V)), and full braking. A short run has no hold, and a free U.
pub fn closed_form(metres: f64, seconds: f64) -> f64 {
    let fastest = bisect(CORNER_SPEED, 140.0 / 3.6, |speed| {
        Motion::without_hold(speed, speed).distance < metres
    });
    let top_speed = bisect(CORNER_SPEED, fastest, |speed| {
        Motion::optimal(metres, speed).time > seconds
    });
    Motion::optimal(metres, top_speed).work / 3600.0
}
