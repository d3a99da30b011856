//! Drives that are written as instructions and driven again.

use std::sync::Arc;

use super::{accuracy, halting, hilly_terrain, leg};
use crate::model::Instruction;
use crate::model::{Vehicle, Window};
use crate::physics::specimens::{Terrain, ideal_vehicle, multiple_unit};
use crate::physics::{Linear, Regime, Thresholds, kinetic};
use crate::trajectory::tidy::tidy;
use crate::trajectory::{Drive, Leg, Passing, Slowed, optimise};

/// The seconds within which every time must come back.
const PRECISION: f64 = 2e-3;
const LINES: u64 = 12;

/// The instructions as they are read back from a text file.
fn stored(drive: &Drive) -> Vec<Instruction> {
    let rounded = |instruction: Instruction| Instruction {
        distance: format!("{:.6}", instruction.distance).parse().unwrap(),
        speed: format!("{:.11e}", instruction.speed).parse().unwrap(),
        wait: format!("{:.6}", instruction.wait).parse().unwrap(),
        ..instruction
    };
    drive.instructions().into_iter().map(rounded).collect()
}

/// The same line with a further boundary and mark in every section, and without its lowest speed limit.
fn recut(terrain: &[Terrain]) -> Vec<Terrain> {
    let halves = |section: &Terrain| {
        let limit = section.limit.max(22.0);
        let first = Terrain {
            length: 0.37 * section.length,
            limit,
            has_mark: true,
            ..*section
        };
        let pull = Linear {
            start: section.pull.after(first.length),
            ..section.pull
        };
        [
            first,
            Terrain {
                length: section.length - first.length,
                limit,
                pull,
                has_mark: false,
            },
        ]
    };
    terrain.iter().flat_map(halves).collect()
}

/// One random line, cut in two ways.
struct RandomLine {
    seed: u64,
    leg: Arc<Leg>,
    recut_leg: Arc<Leg>,
}

impl RandomLine {
    fn all() -> impl Iterator<Item = Self> {
        (0..LINES).map(|seed| {
            let terrain = hilly_terrain(&mut fastrand::Rng::with_seed(seed));
            let regeneration = if seed % 3 == 0 {
                None
            } else {
                multiple_unit().regeneration
            };
            let vehicle = Vehicle {
                regeneration,
                ..multiple_unit()
            };
            Self {
                seed,
                leg: leg(&vehicle, &terrain),
                recut_leg: leg(&vehicle, &recut(&terrain)),
            }
        })
    }

    fn assert_comes_back(&self, drive: &Drive) {
        for leg in [&self.leg, &self.recut_leg] {
            assert_comes_back(drive, leg, &format!("line {}", self.seed));
        }
    }
}

fn assert_comes_back(drive: &Drive, leg: &Arc<Leg>, case: &str) {
    let again = Drive::follow(leg, &stored(drive)).unwrap_or_else(|trouble| panic!("{case}: {trouble:?}"));
    for step in 0..=200 {
        let distance = drive.leg.course.length() * f64::from(step) / 200.0;
        let error = again.run.at(&leg.course, distance).time - drive.run.at(&drive.leg.course, distance).time;
        assert!(error.abs() <= PRECISION, "{case}: {error} s off at {distance} m");
    }
    assert!((again.energy - drive.energy).abs() <= 1e-4 * drive.turnover(), "{case}");
}

#[test]
fn flat_out_and_optimised_drives_come_back() {
    for line in RandomLine::all() {
        let fastest = Drive::fastest(&line.leg).unwrap();
        assert_eq!(fastest.instructions().len(), fastest.run.arcs().len());
        line.assert_comes_back(&fastest);
        for factor in [1.01, 1.15, 3.0] {
            let time = factor * line.leg.minimum_time();
            line.assert_comes_back(&optimise(&line.leg, time, &[], &accuracy()).unwrap());
        }
    }
}

#[test]
fn drives_that_a_passing_time_slows_to_a_crawl_come_back() {
    let mut driven = 0;
    for line in RandomLine::all() {
        let delay = [60.0, 600.0, 6000.0, 60_000.0][line.seed as usize % 4];
        let passings = [Passing {
            mark: 1,
            window: Window::at_least(line.leg.fastest[1] + delay),
        }];
        let time = 1.1 * line.leg.minimum_time() + delay + 30.0;
        if let Ok(drive) = optimise(&line.leg, time, &passings, &accuracy()) {
            line.assert_comes_back(&drive);
            driven += 1;
        }
    }
    assert!(driven > LINES / 2);
}

