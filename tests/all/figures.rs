//! Figures, redrawing and comparing.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use quick_xml::events::Event;

use crate::support::{AWKWARD, Desk, Row, assert_contains, awkward_scenario, example};

/// The texts of an SVG, which must be well-formed and hold only what the figures draw with.
fn texts(svg: &str) -> String {
    let mut reader = quick_xml::Reader::from_str(svg);
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) | Event::Empty(tag) => assert!(
                ["svg", "rect", "text", "polyline", "polygon", "circle"]
                    .iter()
                    .any(|name| tag.name().as_ref() == *name)
            ),
            Event::Eof => return quick_xml::escape::unescape(svg).unwrap().into_owned(),
            _ => {}
        }
    }
}

#[test]
fn every_kind_of_figure_is_drawn_and_redrawn_the_same() {
    let desk = Desk::with(example("den-helder-schagen"));
    desk.run("tune s.toml --out out --sweep").succeeds();
    let kinds = [
        "blocking",
        "energy-time",
        "energy",
        "numerics-T1",
        "numerics-T2",
        "speed-T1",
        "speed-T2",
        "station-tracks",
        "supplements",
        "time-distance",
        "vehicle-regional",
    ];
    assert_eq!(desk.names("out/plots"), kinds.map(|kind| format!("{kind}.svg")));
    let speed = texts(&desk.read("out/plots/speed-T1.svg"));
    assert_contains(
        &speed,
        &[
            "Speed (km/h)",
            "Position (km)",
            "Anna Paulowna",
            "Coast",
            "As timetabled",
        ],
    );
    desk.run("plot out --out again --png").succeeds();
    for name in ["report.html", "plots/blocking.svg", "plots/speed-T2.svg"] {
        assert!(
            desk.read(&format!("out/{name}")) == desk.read(&format!("again/{name}")),
            "{name}"
        );
    }
    assert!(
        std::fs::read(desk.path("again/plots/energy.png"))
            .unwrap()
            .starts_with(b"\x89PNG")
    );
    desk.write("out/timetable.csv", "train\nT1\n");
    desk.run("plot out")
        .fails(2, &["timetable.csv is not as railglide wrote it"]);
}

#[test]
fn awkward_names_stay_text_everywhere() {
    let desk = Desk::with(&awkward_scenario());
    let summary = desk.run("tune s.toml --out out --json").summary();
    let ids: Vec<&str> = summary.trains.iter().map(|train| train.id.as_str()).collect();
    assert_eq!(ids, AWKWARD[..4]);
    assert_eq!(desk.names("."), ["out", "s.toml"]);
    assert_eq!(desk.names("out/profiles").len(), 4);

    let plots = desk.names("out/plots");
    let drawn: String = plots
        .iter()
        .map(|name| texts(&desk.read(&format!("out/plots/{name}"))))
        .collect();
    assert!(ids.iter().all(|id| drawn.contains(id)));
    let page = desk.read("out/report.html");
    assert_eq!(page.matches("<script").count(), 3);
    assert!(!page.contains("<img src=x"));

    let timetable = desk.table("out/timetable.csv");
    let has_cell = |column: &str, text: &str| timetable.iter().any(|row| row.text(column) == text);
    assert!(has_cell("train", "'=1+1"));
    assert!(has_cell("train", "../x"));
    assert!(has_cell("station", "'@Cl"));
    desk.run("plot out").succeeds();
    assert!(desk.read("out/report.html") == page);
}

/// A profile as three kinds of recorder would write it.
fn recordings(profile: &[Row]) -> [String; 3] {
    let mut by_position = "Position (m),Speed (m/s)".to_owned();
    let mut by_time = "Run 17;\n;\nTime [s];V [mph]".to_owned();
    let mut by_distance = "time_s\tdistance_m\tspeed_kmh".to_owned();
    for row in profile {
        let time = row.number("time_s");
        let kmh = row.number("speed_kmh");
        by_position += &format!("\n{},{}", 1e3 * row.number("km"), kmh / 3.6);
        by_time += &format!("\n{time};{}", kmh / 1.609344).replace('.', ",");
        // This recorder's odometer runs 3% fast.
        by_distance += &format!("\n{time}\t{}\t{kmh}", 1.03 * row.number("distance_m"));
    }
    [by_position, by_time, by_distance]
}

#[test]
fn a_recording_by_position_distance_or_time_gives_its_own_times_and_energies() {
    let desk = Desk::with(example("misplaced-crossing"));
    let summary = desk.run("tune s.toml --out out --no-plots --json").summary();
    let west = &summary.trains[1];
    for recording in recordings(&desk.table("out/data/baseline/West.csv")) {
        desk.write("run.csv", recording);
        desk.run("compare out run.csv --train West").succeeds();
        let legs = desk.table("out/comparison.csv");
        assert_relative_eq!(
            legs.iter().map(|leg| leg.number("energy_kwh")).sum::<f64>(),
            west.baseline_energy_kwh.unwrap(),
            max_relative = 1e-3
        );
        for (row, leg) in legs.iter().zip(&west.legs) {
            assert_abs_diff_eq!(
                row.number("time_difference_s"),
                leg.baseline_running_time_s.unwrap() - leg.running_time_s,
                epsilon = 0.2
            );
        }
    }
    assert!(texts(&desk.read("out/comparison.svg")).contains("Recorded"));
    desk.run("compare out run.csv").fails(2, &["--train"]);
    desk.run("compare out out/profiles/West.csv --train East")
        .fails(2, &["against the direction"]);
    desk.write("run.csv", "km,speed\n1,2\n2,3");
    desk.run("compare out run.csv --train West")
        .fails(2, &["run.csv:1", "\"speed\" has no unit"]);
}
