//! Time windows around the tuned times, inside which trains cannot conflict.
//!
//! Each time has a margin for being early and one for being late. With the plan's orders, a gap between two trains
//! holds throughout if the first one's late margin and the second one's early margin together fit into its slack.
//! A train that is at the edge of one window must also be able to keep the next. What is left is shared out fairly.

use super::rules::{Cause, Demands};
use crate::model::Window;
use crate::solvers::Sharing;
use crate::traffic::{Moment, Occupation, Path, Traffic};

/// For each train and point, the relaxed window and the one that is free of conflicts.
pub(super) fn windows(traffic: &Traffic<'_>, demands: &Demands, paths: &[Path]) -> Vec<Vec<[Window; 2]>> {
    let time = |moment: Moment| paths[moment.train.0].times[moment.point];
    let relaxed = |moment: Moment| {
        let window = demands.event(moment).window;
        Window::new(window.low.min(time(moment)), window.high.max(time(moment)))
    };
    let moments = |train| (0..traffic.itinerary(train).points.len()).map(move |point| Moment { train, point });
    let firsts: Vec<usize> = paths
        .iter()
        .scan(0, |sum, path| Some(std::mem::replace(sum, *sum + path.times.len())))
        .collect();
    let early = |moment: Moment| 2 * (firsts[moment.train.0] + moment.point);
    let late = |moment: Moment| early(moment) + 1;
    let caps = traffic
        .scenario
        .train_ids()
        .flat_map(moments)
        .flat_map(|own| [time(own) - relaxed(own).low, relaxed(own).high - time(own)]);
    let mut sharing = Sharing::new(caps.collect());

    let widest = |own: &Occupation| {
        let at = |point: usize| {
            relaxed(Moment {
                train: own.train,
                point,
            })
        };
        Window::new(at(own.enter.0).low + own.enter.1, at(own.leave.0).high + own.leave.1)
    };
    for meeting in traffic
        .meetings(widest, 0.0)
        .into_iter()
        .filter(|own| traffic.applies(own, paths))
    {
        for gap in traffic.gaps(&meeting, traffic.best_order(&meeting, paths, 0.0).0, 0.0) {
            sharing.share(early(gap.later), late(gap.earlier), gap.slack(paths));
        }
    }
    let mut own_steps: Vec<(Moment, Moment, f64)> = Vec::new();
    for tie in &demands.ties {
        let apart = time(tie.later) - time(tie.earlier);
        if tie.cause == Cause::Dwell {
            own_steps.push((tie.earlier, tie.later, apart - tie.window.low));
        } else {
            sharing.share(early(tie.later), late(tie.earlier), apart - tie.window.low);
            sharing.share(late(tie.later), early(tie.earlier), tie.window.high - apart);
        }
    }
    for (train, own) in traffic.scenario.train_ids().zip(&demands.trains) {
        for (hop, leg) in traffic.itinerary(train).legs.iter().zip(&own.legs) {
            for (point, pair) in hop.points.clone().zip(leg.leg.fastest.windows(2)) {
                let (from, to) = (
                    Moment { train, point },
                    Moment {
                        train,
                        point: point + 1,
                    },
                );
                own_steps.push((from, to, time(to) - time(from) - (pair[1] - pair[0])));
            }
        }
    }
    for (from, to, slack) in own_steps {
        sharing.follow(late(from), late(to), slack);
        sharing.follow(early(to), early(from), slack);
    }
    let margins = sharing.solve();
    let both = |own: Moment| {
        [
            relaxed(own),
            Window::new(time(own) - margins[early(own)], time(own) + margins[late(own)]),
        ]
    };
    traffic
        .scenario
        .train_ids()
        .map(|train| moments(train).map(both).collect())
        .collect()
}
