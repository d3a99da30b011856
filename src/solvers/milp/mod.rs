//! A minimising MILP with named columns and rows, which may grow between solves.

mod mps;

use std::time::Instant;

use super::highs::{Domain, Highs, HighsStatus};
use crate::model::Window;

/// A factor that is no larger than this is left out of its row.
const NEGLIGIBLE_FACTOR: f64 = 1e-9;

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
struct RowData {
    /// The row's name is this and its index.
    kind: &'static str,
    window: Window,
    /// Each column once, with its factor, in ascending order.
    terms: Vec<(Column, f64)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Milp {
    columns: Vec<ColumnData>,
    rows: Vec<RowData>,
}

/// An instance of HiGHS that follows a growing model.
#[derive(Default)]
struct LoadedModel {
    highs: Highs,
    /// How many of the model's rows the instance has.
    rows: usize,
}

impl LoadedModel {
    /// Passes on the columns and rows that are new. Says whether HiGHS accepted them.
    fn catch_up(&mut self, milp: &Milp) -> bool {
        let new_columns = &milp.columns[self.highs.columns()..];
        let costs: Vec<f64> = new_columns.iter().map(|column| column.cost).collect();
        self.highs.add_columns(&costs);
        let new_rows = milp.rows[self.rows..].iter();
        let is_accepted = self
            .highs
            .add_rows(new_rows.map(|row| (row.window, row.terms.as_slice())));
        if is_accepted {
            self.rows = milp.rows.len();
        }
        is_accepted
    }
}

/// Solves one [`Milp`] again and again as it grows. LPs have their own instance, as a MILP would cost them their basis.
#[derive(Default)]
pub(crate) struct Session {
    linear: LoadedModel,
    integer: LoadedModel,
}

impl Session {
    pub fn until(deadline: Option<Instant>) -> Self {
        let session = Self::default();
        let time_left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let seconds = time_left.map_or(f64::INFINITY, |time| time.as_secs_f64());
        session.linear.highs.set_number(c"time_limit", seconds);
        session.integer.highs.set_number(c"time_limit", seconds);
        session
    }

    /// The simplex iterations of the session's last LP and its last MILP.
    pub fn iterations(&self) -> u64 {
        self.linear.highs.count(c"simplex_iteration_count") + self.integer.highs.count(c"simplex_iteration_count")
    }
}

/// When a solve may end.
#[derive(Clone, Copy)]
pub(crate) struct Effort<'a> {
    /// The gap, in the objective's unit, that is small enough.
    pub gap: f64,
    /// The most nodes of the branch and bound.
    pub nodes: usize,
    pub stop: &'a dyn Fn() -> bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Solution {
    /// The value of each column.
    pub values: Vec<f64>,
    pub objective: f64,
    /// What the objective cannot get below.
    pub bound: f64,
}

