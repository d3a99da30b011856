//! Assumed vehicles and rules, for sources that have none.

use crate::error::{Error, Result};
use crate::model::Vehicle;

/// Every figure is assumed: typical of its kind, and of no one railway.
pub(super) struct Preset {
    pub name: &'static str,
    pub dwell: f64,
    pub headway: f64,
    /// Mass in t, length in m, top speed in km/h, force in kN, power in kW, and both acceleration limits in m/s².
    figures: [f64; 6],
    /// Davis's a, b and c, in kN and km/h.
    resistance: [f64; 3],
}

const PRESETS: [Preset; 4] = [
    Preset {
        name: "tram",
        dwell: 15.0,
        headway: 45.0,
        figures: [55.0, 35.0, 80.0, 75.0, 600.0, 1.2],
        resistance: [1.1, 0.012, 0.0003],
    },
    Preset {
        name: "metro",
        dwell: 20.0,
        headway: 90.0,
        figures: [240.0, 120.0, 110.0, 310.0, 3200.0, 1.1],
        resistance: [3.2, 0.03, 0.0007],
    },
    Preset {
        name: "regional",
        dwell: 30.0,
        headway: 90.0,
        figures: [150.0, 75.0, 140.0, 180.0, 2200.0, 1.0],
        resistance: [1.8, 0.015, 0.0004],
    },
    Preset {
        name: "intercity",
        dwell: 60.0,
        headway: 180.0,
        figures: [450.0, 200.0, 200.0, 300.0, 6000.0, 0.7],
        resistance: [5.0, 0.035, 0.0007],
    },
];

impl Preset {
    pub fn named(name: &str) -> Result<&'static Self> {
        PRESETS
            .iter()
            .find(|own| own.name.eq_ignore_ascii_case(name))
            .ok_or_else(|| {
                Error::Input(format!(
                    "there is no preset {name:?}. There are: {}",
                    PRESETS.map(|own| own.name).join(", ")
                ))
            })
    }

    pub fn vehicle(&self) -> Result<Vehicle> {
        let ([mass, length, speed, force, power, rate], [a, b, c]) = (self.figures, self.resistance);
        let vehicle = Vehicle::parse(&format!(
            "mass_t = {mass}
             rotating_mass_factor = 1.08
             length_m = {length}
             max_speed_kmh = {speed}
             max_traction_kn = {force}
             max_power_kw = {power}
             max_acceleration_ms2 = {rate}
             max_deceleration_ms2 = {rate}
             traction_efficiency = 0.85
             resistance = {{ a_kn = {a}, b_kn_per_kmh = {b}, c_kn_per_kmh2 = {c} }}"
        ))?;
        Ok(Vehicle {
            name: format!("assumed-{}", self.name),
            ..vehicle
        })
    }
}
