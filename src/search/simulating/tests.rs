//! The searches against every choice of options, on two trains and two blocks.

use super::{OptionTable, Rehearsal, SimulateMethod, search_options};
use crate::model::Scenario;
use crate::options::Options;
use crate::search::Context;
use crate::simulation::{BlockEntry, BlockId, BlockOption, Chooser, Simulator, Style};
use crate::traffic::Situation;

/// The second train is due to leave while the first is still in the first block.
const TWO_BLOCKS: &str = "format = 1
line.signals_km.increasing = [0.3]
stations = [{ id = 'A', km = 0 }, { id = 'B', km = 0.45 }]
trains = [
  { id = 'First', calls = [{ station = 'A', departure = '08:00:00' }, { station = 'B', arrival = '08:01:10' }] },
  { id = 'Second', calls = [{ station = 'A', departure = '08:00:30' }, { station = 'B', arrival = '08:02:50' }] },
]
[vehicles.toy]
mass_t = 100
max_speed_kmh = 72
max_traction_kn = 50
max_deceleration_ms2 = 0.5
resistance = { a_kn = 0, b_kn_per_kmh = 0, c_kn_per_kmh2 = 0 }";

/// By train and block.
struct Fixed([[BlockOption; 2]; 2]);

impl Chooser for Fixed {
    fn choose(&self, block: BlockId, _: BlockEntry, _: Option<BlockOption>) -> BlockOption {
        self.0[block.leg][block.block]
    }
}

/// The least cost over all options of the blocks from the `next` on, given those before it.
fn least_cost(simulator: &Simulator<'_>, table: &OptionTable<'_>, fixed: &mut Fixed, next: usize) -> f64 {
    let run = table.costed(simulator.run(Style::Options(fixed)).unwrap());
    let Some(&block) = table.blocks.get(next) else {
        return run.cost;
    };
    let mut least = f64::INFINITY;
    for scored in table.options(block, run.trains.option_in(block).unwrap().entry).iter() {
        fixed.0[block.leg][block.block] = scored.option;
        least = least.min(least_cost(simulator, table, fixed, next + 1));
    }
    least
}

#[test]
fn aco_finds_the_enumerated_optimum_and_no_search_is_worse_than_greedy() {
    let scenario = Scenario::parse(TWO_BLOCKS).unwrap();
    let options = Options::default();
    let context = Context::new(&options).unwrap();
    let fleet = context.fleet(&scenario);
    let rehearsal = Rehearsal::new(&fleet, &scenario).unwrap();
    let simulator = rehearsal
        .simulator(&scenario, &Situation::with_delays(&scenario, &[]))
        .unwrap();
    let table = OptionTable::new(&simulator, 0.5);
    assert_eq!(table.blocks.len(), 4);
    let optimum = least_cost(&simulator, &table, &mut Fixed([[BlockOption::FLAT_OUT; 2]; 2]), 0);
    let cost_of = |method| search_options(&context, &table, method, 1).unwrap().best.cost;
    let greedy = cost_of(SimulateMethod::Greedy);
    assert!(greedy > 1.01 * optimum, "{greedy} against {optimum}");
    for method in [SimulateMethod::Grasp, SimulateMethod::Ils] {
        assert!((optimum - 1e-9..=greedy).contains(&cost_of(method)));
    }
    let found = cost_of(SimulateMethod::Aco);
    assert!((found - optimum).abs() < 1e-6, "{found} against {optimum}");
}
