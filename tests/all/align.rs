//! `align`: the worked examples for Das Gupta's thesis, the power balance, and the windows.

use railglide::{AlignMethod, AlignRequest, AlignSummary, Error, Options, Plan, PowerBalance, Scenario};

use crate::lines::{EIGHT, line, through, train};
use crate::support::{Desk, edited, example, times};

fn try_align(text: &str, request: &AlignRequest) -> Result<Plan, Error> {
    railglide::align(&Scenario::parse(text)?, request, &Options::default())
}

fn aligned(text: &str) -> (Plan, AlignSummary) {
    let plan = try_align(text, &AlignRequest::default()).unwrap_or_else(|error| panic!("{error}"));
    let summary = plan.summary().align.unwrap();
    let sections = summary.sections.iter().flat_map(|own| [&own.before, &own.after]);
    summary
        .stages
        .iter()
        .map(|own| &own.balance)
        .chain(sections)
        .for_each(assert_conserved);
    assert!(
        summary
            .stages
            .iter()
            .all(|own| summary.stages[3].balance.drawn_kwh <= own.balance.drawn_kwh)
    );
    // The trains' own figures come from their drives, and not from the seconds.
    let (last, trains) = (&summary.stages[3].balance, plan.summary().balance);
    assert!(
        (last.consumed_kwh - trains.drawn_kwh)
            .abs()
            .max((last.regenerated_kwh - trains.regenerated_kwh).abs())
            < 1e-4 + 1e-6 * last.consumed_kwh
    );
    (plan, summary)
}

fn assert_conserved(own: &PowerBalance) {
    assert!(
        (own.consumed_kwh - own.drawn_kwh - own.reused_kwh).abs() < 1e-5,
        "{own:?}"
    );
    assert!(
        (own.regenerated_kwh - own.reused_kwh - own.lost_kwh - own.wasted_kwh - own.stored_kwh).abs() < 1e-5,
        "{own:?}"
    );
}

/// Two halts 900 m apart. Flat out, a train takes 60 s and 12.5 kWh, and returns them all.
fn shuttle(top: &str) -> String {
    line(top, 2, &[("X", 0.0, 0), ("Y", 0.9, 0)]) + "regeneration = { efficiency = 1 }\n"
}

fn first_hour() -> String {
    example("shanghai-line-8").replace("\"22:5", "\"05:5")
}

#[test]
fn a_run_from_csr_to_yhr_has_the_worked_energies() {
    let vehicle = "mass_t = 295.445\nmax_speed_kmh = 60\nmax_traction_kn = 400\nmax_acceleration_ms2 = 1.04\nmax_deceleration_ms2 = 0.8
        traction_efficiency = 0.9\nregeneration = { efficiency = 0.76 }\nresistance = { a_kn = 0, b_kn_per_kmh = 0, c_kn_per_kmh2 = 0 }";
    let route = "stations = [{ id = 'CSR', km = 0 }, { id = 'YHR', km = 0.91 }]";
    let own = crate::support::run(route, vehicle, railglide::Goal::Fastest)
        .unwrap()
        .summary();
    let figures = [
        own.trains[0].running_time_s,
        own.traction_kwh,
        own.balance.drawn_kwh,
        own.balance.regenerated_kwh,
    ];
    assert!(
        figures
            .iter()
            .zip([73.03, 11.40, 12.66, 8.66])
            .all(|own| (own.0 - own.1).abs() < 0.006),
        "{figures:?}"
    );
    // A store that takes all gets what is left after the transfer loss.
    let supply =
        "feeding_sections = [{ from_km = 0, to_km = 1, transfer_loss = 0.1, storage = { capacity_kwh = 100 } }]";
    let calls = "calls = [{ station = 'CSR', departure = '08:00' }, { station = 'YHR', arrival = '08:01:13.03' }]";
    let text = format!("format = 1\n{route}\n{supply}\n[vehicles.metro]\n{vehicle}\n[[trains]]\nid = 1\n{calls}");
    assert!((aligned(&text).1.stages[0].balance.stored_kwh - 7.80).abs() < 0.01);
}

