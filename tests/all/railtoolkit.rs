//! railtoolkit's running paths and rolling stock.

use approx::assert_relative_eq;

use crate::support::{Desk, column, edited, encodings, number};

const SCENARIO: &str = r#"format = 1
line = { file = "railtoolkit/path.yaml#brow", tracks = [{ from_km = 0, count = 1 }] }
vehicles.goods = "railtoolkit/train.yaml"
trains = [{ id = "1", calls = [{ station = "start", departure = "08:00" }, { station = "end", arrival = "08:08" }] }]"#;

#[test]
fn a_formation_has_the_mass_and_resistance_of_the_formulas() {
    let desk = Desk::with_fixtures("railtoolkit");
    desk.write("s.toml", SCENARIO);
    let read: toml::Table = desk.scenario("s.toml").to_toml().parse().unwrap();
    let goods = &read["vehicles"]["goods"];
    let figures = [
        "mass_t",
        "length_m",
        "max_speed_kmh",
        "rotating_mass_factor",
        "max_deceleration_ms2",
    ];
    assert_eq!(figures.map(|key| number(&goods[key])), [200.0, 50.0, 90.0, 1.15, 0.225]);
    let davis = ["a_kn", "b_kn_per_kmh", "c_kn_per_kmh2"].map(|key| goods["resistance"][key].as_float().unwrap());
    for kmh in [0.0_f64, 40.0, 90.0] {
        let tonnes_by_permille =
            60.0 * 3.0 + 20.0 + 800.0 * ((kmh + 15.0) / 100.0).powi(2) + 120.0 * (1.5 + 4.0 * (kmh / 100.0).powi(2));
        assert_relative_eq!(
            davis[0] + kmh * (davis[1] + kmh * davis[2]),
            tonnes_by_permille * 9.81e-3,
            max_relative = 1e-9
        );
    }
    assert_eq!(column(&read["line"]["gradients"], "permille"), [0.0, 6.5, -4.0]);
    assert_eq!(column(&read["line"]["tracks"], "count"), [1.0]);
    assert_eq!(column(&read["stations"], "km"), [0.0, 4.0]);
}

#[test]
fn yaml_reads_the_same_however_it_is_saved_and_its_faults_are_named() {
    let desk = Desk::with_fixtures("railtoolkit");
    let files = "--line railtoolkit/path.yaml --vehicle railtoolkit/train.yaml";
    let run = || desk.run(&format!("profile {files} --fastest --no-plots --json --out out"));
    let clean = run().summary();
    let path = desk.read("railtoolkit/path.yaml");
    assert!(clean.warnings[0].contains("0.225 m/s² is assumed"));
    let keyed =
        edited(&path, "[ 1500.0, 80,  6.5 ]", "{ position: 1500, resistance: 6.5 }").replace("%YAML 1.2\n---\n", "");
    for bytes in encodings(&path).into_iter().chain([keyed.into_bytes()]) {
        desk.write("railtoolkit/path.yaml", bytes);
        assert_eq!(run().summary().trains, clean.trains);
    }

    let refuses = |text: &str, words: &str| {
        desk.write("railtoolkit/path.yaml", text);
        run().fails(2, &[words]);
    };
    refuses(
        &edited(&path, "2500.0", "500.0"),
        "path.yaml:11: characteristic_sections must ascend",
    );
    refuses(
        &edited(&path, "6.5 ]", "6,5 ]"),
        "path.yaml:10: characteristic_sections must have the form",
    );
    refuses(&format!("paths: {}", "[".repeat(100_000)), "not valid YAML");
    // Each level names the one before it three times, so the document would unfold to 3²⁹ items.
    let aliases: String = (1..30)
        .map(|level| format!("a{level}: &a{level} [*a{0}, *a{0}, *a{0}]\n", level - 1))
        .collect();
    refuses(&format!("a0: &a0 [1]\n{aliases}"), "not valid YAML");
}
