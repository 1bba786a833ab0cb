//! Run and sweep directories, and their SQLite files. What a release has saved, every later one must open.

mod database;
mod directory;
mod run;
mod settings;
mod sweep;
mod trials;

pub use database::Access;
pub use directory::{dated_directory, fresh_directory, write_file};
pub use run::{Run, RunStore};
pub use settings::Settings;
pub use sweep::{SavedPoint, SweepStore};
pub use trials::{Cells, Row, Table, TrialRecord, cell};
