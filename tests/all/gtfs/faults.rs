//! A fault in a row that the day does not use stops nothing. One that it uses is worked round, and named by its line.

use super::{Feed, RAIL, leg_count};
use crate::support::{Member, assert_close, assert_contains, zipped};

fn sound() -> Feed {
    Feed::line(RAIL, "A B C D", 3.0).trip("out", "A 7:00, B 7:04, C 7:08, D 7:12")
}

#[test]
fn faults_in_rows_that_no_train_uses_cost_nothing() {
    let day = sound()
        .route("Bus", 3)
        .rows("stops.txt", "Far,Far,899.9,0.2\nWide,Wide, Upper,0.2,0.2")
        .trip_with("bus", "Bus,day,,,", "Far 7:00, Nowhere 6:61")
        .rows("calendar_dates.txt", "other,2030-13-45,1")
        .rows(
            "frequencies.txt",
            "trip_id,start_time,end_time,headway_secs\nbus,soon,later,0",
        )
        .rows("shapes.txt", "shape_id\nunused")
        .imported("");
    assert_eq!(leg_count(&day.tuned()), 3);
    assert!(!day.said.contains(".txt:"), "{}", day.said);
}

#[test]
fn a_stop_with_no_position_or_a_false_one_is_named_and_placed_by_its_times() {
    for position in ["0,0", ",", "0.1,0.1269796", "45.0,0.15", "0,1,0,15"] {
        let day = Feed::line(RAIL, "A B", 3.0)
            .rows("stops.txt", &format!("C,Cedar,{position}"))
            .stop("D", 9.0, 0.0)
            .trip("out", "A 7:00, B 7:04, C 7:08, D 7:12")
            .imported("");
        assert_contains(&day.said, &["The position of Cedar is not used", "stops.txt:4"]);
        let summary = day.tuned();
        assert_close(&[day.km_of("out")], &[9.0], 0.005);
        assert!(super::saving(&summary) < 0.01, "{position}");
    }
}

#[test]
fn a_shape_with_decimal_commas_is_done_without() {
    let day = sound()
        .trip_with("back", "R,day,,,s", "D 8:00, C 8:04")
        .rows(
            "shapes.txt",
            "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\ns,0,1,0,18,1",
        )
        .imported("");
    assert_contains(&day.said, &["shapes.txt:2: this row has more cells", "straight lines"]);
    assert_eq!(leg_count(&day.tuned()), 4);
}

#[test]
fn frequencies_that_overlap_or_end_first_are_named() {
    let rows = "out,7:00:00,8:00:00,1200\nout,7:20:00,8:20:00,1200\nout,10:00:00,9:00:00,1200";
    let day = sound()
        .rows(
            "frequencies.txt",
            &format!("trip_id,start_time,end_time,headway_secs\n{rows}"),
        )
        .imported("");
    assert_contains(
        &day.said,
        &[
            "frequencies.txt:3: this period of trip out overlaps that of line 2",
            "frequencies.txt:4: end_time",
        ],
    );
    assert_eq!(day.tuned().trains.len(), 4);
}

#[test]
fn a_replacement_bus_is_no_train() {
    let day = sound().trip_with("bus", "R,day,,3,", "A 8:00, B 8:10").imported("");
    assert_contains(&day.said, &["trip_route_type, and are left out: bus"]);
    assert_eq!(day.tuned().trains.len(), 1);
}

#[test]
fn a_trip_with_a_wrong_time_keeps_what_can_be_right_and_is_exported_as_it_was() {
    let cases = [
        (
            "A 8:00, B 8:40, C 8:08, D 8:12",
            "stop_times.txt:8: its time goes back",
            3,
        ),
        (
            "A 8:00, B 8:04-8:03, C 8:08, D 8:12",
            "stop_times.txt:7: its time goes back",
            3,
        ),
        (
            "A 8:00, B 8:04, C 31:08, D 31:12",
            "stop_times.txt:8: its time jumps by 23.1 hours",
            2,
        ),
    ];
    for (calls, words, legs) in cases {
        let day = sound().trip("wrong", calls).imported("");
        assert_contains(&day.said, &[words]);
        assert_eq!(leg_count(&day.tuned()), 3 + legs, "{calls}");
        assert_eq!(day.stop_times("new")[4..], day.stop_times("feed")[4..]);
    }
}

#[test]
fn a_zip_packed_with_deflate64_is_read() {
    const DEFLATE64: u8 = 9;
    let feed = sound();
    let members: Vec<Member> = feed.files.iter().map(|(name, text)| Member::new(*name, text)).collect();
    // Without long matches, a Deflate stream is a Deflate64 stream too. So only the headers have to change.
    let mut zip = zipped(&members);
    for start in 0..zip.len() - 4 {
        match &zip[start..start + 4] {
            b"PK\x03\x04" => zip[start + 8] = DEFLATE64,
            b"PK\x01\x02" => zip[start + 10] = DEFLATE64,
            _ => {}
        }
    }
    let day = feed.imported("");
    day.desk.write("feed.zip", zip);
    day.desk.run("import gtfs feed.zip --out zipped.toml").succeeds();
    assert_eq!(day.desk.read("zipped.toml"), day.desk.read("s.toml"));
}