#[test]
fn braking_energy_is_used_once_and_only_by_what_is_drawn_in_that_second() {
    // One train's power rises as the other's falls, so they share half a triangle: 6.25 kWh.
    let pair = through("taker", "", ("Y", 30.0), ("X", 90.0)) + &through("giver", "", ("X", 0.0), ("Y", 60.0));
    let given = |top: &str, more: &str| aligned(&(shuttle(top) + &pair + more)).1.stages[0].balance;
    let alone = given("", "");
    assert!(
        (alone.reused_kwh - 6.25).abs() < 0.01
            && (alone.wasted_kwh - 18.75).abs() < 0.01
            && (alone.peak_kw - 2950.0).abs() < 0.1,
        "{alone:?}"
    );
    // With a second taker the two draw twice as much, and the peak of what is shared is at two thirds.
    let second = through("second", "", ("X", 30.0), ("Y", 90.0));
    assert!((given("", &second).reused_kwh - 12.5 * 2.0 / 3.0).abs() < 0.02);
    assert_eq!(
        given("feeding_sections = [{ from_km = 0, to_km = 1, transfer_loss = 1 }]", "").reused_kwh,
        0.0
    );
    let apart = through("near", "", ("X", 30.0), ("Y", 90.0)) + &through("giver", "", ("X", 0.0), ("Y", 60.0));
    let split = shuttle("feeding_sections = [{ from_km = 0, to_km = 0.45 }, { from_km = 0.45, to_km = 1 }]");
    assert_eq!(aligned(&(split + &apart)).1.stages[0].balance.reused_kwh, 0.0);
}

#[test]
fn storage_takes_what_its_capacity_and_its_power_allow() {
    let trains = through("giver", "", ("X", 0.0), ("Y", 60.0)) + &through("taker", "", ("Y", 300.0), ("X", 360.0));
    let reused = |storage: &str| {
        aligned(
            &(shuttle(&format!(
                "feeding_sections = [{{ from_km = 0, to_km = 1, storage = {{ {storage} }} }}]"
            )) + &trains),
        )
        .1
        .stages[0]
            .balance
            .reused_kwh
    };
    let found = [
        "capacity_kwh = 4",
        "capacity_kwh = 99, efficiency = 0.8",
        "capacity_kwh = 99, power_kw = 1500",
    ]
    .map(reused);
    assert!(
        found
            .iter()
            .zip([4.0, 10.0, 12.5 * 0.75])
            .all(|own| (own.0 - own.1).abs() < 0.01),
        "{found:?}"
    );
}

#[test]
fn a_lone_pair_ends_with_its_peaks_together() {
    let text = edited(
        &shuttle("rules.end_shift_s = 60"),
        "stations = [",
        "stations = [{ id = 'W', km = -0.9 }, ",
    ) + &through("giver", "", ("X", 20.0), ("Y", 80.0))
        + &through("taker", "", ("Y", 0.0), ("W", 90.0));
    let (plan, summary) = aligned(&text);
    // Each peak is at 30 s of full speed and reaches 19 s back from there, so both middles are 20.5 s from the platform.
    assert_eq!(
        (summary.pairs, summary.stages[0].overlap_s, summary.stages[2].overlap_s),
        (1, 0, 60 - 41)
    );
    assert_eq!(
        summary.stages[1].balance.consumed_kwh,
        summary.stages[2].balance.consumed_kwh
    );
    // Ramps that are 10 s out of step share most: two thirds.
    assert!((summary.stages[3].balance.reused_kwh - 12.5 * 2.0 / 3.0).abs() < 0.02);
    assert_eq!(
        (times(&plan, "giver", "Y").0 - times(&plan, "taker", "Y").1).round(),
        40.0
    );
}

#[test]
fn spare_time_goes_where_it_saves_most() {
    // Two equal legs share their time equally, with all that the dwell can give.
    let stock = line(
        "rules.dwell_s = [20, 40]",
        2,
        &[("X", 0.0, 0), ("Y", 2.0, 0), ("Z", 4.0, 0)],
    );
    let plan = aligned(&(stock + &train("up", "", &[("X", 0.0, 0.0), ("Y", 100.0, 130.0), ("Z", 330.0, 330.0)]))).0;
    let (arrival, departure) = times(&plan, "up", "Y");
    assert!((arrival - EIGHT - 155.0).abs() < 1e-3 && departure - EIGHT == 175.0);
}

