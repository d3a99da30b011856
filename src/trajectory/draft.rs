//! A leg on its way to the optimum: its mesh, and the best that is known on it.

use std::sync::Arc;

use phases::{Bounds, Estimate, Interval, Phase, Segment};

use super::dynamics::{ENERGY, FIRST_CONTROL, Motion, TIME};
use super::formulation::TIME_SCALE;
use super::plain::MarkTime;
use super::{Leg, meshing, plain};
use crate::physics::{Run, RunState, Section, Work, kinetic, speed};

/// The NLP keeps the speed above this, in m/s, away from stops.
const CRAWL: f64 = 0.02;
/// Negative prices of time are the solver's noise if they amount to less than this share of the turnover.
const NEGLIGIBLE_CONCAVITY: f64 = 1e-6;

#[derive(Clone, Debug)]
pub(crate) struct Draft {
    pub leg: Arc<Leg>,
    /// The intervals of each section.
    meshes: Vec<Vec<Interval>>,
    /// A plain run that takes about the right time, and the price of time that it suggests, in J/kg for each second.
    seed: Arc<Run>,
    seed_price: f64,
    /// The solution and its errors by section, once solved. Costs and costates are in joules.
    pub(super) segments: Vec<Vec<Segment>>,
    estimates: Vec<Vec<Estimate>>,
}

/// How many joules below its solution the continuous optimum may lie on one interval.
pub(super) struct IntervalError {
    pub interval: Interval,
    pub joules: f64,
}

impl Draft {
    pub fn new(leg: &Arc<Leg>, time: f64) -> Self {
        let seed = plain::seed(leg, time);
        let engine = &leg.course.engine;
        // With coasting in the plan, a second is worth a few times what it is to a train that only cruises.
        let seed_price = 3.0 * plain::price_of_holding(engine, &engine.resistance, seed.cruising_speed);
        Self {
            leg: Arc::clone(leg),
            meshes: meshing::first_mesh(leg, &seed.run, false),
            seed: Arc::new(seed.run),
            seed_price,
            segments: Vec::new(),
            estimates: Vec::new(),
        }
    }

    pub fn is_solved(&self) -> bool {
        !self.segments.is_empty()
    }

    /// Whether the draft is solved, and the price of time is nowhere negative.
    ///
    /// The time that a run takes is convex in its kinetic energy, so a negative price makes the Lagrangian concave.
    /// That happens where a train is forced to lose time. The optimum is then only local, and its tangent is no bound.
    pub fn is_convex(&self) -> bool {
        let concavity = |segment: &Segment| {
            let seconds = segment.end(TIME) - segment.start(TIME);
            (-segment.costate(TIME, 0.5)).max(0.0) * seconds
        };
        let total: f64 = self.segments.iter().flatten().map(concavity).sum();
        self.is_solved() && total < NEGLIGIBLE_CONCAVITY * self.turnover()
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

    pub(super) fn errors(&self) -> impl Iterator<Item = IntervalError> {
        let segments = self.segments.iter().flatten();
        segments
            .zip(self.estimates.iter().flatten())
            .map(|(segment, estimate)| IntervalError {
                interval: segment.interval,
                joules: estimate.control + estimate.integration,
            })
    }

    /// How many joules below the solution the continuous optimum may lie.
    pub fn error(&self) -> f64 {
        self.errors().map(|error| error.joules).sum()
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

    pub fn state_at(&self, mark: usize) -> RunState {
        let course = &self.leg.course;
        if !self.is_solved() {
            return self.seed.at(course, course.mark_distance(mark));
        }
        let section_before = course.marks[mark].checked_sub(1);
        match section_before.and_then(|section| self.segments[section].last()) {
            Some(segment) => RunState {
                energy: segment.end(ENERGY),
                time: segment.end(TIME),
            },
            None => RunState {
                energy: course.start_energy(),
                time: 0.0,
            },
        }
    }

    pub fn time_at(&self, mark: usize) -> f64 {
        self.state_at(mark).time
    }

    pub fn running_time(&self) -> f64 {
        self.time_at(self.leg.course.last_mark())
    }

    /// The joules that one more second in a section saves. An index past the end stands for the last section.
    pub fn price_in(&self, section: usize) -> f64 {
        self.segments[section.min(self.segments.len() - 1)][0].costate(TIME, 0.5)
    }

    /// The joules that one more second between a mark and the next saves.
    pub fn price_after(&self, mark: usize) -> f64 {
        self.price_in(self.leg.course.marks[mark])
    }

    /// One phase for each section.
    pub(super) fn phases(&self) -> impl Iterator<Item = Phase<Motion<'_>>> {
        let typical_energy = self.seed.top_energy().max(1.0);
        (0..self.meshes.len()).map(move |section| self.phase(section, typical_energy))
    }

    fn phase(&self, index: usize, typical_energy: f64) -> Phase<Motion<'_>> {
        let course = &self.leg.course;
        let section = &course.sections[index];
        let mut phase = Phase::new(Motion::new(&course.engine, section), self.meshes[index].clone());
        phase.continues = index > 0;
        phase.holds_controls = true;
        phase.controls.fill(Bounds::new(0.0, 1.0));
        phase.scales[ENERGY] = typical_energy;
        phase.scales[TIME] = TIME_SCALE;
        phase.nodes[ENERGY] = Bounds::at_least(0.0);
        phase.states[ENERGY] = Bounds::new(0.0, section.top);
        phase.end[ENERGY] = self.energy_bounds(index + 1);
        if index == 0 {
            phase.start[ENERGY] = Bounds::fixed(course.start_energy());
            phase.start[TIME] = Bounds::fixed(0.0);
        }
        phase
    }

