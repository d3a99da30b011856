//! Prices a proposal: with its departures on the grid, its tracks and its orders fixed, the rest is an NLP.
//!
//! Legs are solved together only where a row ties them, and a separation becomes a row only once it is broken.
//! With a grid that leaves groups of a few legs, which repeat through the day and are solved once.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rayon::prelude::*;

use super::Job;
use super::cuts::Sample;
use super::rules::Cause;
use crate::error::{Error, Result};
use crate::jobs::fleet::{Fleet, LegKey};
use crate::jobs::memo::{Memo, Ticks};
use crate::model::{TrainId, Window};
use crate::traffic::{Meeting, Moment, Order, Path, Traffic};
use crate::trajectory::{Accuracy, Clock, Draft, Passing, Program, Row, Term, WeightedTerm};

/// A part with more legs than this is searched at a coarser tolerance. Its plan is still driven at the full one.
pub(super) const FEW_LEGS: usize = 120;
const COARSE: f64 = 4e-4;
/// A row that is missed by no more than this many seconds is kept.
pub(super) const KEPT: f64 = 4e-3;
/// Rounds in which only the worst gap of a meeting is added. After them, all that are broken.
const FRUGAL_ROUNDS: usize = 6;

/// One gap of a meeting in an order.
pub(super) type Separation = (Meeting, Order, usize);

type Span = (Ticks, Ticks);

/// Legs and the rows that tie them, with times counted from the first leg's guessed departure.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Group {
    /// Each with a guess at its running time.
    legs: Vec<(LegKey, Ticks)>,
    /// The departures that are free, each with a guess.
    clocks: Vec<(Span, Ticks)>,
    rows: BTreeMap<Vec<(Term, i8)>, Span>,
}

#[derive(Debug)]
struct Solved {
    samples: Vec<Arc<Sample>>,
    clocks: Vec<f64>,
    miss: f64,
}

/// A proposal with the NLP's times.
#[derive(Clone, Debug, Default)]
pub(super) struct Priced {
    pub paths: Vec<Path>,
    /// By train, in kWh.
    pub energies: Vec<f64>,
    pub samples: Vec<(LegKey, Arc<Sample>)>,
    /// Those that had to be rows.
    pub separations: BTreeSet<Separation>,
    /// The most seconds by which a rule is missed.
    pub miss: f64,
}

impl Priced {
    pub fn energy(&self) -> f64 {
        self.energies.iter().sum()
    }
}

pub(super) struct Pricer<'a> {
    fleet: &'a Fleet<'a>,
    pub accuracy: Accuracy,
    groups: Memo<Group, Option<Arc<Solved>>>,
}

fn span(window: Window) -> Span {
    (Ticks::new(window.low), Ticks::new(window.high))
}

fn window(span: Span) -> Window {
    // Two rows that should meet exactly may cross by rounding.
    Window::new(span.0.seconds().min(span.1.seconds()), span.1.seconds())
}

impl<'a> Pricer<'a> {
    pub fn new(fleet: &'a Fleet<'a>, traffic: &Traffic<'_>, parts: &[Vec<TrainId>]) -> Self {
        let is_small = parts.iter().all(|part| {
            part.iter()
                .map(|&train| traffic.itinerary(train).legs.len())
                .sum::<usize>()
                <= FEW_LEGS
        });
        let tolerance = fleet
            .context
            .accuracy
            .tolerance
            .max(if is_small { 1e-6 } else { COARSE });
        Self {
            fleet,
            accuracy: Accuracy {
                tolerance,
                ..fleet.context.accuracy.clone()
            },
            groups: Memo::default(),
        }
    }

