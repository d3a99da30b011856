//! A driver that never breaks a limit, whatever it is told.
//!
//! By default it powers below one speed, coasts up to a second, brakes regeneratively up to a third and fully above,
//! and holds each of the three where it can. A [`Guide`] makes it anticipate: from where it meets the curve it keeps
//! to the guide's regime. The ceiling overrules both. Every run that Pontryagin's principle allows has this form.

use super::{Course, Piece, Regime, Work, root, speed};

/// Kinetic energies closer than this, in J/kg, are the same.
pub(super) const TOUCH: f64 = 1e-4;
/// An acceleration this small, in m/s², is none.
const STEADY: f64 = 1e-9;

/// The ascending kinetic energies at which the driver passes from one of [`Regime::LEVELS`] to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Thresholds(pub [f64; 3]);

impl Thresholds {
    pub const FLAT_OUT: Self = Self([f64::INFINITY; 3]);
}

/// Which way a guide departs from the default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    /// At most its regime's force, from when the speed rises to its curve.
    Slow,
    /// At least its regime's force, from when the speed falls to its curve. It overrules a slow guide.
    Fast,
}

#[derive(Clone, Debug)]
pub(crate) struct Guide {
    pub regime: Regime,
    pub side: Side,
    pub from: f64,
    pub until: f64,
    /// A run under its regime, starting at `from`. Past the end of it the guide holds at any speed.
    curve: Vec<Piece>,
    is_met: bool,
    cursor: usize,
}

impl Guide {
    pub fn throughout(regime: Regime, side: Side, from: f64, until: f64) -> Self {
        Self {
            regime,
            side,
            from,
            until,
            curve: Vec::new(),
            is_met: false,
            cursor: 0,
        }
    }

    pub fn along(regime: Regime, side: Side, curve: Vec<Piece>, until: f64) -> Self {
        let from = curve.first().map_or(until, |first| first.start);
        Self {
            curve,
            ..Self::throughout(regime, side, from, until)
        }
    }

    /// The guide over a range whose curve ends in a state, which is a distance and a kinetic energy.
    pub fn towards(
        course: &Course,
        (regime, side): (Regime, Side),
        state: (f64, f64),
        (from, until): (f64, f64),
    ) -> Self {
        let curve = Piece::trace(course, regime, state, from.min(state.0));
        let start = curve.first().map_or(state.0, |first| first.start);
        match side {
            // The curve starts from rest on the way, so any train that gets there is above it.
            Side::Slow if start > from => Self::throughout(regime, side, from, until),
            _ => Self {
                curve,
                ..Self::throughout(regime, side, start, until)
            },
        }
    }

    fn level(&self) -> usize {
        Regime::LEVELS
            .iter()
            .position(|regime| *regime == self.regime)
            .unwrap_or(0)
    }

    /// How far past its curve an energy lies.
    fn excess(&self, energy: f64, curve: f64) -> f64 {
        if self.side == Side::Slow {
            energy - curve
        } else {
            curve - energy
        }
    }
}

pub(crate) struct Driver<'a> {
    course: &'a Course,
    /// What is left of the ceiling.
    ceiling: &'a [Piece],
    pub at: f64,
    pub energy: f64,
    pub pieces: Vec<Piece>,
    /// Where it may come to rest.
    pub halt: f64,
    /// The guides whose range has begun.
    open: Vec<Guide>,
}

/// What the guides ask for now.
struct Orders {
    /// The range of levels allowed.
    least: usize,
    most: usize,
    /// How far nothing changes.
    reach: f64,
}

impl Orders {
    fn level(&self, wanted: usize) -> Regime {
        Regime::LEVELS[wanted.max(self.least).min(self.most)]
    }
}

impl<'a> Driver<'a> {
    pub fn new(course: &'a Course, ceiling: &'a [Piece]) -> Self {
        Self {
            course,
            ceiling,
            at: 0.0,
            energy: course.start_energy(),
            pieces: Vec::new(),
            halt: course.length(),
            open: Vec::new(),
        }
    }

    /// Drives on to `end` with each section's thresholds, or returns where the train stalls. Guides that reach past
    /// the end stay in force.
    pub fn drive(
        &mut self,
        thresholds: &dyn Fn(usize) -> Thresholds,
        mut guides: Vec<Guide>,
        end: f64,
    ) -> Result<(), f64> {
        guides.sort_by(|a, b| b.from.total_cmp(&a.from));
        let mut idle = 0;
        while self.at < end {
            while let Some(guide) = guides.pop_if(|guide| guide.from <= self.at) {
                self.open.push(guide);
            }
            while self.ceiling[0].end <= self.at {
                self.ceiling = &self.ceiling[1..];
            }
            let reach = guides
                .last()
                .map_or(end, |next| next.from.min(end))
                .min(self.ceiling[0].end);
            let orders = self.read_guides(reach);
            let piece = self.next_piece(thresholds(self.ceiling[0].section), &orders);
            idle = if piece.length() > 1e-9 { 0 } else { idle + 1 };
            if idle > 20 || !piece.work.time.is_finite() || piece.energy[1] <= 0.0 && piece.end < self.halt {
                return Err(piece.end);
            }
            (self.at, self.energy) = (piece.end, piece.energy[1]);
            self.pieces.extend(Some(piece).filter(|piece| piece.length() > 0.0));
        }
        Ok(())
    }

