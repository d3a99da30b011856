//! Random vehicles, from metros to heavy freights. Units are tonnes, kN, kW, metres and seconds.

use crate::random::Random;

/// The typical figures of one kind of train.
#[derive(Clone, Copy)]
struct Class {
    mass: f64,
    kmh: f64,
    force_per_tonne: f64,
    power_per_tonne: f64,
    length: f64,
    deceleration: f64,
}

/// Metro, regional, intercity, high speed, freight and heavy freight.
#[rustfmt::skip]
const CLASSES: [Class; 6] = [
    Class { mass: 250.0, kmh: 80.0, force_per_tonne: 1.15, power_per_tonne: 13.0, length: 110.0, deceleration: 1.1 },
    Class { mass: 130.0, kmh: 150.0, force_per_tonne: 1.1, power_per_tonne: 15.0, length: 70.0, deceleration: 0.9 },
    Class { mass: 450.0, kmh: 180.0, force_per_tonne: 0.55, power_per_tonne: 9.0, length: 200.0, deceleration: 0.65 },
    Class { mass: 430.0, kmh: 300.0, force_per_tonne: 0.6, power_per_tonne: 19.0, length: 200.0, deceleration: 0.55 },
    Class { mass: 1300.0, kmh: 100.0, force_per_tonne: 0.25, power_per_tonne: 4.0, length: 500.0, deceleration: 0.4 },
    Class { mass: 6000.0, kmh: 70.0, force_per_tonne: 0.16, power_per_tonne: 1.7, length: 900.0, deceleration: 0.3 },
];

/// The coefficients of the Davis formula, for a speed in m/s.
#[derive(Debug)]
pub struct Resistance {
    pub constant: f64,
    linear: f64,
    quadratic: f64,
}

impl Resistance {
    pub fn at(&self, speed: f64) -> f64 {
        self.constant + speed * (self.linear + speed * self.quadratic)
    }
}

/// The regenerative brake. A vehicle without one has zeros here.
#[derive(Debug, Default)]
pub struct Regeneration {
    pub efficiency: f64,
    force: f64,
    power: f64,
}

impl Regeneration {
    pub fn force_at(&self, speed: f64) -> f64 {
        self.force.min(self.power / speed)
    }
}

/// The limits on braking. A limit that the vehicle does not have is infinite.
#[derive(Debug)]
pub struct Brakes {
    pub friction: f64,
    pub deceleration: f64,
}

impl Brakes {
    /// Draws one of the ways in which a vehicle file can give its brakes.
    fn new(random: &mut Random, mass: f64, deceleration: f64, regenerates: bool) -> Self {
        match random.below(4) {
            0 => Self {
                friction: deceleration * mass,
                deceleration: f64::INFINITY,
            },
            1 => Self {
                friction: f64::INFINITY,
                deceleration,
            },
            2 if regenerates => Self {
                friction: 0.0,
                deceleration: f64::INFINITY,
            },
            _ => Self {
                friction: 1.2 * deceleration * mass,
                deceleration,
            },
        }
    }
}

#[derive(Debug)]
pub struct Stock {
    pub mass: f64,
    pub rotating_mass_factor: f64,
    pub length: f64,
    pub top_speed: f64,
    pub force: f64,
    pub power: f64,
    pub acceleration: f64,
    pub brakes: Brakes,
    pub resistance: Resistance,
    pub efficiency: f64,
    pub regeneration: Regeneration,
}

impl Stock {
    /// The order of the draws is part of what a seed means, so changing it changes every case.
    pub fn new(random: &mut Random) -> Self {
        let class = random.pick(&CLASSES);
        let mut near = |value: f64| value * random.between(0.75, 1.3);
        let mass = near(class.mass);
        let top_speed = near(class.kmh) / 3.6;
        let deceleration = near(class.deceleration);
        let force = near(class.force_per_tonne) * mass;
        let power = near(class.power_per_tonne) * mass;
        let mut resistance = Resistance {
            constant: near(0.014) * mass,
            linear: near(1.5e-4) * mass,
            quadratic: near(0.005) + near(1.2e-5) * mass,
        };
        let regenerates = random.chance(0.6);
        let regeneration = Regeneration {
            efficiency: random.pick(&[0.3, 0.6, 0.8, 0.9, 1.0]),
            force: random.between(0.4, 1.0) * force,
            power: random.between(0.6, 1.3) * power,
        };
        let brakes = Brakes::new(random, mass, deceleration, regenerates);
        let rotating_mass_factor = random.between(1.0, 1.12);
        let length = if random.chance(0.7) { class.length } else { 0.0 };
        let acceleration = if random.chance(0.4) {
            random.between(0.6, 1.1) * class.force_per_tonne
        } else {
            f64::INFINITY
        };
        if !random.chance(0.8) {
            resistance.linear = 0.0;
        }
        Self {
            mass,
            rotating_mass_factor,
            length,
            top_speed,
            force,
            power,
            acceleration,
            brakes,
            resistance,
            efficiency: random.pick(&[0.75, 0.87, 1.0]),
            regeneration: if regenerates {
                regeneration
            } else {
                Regeneration::default()
            },
        }
    }

    pub fn toml(&self) -> String {
        let mut text = format!(
            "resistance = {{ a_kn = {}, b_kn_per_kmh = {}, c_kn_per_kmh2 = {} }}\n",
            self.resistance.constant,
            self.resistance.linear / 3.6,
            self.resistance.quadratic / 12.96
        );
        for (key, value) in [
            ("mass_t", self.mass),
            ("rotating_mass_factor", self.rotating_mass_factor),
            ("length_m", self.length),
            ("max_speed_kmh", self.top_speed * 3.6),
            ("max_traction_kn", self.force),
            ("max_power_kw", self.power),
            ("friction_brake_kn", self.brakes.friction),
            ("max_acceleration_ms2", self.acceleration),
            ("max_deceleration_ms2", self.brakes.deceleration),
            ("traction_efficiency", self.efficiency),
        ] {
            if value.is_finite() {
                text += &format!("{key} = {value}\n");
            }
        }
        let Regeneration {
            efficiency,
            force,
            power,
        } = self.regeneration;
        if efficiency > 0.0 {
            text += &format!(
                "regeneration = {{ efficiency = {efficiency}, max_force_kn = {force}, max_power_kw = {power} }}\n"
            );
        }
        text
    }
}
