//! Ways to drive that need no optimiser. Each has one speed, which is searched for to meet the time.

use std::sync::Arc;

use super::Leg;
use super::realise::{TIME_SLACK, tidy};
use crate::model::Resistance;
use crate::physics::{Driver, Engine, Envelope, Guide, Regime, Run, Thresholds, kinetic, solve_decreasing, speed};

/// The slowest speed tried, in m/s.
const SLOWEST: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Style {
    /// Hold one speed, and let the train run on downhill.
    Cruise,
    /// Roll without traction, and brake to stay below one speed.
    Roll,
    /// The same with the regenerative brake on throughout, where the descent is too steep for it alone.
    Retard,
    /// Flat out below one speed, and never above it.
    Cap,
}

/// What a second is worth, in J/kg, to a train that holds this speed: V²·R′(V) over the efficiency.
pub(super) fn price_of_holding(engine: &Engine, resistance: &Resistance, speed: f64) -> f64 {
    engine.traction_price * speed * speed * (resistance.b + 2.0 * resistance.c * speed)
}

/// The speed at which V²·R′(V) is `worth`. Infinite if the resistance is constant.
pub(super) fn holding_speed(resistance: &Resistance, worth: f64) -> f64 {
    let Resistance { b, c, .. } = *resistance;
    // Newton's method falls to the root from either of the bounds that the two terms give.
    let mut speed = (worth / b).sqrt().min((worth / (2.0 * c)).cbrt());
    for _ in 0..if speed.is_finite() { 8 } else { 0 } {
        speed -= (speed * speed * (b + 2.0 * c * speed) - worth) / (speed * (2.0 * b + 6.0 * c * speed));
    }
    speed
}

/// A stretch to drive from where a driver stands.
pub(super) struct Stretch<'a> {
    pub leg: &'a Leg,
    pub start: Driver<'a>,
    pub end: f64,
    pub time: f64,
    /// How closely to meet the time.
    pub slack: f64,
}

impl<'a> Stretch<'a> {
    pub fn whole(leg: &'a Leg, time: f64, slack: f64) -> Self {
        Self {
            leg,
            start: Driver::new(&leg.course, &leg.envelope.ceiling),
            end: leg.course.length(),
            time,
            slack,
        }
    }

    /// Those of `guides` that begin in this stretch.
    pub fn within(&self, guides: &[Guide]) -> Vec<Guide> {
        guides
            .iter()
            .filter(|guide| self.start.at <= guide.from && guide.from < self.end)
            .cloned()
            .collect()
    }

