//! From a GTFS feed to a tuned timetable, and back.

mod faults;
mod networks;
mod publishing;
mod reading;
mod yielding;

use std::collections::BTreeMap;

use railglide::Summary;

use crate::support::Desk;

const TRAM: u32 = 0;
const METRO: u32 = 1;
const RAIL: u32 = 2;

/// An invented feed near the equator, all of whose trips run every day.
struct Feed {
    files: BTreeMap<&'static str, String>,
}

impl Feed {
    /// A feed with the route `R`, and stops that lie so many km apart on a line to the east.
    fn line(route_type: u32, stops: &str, km_apart: f64) -> Self {
        let headers = [
            ("routes.txt", "route_id,route_type\n"),
            ("stops.txt", "stop_id,stop_name,stop_lat,stop_lon\n"),
            (
                "trips.txt",
                "trip_id,route_id,service_id,block_id,trip_route_type,shape_id\n",
            ),
            (
                "stop_times.txt",
                "trip_id,stop_id,arrival_time,departure_time,stop_sequence\n",
            ),
            ("calendar_dates.txt", "service_id,date,exception_type\nday,20300306,1\n"),
        ];
        let feed = Self {
            files: headers
                .into_iter()
                .map(|(name, header)| (name, header.to_owned()))
                .collect(),
        };
        let with_stop = |feed: Self, (id, index): (&str, u32)| feed.stop(id, km_apart * f64::from(index), 0.0);
        stops.split(' ').zip(0..).fold(feed.route("R", route_type), with_stop)
    }

    fn rows(mut self, file: &'static str, rows: &str) -> Self {
        *self.files.entry(file).or_default() += &format!("{rows}\n");
        self
    }

    fn route(self, id: &str, route_type: u32) -> Self {
        self.rows("routes.txt", &format!("{id},{route_type}"))
    }

    fn stop(self, id: &str, km_east: f64, km_north: f64) -> Self {
        let [latitude, longitude] = [km_north, km_east].map(|km| 0.1 + km / 111.195);
        self.rows("stops.txt", &format!("{id},{id},{latitude:.7},{longitude:.7}"))
    }

    /// A trip of the route `R`. Its calls read `A 7:00, B 7:03-7:04, C`.
    fn trip(self, id: &str, calls: &str) -> Self {
        self.trip_with(id, "R,day,,,", calls)
    }

    /// `cells` are those of `trips.txt` after the id.
    fn trip_with(self, id: &str, cells: &str, calls: &str) -> Self {
        let with_call = |feed: Self, (call, sequence): (&str, u32)| {
            let (stop, times) = call.split_once(' ').unwrap_or((call, ""));
            let (arrival, departure) = times.split_once('-').unwrap_or((times, times));
            let [arrival, departure] = [arrival, departure].map(|time| match time.matches(':').count() {
                1 => format!("{time}:00"),
                _ => time.to_owned(),
            });
            feed.rows(
                "stop_times.txt",
                &format!("{id},{stop},{arrival},{departure},{sequence}"),
            )
        };
        calls
            .split(", ")
            .zip(1..)
            .fold(self.rows("trips.txt", &format!("{id},{cells}")), with_call)
    }

    /// A desk with the feed in the folder `feed`.
    fn desk(&self) -> Desk {
        let desk = Desk::new();
        for (name, text) in &self.files {
            desk.write(&format!("feed/{name}"), text);
        }
        desk
    }

    /// Imports the feed as `s.toml`, which must be free of conflicts.
    #[track_caller]
    fn imported(&self, flags: &str) -> Day {
        let desk = self.desk();
        let ended = desk.run(&format!("import gtfs feed --out s.toml {flags}")).succeeds();
        desk.run("check s.toml").succeeds();
        Day {
            desk,
            said: ended.out + &ended.error,
        }
    }
}

/// A feed that has been imported.
struct Day {
    desk: Desk,
    /// All that the import printed.
    said: String,
}

/// A row of `stop_times.txt`, with its times in seconds.
#[derive(Debug, PartialEq)]
struct StopTime {
    trip: String,
    stop: String,
    arrival: Option<f64>,
    departure: Option<f64>,
}

fn seconds(clock: &str) -> f64 {
    let parts = clock.split(':').map(|part| part.parse::<f64>().unwrap());
    parts.zip([3600.0, 60.0, 1.0]).map(|(count, unit)| count * unit).sum()
}

fn leg_count(summary: &Summary) -> usize {
    summary.trains.iter().map(|train| train.legs.len()).sum()
}

fn saving(summary: &Summary) -> f64 {
    1.0 - summary.energy_kwh / summary.baseline_energy_kwh.unwrap()
}

impl Day {
    fn stop_times(&self, feed: &str) -> Vec<StopTime> {
        let time = |cell: &str| (!cell.is_empty()).then(|| seconds(cell));
        let rows = self.desk.table(&format!("{feed}/stop_times.txt"));
        rows.iter()
            .map(|row| StopTime {
                trip: row.text("trip_id").into(),
                stop: row.text("stop_id").into(),
                arrival: time(row.text("arrival_time")),
                departure: time(row.text("departure_time")),
            })
            .collect()
    }

    /// Tunes the day into `out`, and exports that as `new`. No two trains may touch, and each trip keeps its ends.
    #[track_caller]
    fn tuned(&self) -> Summary {
        let summary = self.desk.run("tune s.toml --no-plots --json --out out").summary();
        self.desk.assert_bodies_apart();
        self.desk.run("export gtfs out --feed feed --out new").succeeds();
        let [old, new] = ["feed", "new"].map(|feed| self.stop_times(feed));
        for (old, new) in old
            .chunk_by(|a, b| a.trip == b.trip)
            .zip(new.chunk_by(|a, b| a.trip == b.trip))
        {
            assert_eq!((old.first(), old.last()), (new.first(), new.last()));
            assert!(
                old == new
                    || new
                        .iter()
                        .flat_map(|row| [row.arrival, row.departure])
                        .flatten()
                        .is_sorted(),
                "{new:?}"
            );
        }
        summary
    }

    /// The row of the export for a trip's first call at a stop.
    fn exported(&self, trip: &str, stop: &str) -> StopTime {
        self.stop_times("new")
            .into_iter()
            .find(|row| row.trip == trip && row.stop == stop)
            .unwrap()
    }

    fn leaves_earlier(&self) -> bool {
        self.stop_times("feed")
            .iter()
            .zip(self.stop_times("new"))
            .any(|(old, new)| new.departure < old.departure)
    }

    /// A time of the result in `out`.
    fn planned(&self, train: &str, station: &str, column: &str) -> f64 {
        let rows = self.desk.table("out/timetable.csv");
        rows.iter()
            .find(|row| row.text("train") == train && row.text("station") == station)
            .unwrap()
            .number(column)
    }

    /// The stations that a train comes to in `out`.
    fn stations_of(&self, train: &str) -> String {
        let rows = self.desk.table("out/timetable.csv");
        let stations: Vec<&str> = rows
            .iter()
            .filter(|row| row.text("train") == train)
            .map(|row| row.text("station"))
            .collect();
        stations.join(" ")
    }

    fn km_of(&self, train: &str) -> f64 {
        self.desk
            .table(&format!("out/profiles/{train}.csv"))
            .last()
            .unwrap()
            .number("distance_m")
            / 1e3
    }
}
