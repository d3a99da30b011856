//! Ways to drive that need no optimiser. Each has one speed, which is searched for to meet the time.
//!
//! The searches move a *lever*: the logarithm of a factor on the speed.

use std::ops::Range;
use std::sync::Arc;

use super::Leg;
use super::realise::TIME_SLACK;
use super::tidy::tidy;
use crate::model::Resistance;
use crate::physics::{
    Driver, Engine, Envelope, Guide, Piece, Regime, Run, Thresholds, kinetic, solve_decreasing, speed,
};

/// The slowest speed tried, in m/s.
pub(super) const SLOWEST: f64 = 1e-3;
/// The first step of a plain style's lever, and how far the lever may go.
const LEVER_STEP: f64 = 0.1;
const LEVER_REACH: f64 = 12.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum DrivingStyle {
    /// Hold one speed, and let the train run on downhill.
    Cruise,
    /// Roll without traction, and brake to stay below one speed.
    Roll,
    /// Roll with the regenerative brake on throughout, where the descent is too steep for that brake alone.
    Retard,
    /// Flat out below one speed, and never above it.
    Cap,
}

impl DrivingStyle {
    pub const ALL: [Self; 4] = [Self::Cruise, Self::Roll, Self::Retard, Self::Cap];

    fn thresholds(self, engine: &Engine, speed: f64) -> Thresholds {
        let speeds = match self {
            // Regeneration returns less than traction costs, so it is worth holding only a higher speed with it.
            Self::Cruise if engine.regenerates() => {
                let higher = (engine.traction_price / engine.regeneration_price).cbrt();
                [speed, speed * higher, f64::INFINITY]
            }
            Self::Cruise => [speed, f64::INFINITY, f64::INFINITY],
            Self::Roll => [0.0, speed, speed],
            Self::Retard => [0.0, 0.0, speed],
            Self::Cap => [speed; 3],
        };
        Thresholds(speeds.map(kinetic))
    }

    /// The regimes other than power that the style uses down to a standstill, and so needs a floor for.
    fn rolling_regimes(self) -> &'static [Regime] {
        match self {
            Self::Cruise | Self::Cap => &[],
            Self::Roll => &[Regime::Coast],
            Self::Retard => &[Regime::Coast, Regime::Regen],
        }
    }
}

/// What a second is worth, in J/kg, to a train that holds this speed: V²·R′(V) over the efficiency.
pub(super) fn price_of_holding(engine: &Engine, resistance: &Resistance, speed: f64) -> f64 {
    engine.traction_price * speed * speed * (resistance.b + 2.0 * resistance.c * speed)
}

/// The speed at which V²·R′(V) is `worth`. Infinite if the resistance is constant.
pub(super) fn holding_speed(resistance: &Resistance, worth: f64) -> f64 {
    let Resistance {
        b: linear,
        c: quadratic,
        ..
    } = *resistance;
    // Newton's method falls to the root from either of the bounds that the two terms give.
    let mut speed = (worth / linear).sqrt().min((worth / (2.0 * quadratic)).cbrt());
    if speed.is_finite() {
        for _ in 0..8 {
            let excess = speed * speed * (linear + 2.0 * quadratic * speed) - worth;
            speed -= excess / (speed * (2.0 * linear + 6.0 * quadratic * speed));
        }
    }
    speed
}

/// The time from the start of a leg at which to pass a mark.
#[derive(Clone, Copy, Debug)]
pub(super) struct MarkTime {
    pub mark: usize,
    pub time: f64,
}

/// A stretch to drive in a given time, from where a driver stands.
pub(super) struct TimedStretch<'a> {
    pub leg: &'a Leg,
    start: Driver<'a>,
    pub end: f64,
    pub time: f64,
    /// The seconds within which to meet the time.
    precision: f64,
}

/// A driver at the end of a stretch, and the lever that took it there.
pub(super) struct Levered<'a> {
    pub driver: Driver<'a>,
    lever: f64,
}

impl<'a> TimedStretch<'a> {
    fn whole(leg: &'a Leg, time: f64, precision: f64) -> Self {
        Self {
            leg,
            start: leg.driver(),
            end: leg.course.length(),
            time,
            precision,
        }
    }

    /// Drives a leg from each of `targets` to the next. `drive` drives one stretch, which ends at the mark it is given.
    pub fn chain(
        leg: &'a Leg,
        targets: &[MarkTime],
        precision: f64,
        mut drive: impl FnMut(&mut Self, usize) -> Option<Driver<'a>>,
    ) -> Option<Vec<Piece>> {
        let mut stretch = Self::whole(leg, 0.0, precision);
        let mut pieces = Vec::new();
        let mut elapsed = 0.0;
        for target in targets {
            stretch.end = leg.course.mark_distance(target.mark);
            stretch.time = target.time - elapsed;
            if stretch.end > stretch.start.at {
                stretch.start = drive(&mut stretch, target.mark)?;
                elapsed += stretch.start.work().time;
                pieces.append(&mut stretch.start.pieces);
            }
        }
        Some(pieces)
    }

    pub fn range(&self) -> Range<f64> {
        self.start.at..self.end
    }

