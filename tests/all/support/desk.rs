//! Runs the program in a temporary folder, and reads what it writes.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use railglide::{Output, Plan, Scenario, Summary};

use super::{assert_contains, edited, fixture};
use crate::bodies;

/// A row of a CSV file.
pub struct Row(HashMap<String, String>);

impl Row {
    pub fn text(&self, column: &str) -> &str {
        self.0
            .get(column)
            .unwrap_or_else(|| panic!("there is no column {column}"))
    }

    /// The number in a cell, or NaN if the cell has none.
    pub fn number(&self, column: &str) -> f64 {
        self.text(column).parse().unwrap_or(f64::NAN)
    }
}

/// How the program ended.
pub struct Ended {
    pub status: i32,
    pub out: String,
    pub error: String,
}

impl Ended {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.status, 0, "{}{}", self.out, self.error);
        self
    }

    #[track_caller]
    pub fn fails(self, status: i32, words: &[&str]) {
        assert_eq!(self.status, status, "{}{}", self.out, self.error);
        assert_contains(&self.error, words);
    }

    /// The summary that a job prints with `--json`.
    #[track_caller]
    pub fn summary(self) -> Summary {
        serde_json::from_str(&self.succeeds().out).unwrap()
    }
}

pub fn ended(mut command: Command) -> Ended {
    let output = command.output().unwrap();
    Ended {
        status: output.status.code().unwrap(),
        out: String::from_utf8(output.stdout).unwrap(),
        error: String::from_utf8(output.stderr).unwrap(),
    }
}

/// A temporary folder to run the program in.
pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A desk with a scenario as `s.toml`.
    pub fn with(scenario: &str) -> Self {
        let desk = Self::new();
        desk.write("s.toml", scenario);
        desk
    }

    /// A desk with the files of a folder of fixtures, in a folder of the same name.
    pub fn with_fixtures(folder: &str) -> Self {
        let desk = Self::new();
        for entry in fixture(folder).read_dir().unwrap().map(Result::unwrap) {
            let name = format!("{folder}/{}", entry.file_name().display());
            desk.write(&name, std::fs::read(entry.path()).unwrap());
        }
        desk
    }

    /// A desk with a plan saved in `out`, without figures.
    pub fn holding(plan: &Plan) -> Self {
        let desk = Self::new();
        let mut output = Output::new(desk.path("out")).unwrap();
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

    pub fn edit(&self, name: &str, from: &str, to: &str) {
        self.write(name, edited(&self.read(name), from, to));
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// The sorted names of what a folder holds.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = self.path(folder).read_dir().unwrap();
        let mut names: Vec<String> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    pub fn table(&self, name: &str) -> Vec<Row> {
        let mut reader = csv::Reader::from_path(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"));
        reader.deserialize().map(|row| Row(row.unwrap())).collect()
    }

    pub fn scenario(&self, name: &str) -> Scenario {
        Scenario::read(self.path(name)).unwrap_or_else(|error| panic!("{error}"))
    }

    pub fn toml(&self, name: &str) -> toml::Table {
        self.read(name).parse().unwrap()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_railglide"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Ended {
        ended(self.command(arguments))
    }

    /// What the independent check of whole trains finds in `out`, which must be a result for `s.toml`.
    pub fn body_faults(&self) -> Vec<String> {
        self.run("export network s.toml --out network.toml").succeeds();
        bodies::faults(&self.path("network.toml"), &self.path("out"))
    }

    #[track_caller]
    pub fn assert_bodies_apart(&self) {
        let faults = self.body_faults();
        assert!(faults.is_empty(), "{}", faults.join("\n"));
    }
}
