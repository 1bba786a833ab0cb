//! Dates as logs and spreadsheets spell them, without their time of day.

use jiff::civil::{Date, date};

use super::calendar::EPOCH;
use super::zone::{self, Zone};

/// How each month's name begins: in English, and where German, French, Spanish, Italian or Dutch differ.
const MONTHS: [&[&str]; 12] = [
    &["jan", "jän", "ene", "gen"],
    &["feb", "fév", "fev"],
    &["mar", "mär", "mrz", "mrt", "maart"],
    &["apr", "avr", "abr"],
    &["may", "mai", "mag", "mei"],
    &["jun", "juin", "giu"],
    &["jul", "juil", "lug"],
    &["aug", "aoû", "aou", "ago"],
    &["sep", "set"],
    &["oct", "okt", "ott"],
    &["nov"],
    &["dec", "dez", "déc", "dic"],
];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
/// Words that add nothing, among them the T of ISO 8601 and the endings of "1st" to "4th".
const FILLERS: [&str; 13] = ["at", "of", "de", "t", "st", "nd", "rd", "th", "utc", "z", "年", "月", "日"];
/// Stands in for a missing year, because it has every day.
const LEAP_YEAR: i16 = 2000;
/// What programs write for "no time": the zeros of Windows, SQL Server and spreadsheets, and the ends of 32 bits.
const PLACEHOLDERS: [Date; 9] = [
    date(1601, 1, 1),
    date(1753, 1, 1),
    date(1899, 12, 30),
    date(1899, 12, 31),
    date(1900, 1, 1),
    date(1904, 1, 1),
    date(2038, 1, 19),
    date(2099, 12, 31),
    date(2106, 2, 7),
];
/// Years that stand for "never", besides the year 1.
const FAR_YEARS: [i16; 5] = [2999, 3000, 4000, 4712, 9999];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    MonthFirst,
    DayFirst,
    YearFirst,
}

/// A date under each `DateOrder` that gives one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dates {
    month_first: Option<Date>,
    day_first: Option<Date>,
    year_first: Option<Date>,
}

impl Dates {
    fn certain(date: Option<Date>) -> Self {
        Self { month_first: date, day_first: date, year_first: date }
    }

    pub fn under(self, order: DateOrder) -> Option<Date> {
        match order {
            DateOrder::MonthFirst => self.month_first,
            DateOrder::DayFirst => self.day_first,
            DateOrder::YearFirst => self.year_first,
        }
    }

    /// Whether the order makes no difference.
    pub fn is_certain(self) -> bool {
        self.month_first == self.day_first && self.day_first == self.year_first
    }

    fn any(self, test: impl Fn(Date) -> bool) -> bool {
        [self.month_first, self.day_first, self.year_first].into_iter().flatten().any(test)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Full,
    /// Its `Dates` are in `LEAP_YEAR`.
    Yearless,
    /// Unix time 0 in some zone. That is a placeholder, unless the whole log counts from there.
    Epoch,
    Placeholder,
}

/// All that a cell says besides its time of day.
#[derive(Clone, Debug)]
pub struct Day {
    pub kind: Kind,
    pub dates: Dates,
    pub zone: Option<Zone>,
}

impl Day {
    /// Reads what stands before and after the time of day.
    pub fn read(before: &str, after: &str, has_clock: bool, known_order: Option<DateOrder>) -> Option<Self> {
        let (text, zone) = zone::take(&before.to_ascii_lowercase(), &after.to_ascii_lowercase());
        let words = Words::of(&text)?;
        if words.is_zero_date() {
            return Some(Self { kind: Kind::Placeholder, dates: Dates::default(), zone });
        }
        // Those who write dates with dots never put the month first.
        let is_dotted = known_order.is_none() && text.contains('.');
        let (dates, kind) = match words.full(has_clock, is_dotted) {
            Some(dates) if dates.any(is_placeholder) => (dates, Kind::Placeholder),
            Some(dates) if dates.any(|date| date == EPOCH || date.tomorrow().is_ok_and(|next| next == EPOCH)) => {
                (dates, Kind::Epoch)
            }
            Some(dates) => (dates, Kind::Full),
            None => (words.yearless(has_clock, is_dotted)?, Kind::Yearless),
        };
        let is_valid = match known_order {
            Some(order) if kind != Kind::Placeholder => dates.under(order).is_some(),
            _ => dates.any(|_| true),
        };
        is_valid.then_some(Self { kind, dates, zone })
    }
}

fn is_placeholder(date: Date) -> bool {
    date.year() <= 1 || FAR_YEARS.contains(&date.year()) || PLACEHOLDERS.contains(&date)
}

/// The words of a date that matter.
#[derive(Default)]
struct Words {
    /// With a space after each.
    text: String,
    /// For each word, its count of digits, `n` for one or two, or `b` for the name of a month.
    shape: String,
}

impl Words {
    /// None if `text` has a word that no date has.
    fn of(text: &str) -> Option<Self> {
        let mut words = Self::default();
        for word in runs(text) {
            if word.starts_with(|c: char| c.is_ascii_digit()) {
                words.push(word, if word.len() <= 2 { 'n' } else { char::from_digit(word.len() as u32, 10)? });
            } else if let Some(month) = MONTHS.iter().find(|starts| starts.iter().any(|start| word.starts_with(start)))
            {
                words.push(month[0], 'b');
            } else if !WEEKDAYS.iter().any(|day| word.starts_with(day)) && !FILLERS.contains(&word) {
                return None;
            }
        }
        Some(words)
    }

