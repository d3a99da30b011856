//! Damaged files of every format give a result or an error about the input, and never a panic.

use std::panic::{AssertUnwindSafe, catch_unwind};

use railglide::{
    AlignRequest, DispatchRequest, DisplibProblem, Error, Import, ImportOptions, Options, Route, Scenario, Vehicle,
};
use rayon::prelude::*;

use crate::random::Random;
use crate::stored::{PLAIN_SCENARIO, SCENARIOS};
use crate::support::{Desk, is_sound_refusal};
use crate::tables::{TABLES, workbook_parts, write_workbook};
use crate::{displib, ttobench};

const ODD_WORDS: [&str; 16] = [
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

/// The pieces that a text is cut into, and those of them that damage is done to.
#[derive(Clone, Copy)]
enum Target {
    Number,
    Word,
    Line,
}

#[derive(Clone, Copy)]
enum Damage {
    /// The piece becomes one of the [`ODD_WORDS`].
    Garble(Target),
    /// The piece becomes a copy of another.
    Confuse(Target),
    DropLine,
    Truncate,
}

/// Numbers are damaged most often, since the text then mostly still parses and the damage reaches further in.
const DAMAGES: [Damage; 10] = [
    Damage::Garble(Target::Number),
    Damage::Garble(Target::Number),
    Damage::Garble(Target::Number),
    Damage::Confuse(Target::Number),
    Damage::Confuse(Target::Number),
    Damage::Garble(Target::Word),
    Damage::Confuse(Target::Word),
    Damage::Confuse(Target::Line),
    Damage::DropLine,
    Damage::Truncate,
];

impl Target {
    fn pieces(self, text: &str) -> Vec<String> {
        if matches!(self, Self::Line) {
            return text.split_inclusive('\n').map(String::from).collect();
        }
        let is_in_word = |letter: &char| letter.is_alphanumeric() || ".:-".contains(*letter);
        let letters: Vec<char> = text.chars().collect();
        letters
            .chunk_by(|a, b| is_in_word(a) && is_in_word(b))
            .map(String::from_iter)
            .collect()
    }

    fn includes(self, piece: &str) -> bool {
        !matches!(self, Self::Number) || piece.contains(char::is_numeric)
    }
}

impl Damage {
    /// The damaged text, if the text has a piece of the right kind.
    fn apply(self, text: &str, random: &mut Random) -> Option<String> {
        let target = match self {
            Self::Garble(target) | Self::Confuse(target) => target,
            Self::DropLine | Self::Truncate => Target::Line,
        };
        let mut pieces = target.pieces(text);
        let candidates: Vec<usize> = (0..pieces.len())
            .filter(|&index| target.includes(&pieces[index]))
            .collect();
        if candidates.is_empty() {
            return None;
        }
        let one = random.pick(&candidates);
        let other = random.pick(&candidates);
        match self {
            Self::Garble(_) => pieces[one] = random.pick(&ODD_WORDS).into(),
            Self::Confuse(_) => pieces[one] = pieces[other].clone(),
            Self::DropLine => pieces[one].clear(),
            Self::Truncate => pieces.truncate(one.max(other)),
        }
        Some(pieces.concat())
    }
}

/// Damages a text up to three times.
fn mutated(text: &str, seed: u64) -> String {
    let random = &mut Random::new(seed);
    let mut text = text.to_owned();
    for _ in 0..=random.below(3) {
        let Some(damaged) = random.pick(&DAMAGES).apply(&text, random) else {
            break;
        };
        text = damaged;
    }
    text
}

/// Runs each seed on its own copy of a folder of fixtures. `MUTATIONS` may give the number of seeds.
fn survive(folder: &str, read: impl Fn(&Desk, u64) -> Result<(), Error> + Sync) {
    let seeds: u64 = std::env::var("MUTATIONS").map_or(200, |count| count.parse().unwrap());
    let is_read = |&seed: &u64| match catch_unwind(AssertUnwindSafe(|| read(&Desk::with_fixtures(folder), seed))) {
        Ok(Ok(())) => true,
        Ok(Err(Error::Input(_))) => false,
        other => panic!("seed {seed}: {other:?}"),
    };
    let read_count = (0..seeds).into_par_iter().filter(is_read).count() as u64;
    // Both outcomes must occur, or the damage tests nothing.
    assert!(
        0 < read_count && read_count < seeds,
        "{read_count} of {seeds} were read"
    );
}

fn damage(desk: &Desk, name: &str, seed: u64) {
    desk.write(name, mutated(&desk.read(name), seed));
}

fn assert_reads_back(scenario: &Scenario) {
    assert_eq!(
        Scenario::parse(&scenario.to_toml()).unwrap().to_toml(),
        scenario.to_toml()
    );
}

#[test]
fn scenarios_in_toml_and_json() {
    let json = serde_json::to_string_pretty(&PLAIN_SCENARIO.parse::<toml::Table>().unwrap()).unwrap();
    survive("tables", |_, seed| {
        let text = if seed % 2 == 0 { PLAIN_SCENARIO } else { &json };
        assert_reads_back(&Scenario::parse(&mutated(text, seed))?);
        Ok(())
    });
}

#[test]
fn scenarios_that_are_dispatched_and_aligned() {
    let options = Options::default();
    survive("tables", |_, seed| {
        let scenario = Scenario::parse(&mutated(SCENARIOS[1 + seed as usize % 3], seed))?;
        assert_reads_back(&scenario);
        let aligned = railglide::align(&scenario, &AlignRequest::default(), &options);
        let dispatched = railglide::dispatch(&scenario, &DispatchRequest::default(), &options);
        for outcome in [aligned, dispatched] {
            match outcome {
                Ok(plan) => {
                    assert_eq!(plan.summary().conflicts_after, [], "seed {seed}");
                    assert_reads_back(&plan.retimed());
                }
                // Damage can leave a scenario that reads, but whose positions make no sense to a job.
                Err(Error::Input(_)) => {}
                Err(error) => assert!(is_sound_refusal(&error), "seed {seed}: {error}"),
            }
        }
        Ok(())
    });
}

#[test]
fn displib_problems() {
    let problem: serde_json::Value = displib::single_track(2).parse().unwrap();
    let text = serde_json::to_string_pretty(&problem).unwrap();
    survive("tables", |_, seed| {
        let problem = DisplibProblem::parse(&mutated(&text, seed))?;
        railglide::dispatch_displib(&problem, &Options::default()).map(drop)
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
        Scenario::read(desk.path("tables/scenario.toml")).map(|scenario| assert_reads_back(&scenario))
    });
}

#[test]
fn workbooks() {
    survive("tables", |desk, seed| {
        let mut parts = workbook_parts(desk);
        let index = seed as usize % parts.len();
        parts[index].text = mutated(&parts[index].text.replace("><", ">\n<"), seed);
        write_workbook(desk, &parts);
        if seed % 4 == 0 {
            let mut bytes = std::fs::read(desk.path("tables/book.xlsx")).unwrap();
            let at = Random::new(seed).between(0.0, bytes.len() as f64 - 1.0) as usize;
            bytes[at] ^= 0xa5;
            desk.write("tables/book.xlsx", bytes);
        }
        Scenario::read(desk.path("tables/book.toml")).map(drop)
    });
}

#[test]
fn yaml_and_ttobench() {
    survive("railtoolkit", |desk, seed| {
        let track = ttobench::track(&ttobench::METRES_AND_KMH);
        let train = ttobench::train(false);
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
        // The stop times have the most that can go wrong, so they get the seeds that are left over.
        let name = names.get(seed as usize % 13).map_or("stop_times.txt", String::as_str);
        damage(desk, &format!("gtfs/{name}"), seed);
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
