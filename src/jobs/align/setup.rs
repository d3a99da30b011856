//! The feeding sections and the seconds that a balance is kept for.

use super::power::Clock;
use crate::error::{Error, Result};
use crate::model::{FeedingSection, SAME_PLACE, Scenario, Span, limits, some_of};

/// The feeding sections, and what is worth knowing before the start.
pub(super) fn supply(scenario: &Scenario) -> (Vec<FeedingSection>, Vec<String>) {
    let (mut sections, mut warnings) = (scenario.feeding_sections.clone(), Vec::new());
    if sections.is_empty() {
        let span = Span {
            low: f64::NEG_INFINITY,
            high: f64::INFINITY,
        };
        sections.push(FeedingSection {
            id: "the whole line".into(),
            span,
            loss: 0.0,
            storage: None,
        });
        warnings.push("there are no `feeding_sections`, so the whole line is taken as one, without loss".into());
    }
    warnings.extend(misplaced(scenario, &sections));
    if scenario
        .trains
        .iter()
        .all(|train| scenario.vehicle_of(train).regeneration.is_none())
    {
        warnings.push("no train has `regeneration`, so there is no braking energy to reuse".into());
    }
    if let Some(step) = scenario.rules.departure_step.filter(|step| (1.0 / step).fract() != 0.0) {
        warnings.push(format!(
            "align sets times to the second, and does not keep the departure grid of {step} s"
        ));
    }
    let mut times = scenario
        .trains
        .iter()
        .flat_map(|train| &train.calls)
        .filter(|call| call.timing.is_stop())
        .flat_map(|call| [call.timing.arrival(), call.timing.departure()]);
    if times.any(|time| time.is_some_and(|own| own.fract() != 0.0)) {
        warnings.push(
            "some times are not whole seconds, so even those that are kept may move to the second before or after"
                .into(),
        );
    }
    (sections, warnings)
}

/// The seconds that the balance covers.
pub(super) fn clock(scenario: &Scenario, sections: usize) -> Result<Clock> {
    let (trains, margin) = (&scenario.trains, scenario.rules.end_shift + 2.0);
    let first = trains
        .iter()
        .map(|train| train.start_time() - margin)
        .fold(f64::INFINITY, f64::min)
        .floor();
    let length = scenario.rules.period.unwrap_or(
        trains
            .iter()
            .map(|train| train.end_time() + margin - first)
            .fold(0.0, f64::max)
            .ceil(),
    );
    if length.fract() != 0.0 {
        return Err(Error::Input(format!(
            "period_s is {length}, and align needs a whole number of seconds"
        )));
    } else if length > limits::BALANCED_SECONDS || length * sections as f64 > limits::BALANCED_CELLS {
        let (seconds, cells) = (limits::BALANCED_SECONDS, limits::BALANCED_CELLS);
        return Err(Error::Input(format!(
            "the timetable lasts {length} s over {sections} feeding sections. The limit for align is {seconds} s, and {cells} for the product of the two"
        )));
    }
    let is_periodic = scenario.rules.period.is_some();
    Ok(Clock {
        first: if is_periodic { 0 } else { first as i64 },
        length: length as usize,
        is_periodic,
    })
}

/// Sections that no train reaches, and track that none covers.
fn misplaced(scenario: &Scenario, sections: &[FeedingSection]) -> Vec<String> {
    let positions = scenario
        .trains
        .iter()
        .flat_map(|train| &train.calls)
        .map(|call| scenario.corridor.station(call.station).position);
    let (low, high) = positions.fold((f64::INFINITY, f64::NEG_INFINITY), |ends, own| {
        (ends.0.min(own), ends.1.max(own))
    });
    let km = |from: f64, to: f64| format!("km {:.3} to {:.3}", from / 1e3, to / 1e3);
    let (reached, others): (Vec<&FeedingSection>, Vec<_>) = sections
        .iter()
        .partition(|own| own.span.low < high && low < own.span.high);
    let others: Vec<&str> = others.iter().map(|own| own.id.as_str()).collect();
    let starts = std::iter::once(low).chain(reached.iter().map(|own| own.span.high));
    let gaps = starts
        .zip(reached.iter().map(|own| own.span.low).chain([high]))
        .filter(|gap| gap.0 < gap.1 - SAME_PLACE);
    let gaps: Vec<String> = gaps.map(|gap| km(gap.0, gap.1)).collect();
    let gaps: Vec<&str> = gaps.iter().map(String::as_str).collect();
    let unused = (!others.is_empty()).then(|| {
        format!(
            "trains run from {}, so these feeding sections feed none: {}. Are they in km?",
            km(low, high),
            some_of(&others)
        )
    });
    let uncovered = (!gaps.is_empty()).then(|| {
        format!(
            "no feeding section covers {}, so no braking energy is reused there",
            some_of(&gaps)
        )
    });
    unused.into_iter().chain(uncovered).collect()
}
