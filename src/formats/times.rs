//! Times of day as people write them.

use super::limits;

const DAY: f64 = 86_400.0;

/// The seconds in `7:05`, `07:05:30.5`, `25:10`, `07.05`, `7h05` or `7:05 pm`.
pub(crate) fn parse(text: &str) -> Option<f64> {
    let text = text
        .trim()
        .to_ascii_lowercase()
        .replace("a.m.", "am")
        .replace("p.m.", "pm");
    let half = [("am", 0), ("pm", 12)]
        .into_iter()
        .find_map(|(mark, hours)| Some((text.strip_suffix(mark)?, hours)));
    let digits = half.map_or(text.as_str(), |own| own.0).trim_end();
    let mut parts = digits.splitn(
        3,
        if digits.contains(':') {
            &[':'][..]
        } else {
            &['.', 'h'][..]
        },
    );
    let whole = |part: &str| {
        part.bytes()
            .all(|digit| digit.is_ascii_digit())
            .then(|| part.parse::<u32>().ok())
            .flatten()
    };
    let sixtieths = |part: &str| whole(part).filter(|&value| part.len() == 2 && value < 60);
    let (hours, minutes) = (whole(parts.next()?)?, sixtieths(parts.next()?)?);
    let rest = parts.next().unwrap_or("00");
    let (seconds, fraction) = rest.split_once(['.', ',']).unwrap_or((rest, "0"));
    let fraction: f64 = fraction
        .bytes()
        .all(|digit| digit.is_ascii_digit())
        .then(|| format!("0.{fraction}").parse().ok())??;
    let hours = match half {
        Some((_, offset)) => (1..=12).contains(&hours).then_some(hours % 12 + offset)?,
        None => hours,
    };
    let time = f64::from(hours) * 3600.0 + f64::from(60 * minutes + sixtieths(seconds)?) + fraction;
    (time <= limits::HOURS * 3600.0).then_some(time)
}

/// The same, with or without a date before it and a zone after it, which are dropped.
pub(crate) fn parse_stamp(text: &str) -> Option<f64> {
    let start = text[..text.find(':')?].rfind([' ', 'T']).map_or(0, |before| before + 1);
    parse(text[start..].split(['Z', '+', '-']).next()?)
}

/// A day as `YYYY-MM-DD` or `YYYYMMDD`. Any other order of its parts could be read in two ways.
pub(crate) fn date(text: &str) -> Option<jiff::civil::Date> {
    text.trim().trim_end_matches(".0").replace('/', "-").parse().ok()
}

/// `time` on the following day, if a clock that shows it has passed midnight since `before`, at most six hours ago.
pub(crate) fn past_midnight(before: f64, time: f64) -> Option<f64> {
    let later = time + DAY * ((before - time) / DAY).ceil();
    (time < before && time < DAY && later - before <= DAY / 4.0 && later <= limits::HOURS * 3600.0).then_some(later)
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
        assert_eq!((parse("12:10 am"), parse("12:10pm")), (Some(600.0), Some(43_800.0)));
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
