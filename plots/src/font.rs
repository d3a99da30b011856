//! The fonts, and how wide a text is in them.

use std::sync::Once;

use plotters::style::{FontDesc, FontStyle, register_font};

pub(crate) const FAMILY: &str = "DejaVu Sans";
/// Plotters' font sizes are line heights, which are this many ems.
pub(crate) const LINE_HEIGHT: f64 = 1.164;

pub(crate) const TITLE: Font = Font::new(16.0, FontStyle::Bold);
pub(crate) const HEADING: Font = Font::new(12.5, FontStyle::Bold);
pub(crate) const TEXT: Font = Font::new(12.0, FontStyle::Normal);
pub(crate) const SMALL: Font = Font::new(11.0, FontStyle::Normal);

#[derive(Clone, Copy)]
pub(crate) struct Font {
    /// The size in pixels.
    pub size: f64,
    style: FontStyle,
}

impl Font {
    const fn new(size: f64, style: FontStyle) -> Self {
        Self { size, style }
    }

    /// The font as plotters takes it, `scale` times as large.
    pub fn scaled(self, scale: f64) -> FontDesc<'static> {
        static REGISTER: Once = Once::new();
        REGISTER.call_once(|| {
            // Without a font, drawing text fails and says so.
            let _ = register_font(FAMILY, FontStyle::Normal, dejavu::sans::regular());
            let _ = register_font(FAMILY, FontStyle::Bold, dejavu::sans::bold());
        });
        FontDesc::new(FAMILY.into(), self.size * scale, self.style)
    }

    pub fn width(self, text: &str) -> f64 {
        // Plotters measures in whole pixels, so the text is measured ten times too large.
        let enlarged = self.scaled(10.0 * LINE_HEIGHT).box_size(text);
        let width = f64::from(enlarged.map_or(0, |(width, _height)| width)) / 10.0;
        // The font lacks East Asian letters, which are about half an em wider than its stand-in.
        let wide_letters = text.chars().filter(|letter| *letter >= '\u{2e80}').count() as f64;
        width + 0.45 * self.size * wide_letters
    }

    /// The text without the characters that XML forbids, and cut short if it is wider than `room`.
    pub fn fit(self, text: &str, room: f64) -> String {
        let mut letters: Vec<char> = text
            .chars()
            .filter(|letter| !letter.is_control() && !matches!(letter, '\u{fffe}' | '\u{ffff}'))
            .collect();
        while letters.len() > 1 && self.width(&String::from_iter(&letters)) > room {
            letters.truncate(letters.len() - 2);
            letters.push('…');
        }
        letters.into_iter().collect()
    }
}
