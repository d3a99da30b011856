//! Colours, and the palette of the figures.

/// A colour with an opacity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Colour {
    pub(crate) red: u8,
    pub(crate) green: u8,
    pub(crate) blue: u8,
    pub(crate) opacity: f64,
}

impl Colour {
    const fn opaque(red: u8, green: u8, blue: u8) -> Self {
        Self {
            red,
            green,
            blue,
            opacity: 1.0,
        }
    }

    /// The same colour, with an opacity from 0 to 1.
    pub const fn faded(self, opacity: f64) -> Self {
        Self { opacity, ..self }
    }

    /// The colour as `#rrggbb`.
    pub fn hex(self) -> String {
        format!("#{:02x}{:02x}{:02x}", self.red, self.green, self.blue)
    }
}

/// Okabe and Ito's colours, which colour-blind readers can tell apart, and greys.
#[allow(missing_docs)]
pub mod colours {
    use super::Colour;

    pub const BLUE: Colour = Colour::opaque(0, 114, 178);
    pub const SKY: Colour = Colour::opaque(86, 180, 233);
    pub const GREEN: Colour = Colour::opaque(0, 158, 115);
    pub const ORANGE: Colour = Colour::opaque(230, 159, 0);
    pub const VERMILION: Colour = Colour::opaque(213, 94, 0);
    pub const PURPLE: Colour = Colour::opaque(204, 121, 167);
    /// This red is darker than the other colours, so that it stands out without its hue.
    pub const RED: Colour = Colour::opaque(176, 0, 32);
    pub const INK: Colour = Colour::opaque(34, 34, 34);
    pub const GREY: Colour = Colour::opaque(128, 128, 128);
    pub const PALE: Colour = Colour::opaque(226, 226, 226);
    pub const WHITE: Colour = Colour::opaque(255, 255, 255);
}
