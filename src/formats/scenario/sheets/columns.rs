//! The columns of each table that a scenario may keep in a spreadsheet.

use crate::formats::table::Column;
use crate::formats::table::Quantity::{Clock, Duration, Force, Length, Number, Slope, Speed, Text};

/// A list of the scenario that may be kept in a spreadsheet.
pub(super) struct Sheet {
    pub key: &'static str,
    pub columns: &'static [Column],
}

const fn sheet(key: &'static str, columns: &'static [Column]) -> Sheet {
    Sheet { key, columns }
}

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
const UNTIL: Column = TO.made_optional();

const ELEVATIONS: &[Column] = &[
    Column { names: START, ..KM },
    Column::needed("elevation_m", HEIGHT, Length(1.0)),
];
const GRADIENTS: &[Column] = &[
    FROM,
    Column::optional("permille", &["gradient", "", "slope", "grade"], Slope),
    Column::optional("elevation_m", HEIGHT, Length(1.0)),
    UNTIL,
];
const CURVES: &[Column] = &[
    FROM,
    Column::needed(
        "radius_m",
        &["radius", "r", "curve radius", "start radius"],
        Length(1.0),
    ),
    Column::optional("end_radius_m", &["end radius"], Length(1.0)),
    UNTIL,
];
const TRACK_COUNTS: &[Column] = &[
    FROM,
    Column::needed("count", &["count", "tracks", "track count", "number of tracks"], Number),
    UNTIL,
];
const TUNNELS: &[Column] = &[
    FROM,
    TO,
    Column::needed(
        "cross_section_m2",
        &["cross section m2", "cross section m²", "area m2", "area m²"],
        Number,
    ),
];

/// The lists under `line`.
pub(super) const LINE: [Sheet; 8] = [
    sheet("speed_limits", &[FROM, SPEED, UNTIL, DIRECTION]),
    sheet("gradients", GRADIENTS),
    sheet("elevations", ELEVATIONS),
    sheet("curves", CURVES),
    sheet("tracks", TRACK_COUNTS),
    sheet("tunnels", TUNNELS),
    sheet("neutral_sections", &[FROM, TO]),
    sheet("restrictions", &[FROM, TO, SPEED, DIRECTION]),
];

pub(super) const SIGNALS: &[Column] = &[KM, DIRECTION.made_needed(), ASPECTS];
pub(super) const POSITIONS: &[Column] = &[KM, ASPECTS];
const ASPECTS: Column = Column::optional("aspects", &["aspects"], Number);

const DELAY: Column = Column::needed("seconds", &["delay", ""], Duration);
pub(super) const MEASURED_DELAYS: &[Column] = &[DELAY];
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

/// One sheet for the calls of all trains. The first five columns describe the train.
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

/// A sheet for the calls of one train.
pub(super) const CALLS: &[Column] = {
    let (_train, calls) = TIMETABLE.split_at(5);
    calls
};

const CONNECTIONS: &[Column] = &[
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

/// The times come first, so that a heading without a unit is theirs.
const POSSESSIONS: &[Column] = &[
    BEGINS,
    ENDS,
    Column::optional("id", &["id", "name"], Text),
    STATION.made_optional(),
    TRACK,
    LOW_KM.made_optional(),
    UNTIL,
    DIRECTION,
    Column::optional("track_pair", &["track pair"], Number),
    Column::optional("wrong_line", &["wrong line"], Text),
    Column::needed("duration_s", &["duration"], Duration),
];

/// A closure is a possession without a duration.
const CLOSURES: &[Column] = {
    let (closures, _duration) = POSSESSIONS.split_at(POSSESSIONS.len() - 1);
    closures
};

const POSITIONS_OF_TRAINS: &[Column] = &[
    TRAIN,
    KM.made_optional(),
    Column::optional("station", &["station", "station id"], Text),
    Column::optional("speed_kmh", &["speed"], Speed),
    TRACK,
    Column::optional("wrong_line", &["wrong line"], Text),
];

const FEEDING_SECTIONS: &[Column] = &[
    Column::optional("id", &["id", "name"], Text),
    LOW_KM,
    TO,
    Column::optional("transfer_loss", &["transfer loss", "loss"], Number),
];

/// The lists at the top of a scenario whose rows need no reshaping.
pub(super) const OTHERS: [Sheet; 8] = [
    sheet("feeding_sections", FEEDING_SECTIONS),
    sheet("positions", POSITIONS_OF_TRAINS),
    sheet("closures", CLOSURES),
    sheet("possessions", POSSESSIONS),
    sheet("temporary_restrictions", &[BEGINS, ENDS, LOW_KM, TO, SPEED, DIRECTION]),
    sheet("connections", CONNECTIONS),
    sheet("turn_rounds", CONNECTIONS),
    sheet("delays", &[TRAIN, STATION, DELAY]),
];
