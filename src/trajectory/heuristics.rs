//! Naldini's heuristics for one run (2022, section 3.3), to compare with the optimum.
//!
//! A section is a stretch with one speed limit. A way to drive is a cap and a coasting point for each section. One search
//! on a common factor for all caps then meets the running time.

use std::ops::Range;
use std::sync::Arc;

use fastrand::Rng;
use rayon::prelude::*;

use super::plain::{SLOWEST, lateness};
use super::realise::TIME_SLACK;
use super::tidy::tidy;
use super::{Accuracy, Leg};
use crate::error::{Error, Result};
use crate::physics::{Guide, Regime, Run, Side, Thresholds, kinetic, solve_decreasing, speed};

const MOST_SECTIONS: usize = 200;
/// The m/s by which a cap is lowered at a time.
const CAP_STEP: f64 = 1.0;
/// Each start first cuts so many random caps, by up to this share.
const STARTS: usize = 32;
const CUTS: usize = 20;
const DEEPEST_CUT: f64 = 0.4;
const MEMBERS: usize = 9;
const ELITE: usize = 5;
const MUTATION_CHANCE: f64 = 0.95;
const GREATEST_MUTATION: f64 = 0.05;
const CROSSOVER_CHANCE: f64 = 0.97;
const GENERATIONS: usize = 300;
const IDLE_GENERATIONS: usize = 11;

struct LimitSection {
    leg: usize,
    /// The course's own sections, which are shorter.
    pieces: Range<usize>,
    top_speed: f64,
}

/// How one section is driven.
#[derive(Clone, Copy)]
struct Gene {
    cap: f64,
    /// The share of the section, at its end, on which the train coasts.
    coasting: f64,
}

/// A way to drive that meets the time.
#[derive(Clone)]
pub(crate) struct Member {
    genes: Vec<Gene>,
    pub runs: Vec<Run>,
    energy: f64,
}

pub(crate) struct Heuristics<'a> {
    legs: &'a [Arc<Leg>],
    time: f64,
    sections: Vec<LimitSection>,
    accuracy: &'a Accuracy,
}

impl<'a> Heuristics<'a> {
    /// Fails if the legs have too many sections.
    pub fn new(legs: &'a [Arc<Leg>], time: f64, accuracy: &'a Accuracy) -> Result<Self> {
        let mut sections = Vec::new();
        for (index, leg) in legs.iter().enumerate() {
            let reached = speed(leg.envelope.fastest.top_energy());
            let mut first = 0;
            for alike in leg.course.sections.chunk_by(|a, b| a.limit == b.limit) {
                sections.push(LimitSection {
                    leg: index,
                    pieces: first..first + alike.len(),
                    top_speed: alike[0].limit.min(reached),
                });
                first += alike.len();
            }
        }
        if sections.len() > MOST_SECTIONS {
            return Err(Error::Input(format!(
                "the run has {} sections with one speed limit each, and the limit of this strategy is {MOST_SECTIONS}",
                sections.len()
            )));
        }
        Ok(Self {
            legs,
            time,
            sections,
            accuracy,
        })
    }

    /// Starts flat out, and lowers the cap of each section in turn while the time allows.
    pub fn constructive(&self) -> Option<Member> {
        self.lowered(self.flat_out())
    }

    /// The best of `known` and of the same construction from random caps.
    pub fn multi_start(&self, known: Member, random: &mut Rng) -> Member {
        let seeds: Vec<u64> = (0..STARTS).map(|_| random.u64(..)).collect();
        let starts = seeds.into_par_iter().filter(|_| !self.accuracy.is_late());
        let members: Vec<Member> = starts
            .filter_map(|seed| self.lowered(self.cut_at_random(&mut Rng::with_seed(seed))))
            .collect();
        members.into_iter().fold(
            known,
            |best, member| if member.energy < best.energy { member } else { best },
        )
    }

    /// A genetic search from `known`, which adds coasting.
    pub fn genetic(&self, known: Member, random: &mut Rng) -> Member {
        let mut members = vec![known];
        let mut idle = 0;
        for _ in 0..GENERATIONS {
            let least = members[0].energy;
            let children: Vec<Vec<Gene>> = (members.len()..MEMBERS).map(|_| child(&members, random)).collect();
            members.par_extend(children.into_par_iter().filter_map(|genes| self.on_time(genes)));
            members.sort_by(|a, b| a.energy.total_cmp(&b.energy));
            members.truncate(ELITE);
            idle = if members[0].energy < least { 0 } else { idle + 1 };
            if idle == IDLE_GENERATIONS || self.accuracy.is_late() {
                break;
            }
        }
        members.swap_remove(0)
    }

