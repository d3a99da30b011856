//! How far a train's front has run at each moment, from its profile.

use serde::Deserialize;

/// A row of a profile.
#[derive(Deserialize)]
pub struct Sample {
    pub distance_m: f64,
    pub time_s: f64,
    speed_kmh: f64,
    pub link: String,
    pub offset_m: f64,
}

pub struct Motion {
    pub samples: Vec<Sample>,
}

impl Motion {
    /// Counts distances from the first row. Trains that share a profile differ by a `time_offset`.
    pub fn new(mut samples: Vec<Sample>, time_offset: f64) -> Self {
        let first_distance = samples[0].distance_m;
        for sample in &mut samples {
            sample.distance_m -= first_distance;
            sample.time_s += time_offset;
        }
        Self { samples }
    }

    pub fn start_time(&self) -> f64 {
        self.samples[0].time_s
    }

    pub fn last(&self) -> &Sample {
        self.samples.last().unwrap()
    }

    /// The distance run by a time, with constant acceleration from row to row.
    pub fn distance_at(&self, time: f64) -> f64 {
        let next = self.samples.partition_point(|sample| sample.time_s <= time);
        if next == 0 {
            return 0.0;
        }
        let before = &self.samples[next - 1];
        let Some(after) = self.samples.get(next) else {
            return before.distance_m;
        };
        let time_share = (time - before.time_s) / (after.time_s - before.time_s);
        let speed_sum = before.speed_kmh + after.speed_kmh;
        let distance_share = if speed_sum > 0.0 {
            time_share * (2.0 * before.speed_kmh + time_share * (after.speed_kmh - before.speed_kmh)) / speed_sum
        } else {
            time_share
        };
        before.distance_m + distance_share * (after.distance_m - before.distance_m)
    }

    /// The time at which the front goes beyond a distance, or the time of the last arrival if it never does.
    pub fn time_beyond(&self, distance: f64) -> f64 {
        let mut early = self.start_time();
        let mut late = self.last().time_s;
        while late - early > 1e-4 {
            let middle = early.midpoint(late);
            if self.distance_at(middle) > distance {
                late = middle;
            } else {
                early = middle;
            }
        }
        late
    }
}
