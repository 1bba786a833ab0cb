//! Where a table's run times come from: a column of lengths, or else the starts and the ends.

use anyhow::{Result, bail};
use cofail_input::table::{Header, Row};
use cofail_input::time::TimeFormat;
use cofail_input::unit_in_name;
use cofail_model::Seconds;

use super::clock::Clock;
use super::columns::Columns;
use super::ledger::Ledger;
use super::options::Options;
use super::run_time::Lengths;

/// Lengths that are this many times too long or too short for the starts and ends are in another unit.
const OTHER_UNIT: f64 = 10.0;

pub enum Timing {
    /// The clock only gives the period.
    Lengths(Lengths, Option<Clock>),
    Spans(Clock),
}

impl Timing {
    /// What is assumed goes into `guesses`.
    pub fn choose(
        header: &Header,
        rows: &[Row],
        columns: &Columns,
        options: &Options,
        guesses: &mut Vec<String>,
    ) -> Result<Self> {
        let clock = |format: &TimeFormat| Some(Clock::new(columns.start?, columns.end?, header, format));
        let Some(column) = columns.length else {
            if let (Some(start), Some(end)) = (columns.start, columns.end) {
                let (start, end) = (header.name(start), header.name(end));
                if unit_in_name(start).zip(unit_in_name(end)).is_some_and(|(a, b)| a != b) {
                    bail!("`{start}` and `{end}` are in different units; save both in one");
                }
            }
            return match clock(&options.times) {
                Some(clock) if clock.start != clock.end => Ok(Self::Spans(clock)),
                _ => bail!("name its run times with --runtime, or two columns with --start and --end"),
            };
        };
        let mut lengths = Lengths::new(column, header, rows, columns, options.times.unit)?;
        // --time-unit is about the lengths here.
        let format = TimeFormat { unit: None, ..options.times.clone() };
        // A script that writes a workbook leaves its formulas blank or 0.
        let is_blank = rows.iter().all(|row| matches!(row.cell(column), "" | "0"));
        if let Some(clock) = clock(&options.times).filter(|_| is_blank && options.run_time.is_none()) {
            guesses.push(format!("`{}` is blank or 0, so the time from start to end is used.", header.name(column)));
            return Ok(Self::Spans(clock));
        }
        let ratio =
            clock(&format).filter(|_| lengths.is_in_doubt()).and_then(|clock| usual_ratio(clock, &lengths, rows));
        match (ratio, clock(&format)) {
            (Some(ratio), Some(clock)) if !(OTHER_UNIT.recip()..OTHER_UNIT).contains(&ratio) => {
                let name = header.name(column);
                if options.run_time.is_some() {
                    bail!(
                        "as seconds, `{name}` is far from the time from start to end; give its unit with --time-unit"
                    );
                }
                guesses.push(format!(
                    "As seconds, `{name}` is far from the time from start to end, which is used. To use it, give its \
                     unit with --time-unit."
                ));
                Ok(Self::Spans(clock))
            }
            (_, clock) => {
                lengths.is_unit_assumed &= ratio.is_none();
                guesses.extend(lengths.guess(header));
                guesses.extend(lengths.guess_at_marks(header));
                Ok(Self::Lengths(lengths, clock))
            }
        }
    }

    pub fn roles(&self, header: &Header) -> Vec<(&'static str, String)> {
        let name = |column| header.name(column).to_owned();
        match self {
            Self::Lengths(lengths, _) => vec![("runtime", name(lengths.column))],
            Self::Spans(clock) => vec![("start", name(clock.start)), ("end", name(clock.end))],
        }
    }

    /// The row's run time, or why it has none and which cell shows that. A span's is NaN until `finish`.
    pub fn read<'a>(&mut self, row: &'a Row) -> Result<Seconds, (&'static str, &'a str)> {
        match self {
            Self::Spans(clock) => clock.read(row).map(|()| f64::NAN),
            Self::Lengths(lengths, clock) => {
                let seconds = lengths.read(row).map_err(|reason| (reason, row.cell(lengths.column)))?;
                if let Some(clock) = clock {
                    // A job without a start or an end still has its length.
                    clock.read(row).ok();
                }
                Ok(seconds)
            }
        }
    }

    pub fn finish(self, ledger: &mut Ledger) -> Result<()> {
        match self {
            Self::Spans(clock) => {
                let settled = clock.settle()?;
                ledger.set_times(settled.run_times());
                settled.convention.describe(&mut ledger.understood);
                ledger.understood.period = settled.period();
            }
            Self::Lengths(lengths, clock) => {
                ledger.understood.time_unit = Some(lengths.describe());
                let settled = clock.and_then(|clock| clock.settle().ok());
                if let Some(settled) = settled.filter(|settled| settled.convention.is_calendar()) {
                    ledger.understood.period = settled.period();
                    ledger.understood.time_zone = settled.convention.zone;
                }
            }
        }
        Ok(())
    }
}

/// The median of the time from start to end over the length, if the starts and ends are in a certain unit.
fn usual_ratio(mut clock: Clock, lengths: &Lengths, rows: &[Row]) -> Option<f64> {
    let with_both =
        rows.iter().filter_map(|row| lengths.read(row).ok().filter(|&time| time > 0.0 && clock.read(row).is_ok()));
    let times: Vec<Seconds> = with_both.collect();
    let settled = clock.settle().ok().filter(|settled| settled.convention.is_calendar())?;
    let ratios = settled.run_times().zip(times).filter_map(|(span, time)| Some(span.ok()? / time));
    let mut ratios: Vec<f64> = ratios.filter(|&ratio| ratio > 0.0).collect();
    ratios.sort_by(f64::total_cmp);
    ratios.get(ratios.len() / 2).copied()
}
