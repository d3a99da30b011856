//! A driver that never breaks a limit, whatever it is told.
//!
//! By default it powers below one speed, coasts up to a second, brakes regeneratively up to a third and fully above,
//! and holds each of the three where it can. A [`Guide`] makes it anticipate: from where it meets the curve it keeps
//! to the guide's regime. The ceiling overrules both. Every run that Pontryagin's principle allows has this form.

use super::{Course, Guide, Piece, Regime, Side, State, Work, root, speed};

/// Kinetic energies closer than this, in J/kg, are the same.
pub(super) const TOUCH: f64 = 1e-4;
/// An acceleration this small, in m/s², is none.
const STEADY: f64 = 1e-9;
/// A driver that makes more pieces of no length than this in a row is stuck.
const MOST_EMPTY_PIECES: usize = 20;

/// The ascending kinetic energies at which the driver passes from one of [`Regime::LEVELS`] to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Thresholds(pub [f64; 3]);

impl Thresholds {
    pub const FLAT_OUT: Self = Self::cap(f64::INFINITY);
    /// Full braking at any speed.
    pub const SLOWEST: Self = Self::cap(0.0);

    /// Full power below one kinetic energy, and full braking above it.
    pub const fn cap(energy: f64) -> Self {
        Self([energy; 3])
    }

    pub fn energies(self) -> [f64; 3] {
        let Self(energies) = self;
        energies
    }

    /// The index in [`Regime::LEVELS`] of the default regime at a kinetic energy.
    fn level_at(self, energy: f64) -> usize {
        self.energies()
            .into_iter()
            .filter(|&threshold| threshold < energy)
            .count()
    }
}

pub(crate) struct Driver<'a> {
    course: &'a Course,
    /// What is left of the ceiling.
    ceiling: &'a [Piece],
    /// The train's distance and kinetic energy.
    pub at: f64,
    pub energy: f64,
    /// What has been driven.
    pub pieces: Vec<Piece>,
    /// The distance from which the train may come to rest.
    pub halt: f64,
    /// The guides whose range has begun.
    open: Vec<Guide>,
}

/// What the guides ask for at the train's place.
struct Orders {
    /// The range of [`Regime::LEVELS`] that is allowed.
    least: usize,
    most: usize,
    /// The distance up to which nothing changes.
    reach: f64,
}

impl Orders {
    /// The allowed regime that is nearest to a level.
    fn regime_for(&self, level: usize) -> Regime {
        Regime::LEVELS[level.max(self.least).min(self.most)]
    }
}

/// Which way a regime would change the train's present speed.
struct Tendency {
    /// An acceleration, of which only the sign counts.
    gain: f64,
    /// The distance up to which that sign stays.
    until: f64,
}

/// A regime, and the distance up to which it is the right one unless the speed meets a curve or a threshold.
struct RegimeChoice {
    regime: Regime,
    until: f64,
}

impl<'a> Driver<'a> {
    /// A driver at the start of the course.
    pub fn new(course: &'a Course, ceiling: &'a [Piece]) -> Self {
        Self::starting_in(
            course,
            ceiling,
            State {
                distance: 0.0,
                energy: course.start_energy(),
            },
        )
    }

    /// A driver on the way, in a state that is not above the ceiling.
    pub fn starting_in(course: &'a Course, ceiling: &'a [Piece], state: State) -> Self {
        let passed = ceiling.partition_point(|piece| piece.end <= state.distance);
        Self {
            course,
            ceiling: &ceiling[passed..],
            at: state.distance,
            energy: state.energy,
            pieces: Vec::new(),
            halt: course.length(),
            open: Vec::new(),
        }
    }

    /// The same driver in its present state, without the pieces behind it.
    pub fn fork(&self) -> Self {
        Self {
            pieces: Vec::new(),
            open: self.open.clone(),
            ..*self
        }
    }

    pub fn state(&self) -> State {
        State {
            distance: self.at,
            energy: self.energy,
        }
    }

    pub fn work(&self) -> Work {
        Piece::total_work(&self.pieces)
    }

    /// Drives on to `end` with each section's thresholds, or returns where the train stalls. Guides that reach past
    /// the end stay in force.
    pub fn drive(
        &mut self,
        thresholds: &dyn Fn(usize) -> Thresholds,
        mut guides: Vec<Guide>,
        end: f64,
    ) -> Result<(), f64> {
        // The next guide to begin is the last in the list.
        guides.sort_by(|a, b| b.from.total_cmp(&a.from));
        let mut empty_pieces = 0;
        while self.at < end {
            while let Some(guide) = guides.pop_if(|guide| guide.from <= self.at) {
                self.open.push(guide);
            }
            while self.ceiling[0].end <= self.at {
                self.ceiling = &self.ceiling[1..];
            }
            let next_guide = guides.last().map_or(end, |next| next.from.min(end));
            let orders = self.read_guides(next_guide.min(self.ceiling[0].end));
            let piece = self.next_piece(thresholds(self.section()), &orders);

            empty_pieces = if piece.length() > 1e-9 { 0 } else { empty_pieces + 1 };
            let has_stalled = piece.end_energy() <= 0.0 && piece.end < self.halt;
            if has_stalled || empty_pieces > MOST_EMPTY_PIECES || !piece.work.time.is_finite() {
                return Err(piece.end);
            }
            self.at = piece.end;
            self.energy = piece.end_energy();
            if piece.length() > 0.0 {
                self.pieces.push(piece);
            }
        }
        Ok(())
    }

    fn section(&self) -> usize {
        self.ceiling[0].section
    }

