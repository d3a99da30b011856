//! What ties one train's departure to another's arrival: a passenger's change, or a unit's next trip.

use std::collections::{BTreeMap, HashMap};

use super::draft::Draft;
use super::railway::Railway;
use crate::model::{StationId, Transfer, TransferEnd};

/// One call of one run.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct RunCall {
    /// Indices into the drafts, the draft's runs, and its calls.
    pub draft: usize,
    pub run: usize,
    pub call: usize,
}

#[derive(Clone, Copy)]
pub(super) enum JointKind {
    /// The onward service is published to leave at this time.
    Transfer {
        departure: f64,
    },
    TurnRound,
}

/// One end of a transfer is None if it is no train of the import.
pub(super) struct Joint {
    pub kind: JointKind,
    pub feeder: Option<RunCall>,
    pub onward: Option<RunCall>,
    /// The seconds that it needs.
    pub least: f64,
}

pub(super) fn find(drafts: &[Draft<'_>], transfers: &[Transfer], railway: &Railway) -> Vec<Joint> {
    let calls = CallIndex::new(drafts, railway, !transfers.is_empty());
    let joint = |transfer: &Transfer| Joint {
        kind: JointKind::Transfer {
            departure: transfer.onward.time,
        },
        feeder: calls.find(&transfer.feeder, |draft, call| {
            draft.calls[call].at.visit.first_time().filter(|_| call > 0)
        }),
        onward: calls.find(&transfer.onward, |draft, call| {
            draft.calls[call]
                .at
                .visit
                .last_time()
                .filter(|_| call + 1 < draft.calls.len())
        }),
        least: transfer.least,
    };
    let run = |at: Option<RunCall>| at.map(|at| [at.draft, at.run]);
    let mut joints: Vec<Joint> = transfers
        .iter()
        .map(joint)
        .filter(|joint| run(joint.feeder) != run(joint.onward))
        .collect();
    joints.extend(turn_rounds(drafts));
    joints
}

/// From each train of a block to the next, if that starts where it ends.
fn turn_rounds(drafts: &[Draft<'_>]) -> Vec<Joint> {
    let mut blocks: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for (index, draft) in drafts.iter().enumerate() {
        if let Some(block) = &draft.service.block {
            blocks.entry(block).or_default().push(index);
        }
    }
    let mut joints = Vec::new();
    for mut block in blocks.into_values() {
        block.sort_by(|&a, &b| drafts[a].times[0].published.total_cmp(&drafts[b].times[0].published));
        for &[first, second] in block.array_windows() {
            let [inbound, outbound] = [&drafts[first], &drafts[second]];
            let last = inbound.calls.len() - 1;
            let gap = outbound.times[0].published - inbound.times[2 * last - 1].published;
            if gap >= 0.0 && inbound.calls[last].at.station == outbound.calls[0].at.station {
                joints.push(Joint {
                    kind: JointKind::TurnRound,
                    feeder: Some(RunCall {
                        draft: first,
                        run: 0,
                        call: last,
                    }),
                    onward: Some(RunCall {
                        draft: second,
                        run: 0,
                        call: 0,
                    }),
                    least: inbound.equipment.preset.turn_round,
                });
            }
        }
    }
    joints
}

/// The stops of all drafts, by the id of a service and a station. A train also stands for those coupled to it.
struct CallIndex<'a> {
    drafts: &'a [Draft<'a>],
    railway: &'a Railway,
    stops: HashMap<(&'a str, StationId), Vec<RunCall>>,
}

impl<'a> CallIndex<'a> {
    fn new(drafts: &'a [Draft<'a>], railway: &'a Railway, is_needed: bool) -> Self {
        let mut stops: HashMap<(&str, StationId), Vec<RunCall>> = HashMap::new();
        for (index, draft) in drafts.iter().enumerate().filter(|_| is_needed) {
            for id in std::iter::once(&draft.service.id).chain(&draft.service.coupled) {
                for (call, stop) in draft.calls.iter().enumerate() {
                    stops.entry((id, stop.at.station)).or_default().push(RunCall {
                        draft: index,
                        run: 0,
                        call,
                    });
                }
            }
        }
        Self { drafts, railway, stops }
    }

    /// The call for one end of a transfer. `published` gives the time that a call has for that end, if any.
    fn find(&self, end: &TransferEnd, published: impl Fn(&Draft<'_>, usize) -> Option<f64>) -> Option<RunCall> {
        let station = (*self.railway.station_of_place.get(end.place)?)?;
        self.stops
            .get(&(end.service_id.as_str(), station))?
            .iter()
            .find_map(|&at| {
                let draft = &self.drafts[at.draft];
                let shift = end.time - published(draft, at.call)?;
                let run = draft.runs.binary_search_by(|run| run.shift.total_cmp(&shift)).ok()?;
                Some(RunCall { run, ..at })
            })
    }
}
