//! DISPLIB problems, as defined at <https://displib.github.io>.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use super::document::{Node, Value};
use super::fields::{Field, Table};
use super::limits;
use super::scenario::{self, Sources};
use crate::error::{Error, Result};
use crate::model::{DisplibProblem, Operation, Origin, Penalty, ResourceUse, Scenario};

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
        let (document, sources) = Sources::open(path.as_ref(), 0)?;
        let name = super::stem(path.as_ref());
        let root = Field::root(&document);
        if root.member("events").is_some() {
            return Err(root.error("is a DISPLIB solution. Give the problem"));
        }
        if is_displib(root) {
            return read_problem(root, name, sources.origin).map(Self::Displib);
        }
        let scenario = scenario::read(document, &name, sources)?;
        Ok(Self::Scenario(Box::new(scenario)))
    }
}

impl DisplibProblem {
    /// Reads a problem from its JSON.
    pub fn parse(text: &str) -> std::result::Result<Self, Error> {
        let document = Node::parse(text, "problem")?;
        read_problem(Field::root(&document), "problem".into(), Origin::default())
    }
}

/// A scenario has a `format`, and its trains are tables. A DISPLIB problem has an `objective`, and its trains are
/// lists.
fn is_displib(root: Field<'_>) -> bool {
    let first_train = root
        .member("trains")
        .and_then(|trains| trains.list(usize::MAX).ok()?.next());
    let has_listed_trains = first_train.is_some_and(|train| train.is_list());
    root.member("format").is_none() && (root.member("objective").is_some() || has_listed_trains)
}

fn read_problem(root: Field<'_>, name: String, origin: Origin) -> Result<DisplibProblem> {
    let top = root.table(&["trains", "objective"])?;
    let mut resources = ResourceNames::default();
    let mut size = ProblemSize::default();
    let mut trains = Vec::new();
    for train in top.need("trains")?.list(limits::DISPATCHED_TRAINS)? {
        let operations = read_operations(train, &mut resources)?;
        if operations.is_empty() {
            return Err(train.error("has a train without operations"));
        }
        size.add(&operations);
        size.check(train)?;
        trains.push(operations);
    }
    for term in top.rows("objective", &TERM_KEYS, limits::OPERATIONS)? {
        add_penalty(&term, &mut trains)?;
    }
    let worst = worst_cost(&trains, size.seconds);
    if worst > limits::COST {
        return Err(top.need("objective")?.error(format!(
            "could reach {worst:.1e}, and the limit for counting it exactly is {:e}",
            limits::COST
        )));
    }
    Ok(DisplibProblem {
        name,
        trains,
        resources: resources.names,
        origin,
    })
}

/// The resources, numbered in the order in which they are first used.
#[derive(Default)]
struct ResourceNames {
    names: Vec<String>,
    indices: HashMap<String, usize>,
}

impl ResourceNames {
    fn index_of(&mut self, field: Field<'_>) -> Result<usize> {
        // Text is not trimmed, since names that differ only in their spaces are different resources.
        let name = match &field.node.value {
            Value::Text(text) => text.clone(),
            _ => field.name()?,
        };
        let index = self.indices.entry(name).or_insert_with_key(|name| {
            self.names.push(name.clone());
            self.names.len() - 1
        });
        Ok(*index)
    }
}

/// The totals that are limited, over the trains read so far.
#[derive(Default)]
struct ProblemSize {
    operations: usize,
    /// How long the operations would last one after another, each with its longest release.
    seconds: i64,
    /// Each operation's successors times its resources.
    claims: usize,
}

impl ProblemSize {
    fn add(&mut self, operations: &[Operation]) {
        self.operations += operations.len();
        for operation in operations {
            let release = operation.resources.iter().map(|used| used.release).max();
            self.seconds += operation.duration + release.unwrap_or(0);
            self.claims += operation.successors.len().max(1) * operation.resources.len().max(1);
        }
    }

    fn check(&self, last_train: Field<'_>) -> Result<()> {
        if self.claims > limits::CLAIMS {
            return Err(last_train.error(format!(
                "go past the limit of {} for each operation's successors times its resources, in all",
                limits::CLAIMS
            )));
        }
        if self.operations > limits::OPERATIONS || self.seconds > limits::ALL_DURATIONS {
            return Err(last_train.error(format!(
                "go past the limit of {} operations, or of {} s that they last in all",
                limits::OPERATIONS,
                limits::ALL_DURATIONS
            )));
        }
        Ok(())
    }
}

