//! Works out the figures of a plan's [`Summary`].

use super::balance::{kwh, marginal_kwh, net_kwh, short};
use super::profiles::ProfileFile;
use super::summary::FORMAT;
use super::{Balance, LegSummary, Status, StrategySummary, Summary, TrainSummary};

use crate::jobs::{Detail, Dispatching, Plan};
use crate::model::{KWH, TrainId};
use crate::options::Objective;
use crate::physics::Work;
use crate::tolerances::to_millionth;
use crate::traffic::{Hop, Itinerary, Trip};
use crate::trajectory::Drive;

/// The gap within which a tuned or a dispatched timetable counts as optimal, if the tolerance is finer.
const OPTIMAL_GAP: f64 = 2e-4;
/// What the rounding of times can add to a dispatched plan's cost.
const SAME_COST: f64 = 0.05;
/// The share of the distance on which a leg's regimes must agree with its costate.
const AGREEMENT: f64 = 0.98;

impl Status {
    fn optimal_if(is_shown: bool) -> Self {
        if is_shown { Self::Optimal } else { Self::Feasible }
    }
}

/// The work of a whole trip. Its time includes the dwells.
fn work_of(trip: &Trip) -> Work {
    let work = trip.drives().fold(Work::default(), |sum, drive| sum + drive.run.work);
    Work {
        time: trip.duration(),
        ..work
    }
}

impl Plan {
    /// Its figures.
    pub fn summary(&self) -> Summary {
        let mut summary = self.shared_figures();
        match &self.detail {
            Detail::Profile => self.add_energy_bound(&mut summary, 1.2 * self.tolerance),
            Detail::Run(alternatives) => {
                self.add_energy_bound(&mut summary, 1.2 * self.tolerance);
                let vehicle = &self.scenario.vehicles[0];
                summary
                    .strategies
                    .extend(alternatives.iter().map(|alternative| StrategySummary {
                        strategy: alternative.strategy,
                        running_time_s: short(alternative.work.time),
                        energy_kwh: short(net_kwh(vehicle, &alternative.work)),
                        traction_kwh: short(kwh(vehicle, alternative.work.traction)),
                    }));
            }
            Detail::Tune(tuning) => {
                summary.command = "tune".into();
                self.add_energy_bound(&mut summary, OPTIMAL_GAP.max(2.0 * self.tolerance));
                summary.conflicts_uncoupled = tuning.uncoupled.as_ref().map(|uncoupled| uncoupled.conflicts.clone());
                summary.moved_meets.clone_from(&tuning.moved_meets);
                summary.added_stops.clone_from(&tuning.added_stops);
                summary.sensitivity.clone_from(&tuning.sensitivity);
            }
            Detail::Align(aligning) => {
                summary.command = "align".into();
                summary.minimised = "drawn_kwh".into();
                self.add_energy_bound(&mut summary, OPTIMAL_GAP);
                summary.align = Some(aligning.summary.clone());
            }
            Detail::Dispatch(dispatching) => add_dispatching(&mut summary, dispatching),
        }
        if let Some(signalled) = self.detail.signalled() {
            summary.command = "simulate".into();
            summary.simulation = Some(self.simulate_summary(signalled));
        }
        summary
    }

    /// The figures that every job has, with nothing shown about the plan yet.
    fn shared_figures(&self) -> Summary {
        let mut baseline_files = self.baseline_files().into_iter();
        let files = self.scenario.train_ids().zip(self.profile_files());
        let trains: Vec<TrainSummary> = files
            .map(|(train, file)| self.train_summary(train, file, baseline_files.next()))
            .collect();
        let sum = |figure: fn(&TrainSummary) -> Option<f64>| trains.iter().map(figure).sum::<Option<f64>>().map(short);
        let drives = || self.trips().iter().flat_map(Trip::drives);
        let agreements = drives().filter_map(|drive| Some(drive.evidence.as_ref()?.agreement));

        Summary {
            format: FORMAT,
            command: "profile".into(),
            name: self.scenario.name.clone(),
            status: Status::Feasible,
            energy_kwh: sum(|train| Some(train.energy_kwh)).unwrap_or_default(),
            traction_kwh: sum(|train| Some(train.traction_kwh)).unwrap_or_default(),
            minimised: self.objective.key().into(),
            lower_bound_kwh: None,
            gap: None,
            objective: None,
            lower_bound: None,
            dispatch: None,
            simulation: None,
            align: None,
            supply: self.supply.clone(),
            baseline_energy_kwh: sum(|train| train.baseline_energy_kwh),
            baseline_traction_kwh: sum(|train| train.baseline_traction_kwh),
            uncoupled_energy_kwh: sum(|train| train.uncoupled_energy_kwh),
            tolerance: self.tolerance,
            error: drives()
                .try_fold(0.0, |worst: f64, drive| Some(worst.max(drive.error()?)))
                .map(short),
            pontryagin_agrees: agreements.reduce(f64::min).map(|least| least >= AGREEMENT),
            solver: drives()
                .filter_map(|drive| drive.solver)
                .max()
                .map_or("none".into(), |solver| solver.to_string()),
            solve_time_s: to_millionth(self.elapsed.as_secs_f64()),
            cut_short: self.is_cut_short,
            conflicts_before: self
                .detail
                .baseline()
                .map_or(&self.conflicts, |baseline| &baseline.conflicts)
                .clone(),
            conflicts_uncoupled: None,
            conflicts_after: self.conflicts.clone(),
            moved_meets: Vec::new(),
            added_stops: Vec::new(),
            routes: self.routes.clone(),
            strategies: Vec::new(),
            warnings: self.scenario.origin.warnings.clone(),
            assumptions: self.scenario.origin.assumptions.clone(),
            sensitivity: Vec::new(),
            balance: Balance::of(self.trips().iter()),
            trains,
        }
    }

