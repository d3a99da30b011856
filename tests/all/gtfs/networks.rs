//! The whole network of a feed is imported, whatever its shape.

use super::{Feed, METRO, RAIL, leg_count};
use crate::random::Random;
use crate::support::{assert_close, assert_contains};

#[test]
fn branches_and_separate_lines_keep_every_leg() {
    let day = Feed::line(RAIL, "A B C D", 3.0)
        .stop("Y", 8.0, 2.5)
        .stop("P", 0.0, 20.0)
        .stop("Q", 4.0, 20.0)
        .trip("main", "A 7:00, B 7:04, C 7:08, D 7:12")
        .trip("branch", "Y 7:00, C 7:04, B 7:08, A 7:12")
        .trip("apart", "P 7:00, Q 7:05")
        .imported("");
    assert_eq!(leg_count(&day.tuned()), 7);
    assert_eq!(day.desk.toml("s.toml")["lines"].as_array().unwrap().len(), 3);
    assert_eq!(day.stations_of("branch"), "Y C B A");
}

#[test]
fn trains_that_fit_one_line_make_a_corridor_on_which_the_express_passes_the_halts() {
    let day = Feed::line(RAIL, "A B C D", 3.0)
        .trip("local", "A 7:00, B 7:04, C 7:08, D 7:12")
        .trip("express", "D 7:20, A 7:27")
        .imported("");
    day.tuned();
    assert_eq!(day.desk.toml("s.toml")["format"].as_integer(), Some(1));
    assert_eq!(day.stations_of("express"), "D C B A");
}

#[test]
fn a_ring_is_run_all_the_way_round_in_both_directions() {
    let day = Feed::line(METRO, "A B", 2.0)
        .stop("C", 2.0, 2.0)
        .stop("D", 0.0, 2.0)
        .trip("left", "A 7:00, B 7:03, C 7:06, D 7:09, A 7:12")
        .trip("right", "C 7:00, B 7:03, A 7:06, D 7:09, C 7:12")
        .imported("");
    assert_eq!(leg_count(&day.tuned()), 8);
    assert_close(&[day.km_of("left"), day.km_of("right")], &[8.0, 8.0], 0.005);
    assert!(!day.said.contains("reverse"), "{}", day.said);
}

#[test]
fn a_train_reverses_on_a_spur_and_is_cut_only_where_it_has_no_room() {
    let feed = |km_north: f64| {
        Feed::line(RAIL, "A B C", 3.0)
            .stop("Port", 3.0, km_north)
            .trip("main", "A 7:00, B 7:04, C 7:08")
            .trip("spur", "A 7:10, B 7:14, Port 7:18-7:22, B 7:26, C 7:30")
    };
    let day = feed(2.0).imported("");
    let summary = day.tuned();
    assert_eq!((summary.trains.len(), leg_count(&summary)), (2, 6));
    assert_eq!(day.stations_of("spur"), "A B Port B C");

    let cramped = feed(0.12).imported("");
    assert_contains(&cramped.said, &["no room to reverse"]);
    assert_eq!(leg_count(&cramped.tuned()), 6);
}

#[test]
fn two_lines_between_the_same_stations_stay_apart() {
    let day = Feed::line(RAIL, "West East", 12.0)
        .stop("Hill", 6.0, 4.5)
        .stop("Marsh", 6.0, -1.0)
        .trip("north", "West 7:00, Hill 7:07, East 7:14")
        .trip("south", "West 7:20, Marsh 7:26, East 7:32")
        .imported("");
    day.tuned();
    assert_eq!(
        [day.stations_of("north"), day.stations_of("south")],
        ["West Hill East", "West Marsh East"]
    );
    assert_close(&[day.km_of("north"), day.km_of("south")], &[15.0, 12.166], 0.005);
}

#[test]
fn metro_lines_that_share_stations_but_no_stop_do_not_share_track() {
    let day = Feed::line(METRO, "A B C", 1.0)
        .route("S", METRO)
        .rows("stops.txt", "B2,B,0.1001,0.109\nC2,C,0.1001,0.118")
        .stop("Z", 2.5, 1.0)
        .trip("one", "A 7:00, B 7:02, C 7:04")
        .trip_with("other", "S,day,,,", "B2 7:02, C2 7:04, Z 7:06")
        .imported("");
    assert_eq!(leg_count(&day.tuned()), 4);
    assert_contains(&day.said, &["tracks of their own, also at these stations: B, C"]);
    assert!(!day.said.contains("four tracks"));
}

