//! Writes a scenario as TOML that reads back to the same scenario, laid out as one would by hand.

use super::FORMAT;
use super::rules::SEPARATIONS;
use super::trains::CONNECTIONS;
use crate::formats::fields::tidy;
use crate::model::{
    Blocking, Call, Direction, Effort, FeedingSection, KMH, KWH, Line, Restriction, Rules, Scenario, Separation, Site,
    Span, Station, StationId, Timing, Track, Train, Vehicle, Window, clock,
};

/// Keys with their values as TOML.
#[derive(Default)]
struct Pairs(Vec<String>);

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

impl Pairs {
    fn raw(mut self, key: &str, value: impl Into<Option<String>>) -> Self {
        self.0.extend(value.into().map(|value| format!("{key} = {value}")));
        self
    }

    /// Nothing for an infinite number, which is no limit.
    fn number(self, key: &str, value: impl Into<Option<f64>>) -> Self {
        self.raw(
            key,
            value
                .into()
                .filter(|value| value.is_finite())
                .map(|value| tidy(value).to_string()),
        )
    }

    fn unless(self, key: &str, value: f64, default: f64) -> Self {
        self.number(key, Some(value).filter(|value| *value != default))
    }

    fn km(self, key: &str, position: f64) -> Self {
        self.number(key, position / 1e3)
    }

    fn span(self, span: Span) -> Self {
        self.km("from_km", span.low).km("to_km", span.high)
    }

    fn text<'a>(self, key: &str, value: impl Into<Option<&'a str>>) -> Self {
        self.raw(key, value.into().map(quoted))
    }

    fn time(self, key: &str, time: Option<f64>) -> Self {
        self.text(key, time.map(|time| clock(time, 3)).as_deref())
    }

    fn window(self, key: &str, window: Option<Window>) -> Self {
        self.raw(
            key,
            window.map(|own| format!("[{}, {}]", tidy(own.low), tidy(own.high))),
        )
    }

    fn rows(self, key: &str, rows: impl Iterator<Item = Self>) -> Self {
        let rows: String = rows.map(|row| format!("  {},\n", row.inline())).collect();
        self.raw(key, (!rows.is_empty()).then(|| format!("[\n{rows}]")))
    }

    fn inline(self) -> String {
        format!("{{ {} }}", self.0.join(", "))
    }

    fn under(self, header: &str) -> String {
        format!(
            "\n{header}\n{}",
            self.0.iter().map(|pair| format!("{pair}\n")).collect::<String>()
        )
    }
}

fn pairs() -> Pairs {
    Pairs::default()
}

pub(crate) fn to_toml(scenario: &Scenario) -> String {
    let mut text = format!("format = {FORMAT}\nname = {}\n", quoted(&scenario.name));
    text.extend(
        scenario
            .disruption
            .now
            .map(|now| format!("now = {}\n", quoted(&clock(now, 3)))),
    );
    text += &rules(&scenario.rules).under("[rules]");
    text += &line(&scenario.corridor.line).under("[line]");
    text.extend(
        scenario
            .corridor
            .stations
            .iter()
            .map(|own| station(own).under("[[stations]]")),
    );
    for own in &scenario.vehicles {
        let is_bare = !own.name.is_empty()
            && own
                .name
                .bytes()
                .all(|letter| letter.is_ascii_alphanumeric() || b"_-".contains(&letter));
        text += &vehicle(own).under(&format!(
            "[vehicles.{}]",
            if is_bare { own.name.clone() } else { quoted(&own.name) }
        ));
    }
    text.extend(
        scenario
            .trains
            .iter()
            .map(|own| train(scenario, own).under("[[trains]]")),
    );
    let at = |station| pairs().text("station", scenario.corridor.station(station).id.as_str());
    let id = |train| scenario.train(train).id.as_str();
    for (key, kind) in CONNECTIONS {
        for link in scenario.connections.iter().filter(|link| link.kind == kind) {
            let pairs = at(link.station).text("from", id(link.from)).text("to", id(link.to));
            text += &pairs
                .number("min_s", link.gap.low)
                .number("max_s", link.gap.high)
                .under(&format!("[[{key}]]"));
        }
    }
    for delay in &scenario.disruption.delays {
        text += &at(delay.station)
            .text("train", id(delay.train))
            .number("seconds", delay.seconds)
            .under("[[delays]]");
    }
    text.extend(
        scenario
            .feeding_sections
            .iter()
            .map(|own| feeding_section(own).under("[[feeding_sections]]")),
    );
    text + &disruption(scenario)
}

fn feeding_section(section: &FeedingSection) -> Pairs {
    let storage = section.storage.map(|own| {
        pairs()
            .number("capacity_kwh", own.capacity / KWH)
            .number("power_kw", own.power / 1e3)
            .number("efficiency", own.efficiency)
            .inline()
    });
    pairs()
        .text("id", section.id.as_str())
        .span(section.span)
        .number("transfer_loss", section.loss)
        .raw("storage", storage)
}

