//! Makes one train of services that run coupled, or are given twice.
//!
//! Two services are one train on the legs at either end of one of them that both have at the very same times. A single
//! such leg may be chance, so it counts only if it is the whole service.

use std::cmp::Reverse;
use std::collections::HashMap;

use crate::model::{ImportNotes, Service, ServiceVisit, limits, some_of};

#[derive(PartialEq, Eq, Hash)]
struct TimedLeg {
    preset: Option<&'static str>,
    places: [usize; 2],
    milliseconds: [i64; 2],
}

/// A leg of one of the services that are kept.
#[derive(Clone, Copy, PartialEq)]
struct KeptLeg {
    service: usize,
    /// The index of the visit at which it begins.
    start: usize,
}

/// The indices of a service's visits that have a time.
fn timed_visits(service: &Service) -> Vec<usize> {
    (0..service.visits.len())
        .filter(|&index| service.visits[index].is_timed())
        .collect()
}

fn timed_leg(service: &Service, [from, to]: [usize; 2]) -> TimedLeg {
    let from: &ServiceVisit = &service.visits[from];
    let to: &ServiceVisit = &service.visits[to];
    TimedLeg {
        preset: service.route.as_ref().map(|route| route.preset),
        places: [from.place, to.place],
        milliseconds: [from.last_time(), to.first_time()].map(|time| (1e3 * time.unwrap_or_default()) as i64),
    }
}

#[derive(Default)]
struct Coupler {
    kept: Vec<Service>,
    legs: HashMap<TimedLeg, KeptLeg>,
    /// The ids of the services that are a part of another, wholly or on some legs.
    merged: Vec<String>,
}

/// The longer service leads. What is left of the other is a train of its own.
pub(super) fn merge_coupled(mut services: Vec<Service>, notes: &mut ImportNotes) -> Vec<Service> {
    services.sort_by_cached_key(|service| (Reverse(service.visits.len()), service.id.len(), service.id.clone()));
    let mut coupler = Coupler::default();
    for service in services {
        coupler.add(service);
    }
    if !coupler.merged.is_empty() {
        notes.assumed.push(format!(
            "Where trips have the same times, they are one train. These run as a part of another, all or some of the way: {}",
            some_of(&coupler.merged)
        ));
    }
    coupler.kept
}

impl Coupler {
    fn add(&mut self, mut service: Service) {
        if service.is_repeated() {
            self.kept.push(service);
            return;
        }
        let timed = timed_visits(&service);
        let shared: Vec<Option<KeptLeg>> = timed
            .array_windows()
            .map(|&ends| self.legs.get(&timed_leg(&service, ends)).copied())
            .collect();
        let leading = self.coupled_legs(shared.iter(), shared.len());
        let trailing = self.coupled_legs(shared[leading..].iter().rev(), shared.len());
        let legs_run_alone = leading..shared.len() - trailing;

        for (index, leg) in shared
            .iter()
            .enumerate()
            .filter(|(index, _)| !legs_run_alone.contains(index))
        {
            let Some(leg) = leg else { continue };
            let leader = &mut self.kept[leg.service];
            if !leader.coupled.contains(&service.id) {
                leader.coupled.push(service.id.clone());
            }
            // Both trains keep their times where one joins the other or leaves it.
            if index == 0 || index == legs_run_alone.end {
                leader.visits[leg.start].is_fixed = true;
            }
            if index + 1 == legs_run_alone.start || index + 1 == shared.len() {
                let mut onward = leader.visits[leg.start + 1..].iter_mut();
                onward
                    .find(|visit| visit.is_timed())
                    .into_iter()
                    .for_each(|visit| visit.is_fixed = true);
            }
        }
        if legs_run_alone.len() < shared.len() {
            self.merged.push(service.id.clone());
            if legs_run_alone.is_empty() {
                return;
            }
            service.visits = service.visits[timed[legs_run_alone.start]..=timed[legs_run_alone.end]].to_vec();
        }
        for &ends in timed_visits(&service).array_windows() {
            self.legs.entry(timed_leg(&service, ends)).or_insert(KeptLeg {
                service: self.kept.len(),
                start: ends[0],
            });
        }
        self.kept.push(service);
    }

    /// How many legs, from one end of a service that has so many in all, are those of one other.
    fn coupled_legs<'a>(&self, shared: impl Iterator<Item = &'a Option<KeptLeg>>, all: usize) -> usize {
        let mut leaders = shared.map_while(|leg| Some(leg.as_ref()?.service));
        let Some(first) = leaders
            .next()
            .filter(|&first| self.kept[first].coupled.len() < limits::TRACKS)
        else {
            return 0;
        };
        let count = 1 + leaders.take_while(|&leader| leader == first).count();
        if count > 1 || all == 1 { count } else { 0 }
    }
}