#[test]
fn drives_with_slow_zones_and_halts_come_back() {
    for line in RandomLine::all() {
        let halting = halting(&line.leg, 1, 300.0).unwrap();
        line.assert_comes_back(&halting.drive().unwrap());

        let end = line.leg.course.mark_distance(1);
        for speed in [2.1e-3, 0.02, 1.0] {
            let mut slowed = Slowed::flat_out(&line.leg);
            let zone = slowed.zone_for(0.0, end.min(60.0), end.min(60.0) / speed).unwrap();
            assert!(slowed.add(zone));
            line.assert_comes_back(&slowed.drive().unwrap());
        }
        let mut slowed = halting;
        if let Some(zone) = slowed.zone_for(end, line.leg.course.length(), slowed.run().time() + 20_000.0) {
            assert!(slowed.add(zone));
            line.assert_comes_back(&slowed.drive().unwrap());
        }
    }
}

#[test]
fn a_hold_that_hides_a_change_of_speed_comes_back() {
    let leg = leg(&ideal_vehicle(), &[Terrain::level(1000.0, 30.0)]);
    let mut driver = leg.driver();
    for (end, speed) in [300.0, 700.0, 710.0, 1000.0].into_iter().zip([20.0, 2e-3, 5e-3, 20.0]) {
        driver
            .drive(&|_| Thresholds::cap(kinetic(speed)), Vec::new(), end)
            .unwrap();
    }
    let drive = Drive::new(&leg, tidy(driver.pieces)).unwrap();
    assert!(drive.instructions().len() > drive.run.arcs().len());
    assert_comes_back(&drive, &leg, "two crawls");
}

#[test]
fn instructions_that_break_a_limit_or_jump_in_speed_are_refused() {
    let fast = leg(&ideal_vehicle(), &[Terrain::level(3000.0, 30.0)]);
    let restricted = leg(&ideal_vehicle(), &[Terrain::level(3000.0, 25.0)]);
    let mut instructions = stored(&Drive::fastest(&fast).unwrap());
    let trouble = Drive::follow(&restricted, &instructions).unwrap_err();
    assert_eq!(trouble.0, "the train is over its limit after 0 m");

    let hold = |distance: f64, speed: f64| Instruction {
        distance,
        speed,
        regime: Regime::Hold,
        wait: 0.0,
    };
    instructions.splice(2..2, [hold(1500.0, 29.0), hold(1501.0, 30.0)]);
    assert!(
        Drive::follow(&fast, &instructions)
            .unwrap_err()
            .0
            .starts_with("instruction 2 does not lead")
    );
    assert!(Drive::follow(&fast, &[]).is_err());
}

#[test]
fn an_endless_crawl_is_refused() {
    let leg = leg(&ideal_vehicle(), &[Terrain::level(3000.0, 30.0)]);
    for regime in [Regime::Hold, Regime::Coast] {
        for speed in [0.0, 1e-160, 1e-9, 1e-4] {
            assert!(
                Drive::follow(
                    &leg,
                    &[Instruction {
                        distance: 0.0,
                        speed,
                        regime,
                        wait: 0.0
                    }]
                )
                .is_err()
            );
        }
    }
}

#[test]
fn edited_instructions_give_a_valid_drive_or_a_refusal() {
    const VALUES: [f64; 9] = [0.0, -1.0, 1e-300, 1e-7, 0.01, 17.0, 1e5, f64::MAX, f64::MIN];
    const REGIMES: [Regime; 6] = [
        Regime::Power,
        Regime::Hold,
        Regime::Coast,
        Regime::Regen,
        Regime::Brake,
        Regime::Stop,
    ];
    let mut random = fastrand::Rng::with_seed(2);
    for line in RandomLine::all() {
        let original = stored(&halting(&line.leg, 1, 300.0).unwrap().drive().unwrap());
        for _ in 0..50 {
            let mut edited = original.clone();
            for _ in 0..random.usize(1..=2) {
                let index = random.usize(..edited.len());
                let value = VALUES[random.usize(..VALUES.len())];
                match random.usize(..7) {
                    0 => edited[index].distance = value,
                    1 => edited[index].distance += value,
                    2 => edited[index].speed = value,
                    3 => edited[index].wait = value,
                    4 => edited[index].regime = REGIMES[random.usize(..REGIMES.len())],
                    5 => edited.insert(index, edited[index]),
                    _ => edited.truncate(index + 1),
                }
            }
            if let Ok(drive) = Drive::follow(&line.leg, &edited) {
                assert!(drive.energy.is_finite() && drive.run.time().is_finite());
                assert!(drive.run.time() > line.leg.minimum_time());
            }
        }
    }
}
