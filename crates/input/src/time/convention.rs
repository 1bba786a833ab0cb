//! How one file writes its times, once all of them have been seen.

use anyhow::{Context, Result, bail};
use cofail_text as text;
use jiff::ToSpan;
use jiff::civil::Date;

use super::calendar::{DAY, EPOCH, midnight};
use super::date::{DateOrder, Day, Kind};
use super::evidence::{Entry, Evidence, Readings, Written};
use super::format::TimeFormat;
use super::numbers::Scale;
use super::zone::Zone;
use super::zones::Zones;
use super::{order, year};
use crate::length::length;
use crate::number::{Seconds, number};
use crate::understood::{Moment, Understood};

#[derive(Clone, Debug)]
pub struct Convention {
    /// How the times are written, such as "dates, the day first".
    pub unit: String,
    /// Their zone, and where that comes from. None if they are not moments of the calendar.
    pub zone: Option<String>,
    /// Whole sentences on what was assumed, each with the flag that settles it.
    pub guesses: Vec<String>,
    /// For each of `Evidence::days`. A placeholder has none.
    days: Vec<Option<Midnight>>,
    scale: Scale,
    /// What the user has said, and the order if the file shows one.
    format: TimeFormat,
}

/// The start of a day.
#[derive(Clone, Debug)]
struct Midnight {
    /// Seconds since 1970 on the clocks of its zone.
    local: Seconds,
    offset: DayOffset,
}

#[derive(Clone, Debug)]
enum DayOffset {
    Steady(Seconds),
    /// The clocks are changed on this day.
    Changing(Zone),
}

impl Convention {
    /// None for a placeholder, such as the year 9999, or 0 among Unix times.
    pub fn seconds(&self, readings: Readings) -> Option<Seconds> {
        match readings.0 {
            Written::Number(number) => {
                let seconds = self.scale.seconds(number)?;
                match &self.format.zone {
                    Some(zone) if self.scale.is_local() => Some(seconds - zone.offset_at(seconds)),
                    _ => Some(seconds),
                }
            }
            Written::Date { day, clock } => {
                let Midnight { local, offset } = self.days.get(day as usize)?.as_ref()?;
                let offset = match offset {
                    DayOffset::Steady(offset) => *offset,
                    DayOffset::Changing(zone) => zone.offset_at(local + clock),
                };
                Some(local + (clock - offset))
            }
        }
    }

    /// Whether the seconds are Unix time, and not counted from a start of the file's own.
    pub fn is_calendar(&self) -> bool {
        self.scale.is_calendar()
    }

    /// A time as a date in the zone of `--zone`, or else in UTC. Outside the calendar, it is the file's own number.
    pub fn show(&self, seconds: Seconds) -> String {
        if let Scale::Relative { unit } = self.scale {
            return text::significant(seconds / unit, 12).to_string();
        }
        let zone = self.format.zone.clone().unwrap_or_else(Zone::utc);
        zone.show(seconds).unwrap_or_else(|| seconds.to_string())
    }

    pub fn moment(&self, seconds: Seconds) -> Moment {
        Moment { seconds, text: self.show(seconds) }
    }

    /// Fills in the unit and the zone, and adds the guesses.
    pub fn describe(&self, understood: &mut Understood) {
        understood.time_unit = Some(self.unit.clone());
        understood.time_zone.clone_from(&self.zone);
        understood.guesses.extend_from_slice(&self.guesses);
    }

    /// Reads the value of `--from` or `--until`. A date alone is the midnight with which it begins.
    pub fn read_bound(&self, text: &str) -> Result<Seconds> {
        let text = text.trim();
        if let Scale::Relative { unit } = self.scale {
            let advice = "the file's times are no dates, so give a number like them, or a length such as 30d";
            return length(text, unit).with_context(|| format!("`{text}` is not a time in this file; {advice}"));
        }
        let is_in_days = self.scale == Scale::SpreadsheetDays && number(text).is_some_and(|days| days < 1e6);
        let mut evidence = Evidence::new(TimeFormat { unit: is_in_days.then_some(DAY), ..self.format.clone() });
        if let Some(readings) = evidence.read(text, 0)
            && evidence.days.iter().all(|entry| entry.day.kind != Kind::Yearless)
            && let Ok(own) = Self::of(&evidence, jiff::Zoned::now().date())
            && own.is_calendar()
            && let Some(seconds) = own.seconds(readings)
        {
            return Ok(seconds);
        }
        bail!("`{text}` is not a clear date; write it like 2024-03-01 or 2024-03-01T10:00:00")
    }
}

