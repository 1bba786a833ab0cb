//! Which column of a log holds what, by their names and their first values.

use anyhow::{Context, Result, bail};
use cofail_input::number;
use cofail_input::table::Header;

use crate::listing::ListingColumns;
use crate::options::{Columns, Options};
use crate::preview::Preview;
use crate::state_column::{self, Dialect, State};
use crate::time_columns::{self, End, TimeColumn};
use crate::usual::{KIND, LOCATION, NODE, SCOPE};

/// Where the columns are in one file.
pub struct Positions {
    pub node: NodeColumns,
    pub start: TimeColumn,
    pub end: End,
    pub state: Option<State>,
    pub level: Option<usize>,
    pub kind: Option<usize>,
    /// Slurm's reason, which tells power saving where the state does not.
    pub reason: Option<usize>,
    /// A job's id, which tells its steps.
    pub job: Option<usize>,
    /// When the failure was noticed.
    pub detected: Option<usize>,
    pub effect: Option<usize>,
    pub listing: Option<ListingColumns>,
}

#[derive(Clone)]
pub struct NodeColumns {
    /// With the name, these identify a node.
    pub scope: Vec<usize>,
    /// None in the log of one system.
    pub name: Option<usize>,
    pub style: NodeStyle,
    /// The Failure Trace Archive keys on ids, because its names can collide.
    pub label: Option<usize>,
    /// Which of a job's nodes failed.
    pub failed: Option<usize>,
    pub location: Option<usize>,
}

/// How the node column spells its nodes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NodeStyle {
    Plain,
    /// Names may have been cut short.
    Slurm,
    /// Exporters on several ports watch one host.
    Address,
    /// Sets of numbers, as in `0-3 7`.
    Numbers,
    /// A cell is one name, whatever it looks like.
    Literal,
}

impl NodeStyle {
    pub fn may_be_list(self, cell: &str) -> bool {
        match self {
            Self::Literal => false,
            Self::Numbers => cell.contains(['[', ',', ';', '-', ' ']),
            _ => cell.contains(['[', ',', ';']),
        }
    }
}

impl Columns {
    /// Each column that the user has named, with its flag.
    pub(crate) fn named(&self) -> Vec<(&'static str, &str)> {
        let single = [
            ("--start", &self.start),
            ("--end", &self.end),
            ("--duration", &self.duration),
            ("--state", &self.state),
            ("--location", &self.location),
            ("--type", &self.kind),
        ];
        let nodes = self.node.iter().map(|name| ("--node", name.as_str()));
        nodes.chain(single.into_iter().filter_map(|(flag, name)| Some((flag, name.as_deref()?)))).collect()
    }
}

/// Whether `header` has the column `name`, or both of `date,time`.
pub fn has_named(header: &Header, name: &str) -> bool {
    header.named(name).is_some() || time_columns::named(header, name).is_some()
}

impl Positions {
    pub fn locate(preview: &Preview, options: &Options, guesses: &mut Vec<String>) -> Result<Self> {
        let (header, columns) = (preview.header, &options.columns);
        if let Some((flag, name)) = columns.named().into_iter().find(|(_, name)| !has_named(header, name)) {
            bail!("{flag}: it has no column `{name}`, only {}", header.list());
        }
        let named = |name: &Option<String>| name.as_ref().and_then(|name| header.named(name));

        let mut node = node_columns(preview, columns)?;
        let listing = ListingColumns::find(preview);
        let state = if listing.is_some() {
            node.style = NodeStyle::Literal;
            None
        } else {
            state_column::find(preview, options, named(&columns.state), node.name)?
        };
        let has_slurms_states = state.is_some_and(|state| state.dialect == Dialect::Slurm);
        let are_jobs = state.is_some_and(|state| state.dialect == Dialect::Jobs);
        node.location = named(&columns.location).or_else(|| preview.first_filled(LOCATION));
        node.failed = header.find(&["failednode"]).filter(|_| are_jobs);
        let (start, end) = time_columns::find(preview, columns, state, guesses)?;

        // Downs and ups are no kinds of failure, so another column is better.
        let kinds = preview.all_named(KIND);
        let other_kind = kinds.iter().copied().find(|&column| state.is_none_or(|state| state.column != column));
        let is_type = header.find(&["type"]).filter(|&column| !preview.has_ups(column));
        Ok(Self {
            node,
            start,
            end,
            state,
            level: preview.level_column().filter(|&column| state.is_none_or(|state| state.column != column)),
            kind: named(&columns.kind).or(is_type).or(other_kind).or(kinds.first().copied().filter(|&column| {
                !preview.has_ups(column) && state.is_none_or(|state| state.dialect != Dialect::Archive)
            })),
            reason: header.find(&["reason"]).filter(|_| (preview.is_slurms() || has_slurms_states) && !are_jobs),
            job: header.find(&["jobid", "jobidraw"]).filter(|_| are_jobs),
            detected: header.find(&["detected", "detectedat"]).filter(|&it| options.keeps_faults && it != start.date),
            effect: header.find(&["effect"]).filter(|_| options.keeps_faults),
            listing,
        })
    }

