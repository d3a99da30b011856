//! The routes of a timetable as it stands. A train leaves its quickest way only if it clashes there, or cannot keep its
//! times.

use std::borrow::Cow;

use super::{Choice, Forecast, Licence, Outlook, RouteOptions, RouteSummary};
use crate::model::{KWH, Scenario, TrainId};
use crate::search::{Context, Timetabled};
use crate::traffic::{Traffic, Trip};
use crate::trajectory::Fleet;

/// Costs in kWh, which rank clashes first, then their seconds, then the trains that are rerouted, and energy last.
const PER_CLASH: f64 = 1e9;
const PER_SECOND: f64 = 1e6;
const PER_REROUTING: f64 = 1e5;

/// A scenario on the routes that its timetable is driven on.
pub(crate) struct Settled<'a> {
    pub scenario: Cow<'a, Scenario>,
    /// Each list begins with the train's route in that scenario.
    pub options: RouteOptions,
    /// By train, whether it clashes with another on its quickest way or on this one.
    pub has_clashed: Vec<bool>,
}

impl Settled<'_> {
    /// For a job that keeps the trains on these routes.
    pub fn summary(&self) -> RouteSummary {
        RouteSummary::of(&self.options.only_for(|_| false))
    }
}

pub(crate) fn settle<'a>(context: &Context<'_>, fleet: &Fleet<'_>, scenario: &'a Scenario) -> Settled<'a> {
    let mut options = RouteOptions::new(scenario, Licence::Planning);
    let outlook = Outlook {
        forecast: &|traffic, train, _| forecast(fleet, traffic, train),
        per_clash: PER_CLASH,
        per_second: PER_SECOND,
        per_rerouting: PER_REROUTING,
        seeks_gains: false,
        stop: &|| context.is_over_within(std::time::Duration::MAX, 0.7),
    };
    let untangled = options.untangle(scenario, outlook);
    let mut settled = Cow::Borrowed(scenario);
    if untangled.choice != options.as_they_are() {
        settled = Cow::Owned(options.applied(scenario, &untangled.choice));
        options.adopt(&untangled.choice);
    }
    Settled {
        scenario: settled,
        options,
        has_clashed: untangled.has_clashed,
    }
}

/// The routes on which the timetable uses least energy, as far as they add no clash.
pub(crate) fn cheapest_as_timetabled(
    context: &Context<'_>,
    fleet: &Fleet<'_>,
    scenario: &Scenario,
    options: &mut RouteOptions,
) -> Choice {
    let outlook = Outlook {
        forecast: &|traffic, train, _| forecast(fleet, traffic, train),
        per_clash: PER_CLASH,
        per_second: PER_SECOND,
        per_rerouting: 0.0,
        seeks_gains: true,
        stop: &|| context.is_over_within(std::time::Duration::MAX, 0.7),
    };
    options.untangle(scenario, outlook).choice
}

fn forecast(fleet: &Fleet<'_>, traffic: &Traffic<'_>, train: TrainId) -> Option<Forecast> {
    let timetabled = Timetabled { traffic, fleet };
    let links = traffic.preferred_links_of(train);
    let trip: Trip = timetabled
        .faults(train, &links)
        .is_empty()
        .then(|| timetabled.drive_train(train, &links).ok())??;
    Some(Forecast {
        path: trip.path(),
        cost: trip.energy() / KWH,
    })
}
