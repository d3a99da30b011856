//! The program's output and exit status.

use crate::cases::{INTERCITY, level_line};
use crate::support::{Desk, assert_contains, edited, ended, example};

#[test]
fn an_example_is_written_checked_and_tuned() {
    let desk = Desk::new();
    assert!(desk.run("example").succeeds().out.contains("den-bosch-utrecht"));
    desk.run("example den-helder-schagen --out s.toml").succeeds();
    assert_contains(&desk.run("check s.toml").succeeds().out, &["0 faults, 0 conflicts"]);
    let tuned = desk.run("tune s.toml --out out --no-plots --write-model").succeeds();
    assert_eq!(tuned.error, "");
    assert_contains(&tuned.out, &["Before kWh", "13.6%", "Moved", "Optimal"]);
    assert_contains(&desk.read("out/model.mps"), &["NAME railglide", "'INTORG'", "ENDATA"]);
    assert!(!desk.path("out/report.html").exists());
    assert!(desk.path("out/profiles/T1.csv").exists());
    assert_eq!(
        desk.run("tune s.toml --out out --no-plots --json").out,
        desk.read("out/summary.json")
    );
    assert_eq!(desk.run("tune s.toml --out out --no-plots --quiet").succeeds().out, "");
    assert!(desk.run("completions zsh").succeeds().out.contains("--reorder"));
}

#[test]
fn an_impossible_leg_exits_3_with_the_train_the_leg_and_both_times() {
    let desk = Desk::with(&edited(example("den-helder-schagen"), "\"00:06:30\"", "\"00:05:30\""));
    let words = "T1 has 90.0 s from Hdr to Hdrz, and needs at least 136.7 s";
    desk.run("tune s.toml --out out").fails(3, &[words]);
    desk.run("profile s.toml --out out").fails(3, &[words]);
    let checked = desk.run("check s.toml");
    assert_eq!(checked.status, 3);
    assert_contains(&checked.out, &[words]);
    assert!(!desk.path("out").exists());
}

#[test]
fn bad_usage_exits_2() {
    let desk = Desk::with(example("den-helder-schagen"));
    desk.write("line.toml", level_line(2e3));
    desk.write("train.toml", INTERCITY);
    let single = "profile --line line.toml --vehicle train.toml --out out";
    let refuses = |flags: &str, words: &str| desk.run(&format!("{single} {flags}")).fails(2, &[words]);
    refuses("", "--fastest");
    refuses("--time nan", "above 0");
    refuses("--supplement -1", "from 0");
    refuses("--fastest --time 9", "cannot be used");
    refuses("--fastest --restriction 5:6:40", "lie on the line");
    desk.run("tune none.toml --out out")
        .fails(2, &["cannot read none.toml"]);
    desk.run("tune s.toml --out out --threads 0").fails(2, &["threads"]);
    desk.run("example nowhere").fails(2, &["den-helder-schagen"]);
    desk.run(&format!("{single} --time 170 --no-plots")).succeeds();
}

#[test]
fn without_ipopt_only_asking_for_it_fails() {
    let desk = Desk::with(example("misplaced-crossing"));
    let run = |solver: &str| {
        let mut command = desk.command(&format!("tune s.toml --out out --no-plots --json --solver {solver}"));
        command.env("IPOPT_LIBRARY", desk.path("none.so"));
        ended(command)
    };
    run("ipopt").fails(2, &["apt-get install coinor-libipopt1v5"]);
    assert_eq!(run("auto").summary().solver, "banded");
}

#[test]
fn the_tutorial_runs_as_written() {
    let tutorial = include_str!("../../docs/tutorial.md");
    let blocks = |language: &'static str| {
        tutorial
            .split("```")
            .filter_map(move |block| block.strip_prefix(language))
    };
    let desk = Desk::new();
    let [rules, line, stations, vehicle, trains, branch] = blocks("toml\n").collect::<Vec<_>>()[..] else {
        panic!("the tutorial has other blocks");
    };
    desk.write("valley.toml", [rules, line, stations, vehicle, trains].concat());
    desk.write(
        "branch.toml",
        [&rules.replace("format = 1", "format = 2"), branch, vehicle, trains].concat(),
    );
    let printed: String = blocks("sh\n")
        .flat_map(str::lines)
        .map(|line| desk.run(line.strip_prefix("railglide ").unwrap()).succeeds().out)
        .collect();
    for line in blocks("text\n").flat_map(str::lines) {
        assert!(printed.contains(line), "{line:?} is not in:\n{printed}");
    }
}

#[test]
fn energy_at_the_wheel_stands_only_beside_figures_at_the_wheel() {
    // Losses and regeneration set the net energy apart from the work at the wheel.
    let desk = Desk::with(example("late-crossing"));
    let saved = || serde_json::from_str::<railglide::Summary>(&desk.read("out/summary.json")).unwrap();
    let has_line = |text: &str, energies: &[f64], decimals: usize| {
        let has = |line: &str, energy: &f64| line.contains(&format!("{energy:.decimals$}"));
        text.lines().any(|line| energies.iter().all(|energy| has(line, energy)))
    };

    let printed = desk
        .run("profile s.toml --out out --energy wheel --no-plots")
        .succeeds()
        .out;
    let summary = saved();
    assert!((summary.energy_kwh - summary.traction_kwh).abs() > 1.0);
    assert!(has_line(
        &printed,
        &[summary.traction_kwh, summary.lower_bound_kwh.unwrap()],
        3
    ));
    assert!(has_line(
        &printed,
        &[summary.trains[0].legs[0].traction_kwh.unwrap()],
        3
    ));
    assert!(printed.contains("kWh at the wheel, lower bound") && !has_line(&printed, &[summary.energy_kwh], 3));

    let printed = desk.run("tune s.toml --out out --energy wheel").succeeds().out;
    let summary = saved();
    let before = summary.baseline_traction_kwh.unwrap();
    let alone = summary.uncoupled_energy_kwh.unwrap();
    assert!(has_line(&printed, &[before, alone, summary.traction_kwh], 3));
    let page = desk.read("out/report.html");
    let prose = &page[..page.find("<script").unwrap()];
    assert!(has_line(prose, &[before, summary.traction_kwh], 2));
    assert!(!has_line(prose, &[summary.energy_kwh], 2));
    assert!(desk.read("out/plots/energy.svg").contains("Energy at the wheel"));
}
