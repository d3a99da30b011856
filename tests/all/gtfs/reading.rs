//! Choosing from a feed, and reading it however it is saved.

use railglide::{Import, ImportOptions};

use crate::support::{Desk, Member, assert_close, assert_contains, column, encodings, example, zipped};

const WEEKDAY: &str = "--date 2025-03-04";

/// The table of one train in a scenario's text.
fn train_table<'a>(scenario: &'a str, id: &str) -> &'a str {
    let id_line = format!("id = \"{id}\"");
    scenario
        .split("[[trains]]")
        .find(|table| table.contains(&id_line))
        .unwrap()
}

fn ids(rows: &toml::Value) -> Vec<&str> {
    rows.as_array()
        .unwrap()
        .iter()
        .map(|row| row["id"].as_str().unwrap())
        .collect()
}

#[test]
fn without_a_choice_the_feed_is_listed() {
    let desk = Desk::with_fixtures("gtfs");
    let ended = desk.run("import gtfs gtfs").succeeds();
    assert_contains(
        &ended.out,
        &[
            "Route X (Express): 1 trip,",
            "Aford [A] – Dale [D]",
            "Thursday 2025-01-02",
        ],
    );
    assert_contains(&ended.error, &["no railways, and are left out: B"]);
    let busiest = desk.run("import gtfs gtfs --out s.toml").succeeds();
    assert_contains(&busiest.out, &["The day is Thursday 2025-01-02"]);
    desk.run("import gtfs gtfs --date 2026-03-04")
        .fails(2, &["from 2025-01-01 to 2025-12-31"]);
    desk.run("import gtfs gtfs --date 04/03/2025").fails(2, &["YYYY-MM-DD"]);
    desk.run("import gtfs gtfs --route B").fails(2, &["no railway"]);
    desk.run("import gtfs gtfs --from Afort")
        .fails(2, &["The nearest is `Aford`"]);
}