    /// The plan is optimal if it is no further above its bound than `optimal_gap`, as a share of the turnover.
    fn add_energy_bound(&self, summary: &mut Summary, optimal_gap: f64) {
        let Some(bound) = self.bound else { return };
        let energy = self.minimised_energy();
        let turnover: f64 = self.trips().iter().map(Trip::turnover).sum();
        summary.lower_bound_kwh = Some(short(bound / KWH));
        summary.gap = Some(short((energy - bound) / energy.abs().max(turnover / 4.0)));
        summary.status = Status::optimal_if(energy - bound <= optimal_gap * turnover);
    }

    fn train_summary(
        &self,
        id: TrainId,
        file: ProfileFile<'_>,
        baseline_file: Option<ProfileFile<'_>>,
    ) -> TrainSummary {
        let train = self.scenario.train(id);
        let vehicle = self.scenario.vehicle_of(train);
        let trip = &self.trips()[id.0];
        let work = work_of(trip);
        let baseline_work = self.detail.baseline().map(|baseline| work_of(&baseline.trips[id.0]));
        let uncoupled = self.detail.tuning().and_then(|tuning| tuning.uncoupled.as_ref());
        TrainSummary {
            id: train.id.clone(),
            energy_kwh: short(net_kwh(vehicle, &work)),
            traction_kwh: short(kwh(vehicle, work.traction)),
            running_time_s: short(trip.drives().map(|drive| drive.run.time_in_motion()).sum()),
            profile: file.path,
            time_offset_s: file.time_offset,
            baseline_energy_kwh: baseline_work.map(|work| short(net_kwh(vehicle, &work))),
            baseline_traction_kwh: baseline_work.and_then(|work| self.wheel_kwh(id, &work)),
            uncoupled_energy_kwh: uncoupled.map(|uncoupled| short(uncoupled.energies[id.0] / KWH)),
            baseline_profile: baseline_file.map(|file| (file.path, file.time_offset)),
            balance: Balance::of(std::iter::once(trip)),
            legs: trip
                .drives()
                .enumerate()
                .map(|(leg, drive)| self.leg_summary(id, leg, drive))
                .collect(),
        }
    }

    /// The traction work, if that is what was minimised.
    fn wheel_kwh(&self, train: TrainId, work: &Work) -> Option<f64> {
        let vehicle = self.scenario.vehicle_of(self.scenario.train(train));
        (self.objective == Objective::Wheel).then(|| short(kwh(vehicle, work.traction)))
    }

    fn leg_summary(&self, train: TrainId, leg: usize, drive: &Drive) -> LegSummary {
        let itinerary = &self.itineraries[train.0];
        let hop = &itinerary.legs[leg];
        let place = |visit: usize| match visit {
            0 if itinerary.has_left => self.scenario.network.name_of_place(itinerary.place_of(0)),
            _ => self
                .scenario
                .network
                .station(itinerary.visits[visit].station)
                .id
                .clone(),
        };
        let baseline_running_time = self.detail.baseline().and_then(|baseline| {
            let calls = |itinerary: &Itinerary, hop: &Hop| [hop.from, hop.to].map(|visit| itinerary.visits[visit].call);
            let given = &baseline.itineraries[train.0];
            let same = given
                .legs
                .binary_search_by_key(&calls(itinerary, hop), |hop| calls(given, hop))
                .ok()?;
            Some(baseline.trips[train.0].legs[same].drive.run.time())
        });
        LegSummary {
            from: place(hop.from),
            to: place(hop.to),
            running_time_s: short(drive.run.time_in_motion()),
            minimum_time_s: short(drive.leg.minimum_time()),
            energy_kwh: short(net_kwh(&drive.leg.course.engine.vehicle, &drive.run.work)),
            traction_kwh: self.wheel_kwh(train, &drive.run.work),
            marginal_kwh_per_s: drive.price.map(|price| short(marginal_kwh(drive, price))),
            pontryagin_agreement: drive.evidence.as_ref().map(|evidence| short(evidence.agreement)),
            mesh_intervals: drive.evidence.as_ref().map_or(0, |evidence| evidence.mesh.len()),
            baseline_running_time_s: baseline_running_time.map(short),
        }
    }
}

fn add_dispatching(summary: &mut Summary, dispatching: &Dispatching) {
    let objective = dispatching.summary.plan.objective;
    summary.command = "dispatch".into();
    summary.objective = Some(objective);
    summary.dispatch = Some(dispatching.summary.clone());
    summary.conflicts_before.clone_from(&dispatching.conflicts);
    summary.moved_meets.clone_from(&dispatching.moved_meets);
    if let Some(bound) = dispatching.bound {
        summary.lower_bound = Some(short(bound));
        summary.gap = Some(short((objective - bound) / objective.abs().max(1.0)));
        summary.status =
            Status::optimal_if(objective - bound <= OPTIMAL_GAP * objective.abs() + SAME_COST + dispatching.allowance);
    }
}
