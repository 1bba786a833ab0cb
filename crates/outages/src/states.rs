//! Which rows are failures and which are repairs, by what the values of the state column say.

use anyhow::{Result, bail, ensure};
use cofail_text::{count, grouped, list, quoted};

use crate::cadence;
use crate::options::Options;
use crate::records::{Fate, Mark, NOT_ENDED, Record, Records};
use crate::state_column::{Dialect, State};
use crate::words::{self, Word};

const VALUES_SHOWN: usize = 6;
/// Fewer ups after downs may be chance, in a column whose other values are kinds of failure.
const SURE_PAIRS: usize = 3;

pub struct StateColumn<'a> {
    pub name: &'a str,
    pub state: State,
    /// By the numbers that rows have for them.
    pub values: &'a [String],
}

struct Value<'a> {
    text: &'a str,
    word: Word,
    /// How many rows that meet the conditions have it, and how many of those have an end.
    rows: usize,
    ended: usize,
}

/// Marks each row that is still taken for a failure.
pub fn mark(column: &StateColumn, options: &Options, records: &mut Records, guesses: &mut Vec<String>) -> Result<()> {
    let mut values = tally(column, records);
    let is_plain = column.state.dialect == Dialect::Plain;
    let has_both = rows_of(&values, is_down) > 0 && rows_of(&values, is_up) > 0 && rows_of(&values, is_unknown) == 0;
    if !options.down.is_empty() || !options.up.is_empty() {
        take_given(column, options, &mut values)?;
        if options.up.is_empty() && !records.has_ends && rows_of(&values, is_up) == 0 {
            guesses.push(format!("No value of `{}` is taken for a repair; name one with --up.", column.name));
        }
    } else if column.state.is_chosen && !(is_plain && has_both && !records.has_ends) {
        take_chosen(&mut values);
    } else if is_plain && records.has_ends {
        judge_intervals(column, &mut values, guesses);
    } else if is_plain {
        judge_events(column, &mut values, records, guesses)?;
    } else if column.state.dialect == Dialect::Slurm {
        judge_slurm(column, &mut values, guesses);
    }
    ensure!(
        values.iter().all(|value| value.rows == 0) || rows_of(&values, is_down) > 0,
        "no row is a failure, for `{}` is only {}; if one of these is, name it with --down",
        column.name,
        shown(&values, |_| true)
    );

    for row in records.rows.iter_mut().filter(|row| row.mark == Mark::Down) {
        let word = values[row.state as usize].word;
        row.mark = match word {
            Word::Down | Word::Drain => Mark::Down,
            Word::Opens => Mark::Fault,
            Word::Up | Word::Closes if column.state.dialect != Dialect::Slurm || !records.has_ends => Mark::Up,
            // Among Slurm's polls, a node that saves power is no longer down.
            Word::Planned if column.state.dialect == Dialect::Slurm && !records.has_ends => Mark::Up,
            _ => Mark::Seen,
        };
        if row.mark == Mark::Seen {
            row.leave_out(if word == Word::Planned { Fate::Planned } else { Fate::NoFailure });
        }
    }
    Ok(())
}

/// A condition on a cause or a level may reject every repair, since those have none. It is then one on the failures.
/// `of_states` is the bit of the condition on this column.
pub fn spare_repairs(
    column: &StateColumn,
    options: &Options,
    of_states: u8,
    records: &mut Records,
    guesses: &mut Vec<String>,
) {
    let word = |text: &String| match (is_listed(text, &options.down), is_listed(text, &options.up)) {
        (true, _) => Word::Down,
        (_, true) => Word::Up,
        _ => column.state.dialect.word(text),
    };
    let words: Vec<Word> = column.values.iter().map(word).collect();
    let is_repair = |row: &Record| row.mark == Mark::Down && is_up(words[row.state as usize]);
    let repairs = records.rows.iter().filter(|row| is_repair(row));
    let spared = repairs.map(|row| row.rejected_by).reduce(|a, b| a & b).unwrap_or(0) & !of_states;
    let mut wanted = records.rows.iter().filter(|row| row.rejected_by == 0);
    if spared == 0 || records.has_ends || !wanted.all(|row| is_down(words[row.state as usize])) {
        return;
    }
    guesses.push(
        "No repair meets --where, so it picks only the failures, and each ends at its node's next repair.".to_owned(),
    );
    records.rows.iter_mut().filter(|row| is_repair(row)).for_each(|row| row.rejected_by &= !spared);
}

