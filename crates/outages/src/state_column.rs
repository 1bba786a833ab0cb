//! Which column tells failures from other rows, and in whose words.

use std::collections::{HashMap, HashSet};

use anyhow::{Result, bail};
use cofail_input::number;

use crate::cadence;
use crate::options::Options;
use crate::preview::{PREVIEW_ROWS, Preview};
use crate::usual::{DOWN_FLAG, EVENT, FAILURE_FLAG, STATE, UP_FLAG};
use crate::words::{self, Level, Word};

#[derive(Clone, Copy)]
pub struct State {
    pub column: usize,
    pub dialect: Dialect,
    /// Whether its name says that it holds states, rather than kinds that may all be failures.
    pub is_named_so: bool,
    /// Whether the user has said which of its values are failures.
    pub is_chosen: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Plain,
    Slurm,
    Jobs,
    /// 0 is down, and anything else is up.
    Archive,
    Flag {
        set: Word,
        unset: Word,
    },
}

impl Dialect {
    pub fn word(self, value: &str) -> Word {
        match self {
            Self::Plain => words::plain(value),
            Self::Slurm => match words::slurm_node(value) {
                Word::Unknown if words::plain(value) == Word::Up => Word::Up,
                word => word,
            },
            Self::Jobs => words::job(value),
            Self::Archive if value == "0" || words::is_blank(value) => Word::Down,
            Self::Archive => Word::Up,
            Self::Flag { set, unset } => match words::flag(value) {
                Some(true) => set,
                Some(false) => unset,
                None if number(value).is_some_and(|count| count > 0.0) => set,
                None => Word::Sound,
            },
        }
    }
}

/// `named` is the column of `--state`, and `node` that of the nodes.
pub fn find(preview: &Preview, options: &Options, named: Option<usize>, node: Option<usize>) -> Result<Option<State>> {
    let given: Vec<&String> = options.down.iter().chain(&options.up).collect();
    let has_given =
        |&column: &usize| preview.cells(column).any(|cell| given.iter().any(|wanted| words::matches(cell, wanted)));
    let candidates = candidates(preview);
    let column = match named {
        Some(column) => Some(column),
        None if given.is_empty() => likeliest(preview, &candidates, node),
        None => {
            let others: Vec<usize> =
                preview.columns().filter(|column| has_given(column) && !is_former(preview, *column)).collect();
            let only_other = if others.len() == 1 { Some(others[0]) } else { None };
            candidates.iter().copied().find(has_given).or(only_other).or(candidates.first().copied())
        }
    };
    if column.is_none() && !given.is_empty() {
        bail!("--down and --up need a column of states; name one of {} with --state", preview.header.list());
    }
    let is_picked = |column: usize| {
        let mut picks = options.conditions.iter().filter(|condition| !condition.is_negated);
        picks.any(|condition| preview.header.named(&condition.column) == Some(column))
    };
    Ok(column.map(|column| State {
        is_chosen: !given.is_empty() || is_picked(column),
        column,
        dialect: dialect(preview, column),
        is_named_so: named.is_some() || is_named_as_state(preview, column),
    }))
}

fn is_named_as_state(preview: &Preview, column: usize) -> bool {
    let name = preview.header.plain_name(column);
    name.ends_with("state") || name.ends_with("status") || STATE.contains(&name)
}

/// The columns that may hold states, to go by their names.
fn candidates(preview: &Preview) -> Vec<usize> {
    let flags = preview.all_named(&[FAILURE_FLAG, DOWN_FLAG, UP_FLAG].concat()).into_iter();
    let mut columns: Vec<usize> = flags.filter(|&column| preview.is_flag(column)).collect();
    columns.extend(preview.all_named(STATE));
    columns.extend(preview.columns().filter(|&column| is_named_as_state(preview, column)));
    columns.extend(preview.all_named(EVENT));
    columns.retain(|&column| !is_former(preview, column));
    columns
}

