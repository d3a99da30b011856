//! A random corridor: its line, its rules, its services and its works.

use super::Case;
use super::traffic::{Railway, Service, on_grid, timetable, vehicles};
use crate::lines::{EIGHT, during};
use crate::random::Random;
use crate::support::{arrival, profiled};

const STATION_IDS: [&str; 5] = ["A", "B", "C", "D", "E"];

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    /// Single or double track with loops and halts, for passenger trains and long freights.
    Mixed,
    /// Single track with one short loop, in which two freights can only just cross.
    ShortLoop,
}

struct Site {
    id: &'static str,
    km: f64,
    is_halt: bool,
}

fn sites(random: &mut Random, layout: Layout) -> Vec<Site> {
    let count = match layout {
        Layout::Mixed => random.pick(&[3, 4, 4, 5]),
        Layout::ShortLoop => 3,
    };
    let mut sites = Vec::new();
    let mut km = 0.0;
    for (index, id) in STATION_IDS.into_iter().take(count).enumerate() {
        let is_on_the_way = 0 < index && index < count - 1;
        let is_halt = layout == Layout::Mixed && is_on_the_way && random.chance(0.3);
        sites.push(Site { id, km, is_halt });
        km += random.pick(&[3.0, 3.5, 4.5, 6.0]);
    }
    sites
}

fn rules(random: &mut Random, layout: Layout, separation: &str, is_periodic: bool) -> String {
    let headway = random.pick(&[60, 90, 120]);
    let opposing_headway = match layout {
        Layout::Mixed => random.pick(&[15, 15, 30, 60]),
        Layout::ShortLoop => random.pick(&[30, 60, 90]),
    };
    let departure_step = random.pick(&[0, 0, 6, 30]);
    let mut text = format!(
        "[rules]\nseparation = '{separation}'\nheadway_s = {headway}\nopposing_headway_s = {opposing_headway}\n\
        dwell_s = [30, 600]\ndeparture_step_s = {departure_step}\n"
    );
    if is_periodic {
        text += "period_s = 3600\n";
    }
    text
}

/// Positions at random distances of `least_km` to `most_km`, from before the first station up to the last.
fn cuts(random: &mut Random, sites: &[Site], least_km: f64, most_km: f64) -> Vec<f64> {
    let mut cuts = Vec::new();
    let mut km = -1.0;
    while km < sites[sites.len() - 1].km {
        cuts.push(km);
        km = (100.0 * (km + random.between(least_km, most_km))).round() / 100.0;
    }
    cuts
}

fn line(random: &mut Random, layout: Layout, sites: &[Site]) -> String {
    let tracks = match layout {
        Layout::Mixed => random.pick(&[1, 1, 2]),
        Layout::ShortLoop => 1,
    };
    let mut limits = String::new();
    for km in cuts(random, sites, 3.0, 12.0) {
        limits += &format!(
            "{{ from_km = {km}, kmh = {} }}, ",
            random.pick(&[60, 80, 100, 120, 140])
        );
    }
    let steepest = random.pick(&[0.0, 4.0, 10.0, 16.0]);
    let mut gradients = String::new();
    for km in cuts(random, sites, 1.0, 5.0) {
        gradients += &format!(
            "{{ from_km = {km}, permille = {:.1} }}, ",
            random.between(-steepest, steepest)
        );
    }
    format!(
        "[line]\ntracks = [{{ from_km = 0, count = {tracks} }}]\nspeed_limits = [{limits}]\ngradients = [{gradients}]\n"
    )
}

fn signals(random: &mut Random, sites: &[Site]) -> String {
    let mut kms = cuts(random, sites, 1.2, 2.5);
    kms.retain(|&km| km > 0.0 && sites.iter().all(|site| (km - site.km).abs() > 1.0));
    format!("signals_km = {{ increasing = {kms:?}, decreasing = {kms:?} }}\n")
}

