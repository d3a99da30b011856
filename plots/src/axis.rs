//! Axes and their ticks.

/// The steps between the ticks of a clock, in seconds. Beyond these, a step is a number of days.
const CLOCK_STEPS: [u16; 14] = [1, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600];
const DAY: f64 = 86_400.0;
const MOST_TICKS: usize = 200;

/// A value on an axis, with the text that stands there.
#[derive(Clone, Debug, PartialEq)]
pub struct NamedValue {
    /// The value, in the axis's unit.
    pub value: f64,
    /// The text.
    pub name: String,
}

impl NamedValue {
    /// Names a value.
    pub fn new(value: f64, name: impl Into<String>) -> Self {
        Self {
            value,
            name: name.into(),
        }
    }
}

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
    /// These values. Where names would collide, the earlier in the list stays.
    Named(Vec<NamedValue>),
}

/// An axis from `from`, at the left or the bottom, to `to`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Axis {
    /// The quantity with its unit.
    pub label: String,
    /// The value at the left or the bottom.
    pub from: f64,
    /// The value at the other end.
    pub to: f64,
    /// The scale and its labels. Default: round numbers.
    pub ticks: Ticks,
}

impl Axis {
    /// An axis of numbers. An empty range is widened.
    pub fn new(label: impl Into<String>, from: f64, to: f64) -> Self {
        if !(to - from).is_finite() {
            return Self::new(label, 0.0, 1.0);
        }
        let is_empty = (to - from).abs() <= 1e-9 * from.abs();
        let padding = if is_empty { from.abs().max(1.0) * 0.05 } else { 0.0 };
        Self {
            label: label.into(),
            from: from - padding,
            to: to + padding,
            ticks: Ticks::Numbers,
        }
    }

    /// An axis that holds all `values`, with a little room beyond any end that is not zero.
    pub fn fitting(label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        for value in values.into_iter().filter(|value| value.is_finite()) {
            low = low.min(value);
            high = high.max(value);
        }
        let room = |end: f64| if end == 0.0 { 0.0 } else { 0.06 * (high - low) };
        Self::new(label, low - room(low), high + room(high))
    }

    /// The same axis with other ticks.
    pub fn with(self, ticks: Ticks) -> Self {
        Self { ticks, ..self }
    }

    /// How far along the axis a value lies, from 0 to 1 inside it.
    pub(crate) fn share(&self, value: f64) -> f64 {
        let scaled = |value: f64| {
            if self.ticks == Ticks::Powers {
                exponent(value)
            } else {
                value
            }
        };
        ((scaled(value) - scaled(self.from)) / (scaled(self.to) - scaled(self.from))).clamp(-1e6, 1e6)
    }

    /// At most about `most` ticks with their labels; or all that are named.
    pub(crate) fn tick_values(&self, most: f64) -> Vec<NamedValue> {
        let low = self.from.min(self.to);
        let high = self.from.max(self.to);
        let most = most.max(2.0);
        match &self.ticks {
            Ticks::Named(names) => {
                let inside = names.iter().filter(|named| (low..=high).contains(&named.value));
                inside.cloned().collect()
            }
            Ticks::Powers => power_ticks(exponent(low), exponent(high), most),
            Ticks::Clock => clock_ticks(low, high, most),
            Ticks::Numbers => number_ticks(low, high, most),
        }
    }
}

fn exponent(value: f64) -> f64 {
    value.max(1e-300).log10()
}

fn multiples(step: f64, low: f64, high: f64) -> impl Iterator<Item = f64> {
    let first = (low / step - 1e-9).ceil() as i64;
    let last = (high / step + 1e-9).floor() as i64;
    (first..=last).take(MOST_TICKS).map(move |count| count as f64 * step)
}

fn power_ticks(low_exponent: f64, high_exponent: f64, most: f64) -> Vec<NamedValue> {
    let step = ((high_exponent - low_exponent) / most).ceil().max(1.0);
    let tick = |power: f64| {
        let value = 10_f64.powf(power);
        let decimals = (-power).max(0.0) as usize;
        let name = if power.abs() < 5.0 {
            format!("{value:.decimals$}")
        } else {
            format!("1e{power}")
        };
        NamedValue::new(value, name.replace('-', "−"))
    };
    multiples(step, low_exponent, high_exponent).map(tick).collect()
}

fn clock_ticks(low: f64, high: f64, most: f64) -> Vec<NamedValue> {
    let least_step = (high - low) / most;
    let step = CLOCK_STEPS
        .into_iter()
        .map(f64::from)
        .find(|step| *step >= least_step)
        .unwrap_or(DAY * (least_step / DAY).ceil());
    let tick = |time: f64| {
        let seconds = time as i64;
        let mut name = format!("{:02}:{:02}", seconds / 3600, seconds / 60 % 60);
        if step < 60.0 {
            name += &format!(":{:02}", seconds % 60);
        }
        NamedValue::new(time, name)
    };
    multiples(step, low.max(0.0), high).map(tick).collect()
}

fn number_ticks(low: f64, high: f64, most: f64) -> Vec<NamedValue> {
    let least_step = (high - low) / most;
    let decade = 10_f64.powf(least_step.log10().floor());
    let step = [1.0, 2.0, 5.0]
        .into_iter()
        .map(|factor| factor * decade)
        .find(|step| *step >= least_step)
        .unwrap_or(10.0 * decade);
    let decimals = (-step.log10() - 1e-9).ceil().clamp(0.0, 12.0) as usize;
    // Adding zero turns −0 into 0.
    let tick = |value: f64| NamedValue::new(value, format!("{:.decimals$}", value + 0.0).replace('-', "−"));
    multiples(step, low, high).map(tick).collect()
}
