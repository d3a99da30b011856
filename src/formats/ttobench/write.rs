//! Writes a train's way and its time windows as a TTOBench track and journey.
//!
//! TTOBench counts metres from the start and seconds from the first departure, in the direction of travel.

use serde_json::{Map, Value, json};

use super::journey::COLUMNS;
use crate::formats::fields::tidy;
use crate::model::{Direction, KMH, Scenario, Span, Steps, ValueZone, Window};
use crate::traffic::Itinerary;

/// The least distance, in metres, between two timing points that are written.
const SPACING: f64 = 1.0;

fn metadata(id: &str, description: &str) -> Value {
    json!({ "id": id, "description": description, "library version": "TTOBench v1.5" })
}

fn millis(value: f64) -> f64 {
    (value * 1e3).round() / 1e3 + 0.0
}

/// One row to a line.
fn text(document: &Value) -> String {
    document
        .to_string()
        .replace("],[", "],\n[")
        .replace("[[", "[\n[")
        .replace("},\"", "},\n\"")
        + "\n"
}

/// The line as a train meets it on these tracks. Their lengths are taken as their chainage.
pub(crate) fn track(scenario: &Scenario, itinerary: &Itinerary, tracks: &[usize], id: &str) -> String {
    let (line, direction, span) = (&scenario.corridor.line, itinerary.direction, itinerary.span());
    let start = span.entry(direction);
    let along = |position: f64| millis(direction.sign() * (position - start));
    // The stretches between a table's rows, in the order of travel.
    let pieces = |breaks: Vec<f64>| {
        let mut cuts: Vec<f64> = breaks.into_iter().chain([span.low, span.high]).collect();
        cuts.sort_by(|a, b| along(*a).total_cmp(&along(*b)));
        cuts.dedup_by_key(|cut| along(*cut));
        cuts.windows(2)
            .map(|pair| (pair[0], pair[1]))
            .collect::<Vec<(f64, f64)>>()
    };
    let steps = |table: &Steps<f64>, convert: &dyn Fn(f64) -> f64| {
        let mut rows: Vec<[f64; 2]> = pieces(table.breaks(span.low, span.high).collect())
            .into_iter()
            .map(|(from, to)| [along(from), tidy(convert(table.at(from.midpoint(to)))) + 0.0])
            .collect();
        rows.dedup_by_key(|row| row[1]);
        rows
    };
    let stations = itinerary
        .visits
        .iter()
        .zip(tracks)
        .map(|(visit, &track)| (scenario.corridor.station(visit.station), track));
    let sidings = stations.filter_map(|(station, track)| {
        Some(ValueZone {
            span: station.area,
            value: station.tracks.get(track)?.speed_limit,
        })
    });
    let limits = line.limits(direction).lowered(sidings);
    let radius = |curvature: f64| {
        if curvature == 0.0 {
            json!("infinity")
        } else {
            json!(millis(direction.sign() / curvature))
        }
    };
    let curve = |(from, to): (f64, f64)| {
        let [first, last] = [from, to].map(|end| line.curves.curvature_in(line.curves.index(from.midpoint(to)), end));
        json!([along(from), radius(first), radius(last)])
    };
    let inside = line
        .tunnels
        .iter()
        .filter(|tunnel| tunnel.span.overlaps(span))
        .map(|own| {
            (
                Span {
                    low: own.span.low.max(span.low),
                    high: own.span.high.min(span.high),
                },
                own.cross_section,
            )
        });
    let mut tunnels: Vec<[f64; 3]> = inside
        .map(|(own, area)| [along(own.entry(direction)), millis(own.length()), area])
        .collect();
    tunnels.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let stops = std::iter::once(0.0).chain(
        itinerary
            .legs
            .iter()
            .map(|hop| along(itinerary.points[hop.last()].position)),
    );
    let way = if direction == Direction::Increasing {
        "up"
    } else {
        "down"
    };
    let mut document = json!({
        "metadata": metadata(id, &format!("From km {} {way} the line", start / 1e3)),
        "stops": { "unit": "m", "values": stops.collect::<Vec<f64>>() },
        "speed limits": { "units": { "position": "m", "velocity": "km/h" }, "values": steps(&limits, &|speed| (speed / KMH).min(650.0)) },
        "gradients": { "units": { "position": "m", "slope": "permil" }, "values": steps(&line.gradients, &|slope| 1e3 * direction.sign() * slope) },
        "curvatures": {
            "units": { "position": "m", "radius at start": "m", "radius at end": "m" },
            "values": pieces(line.curves.breaks(span.low, span.high).collect()).into_iter().map(curve).collect::<Vec<Value>>(),
        },
    });
    if !tunnels.is_empty() {
        document["tunnels"] =
            json!({ "units": { "position": "m", "length": "m", "cross section": "m^2" }, "values": tunnels });
    }
    text(&document)
}

/// A train's window at each of its points, as a journey on its [`track`].
pub(crate) fn journey(itinerary: &Itinerary, windows: &[Window], id: &str, track: &str) -> String {
    let (start, mut rows) = (itinerary.points[0].position, Vec::new());
    for hop in &itinerary.legs {
        let along = |point: usize| millis((itinerary.points[point].position - start).abs());
        let mut last = f64::NEG_INFINITY;
        for point in hop.points.clone() {
            let (window, is_stop) = (
                windows[point].shifted(-windows[0].low),
                point == hop.first() || point == hop.last(),
            );
            if is_stop || (along(point) - last).min(along(hop.last()) - along(point)) > SPACING {
                let speed = if is_stop { json!(0) } else { Value::Null };
                rows.push(json!([
                    along(point),
                    millis(window.low),
                    millis(window.high),
                    speed,
                    speed
                ]));
                last = along(point);
            }
        }
    }
    let units: Map<String, Value> = COLUMNS
        .iter()
        .map(|column| (column.name.to_owned(), json!(column.usual_unit())))
        .collect();
    let mut metadata = metadata(
        id,
        &format!("Seconds count from {}", crate::model::clock(windows[0].low, 3)),
    );
    metadata["associated track"] = json!(track);
    text(&json!({ "metadata": metadata, "timing points": { "units": units, "values": rows } }))
}
