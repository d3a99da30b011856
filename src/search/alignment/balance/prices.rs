//! What a joule costs in each second, beyond being drawn: less where a store covers it, and more near the peak.
//!
//! Both are estimates that only guide the choice of times. The true balance then judges the result.

use std::ops::Range;

use crate::criteria::power_balance::{Measurement, PowerSupply};
use crate::model::Storage;

/// What a stored joule is worth is averaged over so many seconds either way, as moving a train changes it.
const SMOOTHING: usize = 120;
/// This share above its threshold, a further joule pays the price of a [`PeakPenalty`] once.
const FULL_PRICE_EXCESS: f64 = 0.03;

#[derive(Default)]
pub(crate) struct LoadPrices {
    /// By section. It may be empty.
    stores: Vec<Option<StoreWorth>>,
    pub(super) peak: Option<PeakPenalty>,
}

impl LoadPrices {
    /// The prices around a timetable that has this balance.
    pub fn new(supply: &PowerSupply, balance: &Measurement, peak: Option<PeakPenalty>) -> Self {
        let sections = supply.sections.iter().zip(&balance.store_pays);
        let stores =
            sections.map(|(section, pays)| Some(StoreWorth::new(section.storage.filter(|_| !pays.is_empty())?, pays)));
        Self {
            stores: stores.collect(),
            peak,
        }
    }

    pub(super) fn store(&self, section: usize) -> Option<&StoreWorth> {
        self.stores.get(section)?.as_ref()
    }
}

/// A cost that grows with the square of the power above a threshold.
#[derive(Clone, Copy)]
pub(crate) struct PeakPenalty {
    threshold: f32,
    factor: f32,
}

impl PeakPenalty {
    pub fn above(watts: f64, price: f64) -> Self {
        Self {
            threshold: watts as f32,
            factor: (price / (2.0 * FULL_PRICE_EXCESS * watts)) as f32,
        }
    }

    pub(super) fn at(self, watts: f32) -> f32 {
        let excess = if watts > self.threshold {
            watts - self.threshold
        } else {
            0.0
        };
        self.factor * excess * excess
    }
}

/// A store beside the line, with what its content is worth.
pub(super) struct StoreWorth {
    power: f32,
    efficiency: f32,
    /// By second, the share of a further joule in the store that would be drawn less.
    shares: Vec<f32>,
}

impl StoreWorth {
    fn new(storage: Storage, pays: &[bool]) -> Self {
        let mut paying_before = vec![0];
        for &pays in pays {
            paying_before.push(paying_before[paying_before.len() - 1] + usize::from(pays));
        }
        let share = |second: usize| {
            let around = second.saturating_sub(SMOOTHING)..(second + SMOOTHING).min(pays.len());
            (paying_before[around.end] - paying_before[around.start]) as f32 / around.len() as f32
        };
        Self {
            power: storage.power as f32,
            efficiency: storage.efficiency as f32,
            shares: (0..pays.len()).map(share).collect(),
        }
    }

    /// How much more the store saves in some seconds, if some `loads` come on top of the `nets`.
    pub fn saves_more(&self, seconds: Range<usize>, nets: &[f32], loads: &[f32]) -> f32 {
        let saved = |net: f32, share: f32| {
            let flow = net.abs().min(self.power);
            if net > 0.0 {
                (1.0 - share) * flow
            } else {
                share * self.efficiency * flow
            }
        };
        let seconds = self.shares[seconds].iter().zip(nets).zip(loads);
        seconds
            .map(|((&share, &net), load)| saved(net + load, share) - saved(net, share))
            .sum()
    }
}
