//! Files of each released format still open. `tests/stored` holds them as they were written, and never changes.

use railglide::{AlignRequest, DispatchRequest, Options, Output, Results, Scenario};

use crate::support::Desk;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored");

// Between them, these scenarios have every key.
pub const PLAIN_SCENARIO: &str = include_str!("../stored/scenario-1.toml");
const DISRUPTED_SCENARIO: &str = include_str!("../stored/scenario-1-disrupted.toml");
const SCENARIO_OF_LINKS: &str = include_str!("../stored/scenario-2-links.toml");
const SCENARIO_OF_LINES: &str = include_str!("../stored/scenario-2-lines.toml");
pub const SCENARIOS: [&str; 4] = [PLAIN_SCENARIO, DISRUPTED_SCENARIO, SCENARIO_OF_LINKS, SCENARIO_OF_LINES];

#[test]
fn a_scenario_for_dispatch_and_align_reads_back_the_same() {
    for (text, operators) in [(DISRUPTED_SCENARIO, 2), (SCENARIO_OF_LINKS, 1), (SCENARIO_OF_LINES, 1)] {
        let scenario = Scenario::parse(text).unwrap();
        assert_eq!(Scenario::parse(&scenario.to_toml()).unwrap(), scenario);
        let dispatched = railglide::dispatch(&scenario, &DispatchRequest::default(), &Options::default()).unwrap();
        assert_eq!(dispatched.summary().dispatch.unwrap().operators.len(), operators);
        let aligned = railglide::align(&scenario, &AlignRequest::default(), &Options::default()).unwrap();
        assert_eq!(aligned.summary().align.unwrap().sections[0].id, "West");
    }
}

#[test]
fn a_scenario_with_every_key_reads_back_the_same() {
    let scenario = Scenario::read(format!("{FOLDER}/scenario-1.toml")).unwrap();
    assert_eq!(Scenario::parse(&scenario.to_toml()).unwrap(), scenario);
    let tuned = railglide::tune(&scenario, &Options::default()).unwrap();
    assert_eq!(tuned.summary().conflicts_after, []);
}

#[test]
fn a_result_of_format_1_is_redrawn() {
    let results = Results::read(format!("{FOLDER}/result-1")).unwrap();
    assert_eq!(results.summary().format, 1);
    let desk = Desk::new();
    results.plot(&Output::new(desk.path("out")).unwrap()).unwrap();
    assert!(desk.path("out/plots/blocking.svg").exists());
}
