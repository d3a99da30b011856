//! The speed limits along a way, in both directions. A limit that is not known is NaN.

use std::collections::BTreeMap;

use super::RailmlChoice;
use super::topology::{SpeedChange, SpeedScope};
use super::way::{ChosenWay, WayPiece, without_repeats};
use crate::error::{Error, Result};
use crate::formats::fields::tidy;
use crate::model::{Direction, ImportNotes, KMH, Restriction, Span, StepRow, Steps, some_of};

pub(super) struct WayLimits {
    /// The higher of the two directions' limits.
    pub both_directions: Steps<f64>,
    /// The lower of the two directions' limits, and those of the switches.
    pub restrictions: Vec<Restriction>,
}

pub(super) fn along(way: &ChosenWay<'_>, choice: &RailmlChoice<'_>, notes: &mut ImportNotes) -> Result<WayLimits> {
    check_profile(way, choice.speed_profile, notes)?;
    let increasing = one_direction(way, Direction::Increasing, choice.speed_profile);
    let decreasing = one_direction(way, Direction::Decreasing, choice.speed_profile);

    let mut rows = Vec::new();
    let mut restrictions = Vec::new();
    let mut gaps = LimitGaps::default();
    for span in constant_spans(way.span, &increasing, &decreasing) {
        let speeds = [increasing.at(span.low), decreasing.at(span.low)];
        gaps.count(span, speeds);
        // `max` passes over NaN, so a limit that only one direction has is taken for both.
        let higher = speeds[0].max(speeds[1]);
        let value = match choice.default_limit {
            Some(default) if higher.is_nan() => default,
            _ => higher,
        };
        rows.push(StepRow { from: span.low, value });
        for (speed, direction) in speeds.into_iter().zip(Direction::BOTH) {
            if speed < higher {
                let direction = Some(direction);
                restrictions.push(Restriction { span, speed, direction });
            }
        }
    }
    restrictions.extend(way.pieces.iter().filter_map(switch_restriction));
    gaps.note(choice.default_limit, notes);
    Ok(WayLimits {
        both_directions: Steps::new(without_repeats(rows, is_same_limit), f64::NAN),
        restrictions,
    })
}

fn is_same_limit(a: f64, b: f64) -> bool {
    a == b || (a.is_nan() && b.is_nan())
}

/// The parts of the `whole` way within which neither direction's limit changes.
fn constant_spans(whole: Span, increasing: &Steps<f64>, decreasing: &Steps<f64>) -> Vec<Span> {
    let mut cuts = vec![whole.low, whole.high];
    cuts.extend(increasing.breaks(whole.low, whole.high));
    cuts.extend(decreasing.breaks(whole.low, whole.high));
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    cuts.array_windows().map(|&[low, high]| Span { low, high }).collect()
}

/// The limit of the switch at the start of a piece. One metre is enough, since a limit holds until the tail is past.
fn switch_restriction(piece: &WayPiece<'_>) -> Option<Restriction> {
    Some(Restriction {
        span: Span {
            low: piece.start_chainage,
            high: piece.start_chainage + 1.0,
        },
        speed: piece.taken.entry_limit?,
        direction: None,
    })
}

/// The limits that a train meets as it runs the way in one direction.
fn one_direction(way: &ChosenWay<'_>, direction: Direction, profile: Option<&str>) -> Steps<f64> {
    let mut pieces: Vec<&WayPiece<'_>> = way.pieces.iter().collect();
    if direction == Direction::Decreasing {
        pieces.reverse();
    }
    // These rows are by the chainage times the sign of the direction, so they ascend as the train runs.
    let mut rows = vec![StepRow {
        from: f64::MIN,
        value: f64::NAN,
    }];
    let mut in_force = LimitsInForce::default();
    for piece in pieces {
        let along = piece.track_direction(direction);
        let span = piece.span();
        for change in changes_up_to(piece, along) {
            in_force.apply(change);
            // A change before the way comes onto the track takes effect where it does.
            let position = change.position.clamp(span.low, span.high);
            rows.push(StepRow {
                from: piece.chainage(position) * direction.sign(),
                value: in_force.speed(profile),
            });
        }
    }
    let rows = without_repeats(rows, is_same_limit);
    match direction {
        Direction::Increasing => Steps::new(rows, f64::NAN),
        Direction::Decreasing => Steps::new(mirrored(&rows), f64::NAN),
    }
}

/// The changes on a piece's track for trains in one direction along it, in turn, up to where they leave the piece.
fn changes_up_to<'a>(piece: &WayPiece<'a>, along: Direction) -> Vec<&'a SpeedChange> {
    let progress = |position: f64| position * along.sign();
    let exit = progress(piece.span().exit(along));
    let all = piece.track.speed_changes.iter();
    let mut changes: Vec<&SpeedChange> = all
        .filter(|change| change.direction == along && progress(change.position) <= exit)
        .collect();
    changes.sort_by(|a, b| progress(a.position).total_cmp(&progress(b.position)));
    changes
}

