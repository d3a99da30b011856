//! Reads files as text, in whatever encoding they were saved.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::str::Utf8Chunk;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::limits;
use crate::error::{Error, Result};
use crate::model::Origin;

/// The file and the part in `FILE#PART`, unless there is a file of that whole name.
pub(crate) fn split_part(path: &Path) -> (PathBuf, Option<String>) {
    match path
        .to_str()
        .and_then(|text| text.rsplit_once('#'))
        .filter(|own| !path.exists() && Path::new(own.0).is_file())
    {
        Some((file, part)) => (file.into(), Some(part.trim().to_owned())),
        None => (path.to_owned(), None),
    }
}

pub(crate) fn read_bytes(path: &Path, most: u64, origin: &mut Origin) -> Result<Vec<u8>> {
    let fail = |cause: std::io::Error| Error::Input(format!("cannot read {}: {cause}", path.display()));
    let too_large = || {
        Error::Input(format!(
            "{} is larger than the limit of {} MiB",
            path.display(),
            most >> 20
        ))
    };
    let file = File::open(path).map_err(fail)?;
    if file.metadata().map_err(fail)?.len() > most {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    file.take(most + 1).read_to_end(&mut bytes).map_err(fail)?;
    origin.files.push(path.to_owned());
    if bytes.len() as u64 > most {
        Err(too_large())
    } else {
        Ok(bytes)
    }
}

pub(crate) fn read(path: &Path, origin: &mut Origin) -> Result<String> {
    let bytes = read_bytes(path, limits::FILE_BYTES, origin)?;
    decode(&bytes, &path.display().to_string(), None, origin)
}

/// The text, with every line ending as `\n`. A byte-order mark wins over the encoding that the file `declared`.
pub(crate) fn decode(
    bytes: &[u8],
    name: &str,
    declared: Option<&'static Encoding>,
    origin: &mut Origin,
) -> Result<String> {
    let marked = Encoding::for_bom(bytes)
        .map(|found| found.0)
        .or_else(|| unmarked_utf16(bytes));
    let encoding = marked
        .or(declared)
        .or_else(|| std::str::from_utf8(bytes).ok().map(|_| UTF_8));
    let (text, encoding, is_damaged) = match encoding {
        Some(encoding) => encoding.decode(bytes),
        None => {
            let (text, reading) = guess(bytes);
            let line = 1 + bytes
                .utf8_chunks()
                .next()
                .map_or(0, |own| own.valid().matches('\n').count());
            let advice = "If names look wrong, save it as UTF-8";
            origin.warnings.push(format!(
                "{name}:{line}: this is not UTF-8, so it was read as {}. {advice}",
                reading.name()
            ));
            (text.into(), UTF_8, false)
        }
    };
    if is_damaged || text.contains('\0') {
        return Err(Error::Input(format!(
            "{name} is not text in {}. Save it as UTF-8",
            encoding.name()
        )));
    }
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    })
}

/// Text in a legacy code page, or UTF-8 with a few bytes of Windows-1252 in it.
fn guess(bytes: &[u8]) -> (String, &'static Encoding) {
    let count = |of: fn(Utf8Chunk<'_>) -> usize| bytes.utf8_chunks().map(of).sum::<usize>();
    if count(|own| own.valid().chars().filter(|letter| !letter.is_ascii()).count()) >= count(|own| own.invalid().len())
    {
        let mend =
            |own: Utf8Chunk<'_>| own.valid().to_owned() + &WINDOWS_1252.decode_without_bom_handling(own.invalid()).0;
        return (bytes.utf8_chunks().map(mend).collect(), WINDOWS_1252);
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let lines = bytes
        .split_inclusive(|&byte| byte == b'\n')
        .filter(|line| !line.is_ascii());
    for line in lines.take(1000) {
        detector.feed(&line[..line.len().min(1 << 20)], false);
    }
    detector.feed(b"", true);
    let encoding = detector.guess(None, Utf8Detection::Deny);
    (encoding.decode_without_bom_handling(bytes).0.into_owned(), encoding)
}

/// UTF-16 without a mark shows by its zeros: every other byte, in text that is mostly ASCII.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.chunks_exact(2).take(200);
    let is_mostly_zero = |side: usize| 2 * pairs().filter(|pair| pair[side] == 0).count() > pairs().count();
    [(0, UTF_16BE), (1, UTF_16LE)]
        .into_iter()
        .find(|own| is_mostly_zero(own.0))
        .map(|own| own.1)
}
