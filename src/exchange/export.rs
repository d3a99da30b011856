//! A scenario's times, back in the formats that they came from.

use std::io::{Cursor, Write};
use std::path::Path;

use super::{refuse_to_overwrite, stamp};
use crate::error::Error;
use crate::formats::results::{Files, Folder, write_file};
use crate::formats::{gtfs, railml};
use crate::model::{ImportNotes, Scenario};

/// The mark by which a later export knows that it may replace a zip.
const ZIP_COMMENT: &str = "Written by railglide";

fn zipped(files: &Files) -> zip::result::ZipResult<Vec<u8>> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    zip.set_comment(ZIP_COMMENT)?;
    for (name, bytes) in files {
        zip.start_file(name, zip::write::SimpleFileOptions::default())?;
        zip.write_all(bytes)?;
    }
    Ok(zip.finish()?.into_inner())
}

impl Scenario {
    /// Writes the GTFS feed at `source` again with these times, and otherwise unchanged. A time that is still within
    /// its published minute stays, and any other is written to the second. `out` is a
    /// zip if its name ends so, and else a folder. Returns any warnings.
    ///
    /// # Errors
    /// [`Error::Input`] if a train is no trip of the feed, or `out` is the source or a file that railglide did not
    /// write.
    pub fn export_gtfs(&self, source: impl AsRef<Path>, out: impl AsRef<Path>) -> Result<Vec<String>, Error> {
        let source = source.as_ref();
        let out = out.as_ref();
        refuse_to_overwrite(source, out)?;
        let mut feed = gtfs::Feed::open(source)?;
        let mut notes = ImportNotes::default();
        let files = gtfs::retimed(&mut feed, self, &mut notes)?;
        if out
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("zip"))
        {
            let bytes = zipped(&files).map_err(|cause| Error::writing(out, &cause.into()))?;
            write_file(out, &bytes, |old| old.ends_with(ZIP_COMMENT.as_bytes()))?;
        } else {
            let inputs = [&feed.origin.files[..], &self.origin.files].concat();
            Folder::open(out, &inputs)?.write(&files, |name| name.ends_with(".txt"))?;
        }
        Ok(notes.warnings)
    }

    /// Writes the scenario as links, complete in itself, with the names that `routes.csv` uses. Returns any warnings.
    ///
    /// # Errors
    /// If another file is there, or it cannot be written.
    pub fn export_network(&self, out: impl AsRef<Path>) -> Result<Vec<String>, Error> {
        let network = self.as_links();
        let body = network.to_toml();
        let text = format!("# {}\n{body}", stamp::line(&body));
        write_file(out.as_ref(), text.as_bytes(), |old| {
            old.starts_with(b"#") && stamp::is_unedited(old)
        })?;
        Ok(network.origin.warnings)
    }

    /// Writes the timetable as railML 2.4, with its stations and the distances between them.
    ///
    /// # Errors
    /// If another file is there, or it cannot be written.
    pub fn export_railml(&self, out: impl AsRef<Path>) -> Result<(), Error> {
        let root = railml::write_timetable(self);
        let text = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<!-- {} -->\n{root}",
            stamp::line(&root)
        );
        write_file(out.as_ref(), text.as_bytes(), |old| {
            old.starts_with(b"<?xml") && stamp::is_unedited(old)
        })
    }
}
