//! Distances on the ground, on a map that is taken to be flat between neighbouring points.

const METRES_PER_DEGREE: f64 = 111_195.0;

/// A point on the earth, in degrees.
#[derive(Clone, Copy)]
pub(super) struct Coordinates {
    pub latitude: f64,
    pub longitude: f64,
}

/// The metres from one point to another.
struct GroundOffset {
    east: f64,
    north: f64,
}

/// Where a point lies relative to a straight segment, in metres.
pub(super) struct SegmentProjection {
    /// From the start of the segment to the nearest point on it.
    pub along: f64,
    /// From that nearest point to the point itself.
    pub beside: f64,
    pub segment_length: f64,
}

impl Coordinates {
    fn offset_to(self, other: Self) -> GroundOffset {
        // The shorter way round may cross the date line.
        let degrees_east = (other.longitude - self.longitude + 540.0).rem_euclid(360.0) - 180.0;
        let mean_latitude = self.latitude.midpoint(other.latitude);
        GroundOffset {
            east: degrees_east * mean_latitude.to_radians().cos() * METRES_PER_DEGREE,
            north: (other.latitude - self.latitude) * METRES_PER_DEGREE,
        }
    }

    pub fn metres_to(self, other: Self) -> f64 {
        let offset = self.offset_to(other);
        offset.east.hypot(offset.north)
    }

    pub fn project_onto(self, start: Self, end: Self) -> SegmentProjection {
        let segment = start.offset_to(end);
        let point = start.offset_to(self);
        let segment_length = segment.east.hypot(segment.north);
        let dot_product = segment.east * point.east + segment.north * point.north;
        let share = (dot_product / (segment_length * segment_length).max(1e-9)).clamp(0.0, 1.0);
        SegmentProjection {
            along: share * segment_length,
            beside: (point.east - share * segment.east).hypot(point.north - share * segment.north),
            segment_length,
        }
    }
}
