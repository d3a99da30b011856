//! A TTOBench journey.

use super::{LENGTH, SPEED, Units, position, rows, within};
use crate::error::Result;
use crate::formats::fields::Field;
use crate::formats::limits;
use crate::model::{Journey, KMH, Origin, SAME_PLACE, TimingPoint, Window};

const TIME: Units = &[("s", 1.0), ("min", 60.0), ("h", 3600.0)];
pub(super) const COLUMNS: [(&str, Units); 5] = [
    ("position", LENGTH),
    ("lower time constraint", TIME),
    ("upper time constraint", TIME),
    ("lower speed constraint", SPEED),
    ("upper speed constraint", SPEED),
];

fn window(low: (Field<'_>, f64), high: (Field<'_>, f64), most: f64) -> Result<Window> {
    let low = if low.0.is_null() { 0.0 } else { within(low, 0.0, most)? };
    Ok(Window::new(
        low,
        if high.0.is_null() {
            f64::INFINITY
        } else {
            within(high, low, most)?
        },
    ))
}

pub(crate) fn read_journey(root: Field<'_>, origin: Origin) -> Result<Journey> {
    let field = root.table(&["metadata", "timing points"])?.need("timing points")?;
    let rows = rows(field, COLUMNS)?;
    let mut points: Vec<TimingPoint> = Vec::new();
    for [at, earliest, latest, slowest, fastest] in rows.iter().copied() {
        let (time, speed) = (
            window(earliest, latest, limits::LEG_SECONDS)?,
            window(slowest, fastest, 650.0 * KMH)?,
        );
        let point = TimingPoint {
            position: position(at)?,
            arrival: time,
            departure: Window::ANY,
            speed,
        };
        match points
            .last_mut()
            .filter(|last| point.position < last.position + SAME_PLACE)
        {
            None => points.push(point),
            // A stop has a second row, for its departure.
            Some(last)
                if last.position == point.position
                    && last.is_stop()
                    && point.is_stop()
                    && last.departure == Window::ANY =>
            {
                last.departure = time;
            }
            Some(_) => {
                return Err(at
                    .0
                    .error("must be beyond that of the row before. Only a stop has two rows, both with speeds of 0"));
            }
        }
    }
    if points.len() < 2 {
        return Err(field.error("needs at least two positions"));
    }
    for (point, row) in [(&points[0], rows[0]), (&points[points.len() - 1], rows[rows.len() - 1])] {
        if point.speed.width() > 0.0 {
            return Err(row[4]
                .0
                .error("must equal the lower one at the first and the last timing point"));
        }
    }
    if points[points.len() - 1].arrival.high.is_infinite() {
        return Err(rows[rows.len() - 1][2]
            .0
            .error("is needed at the last timing point: without it, slower is always cheaper"));
    }
    Ok(Journey { points, origin })
}
