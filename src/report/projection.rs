//! Where a train's route lies on the path of a diagram.

use plots::Point;
use serde::Serialize;

use super::path::DiagramPath;
use super::route::{SavedPassage, SavedRoute};
use super::time_path::TimePath;
use crate::model::Network;

/// A line is broken where the path's km leap by more than this from one link to the next, as at the join of a circle.
const LEAP: f64 = 0.3;

/// A place of a route that lies on the path.
#[derive(Clone, Copy, Serialize)]
pub(super) struct Knot {
    /// The km that the train has run, and those of the path.
    pub run: f64,
    pub km: f64,
}

/// How a train meets a path at a node.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Touch {
    Joins,
    Leaves,
    Crosses,
}

#[derive(Clone, Copy, Serialize)]
pub(super) struct Contact {
    pub touch: Touch,
    #[serde(flatten)]
    pub knot: Knot,
    #[serde(skip)]
    pub time: f64,
}

#[derive(Clone, Default, Serialize)]
pub(super) struct Projection {
    /// The parts of the route that lie on the path, each in one direction. None on a corridor, where all of it does.
    pieces: Option<Vec<Vec<Knot>>>,
    pub contacts: Vec<Contact>,
}

impl DiagramPath {
    pub fn project(&self, network: &Network, route: &SavedRoute) -> Projection {
        if self.links.is_none() {
            return Projection::default();
        }
        let knots = |passage: &SavedPassage| {
            let [entry, exit] = passage.offsets.map(|offset| self.km_on(network, passage.link, offset));
            Some([
                Knot {
                    run: passage.run.low,
                    km: entry?,
                },
                Knot {
                    run: passage.run.high,
                    km: exit?,
                },
            ])
        };
        let mut pieces: Vec<Vec<Knot>> = Vec::new();
        let mut contacts = Vec::new();
        for run in route.runs() {
            let mut last_knot: Option<Knot> = None;
            for (index, passage) in run.iter().enumerate() {
                let on_path = knots(passage);
                match (on_path, pieces.last_mut()) {
                    (Some([entry, exit]), Some(piece))
                        if last_knot.is_some_and(|last| (last.km - entry.km).abs() < LEAP) =>
                    {
                        piece.push(exit)
                    }
                    _ => pieces.extend(on_path.map(Vec::from)),
                }
                last_knot = on_path.map(|[_, exit]| exit);

                let Some(next) = run.get(index + 1) else { continue };
                let Some(&km) = self.nodes.get(&network.link(passage.link).exit(passage.direction)) else {
                    continue;
                };
                let node = network.node(network.link(passage.link).exit(passage.direction));
                let touch = match (on_path.is_some(), self.has_link(next.link)) {
                    (true, false) => Touch::Leaves,
                    (false, true) => Touch::Joins,
                    (false, false) if !node.is_independent => Touch::Crosses,
                    _ => continue,
                };
                contacts.push(Contact {
                    touch,
                    knot: Knot {
                        run: passage.run.high,
                        km,
                    },
                    time: passage.leave,
                });
            }
        }
        pieces.retain(|piece| piece[0].run < piece[piece.len() - 1].run);
        Projection {
            pieces: Some(pieces),
            contacts,
        }
    }
}

impl Projection {
    /// The parts of a train's line that lie on the path, with the path's km.
    pub fn of(&self, line: &TimePath) -> Vec<TimePath> {
        let Some(pieces) = &self.pieces else {
            return vec![line.clone()];
        };
        pieces.iter().filter_map(|piece| on_piece(piece, line)).collect()
    }
}

fn on_piece(piece: &[Knot], line: &TimePath) -> Option<TimePath> {
    const SAME_KM: f64 = 1e-5;
    let first = piece[0].run.max(line.points.first()?.y);
    let last = piece[piece.len() - 1].run.min(line.last_km());
    let inside = line
        .points
        .iter()
        .copied()
        .filter(|point| first - SAME_KM <= point.y && point.y <= last + SAME_KM);
    let is_known = |run: f64| line.points.iter().any(|point| (point.y - run).abs() <= SAME_KM);
    let [start, end] = [first, last].map(|run| (!is_known(run)).then(|| Point::new(line.time_at(run), run)));
    let on_path = |point: Point| {
        let next = piece
            .partition_point(|knot| knot.run < point.y)
            .clamp(1, piece.len() - 1);
        let [from, to] = [piece[next - 1], piece[next]];
        Point::new(
            point.x,
            from.km + (to.km - from.km) * (point.y - from.run) / (to.run - from.run).max(1e-9),
        )
    };
    (first < last).then(|| start.into_iter().chain(inside).chain(end).map(on_path).collect())
}
