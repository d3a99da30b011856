//! DISPLIB problems, as defined at <https://displib.github.io>.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use super::document::{Node, Value};
use super::fields::{Field, Table};
use super::{
    limits,
    scenario::{self, Sources},
};
use crate::error::{Error, Result};
use crate::model::{DisplibProblem, Operation, Origin, Penalty, Scenario};

const OPERATION_KEYS: [&str; 5] = ["start_lb", "start_ub", "min_duration", "resources", "successors"];
const TERM_KEYS: [&str; 6] = ["type", "train", "operation", "threshold", "coeff", "increment"];

/// What a file for `dispatch` holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum DispatchInput {
    /// A scenario, for [`dispatch`](crate::dispatch).
    Scenario(Box<Scenario>),
    /// A DISPLIB problem, for [`dispatch_displib`](crate::dispatch_displib).
    Displib(DisplibProblem),
}

impl DispatchInput {
    /// Reads either, by what the file holds.
    pub fn read(path: impl AsRef<Path>) -> std::result::Result<Self, Error> {
        let ((document, sources), name) = (Sources::open(path.as_ref(), 0)?, super::stem(path.as_ref()));
        let root = Field::root(&document);
        let first_train = root.member("trains").and_then(|own| own.list(usize::MAX).ok()?.next());
        if root.member("events").is_some() {
            return Err(root.error("is a DISPLIB solution. Give the problem"));
        } else if root.member("format").is_none()
            && (root.member("objective").is_some()
                || first_train.is_some_and(|own| matches!(own.node.value, Value::List(_))))
        {
            return read(root, name, sources.origin).map(Self::Displib);
        }
        scenario::read(document, &name, sources).map(|own| Self::Scenario(Box::new(own)))
    }
}

impl DisplibProblem {
    /// Reads a problem from its JSON.
    pub fn parse(text: &str) -> std::result::Result<Self, Error> {
        read(
            Field::root(&Node::parse(text, "problem")?),
            "problem".into(),
            Origin::default(),
        )
    }
}

fn whole(table: &Table<'_>, key: &str, most: usize) -> Result<Option<i64>> {
    table.read(key, |field| Ok(field.whole(0..=most)? as i64))
}

fn read(root: Field<'_>, name: String, origin: Origin) -> Result<DisplibProblem> {
    let top = root.table(&["trains", "objective"])?;
    let (mut problem, mut ids) = (
        DisplibProblem {
            name,
            trains: Vec::new(),
            resources: Vec::new(),
            origin,
        },
        HashMap::new(),
    );
    let (mut count, mut length, mut claims) = (0, 0, 0);
    for train in top.need("trains")?.list(limits::DISPATCHED_TRAINS)? {
        let list = train.list(limits::OPERATIONS_OF_A_TRAIN)?;
        let operation = |(index, field): (usize, Field<'_>)| {
            let table = Field {
                key: "an operation",
                ..field
            }
            .table(&OPERATION_KEYS)?;
            read_operation(&table, (index, list.len()), &mut |name: String| {
                *ids.entry(name.clone())
                    .or_insert_with(|| (problem.resources.push(name), problem.resources.len() - 1).1)
            })
        };
        let operations: Vec<Operation> = list.clone().enumerate().map(operation).collect::<Result<_>>()?;
        count += operations.len();
        length += operations
            .iter()
            .map(|own| own.duration + own.resources.iter().map(|used| used.release).max().unwrap_or(0))
            .sum::<i64>();
        claims += operations
            .iter()
            .map(|own| own.successors.len().max(1) * own.resources.len().max(1))
            .sum::<usize>();
        if claims > limits::CLAIMS {
            return Err(train.error(format!(
                "go past the limit of {} for each operation's successors times its resources, in all",
                limits::CLAIMS
            )));
        } else if operations.is_empty() {
            return Err(train.error("has a train without operations"));
        } else if count > limits::OPERATIONS || length > limits::ALL_DURATIONS {
            let (count, seconds) = (limits::OPERATIONS, limits::ALL_DURATIONS);
            return Err(train.error(format!(
                "go past the limit of {count} operations, or of {seconds} s that they last in all"
            )));
        }
        problem.trains.push(operations);
    }
    for term in top.rows("objective", &TERM_KEYS, limits::OPERATIONS)? {
        term.read("type", |field| field.choice(&[("op_delay", ())]))?;
        let last = problem
            .trains
            .len()
            .checked_sub(1)
            .ok_or_else(|| term.field.error("names a train, and there is none"))?;
        let train = &mut problem.trains[term.need("train")?.whole(0..=last)?];
        let index = term.need("operation")?.whole(0..=train.len() - 1)?;
        let [threshold, per_second, once] = [
            ("threshold", limits::SECONDS),
            ("coeff", limits::COEFFICIENT),
            ("increment", limits::SECONDS),
        ]
        .map(|(key, most)| whole(&term, key, most).map(Option::unwrap_or_default));
        train[index].penalties.push(Penalty {
            threshold: threshold?,
            per_second: per_second?,
            once: once?,
        });
    }
    // No best plan is later than one in which the trains run one after another.
    let operations = || problem.trains.iter().flatten();
    let end = (operations().map(|own| own.earliest).max().unwrap_or(0) + length) as f64;
    let worst: f64 = operations()
        .flat_map(|own| &own.penalties)
        .map(|own| own.per_second as f64 * (end - own.threshold as f64).max(0.0) + own.once as f64)
        .sum();
    if worst > limits::COST {
        return Err(top.need("objective")?.error(format!(
            "could reach {worst:.1e}, and the limit for counting it exactly is {:e}",
            limits::COST
        )));
    }
    Ok(problem)
}

fn read_operation(
    table: &Table<'_>,
    (index, count): (usize, usize),
    id: &mut dyn FnMut(String) -> usize,
) -> Result<Operation> {
    let mut resources: BTreeMap<usize, i64> = BTreeMap::new();
    for used in table.rows(
        "resources",
        &["resource", "release_time"],
        limits::OPERATIONS_OF_A_TRAIN,
    )? {
        let field = used.need("resource")?;
        // Names that differ only in their spaces are different resources.
        let name = if let Value::Text(text) = &field.node.value {
            text.clone()
        } else {
            field.name()?
        };
        let release = resources.entry(id(name)).or_default();
        *release = whole(&used, "release_time", limits::SECONDS)?
            .unwrap_or(0)
            .max(*release);
    }
    let successor = |field: Field<'_>| {
        let fault = |_| {
            field.error(format!(
                "must be a later operation of the train: this is number {index} of 0 to {}",
                count - 1
            ))
        };
        field.whole(index + 1..=count - 1).map_err(fault)
    };
    let mut successors: Vec<usize> = table
        .need("successors")?
        .list(count)?
        .map(successor)
        .collect::<Result<_>>()?;
    successors.sort_unstable();
    successors.dedup();
    Ok(Operation {
        earliest: whole(table, "start_lb", limits::SECONDS)?.unwrap_or(0),
        // A bound past any time that can come up is none.
        latest: table
            .read("start_ub", |field| field.whole(0..=usize::MAX))?
            .and_then(|own| own.try_into().ok()),
        duration: whole(table, "min_duration", limits::SECONDS)?.unwrap_or(0),
        resources: resources
            .into_iter()
            .map(|(resource, release)| crate::model::ResourceUse { resource, release })
            .collect(),
        successors,
        penalties: Vec::new(),
    })
}