    fn push(&mut self, word: &str, shape: char) {
        // A year such as 5 needs both its digits.
        if word.len() == 1 {
            self.text.push('0');
        }
        self.text.push_str(word);
        self.text.push(' ');
        self.shape.push(shape);
    }

    /// MySQL's `0000-00-00`, and the day 0 of a spreadsheet.
    fn is_zero_date(&self) -> bool {
        ["0000 00 00 ", "00 00 0000 ", "1900 01 00 ", "01 00 1900 ", "00 01 1900 "].contains(&self.text.as_str())
    }

    fn date(&self, format: &str) -> Option<Date> {
        Date::strptime(format, self.text.trim_end()).ok()
    }

    /// None if the words do not have the shape of a date with a year.
    fn full(&self, has_clock: bool, is_dotted: bool) -> Option<Dates> {
        let format = match self.shape.as_str() {
            "4nn" => "%Y %m %d",
            "4bn" => "%Y %b %d",
            "4nb" => "%Y %d %b",
            "nb4" => "%d %b %Y",
            "bn4" => "%b %d %Y",
            "bnn" => "%b %d %y",
            "8" if has_clock => "%Y%m%d",
            "6" if has_clock => "%y%m%d",
            "nbn" => {
                let year_last = self.date("%d %b %y");
                return Some(Dates { year_first: self.date("%y %b %d"), ..Dates::certain(year_last) });
            }
            "nn4" => return Some(self.day_and_month(" %Y", is_dotted)),
            "nnn" => return Some(Dates { year_first: self.date("%y %m %d"), ..self.day_and_month(" %y", is_dotted) }),
            _ => return None,
        };
        Some(Dates::certain(self.date(format)))
    }

    fn yearless(mut self, has_clock: bool, is_dotted: bool) -> Option<Dates> {
        self.text += &LEAP_YEAR.to_string();
        match self.shape.as_str() {
            "bn" => Some(Dates::certain(self.date("%b %d %Y"))),
            "nb" => Some(Dates::certain(self.date("%d %b %Y"))),
            "nn" if has_clock => Some(self.day_and_month(" %Y", is_dotted)),
            _ => None,
        }
    }

    fn day_and_month(&self, year: &str, is_dotted: bool) -> Dates {
        let day_first = self.date(&format!("%d %m{year}"));
        let month_first = if is_dotted { day_first } else { self.date(&format!("%m %d{year}")) };
        Dates { month_first, day_first, year_first: None }
    }
}

/// The runs of digits and the runs of letters in `text`.
fn runs(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        text = text.trim_start_matches(|c: char| !c.is_alphanumeric());
        let is_number = text.chars().next()?.is_ascii_digit();
        let end = text.find(|c: char| !c.is_alphanumeric() || c.is_ascii_digit() != is_number).unwrap_or(text.len());
        let run;
        (run, text) = text.split_at(end);
        Some(run)
    })
}
