//! The CSV tables of a plan, other than profiles.

use super::csv::Csv;
use super::summary::{marginal, net_kwh};
use crate::criteria::power_balance::{PowerFlow, PowerSeries};
use crate::jobs::{Comparison, DispatchScore, Plan};
use crate::model::{KWH, Window};
use crate::traffic::{BlockingTime, Path};
use crate::trajectory::{Drive, Evidence};

pub(super) fn windows(plan: &Plan, windows: &[Vec<[Window; 2]>]) -> String {
    let mut csv = Csv::new("train,station,event,time_s,relaxed_earliest_s,relaxed_latest_s,earliest_s,latest_s,km");
    for (index, train) in plan.scenario.trains.iter().enumerate() {
        let itinerary = &plan.itineraries[index];
        for (point, (time, [relaxed, safe])) in plan.trips[index]
            .path()
            .times
            .into_iter()
            .zip(&windows[index])
            .enumerate()
        {
            let (station, event) = itinerary.event(&plan.scenario, point);
            csv.text(&train.id)
                .text(station.map_or("", |own| &own.id))
                .text(event)
                .number(time, 3);
            csv.number(relaxed.low, 3)
                .number(relaxed.high, 3)
                .number(safe.low, 3)
                .number(safe.high, 3);
            csv.km(itinerary.points[point].position).end_row();
        }
    }
    csv.finish()
}

pub(super) fn paths(plan: &Plan, paths: &[Path]) -> String {
    let mut csv = Csv::new("train,km,time_s");
    for ((train, itinerary), path) in plan.scenario.trains.iter().zip(&plan.itineraries).zip(paths) {
        for (point, time) in itinerary.points.iter().zip(&path.times) {
            csv.text(&train.id).km(point.position).number(*time, 3).end_row();
        }
    }
    csv.finish()
}

pub(super) fn blocking(plan: &Plan, times: &[BlockingTime]) -> String {
    let (mut csv, scenario) = (
        Csv::new("train,from_km,to_km,station,track,start_s,end_s,next_train,buffer_s"),
        &plan.scenario,
    );
    for time in times {
        let station = time
            .track
            .map(|(station, track)| (scenario.corridor.station(station), track));
        csv.text(&scenario.train(time.train).id)
            .km(time.span.low)
            .km(time.span.high);
        csv.text(station.map_or("", |own| &own.0.id))
            .text(station.map_or("", |own| &own.0.tracks[own.1].id));
        csv.number(time.during.low, 3).number(time.during.high, 3);
        csv.text(time.next.map_or("", |next| &scenario.train(next.0).id))
            .number(time.next.map(|next| next.1), 3)
            .end_row();
    }
    csv.finish()
}

pub(super) fn sweep(plan: &Plan) -> String {
    let mut csv = Csv::new(
        "train,from,to,running_time_s,supplement_percent,energy_kwh,traction_kwh,marginal_kwh_per_s,capped_energy_kwh",
    );
    for sweep in &plan.sweeps {
        let (train, itinerary) = (&plan.scenario.trains[sweep.train], &plan.itineraries[sweep.train]);
        let (vehicle, drive, hop) = (
            plan.scenario.vehicle_of(train),
            &plan.trips[sweep.train].legs[sweep.leg].1,
            &itinerary.legs[sweep.leg],
        );
        let [from, to] =
            [hop.from, hop.to].map(|visit| &plan.scenario.corridor.station(itinerary.visits[visit].station).id);
        for point in &sweep.points {
            let work = &point.optimal;
            csv.text(&train.id)
                .text(from)
                .text(to)
                .number(work.time, 3)
                .number(100.0 * (work.time / drive.leg.minimum_time() - 1.0), 4);
            csv.number(net_kwh(vehicle, work), 5)
                .number(work.traction * vehicle.inertia() / KWH, 5);
            csv.number(point.price.map(|price| marginal(drive, price)), 7)
                .number(point.capped.map(|own| net_kwh(vehicle, &own)), 5)
                .end_row();
        }
    }
    csv.finish()
}

/// Seconds in which no power flows have no row.
pub(super) fn power(first: i64, [before, after]: &[PowerSeries; 2]) -> String {
    let watts = |flow: &PowerFlow| [flow.drawn, flow.reused, flow.wasted];
    let mut csv =
        Csv::new("time_s,drawn_kw,reused_kw,wasted_kw,baseline_drawn_kw,baseline_reused_kw,baseline_wasted_kw");
    for (time, both) in (first..)
        .zip(after.iter().map(watts).zip(before.iter().map(watts)))
        .filter(|(_, own)| [own.0, own.1] != [[0.0; 3]; 2])
    {
        csv.number(time as f64, 0);
        both.0
            .iter()
            .chain(&both.1)
            .for_each(|&watts| _ = csv.number(f64::from(watts) / 1e3, 1));
        csv.end_row();
    }
    csv.finish()
}

pub(super) fn trade_off(points: &[(f64, DispatchScore)]) -> String {
    let mut csv =
        Csv::new("energy_weight,delay_cost,energy_kwh,delay_s,knock_on_s,punctuality_3_min,punctuality_5_min");
    for (weight, own) in points {
        csv.number(*weight, 4)
            .number(own.delay_cost, 3)
            .number(own.energy_kwh, 3)
            .number(own.delay_s, 3);
        csv.number(own.knock_on_s, 3)
            .number(own.punctuality_3_min, 4)
            .number(own.punctuality_5_min, 4)
            .end_row();
    }
    csv.finish()
}

/// Each optimised leg with its train's id. A train that drives just as an earlier one is left out.
fn evidence(plan: &Plan) -> impl Iterator<Item = (&str, &Drive, &Evidence)> {
    let mut seen = std::collections::HashSet::new();
    let trips = plan.scenario.trains.iter().zip(&plan.trips);
    let distinct = trips.filter(move |own| {
        seen.insert(
            own.1
                .legs
                .iter()
                .map(|leg| std::sync::Arc::as_ptr(&leg.1))
                .collect::<Vec<_>>(),
        )
    });
    distinct.flat_map(|(train, trip)| {
        trip.legs
            .iter()
            .filter_map(|leg| Some((train.id.as_str(), &*leg.1, leg.1.evidence.as_ref()?)))
    })
}

pub(super) fn costate(plan: &Plan) -> String {
    let mut csv = Csv::new("train,km,costate,regime,agrees");
    for (train, drive, evidence) in evidence(plan) {
        for point in &evidence.costates {
            csv.text(train)
                .km(drive.leg.course.chainage_at(point.distance))
                .number(point.costate, 6)
                .text(point.regime.name());
            csv.text(if point.agrees { "true" } else { "false" }).end_row();
        }
    }
    csv.finish()
}

pub(super) fn mesh(plan: &Plan) -> String {
    let mut csv = Csv::new("train,from_km,to_km,length_m,error_j");
    for (train, drive, evidence) in evidence(plan) {
        for &[start, end, error] in &evidence.mesh {
            let course = &drive.leg.course;
            csv.text(train)
                .km(course.chainage_at(start))
                .km(course.chainage_at(end))
                .number(end - start, 3)
                .number(error, 3)
                .end_row();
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
        for (own, reference) in [
            (leg.running_time_s, leg.reference_running_time_s),
            (leg.energy_kwh, leg.reference_energy_kwh),
        ] {
            csv.number(own, 3).number(reference, 3).number(own - reference, 3);
        }
        csv.number(leg.over_limit_kmh, 1).end_row();
    }
    csv.finish()
}