    fn flat_out(&self) -> Vec<Gene> {
        self.sections
            .iter()
            .map(|section| Gene {
                cap: section.top_speed,
                coasting: 0.0,
            })
            .collect()
    }

    /// A cut that would make the train late is left out.
    fn cut_at_random(&self, random: &mut Rng) -> Vec<Gene> {
        let mut genes = self.flat_out();
        for _ in 0..CUTS {
            let section = random.usize(..genes.len());
            let cap = genes[section].cap * (1.0 - DEEPEST_CUT * random.f64());
            self.try_cap(&mut genes, section, cap);
        }
        genes
    }

    fn lowered(&self, mut genes: Vec<Gene>) -> Option<Member> {
        let mut open: Vec<usize> = (0..genes.len()).collect();
        while !open.is_empty() && !self.accuracy.is_late() {
            open.retain(|&section| {
                let cap = genes[section].cap - CAP_STEP;
                cap >= CAP_STEP && self.try_cap(&mut genes, section, cap)
            });
        }
        self.on_time(genes)
    }

    /// Gives a section another cap, unless the train would then be late. Says whether it did.
    fn try_cap(&self, genes: &mut [Gene], section: usize, cap: f64) -> bool {
        let before = std::mem::replace(&mut genes[section].cap, cap);
        let is_in_time = self
            .drive(genes, 1.0)
            .is_some_and(|runs| total_time(&runs) <= self.time);
        if !is_in_time {
            genes[section].cap = before;
        }
        is_in_time
    }

    /// The member with all caps scaled so that it meets the time, if there is such a scale.
    fn on_time(&self, mut genes: Vec<Gene>) -> Option<Member> {
        let lateness_at = |lever: f64| {
            self.drive(&genes, lever.exp())
                .map_or(self.time, |runs| lateness(total_time(&runs), self.time))
        };
        let scale = solve_decreasing(lateness_at, 0.01, 8.0, 1e-4).exp();
        let runs = self
            .drive(&genes, scale)
            .filter(|runs| (total_time(runs) - self.time).abs() <= TIME_SLACK)?;
        for (gene, section) in genes.iter_mut().zip(&self.sections) {
            gene.cap = (gene.cap * scale).min(section.top_speed);
        }
        let energy = runs
            .iter()
            .zip(self.legs)
            .map(|(run, leg)| run.work.cost(&leg.course.engine))
            .sum();
        Some(Member { genes, runs, energy })
    }

    /// None if the train stalls.
    fn drive(&self, genes: &[Gene], scale: f64) -> Option<Vec<Run>> {
        let drive_leg = |(index, leg): (usize, &Arc<Leg>)| {
            let course = &leg.course;
            let mut caps = Vec::with_capacity(course.sections.len());
            let mut guides = leg.envelope.floor.clone();
            for (section, gene) in self
                .sections
                .iter()
                .zip(genes)
                .filter(|(section, _)| section.leg == index)
            {
                caps.resize(
                    section.pieces.end,
                    Thresholds::cap(kinetic((gene.cap * scale).max(SLOWEST))),
                );
                let [start, end] = [section.pieces.start, section.pieces.end].map(|boundary| course.distance(boundary));
                if gene.coasting > 0.0 {
                    guides.push(Guide::throughout(
                        Regime::Coast,
                        Side::Slow,
                        end - gene.coasting * (end - start),
                        end,
                    ));
                }
            }
            let mut driver = leg.driver();
            driver.drive(&|piece| caps[piece], guides, course.length()).ok()?;
            Some(tidy(driver.pieces))
        };
        self.legs.iter().enumerate().map(drive_leg).collect()
    }
}

fn total_time(runs: &[Run]) -> f64 {
    runs.iter().map(Run::time).sum()
}

/// Two members crossed at the border of a section, and mutated.
fn child(members: &[Member], random: &mut Rng) -> Vec<Gene> {
    let mut genes = members[random.usize(..members.len())].genes.clone();
    if random.f64() < CROSSOVER_CHANCE {
        let border = random.usize(..=genes.len());
        genes[border..].copy_from_slice(&members[random.usize(..members.len())].genes[border..]);
    }
    if random.f64() < MUTATION_CHANCE {
        let mut change = || GREATEST_MUTATION * (2.0 * random.f64() - 1.0);
        for gene in &mut genes {
            gene.cap *= 1.0 + change();
            gene.coasting = (gene.coasting + change()).clamp(0.0, 1.0);
        }
    }
    genes
}
