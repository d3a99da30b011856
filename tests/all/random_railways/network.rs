//! A random network: a main line through A, B and C from west to east, and one or two further features.

use super::Case;
use super::traffic::{Railway, Service, on_grid, timetable, vehicles};
use crate::lines::during;
use crate::random::Random;

/// What is added to the main line.
#[derive(Clone, Copy, PartialEq)]
enum Feature {
    /// A branch to D, which leaves the open line between B and C at a flat junction.
    Junction,
    /// A branch to E from the east throat of B, so that a train between C and E reverses at B.
    Reversal,
    /// A second line from A to B, of another length.
    Bypass,
    /// A line from P to Q, which crosses between A and B.
    Diamond,
    /// A loop beyond C with the halt L, which brings a train back to C.
    Balloon,
}

const FEATURES: [Feature; 5] = [
    Feature::Junction,
    Feature::Reversal,
    Feature::Bypass,
    Feature::Diamond,
    Feature::Balloon,
];

/// The links of a stretch of open line.
#[derive(Clone)]
struct Section {
    eastwards: String,
    westwards: String,
}

struct Builder<'a> {
    random: &'a mut Random,
    has_signals: bool,
    /// The tables of the links, the nodes and the stations.
    text: String,
    open_line: Vec<String>,
    /// The stations at which trains may call, in order, for each service that the network has. They run either way.
    services: Vec<&'static [&'static str]>,
}

impl Builder<'_> {
    fn link(&mut self, id: &str, [from, to]: [&str; 2], length: f64, keys: &str) {
        self.text += &format!("[[links]]\nid = '{id}'\nfrom = '{from}'\nto = '{to}'\nlength_m = {length}\n{keys}");
        if self.has_signals {
            let blocks = (length / 1800.0).ceil() as u32;
            let inner: Vec<f64> = (1..blocks)
                .map(|block| (length * f64::from(block) / f64::from(blocks)).round())
                .collect();
            let aspects = self.random.pick(&[3, 3, 4]);
            let list = |entry: f64| {
                let others: Vec<String> = inner.iter().map(f64::to_string).collect();
                format!("[{{ at_m = {entry}, aspects = {aspects} }}, {}]", others.join(", "))
            };
            self.text += &format!(
                "signals_m = {{ forward = {}, backward = {} }}\n",
                list(0.0),
                list(length)
            );
        }
    }

    /// Single or double track between two nodes.
    fn section(&mut self, id: &str, nodes: [&str; 2]) -> Section {
        let random = &mut *self.random;
        let length = random.pick(&[1500.0, 2400.0, 3500.0, 5000.0]);
        let steepest = random.pick(&[0.0, 5.0, 12.0]);
        let profile = format!(
            "speed_limits = [{{ from_m = 0, kmh = {} }}]\n\
             gradients = [{{ from_m = 0, permille = {:.1} }}, {{ from_m = {}, permille = {:.1} }}]\n",
            random.pick(&[60, 80, 100, 140]),
            random.between(-steepest, steepest),
            length / 2.0,
            random.between(-steepest, steepest),
        );
        let section = if random.chance(0.45) {
            let [eastwards, westwards] = ["east", "west"].map(|way| format!("{id}-{way}"));
            self.link(&eastwards, nodes, length, &format!("direction = 'forward'\n{profile}"));
            self.link(&westwards, nodes, length, &format!("direction = 'backward'\n{profile}"));
            Section { eastwards, westwards }
        } else {
            self.link(id, nodes, length, &profile);
            Section {
                eastwards: id.into(),
                westwards: id.into(),
            }
        };
        self.open_line.push(section.eastwards.clone());
        section
    }

    /// Parallel tracks between the throats `{id}w` and `{id}e`. Returns their links.
    fn station(&mut self, id: &str) -> Vec<String> {
        let throats = [format!("{id}w"), format!("{id}e")];
        let are_alike = self.random.chance(0.5);
        let mut links = Vec::new();
        let mut tracks = Vec::new();
        for number in 1..=self.random.pick(&[2, 2, 3]) {
            let is_siding = !are_alike && number > 1;
            let length = if is_siding {
                self.random.pick(&[760.0, 820.0, 900.0])
            } else {
                760.0
            };
            let kmh = if is_siding { self.random.pick(&[40, 60]) } else { 100 };
            let link = format!("{id}{number}");
            let keys = format!("one_train = true\nspeed_limits = [{{ from_m = 0, kmh = {kmh} }}]\n");
            self.link(&link, [&throats[0], &throats[1]], length, &keys);
            tracks.push(format!(
                "{{ id = '{number}', link = '{link}', at_m = {}, backward_at_m = 40 }}",
                length - 40.0
            ));
            links.push(link);
        }
        self.text += &format!("[[stations]]\nid = '{id}'\ntracks = [{}]\n", tracks.join(", "));
        // The balloon loop describes the east throat of C by itself.
        if id != "C" && self.random.chance(0.4) {
            for throat in throats {
                self.text += &format!("[[nodes]]\nid = '{throat}'\nindependent = true\n");
            }
        }
        links
    }

    fn halt(&mut self, id: &str, links: &[&String], offset: f64) {
        let mut tracks: Vec<String> = links
            .iter()
            .map(|link| format!("{{ id = '{link}', link = '{link}', at_m = {offset} }}"))
            .collect();
        tracks.dedup();
        self.text += &format!("[[stations]]\nid = '{id}'\ntracks = [{}]\n", tracks.join(", "));
    }

    fn moves(&mut self, node: &str, pairs: &[[&String; 2]]) {
        self.text += &format!("[[nodes]]\nid = '{node}'\nmoves = {pairs:?}\n");
    }

    fn lay(&mut self, features: [Feature; 2]) {
        self.station("A");
        self.station("B");
        let tracks_of_c = self.station("C");
        let before_diamond = self.section("ax", ["Ae", "X"]);
        let after_diamond = self.section("xb", ["X", "Bw"]);
        self.section("bj", ["Be", "J"]);
        let last = self.section("jc", ["J", "Cw"]);
        self.halt("H", &[&last.eastwards, &last.westwards], 900.0);
        self.services.push(&["A", "B", "H", "C"]);
        if features.contains(&Feature::Junction) {
            self.station("D");
            self.section("jd", ["J", "Dw"]);
            self.services.extend([&["A", "B", "D"][..], &["B", "D"]]);
        }
        if features.contains(&Feature::Reversal) {
            self.station("E");
            self.section("be", ["Be", "Ew"]);
            self.services.extend([&["C", "B", "E"][..], &["A", "B", "A"]]);
        }
        if features.contains(&Feature::Bypass) {
            self.section("ay", ["Ae", "Y"]);
            self.section("yb", ["Y", "Bw"]);
            self.services.push(&["A", "B"]);
        }
        if features.contains(&Feature::Diamond) {
            self.station("P");
            self.station("Q");
            let from_p = self.section("px", ["Pe", "X"]);
            let to_q = self.section("xq", ["X", "Qw"]);
            let mut pairs = Vec::new();
            for [before, after] in [[&before_diamond, &after_diamond], [&from_p, &to_q]] {
                pairs.extend([
                    [&before.eastwards, &after.eastwards],
                    [&before.westwards, &after.westwards],
                ]);
            }
            self.moves("X", &pairs);
            self.services.extend([&["P", "Q"][..]; 2]);
        }
        if features.contains(&Feature::Balloon) {
            let balloon = "balloon".to_owned();
            self.link(
                &balloon,
                ["Ce", "Ce"],
                3000.0,
                "speed_limits = [{ from_m = 0, kmh = 60 }]\n",
            );
            self.halt("L", &[&balloon], 1400.0);
            let pairs: Vec<[&String; 2]> = tracks_of_c.iter().map(|track| [track, &balloon]).collect();
            self.moves("Ce", &pairs);
            self.services.extend([&["B", "C", "L", "C", "B"][..]; 2]);
        }
    }
}

