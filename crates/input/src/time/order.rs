//! Whether a file's dates have the day, the month or the year first.

use anyhow::{Result, bail};
use jiff::civil::Date;

use super::calendar::midnight;
use super::date::DateOrder::{self, DayFirst, MonthFirst, YearFirst};
use super::date::Dates;
use super::evidence::Entry;
use crate::number::Seconds;

/// A reading is ruled out if it spreads the dates this much wider than another. Days taken for years cover up to 30.
const WIDER: f64 = 3.0;
/// Fewer days than this are often in order by chance.
const FEWEST_IN_ORDER: usize = 6;

/// `days` are those that the order affects, as they first come. What is assumed goes into `guesses`.
pub fn settle(days: &[&Entry], today: Date, guesses: &mut Vec<String>) -> Result<DateOrder> {
    let Some(Entry { line, text, day }) = days.first() else {
        // Any order reads the same.
        return Ok(MonthFirst);
    };
    let [year_first, month_first, day_first] = [YearFirst, MonthFirst, DayFirst].map(|order| Reading::of(days, order));
    let rivals: Vec<&Reading> = [&month_first, &day_first].into_iter().filter(|rival| rival.misfit.is_none()).collect();

    // A few bad dates must not hand a file with the year first to another order.
    let is_possible = year_first.dates.len() * 4 > days.len() * 3;
    if !is_possible || rivals.iter().any(|rival| rival.beats(&year_first, today)) {
        return year_last(days, &month_first, &day_first);
    }
    let is_best = rivals.iter().all(|rival| year_first.beats(rival, today));
    let order = match year_first.misfit {
        None if is_best => YearFirst,
        // Within one day, no length of time depends on the order.
        _ if year_first.span() == 0.0 && !rivals.is_empty() => year_last(days, &month_first, &day_first)?,
        Some(_) if !is_best || rivals.is_empty() => return year_last(days, &month_first, &day_first),
        _ => {
            bail!("line {line}: `{text}` may have the year first or last; settle it with --date-order ymd, dmy or mdy")
        }
    };
    let (place, others) = if order == YearFirst { ("first", "dmy or mdy") } else { ("last", "ymd") };
    if let Some(date) = day.dates.under(order) {
        guesses.push(format!("`{text}` is read as {date}, with the year {place}. If not, give --date-order {others}."));
    }
    Ok(order)
}

/// Only a date that does not exist tells the day from the month.
fn year_last(days: &[&Entry], month_first: &Reading, day_first: &Reading) -> Result<DateOrder> {
    match (month_first.misfit, day_first.misfit) {
        (Some(Entry { line, text, .. }), Some(other)) if *line == other.line && *text == other.text => {
            bail!("line {line}: `{text}` can only have the year first, unlike other dates; choose with --date-order")
        }
        (Some(by_day), Some(by_month)) => bail!(
            "line {} has the month first (`{}`) and line {} the day (`{}`); choose with --date-order",
            by_month.line,
            by_month.text,
            by_day.line,
            by_day.text
        ),
        (None, Some(_)) => Ok(MonthFirst),
        (Some(_), None) => Ok(DayFirst),
        (None, None) => match days.iter().find(|entry| is_ambiguous(entry.day.dates)) {
            Some(Entry { line, text, .. }) => {
                bail!(
                    "line {line}: `{text}` may have the day or the month first; settle it with --date-order dmy or mdy"
                )
            }
            None => Ok(DayFirst),
        },
    }
}

fn is_ambiguous(dates: Dates) -> bool {
    dates.under(MonthFirst) != dates.under(DayFirst)
}

/// A file's days under one order.
struct Reading<'a> {
    dates: Vec<Date>,
    /// The first day that does not exist under it.
    misfit: Option<&'a Entry>,
}

impl<'a> Reading<'a> {
    fn of(days: &[&'a Entry], order: DateOrder) -> Self {
        Self {
            dates: days.iter().filter_map(|entry| entry.day.dates.under(order)).collect(),
            misfit: days.iter().copied().find(|entry| entry.day.dates.under(order).is_none()),
        }
    }

    /// Whether this is far more like a log than `other`: close together, or else in the past, or else in order.
    fn beats(&self, other: &Self, today: Date) -> bool {
        let [mine, theirs] = [self.span(), other.span()];
        if mine.max(theirs) > WIDER * mine.min(theirs) {
            return mine < theirs && (!self.is_in_future(today) || other.is_in_future(today));
        }
        if self.is_in_future(today) != other.is_in_future(today) {
            return other.is_in_future(today);
        }
        self.dates.len() >= FEWEST_IN_ORDER && self.is_in_order() && !other.is_in_order()
    }

    fn span(&self) -> Seconds {
        let ends = self.dates.iter().min().zip(self.dates.iter().max());
        ends.map_or(0.0, |(&first, &last)| midnight(last) - midnight(first))
    }

    /// Planned ends may lie a little ahead.
    fn is_in_future(&self, today: Date) -> bool {
        self.dates.iter().any(|date| date.year() > today.year() + 1)
    }

    fn is_in_order(&self) -> bool {
        self.dates.is_sorted() || self.dates.iter().rev().is_sorted()
    }
}
