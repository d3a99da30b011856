//! The figures of a plan: `summary.json`.

use serde::{Deserialize, Serialize};

use super::profiles::{BASELINE, Shelf, shelve};
use crate::jobs::{
    AlignSummary, Aligning, Detail, DispatchSummary, Dispatching, MovedMeet, Objective, Plan, Strategy, Trip,
};
use crate::model::{KWH, Vehicle};
use crate::physics::{Section, Work};
use crate::traffic::Conflict;
use crate::trajectory::Drive;

pub(crate) const FORMAT: u32 = 1;
/// The gap within which a tuned timetable counts as optimal, if the tolerance is finer.
const OPTIMAL_GAP: f64 = 2e-4;
/// What the rounding of times can add to a dispatched plan's cost.
const SAME_COST: f64 = 0.05;
/// The share of the distance on which a leg's regimes must agree with its costate.
const AGREEMENT: f64 = 0.98;

/// What has been shown about a plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It is valid, and its objective meets its lower bound within the tolerance.
    Optimal,
    /// It is valid.
    Feasible,
}

/// Where the energy goes. The first term is the sum of the other seven, but for rounding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Balance {
    /// Drawn for traction and auxiliaries.
    pub drawn_kwh: f64,
    /// Returned by the regenerative brake.
    pub regenerated_kwh: f64,
    /// Used by the auxiliaries, from the first departure to the last arrival.
    pub auxiliary_kwh: f64,
    /// Lost in the drive, in both directions.
    pub conversion_loss_kwh: f64,
    /// Spent against running resistance, tunnels and curves.
    pub resistance_kwh: f64,
    /// Spent in the friction brake.
    pub friction_braking_kwh: f64,
    /// Gained in height.
    pub potential_kwh: f64,
    /// Gained in speed.
    pub kinetic_kwh: f64,
}

/// One train from one stop to the next.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LegSummary {
    /// The station's id at its start.
    pub from: String,
    /// The same at its end.
    pub to: String,
    /// Its time in motion.
    pub running_time_s: f64,
    /// That of the fastest run.
    pub minimum_time_s: f64,
    /// Its net energy.
    pub energy_kwh: f64,
    /// With [`Objective::Wheel`]: its traction work at the wheel.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub traction_kwh: Option<f64>,
    /// The change in the objective for one more second, so mostly negative. None at the minimum time.
    pub marginal_kwh_per_s: Option<f64>,
    /// The share of its distance on which the regime is the one that the costate asks for.
    pub pontryagin_agreement: Option<f64>,
    /// The intervals of the mesh on which it was solved. 0 if it was not optimised.
    pub mesh_intervals: usize,
    /// From `tune` and `align`: its running time as timetabled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline_running_time_s: Option<f64>,
}

/// One train.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TrainSummary {
    /// Its id.
    pub id: String,
    /// Its net energy.
    pub energy_kwh: f64,
    /// Its traction work at the wheel.
    pub traction_kwh: f64,
    /// Its time in motion.
    pub running_time_s: f64,
    /// The relative path of its profile.
    pub profile: String,
    /// What to add to the times in that file, which trains that drive alike may share.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub time_offset_s: f64,
    /// From `tune` and `align`: its energy as timetabled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline_energy_kwh: Option<f64>,
    /// The same with [`Objective::Wheel`]: its traction work as timetabled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline_traction_kwh: Option<f64>,
    /// From `tune`: its objective if it had the line to itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uncoupled_energy_kwh: Option<f64>,
    /// From `tune` and `align`: the relative path of its profile as timetabled, and what to add to the times there.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline_profile: Option<(String, f64)>,
    /// Where its energy goes.
    pub balance: Balance,
    /// Its legs.
    pub legs: Vec<LegSummary>,
}

/// A single run, driven in one way.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StrategySummary {
    /// The way.
    pub strategy: Strategy,
    /// Its time in motion.
    pub running_time_s: f64,
    /// Its net energy.
    pub energy_kwh: f64,
    /// Its traction work at the wheel.
    pub traction_kwh: f64,
}

