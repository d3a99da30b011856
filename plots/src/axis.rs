//! Axes and their ticks.

/// How an axis is scaled and labelled.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Ticks {
    /// Round numbers.
    #[default]
    Numbers,
    /// Seconds, as times of day.
    Clock,
    /// Powers of ten, on a logarithmic scale.
    Powers,
    /// These places. Where names would collide, the earlier in the list stays.
    Named(Vec<(f64, String)>),
}

/// An axis from `from`, at the left or the bottom, to `to`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Axis {
    /// The quantity with its unit.
    pub label: String,
    /// Its value at the left or the bottom.
    pub from: f64,
    /// Its value at the other end.
    pub to: f64,
    /// Default: round numbers.
    pub ticks: Ticks,
}

impl Axis {
    /// An axis of numbers. An empty range is widened.
    pub fn new(label: impl Into<String>, from: f64, to: f64) -> Self {
        let (from, to) = if (to - from).is_finite() {
            (from, to)
        } else {
            (0.0, 1.0)
        };
        let pad = if (to - from).abs() <= 1e-9 * from.abs() {
            from.abs().max(1.0) * 0.05
        } else {
            0.0
        };
        Self {
            label: label.into(),
            from: from - pad,
            to: to + pad,
            ticks: Ticks::Numbers,
        }
    }

    /// An axis that holds all `values`, with a little room beyond any end that is not zero.
    pub fn fitting(label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let finite = values.into_iter().filter(|value| value.is_finite());
        let (low, high) = finite.fold((f64::INFINITY, f64::NEG_INFINITY), |range, value| {
            (range.0.min(value), range.1.max(value))
        });
        let room = |end: f64| if end == 0.0 { 0.0 } else { 0.06 * (high - low) };
        Self::new(label, low - room(low), high + room(high))
    }

    /// The same axis with other ticks.
    pub fn with(self, ticks: Ticks) -> Self {
        Self { ticks, ..self }
    }

    /// How far along a value lies, from 0 to 1 inside the axis.
    pub(crate) fn share(&self, value: f64) -> f64 {
        let scale = |value: f64| {
            if self.ticks == Ticks::Powers {
                value.max(1e-300).log10()
            } else {
                value
            }
        };
        ((scale(value) - scale(self.from)) / (scale(self.to) - scale(self.from))).clamp(-1e6, 1e6)
    }

    /// At most about `most` ticks with their labels; or all that are named.
    pub(crate) fn marks(&self, most: f64) -> Vec<(f64, String)> {
        let (low, high) = (self.from.min(self.to), self.from.max(self.to));
        let multiples = |step: f64, low: f64, high: f64| {
            ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
                .take(200)
                .map(move |k| k as f64 * step)
        };
        let least = (high - low) / most.max(2.0);
        match &self.ticks {
            Ticks::Named(names) => names
                .iter()
                .filter(|own| low <= own.0 && own.0 <= high)
                .cloned()
                .collect(),
            Ticks::Powers => {
                let (low, high) = (low.max(1e-300).log10(), high.max(1e-300).log10());
                let label = |power: f64| {
                    if power.abs() < 5.0 {
                        format!("{:.*}", (-power).max(0.0) as usize, 10_f64.powf(power))
                    } else {
                        format!("1e{power}")
                    }
                };
                multiples(((high - low) / most.max(2.0)).ceil().max(1.0), low, high)
                    .map(|power| (10_f64.powf(power), label(power).replace('-', "−")))
                    .collect()
            }
            Ticks::Clock => {
                let steps = [1, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600].map(f64::from);
                let step = steps
                    .into_iter()
                    .find(|step| *step >= least)
                    .unwrap_or(86_400.0 * (least / 86_400.0).ceil());
                let label = |time: i64| {
                    format!(
                        "{:02}:{:02}{}",
                        time / 3600,
                        time / 60 % 60,
                        if step < 60.0 {
                            format!(":{:02}", time % 60)
                        } else {
                            String::new()
                        }
                    )
                };
                multiples(step, low.max(0.0), high)
                    .map(|time| (time, label(time as i64)))
                    .collect()
            }
            Ticks::Numbers => {
                let decade = 10_f64.powf(least.log10().floor());
                let step = [1.0, 2.0, 5.0]
                    .into_iter()
                    .map(|factor| factor * decade)
                    .find(|step| *step >= least)
                    .unwrap_or(10.0 * decade);
                let decimals = (-step.log10() - 1e-9).ceil().clamp(0.0, 12.0) as usize;
                multiples(step, low, high)
                    .map(|value| (value, format!("{:.decimals$}", value + 0.0).replace('-', "−")))
                    .collect()
            }
        }
    }
}
