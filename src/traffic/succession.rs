//! Who follows whom directly. Keeping these trains apart, in this order, keeps all apart.

use std::collections::{BTreeMap, BTreeSet};

use super::{Cause, Constraint, Event, Meeting, Occupation, Resource, Schedule, Traffic};
use crate::model::{LinkId, StationId, Window};
use crate::tolerances::CHECKED;

/// Trains that are timetabled this many seconds apart, or more, have a break in the service between them.
const BREAK: f64 = 3600.0;

/// Something that happens at a time, by its index in some list.
#[derive(Clone, Copy)]
struct Timed {
    index: usize,
    time: f64,
}

/// The same in its place in a sequence, for which it has been shifted by whole periods.
#[derive(Clone, Copy)]
struct Turn {
    index: usize,
    periods: i64,
}

impl Traffic<'_> {
    /// Sorts by time. A periodic timetable goes round twice.
    fn in_turn(&self, mut items: Vec<Timed>) -> Vec<Turn> {
        let period = self.scenario.rules.period;
        let phase = |item: &Timed| period.map_or(item.time, |period| item.time.rem_euclid(period));
        items.sort_by(|a, b| phase(a).total_cmp(&phase(b)));
        let turn = |item: &Timed, lap: i64| Turn {
            index: item.index,
            periods: period.map_or(0, |period| lap - item.time.div_euclid(period) as i64),
        };
        let laps = if period.is_some() { 0..2 } else { 0..1 };
        laps.flat_map(|lap| items.iter().map(move |item| turn(item, lap)))
            .collect()
    }

    /// Each item with the next.
    fn successive(&self, items: Vec<Timed>) -> Vec<[Turn; 2]> {
        let count = items.len();
        self.in_turn(items)
            .windows(2)
            .take(count)
            .map(|pair| [pair[0], pair[1]])
            .collect()
    }

    /// The constraints of `max_headway_s` and `demand`: from each departure or arrival to the next one that way, in the
    /// order of a schedule.
    pub fn longest_headways(&self, schedule: &Schedule) -> Vec<Constraint> {
        let rules = &self.scenario.rules;
        if rules.max_headway.is_none() && rules.demand.is_empty() {
            return Vec::new();
        }
        // The way that a train departs is known by the next station that it comes to, and the way that it arrives by the
        // last one.
        let mut departures: BTreeMap<[StationId; 2], Vec<Event>> = BTreeMap::new();
        let mut arrivals = departures.clone();
        for (train, itinerary) in self.scenario.train_ids().zip(&self.itineraries) {
            let way_from = |visit: usize| [visit, visit + 1].map(|visit| itinerary.visits[visit].station);
            for hop in &itinerary.legs {
                departures.entry(way_from(hop.from)).or_default().push(Event {
                    train,
                    point: hop.first(),
                });
                arrivals.entry(way_from(hop.to - 1)).or_default().push(Event {
                    train,
                    point: hop.last(),
                });
            }
        }
        let mut constraints = Vec::new();
        for events in departures.values().chain(arrivals.values()) {
            let timed = events.iter().enumerate().map(|(index, &event)| Timed {
                index,
                time: schedule.time(event),
            });
            for [first, second] in self.successive(timed.collect()) {
                let shift = (second.periods - first.periods) as f64 * self.scenario.rules.period.unwrap_or(0.0);
                let Some(limit) = rules.headway_limit_at(schedule.time(events[first.index])) else {
                    continue;
                };
                let constraint = Constraint {
                    earlier: events[first.index],
                    later: events[second.index],
                    window: Window::at_most(rules.longest_headway(limit) - shift),
                    cause: Cause::LongestHeadway(limit),
                };
                if constraint.difference(schedule) + shift < BREAK {
                    constraints.push(constraint);
                }
            }
        }
        constraints
    }

    /// The meetings of trains that follow each other directly in a schedule, each with the first train listed first.
    pub fn successions(&self, schedule: &Schedule) -> Vec<Meeting> {
        let mut meetings = BTreeSet::new();
        for (resource, shared) in self.resources.iter().enumerate() {
            let trains = shared
                .occupations
                .partition_point(|occupation| self.is_train(occupation.train));
            let occupations = &shared.occupations[..trains];
            let pairs = match shared.resource {
                Resource::Queue { .. } => self.successive_in_queue(occupations, schedule),
                Resource::Line(_) => self.successive_convoys(occupations, schedule),
                Resource::Crossing(_) => self.successive_crossings(occupations, schedule),
                Resource::Block { post, .. } => self.successive(self.block_entries(occupations, post, schedule)),
                _ => {
                    let by_link = by_link(occupations, schedule, shared.resource.is_by_link());
                    by_link.flat_map(|on_link| self.successive(on_link)).collect()
                }
            };
            let are_two_trains = |[first, second]: &[Turn; 2]| {
                occupations[first.index].train != occupations[second.index].train || first.periods != second.periods
            };
            meetings.extend(pairs.into_iter().filter(are_two_trains).map(|[first, second]| Meeting {
                resource,
                occupations: [first.index, second.index],
                periods: second.periods - first.periods,
            }));
        }
        meetings.into_iter().collect()
    }

    /// At each hold, each train comes before the next.
    fn successive_in_queue(&self, occupations: &[Occupation], schedule: &Schedule) -> Vec<[Turn; 2]> {
        let mut by_hold: BTreeMap<usize, Vec<Timed>> = BTreeMap::new();
        for (index, occupation) in occupations.iter().enumerate() {
            for hold in &occupation.holds {
                let time = schedule.time(Event {
                    train: occupation.train,
                    point: hold.enter,
                });
                by_hold.entry(hold.number).or_default().push(Timed { index, time });
            }
        }
        let mut pairs = Vec::new();
        for (number, at_hold) in by_hold {
            let count = at_hold.len();
            let turns = self.in_turn(at_hold);
            for (place, &first) in turns.iter().enumerate().take(count) {
                for &second in &turns[place + 1..] {
                    pairs.push([first, second]);
                    // A train that may follow closely does not keep the one behind it a whole headway away.
                    if occupations[first.index].relief(number, &occupations[second.index]) == 0.0 {
                        break;
                    }
                }
            }
        }
        pairs
    }

    /// When each train enters the section of a block that begins at a post. One that starts within the section counts
    /// as having entered before the trains that it starts ahead of.
    fn block_entries(&self, occupations: &[Occupation], post: usize, schedule: &Schedule) -> Vec<Timed> {
        let after_entry = |occupation: &Occupation, metres: f64| {
            let along = self.route_step(occupation.train_step()).along.low + metres;
            schedule[occupation.train].times[self.itinerary(occupation.train).points_at(along).leave]
        };
        let entry_of = |occupation: &Occupation| {
            let step = self.route_step(occupation.train_step());
            let section_start = self.posts.on(step)[post].after_entry;
            let train_start = self.itinerary(occupation.train).front_around(occupation.step).low - step.along.low;
            let time = after_entry(occupation, section_start.max(train_start));
            if train_start < section_start {
                return time;
            }
            let leads = occupations.iter().filter_map(|other| {
                let entered = after_entry(other, section_start);
                let period = self.scenario.rules.period;
                let lead = period.map_or(time - entered, |period| (time - entered).rem_euclid(period));
                (0.0..after_entry(other, train_start) - entered)
                    .contains(&lead)
                    .then_some(lead + CHECKED)
            });
            time - leads.fold(0.0, f64::max)
        };
        let entries = occupations.iter().map(entry_of).enumerate();
        entries.map(|(index, time)| Timed { index, time }).collect()
    }

    /// Each train comes before the next on each way that crosses its own, up to the next train on its own way.
    fn successive_crossings(&self, occupations: &[Occupation], schedule: &Schedule) -> Vec<[Turn; 2]> {
        let turns = self.in_turn(by_link(occupations, schedule, false).flatten().collect());
        let way = |turn: &Turn| self.approaches(&occupations[turn.index]);
        let mut pairs = Vec::new();
        for (place, first) in turns.iter().enumerate().take(occupations.len()) {
            let mut ways_seen = BTreeSet::new();
            for second in turns[place + 1..].iter().take_while(|second| way(second) != way(first)) {
                if ways_seen.insert(way(second)) && self.do_cross([first, second].map(|turn| &occupations[turn.index]))
                {
                    pairs.push([*first, *second]);
                }
            }
        }
        pairs
    }

    /// Each train of a convoy that runs one way comes before each train of the convoy that follows the other way.
    fn successive_convoys(&self, occupations: &[Occupation], schedule: &Schedule) -> Vec<[Turn; 2]> {
        let mut pairs = Vec::new();
        for on_link in by_link(occupations, schedule, true) {
            let turns = self.in_turn(on_link);
            let direction = |turn: &Turn| occupations[turn.index].direction;
            let convoys: Vec<&[Turn]> = turns.chunk_by(|a, b| direction(a) == direction(b)).collect();
            for neighbours in convoys.windows(2) {
                for &first in neighbours[0] {
                    pairs.extend(neighbours[1].iter().map(|&second| [first, second]));
                }
            }
        }
        pairs
    }
}

/// The entries of some occupations, in one list for each link or else all in one.
fn by_link(occupations: &[Occupation], schedule: &Schedule, is_by_link: bool) -> impl Iterator<Item = Vec<Timed>> {
    let mut lists: BTreeMap<Option<LinkId>, Vec<Timed>> = BTreeMap::new();
    for (index, occupation) in occupations.iter().enumerate() {
        let link = is_by_link.then(|| schedule[occupation.train].links[occupation.step]);
        lists.entry(link).or_default().push(Timed {
            index,
            time: occupation.entry(schedule),
        });
    }
    lists.into_values()
}
