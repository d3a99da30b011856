//! Gives a shop the blocks and the speeds of Luan's models (2019, chapter 5).

use std::collections::HashMap;
use std::ops::Range;

use super::shop_model::{ShopModel, ms};
use crate::criteria::DispatchMethod;
use crate::error::{Error, Result};
use crate::model::{KMH, TrainId};
use crate::physics::speed;
use crate::solvers::shop::{BlockSpeeds, FreeSpeeds, PacedBlock, PacedLeg, SpeedOption};
use crate::traffic::{LegId, PointKind};
use crate::trajectory::{GridRun, Leg, LegKey, grid_runs};

/// The grid of the thesis's Table 5.4, in km/h. A train's top speed is added to it.
const GRID: [f64; 9] = [0.0, 40.0, 60.0, 80.0, 90.0, 100.0, 110.0, 120.0, 130.0];
/// A block has at least this many metres, so that a train can get from one speed of the grid to another in it.
const SHORTEST_BLOCK: f64 = 250.0;
/// The most options of all blocks together.
const MOST_OPTIONS: usize = 200_000;
/// With free speeds, a train cruises in a block for at most this many times its least time there.
const LONGEST_CRUISE: f64 = 3.0;

impl ShopModel<'_> {
    /// The legs as the request's method models them. There are none if it does not choose speeds.
    pub fn paces(&self) -> Result<Vec<PacedLeg>> {
        if !self.dispatcher.request.method.chooses_speeds() {
            return Ok(Vec::new());
        }
        let mut by_key: HashMap<&LegKey, Vec<BlockSpeeds>> = HashMap::new();
        let mut paces = Vec::new();
        let mut option_count = 0;
        for (train, posed) in self.problem.trains.iter().enumerate() {
            for (leg, posed) in posed.legs.iter().enumerate() {
                let id = LegId {
                    train: TrainId(train),
                    leg,
                };
                let blocks = self.blocks_of(id);
                if !by_key.contains_key(&posed.key) {
                    by_key.insert(&posed.key, self.speeds_of(id, &blocks)?);
                }
                let mut paced = PacedLeg {
                    blocks: Vec::new(),
                    duration: 0,
                };
                for (marks, speeds) in blocks.iter().zip(&by_key[&posed.key]) {
                    paced.duration += match speeds {
                        BlockSpeeds::Options(options) => {
                            option_count += options.len();
                            ms(options[0].times[marks.len() - 1])
                        }
                        BlockSpeeds::Free(free) => ms(free.longest_cruise),
                    };
                    let first_step = self.departure_step(id.train, leg) + marks.start;
                    paced.blocks.push(PacedBlock {
                        first_step,
                        speeds: speeds.clone(),
                    });
                }
                paces.push(paced);
                if option_count > MOST_OPTIONS {
                    return Err(Error::Input(format!(
                        "the blocks have more than {MOST_OPTIONS} options, which is the limit of the method options. Give fewer \
                         --speeds, or fewer trains"
                    )));
                }
            }
        }
        Ok(paces)
    }

    /// The first and the last mark of each block of a leg. Blocks end at signals and in stations.
    fn blocks_of(&self, id: LegId) -> Vec<Range<usize>> {
        let itinerary = self.traffic().itinerary(id.train);
        let points = &itinerary.points[itinerary.legs[id.leg].points.clone()];
        let last = points.len() - 1;
        let mut blocks = Vec::new();
        let mut first = 0;
        for (mark, point) in points
            .iter()
            .enumerate()
            .filter(|(_, point)| point.kind <= PointKind::Signal)
        {
            if (point.along - points[first].along).min(points[last].along - point.along) >= SHORTEST_BLOCK {
                blocks.push(first..mark);
                first = mark;
            }
        }
        blocks.push(first..last);
        blocks
    }

    fn speeds_of(&self, id: LegId, blocks: &[Range<usize>]) -> Result<Vec<BlockSpeeds>> {
        let request = self.dispatcher.request;
        let leg = &self.problem.leg(id.train, id.leg).leg;
        if request.method == DispatchMethod::Piecewise {
            return Ok(blocks
                .iter()
                .map(|marks| BlockSpeeds::Free(free_speeds(leg, marks)))
                .collect());
        }
        let top_speed = leg.course.engine.vehicle.max_speed;
        let mut speeds: Vec<f64> = match &request.speeds_kmh {
            Some(given) => given.iter().chain(&[0.0]).map(|kmh| kmh * KMH).collect(),
            None => GRID.iter().map(|kmh| kmh * KMH).chain([top_speed]).collect(),
        };
        speeds.iter_mut().for_each(|speed| *speed = speed.min(top_speed));
        speeds.sort_by(f64::total_cmp);
        speeds.dedup();
        let runs = grid_runs(leg, blocks, &speeds).ok_or_else(|| {
            Error::Input(format!(
                "no run of {} fits the speeds of the method options. Give other --speeds",
                self.traffic().name(id.train)
            ))
        })?;
        let options = runs.into_iter().map(|runs| {
            let option = |run: GridRun| SpeedOption {
                entry: run.entry,
                exit: run.exit,
                times: run.times,
            };
            BlockSpeeds::Options(runs.into_iter().map(option).collect())
        });
        Ok(options.collect())
    }
}

/// The constant rates are the train's own on level track, at half the highest speed of its fastest run.
fn free_speeds(leg: &Leg, marks: &Range<usize>) -> FreeSpeeds {
    let course = &leg.course;
    let engine = &course.engine;
    let fastest = &leg.envelope.fastest;
    let [start, end] = [marks.start, marks.end].map(|mark| course.mark_distance(mark));
    let [entry_speed, exit_speed] = [start, end].map(|distance| speed(fastest.at(course, distance).energy));
    let within = fastest.pieces.iter().filter(|piece| (start..end).contains(&piece.end));
    let typical_speed = speed(fastest.top_energy()) / 2.0;
    let forces = engine.forces(true);
    let least_time = leg.fastest[marks.end] - leg.fastest[marks.start];
    let share = |mark: usize| (leg.fastest[mark] - leg.fastest[marks.start]) / least_time;
    FreeSpeeds {
        length: end - start,
        acceleration: forces.traction.at(typical_speed).min(engine.vehicle.max_acceleration),
        deceleration: forces.braking.at(typical_speed).min(engine.vehicle.max_deceleration),
        entry_speed,
        cruising_speed: within
            .map(|piece| speed(piece.end_energy()))
            .fold(entry_speed.max(exit_speed), f64::max),
        exit_speed,
        longest_cruise: LONGEST_CRUISE * least_time,
        shares: (marks.start + 1..=marks.end).map(share).collect(),
    }
}
