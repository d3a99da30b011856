//! The feeding sections that a balance is kept for, and what may be wrong with them.

use super::{BalanceClock, DrivenTimetable, PeakTariff};
use crate::error::Result;
use crate::model::{
    BundleId, BundleSpan, Corridor, Extent, FeedingSection, Place, SAME_PLACE, Scenario, Span, Window, some_of,
};
use crate::traffic::Trip;
use std::collections::BTreeSet;

/// The places and the seconds that a balance is kept for.
///
/// A section is known by its index. The index after the last stands for all the track that no section covers.
#[derive(Clone)]
pub(crate) struct PowerSupply {
    pub sections: Vec<FeedingSection>,
    /// By bundle, the parts of it that each section feeds.
    fed: Vec<Vec<FedPart>>,
    pub clock: BalanceClock,
    pub tariff: PeakTariff,
}

/// The most seconds by which a leg of a finished plan is shifted for the sake of the supply.
pub(crate) const MOST_SHIFT: f64 = 60.0;

#[derive(Clone, Copy)]
struct FedPart {
    chainage: Span,
    section: usize,
}

/// What the auxiliaries of a train draw while it dwells.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StandingLoad {
    pub section: usize,
    pub power: f64,
}

impl PowerSupply {
    /// The supply for any times that the windows of `align` allow.
    pub fn new(scenario: &Scenario) -> Result<Self> {
        let times = scenario
            .trains
            .iter()
            .flat_map(|train| [train.start_time(), train.end_time()]);
        Self::during(scenario, times, scenario.rules.end_shift)
    }

    /// The supply for some trips, which may still shift a little.
    pub fn around(scenario: &Scenario, trips: &[Trip]) -> Result<Self> {
        Self::during(
            scenario,
            trips.iter().flat_map(|trip| [trip.departure(), trip.arrival()]),
            MOST_SHIFT,
        )
    }

    /// Trains run within `margin` of some times. A scenario without feeding sections is taken to have a single one.
    fn during(scenario: &Scenario, times: impl Iterator<Item = f64> + Clone, margin: f64) -> Result<Self> {
        let running = Window::new(
            times.clone().fold(f64::INFINITY, f64::min) - margin,
            times.fold(0.0, f64::max) + margin,
        );
        let network = &scenario.network;
        let mut sections = scenario.feeding_sections.clone();
        if sections.is_empty() {
            sections.push(FeedingSection {
                id: "the whole line".into(),
                extent: Extent::Chainage(Span {
                    low: f64::NEG_INFINITY,
                    high: f64::INFINITY,
                }),
                zone: (0..network.bundles.len())
                    .map(BundleId)
                    .map(|bundle| BundleSpan {
                        bundle,
                        span: Span::between(0.0, network.bundle(bundle).extent),
                    })
                    .collect(),
                loss: 0.0,
                storage: None,
            });
        }
        let clock = BalanceClock::new(scenario, running, sections.len())?;
        let mut fed = vec![Vec::new(); network.bundles.len()];
        for (section, feeding) in sections.iter().enumerate() {
            for part in &feeding.zone {
                let bundle = network.bundle(part.bundle);
                let chainage =
                    |position: f64| bundle.chainage.low + bundle.chainage.length() * position / bundle.extent;
                fed[part.bundle.0].push(FedPart {
                    chainage: Span::between(chainage(part.span.low), chainage(part.span.high)),
                    section,
                });
            }
        }
        Ok(Self {
            sections,
            fed,
            clock,
            tariff: PeakTariff::default(),
        })
    }

    /// The index that stands for the track that no section covers.
    pub fn uncovered(&self) -> usize {
        self.sections.len()
    }

    pub fn section_at(&self, place: Place) -> usize {
        let feeds = |part: &&FedPart| {
            (part.chainage.low - SAME_PLACE..=part.chainage.high + SAME_PLACE).contains(&place.chainage)
        };
        self.fed[place.bundle.0]
            .iter()
            .find(feeds)
            .map_or(self.uncovered(), |part| part.section)
    }

    /// The share of a braking train's energy that reaches the other trains in a section.
    pub fn transfer_efficiency(&self, section: usize) -> f64 {
        self.sections.get(section).map_or(0.0, |section| 1.0 - section.loss)
    }

