//! A corridor as links: how it is cut or which way it points changes no result.

use approx::assert_relative_eq;

use crate::support::{reordering, tuned};

/// Two trains cross in a loop with a slow, long siding. `km` maps each position, and `tracks` lists the open line.
fn crossing(km: impl Fn(f64) -> f64, tracks: &str) -> String {
    let sign = km(1.0) - km(0.0);
    let station = |id: &str, at: f64, tracks: &str| {
        let low = km(at) - 0.3;
        let high = km(at) + 0.3;
        format!(
            "[[stations]]\nid = '{id}'\nkm = {}\nfrom_km = {low}\nto_km = {high}\ntracks = {tracks}\n",
            km(at)
        )
    };
    let mut stations = [
        station("A", 0.0, "2"),
        station(
            "B",
            7.0,
            "[{ id = 'main' }, { id = 'siding', speed_limit_kmh = 60, length_m = 660 }]",
        ),
        station("C", 16.0, "2"),
    ];
    let mut gradients: Vec<String> = [(-1.0, 3.0, 4.0), (3.0, 10.0, -6.0), (10.0, 17.0, 8.0)]
        .map(|(from, to, permille)| {
            format!(
                "{{ from_km = {}, permille = {} }}",
                km(from).min(km(to)),
                sign * permille
            )
        })
        .into();
    if sign < 0.0 {
        stations.reverse();
        gradients.reverse();
    }
    format!(
        "format = 1
        [rules]
        opposing_headway_s = 45
        dwell_s = [30, 300]
        [line]
        tracks = [{tracks}]
        gradients = [{}]
        {}
        [vehicles.unit]
        mass_t = 140
        length_m = 120
        max_speed_kmh = 120
        max_traction_kn = 140
        max_power_kw = 1800
        max_deceleration_ms2 = 0.8
        resistance = {{ a_kn = 1.9, b_kn_per_kmh = 0.012, c_kn_per_kmh2 = 0.0005 }}
        [[trains]]
        id = 'up'
        calls = [
            {{ station = 'A', departure = '08:00' }},
            {{ station = 'B', arrival = '08:05', departure = '08:08' }},
            {{ station = 'C', arrival = '08:15' }},
        ]
        [[trains]]
        id = 'down'
        calls = [{{ station = 'C', departure = '08:00' }}, {{ station = 'A', arrival = '08:12' }}]",
        gradients.join(", "),
        stations.concat()
    )
}

const ONE_PIECE: &str = "{ from_km = -50, count = 1 }";

fn energy(text: &str) -> f64 {
    tuned(text, &reordering()).summary().energy_kwh
}

#[test]
fn splitting_a_link_changes_no_energy() {
    let split = format!("{ONE_PIECE}, {{ from_km = 2.5, count = 1 }}, {{ from_km = 12, count = 1 }}");
    assert_relative_eq!(
        energy(&crossing(|km| km, &split)),
        energy(&crossing(|km| km, ONE_PIECE)),
        max_relative = 1e-4
    );
}

#[test]
fn reversing_the_links_changes_no_energy() {
    let reversed = crossing(|km| 16.0 - km, ONE_PIECE);
    assert_relative_eq!(
        energy(&reversed),
        energy(&crossing(|km| km, ONE_PIECE)),
        max_relative = 1e-4
    );
}
