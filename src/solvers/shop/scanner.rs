//! Gives claims their tracks, first come first served, and finds the conflicts that are left.
//!
//! A sweep over the claims' envelopes finds the pairs that may be in conflict. Their holds then say whether they are.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use super::state::{ShopState, coarse, fine};
use super::{Before, Shop, Tracks, lowest_track};

/// A claim on a track that lasts more periods than this overlaps its own repetition anyway.
const MOST_LAPS: i64 = 8;
/// A queue can have many repetitions of one train in it at a time.
const MOST_LAPS_IN_QUEUE: i64 = 64;

/// A claim, shifted by `lap` periods, with the fine times at which its envelope starts and ends.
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

    /// The `period` is in fine time.
    fn shifted(self, laps: i64, period: i64) -> Self {
        Self {
            start: self.start + laps * period,
            end: self.end + laps * period,
            lap: self.lap + laps,
            ..self
        }
    }
}

/// A reason why the present times are not yet a plan.
#[derive(Clone, Debug)]
pub(super) enum ShopConflict {
    /// More claims overlap than they have tracks, so one of them must come before another.
    Crowd(Vec<Slot>),
    /// On these `tracks` a claim leaves no room for the `slots` or, without slots, its train is slower than its times.
    Tracks {
        claim: usize,
        tracks: Tracks,
        slots: Vec<Slot>,
    },
    /// An edge is taken, though the time of its end is that of a faster way there.
    Route(usize),
}

impl ShopConflict {
    /// The claims that have a part in the conflict.
    pub fn claims(&self) -> Vec<usize> {
        match self {
            Self::Crowd(slots) => slots.iter().map(|slot| slot.claim).collect(),
            Self::Tracks { claim, slots, .. } => slots.iter().map(|slot| slot.claim).chain([*claim]).collect(),
            Self::Route(_) => Vec::new(),
        }
    }
}

/// When and where a conflict is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ConflictSite {
    pub time: i64,
    pub resource: usize,
}

#[derive(Clone, Debug)]
pub(super) struct SitedConflict {
    pub site: ConflictSite,
    pub conflict: ShopConflict,
}

/// Watches some trains, and keeps each resource's first conflict between them.
#[derive(Clone, Debug)]
pub(super) struct Scanner {
    /// The claims of the watched trains on each resource.
    watched: Vec<Vec<usize>>,
    /// The resources that have a watched claim.
    used: Vec<usize>,
    /// The first conflict on each resource.
    firsts: Vec<Option<SitedConflict>>,
    /// The sites of those conflicts, the earliest first.
    agenda: BTreeSet<ConflictSite>,
    /// The fine time of each step when it was last scanned.
    times: Vec<i64>,
    /// The track that each claim got.
    pub tracks: Vec<Tracks>,
    /// The slots of the resource that is being scanned.
    slots: Vec<Slot>,
    /// The slots that the sweep has passed, and that have not ended.
    active: Vec<Slot>,
}

impl Scanner {
    /// A scanner that watches every train.
    pub fn of_all(state: &mut ShopState<'_>) -> Self {
        let shop: &Shop = state.shop;
        let mut scanner = Self {
            watched: vec![Vec::new(); shop.resources.len()],
            used: Vec::new(),
            firsts: vec![None; shop.resources.len()],
            agenda: BTreeSet::new(),
            times: vec![i64::MIN; shop.steps.len()],
            tracks: vec![0; shop.claims.len()],
            slots: Vec::new(),
            active: Vec::new(),
        };
        scanner.watch(state, 0..shop.jobs.len());
        scanner
    }

    /// Watches these trains in place of those before.
    pub fn watch(&mut self, state: &mut ShopState<'_>, trains: impl IntoIterator<Item = usize>) {
        let jobs = &state.shop.jobs;
        self.watch_claims(state, trains.into_iter().flat_map(|train| &jobs[train].claims).copied());
    }

    /// Watches these claims in place of those before.
    pub fn watch_claims(&mut self, state: &mut ShopState<'_>, claims: impl IntoIterator<Item = usize>) {
        let shop = state.shop;
        for resource in self.used.drain(..) {
            self.watched[resource].clear();
            state.changed.set(resource);
        }
        for claim in claims {
            let resource = shop.claims[claim].resource;
            if self.watched[resource].is_empty() {
                self.used.push(resource);
            }
            self.watched[resource].push(claim);
            state.changed.set(resource);
        }
    }

