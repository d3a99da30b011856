//! The line, rules and vehicles of a random corridor.

use crate::random::Random;

const STATION_IDS: [&str; 5] = ["A", "B", "C", "D", "E"];

#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    /// Single or double track with loops and halts, for passenger trains and long freights.
    Mixed,
    /// Single track with one short loop, in which two freights can only just cross.
    ShortLoop,
}

pub struct Site {
    pub id: &'static str,
    pub km: f64,
    is_halt: bool,
}

pub struct Railway {
    pub sites: Vec<Site>,
    pub is_periodic: bool,
    /// The scenario up to its trains.
    pub text: String,
}

impl Railway {
    /// The separation is given, so that a few seeds cover all three.
    pub fn new(random: &mut Random, layout: Layout, separation: &str) -> Self {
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
        text += &vehicles(random, layout);
        Self {
            sites,
            is_periodic,
            text,
        }
    }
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

fn vehicles(random: &mut Random, layout: Layout) -> String {
    let light = random.between(90.0, 320.0).round();
    let unit_length = random.pick(&[40, 75, 160]);
    let regeneration = random.pick(&["", "regeneration = { efficiency = 0.7, max_force_kn = 80 }\n"]);
    let heavy = random.between(600.0, 1400.0).round();
    let freight_length = match layout {
        Layout::Mixed => random.pick(&[280, 480, 650]),
        Layout::ShortLoop => random.pick(&[120, 250]),
    };
    format!(
        "[vehicles.unit]\nmass_t = {light}\nlength_m = {unit_length}\nmax_speed_kmh = 140\nmax_traction_kn = {light}\n\
        max_power_kw = {}\nmax_deceleration_ms2 = 0.8\n{regeneration}\
        resistance = {{ a_kn = 2.5, b_kn_per_kmh = 0.012, c_kn_per_kmh2 = 0.0006 }}\n\
        [vehicles.freight]\nmass_t = {heavy}\nlength_m = {freight_length}\nmax_speed_kmh = 100\n\
        max_traction_kn = {:.0}\nmax_power_kw = {}\nfriction_brake_kn = {}\n\
        resistance = {{ a_kn = 14, b_kn_per_kmh = 0.03, c_kn_per_kmh2 = 0.0025 }}\n",
        11.0 * light,
        0.33 * heavy,
        4.0 * heavy,
        0.5 * heavy
    )
}
