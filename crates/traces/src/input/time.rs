//! Times as logs and spreadsheets spell them.

use anyhow::{Result, bail};
use cofail_model::Seconds;

use super::number;

const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
/// The day numbers that spreadsheets give to 1970 and 2100.
const SPREADSHEET_DAYS: std::ops::Range<f64> = 25_569.0..73_051.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    MonthFirst,
    DayFirst,
}

/// A time under each `DateOrder`, or NaN where that order gives no date.
pub type Readings = [Seconds; 2];

/// Reads a file's times, and gathers the evidence on what they mean. Only the whole file can settle that.
#[derive(Default)]
pub struct TimeReader {
    pub order: Option<DateOrder>,
    /// Seconds in one unit of a plain number.
    pub unit: Option<Seconds>,
    /// For each order, the first line and text that fit it alone.
    proof: [Option<(u64, String)>; 2],
    ambiguous: Option<(u64, String)>,
    numbers: Option<(f64, f64)>,
    has_dates: bool,
}

impl TimeReader {
    pub fn new(order: Option<DateOrder>, unit: Option<Seconds>) -> Self {
        Self { order, unit, ..Self::default() }
    }

    pub fn read(&mut self, text: &str, line: u64) -> Option<Readings> {
        if let Some(number) = number(text) {
            self.numbers =
                Some(self.numbers.map_or((number, number), |(low, high)| (low.min(number), high.max(number))));
            return Some([number; 2]);
        }
        let readings = date(text, self.order.is_none())?;
        if self.order.is_some_and(|order| readings[order as usize].is_nan()) {
            return None;
        }
        self.has_dates = true;
        let evidence = match readings.map(f64::is_nan) {
            [false, true] => &mut self.proof[0],
            [true, false] => &mut self.proof[1],
            _ if readings[0] != readings[1] => &mut self.ambiguous,
            _ => return Some(readings),
        };
        evidence.get_or_insert_with(|| (line, text.to_owned()));
        Some(readings)
    }

    /// What turns this file's readings into seconds.
    pub fn settle(&self) -> Result<impl Fn(Readings) -> Seconds + use<>> {
        let order = match (self.order, &self.proof, &self.ambiguous) {
            (Some(order), ..) => order,
            (_, [Some((line, text)), Some((other_line, other))], _) => {
                bail!(
                    "line {line} has the month first (`{text}`) and line {other_line} the day (`{other}`); choose with --date-order"
                )
            }
            (_, [None, None], Some((line, text))) => {
                bail!(
                    "line {line}: `{text}` may have the day or the month first; settle it with --date-order dmy or mdy"
                )
            }
            (_, [None, Some(_)], _) => DateOrder::DayFirst,
            _ => DateOrder::MonthFirst,
        };
        let unit = match (self.numbers, self.unit) {
            (Some((low, _)), _) if self.has_dates && low < 1e8 => {
                bail!("its times mix dates with plain numbers such as {low}")
            }
            (Some(_), Some(unit)) if !self.has_dates => unit,
            (Some((low, high)), None) if SPREADSHEET_DAYS.contains(&low) && SPREADSHEET_DAYS.contains(&high) => {
                bail!("times such as {low} may be seconds or a spreadsheet's days; settle it with --time-unit s or d")
            }
            // In seconds, that would be after the year 5000.
            (Some((1e11.., _)), None) => bail!("its times are too large for seconds; give --time-unit ms or us"),
            _ => 1.0,
        };
        Ok(move |readings: Readings| readings[order as usize] * unit)
    }
}

