//! From each node's rows to a `Log`: puts the nodes in clusters and in order, and gives each its history.

use std::collections::HashSet;

use cofail_input::matching::prefix;
use cofail_input::names;
use cofail_text::count;

use crate::history::{self, History, Merging};
use crate::log::{Entry, Fault, Interval, Log, Node};
use crate::pairs::Pairing;
use crate::records::{Detail, Fate, Mark, NodeRows, Record, Records, Report};
use crate::shape::Shape;
use crate::watch;

/// How a file's rows are to be taken.
pub struct Plan {
    pub shape: Shape,
    pub merging: Merging,
    pub period: Interval,
    pub is_end_stated: bool,
    pub knows_healthy_nodes: bool,
    pub always_watched: bool,
    pub keeps_faults: bool,
}

/// What was odd in the nodes' histories.
#[derive(Default)]
struct Oddities {
    still_down: u64,
    down_at_first: u64,
    unrecorded_ends: u64,
    overlapping: u64,
    instants: u64,
}

/// Also settles the fate of each row.
pub fn assemble(records: &mut Records, plan: &Plan, kinds: Vec<String>, guesses: &mut Vec<String>) -> Log {
    let is_listing = plan.merging == Merging::Listed;
    let has_locations = place(&mut records.nodes);
    // A listing has the nodes in its scenario's order, which makes the units of hazards.
    if !is_listing || has_locations {
        records
            .nodes
            .sort_by_cached_key(|node| [&node.location, &node.label, &node.key].map(|name| natural_order(name)));
    }
    let watches = if plan.always_watched {
        vec![plan.period; records.nodes.len()]
    } else if plan.shape.lists_up_times() {
        watch::by_own_rows(records, plan.period)
    } else {
        watch::by_groups(records, plan.period, guesses)
    };
    let mut pairing = plan.shape.is_paired().then(|| Pairing::new(records, plan.shape == Shape::Polls));
    for row in records.rows.iter_mut().filter(|row| row.end < plan.period.start || row.start > plan.period.end) {
        if !row.is_failure() {
            row.leave_out(Fate::Outside);
        }
    }

    let knows_healthy_nodes = plan.knows_healthy_nodes;
    let mut log = Log {
        nodes: Vec::new(),
        entries: Vec::new(),
        clusters: Vec::new(),
        has_locations,
        knows_healthy_nodes,
        kinds,
        is_listing,
        starts_until: starts_until(records, plan).unwrap_or(f64::INFINITY),
    };
    let mut taken_names = HashSet::new();
    let mut oddities = Oddities::default();
    for (node, whole_watch) in records.nodes.iter().zip(watches) {
        let rows = &mut records.rows;
        let Some(watch) = whole_watch.overlap(plan.period) else {
            node.rows.iter().for_each(|&row| rows[row as usize].leave_out(Fate::Outside));
            continue;
        };
        let reports = match &mut pairing {
            Some(pairing) => pairing.reports(&node.rows, rows),
            None => own_reports(node, rows),
        };
        let mut history = history::of(reports, watch, plan.merging, rows);
        if plan.shape == Shape::Archive && node.rows.iter().any(|&row| rows[row as usize].mark == Mark::Up) {
            history::take_listed_ups(&mut history.node, &listed_ups(node, rows), whole_watch.end);
        } else if knows_healthy_nodes {
            history::count_first_wait(&mut history);
        }
        oddities.note(&history);

        let cluster = enter_cluster(&mut log.clusters, &node.location);
        let (number, location) = (log.nodes.len() as u32, cluster as u32);
        let failures = history.failures.iter().map(|report| &rows[report.row as usize]);
        log.entries.extend(failures.map(|row| Entry { time: row.start, node: number, location, kind: row.kind }));
        if plan.keeps_faults {
            history.node.faults = history.failures.iter().map(|report| fault(report, rows, &records.details)).collect();
        }
        log.nodes.push(Node { name: names::unique(&node.label, &mut taken_names), cluster, ..history.node });
    }
    log.entries.sort_by(|a, b| a.time.total_cmp(&b.time));

    if plan.shape.lists_up_times() {
        let is_unused_up = |row: &&mut Record| row.mark == Mark::Up && row.fate == Fate::Open;
        records.rows.iter_mut().filter(is_unused_up).for_each(Record::keep);
    }
    guesses.extend(pairing.and_then(|pairing| pairing.guess()));
    oddities.tell(plan.shape, guesses);
    log
}

