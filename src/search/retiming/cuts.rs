//! Cutting planes under a leg's energy, as a function of its times.
//!
//! The NLP's multipliers are prices of time: what one more second between two marks would save. The plane with these
//! slopes, lowered by the NLP's estimated error, touches the energy at the solution.
//!
//! Where no price is negative, the solution also solves the relaxation in which a train may lose time anywhere for
//! nothing. Its least energy is taken to be convex in the times, so the plane then lies below the energy everywhere.
//! A negative price means that the train is made to lose time,
//! and the cost of that is concave: the plane is then *local*, and may lie above the energy elsewhere.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::sampling::RequestKey;
use crate::model::KWH;
use crate::trajectory::{Draft, LegKey};

/// How a cut changes with the time from a leg's start to a mark, in kWh for each second.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct MarkSlope {
    pub mark: usize,
    pub slope: f64,
}

/// Energy in kWh ≥ `constant` + Σ slope · (time from the start to the mark).
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Cut {
    pub constant: f64,
    /// By ascending mark. The last is that of the leg's end.
    pub slopes: Vec<MarkSlope>,
    /// Whether the cut may lie above the energy, away from where it was made.
    pub is_local: bool,
}

impl Cut {
    /// The cut's value, if the time from the start to each of its marks is known.
    pub fn at(&self, elapsed: impl Fn(usize) -> Option<f64>) -> Option<f64> {
        self.slopes
            .iter()
            .try_fold(self.constant, |sum, term| Some(sum + term.slope * elapsed(term.mark)?))
    }

    /// Whether the cut depends on the running time alone.
    pub fn is_plain(&self) -> bool {
        self.slopes.len() == 1
    }
}

/// A leg as the NLP solved it.
#[derive(Clone, Debug)]
pub(super) struct LegSample {
    /// In kWh.
    pub energy: f64,
    /// The time from the start to each mark.
    pub times: Vec<f64>,
    pub cut: Cut,
}

impl LegSample {
    pub fn of(draft: &Draft) -> Self {
        let last_mark = draft.leg.course.last_mark();
        let times: Vec<f64> = (0..=last_mark).map(|mark| draft.time_at(mark)).collect();
        let least_change = 1e-7 * draft.turnover() / KWH;
        let mut slopes = Vec::new();
        let mut price = draft.price_after(0) / KWH;
        for mark in 1..last_mark {
            let next_price = draft.price_after(mark) / KWH;
            if (next_price - price).abs() > least_change + 1e-4 * price.abs() {
                slopes.push(MarkSlope {
                    mark,
                    slope: next_price - price,
                });
                price = next_price;
            }
        }
        slopes.push(MarkSlope {
            mark: last_mark,
            slope: -price,
        });
        let sloped: f64 = slopes.iter().map(|term| term.slope * times[term.mark]).sum();
        let constant = (draft.energy() - draft.error()) / KWH - sloped;
        Self {
            energy: draft.energy() / KWH,
            times,
            cut: Cut {
                constant,
                slopes,
                is_local: !draft.is_convex(),
            },
        }
    }

    pub fn running_time(&self) -> f64 {
        self.times[self.times.len() - 1]
    }
}

/// All that is known of the energy of one kind of leg.
#[derive(Debug, Default)]
pub(super) struct EnergyCurve {
    pub samples: Vec<Arc<LegSample>>,
    /// The samples that have been asked for, whether or not they were found.
    pub requested: HashSet<RequestKey>,
}

impl EnergyCurve {
    fn plain_samples(&self) -> impl Iterator<Item = &LegSample> {
        self.samples
            .iter()
            .map(|sample| &**sample)
            .filter(|sample| sample.cut.is_plain())
    }

    /// What the energy is not below in a running time, or in any that is shorter.
    pub fn floor(&self, time: f64) -> f64 {
        let falling = self.plain_samples().filter(|sample| sample.cut.slopes[0].slope <= 0.0);
        falling
            .filter_map(|sample| sample.cut.at(|_| Some(time)))
            .fold(f64::NEG_INFINITY, f64::max)
    }

    /// The sample without passing times whose running time is nearest.
    pub fn nearest(&self, time: f64) -> Option<&LegSample> {
        let distance = |sample: &LegSample| (sample.running_time() - time).abs();
        self.plain_samples().min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }
}

/// The curves of all kinds of leg. Trains that drive the same leg share its curve.
#[derive(Debug, Default)]
pub(super) struct CutPool {
    curves: HashMap<LegKey, EnergyCurve>,
}

impl CutPool {
    pub fn get(&self, key: &LegKey) -> Option<&EnergyCurve> {
        self.curves.get(key)
    }

    pub fn curve(&mut self, key: &LegKey) -> &mut EnergyCurve {
        self.curves.entry(key.clone()).or_default()
    }

    pub fn add(&mut self, key: &LegKey, sample: &Arc<LegSample>) {
        let samples = &mut self.curve(key).samples;
        if !samples.iter().any(|known| known.cut == sample.cut) {
            samples.push(Arc::clone(sample));
        }
    }
}
