//! Damaged files of every format give a result or an error about the input, and never a panic.

use railglide::{Error, Import, ImportOptions, Route, Scenario, Vehicle};
use rayon::prelude::*;

use crate::runs::Random;
use crate::support::*;
use crate::tables::{TABLES, workbook_parts, write_workbook};

const ODD: [&str; 16] = [
    "",
    "0",
    "-1",
    "1",
    "1e308",
    "NaN",
    "0.001",
    "99999999999999999999",
    "4000",
    "é",
    "\"",
    "\n",
    "[",
    "<",
    "00:00",
    "8999:00",
];

/// Changes a word, a line or the length of a text, up to three times.
fn mutated(text: &str, seed: u64) -> String {
    let (mut random, mut text) = (Random(seed), text.to_owned());
    let mut below = |count: usize| (random.between(0.0, count as f64) as usize).min(count.max(1) - 1);
    for _ in 0..=below(3) {
        let (kind, is_word) = (below(10), |letter: char| {
            letter.is_alphanumeric() || ".:-".contains(letter)
        });
        let letters: Vec<char> = text.chars().collect();
        let mut parts: Vec<String> = match kind {
            0..=6 => letters
                .chunk_by(|a, b| is_word(*a) && is_word(*b))
                .map(String::from_iter)
                .collect(),
            _ => text.split_inclusive('\n').map(String::from).collect(),
        };
        let values: Vec<usize> = (0..parts.len())
            .filter(|&index| kind > 4 || parts[index].contains(char::is_numeric))
            .collect();
        let Some((&one, &other)) = values.get(below(values.len())).zip(values.get(below(values.len()))) else {
            break;
        };
        match kind {
            0..=2 | 5 => parts[one] = ODD[below(ODD.len())].into(),
            3 | 4 | 6 | 7 => parts[one] = parts[other].clone(),
            8 => parts[one].clear(),
            _ => parts.truncate(one.max(other)),
        }
        text = parts.concat();
    }
    text
}

/// Runs each seed in a folder of its own. Both outcomes must occur, or the damage tests nothing.
fn survive(folder: &str, read: impl Fn(&Desk, u64) -> Result<(), Error> + Sync) {
    let seeds = std::env::var("MUTATIONS").map_or(200, |count| count.parse().unwrap());
    let is_read = |&seed: &u64| match std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        read(&Desk::with_fixtures(folder), seed)
    })) {
        Ok(Ok(())) => true,
        Ok(Err(Error::Input(_))) => false,
        other => panic!("seed {seed}: {other:?}"),
    };
    let read = (0..seeds).collect::<Vec<u64>>().into_par_iter().filter(is_read).count() as u64;
    assert!(0 < read && read < seeds, "{read} of {seeds} were read");
}

fn damage(desk: &Desk, name: &str, seed: u64) {
    desk.write(name, mutated(&desk.read(name), seed));
}

fn reads_back(scenario: &Scenario) {
    assert_eq!(
        Scenario::parse(&scenario.to_toml()).unwrap().to_toml(),
        scenario.to_toml()
    );
}

#[test]
fn scenarios_in_toml_and_json() {
    let text = include_str!("../stored/scenario-1.toml");
    let json = serde_json::to_string_pretty(&text.parse::<toml::Table>().unwrap()).unwrap();
    survive("tables", |_, seed| {
        Scenario::parse(&mutated([text, &json][seed as usize % 2], seed)).map(|own| reads_back(&own))
    });
}

#[test]
fn scenarios_that_are_dispatched_and_aligned() {
    let mut options = railglide::Options::default();
    options.time_limit = Some(std::time::Duration::from_millis(100));
    survive("tables", |_, seed| {
        let scenario = Scenario::parse(&mutated(crate::stored::SCENARIOS[1], seed))?;
        reads_back(&scenario);
        let aligned = railglide::align(&scenario, &Default::default(), &options).map(|own| own.summary());
        railglide::dispatch(&scenario, &Default::default(), &options)
            .map(|own| reads_back(&own.retimed()))
            .and(aligned.map(drop))
            .map_err(|error| match error {
                Error::Infeasible(cause) | Error::NoResult(cause) => Error::Input(cause),
                other => other,
            })
    });
}

#[test]
fn displib_problems() {
    let text =
        serde_json::to_string_pretty(&crate::displib::single_track(2).parse::<serde_json::Value>().unwrap()).unwrap();
    survive("tables", |_, seed| {
        railglide::dispatch_displib(
            &railglide::DisplibProblem::parse(&mutated(&text, seed))?,
            &Default::default(),
        )
        .map(drop)
    });
}

#[test]
fn csv_tables() {
    survive("tables", |desk, seed| {
        damage(
            desk,
            &format!("tables/{}.csv", TABLES[seed as usize % TABLES.len()]),
            seed,
        );
        Scenario::read(desk.path("tables/scenario.toml")).map(|own| reads_back(&own))
    });
}

#[test]
fn workbooks() {
    survive("tables", |desk, seed| {
        let mut parts = workbook_parts(desk);
        let index = seed as usize % parts.len();
        parts[index].1 = mutated(&parts[index].1.replace("><", ">\n<"), seed);
        write_workbook(desk, &parts);
        if seed % 4 == 0 {
            let mut bytes = std::fs::read(desk.path("tables/book.xlsx")).unwrap();
            let at = Random(seed).between(0.0, bytes.len() as f64 - 1.0) as usize;
            bytes[at] ^= 0xa5;
            desk.write("tables/book.xlsx", bytes);
        }
        Scenario::read(desk.path("tables/book.toml")).map(drop)
    });
}

#[test]
fn yaml_and_ttobench() {
    survive("railtoolkit", |desk, seed| {
        let (track, train) = (
            crate::ttobench::track(1.0, "m", 1.0, "km/h"),
            crate::ttobench::train(false),
        );
        match seed % 4 {
            0 => Route::parse(&mutated(&desk.read("railtoolkit/path.yaml"), seed)).map(drop),
            1 => Vehicle::parse(&mutated(&desk.read("railtoolkit/train.yaml"), seed)).map(drop),
            2 => Route::parse(&mutated(&track, seed)).map(drop),
            _ => Vehicle::parse(&mutated(&train, seed)).map(drop),
        }
    });
}

#[test]
fn gtfs_feeds() {
    survive("gtfs", |desk, seed| {
        let names = desk.names("gtfs");
        damage(
            desk,
            &format!(
                "gtfs/{}",
                names.get(seed as usize % 13).map_or("stop_times.txt", String::as_str)
            ),
            seed,
        );
        Import::list_gtfs(desk.path("gtfs"))?;
        let import = Import::gtfs(desk.path("gtfs"), &ImportOptions::default())?;
        Scenario::parse(&import.text)?
            .export_gtfs(desk.path("gtfs"), desk.path("out.zip"))
            .map(drop)
    });
}

#[test]
fn railml_files() {
    survive("railml", |desk, seed| {
        let name = if seed % 3 == 0 {
            "railml/third.xml"
        } else {
            "railml/second.xml"
        };
        damage(desk, name, seed);
        Import::railml(desk.path(name), &ImportOptions::default()).map(drop)
    });
}
