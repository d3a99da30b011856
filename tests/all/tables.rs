//! A scenario whose tables are in spreadsheets, and its schema.

use railglide::Scenario;
use serde_json::{Value, json};

use crate::support::*;

pub const TABLES: [&str; 7] = [
    "stations",
    "timetable",
    "limits",
    "heights",
    "curves",
    "signals",
    "effort",
];

/// The tables as the parts of a workbook, with a title above each, and numbers and times in cells of their own kind.
pub fn workbook_parts(desk: &Desk) -> Vec<(String, String)> {
    let cell = |place: String, text: &str| match (text.parse::<f64>(), text.split_once(':')) {
        _ if text.ends_with('%') => format!("<c r=\"{place}\" s=\"2\"><v>{}e-2</v></c>", text.trim_end_matches('%')),
        (Ok(number), _) => format!("<c r=\"{place}\"><v>{number}</v></c>"),
        (_, Some((hours, minutes))) => {
            let days = (hours.parse::<f64>().unwrap() + minutes.parse::<f64>().unwrap() / 60.0) / 24.0;
            format!("<c r=\"{place}\" s=\"1\"><v>{days}</v></c>")
        }
        _ => format!("<c r=\"{place}\" t=\"inlineStr\"><is><t>{text}</t></is></c>"),
    };
    let (mut parts, mut sheets, mut links) = (Vec::new(), String::new(), String::new());
    for (name, number) in TABLES.iter().zip(1..) {
        let text = format!("An invented table\n\n{}", desk.read(&format!("tables/{name}.csv")));
        let row = |(line, row): (&str, usize)| {
            let cells: String = line
                .split(',')
                .zip('B'..)
                .map(|(text, column)| cell(format!("{column}{row}"), text))
                .collect();
            format!("<row r=\"{row}\">{cells}</row>")
        };
        let rows: String = text.lines().zip(1..).map(row).collect();
        parts.push((
            format!("xl/worksheets/sheet{number}.xml"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        ));
        sheets += &format!("<sheet name=\"{name}\" sheetId=\"{number}\" r:id=\"r{number}\"/>");
        links += &format!(
            "<Relationship Id=\"r{number}\" Type=\"{KINDS}/worksheet\" Target=\"worksheets/sheet{number}.xml\"/>"
        );
    }
    const KINDS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let root = format!(
        "<Relationships><Relationship Id=\"r\" Type=\"{KINDS}/officeDocument\" Target=\"xl/workbook.xml\"/></Relationships>"
    );
    parts.extend([
        ("_rels/.rels".into(), root),
        ("xl/workbook.xml".into(), format!("<workbook xmlns:r=\"{KINDS}\"><sheets>{sheets}</sheets></workbook>")),
        ("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{links}</Relationships>")),
        (
            "xl/styles.xml".into(),
            "<styleSheet><cellXfs><xf numFmtId=\"0\"/><xf numFmtId=\"20\"/><xf numFmtId=\"10\"/></cellXfs></styleSheet>".into(),
        ),
    ]);
    parts
}

/// Points `book.toml` at the sheets of a workbook.
pub fn write_workbook(desk: &Desk, parts: &[(String, String)]) {
    desk.write(
        "tables/book.xlsx",
        zipped(parts.iter().map(|own| (own.0.clone(), own.1.as_bytes()))),
    );
    let named =
        |text: String, name: &&str| text.replace(&format!("{name}.csv"), &format!("book.xlsx#{}", name.to_uppercase()));
    desk.write(
        "tables/book.toml",
        TABLES.iter().fold(desk.read("tables/scenario.toml"), named),
    );
}

