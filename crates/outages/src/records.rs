//! A log's rows once their times and states are known, and what becomes of each.

use cofail_input::Skipped;
use cofail_model::Seconds;

pub const MAX_NODES: usize = 1_000_000;
pub const BACKWARDS: &str = "an end before the start";

/// The start of an outage that began before the log.
pub const BEFORE_THE_LOG: Seconds = f64::NEG_INFINITY;
/// The end of an outage that has none on record.
pub const NOT_ENDED: Seconds = f64::INFINITY;

pub struct Records {
    pub rows: Vec<Record>,
    pub nodes: Vec<NodeRows>,
    /// Whether rows have ends. If not, each is of one moment, and ends as it starts.
    pub has_ends: bool,
    /// One for each row, or none if no column tells them.
    pub details: Vec<Detail>,
}

/// What only hazards need of a row.
#[derive(Clone, Copy, Default)]
pub struct Detail {
    pub detected: Option<Seconds>,
    pub is_partition: bool,
}

/// What a file says of one node.
#[derive(Default)]
pub struct NodeRows {
    /// What identifies it in the file.
    pub key: String,
    /// What to call it.
    pub label: String,
    /// Its system or cluster, if a column says that.
    pub scope: String,
    pub location: String,
    /// Positions in `Records::rows`, in order of time. A row with a host list belongs to several nodes.
    pub rows: Vec<u32>,
    /// Whether it ran a job whose failure another node is blamed for.
    pub is_bystander: bool,
}

#[derive(Clone, Copy)]
pub struct Record {
    pub start: Seconds,
    pub end: Seconds,
    pub line: u32,
    /// The numbers of its values in the columns of the kind, the state and the level.
    pub kind: u32,
    pub state: u32,
    pub level: u32,
    /// A bit for each column whose `--where` it fails.
    pub rejected_by: u8,
    pub mark: Mark,
    pub fate: Fate,
}

/// What a row says of its node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    /// It is down, perhaps not for the first time in this outage.
    Down,
    /// A fault begins, which has an end of its own.
    Fault,
    Up,
    /// Only that it was watched.
    Seen,
    Nothing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Open,
    Kept,
    /// The table has counted it as skipped.
    FilteredOut,
    NoFailure,
    Planned,
    Backwards,
    Outside,
    Stray,
    SameOutage,
    LoneUp,
    NoStart,
}

/// What a row, or a pair of them, says of an outage.
#[derive(Clone, Copy)]
pub struct Report {
    pub start: Seconds,
    pub end: Seconds,
    /// The row that begins it.
    pub row: u32,
}

impl Record {
    pub fn is_failure(&self) -> bool {
        matches!(self.mark, Mark::Down | Mark::Fault)
    }

    /// Its start and end, as far as they are real times that show its node to be watched.
    pub fn times(&self) -> impl Iterator<Item = Seconds> + use<> {
        let counts = self.mark != Mark::Nothing;
        [self.start, self.end].into_iter().filter(move |time| counts && time.is_finite())
    }

    /// A row is kept if any of its nodes has a use for it.
    pub fn keep(&mut self) {
        if self.fate != Fate::FilteredOut {
            self.fate = Fate::Kept;
        }
    }

    /// The first reason stands.
    pub fn leave_out(&mut self, reason: Fate) {
        if self.fate == Fate::Open {
            self.fate = reason;
        }
    }

    /// Leaves it out, even as a sign that its node was watched.
    pub fn discard(&mut self, reason: Fate) {
        self.mark = Mark::Nothing;
        self.leave_out(reason);
    }
}

impl Records {
    pub fn new(rows: Vec<Record>, mut nodes: Vec<NodeRows>, has_ends: bool) -> Self {
        for node in &mut nodes {
            node.rows.sort_by(|&a, &b| rows[a as usize].start.total_cmp(&rows[b as usize].start));
        }
        Self { rows, nodes, has_ends, details: Vec::new() }
    }

    /// The rows of `node` that say anything.
    pub fn of<'a>(&'a self, node: &'a NodeRows) -> impl Iterator<Item = &'a Record> + Clone {
        node.rows.iter().map(|&row| &self.rows[row as usize]).filter(|row| row.mark != Mark::Nothing)
    }

    /// Each row with the next of the same node.
    pub fn neighbours(&self) -> impl Iterator<Item = (&Record, &Record)> {
        self.nodes.iter().flat_map(|node| self.of(node).zip(self.of(node).skip(1)))
    }

    pub fn count(&self, is_wanted: impl Fn(&Record) -> bool) -> usize {
        self.rows.iter().filter(|row| is_wanted(row)).count()
    }

    /// Adds the rows that were left out to `skipped`, and returns how many were kept.
    pub fn book(&self, skipped: &mut Skipped) -> u64 {
        let mut kept = 0;
        for row in &self.rows {
            let reason = match row.fate {
                Fate::Kept => {
                    kept += 1;
                    continue;
                }
                Fate::FilteredOut => continue,
                Fate::Open | Fate::NoFailure => "no failure",
                Fate::Planned => "power saving or another planned state",
                Fate::Backwards => BACKWARDS,
                Fate::Outside => "outside the period",
                Fate::Stray => "a date far from all others",
                Fate::SameOutage => "part of an outage that is already counted",
                Fate::LoneUp => "an up with no down before it",
                Fate::NoStart => "an outage without a start",
            };
            skipped.add(reason, row.line.into(), "");
        }
        kept
    }
}
