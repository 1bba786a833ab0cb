//! The jobs that have been read. Repeats can only be told at the end, so a job is kept in 32 bytes until then.

use std::collections::{BTreeMap, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::num::NonZeroU64;

use anyhow::{Result, bail};
use cofail_input::Understood;
use cofail_model::Seconds;
use cofail_text::{count, time};

use super::state::{State, States};

pub const BAD_ROW: &str = "not a job record";
pub const BAD_TIME: &str = "a run time that is not a time";
pub const BAD_MOMENT: &str = "a start or an end that is no date";
pub const NO_TIME: &str = "no positive run time";
pub const UNFINISHED: &str = "a job that has not finished";
pub const TOTAL: &str = "a total";
/// With fewer jobs above it, a run time may well be their sum by chance.
const FEWEST_SUMMED: usize = 5;
/// The share by which a total may be off, since the cells that it sums are shown rounded.
const ROUNDING: f64 = 1e-3;
const REPEAT: &str = "a repeated job id";
/// A file in which most rows are left out for one of these reasons has been misread.
const MISREAD: [&str; 3] = [BAD_ROW, BAD_TIME, BAD_MOMENT];
/// With more unexplained repeats than this for each job, the ids are of something larger than a job.
const MOST_REPEATS: u64 = 3;
/// No job runs for three years. Unix times since 1973 are beyond it, and so are most marks for "no limit".
pub const LONGEST_RUN: Seconds = 1e8;
const TOO_LONG: &str = "a run time of over three years";

pub struct Workload {
    /// The positive run times, by the value that they were split by.
    pub times: BTreeMap<String, Vec<Seconds>>,
    pub understood: Understood,
}

/// A digest of what tells one job from another. Among 50 million jobs, two share one in 1 of 15,000 files.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key(NonZeroU64);

impl Key {
    pub fn of<'a>(parts: impl IntoIterator<Item = &'a str>) -> Self {
        let mut hasher = DefaultHasher::new();
        parts.into_iter().for_each(|part| part.hash(&mut hasher));
        Self(NonZeroU64::new(hasher.finish()).unwrap_or(NonZeroU64::MIN))
    }
}

/// A row that is a job.
pub struct Record<'a> {
    pub line: u64,
    /// None if it has no id, or one that was cut short. It is then never a repeat.
    pub key: Option<Key>,
    pub time: Seconds,
    pub class: &'a str,
    pub state: State,
}

struct Job {
    key: Option<Key>,
    time: Seconds,
    line: u64,
    class: u32,
    state: State,
}

#[derive(Default)]
pub struct Ledger {
    pub understood: Understood,
    pub states: States,
    jobs: Vec<Job>,
    classes: HashMap<String, u32>,
}

impl Ledger {
    pub fn skip(&mut self, reason: &str, line: u64, value: &str) {
        self.understood.skipped.add(reason, line, value);
    }

    pub fn add(&mut self, Record { line, key, time, class, state }: Record) {
        let class = self.class_number(class);
        self.jobs.push(Job { key, time, line, class, state });
    }

    /// Gives each job, in the order in which they were added, its run time or the reason to leave it out.
    pub fn set_times(&mut self, mut times: impl Iterator<Item = Result<Seconds, &'static str>>) {
        let skipped = &mut self.understood.skipped;
        self.jobs.retain_mut(|job| match times.next().unwrap_or(Err(BAD_TIME)) {
            Ok(time) => {
                job.time = time;
                true
            }
            Err(reason) => {
                skipped.add(reason, job.line, "");
                false
            }
        });
    }