#[test]
fn tables_give_their_values_in_the_units_of_their_headings_and_tuned_toml_stands_alone() {
    let desk = Desk::with_fixtures("tables");
    let text = desk.scenario("tables/scenario.toml").to_toml();
    let read: toml::Table = text.parse().unwrap();
    assert_eq!(column(&read["line"]["speed_limits"], "from_km"), [0.0, 4.02336]);
    assert_eq!(column(&read["line"]["speed_limits"], "kmh"), [80.4672, 100.584]);
    assert_eq!(column(&read["line"]["gradients"], "permille"), [5.125, -2.5]);
    assert_eq!(column(&read["line"]["curves"], "radius_m"), [0.0, 800.0, 0.0]);
    assert_eq!(column(&read["vehicles"]["unit"]["tractive_effort"], "kmh"), [0.0, 90.0]);
    assert!(text.contains("increasing = [2.5, 5.5]") && text.contains("decreasing = [5.5]"));
    assert!(text.contains(r#"arrival = "23:59:00", departure = "24:01:00""#));

    desk.run("tune tables/scenario.toml --no-plots --out out").succeeds();
    assert_eq!(desk.scenario("out/tuned.toml").to_toml(), desk.read("out/tuned.toml"));
    desk.edit("tables/scenario.toml", "timetable.csv", "../out/timetable.csv");
    assert_eq!(
        desk.scenario("tables/scenario.toml")
            .to_toml()
            .matches("pass = ")
            .count(),
        1
    );
    desk.run("tune tables/scenario.toml --no-plots --out out")
        .fails(2, &["timetable.csv is an input"]);
}

#[test]
fn tables_read_the_same_however_they_are_saved() {
    let desk = Desk::with_fixtures("tables");
    let clean = desk.scenario("tables/scenario.toml");
    write_workbook(&desk, &workbook_parts(&desk));
    assert_eq!(desk.scenario("tables/book.toml"), clean);
    desk.edit("tables/book.toml", "book.xlsx#TIMETABLE", "book.xlsx");
    assert_eq!(desk.scenario("tables/book.toml"), clean);
    for name in TABLES.map(|name| format!("tables/{name}.csv")) {
        let text = desk.read(&name);
        let (header, rows) = text.split_once('\n').unwrap();
        let spelt = [
            text.replace(',', ";").replace('.', ",").replace(':', "."),
            text.replace(',', "\t").replace("07:", "7:"),
            format!(
                "A title\n\n{}\n,,\n{rows}\n\n",
                header.to_uppercase().replace(',', " , ")
            ),
        ];
        for bytes in encodings(&text)
            .into_iter()
            .chain(spelt.map(String::into_bytes))
            .chain([text.clone().into_bytes()])
        {
            desk.write(&name, &bytes);
            assert_eq!(
                desk.scenario("tables/scenario.toml"),
                clean,
                "{}",
                String::from_utf8_lossy(&bytes)
            );
        }
    }
}

#[test]
fn a_gradient_is_what_its_cell_shows() {
    let desk = Desk::with_fixtures("tables");
    let clean = desk.scenario("tables/scenario.toml").to_toml();
    desk.write("tables/heights.csv", "km,Gradient (percent)\n0,0.5125%\n4,-0.25\n");
    write_workbook(&desk, &workbook_parts(&desk));
    assert!(
        ["scenario", "book"]
            .iter()
            .all(|name| desk.scenario(&format!("tables/{name}.toml")).to_toml() == clean)
    );
}

#[test]
fn a_legacy_code_page_is_recognised_and_named() {
    let desk = Desk::with_fixtures("tables");
    let text = desk.read("tables/stations.csv").replace("Bésby", "Нижний Новгород");
    desk.write("tables/stations.csv", encoding_rs::WINDOWS_1251.encode(&text).0);
    assert!(
        desk.scenario("tables/scenario.toml")
            .to_toml()
            .contains("Нижний Новгород")
    );
    assert!(
        desk.run("check tables/scenario.toml")
            .error
            .contains("stations.csv:3: this is not UTF-8, so it was read as windows-1251")
    );
}

#[test]
fn what_is_wrong_or_ambiguous_in_a_table_is_named_with_its_own_file_and_line() {
    let cases = [
        (
            "limits.csv",
            "Limit (mph)",
            "Limit",
            "limits.csv:1: the column \"Limit\" has no unit",
        ),
        (
            "limits.csv",
            "2.5,62.5",
            "2,5,62,5",
            "limits.csv:3: this row has more cells",
        ),
        (
            "limits.csv",
            "(mph)\n0,50\n2.5,62.5",
            "(mph),To (km)\n0,50,6",
            "to_km = 6 must reach the last station",
        ),
        (
            "heights.csv",
            "120.5",
            "1205",
            "heights.csv:3: elevation_m = 1205 must lie",
        ),
        (
            "timetable.csv",
            "Down,A",
            "Down,Z",
            "timetable.csv:6: station = \"Z\" is no station",
        ),
        (
            "scenario.toml",
            "signals.csv",
            "signal.csv",
            "scenario.toml:10: signals_km = \"signal.csv\" names no file",
        ),
    ];
    for (file, from, to, words) in cases {
        let desk = Desk::with_fixtures("tables");
        desk.edit(&format!("tables/{file}"), from, to);
        desk.run("check tables/scenario.toml").fails(2, &[words]);
    }
    let desk = Desk::with_fixtures("tables");
    desk.edit("tables/timetable.csv", "07:08", "7.08");
    write_workbook(&desk, &workbook_parts(&desk));
    desk.run("check tables/book.toml")
        .fails(2, &["book.xlsx#timetable:8", "Format the cell as a time"]);
    let mut parts = workbook_parts(&Desk::with_fixtures("tables"));
    parts[1].1 = edited(
        &parts[1].1,
        "<c r=\"D5\" s=\"1\"><v>0.9993055555555556</v>",
        "<c r=\"D5\"><f>E4+4/1440</f><v></v>",
    );
    write_workbook(&desk, &parts);
    desk.run("check tables/book.toml")
        .fails(2, &["book.xlsx#timetable:5: Arrival is a formula without a result"]);
    desk.write("ring.toml", "format = 1\nline = \"ring.toml\"");
    desk.run("check ring.toml").fails(2, &["at most 4 deep"]);
}

/// Checks that the reader knows just the keys that the schema has, in each table of a document.
fn compare_keys(schema: &Value, whole: &Value, pointer: &str) -> usize {
    let (root, value): (Value, _) = (
        serde_json::from_str(Scenario::SCHEMA).unwrap(),
        whole.pointer(pointer).unwrap(),
    );
    if let Some(name) = schema["$ref"].as_str() {
        return compare_keys(root.pointer(&name[1..]).unwrap(), whole, pointer);
    } else if let Some(choices) = schema["anyOf"].as_array() {
        return compare_keys(&choices[1], whole, pointer);
    } else if let Some(items) = value.as_array() {
        return (0..items.len())
            .map(|index| compare_keys(&schema["items"], whole, &format!("{pointer}/{index}")))
            .sum();
    }
    let Some(members) = value.as_object() else { return 0 };
    if let Some(known) = schema["properties"].as_object() {
        let mut odd = whole.clone();
        odd.pointer_mut(pointer).unwrap()["odd"] = json!(1);
        let message = Scenario::parse(&odd.to_string()).unwrap_err().to_string();
        assert_eq!(
            message.split("Known: ").nth(1).unwrap().split(", ").collect::<Vec<_>>(),
            known.keys().collect::<Vec<_>>()
        );
    }
    let inner = |key: &String| schema["properties"].get(key).unwrap_or(&schema["additionalProperties"]);
    1 + members
        .keys()
        .map(|key| compare_keys(inner(key), whole, &format!("{pointer}/{key}")))
        .sum::<usize>()
}

#[test]
fn the_schema_has_the_keys_of_the_reader() {
    let schema = serde_json::from_str(&Desk::new().run("schema").succeeds().out).unwrap();
    for text in crate::stored::SCENARIOS {
        assert!(
            compare_keys(
                &schema,
                &serde_json::to_value(text.parse::<toml::Table>().unwrap()).unwrap(),
                ""
            ) > 20
        );
    }
}
