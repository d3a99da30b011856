//! railML 2 and 3.

use crate::support::{AWKWARD, Desk, assert_contains, awkward_scenario, column, edited, encodings};

/// Where the speed limits of `s.toml` begin, and their km/h.
fn limits(desk: &Desk) -> [Vec<f64>; 2] {
    ["from_km", "kmh"].map(|key| column(&desk.toml("s.toml")["line"]["speed_limits"], key))
}

/// A part of the file, from its start tag to its end tag.
fn part(text: &str, name: &str) -> String {
    let end = format!("</{name}>");
    text[text.find(&format!("<{name}")).unwrap()..text.find(&end).unwrap() + end.len()].to_owned()
}

#[test]
fn the_way_has_the_true_limits_and_the_shape_of_tracks_drawn_either_way() {
    let desk = Desk::with_fixtures("railml");
    desk.run("import railml railml/second.xml --out s.toml").succeeds();
    let text = desk.read("s.toml");
    let read = desk.toml("s.toml");
    assert_eq!(limits(&desk), [[10.0, 10.5], [60.0, 100.0]]);
    assert_eq!(
        ["from_km", "permille"].map(|key| column(&read["line"]["gradients"], key)),
        [[10.0, 14.0, 16.0], [5.0, -8.0, 0.0]]
    );
    assert_eq!(column(&read["stations"], "km"), [10.1, 13.0, 16.9]);
    let phrases = [
        r#"{ from_km = 10.5, to_km = 11, kmh = 60, direction = "increasing" }"#,
        "{ from_km = 16.2, radius_m = -900 }",
        "{ from_km = 11.8, to_km = 12, cross_section_m2 = 40 }",
        "increasing = [12.5]\nsignals_km.decreasing = [15]",
        "name = \"Bésby\"\nkm = 13\nfrom_km = 12.7\nto_km = 13.3\ntracks = 2",
        "count = 1",
        "mass_t = 200\nrotating_mass_factor = 1.11\nlength_m = 96\nmax_speed_kmh = 140",
        r#"arrival = "23:57:19", departure = "23:59:00""#,
        r#"arrival = "24:05:00""#,
        r#"pass = "07:03:20""#,
        "braking at 0.6",
    ];
    assert_contains(&text, &phrases);

    desk.run("import railml railml/second.xml --speed-profile tilting --date 2025-03-04 --out s.toml")
        .succeeds();
    assert_eq!(limits(&desk)[1], [70.0, 130.0]);
    assert_eq!(desk.toml("s.toml")["trains"].as_array().unwrap().len(), 1);
    desk.run("import railml railml/second.xml --from Cross --to B --out s.toml")
        .succeeds();
    assert_eq!(column(&desk.toml("s.toml")["stations"], "km"), [0.0, 3.9]);
    desk.run("import railml railml/second.xml --from A --to C --path west,loop")
        .fails(2, &["no way leads from A to C"]);
}

#[test]
fn a_dummy_limit_is_never_used_for_a_profile_that_is_not_there() {
    let desk = Desk::with_fixtures("railml");
    desk.edit(
        "railml/second.xml",
        &part(&desk.read("railml/second.xml"), "infraAttrGroups"),
        "",
    );
    let ended = desk.run("import railml railml/second.xml --out s.toml").succeeds();
    assert_contains(
        &ended.error,
        &["4 speed changes have a profileRef that leads to no limit in the file (fast, slow)"],
    );
    assert!(ended.out.contains("The speed limit on 7 km"));
    desk.run("check s.toml").fails(2, &["lacks the key `kmh`"]);
    desk.run("import railml railml/second.xml --limit-kmh 110 --out s.toml")
        .succeeds();
    assert_eq!(limits(&desk), [[10.0], [110.0]]);
}

