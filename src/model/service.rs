//! A timetable as others publish it: over a network, and with times and distances that may be missing.

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Place {
    pub id: String,
    pub name: String,
}

impl Place {
    pub fn is_called(&self, name: &str) -> bool {
        [&self.id, &self.name]
            .iter()
            .any(|own| own.to_lowercase() == name.trim().to_lowercase())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Visit {
    /// An index into [`Services::places`].
    pub place: usize,
    pub arrival: Option<f64>,
    pub departure: Option<f64>,
    pub stops: bool,
    pub least_dwell: Option<f64>,
    /// The metres from the visit before.
    pub distance: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Service {
    pub id: String,
    /// An index into the source's own vehicles.
    pub vehicle: Option<usize>,
    pub visits: Vec<Visit>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Services {
    pub places: Vec<Place>,
    pub all: Vec<Service>,
}

/// What an import has to say.
#[derive(Clone, Debug, Default)]
pub(crate) struct Notes {
    /// What the source does not say, and was taken in its place.
    pub assumed: Vec<String>,
    /// What was left out or changed.
    pub warnings: Vec<String>,
    /// What the user has to add.
    pub missing: Vec<String>,
}

/// The longest that one step of a published trip can be. Beyond it, a time has slipped into another day.
const LONGEST_STEP: f64 = 12.0 * 3600.0;

impl Visit {
    /// Checks its times against the `latest` so far, after `wrap` has put any on the next day. The error is the cause.
    pub fn follow(&mut self, latest: &mut Option<f64>, wrap: fn(f64, f64) -> Option<f64>) -> Result<(), String> {
        for time in [&mut self.arrival, &mut self.departure].into_iter().flatten() {
            if let Some(before) = *latest {
                *time = wrap(before, *time).unwrap_or(*time);
                let (from, to) = (super::clock(before, 1), super::clock(*time, 1));
                if *time < before {
                    return Err(format!("its time goes back from {from} to {to}"));
                } else if *time - before > LONGEST_STEP {
                    return Err(format!(
                        "its time jumps by {:.1} hours, from {from} to {to}",
                        (*time - before) / 3600.0
                    ));
                }
            }
            *latest = Some(*time);
        }
        Ok(())
    }
}

/// The first few of some names, for a message.
pub(crate) fn some_of<T: AsRef<str>>(names: &[T]) -> String {
    const SHOWN: usize = 12;
    let shown: Vec<&str> = names.iter().take(SHOWN).map(AsRef::as_ref).collect();
    let more = if names.len() > SHOWN {
        format!(" and {} more", names.len() - SHOWN)
    } else {
        String::new()
    };
    shown.join(", ") + &more
}