impl Solution {
    /// None for a column that was added since the solve.
    pub fn get(&self, column: Column) -> Option<f64> {
        self.values.get(column.0).copied()
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Solved {
    Found(Solution),
    Infeasible,
    /// The solve stopped with nothing to show.
    Unknown,
}

impl Milp {
    /// The name is only for the MPS format, where it must be unique and without spaces.
    pub fn add_column(&mut self, name: String, window: Window, cost: f64, is_whole: bool) -> Column {
        self.columns.push(ColumnData {
            name,
            window,
            cost,
            is_whole,
        });
        Column(self.columns.len() - 1)
    }

    pub fn cost(&self, column: Column) -> f64 {
        self.columns[column.0].cost
    }

    /// Only a column that has not been in a solve yet can get a higher cost.
    pub fn add_cost(&mut self, column: Column, cost: f64) {
        self.columns[column.0].cost += cost;
    }

    /// Keeps the sum of factor·column over the `terms` within a window. A column may be named more than once.
    pub fn add_row(&mut self, kind: &'static str, window: Window, terms: impl IntoIterator<Item = (Column, f64)>) {
        let mut terms: Vec<(Column, f64)> = terms.into_iter().collect();
        terms.sort_by_key(|&(column, _)| column);
        terms.dedup_by(|(column, factor), (kept_column, kept_factor)| {
            let is_repeated = column == kept_column;
            if is_repeated {
                *kept_factor += *factor;
            }
            is_repeated
        });
        terms.retain(|(_, factor)| factor.abs() > NEGLIGIBLE_FACTOR);
        if !terms.is_empty() || window.miss(0.0) > NEGLIGIBLE_FACTOR {
            self.rows.push(RowData { kind, window, terms });
        }
    }

    pub fn columns(&self) -> usize {
        self.columns.len()
    }

    /// A number that grows with every column and row.
    pub fn size(&self) -> usize {
        self.columns.len() + self.rows.len()
    }

    /// Solves with each column's window and wholeness as `adjust` makes them, for this solve only.
    ///
    /// `start` has values for some whole columns, from which HiGHS tries to make a first solution.
    pub fn solve(
        &self,
        session: &mut Session,
        adjust: impl Fn(Column, Window, bool) -> (Window, bool),
        start: &[(Column, f64)],
        effort: Effort<'_>,
    ) -> Solved {
        let mut domains = Vec::with_capacity(self.columns.len());
        for (index, column) in self.columns.iter().enumerate() {
            let (window, is_whole) = adjust(Column(index), column.window, column.is_whole);
            if window.width() < 0.0 {
                return Solved::Infeasible;
            }
            // With all its whole columns fixed, the model is an LP.
            let is_whole = is_whole && window.width() > 0.0;
            domains.push(Domain { window, is_whole });
        }
        let is_integer = domains.iter().any(|domain| domain.is_whole);
        let loaded = if is_integer {
            &mut session.integer
        } else {
            &mut session.linear
        };
        if !loaded.catch_up(self) {
            return Solved::Unknown;
        }
        loaded.highs.set_domains(&domains);
        if is_integer {
            solve_integer(&loaded.highs, &domains, start, effort)
        } else {
            solve_linear(&loaded.highs, effort)
        }
    }

    /// Takes in a model that shares nothing with this one, with `prefix` before its names.
    pub fn append(&mut self, other: &Self, prefix: &str) {
        let offset = self.columns.len();
        self.columns.extend(other.columns.iter().map(|column| ColumnData {
            name: format!("{prefix}{}", column.name),
            ..*column
        }));
        for row in &other.rows {
            let terms = row
                .terms
                .iter()
                .map(|&(column, factor)| (Column(offset + column.0), factor));
            self.rows.push(RowData {
                terms: terms.collect(),
                ..*row
            });
        }
    }
}

fn solve_linear(highs: &Highs, effort: Effort<'_>) -> Solved {
    let mut status = highs.run(effort.stop);
    // After many rounds of cuts, the basis that the simplex method starts from can be too ill-conditioned to finish.
    if status != HighsStatus::Infeasible && highs.solution().is_none() && !(effort.stop)() {
        highs.forget_basis();
        status = highs.run(effort.stop);
    }
    let objective = highs.number(c"objective_function_value");
    match (status, highs.solution()) {
        (HighsStatus::Infeasible, _) => Solved::Infeasible,
        (HighsStatus::Optimal, Some(values)) => Solved::Found(Solution {
            values,
            objective,
            bound: objective,
        }),
        _ => Solved::Unknown,
    }
}

fn solve_integer(highs: &Highs, domains: &[Domain], start: &[(Column, f64)], effort: Effort<'_>) -> Solved {
    highs.set_number(c"mip_rel_gap", 0.0);
    highs.set_number(c"mip_abs_gap", effort.gap);
    highs.set_integer(c"mip_max_nodes", effort.nodes);
    let mut suggestion = Vec::new();
    for &(column, value) in start {
        let domain = domains[column.0];
        if domain.is_whole {
            suggestion.push((column, domain.window.clamp(value.round())));
        }
    }
    if !suggestion.is_empty() {
        highs.suggest(&suggestion);
    }
    if highs.run(effort.stop) == HighsStatus::Infeasible {
        return Solved::Infeasible;
    }
    let Some(values) = highs.solution() else {
        return Solved::Unknown;
    };
    Solved::Found(Solution {
        values,
        objective: highs.number(c"objective_function_value"),
        bound: highs.number(c"mip_dual_bound"),
    })
}
