//! A scenario whose tables are in spreadsheets.

use crate::support::{Desk, Member, column, edited, encodings, zipped};

pub const TABLES: [&str; 7] = [
    "stations",
    "timetable",
    "limits",
    "heights",
    "curves",
    "signals",
    "effort",
];

/// A cell as a spreadsheet keeps it. Style 1 shows a time of day, and style 2 a percentage.
fn cell(place: &str, text: &str) -> String {
    if let Some(percent) = text.strip_suffix('%') {
        format!("<c r=\"{place}\" s=\"2\"><v>{percent}e-2</v></c>")
    } else if let Ok(number) = text.parse::<f64>() {
        format!("<c r=\"{place}\"><v>{number}</v></c>")
    } else if let Some((hours, minutes)) = text.split_once(':') {
        let days = (hours.parse::<f64>().unwrap() + minutes.parse::<f64>().unwrap() / 60.0) / 24.0;
        format!("<c r=\"{place}\" s=\"1\"><v>{days}</v></c>")
    } else {
        format!("<c r=\"{place}\" t=\"inlineStr\"><is><t>{text}</t></is></c>")
    }
}

/// A sheet that has a CSV table from its second column on, under a title.
fn worksheet(csv: &str) -> String {
    let mut rows = String::new();
    for (line, row) in format!("An invented table\n\n{csv}").lines().zip(1..) {
        let cells: String = line
            .split(',')
            .zip('B'..)
            .map(|(text, column)| cell(&format!("{column}{row}"), text))
            .collect();
        rows += &format!("<row r=\"{row}\">{cells}</row>");
    }
    format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")
}

/// The parts of a workbook. The first are the sheets, one for each of the [`TABLES`].
pub fn workbook_parts(desk: &Desk) -> Vec<Member> {
    const KINDS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |id: &str, kind: &str, target: &str| {
        format!("<Relationship Id=\"{id}\" Type=\"{KINDS}/{kind}\" Target=\"{target}\"/>")
    };
    let mut parts = Vec::new();
    let mut sheets = String::new();
    let mut links = String::new();
    for (name, number) in TABLES.iter().zip(1..) {
        let target = format!("worksheets/sheet{number}.xml");
        parts.push(Member::new(
            format!("xl/{target}"),
            worksheet(&desk.read(&format!("tables/{name}.csv"))),
        ));
        sheets += &format!("<sheet name=\"{name}\" sheetId=\"{number}\" r:id=\"r{number}\"/>");
        links += &link(&format!("r{number}"), "worksheet", &target);
    }
    let root = link("r", "officeDocument", "xl/workbook.xml");
    let styles = "<xf numFmtId=\"0\"/><xf numFmtId=\"20\"/><xf numFmtId=\"10\"/>";
    parts.extend([
        Member::new("_rels/.rels", format!("<Relationships>{root}</Relationships>")),
        Member::new(
            "xl/workbook.xml",
            format!("<workbook xmlns:r=\"{KINDS}\"><sheets>{sheets}</sheets></workbook>"),
        ),
        Member::new(
            "xl/_rels/workbook.xml.rels",
            format!("<Relationships>{links}</Relationships>"),
        ),
        Member::new(
            "xl/styles.xml",
            format!("<styleSheet><cellXfs>{styles}</cellXfs></styleSheet>"),
        ),
    ]);
    parts
}

/// Writes `book.xlsx`, and a scenario `book.toml` that takes its tables from there.
pub fn write_workbook(desk: &Desk, parts: &[Member]) {
    desk.write("tables/book.xlsx", zipped(parts));
    let mut scenario = desk.read("tables/scenario.toml");
    for name in TABLES {
        scenario = scenario.replace(&format!("{name}.csv"), &format!("book.xlsx#{}", name.to_uppercase()));
    }
    desk.write("tables/book.toml", scenario);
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
    let (cyrillic, ..) = encoding_rs::WINDOWS_1251.encode(&text);
    desk.write("tables/stations.csv", cyrillic);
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
    let refuses = |file: &str, from: &str, to: &str, words: &str| {
        let desk = Desk::with_fixtures("tables");
        desk.edit(&format!("tables/{file}"), from, to);
        desk.run("check tables/scenario.toml").fails(2, &[words]);
    };
    refuses(
        "limits.csv",
        "Limit (mph)",
        "Limit",
        "limits.csv:1: the column \"Limit\" has no unit",
    );
    refuses(
        "limits.csv",
        "2.5,62.5",
        "2,5,62,5",
        "limits.csv:3: this row has more cells",
    );
    refuses(
        "limits.csv",
        "(mph)\n0,50\n2.5,62.5",
        "(mph),To (km)\n0,50,6",
        "to_km = 6 must reach the last station",
    );
    refuses(
        "heights.csv",
        "120.5",
        "1205",
        "heights.csv:3: elevation_m = 1205 must lie",
    );
    refuses(
        "timetable.csv",
        "Down,A",
        "Down,Z",
        "timetable.csv:6: station = \"Z\" is no station",
    );
    refuses(
        "scenario.toml",
        "signals.csv",
        "signal.csv",
        "scenario.toml:10: signals_km = \"signal.csv\" names no file",
    );
}

#[test]
fn what_is_wrong_in_a_workbook_is_named_with_its_sheet_and_row() {
    let desk = Desk::with_fixtures("tables");
    desk.edit("tables/timetable.csv", "07:08", "7.08");
    write_workbook(&desk, &workbook_parts(&desk));
    desk.run("check tables/book.toml")
        .fails(2, &["book.xlsx#timetable:8", "Format the cell as a time"]);
    let mut parts = workbook_parts(&Desk::with_fixtures("tables"));
    parts[1].text = edited(
        &parts[1].text,
        "<c r=\"D5\" s=\"1\"><v>0.9993055555555556</v>",
        "<c r=\"D5\"><f>E4+4/1440</f><v></v>",
    );
    write_workbook(&desk, &parts);
    desk.run("check tables/book.toml")
        .fails(2, &["book.xlsx#timetable:5: Arrival is a formula without a result"]);
}

#[test]
fn a_file_that_names_itself_is_refused() {
    let desk = Desk::new();
    desk.write("ring.toml", "format = 1\nline = \"ring.toml\"");
    desk.run("check ring.toml").fails(2, &["at most 4 deep"]);
}