    /// One leg in `time`, free to drive as it likes but for any one passing time.
    pub fn sample(&self, key: &LegKey, time: f64, passing: Option<Passing>) -> Option<Arc<Sample>> {
        let whole = (self.fleet.leg(key).ok()?.course.last_mark(), Window::at_most(time));
        let rows = passing
            .into_iter()
            .map(|passing| (passing.mark, passing.window))
            .chain([whole])
            .map(|(mark, window)| (vec![(Term::Elapsed { leg: 0, mark }, 1)], span(window)))
            .collect();
        Some(Arc::clone(
            &self
                .solve(Group {
                    legs: vec![(key.clone(), Ticks::new(time))],
                    clocks: Vec::new(),
                    rows,
                })?
                .samples[0],
        ))
    }

    fn solve(&self, group: Group) -> Option<Arc<Solved>> {
        self.groups.get(group.clone(), || {
            let draft = |(key, time): &(LegKey, Ticks)| Some(Draft::new(&self.fleet.leg(key).ok()?, time.seconds()));
            let row = |(terms, span): (&Vec<(Term, i8)>, &Span)| Row {
                terms: terms
                    .iter()
                    .map(|own| WeightedTerm {
                        term: own.0,
                        factor: f64::from(own.1),
                    })
                    .collect(),
                window: window(*span),
            };
            let mut program = Program {
                drafts: group.legs.iter().map(draft).collect::<Option<_>>()?,
                clocks: group
                    .clocks
                    .iter()
                    .map(|own| Clock {
                        window: window(own.0),
                        value: window(own.0).clamp(own.1.seconds()),
                    })
                    .collect(),
                rows: group.rows.iter().map(row).collect(),
                ..Program::default()
            };
            program.solve(&self.accuracy).ok()?;
            let crossed = group
                .rows
                .values()
                .map(|span| span.0.seconds() - span.1.seconds())
                .fold(0.0, f64::max);
            Some(Arc::new(Solved {
                samples: program.drafts.iter().map(|draft| Arc::new(Sample::of(draft))).collect(),
                clocks: program.clocks.iter().map(|clock| clock.value).collect(),
                miss: program.worst_miss().max(crossed),
            }))
        })
    }
}

/// `later` − `earlier`, or `later` alone, lies within a window.
#[derive(Clone, Copy)]
struct Need {
    later: Moment,
    earlier: Option<Moment>,
    window: Window,
}

impl Need {
    fn moments(&self) -> impl Iterator<Item = (Moment, i8)> {
        std::iter::once((self.later, 1)).chain(self.earlier.map(|moment| (moment, -1)))
    }
}

/// A leg, by its train and its number.
type LegId = (TrainId, usize);

/// One pricing under way.
struct Pricing<'a> {
    job: &'a Job<'a>,
    proposal: &'a [Path],
    trains: &'a [bool],
    keeps_grid: bool,
}

