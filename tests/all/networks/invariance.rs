//! How a railway is written down changes no result.

use approx::assert_relative_eq;
use rayon::prelude::*;
use toml::{Table, Value};

use super::network;
use crate::support::{Desk, number, reordering, tuned};

#[test]
fn a_corridor_tunes_as_its_exported_network_does() {
    // The metro is for `align`, and takes too long to tune here.
    let examples = railglide::examples()
        .par_iter()
        .filter(|example| example.name != "shanghai-line-8");
    examples.for_each(|example| {
        let desk = Desk::with(example.text);
        desk.run("export network s.toml --out network.toml").succeeds();
        let energy = |file: &str| {
            desk.run(&format!("tune {file} --out out --no-plots --json"))
                .summary()
                .energy_kwh
        };
        assert_relative_eq!(energy("network.toml"), energy("s.toml"), max_relative = 1e-4);
    });
}

fn rows<'a>(table: &'a mut Table, key: &str) -> impl Iterator<Item = &'a mut Table> + use<'a> {
    let list = table.get_mut(key).and_then(Value::as_array_mut);
    list.into_iter().flatten().map(|row| row.as_table_mut().unwrap())
}

/// Lists the default moves at each node, since they would change with the direction of a link.
fn spell_out_moves(scenario: &mut Table) {
    let links = scenario["links"].as_array().unwrap().clone();
    let nodes = scenario
        .entry("nodes")
        .or_insert(Value::Array(Vec::new()))
        .as_array_mut()
        .unwrap();
    for node in links.iter().map(|link| &link["to"]) {
        let mut moves = Vec::new();
        for ending in links.iter().filter(|link| link["to"] == *node) {
            let starting = links.iter().filter(|link| link["from"] == *node);
            moves.extend(starting.map(|onward| vec![ending["id"].clone(), onward["id"].clone()]));
        }
        if !moves.is_empty() && nodes.iter().all(|known| known["id"] != *node) {
            nodes.push(Table::from_iter([("id".into(), node.clone()), ("moves".into(), moves.into())]).into());
        }
    }
}

const STEP_TABLES: [&str; 3] = ["speed_limits", "gradients", "curves"];

/// Makes a link point the other way.
fn turn(scenario: &mut Table, id: &Value) {
    let link = rows(scenario, "links").find(|link| link["id"] == *id).unwrap();
    let length = number(&link["length_m"]);
    let from = link["from"].clone();
    link["from"] = std::mem::replace(&mut link["to"], from);
    if let Some(direction) = link.get_mut("direction") {
        *direction = if direction.as_str() == Some("forward") {
            "backward"
        } else {
            "forward"
        }
        .into();
    }
    for key in STEP_TABLES {
        let mut end = length;
        for row in rows(link, key).collect::<Vec<_>>().into_iter().rev() {
            let start = number(&row["from_m"]);
            row["from_m"] = (length - end).into();
            end = start;
            if let Some(permille) = row.get_mut("permille") {
                *permille = (-number(permille)).into();
            }
        }
    }
    if let Some(Value::Table(signals)) = link.get_mut("signals_m") {
        let turned = |(way, offsets): (&String, &Value)| {
            let offsets: Vec<f64> = offsets
                .as_array()
                .unwrap()
                .iter()
                .map(|at| length - number(at))
                .collect();
            (
                if way == "forward" { "backward" } else { "forward" }.to_owned(),
                offsets.into(),
            )
        };
        *signals = signals.iter().map(turned).collect();
    }
    for track in rows(scenario, "stations").flat_map(|station| rows(station, "tracks")) {
        if track["link"] == *id {
            let forward = number(&track["at_m"]);
            let backward = track.get("backward_at_m").map_or(forward, number);
            track["at_m"] = (length - backward).into();
            track.insert("backward_at_m".into(), (length - forward).into());
        }
    }
}

/// Cuts off the first 50 m of a link as a link of their own. No table, signal or stop may have a row within them.
fn split(scenario: &mut Table, id: &Value) {
    const CUT: f64 = 50.0;
    let stub_id = Value::from(format!("{}-stub", id.as_str().unwrap()));
    let shorten = |offset: &mut Value| *offset = (number(offset) - CUT).max(0.0).into();
    let link = rows(scenario, "links").find(|link| link["id"] == *id).unwrap();
    let mut stub = link.clone();
    stub.remove("signals_m");
    stub["id"] = stub_id.clone();
    stub["to"] = stub_id.clone();
    stub["length_m"] = CUT.into();
    link["from"] = stub_id.clone();
    shorten(&mut link["length_m"]);
    for key in STEP_TABLES {
        stub.get_mut(key)
            .into_iter()
            .for_each(|table| table.as_array_mut().unwrap().truncate(1));
        rows(link, key).for_each(|row| shorten(&mut row["from_m"]));
    }
    if let Some(Value::Table(signals)) = link.get_mut("signals_m") {
        signals
            .iter_mut()
            .flat_map(|(_, offsets)| offsets.as_array_mut().unwrap())
            .for_each(shorten);
    }
    for track in rows(scenario, "stations").flat_map(|station| rows(station, "tracks")) {
        if track["link"] == *id {
            track
                .iter_mut()
                .filter(|(key, _)| key.ends_with("at_m"))
                .for_each(|(_, offset)| shorten(offset));
        }
    }
    for node in rows(scenario, "nodes").filter(|node| node["id"] == stub["from"]) {
        let named = node["moves"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .flat_map(|pair| pair.as_array_mut().unwrap());
        named
            .filter(|link| *link == id)
            .for_each(|link| *link = stub_id.clone());
    }
    for train in rows(scenario, "trains") {
        // The links of a route stay in their order, with the stub between them.
        if let Some(route) = train.remove("route") {
            train.insert("via".into(), route);
        }
    }
    scenario["links"].as_array_mut().unwrap().push(stub.into());
}

/// Applies a change to the links that `is_changed` picks by their index and their table.
fn assert_same_energy(change: fn(&mut Table, &Value), is_changed: fn(usize, &Value) -> bool) {
    ["flat-junction", "terminus", "two-routes"].par_iter().for_each(|name| {
        let mut scenario: Table = network(name).parse().unwrap();
        spell_out_moves(&mut scenario);
        for (index, link) in scenario["links"].as_array().unwrap().clone().iter().enumerate() {
            if is_changed(index, link) {
                change(&mut scenario, &link["id"]);
            }
        }
        let energy = |text: &str| tuned(text, &reordering()).summary().energy_kwh;
        assert_relative_eq!(
            energy(&scenario.to_string()),
            energy(&network(name)),
            max_relative = 1e-4
        );
    });
}

#[test]
fn turning_links_round_changes_no_energy() {
    assert_same_energy(turn, |index, _| index % 2 == 0);
    assert_same_energy(turn, |_, _| true);
}

#[test]
fn splitting_links_changes_no_energy() {
    assert_same_energy(split, |_, link| number(&link["length_m"]) > 1000.0);
}
