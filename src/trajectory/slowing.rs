//! A run that is flat out but for some zones, in which it brakes to a speed and holds that, or stands. Such a run needs
//! no optimiser.

use std::sync::Arc;

use super::plain::lateness;
use super::tidy::tidy;
use super::{Drive, Leg, Passing, Trouble};
use crate::model::Window;
use crate::physics::{Driver, Guide, Piece, Regime, Run, Side, State, Thresholds, kinetic, root};

/// The slowest crawl, in m/s.
const SLOWEST: f64 = 2e-3;
/// A time is met to within this many seconds, and not early.
const PRECISION: f64 = 1e-3;
/// The shares of the way at which a slow zone may end, and at which a train may halt, in the order of preference.
const ZONE_ENDS: [f64; 4] = [1.0, 0.8, 0.55, 0.3];
const HALT_PLACES: [f64; 5] = [0.97, 0.85, 0.7, 0.5, 0.3];
/// No halt lasts fewer seconds.
const SHORTEST_HALT: f64 = 0.1;

/// A range of distance with its speed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Zone {
    from: f64,
    to: f64,
    pub speed: f64,
    /// With a speed of zero the train brakes only to stop at the zone's end, and stands there for so long.
    wait: f64,
}

impl Zone {
    fn contains(&self, distance: f64) -> bool {
        (self.from..self.to).contains(&distance)
    }

    fn is_halt(&self) -> bool {
        self.speed == 0.0
    }
}

/// A zone that makes the train reach a place on time, and the kinetic energy with which it gets there.
#[derive(Clone, Copy)]
struct TimelyZone {
    zone: Zone,
    final_energy: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Slowed {
    pub leg: Arc<Leg>,
    zones: Vec<Zone>,
    /// None while the train runs flat out.
    run: Option<Arc<Run>>,
    /// The time at each mark.
    pub times: Vec<f64>,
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

    /// A run that takes `time`, and is slowed just enough to come to no mark before its window opens.
    pub fn within(leg: &Arc<Leg>, time: f64, passings: &[Passing]) -> Option<Self> {
        let course = &leg.course;
        let arrival = Passing {
            mark: course.last_mark(),
            window: Window::exactly(time),
        };
        let mut slowed = Self::flat_out(leg);
        let mut from = 0.0;
        for passing in passings.iter().chain([&arrival]) {
            let end = course.mark_distance(passing.mark);
            let earliest = passing.window.low;
            if slowed.times[passing.mark] < earliest - PRECISION {
                let zone = slowed
                    .zone_for(from, end, earliest)
                    .or_else(|| slowed.halt_for(from, end, earliest))?;
                slowed.add(zone).then_some(())?;
                from = end;
            } else if passing.window.high.is_finite() {
                from = end;
            }
        }
        ((slowed.times[arrival.mark] - time).abs() <= 2.0 * PRECISION).then_some(slowed)
    }

    pub fn is_flat_out(&self) -> bool {
        self.zones.is_empty()
    }

    pub fn run(&self) -> &Run {
        self.run.as_deref().unwrap_or(&self.leg.envelope.fastest)
    }

    /// The zone from the distance `from` on with which the train reaches the distance `end` at `time`, and does so at
    /// as high a speed as it can.
    pub fn zone_for(&self, from: f64, end: f64, time: f64) -> Option<Zone> {
        let start = self.driver_at(from)?;
        let seconds = time + PRECISION / 2.0 - start.work().time;
        let mut best: Option<TimelyZone> = None;
        for share in ZONE_ENDS {
            let to = (from + share * (end - from)).min(end);
            let shape = Zone {
                from,
                to,
                speed: f64::INFINITY,
                wait: 0.0,
            };
            match self.slowed_to_take(seconds, &start, shape, end) {
                Some(found) if best.is_none_or(|best| found.final_energy > 1.02 * best.final_energy) => {
                    best = Some(found)
                }
                _ => break,
            }
        }
        best.map(|best| best.zone)
    }

    /// Gives a zone the speed with which the train takes `seconds` from `start` to the distance `end`.
    fn slowed_to_take(&self, seconds: f64, start: &Driver<'_>, shape: Zone, end: f64) -> Option<TimelyZone> {
        let zone_at = |log_speed: f64| Zone {
            speed: log_speed.exp(),
            ..shape
        };
        let arrival_at = |log_speed: f64| self.advance(start.fork(), Some(zone_at(log_speed)), end);
        let lateness_at =
            |log_speed: f64| arrival_at(log_speed).map_or(seconds, |driver| lateness(driver.work().time, seconds));
        if lateness_at(SLOWEST.ln()) < 0.0 {
            return None;
        }
        let top_speed = self.leg.course.engine.vehicle.max_speed;
        let log_speed = root(lateness_at, SLOWEST.ln(), top_speed.ln(), PRECISION / 2.0);
        let arrival = arrival_at(log_speed).filter(|driver| driver.work().time >= seconds - PRECISION)?;
        Some(TimelyZone {
            zone: zone_at(log_speed),
            final_energy: arrival.energy,
        })
    }

    /// As [`Self::zone_for`], with a halt on the way: as near to `end` as costs the train little speed there.
    pub fn halt_for(&self, from: f64, end: f64, time: f64) -> Option<Zone> {
        let start = self.driver_at(from)?;
        let mut best: Option<TimelyZone> = None;
        for share in HALT_PLACES {
            let mut zone = Zone {
                from,
                to: from + share * (end - from),
                speed: 0.0,
                wait: 0.0,
            };
            let Some(arrival) = self.advance(start.fork(), Some(zone), end) else {
                continue;
            };
            zone.wait = time + PRECISION / 2.0 - start.work().time - arrival.work().time;
            if zone.wait > SHORTEST_HALT && best.is_none_or(|best| arrival.energy > 1.1 * best.final_energy) {
                best = Some(TimelyZone {
                    zone,
                    final_energy: arrival.energy,
                });
            }
        }
        best.map(|best| best.zone)
    }

    /// The run without the zones that end beyond a distance, if one of those is slower than `speed`.
    pub fn without_waits_beyond(&self, distance: f64, speed: f64) -> Option<Self> {
        let (kept, beyond): (Vec<Zone>, Vec<Zone>) = self.zones.iter().partition(|zone| zone.to <= distance);
        if beyond.iter().all(|zone| zone.speed >= speed) {
            return None;
        }
        let mut slowed = Self::flat_out(&self.leg);
        kept.into_iter().all(|zone| slowed.add(zone)).then_some(slowed)
    }

    /// Adds a zone, and says whether the leg can still be driven.
    pub fn add(&mut self, zone: Zone) -> bool {
        self.zones.push(zone);
        let Some(arrival) = self.driver_at(self.leg.course.length()) else {
            return false;
        };
        let run = tidy(arrival.pieces);
        self.times = run.mark_times(&self.leg.course);
        self.run = Some(Arc::new(run));
        true
    }

    /// The run, replayed and found valid.
    pub fn drive(&self) -> Result<Drive, Trouble> {
        let course = &self.leg.course;
        let is_slowed_before = |mark: &usize| {
            let previous = course.mark_distance(mark - 1);
            self.zones.iter().any(|zone| zone.contains(previous))
        };
        let mut drive = Drive::new(&self.leg, self.run().clone())?;
        drive.held = (1..course.last_mark()).filter(is_slowed_before).collect();
        drive.is_convex = self.is_flat_out();
        Ok(drive)
    }

    /// A driver that has come from the start of the leg to a distance. None if the train stalls.
    fn driver_at(&self, distance: f64) -> Option<Driver<'_>> {
        self.advance(self.leg.driver(), None, distance)
    }

