//! A figure with its place in the result folder and in the page.

use plots::Figure;

use crate::error::{Error, Result};
use crate::formats::results::Files;

pub(super) struct Sheet {
    /// The name of its files, without an extension.
    pub name: String,
    /// The heading that it stands under in the page.
    pub section: &'static str,
    pub figure: Figure,
}

impl Sheet {
    /// Figures as the pages of one, numbered if there are several.
    pub fn pages(name: &str, section: &'static str, figures: Vec<Figure>) -> Vec<Self> {
        let count = figures.len();
        let mut sheets = Vec::new();
        for (number, mut figure) in (1..).zip(figures) {
            let mut name = name.to_owned();
            if count > 1 {
                figure.title += &format!(" ({number} of {count})");
                name += &format!("-{number:02}");
            }
            sheets.push(Self { name, section, figure });
        }
        sheets
    }

    /// The sheet as SVG, and as PNG if that is asked for. `folder` is empty or ends in a slash.
    pub fn files(&self, folder: &str, with_png: bool) -> Result<Files> {
        let failure = |error: plots::Error| Error::System(error.to_string());
        let mut files = Files::new();
        let svg = self.figure.svg().map_err(failure)?;
        files.insert(format!("{folder}{}.svg", self.name), svg.into_bytes());
        if with_png {
            let png = self.figure.png().map_err(failure)?;
            files.insert(format!("{folder}{}.png", self.name), png);
        }
        Ok(files)
    }
}
