//! Clipping, thinning and dashing, in pixels.

use crate::Point;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Frame {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Frame {
    pub fn overlaps(&self, other: &Self) -> bool {
        self.left < other.right && other.left < self.right && self.top < other.bottom && other.top < self.bottom
    }

    pub fn holds(&self, point: Point) -> bool {
        self.sides().iter().all(|side| side(point) >= -0.01)
    }

    pub fn clamp(&self, (x, y): Point) -> Point {
        (x.max(self.left).min(self.right), y.max(self.top).min(self.bottom))
    }

    /// For each side, how far inside it a point lies.
    fn sides(&self) -> [impl Fn(Point) -> f64 + use<>; 4] {
        let side = |x: f64, y: f64, offset: f64| move |point: Point| x * point.0 + y * point.1 + offset;
        [
            side(1.0, 0.0, -self.left),
            side(-1.0, 0.0, self.right),
            side(0.0, 1.0, -self.top),
            side(0.0, -1.0, self.bottom),
        ]
    }

    /// The parts of a line that lie inside (Liang and Barsky).
    pub fn clip_line(&self, points: &[Point]) -> Vec<Vec<Point>> {
        let mut parts: Vec<Vec<Point>> = Vec::new();
        let mut is_joined = false;
        for pair in points.windows(2) {
            let (mut from, mut to) = (0.0_f64, 1.0_f64);
            for (a, b) in self
                .sides()
                .iter()
                .map(|side| (side(pair[0]) + 0.01, side(pair[1]) + 0.01))
            {
                match (a < 0.0, b < 0.0) {
                    (true, true) => to = -1.0,
                    (true, false) => from = from.max(a / (a - b)),
                    (false, true) => to = to.min(a / (a - b)),
                    (false, false) => {}
                }
            }
            if from <= to {
                match parts.last_mut().filter(|_| is_joined) {
                    Some(part) => part.push(between(pair[0], pair[1], to)),
                    None => parts.push([from, to].map(|share| between(pair[0], pair[1], share)).to_vec()),
                }
            }
            is_joined = from <= to && to == 1.0;
        }
        parts
    }

    /// The part of an outline that lies inside (Sutherland and Hodgman).
    pub fn clip_area(&self, outline: Vec<Point>) -> Vec<Point> {
        self.sides().iter().fold(outline, |outline, side| {
            let edges = outline.iter().zip(outline.iter().cycle().skip(1));
            let kept = edges.flat_map(|(&a, &b)| {
                [
                    (side(a) >= 0.0).then_some(a),
                    (side(a) * side(b) < 0.0).then(|| between(a, b, side(a) / (side(a) - side(b)))),
                ]
            });
            kept.flatten().collect()
        })
    }
}

fn between(a: Point, b: Point, share: f64) -> Point {
    (a.0 + share * (b.0 - a.0), a.1 + share * (b.1 - a.1))
}

/// The indices of the points that keep a line within `tolerance` of itself (Douglas and Peucker).
pub fn thinned(points: &[Point], tolerance: f64) -> Vec<usize> {
    let mut kept: Vec<usize> = (0..points.len()).take(1).collect();
    // Short runs keep the worst case from being quadratic.
    let mut ends: Vec<usize> = (1..points.len()).rev().step_by(2048).collect();
    while let (Some(&first), Some(&last)) = (kept.last(), ends.last()) {
        let (a, b) = (points[first], points[last]);
        let square = ((b.0 - a.0).powi(2) + (b.1 - a.1).powi(2)).max(1e-300);
        let distance = |index: usize| {
            let point = points[index];
            let nearest = between(
                a,
                b,
                (((point.0 - a.0) * (b.0 - a.0) + (point.1 - a.1) * (b.1 - a.1)) / square).clamp(0.0, 1.0),
            );
            (point.0 - nearest.0).powi(2) + (point.1 - nearest.1).powi(2)
        };
        match (first + 1..last)
            .map(|index| (distance(index), index))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|far| far.0 > tolerance * tolerance)
        {
            Some((_, index)) => ends.push(index),
            None => kept.extend(ends.pop()),
        }
    }
    kept
}

/// The dashes of a line.
pub(crate) fn dashes(points: &[Point], dash: f64, gap: f64) -> Vec<Vec<Point>> {
    let (mut dashes, mut is_drawing, mut left) = (vec![points[..1].to_vec()], true, dash);
    for pair in points.windows(2) {
        let (length, mut done) = ((pair[1].0 - pair[0].0).hypot(pair[1].1 - pair[0].1), 0.0);
        while length - done > left {
            done += left;
            let point = between(pair[0], pair[1], done / length);
            match dashes.last_mut().filter(|_| is_drawing) {
                Some(open) => open.push(point),
                None => dashes.push(vec![point]),
            }
            (is_drawing, left) = (!is_drawing, if is_drawing { gap } else { dash });
        }
        left -= length - done;
        dashes
            .last_mut()
            .filter(|_| is_drawing)
            .into_iter()
            .for_each(|open| open.push(pair[1]));
    }
    dashes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_that_leaves_and_returns_is_cut_in_two() {
        let frame = Frame {
            left: 0.0,
            top: 0.0,
            right: 10.0,
            bottom: 10.0,
        };
        let parts = frame.clip_line(&[(2.0, 5.0), (2.0, 15.0), (8.0, 15.0), (8.0, 5.0), (9.0, 5.0)]);
        assert_eq!(parts.iter().map(Vec::len).collect::<Vec<_>>(), [2, 3]);
        assert!(parts.iter().flatten().all(|point| point.1 < 10.02));
    }

    #[test]
    fn thinning_keeps_corners_and_drops_the_rest() {
        let points: Vec<Point> = (0..=20)
            .map(|x| (f64::from(x), f64::from(10 - (x - 10_i32).abs())))
            .collect();
        assert_eq!(thinned(&points, 0.1), [0, 10, 20]);
    }
}