/// Reads a date with an optional time of day and offset. Without an offset it counts as UTC.
fn date(text: &str, dots_tell_order: bool) -> Option<Readings> {
    let mut text = text.to_ascii_lowercase();
    let mut clock = 0.0;
    if let Some(colon) = text.find(':') {
        let start = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len();
        let (seconds, rest) = time_of_day(&text[start..])?;
        clock = seconds;
        text = format!("{} {rest}", text[..start].trim_end_matches('t'));
    }
    let (mut numbers, mut month) = (Vec::new(), None);
    for word in text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()) {
        let digits = word.trim_end_matches(['s', 't', 'n', 'd', 'r', 'h']);
        if let Ok(number) = digits.parse::<i16>() {
            numbers.push((number, digits.len()));
        } else if let Some(index) = MONTHS.iter().position(|month| word.starts_with(month)) {
            month = Some(index as i16 + 1);
        } else if !WEEKDAYS.iter().any(|day| word.starts_with(day)) && !["utc", "gmt", "z", "at"].contains(&word) {
            return None;
        }
    }
    let at = |year: i16, month: i16, day: i16| {
        let year = if year < 100 { year + if year < 69 { 2000 } else { 1900 } } else { year };
        let date = jiff::civil::Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()?;
        Some(date.duration_since(jiff::civil::date(1970, 1, 1)).as_secs_f64() + clock)
    };
    match (month, &numbers[..]) {
        (Some(month), &[(year, 4), (day, _)] | &[(day, _), (year, _)]) | (None, &[(year, 4), (month, _), (day, _)]) => {
            at(year, month, day).map(|time| [time; 2])
        }
        // Those who write dates with dots put the day first.
        (None, &[(day, _), (month, _), (year, _)]) if dots_tell_order && text.contains('.') => {
            at(year, month, day).map(|time| [time; 2])
        }
        (None, &[(a, _), (b, _), (year, _)]) => {
            let readings = [at(year, a, b), at(year, b, a)];
            readings.iter().any(Option::is_some).then(|| readings.map(|reading| reading.unwrap_or(f64::NAN)))
        }
        _ => None,
    }
}

/// Reads `9:05`, `09:05:07.25 pm` or `21:05:07+02:00`. Returns the seconds past midnight UTC, and what follows.
fn time_of_day(text: &str) -> Option<(Seconds, &str)> {
    let (clock, mut rest) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len()));
    let parts: Vec<f64> = clock.split(':').map(number).collect::<Option<_>>()?;
    let (mut hours, minutes, seconds) = (parts[0], *parts.get(1)?, parts.get(2).copied().unwrap_or(0.0));
    if hours > 24.0 || minutes >= 60.0 || seconds > 60.0 || parts.len() > 3 {
        return None;
    }
    rest = rest.trim_start();
    if let Some((after, half)) =
        [("am", 0.0), ("pm", 12.0)].into_iter().find_map(|(word, half)| Some((rest.strip_prefix(word)?, half)))
    {
        (hours, rest) = (hours % 12.0 + half, after.trim_start());
    }
    let mut offset = 0.0;
    if let Some(zone) = rest.strip_prefix(['+', '-']) {
        let (digits, after) = zone.split_once(' ').unwrap_or((zone, ""));
        let number: u16 = digits.replace(':', "").parse().ok()?;
        let packed = Some(if digits.len() <= 2 { number * 100 } else { number }).filter(|&packed| packed <= 1400)?;
        offset = f64::from(packed / 100 * 60 + packed % 100) * if rest.starts_with('-') { -60.0 } else { 60.0 };
        rest = after;
    }
    Some((3600.0 * hours + 60.0 * minutes + seconds - offset, rest))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(texts: &[&str], order: Option<DateOrder>) -> Result<Vec<Seconds>> {
        let mut reader = TimeReader::new(order, None);
        let readings: Vec<Readings> = texts.iter().map(|text| reader.read(text, 1).expect(text)).collect();
        Ok(readings.into_iter().map(reader.settle()?).collect())
    }

    #[test]
    fn every_spelling_of_a_time_reads_the_same() {
        for text in [
            "1119362040",
            "1119362040,0",
            "2005-06-21T13:54:00Z",
            "2005/06/21 13:54",
            "2005-06-21 15:54:00.000+02:00",
            "2005-06-21T08:54:00-0500",
            "2005-06-21 19:24 +5:30",
            "2005-06-21 15:54+2",
            "6/21/2005 1:54 PM",
            "21/06/05 13:54:00",
            "21.06.2005 13:54",
            "21-Jun-2005 13:54",
            "June 21st, 2005 1:54 pm",
            "Tue Jun 21 13:54:00 UTC 2005",
        ] {
            assert_eq!(read(&[text], None).unwrap(), [1_119_362_040.0], "{text}");
        }
    }

    #[test]
    fn the_date_order_comes_from_the_whole_file_or_the_flag() {
        let first_of_february = 1_706_745_600.0;
        assert_eq!(read(&["01/02/2024", "13/02/2024"], None).unwrap()[0], first_of_february);
        assert_eq!(read(&["01/02/2024"], Some(DateOrder::DayFirst)).unwrap()[0], first_of_february);
        assert_eq!(read(&["02.01.2024"], Some(DateOrder::MonthFirst)).unwrap()[0], first_of_february);
        for unclear in [&["01/02/2024"][..], &["13/02/2024", "02/13/2024"]] {
            assert!(read(unclear, None).unwrap_err().to_string().contains("--date-order"));
        }
        assert!(read(&["45323.5"], None).unwrap_err().to_string().contains("--time-unit"));
    }
}
