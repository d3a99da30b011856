//! Keeps a train behind the one ahead of it between two timing points, where headways say nothing.

use super::model::{Model, seconds};
use crate::model::TrainId;
use crate::physics::{Course, Run};
use crate::solvers::shop::{Before, Claim};

/// The metres between the places that are looked at.
const SPACING: f64 = 60.0;

/// A point of a train.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub train: TrainId,
    pub leg: usize,
    pub mark: usize,
    pub step: usize,
}

impl Place {
    pub fn new(model: &Model<'_>, step: usize) -> Option<Self> {
        let train = TrainId(model.shop.train_at(step));
        let (leg, mark) = model
            .traffic
            .itineraries
            .get(train.0)?
            .mark_of(step.checked_sub(model.step(train, 0))?);
        Some(Self { train, leg, mark, step })
    }

    /// The step at which its leg departs.
    pub fn first(&self) -> usize {
        self.step - self.mark
    }
}

/// Two trains on the way to one timing point.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pursuit {
    pub order: Before,
    pub leader: Place,
    pub follower: Place,
    /// The follower's mark at which this way begins.
    from: usize,
}

/// In ascending order of the follower's step.
pub(super) fn pursuits(model: &Model<'_>, orders: &[Before]) -> Vec<Pursuit> {
    let mut all = Vec::new();
    for &order in orders {
        let (ahead, behind) = (&model.shop.claims[order.first], &model.shop.claims[order.second]);
        // Each timing point has three holds: the arrival, the departure and the time between them.
        let way = |claim: &Claim, number: usize| {
            let index = number
                .checked_sub(claim.holds.first()?.number / 3)
                .filter(|&index| index > 0 || claim.is_inside)?;
            let end = Place::new(model, claim.holds.get(3 * index)?.enter)?;
            Some((
                index.checked_sub(1).map_or(0, |before| {
                    claim.holds[3 * before + 1].leave.saturating_sub(end.first())
                }),
                end,
            ))
        };
        let pairs = behind
            .holds
            .iter()
            .step_by(3)
            .filter_map(|post| way(ahead, post.number / 3).zip(way(behind, post.number / 3)));
        all.extend(pairs.map(|((_, leader), (from, follower))| Pursuit {
            order,
            leader,
            follower,
            from,
        }));
    }
    all.sort_by_key(|own| own.follower.step);
    all
}

impl Pursuit {
    /// Where the follower is furthest from staying behind the leader's tail, if it is by over `slack` seconds: the
    /// distance along its leg, and the time before which it must not be there. Each run comes with its departure.
    pub fn overlap(
        &self,
        model: &Model<'_>,
        leader: (f64, &Run),
        follower: (f64, &Run),
        slack: f64,
    ) -> Option<(f64, f64)> {
        let course = |place: &Place| -> &Course { &model.legs[place.train.0][place.leg].course };
        let (ahead, behind) = (course(&self.leader), course(&self.follower));
        let (goal, end) = (
            ahead.mark_distance(self.leader.mark),
            behind.mark_distance(self.follower.mark),
        );
        let (start, length) = (behind.mark_distance(self.from), ahead.engine.vehicle.length);
        let departure = leader.0 - seconds(self.order.laps * model.shop.period.unwrap_or(0));
        let cleared = |at: f64| departure + leader.1.at(ahead, (goal - (end - at) + length).min(goal)).time;
        let short = |at: f64| cleared(at) - follower.0 - follower.1.at(behind, at).time;
        if cleared(end) <= follower.0 + follower.1.at(behind, start).time {
            return None;
        }
        // Where the leader stands, and where a leader under way starts, its time jumps.
        let jumps = leader
            .1
            .halts()
            .map(|halt| halt.distance)
            .chain([0.0])
            .map(|at| end - (goal - at) - length + 0.01);
        let even = (0..((end - start) / SPACING) as usize).map(|index| start + (index + 1) as f64 * SPACING);
        let places = even
            .chain(jumps)
            .filter(|&at| start < at && at < end && goal - (end - at) + length > 0.0);
        let worst = places
            .map(|at| (at, short(at)))
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .filter(|own| own.1 > slack)?;
        Some((worst.0, cleared(worst.0)))
    }
}
