//! Numbers with a decimal point or comma, and with or without separators of thousands.
//!
//! `1,234` and `1.234` can each mean two things. The other numbers of the table decide, or else its separator.

use super::Cell;

/// The table's decimal mark, where it shows.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Style {
    has_point: bool,
    has_comma: bool,
    /// Whether numbers that are unclear by themselves have a point, and a comma.
    unclear: [bool; 2],
    has_semicolons: bool,
}

fn cleaned(text: &str) -> String {
    text.chars()
        .filter(|letter| !letter.is_whitespace() && !matches!(letter, '\'' | '’'))
        .map(|letter| if letter == '−' { '-' } else { letter })
        .collect()
}

/// Whether `mark` could separate thousands in a whole number.
fn is_grouped(digits: &str, mark: char) -> bool {
    let mut groups = digits.trim_start_matches(['-', '+']).split(mark);
    let is_digits = |group: &str| group.bytes().all(|digit| digit.is_ascii_digit());
    groups
        .next()
        .is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0') && is_digits(first))
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// The decimal mark that a number shows by itself. None if it has no mark, or one that may be either.
fn own_mark(text: &str) -> Option<char> {
    let last = text.chars().rfind(|letter| matches!(letter, '.' | ','))?;
    let other = if last == '.' { ',' } else { '.' };
    match text.matches(last).count() {
        1 if is_grouped(text, last) => None,
        1 => Some(last),
        _ => Some(other),
    }
}

impl Style {
    pub fn of<'a>(cells: impl Iterator<Item = &'a Cell>, has_semicolons: bool) -> Self {
        let mut style = Self {
            has_semicolons,
            ..Self::default()
        };
        for text in cells.filter_map(|cell| {
            if let Cell::Text(text) = cell {
                Some(cleaned(text))
            } else {
                None
            }
        }) {
            match own_mark(&text) {
                Some('.') => style.has_point = true,
                Some(_) => style.has_comma = true,
                None => {
                    style.unclear = [
                        style.unclear[0] || text.contains('.'),
                        style.unclear[1] || text.contains(','),
                    ]
                }
            }
        }
        style
    }

    /// The number, nothing if it is none, or why it is ambiguous.
    pub fn parse(self, text: &str) -> Result<Option<f64>, String> {
        let number = cleaned(text);
        let mark = match (own_mark(&number), self.has_point, self.has_comma) {
            (Some(mark), ..) => mark,
            _ if !number.contains(['.', ',']) => '.',
            (_, true, false) if !(self.has_semicolons && number.contains(',')) => '.',
            (_, false, true) if number.contains(',') => ',',
            (_, false, false) if !self.unclear[1] && !self.has_semicolons => '.',
            (_, false, false) if self.has_semicolons && !self.unclear[0] => ',',
            _ => {
                return Err(format!(
                    "= {text:?} is ambiguous: its mark may be a decimal one, or separate thousands. Save the numbers without separators of thousands, and with one kind of decimal mark"
                ));
            }
        };
        let (other, (whole, fraction)) = (
            if mark == '.' { ',' } else { '.' },
            number.split_once(mark).unwrap_or((&number, "")),
        );
        let is_sound = !whole.contains(other) || is_grouped(whole, other);
        let plain = if number.contains(mark) {
            format!("{}.{fraction}", whole.replace(other, ""))
        } else {
            whole.replace(other, "")
        };
        Ok(plain.parse().ok().filter(|_| is_sound))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(texts: &[&str], has_semicolons: bool) -> Result<Option<f64>, String> {
        let cells: Vec<Cell> = texts.iter().map(|text| Cell::Text((*text).into())).collect();
        Style::of(cells.iter(), has_semicolons).parse(texts[0])
    }

    #[test]
    fn the_other_numbers_decide_what_a_mark_means() {
        assert_eq!(parse(&["1,234", "0,5"], false), Ok(Some(1.234)));
        assert_eq!(parse(&["1,234", "0.5"], false), Ok(Some(1234.0)));
        assert_eq!(parse(&["1,234"], true), Ok(Some(1.234)));
        assert!(parse(&["1.234", "0.5"], true) == Ok(Some(1.234)) && parse(&["2.500"], true).is_err());
        assert_eq!(parse(&["−1.234,5"], true), Ok(Some(-1234.5)));
        assert_eq!(parse(&["1 234.5"], false), Ok(Some(1234.5)));
        assert_eq!(parse(&["1,2,3"], false), Ok(None));
        assert!(parse(&["1,234"], false).is_err() && parse(&["1.234", "0,5"], true).is_err());
    }
}
