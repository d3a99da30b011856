//! A scenario's timetable as railML 2.4.

use quick_xml::escape::escape;

use crate::model::{Scenario, Timing, Train, clock};

fn time(key: &str, seconds: Option<f64>) -> String {
    let Some(milliseconds) = seconds.map(|own| (own * 1e3).round() as u64) else {
        return String::new();
    };
    let (day, rest) = (milliseconds / 86_400_000, milliseconds % 86_400_000);
    let day = if day > 0 {
        format!(" {key}Day=\"{day}\"")
    } else {
        String::new()
    };
    format!(" {key}=\"{}\"{day}", clock(rest as f64 / 1e3, 3))
}

fn calls(scenario: &Scenario, train: &Train) -> String {
    let mut text = String::new();
    for (index, call) in train.calls.iter().enumerate() {
        let (station, next) = (scenario.corridor.station(call.station), train.calls.get(index + 1));
        let (kind, arrival, departure) = match call.timing {
            Timing::Stop { departure, .. } if index == 0 => ("stop", train.outer_times[0], Some(departure)),
            Timing::Stop { arrival, .. } if next.is_none() => ("stop", Some(arrival), train.outer_times[1]),
            Timing::Stop { arrival, departure } => ("stop", Some(arrival), Some(departure)),
            other => ("pass", None, other.departure()),
        };
        let track = call.track.map_or(String::new(), |own| {
            format!(" trackInfo=\"{}\"", escape(&station.tracks[own].id))
        });
        text += &format!(
            "          <ocpTT sequence=\"{}\" ocpRef=\"ocp{}\" ocpType=\"{kind}\"{track}>\n",
            index + 1,
            call.station.0 + 1
        );
        if arrival.or(departure).is_some() {
            text += &format!(
                "            <times scope=\"scheduled\"{}{}/>\n",
                time("arrival", arrival),
                time("departure", departure)
            );
        }
        if let Some(next) = next {
            let metres = (scenario.corridor.station(next.station).position - station.position).abs();
            text += &format!("            <sectionTT distance=\"{metres:.3}\"/>\n");
        }
        text += "          </ocpTT>\n";
    }
    text
}

/// The root element. Ids are numbered, since XML allows few of the characters that a name may have.
pub(crate) fn timetable(scenario: &Scenario) -> String {
    let (mut points, mut parts, mut trains) = (String::new(), String::new(), String::new());
    for (station, number) in scenario.corridor.stations.iter().zip(1..) {
        points += &format!(
            "      <ocp id=\"ocp{number}\" code=\"{}\" name=\"{}\"/>\n",
            escape(&station.id),
            escape(&station.name)
        );
    }
    for (train, number) in scenario.trains.iter().zip(1..) {
        let (id, calls) = (escape(&train.id), calls(scenario, train));
        parts += &format!(
            "      <trainPart id=\"part{number}\" trainNumber=\"{id}\">\n        <ocpsTT>\n{calls}        </ocpsTT>\n      </trainPart>\n"
        );
        trains += &format!(
            "      <train id=\"train{number}\" type=\"operational\" trainNumber=\"{id}\">\n        \
             <trainPartSequence sequence=\"1\"><trainPartRef ref=\"part{number}\"/></trainPartSequence>\n      </train>\n"
        );
    }
    let name = escape(&scenario.name);
    format!(
        r#"<railml xmlns="https://www.railml.org/schemas/2018" version="2.4">
  <infrastructure id="infrastructure" name="{name}">
    <operationControlPoints>
{points}    </operationControlPoints>
  </infrastructure>
  <timetable id="timetable" name="{name}" infrastructureRef="infrastructure">
    <trainParts>
{parts}    </trainParts>
    <trains>
{trains}    </trains>
  </timetable>
</railml>
"#
    )
}