/// The figures of a plan, as `summary.json` holds them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of the result format.
    pub format: u32,
    /// The command: `profile`, `tune`, `dispatch` or `align`.
    pub command: String,
    /// The name of the scenario or line.
    pub name: String,
    /// What has been shown.
    pub status: Status,
    /// The net energy of all trains.
    pub energy_kwh: f64,
    /// Their traction work at the wheel.
    pub traction_kwh: f64,
    /// Which of those two was minimised: `energy_kwh` or `traction_kwh`. From `align`: `drawn_kwh`.
    pub minimised: String,
    /// What that is shown not to get below.
    pub lower_bound_kwh: Option<f64>,
    /// How far it is above the bound, relative to itself or, if that is more, to a quarter of all energy drawn and returned.
    pub gap: Option<f64>,
    /// From `dispatch`: what was minimised. The gap is then relative to this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub objective: Option<f64>,
    /// From `dispatch`: what that is shown not to get below.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower_bound: Option<f64>,
    /// From `dispatch`: delays and punctuality, beside those of the simple rules.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dispatch: Option<DispatchSummary>,
    /// From `align`: the power balance after each stage.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub align: Option<AlignSummary>,
    /// From `tune` and `align`: the net energy as timetabled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline_energy_kwh: Option<f64>,
    /// The same with [`Objective::Wheel`]: the traction work as timetabled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline_traction_kwh: Option<f64>,
    /// From `tune`: the objective if each train had the line to itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uncoupled_energy_kwh: Option<f64>,
    /// The tolerance asked for.
    pub tolerance: f64,
    /// The error reached: the most that any leg may be above the optimum for its own times, relative to all energy
    /// that it draws and returns.
    pub error: Option<f64>,
    /// Whether the regimes of every optimised leg agree with Pontryagin's principle.
    pub pontryagin_agrees: Option<bool>,
    /// The solver that answered: `banded`, `ipopt` if any leg needed it, or `none`.
    pub solver: String,
    /// The time taken, without reading, drawing and writing.
    pub solve_time_s: f64,
    /// Whether the time limit or an interrupt ended the search.
    #[serde(default)]
    pub cut_short: bool,
    /// The conflicts of the timetable as it was given. From `dispatch`: with each train on its own delays.
    pub conflicts_before: Vec<Conflict>,
    /// From `tune`: those with each train optimised alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conflicts_uncoupled: Option<Vec<Conflict>>,
    /// Those of this plan. Only `profile` leaves any.
    pub conflicts_after: Vec<Conflict>,
    /// The meets and overtakings that moved.
    #[serde(default)]
    pub moved_meets: Vec<MovedMeet>,
    /// For a single run: what each way of driving it takes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub strategies: Vec<StrategySummary>,
    /// What was read but not modelled, or read on an assumption.
    pub warnings: Vec<String>,
    /// Where the energy goes.
    pub balance: Balance,
    /// The trains.
    pub trains: Vec<TrainSummary>,
}

fn is_zero(number: &f64) -> bool {
    *number == 0.0
}

/// To nine digits, so that files do not show the noise of the last bits.
fn short(number: f64) -> f64 {
    format!("{number:.8e}").parse().unwrap_or(number) + 0.0
}

/// The energy drawn less that returned, with the auxiliaries for the work's time.
pub(super) fn net_kwh(vehicle: &Vehicle, work: &Work) -> f64 {
    let returned = work.regeneration * vehicle.regeneration.as_ref().map_or(0.0, |own| own.efficiency);
    ((work.traction / vehicle.traction_efficiency - returned) * vehicle.inertia() + vehicle.auxiliary_power * work.time)
        / KWH
}

impl Balance {
    /// The terms that add up to `drawn_kwh`, each with a label.
    pub fn terms(&self) -> Vec<(&'static str, f64)> {
        vec![
            ("Resistance", self.resistance_kwh),
            ("Friction braking", self.friction_braking_kwh),
            ("Regeneration, returned", self.regenerated_kwh),
            ("Conversion losses", self.conversion_loss_kwh),
            ("Auxiliaries", self.auxiliary_kwh),
            ("Height gained", self.potential_kwh),
            ("Speed gained", self.kinetic_kwh),
        ]
    }

    fn of<'a>(trips: impl Iterator<Item = &'a Trip>) -> Self {
        let mut terms = [0.0; 8];
        for trip in trips {
            let vehicle = &trip.legs[0].1.leg.course.engine.vehicle;
            let auxiliary = vehicle.auxiliary_power * trip.duration() / KWH;
            (terms[0], terms[2]) = (terms[0] + auxiliary, terms[2] + auxiliary);
            for (_, drive) in &trip.legs {
                let (course, work) = (&drive.leg.course, drive.run.work);
                let drawn = work.traction / vehicle.traction_efficiency;
                let returned = work.regeneration * vehicle.regeneration.as_ref().map_or(0.0, |own| own.efficiency);
                let climb: f64 = course.sections.iter().map(Section::climb).sum();
                let lost = drawn - work.traction + work.regeneration - returned;
                let own = [
                    drawn,
                    returned,
                    0.0,
                    lost,
                    work.opposed - climb,
                    work.friction,
                    climb,
                    course.end_energy() - course.start_energy(),
                ];
                terms = std::array::from_fn(|term| terms[term] + own[term] * vehicle.inertia() / KWH);
            }
        }
        let [
            drawn_kwh,
            regenerated_kwh,
            auxiliary_kwh,
            conversion_loss_kwh,
            resistance_kwh,
            friction_braking_kwh,
            potential_kwh,
            kinetic_kwh,
        ] = terms.map(short);
        Self {
            drawn_kwh,
            regenerated_kwh,
            auxiliary_kwh,
            conversion_loss_kwh,
            resistance_kwh,
            friction_braking_kwh,
            potential_kwh,
            kinetic_kwh,
        }
    }
}

