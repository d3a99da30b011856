//! A scenario's timetable as railML 2.4. Ids are numbered, since XML allows few of the characters that a name may have.

use quick_xml::escape::escape;

use crate::model::{Scenario, Timing, Train, clock};

const MILLISECONDS_PER_DAY: u64 = 86_400_000;

/// The root element.
pub(crate) fn timetable(scenario: &Scenario) -> String {
    let mut points = String::new();
    for (station, number) in scenario.network.stations.iter().zip(1..) {
        let code = escape(&station.id);
        let name = escape(&station.name);
        points += &format!("      <ocp id=\"ocp{number}\" code=\"{code}\" name=\"{name}\"/>\n");
    }
    let mut parts = String::new();
    let mut trains = String::new();
    for (train, number) in scenario.trains.iter().zip(1..) {
        parts += &train_part_element(scenario, train, number);
        trains += &train_element(train, number);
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

fn train_element(train: &Train, number: usize) -> String {
    let id = escape(&train.id);
    format!(
        r#"      <train id="train{number}" type="operational" trainNumber="{id}">
        <trainPartSequence sequence="1"><trainPartRef ref="part{number}"/></trainPartSequence>
      </train>
"#
    )
}

fn train_part_element(scenario: &Scenario, train: &Train, number: usize) -> String {
    let id = escape(&train.id);
    let stoppings = train.call_stoppings(&scenario.network);
    let metres_onward = |index: usize| {
        let [from, to] = [stoppings.get(index)?, stoppings.get(index + 1)?];
        let chainages = [from, to].map(|stopping| scenario.network.station(stopping.station).chainage);
        Some(
            chainages[0]
                .zip(chainages[1])
                .map_or(to.along - from.onward, |(from, to)| (to - from).abs()),
        )
    };
    let calls: String = (0..train.calls.len())
        .map(|index| call_element(scenario, train, index, metres_onward(index)))
        .collect();
    format!(
        r#"      <trainPart id="part{number}" trainNumber="{id}">
        <ocpsTT>
{calls}        </ocpsTT>
      </trainPart>
"#
    )
}

fn call_element(scenario: &Scenario, train: &Train, index: usize, metres_onward: Option<f64>) -> String {
    let call = &train.calls[index];
    let station = scenario.network.station(call.station);
    let kind = if call.timing.is_stop() { "stop" } else { "pass" };
    let track = match call.track {
        Some(track) => format!(" trackInfo=\"{}\"", escape(&station.tracks[track].id)),
        None => String::new(),
    };
    let mut text = format!(
        "          <ocpTT sequence=\"{}\" ocpRef=\"ocp{}\" ocpType=\"{kind}\"{track}>\n",
        index + 1,
        call.station.0 + 1
    );
    let times = call_times(train, index);
    if !times.is_empty() {
        text += &format!("            <times scope=\"scheduled\"{times}/>\n");
    }
    if let Some(metres) = metres_onward {
        text += &format!("            <sectionTT distance=\"{metres:.3}\"/>\n");
    }
    text + "          </ocpTT>\n"
}

/// The attributes for a call's times. A pass has only a departure.
fn call_times(train: &Train, index: usize) -> String {
    let timing = train.calls[index].timing;
    let Timing::Stop { arrival, departure } = timing else {
        return time_attributes("departure", timing.departure());
    };
    let [origin_arrival, destination_departure] = train.outer_times;
    let is_last = index + 1 == train.calls.len();
    let arrival = if index == 0 { origin_arrival } else { Some(arrival) };
    let departure = if is_last {
        destination_departure
    } else {
        Some(departure)
    };
    time_attributes("arrival", arrival) + &time_attributes("departure", departure)
}

/// A time of day, and from the second day on also the number of the day.
fn time_attributes(key: &str, seconds: Option<f64>) -> String {
    let Some(seconds) = seconds else {
        return String::new();
    };
    let milliseconds = (seconds * 1e3).round() as u64;
    let day = milliseconds / MILLISECONDS_PER_DAY;
    let time_of_day = (milliseconds % MILLISECONDS_PER_DAY) as f64 / 1e3;
    let mut text = format!(" {key}=\"{}\"", clock(time_of_day, 3));
    if day > 0 {
        text += &format!(" {key}Day=\"{day}\"");
    }
    text
}
