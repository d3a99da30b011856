//! A minimising MILP with named columns and rows, which may grow between solves.

use std::fmt::Write;

use super::highs::{Ending, Highs};
use crate::model::Window;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Column(pub usize);

#[derive(Clone, Debug)]
struct ColumnData {
    name: String,
    window: Window,
    cost: f64,
    is_whole: bool,
}

#[derive(Clone, Debug)]
struct Row {
    kind: &'static str,
    window: Window,
    terms: Vec<(usize, f64)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Milp {
    columns: Vec<ColumnData>,
    rows: Vec<Row>,
}

/// Solves one [`Milp`] again and again as it grows.
pub(crate) struct Session {
    /// One instance for LPs and one for MILPs, with the rows that each has. A MILP would cost the LP its basis.
    solvers: [(Highs, usize); 2],
}

impl Default for Session {
    fn default() -> Self {
        Self {
            solvers: [(Highs::new(), 0), (Highs::new(), 0)],
        }
    }
}

impl Session {
    pub fn until(deadline: Option<std::time::Instant>) -> Self {
        let this = Self::default();
        let left = deadline.map(|own| own.saturating_duration_since(std::time::Instant::now()).as_secs_f64());
        this.solvers
            .iter()
            .for_each(|own| own.0.set_number(c"time_limit", left.unwrap_or(f64::INFINITY)));
        this
    }

    /// The simplex iterations of its last LP and its last MILP.
    pub fn iterations(&self) -> u64 {
        self.solvers
            .iter()
            .map(|own| own.0.count(c"simplex_iteration_count"))
            .sum()
    }
}

/// When a solve may end.
#[derive(Clone, Copy)]
pub(crate) struct Effort<'a> {
    /// The gap, in the objective's unit, that is small enough.
    pub gap: f64,
    pub nodes: usize,
    pub stop: &'a dyn Fn() -> bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Solution {
    pub values: Vec<f64>,
    pub objective: f64,
    /// What the objective cannot get below.
    pub bound: f64,
}

