//! What the tests share.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use railglide::{Goal, Options, Plan, Route, RunRequest, Scenario, Solver, Vehicle};

pub fn example(name: &str) -> &'static str {
    railglide::examples()
        .iter()
        .find(|example| example.name == name)
        .unwrap()
        .text
}

/// A text with its first `from` replaced, which must be there.
pub fn edited(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "{from:?} is not in the text");
    text.replacen(from, to, 1)
}

pub fn options(solver: Solver) -> Options {
    let mut options = Options::default();
    options.solver = solver;
    options
}

pub fn reordering() -> Options {
    let mut options = options(Solver::Banded);
    options.reorder = true;
    options
}

pub fn tuned(text: &str, options: &Options) -> Plan {
    railglide::tune(&Scenario::parse(text).unwrap(), options).unwrap_or_else(|error| panic!("{error}"))
}

pub fn run(line: &str, vehicle: &str, goal: Goal) -> Result<Plan, railglide::Error> {
    railglide::profile_run(
        &Route::parse(line)?,
        &Vehicle::parse(vehicle)?,
        &RunRequest::new(goal),
        &Options::default(),
    )
}

/// A train's arrival and departure at a station.
pub fn times(plan: &Plan, train: &str, station: &str) -> (f64, f64) {
    let row = plan
        .timetable()
        .into_iter()
        .find(|row| row.train == train && row.station == station)
        .unwrap();
    (row.arrival_s.unwrap_or(f64::NAN), row.departure_s.unwrap_or(f64::NAN))
}

pub struct Row(HashMap<String, String>);

impl Row {
    pub fn text(&self, column: &str) -> &str {
        &self.0[column]
    }

    pub fn number(&self, column: &str) -> f64 {
        self.0[column].parse().unwrap_or(f64::NAN)
    }
}

/// A temporary folder to run the program in.
pub struct Desk(tempfile::TempDir);

pub struct Ended {
    pub status: i32,
    pub out: String,
    pub error: String,
}

impl Ended {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.status, 0, "{}", self.error);
        self
    }

    #[track_caller]
    pub fn fails(self, status: i32, words: &[&str]) {
        assert_eq!(self.status, status, "{}{}", self.out, self.error);
        words
            .iter()
            .for_each(|word| assert!(self.error.contains(word), "{word:?} is not in: {}", self.error));
    }

    pub fn summary(self) -> railglide::Summary {
        serde_json::from_str(&self.succeeds().out).unwrap()
    }
}

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With a scenario as `s.toml`.
    pub fn with(scenario: &str) -> Self {
        let desk = Self::new();
        desk.write("s.toml", scenario);
        desk
    }

    /// With a plan saved in `out`, without figures.
    pub fn holding(plan: &Plan) -> Self {
        let desk = Self::new();
        let mut output = railglide::Output::new(desk.path("out")).unwrap();
        output.plots = false;
        plan.save(&output).unwrap();
        desk
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn names(&self, folder: &str) -> Vec<String> {
        let mut names: Vec<String> = self
            .path(folder)
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    pub fn table(&self, name: &str) -> Vec<Row> {
        csv::Reader::from_path(self.path(name))
            .unwrap()
            .deserialize()
            .map(|row| Row(row.unwrap()))
            .collect()
    }

    pub fn command(&self, arguments: &str) -> std::process::Command {
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_railglide"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Ended {
        ended(self.command(arguments))
    }
}

pub fn ended(mut command: std::process::Command) -> Ended {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ended {
        status: output.status.code().unwrap(),
        out: text(output.stdout),
        error: text(output.stderr),
    }
}

/// Names that would be markup, a formula or a path if they were not kept as text.
pub const AWKWARD: [&str; 5] = [
    "</script><script>alert(1)</script>",
    "=1+1",
    "../x",
    "Łódź & Co",
    "東京",
];

pub fn awkward_scenario() -> String {
    let names = ["\"T3\"", "\"T4\"", "\"T5\"", "\"T6\"", "\"Gdm\""].iter().zip(AWKWARD);
    let text = names.fold(example("den-bosch-utrecht").to_owned(), |text, (old, new)| {
        text.replace(old, &format!("{new:?}"))
    });
    text.replace("Geldermalsen\"", "<img src=x onerror=alert(1)>\"")
        .replace("\"Cl\"", "\"@Cl\"")
        .replace("– Utrecht", "</title><script>")
}

/// The folder of invented files in other people's formats.
pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

impl Desk {
    /// With the files of a folder of fixtures, in a folder of the same name.
    pub fn with_fixtures(folder: &str) -> Self {
        let desk = Self::new();
        for entry in fixture(folder).read_dir().unwrap().map(Result::unwrap) {
            desk.write(
                &format!("{folder}/{}", entry.file_name().display()),
                std::fs::read(entry.path()).unwrap(),
            );
        }
        desk
    }

    pub fn edit(&self, name: &str, from: &str, to: &str) {
        self.write(name, edited(&self.read(name), from, to));
    }

    pub fn scenario(&self, name: &str) -> Scenario {
        Scenario::read(self.path(name)).unwrap_or_else(|error| panic!("{error}"))
    }

    pub fn toml(&self, name: &str) -> toml::Table {
        self.read(name).parse().unwrap()
    }
}

pub fn zipped<'a>(files: impl IntoIterator<Item = (String, &'a [u8])>) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in files {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        std::io::Write::write_all(&mut zip, bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// A text as different programs save it.
pub fn encodings(text: &str) -> Vec<Vec<u8>> {
    let windows = text.replace('\n', "\r\n");
    let utf16 = |order: fn(u16) -> [u8; 2]| format!("\u{feff}{windows}").encode_utf16().flat_map(order).collect();
    let legacy = encoding_rs::WINDOWS_1252.encode(&windows).0.into_owned();
    vec![
        format!("\u{feff}{text}").into_bytes(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        legacy,
        text.replace('\n', "\r").into_bytes(),
    ]
}

/// The numbers under a key in each row of a TOML list.
pub fn column(rows: &toml::Value, key: &str) -> Vec<f64> {
    let number = |value: &toml::Value| value.as_float().or(value.as_integer().map(|own| own as f64)).unwrap();
    rows.as_array().unwrap().iter().map(|row| number(&row[key])).collect()
}