    /// The first conflict on the resource `focus`, or else the earliest of all. The state's cost must be up to date.
    pub fn first(&mut self, state: &mut ShopState<'_>, focus: Option<usize>) -> Option<&SitedConflict> {
        while let Some(step) = state.moved.pop() {
            if self.times[step] != state.times[step] {
                self.times[step] = state.times[step];
                for &resource in &state.shop.steps[step].resources {
                    state.changed.set(resource);
                }
            }
        }
        while let Some(resource) = state.changed.pop() {
            self.update_first(state, resource);
            state.work += 1 + self.watched[resource].len() as u64 / 2;
        }
        let in_focus = focus.and_then(|resource| self.firsts[resource].as_ref());
        in_focus.or_else(|| self.firsts[self.agenda.first()?.resource].as_ref())
    }

    fn update_first(&mut self, state: &ShopState<'_>, resource: usize) {
        let mut first = None;
        self.scan(state, resource, |found| {
            first = Some(found);
            ControlFlow::Break(())
        });
        let old_site = self.firsts[resource].as_ref().map(|found| found.site);
        let new_site = first.as_ref().map(|found| found.site);
        if old_site != new_site {
            if let Some(site) = old_site {
                self.agenda.remove(&site);
            }
            self.agenda.extend(new_site);
        }
        self.firsts[resource] = first;
    }

    /// Every conflict. Afterwards every claim that is made has its track.
    pub fn all(&mut self, state: &ShopState<'_>) -> Vec<ShopConflict> {
        let mut conflicts = Vec::new();
        for resource in 0..self.watched.len() {
            self.scan(state, resource, |found| {
                conflicts.push(found.conflict);
                ControlFlow::Continue(())
            });
        }
        conflicts
    }

    /// The claims that are made on a resource, by their start. With a period they are folded into one, and followed by
    /// as many repetitions as they can reach, and `extra_laps` more.
    pub fn slots(&mut self, state: &ShopState<'_>, resource: usize, extra_laps: i64) -> &[Slot] {
        let shop = state.shop;
        let watched = &mut self.watched[resource];
        self.slots.clear();
        let mut unmade = 0;
        for position in 0..watched.len() {
            let index = watched[position];
            let claim = &shop.claims[index];
            if state.is_taken[claim.edge] {
                self.slots.push(Slot {
                    start: state.times[claim.enter] - fine(claim.lead),
                    claim: index,
                    lap: 0,
                    end: state.times[claim.leave] + fine(claim.release) + 1,
                });
            } else {
                watched[unmade] = index;
                unmade += 1;
            }
        }
        if let Some(period) = shop.period.map(fine) {
            for slot in &mut self.slots {
                *slot = slot.shifted(-slot.start.div_euclid(period), period);
            }
        }
        self.slots.sort_unstable();
        // The claims are stored in this order, so that the next scan finds them nearly sorted.
        for (claim, slot) in watched[unmade..].iter_mut().zip(&self.slots) {
            *claim = slot.claim;
        }
        self.repeat_slots(shop, resource, extra_laps);
        &self.slots
    }

    fn repeat_slots(&mut self, shop: &Shop, resource: usize, extra_laps: i64) {
        let Some(period) = shop.period.map(fine) else { return };
        let Some(last_end) = self.slots.iter().map(|slot| slot.end).max() else {
            return;
        };
        let resource = shop.resources[resource];
        let most_laps = if resource.is_queue {
            MOST_LAPS_IN_QUEUE
        } else {
            MOST_LAPS
        };
        let laps = ((last_end + fine(resource.opposing)) / period + extra_laps).min(most_laps);
        for index in 0..self.slots.len() * laps as usize {
            self.slots.push(self.slots[index].shifted(1, period));
        }
    }

    /// Gives the claims on a resource their tracks, and calls `report` with each conflict until it breaks off.
    fn scan(
        &mut self,
        state: &ShopState<'_>,
        resource: usize,
        mut report: impl FnMut(SitedConflict) -> ControlFlow<()>,
    ) {
        let shop = state.shop;
        let opposing = fine(shop.resources[resource].opposing);
        self.slots(state, resource, 0);
        self.active.clear();
        for slot in &self.slots {
            self.tracks[slot.claim] = 0;
        }
        for index in 0..self.slots.len() {
            let slot = self.slots[index];
            self.active.retain(|other| other.end + opposing > slot.start);
            if let Some(conflict) = self.place(state, index) {
                let time = coarse(state.times[shop.claims[slot.claim].enter]);
                let site = ConflictSite { time, resource };
                if report(SitedConflict { site, conflict }).is_break() {
                    return;
                }
            }
            self.active.push(slot);
        }
    }

