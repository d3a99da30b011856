//! Splits the legs of a proposal into the groups that rows tie together, and solves each group.

use std::collections::BTreeMap;
use std::sync::Arc;

use petgraph::unionfind::UnionFind;
use rayon::prelude::*;

use super::cuts::LegSample;
use super::part::{LegId, Part};
use super::pricing::{Priced, PricedLeg};
use super::subproblem::{FreeDeparture, Group, GroupLeg, SignedTerm, SolvedGroup, time_between};
use crate::model::Window;
use crate::tolerances::SOLVED;
use crate::traffic::{Constraint, Event, Hop, Schedule};
use crate::trajectory::{LegKey, Term, TickWindow, Ticks};

/// The time of `later` less that of `earlier`, or the time of `later` alone, lies within a window.
#[derive(Clone, Copy)]
pub(super) struct Need {
    pub later: Event,
    pub earlier: Option<Event>,
    pub window: Window,
}

impl From<Constraint> for Need {
    fn from(constraint: Constraint) -> Self {
        Self {
            later: constraint.later,
            earlier: Some(constraint.earlier),
            window: constraint.window,
        }
    }
}

impl Need {
    fn signed_events(&self) -> impl Iterator<Item = (Event, i8)> {
        std::iter::once((self.later, 1)).chain(self.earlier.map(|event| (event, -1)))
    }
}

/// Legs that have to be solved together.
#[derive(Default)]
struct Members {
    /// In ascending order.
    legs: Vec<LegId>,
    needs: Vec<Need>,
}

/// A group on its way to the NLP.
struct Posing<'a> {
    legs: &'a [LegId],
    /// Those whose departure the NLP chooses.
    free: Vec<LegId>,
    /// The time from which the group's times count.
    origin: f64,
}

/// A proposal that is being priced.
pub(super) struct Grouping<'a> {
    pub part: &'a Part<'a>,
    pub proposal: &'a Schedule,
    /// By train.
    pub moving: &'a [bool],
    /// Whether departures on a grid stay as proposed.
    pub keeps_grid: bool,
    /// The leg that is driven, which depends on the tracks.
    pub key: &'a (dyn Fn(LegId) -> LegKey + Sync),
}

