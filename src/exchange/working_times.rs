//! Chooses, within the published minutes, the working times that take least energy.
//!
//! This is the baseline that a saving is measured against, so that evening out the rounding is not claimed as one.
//! Usual dwells, turn-rounds, connections and headways come before energy, as far as the minutes allow them.

use std::collections::BTreeMap;

use super::assemble::Importer;
use super::draft::{Draft, DraftTime};
use super::joints::{Joint, JointKind, RunCall};
use crate::error::{Error, Result};
use crate::model::{StationId, TrainId};
use crate::search::{CurvedLeg, EnergyCurves};
use crate::solvers::tension::{ConvexCost, Difference, ExtremeTimes, Tension, WholeWindow};
use crate::traffic::Traffic;

/// What each second costs, in joules, by which a gap is shorter than wanted. No second of running is worth as much.
static TURN_ROUND: [i64; 2] = [-1_000_000_000, 0];
static DWELL: [i64; 2] = [-300_000_000, 0];
static SEPARATION: [i64; 2] = [-100_000_000, 0];

/// The seconds that are wanted between two trains which have the same published time.
const APART: f64 = 40.0;
/// The same from one train's departure to the next one's arrival, in which the first gets clear of the platform.
const CLEARANCE: f64 = 25.0;
/// The same from the end of a trip to the start of the next with the same unit.
const CHANGE_OF_TRIP: f64 = 5.0;

/// A departure or an arrival of one run.
#[derive(Clone, Copy)]
struct RunTime {
    /// Its number among the times of all drafts. The runs of a draft have their numbers in common.
    number: usize,
    published: f64,
    leeway: WholeWindow,
}

/// A run's way over the first or the last stretch of a leg.
struct Passing {
    /// The times at the station, and at the other end of the leg.
    near: RunTime,
    far: RunTime,
    /// After an arrival: when the train leaves again.
    onward: Option<RunTime>,
}

struct TimeChooser<'a, 'd> {
    drafts: &'a [Draft<'d>],
    /// By draft, the number of its first time.
    first_times: Vec<usize>,
    /// By two times, the shift of the second less that of the first which is wanted, and the cost of less.
    wishes: BTreeMap<[usize; 2], ConvexCost<'static>>,
}

impl Importer<'_> {
    pub fn choose_working_times(&self, drafts: &mut [Draft<'_>], joints: &[Joint], headway: f64) -> Result<()> {
        let mut chooser = TimeChooser::new(drafts);
        chooser.wish_for_dwells();
        chooser.wish_for_joints(joints);
        chooser.wish_for_headways(headway);
        let contradiction = || Error::NoResult("no working times were found within the published ones".into());
        let tension = chooser.tension().ok_or_else(contradiction)?;
        let extremes = tension.extremes().ok_or_else(contradiction)?;
        let mut shifts = tension
            .near(&vec![0; tension.windows.len()])
            .ok_or_else(contradiction)?;

        let scenario = self.specimens(drafts)?;
        let legs = chooser.flexible_legs(&Traffic::new(&scenario), &extremes);
        let curves = EnergyCurves::sample(&self.context.fleet(&scenario), legs);
        let costs: Vec<ConvexCost<'_>> = curves.costs().chain(chooser.wishes.into_values()).collect();
        tension.minimise(&mut shifts, &costs, &|| false);

        for (time, shift) in drafts.iter_mut().flat_map(|draft| &mut draft.times).zip(shifts) {
            time.shift = shift;
        }
        Ok(())
    }
}

