//! Files of each released format still open. `tests/stored` holds them as they were written, and never changes.

use railglide::{Output, Results, Scenario};

use crate::support::Desk;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored");

/// Between them they have every key.
pub const SCENARIOS: [&str; 2] = [
    include_str!("../stored/scenario-1.toml"),
    include_str!("../stored/scenario-1-disrupted.toml"),
];

#[test]
fn a_scenario_for_dispatch_and_align_reads_back_the_same() {
    let (scenario, options) = (Scenario::parse(SCENARIOS[1]).unwrap(), railglide::Options::default());
    assert_eq!(Scenario::parse(&scenario.to_toml()).unwrap(), scenario);
    assert_eq!(
        railglide::dispatch(&scenario, &Default::default(), &options)
            .unwrap()
            .summary()
            .dispatch
            .unwrap()
            .operators
            .len(),
        2
    );
    assert_eq!(
        railglide::align(&scenario, &Default::default(), &options)
            .unwrap()
            .summary()
            .align
            .unwrap()
            .sections[0]
            .id,
        "West"
    );
}

#[test]
fn a_scenario_with_every_key_reads_back_the_same() {
    let scenario = Scenario::read(format!("{FOLDER}/scenario-1.toml")).unwrap();
    assert_eq!(Scenario::parse(&scenario.to_toml()).unwrap(), scenario);
    assert!(
        railglide::tune(&scenario, &railglide::Options::default())
            .unwrap()
            .summary()
            .conflicts_after
            .is_empty()
    );
}

#[test]
fn a_result_of_format_1_is_redrawn() {
    let (results, desk) = (Results::read(format!("{FOLDER}/result-1")).unwrap(), Desk::new());
    results.plot(&Output::new(desk.path("out")).unwrap()).unwrap();
    assert!(results.summary().format == 1 && desk.path("out/plots/blocking.svg").exists());
}
