//! Opens logs and maps, and says what was read.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cofail_input::time::{TimeFormat, TimeReader};
use cofail_input::{Lines, Period, Skipped, Understood};
use cofail_outages::{Extras, Inventory, Log, Options};
use cofail_report::Account;
use cofail_text as text;
use cofail_text::{BadInput, count, refuse};
use serde_json::json;

/// Opens an account with what a reader took from its file.
pub fn tell(account: &mut Account, understood: &Understood) {
    let Understood { format, columns, time_unit, time_zone, period, nodes, kept, skipped, guesses } = understood;
    if !format.is_empty() {
        account.say(&format!("Read as {format}."));
    }
    if !columns.is_empty() {
        let roles: Vec<String> = columns.iter().map(|(role, name)| format!("{role} `{name}`")).collect();
        account.say(&text::visible_line(&format!("Columns: {}.", roles.join(", "))));
    }
    match (time_unit, time_zone) {
        (Some(unit), Some(zone)) => account.say(&format!("Times: {unit}; {zone}.")),
        (Some(only), None) | (None, Some(only)) => account.say(&format!("Times: {only}.")),
        (None, None) => {}
    }
    if let Some(Period { from, until }) = period {
        account.say(&format!("Period: {} to {}.", from.text, until.text));
    }
    let left_out: u64 = skipped.by_reason.values().map(|rows| rows.count).sum();
    if kept + left_out > 0 {
        let of_nodes = nodes.map(|nodes| format!(", for {}", count(nodes, "node"))).unwrap_or_default();
        account.say(&format!("Kept {} of {}{of_nodes}.", text::grouped(*kept), count(kept + left_out, "row")));
    } else if let Some(nodes) = nodes {
        account.say(&format!("Nodes: {}.", text::grouped(*nodes)));
    }
    count_skipped(account, skipped);
    account.json["understood"] = json!({
        "format": format,
        "columns": columns.iter().cloned().collect::<BTreeMap<_, _>>(),
        "time_unit": time_unit,
        "time_zone": time_zone,
        "from": period.as_ref().map(|period| period.from.seconds),
        "until": period.as_ref().map(|period| period.until.seconds),
        "nodes": nodes,
        "rows_kept": kept,
        "rows_left_out": account.json["skipped"],
        "guesses": [],
    });
    for guess in guesses {
        note(account, guess);
    }
}

/// Says what was assumed or looks wrong, and adds it to the guesses that `tell` has put in the JSON.
pub fn note(account: &mut Account, guess: &str) {
    account.say(&text::visible_line(&format!("Note: {guess}")));
    if let Some(guesses) = account.json["understood"]["guesses"].as_array_mut() {
        guesses.push(guess.into());
    }
}

/// Says how many rows a reader left out, and why.
fn count_skipped(account: &mut Account, skipped: &Skipped) {
    for (reason, rows) in &skipped.by_reason {
        account.say(&format!("Skipped {}: {reason} (first on line {}).", count(rows.count, "row"), rows.first_line));
    }
    let counts: BTreeMap<_, _> = skipped.by_reason.iter().map(|(reason, rows)| (reason, rows.count)).collect();
    account.json["skipped"] = json!(counts);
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
    pub options: Options,
    pub times: TimeFormat,
    /// A file that lists all nodes, or a host list.
    pub inventory: Option<PathBuf>,
    /// The Failure Trace Archive's node table, for its locations.
    pub node_table: Option<PathBuf>,
}

impl LogFormat {
    pub fn read(&self, path: &Path, account: &mut Account) -> Result<Log> {
        let stdin = Path::new("-");
        if path == stdin && self.inventory.as_deref() == Some(stdin) {
            refuse!("the log and --inventory cannot both be standard input");
        }
        let extras = Extras {
            inventory: self.inventory.as_deref().map(read_inventory).transpose()?,
            node_table: self.node_table.as_deref().map(|path| read(path, Ok)).transpose()?,
        };
        let times = TimeReader::new(self.times.clone());
        let (log, understood) = read(path, |lines| cofail_outages::read(lines, &self.options, times, extras))?;
        tell(account, &understood);

        let failures = log.entries.len() as u64;
        let nodes = log.nodes.len() as u64;
        let length = text::time(understood.period.map_or(0.0, |period| period.until.seconds - period.from.seconds));
        account.say(&format!("\n{} of {} over {length}.", count(failures, "failure"), count(nodes, "node")));
        account.json["nodes"] = nodes.into();
        account.json["failures"] = failures.into();
        Ok(log)
    }
}

fn read_inventory(path: &Path) -> Result<Inventory> {
    let host_list = path.to_str().filter(|text| text.contains(['[', ',']) && !path.exists());
    match host_list.map(|hosts| vec![hosts.to_owned()]).or_else(|| json_strings(path)) {
        Some(lists) => Inventory::of_host_lists(&lists).context(BadInput("cannot read --inventory".to_owned())),
        None => read(path, Inventory::read),
    }
}

/// The strings of a file that is a JSON list of them. A pipe is left alone, since it can be read only once.
fn json_strings(path: &Path) -> Option<Vec<String>> {
    const MOST_BYTES: u64 = 32 << 20;
    let file = path.is_file().then(|| File::open(path))?.ok()?;
    serde_json::from_reader(BufReader::new(file.take(MOST_BYTES))).ok()
}
