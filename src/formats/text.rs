//! Reads files as text, in whatever encoding they were saved.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::limits;
use crate::error::{Error, Result};
use crate::model::Origin;

/// A path of the form `FILE#PART`, in which the part is a sheet or an id.
pub(crate) struct FilePart {
    pub file: PathBuf,
    pub part: Option<String>,
}

impl FilePart {
    /// A `#` is part of the file's name if there is a file of that whole name.
    pub fn of(path: &Path) -> Self {
        match path.to_str().and_then(|text| text.rsplit_once('#')) {
            Some((file, part)) if !path.exists() && Path::new(file).is_file() => Self {
                file: file.into(),
                part: Some(part.trim().to_owned()),
            },
            _ => Self {
                file: path.to_owned(),
                part: None,
            },
        }
    }
}

/// Reads a file of at most `most` bytes, and records it in `origin`.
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
    // A pipe or a device does not know its length, so the reading is limited too.
    let mut bytes = Vec::new();
    file.take(most + 1).read_to_end(&mut bytes).map_err(fail)?;
    origin.files.push(path.to_owned());
    if bytes.len() as u64 > most {
        return Err(too_large());
    }
    Ok(bytes)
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
    let not_text = |encoding: &'static Encoding| {
        Error::Input(format!("{name} is not text in {}. Save it as UTF-8", encoding.name()))
    };
    let Some(encoding) = known_encoding(bytes, declared) else {
        let guess = guess(bytes);
        origin.warnings.push(format!(
            "{name}:{}: this is not UTF-8, so it was read as {}. If names look wrong, save it as UTF-8",
            first_line_not_utf8(bytes),
            guess.encoding.name()
        ));
        if guess.text.contains('\0') {
            return Err(not_text(UTF_8));
        }
        return Ok(normalised(&guess.text));
    };
    let (text, encoding, is_damaged) = encoding.decode(bytes);
    if is_damaged || text.contains('\0') {
        return Err(not_text(encoding));
    }
    Ok(normalised(&text))
}

/// Drops byte-order marks and DOS's end-of-file marks, and ends every line with `\n`.
fn normalised(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    }
}

/// The encoding, if it does not have to be guessed.
fn known_encoding(bytes: &[u8], declared: Option<&'static Encoding>) -> Option<&'static Encoding> {
    if let Some((marked, _length)) = Encoding::for_bom(bytes) {
        return Some(marked);
    }
    match unmarked_utf16(bytes).or(declared) {
        None if std::str::from_utf8(bytes).is_ok() => Some(UTF_8),
        other => other,
    }
}

/// UTF-16 without a mark shows by its zeros: every other byte, in text that is mostly ASCII.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.chunks_exact(2).take(200);
    let is_mostly_zero = |side: usize| 2 * pairs().filter(|pair| pair[side] == 0).count() > pairs().count();
    if is_mostly_zero(0) {
        Some(UTF_16BE)
    } else if is_mostly_zero(1) {
        Some(UTF_16LE)
    } else {
        None
    }
}

fn first_line_not_utf8(bytes: &[u8]) -> usize {
    let sound_start = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    1 + sound_start.matches('\n').count()
}

struct GuessedText {
    text: String,
    encoding: &'static Encoding,
}

/// Reads text in a legacy code page, or UTF-8 with a few bytes of Windows-1252 in it.
fn guess(bytes: &[u8]) -> GuessedText {
    if is_mostly_utf8(bytes) {
        let mut text = String::new();
        for chunk in bytes.utf8_chunks() {
            let (stray, _) = WINDOWS_1252.decode_without_bom_handling(chunk.invalid());
            text.push_str(chunk.valid());
            text.push_str(&stray);
        }
        return GuessedText {
            text,
            encoding: WINDOWS_1252,
        };
    }
    let encoding = detect_code_page(bytes);
    let (text, _) = encoding.decode_without_bom_handling(bytes);
    GuessedText {
        text: text.into_owned(),
        encoding,
    }
}

/// Whether there are at least as many sound UTF-8 letters beyond ASCII as there are stray bytes.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let mut letters = 0;
    let mut stray_bytes = 0;
    for chunk in bytes.utf8_chunks() {
        letters += chunk.valid().chars().filter(|letter| !letter.is_ascii()).count();
        stray_bytes += chunk.invalid().len();
    }
    letters >= stray_bytes
}

/// The detector is slow, so it is shown only a sample of the lines that tell it anything.
fn detect_code_page(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let lines = bytes.split_inclusive(|&byte| byte == b'\n');
    for line in lines.filter(|line| !line.is_ascii()).take(1000) {
        detector.feed(&line[..line.len().min(1 << 20)], false);
    }
    detector.feed(b"", true);
    detector.guess(None, Utf8Detection::Deny)
}
