//! An invented network with a half-hourly timetable that is free of conflicts.
//!
//! A double-track trunk line has four branches at each end. They leave it at flat junctions, and become single track
//! further out. A freight line bypasses the middle of the trunk, and a shuttle reverses between two western branches.

use railglide::{Options, Scenario};

use crate::random::Random;

const TRUNK_STATIONS: usize = 9;
const BRANCHES: usize = 4;
const BRANCH_STATIONS: usize = 5;
/// The stations of a branch that double track reaches.
const DOUBLE_TRACK_STATIONS: usize = 4;
const INTERVAL: u32 = 1800;
const DWELL: u32 = 42;
const REVERSAL: u32 = 240;
/// By service, a first departure at which it has no conflict with those before it, in seconds after five o'clock.
const OFFSETS: [u32; 12] = [0, 60, 270, 600, 510, 720, 1170, 960, 30, 240, 600, 60];

const RULES_AND_VEHICLES: &str = "
[rules]
headway_s = 120
opposing_headway_s = 30
crossing_headway_s = 30
dwell_s = [30, 300]
departure_step_s = 6

[vehicles.unit]
mass_t = 180
length_m = 110
max_speed_kmh = 140
max_traction_kn = 170
max_power_kw = 2000
max_deceleration_ms2 = 0.8
regeneration = { efficiency = 0.7, max_force_kn = 100 }
resistance = { a_kn = 2.1, b_kn_per_kmh = 0.014, c_kn_per_kmh2 = 0.0007 }

[vehicles.freight]
mass_t = 1100
length_m = 500
max_speed_kmh = 100
max_traction_kn = 280
max_power_kw = 4800
max_deceleration_ms2 = 0.4
resistance = { a_kn = 14, b_kn_per_kmh = 0.05, c_kn_per_kmh2 = 0.0035 }
";

/// Links and stations as TOML. Every link points east.
struct Track {
    random: Random,
    text: String,
}

impl Track {
    fn link(&mut self, id: &str, [from, to]: [&str; 2], length: f64, keys: &str) {
        self.text += &format!("[[links]]\nid = '{id}'\nfrom = '{from}'\nto = '{to}'\nlength_m = {length}\n{keys}\n");
    }

    /// Its throats are `{id}w` and `{id}e`. On double track each platform serves one direction.
    fn station(&mut self, id: &str, directions: &[&str]) {
        let mut tracks = Vec::new();
        for (number, direction) in (1..).zip(directions) {
            let link = format!("{id}/{number}");
            let keys =
                format!("one_train = true\ndirection = '{direction}'\nspeed_limits = [{{ from_m = 0, kmh = 80 }}]");
            self.link(&link, [&format!("{id}w"), &format!("{id}e")], 600.0, &keys);
            tracks.push(format!(
                "{{ id = '{number}', link = '{link}', at_m = 560, backward_at_m = 40 }}"
            ));
        }
        self.text += &format!("[[stations]]\nid = '{id}'\ntracks = [{}]\n", tracks.join(", "));
    }

    fn open_line(&mut self, [west, east]: [&str; 2], length: f64, directions: &[&str]) {
        let profile = format!(
            "speed_limits = [{{ from_m = 0, kmh = {} }}]\n\
             gradients = [{{ from_m = 0, permille = {:.1} }}, {{ from_m = {}, permille = {:.1} }}]",
            self.random.pick(&[100, 120, 140]),
            self.random.between(-8.0, 8.0),
            length / 2.0,
            self.random.between(-8.0, 8.0),
        );
        for direction in directions {
            let keys = format!("direction = '{direction}'\n{profile}");
            self.link(
                &format!("{west}-{east}/{direction}"),
                [&format!("{west}e"), &format!("{east}w")],
                length,
                &keys,
            );
        }
    }

    fn any_length(&mut self) -> f64 {
        100.0 * self.random.between(28.0, 60.0).round()
    }
}

fn trunk() -> Vec<String> {
    (0..TRUNK_STATIONS).map(|number| format!("T{number}")).collect()
}

/// The stations of a branch on the `side` W or E, from the trunk outwards.
fn branch(side: char, number: usize) -> Vec<String> {
    (0..BRANCH_STATIONS)
        .map(|station| format!("{side}{number}{station}"))
        .collect()
}

fn railway() -> String {
    const DOUBLE: &[&str] = &["forward", "backward"];
    let mut track = Track {
        random: Random::new(1),
        text: String::new(),
    };
    let trunk = trunk();
    for (index, station) in trunk.iter().enumerate() {
        let is_junction = index == 0 || index == TRUNK_STATIONS - 1;
        track.station(
            station,
            if is_junction {
                &["both"; 4]
            } else {
                &["forward", "backward", "both", "both"]
            },
        );
    }
    for [west, east] in trunk.array_windows() {
        let length = track.any_length();
        track.open_line([west, east], length, DOUBLE);
    }
    track.open_line([&trunk[2], &trunk[6]], 16_000.0, DOUBLE);
    for (side, junction) in [('W', &trunk[0]), ('E', &trunk[TRUNK_STATIONS - 1])] {
        for number in 0..BRANCHES {
            let stations = branch(side, number);
            for (index, (outer, inner)) in stations
                .iter()
                .zip(std::iter::once(junction).chain(&stations))
                .enumerate()
            {
                track.station(
                    outer,
                    if index + 1 < DOUBLE_TRACK_STATIONS {
                        DOUBLE
                    } else {
                        &["both"; 2]
                    },
                );
                let ends = if side == 'W' { [outer, inner] } else { [inner, outer] };
                let length = track.any_length();
                track.open_line(
                    ends.map(String::as_str),
                    length,
                    if index < DOUBLE_TRACK_STATIONS {
                        DOUBLE
                    } else {
                        &["both"]
                    },
                );
            }
        }
    }
    track.text
}

