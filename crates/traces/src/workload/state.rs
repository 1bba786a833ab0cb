//! What a job's state says of its run time.

use std::cmp::Reverse;

use cofail_text::{command_line, grouped, list};

/// A column with more values than this is tallied no further.
const MOST_WORDS: usize = 100;
const WORDS_SHOWN: usize = 8;

// The words and codes of Slurm, PBS, LSF, Grid Engine, HTCondor and Kubernetes, in capitals and without separators.
const COMPLETED: &str = "COMPLETED COMPLETE CD SUCCESS SUCCEEDED SUCCESSFUL DONE FINISHED PASS PASSED OK";
const UNFINISHED: &str = "RUNNING RUN R PENDING PEND PD QUEUED Q QW WAITING HELD IDLE SUSPENDED PSUSP USUSP SSUSP \
    CONFIGURING CF REQUEUED RQ REQUEUEHOLD REQUEUEFED RESIZING RS INPROGRESS SUBMITTED";
const FAILED: &str = "FAILED FAIL FAILURE ERROR EXIT CANCELLED CANCELED CA KILLED ABORTED REMOVED TIMEOUT TO DEADLINE DL \
    NODEFAIL NF BOOTFAIL BF OUTOFMEMORY OUTOFME OOM PREEMPTED PR EVICTED REVOKED";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Meaning {
    Completed,
    /// Its time so far is certainly no run time.
    Unfinished,
    /// It ended early. Whether that is a run time depends on what is modelled.
    Failed,
    #[default]
    Unknown,
}

impl Meaning {
    pub fn of_word(cell: &str) -> Self {
        let plain: String = word(cell).chars().filter(char::is_ascii_alphanumeric).collect();
        let is_among = |words: &str| words.split_whitespace().any(|known| known.eq_ignore_ascii_case(&plain));
        [(COMPLETED, Self::Completed), (UNFINISHED, Self::Unfinished), (FAILED, Self::Failed)]
            .into_iter()
            .find_map(|(words, meaning)| is_among(words).then_some(meaning))
            .unwrap_or_default()
    }

    /// Slurm writes the signal after the code.
    pub fn of_exit_code(cell: &str) -> Self {
        match cell {
            "0" | "0:0" | "0.0" => Self::Completed,
            _ if cell.starts_with(|c: char| c.is_ascii_digit()) => Self::Failed,
            _ => Self::of_word(cell),
        }
    }
}

/// `CANCELLED` for `CANCELLED by 1001` and for `CANCELLED+`.
fn word(cell: &str) -> &str {
    cell.split_once(" by ").map_or(cell, |(word, _)| word).trim_end_matches('+')
}

#[derive(Clone, Copy, Default)]
pub struct State {
    /// Its place among the words of `States`.
    word: Option<u8>,
    pub meaning: Meaning,
}

impl State {
    pub fn is_completed(self) -> bool {
        self.meaning == Meaning::Completed
    }

    pub fn is_failure(self) -> bool {
        self.meaning == Meaning::Failed
    }
}

/// The values of a column of states.
#[derive(Default)]
pub struct States {
    /// The column as `--where` takes it. None if there is none, or the user has already chosen among its values.
    pub to_filter: Option<String>,
    words: Vec<(String, Meaning)>,
}

impl States {
    pub fn read(&mut self, cell: &str, meaning_of: fn(&str) -> Meaning) -> State {
        let word = word(cell);
        if let Some(index) = self.words.iter().position(|(known, _)| known == word) {
            return State { word: Some(index as u8), meaning: self.words[index].1 };
        }
        let meaning = meaning_of(cell);
        if self.words.len() == MOST_WORDS {
            return State { word: None, meaning };
        }
        self.words.push((word.to_owned(), meaning));
        State { word: Some(self.words.len() as u8 - 1), meaning }
    }

    /// A sentence with the counts and the flag to give, unless the `kept` jobs all ended alike and well.
    pub fn caution(&self, kept: impl Iterator<Item = State>) -> Option<String> {
        let column = self.to_filter.as_ref()?;
        let mut counts = vec![0; self.words.len()];
        kept.filter_map(|state| state.word).for_each(|word| counts[usize::from(word)] += 1);
        let mut seen: Vec<_> = self.words.iter().zip(counts).filter(|&(_, count)| count > 0).collect();
        seen.sort_by_key(|&(_, count)| Reverse(count));

        let with = |wanted| seen.iter().filter(move |((_, meaning), _)| *meaning == wanted).map(|((word, _), _)| word);
        let is_all_well = with(Meaning::Completed).count() == seen.len();
        if is_all_well || (seen.len() == 1 && with(Meaning::Failed).count() == 0) {
            return None;
        }
        let tally = seen.iter().map(|((word, _), count)| {
            format!("{} ({})", if word.is_empty() { "blank" } else { word }, grouped(*count))
        });
        let advice = match (with(Meaning::Completed).next(), with(Meaning::Unknown).next()) {
            (Some(word), _) => format!("To keep the completed ones, give {}.", flag(column, word)),
            (None, Some(word)) => format!("To keep one of them, give it as in {}.", flag(column, word)),
            (None, None) => "None of them completed.".to_owned(),
        };
        let tally = list(&tally.collect::<Vec<_>>(), WORDS_SHOWN);
        Some(format!("Jobs are fitted however they ended, which `{column}` gives as: {tally}. {advice}"))
    }
}

fn flag(column: &str, value: &str) -> String {
    format!("--where {}", command_line(&[format!("{column}={value}")]))
}