fn tally<'a>(column: &StateColumn<'a>, records: &Records) -> Vec<Value<'a>> {
    let value = |text: &'a String| Value { text, word: column.state.dialect.word(text), rows: 0, ended: 0 };
    let mut values: Vec<Value> = column.values.iter().map(value).collect();
    for row in records.rows.iter().filter(|row| row.mark == Mark::Down && row.rejected_by == 0) {
        values[row.state as usize].rows += 1;
        values[row.state as usize].ended += usize::from(row.end != NOT_ENDED);
    }
    values
}

fn is_down(word: Word) -> bool {
    matches!(word, Word::Down | Word::Opens | Word::Drain)
}

fn is_up(word: Word) -> bool {
    matches!(word, Word::Up | Word::Closes)
}

fn is_sound(word: Word) -> bool {
    word == Word::Sound
}

fn is_unknown(word: Word) -> bool {
    word == Word::Unknown
}

fn rows_of(values: &[Value], is_wanted: impl Fn(Word) -> bool) -> usize {
    values.iter().filter(|value| is_wanted(value.word)).map(|value| value.rows).sum()
}

/// The values with such words, the commonest first.
fn shown(values: &[Value], is_wanted: impl Fn(Word) -> bool) -> String {
    let mut wanted: Vec<&Value> = values.iter().filter(|value| value.rows > 0 && is_wanted(value.word)).collect();
    wanted.sort_by_key(|value| std::cmp::Reverse(value.rows));
    let texts: Vec<String> =
        wanted.iter().map(|value| format!("`{:.40}` ({})", value.text, grouped(value.rows as u64))).collect();
    list(&texts, VALUES_SHOWN)
}

/// As `--down` and `--up` say.
fn take_given(column: &StateColumn, options: &Options, values: &mut [Value]) -> Result<()> {
    for (flag, wanted) in [("--down", &options.down), ("--up", &options.up)] {
        ensure!(
            wanted.is_empty() || values.iter().any(|value| is_listed(value.text, wanted)),
            "{flag}: no row has `{}` in `{}`, whose values are {}",
            wanted.join("` or `"),
            column.name,
            shown(values, |_| true)
        );
    }
    for value in values {
        let as_down = if value.word == Word::Opens { Word::Opens } else { Word::Down };
        value.word = match (is_listed(value.text, &options.down), is_listed(value.text, &options.up)) {
            (true, true) => bail!("`{}` is given for both --down and --up", value.text),
            (true, false) => as_down,
            (false, true) => Word::Up,
            _ if options.down.is_empty() && value.word != Word::Planned => as_down,
            _ if options.up.is_empty() && is_up(value.word) => Word::Up,
            _ if value.word == Word::Planned => Word::Planned,
            _ => Word::Sound,
        };
    }
    Ok(())
}

fn is_listed(value: &str, wanted: &[String]) -> bool {
    wanted.iter().any(|wanted| words::matches(value, wanted))
}

/// The values that `--where` has picked are failures, unless they are the repairs of others that it has picked.
fn take_chosen(values: &mut [Value]) {
    let has_pairs = values.iter().any(|value| value.rows > 0 && !is_up(value.word));
    for value in values.iter_mut().filter(|value| value.rows > 0) {
        let is_repair = has_pairs && (value.word == Word::Up || (value.word == Word::Closes && value.ended == 0));
        if !is_repair && value.word != Word::Opens {
            value.word = Word::Down;
        }
    }
}

