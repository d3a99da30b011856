//! Closures, possessions and temporary restrictions as occupations.

use super::occupying::{BLOCK_HOLD, Occupier, TAIL_HOLD};
use super::{Hold, HoldKind, Occupation, Resource, Traffic, TrainStep};
use crate::model::{BundleId, Closure, Span, TrainId};

/// A train under way that cannot be off a link before that closes, and so is let out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LetOut {
    pub closure: usize,
    pub train: TrainId,
    pub bundle: BundleId,
    /// Whether the train can still stop short of the works themselves, and so must.
    pub stops_short: bool,
}

/// A train under way that can neither be past a temporary restriction in time nor brake for it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct TooFast {
    pub restriction: usize,
    pub train: TrainId,
}

/// The trains for which a closure or a restriction has come too late.
#[derive(Clone, Debug, Default)]
pub(crate) struct Exemptions {
    pub let_out: Vec<LetOut>,
    pub too_fast: Vec<TooFast>,
}

impl Exemptions {
    /// Adds those of another scenario's trains. `new_id` gives the id of each train that is kept.
    pub fn add(&mut self, other: &Self, new_id: impl Fn(TrainId) -> Option<TrainId>) {
        let let_out = other.let_out.iter().filter_map(|&let_out| {
            Some(LetOut {
                train: new_id(let_out.train)?,
                ..let_out
            })
        });
        self.let_out.extend(let_out);
        let too_fast = other.too_fast.iter().filter_map(|&too_fast| {
            Some(TooFast {
                train: new_id(too_fast.train)?,
                ..too_fast
            })
        });
        self.too_fast.extend(too_fast);
    }
}

impl Traffic<'_> {
    /// The id under which a closure counts as a train.
    pub fn closure_id(&self, closure: usize) -> TrainId {
        TrainId(self.itineraries.len() + closure)
    }

    /// The same for a temporary restriction.
    pub fn restriction_id(&self, restriction: usize) -> TrainId {
        self.closure_id(self.scenario.disruption.closures.len() + restriction)
    }

    /// The closure that an id stands for.
    pub fn closure_of(&self, id: TrainId) -> Option<&Closure> {
        self.scenario
            .disruption
            .closures
            .get(id.0.checked_sub(self.itineraries.len())?)
    }

    /// The ids of the closures that a train is let out of on a bundle.
    pub fn closures_left(&self, train: TrainId, bundle: BundleId) -> impl Iterator<Item = TrainId> {
        let let_out = self.setting.works.iter().flat_map(|exemptions| &exemptions.let_out);
        let here = let_out.filter(move |let_out| let_out.train == train && let_out.bundle == bundle);
        here.map(|let_out| self.closure_id(let_out.closure))
    }

    /// The metres along a train's route that a temporary restriction covers, if the train is on any of them.
    pub fn restricted_span(&self, train: TrainId, restriction: usize) -> Option<Span> {
        let temporary = &self.scenario.disruption.restrictions[restriction];
        let itinerary = self.itinerary(train);
        let span = itinerary.route.span_in(&temporary.zone, temporary.direction)?;
        span.overlaps(itinerary.reach).then_some(span)
    }

    /// Whether a train is under way, and has already entered a step when the plan begins.
    pub fn has_entered(&self, at: TrainStep) -> bool {
        Occupier::new(self, at.train).begins_beyond(self.route_step(at).along.low)
    }

    /// A train's occupation of a span along its route, from front to tail.
    pub fn zone_occupation(&self, train: TrainId, span: Span) -> Occupation {
        let route = &self.itinerary(train).route;
        let step = route.step_at(span.low);
        let hold = Occupier::new(self, train).zone_hold(span);
        Occupation::new(train, step, Some(route.steps[step].direction), vec![hold])
    }

    /// A train's occupation of the whole link of a step.
    pub fn link_occupation(&self, train: TrainId, step: usize) -> Occupation {
        let direction = self.itinerary(train).route.steps[step].direction;
        Occupation::new(
            train,
            step,
            Some(direction),
            Occupier::new(self, train).link_holds(step),
        )
    }

    /// Calls `add` with the occupations of the works, and those of the trains that only the works bring about.
    pub(super) fn occupy_with_works(&self, add: &mut impl FnMut(Resource, Occupation)) {
        let Some(exemptions) = &self.setting.works else { return };
        let network = self.network();
        let disruption = &self.scenario.disruption;
        let standing = |id: TrainId, link: usize| {
            let holds = vec![
                Hold::new(TAIL_HOLD, HoldKind::Tail, 0, 1),
                Hold::new(BLOCK_HOLD, HoldKind::Block, 0, 1),
            ];
            Occupation::new(id, link, None, holds)
        };
        for (index, closure) in disruption.closures.iter().enumerate() {
            for (number, &link) in closure.links.iter().enumerate() {
                let bundle = network.link(link).bundle;
                let resource = if network.bundle(bundle).holds_one_train {
                    Resource::Station(bundle)
                } else {
                    Resource::Line(bundle)
                };
                add(resource, standing(self.closure_id(index), number));
            }
        }

        let mut stopping_short: Vec<&LetOut> = exemptions
            .let_out
            .iter()
            .filter(|let_out| let_out.stops_short)
            .collect();
        stopping_short.dedup_by_key(|let_out| (let_out.closure, let_out.train));
        for &LetOut { closure, train, .. } in stopping_short {
            if let Some(span) = self
                .itinerary(train)
                .route
                .span_in(&disruption.closures[closure].zone, None)
            {
                add(
                    Resource::WorksZone { closure, train },
                    self.zone_occupation(train, span),
                );
                add(
                    Resource::WorksZone { closure, train },
                    standing(self.closure_id(closure), 0),
                );
            }
        }

        for restriction in 0..disruption.restrictions.len() {
            for train in self.scenario.train_ids() {
                let is_exempt = exemptions.too_fast.contains(&TooFast { restriction, train });
                if let Some(span) = self.restricted_span(train, restriction).filter(|_| !is_exempt) {
                    add(Resource::Restriction(restriction), self.zone_occupation(train, span));
                }
            }
            add(
                Resource::Restriction(restriction),
                standing(self.restriction_id(restriction), 0),
            );
        }
    }
}