fn whole_or_zero(table: &Table<'_>, key: &str, most: usize) -> Result<i64> {
    Ok(table.read(key, |field| field.whole(0..=most))?.unwrap_or(0) as i64)
}

fn read_operations(train: Field<'_>, names: &mut ResourceNames) -> Result<Vec<Operation>> {
    let list = train.list(limits::OPERATIONS_OF_A_TRAIN)?;
    let count = list.len();
    let mut operations = Vec::with_capacity(count);
    for (index, field) in list.enumerate() {
        let table = field.renamed("an operation").table(&OPERATION_KEYS)?;
        operations.push(Operation {
            resources: read_resources(&table, names)?,
            successors: read_successors(table.need("successors")?, index, count)?,
            earliest: whole_or_zero(&table, "start_lb", limits::SECONDS)?,
            latest: read_latest(&table)?,
            duration: whole_or_zero(&table, "min_duration", limits::SECONDS)?,
            penalties: Vec::new(),
        });
    }
    Ok(operations)
}

/// A resource that is listed twice has the longer of its release times.
fn read_resources(operation: &Table<'_>, names: &mut ResourceNames) -> Result<Vec<ResourceUse>> {
    let mut releases: BTreeMap<usize, i64> = BTreeMap::new();
    for row in operation.rows(
        "resources",
        &["resource", "release_time"],
        limits::OPERATIONS_OF_A_TRAIN,
    )? {
        let resource = names.index_of(row.need("resource")?)?;
        let release = whole_or_zero(&row, "release_time", limits::SECONDS)?;
        let longest = releases.entry(resource).or_default();
        *longest = release.max(*longest);
    }
    Ok(releases
        .into_iter()
        .map(|(resource, release)| ResourceUse { resource, release })
        .collect())
}

/// The successors of the operation of this `index`, in a train with `count` operations.
fn read_successors(list: Field<'_>, index: usize, count: usize) -> Result<Vec<usize>> {
    let last = count - 1;
    let mut successors = Vec::new();
    for field in list.list(count)? {
        let Ok(successor) = field.whole(index + 1..=last) else {
            return Err(field.error(format!(
                "must be a later operation of the train: this is number {index} of 0 to {last}"
            )));
        };
        successors.push(successor);
    }
    successors.sort_unstable();
    successors.dedup();
    Ok(successors)
}

/// A bound that is too large for an `i64` lies past any time that can come up, and so is no bound.
fn read_latest(operation: &Table<'_>) -> Result<Option<i64>> {
    let bound = operation.read("start_ub", |field| field.whole(0..=usize::MAX))?;
    Ok(bound.and_then(|seconds| seconds.try_into().ok()))
}

/// Gives a term of the objective to the operation that it names.
fn add_penalty(term: &Table<'_>, trains: &mut [Vec<Operation>]) -> Result<()> {
    term.read("type", |field| field.choice(&[("op_delay", ())]))?;
    if trains.is_empty() {
        return Err(term.field.error("names a train, and there is none"));
    }
    let train = term.need("train")?.whole(0..=trains.len() - 1)?;
    let operation = term.need("operation")?.whole(0..=trains[train].len() - 1)?;
    trains[train][operation].penalties.push(Penalty {
        threshold: whole_or_zero(term, "threshold", limits::SECONDS)?,
        per_second: whole_or_zero(term, "coeff", limits::COEFFICIENT)?,
        once: whole_or_zero(term, "increment", limits::SECONDS)?,
    });
    Ok(())
}

/// An upper bound on the cost of a best plan, which ends no later than if the trains ran one after another.
fn worst_cost(trains: &[Vec<Operation>], seconds_in_all: i64) -> f64 {
    let operations = || trains.iter().flatten();
    let last_start = operations().map(|operation| operation.earliest).max().unwrap_or(0);
    let end = (last_start + seconds_in_all) as f64;
    let cost =
        |penalty: &Penalty| penalty.per_second as f64 * (end - penalty.threshold as f64).max(0.0) + penalty.once as f64;
    operations().flat_map(|operation| &operation.penalties).map(cost).sum()
}
