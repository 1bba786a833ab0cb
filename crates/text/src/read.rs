//! Text as people save and type it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// The encoding that the first bytes of a file announce or betray.
pub fn encoding(start: &[u8]) -> &'static Encoding {
    match (Encoding::for_bom(start), start) {
        (Some((marked, _)), _) => marked,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        _ => UTF_8,
    }
}

/// Decodes UTF-8 or UTF-16 and makes every line end in `\n`. Bytes that are neither become U+FFFD.
pub fn decode(bytes: &[u8]) -> String {
    encoding(bytes).decode(bytes).0.replace("\r\n", "\n").replace('\r', "\n")
}

/// Reads `512`, `5MB` or `1.5MiB` as bytes.
pub fn parse_bytes(text: &str) -> Option<f64> {
    let units = [("", 1.0), ("b", 1.0), ("kb", 1e3), ("mb", 1e6), ("kib", 1024.0), ("mib", 1024.0 * 1024.0)];
    let text = text.trim();
    let number = text.trim_end_matches(char::is_alphabetic);
    let (_, size) = units.iter().find(|(unit, _)| unit.eq_ignore_ascii_case(&text[number.len()..]))?;
    Some(number.trim().parse::<f64>().ok()? * size)
}
