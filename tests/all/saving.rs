//! Nothing of the user's is lost.

use crate::support::{Desk, edited, ended, example};

#[test]
fn a_failed_run_leaves_the_earlier_results_and_a_new_one_leaves_nothing_stale() {
    let desk = Desk::with(example("den-helder-schagen"));
    desk.run("tune s.toml --out out").succeeds();
    desk.write("out/notes.txt", "mine");
    let summary = desk.read("out/summary.json");
    desk.write(
        "s.toml",
        edited(example("den-helder-schagen"), "\"00:06:30\"", "\"00:05:30\""),
    );
    desk.run("tune s.toml --out out").fails(3, &[]);
    assert_eq!(desk.read("out/summary.json"), summary);
    desk.write("s.toml", example("misplaced-crossing"));
    desk.run("profile s.toml --out out --no-plots").succeeds();
    assert_eq!(desk.names("out/profiles"), ["East.csv", "West.csv"]);
    assert_eq!(
        desk.names("out"),
        [
            ".railglide",
            "advice.csv",
            "costate.csv",
            "data",
            "notes.txt",
            "profiles",
            "routes.csv",
            "summary.json",
            "timetable.csv"
        ]
    );
}

#[test]
fn inputs_foreign_files_and_edited_results_are_never_replaced() {
    let desk = Desk::with(example("misplaced-crossing"));
    desk.write("mine/timetable.csv", "mine");
    desk.run("tune s.toml --out mine --no-plots")
        .fails(2, &["timetable.csv was not written by railglide"]);
    assert_eq!(desk.names("mine"), ["timetable.csv"]);
    desk.run("tune s.toml --out s.toml").fails(2, &["is not a folder"]);
    desk.run("tune s.toml --out out --no-plots --write-model s.toml")
        .fails(2, &["exists already"]);
    desk.run("example den-bosch-utrecht --out s.toml")
        .fails(2, &["exists already"]);
    assert_eq!(desk.read("s.toml"), example("misplaced-crossing"));

    desk.run("tune s.toml --out out --no-plots").succeeds();
    desk.run("tune out/tuned.toml --out out --no-plots")
        .fails(2, &["tuned.toml is an input"]);
    // A job that does not write that file does not sweep it away either.
    desk.run("profile out/tuned.toml --out out --no-plots").succeeds();
    assert!(desk.path("out/tuned.toml").exists());
    desk.write("out/timetable.csv", "edited");
    desk.run("tune s.toml --out out --no-plots")
        .fails(2, &["has been changed"]);
    assert_eq!(desk.read("out/timetable.csv"), "edited");
}

/// The folder's path leaves room for the first result's files, but not for the profile of a train with a longer id.
#[cfg(target_os = "linux")]
#[test]
fn a_write_that_fails_on_a_long_path_leaves_the_earlier_result_whole() {
    const PATH_MAX: usize = 4096;
    let scenario = example("misplaced-crossing");
    let desk = Desk::with(scenario);
    desk.write(
        "long.toml",
        scenario.replace("\"West\"", &format!("\"{}\"", "W".repeat(40))),
    );
    let mut folder = desk.path("out").display().to_string();
    while folder.len() < PATH_MAX - 49 {
        folder += &format!("/{}", "d".repeat((PATH_MAX - 49 - folder.len()).min(200)));
    }
    let profile = |scenario: &str| {
        let mut command = desk.command(&format!("profile {scenario} --no-plots --out"));
        command.arg(&folder);
        ended(command)
    };
    let contents = || {
        let files = [".railglide", "summary.json", "timetable.csv", "profiles/West.csv"];
        files.map(|name| desk.read(&format!("{folder}/{name}")))
    };
    profile("s.toml").succeeds();
    let earlier_names = desk.names(&folder);
    let earlier_contents = contents();

    profile("long.toml").fails(1, &["cannot write"]);
    assert_eq!(desk.names(&folder), earlier_names);
    assert_eq!(contents(), earlier_contents);
}

#[test]
fn the_working_directory_takes_one_result_after_another() {
    let desk = Desk::with(example("misplaced-crossing"));
    desk.run("tune s.toml --out out --no-plots").succeeds();
    let mut command = desk.command("profile ../s.toml --out . --no-plots");
    command.current_dir(desk.path("out"));
    ended(command).succeeds();
    assert!(!desk.path("out/tuned.toml").exists());
    assert_eq!(desk.names("."), ["out", "s.toml"]);
}
