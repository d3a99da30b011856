//! Every command works on a network.

use approx::assert_relative_eq;

use super::network;
use crate::lines::{dispatched, linear};
use crate::support::{Desk, assert_contains, edited, example};

#[test]
fn a_result_is_plotted_along_a_path_compared_and_exported() {
    let desk = Desk::with(example("branch-junction"));
    desk.run("tune s.toml --out out").succeeds();
    assert_contains(&desk.read("out/plots/map.svg"), &["Harbour", "kWh per km"]);
    desk.run("plot out --path Weston,Quarry").succeeds();
    let diagram = desk.read("out/plots/time-distance.svg");
    assert!(diagram.contains("Weston to Quarry") && !diagram.contains(">Harbour<"));
    desk.run("plot out --path Easton,Harbour")
        .fails(2, &["cannot reach Harbour from Easton"]);
    desk.run("compare out out/data/baseline/Shuttle.csv --train Shuttle")
        .succeeds();
    assert_eq!(
        desk.table("out/comparison.csv")
            .iter()
            .filter(|row| row.text("to") == "Quarry")
            .count(),
        2
    );
    desk.run("export railml out --out out.xml").succeeds();
    assert_eq!(desk.read("out.xml").matches("<trainPart ").count(), 4);
}

#[test]
fn one_run_through_a_network_takes_what_its_train_takes() {
    let desk = Desk::with(&network("two-routes"));
    let run =
        desk.run("profile --line s.toml --from B --to A --vehicle s.toml#local --time 780 --out run --no-plots --json");
    let whole = desk.run("tune s.toml --reorder --out out --no-plots --json").summary();
    assert_relative_eq!(
        run.summary().energy_kwh,
        whole.trains[1].energy_kwh,
        max_relative = 1e-4
    );
}

#[test]
fn dispatch_leaves_a_given_route_that_is_closed() {
    let text = edited(
        &network("two-routes"),
        "id = \"Freight\"",
        "id = \"Freight\"\nroute = ['a-1', 'valley', 'b-1']",
    );
    let closed = text + "[[closures]]\nlinks = ['valley']\nfrom = '11:00'\nuntil = '15:00'\n";
    let summary = dispatched(&closed, &linear()).plan.summary();
    let rerouted = summary.routes.unwrap().rerouted;
    assert_eq!(
        rerouted[0].description,
        "Freight leaves its given route over valley, and runs over hill"
    );
    assert!(summary.objective.unwrap() < 900.0);
}

#[test]
fn the_directions_of_a_route_say_which_way_round_a_loop_it_goes() {
    let text = r#"
        format = 2
        links = [
          { id = "stem", from = "A", to = "X", length_m = 2000 },
          { id = "loop", from = "X", to = "X", length_m = 3000 },
        ]
        nodes = [{ id = "X", moves = [["stem", "loop"]] }]
        stations = [
          { id = "Town", tracks = [{ id = "1", link = "stem", at_m = 500 }] },
          { id = "Mill", tracks = [{ id = "1", link = "loop", at_m = 1000 }] },
        ]
        [vehicles.unit]
        mass_t = 100
        max_speed_kmh = 100
        max_traction_kn = 100
        max_deceleration_ms2 = 0.8
        resistance = { a_kn = 2, b_kn_per_kmh = 0, c_kn_per_kmh2 = 0.0005 }
        [[trains]]
        id = "T"
        calls = [
          { station = "Town", departure = "8:00" },
          { station = "Mill", arrival = "8:05", departure = "8:06" },
          { station = "Town", arrival = "8:11" },
        ]
        route = ["stem", "loop", "stem"]
    "#;
    let cases = [
        ("'forward', 'backward'", 6000.0),
        ("'backward', 'forward', 'backward'", 7000.0),
    ];
    for (directions, metres) in cases {
        let desk = Desk::with(&format!("{text}directions = ['forward', {directions}]"));
        desk.run("tune s.toml --no-plots --out out").succeeds();
        desk.run("profile out/tuned.toml --no-plots --out again").succeeds();
        let driven = desk.table("again/profiles/T.csv").last().unwrap().number("distance_m");
        assert_relative_eq!(driven, metres, max_relative = 1e-6);
    }
    let desk = Desk::with(&format!("{text}directions = ['backward', 'forward', 'backward']"));
    desk.run("check s.toml").fails(2, &["in the `directions` given"]);
}

#[test]
fn separate_railways_cost_together_what_they_cost_apart() {
    let late = |prefix: &str, seconds: u32| {
        let mut text = network("terminus");
        text += &format!("[[delays]]\ntrain = \"Southbound\"\nstation = \"North\"\nseconds = {seconds}\n");
        let names = "N S T B1 B2 north south platform-1 platform-2 North Mill South Town Southbound Northbound";
        for name in names.split(' ') {
            text = text.replace(&format!("{name:?}"), &format!("\"{prefix}{name}\""));
        }
        text.parse::<toml::Table>().unwrap()
    };
    let one = late("a", 120);
    let other = late("b", 400);
    let mut both = one.clone();
    for key in ["links", "stations", "trains", "delays"] {
        both[key]
            .as_array_mut()
            .unwrap()
            .extend(other[key].as_array().unwrap().clone());
    }
    let cost = |scenario: &toml::Table| dispatched(&scenario.to_string(), &linear()).summary.plan.objective;
    assert!(cost(&other) > 300.0);
    assert_relative_eq!(cost(&both), cost(&one) + cost(&other), epsilon = 0.01);
}
