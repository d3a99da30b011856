//! Gives claims their tracks, first come first served, and finds the conflicts that are left.

use std::collections::BTreeSet;

use super::Before;
use super::state::{State, coarse, fine};
use super::{Shop, Tracks};

/// A claim, shifted by whole periods, with the fine times from which and until which it holds its track.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Slot {
    pub start: i64,
    pub claim: usize,
    pub lap: i64,
    pub end: i64,
}

impl Slot {
    pub fn before(&self, other: &Self) -> Before {
        Before {
            first: self.claim,
            second: other.claim,
            laps: other.lap - self.lap,
        }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Conflict {
    /// More claims overlap than they have tracks, so one of them must come before another.
    Crowd(Vec<Slot>),
    /// A claim has these tracks, with which these slots do not fit, or its train would be slower than it is.
    Tracks(usize, Tracks, Vec<Slot>),
    /// See [`State::kink`].
    Route(usize),
}

/// Watches some trains, and keeps each resource's first conflict between them.
#[derive(Clone, Debug)]
pub(super) struct Scanner {
    /// By resource.
    watched: Vec<Vec<usize>>,
    firsts: Vec<Option<(i64, Conflict)>>,
    /// The time and the resource of each of those.
    agenda: BTreeSet<(i64, usize)>,
    /// By step, as last scanned.
    times: Vec<i64>,
    /// By claim, the track that it got.
    pub tracks: Vec<Tracks>,
    /// The resources that have a claim that is watched.
    used: Vec<usize>,
    slots: Vec<Slot>,
    active: Vec<Slot>,
}

impl Scanner {
    /// Watches no train.
    pub fn new(shop: &Shop) -> Self {
        Self {
            watched: vec![Vec::new(); shop.resources.len()],
            firsts: vec![None; shop.resources.len()],
            agenda: BTreeSet::new(),
            times: vec![i64::MIN; shop.steps.len()],
            tracks: vec![0; shop.claims.len()],
            used: Vec::new(),
            slots: Vec::new(),
            active: Vec::new(),
        }
    }

    /// Watches every train.
    pub fn of_all(state: &mut State<'_>) -> Self {
        let mut this = Self::new(state.shop);
        this.watch(state, 0..state.shop.jobs.len());
        this
    }

    /// From now on watches these trains alone.
    pub fn watch(&mut self, state: &mut State<'_>, trains: impl IntoIterator<Item = usize>) {
        for resource in self.used.drain(..) {
            self.watched[resource].clear();
            state.changed.set(resource);
        }
        for &claim in trains.into_iter().flat_map(|train| &state.shop.jobs[train].claims) {
            let resource = state.shop.claims[claim].resource;
            self.used.extend(self.watched[resource].is_empty().then_some(resource));
            self.watched[resource].push(claim);
            state.changed.set(resource);
        }
    }

    /// The conflict on the resource `focus` or else the earliest, with its time and resource. The state's cost must be
    /// up to date.
    pub fn first(&mut self, state: &mut State<'_>, focus: Option<usize>) -> Option<(i64, usize, &Conflict)> {
        while let Some(step) = state.moved.pop() {
            if std::mem::replace(&mut self.times[step], state.times[step]) != state.times[step] {
                state.shop.steps[step]
                    .resources
                    .iter()
                    .for_each(|&resource| state.changed.set(resource));
            }
        }
        while let Some(resource) = state.changed.pop() {
            let mut found = None;
            self.scan(state, resource, |time, conflict| {
                (found = Some((time, conflict)), false).1
            });
            state.work += 1 + self.watched[resource].len() as u64 / 2;
            let times = [&self.firsts[resource], &found].map(|own| own.as_ref().map(|own| own.0));
            if times[0] != times[1] {
                times[0].map(|time| self.agenda.remove(&(time, resource)));
                self.agenda.extend(times[1].map(|time| (time, resource)));
            }
            self.firsts[resource] = found;
        }
        let resource = focus
            .filter(|&own| self.firsts[own].is_some())
            .or(self.agenda.first().map(|own| own.1))?;
        self.firsts[resource]
            .as_ref()
            .map(|(time, conflict)| (*time, resource, conflict))
    }

    /// Every conflict.
    pub fn all(&mut self, state: &State<'_>) -> Vec<Conflict> {
        let mut all = Vec::new();
        for resource in 0..self.watched.len() {
            self.scan(state, resource, |_, conflict| (all.push(conflict), true).1);
        }
        all
    }

    /// The claims that are made on a resource, by their start. With a period they are folded into one, and followed by
    /// as many repetitions as they can reach, and `laps` more.
    pub fn slots(&mut self, state: &State<'_>, resource: usize, laps: i64) -> &[Slot] {
        let shop = state.shop;
        self.slots.clear();
        let (watched, slots) = (&mut self.watched[resource], &mut self.slots);
        let mut idle = 0;
        for index in 0..watched.len() {
            let (claim, own) = (watched[index], &shop.claims[watched[index]]);
            if state.is_taken[own.edge] {
                let (start, end) = (
                    state.times[own.enter] - fine(own.lead),
                    state.times[own.leave] + fine(own.release) + 1,
                );
                slots.push(Slot {
                    start,
                    claim,
                    lap: 0,
                    end,
                });
            } else {
                (watched[idle], idle) = (claim, idle + 1);
            }
        }
        let period = shop.period.map(fine);
        let shifted = |slot: Slot, laps: i64, period: i64| Slot {
            start: slot.start + laps * period,
            end: slot.end + laps * period,
            lap: slot.lap + laps,
            ..slot
        };
        if let Some(period) = period {
            slots
                .iter_mut()
                .for_each(|slot| *slot = shifted(*slot, -slot.start.div_euclid(period), period));
        }
        slots.sort_unstable();
        // The next scan finds them nearly sorted.
        watched[idle..]
            .iter_mut()
            .zip(slots.iter())
            .for_each(|(claim, slot)| *claim = slot.claim);
        if let Some((period, last)) = period.zip(slots.iter().map(|slot| slot.end).max()) {
            let reach = last + fine(shop.resources[resource].opposing);
            for index in 0..slots.len() * (reach / period + laps).min(MOST_LAPS) as usize {
                slots.push(shifted(slots[index], 1, period));
            }
        }
        slots
    }

    /// Calls `report` with each conflict on a resource and its time, while it returns true.
    fn scan(&mut self, state: &State<'_>, resource: usize, mut report: impl FnMut(i64, Conflict) -> bool) {
        self.slots(state, resource, 0);
        let (shop, opposing) = (state.shop, fine(state.shop.resources[resource].opposing));
        self.active.clear();
        self.slots.iter().for_each(|slot| self.tracks[slot.claim] = 0);
        for index in 0..self.slots.len() {
            let slot = self.slots[index];
            self.active.retain(|other| other.end + opposing > slot.start);
            let taken = self
                .active
                .iter()
                .filter(|other| clash(state, other, &slot))
                .map(|other| self.tracks[other.claim]);
            // A repetition has the track of its claim.
            let open = Some(self.tracks[slot.claim])
                .filter(|own| *own != 0)
                .unwrap_or(state.tracks[slot.claim]);
            let free = open & !taken.fold(0, |all, own| all | own);
            let track = if open.is_power_of_two() {
                open
            } else {
                self.choose(state, index, if free == 0 { open } else { free })
            };
            self.tracks[slot.claim] = track;
            let conflict = match free {
                0 => Some(self.crowd(state, slot)),
                _ => too_slow(state, slot.claim)
                    .find(|slow| slow & track != 0)
                    .map(|slow| Conflict::Tracks(slot.claim, slow, Vec::new())),
            };
            if conflict.is_some_and(|own| !report(coarse(state.times[shop.claims[slot.claim].enter]), own)) {
                return;
            }
            self.active.push(slot);
        }
    }

    /// One of the `free` tracks: if possible one that no later claim needs, that is fast enough, and that is preferred.
    fn choose(&self, state: &State<'_>, index: usize, free: Tracks) -> Tracks {
        let (slot, claim) = (&self.slots[index], &state.shop.claims[self.slots[index].claim]);
        let reach = slot.end + fine(state.shop.resources[claim.resource].opposing);
        let later = self.slots[index + 1..].iter().take_while(|other| other.start < reach);
        let bound = later.filter(|other| state.tracks[other.claim].is_power_of_two() && clash(state, slot, other));
        let needed = bound.fold(0, |all, other| all | state.tracks[other.claim]);
        let slow = too_slow(state, slot.claim).fold(0, |all, own| all | own);
        let narrowed = |set: Tracks, wanted: Tracks| if set & wanted == 0 { set } else { set & wanted };
        lowest([!needed, !slow, claim.preferred].into_iter().fold(free, narrowed))
    }

    /// Why a slot finds no track.
    fn crowd(&self, state: &State<'_>, slot: Slot) -> Conflict {
        let (mut group, mut left) = (Vec::new(), state.tracks[slot.claim]);
        for other in self.active.iter().filter(|other| clash(state, other, &slot)) {
            if left & self.tracks[other.claim] != 0 {
                left &= !self.tracks[other.claim];
                group.push(*other);
            }
        }
        group.push(slot);
        let tracks = group.iter().fold(0, |all, own| all | state.tracks[own.claim]);
        let overlap = |(index, a): (usize, &Slot)| group[index + 1..].iter().all(|b| clash(state, a, b));
        let is_crowd = (tracks.count_ones() as usize) < group.len() && group.iter().enumerate().all(overlap);
        match group
            .iter()
            .find(|own| !is_crowd && !state.tracks[own.claim].is_power_of_two())
        {
            Some(own) => Conflict::Tracks(own.claim, self.tracks[own.claim], group),
            None => Conflict::Crowd(group),
        }
    }
}

/// A claim that lasts more periods than this overlaps its own repetition anyway.
const MOST_LAPS: i64 = 8;

fn lowest(tracks: Tracks) -> Tracks {
    tracks & tracks.wrapping_neg()
}

/// Whether two slots cannot have one track.
fn clash(state: &State<'_>, a: &Slot, b: &Slot) -> bool {
    state.shop.exclude(a.before(b)) && !state.holds(a.before(b)) && !state.holds(b.before(a))
}

/// The sets of tracks on which a claim's train would be slower than it is.
fn too_slow<'a>(state: &'a State<'_>, claim: usize) -> impl Iterator<Item = Tracks> + 'a {
    let slow = state.shop.claims[claim].slow.iter();
    slow.filter(|own| own.lags.iter().any(|&lag| state.shortfall(lag) > 0))
        .map(|own| own.tracks)
}
