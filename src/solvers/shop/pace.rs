//! Legs whose speeds the MILP chooses block by block, as in the models of Luan (2019, chapter 5).

/// The blocks from one stop to the next, of which there is at least one.
#[derive(Clone, Debug)]
pub(crate) struct PacedLeg {
    pub blocks: Vec<PacedBlock>,
    /// A time in which the leg can surely be run.
    pub duration: i64,
}

#[derive(Clone, Debug)]
pub(crate) struct PacedBlock {
    /// The step at which the block begins. The steps within it and at its end follow on from that.
    pub first_step: usize,
    pub speeds: BlockSpeeds,
}

#[derive(Clone, Debug)]
pub(crate) enum BlockSpeeds {
    /// The train takes one of these.
    Options(Vec<SpeedOption>),
    Free(FreeSpeeds),
}

/// One way to run a block.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SpeedOption {
    /// The numbers of its speeds at both ends. Speed 0 is rest.
    pub entry: usize,
    pub exit: usize,
    /// The seconds from the block's first step to each of its others.
    pub times: Vec<f64>,
}

/// A block in which the train changes speed, cruises and changes speed again, at constant rates. All is in SI.
#[derive(Clone, Debug)]
pub(crate) struct FreeSpeeds {
    pub length: f64,
    pub acceleration: f64,
    pub deceleration: f64,
    /// The highest speed at the entry, which in a leg's first block is the only one.
    pub entry_speed: f64,
    pub cruising_speed: f64,
    pub exit_speed: f64,
    /// The longest that the train may cruise.
    pub longest_cruise: f64,
    /// For each step after the first, the share of the block's running time that has passed by then.
    pub shares: Vec<f64>,
}
