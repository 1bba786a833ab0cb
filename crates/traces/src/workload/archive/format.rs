//! The Standard and the Grid Workload Format (SWF and GWF): their fields, and how to tell them from other files.

use anyhow::{Context, Result, bail};
use cofail_input::{Lines, number};

use crate::workload::ledger::LONGEST_RUN;
use crate::workload::options::{By, Options};

/// GWF's fields. SWF has 18, of which the last two are its own.
const GWF_NAMES: [&str; 29] = [
    "JobID",
    "SubmitTime",
    "WaitTime",
    "RunTime",
    "NProcs",
    "AverageCPUTimeUsed",
    "UsedMemory",
    "ReqNProcs",
    "ReqTime",
    "ReqMemory",
    "Status",
    "UserID",
    "GroupID",
    "ExecutableID",
    "QueueID",
    "PartitionID",
    "OrigSiteID",
    "LastRunSiteID",
    "JobStructure",
    "JobStructureParams",
    "UsedNetwork",
    "UsedLocalDiskSpace",
    "UsedResources",
    "ReqPlatform",
    "ReqNetwork",
    "ReqLocalDiskSpace",
    "ReqResources",
    "VOID",
    "ProjectID",
];
const SWF_OWN_NAMES: [&str; 2] = ["PrecedingJob", "ThinkTime"];
pub const SWF_FIELDS: usize = 18;

// Counted from 0, in both.
pub const ID: usize = 0;
pub const SUBMIT: usize = 1;
pub const WAIT: usize = 2;
pub const RUN_TIME: usize = 3;
pub const STATUS: usize = 10;
const APPLICATION: usize = 13;
const PARTITION: usize = 15;
pub const ORIGIN: usize = 16;
const SITE: usize = 17;

/// What else people call the fields, in lower case and without a closing `id` or `number`.
const OTHER_NAMES: [(&str, usize); 9] = [
    ("submit", SUBMIT),
    ("wait", WAIT),
    ("processors", 4),
    ("allocatedprocessors", 4),
    ("requestedprocessors", 7),
    ("requestedtime", 8),
    ("state", STATUS),
    ("application", APPLICATION),
    ("site", SITE),
];
/// The format is told from this many lines that are no comments, among the first `MOST_LINES`.
const LINES_JUDGED: usize = 20;
const MOST_LINES: usize = 2000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Swf,
    Gwf,
}

impl Format {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Swf => "the Standard Workload Format",
            Self::Gwf => "the Grid Workload Format",
        }
    }

    pub fn names(self) -> Vec<&'static str> {
        match self {
            Self::Swf => [&GWF_NAMES[..ORIGIN], &SWF_OWN_NAMES].concat(),
            Self::Gwf => GWF_NAMES.to_vec(),
        }
    }

    /// The field that a user has named, or numbered from 1.
    pub fn field(self, name: &str) -> Result<usize> {
        let names = self.names();
        let wanted = stem(name);
        let by_name = names.iter().position(|known| stem(known) == wanted);
        let by_other_name = OTHER_NAMES.iter().find(|(other, _)| *other == wanted).map(|&(_, field)| field);
        let by_number = name.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        let found = by_name.or(by_other_name.filter(|&field| field != SITE || self == Self::Gwf)).or(by_number);
        found
            .filter(|&field| field < names.len())
            .with_context(|| format!("{} has no field `{name}`, only {}", self.describe(), names.join(", ")))
    }

    pub fn class_field(self, by: &By) -> Result<usize> {
        match by {
            By::Site if self == Self::Swf => bail!("SWF has no sites; try --by partition"),
            By::Site => Ok(SITE),
            By::Partition => Ok(PARTITION),
            By::Application => Ok(APPLICATION),
            By::Column(name) => self.field(name),
        }
    }
}

/// `queue` for `QueueID` and for `Queue number`.
fn stem(name: &str) -> String {
    let plain: String = name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    plain.trim_end_matches("id").trim_end_matches("number").to_owned()
}

/// Whether `line` is a comment. A spreadsheet may have put it in quotes.
pub fn is_comment(line: &str) -> bool {
    line.trim_start().trim_start_matches('"').starts_with([';', '#'])
}

