//! Blocking times along a route, against times worked out by hand.

use crate::lines::EIGHT;
use crate::support::{Desk, assert_close};

/// A train of 150 m starts at 100 m on `a`, reaches 30 m/s after 30 s and 450 m, and stops at 2,950 m on `b`.
const SCENARIO: &str = "format = 2
    links = [
      { id = 'a', from = 'W', to = 'J', length_m = 3000, signals_m.forward = [1000, { at_m = 2500, aspects = 2 }] },
      { id = 'b', from = 'J', to = 'E', length_m = 3000, signals_m.forward = [1500] },
    ]
    stations = [
      { id = 'A', tracks = [{ id = '1', link = 'a', at_m = 100 }] },
      { id = 'B', tracks = [{ id = '1', link = 'b', at_m = 2950 }] },
    ]
    trains = [{ id = 'T', calls = [{ station = 'A', departure = '08:00' }, { station = 'B', arrival = '08:03:45' }] }]
    rules = { separation = 'blocking', blocking = { setup_s = 6, sight_s = 9, release_s = 3, aspects = 3 } }
    [vehicles.plain]
    mass_t = 100
    length_m = 150
    max_speed_kmh = 108
    max_traction_kn = 100
    max_deceleration_ms2 = 1
    resistance = { a_kn = 0, b_kn_per_kmh = 0, c_kn_per_kmh2 = 0 }";

/// When the front is so many metres from W, at full speed.
fn time_at(metres: f64) -> f64 {
    30.0 + (metres - 550.0) / 30.0
}

#[test]
fn a_block_is_reserved_at_once_and_released_section_by_section() {
    let desk = Desk::with(SCENARIO);
    desk.run("dispatch s.toml --out out --no-plots").succeeds();
    let rows = desk.table("out/blocking.csv");
    let times_of = |link: &str, from_m: f64| {
        let row = rows
            .iter()
            .find(|row| row.text("link") == link && row.number("from_m") == from_m)
            .unwrap();
        [row.number("start_s") - EIGHT, row.number("end_s") - EIGHT]
    };
    let reserved = time_at(1000.0) - 15.0;
    assert_close(&times_of("a", 2500.0), &[reserved, time_at(3150.0) + 3.0], 0.05);
    assert_close(&times_of("b", 0.0), &[reserved, time_at(4650.0) + 3.0], 0.05);
    // A signal with two aspects warns of nothing, so the block after the next signal has no approach.
    assert_close(&times_of("b", 1500.0)[..1], &[time_at(4500.0) - 15.0], 0.05);
}
