//! Points, and the clipping, thinning and dashing of lines.

/// A point this many pixels outside a frame still counts as inside, so that rounding cuts nothing off the edge.
const EDGE_SLACK: f64 = 0.01;
/// Lines are thinned in runs of this many points, which keeps the worst case from being quadratic.
const THINNING_RUN: usize = 2048;

/// A place in a panel, in the units of its axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// The value on the horizontal axis.
    pub x: f64,
    /// The value on the vertical axis.
    pub y: f64,
}

impl Point {
    /// The point with these values.
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    pub(crate) fn moved(self, along_x: f64, along_y: f64) -> Self {
        Self::new(self.x + along_x, self.y + along_y)
    }

    pub(crate) fn distance_to(self, other: Self) -> f64 {
        (other.x - self.x).hypot(other.y - self.y)
    }

    fn squared_distance_to(self, other: Self) -> f64 {
        (other.x - self.x).powi(2) + (other.y - self.y).powi(2)
    }

    /// The point that lies `share` of the way to `other`.
    fn towards(self, other: Self, share: f64) -> Self {
        self.moved(share * (other.x - self.x), share * (other.y - self.y))
    }
}

/// A rectangle in pixels, which count downwards.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Frame {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

#[derive(Clone, Copy)]
enum Edge {
    Left,
    Right,
    Top,
    Bottom,
}

const EDGES: [Edge; 4] = [Edge::Left, Edge::Right, Edge::Top, Edge::Bottom];

impl Frame {
    pub fn top_left(&self) -> Point {
        Point::new(self.left, self.top)
    }

    pub fn bottom_right(&self) -> Point {
        Point::new(self.right, self.bottom)
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.left < other.right && other.left < self.right && self.top < other.bottom && other.top < self.bottom
    }

    pub fn holds(&self, point: Point) -> bool {
        EDGES.iter().all(|&edge| self.depth(edge, point) >= -EDGE_SLACK)
    }

    pub fn clamp(&self, point: Point) -> Point {
        Point::new(
            point.x.max(self.left).min(self.right),
            point.y.max(self.top).min(self.bottom),
        )
    }

    /// How far inside an edge a point lies.
    fn depth(&self, edge: Edge, point: Point) -> f64 {
        match edge {
            Edge::Left => point.x - self.left,
            Edge::Right => self.right - point.x,
            Edge::Top => point.y - self.top,
            Edge::Bottom => self.bottom - point.y,
        }
    }

    /// The parts of a line that lie inside (Liang and Barsky).
    pub fn clip_line(&self, points: &[Point]) -> Vec<Vec<Point>> {
        let mut parts: Vec<Vec<Point>> = Vec::new();
        let mut continues_part = false;
        for &[start, end] in points.array_windows() {
            // The segment is inside between these two shares of its length.
            let mut enters = 0.0_f64;
            let mut leaves = 1.0_f64;
            for edge in EDGES {
                let start_depth = self.depth(edge, start) + EDGE_SLACK;
                let end_depth = self.depth(edge, end) + EDGE_SLACK;
                if start_depth < 0.0 && end_depth < 0.0 {
                    leaves = -1.0;
                } else if start_depth < 0.0 {
                    enters = enters.max(start_depth / (start_depth - end_depth));
                } else if end_depth < 0.0 {
                    leaves = leaves.min(start_depth / (start_depth - end_depth));
                }
            }
            let is_visible = enters <= leaves;
            if is_visible {
                match parts.last_mut() {
                    Some(part) if continues_part => part.push(start.towards(end, leaves)),
                    _ => parts.push(vec![start.towards(end, enters), start.towards(end, leaves)]),
                }
            }
            continues_part = is_visible && leaves == 1.0;
        }
        parts
    }

    /// The part of an outline that lies inside (Sutherland and Hodgman).
    pub fn clip_area(&self, mut outline: Vec<Point>) -> Vec<Point> {
        for edge in EDGES {
            let mut clipped = Vec::new();
            for (&start, &end) in outline.iter().zip(outline.iter().cycle().skip(1)) {
                let start_depth = self.depth(edge, start);
                let end_depth = self.depth(edge, end);
                if start_depth >= 0.0 {
                    clipped.push(start);
                }
                if start_depth * end_depth < 0.0 {
                    clipped.push(start.towards(end, start_depth / (start_depth - end_depth)));
                }
            }
            outline = clipped;
        }
        outline
    }
}

/// The indices of the points that keep a line within `tolerance` of itself (Douglas and Peucker).
pub fn thinned(points: &[Point], tolerance: f64) -> Vec<usize> {
    if points.is_empty() {
        return Vec::new();
    }
    let mut kept = vec![0];
    // These points will be kept too, once the line before each is thinned. The nearest is on top.
    let mut ends: Vec<usize> = (1..points.len()).rev().step_by(THINNING_RUN).collect();
    while let Some(&last) = ends.last() {
        let first = kept[kept.len() - 1];
        match farthest_stray(&points[first..=last], tolerance) {
            Some(offset) => ends.push(first + offset),
            None => {
                kept.push(last);
                ends.pop();
            }
        }
    }
    kept
}

/// The index of the point that is farthest from the chord between the line's ends, if that is beyond `tolerance`.
fn farthest_stray(line: &[Point], tolerance: f64) -> Option<usize> {
    let start = line[0];
    let end = line[line.len() - 1];
    let squared_length = start.squared_distance_to(end).max(1e-300);
    let squared_distance = |point: Point| {
        let projection = (point.x - start.x) * (end.x - start.x) + (point.y - start.y) * (end.y - start.y);
        let nearest = start.towards(end, (projection / squared_length).clamp(0.0, 1.0));
        nearest.squared_distance_to(point)
    };
    let offset_of = |index: usize| squared_distance(line[index]);
    let farthest = (1..line.len() - 1).max_by(|&a, &b| offset_of(a).total_cmp(&offset_of(b)))?;
    (offset_of(farthest) > tolerance * tolerance).then_some(farthest)
}

/// The dashes of a line.
pub(crate) fn dashes(points: &[Point], dash_length: f64, gap_length: f64) -> Vec<Vec<Point>> {
    let mut dashes = Vec::new();
    // There is no open dash during a gap.
    let mut open_dash = Some(vec![points[0]]);
    let mut until_switch = dash_length;
    for &[start, end] in points.array_windows() {
        let length = start.distance_to(end);
        let mut covered = 0.0;
        while length - covered > until_switch {
            covered += until_switch;
            let point = start.towards(end, covered / length);
            if let Some(mut dash) = open_dash.take() {
                dash.push(point);
                dashes.push(dash);
                until_switch = gap_length;
            } else {
                open_dash = Some(vec![point]);
                until_switch = dash_length;
            }
        }
        until_switch -= length - covered;
        if let Some(dash) = &mut open_dash {
            dash.push(end);
        }
    }
    dashes.extend(open_dash);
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
        let line = [[2.0, 5.0], [2.0, 15.0], [8.0, 15.0], [8.0, 5.0], [9.0, 5.0]].map(|[x, y]| Point::new(x, y));
        let parts = frame.clip_line(&line);
        assert_eq!(parts.iter().map(Vec::len).collect::<Vec<_>>(), [2, 3]);
        assert!(parts.iter().flatten().all(|point| point.y < 10.02));
    }

    #[test]
    fn thinning_keeps_corners_and_drops_the_rest() {
        let points: Vec<Point> = (0..=20)
            .map(f64::from)
            .map(|x| Point::new(x, 10.0 - (x - 10.0).abs()))
            .collect();
        assert_eq!(thinned(&points, 0.1), [0, 10, 20]);
    }
}
