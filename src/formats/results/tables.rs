//! The CSV tables of a plan, other than its profiles, its routes and its timetable.

use std::collections::HashSet;
use std::sync::Arc;

use super::balance::{kwh, marginal_kwh, net_kwh};
use super::csv::Csv;
use super::routes::TrainWay;
use crate::criteria::DispatchScore;
use crate::criteria::power_balance::PowerFlow;
use crate::jobs::{Aligning, Comparison, Plan};
use crate::model::clock;
use crate::search::TimeWindows;
use crate::search::dispatching::PossessionSlot;
use crate::traffic::{BlockingTime, Itinerary, LegId, Schedule};
use crate::trajectory::{Drive, Evidence};

pub(super) fn windows(plan: &Plan, windows: &[Vec<TimeWindows>]) -> String {
    let mut csv = Csv::new("train,station,event,time_s,relaxed_earliest_s,relaxed_latest_s,earliest_s,latest_s,km");
    for (index, train) in plan.scenario.trains.iter().enumerate() {
        let itinerary = &plan.itineraries[index];
        let times = plan.trips()[index].path().times;
        let way = TrainWay::new(&plan.scenario.network, itinerary, &plan.trips()[index].links);
        for (point, TimeWindows { relaxed, safe }) in windows[index].iter().enumerate() {
            let station = itinerary.points[point]
                .station
                .map_or("", |id| &plan.scenario.network.station(id).id);
            csv.text(&train.id).text(station).text(itinerary.event_name(point));
            for time in [times[point], relaxed.low, relaxed.high, safe.low, safe.high] {
                csv.number(time, 3);
            }
            csv.km(way.metres_at_point(point)).end_row();
        }
    }
    csv.finish()
}

pub(super) fn paths(plan: &Plan, itineraries: &[Itinerary], schedule: &Schedule) -> String {
    let mut csv = Csv::new("train,km,time_s");
    for ((train, itinerary), path) in plan.scenario.trains.iter().zip(itineraries).zip(&schedule.paths) {
        let way = TrainWay::new(&plan.scenario.network, itinerary, &path.links);
        for (point, &time) in path.times.iter().enumerate() {
            csv.text(&train.id)
                .km(way.metres_at_point(point))
                .number(time, 3)
                .end_row();
        }
    }
    csv.finish()
}

/// `ways` is by train.
pub(super) fn blocking(plan: &Plan, ways: &[TrainWay<'_>], times: &[BlockingTime]) -> String {
    let scenario = &plan.scenario;
    let mut csv = Csv::new("train,from_km,to_km,station,track,start_s,end_s,next_train,buffer_s,link,from_m,to_m");
    for time in times {
        let way = &ways[time.train.0];
        let ends = [time.along.low, time.along.high];
        let [entry, exit] = ends.map(|along| way.metres_on_step(time.step, along));
        csv.text(&scenario.train(time.train).id)
            .km(entry.min(exit))
            .km(entry.max(exit));
        match scenario.network.platform(time.link) {
            Some((station, track)) => csv.text(&station.id).text(&track.id),
            None => csv.text("").text(""),
        };
        csv.number(time.during.low, 3).number(time.during.high, 3);
        csv.text(time.next.map_or("", |next| &scenario.train(next.train).id));
        csv.number(time.next.map(|next| next.buffer), 3)
            .text(&scenario.network.link(time.link).name);
        let [from, to] = ends.map(|along| way.offset_on_step(time.step, along));
        csv.number(from, 3).number(to, 3).end_row();
    }
    csv.finish()
}

pub(super) fn sweep(plan: &Plan) -> String {
    let mut csv = Csv::new(
        "train,from,to,running_time_s,supplement_percent,energy_kwh,traction_kwh,marginal_kwh_per_s,capped_energy_kwh",
    );
    for sweep in &plan.sweeps {
        let LegId { train, leg } = sweep.leg;
        let itinerary = &plan.itineraries[train.0];
        let hop = &itinerary.legs[leg];
        let [from, to] =
            [hop.from, hop.to].map(|visit| &plan.scenario.network.station(itinerary.visits[visit].station).id);
        let drive = &plan.trips()[train.0].legs[leg].drive;
        let vehicle = &drive.leg.course.engine.vehicle;
        for point in &sweep.points {
            let work = &point.optimal;
            csv.text(&plan.scenario.train(train).id).text(from).text(to);
            csv.number(work.time, 3)
                .number(100.0 * (work.time / drive.leg.minimum_time() - 1.0), 4);
            csv.number(net_kwh(vehicle, work), 5)
                .number(kwh(vehicle, work.traction), 5);
            csv.number(point.price.map(|price| marginal_kwh(drive, price)), 7);
            csv.number(point.capped.map(|work| net_kwh(vehicle, &work)), 5)
                .end_row();
        }
    }
    csv.finish()
}

/// Seconds in which no power flows have no row.
pub(super) fn power(aligning: &Aligning) -> String {
    let watts = |flow: &PowerFlow| [flow.drawn, flow.reused, flow.wasted];
    let mut csv =
        Csv::new("time_s,drawn_kw,reused_kw,wasted_kw,baseline_drawn_kw,baseline_reused_kw,baseline_wasted_kw");
    for (second, (after, before)) in
        (aligning.first_second..).zip(aligning.power_after.iter().zip(aligning.power_before.iter()))
    {
        let row = [watts(after), watts(before)];
        if row == [[0.0; 3]; 2] {
            continue;
        }
        csv.number(second as f64, 0);
        for &watts in row.as_flattened() {
            csv.number(f64::from(watts) / 1e3, 1);
        }
        csv.end_row();
    }
    csv.finish()
}

pub(super) fn trade_off(points: &[(f64, DispatchScore)]) -> String {
    let mut csv =
        Csv::new("energy_weight,delay_cost,energy_kwh,delay_s,knock_on_s,punctuality_3_min,punctuality_5_min");
    for (weight, score) in points {
        csv.number(*weight, 4)
            .number(score.delay_cost, 3)
            .number(score.energy_kwh, 3);
        csv.number(score.delay_s, 3).number(score.knock_on_s, 3);
        csv.number(score.punctuality_3_min, 4)
            .number(score.punctuality_5_min, 4)
            .end_row();
    }
    csv.finish()
}

/// A start for which no plan was found has no figures.
pub(super) fn possessions(slots: &[PossessionSlot]) -> String {
    let mut csv = Csv::new("possession,start,start_s,objective,delay_cost,delay_s,energy_kwh");
    for slot in slots {
        csv.text(&slot.possession)
            .text(&clock(slot.start_s, 0))
            .number(slot.start_s, 3);
        let figures = slot.plan.as_ref().map_or([None; 4], |plan| {
            [plan.objective, plan.delay_cost, plan.delay_s, plan.energy_kwh].map(Some)
        });
        for figure in figures {
            csv.number(figure, 3);
        }
        csv.end_row();
    }
    csv.finish()
}

/// A leg that was optimised.
struct SolvedLeg<'a> {
    train: &'a str,
    way: &'a TrainWay<'a>,
    leg: usize,
    drive: &'a Drive,
    evidence: &'a Evidence,
}

