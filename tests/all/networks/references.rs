//! Three networks whose optima are known from a separate direct transcription of the same problems.

use approx::assert_relative_eq;
use railglide::Summary;

use super::network;
use crate::support::{Desk, edited, example};

/// Tunes a scenario, and checks the plan's bodies and its `tuned.toml`.
#[track_caller]
fn tuned_on(desk: &Desk, flags: &str) -> Summary {
    let summary = desk
        .run(&format!("tune s.toml --out out --no-plots --json {flags}"))
        .summary();
    desk.assert_bodies_apart();
    desk.run("check out/tuned.toml").succeeds();
    summary
}

fn links_of(desk: &Desk, train: &str) -> Vec<String> {
    let rows = desk.table("out/routes.csv");
    let of_train = rows.iter().filter(|row| row.text("train") == train);
    of_train
        .map(|row| format!("{} {}", row.text("link"), row.text("direction")))
        .collect()
}

#[test]
fn trains_keep_the_crossing_headway_at_a_diamond() {
    let summary = tuned_on(&Desk::with(&network("flat-junction")), "");
    assert_relative_eq!(summary.baseline_energy_kwh.unwrap(), 307.203, max_relative = 1e-4);
    assert_relative_eq!(summary.uncoupled_energy_kwh.unwrap(), 293.056, max_relative = 1e-4);
    assert_relative_eq!(summary.energy_kwh, 297.573, max_relative = 1e-4);
    let alone = summary.conflicts_uncoupled.unwrap();
    let crossing = alone
        .iter()
        .find(|conflict| conflict.node.as_deref() == Some("X"))
        .unwrap();
    assert!((crossing.short_s - 55.0).abs() < 1.0, "{crossing:?}");
}

#[test]
fn a_flyover_leaves_no_conflict_at_the_diamond() {
    let text = edited(
        &network("flat-junction"),
        "id = \"X\",",
        "id = \"X\", independent = true,",
    );
    let summary = tuned_on(&Desk::with(&text), "");
    assert!(
        summary
            .conflicts_uncoupled
            .unwrap()
            .iter()
            .all(|conflict| conflict.node.is_none())
    );
    assert!(summary.energy_kwh < 297.5);
}

#[test]
fn trains_reverse_in_a_terminus() {
    let desk = Desk::with(&network("terminus"));
    let summary = tuned_on(&desk, "");
    assert_relative_eq!(summary.baseline_energy_kwh.unwrap(), 111.934, max_relative = 1e-4);
    assert_relative_eq!(summary.uncoupled_energy_kwh.unwrap(), 92.224, max_relative = 1e-4);
    assert_relative_eq!(summary.energy_kwh, 93.595, max_relative = 1e-4);
    assert_eq!(
        links_of(&desk, "Southbound"),
        [
            "north forward",
            "platform-1 forward",
            "platform-1 backward",
            "south backward"
        ]
    );
    // The train is 110 m long, and its tail becomes its front.
    let routes = desk.table("out/routes.csv");
    assert_eq!(routes[1].number("to_m"), 480.0);
    assert_eq!(routes[2].number("from_m"), 370.0);
}

#[test]
fn the_lighter_train_is_sent_over_the_hill() {
    let desk = Desk::with(&network("two-routes"));
    let summary = tuned_on(&desk, "--reorder");
    assert_relative_eq!(summary.uncoupled_energy_kwh.unwrap(), 193.986, max_relative = 1e-4);
    assert_relative_eq!(summary.energy_kwh, 199.420, max_relative = 1e-4);
    assert!(links_of(&desk, "Local").contains(&"hill backward".to_owned()));
    let routes = summary.routes.unwrap();
    assert!(routes.considered_all);
    assert_eq!(routes.rerouted.len(), 1);
    assert_eq!(routes.rerouted[0].train, "Freight");
    assert_eq!(routes.rerouted[0].takes, ["valley"]);
}

#[test]
fn a_train_that_changes_only_its_way_out_is_said_to_leave_the_links_of_its_way_back() {
    let summary = tuned_on(&Desk::with(example("branch-junction")), "--reorder");
    let shuttle = &summary.routes.unwrap().rerouted[0];
    assert_eq!(shuttle.takes, ["quarry-2", "shore"]);
    assert_eq!(shuttle.leaves, ["quarry-1", "ridge"]);
}

#[test]
fn a_given_route_is_kept() {
    let text = edited(
        &network("two-routes"),
        "id = \"Freight\"",
        "id = \"Freight\"\nvia = [\"hill\"]",
    );
    let summary = tuned_on(&Desk::with(&text), "--reorder");
    assert_relative_eq!(summary.energy_kwh, 291.803, max_relative = 1e-4);
}