impl<'a, 'd> TimeChooser<'a, 'd> {
    fn new(drafts: &'a [Draft<'d>]) -> Self {
        let mut count = 0;
        let first_time = |draft: &Draft<'_>| {
            count += draft.times.len();
            count - draft.times.len()
        };
        Self {
            drafts,
            first_times: drafts.iter().map(first_time).collect(),
            wishes: BTreeMap::new(),
        }
    }

    fn tension(&self) -> Option<Tension> {
        let windows = self
            .drafts
            .iter()
            .flat_map(|draft| &draft.times)
            .map(|time| time.leeway)
            .collect();
        let steps = self.drafts.iter().zip(&self.first_times).flat_map(|(draft, &first)| {
            (1..draft.times.len()).map(move |time| Difference {
                from: first + time - 1,
                to: first + time,
                window: draft.step_to(time),
            })
        });
        Tension::new(windows, steps)
    }

    fn time(&self, draft: usize, run: usize, time: usize) -> RunTime {
        let DraftTime { published, leeway, .. } = self.drafts[draft].times[time];
        RunTime {
            number: self.first_times[draft] + time,
            published: published + self.drafts[draft].runs[run].shift,
            leeway,
        }
    }

    /// Asks for so many seconds from one time to another, unless the leeway always gives them or never does.
    fn wish(&mut self, earlier: RunTime, later: RunTime, seconds: f64, slopes: &'static [i64; 2]) {
        let wanted = (seconds - (later.published - earlier.published)).ceil() as i64;
        if wanted <= later.leeway.low - earlier.leeway.high || wanted > later.leeway.high - earlier.leeway.low {
            return;
        }
        let cost = ConvexCost {
            from: earlier.number,
            to: later.number,
            first: wanted - 1,
            slopes,
        };
        let known = self.wishes.entry([cost.from, cost.to]).or_insert(cost);
        known.first = known.first.max(cost.first);
    }

    fn wish_for_dwells(&mut self) {
        for (draft, &first) in self.drafts.iter().zip(&self.first_times) {
            for call in 1..draft.calls.len() - 1 {
                let [from, to] = [first + 2 * call - 1, first + 2 * call];
                self.wishes.insert(
                    [from, to],
                    ConvexCost {
                        from,
                        to,
                        first: draft.dwell(call).usual - 1,
                        slopes: &DWELL,
                    },
                );
            }
        }
    }

    fn wish_for_joints(&mut self, joints: &[Joint]) {
        for joint in joints {
            let Some((feeder, onward)) = joint.feeder.zip(joint.onward) else {
                continue;
            };
            let time = |at: RunCall, time: usize| self.time(at.draft, at.run, time);
            let [arrival, departure] = [time(feeder, 2 * feeder.call - 1), time(onward, 2 * onward.call)];
            match joint.kind {
                JointKind::Transfer { .. } => self.wish(arrival, departure, joint.least, &SEPARATION),
                JointKind::TurnRound => self.wish(arrival, departure, CHANGE_OF_TRIP, &TURN_ROUND),
            }
        }
    }

    /// Trains that follow each other from a stop or to one keep the headway, or else their published distance.
    fn wish_for_headways(&mut self, headway: f64) {
        let mut departures: BTreeMap<[StationId; 2], Vec<Passing>> = BTreeMap::new();
        let mut arrivals: BTreeMap<[StationId; 2], Vec<Passing>> = BTreeMap::new();
        for (index, draft) in self.drafts.iter().enumerate() {
            for (leg, [from, to]) in draft.calls.array_windows().enumerate() {
                let last_passed = to
                    .way
                    .len()
                    .checked_sub(2)
                    .map_or(from.at.station, |passed| to.way[passed]);
                for run in 0..draft.runs.len() {
                    let [departure, arrival] = [2 * leg, 2 * leg + 1].map(|time| self.time(index, run, time));
                    let onward = (!draft.is_end(leg + 1)).then(|| self.time(index, run, 2 * leg + 2));
                    departures
                        .entry([from.at.station, to.way[0]])
                        .or_default()
                        .push(Passing {
                            near: departure,
                            far: arrival,
                            onward: None,
                        });
                    arrivals.entry([last_passed, to.at.station]).or_default().push(Passing {
                        near: arrival,
                        far: departure,
                        onward,
                    });
                }
            }
        }
        for mut passings in departures.into_values().chain(arrivals.into_values()) {
            passings.sort_by(|a, b| {
                a.near
                    .published
                    .total_cmp(&b.near.published)
                    .then(a.far.published.total_cmp(&b.far.published))
            });
            for [first, second] in passings.array_windows() {
                let gap = (second.near.published - first.near.published).max(APART).min(headway);
                self.wish(first.near, second.near, gap, &SEPARATION);
                if let Some(departure) = first.onward {
                    self.wish(departure, second.near, CLEARANCE, &SEPARATION);
                }
            }
        }
    }

    /// The legs from stop to stop whose running time the leeway leaves open. The traffic has one train for each draft.
    fn flexible_legs(&self, traffic: &Traffic<'_>, extremes: &ExtremeTimes) -> Vec<CurvedLeg> {
        let mut legs = Vec::new();
        for (index, (draft, &first)) in self.drafts.iter().zip(&self.first_times).enumerate() {
            let train = TrainId(index);
            let itinerary = traffic.itinerary(train);
            let links = traffic.preferred_links_of(train);
            for (number, hop) in itinerary.legs.iter().enumerate() {
                let [Some(start), Some(end)] = [hop.from, hop.to].map(|visit| itinerary.visits[visit].call) else {
                    continue;
                };
                let [from, to] = [first + 2 * start, first + 2 * end - 1];
                let offset = (draft.times[2 * end - 1].published - draft.times[2 * start].published).round() as i64;
                let differences = WholeWindow::new(
                    extremes.earliest[to] - extremes.latest[from],
                    extremes.latest[to] - extremes.earliest[from],
                );
                if differences.low < differences.high {
                    legs.push(CurvedLeg {
                        key: traffic.leg_key(train, number, &links),
                        from,
                        to,
                        offset,
                        running_times: differences.shifted(offset),
                    });
                }
            }
        }
        legs
    }
}
