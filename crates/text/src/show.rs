//! Numbers, lists and tables, fit to read.

use crate::escape::visible_line;

const HOUR: f64 = 3600.0;
const DAY: f64 = 24.0 * HOUR;

/// Aligns `rows` in columns.
pub fn table(rows: &[Vec<String>]) -> String {
    let rows: Vec<Vec<_>> = rows.iter().map(|row| row.iter().map(|cell| visible_line(cell)).collect()).collect();
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in &rows {
        for (cell, width) in row.iter().zip(&mut widths) {
            *width = cell.chars().count().max(*width);
        }
    }

    let mut text = String::new();
    for row in &rows {
        let cells: Vec<String> = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
        text += cells.join("   ").trim_end();
        text += "\n";
    }
    text
}

/// One row for `table`, from anything that prints.
#[macro_export]
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$($cell.to_string()),*] };
}

/// `1 trial`, `2,000 trials`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// Four significant digits at most, without trailing zeros.
pub fn number(value: f64) -> String {
    let rounded = significant(value, 4);
    if rounded.abs() < 1e15 { rounded.to_string() } else { format!("{rounded:e}") }
}

pub fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// A length of time, in a unit that suits it.
pub fn time(seconds: f64) -> String {
    let (size, unit) = match seconds {
        0.0 => return "0 s".to_owned(),
        _ if seconds >= 4.0 * DAY => (DAY, "d"),
        _ if seconds >= 2.0 * HOUR => (HOUR, "h"),
        0.0..1.0 => (1e-3, "ms"),
        _ => (1.0, "s"),
    };
    format!("{} {unit}", number(seconds / size))
}

pub fn percent(share: f64) -> String {
    format!("{:.2}%", 100.0 * share)
}

/// A value that may not exist, such as the makespan when no trial succeeds.
pub fn or_dash<T>(value: Option<T>, show: impl FnOnce(T) -> String) -> String {
    value.map_or_else(|| "-".to_owned(), show)
}

/// `1,234,567`.
pub fn grouped(number: u64) -> String {
    if number < 1000 { number.to_string() } else { format!("{},{:03}", grouped(number / 1000), number % 1000) }
}

/// The first `most` items with commas between them, and a count of the rest.
pub fn list(items: &[impl AsRef<str>], most: usize) -> String {
    let shown = items.iter().take(most).map(AsRef::as_ref).collect::<Vec<_>>().join(", ");
    match items.len().saturating_sub(most) {
        0 => shown,
        rest => format!("{shown} and {rest} more"),
    }
}

/// The significant digits that it takes to tell the ends of an interval apart: four, or more if it is narrow.
pub fn digits_for([low, high]: [f64; 2]) -> usize {
    let is_too_few = |&digits: &usize| high > low && high - low < high.abs() * 10f64.powi(1 - digits as i32);
    4 + (4..8).take_while(is_too_few).count()
}

/// Keeps the heading and the first `most` rows of a table, and counts the rest in a last row.
pub fn abridged(mut rows: Vec<Vec<String>>, most: usize) -> Vec<Vec<String>> {
    let rest = rows.len().saturating_sub(most + 1);
    if rest > 1 {
        rows.truncate(most + 1);
        rows.push(vec![format!("and {} more", grouped(rest as u64))]);
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_are_grouped_in_threes() {
        assert_eq!([0, 999, 1000, 12_003_040].map(grouped), ["0", "999", "1,000", "12,003,040"]);
    }

    #[test]
    fn a_time_takes_a_larger_unit_once_it_has_a_few_of_it() {
        let seconds = [0.0, 0.25, 1.0, 7199.0, 7200.0, 3.0 * DAY, 4.0 * DAY, -0.5];
        assert_eq!(seconds.map(time), ["0 s", "250 ms", "1 s", "7199 s", "2 h", "72 h", "4 d", "-0.5 s"]);
    }

    #[test]
    fn a_huge_number_takes_an_exponent() {
        assert_eq!([123_456.0, 1.234_56e300].map(number), ["123500", "1.235e300"]);
    }

    #[test]
    fn a_short_row_leaves_the_columns_aligned() {
        assert_eq!(table(&[row!["", "mean", "sd"], row!["größe", 1]]), "        mean   sd\ngröße   1\n");
    }
}
