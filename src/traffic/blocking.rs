//! Blocking times (Luan 2019, section 5.2; aspects after Naldini 2022).
//!
//! A block is reserved for a train from set-up and sight before it passes the signal at which its approach begins,
//! which with n aspects is n − 2 blocks earlier. A block in which it has stopped is no part of an approach. It is free
//! again a release time after the tail has cleared it. A station track is one block. Opposing trains lock a whole stretch.

use super::occupation::Occupation;
use super::{Path, Resource, Traffic};
use crate::model::{Span, TrainId, Window};

/// One train's reservation of a block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BlockingTime {
    pub train: TrainId,
    pub span: Span,
    /// The station track, if the block is one.
    pub track: Option<(crate::model::StationId, usize)>,
    pub during: Window,
    /// The next train to reserve the same track, and the seconds until it does. They are negative for an overlap.
    pub next: Option<(TrainId, f64)>,
}

impl Traffic<'_> {
    /// The first of a train's block ends that is not before a position.
    fn block_end(&self, train: TrainId, position: f64) -> usize {
        let direction = self.itinerary(train).direction;
        self.layout.block_ends[direction as usize].partition_point(|end| direction.sign() * (position - end) > 0.02)
    }

    /// The blocking time of a block, or of several in a row.
    pub(super) fn reservation(&self, train: TrainId, span: Span) -> Occupation {
        let (itinerary, rule) = (self.itinerary(train), self.scenario.rules.blocking);
        let (direction, ends) = (
            itinerary.direction,
            &self.layout.block_ends[itinerary.direction as usize],
        );
        let (near, far) = (span.entry(direction), span.exit(direction));
        let entry = itinerary.points_at(near).1;
        let mut stop = itinerary.legs[itinerary.points[entry].leg].first();
        if self.may_stop {
            let passed = &itinerary.visits[..itinerary.visits.partition_point(|visit| visit.departure <= entry)];
            let station = passed
                .iter()
                .rev()
                .find(|visit| !self.scenario.corridor.station(visit.station).is_halt());
            stop = station.map_or(stop, |visit| visit.departure.max(stop));
        }
        let (own, after_stop) = (
            self.block_end(train, near),
            self.block_end(train, itinerary.points[stop].position),
        );
        let approach = itinerary
            .points_at(ends[own.saturating_sub(rule.aspects - 2).max(after_stop).min(own)])
            .1;
        let length = self.scenario.vehicle_of(self.scenario.train(train)).length;
        let cleared = itinerary.points_at(far + direction.sign() * length).1;
        Occupation {
            train,
            enter: (approach, -rule.setup - rule.sight),
            leave: (cleared, rule.release),
        }
    }

    pub(super) fn blocking_occupations(&self, train: TrainId) -> Vec<(Resource, Occupation)> {
        let itinerary = self.itinerary(train);
        let (direction, ends) = (
            itinerary.direction,
            &self.layout.block_ends[itinerary.direction as usize],
        );
        if ends.is_empty() {
            return Vec::new();
        }
        let (index_of, reserve) = (
            |position: f64| self.block_end(train, position),
            |span: Span| self.reservation(train, span),
        );
        let at = |station| {
            (
                Resource::Station {
                    station,
                    is_blocking: true,
                },
                reserve(self.scenario.corridor.station(station).area),
            )
        };
        let mut found: Vec<(Resource, Occupation)> = self.stations_of(train).map(at).collect();
        for (stretch, pair) in self.stretches_of(train) {
            let own = &self.layout.stretches[stretch];
            let (near, far) = (own.span.entry(direction), own.span.exit(direction));
            let blocks =
                (index_of(near)..index_of(far)).map(|start| (start, Span::between(ends[start], ends[start + 1])));
            let used = blocks.filter(|block| block.1.overlaps(itinerary.reach));
            found.extend(used.map(|(start, span)| (Resource::Block { start, direction, pair }, reserve(span))));
            if own.tracks == 1 {
                found.push((
                    Resource::Single {
                        stretch,
                        is_blocking: true,
                    },
                    reserve(own.span),
                ));
            }
        }
        found
    }

    /// The extent of a resource.
    pub fn span_of(&self, resource: Resource) -> Span {
        match resource {
            Resource::Following { stretch, .. } | Resource::Single { stretch, .. } => {
                self.layout.stretches[stretch].span
            }
            Resource::Station { station, .. } => self.scenario.corridor.station(station).area,
            Resource::Block { start, direction, .. } => {
                let ends = &self.layout.block_ends[direction as usize];
                Span::between(ends[start], ends[start + 1])
            }
        }
    }

    /// Every reservation, by train and time.
    pub fn blocking_times(&self, paths: &[Path]) -> Vec<BlockingTime> {
        let mut all: Vec<BlockingTime> = Vec::new();
        // On single track, the opposing train that follows each train on each stretch.
        let mut opposing = std::collections::HashMap::new();
        for (resource, occupations) in self.resources.iter().filter(|own| own.0.is_blocking()) {
            let track = |train: TrainId| match *resource {
                Resource::Station { station, .. } => {
                    Some((station, paths[train.0].tracks[self.itinerary(train).visit_at(station)]))
                }
                _ => None,
            };
            let span = self.span_of(*resource);
            let entry = |own: &Occupation| BlockingTime {
                train: own.train,
                span,
                track: track(own.train),
                during: own.during(paths),
                next: None,
            };
            let mut entries: Vec<BlockingTime> = occupations.iter().map(entry).collect();
            self.link_successors(&mut entries);
            if let Resource::Single { stretch, .. } = *resource {
                let is_opposed = |own: &BlockingTime, other: TrainId| {
                    self.itinerary(own.train).direction != self.itinerary(other).direction
                };
                opposing.extend(
                    entries.iter().filter_map(|own| {
                        Some(((stretch, own.train), own.next.filter(|next| is_opposed(own, next.0))?))
                    }),
                );
                continue;
            }
            // Resources are sorted, so the single-track stretches have all been seen.
            let stretch = self
                .layout
                .stretches
                .partition_point(|own| own.span.high < span.high - 0.02);
            for entry in entries.iter_mut().filter(|entry| entry.track.is_none()) {
                let is_last = self.layout.stretches[stretch]
                    .span
                    .exit(self.itinerary(entry.train).direction)
                    == span.exit(self.itinerary(entry.train).direction);
                entry.next = opposing
                    .get(&(stretch, entry.train))
                    .copied()
                    .filter(|_| is_last)
                    .or(entry.next);
            }
            all.extend(entries);
        }
        all.sort_by(|a, b| a.train.cmp(&b.train).then(a.during.high.total_cmp(&b.during.high)));
        all
    }

    /// Sets `next` among the reservations of one resource.
    fn link_successors(&self, entries: &mut [BlockingTime]) {
        let period = self.scenario.rules.period;
        let start = |own: &BlockingTime| period.map_or(own.during.low, |period| own.during.low.rem_euclid(period));
        entries.sort_by(|a, b| a.track.cmp(&b.track).then(start(a).total_cmp(&start(b))));
        for track in entries.chunk_by_mut(|a, b| a.track == b.track) {
            for index in 0..track.len() {
                let next = track
                    .get(index + 1)
                    .map(|next| (next, 0.0))
                    .or(period.map(|period| (&track[0], period)));
                let end = start(&track[index]) + track[index].during.width();
                track[index].next = next.map(|(next, lap)| (next.train, start(next) + lap - end));
            }
        }
    }
}