/// Whether it holds the state that a node has just left, as `from_state` does.
fn is_former(preview: &Preview, column: usize) -> bool {
    let name = preview.header.plain_name(column);
    ["old", "prev", "prior", "former", "from", "before"]
        .iter()
        .any(|word| name.starts_with(word) || name.ends_with(word))
}

/// One with both downs and ups, whatever its name, or one whose values take turns, or one whose words are known,
/// or else the first by name.
fn likeliest(preview: &Preview, candidates: &[usize], node: Option<usize>) -> Option<usize> {
    let words_of = |column: usize| {
        let dialect = dialect(preview, column);
        preview.cells(column).map(move |cell| dialect.word(cell))
    };
    let is_mixed = |column: usize| {
        words_of(column).any(|word| matches!(word, Word::Down | Word::Opens))
            && words_of(column).any(|word| matches!(word, Word::Up | Word::Closes | Word::Sound))
    };
    let is_plain_pairs = |&column: &usize| {
        dialect(preview, column) == Dialect::Plain
            && words_of(column).all(|word| word != Word::Unknown)
            && is_mixed(column)
    };
    // In a long table, the first failure may come after the preview.
    let is_up_so_far = |&column: &usize| {
        preview.rows.len() == PREVIEW_ROWS && preview.rows.iter().all(|row| row.cell(column).eq_ignore_ascii_case("up"))
    };
    // Where levels tell the failures, rows that take turns need be no pairs.
    let has_levels = preview
        .level_column()
        .is_some_and(|column| preview.cells(column).any(|cell| words::level(cell) == Level::Chatter));
    let by_name = || candidates.iter().copied();
    let by_values = || preview.columns().filter(|&column| !is_former(preview, column));
    by_name()
        .find(|&column| is_mixed(column))
        .or_else(|| by_values().find(is_plain_pairs))
        .or_else(|| by_values().find(|&column| !has_levels && takes_turns(preview, column, node)))
        .or_else(|| by_name().find(|&column| words_of(column).any(|word| word != Word::Unknown)))
        .or_else(|| by_name().find(|&column| preview.varies(column)))
        .or_else(|| by_name().next())
        .or_else(|| by_values().find(is_up_so_far))
}

/// Whether `column` has two values, and each node's rows nearly always go from one to the other.
fn takes_turns(preview: &Preview, column: usize, node: Option<usize>) -> bool {
    if preview.cells(column).collect::<HashSet<_>>().len() != 2 {
        return false;
    }
    let mut last_values = HashMap::new();
    let (mut turns, mut steps) = (0, 0);
    for row in preview.rows {
        let value = row.cell(column);
        if let Some(last) = last_values.insert(node.map(|node| row.cell(node)), value) {
            turns += usize::from(last != value);
            steps += 1;
        }
    }
    cadence::are_turns(turns, steps)
}

fn dialect(preview: &Preview, column: usize) -> Dialect {
    let header = preview.header;
    let name = header.plain_name(column);
    if preview.is_archive() && name == "eventtype" && preview.cells(column).all(|cell| cell.parse::<u32>().is_ok()) {
        return Dialect::Archive;
    }
    if preview.is_flag(column) {
        for (names, set, unset) in [
            (FAILURE_FLAG, Word::Down, Word::Sound),
            (DOWN_FLAG, Word::Down, Word::Up),
            (UP_FLAG, Word::Up, Word::Down),
        ] {
            if names.contains(&name) {
                return Dialect::Flag { set, unset };
            }
        }
    }
    let names_jobs = header.find(&["jobid", "jobidraw", "jobname", "nodelist"]).is_some();
    if preview.cells(column).any(|cell| words::job(cell) == Word::Down || (names_jobs && words::is_job_state(cell))) {
        return Dialect::Jobs;
    }
    let is_slurms = preview.is_slurms() || preview.cells(column).any(words::is_slurms);
    if is_slurms && preview.mostly(column, |cell| words::slurm_node(cell) != Word::Unknown) {
        return Dialect::Slurm;
    }
    Dialect::Plain
}
