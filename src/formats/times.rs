//! Times of day as people write them.

use super::limits;

/// One day in seconds.
pub(crate) const DAY: f64 = 86_400.0;
/// The latest time that is read, in seconds.
const LATEST: f64 = limits::HOURS * 3600.0;

/// The seconds in `7:05`, `07:05:30.5`, `25:10`, `07.05`, `7h05` or `7:05 pm`.
pub(crate) fn parse(text: &str) -> Option<f64> {
    let text = text
        .trim()
        .to_ascii_lowercase()
        .replace("a.m.", "am")
        .replace("p.m.", "pm");
    let half_day = text.strip_suffix("am").or(text.strip_suffix("pm"));
    let digits = half_day.unwrap_or(&text).trim_end();
    let separators: &[char] = if digits.contains(':') { &[':'] } else { &['.', 'h'] };
    let mut parts = digits.splitn(3, separators);

    let mut hours = whole_number(parts.next()?)?;
    if half_day.is_some() {
        if !(1..=12).contains(&hours) {
            return None;
        }
        hours = hours % 12 + if text.ends_with("pm") { 12 } else { 0 };
    }
    let minutes = sixtieths(parts.next()?)?;
    let seconds = parts.next().unwrap_or("00");
    let (seconds, decimals) = seconds.split_once(['.', ',']).unwrap_or((seconds, "0"));
    let time = f64::from(hours) * 3600.0 + f64::from(60 * minutes + sixtieths(seconds)?) + fraction(decimals)?;
    (time <= LATEST).then_some(time)
}

/// Rust's own parsers also take signs and exponents, which no time has.
pub(super) fn is_digits(text: &str) -> bool {
    text.bytes().all(|digit| digit.is_ascii_digit())
}

fn whole_number(text: &str) -> Option<u32> {
    if is_digits(text) { text.parse().ok() } else { None }
}

/// Minutes or seconds. They need two digits, since `7.5` may mean five past or half past seven.
fn sixtieths(text: &str) -> Option<u32> {
    whole_number(text).filter(|&value| text.len() == 2 && value < 60)
}

/// The value of the digits after a decimal mark.
fn fraction(decimals: &str) -> Option<f64> {
    if is_digits(decimals) {
        format!("0.{decimals}").parse().ok()
    } else {
        None
    }
}

/// Reads a time as [`parse`] does, but drops any date before it and any zone after it.
pub(crate) fn parse_stamp(text: &str) -> Option<f64> {
    let first_colon = text.find(':')?;
    let start = text[..first_colon].rfind([' ', 'T']).map_or(0, |date_end| date_end + 1);
    parse(text[start..].split(['Z', '+', '-']).next()?)
}

/// A day as `YYYY-MM-DD` or `YYYYMMDD`. Any other order of its parts could be read in two ways.
pub(crate) fn date(text: &str) -> Option<jiff::civil::Date> {
    text.trim().trim_end_matches(".0").replace('/', "-").parse().ok()
}

/// `time` on the following day, if a clock that shows it has passed midnight since `before`, at most six hours ago.
pub(crate) fn past_midnight(before: f64, time: f64) -> Option<f64> {
    let later = time + DAY * ((before - time) / DAY).ceil();
    (time < before && time < DAY && later - before <= DAY / 4.0 && later <= LATEST).then_some(later)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn usual_spellings_agree_and_ambiguous_ones_are_refused() {
        for text in [
            "7:05",
            "07:05:00",
            " 07.05 ",
            "7h05",
            "7:05 AM",
            "07:05:00.0",
            "07.05.00",
        ] {
            assert_eq!(parse(text), Some(25_500.0), "{text}");
        }
        assert_eq!(parse("25:10:30,5"), Some(90_630.5));
        assert_eq!(parse("12:10 am"), Some(600.0));
        assert_eq!(parse("12:10pm"), Some(43_800.0));
        for text in ["7.5", "705", "7:60", "-1:00", "13:00 pm", "7:05:1e1", "99999:00", ""] {
            assert_eq!(parse(text), None, "{text}");
        }
    }

    #[test]
    fn only_a_short_step_over_midnight_wraps() {
        assert_eq!(past_midnight(86_000.0, 120.0), Some(86_520.0));
        assert_eq!(past_midnight(87_000.0, 900.0), Some(87_300.0));
        assert_eq!(past_midnight(600.0, 500.0), None);
    }
}
