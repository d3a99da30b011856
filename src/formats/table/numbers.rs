//! Numbers with a decimal point or comma, and with or without separators of thousands.
//!
//! `1,234` and `1.234` can each mean two things. The other numbers of the table decide, or else its separator.

use crate::formats::times::is_digits;

/// What a table shows of its decimal mark.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct NumberStyle {
    /// Some number has a decimal point beyond doubt, as `0.5` has.
    has_decimal_point: bool,
    /// Some number has a decimal comma beyond doubt, as `0,5` has.
    has_decimal_comma: bool,
    /// Some number has a point that may mean either, as `1.234` has.
    has_unclear_point: bool,
    /// Some number has a comma that may mean either, as `1,234` has.
    has_unclear_comma: bool,
    /// Semicolons separate the cells, as is usual with decimal commas.
    has_semicolons: bool,
}

/// A number without the spaces and apostrophes that only ever separate thousands, and with a plain minus sign.
fn cleaned(text: &str) -> String {
    text.chars()
        .filter(|letter| !letter.is_whitespace() && !matches!(letter, '\'' | '’'))
        .map(|letter| if letter == '−' { '-' } else { letter })
        .collect()
}

fn other_mark(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

/// Whether `mark` could separate thousands in a whole number.
fn is_grouped(number: &str, mark: char) -> bool {
    let mut groups = number.trim_start_matches(['-', '+']).split(mark);
    let first = groups.next().unwrap_or_default();
    let is_sound_start = (1..=3).contains(&first.len()) && !first.starts_with('0') && is_digits(first);
    is_sound_start && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// The decimal mark that a number shows by itself. There is none if it has no mark, or one that may mean either.
fn evident_mark(number: &str) -> Option<char> {
    let last = number.chars().rfind(|letter| matches!(letter, '.' | ','))?;
    match number.matches(last).count() {
        1 if is_grouped(number, last) => None,
        1 => Some(last),
        _ => Some(other_mark(last)),
    }
}

impl NumberStyle {
    pub fn new(has_semicolons: bool) -> Self {
        Self {
            has_semicolons,
            ..Self::default()
        }
    }

    /// Takes note of what one of the table's numbers shows.
    pub fn observe(&mut self, text: &str) {
        let number = cleaned(text);
        match evident_mark(&number) {
            Some('.') => self.has_decimal_point = true,
            Some(_) => self.has_decimal_comma = true,
            None => {
                self.has_unclear_point |= number.contains('.');
                self.has_unclear_comma |= number.contains(',');
            }
        }
    }

    /// The number, nothing if the text is no number, or why it is ambiguous.
    pub fn parse(self, text: &str) -> Result<Option<f64>, String> {
        let number = cleaned(text);
        let Some(mark) = evident_mark(&number).or_else(|| self.likely_mark(&number)) else {
            return Err(format!(
                "= {text:?} is ambiguous: its mark may be a decimal one, or separate thousands. Save the numbers \
                 without separators of thousands, and with one kind of decimal mark"
            ));
        };
        let thousands = other_mark(mark);
        let (whole, fraction) = number.split_once(mark).unwrap_or((&number, ""));
        if whole.contains(thousands) && !is_grouped(whole, thousands) {
            return Ok(None);
        }
        let mut plain = whole.replace(thousands, "");
        if number.contains(mark) {
            plain.push('.');
            plain.push_str(fraction);
        }
        Ok(plain.parse().ok())
    }

    /// The decimal mark for a number that does not show one by itself, if the table leaves no real doubt.
    fn likely_mark(self, number: &str) -> Option<char> {
        let has_comma = number.contains(',');
        if !has_comma && !number.contains('.') {
            return Some('.');
        }
        match (self.has_decimal_point, self.has_decimal_comma) {
            (true, false) if !(self.has_semicolons && has_comma) => Some('.'),
            (false, true) if has_comma => Some(','),
            (false, false) if !self.has_semicolons && !self.has_unclear_comma => Some('.'),
            (false, false) if self.has_semicolons && !self.has_unclear_point => Some(','),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Parses the first of a table's numbers.
    fn parse(texts: &[&str], has_semicolons: bool) -> Result<Option<f64>, String> {
        let mut style = NumberStyle::new(has_semicolons);
        for text in texts {
            style.observe(text);
        }
        style.parse(texts[0])
    }

    #[test]
    fn the_other_numbers_decide_what_a_mark_means() {
        assert_eq!(parse(&["1,234", "0,5"], false), Ok(Some(1.234)));
        assert_eq!(parse(&["1,234", "0.5"], false), Ok(Some(1234.0)));
        assert_eq!(parse(&["1,234"], true), Ok(Some(1.234)));
        assert_eq!(parse(&["1.234", "0.5"], true), Ok(Some(1.234)));
        assert_eq!(parse(&["−1.234,5"], true), Ok(Some(-1234.5)));
        assert_eq!(parse(&["1 234.5"], false), Ok(Some(1234.5)));
        assert_eq!(parse(&["1,2,3"], false), Ok(None));
    }

    #[test]
    fn a_mark_that_stays_in_doubt_is_refused() {
        assert!(parse(&["2.500"], true).is_err());
        assert!(parse(&["1,234"], false).is_err());
        assert!(parse(&["1.234", "0,5"], true).is_err());
    }
}
