//! Input that is wrong gets a message that names the place, and input that is only untidy gets the same result.

use railglide::{Error, Scenario};

use crate::support::{Desk, assert_contains, edited, example};

/// The message that refuses a scenario.
#[track_caller]
fn refusal(text: &str) -> String {
    match Scenario::parse(text) {
        Err(Error::Input(message)) => message,
        other => panic!("this is not refused as bad input: {other:?}"),
    }
}

/// The number of the first line that holds a phrase.
fn line_of(text: &str, phrase: &str) -> usize {
    1 + text[..text.find(phrase).unwrap()].matches('\n').count()
}

#[test]
fn each_mistake_names_its_line_key_value_and_remedy() {
    let text = example("den-helder-schagen");
    let refuses = |from: &str, to: &str, words: &[&str]| {
        let message = refusal(&edited(text, from, to));
        let place = format!("scenario:{}: ", line_of(text, from));
        assert!(message.starts_with(&place), "{to}: {message}");
        assert_contains(&message, words);
    };
    let mass = "mass_t = 220";
    refuses(mass, "mass_t = = 220", &["not valid TOML"]);
    refuses(mass, "mas_t = 220", &["unknown key `mas_t`", "nearest is `mass_t`"]);
    refuses(mass, "mass_t = nan", &["mass_t = NaN", "from 1 to 60000"]);
    refuses(mass, "mass_t = -220", &["mass_t = -220"]);
    refuses(mass, "mass_t = 220000", &["Is it in kg?"]);
    refuses("a_kn = 2.4", "a_kn = 2400", &["a_kn = 2400", "N for kN"]);
    refuses(
        "c_kn_per_kmh2 = 0.0008",
        "c_kn_per_kmh2 = 0.8",
        &["c_kn_per_kmh2 = 0.8"],
    );
    refuses("max_power_kw = 1918", "max_power_kw = 1918000", &["W for kW"]);
    refuses(
        "station = \"Hdrz\"",
        "station = \"Hdz\"",
        &["\"Hdz\" is no station", "nearest is"],
    );
    refuses("vehicle = \"regional\"", "vehicle = \"local\"", &["is no vehicle"]);
    refuses(
        "\"00:06:30\"",
        "\"00:03:30\"",
        &["arrival = \"00:03:30\" is out of order", "00:04:00"],
    );
    refuses("\"00:06:30\"", "\"00:66:30\"", &["HH:MM:SS"]);
    refuses("track = \"1\"", "track = \"9\"", &["is no track of Hdr"]);
    refuses("dwell_s = [30, 60]", "dwell_s = [60, 30]", &["dwell_s = 30", "from 60"]);
    refuses("id = \"T2\"", "id = \"T1\"", &["a second train"]);
    refuses("format = 1", "format = 3", &["reads format 1 and format 2"]);
    // An overlap concerns two stations, so the line that is named need not be the edited one.
    assert_contains(&refusal(&edited(text, "km = 3.4", "km = 12.0")), &["overlaps"]);
}

#[test]
fn json_is_the_same_scenario_and_has_lines_too() {
    let text = example("den-bosch-utrecht");
    let json = serde_json::to_string_pretty(&toml::from_str::<toml::Value>(text).unwrap()).unwrap();
    assert_eq!(Scenario::parse(&json).unwrap(), Scenario::parse(text).unwrap());
    let message = refusal(&json.replace("\"mass_t\": 391", "\"mass_t\": true"));
    let line = line_of(&json, "\"mass_t\": 391");
    assert!(message.starts_with(&format!("scenario:{line}: mass_t")), "{message}");
}

#[test]
fn encodings_line_ends_letter_case_and_time_spellings_change_nothing() {
    let text = example("misplaced-crossing").replace("Misplaced", "Déplacé");
    let desk = Desk::new();
    let untidy = text
        .replace("mass_t", "Mass_T")
        .replace("\"10:00:00\"", "\"10.00\"")
        .replace("\"10:22:00\"", "10:22:00")
        .replace("station = \"B\"", "station = \" b\"");
    let forms: [Vec<u8>; 5] = [
        untidy.replace('\n', "\r\n").into_bytes(),
        format!("\u{feff}{text}").into_bytes(),
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.chars().map(|letter| letter as u8).collect(),
    ];
    for bytes in forms {
        desk.write("s.toml", bytes);
        assert_eq!(
            Scenario::read(desk.path("s.toml")).unwrap(),
            Scenario::parse(&text).unwrap()
        );
    }
    assert_contains(&desk.run("check s.toml").succeeds().error, &["read as windows-1252"]);
}

#[test]
fn a_clock_that_wraps_at_midnight_runs_on() {
    let late = |after: &str| {
        example("den-helder-schagen")
            .replace("\"00:04:00", "\"23:59:00")
            .replace("\"00:0", &format!("\"{after}:0"))
            .replace("\"00:1", &format!("\"{after}:1"))
            .replace("\"00:2", &format!("\"{after}:2"))
    };
    let first_train = |text: String| Scenario::parse(text.split("[[trains]]\nid = \"T2\"").next().unwrap()).unwrap();
    assert_eq!(first_train(late("00")), first_train(late("24")));
}

#[test]
fn input_past_a_limit_is_refused() {
    let deep = format!("{{\"name\": {}{}}}", "[".repeat(100_000), "]".repeat(100_000));
    let many = edited(
        example("misplaced-crossing"),
        "vehicle = \"unit\"",
        "vehicle = \"unit\"\nrepeat = { every_s = 1, until = \"8000:00\" }",
    );
    assert_contains(&refusal(&deep), &["nested deeper"]);
    assert_contains(&refusal(&format!("name = {}", "[".repeat(100_000))), &["TOML"]);
    assert_contains(&refusal(&many), &["limit of 50000 trains"]);

    let desk = Desk::new();
    std::fs::File::create(desk.path("big.toml"))
        .unwrap()
        .set_len(65 << 20)
        .unwrap();
    desk.run("check big.toml")
        .fails(2, &["larger than the limit of 64 MiB"]);
}