    /// Searches a lever, on which the speed rises, for the drive nearest to the time. Returns it and the lever.
    pub fn meet_time(
        &self,
        step: f64,
        reach: f64,
        drive: impl Fn(&mut Driver<'a>, f64) -> Result<(), f64>,
    ) -> Option<(Driver<'a>, f64)> {
        let mut best: Option<(f64, Driver<'a>, f64)> = None;
        let lateness = |lever: f64| {
            let mut driver = self.start.fork();
            if drive(&mut driver, lever).is_err() {
                return self.time;
            }
            let late = (driver.work().time / self.time).ln() * self.time;
            if best.as_ref().is_none_or(|best| late.abs() < best.0) {
                best = Some((late.abs(), driver, lever));
            }
            late
        };
        solve_decreasing(lateness, step, reach, self.slack);
        best.map(|(_, driver, lever)| (driver, lever))
    }

    /// The drive in a style, with further guides, that is nearest to the time; and its speed.
    pub fn drive(&self, style: Style, guides: &[Guide]) -> Option<(Driver<'a>, f64)> {
        let (course, engine) = (&self.leg.course, &self.leg.course.engine);
        let mut guides = [guides, &self.within(&self.leg.envelope.floor)].concat();
        match style {
            Style::Roll => guides.extend(self.within(&Envelope::floor(course, Regime::Coast))),
            Style::Retard if !engine.regenerates() => return None,
            Style::Retard => guides.extend(
                [Regime::Coast, Regime::Regen]
                    .into_iter()
                    .flat_map(|own| self.within(&Envelope::floor(course, own))),
            ),
            Style::Cruise | Style::Cap => {}
        }
        let dearer = if engine.regenerates() {
            (engine.traction_price / engine.regeneration_price).cbrt()
        } else {
            f64::INFINITY
        };
        let speed_at = |lever: f64| (1.1 * (self.end - self.start.at) / self.time * lever.exp()).max(SLOWEST);
        let thresholds = |speed: f64| match style {
            Style::Cruise => Thresholds([speed, speed * dearer, f64::INFINITY].map(kinetic)),
            Style::Roll => Thresholds([0.0, speed, speed].map(kinetic)),
            Style::Retard => Thresholds([0.0, 0.0, speed].map(kinetic)),
            Style::Cap => Thresholds([speed; 3].map(kinetic)),
        };
        let found = self.meet_time(0.1, 12.0, |driver, lever| {
            let own = thresholds(speed_at(lever));
            driver.drive(&|_| own, guides.clone(), self.end)
        });
        found.map(|(driver, lever)| (driver, speed_at(lever)))
    }
}

/// A run that takes about `time`, to start the optimiser from, and the speed at which it cruises.
pub(super) fn seed(leg: &Leg, time: f64) -> (Run, f64) {
    let fastest = &leg.envelope.fastest;
    let top = speed(
        fastest
            .pieces
            .iter()
            .fold(0.0, |most: f64, piece| most.max(piece.energy[1])),
    );
    let stretch = Stretch::whole(leg, time, 0.002 * time);
    let styles = [Style::Cruise, Style::Cap]
        .into_iter()
        .filter(|_| time > 1.002 * leg.minimum_time());
    let mut drives = styles.filter_map(|style| stretch.drive(style, &[]));
    match drives.find(|(driver, cruise)| driver.work().time > 0.98 * time && cruise * time > 0.3 * stretch.end) {
        Some((driver, cruise)) => (Run::new(driver.pieces), cruise.min(top)),
        None => (fastest.clone(), top),
    }
}

/// The same through marks at about their times. The last is the leg's end.
pub(super) fn seed_through(leg: &Leg, targets: &[(usize, f64)]) -> Option<Run> {
    let (mut stretch, mut pieces, mut now) = (Stretch::whole(leg, 0.0, 0.05), Vec::new(), 0.0);
    for &(mark, target) in targets {
        (stretch.end, stretch.time) = (leg.course.mark_distance(mark), (target - now).max(0.1));
        if stretch.end > stretch.start.at {
            stretch.start = stretch.drive(Style::Cap, &[])?.0;
            now += stretch.start.work().time;
            pieces.append(&mut stretch.start.pieces);
        }
    }
    Some(Run::new(pieces))
}

/// The runs that together take `time` under one cap on their speed, without coasting (Naldini 2022, chapter 3).
pub(crate) fn capped(legs: &[Arc<Leg>], time: f64) -> Option<Vec<Run>> {
    let mean = legs.iter().map(|leg| leg.course.length()).sum::<f64>() / time;
    let runs = |lever: f64| -> Option<Vec<Run>> {
        let cap = Thresholds([kinetic((1.1 * mean * lever.exp()).max(SLOWEST)); 3]);
        let run = |leg: &Arc<Leg>| {
            let mut driver = Driver::new(&leg.course, &leg.envelope.ceiling);
            driver
                .drive(&|_| cap, leg.envelope.floor.clone(), leg.course.length())
                .ok()
                .map(|()| tidy(driver.pieces))
        };
        legs.iter().map(run).collect()
    };
    let lateness = |runs: &Vec<Run>| time * (runs.iter().map(Run::time).sum::<f64>() / time).ln();
    let lever = solve_decreasing(|lever| runs(lever).as_ref().map_or(time, lateness), 0.1, 12.0, 1e-5);
    runs(lever).filter(|runs| lateness(runs).abs() <= TIME_SLACK)
}
