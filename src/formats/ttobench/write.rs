//! Writes a train's way and its time windows as a TTOBench track and journey.
//!
//! TTOBench counts metres from the start and seconds from the first departure, in the direction of travel.

use serde_json::{Map, Value, json};

use super::journey::COLUMNS;
use crate::formats::fields::tidy;
use crate::model::{Direction, KMH, LinkId, Network, RouteStep, Span, Steps, Window, clock};
use crate::physics::{Alignment, LaidLink};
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

/// The links that one train runs over. Parallel station tracks all count with the length of the shortest.
pub(crate) struct Way<'a> {
    pub network: &'a Network,
    pub itinerary: &'a Itinerary,
    pub links: &'a [LinkId],
}

impl Way<'_> {
    /// The metres from the train's start to a place along its route.
    fn position(&self, along: f64) -> f64 {
        // The front leaps along the route at a reversal, and drives none of that.
        let turns = &self.itinerary.route.turns;
        let driven = |along: f64| {
            along
                - turns
                    .iter()
                    .map(|turn| along.clamp(turn.arrival, turn.departure.max(turn.arrival)) - turn.arrival)
                    .sum::<f64>()
        };
        millis(driven(along) - driven(self.itinerary.points[0].along))
    }

    fn alignment(&self) -> Alignment {
        let laid = |(&step, &link): (&RouteStep, &LinkId)| {
            let link = self.network.link(link);
            LaidLink {
                step,
                link,
                limits_of: link,
            }
        };
        let links: Vec<LaidLink<'_>> = self.itinerary.route.steps.iter().zip(self.links).map(laid).collect();
        Alignment::new(&links, self.itinerary.span(), std::iter::empty())
    }

    /// The pieces of a table on the way that are long enough to be written.
    fn pieces<T: Copy>(&self, table: &Steps<T>) -> impl Iterator<Item = (Span, usize)> {
        table
            .pieces(self.itinerary.span())
            .filter(|(piece, _)| self.position(piece.low) < self.position(piece.high))
    }

    fn rows(&self, table: &Steps<f64>, convert: impl Fn(f64) -> f64) -> Vec<[f64; 2]> {
        let row =
            |(piece, index): (Span, usize)| [self.position(piece.low), tidy(convert(table.rows()[index].value)) + 0.0];
        let mut rows: Vec<[f64; 2]> = self.pieces(table).map(row).collect();
        rows.dedup_by_key(|&mut [_, value]| value);
        rows
    }

    fn curves(&self, alignment: &Alignment) -> Vec<Value> {
        let radius = |curvature: f64| {
            if curvature == 0.0 {
                json!("infinity")
            } else {
                json!(millis(1.0 / curvature))
            }
        };
        let mut rows = Vec::new();
        let mut constant_radius = None;
        for (piece, index) in self.pieces(&alignment.curves) {
            let [start, end] = [piece.low, piece.high].map(|along| radius(alignment.curves.curvature_in(index, along)));
            if start != end || constant_radius.as_ref() != Some(&start) {
                rows.push(json!([self.position(piece.low), start, end]));
            }
            constant_radius = (start == end).then_some(start);
        }
        rows
    }

    fn tunnels(&self, alignment: &Alignment) -> Vec<[f64; 3]> {
        let table = &alignment.cross_sections;
        let row = |(piece, index): (Span, usize)| {
            [
                self.position(piece.low),
                millis(piece.length()),
                table.rows()[index].value,
            ]
        };
        self.pieces(table)
            .map(row)
            .filter(|[.., cross_section]| cross_section.is_finite())
            .collect()
    }

    pub fn track(&self, id: &str) -> String {
        let itinerary = self.itinerary;
        let alignment = self.alignment();
        let mut stops = vec![0.0];
        stops.extend(
            itinerary
                .legs
                .iter()
                .map(|hop| self.position(itinerary.points[hop.last()].along)),
        );
        let way = if itinerary.route.steps[0].direction == Direction::Increasing {
            "up"
        } else {
            "down"
        };
        let start = itinerary.place_of(0);
        let description = if self.network.is_corridor {
            format!("From km {} {way} the line", tidy(start.chainage / 1e3))
        } else {
            format!("From {}", self.network.name_of_place(start))
        };
        let limits = self.rows(&alignment.limits, |speed| (speed / KMH).min(650.0));
        let gradients = self.rows(&alignment.gradients, |slope| 1e3 * slope);
        let mut document = json!({
            "metadata": metadata(id, &description),
            "stops": { "unit": "m", "values": stops },
            "speed limits": { "units": { "position": "m", "velocity": "km/h" }, "values": limits },
            "gradients": { "units": { "position": "m", "slope": "permil" }, "values": gradients },
            "curvatures": {
                "units": { "position": "m", "radius at start": "m", "radius at end": "m" },
                "values": self.curves(&alignment),
            },
        });
        let tunnels = self.tunnels(&alignment);
        if !tunnels.is_empty() {
            let units = json!({ "position": "m", "length": "m", "cross section": "m^2" });
            document["tunnels"] = json!({ "units": units, "values": tunnels });
        }
        text(&document)
    }

    /// The train's window at each of its points, as a journey on its [track](Self::track).
    pub fn journey(&self, windows: &[Window], id: &str, track: &str) -> String {
        let start = windows[0].low;
        let position = |point: usize| self.position(self.itinerary.points[point].along);
        let mut rows = Vec::new();
        for hop in &self.itinerary.legs {
            let mut last_written = f64::NEG_INFINITY;
            for point in hop.points.clone() {
                let is_stop = !self.itinerary.is_passing(point);
                let room = (position(point) - last_written).min(position(hop.last()) - position(point));
                if is_stop || room > SPACING {
                    let window = windows[point].shifted(-start);
                    let speed = if is_stop { json!(0) } else { Value::Null };
                    rows.push(json!([
                        position(point),
                        millis(window.low),
                        millis(window.high),
                        speed,
                        speed
                    ]));
                    last_written = position(point);
                }
            }
        }
        let units: Map<String, Value> = COLUMNS
            .iter()
            .map(|column| (column.name.to_owned(), json!(column.usual_unit())))
            .collect();
        let mut metadata = metadata(id, &format!("Seconds count from {}", clock(start, 3)));
        metadata["associated track"] = json!(track);
        text(&json!({ "metadata": metadata, "timing points": { "units": units, "values": rows } }))
    }
}
