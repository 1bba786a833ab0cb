//! What the user has said about a log.

use cofail_input::Condition;
use cofail_model::Seconds;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub columns: Columns,
    /// The values of the state column that mean a failure.
    pub down: Vec<String>,
    /// Those that mean a repair.
    pub up: Vec<String>,
    pub conditions: Vec<Condition>,
    /// When the watch began, spelt as a date or as the log's times are.
    pub from: Option<String>,
    pub until: Option<String>,
    /// The time between the polls of a table that lists only the failed nodes. 0 if rows are no polls.
    pub poll: Option<Seconds>,
    /// No node joined late or left early, whatever its rows suggest.
    pub always_watched: bool,
    /// Whether nodes get their `faults`.
    pub keeps_faults: bool,
}

/// Columns that the user has named, or numbered from 1.
#[derive(Clone, Debug, Default)]
pub struct Columns {
    pub node: Vec<String>,
    /// There is no node column, because all rows are of one system.
    pub one_system: bool,
    pub start: Option<String>,
    pub end: Option<String>,
    pub duration: Option<String>,
    /// The seconds that 1 stands for in that column.
    pub duration_unit: Option<Seconds>,
    pub state: Option<String>,
    pub location: Option<String>,
    pub kind: Option<String>,
    pub headless: bool,
}
