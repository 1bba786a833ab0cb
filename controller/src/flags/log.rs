//! How to read a log of failures.

use std::path::PathBuf;

use cofail_input::time::DateOrder;
use cofail_studies::logs::LogFormat;
use cofail_traces::failures::Columns;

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
    /// Whether 01/02/2024 has the day or the month first
    #[arg(long, value_name = "ORDER", value_parser = ["dmy", "mdy"])]
    date_order: Option<String>,
    /// The unit of times that are plain numbers [default: s]
    #[arg(long, value_name = "UNIT", value_parser = ["us", "ms", "s", "min", "h", "d"])]
    time_unit: Option<String>,
    /// The Failure Trace Archive's node table, for its locations
    #[arg(long, value_name = "FILE")]
    node_table: Option<PathBuf>,
}

impl From<LogArgs> for LogFormat {
    fn from(args: LogArgs) -> Self {
        let LogArgs { node, start, end, location, kind, no_header, date_order, time_unit, node_table } = args;
        Self {
            columns: Columns { node, start, end, location, kind, headless: no_header },
            date_order: date_order
                .map(|order| if order == "dmy" { DateOrder::DayFirst } else { DateOrder::MonthFirst }),
            time_unit: time_unit.and_then(|unit| cofail_text::parse_seconds(&format!("1{unit}"))),
            node_table,
        }
    }
}