#[test]
fn portions_that_run_coupled_and_a_trip_given_twice_are_one_train() {
    let trunk = "A 7:00, B 7:03, C 7:09";
    let day = Feed::line(RAIL, "A B C D E", 3.0)
        .stop("Y", 8.0, 2.5)
        .trip("front", &format!("{trunk}, D 7:13, E 7:17"))
        .trip("twice", &format!("{trunk}, D 7:13, E 7:17"))
        .trip("rear", &format!("{trunk}-7:12, Y 7:16"))
        .imported("");
    let summary = day.tuned();
    let legs: Vec<_> = summary
        .trains
        .iter()
        .map(|train| (train.id.as_str(), train.legs.len()))
        .collect();
    assert_eq!(legs, [("front", 4), ("rear", 1)]);
    let at_b = ["front", "twice", "rear"].map(|trip| day.exported(trip, "B").departure);
    assert!(
        at_b[0] > day.stop_times("feed")[1].departure && at_b.iter().all(|&time| time == at_b[0]),
        "{at_b:?}"
    );
    assert_eq!(day.exported("rear", "C").departure, Some(super::seconds("7:12")));
}

#[test]
fn the_flags_for_tracks_and_for_one_corridor_work_on_a_network() {
    let feed = Feed::line(RAIL, "A B C D", 3.0)
        .stop("Y", 8.0, 2.5)
        .trip("main", "A 7:00, B 7:04-7:06, C 7:10, D 7:14")
        .trip("branch", "Y 6:56, C 7:00, B 7:04-7:06, A 7:10");
    for flags in [
        "--tracks 1",
        "--tracks 4",
        "--station-tracks 3",
        "--limit-kmh 90 --headway-s 60 --dwell-s 20",
    ] {
        assert_eq!(leg_count(&feed.imported(flags).tuned()), 6, "{flags}");
    }
    let corridor = feed.imported("--from A --to D");
    assert_contains(
        &corridor.said,
        &["cut to their longest timed run on the corridor: branch"],
    );
    assert_eq!(leg_count(&corridor.tuned()), 5);
}

/// Trips that wander over a grid of stations, at times that take no heed of each other.
fn random_feed(random: &mut Random) -> (Feed, usize) {
    let name = |place: [usize; 2]| format!("S{}{}", place[0], place[1]);
    let mut feed = Feed::line(random.pick(&[METRO, RAIL]), "unused", 0.0);
    for place in (0..9).map(|index| [index / 3, index % 3]) {
        let [east, north] = place.map(|step| 1.5 * step as f64 + random.between(1.0, 1.3));
        feed = feed.stop(&name(place), east, north);
    }
    let mut legs = 0;
    for trip in 0..12 {
        let mut place = [random.below(3), random.below(3)];
        let mut minute = random.below(12);
        let mut calls = vec![format!("{} 7:{minute:02}", name(place))];
        for _ in 0..1 + random.below(4) {
            let axis = random.below(2);
            place[axis] = if place[axis] == 1 {
                random.pick(&[0, 2])
            } else {
                random.pick(&[1, 1, 2 - place[axis]])
            };
            minute += 3 + random.below(3);
            let arrival = minute;
            minute += random.pick(&[0, 0, 1, 4]);
            calls.push(format!("{} 7:{arrival:02}-7:{minute:02}", name(place)));
            legs += 1;
        }
        feed = feed.trip(&format!("t{trip}"), &calls.join(", "));
    }
    (feed, legs)
}

#[test]
fn any_published_day_is_free_of_conflicts_tunes_whole_and_has_no_delay() {
    let count = std::env::var("SEEDS").map_or(8, |count| count.parse().unwrap());
    for seed in 0..count {
        println!("seed {seed}");
        let (feed, legs) = random_feed(&mut Random::new(seed));
        let day = feed.imported("");
        let summary = day.tuned();
        assert!(
            leg_count(&summary) == legs || day.said.contains("one train"),
            "{}",
            day.said
        );
        assert!(!day.leaves_earlier() && summary.energy_kwh <= summary.baseline_energy_kwh.unwrap() + 1e-3);

        let scores = day
            .desk
            .run("dispatch s.toml --no-plots --json --out plan")
            .summary()
            .dispatch
            .unwrap();
        for score in [
            Some(scores.plan),
            scores.first_come_first_served,
            scores.timetable_order,
        ] {
            assert!(score.unwrap().delay_s < 0.5);
        }
    }
}
