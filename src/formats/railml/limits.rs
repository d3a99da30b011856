//! The speed limits along a way, in both directions.

use std::collections::BTreeMap;

use super::Choice;
use super::network::{Kind, SpeedChange};
use super::route::{Way, chainage, tidied};
use crate::error::{Error, Result};
use crate::formats::fields::tidy;
use crate::model::{Direction, KMH, Notes, Restriction, Span, Steps, some_of};

fn is_same(a: f64, b: f64) -> bool {
    a == b || a.is_nan() && b.is_nan()
}

/// The limit under some changes: that of the chosen profile, or else the lowest. NaN if there is none, or one is unknown.
fn in_force(active: &BTreeMap<&str, &SpeedChange>, profile: Option<&str>) -> f64 {
    let all = || active.values().filter(|change| change.speed != f64::INFINITY);
    let is_chosen = |change: &SpeedChange| {
        change
            .profiles
            .iter()
            .any(|own| profile.is_some_and(|name| own.eq_ignore_ascii_case(name)))
    };
    let any_chosen = all().any(|change| is_chosen(change));
    let binding = all().filter(|change| change.kind == Kind::Restriction || !any_chosen || is_chosen(change));
    binding
        .map(|change| change.speed)
        .reduce(|a, b| if a.is_nan() || a < b { a } else { b })
        .unwrap_or(f64::NAN)
}

/// Each change holds in the direction of travel, until the next with its key.
fn one_way(way: &Way<'_>, direction: Direction, profile: Option<&str>) -> Steps<f64> {
    let (mut active, mut rows) = (BTreeMap::new(), vec![(f64::MIN, f64::NAN)]);
    let mut pieces: Vec<_> = way.each().collect();
    if direction == Direction::Decreasing {
        pieces.reverse();
    }
    for (own, edge) in pieces {
        let along = if direction == Direction::Increasing {
            own.1.start.direction
        } else {
            own.1.start.direction.opposite()
        };
        let (entry, exit) = {
            let span = Span::between(own.1.start.at, own.1.end);
            (span.entry(along), span.exit(along))
        };
        let mut changes: Vec<&SpeedChange> = edge.speeds.iter().filter(|change| change.direction == along).collect();
        changes.sort_by(|a, b| (a.at * along.sign()).total_cmp(&(b.at * along.sign())));
        for change in changes
            .into_iter()
            .take_while(|change| (exit - change.at) * along.sign() >= 0.0)
        {
            if change.kind == Kind::Whole {
                active.retain(|_, own: &mut &SpeedChange| !matches!(own.kind, Kind::Whole | Kind::WithWhole));
            }
            if change.speed == f64::INFINITY {
                active.remove(change.key.as_str());
            } else {
                active.insert(change.key.as_str(), change);
            }
            let at = if (change.at - entry) * along.sign() < 0.0 {
                entry
            } else {
                change.at
            };
            rows.push((chainage(own, at) * direction.sign(), in_force(&active, profile)));
        }
    }
    let mut rows = tidied(rows, is_same);
    if direction == Direction::Decreasing {
        let ends = rows.iter().skip(1).map(|row| -row.0).chain([f64::MIN]);
        rows = ends.zip(&rows).map(|(from, row)| (from, row.1)).collect();
        rows.reverse();
    }
    Steps::new(
        rows.into_iter()
            .map(|(from, value)| crate::model::StepRow { from, value })
            .collect(),
        f64::NAN,
    )
}

fn note_profiles(way: &Way<'_>, profile: Option<&str>, notes: &mut Notes) -> Result<()> {
    let changes = || {
        way.each()
            .flat_map(|own| &own.1.speeds)
            .filter(|change| change.kind != Kind::Restriction)
    };
    let mut names: Vec<&str> = changes()
        .filter_map(|change| change.profiles.first().map(String::as_str))
        .collect();
    names.sort_unstable();
    names.dedup();
    match profile {
        Some(name)
            if !changes()
                .flat_map(|change| &change.profiles)
                .any(|own| own.eq_ignore_ascii_case(name)) =>
        {
            let known = if names.is_empty() {
                "none".into()
            } else {
                some_of(&names)
            };
            return Err(Error::Input(format!(
                "there is no speed profile {name:?} on this way. Known: {known}"
            )));
        }
        None if names.len() > 1 => notes.assumed.push(format!(
            "The limit is the lowest of the profiles {} (--speed-profile)",
            some_of(&names)
        )),
        _ => {}
    }
    Ok(())
}

/// The higher of the two directions' limits, and the lower as restrictions. A limit that is not known is NaN.
pub(super) fn speed_limits(
    way: &Way<'_>,
    choice: &Choice<'_>,
    notes: &mut Notes,
) -> Result<(Steps<f64>, Vec<Restriction>)> {
    note_profiles(way, choice.profile, notes)?;
    let both = Direction::BOTH.map(|direction| one_way(way, direction, choice.profile));
    let mut cuts: Vec<f64> = both
        .iter()
        .flat_map(|own| own.breaks(way.span.low, way.span.high))
        .chain([way.span.low, way.span.high])
        .collect();
    cuts.sort_by(f64::total_cmp);
    cuts.dedup();
    let (mut rows, mut restrictions, mut unknown, mut borrowed) = (Vec::new(), Vec::new(), 0.0, 0.0);
    for span in cuts.windows(2).map(|pair| Span {
        low: pair[0],
        high: pair[1],
    }) {
        let speeds = both.each_ref().map(|own| own.at(span.low));
        let higher = speeds[0].max(speeds[1]);
        match speeds.iter().filter(|speed| speed.is_nan()).count() {
            2 => unknown += span.length(),
            1 => borrowed += span.length(),
            _ => {}
        }
        rows.push((
            span.low,
            if higher.is_nan() {
                choice.limit.unwrap_or(higher)
            } else {
                higher
            },
        ));
        let lower = speeds.into_iter().zip(Direction::BOTH).find(|own| own.0 < higher);
        restrictions.extend(lower.map(|(speed, direction)| Restriction {
            span,
            speed,
            direction: Some(direction),
        }));
    }
    // A switch's limit holds until the tail has passed it.
    let switches = way.pieces.iter().filter_map(|(at, piece)| {
        Some((
            Span {
                low: *at,
                high: at + 1.0,
            },
            piece.speed?,
        ))
    });
    restrictions.extend(switches.map(|(span, speed)| Restriction {
        span,
        speed,
        direction: None,
    }));
    let km = |metres: f64| tidy(metres.round() / 1e3);
    if borrowed > 0.0 {
        notes.assumed.push(format!(
            "On {} km only one direction has a speed limit, which is taken for both",
            km(borrowed)
        ));
    }
    match choice.limit.filter(|_| unknown > 0.0) {
        Some(limit) => notes.assumed.push(format!("The limit is {} km/h on the {} km where the file gives none", tidy(limit / KMH), km(unknown))),
        None if unknown > 0.0 => notes.missing.push(format!(
            "The speed limit on {} km: give `kmh` in each row of line.speed_limits that lacks it, or import with --limit-kmh",
            km(unknown)
        )),
        None => {}
    }
    Ok((
        Steps::new(
            tidied(rows, is_same)
                .into_iter()
                .map(|(from, value)| crate::model::StepRow { from, value })
                .collect(),
            f64::NAN,
        ),
        restrictions,
    ))
}
