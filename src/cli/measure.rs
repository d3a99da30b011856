//! The measure in which a plan's energies are printed.
//!
//! The lower bound, the marginal energies and the energy of a train alone are known only in the measure that was
//! minimised. So the figures beside them are given in that measure too.

use railglide::Summary;

#[derive(Clone, Copy)]
pub enum PrintedMeasure {
    /// The energy drawn less that returned.
    Net,
    /// The traction work at the wheel.
    Wheel,
}

impl PrintedMeasure {
    pub fn of(summary: &Summary) -> Self {
        if summary.minimised == "traction_kwh" {
            Self::Wheel
        } else {
            Self::Net
        }
    }

    /// Of a figure that is known in both measures, the one to print.
    pub fn choose<T>(self, net: T, wheel: T) -> T {
        match self {
            Self::Net => net,
            Self::Wheel => wheel,
        }
    }

    /// The unit after a number.
    pub fn unit(self) -> &'static str {
        self.choose("kWh", "kWh at the wheel")
    }

    /// The title of a column of energies.
    pub fn column(self) -> &'static str {
        self.choose("kWh", "Wheel kWh")
    }
}
