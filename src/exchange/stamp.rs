//! A checksum in a file's first lines, which shows that railglide wrote it and nobody has edited it since.

const MARK: &str = "Written by railglide, which may replace this file until it is edited: ";

/// The line for a comment above the `rest` of a file.
pub(super) fn line(rest: &str) -> String {
    format!("{MARK}{:08x}", crc32fast::hash(rest.as_bytes()))
}

pub(super) fn is_unedited(bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    let parts = text
        .find(MARK)
        .filter(|start| *start < 100)
        .and_then(|start| text[start..].split_once('\n'));
    parts.is_some_and(|(first, rest)| first.starts_with(&line(rest)))
}
