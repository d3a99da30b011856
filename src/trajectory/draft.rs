//! A leg on its way to the optimum: its mesh, and the best that is known on it.

use std::sync::Arc;

use phases::{Bounds, Estimate, Interval, Phase, Segment};

use super::dynamics::{ENERGY, Motion, TIME};
use super::{Leg, meshing, plain};
use crate::physics::{Run, Section, Work, kinetic, speed};

/// The NLP keeps the speed above this, in m/s, away from stops.
const CRAWL: f64 = 0.02;

#[derive(Clone, Debug)]
pub(crate) struct Draft {
    pub leg: Arc<Leg>,
    meshes: Vec<Vec<Interval>>,
    /// A plain run that takes about the right time, and the price of time that it suggests.
    seed: Arc<Run>,
    seed_price: f64,
    /// By section, once solved. Costs and costates are in joules.
    pub(super) segments: Vec<Vec<Segment>>,
    estimates: Vec<Vec<Estimate>>,
}

impl Draft {
    pub fn new(leg: &Arc<Leg>, time: f64) -> Self {
        let (seed, cruise) = plain::seed(leg, time);
        let course = &leg.course;
        // With coasting in the plan, a second is worth a few times what it is to a train that only cruises.
        let seed_price = 3.0 * plain::price_of_holding(&course.engine, &course.engine.resistance, cruise);
        Self {
            meshes: meshing::first_mesh(leg, &seed, false),
            leg: Arc::clone(leg),
            seed: Arc::new(seed),
            seed_price,
            segments: Vec::new(),
            estimates: Vec::new(),
        }
    }

    pub fn is_solved(&self) -> bool {
        !self.segments.is_empty()
    }

    pub fn intervals(&self) -> usize {
        self.meshes.iter().map(Vec::len).sum()
    }

    pub fn inertia(&self) -> f64 {
        self.leg.course.engine.inertia
    }

    /// In joules, auxiliaries apart.
    pub fn energy(&self) -> f64 {
        self.estimates.iter().flatten().map(|estimate| estimate.cost).sum()
    }

    /// For each interval, how many joules below its solution the continuous optimum may lie.
    pub fn errors(&self) -> impl Iterator<Item = (&Interval, f64)> {
        let segments = self.segments.iter().flatten().zip(self.estimates.iter().flatten());
        segments.map(|(segment, estimate)| (&segment.interval, estimate.control + estimate.integration))
    }

    pub fn error(&self) -> f64 {
        self.errors().map(|(_, error)| error).sum()
    }

    /// What [`Self::error`] is relative to.
    pub fn turnover(&self) -> f64 {
        if !self.is_solved() {
            return self.leg.turnover(&self.seed.work) * self.inertia();
        }
        let gross: f64 = self
            .estimates
            .iter()
            .flatten()
            .map(|estimate| estimate.cost.abs())
            .sum();
        gross.max(self.leg.turnover(&Work::default()) * self.inertia())
    }

    /// The kinetic energy and the time at a mark.
    pub fn state_at(&self, mark: usize) -> (f64, f64) {
        let course = &self.leg.course;
        if !self.is_solved() {
            return self.seed.at(course, course.mark_distance(mark));
        }
        let before = course.marks[mark]
            .checked_sub(1)
            .and_then(|section| self.segments[section].last());
        before.map_or((course.start_energy(), 0.0), |segment| {
            (segment.end(ENERGY), segment.end(TIME))
        })
    }

    pub fn time_at(&self, mark: usize) -> f64 {
        self.state_at(mark).1
    }

    pub fn running_time(&self) -> f64 {
        self.time_at(self.leg.course.last_mark())
    }

    /// The joules that one more second in a section saves.
    pub fn price_in(&self, section: usize) -> f64 {
        self.segments[section.min(self.segments.len() - 1)][0].costate(TIME, 0.5)
    }

    /// The same between a mark and the next.
    pub fn price_after(&self, mark: usize) -> f64 {
        self.price_in(self.leg.course.marks[mark])
    }

