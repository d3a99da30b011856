//! Retimes a metro so that braking trains feed accelerating ones (after Das Gupta 2016).
//!
//! Trains keep their order and their tracks, so every rule is a window on the difference of two times. Running times
//! are chosen for least traction energy. With those frozen, departures shift to bring paired trains together, and then
//! to lower what the true balance draws.

mod balance;
mod explain;
mod improve;
mod network;
mod overlap;
mod pairs;
mod power;
mod request;
mod setup;
mod summary;
mod trips;
mod windows;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use balance::Measured;
pub use balance::PowerBalance;
pub(crate) use balance::Series;
use overlap::{MOST_PAIRS, Overlap};
use pairs::Pair;
use power::{Clock, Traces};
pub use request::{AlignMethod, AlignRequest};
pub use summary::{AlignStage, AlignSummary, SectionBalance};
use windows::Windows;

use super::fleet::{Fleet, LegKey};
use super::plan::Aligning;
use super::{Detail, Options, Plan, Trip, profile};
use crate::error::{Error, Result};
use crate::model::{FeedingSection, Scenario, Timing, TrainId};
use crate::solvers::Effort;
use crate::traffic::{Path, Traffic};
use crate::trajectory::Drive;

/// Without a time limit, the nodes of the overlap MILP, times its pairs.
const OVERLAP_WORK: usize = 400_000;

const NONE_FOUND: &str = "No whole times were found that keep every window, though none are ruled out";

/// One train from one stop to the next.
struct Run {
    train: TrainId,
    kind: usize,
    baseline: Arc<Drive>,
    /// Whether it must keep a fixed passing time, and so keeps its drive.
    is_rigid: bool,
}

/// Every train's legs, one after another.
struct Runs {
    all: Vec<Run>,
    /// By train, its first leg; and the end of the last.
    firsts: Vec<usize>,
    /// Legs of one kind are solved once.
    kinds: Vec<LegKey>,
}

/// By leg.
#[derive(Clone)]
struct Timetable {
    departures: Vec<f64>,
    drives: Vec<Arc<Drive>>,
}

struct Job<'a> {
    fleet: &'a Fleet<'a>,
    traffic: &'a Traffic<'a>,
    runs: Runs,
    windows: Windows,
    sections: Vec<FeedingSection>,
    clock: Clock,
    baseline: &'a [Trip],
    given: Timetable,
}

/// A timetable with its figures.
struct Stage {
    timetable: Timetable,
    traces: Traces,
    measured: Measured,
}

/// Moves times by whole seconds, within their windows, so that less energy is drawn from the substations.
///
/// Trains keep their order and their tracks. The result is free of conflicts, and never draws more than the timetable
/// as it was given.
///
/// # Errors
/// [`Error::Infeasible`] if a leg cannot be driven in its time, or windows contradict each other.
/// [`Error::NoResult`] if the timetable breaks its own windows, and every repair that is found draws more.
///
/// ```
/// let text = railglide::examples().iter().find(|own| own.name == "shanghai-line-8").unwrap().text;
/// let first_hour = railglide::Scenario::parse(&text.replace("\"22:5", "\"05:5"))?;
/// let plan = railglide::align(&first_hour, &Default::default(), &Default::default())?;
/// let stages = plan.summary().align.unwrap().stages;
/// assert!(stages[3].balance.drawn_kwh < 0.95 * stages[0].balance.drawn_kwh);
/// # Ok::<(), railglide::Error>(())
/// ```
pub fn align(scenario: &Scenario, request: &AlignRequest, options: &Options) -> std::result::Result<Plan, Error> {
    if !(0.0..=3600.0).contains(&request.pair_radius_s) {
        return Err(Error::Input(format!(
            "the radius of pairs is {} s, and must be from 0 to 3600",
            request.pair_radius_s
        )));
    }
    options.run(|context| {
        let fleet = Fleet::new(scenario, context);
        let traffic = Traffic::new(scenario, &fleet.layout);
        let (sections, mut warnings) = setup::supply(scenario);
        let clock = setup::clock(scenario, sections.len())?;
        let baseline = profile::as_timetabled(&fleet, &traffic)?;
        let (runs, paths) = (
            Runs::new(&fleet, &traffic, &baseline),
            baseline.iter().map(Trip::path).collect::<Vec<Path>>(),
        );
        let (departures, drives) = baseline.iter().flat_map(|trip| trip.legs.iter().cloned()).unzip();
        let (windows, given) = (Windows::new(&traffic, &runs, &paths), Timetable { departures, drives });
        let (trips, aligning) = Job {
            fleet: &fleet,
            traffic: &traffic,
            runs,
            windows,
            sections,
            clock,
            baseline: &baseline,
            given,
        }
        .run(request, &mut warnings)?;
        let mut plan = Plan {
            bound: None,
            ..Plan::new(traffic, trips, Detail::Align(Box::new(aligning)), context)
        };
        plan.scenario.origin.warnings.extend(warnings);
        match plan.conflicts.first() {
            Some(conflict) => Err(Error::NoResult(format!(
                "the plan that was found is not valid, so none is given: {}",
                conflict.description
            ))),
            None => Ok(plan),
        }
    })
}

