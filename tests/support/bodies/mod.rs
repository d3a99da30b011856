//! Checks a result folder for whole trains, and shares no code with the library.
//!
//! The check reads `routes.csv`, the profiles and the file of `railglide export network`. Each route must be connected
//! and agree with its profile. No two bodies may overlap on a link, pass through each other there, or cross at a node
//! within its headway. In a dispatched plan, no part of a train may be on closed track.

mod journey;
mod motion;
mod network;

use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use journey::{Crossing, Journey, Presence, RouteRow};
use motion::Motion;
use network::{Network, Site, Works, seconds};

// What is allowed for the rounding of the files, and for the motion between two rows of a profile.
const SLACK_M: f64 = 1.0;
const SLACK_S: f64 = 0.1;

/// An interval of times or of distances.
#[derive(Clone, Copy)]
struct Span {
    from: f64,
    to: f64,
}

impl Span {
    fn holds(self, value: f64, slack: f64) -> bool {
        self.from - slack <= value && value <= self.to + slack
    }

    fn shifted(self, shift: f64) -> Self {
        Self {
            from: self.from + shift,
            to: self.to + shift,
        }
    }

    /// The part that both spans have. Its width is negative if they are apart.
    fn shared_with(self, other: Self) -> Self {
        Self {
            from: self.from.max(other.from),
            to: self.to.min(other.to),
        }
    }

    fn width(self) -> f64 {
        self.to - self.from
    }
}

/// What the check needs of `summary.json`.
#[derive(Deserialize)]
struct Listing {
    trains: Vec<ListedTrain>,
    dispatch: Option<Dispatching>,
}

#[derive(Deserialize)]
struct ListedTrain {
    id: String,
    profile: String,
    #[serde(default)]
    time_offset_s: f64,
}

#[derive(Deserialize)]
struct Dispatching {
    measures: Vec<Measure>,
}

#[derive(Deserialize)]
struct Measure {
    kind: String,
    id: String,
    start_s: f64,
    end_s: f64,
}

fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

