//! A checksum in a file's first lines, which shows that railglide wrote it and nobody has edited it since.

const MARK: &str = "Written by railglide, which may replace this file until it is edited: ";
/// The mark starts within this many bytes. Only an XML declaration may come before it.
const HEAD_BYTES: usize = 100;

/// The line for a comment above the `body` of a file.
pub(super) fn line(body: &str) -> String {
    format!("{MARK}{:08x}", crc32fast::hash(body.as_bytes()))
}

pub(super) fn is_unedited(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    let Some(start) = text.find(MARK).filter(|&start| start < HEAD_BYTES) else {
        return false;
    };
    let parts = text[start..].split_once('\n');
    parts.is_some_and(|(stamp, body)| stamp.starts_with(&line(body)))
}
