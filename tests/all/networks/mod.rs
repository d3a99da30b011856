//! Scenarios in format 2.

mod commands;
mod enumeration;
mod errors;
mod invariance;
mod loops;
mod references;
mod signalling;

use crate::support::fixture;

/// The text of a scenario in `tests/fixtures/networks`.
fn network(name: &str) -> String {
    std::fs::read_to_string(fixture(&format!("networks/{name}.toml"))).unwrap()
}
