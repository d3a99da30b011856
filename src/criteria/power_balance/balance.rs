//! The power balance of each feeding section, second by second.
//!
//! What braking trains offer, less the transfer loss, goes first to the trains that draw in the same second and then
//! into storage. The rest is wasted. What trains still need comes first from storage, and then from the substation.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{DrivenTimetable, PowerSupply, PowerTraces, StandingLoad};
use crate::model::{KWH, Storage};

/// In a periodic timetable, storage starts empty and the last of so many periods counts.
const PERIODS_WITH_STORAGE: usize = 8;
/// So many sections are settled in parallel. Each holds all its seconds in memory.
const SECTIONS_AT_ONCE: usize = 8;

const NO_STORAGE: Storage = Storage {
    capacity: 0.0,
    power: 0.0,
    efficiency: 1.0,
};

/// Where the energy of a network, or of one feeding section, comes from and goes.
///
/// `consumed_kwh` is `drawn_kwh` + `reused_kwh`. `regenerated_kwh` is `reused_kwh` + `lost_kwh` + `wasted_kwh` +
/// `stored_kwh`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PowerBalance {
    /// What comes from the substations.
    pub drawn_kwh: f64,
    /// Braking energy that trains take, at once or through storage.
    pub reused_kwh: f64,
    /// Braking energy that nothing takes.
    pub wasted_kwh: f64,
    /// Braking energy that is lost in transfer and in storage.
    pub lost_kwh: f64,
    /// What storage holds more at the end than at the start.
    pub stored_kwh: f64,
    /// What traction and auxiliaries use.
    pub consumed_kwh: f64,
    /// What the regenerative brakes return.
    pub regenerated_kwh: f64,
    /// The most that is drawn in one second.
    pub peak_kw: f64,
}

impl PowerBalance {
    /// The balance of the whole network. Its sections peak at different times, so the peak comes from the `series`.
    fn total(sections: &[Self], series: &[PowerFlow]) -> Self {
        let sum = |figure: fn(&Self) -> f64| sections.iter().fold(0.0, |sum, section| sum + figure(section));
        let peak = series.iter().map(|flow| flow.drawn).fold(0.0, f32::max);
        Self {
            drawn_kwh: sum(|section| section.drawn_kwh),
            reused_kwh: sum(|section| section.reused_kwh),
            wasted_kwh: sum(|section| section.wasted_kwh),
            lost_kwh: sum(|section| section.lost_kwh),
            stored_kwh: sum(|section| section.stored_kwh),
            consumed_kwh: sum(|section| section.consumed_kwh),
            regenerated_kwh: sum(|section| section.regenerated_kwh),
            peak_kw: f64::from(peak) / 1e3,
        }
    }
}

/// The watts of one second.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PowerFlow {
    pub drawn: f32,
    pub reused: f32,
    pub wasted: f32,
}

/// The flow in each second of a [`BalanceClock`](super::BalanceClock).
pub(crate) type PowerSeries = Vec<PowerFlow>;

/// The balance of a timetable.
pub(crate) struct Measurement {
    pub whole: PowerBalance,
    /// The balance of each feeding section, and last that of the track which none covers.
    pub sections: Vec<PowerBalance>,
    /// The flows of the whole network.
    pub series: PowerSeries,
}

/// The joules of all the trains in one section, in one second.
#[derive(Clone, Copy, Default)]
struct SectionLoad {
    demand: f64,
    offer: f64,
    /// What auxiliaries take from the brakes of their own train.
    on_board: f64,
}

/// The balance of one section.
struct Settlement {
    balance: PowerBalance,
    series: PowerSeries,
}

impl PowerSupply {
    /// The balance of a timetable, whose `traces` these are.
    pub fn measure(&self, timetable: &DrivenTimetable, traces: &PowerTraces) -> Measurement {
        let standing = self.standing_loads(timetable);
        let settle = |&section: &usize| self.settle(section, &self.loads(section, timetable, traces, &standing));
        let indices: Vec<usize> = (0..=self.uncovered()).collect();

        let mut sections = Vec::new();
        let mut series = vec![PowerFlow::default(); self.clock.length];
        for batch in indices.chunks(SECTIONS_AT_ONCE) {
            let settlements: Vec<Settlement> = batch.par_iter().map(settle).collect();
            for settlement in settlements {
                sections.push(settlement.balance);
                for (total, flow) in series.iter_mut().zip(settlement.series) {
                    total.drawn += flow.drawn;
                    total.reused += flow.reused;
                    total.wasted += flow.wasted;
                }
            }
        }
        Measurement {
            whole: PowerBalance::total(&sections, &series),
            sections,
            series,
        }
    }

