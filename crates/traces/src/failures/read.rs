//! Reads Failure Trace Archive tables, and any delimited log with a node, a start and perhaps an end.

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::{Context, Result, bail, ensure};

use super::{Interval, Log, Node};
use crate::coalesce::Entry;
use crate::input::table::{Header, Row, Table};
use crate::input::time::{Readings, TimeReader};
use crate::input::{Lines, Skipped};

const MAX_NODES: usize = 1_000_000;

const NODE: &[&str] =
    &["nodeid", "nodename", "node", "nodenum", "hostname", "host", "machine", "server", "device", "name"];
const START: &[&str] = &[
    "eventstarttime",
    "probstarted",
    "timestart",
    "starttime",
    "start",
    "started",
    "startdate",
    "begin",
    "failedat",
    "failed",
    "failuretime",
    "downat",
    "down",
    "from",
    "timestamp",
    "datetime",
    "time",
    "date",
];
const END: &[&str] = &[
    "eventstoptime",
    "eventendtime",
    "probfixed",
    "timeend",
    "endtime",
    "end",
    "ended",
    "enddate",
    "stop",
    "stoptime",
    "repairedat",
    "repaired",
    "restored",
    "fixed",
    "upat",
    "up",
    "to",
    "until",
];
const LOCATION: &[&str] = &["nodelocation", "location", "rack", "cluster", "system", "site"];
/// Node names need only be unique within one of these.
const SCOPE: &[&str] = &["system", "cluster"];
const TYPE: &[&str] = &["type", "category", "kind", "cause", "reason", "state"];
const UNKNOWN: [&str; 9] = ["", "-", "null", "none", "unknown", "n/a", "na", "nan", "nat"];

const NO_NODE: &str = "no node";
const BAD_START: &str = "a start that is not a time";
const BAD_END: &str = "an end that is not a time";
const BACKWARDS: &str = "an end before the start";

/// Columns that the user has named, or numbered from 1.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    pub node: Vec<String>,
    pub start: Option<String>,
    pub end: Option<String>,
    pub location: Option<String>,
    pub kind: Option<String>,
    pub headless: bool,
}

struct Layout {
    node: Vec<usize>,
    /// The Failure Trace Archive keys on ids, because its names can collide.
    label: Option<usize>,
    /// There too, 0 is down and anything else is up.
    availability: Option<usize>,
    start: usize,
    end: Option<usize>,
    location: Option<usize>,
    kind: Option<usize>,
}

impl Columns {
    fn locate(&self, header: &Header) -> Option<Layout> {
        let optional = |named: &Option<String>, usual| match named {
            Some(name) => header.named(name).map(Some),
            None => Some(header.find(usual)),
        };
        let is_archive = header.find(&["eventstarttime"]).is_some();
        let node = match self.node.is_empty() {
            true => header.find(SCOPE).into_iter().chain([header.find(NODE)?]).collect(),
            false => self.node.iter().map(|name| header.named(name)).collect::<Option<_>>()?,
        };
        Some(Layout {
            node,
            label: header.find(&["nodename"]).filter(|_| is_archive && self.node.is_empty()),
            availability: header.find(&["eventtype"]).filter(|_| is_archive),
            start: optional(&self.start, START)??,
            end: optional(&self.end, END)?,
            location: optional(&self.location, LOCATION)?,
            kind: optional(&self.kind, TYPE)?,
        })
    }
}

#[derive(Default)]
struct Draft {
    key: String,
    label: String,
    location: String,
    /// Start, end, the kind of failure or None for an up time, and the line.
    rows: Vec<(Readings, Readings, Option<u32>, u32)>,
}