    /// Drives on to `end` under the zones and any further one. None if the train stalls.
    fn advance<'a>(&self, mut driver: Driver<'a>, further: Option<Zone>, end: f64) -> Option<Driver<'a>> {
        let zones = || self.zones.iter().copied().chain(further);
        while driver.at < end {
            let borders = zones().flat_map(|zone| [zone.from, zone.to]);
            let next_border = borders.filter(|&border| border > driver.at).fold(end, f64::min);
            let in_force: Vec<Zone> = zones().filter(|zone| zone.contains(driver.at)).collect();
            self.drive_under(&mut driver, &in_force, next_border)?;
        }
        Some(driver)
    }

    /// Drives on to `end` under zones that all apply the whole way.
    fn drive_under(&self, driver: &mut Driver<'_>, zones: &[Zone], end: f64) -> Option<()> {
        let course = &self.leg.course;
        let start = driver.at;
        let floor = self.leg.envelope.floor.iter();
        let mut guides: Vec<Guide> = floor
            .filter(|guide| (start..end).contains(&guide.from))
            .cloned()
            .collect();
        let mut cap = f64::INFINITY;
        driver.halt = course.length();
        for zone in zones {
            if !zone.is_halt() {
                cap = cap.min(kinetic(zone.speed));
                continue;
            }
            driver.halt = driver.halt.min(zone.to);
            // The braking curve is given to the driver once, and stays in force until the halt.
            if zone.from == start {
                let at_rest = State {
                    distance: zone.to,
                    energy: 0.0,
                };
                guides.push(Guide::towards(
                    course,
                    Regime::Brake,
                    Side::Slow,
                    at_rest,
                    start..zone.to,
                ));
            }
        }
        driver.drive(&|_| Thresholds::cap(cap), guides, end).ok()?;
        for halt in zones.iter().filter(|zone| zone.is_halt() && zone.to == end) {
            if driver.energy != 0.0 {
                return None;
            }
            let section = driver.pieces.last()?.section;
            driver.pieces.push(Piece::standing(section, end, halt.wait));
        }
        Some(())
    }
}
