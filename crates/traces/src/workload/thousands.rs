//! Numbers whose digits are in groups, as a spreadsheet shows them: `1,200.5`, `1.200,5` and `1 200`.
//!
//! Only the long jobs have such a number, so misreading it would make the whole workload look short.

use std::borrow::Cow;

/// These only ever set thousands apart.
const GAPS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

/// What a column's commas and points mean.
#[derive(Clone, Copy, Default)]
pub struct Thousands {
    /// The one of the two that sets thousands apart, if either does.
    mark: Option<char>,
    /// `comma` or `point`, if it always has three digits after it, so that it may as well be the other kind.
    pub in_doubt: Option<&'static str>,
}

impl Thousands {
    pub fn of<'a>(cells: impl Iterator<Item = &'a str>) -> Self {
        let numbers: Vec<&str> = cells.map(without_unit).filter(|cell| is_numeral(cell)).collect();
        let shows_decimal = |mark| numbers.iter().any(|number| is_decimal(number, mark));
        let shows_groups = |mark| numbers.iter().any(|number| number.matches(mark).count() > 1);
        let certain = |mark| Self { mark, in_doubt: None };
        match (shows_decimal('.') || shows_groups(','), shows_decimal(',') || shows_groups('.')) {
            (true, false) => certain(Some(',')),
            (false, true) => certain(Some('.')),
            (false, false) => {
                // With thousands set apart, the short jobs have three digits at most, and no mark.
                let mut plain = numbers.iter().filter(|number| !number.contains([',', '.'])).peekable();
                let are_groups = plain.peek().is_some() && plain.all(|number| number.len() <= 3);
                let has = |mark| numbers.iter().any(|number| number.contains(mark));
                if has('.') && !has(',') {
                    return Self { mark: None, in_doubt: are_groups.then_some("point") };
                }
                // The first long job may come after these cells.
                Self { mark: are_groups.then_some(','), in_doubt: has(',').then_some("comma") }
            }
            (true, true) => certain(None),
        }
    }

    pub fn has_commas(self) -> bool {
        self.mark == Some(',')
    }

    /// `cell` without what sets its thousands apart.
    pub fn remove(self, cell: &str) -> Cow<'_, str> {
        let is_separator = |c: char| GAPS.contains(&c) || Some(c) == self.mark;
        let number = without_unit(cell);
        let is_grouped = is_numeral(number) && number.contains(is_separator) && are_groups(number, is_separator);
        if is_grouped { cell.replace(is_separator, "").into() } else { cell.into() }
    }
}

fn without_unit(cell: &str) -> &str {
    cell.trim_end_matches("(s)").trim_end_matches(char::is_alphabetic).trim_end()
}

fn is_numeral(cell: &str) -> bool {
    let is_allowed = |c: char| c.is_ascii_digit() || c == ',' || c == '.' || GAPS.contains(&c);
    cell.starts_with(|c: char| c.is_ascii_digit()) && cell.chars().all(is_allowed)
}

/// Whether `number` has one `mark`, in a place where it cannot set thousands apart.
fn is_decimal(number: &str, mark: char) -> bool {
    let follows_groups =
        number.split(mark).next().is_some_and(|whole| !whole.bytes().all(|byte| byte.is_ascii_digit()));
    number.matches(mark).count() == 1 && (follows_groups || !are_groups(number, |c| c == mark))
}

/// Whether `number` has up to three digits, and then three after each separator.
fn are_groups(number: &str, is_separator: impl Fn(char) -> bool) -> bool {
    let mut groups = number.split(is_separator);
    let digits = |group: &str| group.bytes().take_while(u8::is_ascii_digit).count();
    let opens_well =
        groups.next().is_some_and(|first| first.len() <= 3 && digits(first) == first.len() && !first.starts_with('0'));
    opens_well && groups.all(|group| digits(group) == 3)
}