    /// For each leg, the load of its train in the dwell that follows. None without a dwell or without auxiliaries.
    pub fn standing_loads(&self, timetable: &DrivenTimetable) -> Vec<Option<StandingLoad>> {
        let mut loads = vec![None; timetable.drives.len()];
        for leg in timetable.trains.iter().flat_map(|legs| legs.start..legs.end - 1) {
            let course = &timetable.drives[leg].leg.course;
            let power = course.engine.vehicle.auxiliary_power;
            if power > 0.0 {
                let section = self.section_at(course.place_at(course.length()));
                loads[leg] = Some(StandingLoad { section, power });
            }
        }
        loads
    }

    /// What in the scenario may keep braking energy from being reused as the user expects.
    pub fn warnings(&self, scenario: &Scenario) -> Vec<String> {
        let mut warnings = Vec::new();
        if scenario.feeding_sections.is_empty() {
            warnings.push("there are no `feeding_sections`, so the whole line is taken as one, without loss".into());
        }
        match scenario.corridor() {
            Some(corridor) => {
                let served = served_span(scenario, corridor);
                warnings.extend(self.idle_sections(served));
                warnings.extend(self.uncovered_track(served));
            }
            None => warnings.extend(self.uncovered_links(scenario)),
        }
        let mut vehicles = scenario.trains.iter().map(|train| scenario.vehicle_of(train));
        if vehicles.all(|vehicle| vehicle.regeneration.is_none()) {
            warnings.push("no train has `regeneration`, so there is no braking energy to reuse".into());
        }
        warnings
    }

    /// A warning of the links of a network that trains run over and sections do not wholly cover.
    fn uncovered_links(&self, scenario: &Scenario) -> Option<String> {
        let network = &scenario.network;
        let used: BTreeSet<BundleId> = scenario
            .trains
            .iter()
            .flat_map(|train| &train.route.steps)
            .map(|step| step.bundle)
            .collect();
        let has_gap = |bundle: &BundleId| {
            let covered: f64 = self.fed[bundle.0].iter().map(|part| part.chainage.length()).sum();
            covered < network.bundle(*bundle).extent - SAME_PLACE
        };
        let names: Vec<String> = used
            .into_iter()
            .filter(has_gap)
            .map(|bundle| network.bundle_name(bundle))
            .collect();
        (!names.is_empty()).then(|| {
            format!(
                "no feeding section covers some of these links, so no braking energy is reused there: {}",
                some_of(&names)
            )
        })
    }

    /// A warning of the sections that no train reaches.
    fn idle_sections(&self, served: Span) -> Option<String> {
        let idle = self
            .sections
            .iter()
            .filter(|section| fed_span(section, served).is_none());
        let ids: Vec<&str> = idle.map(|section| section.id.as_str()).collect();
        if ids.is_empty() {
            return None;
        }
        Some(format!(
            "trains run from {}, so these feeding sections feed none: {}. Are they in km?",
            in_km(served.low, served.high),
            some_of(&ids)
        ))
    }

    /// A warning of the track that trains run on and no section covers.
    fn uncovered_track(&self, served: Span) -> Option<String> {
        let mut gaps = Vec::new();
        let mut note_gap = |from: f64, to: f64| {
            if from < to - SAME_PLACE {
                gaps.push(in_km(from, to));
            }
        };
        let mut covered_to = served.low;
        for span in self.sections.iter().filter_map(|section| fed_span(section, served)) {
            note_gap(covered_to, span.low);
            covered_to = span.high;
        }
        note_gap(covered_to, served.high);
        if gaps.is_empty() {
            return None;
        }
        let gaps: Vec<&str> = gaps.iter().map(String::as_str).collect();
        Some(format!(
            "no feeding section covers {}, so no braking energy is reused there",
            some_of(&gaps)
        ))
    }
}

/// The track between the outermost stations that trains call at.
fn served_span(scenario: &Scenario, corridor: &Corridor) -> Span {
    let calls = scenario.trains.iter().flat_map(|train| &train.calls);
    let positions = calls.map(|call| corridor.station(call.station).position);
    Span {
        low: positions.clone().fold(f64::INFINITY, f64::min),
        high: positions.fold(f64::NEG_INFINITY, f64::max),
    }
}

/// The chainage of a corridor's section, if some of that is served.
fn fed_span(section: &FeedingSection, served: Span) -> Option<Span> {
    match section.extent {
        Extent::Chainage(span) => span.overlaps(served).then_some(span),
        Extent::Links(_) => None,
    }
}

fn in_km(from: f64, to: f64) -> String {
    format!("km {:.3} to {:.3}", from / 1e3, to / 1e3)
}
