//! Tells a job's steps from jobs.
//!
//! `sacct` lists a job, then its `batch` and `extern` steps, then one for each `srun`. A step's id is the job's, a dot
//! and more. Where ids are missing or cut short, what is left is that order, the steps' names, and the columns that
//! steps leave blank.

use anyhow::{Result, bail};
use cofail_input::table::Row;

use super::cells::{dotted, is_cut, is_named_step, is_slurm_id};
use super::columns::Columns;
use super::state::Meaning;

/// The steps that Slurm makes itself, the one that comes first in front.
const FIRST_STEPS: [&str; 2] = ["batch", "extern"];
/// If this share of the rows repeats the time above it, those are `batch` steps. With one `srun` a job it is a third.
const TWINS_OF_STEPS: f64 = 0.2;
const REMEDY: &str = "export it again with `sacct -P`, which cuts nothing, or with -X, which lists no steps";
const ADD_THE_ID: &str = "add JobID to sacct's --format, or give sacct -X, which lists no steps";

pub struct Steps<'a> {
    columns: &'a Columns,
    /// HTCondor's `12.0` and `12.1` are jobs, and so is the `101.0` of a program that took ids for numbers.
    dots_mark_steps: bool,
    /// The columns that steps leave blank, of those that some row fills.
    of_jobs_only: Vec<usize>,
    has_batch_steps: bool,
    last_job: LastJob,
    cut_ids: bool,
}

#[derive(Default)]
struct LastJob {
    id: String,
    name: String,
    is_completed: bool,
    has_steps: bool,
}

impl<'a> Steps<'a> {
    pub fn new(columns: &'a Columns, first_rows: &[Row]) -> Result<Self> {
        let is_filled = |&column: &usize| first_rows.iter().any(|row| !row.cell(column).is_empty());
        let ids = || first_rows.iter().map(|row| columns.id_of(row));
        let mut steps = Self {
            columns,
            dots_mark_steps: ids().any(|id| is_named_step(id) || is_slurm_id(id)),
            of_jobs_only: columns.of_jobs_only.iter().copied().filter(is_filled).collect(),
            has_batch_steps: false,
            last_job: LastJob::default(),
            cut_ids: false,
        };
        steps.has_batch_steps = first_rows.iter().any(|row| steps.is_first_step(row));
        if columns.ids.is_empty() && columns.name.is_none() && steps.of_jobs_only.is_empty() {
            steps.refuse_twins(first_rows)?;
        }
        Ok(steps)
    }

    /// Takes every row in turn, with the one after it.
    pub fn is_step(&mut self, row: &Row, next: Option<&Row>) -> Result<bool> {
        let id = self.columns.id_of(row);
        self.has_batch_steps |= self.is_first_step(row);
        let is_step = match dotted(id) {
            Some((job, step)) => self.is_dotted_step(id, job, step),
            None if self.columns.ids.is_empty() => self.is_step_without_id(row, next)?,
            None if is_cut(id) => self.is_cut_step(row, next)?,
            // A spreadsheet turns the step `123.0` into `123`. A job that has completed is not tried again.
            None => id == self.last_job.id && self.last_job.has_steps && self.last_job.is_completed,
        };
        if is_step {
            self.last_job.has_steps = true;
        } else {
            self.remember(row);
        }
        Ok(is_step)
    }

    /// What had to be assumed, once all the rows are read.
    pub fn guess(&self) -> Option<String> {
        if self.cut_ids {
            return Some(
                "Job ids are cut short, so steps are told by their names and order, and repeats of those jobs cannot be \
                 told. `sacct -P` cuts nothing."
                    .to_owned(),
            );
        }
        if !self.columns.ids.is_empty() {
            return None;
        }
        Some(if self.columns.is_slurms && !self.of_jobs_only.is_empty() {
            "It has no JobID column, so steps are told by the cells that they leave blank, and repeats cannot be told. \
             Add JobID to sacct's --format."
                .to_owned()
        } else {
            "It has no JobID column, so every row is taken for a job. If a column has the jobs' ids, name it with --job."
                .to_owned()
        })
    }

