//! The file that `cofail outages` writes. It states its period and its nodes, so nothing in it is guessed.
//!
//! Every row is an outage, in seconds. `watched_until` ends the period, which begins at 0. The cells of `fleet` together
//! name all the nodes in their order, as host patterns between spaces, with `%20` and `%25` for a space and a `%`.

use std::collections::{HashMap, HashSet};

use anyhow::{Context, Result, anyhow, ensure};
use cofail_input::table::{Header, Row};
use cofail_model::Seconds;
use cofail_text::hosts;
use cofail_text::tabular::without_guard;

use crate::preview::Preview;
use crate::records::{MAX_NODES, NodeRows};

#[derive(Clone, Copy)]
pub struct ListingColumns {
    until: usize,
    fleet: usize,
}

impl ListingColumns {
    /// None for any other file, and for one whose times have been rewritten.
    pub fn find(preview: &Preview) -> Option<Self> {
        let column = |name: &str| preview.header.find(&[name]);
        let (start, until) = (column("start")?, column("watcheduntil")?);
        let are_seconds = preview.mostly(start, |cell| seconds(cell).is_some());
        (are_seconds && column("end").is_some()).then_some(Self { until, fleet: column("fleet")? })
    }
}

/// Whether a table of so many `rows` is a listing without an outage. In JSON, its one row is then the enclosing object.
pub fn is_empty(header: &Header, rows: usize) -> bool {
    let has = |names: &[&str]| names.iter().all(|name| header.find(&[name]).is_some());
    (rows == 0 && has(&["watcheduntil", "fleet"])) || (rows == 1 && has(&["scenario", "trial", "until", "outages"]))
}

pub fn seconds(cell: &str) -> Option<Seconds> {
    cofail_input::number(cell).filter(|time| time.is_finite() && *time >= 0.0)
}

/// What the rows so far say of the whole file.
pub struct Listing {
    columns: ListingColumns,
    pub until: Option<Seconds>,
    fleet: Vec<String>,
    known: HashSet<String>,
}

impl Listing {
    pub fn new(columns: ListingColumns) -> Self {
        Self { columns, until: None, fleet: Vec::new(), known: HashSet::new() }
    }

    pub fn note(&mut self, row: &Row) -> Result<()> {
        let line = row.line;
        let until = seconds(row.cell(self.columns.until))
            .with_context(|| format!("line {line}: `watched_until` is not a number of seconds"))?;
        ensure!(
            *self.until.get_or_insert(until) == until,
            "line {line}: `watched_until` differs from that of the first row; fit one trial at a time"
        );
        for word in without_guard(row.cell(self.columns.fleet)).split(' ').filter(|word| !word.is_empty()) {
            let pattern = word.replace("%20", " ").replace("%25", "%");
            let names = hosts::expand_pattern(&pattern, MAX_NODES - self.fleet.len())
                .map_err(|problem| anyhow!("line {line}: `{pattern:.60}` in `fleet`: {problem}"))?;
            for name in names {
                ensure!(
                    self.known.insert(name.clone()),
                    "line {line}: `fleet` names `{name:.60}` again, as if files had been joined; fit one trial at a \
                     time, and lengthen it with --until"
                );
                self.fleet.push(name);
            }
        }
        Ok(())
    }

    /// The fleet's nodes in its order, and then any others of `logged`.
    pub fn complete(&self, logged: Vec<NodeRows>) -> Vec<NodeRows> {
        let positions: HashMap<&str, usize> =
            self.fleet.iter().enumerate().map(|(position, name)| (name.as_str(), position)).collect();
        let healthy = |name: &String| NodeRows { key: name.clone(), label: name.clone(), ..NodeRows::default() };
        let mut nodes: Vec<NodeRows> = self.fleet.iter().map(healthy).collect();
        for node in logged {
            match positions.get(node.key.as_str()) {
                Some(&position) => nodes[position] = node,
                None => nodes.push(node),
            }
        }
        nodes
    }

    /// False if the row that named them has been removed.
    pub fn has_fleet(&self) -> bool {
        !self.fleet.is_empty()
    }
}