/// SWF sets its fields apart by spaces. GWF, whose fields may hold spaces, uses tabs, and a spreadsheet what it likes.
pub fn fields(line: &str) -> Vec<&str> {
    let is_separator = |&separator: &u8| line.bytes().filter(|&byte| byte == separator).count() >= SWF_FIELDS - 1;
    let mut fields = Vec::with_capacity(GWF_NAMES.len());
    match b"\t;,".iter().copied().find(is_separator) {
        Some(separator) => fields.extend(line.split(char::from(separator)).map(|field| field.trim().trim_matches('"'))),
        None => fields.extend(line.split_whitespace()),
    }
    fields
}

/// The format of the file, if it is one of the two and the user has not asked for it to be read as a table.
pub fn recognise(lines: &mut Lines, options: &Options) -> Result<Option<Format>> {
    if !lines.is_text() {
        return Ok(None);
    }
    let other_run_time = options.run_time.as_ref().is_some_and(|name| Format::Swf.field(name).ok() != Some(RUN_TIME));
    let is_for_a_table = other_run_time || options.start.is_some() || options.end.is_some();
    let first_lines = first_lines(lines)?;
    let rows: Vec<Vec<&str>> = first_lines.iter().map(|line| fields(line)).collect();
    let records: Vec<&[&str]> = rows.iter().map(Vec::as_slice).filter(|fields| is_record(fields)).collect();
    let has_another_header = rows.first().is_some_and(|fields| is_another_header(fields));
    if 2 * records.len() < rows.len().max(1) || has_another_header || !has_the_archives_marks(&records) {
        return Ok(None);
    }

    let is_numeric = |fields: &&[&str]| fields.iter().all(|field| field.is_empty() || number(field).is_some());
    let is_swf = records.iter().all(|fields| fields.len() == SWF_FIELDS)
        || (records.iter().all(is_numeric) && records[0].len() < GWF_NAMES.len());
    let format = if is_swf { Format::Swf } else { Format::Gwf };
    if is_for_a_table && !options.headless {
        bail!("it is in {}, whose run time is field 4; leave out --runtime, --start and --end", format.describe());
    }
    Ok((!is_for_a_table).then_some(format))
}

fn first_lines(lines: &mut Lines) -> Result<Vec<String>> {
    let mut first = Vec::new();
    for index in 0..MOST_LINES {
        let Some(line) = lines.peek(index)? else { break };
        if !is_comment(line) && line.contains(char::is_alphanumeric) {
            first.push(line.to_owned());
        }
        if first.len() == LINES_JUDGED {
            break;
        }
    }
    Ok(first)
}

/// In both formats, the ten fields after the id are numbers, and the last of them is a status from -1 to 5. The
/// wait is a length, where other formats have a Unix time.
fn is_record(fields: &[&str]) -> bool {
    fields.len() >= SWF_FIELDS
        && fields[SUBMIT..STATUS].iter().all(|field| number(field).is_some())
        && number(fields[WAIT]).is_some_and(|wait| wait < LONGEST_RUN)
        && number(fields[STATUS]).is_some_and(|status| status.fract() == 0.0 && (-1.0..=5.0).contains(&status))
}

/// Whether `fields` name the columns of a table that is as wide, and has something else in fourth place.
fn is_another_header(fields: &[&str]) -> bool {
    let is_header = fields.len() >= SWF_FIELDS && fields.iter().all(|field| number(field).is_none());
    is_header && !["run", "runtime"].contains(&stem(fields[RUN_TIME]).as_str())
}

/// Any wide table of numbers may have records. An archive also has -1 for what it does not know, or else it has SWF's
/// width, and its jobs in the order of their ids and their submission.
fn has_the_archives_marks(records: &[&[&str]]) -> bool {
    let rises = |field: usize| records.iter().map(|fields| number(fields[field])).is_sorted();
    let has_unknowns = records.iter().any(|fields| fields.iter().any(|field| number(field) == Some(-1.0)));
    let is_like_swf = |fields: &&[&str]| fields.len() == SWF_FIELDS && number(fields[ID]).is_some();
    has_unknowns || (records.iter().all(is_like_swf) && rises(ID) && rises(SUBMIT))
}