impl Job<'_> {
    /// Each train with the line to itself, on its best tracks and off the grid.
    pub fn price_alone(&self) -> Result<Priced> {
        let all = vec![true; self.baseline.len()];
        let pricing = Pricing {
            job: self,
            proposal: &self.baseline,
            trains: &all,
            keeps_grid: false,
        };
        pricing.solve(&pricing.needs(false), |(train, leg)| {
            self.demands.trains[train.0].legs[leg].key.clone()
        })
    }

    /// The least energy for a proposal's departures, tracks and orders. Only `trains` move.
    pub fn price(&self, proposal: &[Path], trains: &[bool], mut separations: BTreeSet<Separation>) -> Result<Priced> {
        let (pricing, buffer) = (
            Pricing {
                job: self,
                proposal,
                trains,
                keeps_grid: true,
            },
            self.traffic.scenario.rules.buffer,
        );
        let own = pricing.needs(true);
        for round in 0.. {
            let gaps = separations
                .iter()
                .map(|(meeting, order, index)| self.traffic.gaps(meeting, *order, buffer)[*index]);
            let needs: Vec<Need> = own
                .iter()
                .copied()
                .chain(gaps.map(|gap| Need {
                    later: gap.later,
                    earlier: Some(gap.earlier),
                    window: Window::at_least(gap.seconds),
                }))
                .collect();
            let priced = pricing.solve(&needs, |(train, leg)| {
                self.fleet.key(&self.traffic, train, leg, &proposal[train.0].tracks)
            })?;
            let known = separations.len();
            for meeting in self
                .meetings_near(&priced.paths, proposal, 0.0)
                .into_iter()
                .filter(|own| self.traffic.applies(own, proposal))
            {
                let order = self.traffic.best_order(&meeting, proposal, buffer).0;
                let slacks = self
                    .traffic
                    .gaps(&meeting, order, buffer)
                    .into_iter()
                    .map(|gap| gap.slack(&priced.paths))
                    .enumerate();
                let mut broken: Vec<(usize, f64)> = slacks
                    .filter(|own| own.1 < -KEPT && !separations.contains(&(meeting, order, own.0)))
                    .collect();
                broken.sort_by(|a, b| a.1.total_cmp(&b.1));
                separations.extend(
                    broken
                        .iter()
                        .take(if round < FRUGAL_ROUNDS { 1 } else { usize::MAX })
                        .map(|own| (meeting, order, own.0)),
                );
            }
            if separations.len() == known {
                return Ok(Priced { separations, ..priced });
            }
        }
        unreachable!("there are only so many separations to add")
    }

    /// The meetings that come within `margin` under one set of paths or the other, or in between.
    pub fn meetings_near(&self, paths: &[Path], others: &[Path], margin: f64) -> Vec<Meeting> {
        let hull = |own: &crate::traffic::Occupation| {
            Window::new(
                own.during(paths).low.min(own.during(others).low),
                own.during(paths).high.max(own.during(others).high),
            )
        };
        self.traffic.meetings(hull, self.traffic.scenario.rules.buffer + margin)
    }
}

