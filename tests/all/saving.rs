//! Nothing of the user's is lost.

use crate::support::{Desk, edited, example};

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
