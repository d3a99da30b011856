//! The integration tests, as one program so that it links once.

mod align;
mod bad_input;
mod baselines;
#[path = "../support/bodies/mod.rs"]
mod bodies;
mod browser;
mod bundled;
#[path = "../support/cases.rs"]
mod cases;
mod command;
mod corridors;
mod crowded;
mod dispatch;
mod displib;
mod disruptions;
mod fairness;
mod figures;
mod gtfs;
#[path = "../support/lines.rs"]
mod lines;
mod links;
mod local_rules;
mod mutations;
mod networks;
mod objectives;
#[path = "../support/one_track.rs"]
mod one_track;
mod physics;
mod planted;
mod positions;
mod power_balance;
mod railml;
mod railtoolkit;
#[path = "../support/random.rs"]
mod random;
mod random_crossings;
mod random_railways;
mod rules;
#[path = "../support/runs/mod.rs"]
mod runs;
mod saving;
mod schema;
mod signals;
mod single_runs;
mod soundness;
mod stored;
mod stress;
mod supply;
mod support;
mod tables;
#[path = "../support/toy.rs"]
mod toy;
mod ttobench;