    fn remember(&mut self, row: &Row) {
        let name = self.name_of(row).unwrap_or_default();
        let job = &mut self.last_job;
        self.columns.id_of(row).clone_into(&mut job.id);
        name.clone_into(&mut job.name);
        job.is_completed = self.columns.state.is_some_and(|state| row.cell(state.column) == "COMPLETED");
        job.has_steps = false;
    }

    fn is_dotted_step(&self, id: &str, job: &str, step: &str) -> bool {
        let is_in_thousands = id.contains(',') && step.len() == 3 && job.len() <= 3;
        job == self.last_job.id || (self.dots_mark_steps && !is_in_thousands)
    }

    fn is_step_without_id(&self, row: &Row, next: Option<&Row>) -> Result<bool> {
        if !self.columns.is_slurms {
            return Ok(false);
        }
        if let Some(is_step) = self.is_step_by_its_cells(row) {
            return Ok(is_step);
        }
        if self.has_batch_steps && !self.opens_a_job(next) {
            bail!("line {}: it has job steps and no JobID, so this row may be a job or a step; {ADD_THE_ID}", row.line);
        }
        Ok(false)
    }

    fn is_cut_step(&mut self, row: &Row, next: Option<&Row>) -> Result<bool> {
        self.cut_ids = true;
        if let Some(is_step) = self.is_step_by_its_cells(row) {
            return Ok(is_step);
        }
        let (id, job) = (self.columns.id_of(row), &self.last_job);
        let follows_its_job = job.id.starts_with(id.trim_end_matches('+'));
        if !follows_its_job || self.opens_a_job(next) {
            return Ok(false);
        }
        let has_the_jobs_name = self.name_of(row).map(|name| name == job.name);
        match has_the_jobs_name {
            // The tasks of an array share a name, and each that runs has a batch step before any other.
            Some(true) if !job.has_steps => Ok(false),
            _ if !is_cut(&job.id) => Ok(true),
            Some(_) if job.has_steps && id.contains('_') => Ok(true),
            Some(_) if !self.has_batch_steps => Ok(false),
            _ => bail!("line {}: the id `{id}` is cut short, and may be a job's or a step's; {REMEDY}", row.line),
        }
    }

    /// None if the row alone does not tell.
    fn is_step_by_its_cells(&self, row: &Row) -> Option<bool> {
        if self.of_jobs_only.is_empty() {
            return self.is_first_step(row).then_some(true);
        }
        Some(self.of_jobs_only.iter().all(|&column| row.cell(column).is_empty()))
    }

    /// Whether `next` is a step that can only follow a job.
    fn opens_a_job(&self, next: Option<&Row>) -> bool {
        next.is_some_and(|next| self.is_first_step(next))
    }

    fn is_first_step(&self, row: &Row) -> bool {
        self.name_of(row).is_some_and(|name| FIRST_STEPS.contains(&name))
    }

    fn name_of<'r>(&self, row: &'r Row) -> Option<&'r str> {
        self.columns.name.map(|column| row.cell(column))
    }

    /// With nothing else to go by, a job and its batch step show as neighbours with the same time.
    fn refuse_twins(&self, rows: &[Row]) -> Result<()> {
        let Some(column) = self.columns.length.filter(|_| self.columns.is_slurms) else { return Ok(()) };
        let has_run = |row: &&Row| {
            self.columns.state.is_none_or(|state| state.meaning_of()(row.cell(state.column)) != Meaning::Unfinished)
        };
        let times: Vec<&str> = rows.iter().filter(has_run).map(|row| row.cell(column)).collect();
        let runs: Vec<usize> = times.chunk_by(|a, b| a == b).map(<[_]>::len).collect();
        let twins = times.len() - runs.len();
        if runs.len() > 1 && twins as f64 >= TWINS_OF_STEPS * times.len() as f64 {
            bail!(
                "it has no JobID, and many rows have the time of the row above, as job steps do; add JobID to sacct's \
                 --format"
            );
        }
        Ok(())
    }
}
