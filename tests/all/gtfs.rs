//! From a GTFS feed to a tuned timetable, and back.

use approx::assert_abs_diff_eq;
use railglide::{Import, ImportOptions};

use crate::support::*;

const WEEKDAY: &str = "--date 2025-03-04";

fn calls(text: &str, train: &str) -> String {
    text.split("[[trains]]")
        .find(|own| own.contains(&format!("id = \"{train}\"")))
        .unwrap_or("")
        .to_owned()
}

#[test]
fn without_a_choice_the_feed_is_listed() {
    let desk = Desk::with_fixtures("gtfs");
    let ended = desk.run("import gtfs gtfs").succeeds();
    assert!(
        ended.out.contains("Route X (Express): 1 trips") && ended.out.contains("Aford [A] – Dale [D]"),
        "{}",
        ended.out
    );
    assert!(ended.out.contains("Thursday 2025-01-02") && ended.error.contains("no railways, and are left out: B"));
    desk.run("import gtfs gtfs --out s.toml")
        .fails(2, &["choose with --date"]);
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
    let ended = desk.run(&format!("import gtfs gtfs {WEEKDAY} --out s.toml")).succeeds();
    assert!(
        ended.error.contains("Trip slipped is left out")
            && ended.error.contains("stop_times.txt:25: its time jumps by 24.1 hours")
    );
    let text = desk.read("s.toml");
    for words in [
        "to be in feet",
        "along shapes.txt",
        "straight lines",
        "is a preset",
        "overtake: fast",
        "too short to drive",
        "cut to their longest timed run on the corridor: branch",
    ] {
        assert!(text.contains(words), "{words:?} is not in: {text}");
    }
    // The shape bends between Cross and Dale.
    for (km, expected) in column(&desk.toml("s.toml")["stations"], "km")
        .into_iter()
        .zip([0.0, 3.002, 4.503, 9.525])
    {
        assert_abs_diff_eq!(km, expected, epsilon = 0.005);
    }
    assert!(
        calls(&text, "late").contains(r#"arrival = "24:01:30", departure = "24:02:00""#),
        "{text}"
    );
    desk.run("check s.toml").succeeds();

    desk.run(&format!(
        "import gtfs gtfs {WEEKDAY} --hours 8-10 --route stopping --from edge --to Bésby --out s.toml"
    ))
    .succeeds();
    let ids = |key: &str| {
        desk.toml("s.toml")[key]
            .as_array()
            .unwrap()
            .iter()
            .map(|row| row["id"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (ids("stations"), ids("trains")),
        (
            ["E", "C", "B"].map(String::from).to_vec(),
            ["103", "branch"].map(String::from).to_vec()
        )
    );
    desk.edit("s.toml", "headway_s = 90", "headway_s = 80");
    desk.run(&format!("import gtfs gtfs {WEEKDAY} --out s.toml"))
        .fails(2, &["will not be overwritten"]);
}

#[test]
fn tuned_times_go_back_into_a_feed_that_is_otherwise_unchanged_and_import_again() {
    let desk = Desk::with_fixtures("gtfs");
    desk.write(
        "gtfs/stop_times.txt",
        format!("\u{feff}{}", desk.read("gtfs/stop_times.txt").replace('\n', "\r\n")),
    );
    for day in [WEEKDAY, "--date 20250101"] {
        desk.run(&format!("import gtfs gtfs {day} --out s.toml")).succeeds();
        let summary = desk.run("tune s.toml --no-plots --json --out out").summary();
        assert!(summary.energy_kwh < 0.99 * summary.baseline_energy_kwh.unwrap());
        for feed in ["new", "new.zip"] {
            desk.run(&format!("export gtfs out --feed gtfs --out {feed}"))
                .succeeds();
            desk.run(&format!("import gtfs {feed} {day} --out again.toml"))
                .succeeds();
            assert_eq!(desk.scenario("again.toml"), desk.scenario("out/tuned.toml"));
        }
        for name in desk.names("gtfs") {
            let [old, new] = ["gtfs", "new"].map(|folder| desk.read(&format!("{folder}/{name}")));
            let untimed = |text: &str| {
                text.split(',')
                    .filter(|cell| !cell.is_empty() && !cell.contains(':'))
                    .collect::<String>()
            };
            assert!(
                (old == new) == (name != "stop_times.txt") && untimed(&old) == untimed(&new),
                "{name}"
            );
        }
    }
    assert_eq!(desk.read("s.toml").matches("id = \"shuttle@09:").count(), 3);
    desk.run("export gtfs out --feed new.zip --out new.zip")
        .fails(2, &["is an input"]);
    desk.write("other.toml", example("misplaced-crossing"));
    desk.run("export gtfs other.toml --feed gtfs --out other")
        .fails(2, &["no sound trip for these trains: East"]);
}

#[test]
fn a_feed_reads_the_same_however_it_is_saved() {
    let desk = Desk::with_fixtures("gtfs");
    let read = |source: &str| {
        let text = Import::gtfs(desk.path(source), &ImportOptions::default()).unwrap().text;
        text[text.find("\nformat").unwrap()..].to_owned()
    };
    let (clean, files): (_, Vec<(String, String)>) = (
        read("gtfs"),
        desk.names("gtfs")
            .into_iter()
            .map(|name| (desk.read(&format!("gtfs/{name}")), name))
            .collect(),
    );
    desk.write(
        "inner.zip",
        zipped(
            files
                .iter()
                .map(|own| (format!("feed/{}", own.1.to_uppercase()), own.0.as_bytes())),
        ),
    );
    assert_eq!(read("inner.zip"), clean);
    for form in 0..7 {
        for (text, name) in &files {
            let (header, rows) = text.split_once('\n').unwrap();
            let spelt = [
                format!(
                    "A title\n\n{}\n\n{}",
                    header.to_uppercase().replace(',', ", "),
                    rows.replace("24:0", "0:0")
                ),
                text.replace(", ", "~")
                    .replace(',', ";")
                    .replace('~', ", ")
                    .replace('.', ","),
            ];
            desk.write(
                &format!("gtfs/{name}"),
                &[encodings(text), spelt.map(String::into_bytes).to_vec()].concat()[form],
            );
        }
        assert_eq!(read("gtfs"), clean, "form {form}");
    }
}

#[test]
fn a_zip_that_says_it_unpacks_past_the_limit_is_refused() {
    let (desk, mut zip) = (
        Desk::new(),
        zipped(["routes.txt", "stop_times.txt"].map(|name| (name.to_owned(), &b"a"[..]))),
    );
    let entry = zip.windows(4).position(|own| own == b"PK\x01\x02").unwrap();
    zip[entry + 24..entry + 28].copy_from_slice(&0xf000_0000_u32.to_le_bytes());
    desk.write("feed.zip", zip);
    desk.run("import gtfs feed.zip").fails(2, &["limit of 1024 MiB"]);
}