    pub fn dialect(&self) -> Option<Dialect> {
        self.state.map(|state| state.dialect)
    }

    /// Each role, with the names of its columns.
    pub fn describe(&self, header: &Header) -> Vec<(&'static str, String)> {
        let node = self.node.scope.iter().copied().chain(self.node.name).collect();
        let (end, length) = match self.end {
            End::At(time) => (time.columns(), None),
            End::After { column, .. } => (Vec::new(), Some(column)),
            End::None | End::Never => (Vec::new(), None),
        };
        let roles: [(_, Vec<usize>); 10] = [
            ("node", node),
            ("start", self.start.columns()),
            ("end", end),
            ("duration", Vec::from_iter(length)),
            ("state", Vec::from_iter(self.state.map(|state| state.column))),
            ("level", Vec::from_iter(self.level)),
            ("location", Vec::from_iter(self.node.location)),
            ("type", Vec::from_iter(self.kind)),
            ("detected", Vec::from_iter(self.detected)),
            ("effect", Vec::from_iter(self.effect)),
        ];
        let names = |columns: Vec<usize>| columns.iter().map(|&column| header.name(column)).collect::<Vec<_>>();
        let played = roles.into_iter().filter(|(_, columns)| !columns.is_empty());
        played.map(|(role, columns)| (role, names(columns).join(" + "))).collect()
    }
}

fn node_columns(preview: &Preview, columns: &Columns) -> Result<NodeColumns> {
    let header = preview.header;
    let mut node = NodeColumns {
        scope: Vec::new(),
        name: None,
        style: NodeStyle::Plain,
        label: None,
        failed: None,
        location: None,
    };
    if columns.one_system {
        return Ok(node);
    }
    node.scope = columns.node.iter().filter_map(|name| header.named(name)).collect();
    let name = match node.scope.pop() {
        Some(name) => name,
        None => {
            node.scope.extend(header.find(SCOPE));
            node.label = header.find(&["nodename"]).filter(|_| preview.is_archive());
            usual_node(preview).with_context(|| {
                format!(
                    "none of its columns, {}, is known to name the node; name one with --node, or give --one-system if \
                     all rows are of one system",
                    header.list()
                )
            })?
        }
    };
    let is_numbers = |cell: &str| cell.chars().all(|c| c.is_ascii_digit() || ['-', ' ', ','].contains(&c));
    node.name = Some(name);
    node.style = match header.plain_name(name) {
        "nodename" | "nodelist" | "hostnames" => NodeStyle::Slurm,
        "instance" if columns.node.is_empty() => NodeStyle::Address,
        "resources" if preview.cells(name).all(is_numbers) => NodeStyle::Numbers,
        _ if is_cut_to_width(preview, name) => NodeStyle::Slurm,
        _ => NodeStyle::Plain,
    };
    Ok(node)
}

/// Whether some cells end in `+`, and none is longer than those.
fn is_cut_to_width(preview: &Preview, column: usize) -> bool {
    let width = preview.cells(column).map(str::len).max().unwrap_or(0);
    let marked = || preview.cells(column).filter(|cell| cell.ends_with('+') && !cell.ends_with("++"));
    marked().count() > 1 && marked().all(|cell| cell.len() == width)
}

fn usual_node(preview: &Preview) -> Option<usize> {
    let is_count = |column: usize| {
        ["nodes", "hosts"].contains(&preview.header.plain_name(column))
            && preview.cells(column).all(|cell| number(cell).is_some())
    };
    let candidates: Vec<usize> = preview.all_named(NODE).into_iter().filter(|&column| !is_count(column)).collect();
    candidates.iter().copied().find(|&column| preview.is_filled(column)).or(candidates.first().copied())
}