/// A train that runs every half hour.
pub struct Service {
    pub id: String,
    vehicle: &'static str,
    pub stops: Vec<String>,
    reverses_at: Option<String>,
    /// By leg, in seconds.
    running_times: Vec<u32>,
    /// The first departure, in seconds after five o'clock.
    offset: u32,
}

fn clock(after_five: u32) -> String {
    let time = 5 * 3600 + after_five;
    format!("'{}:{:02}:{:02}'", time / 3600, time / 60 % 60, time % 60)
}

impl Service {
    fn toml(&self, count: u32) -> String {
        let mut time = self.offset;
        let mut calls = vec![format!(
            "{{ station = '{}', departure = {} }}",
            self.stops[0],
            clock(time)
        )];
        for (station, running_time) in self.stops[1..].iter().zip(&self.running_times) {
            time += running_time;
            let mut call = format!("station = '{station}', arrival = {}", clock(time));
            if self.reverses_at.as_ref() == Some(station) {
                time += REVERSAL;
                call += &format!(", departure = {}, dwell_s = [180, 420]", clock(time));
            } else if Some(station) != self.stops.last() {
                time += DWELL;
                call += &format!(", departure = {}", clock(time));
            }
            calls.push(format!("{{ {call} }}"));
        }
        format!(
            "[[trains]]\nid = '{}'\nvehicle = '{}'\nrepeat = {{ every_s = {INTERVAL}, until = {} }}\ncalls = [{}]\n",
            self.id,
            self.vehicle,
            clock(self.offset + INTERVAL * (count - 1)),
            calls.join(", ")
        )
    }
}

/// Each service in both directions, as yet without times.
fn services() -> Vec<Service> {
    let mut services = Vec::new();
    let mut add = |id: &str, vehicle: &'static str, mut stops: Vec<String>, reverses_at: Option<String>| {
        for suffix in ["a", "b"] {
            services.push(Service {
                id: format!("{id}{suffix}"),
                vehicle,
                running_times: vec![7200; stops.len() - 1],
                stops: stops.clone(),
                reverses_at: reverses_at.clone(),
                offset: OFFSETS[services.len()],
            });
            stops.reverse();
        }
    };
    let inwards = |number: usize| branch('W', number).into_iter().rev();
    for number in 0..BRANCHES {
        add(
            &format!("S{number}"),
            "unit",
            inwards(number).chain(trunk()).chain(branch('E', number)).collect(),
            None,
        );
    }
    let shuttle = inwards(0)
        .skip(2)
        .chain(["T0".to_owned()])
        .chain(branch('W', 1).into_iter().take(3));
    add("Shuttle", "unit", shuttle.collect(), Some("T0".into()));
    add("Freight", "freight", vec!["T2".into(), "T6".into()], None);
    services
}

pub struct Network {
    railway: String,
    pub services: Vec<Service>,
}

impl Network {
    /// Each leg gets a supplement of 6 to 16%.
    pub fn new() -> Self {
        let random = &mut Random::new(2);
        let mut network = Self {
            railway: railway(),
            services: Vec::new(),
        };
        let options = Options::default();
        for mut service in services() {
            let alone = format!("format = 2\n{RULES_AND_VEHICLES}{}{}", network.railway, service.toml(1));
            let profiled = railglide::profile(&Scenario::parse(&alone).unwrap(), &options)
                .unwrap()
                .summary();
            for (time, leg) in service.running_times.iter_mut().zip(&profiled.trains[0].legs) {
                *time = 6 * (leg.minimum_time_s * random.between(1.06, 1.16) / 6.0).ceil() as u32;
            }
            network.services.push(service);
        }
        let periodic = network
            .scenario(1)
            .replace("[rules]", &format!("[rules]\nperiod_s = {INTERVAL}"));
        let checked = railglide::check(&Scenario::parse(&periodic).unwrap(), &options).unwrap();
        assert!(checked.is_clean(), "The offsets give conflicts");
        network
    }

    pub fn links(&self) -> usize {
        self.railway.matches("[[links]]").count()
    }

    /// The scenario in which each service runs so many times, without a break.
    pub fn scenario(&self, count: u32) -> String {
        let trains: String = self.services.iter().map(|service| service.toml(count)).collect();
        format!(
            "format = 2\nname = 'Invented network'\n{RULES_AND_VEHICLES}{}{trains}",
            self.railway
        )
    }
}
