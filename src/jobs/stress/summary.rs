//! The statistics of a study.

use serde::{Deserialize, Serialize};

use super::outcome::{Observation, Outcome};
use super::request::StressMethod;
use super::statistic::{Statistic, Statistician};
use super::study::{Draw, Study};
use crate::criteria::DispatchScore;
use crate::model::StationId;
use crate::tolerances::to_millionth;

const FORMAT: u32 = 1;

/// The figures of a [`DispatchScore`] over the draws.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StressFigures {
    /// The whole cost.
    pub objective: Statistic,
    /// The sum of the trains' delays at their last stations.
    pub delay_s: Statistic,
    /// The part of that which they would not have had alone.
    pub knock_on_s: Statistic,
    /// The share of arrivals at timetabled stops that are at most 3 minutes late.
    pub punctuality_3_min: Statistic,
    /// The same for 5 minutes.
    pub punctuality_5_min: Statistic,
    /// The energy that is minimised.
    pub energy_kwh: Statistic,
    /// The stops that are not in the timetable.
    pub extra_stops: Statistic,
}

/// One train or one station over the draws.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StressDetail {
    /// Its id.
    pub id: String,
    /// A train's delay at its last station, or the mean delay of the arrivals at a station.
    pub delay_s: Statistic,
    /// The part of that which the trains would not have had alone.
    pub knock_on_s: Statistic,
    /// The share of its arrivals that are at most 3 minutes late.
    pub punctuality_3_min: Statistic,
    /// A train's energy.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub energy_kwh: Option<Statistic>,
}

/// One timetable under one method. Its statistics are over the study's compared draws.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StressCase {
    /// `given`, `tuned`, or one of a sweep, such as `buffer 30 s`.
    pub timetable: String,
    /// The method.
    pub method: StressMethod,
    /// In a sweep: the buffer with which the timetable was tuned.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub buffer_s: Option<f64>,
    /// The energy if every train could keep to the timetable.
    pub planned_energy_kwh: f64,
    /// The draws in which the method found no plan.
    pub draws_without_plan: usize,
    /// The mean of `punctuality_3_min` over all draws, in which one without a plan counts as 0.
    pub punctuality_of_all_draws: f64,
    /// None if the case has no compared draw.
    pub figures: Option<StressFigures>,
    /// The figures less those of the given timetable, under the same method and the same delays.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub change: Option<StressFigures>,
    /// How much less energy that is, in percent of the given timetable's. None for plans that are not polished.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub saving_percent: Option<Statistic>,
    /// By train.
    #[serde(skip)]
    pub trains: Vec<StressDetail>,
    /// By station at which trains arrive.
    #[serde(skip)]
    pub stations: Vec<StressDetail>,
}

/// The figures of a study. `summary.json` holds all but those by train and by station, which have their own tables.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StressSummary {
    /// The version of the result format.
    pub format: u32,
    /// Always `stress`.
    pub command: String,
    /// The name of the scenario.
    pub name: String,
    /// The seed.
    pub seed: u64,
    /// The number of the first draw.
    pub first_draw: u64,
    /// The draws that were done.
    pub draws: usize,
    /// Those in which every case has a plan, leaving aside any case that never has one.
    pub compared_draws: usize,
    /// The energy that the figures give: `energy_kwh` for the net energy, or `traction_kwh`.
    pub minimised: String,
    /// Timetable by timetable, the given one first.
    pub cases: Vec<StressCase>,
    /// The time taken, without reading, drawing and writing.
    pub solve_time_s: f64,
    /// Whether an interrupt ended the study.
    pub cut_short: bool,
    /// What was assumed, and what went wrong.
    pub warnings: Vec<String>,
}

impl StressFigures {
    /// `values` gives a figure in each draw.
    fn new(values: impl Fn(fn(&DispatchScore) -> f64) -> Statistic) -> Self {
        Self {
            objective: values(|score| score.objective),
            delay_s: values(|score| score.delay_s),
            knock_on_s: values(|score| score.knock_on_s),
            punctuality_3_min: values(|score| score.punctuality_3_min),
            punctuality_5_min: values(|score| score.punctuality_5_min),
            energy_kwh: values(|score| score.energy_kwh),
            extra_stops: values(|score| score.extra_stops as f64),
        }
    }
}

/// The plans of one case in the compared draws.
struct Sample<'a> {
    outcomes: Vec<&'a Outcome>,
    statistician: Statistician,
}

impl<'a> Sample<'a> {
    fn of(case: usize, compared: &[&'a Draw]) -> Option<Self> {
        let outcomes = compared.iter().map(|draw| draw.outcomes[case].as_ref().ok());
        Some(Self {
            outcomes: outcomes.collect::<Option<_>>()?,
            statistician: Statistician::for_draws(compared.len())?,
        })
    }

    fn sum_up(&self, value: impl Fn(&Outcome) -> f64) -> Statistic {
        self.statistician
            .sum_up(self.outcomes.iter().map(|outcome| value(outcome)))
    }

    /// Sums up what is made of this case's score and the given timetable's, draw by draw.
    fn sum_up_beside(&self, given: &Self, value: impl Fn(&DispatchScore, &DispatchScore) -> f64) -> Statistic {
        let pairs = self.outcomes.iter().zip(&given.outcomes);
        self.statistician
            .sum_up(pairs.map(|(outcome, given)| value(&outcome.score, &given.score)))
    }

    fn detail(&self, id: &str, observation: impl Fn(&Outcome) -> Observation) -> StressDetail {
        StressDetail {
            id: id.to_owned(),
            delay_s: self.sum_up(|outcome| observation(outcome).delay.into()),
            knock_on_s: self.sum_up(|outcome| observation(outcome).knock_on.into()),
            punctuality_3_min: self.sum_up(|outcome| observation(outcome).punctuality.into()),
            energy_kwh: None,
        }
    }
}

impl Study {
    /// Its figures.
    pub fn summary(&self) -> StressSummary {
        let has_any_plan: Vec<bool> = (0..self.cases.len())
            .map(|case| self.plans(case).next().is_some())
            .collect();
        let is_compared = |draw: &&Draw| {
            let mut outcomes = draw.outcomes.iter().zip(&has_any_plan);
            has_any_plan.contains(&true) && outcomes.all(|(outcome, &has_any)| outcome.is_ok() == has_any)
        };
        let compared: Vec<&Draw> = self.draws.iter().filter(is_compared).collect();
        StressSummary {
            format: FORMAT,
            command: "stress".into(),
            name: self.scenario.name.clone(),
            seed: self.request.seed,
            first_draw: self.request.first_draw,
            draws: self.draws.len(),
            compared_draws: compared.len(),
            minimised: self.objective.key().into(),
            cases: (0..self.cases.len()).map(|case| self.case(case, &compared)).collect(),
            solve_time_s: to_millionth(self.elapsed.as_secs_f64()),
            cut_short: self.is_interrupted(),
            warnings: self.warnings(),
        }
    }

