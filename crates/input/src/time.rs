//! What the times in a file mean. Only the whole file can settle the order of day and month, or the unit of a number.

use anyhow::{Result, bail};

use crate::date::date;
pub use crate::date::{DateOrder, Readings};
use crate::number::{Seconds, number};

/// The day numbers that spreadsheets give to 1970 and 2100.
const SPREADSHEET_DAYS: std::ops::Range<f64> = 25_569.0..73_051.0;
/// Among dates, a number from here on is taken for Unix time. It is in 1973.
const EARLIEST_UNIX_TIME: Seconds = 1e8;
/// In seconds, this would be after the year 5000.
const LATEST_UNIX_TIME: Seconds = 1e11;

/// Reads a file's times, and gathers the evidence on what they mean.
#[derive(Default)]
pub struct TimeReader {
    /// What the user has said.
    order: Option<DateOrder>,
    /// Seconds in one unit of a plain number, if the user has said.
    unit: Option<Seconds>,
    /// The first date that fits only this order.
    month_first: Option<Example>,
    day_first: Option<Example>,
    /// The first date that fits both, as different days.
    ambiguous: Option<Example>,
    numbers: Option<Extremes>,
    has_dates: bool,
}

struct Example {
    line: u64,
    text: String,
}

#[derive(Clone, Copy)]
struct Extremes {
    low: f64,
    high: f64,
}

/// How one file writes its times.
#[derive(Clone, Copy)]
pub struct Convention {
    order: DateOrder,
    unit: Seconds,
}

impl Convention {
    pub fn seconds(self, readings: Readings) -> Seconds {
        readings.under(self.order).unwrap_or(f64::NAN) * self.unit
    }
}

impl TimeReader {
    pub fn new(order: Option<DateOrder>, unit: Option<Seconds>) -> Self {
        Self { order, unit, ..Self::default() }
    }

    pub fn read(&mut self, text: &str, line: u64) -> Option<Readings> {
        if let Some(number) = number(text) {
            let seen = self.numbers.get_or_insert(Extremes { low: number, high: number });
            seen.low = seen.low.min(number);
            seen.high = seen.high.max(number);
            return Some(Readings::certain(number));
        }

        let readings = date(text, self.order)?;
        if self.order.is_some_and(|order| readings.under(order).is_none()) {
            return None;
        }
        self.has_dates = true;
        let evidence = match (readings.under(DateOrder::MonthFirst), readings.under(DateOrder::DayFirst)) {
            (Some(_), None) => &mut self.month_first,
            (None, Some(_)) => &mut self.day_first,
            (one, other) if one != other => &mut self.ambiguous,
            _ => return Some(readings),
        };
        evidence.get_or_insert_with(|| Example { line, text: text.to_owned() });
        Some(readings)
    }

    /// Decides, once all the times have been read.
    pub fn settle(&self) -> Result<Convention> {
        Ok(Convention { order: self.settle_order()?, unit: self.settle_unit()? })
    }

    fn settle_order(&self) -> Result<DateOrder> {
        if let Some(order) = self.order {
            return Ok(order);
        }
        match (&self.month_first, &self.day_first) {
            (Some(Example { line, text }), Some(Example { line: other_line, text: other })) => bail!(
                "line {line} has the month first (`{text}`) and line {other_line} the day (`{other}`); choose with --date-order"
            ),
            (Some(_), None) => Ok(DateOrder::MonthFirst),
            (None, Some(_)) => Ok(DateOrder::DayFirst),
            (None, None) => match &self.ambiguous {
                Some(Example { line, text }) => bail!(
                    "line {line}: `{text}` may have the day or the month first; settle it with --date-order dmy or mdy"
                ),
                // Either order reads the same.
                None => Ok(DateOrder::MonthFirst),
            },
        }
    }

    fn settle_unit(&self) -> Result<Seconds> {
        let Some(Extremes { low, high }) = self.numbers else { return Ok(1.0) };
        if self.has_dates && low < EARLIEST_UNIX_TIME {
            bail!("its times mix dates with plain numbers such as {low}");
        }
        if let Some(unit) = self.unit {
            return Ok(if self.has_dates { 1.0 } else { unit });
        }
        if SPREADSHEET_DAYS.contains(&low) && SPREADSHEET_DAYS.contains(&high) {
            bail!("times such as {low} may be seconds or a spreadsheet's days; settle it with --time-unit s or d");
        }
        if low >= LATEST_UNIX_TIME {
            bail!("its times are too large for seconds; give --time-unit ms or us");
        }
        Ok(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(texts: &[&str], order: Option<DateOrder>) -> Result<Vec<Seconds>> {
        let mut reader = TimeReader::new(order, None);
        let readings: Vec<Readings> = texts.iter().map(|text| reader.read(text, 1).expect(text)).collect();
        let convention = reader.settle()?;
        Ok(readings.into_iter().map(|readings| convention.seconds(readings)).collect())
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
