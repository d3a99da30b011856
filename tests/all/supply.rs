//! The power balance in every job, storage on board, and the peak.

use railglide::{AlignRequest, Objective, Options, Plan, PowerBalance, Scenario};

use crate::lines::{at, linear, stop, through, train};
use crate::support::{Desk, assert_close, edited, example, profiled, tuned};
use crate::toy;

/// Two toy trains run opposite ways on double track, the second so many seconds after the first.
fn two_trains(storage: &str, seconds: f64) -> String {
    let top = format!(
        "line.tracks = [{{ from_km = 0, count = 2 }}]\nfeeding_sections = [{{ from_km = 0, to_km = 5{storage} }}]"
    );
    toy::line(&top)
        + &through("Up", "", at("A", 0.0), at("B", 290.0))
        + &through("Down", "", at("B", seconds), at("A", seconds + 290.0))
}

fn balance(plan: &Plan) -> PowerBalance {
    plan.summary().supply.unwrap().balance
}

fn for_the_supply() -> Options {
    let mut options = Options::default();
    options.objective = Objective::Supply;
    options
}

#[test]
fn two_toy_trains_draw_their_worked_energies() {
    let drawn = |storage: &str, seconds: f64| balance(&profiled(&two_trains(storage, seconds))).drawn_kwh;
    assert_close(
        &[600.0, 250.0, 237.0].map(|seconds| drawn("", seconds)),
        &[11.111, 8.333, 7.406],
        0.005,
    );
    assert_close(
        &[drawn(", storage = { capacity_kwh = 99, efficiency = 0.75 }", 300.0)],
        &[6.944],
        0.005,
    );
}

#[test]
fn a_store_on_board_serves_its_own_train_first() {
    let store = "storage = { capacity_kwh = 3, efficiency = 0.75 }\n";
    let stations = "stations = [{ id = 'A', km = 0 }, { id = 'B', km = 5 }, { id = 'C', km = 10 }]";
    let calls = [at("A", 0.0), stop("B", 290.0, 320.0), at("C", 610.0)];
    let text = format!(
        "format = 1\n{stations}\nfeeding_sections = [{{ from_km = 0, to_km = 10 }}]\n{}{store}{}",
        toy::VEHICLE,
        train("T", "", &calls)
    );
    let found = balance(&profiled(&text));
    // Each braking returns 5.556 kWh, of which 4 fill the store.
    let figures = [
        found.drawn_kwh,
        found.reused_kwh,
        found.lost_kwh,
        found.stored_kwh,
        found.wasted_kwh,
    ];
    assert_close(&figures, &[8.111, 3.0, 2.0, 3.0, 3.111], 0.005);
    let given = Scenario::parse(&text).unwrap();
    assert_eq!(Scenario::parse(&given.to_toml()).unwrap(), given);
}

#[test]
fn dispatch_holds_a_train_where_the_braking_energy_is_worth_the_delay() {
    let scenario = Scenario::parse(&two_trains("", 250.0)).unwrap();
    let objective = |weight: f64| {
        let mut request = linear();
        request.energy_weight = weight;
        let summary = railglide::dispatch(&scenario, &request, &for_the_supply())
            .unwrap()
            .summary();
        assert!(summary.lower_bound.unwrap() <= summary.objective.unwrap());
        let plan = summary.dispatch.unwrap().plan;
        assert_close(&[plan.energy_kwh], &[summary.supply.unwrap().balance.drawn_kwh], 1e-5);
        plan.objective
    };
    assert!(objective(15.0) <= 121.3, "{}", objective(15.0));
    assert_eq!(objective(0.0), 0.0);
}

#[test]
fn tune_for_the_supply_draws_less_than_tune_for_the_net_energy() {
    let text = edited(
        example("late-crossing"),
        "format = 1",
        "format = 1\nfeeding_sections = [{ from_km = -1, to_km = 99 }]",
    );
    assert_close(&[balance(&profiled(&text)).drawn_kwh], &[745.1], 0.1);
    let net = tuned(&text, &Options::default());
    let supply = tuned(&text, &for_the_supply());
    assert!(balance(&supply).drawn_kwh < balance(&net).drawn_kwh - 0.1);
    assert_eq!(supply.summary().lower_bound_kwh, net.summary().lower_bound_kwh);
    assert_eq!(supply.summary().minimised, "drawn_kwh");
    Desk::with(&text)
        .run("profile s.toml --energy supply --out out")
        .fails(2, &["Only tune, dispatch and align"]);
}

fn first_hour() -> String {
    example("shanghai-line-8").replace("\"22:5", "\"05:5")
}

fn aligned_by(text: &str, request: &AlignRequest) -> Plan {
    railglide::align(&Scenario::parse(text).unwrap(), request, &Options::default()).unwrap()
}

#[test]
fn align_lowers_the_peak_for_a_cap_or_a_weight_and_stays_above_its_bound() {
    let mut request = AlignRequest::default();
    let plan = aligned_by(&first_hour(), &request);
    let free = balance(&plan);
    assert!((0.6 * free.drawn_kwh..free.drawn_kwh).contains(&plan.summary().lower_bound_kwh.unwrap()));

    request.peak_weight = 0.1;
    let weighed = balance(&aligned_by(&first_hour(), &request));
    assert!(weighed.drawn_kwh + 0.1 * weighed.peak_kw < free.drawn_kwh + 0.09 * free.peak_kw);

    request.peak_weight = 0.0;
    request.max_peak_kw = Some(0.85 * free.peak_kw);
    let capped = balance(&aligned_by(&first_hour(), &request));
    assert!(capped.peak_kw <= 0.85 * free.peak_kw && capped.drawn_kwh < 1.03 * free.drawn_kwh);

    Desk::with(&two_trains("", 250.0))
        .run("align s.toml --max-peak-kw 100 --out out")
        .fails(4, &["peak of at most 100 kW", "lowest peak"]);
}

#[test]
fn the_bound_of_align_is_met_where_nothing_can_be_reused() {
    let text = edited(&two_trains("", 600.0), "regeneration = { efficiency = 1 }\n", "").replace("8:04:50", "8:05:20");
    let plan = aligned_by(&text, &AlignRequest::default());
    assert_close(
        &[plan.summary().lower_bound_kwh.unwrap()],
        &[balance(&plan).drawn_kwh],
        0.005,
    );
}

#[test]
fn storage_counts_in_the_choice_of_times() {
    let storage = "storage = { capacity_kwh = 50, power_kw = 1500, efficiency = 0.8 }";
    let stored = first_hour().replace("transfer_loss = 0.1", &format!("transfer_loss = 0.1, {storage}"));
    let without_regard = aligned_by(&first_hour(), &AlignRequest::default()).retimed().to_toml();
    let without_regard = without_regard.replace("transfer_loss = 0.1", &format!("transfer_loss = 0.1\n{storage}"));
    let with_regard = balance(&aligned_by(&stored, &AlignRequest::default())).drawn_kwh;
    assert!(with_regard < 0.995 * balance(&profiled(&without_regard)).drawn_kwh);
}
