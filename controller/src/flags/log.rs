//! How to read a log of failures.

use std::path::PathBuf;

use cofail_input::Condition;
use cofail_logs::LogFormat;
use cofail_outages::{Columns, Options};

use super::time::{TimeArgs, UNITS};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("nodes_named").args(["node", "one_system"]))]
#[command(next_help_heading = "Reading the log (columns are detected; name or number them otherwise)")]
pub struct LogArgs {
    /// The column, or columns, that identify a node
    #[arg(long, value_name = "COLUMN", value_delimiter = ',')]
    node: Vec<String>,
    /// There is no node column: all rows are of one system
    #[arg(long, conflicts_with_all = ["node", "inventory"])]
    one_system: bool,
    /// When the failure began; DATE,TIME for two columns
    #[arg(long, value_name = "COLUMN")]
    start: Option<String>,
    /// When it was repaired
    #[arg(long, value_name = "COLUMN")]
    end: Option<String>,
    /// How long it lasted, in place of an end
    #[arg(long, value_name = "COLUMN", conflicts_with = "end")]
    duration: Option<String>,
    /// The unit of durations that are plain numbers [default: as the column's name says, or else s]
    #[arg(long, value_name = "UNIT", value_parser = UNITS, conflicts_with = "end")]
    duration_unit: Option<String>,
    /// The column that says whether a node went down or came up
    #[arg(long, value_name = "COLUMN")]
    state: Option<String>,
    /// Its values that mean a failure
    #[arg(long, value_name = "VALUE", value_delimiter = ',', allow_negative_numbers = true)]
    down: Vec<String>,
    /// Its values that mean a repair
    #[arg(long, value_name = "VALUE", value_delimiter = ',', allow_negative_numbers = true)]
    up: Vec<String>,
    /// Keep only the rows with this value, or with != those without it; can be repeated
    #[arg(long = "where", value_name = "COLUMN=VALUE")]
    conditions: Vec<Condition>,
    /// Rows list the nodes that are down at polls this far apart, such as 1d; 0 if each row is a new failure
    #[arg(long, value_name = "LENGTH", value_parser = poll, conflicts_with_all = ["end", "duration", "up"])]
    poll: Option<f64>,
    /// When the watch began [default: the first row]
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    from: Option<String>,
    /// When it ended; a date alone is the midnight that begins it [default: the last row]
    #[arg(long, value_name = "TIME", allow_negative_numbers = true)]
    until: Option<String>,
    /// All nodes, with those that never failed: a file of names, a table, the output of `sinfo -N`, or a host list
    #[arg(long, value_name = "FILE")]
    inventory: Option<PathBuf>,
    /// Every node was watched for the whole period, even where its rows suggest that it joined late or left early
    #[arg(long)]
    always_watched: bool,
    /// The node's cluster or rack
    #[arg(long, value_name = "COLUMN")]
    location: Option<String>,
    /// The kind of entry
    #[arg(long = "type", value_name = "COLUMN")]
    kind: Option<String>,
    /// The first line is already a row
    #[arg(long, requires_all = ["nodes_named", "start"])]
    no_header: bool,
    #[command(flatten)]
    times: TimeArgs,
    /// The Failure Trace Archive's node table, for its locations
    #[arg(long, value_name = "FILE")]
    node_table: Option<PathBuf>,
}

fn poll(text: &str) -> Result<f64, &'static str> {
    cofail_input::length(text, 1.0).filter(|length| *length >= 0.0).ok_or("write a length such as 1d or 5min, or 0")
}

impl From<LogArgs> for LogFormat {
    fn from(args: LogArgs) -> Self {
        let columns = Columns {
            node: args.node,
            one_system: args.one_system,
            start: args.start,
            end: args.end,
            duration: args.duration,
            duration_unit: args.duration_unit.as_deref().and_then(cofail_text::unit_of_time),
            state: args.state,
            location: args.location,
            kind: args.kind,
            headless: args.no_header,
        };
        let LogArgs { down, up, conditions, from, until, always_watched, inventory, node_table, times, .. } = args;
        Self {
            options: Options {
                columns,
                down,
                up,
                conditions,
                from,
                until,
                poll: args.poll,
                always_watched,
                keeps_faults: false,
            },
            times: times.into(),
            inventory,
            node_table,
        }
    }
}
