//! The data behind the page's two live charts. `page.js` gives their types, and reads the arrays by position.

use std::collections::BTreeMap;

use plots::Point;
use serde_json::{Value, json};

use super::path::{DiagramPath, stations_within};
use super::route::SavedRoute;
use super::speed::arcs;
use super::style::LegendKey;
use super::style::{BEFORE, CONFLICT, REGIMES};
use super::trains::RowsByTrain;
use super::trains::{DIAGRAM_PAGE, SavedTrain, SavedTrains};
use crate::formats::results::BlockRow;
use crate::formats::results::{ProfilePoint, Saved};
use crate::model::{Direction, LinkId, Span};
use plots::NamedValue;

/// The most points of all profiles together. Beyond that they are thinned more.
const MOST_POINTS: usize = 130_000;
/// With more blocking times than this, the page leaves them to the figures.
const MOST_BLOCKS: usize = 40_000;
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
    let routes = DistinctRoutes::of(trains);
    let has_few_blocks = saved.blocking.len() <= MOST_BLOCKS;
    let blocks = RowsByTrain::new(if has_few_blocks { &saved.blocking[..] } else { &[] }, |row| &row.train);
    let train_entry = |train: &SavedTrain<'_>| {
        let summary = train.summary;
        let course =
            |path: &str, offset: f64, route: &SavedRoute| json!([profile_numbers[path], offset, routes.number(route)]);
        let block = |row: &BlockRow| json!([row.from_km, row.to_km, row.start_s.round(), row.end_s.round()]);
        json!({
            "id": summary.id,
            "after": course(&summary.profile, summary.time_offset_s, &train.route),
            "before": summary.baseline_profile.as_ref().map(|(path, offset)| course(path, *offset, &train.baseline_route)),
            "blocks": blocks.get(train.id()).unwrap_or_default().iter().map(block).collect::<Value>(),
        })
    };
    let landmarks = |route: &&SavedRoute| match saved.scenario.corridor() {
        Some(corridor) => named(&stations_within(&corridor.stations, Span::between(f64::MIN, f64::MAX))),
        None => named(&route.landmarks(&saved.scenario.network)),
    };
    let [up, down] = Direction::BOTH.map(|direction| LegendKey::of_direction(direction).colour.hex());
    let mut regimes = Vec::from(REGIMES.map(|style| json!([style.name, style.colour.hex()])));
    regimes.push(json!(["Standing", BEFORE.hex()]));

    let data = json!({
        "trains": trains.all.iter().map(train_entry).collect::<Value>(),
        "profiles": profiles.values().map(profile_rows).collect::<Value>(),
        "paths": trains.paths.iter().map(|path| path_entry(trains, path, &routes)).collect::<Value>(),
        "landmarks": routes.routes.iter().map(landmarks).collect::<Value>(),
        "period": saved.scenario.rules.period,
        "page": trains.pages(DIAGRAM_PAGE).first().map(|page| [page.low, page.high]),
        "regimes": regimes,
        "colours": { "up": up, "down": down, "conflict": CONFLICT.hex(), "crossing": plots::colours::PURPLE.hex() },
    });
    data.to_string()
        .replace('<', "\\u003c")
        .replace('>', "\\u003e")
        .replace('&', "\\u0026")
}

/// The routes of the trains, each once. On a corridor there is just one, which is empty.
struct DistinctRoutes<'a> {
    routes: Vec<&'a SavedRoute>,
    numbers: BTreeMap<Vec<(LinkId, [i64; 2])>, usize>,
}

impl<'a> DistinctRoutes<'a> {
    fn of(trains: &'a SavedTrains<'_>) -> Self {
        let mut distinct = Self {
            routes: Vec::new(),
            numbers: BTreeMap::new(),
        };
        for route in trains
            .all
            .iter()
            .flat_map(|train| [&train.route, &train.baseline_route])
        {
            distinct
                .numbers
                .entry(SavedRoute::key(&route.passages))
                .or_insert_with(|| {
                    distinct.routes.push(route);
                    distinct.routes.len() - 1
                });
        }
        distinct
    }

    fn number(&self, route: &SavedRoute) -> usize {
        self.numbers[&SavedRoute::key(&route.passages)]
    }
}

fn named(values: &[NamedValue]) -> Value {
    values.iter().map(|named| json!([named.value, named.name])).collect()
}

fn path_entry(trains: &SavedTrains<'_>, path: &DiagramPath, routes: &DistinctRoutes<'_>) -> Value {
    let conflicts = trains.saved.summary.conflicts_after.iter();
    let conflicts =
        conflicts.filter_map(|conflict| Some(json!([conflict.time_s, trains.conflict_km(path, conflict)?])));
    json!({
        "name": path.name,
        "span": [path.span.low, path.span.high],
        "stations": named(&path.stations),
        "single": path.single_track.iter().map(|span| json!([span.low, span.high])).collect::<Value>(),
        "conflicts": conflicts.collect::<Value>(),
        "routes": routes.routes.iter().map(|route| path.project(&trains.saved.scenario.network, route)).collect::<Vec<_>>(),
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
