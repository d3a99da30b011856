//! A train of 100 t with 72 km/h, ±0.5 m/s², full regeneration, and neither length nor resistance. It runs a level 5 km
//! in 290 s on 20 MJ.

pub const VEHICLE: &str = "[vehicles.toy]
mass_t = 100
max_speed_kmh = 72
max_traction_kn = 50
max_deceleration_ms2 = 0.5
regeneration = { efficiency = 1 }
resistance = { a_kn = 0, b_kn_per_kmh = 0, c_kn_per_kmh2 = 0 }
";

/// Two halts 5 km apart, without trains. `top` has further keys of the top level.
pub fn line(top: &str) -> String {
    format!("format = 1\n{top}\nstations = [{{ id = 'A', km = 0 }}, {{ id = 'B', km = 5 }}]\n{VEHICLE}")
}
