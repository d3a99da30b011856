//! The sizes past which input is refused. The page on the scenario format lists them.

pub(crate) const FILE_BYTES: u64 = 64 << 20;
/// A railML file, and all that an xlsx file unpacks to.
pub(crate) const XML_BYTES: u64 = 256 << 20;
/// A zipped GTFS feed, and each file of a feed when it is unpacked.
pub(crate) const FEED_BYTES: u64 = 1 << 30;
pub(crate) const ARCHIVE_FILES: usize = 10_000;
pub(crate) const NESTING: usize = 16;
pub(crate) const XML_NESTING: usize = 64;
/// Elements of an XML file, and values of a YAML file.
pub(crate) const ELEMENTS: usize = 5_000_000;
pub(crate) const COLUMNS: usize = 1_000;
pub(crate) const CELLS: usize = 20_000_000;
/// The files that one scenario names.
pub(crate) const NAMED_FILES: usize = 10_000;
pub(crate) const STATIONS: usize = 5_000;
pub(crate) const LINKS: usize = 100_000;
/// The links that meet at one node.
pub(crate) const LINKS_AT_NODE: usize = 200;
pub(crate) const LINES: usize = 1_000;
/// Links run over, by all trains together.
pub(crate) const PASSAGES: usize = 5_000_000;
/// The least length of a link, in metres.
pub(crate) const SHORTEST_LINK: f64 = 0.1;
pub(crate) const TRACKS: usize = 100;
/// The pairs of tracks that a line has side by side.
pub(crate) const TRACK_PAIRS: usize = 10;
pub(crate) const TRAINS: usize = 50_000;
/// Stations called at or passed, over all trains.
pub(crate) const VISITS: usize = 2_000_000;
pub(crate) const TABLE_ROWS: usize = 200_000;
pub(crate) const FORCE_ROWS: usize = 1_000;
pub(crate) const NAME_CHARACTERS: usize = 200;
/// The largest chainage either way, in km.
pub(crate) const KM: f64 = 20_000.0;
/// The longest way from one stop to the next, in km.
pub(crate) const LEG_KM: f64 = 5_000.0;
/// The latest time, in hours.
pub(crate) const HOURS: f64 = 9_000.0;
/// The longest running time from one stop to the next, in seconds.
pub(crate) const LEG_SECONDS: f64 = 500_000.0;
/// The most periods that one train's journey may last.
pub(crate) const PERIODS: f64 = 1_000.0;
/// Closures, possessions and temporary restrictions, of each kind.
pub(crate) const CLOSURES: usize = 1_000;
/// The rows of `rules.headways`, and those of `rules.demand`.
pub(crate) const RULE_ROWS: usize = 1_000;
/// The short blocks of a moving block that all trains run through together.
pub(crate) const MOVING_BLOCKS: f64 = 200_000.0;
pub(crate) const DISPATCHED_TRAINS: usize = 10_000;
pub(crate) const RANDOM_DELAYS: usize = 5_000;
/// The draws of one study, and those times its trains.
pub(crate) const DRAWS: u64 = 1_000_000;
pub(crate) const DRAWN_TRAINS: u64 = 10_000_000;
pub(crate) const FIRST_DRAW: u64 = 1_000_000_000_000;
pub(crate) const ASSUMPTIONS: usize = 1_000;
pub(crate) const FEEDING_SECTIONS: usize = 1_000;

/// The operations of a DISPLIB problem.
pub(crate) const OPERATIONS: usize = 1_000_000;
pub(crate) const OPERATIONS_OF_A_TRAIN: usize = 20_000;
/// Each operation's successors times its resources, summed over a DISPLIB problem.
pub(crate) const CLAIMS: usize = 4_000_000;
/// The whole cost of a DISPLIB problem, up to which a float counts exactly.
pub(crate) const COST: f64 = 9e15;
/// Any one time in a DISPLIB problem.
pub(crate) const SECONDS: usize = 10_000_000_000;
/// All durations of a DISPLIB problem together.
pub(crate) const ALL_DURATIONS: i64 = 100_000_000_000;
/// The cost of one second in a DISPLIB problem.
pub(crate) const COEFFICIENT: usize = 1_000_000;

/// The seconds that a timetable with a power balance lasts.
pub(crate) const BALANCED_SECONDS: f64 = 4e6;
/// Those seconds, times its feeding sections.
pub(crate) const BALANCED_CELLS: f64 = 1e8;
/// The instructions of one leg's `driving`.
pub(crate) const INSTRUCTIONS: usize = 100_000;