fn unmended(fault: &str, outcome: &str) -> Error {
    Error::NoResult(format!(
        "the timetable breaks its own windows: {fault}. {outcome}. align keeps the order and the tracks; `tune --reorder` changes them"
    ))
}

impl Runs {
    fn new(fleet: &Fleet<'_>, traffic: &Traffic<'_>, baseline: &[Trip]) -> Self {
        let (mut this, mut kinds) = (
            Self {
                all: Vec::new(),
                firsts: vec![0],
                kinds: Vec::new(),
            },
            HashMap::new(),
        );
        for (train, trip) in traffic.scenario.train_ids().zip(baseline) {
            let (itinerary, calls) = (traffic.itinerary(train), &traffic.scenario.train(train).calls);
            for (index, (hop, (_, drive))) in itinerary.legs.iter().zip(&trip.legs).enumerate() {
                let key = fleet.key(traffic, train, index, &trip.tracks);
                let kind = *kinds
                    .entry(key)
                    .or_insert_with_key(|key: &LegKey| (this.kinds.push(key.clone()), this.kinds.len() - 1).1);
                let mut passed = itinerary.visits[hop.from + 1..hop.to]
                    .iter()
                    .filter_map(|visit| Some(&calls[visit.call?]));
                let is_rigid = passed.any(|call| call.is_fixed && matches!(call.timing, Timing::Pass(_)));
                this.all.push(Run {
                    train,
                    kind,
                    baseline: Arc::clone(drive),
                    is_rigid,
                });
            }
            this.firsts.push(this.all.len());
        }
        this
    }

    fn of(&self, train: TrainId) -> &[Run] {
        &self.all[self.firsts[train.0]..self.firsts[train.0 + 1]]
    }
}

impl Timetable {
    fn whole(&self) -> Vec<i64> {
        self.departures.iter().map(|time| time.round() as i64).collect()
    }

    fn shifted(&self, departures: &[i64]) -> Self {
        Self {
            departures: departures.iter().map(|&time| time as f64).collect(),
            drives: self.drives.clone(),
        }
    }
}

impl Stage {
    fn drawn(&self) -> f64 {
        self.measured.whole.drawn_kwh
    }

    fn figures(&self, name: &str, pairs: &[Pair]) -> AlignStage {
        let departures = self.timetable.whole();
        AlignStage {
            stage: name.into(),
            balance: self.measured.whole.rounded(),
            paired_kwh: (pairs::effective(&self.traces, pairs) * 1e6).round() / 1e6 + 0.0,
            overlap_s: Overlap::of(&self.timetable, pairs)
                .iter()
                .map(|own| own.seconds(&departures))
                .sum(),
        }
    }
}