/// Turns rows by the negated chainage into rows by the chainage. Each then starts where it ended.
fn mirrored(rows: &[StepRow<f64>]) -> Vec<StepRow<f64>> {
    let mirror = |index: usize| StepRow {
        from: rows.get(index + 1).map_or(f64::MIN, |next| -next.from),
        value: rows[index].value,
    };
    (0..rows.len()).rev().map(mirror).collect()
}

/// The speed changes that a train has passed and whose limits have not ended, by their key.
#[derive(Default)]
struct LimitsInForce<'a> {
    by_key: BTreeMap<&'a str, &'a SpeedChange>,
}

impl<'a> LimitsInForce<'a> {
    fn apply(&mut self, change: &'a SpeedChange) {
        if change.scope == SpeedScope::FirstOfGroup {
            self.by_key
                .retain(|_, earlier| matches!(earlier.scope, SpeedScope::Profile | SpeedScope::Restriction));
        }
        if change.speed == f64::INFINITY {
            self.by_key.remove(change.key.as_str());
        } else {
            self.by_key.insert(&change.key, change);
        }
    }

    /// The limit of the chosen profile under any restrictions, or else the lowest of all.
    /// NaN if no limit binds, or one that binds is not known.
    fn speed(&self, profile: Option<&str>) -> f64 {
        let is_chosen = |change: &SpeedChange| profile.is_some_and(|name| is_for_profile(change, name));
        let has_chosen = self.by_key.values().any(|change| is_chosen(change));
        self.by_key
            .values()
            .filter(|change| !has_chosen || is_chosen(change) || change.scope == SpeedScope::Restriction)
            .map(|change| change.speed)
            .reduce(|lowest, speed| {
                if lowest.is_nan() || lowest < speed {
                    lowest
                } else {
                    speed
                }
            })
            .unwrap_or(f64::NAN)
    }
}

fn is_for_profile(change: &SpeedChange, name: &str) -> bool {
    change.profiles.iter().any(|profile| profile.eq_ignore_ascii_case(name))
}

/// Fails if the chosen profile is not on the way. If none is chosen though there are several, a note says so.
fn check_profile(way: &ChosenWay<'_>, chosen: Option<&str>, notes: &mut ImportNotes) -> Result<()> {
    let changes: Vec<&SpeedChange> = way
        .pieces
        .iter()
        .flat_map(|piece| &piece.track.speed_changes)
        .filter(|change| change.scope != SpeedScope::Restriction)
        .collect();
    let mut names: Vec<&String> = changes.iter().filter_map(|change| change.profiles.first()).collect();
    names.sort_unstable();
    names.dedup();

    if let Some(name) = chosen {
        if !changes.iter().any(|change| is_for_profile(change, name)) {
            let known = if names.is_empty() {
                "none".into()
            } else {
                some_of(&names)
            };
            return Err(Error::Input(format!(
                "there is no speed profile {name:?} on this way. Known: {known}"
            )));
        }
    } else if names.len() > 1 {
        notes.assumed.push(format!(
            "The limit is the lowest of the profiles {} (--speed-profile)",
            some_of(&names)
        ));
    }
    Ok(())
}

/// The metres of a way on which the file lacks a limit.
#[derive(Default)]
struct LimitGaps {
    in_one_direction: f64,
    in_both_directions: f64,
}

impl LimitGaps {
    fn count(&mut self, span: Span, speeds: [f64; 2]) {
        match speeds.iter().filter(|speed| speed.is_nan()).count() {
            0 => {}
            1 => self.in_one_direction += span.length(),
            _ => self.in_both_directions += span.length(),
        }
    }

    fn note(&self, default_limit: Option<f64>, notes: &mut ImportNotes) {
        let in_km = |metres: f64| tidy(metres.round() / 1e3);
        if self.in_one_direction > 0.0 {
            notes.assumed.push(format!(
                "On {} km only one direction has a speed limit, which is taken for both",
                in_km(self.in_one_direction)
            ));
        }
        if self.in_both_directions > 0.0 {
            let km = in_km(self.in_both_directions);
            match default_limit {
                Some(limit) => notes.assumed.push(format!(
                    "The limit is {} km/h on the {km} km where the file gives none",
                    tidy(limit / KMH)
                )),
                None => notes.missing.push(format!(
                    "The speed limit on {km} km: give `kmh` in each row of line.speed_limits that lacks it, \
                     or import with --limit-kmh"
                )),
            }
        }
    }
}
