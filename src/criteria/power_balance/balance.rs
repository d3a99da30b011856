//! The power balance of each feeding section, second by second.
//!
//! What braking trains offer, less the transfer loss, goes first to the trains that draw in the same second and then
//! into storage. The rest is wasted. What trains still need comes first from storage, and then from the substation.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{DrivenTimetable, PowerSupply, PowerTraces, StandingLoad};
use crate::model::{KWH, Storage, StorageFlow};
use crate::tolerances::to_millionth;
use crate::traffic::Trip;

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
    /// The balance as results hold it.
    pub(crate) fn rounded(&self) -> Self {
        Self {
            drawn_kwh: to_millionth(self.drawn_kwh),
            reused_kwh: to_millionth(self.reused_kwh),
            wasted_kwh: to_millionth(self.wasted_kwh),
            lost_kwh: to_millionth(self.lost_kwh),
            stored_kwh: to_millionth(self.stored_kwh),
            consumed_kwh: to_millionth(self.consumed_kwh),
            regenerated_kwh: to_millionth(self.regenerated_kwh),
            peak_kw: to_millionth(self.peak_kw),
        }
    }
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
    /// By section and second, whether one more joule in its store would be drawn less. Empty for one without a store.
    pub store_pays: Vec<Vec<bool>>,
}

/// The joules of all the trains in one section, in one second.
#[derive(Clone, Copy, Default)]
struct SectionLoad {
    demand: f64,
    offer: f64,
    /// What auxiliaries take from the brakes of their own train.
    on_board: f64,
    /// What goes into the stores on board, what those keep of that, and what comes out of them.
    charged: f64,
    kept: f64,
    discharged: f64,
}

/// The balance of one section.
struct Settlement {
    balance: PowerBalance,
    series: PowerSeries,
    store_pays: Vec<bool>,
}

impl PowerSupply {
    pub fn measure_trips(&self, trips: &[Trip]) -> Measurement {
        let timetable = DrivenTimetable::of(trips);
        self.measure(&timetable, &PowerTraces::new(&timetable, self))
    }

    /// The id and the balance of each feeding section, and of the track that none covers if trains use energy there.
    pub fn by_section(&self, measurement: &Measurement) -> impl Iterator<Item = (String, PowerBalance)> {
        let outside = &measurement.sections[self.uncovered()];
        let is_used = outside.consumed_kwh + outside.regenerated_kwh > 0.0;
        let ids = self.sections.iter().map(|section| section.id.clone());
        let ids = ids.chain(is_used.then(|| "outside every section".to_owned()));
        ids.zip(measurement.sections.iter().map(PowerBalance::rounded))
    }
    /// The balance of a timetable, whose `traces` these are.
    pub fn measure(&self, timetable: &DrivenTimetable, traces: &PowerTraces) -> Measurement {
        let standing = self.standing_loads(timetable);
        let settle = |&section: &usize| self.settle(section, &self.loads(section, timetable, traces, &standing));
        let indices: Vec<usize> = (0..=self.uncovered()).collect();

        let mut sections = Vec::new();
        let mut store_pays = Vec::new();
        let mut series = vec![PowerFlow::default(); self.clock.length];
        for batch in indices.chunks(SECTIONS_AT_ONCE) {
            let settlements: Vec<Settlement> = batch.par_iter().map(settle).collect();
            for settlement in settlements {
                sections.push(settlement.balance);
                store_pays.push(settlement.store_pays);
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
            store_pays,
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
            let store_on_board = timetable.drives[leg]
                .leg
                .course
                .engine
                .vehicle
                .storage
                .unwrap_or(NO_STORAGE);
            let stays = trace.stays.iter().filter(|stay| stay.section == section);
            for second in stays.flat_map(|stay| stay.seconds.clone()) {
                let exchange = trace.exchange(second);
                let load = &mut loads[self.clock.index(start + second as i64)];
                load.demand += exchange.demand;
                load.offer += exchange.offer;
                load.on_board += trace.for_auxiliaries(second);
                let storage = trace.storage_flow(second);
                load.charged += storage.charged;
                load.kept += storage.charged * store_on_board.efficiency;
                load.discharged += storage.discharged;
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
        // In each second, whether the store has run dry or has overflowed, if it has done either.
        let mut runs_dry: Vec<Option<bool>> = Vec::new();
        for load in loads {
            let available = self.transfer_efficiency * load.offer;
            let direct = load.demand.min(available);
            let surplus = available - direct;
            let need = load.demand - direct;
            let StorageFlow { charged, discharged } = storage.serve(&mut self.stored, surplus, need);
            if storage.capacity > 0.0 {
                let is_dry = discharged < need.min(storage.power);
                runs_dry.push((is_dry || charged < surplus.min(storage.power)).then_some(is_dry));
            }

            // This much leaves the braking trains, before the transfer loss.
            let sent = if self.transfer_efficiency > 0.0 {
                (direct + charged) / self.transfer_efficiency
            } else {
                0.0
            };
            let drawn = load.demand - direct - discharged;
            let reused = direct + discharged + load.on_board + load.discharged;
            let wasted = (load.offer - sent).max(0.0);
            balance.drawn_kwh += drawn / KWH;
            balance.reused_kwh += reused / KWH;
            balance.wasted_kwh += wasted / KWH;
            balance.lost_kwh += (sent - direct - charged * storage.efficiency + load.charged - load.kept) / KWH;
            balance.stored_kwh += (load.kept - load.discharged) / KWH;
            balance.consumed_kwh += (load.demand + load.on_board + load.discharged) / KWH;
            balance.regenerated_kwh += (load.offer + load.on_board + load.charged) / KWH;
            balance.peak_kw = balance.peak_kw.max(drawn / 1e3);
            series.push(PowerFlow {
                drawn: drawn as f32,
                reused: reused as f32,
                wasted: wasted as f32,
            });
        }
        balance.stored_kwh += self.stored / KWH;
        // A further joule in the store is of use if that next runs dry, and of none if it first overflows.
        let mut store_pays = vec![false; runs_dry.len() + 1];
        for (second, runs_dry) in runs_dry.into_iter().enumerate().rev() {
            store_pays[second] = runs_dry.unwrap_or(store_pays[second + 1]);
        }
        store_pays.pop();
        Settlement {
            balance,
            series,
            store_pays,
        }
    }
}
