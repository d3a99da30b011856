//! The vehicle and the dwell of each service: the user's, the source's, or those of a preset.

use std::collections::{BTreeMap, HashMap};

use super::ImportOptions;
use super::presets::ImportPreset;
use crate::error::{Error, Result};
use crate::formats::suggestion;
use crate::model::{ImportNotes, KMH, Scenario, Service, ServiceRoute, Vehicle, VehicleId, some_of};

/// An assumed vehicle that is too slow for a train is made this much stronger and faster, up to so many times.
const STRENGTHENING: f64 = 1.15;
const MOST_STRENGTHENINGS: i32 = 4;
/// A route needs a faster kind of train if a tenth of its legs have a mean speed above this share of the top speed.
const FAST_LEGS: f64 = 0.8;

/// What one service runs with.
#[derive(Clone, Copy)]
pub(super) struct Equipment {
    pub vehicle: VehicleId,
    /// Whose dwell and turn-round hold.
    pub preset: &'static ImportPreset,
}

/// The vehicles of an import.
#[derive(Default)]
pub(super) struct Stock {
    pub vehicles: Vec<Vehicle>,
    /// By service.
    pub equipment: Vec<Equipment>,
    /// By the name of a preset, its vehicle. The stronger ones follow that.
    assumed: BTreeMap<&'static str, VehicleId>,
    /// For each assumed vehicle, the preset's own.
    plain: HashMap<VehicleId, VehicleId>,
}

impl Stock {
    pub fn new(
        source_vehicles: Vec<Vehicle>,
        services: &[Service],
        options: &ImportOptions,
        notes: &mut ImportNotes,
    ) -> Result<Self> {
        let chosen = options.preset.as_deref().map(ImportPreset::named).transpose()?;
        let mut stock = Self {
            vehicles: options.vehicle.clone().map_or(source_vehicles, |vehicle| vec![vehicle]),
            ..Self::default()
        };
        let named = stock.add_route_vehicles(services, options)?;
        let presets = presets_by_route(services)?;
        for service in services {
            let route_id = service.route.as_ref().map(|route| route.id.as_str());
            let preset = chosen.unwrap_or(presets[&route_id]);
            let given = options.vehicle.as_ref().map(|_| 0).or(service.vehicle).map(VehicleId);
            let vehicle = match route_id.and_then(|id| named.get(id).copied()).or(given) {
                Some(vehicle) => vehicle,
                None => stock.assumed_vehicle(preset)?,
            };
            stock.equipment.push(Equipment { vehicle, preset });
        }
        match chosen {
            _ if !stock.vehicles.is_empty() => {}
            Some(preset) => drop(stock.assumed_vehicle(preset)?),
            None => notes
                .missing
                .push("A vehicle: add [vehicles.NAME], or import with --vehicle or --preset".into()),
        }
        stock.note_presets(services, notes);
        Ok(stock)
    }