fn read_rows<T: DeserializeOwned>(path: &Path) -> Vec<T> {
    let rows: Result<Vec<T>, csv::Error> = csv::Reader::from_reader(read(path).as_bytes()).deserialize().collect();
    rows.unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// Describes each fault of the result in `folder`. No train of the network may have ended before the plan begins.
pub fn faults(network_file: &Path, folder: &Path) -> Vec<String> {
    let network: Network = toml::from_str(&read(network_file)).unwrap();
    let listing: Listing = serde_json::from_str(&read(&folder.join("summary.json"))).unwrap();
    let routes: Vec<RouteRow> = read_rows(&folder.join("routes.csv"));
    let mut faults = Vec::new();
    let mut journeys = Vec::new();
    for train in &network.trains {
        let Some(listed) = listing.trains.iter().find(|listed| listed.id == train.id) else {
            faults.push(format!("{}: it is not in the result", train.id));
            continue;
        };
        let motion = Motion::new(read_rows(&folder.join(&listed.profile)), listed.time_offset_s);
        let rows: Vec<&RouteRow> = routes.iter().filter(|row| row.train == train.id).collect();
        match Journey::new(&network, &train.id, network.length_of(train), &rows, motion) {
            Ok(journey) => journeys.push(journey),
            Err(fault) => faults.push(format!("{}: {fault}", train.id)),
        }
    }
    let mut presences: Vec<Presence> = journeys.iter().flat_map(Journey::presences).collect();
    presences.sort_by_key(|presence| &presence.passage.link.id);
    for on_link in presences.chunk_by(|a, b| a.passage.link.id == b.passage.link.id) {
        faults.extend(collisions(on_link, network.rules.period_s));
    }
    let crossings: Vec<Crossing> = journeys.iter().flat_map(Journey::crossings).collect();
    faults.extend(crossing_faults(&crossings, &network));

    // Only `dispatch` acts on closures and possessions.
    if let Some(dispatching) = &listing.dispatch {
        for works in network.closures.iter().chain(&network.possessions) {
            match closed_times(works, &dispatching.measures) {
                Ok(closed) => faults.extend(trespasses(works, closed, &presences)),
                Err(fault) => faults.push(fault),
            }
        }
    }
    faults
}

/// The multiples of the period by which the second span can be shifted to meet the first.
fn shifts(first: Span, second: Span, period: Option<f64>) -> Vec<f64> {
    let Some(period) = period else {
        return vec![0.0];
    };
    let least = ((first.from - second.to) / period).ceil() as i32;
    let most = ((first.to - second.from) / period).floor() as i32;
    (least..=most).map(|count| f64::from(count) * period).collect()
}

fn collisions(on_link: &[Presence], period: Option<f64>) -> Vec<String> {
    let mut faults = Vec::new();
    for (index, first) in on_link.iter().enumerate() {
        for second in &on_link[index..] {
            for shift in shifts(first.times, second.times, period) {
                // A train can meet itself only in another period.
                if shift == 0.0 && first.journey.train == second.journey.train {
                    continue;
                }
                let overlap = overlap(first, second, shift);
                if overlap > SLACK_M {
                    faults.push(format!(
                        "{} and {} ({shift:+} s) overlap by {overlap:.0} m on {}, which both are on from {:.1} s",
                        first.journey.train,
                        second.journey.train,
                        first.passage.link.id,
                        first.times.from.max(second.times.from + shift)
                    ));
                }
            }
        }
    }
    faults
}

/// Two trains without a link in common take turns at a node, a crossing headway apart.
fn crossing_faults(crossings: &[Crossing], network: &Network) -> Vec<String> {
    let rules = &network.rules;
    let headway = rules.crossing_headway_s.or(rules.opposing_headway_s).unwrap_or(0.0);
    let held = |crossing: &Crossing| Span {
        to: crossing.times.to + headway,
        ..crossing.times
    };
    let on_the_level: Vec<&Crossing> = crossings
        .iter()
        .filter(|crossing| !network.is_independent(crossing.node))
        .collect();
    let mut faults = Vec::new();
    for (index, first) in on_the_level.iter().enumerate() {
        let crosses = |second: &&&Crossing| {
            second.node == first.node && !first.links.iter().any(|link| second.links.contains(link))
        };
        for second in on_the_level[index..].iter().filter(crosses) {
            for shift in shifts(held(first), held(second), rules.period_s) {
                let short = held(first).shared_with(held(second).shifted(shift)).width();
                if short > SLACK_S && (shift != 0.0 || first.train != second.train) {
                    faults.push(format!(
                        "{} and {} are {short:.1} s too close at {}",
                        first.train, second.train, first.node
                    ));
                }
            }
        }
    }
    faults
}

/// While two trains are on a link, one must stay wholly on one side of the other. This is the distance by which the
/// better of the two sides fails, if the second train runs `shift` seconds later than its profile says.
fn overlap(first: &Presence, second: &Presence, shift: f64) -> f64 {
    const STEP_S: f64 = 0.25;
    let shared = first.times.shared_with(second.times.shifted(shift));
    let duration = shared.width() - 2.0 * SLACK_S;
    if duration <= 0.0 {
        return 0.0;
    }
    let steps = (duration / STEP_S).ceil() as u32;
    let mut if_first_is_lower = 0.0_f64;
    let mut if_first_is_higher = 0.0_f64;
    for step in 0..=steps {
        let time = shared.from + SLACK_S + duration * f64::from(step) / f64::from(steps);
        let body = first.body(time);
        let early = second.body(time - shift - SLACK_S);
        let late = second.body(time - shift + SLACK_S);
        if_first_is_lower = if_first_is_lower.max(body.to - early.from.max(late.from));
        if_first_is_higher = if_first_is_higher.max(early.to.min(late.to) - body.from);
    }
    if_first_is_lower.min(if_first_is_higher)
}

/// When the works close their links. The plan places a possession, and must give it its time within its window.
fn closed_times(works: &Works, measures: &[Measure]) -> Result<Span, String> {
    let window = Span {
        from: seconds(&works.from),
        to: seconds(&works.until),
    };
    let Some(duration) = works.duration_s else {
        return Ok(window);
    };
    let measure = measures
        .iter()
        .find(|measure| measure.kind == "possession" && measure.id == works.id);
    let measure = measure.ok_or_else(|| format!("{} is not placed", works.id))?;
    let placed = Span {
        from: measure.start_s,
        to: measure.end_s,
    };
    if placed.shared_with(window).width() < duration - SLACK_S {
        return Err(format!("{} does not get its {duration} s within its window", works.id));
    }
    Ok(placed)
}

fn trespasses(works: &Works, closed: Span, presences: &[Presence]) -> Vec<String> {
    let mut faults = Vec::new();
    for presence in presences {
        let times = presence.times.shared_with(closed);
        if times.width() > SLACK_S && works.links.iter().any(|site| is_on(site, presence, times)) {
            faults.push(format!(
                "{} is on {} during {}",
                presence.journey.train, presence.passage.link.id, works.id
            ));
        }
    }
    faults
}

/// Whether some part of a train is on a site within `times`, for all of which it is on its link.
fn is_on(site: &Site, presence: &Presence, times: Span) -> bool {
    match site {
        Site::Whole(link) => *link == presence.passage.link.id,
        Site::Stretch { link, from_m, to_m } => {
            let first = presence.body(times.from + SLACK_S / 2.0);
            let last = presence.body(times.to - SLACK_S / 2.0);
            let enters = first.to.max(last.to) > from_m + SLACK_M && first.from.min(last.from) < to_m - SLACK_M;
            *link == presence.passage.link.id && enters
        }
    }
}