    fn read_guides(&mut self, reach: f64) -> Orders {
        let train = self.state();
        self.open.retain(|guide| guide.until > train.distance);
        let mut orders = Orders {
            least: 0,
            most: Regime::LEVELS.len() - 1,
            reach,
        };
        for guide in &mut self.open {
            guide.keep_up(self.course, train, margin_at(train.energy));
            let piece_end = guide.current_piece().map_or(f64::INFINITY, |piece| piece.end);
            orders.reach = orders.reach.min(guide.until).min(piece_end);
            if guide.is_met {
                match guide.side {
                    Side::Slow => orders.least = orders.least.max(guide.level()),
                    Side::Fast => orders.most = orders.most.min(guide.level()),
                }
            }
        }
        orders
    }

    fn next_piece(&mut self, thresholds: Thresholds, orders: &Orders) -> Piece {
        let ceiling = self.ceiling[0];
        let highest = ceiling.energy_at(self.course, self.at);
        let is_at_ceiling = self.energy >= highest - margin_at(highest);
        if is_at_ceiling && ceiling.regime == Regime::Brake {
            return ceiling.slice(self.course, self.at, orders.reach);
        }
        let margin = margin_at(self.energy);
        let RegimeChoice { regime, until } = self.choose_regime(thresholds, orders, is_at_ceiling);
        if is_at_ceiling {
            self.energy = highest;
        }
        // A curve that is being followed is copied, so that the run ends exactly where the curve does.
        let followed = self
            .open
            .iter()
            .filter(|guide| guide.is_met && guide.regime == regime)
            .filter_map(Guide::current_piece)
            .find(|curve| (curve.energy_at(self.course, self.at) - self.energy).abs() <= 2.0 * margin);
        let piece = match followed {
            Some(curve) => curve.slice(self.course, self.at, until),
            None => Piece::step(self.course, ceiling.section, regime, self.state(), until),
        };
        self.cut_at_first_event(piece, thresholds, orders)
    }

    /// At a threshold or at the limit the speed is held, if the regimes on both sides would lead back to it.
    fn choose_regime(&self, thresholds: Thresholds, orders: &Orders, is_at_ceiling: bool) -> RegimeChoice {
        let margin = margin_at(self.energy);
        let just_below = orders.regime_for(thresholds.level_at(self.energy - margin));
        let just_above = orders.regime_for(thresholds.level_at(self.energy + margin));
        let throughout = |regime: Regime| RegimeChoice {
            regime,
            until: orders.reach,
        };
        if just_below == just_above && !is_at_ceiling {
            return throughout(just_below);
        }
        let below = self.tendency(just_below, orders.reach);
        if below.gain < 0.0 {
            return throughout(just_below);
        }
        let above = self.tendency(just_above, below.until);
        if is_at_ceiling || above.gain <= 0.0 {
            RegimeChoice {
                regime: Regime::Hold,
                until: above.until,
            }
        } else {
            throughout(just_above)
        }
    }

    fn tendency(&self, regime: Regime, reach: f64) -> Tendency {
        let law = self.course.law(self.section(), regime);
        let here = law.at(self.at, speed(self.energy)).unlimited;
        let there = law.at(reach, speed(self.energy)).unlimited;
        let changes_here = here.abs() > STEADY;
        let changes_there = there.abs() > STEADY;
        if changes_here && changes_there && here * there < 0.0 {
            let until = self.at + (reach - self.at) * here / (here - there);
            return Tendency { gain: here, until };
        }
        let gain = if changes_here {
            here
        } else if changes_there {
            there
        } else {
            0.0
        };
        Tendency { gain, until: reach }
    }

    /// Ends a piece where it meets a threshold that matters, a guide's curve, or the ceiling.
    fn cut_at_first_event(&self, mut piece: Piece, thresholds: Thresholds, orders: &Orders) -> Piece {
        let course = self.course;
        for (level, threshold) in thresholds.energies().into_iter().enumerate() {
            let is_ahead = threshold.is_finite() && (threshold - self.energy).abs() > margin_at(self.energy);
            if is_ahead && orders.regime_for(level) != orders.regime_for(level + 1) {
                self.cut_at_crossing(&mut piece, &|_| threshold, (threshold - self.energy).signum());
            }
        }
        for guide in self.open.iter().filter(|guide| !guide.is_met) {
            if let Some(curve) = guide.current_piece() {
                self.cut_at_crossing(&mut piece, &|at| curve.energy_at(course, at), guide.side.sign());
            }
        }
        self.cut_at_crossing(&mut piece, &|at| self.ceiling[0].energy_at(course, at), 1.0);
        piece
    }

    /// Ends a piece where it crosses a curve of energy over distance: upwards for a `sign` of 1, downwards for −1.
    fn cut_at_crossing(&self, piece: &mut Piece, curve: &dyn Fn(f64) -> f64, sign: f64) {
        let curve_at_end = curve(piece.end);
        let margin = margin_at(curve_at_end);
        let gap = |at: f64| piece.energy_at(self.course, at) - curve(at);
        let ends_beyond = sign * (piece.end_energy() - curve_at_end) > margin;
        if ends_beyond && sign * gap(piece.start) < 0.0 {
            let crossing = root(gap, piece.start, piece.end, 1e-4 * margin);
            *piece = piece.slice(self.course, piece.start, crossing);
        }
    }
}

/// The margin within which another energy counts as this one. It shrinks at a crawl, where time is sensitive.
fn margin_at(energy: f64) -> f64 {
    (1e-4 * energy).clamp(1e-10, TOUCH)
}