/// One mean gap after the last start.
fn starts_until(records: &Records, plan: &Plan) -> Option<f64> {
    if !plan.keeps_faults || plan.is_end_stated || plan.shape != Shape::Outages {
        return None;
    }
    let mut starts: Vec<f64> = records.rows.iter().map(|row| row.start).filter(|&at| at >= plan.period.start).collect();
    starts.sort_unstable_by(f64::total_cmp);
    starts.dedup();
    let [first, .., last] = starts[..] else { return None };
    Some(last + (last - first) / (starts.len() - 1) as f64)
}

/// Gives each node its location, which is a name's prefix unless the file has any. Returns whether it has.
fn place(nodes: &mut [NodeRows]) -> bool {
    // A location that all nodes share tells them apart no better than none.
    let has_locations = nodes.iter().any(|node| node.location != nodes[0].location);
    if !has_locations {
        for node in nodes.iter_mut() {
            node.location = prefix(&node.label).to_owned();
        }
    }
    has_locations
}

/// In a file whose rows are each a whole outage.
fn own_reports(node: &NodeRows, rows: &[Record]) -> Vec<Report> {
    let report = |&row: &u32| {
        let record = &rows[row as usize];
        record.is_failure().then_some(Report { start: record.start, end: record.end, row })
    };
    node.rows.iter().filter_map(report).collect()
}

fn fault(&Report { start, end, row }: &Report, rows: &[Record], details: &[Detail]) -> Fault {
    let Detail { detected, is_partition } = details.get(row as usize).copied().unwrap_or_default();
    let detect = detected.map(|time| time - start).filter(|&delay| delay >= 0.0);
    Fault { start, end, kind: rows[row as usize].kind, detect, is_partition }
}

fn listed_ups(node: &NodeRows, rows: &[Record]) -> Vec<Interval> {
    let ups = node.rows.iter().map(|&row| &rows[row as usize]).filter(|row| row.mark == Mark::Up);
    ups.map(|row| Interval { start: row.start, end: row.end }).collect()
}

/// The number of the cluster at `location`. The nodes come in order, so that is the last one or a new one.
fn enter_cluster(clusters: &mut Vec<String>, location: &str) -> usize {
    let name = if location.is_empty() { "unplaced".to_owned() } else { names::clean(location) };
    if clusters.last() != Some(&name) {
        clusters.push(name);
    }
    clusters.len() - 1
}

impl Oddities {
    fn note(&mut self, history: &History) {
        self.still_down += u64::from(history.node.last_down.is_some());
        self.down_at_first += u64::from(history.was_down_at_first);
        self.unrecorded_ends += history.unrecorded_ends;
        self.instants += history.instants;
        self.overlapping += history.failures.len().saturating_sub(history.node.outages.len()) as u64;
    }

    fn tell(&self, shape: Shape, guesses: &mut Vec<String>) {
        let mut say = |number: u64, noun: &str, rest: &str| {
            if number > 0 {
                guesses.push(format!("{} {rest}.", count(number, noun)));
            }
        };
        say(self.still_down, "outage", "had not ended when the watch did, which gives no repair time");
        say(self.down_at_first, "outage", "began before the period, which gives no failure and no repair time");
        say(
            self.unrecorded_ends,
            "outage",
            "ended at a time that is not on record, as a later one shows, which gives no repair time and no up time",
        );
        if shape != Shape::Moments {
            say(self.overlapping, "failure", "came while the node was already down; the fits merge such outages");
            say(
                self.instants,
                "outage",
                "had no length, which gives no repair time; if the times are just too coarse, repairs come out too long",
            );
        }
    }
}

/// A run of digits in a name, or of other bytes. The order of the variants and fields is the order of sorting.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Run {
    Number { length: usize, digits: Vec<u8> },
    Text(Vec<u8>),
}

/// Sorts `n2` before `n10`.
fn natural_order(name: &str) -> Vec<Run> {
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| match run[0] {
        b'0'..=b'9' => Run::Number { length: run.len(), digits: run.to_vec() },
        _ => Run::Text(run.to_vec()),
    })
    .collect()
}
