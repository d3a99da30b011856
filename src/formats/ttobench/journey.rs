//! A TTOBench journey.

use super::measures::{LENGTH, Measure, MeasureColumn, SPEED, Units, column, rows};
use crate::error::Result;
use crate::formats::fields::Field;
use crate::formats::limits;
use crate::model::{Journey, KMH, Origin, SAME_PLACE, TimingPoint, Window};

const TIME: Units = &[("s", 1.0), ("min", 60.0), ("h", 3600.0)];
pub(super) const COLUMNS: [MeasureColumn; 5] = [
    column("position", LENGTH),
    column("lower time constraint", TIME),
    column("upper time constraint", TIME),
    column("lower speed constraint", SPEED),
    column("upper speed constraint", SPEED),
];

/// One row of the `timing points`.
struct JourneyRow<'a> {
    position: Measure<'a>,
    earliest: Measure<'a>,
    latest: Measure<'a>,
    slowest: Measure<'a>,
    fastest: Measure<'a>,
}

impl<'a> JourneyRow<'a> {
    fn new([position, earliest, latest, slowest, fastest]: [Measure<'a>; 5]) -> Self {
        Self {
            position,
            earliest,
            latest,
            slowest,
            fastest,
        }
    }

    fn point(&self) -> Result<TimingPoint> {
        Ok(TimingPoint {
            arrival: window(self.earliest, self.latest, limits::LEG_SECONDS)?,
            speed: window(self.slowest, self.fastest, 650.0 * KMH)?,
            position: self.position.metres()?,
            departure: Window::ANY,
        })
    }
}

/// A bound that is null leaves its side open. Any other is at most `most`.
fn window(lower: Measure<'_>, upper: Measure<'_>, most: f64) -> Result<Window> {
    let low = if lower.field.is_null() {
        0.0
    } else {
        lower.within(0.0..=most)?
    };
    let high = if upper.field.is_null() {
        f64::INFINITY
    } else {
        upper.within(low..=most)?
    };
    Ok(Window::new(low, high))
}

pub(crate) fn read_journey(root: Field<'_>, origin: Origin) -> Result<Journey> {
    let table = root.table(&["metadata", "timing points"])?;
    let field = table.need("timing points")?;
    let rows: Vec<JourneyRow<'_>> = rows(&table, "timing points", COLUMNS)?
        .into_iter()
        .map(JourneyRow::new)
        .collect();
    let points = timing_points(&rows)?;
    let [first_point, .., last_point] = points.as_slice() else {
        return Err(field.error("needs at least two positions"));
    };
    let last_row = &rows[rows.len() - 1];
    check_one_speed(first_point, &rows[0])?;
    check_one_speed(last_point, last_row)?;
    if last_point.arrival.high.is_infinite() {
        return Err(last_row
            .latest
            .field
            .error("is needed at the last timing point: without it, slower is always cheaper"));
    }
    Ok(Journey { points, origin })
}

/// Each row is one point, except that a stop has a second row for its departure.
fn timing_points(rows: &[JourneyRow<'_>]) -> Result<Vec<TimingPoint>> {
    let mut points: Vec<TimingPoint> = Vec::new();
    for row in rows {
        let point = row.point()?;
        match points.last_mut() {
            Some(stop) if is_departure_from(stop, &point) => stop.departure = point.arrival,
            Some(before) if point.position < before.position + SAME_PLACE => {
                let message = "must be beyond that of the row before. Only a stop has two rows, both with speeds of 0";
                return Err(row.position.field.error(message));
            }
            _ => points.push(point),
        }
    }
    Ok(points)
}

fn is_departure_from(stop: &TimingPoint, next: &TimingPoint) -> bool {
    stop.position == next.position && stop.is_stop() && next.is_stop() && stop.departure == Window::ANY
}

fn check_one_speed(point: &TimingPoint, row: &JourneyRow<'_>) -> Result<()> {
    if point.speed.width() > 0.0 {
        return Err(row
            .fastest
            .field
            .error("must equal the lower one at the first and the last timing point"));
    }
    Ok(())
}