#[test]
fn line_8_keeps_every_window_in_whole_seconds() {
    let (plan, summary) = aligned(&first_hour());
    assert!(
        summary.stages[3].balance.drawn_kwh < 0.9 * summary.stages[0].balance.drawn_kwh
            && summary.stages[2].paired_kwh < summary.stages[1].paired_kwh
    );
    let rows = Desk::holding(&plan).table("out/timetable.csv");
    let within =
        |value: f64, low: f64, high: f64| value.is_nan() || value.fract() == 0.0 && (low..=high).contains(&value);
    let mut platforms = std::collections::BTreeMap::<(char, &str), Vec<f64>>::new();
    for train in rows.chunk_by(|a, b| a.text("train") == b.text("train")) {
        let moved = |index: usize, key: &str| train[index].number(key) - train[index].number(&format!("planned_{key}"));
        for (index, row) in train.iter().enumerate() {
            assert!(within(moved(index, "arrival_s"), -30.0, 30.0) && within(moved(index, "departure_s"), -30.0, 30.0));
            assert!(within(row.number("departure_s") - row.number("arrival_s"), 25.0, 35.0));
            assert!(index == 0 || within(moved(index, "arrival_s") - moved(index - 1, "departure_s"), -3.0, 3.0));
            platforms
                .entry((row.text("train").chars().next().unwrap(), row.text("station")))
                .or_default()
                .push(row.number("departure_s"));
        }
        assert!(moved(15, "arrival_s") <= moved(0, "departure_s"));
    }
    assert!(
        platforms.len() == 32
            && platforms
                .values()
                .flat_map(|own| own.windows(2))
                .all(|pair| within(pair[1] - pair[0], 80.0, 115.0))
    );
    assert!(
        railglide::check(&plan.retimed(), &Options::default())
            .unwrap()
            .is_clean()
    );
    let mut options = Options::default();
    options.threads = Some(1);
    assert_eq!(
        railglide::align(&Scenario::parse(&first_hour()).unwrap(), &Default::default(), &options)
            .unwrap()
            .timetable(),
        plan.timetable()
    );
}

#[test]
fn the_directions_of_line_8_have_their_own_limits() {
    let plan = railglide::profile(&Scenario::parse(&first_hour()).unwrap(), &Options::default()).unwrap();
    // From CSR to YHR the one track is at 60 km/h throughout.
    let between = |train: &str| {
        plan.profile(train)
            .unwrap()
            .iter()
            .filter(|own| (6.6..7.4).contains(&own.km))
            .map(|own| own.limit_kmh.round())
            .fold(0.0, f64::max)
    };
    assert_eq!((between("U"), between("D")), (70.0, 60.0));
}

#[test]
fn the_overlap_milp_meets_its_bound_on_a_short_horizon() {
    let (mut request, text) = (
        AlignRequest::default(),
        example("shanghai-line-8")
            .lines()
            .filter(|own| !own.starts_with("repeat"))
            .collect::<Vec<&str>>()
            .join("\n"),
    );
    let text = text
        .replace("id = \"U\"", "id = \"U\"\nrepeat = { every_s = 97, until = \"05:08\" }")
        .replace("max_headway_s = 115", "");
    let text = text.replace(
        "id = \"D0\"",
        "id = \"D0\"\nrepeat = { every_s = 97, until = \"05:08\" }",
    );
    request.method = AlignMethod::Overlap;
    let summary = try_align(&text, &request).unwrap().summary().align.unwrap();
    assert_eq!(
        (summary.stages[2].stage.as_str(), Some(summary.stages[2].overlap_s)),
        ("overlap", summary.overlap_bound_s)
    );
    assert!(summary.stages[2].overlap_s > aligned(&text).1.stages[2].overlap_s);
}

#[test]
fn signals_single_track_and_periods_are_kept_too() {
    for name in ["den-bosch-utrecht", "den-helder-schagen", "misplaced-crossing"] {
        let (plan, summary) = aligned(example(name));
        assert!(
            plan.summary().conflicts_after.is_empty()
                && summary.stages[3].balance.drawn_kwh < 0.97 * summary.stages[0].balance.drawn_kwh,
            "{name}"
        );
    }
}

#[test]
fn windows_that_contradict_each_other_are_named_in_a_chain() {
    let trains = through("up", "", ("X", 0.0), ("Y", 70.0)) + &through("down", "", ("Y", 100.0), ("X", 170.0));
    let turning =
        shuttle("rules.end_shift_s = 10\nturn_rounds = [{ station = 'Y', from = 'up', to = 'down', min_s = 65 }]")
            + &trains;
    let words = [
        "up, down",
        "by 15 s",
        "up cannot arrive at Y before 08:01:00",
        "turn-round from up to down takes at least 65 s",
        "must by 08:01:50",
    ];
    Desk::with(&turning).run("align s.toml --out out").fails(3, &words);
    let circle = shuttle("rules = { headway_s = 90, max_headway_s = 80, end_shift_s = 600 }")
        + &trains
        + &through("next", "", ("X", 85.0), ("Y", 155.0));
    Desk::with(&circle)
        .run("align s.toml --out out")
        .fails(3, &["by 10 s", "next follows up within 80 s", "(headway)", "circle"]);
}

