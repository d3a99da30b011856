//! What the colours mean, in every figure alike, and how names and numbers are set.

use plots::{Colour, colours};

use crate::model::Direction;
use crate::physics::Regime;

pub(super) const BEFORE: Colour = colours::GREY;
pub(super) const AFTER: Colour = colours::BLUE;
pub(super) const RECORDED: Colour = colours::PURPLE;
pub(super) const CONFLICT: Colour = colours::RED;

/// The most letters of a station's name on an axis.
const LONGEST_NAME: usize = 20;

/// A colour with its entry in the legend.
#[derive(Clone, Copy)]
pub(super) struct LegendKey {
    pub name: &'static str,
    pub colour: Colour,
}

impl LegendKey {
    pub const fn new(name: &'static str, colour: Colour) -> Self {
        Self { name, colour }
    }

    pub fn of_direction(direction: Direction) -> Self {
        if direction == Direction::Increasing {
            Self::new("Towards higher km", colours::BLUE)
        } else {
            Self::new("Towards lower km", colours::GREEN)
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct RegimeStyle {
    pub regime: Regime,
    pub name: &'static str,
    pub colour: Colour,
}

impl RegimeStyle {
    const fn new(regime: Regime, name: &'static str, colour: Colour) -> Self {
        Self { regime, name, colour }
    }
}

/// The regimes of a train in motion.
pub(super) const REGIMES: [RegimeStyle; 5] = [
    RegimeStyle::new(Regime::Power, "Power", colours::VERMILION),
    RegimeStyle::new(Regime::Hold, "Hold", colours::ORANGE),
    RegimeStyle::new(Regime::Coast, "Coast", colours::GREEN),
    RegimeStyle::new(Regime::Regen, "Regenerative brake", colours::SKY),
    RegimeStyle::new(Regime::Brake, "Full brake", colours::BLUE),
];

/// A station's name as it fits on an axis, with an ellipsis if it was cut.
pub(super) fn shortened(name: &str) -> String {
    if name.chars().count() > LONGEST_NAME {
        name.chars().take(LONGEST_NAME - 1).chain(['…']).collect()
    } else {
        name.to_owned()
    }
}

/// A text of numbers, with minus signs in place of hyphens.
pub(super) fn with_minus_signs(text: &str) -> String {
    text.replace('-', "−")
}
