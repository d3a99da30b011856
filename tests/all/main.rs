//! The integration tests, as one program so that it links once.

mod align;
mod bad_input;
mod browser;
#[path = "../support/cases.rs"]
mod cases;
mod command;
mod corridors;
mod dispatch;
mod displib;
mod disruptions;
mod fairness;
mod figures;
mod gtfs;
#[path = "../support/lines.rs"]
mod lines;
mod mutations;
mod physics;
mod railml;
mod railtoolkit;
mod random_corridors;
mod rules;
#[path = "../support/runs.rs"]
mod runs;
mod saving;
mod single_runs;
mod stored;
mod support;
mod tables;
mod ttobench;
