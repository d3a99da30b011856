//! The bundled scenarios.

/// A scenario that comes with railglide.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Example {
    /// The name by which the scenario is asked for.
    pub name: &'static str,
    /// What the scenario shows.
    pub description: &'static str,
    /// The scenario as TOML.
    pub text: &'static str,
}

macro_rules! example {
    ($name:literal, $description:literal) => {
        Example {
            name: $name,
            description: $description,
            text: include_str!(concat!("../../scenarios/", $name, ".toml")),
        }
    };
}

/// The bundled scenarios.
pub fn examples() -> &'static [Example] {
    &[
        example!(
            "den-helder-schagen",
            "Two regional trains meet on single track (Wang & Goverde 2019)"
        ),
        example!(
            "den-bosch-utrecht",
            "An intercity overtakes a regional train (Wang & Goverde 2019)"
        ),
        example!(
            "misplaced-crossing",
            "Two trains that use less energy crossing elsewhere: try --reorder"
        ),
        example!(
            "late-crossing",
            "A late train, a freight and a possession on single track: try dispatch"
        ),
        example!(
            "branch-junction",
            "A network: a flat junction, a reversal and two ways to the harbour"
        ),
        example!("single-track-day", "62 trains on 92 km of hilly single track"),
        example!(
            "shanghai-line-8",
            "1,332 metro trains in 18 hours (Das Gupta 2016): try align"
        ),
        example!(
            "busy-junction",
            "15 trains at a signalled junction, three of them late: try simulate"
        ),
    ]
}
