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

/// Metres and seconds on level track, for [`INTERCITY`].
pub const LEVEL_RUNS: [(f64, f64); 3] = [(2_000.0, 170.0), (10_000.0, 450.0), (48_531.0, 1_680.0)];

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

fn bisect(mut low: f64, mut high: f64, is_below: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..48 {
        *(if is_below(low.midpoint(high)) {
            &mut low
        } else {
            &mut high
        }) = low.midpoint(high);
    }
    low.midpoint(high)
}

/// The least kWh for [`INTERCITY`] on level track, from Pontryagin's principle and quadrature over speed: full power to
/// V, hold, coast to U = V²·R′(V) / (R(V) + V·R′(V)), and full braking. A short run has no hold, and a free U.
pub fn closed_form(metres: f64, seconds: f64) -> f64 {
    let (inertia, corner) = (391.0 * 1.06, 2157.0 / 214.0);
    let (drag, slope) = (
        |v: f64| 5.8584 + 0.0206 * 3.6 * v + 0.01296 * v * v,
        |v: f64| 0.0206 * 3.6 + 0.02592 * v,
    );
    // Time, distance and traction work between two speeds, by Simpson's rule.
    let arc = |from: f64, to: f64, force: &dyn Fn(f64) -> f64| {
        (0..=400).fold([0.0; 3], |sum, step| {
            let (v, weight) = (
                from + (to - from) * f64::from(step) / 400.0,
                if step % 400 == 0 {
                    1.0
                } else {
                    f64::from(2 + 2 * (step % 2))
                },
            );
            let time = weight * (to - from) / 1200.0 * inertia / (force(v) - drag(v));
            [sum[0] + time, sum[1] + time * v, sum[2] + time * v * force(v).max(0.0)]
        })
    };
    let run = |top: f64, brake: f64| {
        let arcs = [
            arc(0.0, corner, &|_| 214.0),
            arc(corner, top, &|v| 2157.0 / v),
            arc(top, brake, &|_| 0.0),
            arc(brake, 0.0, &|_| -273.5436),
        ];
        [0, 1, 2].map(|part| arcs.iter().map(|arc| arc[part]).sum::<f64>())
    };
    let plan = |top: f64| {
        let free = run(top, top * top * slope(top) / (drag(top) + top * slope(top)));
        let [time, distance, work] = if free[1] <= metres {
            free
        } else {
            run(top, bisect(0.0, top, |brake| run(top, brake)[1] > metres))
        };
        (time + (metres - distance) / top, work + drag(top) * (metres - distance))
    };
    let fastest = bisect(corner, 140.0 / 3.6, |top| run(top, top)[1] < metres);
    plan(bisect(corner, fastest, |top| plan(top).0 > seconds)).1 / 3600.0
}
