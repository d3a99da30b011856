//! A link whose two ends are at one node.

use crate::lines::linear;
use crate::support::Desk;

#[test]
fn one_train_does_not_enter_a_loop_while_another_leaves_it() {
    let text = "format = 2
        links = [
          { id = 'in', from = 'W', to = 'J', length_m = 2000, direction = 'forward' },
          { id = 'out', from = 'J', to = 'V', length_m = 2000, direction = 'forward' },
          { id = 'loop', from = 'J', to = 'J', length_m = 3000, direction = 'forward' },
        ]
        nodes = [{ id = 'J', moves = [['in', 'loop'], ['loop', 'out']] }]
        stations = [
          { id = 'A', tracks = [{ id = '1', link = 'in', at_m = 500 }] },
          { id = 'B', tracks = [{ id = '1', link = 'out', at_m = 1500 }] },
        ]
        rules = { headway_s = 30, crossing_headway_s = 20 }
        trains = [{ id = 'T', repeat = { every_s = 100, until = '08:02' }, route = ['in', 'loop', 'out'], calls = [
          { station = 'A', departure = '08:00' }, { station = 'B', arrival = '08:03:50' },
        ] }]
        [vehicles.plain]
        mass_t = 100
        length_m = 150
        max_speed_kmh = 108
        max_traction_kn = 100
        max_deceleration_ms2 = 1
        resistance = { a_kn = 0, b_kn_per_kmh = 0, c_kn_per_kmh2 = 0 }";
    // The second train comes to the node just as the first is back there. It waits for 150 m of train and the headway.
    let result = crate::lines::dispatched(text, &linear());
    assert!(
        (25.0..30.0).contains(&result.summary.plan.delay_s),
        "{:?}",
        result.summary.plan
    );
    let desk = Desk::with(text);
    desk.run("dispatch s.toml --out out --no-plots").succeeds();
    desk.assert_bodies_apart();
}
