//! The power balance that `align` reports, on cases that can be worked out by hand.

use approx::assert_abs_diff_eq;
use railglide::{Goal, PowerBalance};

use crate::align::{aligned, shuttle};
use crate::lines::{at, through};
use crate::support::{assert_close, assert_contains, run};

/// The balance of the timetable as it is given.
fn given_balance(text: &str) -> PowerBalance {
    aligned(text).summary.stages[0].balance
}

#[test]
fn a_run_from_csr_to_yhr_has_the_worked_energies() {
    let vehicle = "mass_t = 295.445\nmax_speed_kmh = 60\nmax_traction_kn = 400
        max_acceleration_ms2 = 1.04\nmax_deceleration_ms2 = 0.8
        traction_efficiency = 0.9\nregeneration = { efficiency = 0.76 }
        resistance = { a_kn = 0, b_kn_per_kmh = 0, c_kn_per_kmh2 = 0 }";
    let route = "stations = [{ id = 'CSR', km = 0 }, { id = 'YHR', km = 0.91 }]";
    let summary = run(route, vehicle, Goal::Fastest).unwrap().summary();
    let figures = [
        summary.trains[0].running_time_s,
        summary.traction_kwh,
        summary.balance.drawn_kwh,
        summary.balance.regenerated_kwh,
    ];
    assert_close(&figures, &[73.03, 11.40, 12.66, 8.66], 0.006);

    // A store without limits gets what is left after the transfer loss.
    let supply =
        "feeding_sections = [{ from_km = 0, to_km = 1, transfer_loss = 0.1, storage = { capacity_kwh = 100 } }]";
    let calls = "calls = [{ station = 'CSR', departure = '08:00' }, { station = 'YHR', arrival = '08:01:13.03' }]";
    let text = format!("format = 1\n{route}\n{supply}\n[vehicles.metro]\n{vehicle}\n[[trains]]\nid = 1\n{calls}");
    assert_abs_diff_eq!(given_balance(&text).stored_kwh, 7.80, epsilon = 0.01);
}

#[test]
fn braking_energy_is_used_once_and_only_by_what_is_drawn_in_that_second() {
    let giver = through("giver", "", at("X", 0.0), at("Y", 60.0));
    let pair = through("taker", "", at("Y", 30.0), at("X", 90.0)) + &giver;
    // One train's power rises as the other's falls, so they share half a triangle: 6.25 kWh.
    let alone = given_balance(&(shuttle("") + &pair));
    assert_close(&[alone.reused_kwh, alone.wasted_kwh], &[6.25, 18.75], 0.01);
    assert_abs_diff_eq!(alone.peak_kw, 2950.0, epsilon = 0.1);

    // Two takers draw twice as much, so the peak of what is shared is at two thirds.
    let follower = through("follower", "", at("X", 30.0), at("Y", 90.0));
    let with_follower = given_balance(&(shuttle("") + &pair + &follower));
    assert_abs_diff_eq!(with_follower.reused_kwh, 12.5 * 2.0 / 3.0, epsilon = 0.02);

    let lossy = shuttle("feeding_sections = [{ from_km = 0, to_km = 1, transfer_loss = 1 }]");
    assert_eq!(given_balance(&(lossy + &pair)).reused_kwh, 0.0);
    let split = shuttle("feeding_sections = [{ from_km = 0, to_km = 0.45 }, { from_km = 0.45, to_km = 1 }]");
    assert_eq!(given_balance(&(split + &follower + &giver)).reused_kwh, 0.0);
}

#[test]
fn storage_takes_what_its_capacity_and_its_power_allow() {
    let trains =
        through("giver", "", at("X", 0.0), at("Y", 60.0)) + &through("taker", "", at("Y", 300.0), at("X", 360.0));
    let reused = |storage: &str| {
        let supply = format!("feeding_sections = [{{ from_km = 0, to_km = 1, storage = {{ {storage} }} }}]");
        given_balance(&(shuttle(&supply) + &trains)).reused_kwh
    };
    assert_abs_diff_eq!(reused("capacity_kwh = 4"), 4.0, epsilon = 0.01);
    assert_abs_diff_eq!(reused("capacity_kwh = 99, efficiency = 0.8"), 10.0, epsilon = 0.01);
    assert_abs_diff_eq!(
        reused("capacity_kwh = 99, power_kw = 1500"),
        12.5 * 0.75,
        epsilon = 0.01
    );
}

#[test]
fn feeding_sections_that_miss_the_line_are_pointed_out() {
    let sections = "feeding_sections = [{ from_km = 0, to_km = 0.5 }, { from_km = 500, to_km = 900 }]";
    let plan = aligned(&(shuttle(sections) + &through("up", "", at("X", 0.0), at("Y", 90.0)))).plan;
    assert_contains(
        &plan.summary().warnings.join("\n"),
        &["feed none: km 500 to 900", "covers km 0.500 to 0.900"],
    );
}
