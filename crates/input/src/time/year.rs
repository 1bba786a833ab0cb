//! Gives years to dates that have none, as in syslog.

use anyhow::{Result, bail};
use jiff::civil::Date;

const DAYS_A_YEAR: i32 = 366;
/// In a log that is in order, a row may still begin this many days before the last one's end.
const OVERLAP_DAYS: i32 = 31;
/// Rows that never skip more days than this are in order by design, not by chance.
const LONGEST_STEP_DAYS: i32 = 120;
/// This many rows that are in order, and within one year, are so by design too.
const FEWEST_IN_ORDER: usize = 4;
/// Leap years are at most this far apart.
const LEAP_CYCLE: i16 = 8;

/// `days` are in a leap year, in the order of the file. `first_year` is that of the earliest, if the user has said.
///
/// Otherwise the log is taken to be as recent as it can be on the day `today`.
pub fn assign(days: &[Date], first_year: Option<i16>, today: Date, guesses: &mut Vec<String>) -> Result<Vec<Date>> {
    let positions = positions(days);
    let laps: Vec<i32> = positions.iter().map(|position| position.div_euclid(DAYS_A_YEAR)).collect();
    let Some((&first_lap, &last_lap)) = laps.iter().min().zip(laps.iter().max()) else { return Ok(Vec::new()) };
    let starting_in = |year: i16| -> Option<Vec<Date>> {
        let dated = |(day, lap): (&Date, &i32)| {
            Date::new((i32::from(year) + lap - first_lap).try_into().ok()?, day.month(), day.day()).ok()
        };
        days.iter().zip(&laps).map(dated).collect()
    };

    let new_years = last_lap - first_lap;
    let found = match first_year {
        Some(year) => starting_in(year),
        None => (0..=LEAP_CYCLE)
            .filter_map(|back| starting_in((i32::from(today.year() - back) - new_years).try_into().ok()?))
            .find(|dates| dates.iter().all(|&date| date <= today)),
    };
    let Some(dates) = found else {
        match first_year {
            Some(year) => {
                bail!("it has a 29 February, which does not fit --year {year}; give the year of its earliest date")
            }
            None => {
                bail!("its dates have no year, and no run of years fits them; sort its rows by time, or add the years")
            }
        }
    };

    let first = dates.iter().min().map_or(0, |date| date.year());
    if first_year.is_none() {
        guesses
            .push(format!("The dates have no year, so the earliest is taken to be in {first}. If not, give --year."));
    }
    if new_years > 0 {
        let last = i32::from(first) + new_years;
        guesses.push(format!("A new year is taken to begin where the dates pass December, so the last is in {last}."));
    }
    Ok(dates)
}

/// Each day's distance from the start of some year, with every year as long as a leap year.
fn positions(days: &[Date]) -> Vec<i32> {
    let in_year: Vec<i32> = days.iter().map(|day| i32::from(day.day_of_year()) - 1).collect();
    let oldest_first = unrolled(&in_year, 1);
    if oldest_first == in_year {
        return in_year;
    }
    let newest_first = unrolled(&in_year, -1);
    let in_order = if span(&newest_first) < span(&oldest_first) { newest_first } else { oldest_first };
    let has_short_steps = in_order.windows(2).all(|pair| (pair[1] - pair[0]).abs() <= LONGEST_STEP_DAYS);
    if has_short_steps || (days.len() >= FEWEST_IN_ORDER && span(&in_order) < DAYS_A_YEAR) {
        return in_order;
    }
    within_one_year(&in_year)
}

/// The positions if time runs down the file, for a `direction` of 1, or up it, for -1.
fn unrolled(in_year: &[i32], direction: i32) -> Vec<i32> {
    let mut positions: Vec<i32> = Vec::with_capacity(in_year.len());
    for &day in in_year {
        let last = positions.last().copied().unwrap_or(day);
        let step = (direction * (day - last) + OVERLAP_DAYS).rem_euclid(DAYS_A_YEAR) - OVERLAP_DAYS;
        positions.push(last.saturating_add(direction * step).clamp(-i32::MAX / 4, i32::MAX / 4));
    }
    positions
}

fn span(positions: &[i32]) -> i32 {
    positions.iter().max().zip(positions.iter().min()).map_or(0, |(last, first)| last - first)
}

/// For rows in no order. They are in one calendar year, unless that would leave a hole of months in the log.
fn within_one_year(in_year: &[i32]) -> Vec<i32> {
    let mut sorted = in_year.to_vec();
    sorted.sort_unstable();
    let over_new_year = DAYS_A_YEAR - span(in_year);
    let widest = sorted.windows(2).max_by_key(|pair| pair[1] - pair[0]);
    let hole = widest.filter(|pair| pair[1] - pair[0] > over_new_year.max(LONGEST_STEP_DAYS));
    let first_day = hole.map_or(0, |pair| pair[1]);
    in_year.iter().map(|&day| if day < first_day { day + DAYS_A_YEAR } else { day }).collect()
}