    /// The guides that begin in this stretch.
    pub fn within(&self, guides: &[Guide]) -> Vec<Guide> {
        guides
            .iter()
            .filter(|guide| self.range().contains(&guide.from))
            .cloned()
            .collect()
    }

    /// Searches a lever, on which the speed rises, for the drive nearest to the time.
    pub fn meet_time(
        &self,
        step: f64,
        reach: f64,
        drive: impl Fn(&mut Driver<'a>, f64) -> Result<(), f64>,
    ) -> Option<Levered<'a>> {
        let mut best = None;
        let mut least_miss = f64::INFINITY;
        let lateness_at = |lever: f64| {
            let mut driver = self.start.fork();
            if drive(&mut driver, lever).is_err() {
                // A train that stalls counts as very late.
                return self.time;
            }
            let late = lateness(driver.work().time, self.time);
            if best.is_none() || late.abs() < least_miss {
                least_miss = late.abs();
                best = Some(Levered { driver, lever });
            }
            late
        };
        solve_decreasing(lateness_at, step, reach, self.precision);
        best
    }

    /// The drive in a style, with further guides, that is nearest to the time.
    pub fn drive(&self, style: DrivingStyle, guides: &[Guide]) -> Option<Levered<'a>> {
        let course = &self.leg.course;
        if style == DrivingStyle::Retard && !course.engine.regenerates() {
            return None;
        }
        let mut guides = [guides, &self.within(&self.leg.envelope.floor)].concat();
        for &regime in style.rolling_regimes() {
            guides.extend(self.within(&Envelope::floor(course, regime)));
        }
        self.meet_time(LEVER_STEP, LEVER_REACH, |driver, lever| {
            let thresholds = style.thresholds(&course.engine, self.speed_at(lever));
            driver.drive(&|_| thresholds, guides.clone(), self.end)
        })
    }

    /// The speed of a plain style. With the lever at zero it is a little above the mean speed.
    fn speed_at(&self, lever: f64) -> f64 {
        (1.1 * (self.end - self.start.at) / self.time * lever.exp()).max(SLOWEST)
    }
}

/// About the seconds by which `time` is above `wanted`, on a logarithmic scale, on which a lever acts nearly linearly.
pub(super) fn lateness(time: f64, wanted: f64) -> f64 {
    wanted * (time / wanted).ln()
}

/// A run to start the optimiser from.
pub(super) struct SeedRun {
    pub run: Run,
    pub cruising_speed: f64,
}

/// A plain run that takes about `time`, or else the fastest.
pub(super) fn seed(leg: &Leg, time: f64) -> SeedRun {
    let fastest = &leg.envelope.fastest;
    let top_speed = speed(fastest.top_energy());
    if time > 1.002 * leg.minimum_time() {
        let stretch = TimedStretch::whole(leg, time, 0.002 * time);
        for style in [DrivingStyle::Cruise, DrivingStyle::Cap] {
            let Some(Levered { driver, lever }) = stretch.drive(style, &[]) else {
                continue;
            };
            let cruising_speed = stretch.speed_at(lever);
            if driver.work().time > 0.98 * time && cruising_speed * time > 0.3 * stretch.end {
                return SeedRun {
                    run: Run::new(driver.pieces),
                    cruising_speed: cruising_speed.min(top_speed),
                };
            }
        }
    }
    SeedRun {
        run: fastest.clone(),
        cruising_speed: top_speed,
    }
}

/// A plain run that passes marks at about their times. The last target is the leg's end.
pub(super) fn seed_through(leg: &Leg, targets: &[MarkTime]) -> Option<Run> {
    let pieces = TimedStretch::chain(leg, targets, 0.05, |stretch, _| {
        stretch.time = stretch.time.max(0.1);
        Some(stretch.drive(DrivingStyle::Cap, &[])?.driver)
    })?;
    Some(Run::new(pieces))
}

/// The runs that together take `time` under one cap on their speed, without coasting (Naldini 2022, chapter 3).
pub(crate) fn capped(legs: &[Arc<Leg>], time: f64) -> Option<Vec<Run>> {
    let mean_speed = legs.iter().map(|leg| leg.course.length()).sum::<f64>() / time;
    let runs_at = |lever: f64| -> Option<Vec<Run>> {
        let cap = (1.1 * mean_speed * lever.exp()).max(SLOWEST);
        legs.iter().map(|leg| capped_run(leg, cap)).collect()
    };
    let lateness_of = |runs: &[Run]| lateness(runs.iter().map(Run::time).sum(), time);
    let lateness_at = |lever: f64| runs_at(lever).map_or(time, |runs| lateness_of(&runs));
    let lever = solve_decreasing(lateness_at, LEVER_STEP, LEVER_REACH, 1e-5);
    runs_at(lever).filter(|runs| lateness_of(runs).abs() <= TIME_SLACK)
}

fn capped_run(leg: &Leg, cap: f64) -> Option<Run> {
    let thresholds = Thresholds::cap(kinetic(cap));
    let mut driver = leg.driver();
    driver
        .drive(&|_| thresholds, leg.envelope.floor.clone(), leg.course.length())
        .ok()?;
    Some(tidy(driver.pieces))
}
