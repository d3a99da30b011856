//! The parts of a scenario of format 2 that say where trains can be, and how long they are.

use std::collections::HashMap;

use serde::Deserialize;

#[derive(Deserialize)]
pub struct Link {
    pub id: String,
    pub from: String,
    pub to: String,
    pub length_m: f64,
}

#[derive(Deserialize)]
struct Node {
    id: String,
    moves: Option<Vec<[String; 2]>>,
    #[serde(default)]
    independent: bool,
}

#[derive(Deserialize)]
struct Vehicle {
    #[serde(default)]
    length_m: f64,
}

#[derive(Deserialize)]
pub struct Train {
    pub id: String,
    vehicle: Option<String>,
}

#[derive(Default, Deserialize)]
pub struct Rules {
    pub period_s: Option<f64>,
    pub opposing_headway_s: Option<f64>,
    pub crossing_headway_s: Option<f64>,
}

/// A whole link, or the stretch of it between two offsets.
#[derive(Deserialize)]
#[serde(untagged)]
pub enum Site {
    Whole(String),
    Stretch { link: String, from_m: f64, to_m: f64 },
}

/// A closure, or a possession, which lasts `duration_s` somewhere within its times.
#[derive(Deserialize)]
pub struct Works {
    pub id: String,
    pub links: Vec<Site>,
    pub from: String,
    pub until: String,
    pub duration_s: Option<f64>,
}

#[derive(Deserialize)]
pub struct Network {
    pub links: Vec<Link>,
    #[serde(default)]
    nodes: Vec<Node>,
    vehicles: HashMap<String, Vehicle>,
    pub trains: Vec<Train>,
    #[serde(default)]
    pub rules: Rules,
    #[serde(default)]
    pub closures: Vec<Works>,
    #[serde(default)]
    pub possessions: Vec<Works>,
}

impl Network {
    pub fn link(&self, id: &str) -> Option<&Link> {
        self.links.iter().find(|link| link.id == id)
    }

    pub fn length_of(&self, train: &Train) -> f64 {
        match &train.vehicle {
            Some(name) => self.vehicles[name].length_m,
            None => self.vehicles.values().next().unwrap().length_m,
        }
    }

    pub fn is_independent(&self, node_id: &str) -> bool {
        self.nodes.iter().any(|node| node.id == node_id && node.independent)
    }

    /// The pairs of links between which a train may pass at a node, if the node lists them.
    pub fn moves_at(&self, node_id: &str) -> Option<&[[String; 2]]> {
        self.nodes.iter().find(|node| node.id == node_id)?.moves.as_deref()
    }
}

/// The seconds after midnight of `HH:MM` or `HH:MM:SS`.
pub fn seconds(clock: &str) -> f64 {
    let parts = clock.split(':').map(|part| part.parse::<f64>().unwrap());
    parts.zip([3600.0, 60.0, 1.0]).map(|(count, unit)| count * unit).sum()
}