fn disruption(scenario: &Scenario) -> String {
    let (own, mut text) = (&scenario.disruption, String::new());
    let track = |station: StationId, track: usize| scenario.corridor.station(station).tracks[track].id.as_str();
    let during = |table: Pairs, window: Window| table.time("from", Some(window.low)).time("until", Some(window.high));
    for (train, seen) in &own.positions {
        let table = pairs()
            .text("train", scenario.train(*train).id.as_str())
            .km("km", seen.position);
        let table = table
            .number("speed_kmh", seen.speed / KMH)
            .text("track", seen.track.map(|own| track(own.0, own.1)));
        text += &table
            .raw("wrong_line", seen.is_diverted.then(|| "true".to_owned()))
            .under("[[positions]]");
    }
    for closure in &own.closures {
        let table = pairs().text("id", closure.id.as_str());
        let table = match closure.site {
            Site::Station(station, number) => table
                .text("station", scenario.corridor.station(station).id.as_str())
                .text("track", number.map(|own| track(station, own))),
            Site::Line {
                span,
                direction,
                pair,
                has_wrong_line,
            } => table
                .span(span)
                .text("direction", direction.map(Direction::name))
                .number("track_pair", pair.map(f64::from))
                .raw("wrong_line", has_wrong_line.then(|| "true".to_owned())),
        };
        let header = if closure.duration.is_some() {
            "[[possessions]]"
        } else {
            "[[closures]]"
        };
        text += &during(table, closure.during)
            .number("duration_s", closure.duration)
            .under(header);
    }
    text.extend(
        own.restrictions
            .iter()
            .map(|own| during(restriction(&own.0), own.1).under("[[temporary_restrictions]]")),
    );
    text
}

fn restriction(own: &Restriction) -> Pairs {
    pairs()
        .span(own.span)
        .number("kmh", own.speed / KMH)
        .text("direction", own.direction.map(Direction::name))
}

fn rules(rules: &Rules) -> Pairs {
    let separation = SEPARATIONS
        .iter()
        .find(|own| own.1 == rules.separation && own.1 != Separation::default());
    let Blocking {
        setup,
        sight,
        release,
        aspects,
    } = rules.blocking;
    let blocking = pairs()
        .number("setup_s", setup)
        .number("sight_s", sight)
        .number("release_s", release)
        .number("aspects", aspects as f64);
    pairs()
        .number("period_s", rules.period)
        .unless("headway_s", rules.headway, 0.0)
        .unless("opposing_headway_s", rules.opposing_headway, 0.0)
        .number("departure_step_s", rules.departure_step)
        .window("dwell_s", rules.dwell)
        .number("max_shift_s", rules.max_shift)
        .unless("min_supplement_percent", 100.0 * rules.min_supplement, 0.0)
        .unless("buffer_s", rules.buffer, 0.0)
        .text("separation", separation.map(|own| own.0))
        .raw(
            "blocking",
            (rules.blocking != Blocking::default()).then(|| blocking.inline()),
        )
        .number("max_headway_s", rules.max_headway)
        .number("running_shift_s", rules.running_shift)
        .unless("end_shift_s", rules.end_shift, 0.0)
}

fn line(line: &Line) -> Pairs {
    let from = |position: f64| pairs().km("from_km", position);
    let radius = |curvature: f64| if curvature == 0.0 { 0.0 } else { 1.0 / curvature };
    let plain = Line::default();
    let limits = line
        .speed_limits
        .rows()
        .iter()
        .filter(|_| line.speed_limits != plain.speed_limits);
    let gradients = line
        .gradients
        .rows()
        .iter()
        .filter(|_| line.gradients != plain.gradients);
    let curves = line.curves.rows().iter().filter(|_| line.curves != plain.curves);
    let tracks = line.tracks.rows().iter().filter(|_| line.tracks != plain.tracks);
    let mut table = pairs()
        .rows(
            "speed_limits",
            limits.map(|row| from(row.from).number("kmh", row.value / KMH)),
        )
        .rows(
            "gradients",
            gradients.map(|row| from(row.from).number("permille", row.value * 1e3)),
        )
        .rows(
            "curves",
            curves.map(|crate::model::StepRow { from: at, value: own }| {
                from(*at).number("radius_m", radius(own.start)).unless(
                    "end_radius_m",
                    radius(own.end),
                    radius(own.start),
                )
            }),
        )
        .rows(
            "tracks",
            tracks.map(|row| from(row.from).number("count", f64::from(row.value))),
        )
        .rows(
            "tunnels",
            line.tunnels
                .iter()
                .map(|own| pairs().span(own.span).number("cross_section_m2", own.cross_section)),
        )
        .rows(
            "neutral_sections",
            line.neutral_sections.iter().map(|own| pairs().span(*own)),
        )
        .rows("restrictions", line.restrictions.iter().map(restriction))
        .raw("average_gradient", line.averages_gradient.then(|| "true".to_owned()));
    for (direction, signals) in Direction::BOTH
        .iter()
        .zip(&line.signals)
        .filter(|own| !own.1.is_empty())
    {
        let list: Vec<String> = signals
            .iter()
            .map(|position| tidy(position / 1e3).to_string())
            .collect();
        table = table.raw(
            &format!("signals_km.{}", direction.name()),
            format!("[{}]", list.join(", ")),
        );
    }
    table
}

