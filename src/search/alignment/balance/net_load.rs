//! The net load on each feeding section, in a form that makes it quick to try a leg at many times.
//!
//! A load is the joules that trains ask for in a second, less those that reach them from braking trains. What is
//! positive of a section's load is drawn from its substation.

use std::ops::Range;

use super::prices::LoadPrices;
use crate::criteria::power_balance::{BalanceClock, PowerSupply, PowerTrace};

/// So many sums are kept side by side, which lets the compiler use vector instructions.
const LANES: usize = 8;

/// Seconds in a row in which a leg takes or gives energy, within one section.
pub(super) struct Burst {
    pub section: usize,
    /// The seconds from the leg's departure to the first of the loads.
    pub offset: i64,
    pub loads: Vec<f32>,
}

impl Burst {
    /// The bursts of a trace. They leave out the seconds of coasting, which cost nothing wherever they fall.
    pub fn all_of(trace: &PowerTrace, supply: &PowerSupply) -> Vec<Self> {
        let mut bursts = Vec::new();
        for stay in &trace.stays {
            let transfer_efficiency = supply.transfer_efficiency(stay.section);
            let load_in = |second: usize| {
                let exchange = trace.exchange(second);
                (exchange.demand - transfer_efficiency * exchange.offer) as f32
            };
            let loads: Vec<f32> = stay.seconds.clone().map(load_in).collect();
            let mut offset = stay.seconds.start as i64;
            for stretch in loads.chunk_by(|a, b| (*a == 0.0) == (*b == 0.0)) {
                if stretch[0] != 0.0 {
                    bursts.push(Self {
                        section: stay.section,
                        offset,
                        loads: stretch.to_vec(),
                    });
                }
                offset += stretch.len() as i64;
            }
        }
        bursts
    }
}

/// The load of all trains, by section and second.
pub(super) struct NetLoad {
    clock: BalanceClock,
    sections: Vec<Vec<f32>>,
    prices: LoadPrices,
    /// By second, what all sections draw together. It is kept only if the peak has a price.
    total: Vec<f32>,
}

impl NetLoad {
    /// The load without any train.
    pub fn new(supply: &PowerSupply, prices: LoadPrices) -> Self {
        Self {
            total: vec![0.0; prices.peak.map_or(0, |_| supply.clock.length)],
            prices,
            clock: supply.clock,
            sections: vec![vec![0.0; supply.clock.length]; supply.uncovered() + 1],
        }
    }

    /// The joules that are drawn from all substations.
    pub fn drawn(&self) -> f64 {
        self.sections
            .iter()
            .flatten()
            .map(|&net| f64::from(drawn_part(net)))
            .sum()
    }

    /// Adds `factor` times some loads to a section, from the second `start` on.
    pub fn add(&mut self, section: usize, start: i64, loads: &[f32], factor: f32) {
        let section = &mut self.sections[section];
        for Lap { seconds, loads } in laps(self.clock, start, loads) {
            if let Some(totals) = self.total.get_mut(seconds.clone()) {
                for ((total, &net), load) in totals.iter_mut().zip(&section[seconds.clone()]).zip(loads) {
                    *total += drawn_part(net + factor * load) - drawn_part(net);
                }
            }
            for (net, load) in section[seconds].iter_mut().zip(loads) {
                *net += factor * load;
            }
        }
    }

    /// What some loads on a section would cost in addition, in joules, from the second `start` on.
    pub fn cost(&self, section: usize, start: i64, loads: &[f32]) -> f32 {
        let store = self.prices.store(section);
        let mut cost = self.drawn_more(section, start, loads);
        for Lap { seconds, loads } in laps(self.clock, start, loads) {
            let nets = &self.sections[section][seconds.clone()];
            if let Some(store) = store {
                cost -= store.saves_more(seconds.clone(), nets, loads);
            }
            if let Some(peak) = self.prices.peak {
                let rise = |((&total, &net), load): ((&f32, &f32), &f32)| {
                    peak.at(total + drawn_part(net + load) - drawn_part(net)) - peak.at(total)
                };
                cost += self.total[seconds].iter().zip(nets).zip(loads).map(rise).sum::<f32>();
            }
        }
        cost
    }

    /// The joules that would be drawn in addition, if there were no store.
    fn drawn_more(&self, section: usize, start: i64, loads: &[f32]) -> f32 {
        let extra = |net: f32, load: f32| drawn_part(net + load) - drawn_part(net);
        let section = &self.sections[section];
        let mut sums = [0.0; LANES];
        for Lap { seconds, loads } in laps(self.clock, start, loads) {
            let (net_chunks, last_nets) = section[seconds].as_chunks::<LANES>();
            let (load_chunks, last_loads) = loads.as_chunks::<LANES>();
            for (nets, loads) in net_chunks.iter().zip(load_chunks) {
                for lane in 0..LANES {
                    sums[lane] += extra(nets[lane], loads[lane]);
                }
            }
            let rest = last_nets.iter().zip(last_loads);
            sums[0] += rest.map(|(&net, &load)| extra(net, load)).sum::<f32>();
        }
        sums.iter().sum()
    }
}

/// What the substation gives for a net load. A plain comparison is quicker than `max`, which has to allow for NaN.
fn drawn_part(net: f32) -> f32 {
    if net > 0.0 { net } else { 0.0 }
}

/// The part of some loads that falls within one period.
struct Lap<'a> {
    seconds: Range<usize>,
    loads: &'a [f32],
}

/// Splits loads, from the second `start` on, wherever they run past the end of the period.
fn laps(clock: BalanceClock, start: i64, mut remaining: &[f32]) -> impl Iterator<Item = Lap<'_>> {
    let mut first = clock.index(start);
    std::iter::from_fn(move || {
        if remaining.is_empty() {
            return None;
        }
        let (loads, later) = remaining.split_at(remaining.len().min(clock.length - first));
        let seconds = first..first + loads.len();
        first = 0;
        remaining = later;
        Some(Lap { seconds, loads })
    })
}
