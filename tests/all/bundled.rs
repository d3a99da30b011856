//! The results of each job on the bundled scenarios, against those recorded in `tests/fixtures/bundled.toml`.

use railglide::{Status, Summary};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::support::{Desk, Row, example, fixture};

/// The share by which an energy or an objective may differ from its record.
const TOLERANCE: f64 = 1e-4;

#[derive(Deserialize, Serialize)]
struct Records {
    results: Vec<Record>,
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Record {
    scenario: String,
    /// The command with its flags.
    job: String,
    status: Status,
    energy_kwh: f64,
    baseline_energy_kwh: Option<f64>,
    uncoupled_energy_kwh: Option<f64>,
    objective: Option<f64>,
    /// The two trains of each conflict.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    conflicts_before: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    moved_meets: Vec<String>,
    /// Each train's tracks in the order of its stations, with `-` at a halt. A whole day's are not recorded.
    tracks: Option<Vec<String>>,
}

fn tracks(timetable: &[Row]) -> Vec<String> {
    let of_train = |rows: &[Row]| {
        let names: Vec<&str> = rows
            .iter()
            .map(|row| row.text("track"))
            .map(|name| if name.is_empty() { "-" } else { name })
            .collect();
        format!("{}: {}", rows[0].text("train"), names.join(" "))
    };
    timetable
        .chunk_by(|a, b| a.text("train") == b.text("train"))
        .map(of_train)
        .collect()
}

fn is_close(found: Option<f64>, recorded: Option<f64>) -> bool {
    match (found, recorded) {
        (Some(found), Some(recorded)) => (found - recorded).abs() <= TOLERANCE * recorded.abs(),
        _ => found == recorded,
    }
}

impl Record {
    /// Runs the record's job, and records what it gives.
    fn run_again(&self) -> Self {
        let desk = Desk::with(example(&self.scenario));
        let summary: Summary = desk
            .run(&format!("{} s.toml --out out --no-plots --json", self.job))
            .summary();
        assert_eq!(summary.conflicts_after, [], "{} on {}", self.job, self.scenario);
        // `profile` does not keep trains apart, and the thousand trains of the metro would take long to check.
        if self.job != "profile" && summary.trains.len() < 100 {
            desk.assert_bodies_apart();
        }
        let rounded = |figure: f64| (figure * 1e3).round() / 1e3;
        Self {
            scenario: self.scenario.clone(),
            job: self.job.clone(),
            status: summary.status,
            energy_kwh: rounded(summary.energy_kwh),
            baseline_energy_kwh: summary.baseline_energy_kwh.map(rounded),
            uncoupled_energy_kwh: summary.uncoupled_energy_kwh.map(rounded),
            objective: summary.objective.map(rounded),
            conflicts_before: summary
                .conflicts_before
                .iter()
                .map(|conflict| conflict.trains.join(" and "))
                .collect(),
            moved_meets: summary.moved_meets.into_iter().map(|meet| meet.description).collect(),
            tracks: self.tracks.is_some().then(|| tracks(&desk.table("out/timetable.csv"))),
        }
    }

    fn agrees_with(&self, recorded: &Self) -> bool {
        self.status == recorded.status
            && is_close(Some(self.energy_kwh), Some(recorded.energy_kwh))
            && is_close(self.baseline_energy_kwh, recorded.baseline_energy_kwh)
            && is_close(self.uncoupled_energy_kwh, recorded.uncoupled_energy_kwh)
            && is_close(self.objective, recorded.objective)
            && self.conflicts_before == recorded.conflicts_before
            && self.moved_meets == recorded.moved_meets
            && self.tracks == recorded.tracks
    }
}

#[test]
fn each_job_gives_its_recorded_result() {
    let records: Records = toml::from_str(&std::fs::read_to_string(fixture("bundled.toml")).unwrap()).unwrap();
    let if_changed = |recorded: &Record| Some(recorded.run_again()).filter(|found| !found.agrees_with(recorded));
    let changed = Records {
        results: records.results.par_iter().filter_map(if_changed).collect(),
    };
    assert!(
        changed.results.is_empty(),
        "These results have changed. If that is meant, put them into tests/fixtures/bundled.toml.\n\n{}",
        toml::to_string(&changed).unwrap()
    );
}
