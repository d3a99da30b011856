//! railML 2 and 3.

use crate::support::*;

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
    let (text, read) = (desk.read("s.toml"), desk.toml("s.toml"));
    assert_eq!(limits(&desk), [[10.0, 10.5], [60.0, 100.0]]);
    assert_eq!(
        ["from_km", "permille"].map(|key| column(&read["line"]["gradients"], key)),
        [[10.0, 14.0, 16.0], [5.0, -8.0, 0.0]]
    );
    assert_eq!(column(&read["stations"], "km"), [10.1, 13.0, 16.9]);
    for words in [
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
    ] {
        assert!(text.contains(words), "{words:?} is not in: {text}");
    }
    desk.run("import railml railml/second.xml --speed-profile tilting --date 2025-03-04 --out s.toml")
        .succeeds();
    assert!(limits(&desk)[1] == [70.0, 130.0] && desk.toml("s.toml")["trains"].as_array().unwrap().len() == 1);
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
    assert!(
        ended
            .error
            .contains("4 speed changes have a profileRef that leads to no limit in the file (fast, slow)"),
        "{}",
        ended.error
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
    desk.write(
        "line.xml",
        format!("<railml>{}</railml>", part(&text, "infrastructure")),
    );
    desk.write("stock.xml", format!("<railml>{}</railml>", part(&text, "rollingstock")));
    desk.write("times.xml", format!("<railml>{}</railml>", part(&text, "timetable")));
    for (name, lack) in [
        ("line", "A timetable"),
        ("stock", "The line"),
        ("times", "The distances"),
    ] {
        let out = desk
            .run(&format!("import railml {name}.xml --out {name}.toml"))
            .succeeds()
            .out;
        assert!(out.split("Missing:").nth(1).unwrap().contains(lack), "{out}");
    }
    let run = desk.run("profile --line line.toml --vehicle stock.toml --fastest --no-plots --out run");
    assert!(
        run.succeeds().out.contains("kWh")
            && desk
                .table("run/profiles/train.csv")
                .iter()
                .all(|row| row.number("speed_kmh") < 100.001)
    );
    desk.run("import railml times.xml --line line.toml --vehicle stock.toml --out joined.toml")
        .succeeds();
    desk.run("import railml railml/second.xml --out whole.toml").succeeds();
    assert!(
        ["line", "stations", "vehicles", "trains"]
            .iter()
            .all(|key| desk.toml("joined.toml")[*key] == desk.toml("whole.toml")[*key])
    );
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
    let times = |name: &str, id: &str| {
        let train = desk.toml(name)["trains"]
            .as_array()
            .unwrap()
            .iter()
            .find(|own| own["id"].as_str() == Some(id))
            .unwrap()
            .clone();
        let calls = train["calls"].as_array().unwrap().iter().filter(|call| {
            ["arrival", "departure", "pass"]
                .iter()
                .any(|key| call.get(key).is_some())
        });
        calls
            .map(|call| ["station", "arrival", "departure", "pass"].map(|key| call.get(key).cloned()))
            .collect::<Vec<_>>()
    };
    assert_eq!(times("again.toml", AWKWARD[2]), times("out/tuned.toml", AWKWARD[2]));
    desk.run("export railml again.toml --out again.toml")
        .fails(2, &["will not be overwritten"]);
}

#[test]
fn version_3_gives_its_infrastructure() {
    let desk = Desk::with_fixtures("railml");
    desk.run("import railml railml/third.xml --from A --out s.toml")
        .succeeds();
    let (text, read) = (desk.read("s.toml"), desk.toml("s.toml"));
    assert_eq!(
        (limits(&desk), column(&read["stations"], "km")),
        ([vec![5.1], vec![120.0]], vec![5.1, 9.8])
    );
    assert_eq!(
        ["from_km", "permille"].map(|key| column(&read["line"]["gradients"], key)),
        [[5.1, 6.0, 7.5], [0.0, 10.0, 0.0]]
    );
    assert!(
        text.contains(r#"{ from_km = 8, to_km = 8.4, kmh = 50, direction = "increasing" }"#)
            && text.contains("increasing = [9]"),
        "{text}"
    );
    desk.run("import railml railml/third.xml --out any.toml").succeeds();
    assert_eq!(desk.toml("any.toml")["stations"], read["stations"]);
}

#[test]
fn xml_reads_the_same_however_it_is_saved_and_its_faults_are_named() {
    let desk = Desk::with_fixtures("railml");
    let (text, import) = (desk.read("railml/second.xml"), || {
        desk.run("import railml railml/second.xml --out s.toml")
    });
    let clean = (import().succeeds(), desk.read("s.toml")).1;
    for bytes in encodings(&text) {
        desk.write("railml/second.xml", bytes);
        assert_eq!((import().succeeds(), desk.read("s.toml")).1, clean);
    }
    let faults = [
        (
            edited(&text, "slope=\"5\"", "slope=\"5,0\""),
            "second.xml:26: <gradientChange> has slope=\"5,0\"",
        ),
        (text[..3000].to_owned(), "not valid XML"),
        ("<a>".repeat(100_000), "nested 64 deep"),
        (
            "<!DOCTYPE r [<!ENTITY e SYSTEM \"other.xml\">]><railml name=\"&e;\"/>".to_owned(),
            "not valid XML",
        ),
        ("<html/>".to_owned(), "not the root of a railML file"),
    ];
    for (text, words) in faults {
        desk.write("railml/second.xml", text);
        import().fails(2, &[words]);
    }
}