#[test]
fn a_repair_that_draws_more_is_not_returned() {
    let slow = edited(
        &through("up", "", ("X", 0.0), ("Y", 90.0)),
        "calls",
        "journey_s = [60, 70]\ncalls",
    );
    let error = try_align(&(shuttle("rules.end_shift_s = 30") + &slow), &AlignRequest::default()).unwrap_err();
    assert!(
        matches!(&error, Error::NoResult(cause) if cause.contains("kWh more")),
        "{error}"
    );
    assert!(
        error
            .to_string()
            .contains("at most 70 s from end to end (`journey_s`) is missed by 20.00 s"),
        "{error}"
    );
}

#[test]
fn check_names_the_windows_that_a_timetable_breaks() {
    let first = edited(
        &through("up", "", ("X", 0.0), ("Y", 90.0)),
        "calls",
        "journey_s = [60, 70]\ncalls",
    );
    let next = edited(
        &through("next", "", ("X", 200.0), ("Y", 290.0)),
        "\"Y\"",
        "\"Y\", running_s = [95, 99]",
    );
    let scenario = Scenario::parse(&(shuttle("rules.max_headway_s = 150") + &first + &next)).unwrap();
    let warnings = railglide::check(&scenario, &Options::default())
        .unwrap()
        .warnings
        .join("\n");
    for words in [
        "20.0 s outside its `journey_s`",
        "5.0 s outside its `running_s`",
        "200.0 s after up",
    ] {
        assert!(warnings.contains(words), "{warnings}");
    }
}

#[test]
fn a_passing_time_without_room_holds_back_only_its_own_leg() {
    let stations = [("X", 0.0, 0), ("P", 0.3, 0), ("Y", 2.4, 0), ("Z", 3.3, 0)];
    let calls = |start: f64| {
        [
            ("X", start, start),
            ("Y", start + 112.0, start + 172.0),
            ("Z", start + 300.0, start + 300.0),
        ]
    };
    let passing = "{ station = 'P', pass = '08:00:24.6', max_shift_s = 0.12 }, { station = \"Y\"";
    let held = edited(&train("held", "", &calls(0.0)), "{ station = \"Y\"", passing);
    let text = line("rules.dwell_s = [20, 60]", 2, &stations) + &held + &train("free", "", &calls(600.0));
    let rows = aligned(&text).0.timetable();
    let at = |train: &str, station: &str| {
        rows.iter()
            .find(|own| own.train == train && own.station == station)
            .unwrap()
    };
    assert!((at("held", "P").arrival_s.unwrap() - EIGHT - 24.6).abs() < 0.14);
    assert_eq!(
        at("free", "Y").departure_s.unwrap() - at("free", "Y").arrival_s.unwrap(),
        20.0
    );
}

#[test]
fn feeding_sections_that_miss_the_line_are_pointed_out() {
    let sections = "feeding_sections = [{ from_km = 0, to_km = 0.5 }, { from_km = 500, to_km = 900 }]";
    let plan = aligned(&(shuttle(sections) + &through("up", "", ("X", 0.0), ("Y", 90.0)))).0;
    let warnings = plan.summary().warnings.join("\n");
    assert!(
        warnings.contains("feed none: km 500 to 900") && warnings.contains("covers km 0.500 to 0.900"),
        "{warnings}"
    );
}

#[test]
fn the_command_writes_the_power_and_its_figures() {
    let desk = Desk::with(&first_hour().replace("{ from_km = 0, to_km", "{ id = \"<i>=1\", from_km = 0, to_km"));
    let summary = desk.run("align s.toml --out out --json").summary();
    let drawn: f64 = desk
        .table("out/power.csv")
        .iter()
        .map(|row| row.number("drawn_kw") / 3600.0)
        .sum();
    assert!((drawn / summary.align.unwrap().stages[3].balance.drawn_kwh - 1.0).abs() < 1e-5);
    let page = desk.read("out/report.html");
    assert!(
        page.contains("Power balance")
            && page.contains("&lt;i&gt;=1")
            && desk.read("out/plots/power-seconds.svg").contains("Wasted")
    );
    for (from, to, words) in [
        (
            "transfer_loss = 0.1",
            "transfer_loss = 10",
            &["transfer_loss = 10", "percent"][..],
        ),
        (
            "from_km = 0, to_km = 2.2",
            "from_km = 0, to_km = 3",
            &["from_km = 2.2", "overlap"],
        ),
        (
            "direction = \"decreasing\"",
            "direction = \"down\"",
            &["\"down\"", "\"decreasing\""],
        ),
    ] {
        Desk::with(&edited(&first_hour(), from, to))
            .run("align s.toml --out out")
            .fails(2, words);
    }
}
