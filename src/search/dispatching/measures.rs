//! What a plan places, in words.

use serde::{Deserialize, Serialize};

use crate::model::{Closure, Site, Span, TrainId, Window, clock};
use crate::tolerances::to_millisecond;
use crate::traffic::{DrivenSchedule, Schedule, Traffic, Trip};

/// Something that a plan places: a closure, a possession, an extra stop, or a run on the wrong line.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DispatchMeasure {
    /// Which of those it is.
    pub kind: DispatchMeasureKind,
    /// The id of the closure, the possession or the train.
    pub id: String,
    /// The lower end of its place.
    pub from_km: f64,
    /// The upper end.
    pub to_km: f64,
    /// When it begins.
    pub start_s: f64,
    /// When it ends.
    pub end_s: f64,
    /// All of this in words.
    pub description: String,
}

/// What a [`DispatchMeasure`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DispatchMeasureKind {
    /// Track is closed at a given time.
    Closure,
    /// Track is closed at a time that was chosen.
    Possession,
    /// A train stops where it was to pass.
    ExtraStop,
    /// A train takes the other direction's track.
    WrongLine,
}

impl DispatchMeasure {
    fn new(kind: DispatchMeasureKind, id: &str, chainage: Span, during: Window, what: &str) -> Self {
        Self {
            kind,
            id: id.to_owned(),
            from_km: chainage.low.round() / 1e3,
            to_km: chainage.high.round() / 1e3,
            start_s: to_millisecond(during.low),
            end_s: to_millisecond(during.high),
            description: format!("{what}, {} to {}", clock(during.low, 0), clock(during.high, 0)),
        }
    }
}

/// In order of time.
pub(crate) fn measures(traffic: &Traffic<'_>, driven: &DrivenSchedule) -> Vec<DispatchMeasure> {
    let schedule = traffic.schedule_of(driven);
    let closures = traffic.scenario.disruption.closures.iter().zip(&driven.closed);
    let mut measures: Vec<DispatchMeasure> = closures
        .map(|(closure, &during)| closed(traffic, closure, during))
        .collect();
    measures.extend(added_stops(traffic, driven));
    for train in traffic.scenario.train_ids() {
        measures.extend(runs_on_wrong_line(traffic, train, &schedule));
    }
    measures.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
    measures
}

/// The stops of all trains that the timetable does not have, train by train.
pub(crate) fn added_stops(traffic: &Traffic<'_>, driven: &DrivenSchedule) -> Vec<DispatchMeasure> {
    let trips = traffic.scenario.train_ids().zip(&driven.trips);
    trips
        .flat_map(|(train, trip)| extra_stops(traffic, train, trip))
        .collect()
}

fn closed(traffic: &Traffic<'_>, closure: &Closure, during: Window) -> DispatchMeasure {
    let network = traffic.network();
    let extents = closure
        .links
        .iter()
        .map(|&link| network.bundle(network.link(link).bundle).chainage);
    let extent = extents.reduce(|first, later| Span {
        low: first.low,
        high: later.high,
    });
    let extent = match closure.site {
        Site::Line { span, .. } => extent.unwrap_or(span),
        Site::Station { .. } => extent.unwrap_or(Span::between(0.0, 0.0)),
    };
    let place = match closure.site {
        Site::Station { station, track: None } => network.station(station).id.clone(),
        Site::Station {
            station,
            track: Some(track),
        } => {
            let station = network.station(station);
            format!("track {} at {}", station.tracks[track].id, station.id)
        }
        Site::Line { direction: None, .. } => format!("the line {}", traffic.place(extent)),
        Site::Line {
            direction: Some(direction),
            ..
        } => format!("the track for {} km {}", direction.name(), traffic.place(extent)),
    };
    let kind = if closure.duration.is_some() {
        DispatchMeasureKind::Possession
    } else {
        DispatchMeasureKind::Closure
    };
    DispatchMeasure::new(
        kind,
        &closure.id,
        extent,
        during,
        &format!("{} takes {place}", closure.id),
    )
}

/// The stops on the way of a leg, and those at stations that the timetable does not have.
fn extra_stops(traffic: &Traffic<'_>, id: TrainId, trip: &Trip) -> Vec<DispatchMeasure> {
    let network = traffic.network();
    let train = traffic.scenario.train(id);
    let itinerary = traffic.itinerary(id);
    let mut stops = Vec::new();
    let mut add = |chainage: f64, during: Window, place: String| {
        let what = format!("{} makes an extra stop at {place}", train.id);
        stops.push(DispatchMeasure::new(
            DispatchMeasureKind::ExtraStop,
            &train.id,
            Span::between(chainage, chainage),
            during,
            &what,
        ));
    };
    for (number, (hop, leg)) in itinerary.legs.iter().zip(&trip.legs).enumerate() {
        for halt in leg.drive.run.halts() {
            let chainage = leg.drive.leg.course.chainage_at(halt.distance);
            let step = &train.route.steps[train.route.step_at(train.route.along_at_chainage(chainage))];
            let place = match network.bundle(step.bundle).station {
                Some(station) => format!("in {}", network.station(station).id),
                None => traffic.place(Span::between(chainage, chainage)),
            };
            let during = Window::new(0.0, halt.seconds).shifted(leg.departure + halt.after);
            add(chainage, during, format!("km {:.3}, {place}", chainage / 1e3));
        }
        let station = itinerary.visits[hop.to].station;
        if train.running.extra_stops.contains(&station) {
            let departure = trip.legs[number + 1].departure;
            let station = network.station(station);
            add(
                station.chainage,
                Window::new(leg.arrival().min(departure), departure),
                station.id.clone(),
            );
        }
    }
    stops
}

fn runs_on_wrong_line(traffic: &Traffic<'_>, id: TrainId, schedule: &Schedule) -> Vec<DispatchMeasure> {
    let name = &traffic.scenario.train(id).id;
    let itinerary = traffic.itinerary(id);
    let is_diverted = |&step: &usize| {
        itinerary.route.steps[step]
            .link
            .is_some_and(|usual| usual != schedule[id].links[step])
    };
    let measure = |step: usize| {
        let chainage = itinerary.route.steps[step].chainage;
        let occupation = traffic.link_occupation(id, step);
        let during = Window::new(
            occupation.start(schedule),
            schedule.time(occupation.leave()) + occupation.envelope.release,
        );
        let what = format!("{name} runs on the wrong line {}", traffic.place(chainage));
        DispatchMeasure::new(DispatchMeasureKind::WrongLine, name, chainage, during, &what)
    };
    itinerary.steps.clone().filter(is_diverted).map(measure).collect()
}
