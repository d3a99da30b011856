//! A run that is flat out but for some zones, in which it brakes to a speed and holds that, or stands. It needs no
//! optimiser.

use std::sync::Arc;

use super::realise::tidy;
use super::{Drive, Leg, Trouble};
use crate::physics::{Driver, Guide, Piece, Regime, Run, Side, Thresholds, Work, kinetic, root};

/// The slowest crawl, in m/s.
const SLOWEST: f64 = 2e-3;
/// A time is met to within this many seconds, and not early.
const PRECISION: f64 = 1e-3;

/// A range of distance with its speed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Zone {
    from: f64,
    to: f64,
    pub speed: f64,
    /// With a speed of zero the train brakes only to stop at the zone's end, and stands there for so long.
    wait: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Slowed {
    pub leg: Arc<Leg>,
    zones: Vec<Zone>,
    /// None while it is flat out.
    run: Option<Arc<Run>>,
    /// At each mark.
    pub times: Vec<f64>,
}

impl Leg {
    /// The latest time at each mark that the train cannot stop short of.
    pub fn unavoidable(&self) -> Vec<f64> {
        let course = &self.course;
        let start = (0.0, course.start_energy());
        let pieces = if start.1 > 0.0 {
            Piece::trace(course, Regime::Brake, start, course.length())
        } else {
            Vec::new()
        };
        let (reach, run) = (pieces.last().map_or(0.0, |last| last.end), Run::new(pieces));
        let distances = (0..course.marks.len()).map(|mark| course.mark_distance(mark));
        distances
            .take_while(|&at| at < reach - 0.01)
            .map(|at| run.at(course, at).1)
            .collect()
    }
}

impl Slowed {
    pub fn flat_out(leg: &Arc<Leg>) -> Self {
        Self {
            leg: Arc::clone(leg),
            zones: Vec::new(),
            run: None,
            times: leg.fastest.clone(),
        }
    }

    pub fn is_flat_out(&self) -> bool {
        self.zones.is_empty()
    }

    /// Drives on to `end` under the zones and any further one. None if the train stalls.
    fn advance<'a>(&self, mut driver: Driver<'a>, further: Option<Zone>, end: f64) -> Option<Driver<'a>> {
        let zones = || self.zones.iter().copied().chain(further);
        while driver.at < end {
            let at = driver.at;
            let next = zones()
                .flat_map(|zone| [zone.from, zone.to])
                .filter(|&own| own > at)
                .fold(end, f64::min);
            let (halts, caps): (Vec<Zone>, Vec<Zone>) = zones()
                .filter(|zone| zone.from <= at && at < zone.to)
                .partition(|zone| zone.speed == 0.0);
            let cap = caps
                .iter()
                .map(|zone| kinetic(zone.speed))
                .fold(f64::INFINITY, f64::min);
            let floor = self
                .leg
                .envelope
                .floor
                .iter()
                .filter(|guide| at <= guide.from && guide.from < next);
            let braking = |zone: &Zone| {
                Guide::towards(
                    &self.leg.course,
                    (Regime::Brake, Side::Slow),
                    (zone.to, 0.0),
                    (at, zone.to),
                )
            };
            let guides = floor
                .cloned()
                .chain(halts.iter().filter(|zone| zone.from == at).map(braking));
            driver.halt = halts
                .iter()
                .map(|zone| zone.to)
                .fold(self.leg.course.length(), f64::min);
            driver.drive(&|_| Thresholds([cap; 3]), guides.collect(), next).ok()?;
            for zone in halts.iter().filter(|zone| zone.to == next) {
                let last = driver.pieces.last().filter(|_| driver.energy == 0.0)?;
                let work = Work {
                    time: zone.wait,
                    ..Work::default()
                };
                driver.pieces.push(Piece {
                    regime: Regime::Stop,
                    start: next,
                    energy: [0.0; 2],
                    work,
                    ..*last
                });
            }
        }
        Some(driver)
    }

    fn driver(&self, end: f64) -> Option<Driver<'_>> {
        self.advance(Driver::new(&self.leg.course, &self.leg.envelope.ceiling), None, end)
    }

    /// The zone from the distance `from` on with which the train reaches the distance `end` at `time`, and as fast as it can.
    pub fn zone_for(&self, from: f64, end: f64, time: f64) -> Option<Zone> {
        let start = self.driver(from)?;
        let (given, top) = (
            time + PRECISION / 2.0 - start.work().time,
            self.leg.course.engine.vehicle.max_speed,
        );
        let mut best: Option<(Zone, f64)> = None;
        for share in [1.0, 0.8, 0.55, 0.3] {
            let zone = |lever: f64| Zone {
                from,
                to: (from + share * (end - from)).min(end),
                speed: lever.exp(),
                wait: 0.0,
            };
            let run = |lever: f64| self.advance(start.fork(), Some(zone(lever)), end);
            let late = |lever: f64| run(lever).map_or(given, |own| given * (own.work().time / given).ln());
            if late(SLOWEST.ln()) < 0.0 {
                break;
            }
            let lever = root(late, SLOWEST.ln(), top.ln(), PRECISION / 2.0);
            match run(lever).filter(|own| own.work().time >= given - PRECISION) {
                Some(own) if best.is_none_or(|best| own.energy > 1.02 * best.1) => {
                    best = Some((zone(lever), own.energy))
                }
                _ => break,
            }
        }
        best.map(|best| best.0)
    }

    /// The same with a stop on the way: as near to the end as costs it little speed there.
    pub fn halt_for(&self, from: f64, end: f64, time: f64) -> Option<Zone> {
        let start = self.driver(from)?;
        let halt = |share: f64| {
            let zone = Zone {
                from,
                to: from + share * (end - from),
                speed: 0.0,
                wait: 0.0,
            };
            let run = self.advance(start.fork(), Some(zone), end)?;
            let wait = time + PRECISION / 2.0 - start.work().time - run.work().time;
            (wait > 0.1).then_some((Zone { wait, ..zone }, run.energy))
        };
        let halts = [0.97, 0.85, 0.7, 0.5, 0.3].into_iter().filter_map(halt);
        halts
            .reduce(|best, own| if own.1 > 1.1 * best.1 { own } else { best })
            .map(|best| best.0)
    }

    /// Says whether the leg can still be driven.
    pub fn add(&mut self, zone: Zone) -> bool {
        self.zones.push(zone);
        let Some(run) = self.driver(self.leg.course.length()).map(|driver| tidy(driver.pieces)) else {
            return false;
        };
        (self.times, self.run) = (run.mark_times(&self.leg.course), Some(Arc::new(run)));
        true
    }

    pub fn run(&self) -> &Run {
        self.run.as_deref().unwrap_or(&self.leg.envelope.fastest)
    }

    /// Replayed and found valid.
    pub fn drive(&self) -> Result<Drive, Trouble> {
        let drive = Drive::new(&self.leg, self.run().clone())?;
        let is_end = |mark: &usize| {
            self.zones
                .iter()
                .any(|zone| (zone.from..zone.to).contains(&self.leg.course.mark_distance(mark - 1)))
        };
        Ok(Drive {
            held: (1..self.times.len() - 1).filter(is_end).collect(),
            ..drive
        })
    }
}