    /// The same driver where it is now, without the pieces behind it.
    pub fn fork(&self) -> Self {
        Self {
            pieces: Vec::new(),
            open: self.open.clone(),
            ..*self
        }
    }

    pub fn work(&self) -> Work {
        self.pieces.iter().fold(Work::default(), |sum, piece| sum + piece.work)
    }

    fn read_guides(&mut self, reach: f64) -> Orders {
        let (at, energy) = (self.at, self.energy);
        self.open.retain(|guide| guide.until > at);
        let mut orders = Orders {
            least: 0,
            most: 3,
            reach,
        };
        for guide in &mut self.open {
            guide.cursor += guide.curve[guide.cursor..].partition_point(|piece| piece.end <= at);
            let piece = guide.curve.get(guide.cursor);
            guide.is_met = guide.is_met
                || piece.is_none_or(|piece| guide.excess(energy, piece.energy_at(self.course, at)) >= -near(energy));
            orders.reach = orders
                .reach
                .min(guide.until)
                .min(piece.map_or(f64::INFINITY, |piece| piece.end));
            match (guide.is_met, guide.side) {
                (true, Side::Slow) => orders.least = orders.least.max(guide.level()),
                (true, Side::Fast) => orders.most = orders.most.min(guide.level()),
                (false, _) => {}
            }
        }
        orders
    }

    /// The sign of the acceleration under a regime at this speed, and how far it keeps that sign.
    fn tendency(&self, regime: Regime, reach: f64) -> (f64, f64) {
        let law = self.course.law(self.ceiling[0].section, regime);
        let [here, there] = [self.at, reach].map(|at| law.at(at, speed(self.energy)).unlimited);
        match (here.abs() > STEADY, there.abs() > STEADY) {
            (true, true) if here * there < 0.0 => (here, self.at + (reach - self.at) * here / (here - there)),
            (true, _) => (here, reach),
            (false, true) => (there, reach),
            (false, false) => (0.0, reach),
        }
    }

    fn next_piece(&mut self, thresholds: Thresholds, orders: &Orders) -> Piece {
        let (course, ceiling) = (self.course, self.ceiling[0]);
        let highest = ceiling.energy_at(course, self.at);
        let is_at_ceiling = self.energy >= highest - near(highest);
        if is_at_ceiling && ceiling.regime == Regime::Brake {
            return ceiling.slice(course, self.at, orders.reach);
        }
        let count_below = |energy: f64| thresholds.0.iter().filter(|&&threshold| threshold < energy).count();
        let margin = near(self.energy);
        let (faster, slower) = (
            orders.level(count_below(self.energy - margin)),
            orders.level(count_below(self.energy + margin)),
        );
        let (mut regime, mut reach) = (faster, orders.reach);
        if is_at_ceiling || faster != slower {
            let (gain, until) = self.tendency(faster, reach);
            if gain >= 0.0 {
                let (gain, further) = self.tendency(slower, until);
                (regime, reach) = if is_at_ceiling || gain <= 0.0 {
                    (Regime::Hold, further)
                } else {
                    (slower, reach)
                };
            }
        }
        if is_at_ceiling {
            self.energy = highest;
        }
        // A curve that is being followed is copied, so that the run ends exactly where the curve does.
        let followed = self.open.iter().filter(|guide| guide.is_met && guide.regime == regime);
        let mut curves = followed.filter_map(|guide| guide.curve.get(guide.cursor));
        let piece = match curves.find(|curve| (curve.energy_at(course, self.at) - self.energy).abs() <= 2.0 * margin) {
            Some(curve) => curve.slice(course, self.at, reach),
            None => Piece::step(course, ceiling.section, regime, (self.at, self.energy), reach),
        };
        self.cut_at_first_event(piece, thresholds, orders)
    }

    /// Ends a piece where it meets the ceiling, a threshold that matters, or a guide's curve.
    fn cut_at_first_event(&self, mut piece: Piece, thresholds: Thresholds, orders: &Orders) -> Piece {
        let course = self.course;
        let mut meet = |curve: &dyn Fn(f64) -> f64, sign: f64| {
            let last = curve(piece.end);
            if sign * (piece.energy[1] - last) > near(last) {
                let gap = |at: f64| piece.energy_at(course, at) - curve(at);
                if sign * gap(piece.start) < 0.0 {
                    piece = piece.slice(
                        course,
                        piece.start,
                        root(gap, piece.start, piece.end, 1e-4 * near(last)),
                    );
                }
            }
        };
        for (index, &threshold) in thresholds.0.iter().enumerate() {
            let is_ahead = threshold.is_finite() && (threshold - self.energy).abs() > near(self.energy);
            if is_ahead && orders.level(index) != orders.level(index + 1) {
                meet(&|_| threshold, (threshold - self.energy).signum());
            }
        }
        for guide in self.open.iter().filter(|guide| !guide.is_met) {
            meet(
                &|at| guide.curve[guide.cursor].energy_at(course, at),
                guide.excess(1.0, 0.0),
            );
        }
        meet(&|at| self.ceiling[0].energy_at(course, at), 1.0);
        piece
    }
}

/// The margin within which another energy counts as this one. At a crawl it shrinks, as time is sensitive there.
fn near(energy: f64) -> f64 {
    (1e-4 * energy).clamp(1e-10, TOUCH)
}