    /// Adds the vehicles that the user names for routes. Returns them by the id of the route.
    fn add_route_vehicles<'a>(
        &mut self,
        services: &'a [Service],
        options: &ImportOptions,
    ) -> Result<HashMap<&'a str, VehicleId>> {
        let routes = || services.iter().filter_map(|service| service.route.as_ref());
        let mut by_route = HashMap::new();
        for (name, vehicle) in &options.route_vehicles {
            let has_id = routes().any(|route| route.id == *name);
            let is_meant = |route: &&ServiceRoute| {
                let name = name.trim().to_lowercase();
                route.id.to_lowercase() == name || !has_id && route.name.to_lowercase() == name
            };
            if !routes().any(|route| is_meant(&route)) {
                let advice = suggestion(name, routes().map(|route| route.id.as_str()));
                return Err(Error::Input(format!(
                    "a vehicle is named for the route {name:?}, which has no train on this day. {advice}"
                )));
            }
            let id = self.add(vehicle.clone());
            by_route.extend(routes().filter(is_meant).map(|route| (route.id.as_str(), id)));
        }
        Ok(by_route)
    }

    /// Adds a vehicle under a name that no other has.
    fn add(&mut self, mut vehicle: Vehicle) -> VehicleId {
        if self.vehicles.iter().any(|known| known.name == vehicle.name) {
            vehicle.name = format!("{}-{}", vehicle.name, self.vehicles.len() + 1);
        }
        self.vehicles.push(vehicle);
        VehicleId(self.vehicles.len() - 1)
    }

    fn assumed_vehicle(&mut self, preset: &'static ImportPreset) -> Result<VehicleId> {
        if let Some(&known) = self.assumed.get(preset.name) {
            return Ok(known);
        }
        let plain = VehicleId(self.vehicles.len());
        for times in 0..=MOST_STRENGTHENINGS {
            let id = self.add(preset.vehicle(STRENGTHENING.powi(times))?);
            self.plain.insert(id, plain);
        }
        self.assumed.insert(preset.name, plain);
        Ok(plain)
    }

    /// The next stronger vehicle. Only an assumed one has any.
    pub fn stronger(&self, vehicle: VehicleId) -> Option<VehicleId> {
        let next = VehicleId(vehicle.0 + 1);
        (self.plain.get(&next)? == self.plain.get(&vehicle)?).then_some(next)
    }

    /// The preset's own vehicle for one that has been made stronger, and otherwise the vehicle itself.
    pub fn plain(&self, vehicle: VehicleId) -> VehicleId {
        self.plain.get(&vehicle).copied().unwrap_or(vehicle)
    }

    pub fn is_assumed(&self, vehicle: VehicleId) -> bool {
        self.plain.contains_key(&vehicle)
    }

    fn note_presets(&self, services: &[Service], notes: &mut ImportNotes) {
        for &vehicle in self.assumed.values() {
            let users = services
                .iter()
                .zip(&self.equipment)
                .filter(|(_, equipment)| equipment.vehicle == vehicle);
            let routes = users.filter_map(|(service, _)| service.route.as_ref());
            let mut names: Vec<&str> = routes
                .map(|route| if route.name.is_empty() { &route.id } else { &route.name })
                .map(String::as_str)
                .collect();
            names.sort_unstable();
            names.dedup();
            let users = if names.is_empty() {
                String::new()
            } else {
                format!(". It runs these routes: {}", some_of(&names))
            };
            notes.assumed.push(format!(
                "The vehicle {} is a preset, all of whose figures are assumed (--vehicle, --route-vehicle, --preset){users}",
                self.vehicles[vehicle.0].name
            ));
        }
    }

    /// Takes the stronger vehicles that no train needs out of a scenario, and lists the trains that need the others.
    pub fn keep_needed(&self, scenario: &mut Scenario, notes: &mut ImportNotes) {
        let mut kept = Vec::new();
        for (index, vehicle) in self.vehicles.iter().enumerate() {
            let mut users: Vec<&str> = Vec::new();
            for train in scenario
                .trains
                .iter_mut()
                .filter(|train| train.vehicle == VehicleId(index))
            {
                train.vehicle = VehicleId(kept.len());
                users.push(train.pattern.as_ref().unwrap_or(&train.id));
            }
            users.sort_unstable();
            users.dedup();
            let plain = self.plain(VehicleId(index));
            if plain.0 != index && users.is_empty() {
                continue;
            } else if plain.0 != index {
                notes.assumed.push(format!(
                    "To keep their times, these trains have {} with {:.0}% more force, power and speed, up to {:.0} km/h: {}",
                    self.vehicles[plain.0].name,
                    100.0 * (vehicle.max_speed / self.vehicles[plain.0].max_speed - 1.0),
                    vehicle.max_speed / KMH,
                    some_of(&users)
                ));
            }
            kept.push(vehicle.clone());
        }
        scenario.vehicles = kept;
    }

    /// The preset that most trains have.
    pub fn commonest_preset(&self, services: &[Service]) -> Option<&'static ImportPreset> {
        let trains_with = |preset: &ImportPreset| -> usize {
            let users = services
                .iter()
                .zip(&self.equipment)
                .filter(|(_, equipment)| equipment.preset.name == preset.name);
            users.map(|(service, _)| service.runs.len()).sum()
        };
        let by_name: BTreeMap<&str, &'static ImportPreset> = self
            .equipment
            .iter()
            .map(|equipment| (equipment.preset.name, equipment.preset))
            .collect();
        by_name.into_values().max_by_key(|preset| trains_with(preset))
    }
}

/// By the id of a route, the preset for its type or, if its trains are too fast for that, a faster one.
fn presets_by_route(services: &[Service]) -> Result<HashMap<Option<&str>, &'static ImportPreset>> {
    let mut by_route: HashMap<Option<&str>, Vec<&Service>> = HashMap::new();
    for service in services {
        by_route
            .entry(service.route.as_ref().map(|route| route.id.as_str()))
            .or_default()
            .push(service);
    }
    let mut presets = HashMap::new();
    for (id, services) in by_route {
        let mut preset = ImportPreset::named(services[0].route.as_ref().map_or("regional", |route| route.preset))?;
        let mut speeds: Vec<f64> = services.into_iter().flat_map(least_mean_speeds).collect();
        speeds.sort_by(|a, b| b.total_cmp(a));
        let fast = speeds.get(speeds.len() / 10).copied().unwrap_or(0.0);
        while let Some(faster) = preset.faster.filter(|_| fast > FAST_LEGS * preset.top_speed()) {
            preset = ImportPreset::named(faster)?;
        }
        presets.insert(id, preset);
    }
    Ok(presets)
}

/// For each leg with a distance and two times, the least mean speed that those allow.
fn least_mean_speeds(service: &Service) -> impl Iterator<Item = f64> {
    let legs = service.visits.array_windows();
    legs.filter_map(|[from, to]| Some(to.distance? / (to.first_time()? - from.last_time()? + service.rounding)))
}
