//! What the user chooses and supplies for an import.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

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
    /// The station at one end of a corridor that is taken in place of the whole network, by id or name. In railML it may be the id of an end of the track.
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
    /// By the id or name of a GTFS route, the vehicle of its trains. It comes before `vehicle`.
    pub route_vehicles: BTreeMap<String, Vehicle>,
    /// The name of a [preset](Vehicle::preset): an assumed vehicle, dwell and headway for every train. Default: by the
    /// type and the speeds of each route.
    pub preset: Option<String>,
    /// The speed limit where the source has none.
    pub limit_kmh: Option<f64>,
    /// The tracks of the open line: 1, 2 or 4.
    pub tracks: Option<u8>,
    /// The tracks of each station, where the source has no track. Default: halts, or two on single track.
    pub station_tracks: Option<usize>,
    /// The dwell where the source has none.
    pub dwell_s: Option<f64>,
    /// The headway. Default: that of the preset, and less for each pair of trains that is published closer.
    pub headway_s: Option<f64>,
    /// Whether `tune` may have a train of a GTFS feed leave before its published time. Default: no.
    pub allow_earlier: bool,
}

impl ImportOptions {
    pub(super) fn check(&self) -> Result<()> {
        check_range("the speed limit", self.limit_kmh, 1.0..=650.0)?;
        check_range("the dwell", self.dwell_s, 0.0..=3600.0)?;
        check_range("the headway", self.headway_s, 0.0..=7200.0)?;
        let station_tracks = self.station_tracks.map(|count| count as f64);
        check_range("the number of station tracks", station_tracks, 1.0..=100.0)?;
        if let Some(count) = self.tracks
            && ![1, 2, 4].contains(&count)
        {
            return Err(Error::Input(format!(
                "the number of tracks is {count}, and must be 1, 2 or 4"
            )));
        }
        self.departure_window()?;
        Ok(())
    }

    /// Whether the user asks for one corridor.
    pub(super) fn is_one_line(&self) -> bool {
        self.from.is_some() || self.to.is_some() || self.line.is_some()
    }

    pub(super) fn day(&self) -> Result<Option<Date>> {
        let Some(text) = &self.date else {
            return Ok(None);
        };
        match times::date(text) {
            Some(date) => Ok(Some(date)),
            None => Err(Error::Input(format!(
                "the date is {text:?}, and must be a day as YYYY-MM-DD"
            ))),
        }
    }

    /// When trains must first depart.
    pub(super) fn departure_window(&self) -> Result<Window> {
        let Some(text) = &self.hours else {
            return Ok(Window::ANY);
        };
        parse_hours(text)
            .ok_or_else(|| Error::Input(format!("the hours are {text:?}, and must be two times, as 06:00-09:00")))
    }
}

fn check_range(name: &str, value: Option<f64>, range: RangeInclusive<f64>) -> Result<()> {
    match value {
        Some(value) if !range.contains(&value) => Err(Error::Input(format!(
            "{name} is {value}, and must be from {} to {}",
            range.start(),
            range.end()
        ))),
        _ => Ok(()),
    }
}

/// Two different times with a dash between them. Each may be a bare hour, and the second may be on the next day.
fn parse_hours(text: &str) -> Option<Window> {
    let parse_time = |time: &str| times::parse(time).or_else(|| times::parse(&format!("{}:00", time.trim())));
    let (from, to) = text.split_once(['-', '–'])?;
    let from = parse_time(from)?;
    let to = parse_time(to)?;
    if from == to {
        return None;
    }
    Some(Window::new(from, if to < from { to + 86_400.0 } else { to }))
}