/// The work of a whole trip, whose time is in motion, and its net energy.
fn totals(trip: &Trip) -> (Work, f64) {
    let work = trip.legs.iter().fold(Work::default(), |sum, leg| sum + leg.1.run.work);
    let work = Work {
        time: trip.legs.iter().map(|leg| leg.1.run.time_in_motion()).sum(),
        ..work
    };
    (
        work,
        net_kwh(
            &trip.legs[0].1.leg.course.engine.vehicle,
            &Work {
                time: trip.duration(),
                ..work
            },
        ),
    )
}

impl Summary {
    fn aligned(self, own: &Aligning) -> Self {
        let (align, conflicts_before) = (Some(own.summary.clone()), own.baseline_conflicts.clone());
        Self {
            command: "align".into(),
            minimised: "drawn_kwh".into(),
            align,
            conflicts_before,
            cut_short: own.is_cut_short,
            ..self
        }
    }

    fn dispatched(self, own: &Dispatching) -> Self {
        let (objective, bound) = (
            own.summary.plan.objective,
            Some(own.bound).filter(|bound| bound.is_finite()),
        );
        let is_optimal = bound.is_some_and(|bound| objective - bound <= OPTIMAL_GAP * objective.abs() + SAME_COST);
        Self {
            command: "dispatch".into(),
            status: if is_optimal { Status::Optimal } else { Status::Feasible },
            gap: bound.map(|bound| short((objective - bound) / objective.abs().max(1.0))),
            objective: Some(objective),
            lower_bound: bound.map(short),
            dispatch: Some(own.summary.clone()),
            cut_short: own.is_cut_short,
            conflicts_before: own.conflicts.clone(),
            moved_meets: own.moves.clone(),
            ..self
        }
    }

    /// The text of `summary.json`.
    pub(super) fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }
}

impl Plan {
    /// Its figures.
    pub fn summary(&self) -> Summary {
        let tuning = self.tuning();
        let mut baselines = self
            .baseline()
            .map(|own| shelve(self, own, BASELINE))
            .unwrap_or_default()
            .into_iter();
        let shelves = shelve(self, &self.trips, "profiles").into_iter().enumerate();
        let trains: Vec<TrainSummary> = shelves
            .map(|(index, shelf)| self.train_summary(index, shelf, baselines.next()))
            .collect();
        let sum = |figure: fn(&TrainSummary) -> Option<f64>| trains.iter().map(figure).sum::<Option<f64>>().map(short);
        let drives = || self.trips.iter().flat_map(|trip| &trip.legs).map(|leg| &*leg.1);
        let (cost, turnover) = self
            .trips
            .iter()
            .fold((0.0, 0.0), |sum, trip| (sum.0 + trip.cost(), sum.1 + trip.turnover()));
        let is_comparable = !matches!(&self.detail, Detail::Run(others) if others.first().is_some_and(|best| (best.work.time - totals(&self.trips[0]).0.time).abs() > 0.01));
        let bound = self.bound.filter(|_| is_comparable).map(|bound| bound.min(cost));
        let gap = bound.map(|bound| (cost - bound) / cost.abs().max(turnover / 4.0));
        let allowed = if tuning.is_some() {
            OPTIMAL_GAP.max(2.0 * self.tolerance)
        } else {
            1.2 * self.tolerance
        };
        let agreements = || drives().filter_map(|drive| Some(drive.evidence.as_ref()?.agreement));
        let summary = Summary {
            format: FORMAT,
            command: if tuning.is_some() { "tune" } else { "profile" }.into(),
            name: self.scenario.name.clone(),
            status: if bound.is_some_and(|bound| cost - bound <= allowed * turnover) {
                Status::Optimal
            } else {
                Status::Feasible
            },
            energy_kwh: sum(|train| Some(train.energy_kwh)).unwrap_or_default(),
            traction_kwh: sum(|train| Some(train.traction_kwh)).unwrap_or_default(),
            minimised: if self.objective == Objective::Wheel {
                "traction_kwh"
            } else {
                "energy_kwh"
            }
            .into(),
            lower_bound_kwh: bound.map(|bound| short(bound / KWH)),
            gap: gap.map(short),
            objective: None,
            lower_bound: None,
            dispatch: None,
            align: None,
            baseline_energy_kwh: sum(|train| train.baseline_energy_kwh),
            baseline_traction_kwh: sum(|train| train.baseline_traction_kwh),
            uncoupled_energy_kwh: sum(|train| train.uncoupled_energy_kwh),
            tolerance: self.tolerance,
            error: drives()
                .try_fold(0.0, |worst: f64, drive| Some(worst.max(drive.error()?)))
                .map(short),
            pontryagin_agrees: agreements()
                .next()
                .map(|_| agreements().all(|share| share >= AGREEMENT)),
            solver: drives()
                .filter_map(|drive| drive.solver)
                .max()
                .map_or("none".into(), |solver| solver.to_string()),
            solve_time_s: (self.elapsed.as_secs_f64() * 1e6).round() / 1e6,
            cut_short: tuning.is_some_and(|own| own.is_cut_short),
            conflicts_before: tuning.map_or(&self.conflicts, |own| &own.baseline_conflicts).clone(),
            conflicts_uncoupled: tuning.map(|own| own.alone_conflicts.clone()),
            conflicts_after: self.conflicts.clone(),
            moved_meets: tuning.map(|own| own.moves.clone()).unwrap_or_default(),
            strategies: self.strategies(),
            warnings: self.scenario.origin.warnings.clone(),
            balance: Balance::of(self.trips.iter()),
            trains,
        };
        match &self.detail {
            Detail::Dispatch(own) => summary.dispatched(own),
            Detail::Align(own) => summary.aligned(own),
            Detail::Profile | Detail::Run(_) | Detail::Tune(_) => summary,
        }
    }

