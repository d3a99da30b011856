//! All choices of routes, in ascending order of what the trains would cost alone.
//!
//! No choice costs less than that sum. So once a plan is as cheap as the next sum, no choice that is still to come can
//! beat it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ordered_float::OrderedFloat;

use super::Choice;

/// A route with what its train costs on it alone.
#[derive(Clone, Copy)]
struct Ranked {
    route: usize,
    cost: f64,
}

/// A choice by the ranks of its routes.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Waiting {
    cost: OrderedFloat<f64>,
    /// The trains that have moved down their rankings, once for each place. They are in ascending order, so that each
    /// choice comes up just once.
    demoted: Vec<usize>,
}

pub(super) struct Enumeration {
    /// By train, the cheapest first.
    rankings: Vec<Vec<Ranked>>,
    waiting: BinaryHeap<Reverse<Waiting>>,
}

impl Enumeration {
    /// `costs` is by train and route. A route with an infinite cost is in no choice.
    pub fn new(costs: &[Vec<f64>]) -> Self {
        let ranking = |costs: &Vec<f64>| {
            let routes = costs.iter().enumerate().map(|(route, &cost)| Ranked { route, cost });
            let mut ranking: Vec<Ranked> = routes.filter(|ranked| ranked.cost < f64::INFINITY).collect();
            ranking.sort_by(|a, b| a.cost.total_cmp(&b.cost));
            ranking
        };
        let rankings: Vec<Vec<Ranked>> = costs.iter().map(ranking).collect();
        let least: Option<f64> = rankings.iter().map(|ranking| Some(ranking.first()?.cost)).sum();
        let first = least.map(|cost| {
            Reverse(Waiting {
                cost: cost.into(),
                demoted: Vec::new(),
            })
        });
        Self {
            rankings,
            waiting: first.into_iter().collect(),
        }
    }

    /// What no choice that is still to come costs less than.
    pub fn floor(&self) -> f64 {
        self.waiting.peek().map_or(f64::INFINITY, |Reverse(next)| *next.cost)
    }
}

impl Iterator for Enumeration {
    type Item = Choice;

    fn next(&mut self) -> Option<Choice> {
        let Reverse(Waiting { cost, demoted }) = self.waiting.pop()?;
        let mut ranks = vec![0; self.rankings.len()];
        demoted.iter().for_each(|&train| ranks[train] += 1);
        for (train, &rank) in ranks.iter().enumerate().skip(demoted.last().copied().unwrap_or(0)) {
            if let [present, next, ..] = self.rankings[train][rank..] {
                let demoted = [&demoted[..], &[train]].concat();
                self.waiting.push(Reverse(Waiting {
                    cost: cost + (next.cost - present.cost),
                    demoted,
                }));
            }
        }
        Some(
            self.rankings
                .iter()
                .zip(ranks)
                .map(|(ranking, rank)| ranking[rank].route)
                .collect(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::Enumeration;

    #[test]
    fn every_choice_comes_once_and_in_order_of_its_cost() {
        let costs = [vec![5.0, 1.0, f64::INFINITY], vec![2.0], vec![0.0, 7.0, 3.0]];
        let mut enumeration = Enumeration::new(&costs);
        let mut seen = Vec::new();
        while enumeration.floor().is_finite() {
            seen.push((enumeration.floor(), enumeration.next().unwrap()));
        }
        let expected = [
            (3.0, [1, 0, 0]),
            (6.0, [1, 0, 2]),
            (7.0, [0, 0, 0]),
            (10.0, [1, 0, 1]),
            (10.0, [0, 0, 2]),
            (14.0, [0, 0, 1]),
        ];
        assert_eq!(seen.len(), expected.len());
        assert!(seen.is_sorted_by_key(|(cost, _)| *cost));
        assert!(
            expected
                .iter()
                .all(|(cost, choice)| seen.contains(&(*cost, choice.to_vec())))
        );
    }
}
