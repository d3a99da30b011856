//! The columns of each table that a scenario may keep in a spreadsheet.

use crate::formats::table::Column;
use crate::formats::table::Quantity::{Clock, Duration, Force, Length, Number, Slope, Speed, Text};

const START: &[&str] = &[
    "from", "", "start", "begin", "position", "chainage", "location", "distance", "milepost",
];
const FROM: Column = Column::needed("from_km", START, Length(1e3));
const TO: Column = Column::needed("to_km", &["to", "end", "until"], Length(1e3));
const KM: Column = Column::needed(
    "km",
    &["", "position", "chainage", "location", "distance", "milepost", "at"],
    Length(1e3),
);
const SPEED: Column = Column::needed(
    "kmh",
    &[
        "speed",
        "",
        "limit",
        "speed limit",
        "max speed",
        "line speed",
        "vmax",
        "v",
    ],
    Speed,
);
const HEIGHT: &[&str] = &["elevation", "height", "altitude", "level", "z"];
const DIRECTION: Column = Column::optional("direction", &["direction", "dir"], Text);
const STATION: Column = Column::needed(
    "station",
    &["station", "station id", "stop", "stop id", "location"],
    Text,
);
const TRAIN: Column = Column::needed(
    "train",
    &["train", "train id", "id", "train number", "train no", "trip", "service"],
    Text,
);
/// In a table whose rows hold until the next, the end of each only shows any gap.
const UNTIL: Column = Column { is_needed: false, ..TO };

pub(super) const GRADIENTS: &[Column] = &[
    FROM,
    Column::optional("permille", &["gradient", "", "slope", "grade"], Slope),
    Column::optional("elevation_m", HEIGHT, Length(1.0)),
    UNTIL,
];

pub(super) const LINE: [(&str, &[Column]); 8] = [
    ("speed_limits", &[FROM, SPEED, UNTIL, DIRECTION]),
    ("gradients", GRADIENTS),
    (
        "elevations",
        &[
            Column { names: START, ..KM },
            Column::needed("elevation_m", HEIGHT, Length(1.0)),
        ],
    ),
    (
        "curves",
        &[
            FROM,
            Column::needed(
                "radius_m",
                &["radius", "r", "curve radius", "start radius"],
                Length(1.0),
            ),
            Column::optional("end_radius_m", &["end radius"], Length(1.0)),
            UNTIL,
        ],
    ),
    (
        "tracks",
        &[
            FROM,
            Column::needed("count", &["count", "tracks", "track count", "number of tracks"], Number),
            UNTIL,
        ],
    ),
    (
        "tunnels",
        &[
            FROM,
            TO,
            Column::needed(
                "cross_section_m2",
                &["cross section m2", "cross section m²", "area m2", "area m²"],
                Number,
            ),
        ],
    ),
    ("neutral_sections", &[FROM, TO]),
    ("restrictions", &[FROM, TO, SPEED, DIRECTION]),
];

pub(super) const SIGNALS: &[Column] = &[
    KM,
    Column {
        is_needed: true,
        ..DIRECTION
    },
];
pub(super) const POSITIONS: &[Column] = &[KM];
pub(super) const EFFORT: &[Column] = &[
    SPEED,
    Column::needed(
        "kn",
        &[
            "force",
            "",
            "effort",
            "tractive effort",
            "braking effort",
            "traction",
            "braking",
            "f",
        ],
        Force,
    ),
];

pub(super) const STATIONS: &[Column] = &[
    Column::optional("id", &["id", "station", "station id", "code", "abbreviation"], Text),
    Column::optional("name", &["name", "station name"], Text),
    KM,
    Column::optional("from_km", &["from", "start", "begin"], Length(1e3)),
    UNTIL,
    Column::optional("tracks", &["tracks", "track count", "number of tracks"], Number),
];

/// A train's own calls have all but the first five.
pub(super) const TIMETABLE: &[Column] = &[
    TRAIN,
    Column::optional("vehicle", &["vehicle", "rolling stock", "stock"], Text),
    Column::optional("track_pair", &["track pair"], Number),
    Column::optional("operator", &["operator", "company"], Text),
    Column::optional("priority", &["priority"], Number),
    STATION,
    Column::optional("arrival", &["arrival", "arr", "arrive", "arrives"], Clock),
    Column::optional("departure", &["departure", "dep", "depart", "departs"], Clock),
    Column::optional("pass", &["pass", "passing", "passes"], Clock),
    Column::optional("stops", &["stops"], Text),
    TRACK,
    Column::optional("fixed", &["fixed"], Text),
    Column::optional("min_dwell_s", &["min dwell", "dwell min", "least dwell"], Duration),
    Column::optional("max_dwell_s", &["max dwell", "dwell max", "most dwell"], Duration),
    Column::optional("max_shift_s", &["max shift"], Duration),
    Column::optional(
        "min_supplement_percent",
        &["min supplement percent", "min supplement %"],
        Number,
    ),
];

const LINKS: &[Column] = &[
    STATION,
    Column::needed("from", &["from", "from train"], Text),
    Column::needed("to", &["to", "to train"], Text),
    Column::optional("min_s", &["min", "least"], Duration),
    Column::optional("max_s", &["max", "most"], Duration),
];

const BEGINS: Column = Column::needed("from", &["from time", "start time", "from", "start", "begin"], Clock);
const ENDS: Column = Column::needed("until", &["until", "to time", "end time", "end", "to"], Clock);
const TRACK: Column = Column::optional("track", &["track", "platform"], Text);
const LOW_KM: Column = Column::needed("from_km", &["from", "start", "begin"], Length(1e3));

/// Closures have all but the last. The times come first, so that a heading without a unit is theirs.
const POSSESSIONS: &[Column] = &[
    BEGINS,
    ENDS,
    Column::optional("id", &["id", "name"], Text),
    Column {
        is_needed: false,
        ..STATION
    },
    TRACK,
    Column {
        is_needed: false,
        ..LOW_KM
    },
    UNTIL,
    DIRECTION,
    Column::optional("track_pair", &["track pair"], Number),
    Column::optional("wrong_line", &["wrong line"], Text),
    Column::needed("duration_s", &["duration"], Duration),
];

const POSITIONS_OF_TRAINS: &[Column] = &[
    TRAIN,
    Column { is_needed: false, ..KM },
    Column::optional("station", &["station", "station id"], Text),
    Column::optional("speed_kmh", &["speed"], Speed),
    TRACK,
    Column::optional("wrong_line", &["wrong line"], Text),
];

pub(super) const OTHERS: [(&str, &[Column]); 8] = [
    (
        "feeding_sections",
        &[
            Column::optional("id", &["id", "name"], Text),
            LOW_KM,
            TO,
            Column::optional("transfer_loss", &["transfer loss", "loss"], Number),
        ],
    ),
    ("positions", POSITIONS_OF_TRAINS),
    ("closures", POSSESSIONS.split_at(POSSESSIONS.len() - 1).0),
    ("possessions", POSSESSIONS),
    ("temporary_restrictions", &[BEGINS, ENDS, LOW_KM, TO, SPEED, DIRECTION]),
    ("connections", LINKS),
    ("turn_rounds", LINKS),
    (
        "delays",
        &[TRAIN, STATION, Column::needed("seconds", &["delay", ""], Duration)],
    ),
];