    /// The bounds on the kinetic energy at a boundary after the start.
    fn energy_bounds(&self, boundary: usize) -> Bounds {
        let course = &self.leg.course;
        if boundary == course.sections.len() {
            return Bounds::fixed(course.end_energy());
        }
        let allowed = course.allowed(boundary);
        // Next to a stop the train may not have reached a crawl yet.
        let reachable = self.leg.envelope.fastest.at(course, course.distance(boundary)).energy;
        let crawl = kinetic(CRAWL).min(0.01 * reachable);
        Bounds::new(allowed.clamp(crawl), allowed.high)
    }

    /// Writes the states, controls and costates at a distance in a section.
    pub(super) fn guess(&self, section: usize, distance: f64, inputs: &mut [f64], costates: &mut [f64]) {
        match self.segments.get(section) {
            Some(segments) => guess_from_solution(segments, distance, inputs, costates),
            None => self.guess_from_seed(section, distance, inputs, costates),
        }
    }

    fn guess_from_seed(&self, section: usize, distance: f64, inputs: &mut [f64], costates: &mut [f64]) {
        let course = &self.leg.course;
        let RunState { energy, time } = self.seed.at(course, distance);
        let regime = self.seed.pieces[self.seed.locate(distance)].regime;
        let force = course.law(section, regime).at(distance, speed(energy)).force;
        let motion = Motion::new(&course.engine, &course.sections[section]);
        let shares = motion.shares_for(distance, energy.max(1e-9), force);
        inputs[ENERGY] = energy;
        inputs[TIME] = time;
        for (input, force) in inputs[FIRST_CONTROL..].iter_mut().zip(motion.forces) {
            *input = shares[*force as usize];
        }
        costates[ENERGY] = -course.engine.traction_price * self.inertia();
        costates[TIME] = self.seed_price * self.inertia();
    }

    /// Takes a solution, by section.
    pub(super) fn adopt(&mut self, segments: Vec<Vec<Segment>>, mut estimates: Vec<Vec<Estimate>>) {
        let mut worths = Vec::with_capacity(self.intervals());
        for (section, segments) in self.leg.course.sections.iter().zip(&segments) {
            worths.extend(segments.iter().map(|segment| EnergyWorth::new(segment, section)));
        }
        for (index, estimate) in estimates.iter_mut().flatten().enumerate() {
            if worths[index].is_at_limit {
                estimate.control *= share_of_gap_at_limit(&worths, index);
            }
        }
        self.segments = segments;
        self.estimates = estimates;
    }