fn service(random: &mut Random, railway: &Railway, services: &[&[&'static str]], number: usize) -> Service {
    let vehicle = if number == 1 || random.chance(0.25) {
        "freight"
    } else {
        "unit"
    };
    let all = random.pick(services);
    let reverses_at_b = all == ["C", "B", "E"] || all == ["A", "B", "A"];
    let stop_chance = random.pick(&[0.4, 1.0]);
    let mut stations = Vec::new();
    for (index, &station) in all.iter().enumerate() {
        let must_stop = index == 0 || index == all.len() - 1 || station == "L" || reverses_at_b;
        if must_stop || random.chance(stop_chance) {
            stations.push(station);
        }
    }
    if random.chance(0.5) {
        stations.reverse();
    }
    Service::new(
        random,
        railway,
        format!("{vehicle}-{number}"),
        vehicle,
        &stations,
        &[0.08, 0.15, 0.3, 0.6],
    )
}

/// Perhaps a closure, a possession and a temporary restriction, each on a link of the open line.
fn works(random: &mut Random, open_line: &[String]) -> String {
    let mut text = String::new();
    let mut perhaps = |kind: &str, keys: &str, duration: f64| {
        if random.chance(0.3) {
            let link = &open_line[random.below(open_line.len())];
            let start = on_grid(random.between(0.0, 900.0));
            text += &during(
                kind,
                &format!("{keys}, link = '{link}', from_m = 400, to_m = 1200"),
                start,
                start + duration,
            );
        }
    };
    perhaps("closures", "id = 'Works'", 600.0);
    perhaps("possessions", "id = 'Tamping', duration_s = 420", 1500.0);
    perhaps("temporary_restrictions", "kmh = 40", 900.0);
    text
}

/// The seeds take the features and the separations in turn.
pub fn draw(seed: u64) -> Case {
    let random = &mut Random::new(seed);
    let separation = ["headways", "blocking", "both", "headways"][seed as usize % 4];
    let features = [FEATURES[seed as usize % FEATURES.len()], random.pick(&FEATURES)];
    let is_periodic = random.chance(0.2);
    let mut text = format!(
        "format = 2\n[rules]\nseparation = '{separation}'\nheadway_s = {}\nopposing_headway_s = {}\n\
         crossing_headway_s = {}\ndwell_s = [30, 600]\ndeparture_step_s = {}\n",
        random.pick(&[60, 90, 120]),
        random.pick(&[15, 30, 60]),
        random.pick(&[10, 45, 90]),
        random.pick(&[0, 0, 6, 30]),
    );
    if is_periodic {
        text += "period_s = 3600\n";
    }
    text += &vehicles(random, &[280, 480, 650]);
    let mut builder = Builder {
        random,
        has_signals: separation != "headways",
        text,
        open_line: Vec::new(),
        services: Vec::new(),
    };
    builder.lay(features);
    let Builder {
        mut text,
        open_line,
        services,
        ..
    } = builder;
    let railway = Railway {
        text: text.clone(),
        ample_time: 2400.0,
    };
    text += &timetable(random, &railway, |random, number| {
        service(random, &railway, &services, number)
    });
    // Works happen once, so a periodic timetable can have none.
    if !is_periodic {
        text += &works(random, &open_line);
    }
    Case { text, is_periodic }
}
