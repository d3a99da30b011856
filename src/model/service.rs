//! A timetable as others publish it: over a network, and with times and distances that may be missing.

use super::clock;

/// The longest that one step of a published trip can be. Beyond it, a time has slipped into another day.
const LONGEST_STEP: f64 = 12.0 * 3600.0;

/// The services of a source, and the places that they visit.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct PublishedTimetable {
    pub places: Vec<ServicePlace>,
    pub services: Vec<Service>,
    pub transfers: Vec<Transfer>,
}

/// A station or another named point of a source.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ServicePlace {
    pub id: String,
    pub name: String,
}

impl ServicePlace {
    /// Whether a name that the user typed is the place's id or name, in any case.
    pub fn is_called(&self, name: &str) -> bool {
        let name = name.trim().to_lowercase();
        self.id.to_lowercase() == name || self.name.to_lowercase() == name
    }
}

/// One train's calls and times, which it may run more than once.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Service {
    pub id: String,
    /// An index into the vehicles that the source describes.
    pub vehicle: Option<usize>,
    pub route: Option<ServiceRoute>,
    pub visits: Vec<ServiceVisit>,
    /// The seconds that each time stands for, from that time on. This is 1 if the times are exact.
    pub rounding: f64,
    /// Where a faulty source breaks a service into parts, the number of this part's first visit, counted from 1.
    pub part: usize,
    /// At least one.
    pub runs: Vec<ServiceRun>,
    /// The name of the services that one unit works in turn.
    pub block: Option<String>,
    /// The ids of the services that run as a part of this one.
    pub coupled: Vec<String>,
}

impl Service {
    /// A service that runs once, at exact times.
    pub fn new(id: String, visits: Vec<ServiceVisit>) -> Self {
        Self {
            runs: vec![ServiceRun {
                id: id.clone(),
                shift: 0.0,
            }],
            id,
            vehicle: None,
            route: None,
            visits,
            rounding: 1.0,
            part: 1,
            block: None,
            coupled: Vec::new(),
        }
    }

    /// Whether its runs are given as repetitions of its times.
    pub fn is_repeated(&self) -> bool {
        self.runs[0].id != self.id
    }
}

/// The route that passengers know a service by.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ServiceRoute {
    pub id: String,
    pub name: String,
    /// The name of the preset for its kind of train.
    pub preset: &'static str,
}

/// One train that runs a service.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ServiceRun {
    pub id: String,
    /// The seconds by which the train runs later than the service's times say.
    pub shift: f64,
}

/// A change that passengers have been promised. Either service may be one that is not in the timetable, such as a bus.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Transfer {
    pub feeder: TransferEnd,
    pub onward: TransferEnd,
    /// The seconds that the change needs.
    pub least: f64,
}

/// The arrival or the departure of a transfer, as it is published.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TransferEnd {
    pub service_id: String,
    pub place: usize,
    pub time: f64,
}

/// A stop at a place, or a pass through it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ServiceVisit {
    /// An index into [`PublishedTimetable::places`].
    pub place: usize,
    pub arrival: Option<f64>,
    pub departure: Option<f64>,
    pub stops: bool,
    pub least_dwell: Option<f64>,
    /// The metres from the visit before.
    pub distance: Option<f64>,
    /// Whether that is the straight line, and so less than the way by rail.
    pub is_distance_straight: bool,
    /// Whether the times must stay, because another service joins or leaves this one here.
    pub is_fixed: bool,
}

impl ServiceVisit {
    /// A stop of which nothing else is known.
    pub fn at(place: usize) -> Self {
        Self {
            place,
            arrival: None,
            departure: None,
            stops: true,
            least_dwell: None,
            distance: None,
            is_distance_straight: false,
            is_fixed: false,
        }
    }
    /// The arrival, or the departure if no arrival is given.
    pub fn first_time(&self) -> Option<f64> {
        self.arrival.or(self.departure)
    }

    /// The departure, or the arrival if no departure is given.
    pub fn last_time(&self) -> Option<f64> {
        self.departure.or(self.arrival)
    }

    pub fn is_timed(&self) -> bool {
        self.first_time().is_some()
    }

    /// Checks that the visit's times follow the `latest` time of its service so far, and advances `latest`.
    ///
    /// `past_midnight` is given the time before and the next one, and may put the next one on the following day.
    /// The error is a clause for a message.
    pub fn follow(
        &mut self,
        latest: &mut Option<f64>,
        past_midnight: fn(f64, f64) -> Option<f64>,
    ) -> Result<(), String> {
        for time in [&mut self.arrival, &mut self.departure].into_iter().flatten() {
            if let Some(before) = *latest {
                *time = past_midnight(before, *time).unwrap_or(*time);
                check_step(before, *time)?;
            }
            *latest = Some(*time);
        }
        Ok(())
    }
}

fn check_step(before: f64, after: f64) -> Result<(), String> {
    let from_to = || format!("from {} to {}", clock(before, 1), clock(after, 1));
    if after < before {
        return Err(format!("its time goes back {}", from_to()));
    }
    if after - before > LONGEST_STEP {
        let hours = (after - before) / 3600.0;
        return Err(format!("its time jumps by {hours:.1} hours, {}", from_to()));
    }
    Ok(())
}

/// What an import has to tell the user.
#[derive(Clone, Debug, Default)]
pub(crate) struct ImportNotes {
    /// What the source does not say, and was taken in its place.
    pub assumed: Vec<String>,
    /// What was left out or changed.
    pub warnings: Vec<String>,
    /// What the user has to add.
    pub missing: Vec<String>,
}

impl ImportNotes {
    /// The first few warnings, each on an indented line, to explain why an import found nothing to use.
    pub fn likely_causes(&self) -> String {
        const SHOWN: usize = 5;
        let shown = self.warnings.iter().take(SHOWN);
        shown.map(|warning| format!("\n  {warning}")).collect()
    }
}

/// The first few of some names, for a message.
pub(crate) fn some_of<T: AsRef<str>>(names: &[T]) -> String {
    const SHOWN: usize = 12;
    let shown: Vec<&str> = names.iter().take(SHOWN).map(AsRef::as_ref).collect();
    let mut text = shown.join(", ");
    if names.len() > SHOWN {
        text += &format!(" and {} more", names.len() - SHOWN);
    }
    text
}
