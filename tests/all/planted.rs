//! The check of whole trains finds the faults that are planted in invented results, and no others.

use serde_json::json;

use crate::bodies;
use crate::support::{Desk, assert_contains};

/// A kilometre of single track, which leads to two tracks of a kilometre each.
const LINKS: &str = "links = [
    { id = 'single', from = 'west', to = 'points', length_m = 1000 },
    { id = 'main', from = 'points', to = 'east', length_m = 1000 },
    { id = 'loop', from = 'points', to = 'east', length_m = 1000 },
]
vehicles = { long = { length_m = 300 }, point = {} }
";

/// A train that runs at a steady speed between the middle of the single track and the middle of one of the others.
#[derive(Clone, Copy)]
struct Run {
    id: &'static str,
    vehicle: &'static str,
    track: &'static str,
    is_eastbound: bool,
    start: f64,
    speed: f64,
}

/// The front of this train is at the points after 50 s, and its tail after 80 s.
const EAST: Run = Run {
    id: "East",
    vehicle: "long",
    track: "main",
    is_eastbound: true,
    start: 0.0,
    speed: 10.0,
};

/// A train out of the loop that is at the points at a given time.
fn west(at_points: f64) -> Run {
    Run {
        id: "West",
        track: "loop",
        is_eastbound: false,
        start: at_points - 50.0,
        ..EAST
    }
}

impl Run {
    fn time_at(&self, distance: f64) -> f64 {
        self.start + distance / self.speed
    }

    fn route(&self) -> String {
        let Self { id, track, .. } = self;
        let [start, middle, end] = [0.0, 500.0, 1000.0].map(|distance| self.time_at(distance));
        if self.is_eastbound {
            format!("{id},single,forward,500,1000,{start},{middle}\n{id},{track},forward,0,500,{middle},{end}\n")
        } else {
            format!("{id},{track},backward,500,0,{start},{middle}\n{id},single,backward,1000,500,{middle},{end}\n")
        }
    }

    fn profile(&self) -> String {
        let mut text = "distance_m,time_s,speed_kmh,link,offset_m\n".to_owned();
        for distance in (0..=1000).step_by(20).map(f64::from) {
            let from_west = if self.is_eastbound {
                500.0 + distance
            } else {
                1500.0 - distance
            };
            let link = if from_west < 1000.0 { "single" } else { self.track };
            text += &format!(
                "{distance},{},{},{link},{}\n",
                self.time_at(distance),
                3.6 * self.speed,
                from_west % 1000.0
            );
        }
        text
    }
}

/// A dispatched result in `out`, with its network. `more` has further keys of the network.
fn result(more: &str, runs: &[Run]) -> Desk {
    let desk = Desk::new();
    let mut network = format!("{LINKS}{more}\n");
    let mut routes = "train,link,direction,from_m,to_m,enter_s,leave_s\n".to_owned();
    let mut trains = Vec::new();
    for run in runs {
        let profile = format!("profiles/{}.csv", run.id);
        desk.write(&format!("out/{profile}"), run.profile());
        network += &format!("[[trains]]\nid = '{}'\nvehicle = '{}'\n", run.id, run.vehicle);
        routes += &run.route();
        trains.push(json!({ "id": run.id, "profile": profile }));
    }
    let measures = json!([{ "kind": "possession", "id": "Tamping", "start_s": 120, "end_s": 180 }]);
    desk.write(
        "out/summary.json",
        json!({ "trains": trains, "dispatch": { "measures": measures } }).to_string(),
    );
    desk.write("out/routes.csv", routes);
    desk.write("network.toml", network);
    desk
}

fn faults(desk: &Desk) -> String {
    bodies::faults(&desk.path("network.toml"), &desk.path("out")).join("\n")
}

#[test]
fn a_tail_that_is_still_on_the_single_track_is_found() {
    assert_eq!(faults(&result("", &[EAST, west(80.0)])), "");
    assert_contains(
        &faults(&result("", &[EAST, west(79.0)])),
        &["East and West", "overlap", "on single"],
    );
}

#[test]
fn a_follower_may_come_up_to_the_tail_and_no_further() {
    let follower = |start: f64| Run {
        id: "Next",
        start,
        ..EAST
    };
    assert_eq!(faults(&result("", &[EAST, follower(30.0)])), "");
    assert_contains(
        &faults(&result("", &[EAST, follower(29.0)])),
        &["East and Next", "overlap by 9 m"],
    );
}

#[test]
fn trains_without_length_cannot_pass_through_each_other() {
    let slow = Run {
        vehicle: "point",
        ..EAST
    };
    let fast = |start: f64| Run {
        id: "Fast",
        track: "loop",
        start,
        speed: 20.0,
        ..slow
    };
    assert_eq!(faults(&result("", &[slow, fast(26.0)])), "");
    assert_contains(
        &faults(&result("", &[slow, fast(10.0)])),
        &["East and Fast", "on single"],
    );
}

#[test]
fn an_overlap_with_another_period_is_found() {
    let runs = [EAST, west(3670.0)];
    assert_eq!(faults(&result("", &runs)), "");
    assert_contains(
        &faults(&result("rules.period_s = 3600", &runs)),
        &["East and West (-3600 s)"],
    );
    assert_contains(&faults(&result("rules.period_s = 20", &[EAST])), &["East and East"]);
}

#[test]
fn a_tail_on_closed_track_is_found() {
    let closure =
        |from: &str| format!("closures = [{{ id = 'Works', links = ['single'], from = '{from}', until = '01:00' }}]");
    assert_eq!(faults(&result(&closure("00:01:20"), &[EAST])), "");
    assert_contains(
        &faults(&result(&closure("00:01:10"), &[EAST])),
        &["East is on single during Works"],
    );
}

#[test]
fn a_possession_must_get_its_time_and_its_track() {
    let possession = |duration: u32| {
        format!(
            "[[possessions]]\nid = 'Tamping'\nlinks = ['single']\nfrom = '00:00'\nuntil = '01:00'\nduration_s = {duration}"
        )
    };
    assert_eq!(faults(&result(&possession(60), &[EAST, west(180.0)])), "");
    assert_contains(
        &faults(&result(&possession(60), &[west(170.0)])),
        &["West is on single"],
    );
    assert_contains(
        &faults(&result(&possession(90), &[EAST])),
        &["Tamping does not get its 90 s"],
    );
}

#[test]
fn a_route_must_connect_and_agree_with_its_profile() {
    let finds = |file: &str, from: &str, to: &str, words: &str| {
        let desk = result("", &[EAST]);
        desk.edit(file, from, to);
        assert_contains(&faults(&desk), &[words]);
    };
    finds(
        "network.toml",
        "'main', from = 'points'",
        "'main', from = 'elsewhere'",
        "single does not lead into main",
    );
    finds(
        "out/routes.csv",
        "500,1000,",
        "500,990,",
        "single does not lead into main",
    );
    finds(
        "out/routes.csv",
        "main,forward",
        "main,backward",
        "against its direction",
    );
    finds("out/routes.csv", "main", "loop", "as its profile says");
    finds("out/routes.csv", ",50,100", ",50,90", "its times on main");
    finds("out/profiles/East.csv", "main,200", "main,205", "as its profile says");
}
