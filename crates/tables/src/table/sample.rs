//! The first lines of a text, from which its layout is learnt, and the lines that are no part of a table.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use anyhow::Result;

use super::header::plain;
use crate::lines::Lines;

/// The header must be among this many lines.
pub const PREAMBLE: usize = 100;
const SAMPLE_LINES: usize = 300;
/// Long lines make for a sample of fewer.
const SAMPLE_BYTES: usize = 128 << 10;

/// The lines that come next in a file.
pub struct Head(pub Vec<String>);

impl Head {
    pub fn of(lines: &mut Lines) -> Result<Self> {
        let mut head = Vec::new();
        let mut bytes = 0;
        while head.len() < PREAMBLE + SAMPLE_LINES && (head.len() <= PREAMBLE || bytes < SAMPLE_BYTES) {
            let Some(line) = lines.peek(head.len())? else { break };
            if head.len() > PREAMBLE {
                bytes += line.len();
            }
            head.push(line.to_owned());
        }
        Ok(Self(head))
    }

    /// The lines before the next that spells `header`.
    pub fn until(lines: &mut Lines, header: &str) -> Result<Self> {
        let mut head = Vec::new();
        while let Some(line) = lines.peek(head.len())?.filter(|line| head.len() < PREAMBLE && !spells(line, header)) {
            head.push(line.to_owned());
        }
        Ok(Self(head))
    }

    pub fn is_whole_and_blank(&self) -> bool {
        self.0.len() < PREAMBLE && self.0.iter().all(|line| line.trim().is_empty())
    }

    /// Empty past the end.
    pub fn line(&self, index: usize) -> &str {
        self.0.get(index).map_or("", String::as_str)
    }

    /// The lines from `first` on that may be rows. They end where `header` is repeated, as the layout may change there.
    pub fn rows(&self, first: usize, header: Option<&str>) -> Vec<&str> {
        let header = header.map(plain);
        let mut rows = Vec::new();
        let mut bytes = 0;
        for line in self.0.iter().skip(first).take(SAMPLE_LINES) {
            let is_header = header.as_ref().is_some_and(|header| spells(line, header));
            if bytes > SAMPLE_BYTES || (is_header && !rows.is_empty()) {
                break;
            }
            if !(is_header || line.trim().is_empty() || is_rule(line) || is_row_count(line)) {
                bytes += line.len();
                rows.push(line.as_str());
            }
        }
        if !are_numbered_with_hashes(&rows) {
            rows.retain(|line| !is_comment(line));
        }
        rows
    }
}

/// Whether the letters and digits of `line` are `plain_text`.
pub fn spells(line: &str, plain_text: &str) -> bool {
    let letters = line.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase);
    !plain_text.is_empty() && letters.eq(plain_text.chars())
}

/// A line that is only drawn, such as `+----+----+` or `|---|:-:|`.
pub fn is_rule(line: &str) -> bool {
    let is_drawn = |c| matches!(c, '-' | '=' | '+' | '|' | ':' | ' ' | '\u{2500}'..='\u{257f}');
    !line.is_empty()
        && line.chars().all(is_drawn)
        && ["--", "==", ":-", "-:", "|-|", "─", "━", "═"].iter().any(|stroke| line.contains(stroke))
}

/// `(6 rows)` or `6 rows in set (0.00 sec)`, with which database shells end.
pub fn is_row_count(line: &str) -> bool {
    let counted = line.trim_start_matches(['(', '[']);
    let rest = counted.trim_start_matches(|c: char| c.is_ascii_digit());
    let Some(rest) = rest.strip_prefix(" row").filter(|_| rest.len() < counted.len()) else { return false };
    let rest = rest.strip_prefix('s').unwrap_or(rest).trim_end();
    matches!(rest, "" | ")") || [" in set", " affected", " selected", " x "].iter().any(|words| rest.starts_with(words))
}

pub fn is_comment(line: &str) -> bool {
    line.starts_with('#')
}

/// Whether rows begin with a ticket's number or the like, and so are no comments.
pub fn are_numbered_with_hashes(rows: &[&str]) -> bool {
    let is_numbered = |row: &&&str| row.strip_prefix('#').is_some_and(|rest| rest.starts_with(char::is_alphanumeric));
    2 * rows.iter().filter(is_numbered).count() > rows.len()
}

/// The commonest of `values`. Of equally common ones it is the smallest, as a stray separator adds a cell.
pub fn usual<T: Copy + Ord>(values: impl IntoIterator<Item = T>) -> Option<T> {
    let mut counts = BTreeMap::new();
    for value in values {
        *counts.entry(value).or_insert(0) += 1;
    }
    counts.into_iter().max_by_key(|&(value, count)| (count, Reverse(value))).map(|(value, _)| value)
}