    /// The load on a section in each second, from the trains that run in it and those that stand in it.
    fn loads(
        &self,
        section: usize,
        timetable: &DrivenTimetable,
        traces: &PowerTraces,
        standing: &[Option<StandingLoad>],
    ) -> Vec<SectionLoad> {
        let mut loads = vec![SectionLoad::default(); self.clock.length];
        for (leg, standing) in standing.iter().enumerate() {
            let trace = traces.of(leg);
            let start = traces.start(leg);
            let stays = trace.stays.iter().filter(|stay| stay.section == section);
            for second in stays.flat_map(|stay| stay.seconds.clone()) {
                let exchange = trace.exchange(second);
                let load = &mut loads[self.clock.index(start + second as i64)];
                load.demand += exchange.demand;
                load.offer += exchange.offer;
                load.on_board = load.on_board + trace.braking[second] - exchange.offer;
            }
            if let Some(standing) = standing.filter(|standing| standing.section == section) {
                let arrival = timetable.arrival(leg);
                let departure = timetable.departures[leg + 1];
                for second in arrival.floor() as i64..departure.ceil() as i64 {
                    let share = (departure.min(second as f64 + 1.0) - arrival.max(second as f64)).max(0.0);
                    loads[self.clock.index(second)].demand += standing.power * share;
                }
            }
        }
        loads
    }

    fn settle(&self, section: usize, loads: &[SectionLoad]) -> Settlement {
        let storage = self.sections.get(section).and_then(|section| section.storage);
        let mut feeder = Feeder {
            transfer_efficiency: self.transfer_efficiency(section),
            storage: storage.unwrap_or(NO_STORAGE),
            stored: 0.0,
        };
        if self.clock.is_periodic && storage.is_some() {
            for _ in 1..PERIODS_WITH_STORAGE {
                feeder.serve(loads);
            }
        }
        feeder.serve(loads)
    }
}

/// One feeding section, as the seconds pass.
struct Feeder {
    transfer_efficiency: f64,
    storage: Storage,
    /// The joules in storage.
    stored: f64,
}

impl Feeder {
    /// Serves the load of each second in turn.
    fn serve(&mut self, loads: &[SectionLoad]) -> Settlement {
        let storage = self.storage;
        let mut balance = PowerBalance {
            stored_kwh: -self.stored / KWH,
            ..PowerBalance::default()
        };
        let mut series = PowerSeries::with_capacity(loads.len());
        for load in loads {
            let available = self.transfer_efficiency * load.offer;
            let direct = load.demand.min(available);
            let room = (storage.capacity - self.stored).max(0.0) / storage.efficiency;
            let charged = (available - direct).min(storage.power).min(room);
            let discharged = (load.demand - direct).min(storage.power).min(self.stored);
            self.stored += charged * storage.efficiency - discharged;

            // This much leaves the braking trains, before the transfer loss.
            let sent = if self.transfer_efficiency > 0.0 {
                (direct + charged) / self.transfer_efficiency
            } else {
                0.0
            };
            let drawn = load.demand - direct - discharged;
            let reused = direct + discharged + load.on_board;
            let wasted = (load.offer - sent).max(0.0);
            balance.drawn_kwh += drawn / KWH;
            balance.reused_kwh += reused / KWH;
            balance.wasted_kwh += wasted / KWH;
            balance.lost_kwh += (sent - direct - charged * storage.efficiency) / KWH;
            balance.consumed_kwh += (load.demand + load.on_board) / KWH;
            balance.regenerated_kwh += (load.offer + load.on_board) / KWH;
            balance.peak_kw = balance.peak_kw.max(drawn / 1e3);
            series.push(PowerFlow {
                drawn: drawn as f32,
                reused: reused as f32,
                wasted: wasted as f32,
            });
        }
        balance.stored_kwh += self.stored / KWH;
        Settlement { balance, series }
    }
}
