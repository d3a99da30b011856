//! Assumed vehicles and rules, for sources that have none.

use crate::error::{Error, Result};
use crate::model::{KMH, Vehicle};

/// A kind of train. Every figure is assumed: typical of its kind, and of no one railway.
pub(super) struct ImportPreset {
    pub name: &'static str,
    pub dwell: f64,
    pub headway: f64,
    /// The least time from the end of one trip to the start of the next.
    pub turn_round: f64,
    /// The name of the preset for a route that is too fast for this one.
    pub faster: Option<&'static str>,
    vehicle: PresetVehicle,
}

/// The figures of a vehicle, with the names and units of a scenario file.
#[derive(Clone, Copy)]
struct PresetVehicle {
    mass_t: f64,
    length_m: f64,
    max_speed_kmh: f64,
    /// The same two limits hold for the regenerative brake of an electric train.
    max_traction_kn: f64,
    max_power_kw: f64,
    /// The same limit holds for braking.
    max_acceleration_ms2: f64,
    // These three are the terms of Davis's formula for the running resistance.
    a_kn: f64,
    b_kn_per_kmh: f64,
    c_kn_per_kmh2: f64,
    is_electric: bool,
}

/// The share of the energy drawn, or of that in the fuel, that reaches the wheel.
const ELECTRIC_EFFICIENCY: f64 = 0.85;
const DIESEL_EFFICIENCY: f64 = 0.32;
/// The share of the regenerative brake's work that other trains or the grid take up.
const REGENERATION_EFFICIENCY: f64 = 0.6;

static PRESETS: [ImportPreset; 6] = [
    ImportPreset {
        name: "tram",
        dwell: 15.0,
        headway: 45.0,
        turn_round: 60.0,
        faster: None,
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
            is_electric: true,
        },
    },
    ImportPreset {
        name: "metro",
        dwell: 20.0,
        headway: 90.0,
        turn_round: 120.0,
        faster: None,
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
            is_electric: true,
        },
    },
    ImportPreset {
        name: "regional",
        dwell: 30.0,
        headway: 90.0,
        turn_round: 240.0,
        faster: Some("intercity"),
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
            is_electric: true,
        },
    },
    ImportPreset {
        name: "intercity",
        dwell: 60.0,
        headway: 180.0,
        turn_round: 480.0,
        faster: Some("high-speed"),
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
            is_electric: true,
        },
    },
    ImportPreset {
        name: "high-speed",
        dwell: 90.0,
        headway: 180.0,
        turn_round: 600.0,
        faster: None,
        vehicle: PresetVehicle {
            mass_t: 440.0,
            length_m: 200.0,
            max_speed_kmh: 320.0,
            max_traction_kn: 300.0,
            max_power_kw: 8800.0,
            max_acceleration_ms2: 0.6,
            a_kn: 3.3,
            b_kn_per_kmh: 0.03,
            c_kn_per_kmh2: 0.00052,
            is_electric: true,
        },
    },
    ImportPreset {
        name: "diesel",
        dwell: 30.0,
        headway: 90.0,
        turn_round: 240.0,
        faster: None,
        vehicle: PresetVehicle {
            mass_t: 90.0,
            length_m: 45.0,
            max_speed_kmh: 120.0,
            max_traction_kn: 95.0,
            max_power_kw: 560.0,
            max_acceleration_ms2: 0.8,
            a_kn: 1.3,
            b_kn_per_kmh: 0.011,
            c_kn_per_kmh2: 0.00035,
            is_electric: false,
        },
    },
];

impl ImportPreset {
    pub fn named(name: &str) -> Result<&'static Self> {
        let preset = PRESETS.iter().find(|preset| preset.name.eq_ignore_ascii_case(name));
        preset.ok_or_else(|| {
            let known = PRESETS.each_ref().map(|preset| preset.name).join(", ");
            Error::Input(format!("there is no preset {name:?}. There are: {known}"))
        })
    }

    pub fn top_speed(&self) -> f64 {
        self.vehicle.max_speed_kmh * KMH
    }

    /// The vehicle, with its force, power, acceleration and top speed multiplied by `strength`.
    ///
    /// The figures go through the reader of scenarios, which alone converts units and fills in defaults.
    pub fn vehicle(&self, strength: f64) -> Result<Vehicle> {
        let PresetVehicle {
            mass_t,
            length_m,
            a_kn,
            b_kn_per_kmh,
            c_kn_per_kmh2,
            is_electric,
            ..
        } = self.vehicle;
        let kmh = (strength * self.vehicle.max_speed_kmh).round();
        let kn = (strength * self.vehicle.max_traction_kn).round();
        let kw = (strength * self.vehicle.max_power_kw).round();
        let acceleration = (100.0 * strength * self.vehicle.max_acceleration_ms2).round() / 100.0;
        let drive = if is_electric {
            format!(
                "traction_efficiency = {ELECTRIC_EFFICIENCY}
                 regeneration = {{ efficiency = {REGENERATION_EFFICIENCY}, max_force_kn = {kn}, max_power_kw = {kw} }}"
            )
        } else {
            format!("traction_efficiency = {DIESEL_EFFICIENCY}")
        };
        let vehicle = Vehicle::parse(&format!(
            "mass_t = {mass_t}
             rotating_mass_factor = 1.08
             length_m = {length_m}
             max_speed_kmh = {kmh}
             max_traction_kn = {kn}
             max_power_kw = {kw}
             max_acceleration_ms2 = {acceleration}
             max_deceleration_ms2 = {acceleration}
             resistance = {{ a_kn = {a_kn}, b_kn_per_kmh = {b_kn_per_kmh}, c_kn_per_kmh2 = {c_kn_per_kmh2} }}
             {drive}"
        ))?;
        let suffix = if strength > 1.0 {
            format!("-{:.0}", 100.0 * strength)
        } else {
            String::new()
        };
        Ok(Vehicle {
            name: format!("assumed-{}{suffix}", self.name),
            ..vehicle
        })
    }
}

impl Vehicle {
    /// One of the vehicles that an import assumes: `tram`, `metro`, `regional`, `intercity`, `high-speed` or `diesel`.
    ///
    /// # Errors
    /// [`Error::Input`] if there is none of this name.
    pub fn preset(name: &str) -> std::result::Result<Self, Error> {
        ImportPreset::named(name)?.vehicle(1.0)
    }
}