/// A row with its own start and end is an outage whatever its status, unless the table lists up times too.
fn judge_intervals(column: &StateColumn, values: &mut [Value], guesses: &mut Vec<String>) {
    let ended_downs: usize = values.iter().filter(|value| is_down(value.word)).map(|value| value.ended).sum();
    let ups = rows_of(values, |word| word == Word::Up);
    let has_whole_downs = 2 * ended_downs > rows_of(values, is_down);
    if has_whole_downs && ups + rows_of(values, is_sound) > 0 {
        if !column.state.is_named_so {
            guesses.push(format!(
                "Rows whose `{}` is {} are taken for no outages. If they are, list all its values for --down.",
                column.name,
                shown(values, |word| is_up(word) || is_sound(word))
            ));
        }
        leave_unknown(column, values, guesses);
        return;
    }
    let is_doubtful = if has_whole_downs {
        column.state.is_named_so && rows_of(values, is_unknown) > 0
    } else {
        ups > 0 && rows_of(values, is_down) == 0
    };
    if is_doubtful {
        guesses.push(format!(
            "Each row is taken for an outage, though `{}` is {}. If only some are, name those values with --down.",
            column.name,
            shown(values, |_| true)
        ));
    }
    take_all(values);
}

fn judge_events(
    column: &StateColumn,
    values: &mut [Value],
    records: &Records,
    guesses: &mut Vec<String>,
) -> Result<()> {
    let (downs, ups, unknown) = (rows_of(values, is_down), rows_of(values, is_up), rows_of(values, is_unknown));
    let all = shown(values, |_| true);
    let advice = format!("--state {} --down VALUE --up VALUE", quoted(column.name));
    let pairs = ups_after_downs(values, records);
    let are_paired = pairs > 0 && 2 * pairs >= ups;
    let are_tickets = rows_of(values, |word| word == Word::Up) == 0 && !are_paired;
    let holds_states = column.state.is_named_so || unknown <= downs + ups || (are_paired && pairs >= SURE_PAIRS);
    let has_others = (ups > 0 && !are_tickets) || rows_of(values, is_sound) > 0;
    if downs > 0 && has_others && holds_states {
        leave_unknown(column, values, guesses);
        return Ok(());
    }

    let used: Vec<&Value> = values.iter().filter(|value| value.rows > 0).collect();
    let is_flag = used.len() == 2 && used.iter().all(|value| words::flag(value.text).is_some());
    let takes_turns = used.len() == 2 && cadence::alternates(records);
    if takes_turns || (column.state.is_named_so && (is_flag || has_others)) {
        bail!("not every row is a failure, for `{}` is {all}; say which are with {advice}", column.name);
    }
    if used.len() > 1 && (ups > 0 || (column.state.is_named_so && unknown > 0)) {
        guesses.push(format!(
            "Each row is taken for a failure, though `{}` is {all}. If only some are, give {advice}, or --where.",
            column.name
        ));
    }
    take_all(values);
    Ok(())
}

/// How many ups have a down to end. If `resolved` and the like mostly have none, each stands for a whole ticket.
fn ups_after_downs(values: &[Value], records: &Records) -> usize {
    let mut pairs = 0;
    for node in &records.nodes {
        let mut open = 0;
        for word in records.of(node).map(|row| values[row.state as usize].word) {
            if is_down(word) {
                open += 1;
            } else if is_up(word) && open > 0 {
                open -= 1;
                pairs += 1;
            }
        }
    }
    pairs
}

fn judge_slurm(column: &StateColumn, values: &mut [Value], guesses: &mut Vec<String>) {
    let drains = rows_of(values, |word| word == Word::Drain);
    if drains > 0 {
        guesses.push(format!(
            "A drain counts as a failure from its start, though running jobs survive it ({}). For nodes that were \
             down alone, give --down DOWN,FAIL.",
            count(drains as u64, "row")
        ));
    }
    if rows_of(values, is_unknown) > 0 {
        guesses.push(format!(
            "Rows whose `{}` is {} are taken for failures. To leave them out, name the others with --down.",
            column.name,
            shown(values, is_unknown)
        ));
    }
    for value in values.iter_mut().filter(|value| is_unknown(value.word)) {
        value.word = Word::Down;
    }
}

fn leave_unknown(column: &StateColumn, values: &[Value], guesses: &mut Vec<String>) {
    if rows_of(values, is_unknown) > 0 {
        guesses.push(format!(
            "Rows whose `{}` is {} are taken for neither failures nor repairs. If they are, list all the values for \
             --down and --up.",
            column.name,
            shown(values, is_unknown)
        ));
    }
}

fn take_all(values: &mut [Value]) {
    values.iter_mut().for_each(|value| value.word = Word::Down);
}