#[test]
fn a_plain_limit_and_one_behind_a_profile_end_each_other() {
    let desk = Desk::with_fixtures("railml");
    desk.edit("railml/second.xml", r#"profileRef="slow" vMax="200""#, r#"vMax="40""#);
    desk.run("import railml railml/second.xml --out s.toml").succeeds();
    let restrictions = &desk.toml("s.toml")["line"]["restrictions"];
    assert_eq!(
        ["to_km", "kmh"].map(|key| column(restrictions, key)),
        [[10.5, 11.0], [40.0, 40.0]]
    );
}

#[test]
fn parts_in_separate_files_say_what_they_lack_and_make_a_whole() {
    let desk = Desk::with_fixtures("railml");
    let text = desk.read("railml/second.xml");
    let lacks = |name: &str, element: &str, missing: &str| {
        desk.write(
            &format!("{name}.xml"),
            format!("<railml>{}</railml>", part(&text, element)),
        );
        let shown = desk
            .run(&format!("import railml {name}.xml --out {name}.toml"))
            .succeeds()
            .out;
        assert_contains(shown.split("Missing:").nth(1).unwrap(), &[missing]);
    };
    lacks("line", "infrastructure", "A timetable");
    lacks("stock", "rollingstock", "The line");
    lacks("times", "timetable", "The distances");

    let run = desk.run("profile --line line.toml --vehicle stock.toml --fastest --no-plots --out run");
    assert!(run.succeeds().out.contains("kWh"));
    let profile = desk.table("run/profiles/train.csv");
    assert!(profile.iter().all(|row| row.number("speed_kmh") < 100.001));

    desk.run("import railml times.xml --line line.toml --vehicle stock.toml --out joined.toml")
        .succeeds();
    desk.run("import railml railml/second.xml --out whole.toml").succeeds();
    for key in ["line", "stations", "vehicles", "trains"] {
        assert_eq!(desk.toml("joined.toml")[key], desk.toml("whole.toml")[key]);
    }
}

/// The calls of a train that have a time, each with only its station and its times.
fn timed_calls(scenario: &toml::Table, id: &str) -> Vec<toml::Table> {
    let trains = scenario["trains"].as_array().unwrap();
    let train = trains.iter().find(|train| train["id"].as_str() == Some(id)).unwrap();
    let mut calls: Vec<toml::Table> = train["calls"].clone().try_into().unwrap();
    for call in &mut calls {
        call.retain(|key, _| ["station", "arrival", "departure", "pass"].contains(&key));
    }
    calls.retain(|call| call.len() > 1);
    calls
}

#[test]
fn tuned_times_export_as_a_timetable_that_imports_again() {
    let desk = Desk::with(&awkward_scenario());
    desk.run("tune s.toml --no-plots --out out").succeeds();
    desk.run("export railml out --out t.xml").succeeds();
    desk.run("import railml t.xml --line s.toml --vehicle s.toml#intercity --out again.toml")
        .succeeds();
    desk.run("import railml t.xml --out plain.toml").succeeds();
    assert_eq!(
        desk.toml("plain.toml")["stations"].as_array().unwrap().len(),
        desk.toml("s.toml")["stations"].as_array().unwrap().len()
    );
    assert_eq!(
        timed_calls(&desk.toml("again.toml"), AWKWARD[2]),
        timed_calls(&desk.toml("out/tuned.toml"), AWKWARD[2])
    );
    desk.run("export railml again.toml --out again.toml")
        .fails(2, &["will not be overwritten"]);
}

#[test]
fn version_3_gives_its_infrastructure() {
    let desk = Desk::with_fixtures("railml");
    desk.run("import railml railml/third.xml --from A --out s.toml")
        .succeeds();
    let text = desk.read("s.toml");
    let read = desk.toml("s.toml");
    assert_eq!(limits(&desk), [[5.1], [120.0]]);
    assert_eq!(column(&read["stations"], "km"), [5.1, 9.8]);
    assert_eq!(
        ["from_km", "permille"].map(|key| column(&read["line"]["gradients"], key)),
        [[5.1, 6.0, 7.5], [0.0, 10.0, 0.0]]
    );
    let restriction = r#"{ from_km = 8, to_km = 8.4, kmh = 50, direction = "increasing" }"#;
    assert_contains(&text, &[restriction, "increasing = [9]"]);
    desk.run("import railml railml/third.xml --out any.toml").succeeds();
    assert_eq!(desk.toml("any.toml")["stations"], read["stations"]);
}

#[test]
fn xml_reads_the_same_however_it_is_saved_and_its_faults_are_named() {
    let desk = Desk::with_fixtures("railml");
    let text = desk.read("railml/second.xml");
    let import = |bytes: &[u8]| {
        desk.write("railml/second.xml", bytes);
        desk.run("import railml railml/second.xml --out s.toml")
    };
    import(text.as_bytes()).succeeds();
    let clean = desk.read("s.toml");
    for bytes in encodings(&text) {
        import(&bytes).succeeds();
        assert_eq!(desk.read("s.toml"), clean);
    }

    let refuses = |text: &str, words: &str| import(text.as_bytes()).fails(2, &[words]);
    refuses(
        &edited(&text, "slope=\"5\"", "slope=\"5,0\""),
        "second.xml:26: <gradientChange> has slope=\"5,0\"",
    );
    refuses(&text[..3000], "not valid XML");
    refuses(&"<a>".repeat(100_000), "nested 64 deep");
    refuses(
        "<!DOCTYPE r [<!ENTITY e SYSTEM \"other.xml\">]><railml name=\"&e;\"/>",
        "not valid XML",
    );
    refuses("<html/>", "not the root of a railML file");
}
