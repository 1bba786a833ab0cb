//! Opens logs and maps, and says what was read.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cofail_input::time::{DateOrder, TimeReader};
use cofail_input::{Lines, Skipped};
use cofail_model::Seconds;
use cofail_report::Account;
use cofail_text as text;
use cofail_text::{BadInput, count};
use cofail_traces::failures::{self, Columns, Log};

/// Says how many rows a reader left out, and why.
pub fn count_skipped(account: &mut Account, skipped: &Skipped) {
    for (reason, rows) in &skipped.by_reason {
        account.say(&format!("Skipped {}: {reason} (first on line {}).", count(rows.count, "row"), rows.first_line));
    }
    let counts: BTreeMap<_, _> = skipped.by_reason.iter().map(|(reason, rows)| (reason, rows.count)).collect();
    account.json["skipped"] = serde_json::json!(counts);
}

/// Runs a reader on a file. Whatever goes wrong there is bad input.
pub fn read<T>(path: &Path, reader: impl FnOnce(Lines) -> Result<T>) -> Result<T> {
    Lines::open(path).and_then(reader).context(BadInput(format!("cannot read {}", path.display())))
}

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().replace(char::is_control, " ").replace('\u{fffd}', "?")
}

/// How to read a log of failures.
pub struct LogFormat {
    pub columns: Columns,
    pub date_order: Option<DateOrder>,
    /// The seconds that 1 stands for, in times that are plain numbers.
    pub time_unit: Option<Seconds>,
    /// The Failure Trace Archive's node table, for its locations.
    pub node_table: Option<PathBuf>,
}

impl LogFormat {
    pub fn read(&self, path: &Path, account: &mut Account) -> Result<Log> {
        let node_table = self.node_table.as_deref().map(|path| read(path, Ok)).transpose()?;
        let times = TimeReader::new(self.date_order, self.time_unit);
        let (log, skipped) = read(path, |lines| failures::read(lines, &self.columns, times, node_table))?;

        let failures = log.entries.len() as u64;
        let nodes = log.nodes.len() as u64;
        let length = text::time(log.span().length());
        account.say(&format!("{} of {} over {length}.", count(failures, "failure"), count(nodes, "node")));
        count_skipped(account, &skipped);
        account.json["nodes"] = nodes.into();
        account.json["failures"] = failures.into();
        Ok(log)
    }
}