impl Solution {
    /// None for a column that was added since.
    pub fn get(&self, column: Column) -> Option<f64> {
        self.values.get(column.0).copied()
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Solved {
    Found(Solution),
    Infeasible,
    /// Stopped with nothing to show.
    Unknown,
}

impl Milp {
    /// The name must be unique, and without spaces.
    pub fn add_column(&mut self, name: String, window: Window, cost: f64, is_whole: bool) -> Column {
        self.columns.push(ColumnData {
            name,
            window,
            cost,
            is_whole,
        });
        Column(self.columns.len() - 1)
    }

    pub fn add_row(&mut self, kind: &'static str, window: Window, terms: impl IntoIterator<Item = (Column, f64)>) {
        let mut terms: Vec<(usize, f64)> = terms.into_iter().map(|term| (term.0.0, term.1)).collect();
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|next, kept| next.0 == kept.0 && (kept.1 += next.1, true).1);
        terms.retain(|term| term.1.abs() > 1e-9);
        self.rows.push(Row { kind, window, terms });
    }

    pub fn columns(&self) -> usize {
        self.columns.len()
    }

    /// Grows with every column and row.
    pub fn size(&self) -> usize {
        self.columns.len() + self.rows.len()
    }

    /// Solves with each column's bounds and wholeness as `adjust` makes them, for this solve only.
    pub fn solve(
        &self,
        session: &mut Session,
        adjust: impl Fn(Column, Window, bool) -> (Window, bool),
        start: &[(Column, f64)],
        effort: Effort<'_>,
    ) -> Solved {
        let columns: Vec<(Window, bool)> = self
            .columns
            .iter()
            .enumerate()
            .map(|(index, own)| adjust(Column(index), own.window, own.is_whole))
            .collect();
        if columns.iter().any(|own| own.0.width() < 0.0) {
            return Solved::Infeasible;
        }
        let columns: Vec<(Window, bool)> = columns
            .into_iter()
            .map(|(window, is_whole)| (window, is_whole && window.width() > 0.0))
            .collect();
        let is_integer = columns.iter().any(|own| own.1);
        let (highs, rows) = &mut session.solvers[usize::from(is_integer)];
        highs.add_columns(
            &self.columns[highs.columns()..]
                .iter()
                .map(|own| own.cost)
                .collect::<Vec<f64>>(),
        );
        if !highs.add_rows(self.rows[*rows..].iter().map(|row| (row.window, row.terms.as_slice()))) {
            return Solved::Unknown;
        }
        *rows = self.rows.len();
        highs.set_columns(&columns);
        if is_integer {
            highs.set_number(c"mip_rel_gap", 0.0);
            highs.set_number(c"mip_abs_gap", effort.gap);
            highs.set_integer(c"mip_max_nodes", effort.nodes);
            let start: Vec<(usize, f64)> = start
                .iter()
                .filter(|own| columns[own.0.0].1)
                .map(|own| (own.0.0, columns[own.0.0].0.clamp(own.1.round())))
                .collect();
            if !start.is_empty() {
                highs.suggest(&start);
            }
        }
        let ending = highs.run(effort.stop);
        let objective = highs.number(c"objective_function_value");
        match (ending, highs.solution()) {
            (Ending::Infeasible, _) => Solved::Infeasible,
            (_, Some(values)) if is_integer => Solved::Found(Solution {
                values,
                objective,
                bound: highs.number(c"mip_dual_bound"),
            }),
            (Ending::Optimal, Some(values)) => Solved::Found(Solution {
                values,
                objective,
                bound: objective,
            }),
            _ => Solved::Unknown,
        }
    }

    /// Takes in a model that shares nothing with this one, with `prefix` before its names.
    pub fn append(&mut self, other: &Self, prefix: &str) {
        let first = self.columns.len();
        self.columns.extend(other.columns.iter().map(|own| ColumnData {
            name: format!("{prefix}{}", own.name),
            ..*own
        }));
        self.rows.extend(other.rows.iter().map(|own| Row {
            terms: own.terms.iter().map(|term| (first + term.0, term.1)).collect(),
            ..*own
        }));
    }

    /// In free MPS format, under comment lines.
    pub fn to_mps(&self, comments: &str) -> String {
        let mut text: String = comments.lines().map(|line| format!("* {line}\n")).collect();
        let name = |index: usize| format!("{}_{index}", self.rows[index].kind);
        let mut entries: Vec<Vec<(usize, f64)>> = vec![Vec::new(); self.columns.len()];
        let (mut sides, mut ranges, mut bounds) = (String::new(), String::new(), String::new());
        // Writing to a string cannot fail.
        let line = |text: &mut String, line: std::fmt::Arguments<'_>| _ = writeln!(text, "{line}");
        text += "NAME railglide\nROWS\n N energy\n";
        for (index, Row { window, terms, .. }) in self.rows.iter().enumerate() {
            let sense = if window.width() == 0.0 {
                'E'
            } else if window.low.is_finite() {
                'G'
            } else {
                'L'
            };
            line(&mut text, format_args!(" {sense} {}", name(index)));
            line(
                &mut sides,
                format_args!(
                    " rhs {} {}",
                    name(index),
                    if sense == 'L' { window.high } else { window.low }
                ),
            );
            if sense == 'G' && window.high.is_finite() {
                line(&mut ranges, format_args!(" range {} {}", name(index), window.width()));
            }
            terms.iter().for_each(|term| entries[term.0].push((index, term.1)));
        }
        text += "COLUMNS\n";
        for (
            ColumnData {
                name: own,
                window,
                cost,
                is_whole,
            },
            entries,
        ) in self.columns.iter().zip(entries)
        {
            text += if *is_whole { " marker 'MARKER' 'INTORG'\n" } else { "" };
            line(&mut text, format_args!(" {own} energy {cost}"));
            entries
                .into_iter()
                .for_each(|(row, value)| line(&mut text, format_args!(" {own} {} {value}", name(row))));
            text += if *is_whole { " marker 'MARKER' 'INTEND'\n" } else { "" };
            for (value, finite, infinite) in [(window.low, "LO", "MI"), (window.high, "UP", "PL")] {
                match value.is_finite() {
                    true => line(&mut bounds, format_args!(" {finite} bound {own} {value}")),
                    false => line(&mut bounds, format_args!(" {infinite} bound {own}")),
                }
            }
        }
        format!("{text}RHS\n{sides}RANGES\n{ranges}BOUNDS\n{bounds}ENDATA\n")
    }
}
