//! What a plan places, in words.

use serde::{Deserialize, Serialize};

use crate::model::{BundleId, Closure, LinkId, Network, Site, Span, Stretch, TrainId, Window, clock, some_of};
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
    /// In a network, the links of its place. The two km then count along the first of them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub links: Vec<String>,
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
            links: Vec::new(),
            from_km: chainage.low.round() / 1e3,
            to_km: chainage.high.round() / 1e3,
            start_s: to_millisecond(during.low),
            end_s: to_millisecond(during.high),
            description: format!("{what}, {} to {}", clock(during.low, 0), clock(during.high, 0)),
        }
    }
}

impl DispatchMeasure {
    fn on_links(self, network: &Network, links: &[LinkId]) -> Self {
        let named = links.iter().filter(|_| !network.is_corridor);
        Self {
            links: named.map(|&link| network.link(link).name.clone()).collect(),
            ..self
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
    let stretches = closure
        .links
        .iter()
        .map(|&link| network.whole(network.link(link).bundle));
    let first_to_last = |first: Stretch, later: Stretch| Stretch {
        chainage: Span {
            high: later.chainage.high,
            ..first.chainage
        },
        ..first
    };
    let stretch = stretches
        .take(if network.is_corridor { usize::MAX } else { 1 })
        .reduce(first_to_last);
    let stretch = stretch.unwrap_or(match closure.site {
        Site::Line { span, .. } => Stretch {
            bundle: BundleId(0),
            chainage: span,
        },
        _ => network.whole(BundleId(0)),
    });
    let place = match closure.site {
        Site::Links(ref parts) => some_of(
            &parts
                .iter()
                .map(|part| &network.link(part.link).name)
                .collect::<Vec<_>>(),
        ),
        Site::Station { station, track: None } => network.station(station).id.clone(),
        Site::Station {
            station,
            track: Some(track),
        } => {
            let station = network.station(station);
            format!("track {} at {}", station.tracks[track].id, station.id)
        }
        Site::Line { direction: None, .. } => format!("the line {}", network.on_stretch(stretch)),
        Site::Line {
            direction: Some(direction),
            ..
        } => format!("the track for {} km {}", direction.name(), network.on_stretch(stretch)),
    };
    let kind = if closure.duration.is_some() {
        DispatchMeasureKind::Possession
    } else {
        DispatchMeasureKind::Closure
    };
    DispatchMeasure::new(
        kind,
        &closure.id,
        stretch.chainage,
        during,
        &format!("{} takes {place}", closure.id),
    )
    .on_links(network, &closure.links)
}

/// The stops on the way of a leg, and those at stations that the timetable does not have.
fn extra_stops(traffic: &Traffic<'_>, id: TrainId, trip: &Trip) -> Vec<DispatchMeasure> {
    let network = traffic.network();
    let train = traffic.scenario.train(id);
    let itinerary = traffic.itinerary(id);
    let mut stops = Vec::new();
    let mut add = |along: f64, during: Window, place: String| {
        let what = format!("{} makes an extra stop at {place}", train.id);
        let chainage = train.route.place_at(along).chainage;
        let measure = DispatchMeasure::new(
            DispatchMeasureKind::ExtraStop,
            &train.id,
            Span::between(chainage, chainage),
            during,
            &what,
        );
        stops.push(measure.on_links(network, &[trip.links[train.route.step_at(along)]]));
    };
    for (number, (hop, leg)) in itinerary.legs.iter().zip(&trip.legs).enumerate() {
        for halt in leg.drive.run.halts() {
            let along = itinerary.along_at(number, &leg.drive.leg.course, halt.distance);
            let place = train.route.place_at(along);
            let around = match network.bundle(place.bundle).station {
                Some(station) => format!(", in {}", network.station(station).id),
                None if network.is_corridor => format!(", {}", network.on_stretch(place.into())),
                None => String::new(),
            };
            let during = Window::new(0.0, halt.seconds).shifted(leg.departure + halt.after);
            add(along, during, network.name_of_place(place) + &around);
        }
        let visit = &itinerary.visits[hop.to];
        if train.running.extra_stops.contains(&visit.as_extra_stop()) {
            let departure = trip.legs[number + 1].departure;
            let during = Window::new(leg.arrival().min(departure), departure);
            add(
                itinerary.points[visit.arrival].along,
                during,
                network.station(visit.station).id.clone(),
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
        let stretch = traffic.network().whole(itinerary.route.steps[step].bundle);
        let occupation = traffic.link_occupation(id, step);
        let during = Window::new(
            occupation.start(schedule),
            schedule.time(occupation.leave()) + occupation.envelope.release,
        );
        let what = format!(
            "{name} runs on the wrong line {}",
            traffic.network().on_stretch(stretch)
        );
        DispatchMeasure::new(DispatchMeasureKind::WrongLine, name, stretch.chainage, during, &what)
    };
    itinerary.steps.clone().filter(is_diverted).map(measure).collect()
}