impl Grouping<'_> {
    fn hop(&self, leg: LegId) -> &Hop {
        &self.part.problem.traffic.itinerary(leg.train).legs[leg.leg]
    }

    fn leg_of(&self, event: Event) -> LegId {
        LegId {
            train: event.train,
            leg: self.part.problem.traffic.itinerary(event.train).points[event.point].leg,
        }
    }

    fn departure_of(&self, leg: LegId) -> Event {
        Event {
            train: leg.train,
            point: self.hop(leg).first(),
        }
    }

    /// A leg's departure, unless the NLP chooses it.
    fn fixed_departure(&self, leg: LegId) -> Option<f64> {
        let departure = self.departure_of(leg);
        let window = self.part.problem.window(departure);
        match window.grid {
            Some(grid) if self.keeps_grid => Some(grid * (self.proposal.time(departure) / grid).round()),
            _ => (window.reachable.width() <= SOLVED).then_some(window.reachable.high),
        }
    }

    /// An event's time, if nothing that is solved for changes it.
    fn constant(&self, event: Event) -> Option<f64> {
        let leg = self.leg_of(event);
        if !self.moving[event.train.0] {
            Some(self.proposal.time(event))
        } else if event == self.departure_of(leg) {
            self.fixed_departure(leg)
        } else {
            None
        }
    }

    /// The least energy of the moving trains under some needs.
    pub fn solve(&self, needs: &[Need]) -> Priced {
        let mut priced = Priced::unsolved(self.proposal.clone());
        let groups = self.members(needs, &mut priced.miss);
        let solved: Vec<_> = groups
            .par_iter()
            .with_max_len(1)
            .map(|members| self.solve_group(members))
            .collect();
        for (members, solved) in groups.iter().zip(solved) {
            let miss = solved.as_ref().map_or(f64::INFINITY, |solved| solved.miss);
            priced.miss = priced.miss.max(miss);
            if miss > SOLVED {
                priced.troubled.extend(members.legs.iter().map(|leg| leg.train));
            }
            let Some(solved) = solved else { continue };
            for ((&leg, sample), departure) in members.legs.iter().zip(solved.samples).zip(solved.departures) {
                let times = &mut priced.schedule[leg.train].times[self.hop(leg).first()..];
                for (time, elapsed) in times.iter_mut().zip(&sample.times) {
                    *time = departure + elapsed;
                }
                priced.energies[leg.train.0] += sample.energy;
                priced.legs.push(PricedLeg {
                    key: (self.key)(leg),
                    sample,
                });
            }
        }
        priced
    }

    /// The groups. A need between constant times belongs to none, and only raises `miss`.
    fn members(&self, needs: &[Need], miss: &mut f64) -> Vec<Members> {
        let legs = self.part.legs(self.moving);
        let legs_moved_by = |need: &Need| -> Vec<usize> {
            let variable = need
                .signed_events()
                .filter(|&(event, _)| self.constant(event).is_none());
            variable
                .filter_map(|(event, _)| legs.binary_search(&self.leg_of(event)).ok())
                .collect()
        };
        let mut sets = UnionFind::new(legs.len());
        for need in needs {
            if let [one, other] = legs_moved_by(need)[..] {
                sets.union(one, other);
            }
        }
        let mut groups: BTreeMap<usize, Members> = BTreeMap::new();
        for (index, &leg) in legs.iter().enumerate() {
            groups.entry(sets.find_mut(index)).or_default().legs.push(leg);
        }
        for need in needs {
            if let Some(&index) = legs_moved_by(need).first() {
                groups.entry(sets.find_mut(index)).or_default().needs.push(*need);
            } else if need.signed_events().any(|(event, _)| self.moving[event.train.0]) {
                let terms = need
                    .signed_events()
                    .filter_map(|(event, sign)| Some(f64::from(sign) * self.constant(event)?));
                *miss = miss.max(need.window.miss(terms.sum()));
            }
        }
        groups.into_values().collect()
    }

    /// The solution, with each leg's departure as a time of day.
    fn solve_group(&self, members: &Members) -> Option<SolvedGroup> {
        let legs = &members.legs[..];
        let posing = Posing {
            legs,
            free: legs
                .iter()
                .copied()
                .filter(|&leg| self.fixed_departure(leg).is_none())
                .collect(),
            origin: self.proposal.time(self.departure_of(legs[0])).round(),
        };
        let group = self.pose(&posing, &members.needs)?;
        let solved = match (&group.legs[..], group.rows.values().next()) {
            ([leg], Some(window)) if group.rows.len() == 1 && posing.free.is_empty() => self.lone_leg(leg, *window)?,
            _ => self.part.subproblems.solve(group)?,
        };
        let departure = |&leg: &LegId| match posing.free.binary_search(&leg) {
            Ok(index) => posing.origin + solved.departures[index],
            Err(_) => self.fixed_departure(leg).unwrap_or(posing.origin),
        };
        let departures = legs.iter().map(departure).collect();
        Some(SolvedGroup {
            samples: solved.samples.clone(),
            departures,
            miss: solved.miss,
        })
    }

    /// A leg with no row but a window on its running time takes all the time that it may.
    fn lone_leg(&self, leg: &GroupLeg, window: TickWindow) -> Option<Arc<SolvedGroup>> {
        let longest = leg.guess.seconds();
        let free = self.part.subproblems.free_leg(&leg.key, longest)?;
        let slowing = (longest / free.running_time()).max(1.0);
        let times = free.times.iter().map(|time| time * slowing).collect();
        Some(Arc::new(SolvedGroup {
            samples: vec![Arc::new(LegSample {
                times,
                ..(*free).clone()
            })],
            departures: Vec::new(),
            miss: (window.low.seconds().max(free.running_time()) - longest).max(0.0),
        }))
    }

    /// None if a leg cannot be driven on its tracks.
    fn pose(&self, posing: &Posing<'_>, needs: &[Need]) -> Option<Group> {
        let problem = &self.part.problem;
        let free_departure = |&leg: &LegId| {
            let departure = self.departure_of(leg);
            FreeDeparture {
                window: TickWindow::new(problem.window(departure).reachable.shifted(-posing.origin)),
                guess: Ticks::new((self.proposal.time(departure) - posing.origin).round()),
            }
        };
        let mut group = Group {
            departures: posing.free.iter().map(free_departure).collect(),
            ..Group::default()
        };
        for need in needs {
            self.add_need(need, posing, &mut group);
        }
        for (index, &leg) in posing.legs.iter().enumerate() {
            let hop = self.hop(leg);
            let key = (self.key)(leg);
            let running_time = time_between(index, 0, hop.points.len() - 1);
            let minimum_time = problem.fleet.leg(&key).ok()?.minimum_time();
            let least_ratio = problem.leg(leg.train, leg.leg).least_ratio;
            if least_ratio > 1.0 {
                group.add_row(running_time.clone(), Window::at_least(least_ratio * minimum_time));
            }
            // Where the running time has a cap, the optimum is mostly there.
            let cap = group
                .rows
                .get(&running_time)
                .map(|window| window.high)
                .filter(|cap| cap.seconds().is_finite());
            let times = &self.proposal[leg.train].times;
            let proposed = Ticks::new((times[hop.last()] - times[hop.first()]).round());
            group.legs.push(GroupLeg {
                key,
                guess: cap.unwrap_or(proposed),
            });
        }
        Some(group)
    }

    /// Adds a need as a row whose first term is positive, so that equal rows are found to be equal.
    fn add_need(&self, need: &Need, posing: &Posing<'_>, group: &mut Group) {
        let mut signs: BTreeMap<Term, i8> = BTreeMap::new();
        let mut constant = 0.0;
        for (event, sign) in need.signed_events() {
            let leg = self.leg_of(event);
            let known_part = self.constant(event).or_else(|| self.fixed_departure(leg));
            constant += f64::from(sign) * known_part.unwrap_or(posing.origin);
            if let Ok(index) = posing.free.binary_search(&leg) {
                *signs.entry(Term::Clock(index)).or_default() += sign;
            }
            let mark = event.point - self.hop(leg).first();
            if mark > 0
                && let Ok(index) = posing.legs.binary_search(&leg)
            {
                *signs.entry(Term::Elapsed { leg: index, mark }).or_default() += sign;
            }
        }
        signs.retain(|_, sign| *sign != 0);
        let leading = signs.values().next().copied().unwrap_or(1);
        let terms = signs
            .into_iter()
            .map(|(term, sign)| SignedTerm {
                term,
                sign: leading * sign,
            })
            .collect();
        let window = need.window.shifted(-constant);
        group.add_row(
            terms,
            if leading > 0 {
                window
            } else {
                Window::new(-window.high, -window.low)
            },
        );
    }
}