/// A train that drives just as an earlier one is left out.
fn solved_legs<'a>(plan: &'a Plan, ways: &'a [TrainWay<'a>]) -> Vec<SolvedLeg<'a>> {
    let mut seen = HashSet::new();
    let mut solved = Vec::new();
    for ((train, trip), way) in plan.scenario.trains.iter().zip(plan.trips()).zip(ways) {
        let drives: Vec<*const Drive> = trip.legs.iter().map(|leg| Arc::as_ptr(&leg.drive)).collect();
        if seen.insert(drives) {
            solved.extend(trip.drives().enumerate().filter_map(|(leg, drive)| {
                Some(SolvedLeg {
                    train: &train.id,
                    way,
                    leg,
                    drive,
                    evidence: drive.evidence.as_ref()?,
                })
            }));
        }
    }
    solved
}

pub(super) fn costate(plan: &Plan) -> String {
    let mut csv = Csv::new("train,km,costate,regime,agrees");
    for SolvedLeg {
        train,
        way,
        leg,
        drive,
        evidence,
    } in solved_legs(plan, &plan.ways())
    {
        for point in &evidence.costates {
            csv.text(train)
                .km(way.metres_on_leg(leg, &drive.leg.course, point.distance));
            csv.number(point.costate, 6).text(point.regime.name());
            csv.text(if point.agrees { "true" } else { "false" }).end_row();
        }
    }
    csv.finish()
}

pub(super) fn mesh(plan: &Plan) -> String {
    let mut csv = Csv::new("train,from_km,to_km,length_m,error_j");
    for SolvedLeg {
        train,
        way,
        leg,
        drive,
        evidence,
    } in solved_legs(plan, &plan.ways())
    {
        let course = &drive.leg.course;
        for &[start, end, error] in &evidence.mesh {
            csv.text(train)
                .km(way.metres_on_leg(leg, course, start))
                .km(way.metres_on_leg(leg, course, end));
            csv.number(end - start, 3).number(error, 3).end_row();
        }
    }
    csv.finish()
}

pub(crate) fn comparison(comparison: &Comparison) -> String {
    let mut csv = Csv::new(
        "train,from,to,running_time_s,reference_running_time_s,time_difference_s,\
         energy_kwh,reference_energy_kwh,energy_difference_kwh,over_limit_kmh",
    );
    for leg in &comparison.legs {
        csv.text(&comparison.train).text(&leg.from).text(&leg.to);
        for (recorded, reference) in [
            (leg.running_time_s, leg.reference_running_time_s),
            (leg.energy_kwh, leg.reference_energy_kwh),
        ] {
            csv.number(recorded, 3)
                .number(reference, 3)
                .number(recorded - reference, 3);
        }
        csv.number(leg.over_limit_kmh, 1).end_row();
    }
    csv.finish()
}
