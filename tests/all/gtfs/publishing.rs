//! Passengers keep their trains, and the export changes only what tuning changed.

use super::{Feed, RAIL, saving, seconds};
use crate::support::assert_contains;

/// One trip has time to spare before B, and the other after it.
fn uneven() -> Feed {
    Feed::line(RAIL, "A B C", 3.0)
        .trip("slack", "A 7:00, B 7:07, C 7:10")
        .trip("tight", "A 8:00, B 8:03, C 8:10")
}

#[test]
fn an_import_that_is_not_tuned_exports_as_it_was_published() {
    let day = uneven()
        .trip("blank", "C 9:00, B, A 9:08")
        .trip("long", "C 10:00, B 10:04-10:06, A 10:10")
        .imported("");
    day.desk.run("export gtfs s.toml --feed feed --out new").succeeds();
    assert_eq!(
        day.desk.read("new/stop_times.txt"),
        day.desk.read("feed/stop_times.txt")
    );
}

#[test]
fn no_train_leaves_earlier_unless_that_is_allowed_and_no_dwell_is_invented() {
    let day = uneven().imported("");
    let kept = saving(&day.tuned());
    let later = day.exported("tight", "B");
    assert!(!day.leaves_earlier() && kept > 0.0);
    assert_eq!(
        (later.arrival, later.departure),
        (Some(seconds("8:04:59")), Some(seconds("8:04:59")))
    );

    let day = uneven().imported("--allow-earlier");
    assert!(saving(&day.tuned()) > kept);
    assert_eq!(day.exported("slack", "B").departure, Some(seconds("7:06")));
    let ended = day.desk.run("export gtfs out --feed feed --out new").succeeds();
    assert_contains(&ended.error, &["leave a stop earlier than was published: slack"]);
}

#[test]
fn a_transfer_still_works_whether_it_is_to_a_train_or_to_a_bus() {
    let rules = "from_stop_id,to_stop_id,transfer_type,min_transfer_time";
    for cells in ["R,day,,,", "Bus,day,,,"] {
        let day = uneven()
            .route("Bus", 3)
            .stop("Y", 5.0, 2.5)
            .trip_with("onward", cells, "B 8:07, Y 8:12")
            .rows("transfers.txt", &format!("{rules}\nB,B,2,240"))
            .imported("");
        day.tuned();
        assert_eq!(day.exported("tight", "B").arrival, Some(seconds("8:03")), "{cells}");
        assert_eq!(
            day.desk.toml("s.toml").contains_key("connections"),
            cells.starts_with('R')
        );
    }
}

#[test]
fn a_late_unit_delays_the_next_trip_of_its_block() {
    let day = Feed::line(RAIL, "A B C", 3.0)
        .trip_with("out", "R,day,unit,,", "A 7:00, B 7:04, C 7:08")
        .trip_with("back", "R,day,unit,,", "C 7:18, B 7:22, A 7:26")
        .imported("");
    day.desk.write(
        "s.toml",
        day.desk.read("s.toml") + "[[delays]]\ntrain = 'out'\nstation = 'B'\nseconds = 900\n",
    );
    day.desk.run("dispatch s.toml --no-plots --out out").succeeds();
    let turn = day.planned("back", "C", "departure_s") - day.planned("out", "C", "arrival_s");
    assert!((turn - 240.0).abs() < 0.1, "{turn}");
}

#[test]
fn a_pattern_is_tuned_once_and_the_tightest_of_its_runs_decides() {
    let pattern = || {
        Feed::line(RAIL, "A B C", 3.0)
            .trip("every", "A 0:00:00, B 0:03:01, C 0:10:00")
            .rows(
                "frequencies.txt",
                "trip_id,start_time,end_time,headway_secs\nevery,7:00:00,8:00:00,1200",
            )
    };
    let day = pattern().imported("");
    let summary = day.tuned();
    assert_eq!(day.exported("every", "B").departure, Some(241.0));
    assert!(summary.gap.unwrap() < 1e-3 && summary.trains.len() == 3);

    // Only the second run has a train behind it, which it must stay 90 s ahead of.
    let day = pattern().trip("behind", "B 7:25:01, C 7:32:00").imported("");
    assert!(day.tuned().gap.unwrap() < 1e-3);
    assert_eq!(day.exported("every", "B").departure, Some(211.0));
    day.desk.run("align s.toml --no-plots --out aligned").succeeds();
    let ended = day.desk.run("export gtfs aligned --feed feed --out new").succeeds();
    assert_eq!(ended.error, "");
}
