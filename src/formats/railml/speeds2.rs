//! The speed limits of railML 2: on a track itself, in a speed profile, or in a group of attributes.

use super::attributes::{ElementsById, METRES, by_id, capped_speed};
use super::topology::{SpeedChange, SpeedScope};
use super::tracks2::directions;
use crate::error::Result;
use crate::formats::xml::Element;
use crate::model::{Direction, ImportNotes, KMH, Span, some_of};

/// What OpenTrack writes as `vMax` when the true limit is behind `profileRef`.
const DUMMY_KMH: f64 = 200.0;
/// From this `vMax` on, a speed change is the end of a limit. Before railML 2.3 that is written 999.9.
const END_OF_LIMIT_KMH: f64 = 999.0;

/// Reads speed changes, and follows their references.
pub(super) struct SpeedReader<'a> {
    /// The speed profiles and the groups of attributes.
    profiles: ElementsById<'a>,
    is_from_opentrack: bool,
    /// The speed changes whose `profileRef` leads to no limit.
    dangling: Vec<&'a Element>,
    /// Whether the `vMax` of any of them was not believed.
    has_dummy: bool,
}

impl<'a> SpeedReader<'a> {
    pub fn new(root: &'a Element) -> Self {
        Self {
            profiles: by_id([root.all("infraAttributes"), root.all("speedProfile")].concat()),
            is_from_opentrack: root
                .all("source")
                .iter()
                .any(|source| source.text.contains("OpenTrack")),
            dangling: Vec::new(),
            has_dummy: false,
        }
    }

    /// The speed changes of a track. A group of attributes that the whole track refers to holds from both its ends.
    pub fn read_track(&mut self, track: &'a Element, span: Span) -> Result<Vec<SpeedChange>> {
        let mut changes = Vec::new();
        for reference in track.all("infraAttrGroupRef") {
            if let Some(group) = reference.get("ref").and_then(|id| self.profiles.get(id)) {
                for direction in Direction::BOTH {
                    changes.extend(group_changes(group, span.entry(direction), direction)?);
                }
            }
        }
        for element in track.all("speedChange") {
            let position = element.need_number("pos", METRES)?;
            changes.extend(self.read_change(element, position)?);
        }
        Ok(changes)
    }

    /// What one `<speedChange>` stands for, in each direction that it applies to.
    fn read_change(&mut self, element: &'a Element, position: f64) -> Result<Vec<SpeedChange>> {
        let referred = element.get("profileRef").and_then(|id| self.profiles.get(id).copied());
        let mut changes = Vec::new();
        if let Some(group) = referred.filter(|referred| referred.first("speed").is_some()) {
            for &direction in directions(element) {
                changes.extend(group_changes(group, position, direction)?);
            }
        } else {
            let profile = referred.filter(|referred| referred.is("speedProfile"));
            let speed = if profile.is_none() && element.get("profileRef").is_some() {
                self.speed_of_dangling(element)?
            } else {
                speed(element)?
            };
            for &direction in directions(element) {
                changes.push(single_change(element, profile, position, direction, speed));
            }
        }
        Ok(changes)
    }

    /// The `vMax` of a change whose profile is not in the file, or NaN if that may be a dummy.
    fn speed_of_dangling(&mut self, element: &'a Element) -> Result<f64> {
        self.dangling.push(element);
        if self.is_from_opentrack || speed(element)? == DUMMY_KMH * KMH {
            self.has_dummy = true;
            return Ok(f64::NAN);
        }
        speed(element)
    }

    pub fn warn_of_dangling(&self, notes: &mut ImportNotes) {
        let Some(first) = self.dangling.first() else {
            return;
        };
        let mut ids: Vec<&str> = self
            .dangling
            .iter()
            .filter_map(|change| change.get("profileRef"))
            .collect();
        ids.sort_unstable();
        ids.dedup();
        let effect = if self.has_dummy {
            "Their vMax is not used: OpenTrack writes a dummy of 200 there, and the true limit in the profile"
        } else {
            "Their vMax is used"
        };
        notes.warnings.push(format!(
            "{}: {} speed changes have a profileRef that leads to no limit in the file ({}). {effect}",
            first.place(),
            self.dangling.len(),
            some_of(&ids)
        ));
    }
}

/// An element's `vMax`, which is infinite for the end of a limit.
fn speed(element: &Element) -> Result<f64> {
    if element.has("vMax", "end") {
        return Ok(f64::INFINITY);
    }
    let kmh = element.need_number("vMax", 1.0..=9999.0)?;
    if kmh >= END_OF_LIMIT_KMH {
        return Ok(f64::INFINITY);
    }
    Ok(capped_speed(kmh))
}

fn train_category(element: &Element) -> Option<&str> {
    element.get("trainCategory").or(element.get("etcsTrainCategory"))
}

/// The limits of a group of attributes, one for each train category.
fn group_changes(group: &Element, position: f64, direction: Direction) -> Result<Vec<SpeedChange>> {
    let mut changes = Vec::new();
    for element in group.all("speed") {
        let category = train_category(element).or(element.get("profileRef"));
        let scope = if changes.is_empty() {
            SpeedScope::FirstOfGroup
        } else {
            SpeedScope::RestOfGroup
        };
        changes.push(SpeedChange {
            position,
            direction,
            key: category.unwrap_or_default().to_owned(),
            profiles: category.into_iter().map(str::to_owned).collect(),
            speed: speed(element)?,
            scope,
        });
    }
    Ok(changes)
}

/// A change to one limit: that of a speed profile, of a train category, or of all trains.
fn single_change(
    element: &Element,
    profile: Option<&Element>,
    position: f64,
    direction: Direction,
    speed: f64,
) -> SpeedChange {
    let category = train_category(element);
    let profile_id = profile.and_then(|profile| profile.get("id"));
    let profile_name = profile.and_then(|profile| profile.get("name"));
    let scope = match profile {
        Some(profile) if profile.has("influence", "decreasing") => SpeedScope::Restriction,
        None if category.is_none() => SpeedScope::FirstOfGroup,
        _ => SpeedScope::Profile,
    };
    let names = [profile_name, profile_id, category].into_iter().flatten();
    SpeedChange {
        position,
        direction,
        key: profile_id.or(category).unwrap_or_default().to_owned(),
        profiles: names.map(str::to_owned).collect(),
        speed,
        scope,
    }
}
