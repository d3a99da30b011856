//! The net load on each feeding section, in a form that makes it quick to try a leg at many times.
//!
//! A load is the joules that trains ask for in a second, less those that reach them from braking trains. What is
//! positive of a section's load is drawn from its substation.

use std::ops::Range;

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
}

impl NetLoad {
    /// The load without any train.
    pub fn new(supply: &PowerSupply) -> Self {
        Self {
            clock: supply.clock,
            sections: vec![vec![0.0; supply.clock.length]; supply.uncovered() + 1],
        }
    }

    /// The joules that are drawn from all substations.
    pub fn drawn(&self) -> f64 {
        self.sections.iter().flatten().map(|net| f64::from(net.max(0.0))).sum()
    }

    /// Adds `factor` times some loads to a section, from the second `start` on.
    pub fn add(&mut self, section: usize, start: i64, loads: &[f32], factor: f32) {
        let section = &mut self.sections[section];
        for_each_lap(self.clock, start, loads, |seconds, loads| {
            for (net, load) in section[seconds].iter_mut().zip(loads) {
                *net += factor * load;
            }
        });
    }

    /// The joules that would be drawn in addition, with some loads on a section from the second `start` on.
    pub fn cost(&self, section: usize, start: i64, loads: &[f32]) -> f32 {
        let extra = |net: f32, load: f32| (net + load).max(0.0) - net.max(0.0);
        let section = &self.sections[section];
        let mut sums = [0.0; LANES];
        for_each_lap(self.clock, start, loads, |seconds, loads| {
            let (net_chunks, last_nets) = section[seconds].as_chunks::<LANES>();
            let (load_chunks, last_loads) = loads.as_chunks::<LANES>();
            for (nets, loads) in net_chunks.iter().zip(load_chunks) {
                sums = std::array::from_fn(|lane| sums[lane] + extra(nets[lane], loads[lane]));
            }
            let rest = last_nets.iter().zip(last_loads);
            sums[0] += rest.map(|(&net, &load)| extra(net, load)).sum::<f32>();
        });
        sums.iter().sum()
    }
}

/// Splits loads where they run past the end of the period, and visits each part with the seconds that it falls on.
fn for_each_lap(clock: BalanceClock, start: i64, mut loads: &[f32], mut visit: impl FnMut(Range<usize>, &[f32])) {
    let mut first = clock.index(start);
    while !loads.is_empty() {
        let (lap, later) = loads.split_at(loads.len().min(clock.length - first));
        visit(first..first + lap.len(), lap);
        first = 0;
        loads = later;
    }
}
