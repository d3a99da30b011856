//! What the colours mean, in every figure alike.

use plots::{Colour, colours};

use crate::model::Direction;
use crate::physics::Regime;

pub(super) const BEFORE: Colour = colours::GREY;
pub(super) const AFTER: Colour = colours::BLUE;
pub(super) const RECORDED: Colour = colours::PURPLE;
pub(super) const CONFLICT: Colour = colours::RED;
pub(super) const REGIMES: [(Regime, &str, Colour); 5] = [
    (Regime::Power, "Power", colours::VERMILION),
    (Regime::Hold, "Hold", colours::ORANGE),
    (Regime::Coast, "Coast", colours::GREEN),
    (Regime::Regen, "Regenerative brake", colours::SKY),
    (Regime::Brake, "Full brake", colours::BLUE),
];

pub(super) fn of_direction(direction: Direction) -> (&'static str, Colour) {
    if direction == Direction::Increasing {
        ("Towards higher km", colours::BLUE)
    } else {
        ("Towards lower km", colours::GREEN)
    }
}

/// A name of at most so many letters, which shows if it was cut.
pub(super) fn shortened(name: &str, most: usize) -> String {
    if name.chars().count() > most {
        name.chars().take(most - 1).chain(['…']).collect()
    } else {
        name.to_owned()
    }
}
