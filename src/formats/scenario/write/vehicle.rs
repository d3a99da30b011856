//! Writes the `vehicles` tables.

use super::pairs::{Pairs, key};
use crate::formats::scenario::vehicle::EffortKeys;
use crate::model::{Effort, EffortRow, KMH, Regeneration, TunnelDrag, Vehicle};

/// Each vehicle under its header.
pub(crate) fn vehicles(vehicles: &[Vehicle]) -> String {
    let mut text = String::new();
    for vehicle in vehicles {
        text += &vehicle_table(vehicle).under(&format!("[vehicles.{}]", key(&vehicle.name)));
    }
    text
}

fn vehicle_table(vehicle: &Vehicle) -> Pairs {
    let mut table = Pairs::new()
        .number("mass_t", vehicle.mass / 1e3)
        .unless("rotating_mass_factor", vehicle.rotating_mass_factor, 1.0)
        .unless("length_m", vehicle.length, 0.0)
        .number("max_speed_kmh", vehicle.max_speed / KMH);
    table = with_effort(table, &vehicle.traction, &EffortKeys::TRACTION);
    table = with_effort(table, &vehicle.friction_brake, &EffortKeys::FRICTION_BRAKE);
    table
        .number("max_acceleration_ms2", vehicle.max_acceleration)
        .number("max_deceleration_ms2", vehicle.max_deceleration)
        .unless("traction_efficiency", vehicle.traction_efficiency, 1.0)
        .unless("auxiliary_power_kw", vehicle.auxiliary_power / 1e3, 0.0)
        .table("regeneration", vehicle.regeneration.as_ref().map(regeneration))
        .table("storage", vehicle.storage.map(super::corridor::storage))
        .table("resistance", resistance(vehicle))
}

fn with_effort(mut table: Pairs, effort: &Effort, keys: &EffortKeys) -> Pairs {
    table = table.number(keys.force, effort.force / 1e3);
    if let Some(key) = keys.power {
        table = table.number(key, effort.power / 1e3);
    }
    let row = |row: &EffortRow| {
        Pairs::new()
            .number("kmh", row.speed / KMH)
            .number("kn", row.force / 1e3)
    };
    table.rows(keys.table, effort.table.iter().map(row))
}

fn regeneration(regeneration: &Regeneration) -> Pairs {
    let table = Pairs::new().number("efficiency", regeneration.efficiency);
    with_effort(table, &regeneration.effort, &EffortKeys::REGENERATION)
}

fn resistance(vehicle: &Vehicle) -> Pairs {
    let kn_per_kmh2 = |drag: f64| drag * KMH * KMH / 1e3;
    let tunnel = |tunnel: &TunnelDrag| {
        Pairs::new()
            .number("cross_section_m2", tunnel.cross_section)
            .number("c_kn_per_kmh2", kn_per_kmh2(tunnel.drag))
    };
    Pairs::new()
        .number("a_kn", vehicle.resistance.a / 1e3)
        .number("b_kn_per_kmh", vehicle.resistance.b * KMH / 1e3)
        .number("c_kn_per_kmh2", kn_per_kmh2(vehicle.resistance.c))
        .rows("tunnels", vehicle.tunnel_resistance.iter().map(tunnel))
}