    /// Cuts the intervals that keep the error above `budget` joules. Says whether there were any.
    pub(super) fn refine(&mut self, budget: f64) -> bool {
        let intervals_before = self.intervals();
        let share = meshing::fair_share(self.errors().map(|error| error.joules).collect(), budget);
        for (section, segments) in self.segments.iter().enumerate() {
            let mesh = &mut self.meshes[section];
            mesh.clear();
            for (segment, estimate) in segments.iter().zip(&self.estimates[section]) {
                let mut interval = segment.interval;
                meshing::warp(&mut interval, segment.start(ENERGY), segment.end(ENERGY));
                mesh.extend(meshing::refine(
                    &interval,
                    estimate.control / share,
                    estimate.integration / share,
                ));
            }
        }
        self.intervals() > intervals_before
    }

    /// Starts again on a finer first mesh, from a plain run that passes some marks at about their times.
    pub(super) fn restart(&mut self, targets: &[MarkTime]) {
        if targets.len() > 1
            && let Some(seed) = plain::seed_through(&self.leg, targets)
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

fn guess_from_solution(segments: &[Segment], distance: f64, inputs: &mut [f64], costates: &mut [f64]) {
    let index = segments.partition_point(|segment| segment.interval.end < distance);
    let segment = &segments[index.min(segments.len() - 1)];
    let tau = segment.interval.tau(distance);
    for state in [ENERGY, TIME] {
        inputs[state] = segment.state(state, tau);
        costates[state] = segment.costate(state, tau);
    }
    // Between its nodes the polynomial may dip towards a standstill, where the dynamics are singular.
    inputs[ENERGY] = inputs[ENERGY].max(0.5 * segment.start(ENERGY).min(segment.end(ENERGY)));
    for (control, input) in inputs[FIRST_CONTROL..].iter_mut().enumerate() {
        *input = segment.control(control, tau);
    }
}

/// Whether an interval starts and ends at the limit.
pub(super) fn is_at_limit(segment: &Segment, section: &Section) -> bool {
    segment.start(ENERGY).min(segment.end(ENERGY)) > section.top * (1.0 - 1e-5)
}

/// What the kinetic energy is worth along one interval: the negative of its costate.
pub(super) struct EnergyWorth<'a> {
    segment: &'a Segment,
    is_at_limit: bool,
}

impl<'a> EnergyWorth<'a> {
    pub fn new(segment: &'a Segment, section: &Section) -> Self {
        Self {
            segment,
            is_at_limit: is_at_limit(segment, section),
        }
    }

    /// Along the limit the multipliers act at the mesh points, and only the mean of the costate has a meaning.
    pub fn at(&self, tau: f64) -> f64 {
        -self.segment.costate(ENERGY, if self.is_at_limit { 0.5 } else { tau })
    }
}

/// The share of the Hamiltonian's gap that is a true loss, on an interval along the limit.
///
/// The limit's multipliers act at the mesh points, so the worth falls within an interval and jumps up between two.
/// Spread over the interval they would keep it level, and close the gap, but for what the neighbours ask: to reach the
/// limit later, or to leave it sooner.
fn share_of_gap_at_limit(worths: &[EnergyWorth<'_>], index: usize) -> f64 {
    let segment = worths[index].segment;
    let mean = worths[index].at(0.5);
    let half_fall = (segment.costate(ENERGY, 1.0) - segment.costate(ENERGY, 0.0)) / 2.0;
    let higher_before = index.checked_sub(1).map_or(0.0, |before| worths[before].at(1.0) - mean);
    let lower_after = worths.get(index + 1).map_or(0.0, |after| mean - after.at(0.0));
    (higher_before.max(lower_after) / half_fall.max(1e-300))
        .clamp(0.0, 1.0)
        .powi(2)
}
