//! What the user chooses and supplies for an import.

use jiff::civil::Date;

use crate::error::{Error, Result};
use crate::formats::times;
use crate::model::{Route, Vehicle, Window};

/// What to import, and what to take where the source is silent. Start from the default, and change fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The GTFS routes, by id or name. Default: every railway.
    pub routes: Vec<String>,
    /// The day, as `YYYY-MM-DD`. Default: of GTFS the first with the most trips, and of railML all.
    pub date: Option<String>,
    /// When trains must first depart, as `06:00-09:00`. Default: all day.
    pub hours: Option<String>,
    /// The station at one end of the corridor, by id or name. In railML it may be the id of an end of the track.
    pub from: Option<String>,
    /// The same at the other end.
    pub to: Option<String>,
    /// The railML tracks or net elements that the way may use. Default: all.
    pub path: Vec<String>,
    /// The railML speed profile or train category. Default: the lowest limit of any.
    pub speed_profile: Option<String>,
    /// The line and its stations, which are matched by id or name. It takes the place of the source's own.
    pub line: Option<Route>,
    /// The vehicle of every train. Default: the source's own, or else that of the preset.
    pub vehicle: Option<Vehicle>,
    /// `tram`, `metro`, `regional` or `intercity`: an assumed vehicle, dwell and headway. Default: by the route's type.
    pub preset: Option<String>,
    /// The speed limit where the source has none.
    pub limit_kmh: Option<f64>,
    /// The tracks of the open line: 1, 2 or 4.
    pub tracks: Option<u8>,
    /// The tracks of each station, where the source has no track. Default: halts, or two on single track.
    pub station_tracks: Option<usize>,
    /// The dwell where the source has none.
    pub dwell_s: Option<f64>,
    /// The headway. Default: that of the preset, or less if the timetable does not keep it.
    pub headway_s: Option<f64>,
}

impl ImportOptions {
    pub(super) fn check(&self) -> Result<()> {
        let ranges = [
            ("the speed limit", self.limit_kmh, 1.0, 650.0),
            ("the dwell", self.dwell_s, 0.0, 3600.0),
            ("the headway", self.headway_s, 0.0, 7200.0),
            (
                "the number of station tracks",
                self.station_tracks.map(|count| count as f64),
                1.0,
                100.0,
            ),
        ];
        for (name, value, low, high) in ranges {
            if let Some(value) = value.filter(|value| !(low..=high).contains(value)) {
                return Err(Error::Input(format!(
                    "{name} is {value}, and must be from {low} to {high}"
                )));
            }
        }
        match self.tracks.filter(|count| ![1, 2, 4].contains(count)) {
            Some(count) => Err(Error::Input(format!(
                "the number of tracks is {count}, and must be 1, 2 or 4"
            ))),
            None => self.departures().map(drop),
        }
    }

    pub(super) fn day(&self) -> Result<Option<Date>> {
        let fault = |text: &str| Error::Input(format!("the date is {text:?}, and must be a day as YYYY-MM-DD"));
        self.date
            .as_deref()
            .map(|text| times::date(text).ok_or_else(|| fault(text)))
            .transpose()
    }

    pub(super) fn departures(&self) -> Result<Window> {
        let Some(text) = &self.hours else {
            return Ok(Window::ANY);
        };
        let time = |own: &str| times::parse(own).or_else(|| times::parse(&format!("{}:00", own.trim())));
        let ends = text
            .split_once(['-', '–'])
            .and_then(|(from, to)| time(from).zip(time(to)))
            .filter(|own| own.0 != own.1);
        let (from, to) =
            ends.ok_or_else(|| Error::Input(format!("the hours are {text:?}, and must be two times, as 06:00-09:00")))?;
        Ok(Window::new(from, if to < from { to + 86_400.0 } else { to }))
    }
}
