//! Which nodes a row is about.

use std::collections::{HashMap, HashSet};

use anyhow::{Context, Result, bail, ensure};
use cofail_input::matching::without_port;
use cofail_input::table::Row;
use cofail_text::tabular::without_guard;
use cofail_text::{grouped, hosts};

use crate::columns::{NodeColumns, NodeStyle};
use crate::records::{MAX_NODES, NodeRows};
use crate::words::is_blank;

/// All host lists of a file together may name this many nodes, so that a small file cannot take hours.
const MAX_LISTED: usize = 5_000_000;
const ONE_SYSTEM: &str = "system";

/// The nodes of a log so far.
pub struct Roster {
    columns: NodeColumns,
    pub nodes: Vec<NodeRows>,
    /// Whether any name had a port taken off.
    pub has_ports: bool,
    numbers: HashMap<String, u32>,
    /// The current row's scope and name. It is kept to save an allocation for each row.
    key: String,
    listed: usize,
    /// Host lists whose nodes are known to have been watched.
    seen_lists: HashSet<String>,
}

/// Which nodes of a host list a row tells of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reach {
    All,
    /// One of them failed, and the first stands for it.
    First,
    /// It only shows that they exist.
    None,
}

impl Roster {
    pub fn new(columns: NodeColumns) -> Self {
        Self {
            columns,
            nodes: Vec::new(),
            has_ports: false,
            numbers: HashMap::new(),
            key: String::new(),
            listed: 0,
            seen_lists: HashSet::new(),
        }
    }

    /// The cell that names the row's nodes. None if it is blank.
    pub fn cell<'a>(&self, row: &'a Row) -> Option<&'a str> {
        let Some(column) = self.columns.name else { return Some(ONE_SYSTEM) };
        if self.columns.style == NodeStyle::Literal {
            return Some(without_guard(row.cell(column))).filter(|name| !name.is_empty());
        }
        let failed = self.columns.failed.map(|column| row.cell(column)).filter(|cell| !is_blank(cell));
        failed.or(Some(row.cell(column))).filter(|cell| !is_blank(cell))
    }

    /// Gives the row at `position` to the nodes that `cell` names. Returns whether those are several.
    pub fn enter(&mut self, row: &Row, cell: &str, position: u32, reach: Reach) -> Result<bool> {
        let is_list = self.columns.style.may_be_list(cell);
        if is_list && reach == Reach::None && (self.listed > MAX_LISTED || !self.seen_lists.insert(cell.to_owned())) {
            return Ok(true);
        }
        self.refuse_if_cut(cell).with_context(|| format!("line {}", row.line))?;
        let names = if is_list { self.expand(cell).with_context(|| format!("line {}", row.line))? } else { None };
        let Some(names) = names else {
            self.node(row, cell)?.rows.push(position);
            return Ok(false);
        };

        self.listed += names.len();
        ensure!(
            self.listed <= MAX_LISTED || reach == Reach::None,
            "line {}: its host lists are past the limit of {} names in all",
            row.line,
            grouped(MAX_LISTED as u64)
        );
        for (index, name) in names.iter().enumerate() {
            let node = self.node(row, name)?;
            if reach == Reach::First && index > 0 {
                node.is_bystander = true;
            } else if node.rows.last() != Some(&position) {
                node.rows.push(position);
            }
        }
        Ok(names.len() > 1)
    }

    fn refuse_if_cut(&self, cell: &str) -> Result<()> {
        if self.columns.style != NodeStyle::Slurm {
            return Ok(());
        }
        if cell.ends_with(['+', ',']) || cell.matches('[').count() > cell.matches(']').count() {
            bail!(
                "the name `{cell:.60}` was cut short, so nodes cannot be told apart; run sacctmgr or sacct with -P, or \
                 sinfo with -o '%E|%H|%N'"
            );
        }
        Ok(())
    }

    /// None if the cell is one name after all.
    fn expand(&self, cell: &str) -> Result<Option<Vec<String>>> {
        let list = match self.columns.style {
            NodeStyle::Numbers => {
                format!("[{}]", cell.replace(',', " ").split_whitespace().collect::<Vec<_>>().join(","))
            }
            _ => cell.replace(';', ",").replace(", ", ","),
        };
        if self.columns.style == NodeStyle::Plain && !hosts::is_list(&list) && !is_pattern(&list) {
            return Ok(None);
        }
        let has_range = list.split('[').skip(1).any(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
        match hosts::expand(&list, MAX_NODES) {
            Ok(names) => Ok(Some(names)),
            Err(problem) if has_range && !list.contains("]:") => bail!("the host list `{cell:.60}`: {problem}"),
            Err(_) => Ok(None),
        }
    }

    /// The node of that name in the row's scope, which is added if it is new.
    fn node(&mut self, row: &Row, mut name: &str) -> Result<&mut NodeRows> {
        if self.columns.style == NodeStyle::Address {
            let host = without_port(name);
            self.has_ports |= host.len() < name.len();
            name = host;
        }
        self.key.clear();
        for part in self.columns.scope.iter().map(|&column| row.cell(column)).filter(|cell| !is_blank(cell)) {
            self.key.extend([part, "/"]);
        }
        let scope_length = self.key.len().saturating_sub(1);
        self.key.push_str(name);

        let known = |column: Option<usize>| column.map(|column| row.cell(column)).filter(|cell| !is_blank(cell));
        let number = match self.numbers.get(&self.key) {
            Some(&number) => number as usize,
            None => {
                ensure!(self.nodes.len() < MAX_NODES, "it is past the limit of {MAX_NODES} nodes");
                self.numbers.insert(self.key.clone(), self.nodes.len() as u32);
                self.nodes.push(NodeRows {
                    key: self.key.clone(),
                    label: known(self.columns.label).unwrap_or(&self.key).to_owned(),
                    scope: self.key[..scope_length].to_owned(),
                    ..NodeRows::default()
                });
                self.nodes.len() - 1
            }
        };
        let node = &mut self.nodes[number];
        if node.location.is_empty() {
            node.location.push_str(known(self.columns.location).unwrap_or_default());
        }
        Ok(node)
    }
}

/// Whether `text` is one host pattern, rather than a name such as `fan [2]`.
fn is_pattern(text: &str) -> bool {
    text.contains('[') && !text.contains(' ')
}

/// Numbers texts from 0, in the order in which they first come.
#[derive(Default)]
pub struct Numbering {
    pub texts: Vec<String>,
    numbers: HashMap<String, u32>,
}

impl Numbering {
    pub fn of(&mut self, text: &str) -> u32 {
        // Most columns have only a few values, and comparing those is quicker than hashing.
        if let Some(number) = self.texts.iter().take(4).position(|known| known == text) {
            return number as u32;
        }
        if let Some(&number) = self.numbers.get(text) {
            return number;
        }
        let number = self.texts.len() as u32;
        self.numbers.insert(text.to_owned(), number);
        self.texts.push(text.to_owned());
        number
    }
}