#[test]
fn a_weekday_becomes_a_corridor_whose_times_can_be_driven_and_whose_assumptions_are_listed() {
    let desk = Desk::with_fixtures("gtfs");
    let ended = desk
        .run(&format!("import gtfs gtfs {WEEKDAY} --from A --to D --out s.toml"))
        .succeeds();
    assert_contains(
        &ended.error,
        &[
            "Trip slipped is left out",
            "stop_times.txt:25: its time jumps by 24.1 hours",
        ],
    );
    let text = desk.read("s.toml");
    let assumptions = [
        "to be in feet",
        "along shapes.txt",
        "straight lines",
        "is a preset",
        "take the further tracks: fast",
        "cut to their longest timed run on the corridor: branch",
    ];
    assert_contains(&text, &assumptions);
    // The shape bends between Cross and Dale.
    assert_close(
        &column(&desk.toml("s.toml")["stations"], "km"),
        &[0.0, 3.002, 4.503, 9.525],
        0.005,
    );
    assert_contains(train_table(&text, "late"), &[r#"not_before = "24:02:00""#]);
    desk.run("check s.toml").succeeds();

    desk.run(&format!(
        "import gtfs gtfs {WEEKDAY} --hours 8-10 --route stopping --from edge --to Bésby --out s.toml"
    ))
    .succeeds();
    let part = desk.toml("s.toml");
    assert_eq!(ids(&part["stations"]), ["E", "C", "B"]);
    assert_eq!(ids(&part["trains"]), ["103", "branch"]);
    desk.edit("s.toml", "headway_s = 90", "headway_s = 80");
    desk.run(&format!("import gtfs gtfs {WEEKDAY} --out s.toml"))
        .fails(2, &["will not be overwritten"]);
}

#[test]
fn tuned_times_go_back_into_a_feed_that_is_otherwise_unchanged() {
    let desk = Desk::with_fixtures("gtfs");
    desk.write(
        "gtfs/stop_times.txt",
        format!("\u{feff}{}", desk.read("gtfs/stop_times.txt").replace('\n', "\r\n")),
    );
    desk.edit("gtfs/stop_times.txt", "00:05:00,00:05:00", "00:03:30,00:03:30");
    for day in [WEEKDAY, "--date 20250101"] {
        desk.run(&format!("import gtfs gtfs {day} --allow-earlier --out s.toml"))
            .succeeds();
        let summary = desk.run("tune s.toml --no-plots --json --out out").summary();
        assert!(summary.energy_kwh < summary.baseline_energy_kwh.unwrap());
        for feed in ["new", "new.zip"] {
            desk.run(&format!("export gtfs out --feed gtfs --out {feed}"))
                .succeeds();
            desk.run(&format!("import gtfs {feed} {day} --out again.toml"))
                .succeeds();
            desk.run("check again.toml").succeeds();
        }
        for name in desk.names("gtfs") {
            let [old, new] = ["gtfs", "new"].map(|folder| desk.read(&format!("{folder}/{name}")));
            let untimed = |text: &str| {
                text.split(',')
                    .filter(|cell| !cell.is_empty() && !cell.contains(':'))
                    .collect::<String>()
            };
            assert_eq!(old != new, name == "stop_times.txt", "{name}");
            assert_eq!(untimed(&old), untimed(&new), "{name}");
        }
    }
    assert_eq!(desk.read("s.toml").matches("id = \"shuttle@09:").count(), 3);
    desk.run("export gtfs out --feed new.zip --out new.zip")
        .fails(2, &["is an input"]);
    desk.write("other.toml", example("misplaced-crossing"));
    desk.run("export gtfs other.toml --feed gtfs --out other")
        .fails(2, &["no sound trip for these trains: East"]);
}

/// A table of the feed in each encoding, under a title, and with decimal commas.
fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let (header, rows) = text.split_once('\n').unwrap();
    let header = header.to_uppercase().replace(',', ", ");
    let titled = format!("A title\n\n{header}\n\n{}", rows.replace("24:0", "0:0"));
    // A comma before a space is within a name, and so separates no cells.
    let with_semicolons = text.replace(", ", "~").replace(',', ";").replace('~', ", ");
    let mut forms = encodings(text);
    forms.push(titled.into_bytes());
    forms.push(with_semicolons.replace('.', ",").into_bytes());
    forms
}

#[test]
fn a_feed_reads_the_same_however_it_is_saved() {
    let desk = Desk::with_fixtures("gtfs");
    let read = |source: &str| {
        let text = Import::gtfs(desk.path(source), &ImportOptions::default()).unwrap().text;
        text[text.find("\n[rules]").unwrap()..].to_owned()
    };
    let clean = read("gtfs");
    let names = desk.names("gtfs");
    let files: Vec<Member> = names
        .iter()
        .map(|name| Member::new(name, desk.read(&format!("gtfs/{name}"))))
        .collect();
    let in_a_folder: Vec<Member> = files
        .iter()
        .map(|file| Member::new(format!("feed/{}", file.name.to_uppercase()), &file.text))
        .collect();
    desk.write("inner.zip", zipped(&in_a_folder));
    assert_eq!(read("inner.zip"), clean);
    for form in 0..saved_forms(&files[0].text).len() {
        for file in &files {
            desk.write(&format!("gtfs/{}", file.name), &saved_forms(&file.text)[form]);
        }
        assert_eq!(read("gtfs"), clean, "form {form}");
    }
}

#[test]
fn a_zip_that_says_it_unpacks_past_the_limit_is_refused() {
    let desk = Desk::new();
    let mut zip = zipped(&[Member::new("routes.txt", "a"), Member::new("stop_times.txt", "a")]);
    // An entry of the central directory has the unpacked size 24 bytes after its signature.
    let entry = zip.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    zip[entry + 24..entry + 28].copy_from_slice(&0xf000_0000_u32.to_le_bytes());
    desk.write("feed.zip", zip);
    desk.run("import gtfs feed.zip").fails(2, &["limit of 1024 MiB"]);
}
