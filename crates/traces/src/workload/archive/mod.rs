//! Reads the logs of the Parallel and the Grid Workloads Archive.

mod format;
mod parts;

use anyhow::{Result, bail};
use cofail_input::time::{TimeFormat, TimeReader};
use cofail_input::{Condition, FieldFilter, Lines, Period, number};
use cofail_model::Seconds;
pub use format::recognise;
use format::{Format, ID, ORIGIN, RUN_TIME, STATUS, SUBMIT, SWF_FIELDS, WAIT};
use parts::{Part, Parts, Sum};

use super::ledger::{BAD_ROW, BAD_TIME, Key, Ledger, Record, UNFINISHED, Workload};
use super::options::Options;
use super::state::Meaning;

const PART: &str = "a part of a job that is counted once";
/// The statuses of whole jobs. Users may give them in words.
const STATUSES: [(&str, &str); 3] = [("1", "completed"), ("0", "failed"), ("5", "cancelled")];

pub fn read(mut lines: Lines, format: Format, options: &Options) -> Result<Workload> {
    let mut reader = Reader::new(format, options)?;
    while let Some(line) = lines.next_line()? {
        reader.read_line(&line, lines.number);
    }
    reader.finish()
}

struct Reader {
    format: Format,
    class: Option<usize>,
    filter: FieldFilter,
    ledger: Ledger,
    parts: Parts,
    /// The Unix time from which the log counts, if its header says.
    origin: Option<Seconds>,
    first_submit: Seconds,
    last_end: Seconds,
}

impl Reader {
    fn new(format: Format, options: &Options) -> Result<Self> {
        let names = format.names();
        let conditions: Vec<Condition> =
            options.conditions.iter().map(|condition| in_own_terms(condition, format)).collect::<Result<_>>()?;
        let class = options.by.as_ref().map(|by| format.class_field(by)).transpose()?;

        let mut ledger = Ledger::default();
        let roles = [("runtime", Some(RUN_TIME)), ("job", Some(ID)), ("state", Some(STATUS)), ("class", class)];
        let roles = roles.into_iter().filter_map(|(role, field)| Some((role, names[field?].to_owned())));
        ledger.understood.columns = roles.collect();
        ledger.understood.format = format.describe().to_owned();
        ledger.understood.time_unit = Some("numbers of seconds".to_owned());
        if options.times.unit.is_some_and(|unit| unit != 1.0) {
            bail!("it is in {}, whose times are seconds; leave out --time-unit", format.describe());
        }
        let is_filtered = conditions.iter().any(|condition| condition.column == names[STATUS]);
        ledger.states.to_filter = (!is_filtered).then(|| names[STATUS].to_owned());
        Ok(Self {
            format,
            class,
            filter: FieldFilter::new(&names, &conditions)?,
            ledger,
            parts: Parts::default(),
            origin: None,
            first_submit: f64::INFINITY,
            last_end: f64::NEG_INFINITY,
        })
    }

    fn read_line(&mut self, text: &str, line: u64) {
        if !text.contains(|c: char| !c.is_whitespace() && c != ',') {
            return self.ledger.skip("blank", line, "");
        }
        if format::is_comment(text) {
            let origin = text.split_once("UnixStartTime:").and_then(|(_, value)| number(value.trim()));
            self.origin = self.origin.or(origin);
            return;
        }
        let fields = format::fields(text);
        if fields.len() < SWF_FIELDS {
            return self.ledger.skip(BAD_ROW, line, text);
        }
        let Some(time) = number(fields[RUN_TIME]) else { return self.ledger.skip(BAD_TIME, line, fields[RUN_TIME]) };
        let id = Key::of([fields[ID], self.site_of(&fields)]);
        let Some(part) = Part::of(fields[STATUS]) else {
            if time > 0.0 {
                self.parts.add_whole(id);
            }
            return self.add_job(&fields, time, line);
        };
        if !self.parts.add(id, part, time, line, text) {
            self.ledger.skip(PART, line, fields[ID]);
        }
    }

    /// A grid's sites may each number their own jobs.
    fn site_of<'a>(&self, fields: &[&'a str]) -> &'a str {
        if self.format == Format::Gwf { fields[ORIGIN] } else { "" }
    }

    fn add_job(&mut self, fields: &[&str], time: Seconds, line: u64) {
        if !self.filter.keeps(fields, line, &mut self.ledger.understood.skipped) {
            return;
        }
        if let Some(submit) = number(fields[SUBMIT]).filter(|&submit| submit >= 0.0) {
            let wait = number(fields[WAIT]).unwrap_or_default().max(0.0);
            self.first_submit = self.first_submit.min(submit);
            self.last_end = self.last_end.max(submit + wait + time.max(0.0));
        }
        // Every log numbers its jobs from 1, so where two were joined, only the time of submission tells them apart.
        let key = Key::of([fields[ID], fields[SUBMIT], self.site_of(fields)]);
        let status = STATUSES.iter().find(|(code, _)| *code == fields[STATUS]);
        let state = status.map(|(_, word)| self.ledger.states.read(word, Meaning::of_word)).unwrap_or_default();
        let class = self.class.and_then(|field| fields.get(field)).copied().unwrap_or_default();
        self.ledger.add(Record { line, key: (fields[ID] != "-1").then_some(key), time, class, state });
    }

    /// The first part's line stands for the job, with the sum of the times and the status of the whole.
    fn add_sum(&mut self, sum: &Sum) {
        let mut fields = format::fields(&sum.text);
        fields[STATUS] = match sum.last {
            _ if sum.has_summary => return self.ledger.skip(PART, sum.line, fields[ID]),
            Part::ToBeContinued => return self.ledger.skip(UNFINISHED, sum.line, fields[ID]),
            Part::Completed => "1",
            Part::Failed => "0",
        };
        self.add_job(&fields, sum.time, sum.line);
    }

    fn finish(mut self) -> Result<Workload> {
        for sum in std::mem::take(&mut self.parts).into_sums() {
            self.add_sum(&sum);
        }
        self.ledger.understood.period = self.period();
        self.ledger.understood.guesses.extend(self.filter.finish()?);
        self.ledger.close("give --no-header and number the column of run times with --runtime", "")
    }

    /// In dates if the header gives the origin, and else in the log's own seconds.
    fn period(&self) -> Option<Period> {
        let origin = self.origin.unwrap_or_default();
        let mut times = TimeReader::new(TimeFormat { unit: Some(1.0), ..TimeFormat::default() });
        times.read(&(origin + self.first_submit).to_string(), 0)?;
        let convention = times.settle().ok()?;
        Some(Period {
            from: convention.moment(origin + self.first_submit),
            until: convention.moment(origin + self.last_end),
        })
    }
}

/// With the field's own name, and a status as its code.
fn in_own_terms(condition: &Condition, format: Format) -> Result<Condition> {
    let field = format.field(&condition.column)?;
    let status = STATUSES.iter().find(|(_, word)| field == STATUS && word.eq_ignore_ascii_case(&condition.value));
    let value = status.map_or(condition.value.as_str(), |(code, _)| code).to_owned();
    Ok(Condition { column: format.names()[field].to_owned(), value, ..condition.clone() })
}
