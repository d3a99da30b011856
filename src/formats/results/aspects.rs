//! The aspects that trains have met in a simulation: `aspects.csv`, and their sums in the summary.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::balance::{kwh, net_kwh, short};
use super::csv::Csv;
use super::saved::unguarded;
use crate::jobs::{Plan, Signalled, SimulateSearch};
use crate::model::KMH;
use crate::physics::Piece;
use crate::search::simulating::SimulateMethod;
use crate::simulation::{Aspect, MetAspect};
use crate::tolerances::{to_millionth, to_millisecond};
use crate::traffic::Trip;

/// An aspect that a train has met. After a red, the same signal has a further row for when the train passes it.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[non_exhaustive]
pub struct AspectRow {
    /// The train's id.
    #[serde(deserialize_with = "unguarded")]
    pub train: String,
    /// The signal's chainage or, in a network, the distance that the train has run to it.
    pub km: f64,
    /// The link on which the signal stands, as `routes.csv` names it.
    #[serde(deserialize_with = "unguarded")]
    pub link: String,
    /// Its place on that link.
    pub offset_m: f64,
    /// What it showed.
    pub aspect: Aspect,
    /// When the driver read it.
    pub time_s: f64,
    /// The train's speed then.
    pub speed_kmh: f64,
    /// How much later the train is at its next stop than if all had been free from this signal on. Each further
    /// restrictive aspect counts only what it adds.
    pub lost_s: f64,
    /// The same for its net energy.
    pub lost_kwh: f64,
    /// The same for its traction work at the wheel.
    pub lost_traction_kwh: f64,
}

/// What `simulate` adds to a summary. Its delays are under [`Summary::dispatch`](super::Summary::dispatch).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SimulateSummary {
    /// How the trains were driven.
    pub method: SimulateMethod,
    /// How often each aspect was met. One that never was is left out.
    pub aspects: BTreeMap<Aspect, usize>,
    /// The seconds that all restrictive aspects have cost.
    pub lost_s: f64,
    /// The net energy that they have cost.
    pub lost_kwh: f64,
    /// How often a train came to rest between its stops.
    pub unplanned_stops: usize,
    /// How often a train in motion went from one regime to another.
    pub regime_changes: usize,
    /// The energy that is minimised, if every train could keep to the timetable.
    pub planned_energy_kwh: f64,
    /// From the searches.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub search: Option<SimulateSearch>,
}

impl Plan {
    /// From [`simulate`](crate::simulate): every aspect that a train has met, train by train.
    pub fn aspects(&self) -> Vec<AspectRow> {
        let Some(signalled) = self.detail.signalled() else {
            return Vec::new();
        };
        let ways = self.ways();
        let row = |met: &MetAspect| {
            let id = met.leg.train;
            let train = self.scenario.train(id);
            let vehicle = self.scenario.vehicle_of(train);
            let step = self.itineraries[id.0].route.step_at(met.along);
            AspectRow {
                train: train.id.clone(),
                km: to_millionth(ways[id.0].metres_at(met.along) / 1e3),
                link: self.scenario.network.link(self.trips()[id.0].links[step]).name.clone(),
                offset_m: to_millionth(ways[id.0].offset_on_step(step, met.along)),
                aspect: met.aspect,
                time_s: to_millisecond(met.time),
                speed_kmh: to_millionth(met.speed / KMH),
                lost_s: to_millisecond(met.loss.time),
                lost_kwh: to_millionth(net_kwh(vehicle, &met.loss)),
                lost_traction_kwh: to_millionth(kwh(vehicle, met.loss.traction)),
            }
        };
        signalled.aspects.iter().map(row).collect()
    }

    pub(super) fn simulate_summary(&self, signalled: &Signalled) -> SimulateSummary {
        let rows = self.aspects();
        let mut aspects = BTreeMap::new();
        for row in &rows {
            *aspects.entry(row.aspect).or_default() += 1;
        }
        let runs = || self.trips().iter().flat_map(Trip::drives).map(|drive| &drive.run);
        let unplanned_stops = runs().map(|run| run.halts().count()).sum();
        let changes: usize = runs().map(|run| Piece::arcs(&run.pieces).count() - 1).sum();
        SimulateSummary {
            method: signalled.method,
            aspects,
            lost_s: to_millisecond(rows.iter().map(|row| row.lost_s).sum()) + 0.0,
            lost_kwh: to_millionth(rows.iter().map(|row| row.lost_kwh).sum()),
            unplanned_stops,
            // Coming to rest and moving off are no changes in motion.
            regime_changes: changes - 2 * unplanned_stops,
            planned_energy_kwh: short(signalled.planned_energy_kwh),
            search: signalled.search.clone(),
        }
    }
}

pub(super) fn table(plan: &Plan) -> String {
    let mut csv = Csv::new("train,km,link,offset_m,aspect,time,time_s,speed_kmh,lost_s,lost_kwh,lost_traction_kwh");
    for row in plan.aspects() {
        csv.text(&row.train).number(row.km, 6);
        csv.text(&row.link).number(row.offset_m, 3).text(row.aspect.name());
        csv.clock(Some(row.time_s))
            .number(row.time_s, 3)
            .number(row.speed_kmh, 1);
        csv.number(row.lost_s, 3)
            .number(row.lost_kwh, 4)
            .number(row.lost_traction_kwh, 4);
        csv.end_row();
    }
    csv.finish()
}