/// Deciding.
impl Convention {
    pub(super) fn of(evidence: &Evidence, today: Date) -> Result<Self> {
        let mut format = evidence.format.clone();
        let mut guesses = Vec::new();
        let counts_from_epoch = counts_from_epoch(evidence);
        let is_real = |day: &Day| day.kind != Kind::Placeholder && (day.kind != Kind::Epoch || counts_from_epoch);
        let real: Vec<&Entry> = evidence.days.iter().filter(|entry| is_real(&entry.day)).collect();

        let uncertain: Vec<&Entry> = real.iter().copied().filter(|entry| !entry.day.dates.is_certain()).collect();
        let order = match format.order {
            Some(order) => order,
            None => order::settle(&uncertain, today, &mut guesses)?,
        };
        let shown_order = (!uncertain.is_empty()).then_some(order);
        format.order = format.order.or(shown_order);
        let scale = evidence.numbers.settle(format.unit, !real.is_empty(), &mut guesses)?;

        let mut dates = with_years(&real, order, format.year, today, &mut guesses)?.into_iter();
        let mut zones = Zones::new(format.zone.as_ref());
        let days = evidence.days.iter().map(|Entry { day, .. }| {
            let date = is_real(day).then(|| dates.next())??;
            Some(Midnight::of(date, zones.of(day, date)))
        });
        let days = days.collect();
        zones.has_local_times |= scale.is_some_and(Scale::is_local);
        guesses.extend(zones.guesses());

        let unit = describe_unit(!real.is_empty(), shown_order, scale);
        let scale = match scale {
            Some(scale) => scale,
            None if real.is_empty() => Scale::Relative { unit: format.unit.unwrap_or(1.0) },
            None => Scale::Unix { unit: 1.0 },
        };
        let zone = scale.is_calendar().then(|| zones.describe());
        Ok(Self { unit, zone, guesses, days, scale, format })
    }
}

/// Whether 1 January 1970 is a real day of the log, as where a simulator prints its clock as a date.
fn counts_from_epoch(evidence: &Evidence) -> bool {
    let mut others =
        evidence.days.iter().filter(|entry| matches!(entry.day.kind, Kind::Full | Kind::Yearless)).peekable();
    if others.peek().is_none() {
        return evidence.numbers.is_empty();
    }
    let orders = [DateOrder::MonthFirst, DateOrder::DayFirst];
    others.any(|entry| {
        orders.iter().filter_map(|&order| entry.day.dates.under(order)).any(|date| date.year() == EPOCH.year())
    })
}

/// The date of each of `days`, all of which have one under `order`.
fn with_years(
    days: &[&Entry],
    order: DateOrder,
    year: Option<i16>,
    today: Date,
    guesses: &mut Vec<String>,
) -> Result<Vec<Date>> {
    let dated = |wanted: fn(Kind) -> bool| {
        days.iter().filter(move |entry| wanted(entry.day.kind)).filter_map(move |entry| entry.day.dates.under(order))
    };
    // Dates with a year show best when the log was written. A day's slack allows for zones ahead of this one.
    let latest = dated(|kind| kind == Kind::Full).max().map_or(today, |last| last.saturating_add(6.months()));
    let yearless: Vec<Date> = dated(|kind| kind == Kind::Yearless).collect();
    let mut completed = year::assign(&yearless, year, latest.saturating_add(1.day()), guesses)?.into_iter();
    let date = |entry: &&Entry| match entry.day.kind {
        Kind::Yearless => completed.next(),
        _ => entry.day.dates.under(order),
    };
    days.iter().map(date).collect::<Option<_>>().context("its dates fit no one order; choose with --date-order")
}

fn describe_unit(has_dates: bool, order: Option<DateOrder>, scale: Option<Scale>) -> String {
    let dates = match order {
        None => "dates",
        Some(DateOrder::MonthFirst) => "dates, the month first",
        Some(DateOrder::DayFirst) => "dates, the day first",
        Some(DateOrder::YearFirst) => "dates, the year first",
    };
    match scale {
        Some(scale) if has_dates => format!("{dates}, and {}", scale.describe()),
        Some(scale) => scale.describe(),
        None if has_dates => dates.to_owned(),
        None => "plain numbers".to_owned(),
    }
}

impl Midnight {
    fn of(date: Date, zone: Option<Zone>) -> Self {
        let local = midnight(date);
        let offset = match zone {
            None => DayOffset::Steady(0.0),
            Some(zone) if zone.offset_at(local) == zone.offset_at(local + DAY) => {
                DayOffset::Steady(zone.offset_at(local))
            }
            Some(zone) => DayOffset::Changing(zone),
        };
        Self { local, offset }
    }
}