/// `node_table` is the archive's table of that name, for its locations.
pub fn read(
    lines: Lines,
    columns: &Columns,
    mut times: TimeReader,
    node_table: Option<Lines>,
) -> Result<(Log, Skipped)> {
    let Ok(mut table) = Table::find(lines, columns.headless, |header| columns.locate(header).is_some())? else {
        bail!(
            "no header in its first lines has the node, start and other columns wanted; name them with --node, --start and --end"
        );
    };
    let layout = columns.locate(&table.header).context("the header has changed")?;
    let (mut drafts, mut ids, mut kinds) = (Vec::<Draft>::new(), HashMap::new(), HashMap::new());
    let (mut row, mut key, mut used) = (Row::default(), String::new(), 0);
    let is_unknown = |cell: &str| UNKNOWN.iter().any(|word| word.eq_ignore_ascii_case(cell));
    while table.read(&mut row)? {
        let cell = |column: Option<usize>| column.map(|column| row.cell(column)).filter(|cell| !is_unknown(cell));
        let mut time = |text, reason| times.read(text, row.line).ok_or((reason, text));
        let interval = cell(layout.node.last().copied()).ok_or((NO_NODE, "")).and_then(|_| {
            let start = time(row.cell(layout.start), BAD_START)?;
            Ok((start, cell(layout.end).map_or(Ok(start), |end| time(end, BAD_END))?))
        });
        let (start, end) = match interval {
            Ok(interval) => interval,
            Err((reason, text)) => {
                table.skipped.add(reason, row.line, text);
                continue;
            }
        };
        key.clear();
        key.extend(layout.node.iter().filter_map(|&column| cell(Some(column))).flat_map(|part| ["/", part]).skip(1));
        let id = intern(&mut ids, &key) as usize;
        if id == drafts.len() {
            ensure!(id < MAX_NODES, "it is past the limit of {MAX_NODES} nodes");
            let (label, location) =
                (cell(layout.label).unwrap_or(&key).to_owned(), cell(layout.location).unwrap_or_default().to_owned());
            drafts.push(Draft { key: key.clone(), label, location, rows: Vec::new() });
        }
        let is_down = cell(layout.availability).is_none_or(|state| state == "0");
        drafts[id].rows.push((
            start,
            end,
            is_down.then(|| intern(&mut kinds, cell(layout.kind).unwrap_or_default())),
            row.line as u32,
        ));
        used += 1;
    }
    table.skipped.check(used, &[BAD_START, BAD_END], "name the right columns with --start and --end")?;
    if let Some(lines) = node_table {
        let locations = read_locations(lines).context("in the node table")?;
        drafts.iter_mut().for_each(|draft| draft.location = locations.get(&draft.key).cloned().unwrap_or_default());
    }
    let log = assemble(drafts, times.settle()?, &mut table.skipped);
    table.skipped.check(log.entries.len(), &[BACKWARDS], "check --start, --end and --date-order")?;
    Ok((log, table.skipped))
}

fn intern(ids: &mut HashMap<String, u32>, text: &str) -> u32 {
    let next = ids.len() as u32;
    ids.get(text).copied().unwrap_or_else(|| *ids.entry(text.to_owned()).or_insert(next))
}

fn read_locations(lines: Lines) -> Result<HashMap<String, String>> {
    let columns = |header: &Header| header.find(NODE).zip(header.find(LOCATION));
    let Ok(mut table) = Table::find(lines, false, |header| columns(header).is_some())? else {
        bail!("no node and location columns")
    };
    let (mut row, mut locations) = (Row::default(), HashMap::new());
    while let Some((node, location)) = columns(&table.header)
        && table.read(&mut row)?
    {
        locations.insert(row.cell(node).to_owned(), row.cell(location).to_owned());
    }
    Ok(locations)
}

/// What is left of a name without its last step or number: `site/c1` of `site/c1/node7`, `gpu` of `gpu07.example`.
fn prefix(name: &str) -> &str {
    let (path, last) = name.rsplit_once('/').unwrap_or(("", name));
    match path.contains('/') || last.starts_with(|c: char| c.is_ascii_digit()) {
        true => path,
        false => {
            let stem = last.split('.').next().unwrap_or(last).trim_end_matches(|c: char| c.is_ascii_digit());
            name[..name.len() - last.len() + stem.len()].trim_end_matches(['-', '_'])
        }
    }
}

