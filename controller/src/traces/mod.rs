//! The commands' side of logs and maps: what they print, draw and write.

pub mod coalescence;
pub mod failures;
mod laws;
pub mod scenarios;
pub mod workload;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cofail_model::Seconds;
use cofail_text as text;
use cofail_text::{BadInput, count};
use cofail_traces::failures::{Columns, Log};
use cofail_traces::input::time::{DateOrder, TimeReader};
use cofail_traces::input::{Lines, Skipped};
use maud::{Markup, html};
use serde_json::Value;

use crate::report::page::{self, Page};

/// A result, told three ways at once.
#[derive(Default)]
pub struct Account {
    pub json: Value,
    pub text: String,
    pub html: Vec<Markup>,
}

impl Account {
    pub fn say(&mut self, sentence: &str) {
        self.text += &format!("{sentence}\n");
        self.html.push(html! { p { (sentence) } });
    }

    /// The terminal gets the heading and at most `shown` rows.
    pub fn tabulate(&mut self, title: &str, rows: &[Vec<String>], shown: usize) {
        let hidden = rows.len().saturating_sub(shown + 1);
        let more = if hidden > 0 { format!("and {hidden} more in the report\n") } else { String::new() };
        self.text += &format!("\n{title}\n{}{more}", text::table(&rows[..rows.len() - hidden]));
        self.html.push(html! { section { h3 { (title) } (page::table(rows)) } });
    }

    /// Writes the report, and says where it is.
    pub fn publish(&mut self, page: Page, title: &str, subtitle: &str) -> Result<()> {
        let path = page.write(title, subtitle, html! { @for part in &self.html { (part) } })?;
        self.text += &format!("\nReport: {}", path.display());
        self.json["directory"] = path.parent().map(Path::to_string_lossy).into();
        Ok(())
    }

    fn count_skipped(&mut self, skipped: &Skipped) {
        for (reason, rows) in &skipped.0 {
            self.say(&format!("Skipped {}: {reason} (first on line {}).", count(rows.count, "row"), rows.first_line));
        }
        self.json["skipped"] =
            serde_json::json!(skipped.0.iter().map(|(reason, rows)| (reason, rows.count)).collect::<BTreeMap<_, _>>());
    }
}

/// Runs a reader on a file. Whatever goes wrong there is bad input.
pub fn read<T>(path: &Path, reader: impl FnOnce(Lines) -> Result<T>) -> Result<T> {
    Lines::open(path).and_then(reader).context(BadInput(format!("cannot read {}", path.display())))
}

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().replace(char::is_control, " ").replace('\u{fffd}', "?")
}

/// Parses a positive time for a flag.
pub fn time(text: &str) -> Result<Seconds, String> {
    let time = cofail_text::parse_seconds(text).filter(|time| (1e-9..1e12).contains(time));
    time.ok_or_else(|| "expected a positive time, such as 250, 90s or 1.5h".to_owned())
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the log (columns are detected; name or number them otherwise)")]
pub struct LogArgs {
    /// The column, or columns, that identify a node
    #[arg(long, value_name = "COLUMN", value_delimiter = ',')]
    node: Vec<String>,
    /// When the failure began
    #[arg(long, value_name = "COLUMN")]
    start: Option<String>,
    /// When it was repaired
    #[arg(long, value_name = "COLUMN")]
    end: Option<String>,
    /// The node's cluster or rack
    #[arg(long, value_name = "COLUMN")]
    location: Option<String>,
    /// The kind of entry
    #[arg(long = "type", value_name = "COLUMN")]
    kind: Option<String>,
    /// The first line is already a row
    #[arg(long, requires_all = ["node", "start"])]
    no_header: bool,
    /// Whether 01/02/2024 has the day or the month first
    #[arg(long, value_name = "ORDER", value_parser = ["dmy", "mdy"])]
    date_order: Option<String>,
    /// The unit of times that are plain numbers [default: s]
    #[arg(long, value_name = "UNIT", value_parser = ["us", "ms", "s", "min", "h", "d"])]
    time_unit: Option<String>,
    /// The Failure Trace Archive's node table, for its locations
    #[arg(long, value_name = "FILE")]
    node_table: Option<PathBuf>,
}

impl LogArgs {
    pub fn read(&self, path: &Path, account: &mut Account) -> Result<Log> {
        let Self { node, start, end, location, kind, no_header, .. } = self;
        let (node, start, end, location, kind) =
            (node.clone(), start.clone(), end.clone(), location.clone(), kind.clone());
        let columns = Columns { node, start, end, location, kind, headless: *no_header };
        let order = self
            .date_order
            .as_deref()
            .map(|order| if order == "dmy" { DateOrder::DayFirst } else { DateOrder::MonthFirst });
        let unit = self.time_unit.as_ref().and_then(|unit| cofail_text::parse_seconds(&format!("1{unit}")));
        let node_table = self.node_table.as_deref().map(|path| read(path, Ok)).transpose()?;
        let (log, skipped) = read(path, |lines| {
            cofail_traces::failures::read(lines, &columns, TimeReader::new(order, unit), node_table)
        })?;
        let ((start, end), failures, nodes) = (log.span(), log.entries.len() as u64, log.nodes.len() as u64);
        account.say(&format!(
            "{} of {} over {}.",
            count(failures, "failure"),
            count(nodes, "node"),
            text::time(end - start)
        ));
        account.count_skipped(&skipped);
        (account.json["nodes"], account.json["failures"]) = (nodes.into(), failures.into());
        Ok(log)
    }
}