    /// `advice` is for a file whose run times mostly cannot be read, and `on_repeats` for ids that may not be the jobs'.
    pub fn close(mut self, advice: &str, on_repeats: &str) -> Result<Workload> {
        self.drop_impossible_times();
        self.drop_total();
        self.drop_repeats(on_repeats)?;
        self.check(advice)?;
        self.understood.kept = self.jobs.len() as u64;
        self.understood.guesses.extend(self.states.caution(self.jobs.iter().map(|job| job.state)));

        let mut by_number = vec![Vec::new(); self.classes.len()];
        self.jobs.iter().for_each(|job| by_number[job.class as usize].push(job.time));
        let mut times: BTreeMap<String, Vec<Seconds>> = self
            .classes
            .into_iter()
            .map(|(name, number)| (name, std::mem::take(&mut by_number[number as usize])))
            .collect();
        times.retain(|_, times| !times.is_empty());
        Ok(Workload { times, understood: self.understood })
    }

    fn class_number(&mut self, class: &str) -> u32 {
        let name = if ["", "-1"].contains(&class) { "unknown" } else { class };
        if let Some(&number) = self.classes.get(name) {
            return number;
        }
        let number = self.classes.len() as u32;
        self.classes.insert(name.to_owned(), number);
        number
    }

    fn drop_impossible_times(&mut self) {
        let skipped = &mut self.understood.skipped;
        self.jobs.retain(|job| {
            match job.time {
                ..=0.0 => skipped.add(NO_TIME, job.line, ""),
                LONGEST_RUN.. => skipped.add(TOO_LONG, job.line, &time(job.time)),
                seconds if seconds.is_nan() => skipped.add(BAD_TIME, job.line, ""),
                _ => return true,
            }
            false
        });
    }

    /// A last row whose run time is the sum of the others is a total, however it is labelled.
    fn drop_total(&mut self) {
        let Some((last, above)) = self.jobs.split_last() else { return };
        let sum: Seconds = above.iter().map(|job| job.time).sum();
        if above.len() >= FEWEST_SUMMED && (last.time - sum).abs() <= ROUNDING * sum {
            self.understood.skipped.add(TOTAL, last.line, &time(last.time));
            self.jobs.pop();
        }
    }

    /// Of the records of one job, keeps the last that completed, or else the last.
    fn drop_repeats(&mut self, advice: &str) -> Result<()> {
        self.jobs.sort_unstable_by_key(|job| (job.key, job.state.is_completed(), job.line));
        let mut repeats = Vec::new();
        let mut in_doubt = 0;
        self.jobs.dedup_by(|better, worse| {
            let is_repeat = better.key.is_some() && better.key == worse.key;
            if is_repeat {
                repeats.push(worse.line);
                in_doubt += u64::from(better.time != worse.time && !worse.state.is_failure());
                std::mem::swap(better, worse);
            }
            is_repeat
        });
        self.jobs.sort_unstable_by_key(|job| job.line);

        repeats.sort_unstable();
        repeats.into_iter().for_each(|line| self.skip(REPEAT, line, ""));
        if in_doubt > MOST_REPEATS * self.jobs.len() as u64 {
            bail!("most of its rows repeat an id with another run time.{advice}");
        }
        if in_doubt > 0 {
            self.understood.guesses.push(format!(
                "{} with a repeated id had another run time than the row that was kept.{advice}",
                count(in_doubt, "row")
            ));
        }
        Ok(())
    }

    fn check(&self, advice: &str) -> Result<()> {
        let skipped = &self.understood.skipped;
        let kept = self.jobs.len();
        if let Some(rows) = skipped.by_reason.get(TOO_LONG).filter(|rows| rows.count >= kept as u64) {
            bail!(
                "line {}: a run time of {}, and most are as long. If they are timestamps, {advice}. If they are \
                 lengths, give their unit, as in --time-unit ms",
                rows.first_line,
                rows.example
            );
        }
        let is_misread = MISREAD.iter().any(|reason| skipped.by_reason.contains_key(*reason));
        if kept == 0 && !is_misread && !skipped.by_reason.is_empty() {
            let reasons =
                skipped.by_reason.iter().map(|(reason, rows)| format!("{}: {reason}", count(rows.count, "row")));
            bail!("it has no usable rows ({})", reasons.collect::<Vec<_>>().join("; "));
        }
        skipped.check(kept, &MISREAD, advice)
    }
}
