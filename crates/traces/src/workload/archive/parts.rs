//! Jobs that ran in several parts.
//!
//! Each part has a line, with the status 2 if more follow, and else 3 (completed) or 4 (failed). A log may also have a
//! line for the whole job, before or after them.

use std::collections::HashMap;

use cofail_model::Seconds;

use crate::workload::ledger::Key;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    ToBeContinued,
    Completed,
    Failed,
}

impl Part {
    pub fn of(status: &str) -> Option<Self> {
        match status {
            "2" => Some(Self::ToBeContinued),
            "3" => Some(Self::Completed),
            "4" => Some(Self::Failed),
            _ => None,
        }
    }
}

/// The parts of one job, added up.
pub struct Sum {
    /// The first part's line, by its number and in full.
    pub line: u64,
    pub text: String,
    pub time: Seconds,
    pub last: Part,
    pub has_summary: bool,
}

#[derive(Default)]
pub struct Parts {
    sums: HashMap<Key, Sum>,
    /// The ids that have a line for the whole job.
    wholes: Vec<Key>,
}

impl Parts {
    pub fn add_whole(&mut self, id: Key) {
        self.wholes.push(id);
    }

    /// Returns whether this is the job's first part.
    pub fn add(&mut self, id: Key, part: Part, time: Seconds, line: u64, text: &str) -> bool {
        let time = time.max(0.0);
        let Some(sum) = self.sums.get_mut(&id) else {
            self.sums.insert(id, Sum { line, text: text.to_owned(), time, last: part, has_summary: false });
            return true;
        };
        // What follows the last part is a copy.
        if sum.last == Part::ToBeContinued {
            sum.time += time;
            sum.last = part;
        }
        false
    }

    /// In the order of the file.
    pub fn into_sums(mut self) -> Vec<Sum> {
        for id in &self.wholes {
            if let Some(sum) = self.sums.get_mut(id) {
                sum.has_summary = true;
            }
        }
        let mut sums: Vec<Sum> = self.sums.into_values().collect();
        sums.sort_unstable_by_key(|sum| sum.line);
        sums
    }
}
