//! One train of a saved result as it really ran, to lay a recording over it.

use std::sync::Arc;

use super::{RouteRow, Saved};
use crate::model::{ExtraStop, KMH, LinkId, Scenario, Sighting, TrainId, Way};

impl Saved {
    /// The scenario with the route, the tracks, the extra stops and the start that one train has in the results.
    pub fn as_run(&self, id: TrainId) -> Scenario {
        let mut scenario = self.scenario.clone();
        let network = &self.scenario.network;
        let summary = &self.summary.trains[id.0];
        let passages: Vec<&RouteRow> = self.routes.iter().filter(|row| row.train == summary.id).collect();
        if !network.is_corridor {
            let link_named = |row: &&RouteRow| network.link_ids().find(|&link| network.link(link).name == row.link);
            let mut links: Vec<LinkId> = passages.iter().filter_map(link_named).collect();
            links.dedup();
            let train = &mut scenario.trains[id.0];
            train.calls.iter_mut().for_each(|call| call.track = None);
            // The routes begin where the train does, which may be after its first call.
            train.way = Way::Via(links);
            scenario.follow_given_routes();
        }

        // A train that was under way has no rows for what it had left behind, so they are matched from the end.
        let train = &mut scenario.trains[id.0];
        let stoppings = train.route.stoppings(network, &train.calls);
        let rows = self.timetable.iter().filter(|row| row.train == summary.id);
        for (row, stopping) in rows.rev().zip(stoppings.iter().rev()) {
            let station = network.station(stopping.station);
            if let Some(track) = station
                .tracks
                .iter()
                .position(|track| Some(&track.id) == row.track.as_ref())
            {
                Arc::make_mut(&mut train.route).steps[stopping.step].named = Some(station.tracks[track].link);
                stopping
                    .call
                    .into_iter()
                    .for_each(|call| train.calls[call].track = None);
            }
            if row.stops && stopping.call.is_none_or(|call| !train.calls[call].timing.is_stop()) {
                train.running.extra_stops.push(ExtraStop {
                    station: stopping.station,
                    step: stopping.step,
                });
            }
        }

        let first_point = self.profiles[&summary.profile][0];
        let steps = &train.route.steps;
        let along = match passages.first().zip(steps.len().checked_sub(passages.len())) {
            Some((row, step)) => {
                let link = steps[step]
                    .link
                    .or(steps[step].named)
                    .unwrap_or(network.bundle(steps[step].bundle).links[0]);
                steps[step].along_at(row.from_m / network.stretch(link))
            }
            None => train.route.along_at_chainage(first_point.km * 1e3),
        };
        let is_on_its_way = stoppings[0].along <= along && along < stoppings[stoppings.len() - 1].along - 0.1;
        let start = Sighting {
            along,
            speed: first_point.speed_kmh * KMH,
            link: None,
            is_diverted: false,
        };
        train.running.start = Some(start).filter(|_| self.scenario.disruption.now.is_some() && is_on_its_way);
        scenario
    }
}
