//! Services as drafts of the trains on a railway.

use super::ImportOptions;
use super::draft::{Draft, DraftCall};
use super::railway::Railway;
use super::runs::{StationCall, interpolate_times, longest_run};
use super::stock::{Equipment, Stock};
use crate::error::Result;
use crate::model::{ImportNotes, Service, ServiceRun, Window, some_of};

const DAY: f64 = 86_400.0;

/// The services that run on the railway in the chosen hours.
pub(super) fn draft_all<'a>(
    services: &'a [Service],
    railway: &Railway,
    stock: &Stock,
    options: &ImportOptions,
    notes: &mut ImportNotes,
) -> Result<Vec<Draft<'a>>> {
    let mut drafter = TrainDrafter {
        railway,
        stock,
        dwell: options.dwell_s,
        hours: options.departure_window()?,
        tally: DraftTally::default(),
    };
    let mut drafts = Vec::new();
    for (service, &equipment) in services.iter().zip(&stock.equipment) {
        if let Some(draft) = drafter.draft(service, equipment) {
            drafts.extend(drafter.cut_where_too_long(&draft));
        }
    }
    drafter.tally.note(&drafts, notes);
    Ok(drafts)
}

struct TrainDrafter<'a> {
    railway: &'a Railway,
    stock: &'a Stock,
    /// The user's dwell, where the source has none.
    dwell: Option<f64>,
    /// When a train must first depart.
    hours: Window,
    tally: DraftTally,
}

impl TrainDrafter<'_> {
    /// None if the service does not run on the railway in the chosen hours.
    fn draft<'a>(&mut self, service: &'a Service, equipment: Equipment) -> Option<Draft<'a>> {
        let mut run = longest_run(service, self.railway);
        let [origin, .., _] = run[..] else {
            self.tally.off_corridor.push(service.id.clone());
            return None;
        };
        let start = origin.visit.last_time()?;
        // The small hours are also those past 24:00.
        let hours = self.hours.low..self.hours.high;
        let is_in_hours =
            |run: &&ServiceRun| hours.contains(&(start + run.shift)) || hours.contains(&(start + run.shift - DAY));
        let runs: Vec<&ServiceRun> = service.runs.iter().filter(is_in_hours).collect();
        if runs.is_empty() {
            return None;
        }

        self.tally.interpolated_stops += interpolate_times(&mut run, self.railway);
        let mut stops: Vec<usize> = service
            .visits
            .iter()
            .filter(|visit| visit.stops)
            .map(|visit| visit.place)
            .collect();
        stops.dedup();
        if run.iter().filter(|kept| kept.visit.stops).count() < stops.len() {
            self.tally.shortened.push(service.id.clone());
        }
        let draft = Draft {
            service,
            part: service.part,
            runs,
            equipment,
            assumed_dwell: self.dwell.unwrap_or(equipment.preset.dwell),
            calls: Vec::new(),
            times: Vec::new(),
            least_times: Vec::new(),
        };
        Some(draft.with_calls(self.calls(&run)))
    }

    /// A pass without a time is no call.
    fn calls(&self, run: &[StationCall]) -> Vec<DraftCall> {
        let mut calls = vec![DraftCall {
            at: run[0],
            way: vec![run[0].station],
        }];
        let mut way = Vec::new();
        for &[before, at] in run.array_windows() {
            way.extend(self.railway.way(before.station, at.station));
            if at.visit.is_timed() {
                calls.push(DraftCall {
                    at,
                    way: std::mem::take(&mut way),
                });
            }
        }
        calls
    }

    /// A train that is too long to reverse between two near stations ends there, and another starts.
    fn cut_where_too_long<'a>(&mut self, draft: &Draft<'a>) -> Vec<Draft<'a>> {
        let length = self.stock.vehicles[draft.equipment.vehicle.0].length;
        let calls = &draft.calls;
        let is_too_long = |&call: &usize| {
            let way = &calls[call].way;
            let station = calls[call].at.station;
            let before = way
                .len()
                .checked_sub(2)
                .map_or(calls[call - 1].at.station, |index| way[index]);
            self.railway.reverses([before, station, calls[call + 1].way[0]])
                && self.railway.stations[station.0].area.length() < 2.0 * length
        };
        let mut ends = vec![0];
        ends.extend((1..calls.len() - 1).filter(is_too_long));
        ends.push(calls.len() - 1);
        if ends.len() > 2 {
            self.tally.too_long.push(draft.service.id.clone());
        }
        ends.array_windows().map(|&[from, to]| draft.cut(from..=to)).collect()
    }
}

/// What became of the services. Each list has their ids.
#[derive(Default)]
struct DraftTally {
    off_corridor: Vec<String>,
    /// Those that lose some of their stops.
    shortened: Vec<String>,
    too_long: Vec<String>,
    interpolated_stops: usize,
}

impl DraftTally {
    fn note(&self, drafts: &[Draft<'_>], notes: &mut ImportNotes) {
        let mut dwells: Vec<u64> = Vec::new();
        for draft in drafts.iter().filter(|draft| draft.assumed_dwell > 0.0) {
            let is_default = |&call: &usize| {
                draft.assumed_dwell_at(call).is_some() && draft.calls[call].at.visit.least_dwell.is_none()
            };
            dwells.extend(
                (0..draft.calls.len())
                    .filter(is_default)
                    .map(|_| draft.assumed_dwell.round() as u64),
            );
        }
        let count = dwells.len();
        dwells.sort_unstable();
        dwells.dedup();
        if count > 0 {
            let seconds: Vec<String> = dwells.iter().map(u64::to_string).collect();
            notes.assumed.push(format!(
                "Where a stop has no dwell ({count} in all), its time is the departure, and the train arrives {} s before it, \
                 or down to half that if it must (--dwell-s)",
                seconds.join(" or ")
            ));
        }
        if self.interpolated_stops > 0 {
            notes.assumed.push(format!(
                "A stop without a time ({} in all) gets the one that takes least energy",
                self.interpolated_stops
            ));
        }
        let lists = [
            (
                "These trains are cut to their longest timed run on the corridor",
                &self.shortened,
            ),
            (
                "These trains have no timed run on the corridor, and are left out",
                &self.off_corridor,
            ),
            (
                "These trains have no room to reverse, and end there as another starts",
                &self.too_long,
            ),
        ];
        for (text, ids) in lists.into_iter().filter(|(_, ids)| !ids.is_empty()) {
            notes.warnings.push(format!("{text}: {}", some_of(ids)));
        }
    }
}