    /// Gives a track to the slot with this index, and returns the conflict that it has there.
    #[inline]
    fn place(&mut self, state: &ShopState<'_>, index: usize) -> Option<ShopConflict> {
        let slot = self.slots[index];
        let rivals = self.active.iter().filter(|other| clash(state, other, &slot));
        let taken = rivals.fold(0, |taken, other| taken | self.tracks[other.claim]);
        // A repetition keeps the track of its claim.
        let open = match self.tracks[slot.claim] {
            0 => state.tracks[slot.claim],
            track => track,
        };
        let free = open & !taken;
        let track = if open.is_power_of_two() {
            open
        } else {
            self.choose(state, index, if free == 0 { open } else { free })
        };
        self.tracks[slot.claim] = track;
        if free == 0 {
            return Some(self.crowd(state, slot));
        }
        let tracks = too_slow(state, slot.claim).find(|slow| slow & track != 0)?;
        Some(ShopConflict::Tracks {
            claim: slot.claim,
            tracks,
            slots: Vec::new(),
        })
    }

    /// One of the `free` tracks: if possible one that no later claim needs, that is fast enough, and that is preferred.
    fn choose(&self, state: &ShopState<'_>, index: usize, free: Tracks) -> Tracks {
        let slot = &self.slots[index];
        let claim = &state.shop.claims[slot.claim];
        let reach = slot.end + fine(state.shop.resources[claim.resource].opposing);
        let needed_later = self.slots[index + 1..]
            .iter()
            .take_while(|other| other.start < reach)
            .filter(|other| state.tracks[other.claim].is_power_of_two() && clash(state, slot, other))
            .fold(0, |needed, other| needed | state.tracks[other.claim]);
        let slow = too_slow(state, slot.claim).fold(0, |slow, tracks| slow | tracks);
        let mut best = free;
        for wanted in [!needed_later, !slow, claim.preferred] {
            if best & wanted != 0 {
                best &= wanted;
            }
        }
        lowest_track(best)
    }

    /// Why a slot finds no track.
    fn crowd(&self, state: &ShopState<'_>, slot: Slot) -> ShopConflict {
        // One rival on each of the slot's tracks is enough to keep it out.
        let mut slots = Vec::new();
        let mut unexplained = state.tracks[slot.claim];
        for other in self.active.iter().filter(|other| clash(state, other, &slot)) {
            if unexplained & self.tracks[other.claim] != 0 {
                unexplained &= !self.tracks[other.claim];
                slots.push(*other);
            }
        }
        slots.push(slot);

        let tracks = slots.iter().fold(0, |tracks, slot| tracks | state.tracks[slot.claim]);
        let clashes_with_rest = |index: usize| {
            slots[index + 1..]
                .iter()
                .all(|later| clash(state, &slots[index], later))
        };
        if (tracks.count_ones() as usize) < slots.len() && (0..slots.len()).all(clashes_with_rest) {
            return ShopConflict::Crowd(slots);
        }
        // Another choice of tracks may yet make room.
        match slots.iter().find(|slot| !state.tracks[slot.claim].is_power_of_two()) {
            Some(&Slot { claim, .. }) => ShopConflict::Tracks {
                claim,
                tracks: self.tracks[claim],
                slots,
            },
            None => ShopConflict::Crowd(slots),
        }
    }
}

/// Whether two slots cannot have one track at the present times.
fn clash(state: &ShopState<'_>, earlier: &Slot, later: &Slot) -> bool {
    let order = earlier.before(later);
    state.shop.exclude(order) && !state.keeps(order) && !state.keeps(order.reversed())
}

/// The sets of tracks on which a claim's train would be slower than its present times.
fn too_slow(state: &ShopState<'_>, claim: usize) -> impl Iterator<Item = Tracks> {
    let slow_sets = state.shop.claims[claim].slow.iter();
    let missed = slow_sets.filter(|slow| slow.lags.iter().any(|&lag| state.shortfall(lag) > 0));
    missed.map(|slow| slow.tracks)
}