    pub(super) fn phases(&self) -> impl Iterator<Item = Phase<Motion<'_>>> {
        let course = &self.leg.course;
        let typical = self
            .seed
            .pieces
            .iter()
            .fold(1.0, |most: f64, piece| most.max(piece.energy[1]));
        let at_boundary = move |boundary: usize| {
            let allowed = course.allowed(boundary);
            // Next to a stop the train may not have reached a crawl yet.
            let reachable = self.leg.envelope.fastest.at(course, course.distance(boundary)).0;
            Bounds::new(
                allowed.low.max(kinetic(CRAWL).min(0.01 * reachable)).min(allowed.high),
                allowed.high,
            )
        };
        course
            .sections
            .iter()
            .zip(&self.meshes)
            .enumerate()
            .map(move |(index, (section, mesh))| {
                let mut phase = Phase::new(Motion::new(&course.engine, section), mesh.clone());
                (phase.continues, phase.holds_controls) = (index > 0, true);
                phase.controls.fill(Bounds::new(0.0, 1.0));
                phase.scales[..2].copy_from_slice(&[typical, 100.0]);
                phase.nodes[ENERGY] = Bounds::at_least(0.0);
                phase.states[ENERGY] = Bounds::new(0.0, section.top);
                phase.end[ENERGY] = at_boundary(index + 1);
                if index == 0 {
                    phase.start = vec![Bounds::fixed(course.start_energy()), Bounds::fixed(0.0)];
                }
                if index + 1 == self.meshes.len() {
                    phase.end[ENERGY] = Bounds::fixed(course.end_energy());
                }
                phase
            })
    }

    /// Writes the states, controls and costates at a distance in a section.
    pub(super) fn guess(&self, section: usize, at: f64, inputs: &mut [f64], costates: &mut [f64]) {
        let course = &self.leg.course;
        if let Some(segments) = self.segments.get(section) {
            let segment = &segments[segments
                .partition_point(|segment| segment.interval.end < at)
                .min(segments.len() - 1)];
            let tau = segment.interval.tau(at);
            for (state, costate) in costates.iter_mut().enumerate() {
                (inputs[state], *costate) = (segment.state(state, tau), segment.costate(state, tau));
            }
            inputs[ENERGY] = inputs[ENERGY].max(0.5 * segment.start(ENERGY).min(segment.end(ENERGY)));
            for (control, input) in inputs[2..].iter_mut().enumerate() {
                *input = segment.control(control, tau);
            }
            return;
        }
        let (energy, time) = self.seed.at(course, at);
        let regime = self.seed.pieces[self.seed.locate(at)].regime;
        let force = course.law(section, regime).at(at, speed(energy)).force;
        let motion = Motion::new(&course.engine, &course.sections[section]);
        let shares = motion.shares_for(at, energy.max(1e-9), force);
        inputs[..2].copy_from_slice(&[energy, time]);
        for (input, force) in inputs[2..].iter_mut().zip(motion.forces) {
            *input = shares[*force as usize];
        }
        costates.copy_from_slice(&[
            -course.engine.traction_price * self.inertia(),
            self.seed_price * self.inertia(),
        ]);
    }

    pub(super) fn adopt(&mut self, segments: Vec<Vec<Segment>>, mut estimates: Vec<Vec<Estimate>>) {
        let sections = self.leg.course.sections.iter().zip(&segments);
        let cells: Vec<(&Segment, bool)> = sections
            .flat_map(|(section, own)| own.iter().map(|segment| (segment, is_at_limit(segment, section))))
            .collect();
        // What a joule of kinetic energy is worth at an end of a cell. Along the limit, only its mean has a meaning.
        let worth = |cell: Option<&(&Segment, bool)>, tau: f64| {
            cell.map(|own| -own.0.costate(ENERGY, if own.1 { 0.5 } else { tau }))
        };
        for (index, estimate) in estimates.iter_mut().flatten().enumerate().filter(|own| cells[own.0].1) {
            // The limit's multipliers act at the mesh points, so the worth falls within a cell and jumps up between.
            // Spread over the cell they would keep it level, and close the Hamiltonian's gap, but for what the
            // neighbours ask: to reach the limit later, or to leave it sooner.
            let segment = cells[index].0;
            let (mean, half_fall) = (
                -segment.costate(ENERGY, 0.5),
                (segment.costate(ENERGY, 1.0) - segment.costate(ENERGY, 0.0)) / 2.0,
            );
            let above =
                worth(index.checked_sub(1).map(|before| &cells[before]), 1.0).map_or(0.0, |before| before - mean);
            let below = worth(cells.get(index + 1), 0.0).map_or(0.0, |after| mean - after);
            estimate.control *= (above.max(below) / half_fall.max(1e-300)).clamp(0.0, 1.0).powi(2);
        }
        (self.segments, self.estimates) = (segments, estimates);
    }

    /// Cuts the intervals that keep the error above `budget` joules. Says whether there were any.
    pub(super) fn refine(&mut self, budget: f64) -> bool {
        let before = self.intervals();
        let share = meshing::fair_share(self.errors().map(|(_, error)| error).collect(), budget);
        for ((mesh, segments), estimates) in self.meshes.iter_mut().zip(&self.segments).zip(&self.estimates) {
            let cut = |(segment, own): (&Segment, &Estimate)| {
                let mut interval = segment.interval;
                meshing::warp(&mut interval, [segment.start(ENERGY), segment.end(ENERGY)]);
                meshing::refine(&interval, own.control / share, own.integration / share)
            };
            *mesh = segments.iter().zip(estimates).flat_map(cut).collect();
        }
        self.intervals() > before
    }

    /// Starts again on a finer first mesh, from a plain run that passes some marks at about their times.
    pub(super) fn restart(&mut self, targets: &[(usize, f64)]) {
        if let Some(seed) = (targets.len() > 1)
            .then(|| plain::seed_through(&self.leg, targets))
            .flatten()
        {
            self.seed = Arc::new(seed);
        }
        self.meshes = meshing::first_mesh(&self.leg, &self.seed, true);
        self.forget();
    }

    pub(super) fn forget(&mut self) {
        self.segments.clear();
        self.estimates.clear();
    }
}

/// Whether an interval starts and ends at the limit.
pub(super) fn is_at_limit(segment: &Segment, section: &Section) -> bool {
    segment.start(ENERGY).min(segment.end(ENERGY)) > section.top * (1.0 - 1e-5)
}
