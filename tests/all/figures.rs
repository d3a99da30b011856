//! Figures, redrawing and comparing.

use approx::{assert_abs_diff_eq, assert_relative_eq};

use crate::support::{AWKWARD, Desk, Row, awkward_scenario, example};

/// The texts of an SVG, which must be well-formed and hold only what the figures draw with.
fn texts(svg: &str) -> String {
    use quick_xml::events::Event;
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
    assert!(
        [
            "Speed (km/h)",
            "Position (km)",
            "Anna Paulowna",
            "Coast",
            "As timetabled"
        ]
        .iter()
        .all(|word| speed.contains(word))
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
    assert!(
        summary
            .trains
            .iter()
            .map(|train| train.id.as_str())
            .eq(AWKWARD[..4].iter().copied())
    );
    assert_eq!(
        (desk.names("."), desk.names("out/profiles").len()),
        (vec!["out".to_owned(), "s.toml".to_owned()], 4)
    );
    let all: String = desk
        .names("out/plots")
        .iter()
        .map(|name| texts(&desk.read(&format!("out/plots/{name}"))))
        .collect();
    assert!(AWKWARD[..4].iter().all(|name| all.contains(name)));
    let page = desk.read("out/report.html");
    assert!(page.matches("<script").count() == 2 && !page.contains("<img src=x"));
    let rows = desk.table("out/timetable.csv");
    assert!(
        ["'=1+1", "../x"]
            .iter()
            .all(|id| rows.iter().any(|row| row.text("train") == *id))
            && rows.iter().any(|row| row.text("station") == "'@Cl")
    );
    desk.run("plot out").succeeds();
    assert!(desk.read("out/report.html") == page);
}

#[test]
fn a_recording_by_position_distance_or_time_gives_its_own_times_and_energies() {
    let desk = Desk::with(example("misplaced-crossing"));
    let summary = desk.run("tune s.toml --out out --no-plots --json").summary();
    let (west, baseline) = (&summary.trains[1], desk.table("out/data/baseline/West.csv"));
    type Form = (&'static str, fn(&Row) -> String);
    let forms: [Form; 3] = [
        ("Position (m),Speed (m/s)", |row| {
            format!("{},{}", 1e3 * row.number("km"), row.number("speed_kmh") / 3.6)
        }),
        ("Run 17;\n;\nTime [s];V [mph]", |row| {
            format!("{};{}", row.number("time_s"), row.number("speed_kmh") / 1.609344).replace('.', ",")
        }),
        ("time_s\tdistance_m\tspeed_kmh", |row| {
            format!(
                "{}\t{}\t{}",
                row.number("time_s"),
                1.03 * row.number("distance_m"),
                row.number("speed_kmh")
            )
        }),
    ];
    for (header, row) in forms {
        desk.write(
            "run.csv",
            format!(
                "{header}\n{}",
                baseline.iter().map(row).collect::<Vec<String>>().join("\n")
            ),
        );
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
