//! Run times from job accounting: SWF, GWF, `sacct`, and any table of jobs.
//!
//! Each job counts once. Its steps, its earlier attempts and its partial records are left out, and so is a job that has
//! not finished.

mod archive;
mod cells;
mod clock;
mod columns;
mod detect;
mod headless;
mod ledger;
mod names;
mod options;
mod run_time;
mod state;
mod steps;
mod table;
mod thousands;
mod timing;

use anyhow::Result;
use cofail_input::Lines;
pub use ledger::Workload;
pub use options::{By, Options};

pub fn read(mut lines: Lines, options: &Options) -> Result<Workload> {
    match archive::recognise(&mut lines, options)? {
        Some(format) => archive::read(lines, format, options),
        None => table::read(lines, options),
    }
}