impl Pricing<'_> {
    fn leg_of(&self, moment: Moment) -> (LegId, usize) {
        let (leg, mark) = self.job.traffic.itinerary(moment.train).mark_of(moment.point);
        ((moment.train, leg), mark)
    }

    fn start_of(&self, (train, leg): LegId) -> Moment {
        Moment {
            train,
            point: self.job.traffic.itinerary(train).legs[leg].first(),
        }
    }

    fn proposed(&self, moment: Moment) -> f64 {
        self.proposal[moment.train.0].times[moment.point]
    }

    /// A leg's departure, if that does not move.
    fn fixed_start(&self, leg: LegId) -> Option<f64> {
        let (event, time) = (
            self.job.demands.event(self.start_of(leg)),
            self.proposed(self.start_of(leg)),
        );
        match event.step.filter(|_| self.keeps_grid) {
            Some(step) => Some(step * (time / step).round()),
            None => (event.window.width() <= KEPT).then_some(event.window.high),
        }
    }

    /// A moment's time, if nothing that is solved for changes it.
    fn constant(&self, moment: Moment) -> Option<f64> {
        let (leg, mark) = self.leg_of(moment);
        if self.trains[moment.train.0] {
            self.fixed_start(leg).filter(|_| mark == 0)
        } else {
            Some(self.proposed(moment))
        }
    }

    fn legs(&self) -> impl Iterator<Item = LegId> {
        let trains = self
            .job
            .traffic
            .scenario
            .train_ids()
            .filter(|train| self.trains[train.0]);
        trains.flat_map(|train| (0..self.job.traffic.itinerary(train).legs.len()).map(move |leg| (train, leg)))
    }

    fn needs(&self, with_links: bool) -> Vec<Need> {
        let ties = self
            .job
            .demands
            .ties
            .iter()
            .filter(|tie| with_links || tie.cause == Cause::Dwell);
        let mut needs: Vec<Need> = ties
            .map(|tie| Need {
                later: tie.later,
                earlier: Some(tie.earlier),
                window: tie.window,
            })
            .collect();
        for (train, leg) in self.legs() {
            let (hop, own) = (
                &self.job.traffic.itinerary(train).legs[leg],
                &self.job.demands.trains[train.0],
            );
            let given = (hop.first() + 1..=hop.last()).filter(|&point| own.events[point].given != Window::ANY);
            needs.extend(given.map(|point| Need {
                later: Moment { train, point },
                earlier: None,
                window: own.events[point].given,
            }));
        }
        needs
    }

    fn solve(&self, needs: &[Need], key: impl Fn(LegId) -> LegKey + Sync) -> Result<Priced> {
        let legs: Vec<LegId> = self.legs().collect();
        let movers = |need: &Need| -> Vec<usize> {
            need.moments()
                .filter(|own| self.constant(own.0).is_none())
                .filter_map(|own| legs.binary_search(&self.leg_of(own.0).0).ok())
                .collect()
        };
        let mut sets = Sets((0..legs.len()).collect());
        needs
            .iter()
            .map(movers)
            .filter(|own| own.len() == 2)
            .for_each(|own| sets.join(own[0], own[1]));
        let mut members: BTreeMap<usize, (Vec<LegId>, Vec<Need>)> = BTreeMap::new();
        (0..legs.len()).for_each(|index| members.entry(sets.find(index)).or_default().0.push(legs[index]));
        let mut priced = Priced {
            paths: self.proposal.to_vec(),
            energies: vec![0.0; self.proposal.len()],
            ..Priced::default()
        };
        for need in needs {
            match movers(need).first() {
                Some(&index) => members.entry(sets.find(index)).or_default().1.push(*need),
                None => {
                    priced.miss = priced.miss.max(
                        need.window.miss(
                            need.moments()
                                .filter_map(|own| Some(f64::from(own.1) * self.constant(own.0)?))
                                .sum(),
                        ),
                    )
                }
            }
        }
        let members: Vec<(Vec<LegId>, Vec<Need>)> = members.into_values().collect();
        let solved: Vec<_> = members
            .par_iter()
            .with_max_len(1)
            .map(|(legs, needs)| self.solve_group(legs, needs, &key))
            .collect();
        for ((legs, _), solved) in members.iter().zip(solved) {
            let (solved, starts) = solved?;
            priced.miss = priced.miss.max(solved.miss);
            for ((&leg, sample), start) in legs.iter().zip(&solved.samples).zip(starts) {
                let times = &mut priced.paths[leg.0.0].times[self.start_of(leg).point..];
                times
                    .iter_mut()
                    .zip(&sample.times)
                    .for_each(|(time, elapsed)| *time = start + elapsed);
                priced.energies[leg.0.0] += sample.energy;
                priced.samples.push((key(leg), Arc::clone(sample)));
            }
        }
        Ok(priced)
    }

    /// The solution, and each leg's departure.
    fn solve_group(
        &self,
        legs: &[LegId],
        needs: &[Need],
        key: &impl Fn(LegId) -> LegKey,
    ) -> Result<(Arc<Solved>, Vec<f64>)> {
        let origin = self.proposed(self.start_of(legs[0])).round();
        let free: Vec<LegId> = legs
            .iter()
            .copied()
            .filter(|&leg| self.fixed_start(leg).is_none())
            .collect();
        let clock = |&leg: &LegId| {
            (
                span(self.job.demands.event(self.start_of(leg)).window.shifted(-origin)),
                Ticks::new((self.proposed(self.start_of(leg)) - origin).round()),
            )
        };
        let mut group = Group {
            clocks: free.iter().map(clock).collect(),
            ..Group::default()
        };
        let mut add = |(terms, window): (Vec<(Term, i8)>, Window)| {
            let known = group.rows.entry(terms).or_insert(span(Window::ANY));
            *known = (known.0.max(span(window).0), known.1.min(span(window).1));
        };
        needs.iter().for_each(|need| add(self.row(need, legs, &free, origin)));
        let mut built = Vec::new();
        for (index, &(train, number)) in legs.iter().enumerate() {
            let (hop, stretch) = (
                &self.job.traffic.itinerary(train).legs[number],
                self.job.demands.trains[train.0].legs[number].stretch,
            );
            let (leg, whole) = (
                self.job.fleet.leg(&key((train, number))).map_err(Error::Infeasible)?,
                vec![(
                    Term::Elapsed {
                        leg: index,
                        mark: hop.points.len() - 1,
                    },
                    1,
                )],
            );
            if stretch > 1.0 {
                add((whole.clone(), Window::at_least(stretch * leg.minimum_time())));
            }
            built.push((
                whole,
                self.proposal[train.0].times[hop.last()] - self.proposal[train.0].times[hop.first()],
            ));
        }
        for (&leg, (whole, proposed)) in legs.iter().zip(built) {
            // Where the running time has a cap, the optimum is mostly there.
            let cap = group
                .rows
                .get(&whole)
                .map(|span| span.1)
                .filter(|cap| cap.seconds().is_finite());
            group.legs.push((key(leg), cap.unwrap_or(Ticks::new(proposed.round()))));
        }
        let solved = match (group.rows.first_key_value(), &group.legs[..]) {
            // A leg on its own takes all the time that it may.
            (Some((_, span)), [(key, cap)]) if group.rows.len() == 1 && free.is_empty() => {
                self.job.pricer.sample(key, cap.seconds(), None).map(|own| {
                    let miss = (span.0.seconds().max(own.running_time()) - cap.seconds()).max(0.0);
                    let times = own
                        .times
                        .iter()
                        .map(|time| time * (cap.seconds() / own.running_time()).max(1.0))
                        .collect();
                    Arc::new(Solved {
                        samples: vec![Arc::new(Sample {
                            energy: own.energy,
                            times,
                            cut: own.cut.clone(),
                        })],
                        clocks: Vec::new(),
                        miss,
                    })
                })
            }
            _ => self.job.pricer.solve(group),
        };
        let solved = solved.ok_or_else(|| {
            Error::NoResult(format!(
                "the NLP for {} did not converge",
                self.job.traffic.scenario.train(legs[0].0).id
            ))
        })?;
        let start = |&leg: &LegId| {
            free.binary_search(&leg).map_or_else(
                |_| self.fixed_start(leg).unwrap_or(origin),
                |clock| origin + solved.clocks[clock],
            )
        };
        let starts = legs.iter().map(start).collect();
        Ok((solved, starts))
    }

    /// A need as terms whose first is positive, and their window.
    fn row(&self, need: &Need, legs: &[LegId], free: &[LegId], origin: f64) -> (Vec<(Term, i8)>, Window) {
        let (mut terms, mut constant) = (BTreeMap::<Term, i8>::new(), 0.0);
        for (moment, sign) in need.moments() {
            let (leg, mark) = self.leg_of(moment);
            constant += f64::from(sign)
                * self
                    .constant(moment)
                    .or_else(|| self.fixed_start(leg))
                    .unwrap_or(origin);
            let clock = free.binary_search(&leg).ok().map(Term::Clock);
            let elapsed = legs
                .binary_search(&leg)
                .ok()
                .filter(|_| mark > 0)
                .map(|index| Term::Elapsed { leg: index, mark });
            clock
                .into_iter()
                .chain(elapsed)
                .for_each(|term| *terms.entry(term).or_default() += sign);
        }
        terms.retain(|_, factor| *factor != 0);
        let (window, sign) = (
            need.window.shifted(-constant),
            terms.values().next().copied().unwrap_or(1),
        );
        (
            terms.into_iter().map(|own| (own.0, sign * own.1)).collect(),
            if sign > 0 {
                window
            } else {
                Window::new(-window.high, -window.low)
            },
        )
    }
}

/// Disjoint sets of indices.
struct Sets(Vec<usize>);

impl Sets {
    fn find(&mut self, mut index: usize) -> usize {
        while self.0[index] != index {
            self.0[index] = self.0[self.0[index]];
            index = self.0[index];
        }
        index
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b)] = a.min(b);
    }
}
