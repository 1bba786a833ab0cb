//! How to read a log of failures.

use std::path::PathBuf;

use cofail_studies::logs::LogFormat;
use cofail_traces::failures::Columns;

use super::time::TimeArgs;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the log (columns are detected; name or number them otherwise)")]
pub struct LogArgs {
    /// The column, or columns, that identify a node
    #[arg(long, value_name = "COLUMN", value_delimiter = ',')]
    node: Vec<String>,
    /// When the failure began
    #[arg(long, value_name = "COLUMN")]
    start: Option<String>,
    /// When it was repaired
    #[arg(long, value_name = "COLUMN")]
    end: Option<String>,
    /// The node's cluster or rack
    #[arg(long, value_name = "COLUMN")]
    location: Option<String>,
    /// The kind of entry
    #[arg(long = "type", value_name = "COLUMN")]
    kind: Option<String>,
    /// The first line is already a row
    #[arg(long, requires_all = ["node", "start"])]
    no_header: bool,
    #[command(flatten)]
    times: TimeArgs,
    /// The Failure Trace Archive's node table, for its locations
    #[arg(long, value_name = "FILE")]
    node_table: Option<PathBuf>,
}

impl From<LogArgs> for LogFormat {
    fn from(args: LogArgs) -> Self {
        let LogArgs { node, start, end, location, kind, no_header, times, node_table } = args;
        Self {
            columns: Columns { node, start, end, location, kind, headless: no_header },
            times: times.into(),
            node_table,
        }
    }
}
