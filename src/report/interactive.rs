//! The data behind the page's two live charts. `page.js` gives their types, and reads the arrays by position.

use std::collections::BTreeMap;

use plots::Point;
use serde_json::{Value, json};

use super::speed::arcs;
use super::style::{BEFORE, CONFLICT, REGIMES};
use super::trains::{DIAGRAM_PAGE, SavedTrain, SavedTrains};
use crate::formats::results::{ProfilePoint, Saved};

/// The most points of all profiles together. Beyond that they are thinned more.
const MOST_POINTS: usize = 130_000;
/// The errors in km/h that thinning may cause, to be tried in turn.
const TOLERANCES: [f64; 4] = [0.03, 0.2, 1.0, 5.0];
/// In thinning, an error of one km counts as much as this many km/h.
const KMH_PER_KM: f64 = 50.0;

/// The points of each profile, by its relative path.
type ThinnedProfiles<'a> = BTreeMap<&'a str, Vec<&'a ProfilePoint>>;

/// The data as JSON that is safe inside a script element.
pub(super) fn data(trains: &SavedTrains<'_>) -> String {
    let saved = trains.saved;
    let profiles = thinned_profiles(saved);
    let profile_numbers: BTreeMap<&str, usize> = profiles.keys().copied().zip(0..).collect();
    let profile_rows = |points: &Vec<&ProfilePoint>| points.iter().copied().map(point_row).collect::<Value>();
    let stations = trains.stations(trains.span());
    let conflicts = &saved.summary.conflicts_after;
    let mut regimes = Vec::from(REGIMES.map(|style| json!([style.name, style.colour.hex()])));
    regimes.push(json!(["Standing", BEFORE.hex()]));

    let data = json!({
        "trains": trains.all.iter().map(|train| train_entry(train, &profile_numbers)).collect::<Value>(),
        "profiles": profiles.values().map(profile_rows).collect::<Value>(),
        "stations": stations.iter().map(|station| json!([station.value, station.name])).collect::<Value>(),
        "single": trains.single_track().iter().map(|span| json!([span.low, span.high])).collect::<Value>(),
        "conflicts": conflicts.iter().map(|conflict| json!([conflict.time_s, conflict.km])).collect::<Value>(),
        "period": saved.scenario.rules.period,
        "page": trains.pages(DIAGRAM_PAGE).first().map(|page| [page.low, page.high]),
        "regimes": regimes,
        "conflictColour": CONFLICT.hex(),
    });
    data.to_string()
        .replace('<', "\\u003c")
        .replace('>', "\\u003e")
        .replace('&', "\\u0026")
}

fn train_entry(train: &SavedTrain<'_>, profile_numbers: &BTreeMap<&str, usize>) -> Value {
    let summary = train.summary;
    let course = |path: &str, offset: f64| json!([profile_numbers[path], offset]);
    json!({
        "id": summary.id,
        "colour": train.legend_key().colour.hex(),
        "after": course(&summary.profile, summary.time_offset_s),
        "before": summary.baseline_profile.as_ref().map(|(path, offset)| course(path, *offset)),
    })
}

fn point_row(point: &ProfilePoint) -> Value {
    let rounded = |value: f64, decimals: i32| (value * 10_f64.powi(decimals)).round() / 10_f64.powi(decimals);
    let regime = REGIMES.iter().position(|style| style.regime == point.regime);
    let standing = REGIMES.len();
    json!([
        rounded(point.km, 4),
        rounded(point.time_s, 1),
        rounded(point.speed_kmh, 1),
        point.limit_kmh.round() as u32,
        regime.unwrap_or(standing),
        rounded(point.energy_kwh, 2)
    ])
}

/// The profiles at the finest tolerance that leaves few enough points, or else at the coarsest.
fn thinned_profiles(saved: &Saved) -> ThinnedProfiles<'_> {
    let mut profiles = ThinnedProfiles::new();
    for tolerance in TOLERANCES {
        for (path, points) in &saved.profiles {
            profiles.insert(path, thinned(points, tolerance));
        }
        if profiles.values().map(Vec::len).sum::<usize>() <= MOST_POINTS {
            break;
        }
    }
    profiles
}

/// The points that keep the speed within about `tolerance` km/h, with every switch and change of limit.
fn thinned(points: &[ProfilePoint], tolerance: f64) -> Vec<&ProfilePoint> {
    let mut kept = Vec::new();
    for arc in arcs(points) {
        let line: Vec<Point> = arc
            .iter()
            .map(|point| Point::new(KMH_PER_KM * point.km, point.speed_kmh))
            .collect();
        let mut indices = plots::thinned(&line, tolerance);
        indices.extend((1..arc.len()).filter(|&index| arc[index].limit_kmh != arc[index - 1].limit_kmh));
        indices.sort_unstable();
        indices.dedup();
        // An arc's last point is the first of the next.
        indices.retain(|&index| index + 1 < arc.len());
        kept.extend(indices.into_iter().map(|index| &arc[index]));
    }
    kept.extend(points.last());
    kept
}