impl Job<'_> {
    fn stage(&self, timetable: Timetable) -> Stage {
        let traces = Traces::new(&timetable, &self.sections);
        Stage {
            measured: self.measure(&timetable, &traces),
            timetable,
            traces,
        }
    }

    fn trips(&self, timetable: &Timetable) -> Vec<Trip> {
        let leg = |run: usize| (timetable.departures[run], Arc::clone(&timetable.drives[run]));
        let trains = self.runs.firsts.windows(2).zip(self.baseline);
        trains
            .map(|(runs, own)| Trip {
                legs: (runs[0]..runs[1]).map(leg).collect(),
                tracks: own.tracks.clone(),
            })
            .collect()
    }

    fn paths(&self, timetable: &Timetable) -> Vec<Path> {
        self.trips(timetable).iter().map(Trip::path).collect()
    }

    /// A stage with its shifts improved, if its departures are whole and keep every window.
    fn improved(&self, stage: &Stage, stop: &dyn Fn() -> bool) -> Option<Stage> {
        let (tension, whole) = (self.frozen(&stage.timetable)?, stage.timetable.whole());
        let is_whole = stage.timetable.departures.iter().all(|time| time.fract() == 0.0);
        (is_whole && tension.near(&whole)? == whole).then_some(())?;
        Some(
            self.stage(
                stage
                    .timetable
                    .shifted(&self.improve(&tension, &stage.timetable, &stage.traces, stop)),
            ),
        )
    }

    fn run(&self, request: &AlignRequest, warnings: &mut Vec<String>) -> Result<(Vec<Trip>, Aligning)> {
        let context = self.fleet.context;
        let stop = || context.is_over(Duration::from_micros(20) * self.runs.all.len() as u32);
        context.report("choosing running times");
        let (given, fault) = (self.stage(self.given.clone()), self.fault(&self.given));
        let first = self.stage(self.first(fault.as_deref(), warnings, &stop)?);
        context.report("bringing paired trains together");
        let pairs = self.pairs(&first.timetable, request.pair_radius_s);
        let (second, overlap_bound_s) = self.paired(&first, &pairs, request.method, &stop)?;
        context.report("improving the balance");
        let better = if first.drawn() < second.drawn() {
            &first
        } else {
            &second
        };
        let mut improved: Vec<Stage> = self.improved(better, &stop).into_iter().collect();
        let range = self.frozen(&first.timetable).and_then(|own| own.range());
        let is_tight = range.is_some_and(|[earliest, latest]| earliest == latest);
        if is_tight {
            warnings.push(
                "with the running times of least energy, no departure can shift. `end_shift_s` or `running_shift_s` in the rules leave room for that"
                    .into(),
            );
        }
        if is_tight || improved.first().unwrap_or(better).drawn() > 0.99 * given.drawn() {
            improved.extend(self.improved(&given, &stop));
        }
        let mut all: Vec<&Stage> = improved.iter().chain([&second, &first]).collect();
        all.sort_by(|a, b| a.drawn().total_cmp(&b.drawn()));
        let best = match (all.into_iter().find(|own| self.fault(&own.timetable).is_none()), &fault) {
            (Some(best), _) if best.drawn() <= given.drawn() => best,
            (_, None) => {
                warnings.push("no timetable was found that draws less, so the times stay as they were given".into());
                &given
            }
            (Some(best), Some(fault)) => {
                let more = best.drawn() - given.drawn();
                return Err(unmended(
                    fault,
                    &format!("The best one found that keeps them draws {more:.3} kWh more"),
                ));
            }
            (None, Some(fault)) => return Err(unmended(fault, NONE_FOUND)),
        };
        let names = [
            "given",
            "trip times",
            if request.method == AlignMethod::Overlap {
                "overlap"
            } else {
                "peaks"
            },
            "balance",
        ];
        let stages = [&given, &first, &second, best]
            .into_iter()
            .zip(names)
            .map(|(own, name)| own.figures(name, &pairs))
            .collect();
        let summary = AlignSummary {
            stages,
            sections: self.by_section(&given, best),
            pairs: pairs.len(),
            overlap_bound_s,
        };
        let paths: Vec<Path> = self.baseline.iter().map(Trip::path).collect();
        let aligning = Aligning {
            summary,
            baseline: self.baseline.to_vec(),
            baseline_conflicts: if fault.is_none() {
                Vec::new()
            } else {
                self.traffic.conflicts(&paths)
            },
            power: (
                self.clock.first,
                [given.measured.series.clone(), best.measured.series.clone()],
            ),
            is_cut_short: stop(),
        };
        Ok((self.trips(&best.timetable), aligning))
    }

    /// The first stage, for a timetable that is given with a `fault`, or without.
    fn first(&self, fault: Option<&str>, warnings: &mut Vec<String>, stop: &dyn Fn() -> bool) -> Result<Timetable> {
        if let Some(timetable) = self.trip_times(stop) {
            return Ok(timetable);
        }
        let whole = self.given.whole();
        if fault.is_none()
            && self
                .frozen(&self.given)
                .is_some_and(|own| own.near(&whole) == Some(whole))
        {
            warnings.push("no other running times were found that keep every window, so they stay".into());
            return Ok(self.given.clone());
        }
        Err(match (self.contradiction(), fault) {
            (Some(chain), _) => Error::Infeasible(chain),
            (None, Some(fault)) => unmended(fault, NONE_FOUND),
            (None, None) => Error::NoResult(format!("the timetable is not in whole seconds. {NONE_FOUND}")),
        })
    }

    /// The second stage, and the bound of the overlap MILP.
    fn paired(
        &self,
        first: &Stage,
        pairs: &[Pair],
        method: AlignMethod,
        stop: &dyn Fn() -> bool,
    ) -> Result<(Stage, Option<i64>)> {
        let tension = self
            .frozen(&first.timetable)
            .ok_or_else(|| Error::NoResult("the running times that were found break a window".into()))?;
        let (mut times, mut bound) = (
            Self::align_peaks(&tension, &first.timetable, &first.traces, pairs, stop),
            None,
        );
        if method == AlignMethod::Overlap && pairs.len() > MOST_PAIRS {
            return Err(Error::Input(format!(
                "there are {} pairs of trains, and the limit of the overlap MILP is {MOST_PAIRS}. Give it a shorter timetable, or use the method `peaks`",
                pairs.len()
            )));
        } else if method == AlignMethod::Overlap {
            let context = self.fleet.context;
            let nodes = context
                .options
                .time_limit
                .map_or(OVERLAP_WORK / pairs.len().max(1), |_| usize::MAX);
            let effort = Effort {
                gap: 0.9,
                nodes,
                stop: &|| context.is_over(Duration::from_millis(500)),
            };
            let found = overlap::most_overlap(&tension, times, &Overlap::of(&first.timetable, pairs), effort);
            (times, bound) = (found.0, Some(found.1));
        }
        Ok((self.stage(first.timetable.shifted(&times)), bound))
    }

    fn by_section(&self, before: &Stage, after: &Stage) -> Vec<SectionBalance> {
        let ids = self
            .sections
            .iter()
            .map(|own| own.id.as_str())
            .chain(["outside every section"]);
        let both = before.measured.sections.iter().zip(&after.measured.sections);
        let all = ids.zip(both).enumerate().filter(|(index, own)| {
            *index < self.sections.len() || own.1.0.consumed_kwh + own.1.0.regenerated_kwh > 0.0
        });
        all.map(|(_, (id, (before, after)))| SectionBalance {
            id: id.into(),
            before: before.rounded(),
            after: after.rounded(),
        })
        .collect()
    }
}
