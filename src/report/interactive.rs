//! The data behind the page's two live charts, as JSON that is safe inside a script element.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::speed::arcs;
use super::style::{BEFORE, CONFLICT, REGIMES, of_direction};
use super::trains::Trains;
use crate::formats::results::ProfilePoint;

/// The most points of all profiles together. Beyond that they are thinned more.
const POINTS: usize = 130_000;

fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals)
}

/// The points that keep the speed within about `tolerance` km/h, with every switch and change of limit.
fn thinned(points: &[ProfilePoint], tolerance: f64) -> Vec<&ProfilePoint> {
    let mut kept = Vec::new();
    for arc in arcs(points) {
        let line: Vec<plots::Point> = arc.iter().map(|point| (50.0 * point.km, point.speed_kmh)).collect();
        let mut indices = plots::thinned(&line, tolerance);
        indices.extend((1..arc.len()).filter(|&index| arc[index].limit_kmh != arc[index - 1].limit_kmh));
        indices.sort_unstable();
        indices.dedup();
        kept.extend(
            indices
                .into_iter()
                .filter(|&index| index + 1 < arc.len())
                .map(|index| &arc[index]),
        );
    }
    kept.extend(points.last());
    kept
}

pub(super) fn data(trains: &Trains<'_>) -> String {
    let (saved, summary) = (trains.saved, &trains.saved.summary);
    let thin = |tolerance: f64| {
        saved
            .profiles
            .iter()
            .map(|(path, points)| (path, thinned(points, tolerance)))
            .collect::<BTreeMap<_, _>>()
    };
    let is_small = |profiles: &BTreeMap<_, Vec<_>>| profiles.values().map(Vec::len).sum::<usize>() <= POINTS;
    let profiles = [0.03, 0.2, 1.0]
        .into_iter()
        .map(thin)
        .find(is_small)
        .unwrap_or_else(|| thin(5.0));
    let numbers: BTreeMap<&String, usize> = profiles.keys().copied().zip(0..).collect();
    let row = |point: &&ProfilePoint| {
        let regime = REGIMES
            .iter()
            .position(|own| own.0 == point.regime)
            .unwrap_or(REGIMES.len());
        json!([
            rounded(point.km, 4),
            rounded(point.time_s, 1),
            rounded(point.speed_kmh, 1),
            point.limit_kmh.round() as u32,
            regime,
            rounded(point.energy_kwh, 2)
        ])
    };
    let train = |train: &super::trains::Train<'_>| {
        let own = train.summary;
        let before = own
            .baseline_profile
            .as_ref()
            .map(|(path, offset)| json!([numbers[path], offset]));
        json!({ "id": own.id, "colour": of_direction(train.direction).1.hex(), "after": [numbers[&own.profile], own.time_offset_s], "before": before })
    };
    let data = json!({
        "trains": trains.all.iter().map(train).collect::<Vec<Value>>(),
        "profiles": profiles.values().map(|points| points.iter().map(row).collect()).collect::<Vec<Vec<Value>>>(),
        "stations": trains.stations(trains.span()),
        "single": trains.single_track().iter().map(|span| [span.low, span.high]).collect::<Vec<[f64; 2]>>(),
        "conflicts": summary.conflicts_after.iter().map(|own| [own.time_s, own.km]).collect::<Vec<[f64; 2]>>(),
        "period": saved.scenario.rules.period,
        "page": trains.pages(9000.0).first().map(|page| [page.low, page.high]),
        "regimes": REGIMES.iter().map(|own| (own.1, own.2.hex())).chain([("Standing", BEFORE.hex())]).collect::<Vec<_>>(),
        "conflictColour": CONFLICT.hex(),
    });
    data.to_string()
        .replace('<', "\\u003c")
        .replace('>', "\\u003e")
        .replace('&', "\\u0026")
}
