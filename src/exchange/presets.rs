//! Assumed vehicles and rules, for sources that have none.

use crate::error::{Error, Result};
use crate::model::Vehicle;

/// A kind of train. Every figure is assumed: typical of its kind, and of no one railway.
pub(super) struct ImportPreset {
    name: &'static str,
    pub dwell: f64,
    pub headway: f64,
    vehicle: PresetVehicle,
}

/// The figures of a vehicle, with the names and units of a scenario file.
#[derive(Clone, Copy)]
struct PresetVehicle {
    mass_t: f64,
    length_m: f64,
    max_speed_kmh: f64,
    max_traction_kn: f64,
    max_power_kw: f64,
    /// The same limit holds for braking.
    max_acceleration_ms2: f64,
    // These three are the terms of Davis's formula for the running resistance.
    a_kn: f64,
    b_kn_per_kmh: f64,
    c_kn_per_kmh2: f64,
}

const PRESETS: [ImportPreset; 4] = [
    ImportPreset {
        name: "tram",
        dwell: 15.0,
        headway: 45.0,
        vehicle: PresetVehicle {
            mass_t: 55.0,
            length_m: 35.0,
            max_speed_kmh: 80.0,
            max_traction_kn: 75.0,
            max_power_kw: 600.0,
            max_acceleration_ms2: 1.2,
            a_kn: 1.1,
            b_kn_per_kmh: 0.012,
            c_kn_per_kmh2: 0.0003,
        },
    },
    ImportPreset {
        name: "metro",
        dwell: 20.0,
        headway: 90.0,
        vehicle: PresetVehicle {
            mass_t: 240.0,
            length_m: 120.0,
            max_speed_kmh: 110.0,
            max_traction_kn: 310.0,
            max_power_kw: 3200.0,
            max_acceleration_ms2: 1.1,
            a_kn: 3.2,
            b_kn_per_kmh: 0.03,
            c_kn_per_kmh2: 0.0007,
        },
    },
    ImportPreset {
        name: "regional",
        dwell: 30.0,
        headway: 90.0,
        vehicle: PresetVehicle {
            mass_t: 150.0,
            length_m: 75.0,
            max_speed_kmh: 140.0,
            max_traction_kn: 180.0,
            max_power_kw: 2200.0,
            max_acceleration_ms2: 1.0,
            a_kn: 1.8,
            b_kn_per_kmh: 0.015,
            c_kn_per_kmh2: 0.0004,
        },
    },
    ImportPreset {
        name: "intercity",
        dwell: 60.0,
        headway: 180.0,
        vehicle: PresetVehicle {
            mass_t: 450.0,
            length_m: 200.0,
            max_speed_kmh: 200.0,
            max_traction_kn: 300.0,
            max_power_kw: 6000.0,
            max_acceleration_ms2: 0.7,
            a_kn: 5.0,
            b_kn_per_kmh: 0.035,
            c_kn_per_kmh2: 0.0007,
        },
    },
];

impl ImportPreset {
    pub fn named(name: &str) -> Result<&'static Self> {
        let preset = PRESETS.iter().find(|preset| preset.name.eq_ignore_ascii_case(name));
        preset.ok_or_else(|| {
            let known = PRESETS.map(|preset| preset.name).join(", ");
            Error::Input(format!("there is no preset {name:?}. There are: {known}"))
        })
    }

    /// The figures go through the reader of scenarios, which alone converts units and fills in defaults.
    pub fn vehicle(&self) -> Result<Vehicle> {
        let PresetVehicle {
            mass_t,
            length_m,
            max_speed_kmh,
            max_traction_kn,
            max_power_kw,
            max_acceleration_ms2,
            a_kn,
            b_kn_per_kmh,
            c_kn_per_kmh2,
        } = self.vehicle;
        let vehicle = Vehicle::parse(&format!(
            "mass_t = {mass_t}
             rotating_mass_factor = 1.08
             length_m = {length_m}
             max_speed_kmh = {max_speed_kmh}
             max_traction_kn = {max_traction_kn}
             max_power_kw = {max_power_kw}
             max_acceleration_ms2 = {max_acceleration_ms2}
             max_deceleration_ms2 = {max_acceleration_ms2}
             traction_efficiency = 0.85
             resistance = {{ a_kn = {a_kn}, b_kn_per_kmh = {b_kn_per_kmh}, c_kn_per_kmh2 = {c_kn_per_kmh2} }}"
        ))?;
        Ok(Vehicle {
            name: format!("assumed-{}", self.name),
            ..vehicle
        })
    }
}
