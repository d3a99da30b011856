//! What a plan places, in words.

use super::score::{DispatchMeasure, DispatchMeasureKind};
use super::works::closed_tracks;
use crate::jobs::Trip;
use crate::model::{Site, Span, TrainId, Window, clock};
use crate::traffic::{Path, Traffic};

fn measure(kind: DispatchMeasureKind, id: &str, (span, during): (Span, Window), what: String) -> DispatchMeasure {
    let round = |value: f64| (value * 1e3).round() / 1e3;
    DispatchMeasure {
        kind,
        id: id.to_owned(),
        from_km: span.low.round() / 1e3,
        to_km: span.high.round() / 1e3,
        start_s: round(during.low),
        end_s: round(during.high),
        description: format!("{what}, {} to {}", clock(during.low, 0), clock(during.high, 0)),
    }
}

pub(super) fn measures(
    traffic: &Traffic<'_>,
    trips: &[Trip],
    closed: &[Window],
    diverted: &[(TrainId, usize)],
) -> Vec<DispatchMeasure> {
    let (scenario, mut all) = (traffic.scenario, Vec::new());
    let paths: &[Path] = &trips.iter().map(Trip::path).collect::<Vec<Path>>();
    for (closure, &during) in scenario.disruption.closures.iter().zip(closed) {
        let (span, place) = match closure.site {
            Site::Station(station, track) => {
                let station = scenario.corridor.station(station);
                (
                    station.area,
                    track.map_or(station.id.clone(), |own| {
                        format!("track {} at {}", station.tracks[own].id, station.id)
                    }),
                )
            }
            Site::Line { span, direction, .. } => {
                let spans = closed_tracks(traffic, closure)
                    .into_iter()
                    .map(|own| traffic.layout.stretches[own.0].span);
                let span = spans.reduce(|a, b| Span::between(a.low, b.high)).unwrap_or(span);
                let track = direction.map_or("the line".into(), |own| format!("the track for {} km", own.name()));
                (span, format!("{track} {}", traffic.place(span)))
            }
        };
        let kind = if closure.duration.is_some() {
            DispatchMeasureKind::Possession
        } else {
            DispatchMeasureKind::Closure
        };
        all.push(measure(
            kind,
            &closure.id,
            (span, during),
            format!("{} takes {place}", closure.id),
        ));
    }
    for (id, train) in scenario.train_ids().zip(&scenario.trains) {
        for (departure, drive) in &trips[id.0].legs {
            for halt in drive.run.halts() {
                let at = drive.leg.course.chainage_at(halt.distance);
                let station = scenario.corridor.stations.iter().find(|own| own.area.contains(at));
                let place =
                    station.map_or_else(|| traffic.place(Span::between(at, at)), |own| format!("in {}", own.id));
                let (span, during) = (
                    Span::between(at, at),
                    Window::new(0.0, halt.seconds).shifted(departure + halt.after),
                );
                let what = format!("{} makes an extra stop at km {:.3}, {place}", train.id, at / 1e3);
                all.push(measure(DispatchMeasureKind::ExtraStop, &train.id, (span, during), what));
            }
        }
        for &station in &train.running.extra_stops {
            let (visit, station) = (
                traffic.itinerary(id).visits[traffic.itinerary(id).visit_at(station)],
                scenario.corridor.station(station),
            );
            let [arrival, departure] = [visit.arrival, visit.departure].map(|point| paths[id.0].times[point]);
            let place = (
                Span::between(station.position, station.position),
                Window::new(arrival.min(departure), departure),
            );
            all.push(measure(
                DispatchMeasureKind::ExtraStop,
                &train.id,
                place,
                format!("{} makes an extra stop at {}", train.id, station.id),
            ));
        }
    }
    for &(train, stretch) in diverted {
        let (id, span) = (&scenario.train(train).id, traffic.layout.stretches[stretch].span);
        let what = format!("{id} runs on the wrong line {}", traffic.place(span));
        all.push(measure(
            DispatchMeasureKind::WrongLine,
            id,
            (span, traffic.holding(train, span).during(paths)),
            what,
        ));
    }
    all.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
    all
}
