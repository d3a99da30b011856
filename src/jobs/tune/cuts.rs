//! Planes below each leg's energy, as a function of its times.
//!
//! The NLP's multipliers are the slopes of the least energy by the time between marks. The plane with these slopes,
//! lowered by the NLP's estimated error, lies below the energy everywhere if that is convex.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::jobs::fleet::LegKey;
use crate::jobs::memo::Ticks;
use crate::model::KWH;
use crate::trajectory::Draft;

/// Energy in kWh ≥ `constant` + Σ slope·(time from the start to the mark).
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Cut {
    pub constant: f64,
    /// By ascending mark. The last is that of the leg's end.
    pub slopes: Vec<(usize, f64)>,
}

impl Cut {
    pub fn at(&self, elapsed: impl Fn(usize) -> Option<f64>) -> Option<f64> {
        self.slopes
            .iter()
            .try_fold(self.constant, |sum, &(mark, slope)| Some(sum + slope * elapsed(mark)?))
    }

    /// Whether it depends on the running time alone.
    pub fn is_plain(&self) -> bool {
        self.slopes.len() == 1
    }
}

/// A leg as the NLP solved it.
#[derive(Debug)]
pub(super) struct Sample {
    /// In kWh.
    pub energy: f64,
    /// At each mark.
    pub times: Vec<f64>,
    pub cut: Cut,
}

impl Sample {
    pub fn of(draft: &Draft) -> Self {
        let marks = draft.leg.course.marks.len();
        let times: Vec<f64> = (0..marks).map(|mark| draft.time_at(mark)).collect();
        let (mut slopes, mut price) = (Vec::new(), draft.price_after(0) / KWH);
        let least_step = 1e-7 * draft.turnover() / KWH;
        for mark in 1..marks - 1 {
            let next = draft.price_after(mark) / KWH;
            if (next - price).abs() > least_step + 1e-4 * price.abs() {
                slopes.push((mark, next - std::mem::replace(&mut price, next)));
            }
        }
        slopes.push((marks - 1, -price));
        let constant = (draft.energy() - draft.error()) / KWH
            - slopes.iter().map(|&(mark, slope)| slope * times[mark]).sum::<f64>();
        Self {
            energy: draft.energy() / KWH,
            times,
            cut: Cut { constant, slopes },
        }
    }

    pub fn running_time(&self) -> f64 {
        self.times[self.times.len() - 1]
    }
}

/// All that is known of one kind of leg.
#[derive(Debug, Default)]
pub(super) struct Curve {
    pub samples: Vec<Arc<Sample>>,
    /// The running times that samples were asked for, each with any mark and the seconds by which it was moved.
    pub asked: HashSet<(Ticks, Option<(usize, Ticks)>)>,
}

impl Curve {
    fn plain(&self) -> impl Iterator<Item = &Sample> {
        self.samples
            .iter()
            .map(|sample| &**sample)
            .filter(|sample| sample.cut.is_plain())
    }

    /// What the energy is not below in a running time, or in any that is shorter.
    pub fn floor(&self, time: f64) -> f64 {
        self.plain()
            .filter(|own| own.cut.slopes[0].1 <= 0.0)
            .filter_map(|own| own.cut.at(|_| Some(time)))
            .fold(f64::NEG_INFINITY, f64::max)
    }

    /// The plain sample whose running time is nearest.
    pub fn nearest(&self, time: f64) -> Option<&Sample> {
        self.plain().min_by(|a, b| {
            (a.running_time() - time)
                .abs()
                .total_cmp(&(b.running_time() - time).abs())
        })
    }
}

/// The curves, which trains that drive the same legs share.
#[derive(Debug, Default)]
pub(super) struct Pool(HashMap<LegKey, Curve>);

impl Pool {
    pub fn get(&self, key: &LegKey) -> Option<&Curve> {
        self.0.get(key)
    }

    pub fn curve(&mut self, key: &LegKey) -> &mut Curve {
        self.0.entry(key.clone()).or_default()
    }

    pub fn add(&mut self, key: &LegKey, sample: &Arc<Sample>) {
        let samples = &mut self.curve(key).samples;
        if !samples.iter().any(|known| known.cut == sample.cut) {
            samples.push(Arc::clone(sample));
        }
    }
}