    fn is_interrupted(&self) -> bool {
        (self.draws.len() as u64) < self.request.draws
    }

    fn plans(&self, case: usize) -> impl Iterator<Item = &Outcome> {
        self.draws
            .iter()
            .filter_map(move |draw| draw.outcomes[case].as_ref().ok())
    }

    fn case(&self, index: usize, compared: &[&Draw]) -> StressCase {
        let label = &self.cases[index];
        let sample = Sample::of(index, compared);
        let given = self.cases[..index].iter().position(|case| case.method == label.method);
        let given = given.and_then(|given| Sample::of(given, compared));
        let pair = sample.as_ref().zip(given.as_ref());
        let change = |(sample, given): (&Sample<'_>, &Sample<'_>)| {
            StressFigures::new(|figure| sample.sum_up_beside(given, |score, given| figure(score) - figure(given)))
        };
        // A train that gets back all that it draws, or more, leaves nothing to take a share of.
        let uses_energy = |given: &Sample<'_>| given.outcomes.iter().all(|outcome| outcome.score.energy_kwh > 1e-3);
        let saving = |(sample, given): (&Sample<'_>, &Sample<'_>)| {
            sample.sum_up_beside(given, |score, given| {
                100.0 * (1.0 - score.energy_kwh / given.energy_kwh)
            })
        };
        let is_driven_for_energy = label.method == StressMethod::Signals || self.request.dispatch.energy_weight > 0.0;
        let punctuality: f64 = self.plans(index).map(|outcome| outcome.score.punctuality_3_min).sum();
        let figures =
            |sample: &Sample<'_>| StressFigures::new(|figure| sample.sum_up(|outcome| figure(&outcome.score)));
        StressCase {
            timetable: label.timetable.clone(),
            method: label.method,
            buffer_s: label.buffer,
            planned_energy_kwh: to_millionth(label.planned_energy_kwh),
            draws_without_plan: self.draws.len() - self.plans(index).count(),
            punctuality_of_all_draws: to_millionth(punctuality / self.draws.len() as f64),
            figures: sample.as_ref().map(figures),
            change: pair.map(change),
            saving_percent: pair
                .filter(|(_, given)| is_driven_for_energy && uses_energy(given))
                .map(saving),
            trains: sample.iter().flat_map(|sample| self.by_train(sample)).collect(),
            stations: sample.iter().flat_map(|sample| self.by_station(sample)).collect(),
        }
    }

    fn by_train(&self, sample: &Sample<'_>) -> Vec<StressDetail> {
        let detail = |index: usize| StressDetail {
            energy_kwh: Some(sample.sum_up(|outcome| outcome.trains[index].energy.into())),
            ..sample.detail(&self.scenario.trains[index].id, |outcome| outcome.trains[index])
        };
        (0..self.scenario.trains.len()).map(detail).collect()
    }

    fn by_station(&self, sample: &Sample<'_>) -> Vec<StressDetail> {
        let calls = self.scenario.trains.iter().flat_map(|train| &train.calls[1..]);
        let mut stations: Vec<StationId> = calls
            .filter(|call| call.timing.is_stop())
            .map(|call| call.station)
            .collect();
        stations.sort_unstable();
        stations.dedup();
        let detail = |id: StationId| sample.detail(self.scenario.station_id(id), |outcome| outcome.stations[id.0]);
        stations.into_iter().map(detail).collect()
    }

    fn warnings(&self) -> Vec<String> {
        let mut warnings = self.scenario.origin.warnings.clone();
        let done = self.draws.len();
        for (index, case) in self.cases.iter().enumerate() {
            let subject = format!("the timetable `{}` under `{}`", case.timetable, case.method.name());
            let mut failures = self
                .draws
                .iter()
                .filter_map(|draw| Some((draw.number, draw.outcomes[index].as_ref().err()?)));
            if let Some((number, cause)) = failures.next() {
                let count = 1 + failures.count();
                warnings.push(format!(
                    "{subject} has no plan in {count} of {done} draws. In draw {number}: {cause}"
                ));
            }
            let cut_short = self.plans(index).filter(|outcome| outcome.is_cut_short).count();
            if cut_short > 0 {
                warnings.push(format!(
                    "the time limit ended the search for {subject} in {cut_short} of {done} draws"
                ));
            }
        }
        if self.is_interrupted() {
            warnings.push(format!(
                "the study was interrupted after {done} of {} draws. The rest begin with --first-draw {}",
                self.request.draws,
                self.request.first_draw + done as u64
            ));
        }
        warnings
    }
}
