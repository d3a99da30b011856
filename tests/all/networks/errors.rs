//! A fault in a network is refused with its place.

use railglide::Scenario;

use super::network;
use crate::support::{Desk, assert_contains, edited};

#[track_caller]
fn assert_refused(name: &str, from: &str, to: &str, phrases: &[&str]) {
    let message = Scenario::parse(&edited(&network(name), from, to))
        .unwrap_err()
        .to_string();
    assert_contains(&message, phrases);
    assert_contains(&message, &["scenario:"]);
}

const TO_SOUTH: &str = r#"route = ["east-1", "cross", "south-out"]"#;

#[test]
fn a_route_with_a_gap_names_both_links() {
    let route = r#"route = ["east-1", "south-out"]"#;
    assert_refused(
        "flat-junction",
        TO_SOUTH,
        route,
        &["ToSouth", "gap", "from east-1 to south-out"],
    );
}

#[test]
fn a_forbidden_move_names_its_node() {
    let route = r#"route = ["east-1", "cross", "west-3"]"#;
    assert_refused(
        "flat-junction",
        TO_SOUTH,
        route,
        &["from cross to west-3", "`moves` of the node X"],
    );
}

#[test]
fn a_link_is_not_run_against_its_direction() {
    let one_way = "length_m = 7000\ndirection = \"forward\"";
    assert_refused(
        "terminus",
        "length_m = 7000",
        one_way,
        &["backward on south", "against its `direction`"],
    );
}

#[test]
fn a_station_that_cannot_be_reached_is_named() {
    assert_refused(
        "two-routes",
        "from = \"Q\", to = \"B1\"",
        "from = \"R\", to = \"B1\"",
        &["cannot reach track 1 at B"],
    );
}

#[test]
fn a_train_must_fit_where_it_reverses() {
    assert_refused(
        "terminus",
        "length_m = 110\n",
        "length_m = 490\n",
        &["490 m long", "reverse at Town", "480 m of platform-1"],
    );
}

#[test]
fn an_unknown_link_comes_with_the_nearest() {
    assert_refused(
        "terminus",
        "link = \"platform-1\"",
        "link = \"platfrom-1\"",
        &["is no link", "platform-1"],
    );
    assert_refused("terminus", "at_m = 480", "at_m = 580", &["at_m", "from 0 to 500"]);
    assert_refused(
        "flat-junction",
        "[\"cross\", \"south-out\"]]",
        "[\"cross\", \"east-2\"]]",
        &["has no end at X"],
    );
}

#[test]
fn a_link_to_nowhere_gets_a_warning() {
    let desk = Desk::with(&edited(
        &network("two-routes"),
        "to = \"Q\", length_m = 12000",
        "to = \"q\", length_m = 12000",
    ));
    assert_contains(&desk.run("check s.toml").error, &["lead nowhere", "hill at q"]);
}

#[test]
fn a_node_with_too_many_links_is_refused() {
    let spur = |number: usize| format!("{{ id = 's{number}', from = 'P', to = 'e{number}', length_m = 50 }},\n");
    let links = format!("links = [\n{}", (0..200).map(spur).collect::<String>());
    assert_refused("two-routes", "links = [\n", &links, &["limit of 200"]);
}

#[test]
fn a_deadlock_names_its_trains() {
    let facing = "now = '12:06'
        positions = [
          { train = 'Freight', link = 'hill', at_m = 3000, speed_kmh = 0 },
          { train = 'Local', link = 'hill', at_m = 9000, speed_kmh = 0 },
        ]
        [rules]";
    let desk = Desk::with(&edited(&network("two-routes"), "[rules]", facing));
    desk.run("dispatch s.toml --out out")
        .fails(3, &["Freight", "Local", "hill"]);
    assert!(!desk.path("out/summary.json").exists());
}
