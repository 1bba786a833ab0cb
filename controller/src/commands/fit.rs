use std::path::PathBuf;

use anyhow::Result;
use cofail_model::Seconds;
use cofail_model::scenario::Scenario;
use cofail_traces::coalesce::knee;
use cofail_traces::failures::Grouping;
use cofail_traces::failures::learn::learn;
use cofail_traces::workload::By;

use super::{Output, ScenarioOut};
use crate::report::page::Page;
use crate::store;
use crate::traces::{self, Account, LogArgs, failures, scenarios};

/// A larger log gives a scenario of `SAMPLED_NODES`, which a laptop emulates in seconds.
const ALL_NODES_UP_TO: usize = 64;
const SAMPLED_NODES: usize = 32;

/// Fit laws and risk groups to real logs
#[derive(clap::Subcommand)]
#[command(after_help = "Examples:\n  cofail fit failures outages.csv --out mine.toml\n  cofail fit workload jobs.swf")]
pub enum Fit {
    Failures(Box<Failures>),
    Workload(Workload),
}

/// Fit up and down times and learn risk groups from an outage log; with --out, write a scenario
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  cofail fit failures event_trace.tab.xz --out grid.toml && cofail run grid.toml\n  \
                        sacctmgr -P show event start=2024-01-01 | cofail fit failures - --backtest"
)]
pub struct Failures {
    /// A Failure Trace Archive table or a delimited log; plain, gz or xz; - for standard input
    file: PathBuf,
    /// Also fit the laws for each cluster
    #[arg(long, value_name = "WHAT", value_parser = ["cluster"])]
    by: Option<String>,
    /// Take risk groups from each node's cluster (its location, or else its name's prefix), or from who fails together
    #[arg(long, value_name = "HOW", value_parser = ["cluster", "together"])]
    groups: Option<String>,
    /// Failures this close are one burst [default: the knee, as `coalesce` finds it]
    #[arg(long, value_name = "TIME", value_parser = traces::time)]
    window: Option<Seconds>,
    /// Learn from the first two thirds, and test on the last
    #[arg(long)]
    backtest: bool,
    /// The back-test's job sizes, in nodes
    #[arg(long, value_name = "N,N", value_delimiter = ',', default_value = "4,16,64", requires = "backtest")]
    sizes: Vec<usize>,
    /// The back-test's job lengths
    #[arg(long, value_name = "TIME,TIME", value_delimiter = ',', default_value = "1h,6h,1d,4d", value_parser = traces::time, requires = "backtest")]
    lengths: Vec<Seconds>,
    /// The report's directory [default: a dated one in cofail-runs/]
    #[arg(long, value_name = "DIR")]
    report: Option<PathBuf>,
    #[command(flatten)]
    out: ScenarioOut,
    /// How many of the log's nodes the scenario has [default: all up to 64, or else 32]
    #[arg(long, value_name = "N", requires = "out", value_parser = clap::value_parser!(u16).range(1..=5000))]
    nodes: Option<u16>,
    /// Put the failures into this scenario instead of a plain one-hour job
    #[arg(long, value_name = "SCENARIO", requires = "out", conflicts_with = "nodes")]
    into: Option<PathBuf>,
    /// Have the scenario take its crashes from random windows of the log itself
    #[arg(long, requires = "out")]
    replay: bool,
    #[command(flatten)]
    log: LogArgs,
}

/// Fit service laws to job accounting
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sacct --allusers --parsable2 --format JobID,Partition,Elapsed | cofail fit workload - --by partition"
)]
pub struct Workload {
    /// SWF, GWF or the output of `sacct --parsable2`; plain, gz or xz; - for standard input
    file: PathBuf,
    /// Also fit a law for each of these
    #[arg(long, value_name = "WHAT", value_parser = ["site", "partition", "application"])]
    by: Option<String>,
    /// The report's directory [default: a dated one in cofail-runs/]
    #[arg(long, value_name = "DIR")]
    report: Option<PathBuf>,
}

impl Fit {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        match self {
            Self::Failures(command) => command.execute(output),
            Self::Workload(command) => command.execute(output),
        }
    }
}

impl Failures {
    fn execute(mut self, output: Output) -> Result<()> {
        self.out.check()?;
        let base = self.into.as_deref().map(|path| Scenario::load(path, &[""; 0])).transpose()?;
        let (mut account, name) = (Account::default(), traces::file_name(&self.file));
        let log = self.log.read(&self.file, &mut account)?;
        let window = self.window.unwrap_or_else(|| knee(&log.entries));
        let grouping = self.groups.map_or(log.natural_grouping(), |how| {
            if how == "cluster" { Grouping::Cluster } else { Grouping::Together }
        });
        let write_scenario = || {
            if log.span().0 == log.span().1 {
                cofail_text::refuse!("{name} covers no time, so it tells no failure rate for a scenario");
            }
            let usual = if log.nodes.len() <= ALL_NODES_UP_TO { log.nodes.len() } else { SAMPLED_NODES };
            let base = base.map_or_else(
                || scenarios::plain_job(&log, &name, self.nodes.map_or(usual, usize::from).min(log.nodes.len())),
                Ok,
            )?;
            scenarios::with_failures(
                &base,
                &log,
                &scenarios::counterparts(&log, &base)?,
                (grouping, window),
                self.replay,
            )
        };
        let scenario = self.out.out.is_some().then(write_scenario).transpose()?;

        let page = Page::new(&store::fresh_directory(self.report, &format!("fit-{name}"))?);
        failures::laws(&log, &page, &mut account)?;
        if self.by.is_some() {
            failures::laws_by_cluster(&log, &page, &mut account)?;
        }
        failures::groups(
            &log,
            &learn(&log.nodes.iter().collect::<Vec<_>>(), grouping, window),
            grouping,
            window,
            &mut account,
        );
        if self.backtest {
            self.lengths.sort_by(f64::total_cmp);
            failures::check(&log, grouping, window, (&self.sizes, &self.lengths), &page, &mut account)?;
        }
        account.publish(page, &name, "Failures")?;
        match scenario {
            Some(scenario) => self.out.deliver("fit failures", &scenario, account.json, &account.text, output),
            None => output.print(account.json, account.text),
        }
    }
}

impl Workload {
    fn execute(self, output: Output) -> Result<()> {
        let by = self.by.as_deref().map(|by| match by {
            "site" => By::Site,
            "partition" => By::Partition,
            _ => By::Application,
        });
        let (mut account, name) = (Account::default(), traces::file_name(&self.file));
        let workload = traces::read(&self.file, |lines| cofail_traces::workload::read(lines, by))?;
        let page = Page::new(&store::fresh_directory(self.report, &format!("fit-{name}"))?);
        traces::workload::tell(workload, by.is_some(), &page, &mut account)?;
        account.publish(page, &name, "Run times")?;
        output.print(account.json, account.text)
    }
}
