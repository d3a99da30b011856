//! Retimes a metro so that braking trains feed accelerating ones.

mod request;
mod stages;
mod summary;
mod verdict;

pub use request::{AlignMethod, AlignRequest};
pub use summary::{AlignStage, AlignSummary, SectionBalance};

use super::unused_keys::Job;
use super::{Baseline, Detail, Plan};
use crate::criteria::power_balance::{PeakTariff, PowerSupply};
use crate::error::Error;
use crate::model::{LinkId, Scenario};
use crate::options::{Objective, Options};
use crate::search::Timetabled;
use crate::search::alignment::Metro;
use crate::search::rerouting::settle;
use crate::traffic::{DrivenSchedule, Freedom, Problem, Setting, Tracks, Traffic};

/// The searches that may end with one train in another between two posts, each of which adds posts there.
const MOST_ATTEMPTS: usize = 5;

/// Moves times by whole seconds, within their windows, so that less energy is drawn from the substations.
///
/// Trains keep their order and their tracks. The result is free of conflicts. Unless the peak has a cap or a weight,
/// it never draws more than the timetable as it was given.
///
/// # Errors
/// [`Error::Infeasible`] if a leg cannot be driven in its time, or windows contradict each other.
/// [`Error::NoResult`] if the timetable breaks its own windows, and every repair that is found draws more; or if
/// no timetable is found that keeps the cap on the peak.
///
/// ```
/// let text = railglide::examples().iter().find(|example| example.name == "shanghai-line-8").unwrap().text;
/// let first_hour = railglide::Scenario::parse(&text.replace("\"22:5", "\"05:5"))?;
/// let plan = railglide::align(&first_hour, &Default::default(), &Default::default())?;
/// let stages = plan.summary().align.unwrap().stages;
/// assert!(stages[3].balance.drawn_kwh < 0.95 * stages[0].balance.drawn_kwh);
/// # Ok::<(), railglide::Error>(())
/// ```
pub fn align(scenario: &Scenario, request: &AlignRequest, options: &Options) -> Result<Plan, Error> {
    request.check()?;
    options.run(|context| {
        let mut supply = PowerSupply::new(scenario)?;
        supply.tariff = PeakTariff {
            cap: request.max_peak_kw,
            weight: request.peak_weight,
        };
        let fleet = context.fleet(scenario);
        let as_given = scenario;
        let settled = settle(context, &fleet, scenario);
        let scenario = &*settled.scenario;
        let mut traffic = Traffic::new(scenario);
        context.report("driving the timetable as it stands");
        let mut baseline = DrivenSchedule::from(
            Timetabled {
                traffic: &traffic,
                fleet: &fleet,
            }
            .drive()?,
        );
        let links: Vec<Vec<LinkId>> = baseline.trips.iter().map(|trip| trip.links.clone()).collect();
        let conflicts = traffic.conflicts_of(&baseline);

        let mut attempt = 1;
        loop {
            let mut warnings = Job::Align.unused_keys(scenario);
            warnings.extend(supply.warnings(scenario));
            warnings.extend(verdict::rounding_warnings(scenario));
            let problem = Problem::new(traffic, &fleet, Freedom::Shift, Tracks::Chosen(&links))?;
            let metro = Metro::new(&problem, &baseline.trips, supply.clone());
            let stages = stages::search(&metro, request, context, &mut warnings)?;
            let driven = metro.driven(&stages.result.timetable);

            let overlaps = problem.traffic.overlaps(&driven);
            let posts: Vec<_> = overlaps
                .iter()
                .flat_map(|overlap| problem.traffic.posts_against(overlap))
                .collect();
            if posts.is_empty() || attempt == MOST_ATTEMPTS {
                let bound = metro.least_drawn().filter(|_| options.objective != Objective::Wheel);
                let baseline = Baseline {
                    itineraries: problem.traffic.itineraries.clone(),
                    trips: baseline.trips,
                    conflicts,
                };

                let detail = Detail::Align(Box::new(stages.detail(&supply, baseline)));
                let mut plan = Plan::checked(context, problem, driven, detail)?;
                plan.bound_energy(bound);
                plan.is_cut_short |= stages.is_cut_short;
                plan.warn(warnings);
                plan.note_routes(as_given, settled.summary());
                return Ok(plan);
            }
            let extra_posts = [problem.traffic.setting.extra_posts, posts].concat();
            traffic = Traffic::with(
                scenario,
                Setting {
                    extra_posts,
                    ..Setting::default()
                },
            );
            baseline.trips = Timetabled {
                traffic: &traffic,
                fleet: &fleet,
            }
            .drive_on(&links)?;
            attempt += 1;
        }
    })
}