/// A train stops with its front at the middle, so a long freight's tail often stands outside the station.
fn station(random: &mut Random, layout: Layout, site: &Site) -> String {
    let mut text = format!("[[stations]]\nid = '{}'\nkm = {}\n", site.id, site.km);
    if !site.is_halt {
        let half_km = match layout {
            Layout::Mixed => random.pick(&[0.3, 0.5, 0.7, 0.7]),
            Layout::ShortLoop => 0.2,
        };
        let tracks = random.pick(&[
            "2",
            "2",
            "3",
            "[{ id = 'main' }, { id = 'loop', speed_limit_kmh = 60 }]",
        ]);
        text += &format!(
            "from_km = {:.1}\nto_km = {:.1}\ntracks = {tracks}\n",
            site.km - half_km,
            site.km + half_km
        );
    }
    text
}

/// Two freights that would be in the loop at about the same time, and have no stop there.
fn crossing_freights(random: &mut Random, railway: &Railway) -> String {
    let supplements = [0.4, 0.6, 0.8];
    let east = Service::new(random, railway, "East".into(), "freight", &["A", "C"], &supplements);
    let west = Service::new(random, railway, "West".into(), "freight", &["C", "A"], &supplements);
    let time_to_loop = |service: &Service| {
        let alone = profiled(&(railway.text.clone() + &service.toml(0.0)));
        arrival(&alone, &service.id, "B") - EIGHT
    };
    let west_start = on_grid(time_to_loop(&east) - time_to_loop(&west) + random.between(-60.0, 30.0));
    east.toml(0.0) + &west.toml(west_start) + &east.delay(random)
}

fn mixed_service(random: &mut Random, railway: &Railway, sites: &[Site], number: usize) -> Service {
    // Every corridor has a freight, and its first train is the one that the others run up against.
    let vehicle = if number == 1 || random.chance(0.25) {
        "freight"
    } else {
        "unit"
    };
    let stop_chance = random.pick(&[0.4, 1.0]);
    let last = sites.len() - 1;
    let mut stations = Vec::new();
    for (index, site) in sites.iter().enumerate() {
        if index == 0 || index == last || random.chance(stop_chance) {
            stations.push(site.id);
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

/// Perhaps a closure, a possession and a temporary restriction, each between two neighbouring stations.
fn works(random: &mut Random, sites: &[Site]) -> String {
    let mut text = String::new();
    let mut perhaps = |kind: &str, keys: &str, duration: f64| {
        if random.chance(0.3) {
            let stretch = random.below(sites.len() - 1);
            let from_km = sites[stretch].km + 1.0;
            let to_km = sites[stretch + 1].km - 1.0;
            let start = on_grid(random.between(0.0, 900.0));
            text += &during(
                kind,
                &format!("{keys}, from_km = {from_km}, to_km = {to_km}"),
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

/// Every fourth seed gives a short loop. The others take the three separations in turn.
pub fn draw(seed: u64) -> Case {
    let random = &mut Random::new(seed);
    let layout = if seed % 4 == 3 {
        Layout::ShortLoop
    } else {
        Layout::Mixed
    };
    let separation = ["headways", "blocking", "both", "headways"][seed as usize % 4];
    let sites = sites(random, layout);
    let is_periodic = layout == Layout::Mixed && random.chance(0.3);
    let mut text = "format = 1\n".to_owned();
    text += &rules(random, layout, separation, is_periodic);
    text += &line(random, layout, &sites);
    if separation != "headways" || random.chance(0.4) {
        text += &signals(random, &sites);
    }
    for site in &sites {
        text += &station(random, layout, site);
    }
    text += &match layout {
        Layout::Mixed => vehicles(random, &[280, 480, 650]),
        Layout::ShortLoop => vehicles(random, &[120, 250]),
    };
    let railway = Railway {
        text: text.clone(),
        ample_time: 600.0 * sites.len() as f64,
    };
    text += &match layout {
        Layout::Mixed => timetable(random, &railway, |random, number| {
            mixed_service(random, &railway, &sites, number)
        }),
        Layout::ShortLoop => crossing_freights(random, &railway),
    };
    // Works happen once, so a periodic timetable can have none.
    if !is_periodic {
        text += &works(random, &sites);
    }
    Case { text, is_periodic }
}