fn station(station: &Station) -> Pairs {
    let name = Some(station.name.as_str()).filter(|name| *name != station.id);
    let table = pairs()
        .text("id", station.id.as_str())
        .text("name", name)
        .km("km", station.position);
    let track = |own: &Track| {
        pairs()
            .text("id", own.id.as_str())
            .number("speed_limit_kmh", own.speed_limit / KMH)
            .number("length_m", own.length)
    };
    if station.is_halt() {
        table
    } else if station
        .tracks
        .iter()
        .zip(1..)
        .all(|(track, number): (_, usize)| *track == Track::plain(number.to_string()))
    {
        table.span(station.area).number("tracks", station.tracks.len() as f64)
    } else {
        table
            .span(station.area)
            .rows("tracks", station.tracks.iter().map(track))
    }
}

fn effort(table: Pairs, effort: &Effort, [force, power, curve]: [&str; 3]) -> Pairs {
    let rows = effort
        .table
        .iter()
        .map(|row| pairs().number("kmh", row.speed / KMH).number("kn", row.force / 1e3));
    table
        .number(force, effort.force / 1e3)
        .number(power, effort.power / 1e3)
        .rows(curve, rows)
}

fn vehicle(vehicle: &Vehicle) -> Pairs {
    let square = |table: Pairs, c: f64| table.number("c_kn_per_kmh2", c * KMH * KMH / 1e3);
    let davis = pairs()
        .number("a_kn", vehicle.resistance.a / 1e3)
        .number("b_kn_per_kmh", vehicle.resistance.b * KMH / 1e3);
    let tunnels = vehicle
        .tunnel_resistance
        .iter()
        .map(|row| square(pairs().number("cross_section_m2", row.cross_section), row.drag));
    let regeneration = vehicle.regeneration.as_ref().map(|own| {
        effort(
            pairs().number("efficiency", own.efficiency),
            &own.effort,
            ["max_force_kn", "max_power_kw", "effort"],
        )
        .inline()
    });
    let table = pairs()
        .number("mass_t", vehicle.mass / 1e3)
        .unless("rotating_mass_factor", vehicle.rotating_mass_factor, 1.0)
        .unless("length_m", vehicle.length, 0.0)
        .number("max_speed_kmh", vehicle.max_speed / KMH);
    let table = effort(
        table,
        &vehicle.traction,
        ["max_traction_kn", "max_power_kw", "tractive_effort"],
    );
    effort(
        table,
        &vehicle.friction_brake,
        ["friction_brake_kn", "", "braking_effort"],
    )
    .number("max_acceleration_ms2", vehicle.max_acceleration)
    .number("max_deceleration_ms2", vehicle.max_deceleration)
    .unless("traction_efficiency", vehicle.traction_efficiency, 1.0)
    .unless("auxiliary_power_kw", vehicle.auxiliary_power / 1e3, 0.0)
    .raw("regeneration", regeneration)
    .raw(
        "resistance",
        square(davis, vehicle.resistance.c).rows("tunnels", tunnels).inline(),
    )
}

fn train(scenario: &Scenario, train: &Train) -> Pairs {
    let call = |(index, call): (usize, &Call)| {
        let station = scenario.corridor.station(call.station);
        let (arrival, departure, pass) = match call.timing {
            Timing::Stop { departure, .. } if index == 0 => (train.outer_times[0], Some(departure), None),
            Timing::Stop { arrival, .. } if index + 1 == train.calls.len() => {
                (Some(arrival), train.outer_times[1], None)
            }
            Timing::Stop { arrival, departure } => (Some(arrival), Some(departure), None),
            other => (None, None, other.arrival()),
        };
        let via: Vec<String> = call
            .via
            .iter()
            .map(|own| pairs().km("km", own.0).number("after_s", own.1).inline())
            .collect();
        pairs()
            .text("station", station.id.as_str())
            .time("arrival", arrival)
            .time("departure", departure)
            .time("pass", pass)
            .text("track", call.track.map(|track| station.tracks[track].id.as_str()))
            .window("dwell_s", call.dwell)
            .window("running_s", call.running)
            .raw("fixed", call.is_fixed.then(|| "true".to_owned()))
            .number("max_shift_s", call.max_shift)
            .number("min_supplement_percent", call.min_supplement.map(|share| 100.0 * share))
            .raw("via", (!via.is_empty()).then(|| format!("[{}]", via.join(", "))))
    };
    pairs()
        .text("id", train.id.as_str())
        .text("vehicle", scenario.vehicle_of(train).name.as_str())
        .unless("track_pair", f64::from(train.track_pair), 1.0)
        .text("operator", train.operator.as_deref())
        .unless("priority", train.priority, 1.0)
        .window("journey_s", train.journey)
        .rows("calls", train.calls.iter().enumerate().map(call))
}
