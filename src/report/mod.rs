//! Saved results as figures and a page.

mod comparison;
mod delay;
mod diagram;
mod energy;
mod interactive;
mod numerics;
mod occupation;
mod page;
mod power;
mod speed;
mod style;
mod trains;

use plots::Figure;
use rayon::prelude::*;

pub(crate) use comparison::comparison_files;
use trains::Trains;

use crate::error::{Error, Result};
use crate::formats::results::{Files, Saved};

pub(crate) const PAGE: &str = "report.html";
pub(crate) const FOLDER: &str = "plots/";

/// A figure with its file name, and the heading that it stands under in the page.
struct Sheet {
    name: String,
    section: &'static str,
    figure: Figure,
}

impl Sheet {
    /// Figures as the pages of one, numbered if there are several.
    fn pages(name: &str, section: &'static str, figures: Vec<Figure>) -> Vec<Self> {
        let count = figures.len();
        let page = |(index, mut figure): (usize, Figure)| {
            if count > 1 {
                figure.title += &format!(" ({} of {count})", index + 1);
            }
            Self {
                name: if count > 1 {
                    format!("{name}-{:02}", index + 1)
                } else {
                    name.to_owned()
                },
                section,
                figure,
            }
        };
        figures.into_iter().enumerate().map(page).collect()
    }

    /// Its SVG, and any PNG.
    fn files(&self, folder: &str, with_png: bool) -> Result<Vec<(String, Vec<u8>)>> {
        let svg = self.figure.svg().map(|svg| ("svg", svg.into_bytes()));
        let files = std::iter::once(svg).chain(with_png.then(|| self.figure.png().map(|png| ("png", png))));
        files
            .map(|file| {
                file.map(|(kind, bytes)| (format!("{folder}{}.{kind}", self.name), bytes))
                    .map_err(|error| Error::System(error.to_string()))
            })
            .collect()
    }
}

/// The figures and the page.
pub(crate) fn files(saved: &Saved, with_png: bool) -> Result<Files> {
    let trains = Trains::new(saved);
    let kinds: [fn(&Trains<'_>) -> Vec<Sheet>; 12] = [
        power::over_time,
        diagram::time_distance,
        delay::per_train,
        delay::trade_off,
        diagram::stairs,
        occupation::station_tracks,
        energy::per_train,
        energy::supplements,
        energy::against_time,
        speed::profiles,
        energy::vehicles,
        numerics::costates,
    ];
    let sheets: Vec<Sheet> = kinds.par_iter().flat_map_iter(|kind| kind(&trains)).collect();
    let drawn: Vec<Result<_>> = sheets
        .par_iter()
        .with_max_len(1)
        .map(|sheet| sheet.files(FOLDER, with_png))
        .collect();
    let mut files: Files = drawn
        .into_iter()
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .flatten()
        .collect();
    let page = page::page(&trains, &sheets, &files)?;
    files.insert(PAGE.to_owned(), page.into_bytes());
    Ok(files)
}
