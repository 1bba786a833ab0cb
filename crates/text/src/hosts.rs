//! Slurm's host lists, such as `a[01-04,07],g[1-2]`.

use std::fmt;

const MAX_NAME_BYTES: usize = 255;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// Holds the pattern at fault.
    Malformed(String),
    LongName,
    /// Holds the limit.
    TooMany(usize),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Malformed(pattern) => {
                write!(f, "`{pattern}` is not a valid range of names; write it like gpu[01-16] or n[1-4,7]")
            }
            Self::LongName => write!(f, "a node name may not exceed {MAX_NAME_BYTES} bytes"),
            Self::TooMany(limit) => write!(f, "the list of hosts is past the limit of {limit} nodes"),
        }
    }
}

impl std::error::Error for Error {}

/// The names in `list`, as they come, if there are at most `limit`. Every comma outside brackets separates.
pub fn expand(list: &str, limit: usize) -> Result<Vec<String>, Error> {
    let mut names = Vec::new();
    for pattern in patterns(list) {
        match expand_pattern(pattern, limit - names.len()) {
            Ok(more) => names.extend(more),
            Err(Error::TooMany(_)) => return Err(Error::TooMany(limit)),
            Err(error) => return Err(error),
        }
    }
    Ok(names)
}

/// The parts of `list` between the commas that are outside brackets.
pub fn patterns(list: &str) -> impl Iterator<Item = &str> {
    let mut in_brackets = false;
    let parts = list.split(move |c| {
        match c {
            '[' => in_brackets = true,
            ']' => in_brackets = false,
            _ => {}
        }
        c == ',' && !in_brackets
    });
    parts.map(str::trim).filter(|pattern| !pattern.is_empty())
}

/// Whether the commas in `text` separate hosts, as in `a01,b01`. Those of `Washington, DC` and `Paris,Nord` do not.
pub fn is_list(text: &str) -> bool {
    if patterns(text).next().is_none_or(|first| first == text.trim()) {
        return false;
    }
    let is_slurms_own = text.contains('[') && !text.contains(", ");
    is_slurms_own || patterns(text).all(looks_like_hosts)
}

/// Hosts are numbered or in lower case, and places are neither.
fn looks_like_hosts(pattern: &str) -> bool {
    let stem = pattern.split('[').next().unwrap_or(pattern);
    let is_plain = stem.chars().all(|c| c.is_ascii_alphanumeric() || "-_./".contains(c));
    is_plain && (pattern.contains(|c: char| c.is_ascii_digit()) || !pattern.contains(char::is_uppercase))
}

/// Expands `gpu[01-03,7]-[1-2]`. A comma outside brackets is a part of the name.
pub fn expand_pattern(pattern: &str, limit: usize) -> Result<Vec<String>, Error> {
    let malformed = || Error::Malformed(pattern.to_owned());
    let mut names = vec![String::new()];
    let mut rest = pattern.trim();
    while let Some((prefix, tail)) = rest.split_once('[') {
        let (ranges, suffix) = tail.split_once(']').ok_or_else(malformed)?;
        let mut endings = Vec::new();
        for range in ranges.split(',') {
            let NumberRange { first, last, width } = NumberRange::parse(range).ok_or_else(malformed)?;
            if names[0].len() + prefix.len() + width > MAX_NAME_BYTES {
                return Err(malformed());
            }
            let room = limit / names.len() - endings.len();
            if last - first >= room as u64 {
                return Err(Error::TooMany(limit));
            }
            endings.extend((first..=last).map(|number| format!("{prefix}{number:0width$}")));
        }
        names = names.iter().flat_map(|name| endings.iter().map(move |ending| format!("{name}{ending}"))).collect();
        rest = suffix;
    }

    if names[0].contains(']') || rest.contains(']') {
        return Err(malformed());
    }
    if names[0].len() + rest.len() > MAX_NAME_BYTES {
        return Err(Error::LongName);
    }
    if names.len() > limit {
        return Err(Error::TooMany(limit));
    }
    Ok(names.into_iter().map(|name| name + rest).collect())
}

/// `01-16`, or a lone `7`.
struct NumberRange {
    first: u64,
    last: u64,
    /// Every number is padded to as many digits as the first was written with.
    width: usize,
}

impl NumberRange {
    fn parse(text: &str) -> Option<Self> {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        let width = first.trim().len();
        let first = first.trim().parse().ok()?;
        let last = last.trim().parse().ok()?;
        (first <= last).then_some(Self { first, last, width })
    }
}

/// Patterns that expand to `names`, in their order: `a01`, `a02` and `b` give `a[01-02]` and `b`.
pub fn compress(names: &[&str]) -> Vec<String> {
    let runs = names.chunk_by(|name, next| successor(name).is_some_and(|successor| successor == *next));
    runs.map(|run| {
        let (stem, first) = split_number(run[0]);
        match run {
            [_, .., last] => format!("{stem}[{first}-{}]", &last[stem.len()..]),
            _ => run[0].to_owned(),
        }
    })
    .collect()
}

/// `a10` for `a09`.
fn successor(name: &str) -> Option<String> {
    let (stem, digits) = split_number(name);
    let next = digits.parse::<u64>().ok()?.checked_add(1)?;
    // Beside a range, a comma would separate.
    (!stem.contains(',')).then(|| format!("{stem}{next:0width$}", width = digits.len()))
}

fn split_number(name: &str) -> (&str, &str) {
    name.split_at(name.trim_end_matches(|c: char| c.is_ascii_digit()).len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_has_ranges_plain_names_and_several_brackets() {
        let names = expand("a[01-02,07],login, r[1-2]n[9-10],", 8).unwrap();
        assert_eq!(names, ["a01", "a02", "a07", "login", "r1n9", "r1n10", "r2n9", "r2n10"]);
    }

    #[test]
    fn the_limit_holds_for_the_whole_list() {
        for list in ["a[1-3],b[1-2]", "a,b,c,d,e", "a[1-2]b[1-3]", "a[1-4,5]", "a[0-18446744073709551615]"] {
            assert_eq!(expand(list, 4), Err(Error::TooMany(4)), "{list}");
        }
    }

    #[test]
    fn a_place_with_a_comma_is_no_list() {
        for list in ["a01,b01", "a01, b01", "alpha,beta", "Head,n[1-4]", "a[1-2], b[1, 3]", "A1,B1"] {
            assert!(is_list(list), "{list}");
        }
        for name in ["Washington, DC", "Paris,Nord", "Hall 1, Rack 2", "(0,1)", "a[1,2]", "Paris, Nord[1-2]", ","] {
            assert!(!is_list(name), "{name}");
        }
    }

    #[test]
    fn compressed_names_expand_to_themselves() {
        let names = ["a08", "a09", "a10", "a12", "n9", "n10", "n011", "login", "7", "8"];
        let patterns = compress(&names);
        assert_eq!(patterns, ["a[08-10]", "a12", "n[9-10]", "n011", "login", "[7-8]"]);
        assert_eq!(expand(&patterns.join(","), 10).unwrap(), names);
    }
}
