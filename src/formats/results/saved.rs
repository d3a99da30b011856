//! A result folder, read back. Figures are always drawn from this, so redrawing gives the same ones.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::Path;

use rayon::prelude::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};

use super::csv::is_formula;
use super::folder::{Folder, is_inside};
use super::{AspectRow, Files, ProfilePoint, SCENARIO, SUMMARY, Summary, TimetableRow, summary};
use crate::error::{Error, Result};
use crate::formats::text;
use crate::model::{Origin, Scenario};

const MOST_BYTES: u64 = 1 << 30;

/// A cell's text without the apostrophe that guards it.
pub(super) fn unguarded<'de, D: Deserializer<'de>>(deserializer: D) -> std::result::Result<String, D::Error> {
    let text = String::deserialize(deserializer)?;
    Ok(text
        .strip_prefix('\'')
        .filter(|_| is_formula(&text))
        .map_or(text.clone(), str::to_owned))
}

pub(super) fn unguarded_if_any<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> std::result::Result<Option<String>, D::Error> {
    unguarded(deserializer).map(|text| Some(text).filter(|text| !text.is_empty()))
}

/// Declares a row of a table that has a `train`.
macro_rules! row {
    ($name:ident { $($(#[$attribute:meta])* $field:ident: $kind:ty),* }) => {
        #[derive(Clone, Debug, Deserialize)]
        pub(crate) struct $name {
            #[serde(deserialize_with = "unguarded")]
            pub train: String,
            $($(#[$attribute])* pub $field: $kind),*
        }
    };
}

row!(WindowRow {
    km: f64,
    earliest_s: f64,
    latest_s: f64
});
row!(PathRow { km: f64, time_s: f64 });
row!(BlockRow { from_km: f64, to_km: f64, station: String, start_s: f64, end_s: f64, buffer_s: Option<f64>, #[serde(default, deserialize_with = "unguarded")] link: String, #[serde(default)] from_m: f64, #[serde(default)] to_m: f64 });
row!(RouteRow {
    #[serde(deserialize_with = "unguarded")]
    link: String,
    direction: String,
    from_m: f64,
    to_m: f64,
    leave_s: f64
});
row!(CostateRow {
    km: f64,
    costate: f64,
    agrees: bool
});
row!(MeshRow {
    from_km: f64,
    to_km: f64,
    length_m: f64,
    error_j: f64
});
row!(SweepRow {
    #[serde(deserialize_with = "unguarded")] from: String,
    #[serde(deserialize_with = "unguarded")] to: String,
    running_time_s: f64,
    energy_kwh: f64,
    capped_energy_kwh: Option<f64>
});

#[derive(Clone, Copy, Debug, Deserialize)]
pub(crate) struct PowerRow {
    pub time_s: f64,
    pub drawn_kw: f64,
    pub reused_kw: f64,
    pub wasted_kw: f64,
    pub baseline_drawn_kw: f64,
    pub baseline_reused_kw: f64,
    pub baseline_wasted_kw: f64,
}

/// Each table keeps a train's rows together. One that a result does not have is empty.
pub(crate) struct Saved {
    pub summary: Summary,
    pub scenario: Scenario,
    pub timetable: Vec<TimetableRow>,
    /// By relative path. None is empty.
    pub profiles: HashMap<String, Vec<ProfilePoint>>,
    /// In a network: of the plan, of the timetable as it was given, and of each train optimised alone.
    pub routes: Vec<RouteRow>,
    pub baseline_routes: Vec<RouteRow>,
    pub alone_routes: Vec<RouteRow>,
    pub windows: Vec<WindowRow>,
    pub alone: Vec<PathRow>,
    pub blocking: Vec<BlockRow>,
    pub alone_blocking: Vec<BlockRow>,
    pub sweep: Vec<SweepRow>,
    pub costates: Vec<CostateRow>,
    pub mesh: Vec<MeshRow>,
    pub power: Vec<PowerRow>,
    pub aspects: Vec<AspectRow>,
}

type Source<'a> = &'a (dyn Fn(&str) -> Result<Option<Cow<'a, [u8]>>> + Sync);

impl Saved {
    pub fn from_files(files: &Files, scenario: Scenario) -> Result<Self> {
        Self::load(
            &|name| Ok(files.get(name).map(|bytes| Cow::Borrowed(&bytes[..]))),
            Path::new(""),
            || Ok(scenario),
        )
    }

    pub fn read(folder: &Path) -> Result<Self> {
        Folder::recover(folder)?;
        Self::load(&|name| read_inside(folder, name), folder, || {
            Scenario::read(folder.join(SCENARIO))
        })
    }

    fn load(source: Source<'_>, folder: &Path, scenario: impl FnOnce() -> Result<Scenario>) -> Result<Self> {
        let reader = Reader { source, folder };
        let summary = reader.summary()?;
        let scenario = scenario()?;
        if !summary
            .trains
            .iter()
            .map(|train| &train.id)
            .eq(scenario.trains.iter().map(|train| &train.id))
        {
            return Err(reader.error(SUMMARY, format!("its trains are not those of {SCENARIO}")));
        }
        let mut paths: Vec<&String> = Vec::new();
        for train in &summary.trains {
            paths.push(&train.profile);
            paths.extend(train.baseline_profile.as_ref().map(|(path, _)| path));
        }
        paths.sort_unstable();
        paths.dedup();
        let profiles: Vec<Result<_>> = paths
            .par_iter()
            .map(|path| Ok(((*path).clone(), reader.needed(path)?)))
            .collect();
        Ok(Self {
            timetable: reader.needed("timetable.csv")?,
            profiles: profiles.into_iter().collect::<Result<_>>()?,
            routes: if scenario.network.is_corridor {
                Vec::new()
            } else {
                reader.needed(super::ROUTES)?
            },
            baseline_routes: reader.table(super::BASELINE_ROUTES)?,
            alone_routes: reader.table(super::ALONE_ROUTES)?,
            windows: reader.table("windows.csv")?,
            alone: reader.table("data/alone.csv")?,
            blocking: reader.table("blocking.csv")?,
            alone_blocking: reader.table("data/alone-blocking.csv")?,
            sweep: reader.table("sweep.csv")?,
            costates: reader.table("costate.csv")?,
            mesh: reader.table("data/mesh.csv")?,
            power: reader.table("power.csv")?,
            aspects: reader.table(super::ASPECTS)?,
            summary,
            scenario,
        })
    }
}

/// A file of a folder, if it has that.
fn read_inside(folder: &Path, name: &str) -> Result<Option<Cow<'static, [u8]>>> {
    let path = Some(folder.join(name)).filter(|path| is_inside(name) && path.is_file());
    path.map(|path| text::read_bytes(&path, MOST_BYTES, &mut Origin::default()).map(Cow::Owned))
        .transpose()
}

/// The summary alone of a folder that holds a plan.
pub(super) fn read_summary(folder: &Path) -> Result<Summary> {
    Folder::recover(folder)?;
    let reader = Reader {
        source: &|name| read_inside(folder, name),
        folder,
    };
    reader.summary()
}

struct Reader<'a, 'b> {
    source: Source<'a>,
    folder: &'b Path,
}

impl Reader<'_, '_> {
    fn error(&self, name: &str, cause: impl std::fmt::Display) -> Error {
        Error::Input(format!(
            "{} is not as railglide wrote it: {cause}",
            self.folder.join(name).display()
        ))
    }

    fn summary(&self) -> Result<Summary> {
        let missing = || {
            Error::Input(format!(
                "{} has no {SUMMARY}, so it is no folder of results",
                self.folder.display()
            ))
        };
        let bytes = (self.source)(SUMMARY)?.ok_or_else(missing)?;
        let value: serde_json::Value = serde_json::from_slice(&bytes).map_err(|cause| self.error(SUMMARY, cause))?;
        if value["format"] != summary::FORMAT {
            let path = self.folder.join(SUMMARY);
            return Err(Error::Input(format!(
                "{} has format {}, and this release reads format {}",
                path.display(),
                value["format"],
                summary::FORMAT
            )));
        }
        if value.get("first_plan_time_s").is_some() {
            return Err(Error::Input(format!(
                "{} holds a DISPLIB solution, which has no line and no speeds",
                self.folder.display()
            )));
        }
        if value["command"] == "stress" {
            return Err(Error::Input(format!(
                "{} holds a study under random delays, and no single plan",
                self.folder.display()
            )));
        }
        serde_json::from_value(value).map_err(|cause| self.error(SUMMARY, cause))
    }

    fn table<T: DeserializeOwned>(&self, name: &str) -> Result<Vec<T>> {
        let Some(bytes) = (self.source)(name)? else {
            return Ok(Vec::new());
        };
        ::csv::Reader::from_reader(&bytes[..])
            .deserialize()
            .collect::<std::result::Result<_, _>>()
            .map_err(|cause| self.error(name, cause))
    }

    fn needed<T: DeserializeOwned>(&self, name: &str) -> Result<Vec<T>> {
        Some(self.table(name)?)
            .filter(|rows| !rows.is_empty())
            .ok_or_else(|| self.error(name, "it is missing or empty"))
    }
}
