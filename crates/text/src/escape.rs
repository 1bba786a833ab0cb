//! Keeps users' text from acting on a terminal or a shell.

use std::borrow::Cow;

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

/// `text` as one word for a POSIX shell.
pub fn quoted(text: &str) -> String {
    shlex::try_quote(text).map_or_else(|_| text.replace('\0', ""), Into::into)
}
