//! Text as people save and type it.

use std::borrow::Cow;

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

/// Advice for a `word` that is none of the `known` ones: the nearest of them, or else a short list.
pub fn suggest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let word: String = word.to_lowercase().chars().take(100).collect();
    let likeness = |other: &str| strsim::normalized_damerau_levenshtein(&word, &other.to_lowercase());
    match known.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) if likeness(nearest) > 0.5 => format!("did you mean `{nearest}`?"),
        Some(_) => format!("use one of {}", list(&known, 12)),
        None => "the scenario defines none".to_owned(),
    }
}

/// The first `most` items with commas between them, and a count of the rest.
pub fn list(items: &[impl AsRef<str>], most: usize) -> String {
    let shown = items.iter().take(most).map(AsRef::as_ref).collect::<Vec<_>>().join(", ");
    match items.len().saturating_sub(most) {
        0 => shown,
        rest => format!("{shown} and {rest} more"),
    }
}

/// Reads `90`, `90s` or `1.5h` as seconds.
pub fn seconds(text: &str) -> Option<f64> {
    let units =
        [("", 1.0), ("us", 1e-6), ("ms", 1e-3), ("s", 1.0), ("m", 60.0), ("min", 60.0), ("h", 3600.0), ("d", 86400.0)];
    quantity(text, &units)
}

/// Reads `512`, `5MB` or `1.5MiB` as bytes.
pub fn bytes(text: &str) -> Option<f64> {
    let units = [("", 1.0), ("b", 1.0), ("kb", 1e3), ("mb", 1e6), ("kib", 1024.0), ("mib", 1024.0 * 1024.0)];
    quantity(text, &units)
}

fn quantity(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    let text = text.trim();
    let number = text.trim_end_matches(char::is_alphabetic);
    let (_, size) = units.iter().find(|(unit, _)| unit.eq_ignore_ascii_case(&text[number.len()..]))?;
    Some(number.trim().parse::<f64>().ok()? * size)
}

/// `text` as a TOML string.
pub fn toml_string(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// Whether a terminal would act on `c` instead of showing it, or would reorder or hide text because of it.
pub fn is_invisible(c: char) -> bool {
    let directions =
        matches!(c, '\u{061c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    c.is_control() || directions || matches!(c, '\u{200b}' | '\u{2028}' | '\u{2029}' | '\u{feff}')
}

/// `text` with each invisible character spelt as JSON and TOML spell it, as in `\u001b`.
pub fn visible_line(text: &str) -> Cow<'_, str> {
    spell_out(text, is_invisible)
}

/// Like `visible_line`, but it keeps line breaks and tabs.
pub fn visible(text: &str) -> Cow<'_, str> {
    spell_out(text, |c| is_invisible(c) && c != '\n' && c != '\t')
}

fn spell_out(text: &str, hidden: impl Fn(char) -> bool) -> Cow<'_, str> {
    if !text.contains(&hidden) {
        return text.into();
    }
    text.chars().map(|c| if hidden(c) { format!("\\u{:04x}", u32::from(c)) } else { c.to_string() }).collect()
}

/// A program and its arguments on one line, in which it is plain where each word begins and ends.
pub fn command_line(words: &[String]) -> String {
    let needs_quotes = |c: char| c.is_whitespace() || is_invisible(c) || "\"'`\\".contains(c);
    let show = |word: &String| {
        if word.is_empty() || word.contains(needs_quotes) {
            format!("\"{}\"", visible_line(&word.replace('\\', "\\\\").replace('"', "\\\"")))
        } else {
            word.clone()
        }
    };
    words.iter().map(show).collect::<Vec<_>>().join(" ")
}
