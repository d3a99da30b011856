//! A train's `route` and `via`, and the route that each train of a network is given.

use std::collections::HashMap;
use std::sync::Arc;

use super::names::Roster;
use super::ruler::Ruler;
use crate::error::Result;
use crate::formats::fields::{Field, Table};
use crate::model::{Direction, LinkId, Routing, RoutingKey, Scenario, Train, TrainRoute, Way, limits};

pub(super) fn read_way(row: &Table<'_>, roster: &Roster) -> Result<Way> {
    let links = |list: Field<'_>| {
        let links: Vec<LinkId> = list
            .list(limits::LINKS)?
            .map(|item| roster.link(item))
            .collect::<Result<_>>()?;
        if links.is_empty() {
            Err(list.error("needs at least one link. Leave it out to have the way chosen"))
        } else {
            Ok(links)
        }
    };
    match (row.get("route"), row.get("via")) {
        (Some(_), Some(via)) => Err(via.error("cannot stand beside `route`, which names every link. Keep one")),
        (Some(route), None) => links(route).map(Way::Given),
        (None, Some(via)) => links(via).map(Way::Via),
        (None, None) => Ok(Way::Open),
    }
}

pub(super) fn read_directions(row: &Table<'_>, way: &Way) -> Result<Vec<Direction>> {
    let Some(list) = row.get("directions") else {
        return Ok(Vec::new());
    };
    let items = list.list(limits::LINKS)?;
    if !matches!(way, Way::Given(links) if links.len() <= items.len()) {
        return Err(
            list.error("needs a `route`, and one direction for each of its links, or two where the train reverses")
        );
    }
    items.map(|item| Ruler::Link { length: 0.0 }.direction(item)).collect()
}

/// Gives each train its quickest route. `rows` has the entry of `trains` for each train.
pub(super) fn route_trains(scenario: &mut Scenario, rows: &[Field<'_>]) -> Result<()> {
    let mut known: HashMap<RoutingKey, Arc<TrainRoute>> = HashMap::new();
    let mut passages = 0;
    for (index, row) in rows.iter().enumerate() {
        let train = &scenario.trains[index];
        let key = RoutingKey::of(train);
        let route = match known.get(&key) {
            Some(route) => Arc::clone(route),
            None => Arc::clone(known.entry(key).or_insert(quickest_route(scenario, train, *row)?)),
        };
        passages += route.steps.len();
        if passages > limits::PASSAGES {
            return Err(row.error(format!(
                "go past the limit of {} links run over in all",
                limits::PASSAGES
            )));
        }
        scenario.trains[index].route = route;
    }
    Ok(())
}

/// `row` is the table to blame if there is none.
pub(super) fn quickest_route(scenario: &Scenario, train: &Train, row: Field<'_>) -> Result<Arc<TrainRoute>> {
    let subject = format!("the train {}", train.id);
    let blamed = row
        .member("route")
        .or(row.member("via"))
        .unwrap_or(row)
        .renamed(&subject);
    let routing = Routing::of(&scenario.network, train, scenario.vehicle_of(train));
    let route = routing.quickest().map_err(|fault| blamed.error(fault))?;
    let mut stops = route.stoppings(&scenario.network, &train.calls);
    stops.retain(|stopping| stopping.call.is_some_and(|call| train.calls[call].timing.is_stop()));
    if stops
        .array_windows()
        .any(|[from, to]| to.along - from.onward > limits::LEG_KM * 1e3)
    {
        return Err(blamed.error(format!("has a leg past the limit of {} km", limits::LEG_KM)));
    }
    Ok(Arc::new(route))
}
