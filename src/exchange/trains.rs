//! The trains of a scenario, with what passengers have been promised of them.

use std::collections::BTreeMap;

use super::draft::Draft;
use super::joints::{Joint, JointKind, RunCall};
use crate::model::{Call, Connection, ConnectionKind, ImportNotes, StationId, Train, TrainId, Window};

/// Every run of some drafts as a train, in order of their starts.
pub(super) struct ImportedTrains<'a> {
    drafts: &'a [Draft<'a>],
    pub trains: Vec<Train>,
    /// By train, every station that it comes to.
    pub ways: Vec<Vec<StationId>>,
    /// By draft and run.
    ids: Vec<Vec<TrainId>>,
}

impl<'a> ImportedTrains<'a> {
    pub fn new(drafts: &'a [Draft<'a>]) -> Self {
        let mut runs: Vec<(Train, RunCall)> = Vec::new();
        for (index, draft) in drafts.iter().enumerate() {
            let train = draft.train();
            for (number, run) in draft.runs.iter().enumerate() {
                let train = Train {
                    id: draft.id(&run.id),
                    ..train.shifted(run.shift)
                };
                runs.push((
                    train,
                    RunCall {
                        draft: index,
                        run: number,
                        call: 0,
                    },
                ));
            }
        }
        runs.sort_by(|(a, _), (b, _)| a.start_time().total_cmp(&b.start_time()).then_with(|| a.id.cmp(&b.id)));
        let mut ids: Vec<Vec<TrainId>> = drafts.iter().map(|draft| vec![TrainId(0); draft.runs.len()]).collect();
        let mut ways = Vec::new();
        for (index, (_, start)) in runs.iter().enumerate() {
            ids[start.draft][start.run] = TrainId(index);
            ways.push(drafts[start.draft].way());
        }
        Self {
            drafts,
            trains: runs.into_iter().map(|(train, _)| train).collect(),
            ways,
            ids,
        }
    }

    fn id(&self, at: RunCall) -> TrainId {
        self.ids[at.draft][at.run]
    }

    fn call(&mut self, at: RunCall) -> &mut Call {
        &mut self.trains[self.ids[at.draft][at.run].0].calls[at.call]
    }

    /// Keeps a stop on the way from being left before its published time.
    fn keep_departure(&mut self, at: RunCall) {
        let draft = &self.drafts[at.draft];
        let stop = draft.calls[at.call].at;
        if stop.visit.stops && !stop.is_interpolated && !draft.is_end(at.call) {
            let time = draft.times[2 * at.call];
            self.call(at).not_before = Some(time.published.min(time.working()) + draft.runs[at.run].shift);
        }
    }

    pub fn keep_all_departures(&mut self) {
        for (index, draft) in self.drafts.iter().enumerate() {
            for run in 0..draft.runs.len() {
                (0..draft.calls.len()).for_each(|call| {
                    self.keep_departure(RunCall {
                        draft: index,
                        run,
                        call,
                    })
                });
            }
        }
    }

    /// Keeps the arrival that will be published at a stop from being after `latest`, if a shift could take it there.
    fn cap_arrival(&mut self, at: RunCall, latest: f64, most_shift: f64) {
        let draft = &self.drafts[at.draft];
        if draft.is_end(at.call) || !draft.calls[at.call].at.visit.stops {
            return;
        }
        let shift = draft.runs[at.run].shift;
        let arrival = draft.times[2 * at.call - 1];
        // Where a stop has one time, it is the departure that will be published for both.
        let shown = if draft.assumed_dwell_at(at.call).is_some() {
            draft.times[2 * at.call]
        } else {
            arrival
        };
        let still_as_published = shown.published + shift + shown.leeway.high as f64;
        let room = latest.max(still_as_published) - (shown.working() + shift);
        if room < most_shift {
            let cap = arrival.working() + shift + room;
            let call = self.call(at);
            call.not_after = Some(call.not_after.map_or(cap, |known| known.min(cap)));
        }
    }

    /// The connections and turn-rounds for some joints, with the limits that keep the published transfers.
    pub fn connect(&mut self, joints: &[Joint], most_shift: f64, notes: &mut ImportNotes) -> Vec<Connection> {
        let mut connections: BTreeMap<(bool, RunCall, RunCall), Connection> = BTreeMap::new();
        for joint in joints {
            if let JointKind::Transfer { departure } = joint.kind {
                joint
                    .feeder
                    .into_iter()
                    .for_each(|feeder| self.cap_arrival(feeder, departure - joint.least, most_shift));
                joint.onward.into_iter().for_each(|onward| self.keep_departure(onward));
            }
            if let Some((feeder, onward)) = joint.feeder.zip(joint.onward)
                && let Some(connection) = self.connection(joint, feeder, onward)
            {
                let known = connections
                    .entry((connection.kind == ConnectionKind::TurnRound, feeder, onward))
                    .or_insert(connection);
                known.gap = known.gap.intersect(connection.gap);
            }
        }
        let connections: Vec<Connection> = connections.into_values().collect();
        note(joints, &connections, notes);
        connections
    }

    /// It needs no more time than the working times give it. None if it is between two stations.
    fn connection(&self, joint: &Joint, feeder: RunCall, onward: RunCall) -> Option<Connection> {
        let [arriving, departing] = [feeder, onward].map(|at| &self.trains[self.id(at).0].calls[at.call]);
        let gap = departing.timing.departure()? - arriving.timing.arrival()?;
        let are_stops = arriving.timing.is_stop() && departing.timing.is_stop();
        (are_stops && arriving.station == departing.station && gap >= 0.0).then(|| Connection {
            kind: match joint.kind {
                JointKind::Transfer { .. } => ConnectionKind::Connection,
                JointKind::TurnRound => ConnectionKind::TurnRound,
            },
            station: arriving.station,
            from: self.id(feeder),
            to: self.id(onward),
            gap: Window::at_least(joint.least.min(gap)),
        })
    }
}

fn note(joints: &[Joint], connections: &[Connection], notes: &mut ImportNotes) {
    let count = |kind: ConnectionKind| connections.iter().filter(|connection| connection.kind == kind).count();
    let transfers = joints
        .iter()
        .filter(|joint| matches!(joint.kind, JointKind::Transfer { .. }))
        .count();
    if transfers > 0 {
        notes.assumed.push(format!(
            "The {transfers} changes of transfers.txt that have little time to spare stay as good as published. \
             Those between two trains at one station are {} connections, for which `dispatch` holds a train",
            count(ConnectionKind::Connection)
        ));
    }
    if count(ConnectionKind::TurnRound) > 0 {
        notes.assumed.push(format!(
            "Trips of one block_id make {} turn-rounds. Each needs the time of its preset, or less if the timetable gives less",
            count(ConnectionKind::TurnRound)
        ));
    }
}