    fn strategies(&self) -> Vec<StrategySummary> {
        let (Detail::Run(others), vehicle) = (&self.detail, &self.scenario.vehicles[0]) else {
            return Vec::new();
        };
        let figures = |strategy: Strategy, work: &Work| StrategySummary {
            strategy,
            running_time_s: short(work.time),
            energy_kwh: short(net_kwh(vehicle, work)),
            traction_kwh: short(work.traction * vehicle.inertia() / KWH),
        };
        others
            .iter()
            .map(|other| figures(other.strategy, &other.work))
            .collect()
    }

    fn train_summary(&self, index: usize, shelf: Shelf, baseline_shelf: Option<Shelf>) -> TrainSummary {
        let (train, trip, itinerary) = (
            &self.scenario.trains[index],
            &self.trips[index],
            &self.itineraries[index],
        );
        let (vehicle, (work, energy)) = (self.scenario.vehicle_of(train), totals(trip));
        let baseline = self.baseline().map(|own| &own[index]);
        let station = |visit: usize| match visit == 0 && itinerary.has_left {
            true => format!("km {:.3}", itinerary.points[0].position / 1e3),
            false => self
                .scenario
                .corridor
                .station(itinerary.visits[visit].station)
                .id
                .clone(),
        };
        let wheel_kwh =
            |work: &Work| (self.objective == Objective::Wheel).then(|| short(work.traction * vehicle.inertia() / KWH));
        let leg = |(number, (_, drive)): (usize, &(f64, std::sync::Arc<Drive>))| LegSummary {
            from: station(itinerary.legs[number].from),
            to: station(itinerary.legs[number].to),
            running_time_s: short(drive.run.time_in_motion()),
            minimum_time_s: short(drive.leg.minimum_time()),
            energy_kwh: short(net_kwh(vehicle, &drive.run.work)),
            traction_kwh: wheel_kwh(&drive.run.work),
            marginal_kwh_per_s: drive.price.map(|price| short(marginal(drive, price))),
            pontryagin_agreement: drive.evidence.as_ref().map(|own| short(own.agreement)),
            mesh_intervals: drive.evidence.as_ref().map_or(0, |own| own.mesh.len()),
            baseline_running_time_s: baseline.map(|own| short(own.legs[number].1.run.time())),
        };
        TrainSummary {
            id: train.id.clone(),
            energy_kwh: short(energy),
            traction_kwh: short(work.traction * vehicle.inertia() / KWH),
            running_time_s: short(work.time),
            profile: shelf.path,
            time_offset_s: shelf.offset,
            baseline_energy_kwh: baseline.map(|own| short(totals(own).1)),
            baseline_traction_kwh: baseline.and_then(|trip| wheel_kwh(&totals(trip).0)),
            uncoupled_energy_kwh: self.tuning().map(|own| short(own.alone_costs[index] / KWH)),
            baseline_profile: baseline_shelf.map(|own| (own.path, own.offset)),
            balance: Balance::of(std::iter::once(trip)),
            legs: trip.legs.iter().enumerate().map(leg).collect(),
        }
    }
}

/// The change in the objective, in kWh, for one more second in which the auxiliaries run too.
pub(super) fn marginal(drive: &Drive, price: f64) -> f64 {
    let engine = &drive.leg.course.engine;
    (engine.auxiliary_power * engine.inertia - price) / KWH
}