/// Sorts `n2` before `n10`.
fn natural(name: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { usize::MAX }, run.to_vec())).collect()
}

fn assemble(mut drafts: Vec<Draft>, seconds: impl Fn(Readings) -> f64, skipped: &mut Skipped) -> Log {
    // A location that all nodes share tells them apart no better than none.
    let has_locations = drafts.iter().any(|draft| draft.location != drafts[0].location);
    if !has_locations {
        drafts.iter_mut().for_each(|draft| draft.location = prefix(&draft.label).to_owned());
    }
    drafts.sort_by_cached_key(|draft| (natural(&draft.location), natural(&draft.label), natural(&draft.key)));
    let mut log = Log { nodes: Vec::new(), entries: Vec::new(), clusters: Vec::new(), has_locations };
    let (mut names, mut cluster_spans) = (HashSet::new(), BTreeMap::<usize, Interval>::new());
    for draft in drafts {
        let cluster =
            if draft.location.is_empty() { "unplaced".to_owned() } else { crate::fit_for_a_name(&draft.location) };
        if log.clusters.last() != Some(&cluster) {
            log.clusters.push(cluster);
        }
        let (node, cluster) = (log.nodes.len() as u32, log.clusters.len() - 1);
        let (mut downs, mut ups) = (Vec::new(), Vec::new());
        for (start, end, kind, line) in draft.rows {
            let (start, end) = (seconds(start), seconds(end));
            if end < start {
                skipped.add(BACKWARDS, line.into(), &draft.label);
                continue;
            }
            log.entries.extend(kind.map(|kind| Entry { time: start, node, location: cluster as u32, kind }));
            if kind.is_some() { &mut downs } else { &mut ups }.push((start, end));
        }
        let Some(node) = history(downs, ups) else { continue };
        let span = cluster_spans.entry(if has_locations { cluster } else { 0 }).or_insert(node.watched);
        *span = (span.0.min(node.watched.0), span.1.max(node.watched.1));
        log.nodes.push(Node { name: crate::unique_name(&draft.label, &mut names), cluster, ..node });
    }
    // A log of outages alone is silent about a healthy node, so each is taken as watched for as long as its cluster.
    if log.nodes.iter().all(|node| node.last_up.is_none() && !node.last_up_is_listed) {
        for node in &mut log.nodes {
            let end = node.watched.1;
            node.watched = cluster_spans[&if has_locations { node.cluster } else { 0 }];
            node.last_up = Some(node.watched.1 - end);
        }
    }
    log.entries.sort_by(|a, b| a.time.total_cmp(&b.time));
    log
}

fn history(mut downs: Vec<Interval>, mut ups: Vec<Interval>) -> Option<Node> {
    [&mut downs, &mut ups].into_iter().for_each(|intervals| intervals.sort_by(|a, b| a.0.total_cmp(&b.0)));
    let watched = downs.iter().chain(&ups).copied().reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
    let listed = !ups.is_empty();
    // Where up times are listed, outages that merely touch have an up time of no length between them, and stay apart.
    downs.dedup_by(|next, last| {
        let overlaps = next.0 < last.1 || (next.0 == last.1 && !listed);
        last.1 = if overlaps { last.1.max(next.1) } else { last.1 };
        overlaps
    });
    let last_up = ups.pop_if(|up| up.1 >= watched.1).map(|(start, end)| end - start);
    let ups = match listed {
        true => ups.iter().map(|(start, end)| end - start).collect(),
        false => downs.windows(2).map(|pair| pair[1].0 - pair[0].1).collect(),
    };
    Some(Node { watched, outages: downs, ups, last_up, last_up_is_listed: listed, ..Node::default() })
}
