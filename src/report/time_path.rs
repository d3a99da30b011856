//! A train's line in a diagram of time and distance.

use plots::Point;

use crate::model::Span;

/// The points have the time in seconds as `x`, and the km as `y`. They are in the order of travel.
#[derive(Clone)]
pub(super) struct TimePath {
    pub points: Vec<Point>,
}

impl FromIterator<Point> for TimePath {
    fn from_iter<I: IntoIterator<Item = Point>>(points: I) -> Self {
        Self {
            points: points.into_iter().collect(),
        }
    }
}

impl TimePath {
    pub fn first_km(&self) -> f64 {
        self.points[0].y
    }

    pub fn last_km(&self) -> f64 {
        self.points[self.points.len() - 1].y
    }

    /// When the train leaves a place. Beyond an end of the path, the time of that end stands in.
    pub fn time_at(&self, km: f64) -> f64 {
        let sign = (self.last_km() - self.first_km()).signum();
        let passed = self.points.partition_point(|point| sign * (point.y - km) <= 1e-6);
        let Some(before) = self.points[..passed].last() else {
            return self.points[0].x;
        };
        match self.points.get(passed) {
            Some(after) => before.x + (after.x - before.x) * (km - before.y) / (after.y - before.y),
            None => before.x,
        }
    }

    /// The time from passing one end of a span of km to passing the other.
    pub fn time_in(&self, place: Span) -> Span {
        Span::between(self.time_at(place.low), self.time_at(place.high))
    }

    pub fn shifted(&self, seconds: f64) -> Vec<Point> {
        self.points
            .iter()
            .map(|point| Point::new(point.x + seconds, point.y))
            .collect()
    }
}
