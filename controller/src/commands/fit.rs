use std::path::PathBuf;

use anyhow::Result;
use cofail_input::Condition;
use cofail_logs::{Backtest, FailureOptions, ScenarioOptions};
use cofail_model::Seconds;
use cofail_model::scenario::Scenario;
use cofail_risk::Grouping;
use cofail_studies::NewScenario;
use cofail_traces::workload::{self, By};

use crate::flags::log::LogArgs;
use crate::flags::scenario::ScenarioOut;
use crate::flags::time::TimeArgs;
use crate::flags::values;
use crate::output::Output;

/// Fit laws and risk groups to real logs
#[derive(clap::Subcommand)]
#[command(after_help = "Examples:\n  cofail fit failures outages.csv --out mine.toml\n  cofail fit workload jobs.swf")]
pub enum Fit {
    Failures(Box<Failures>),
    Workload(Box<Workload>),
}

/// Fit up and down times and learn risk groups from an outage log; with --out, write a scenario
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  cofail fit failures event_trace.tab.xz --out grid.toml && cofail run grid.toml\n  \
                        cofail fit failures outages.csv --into gang.toml --out fitted.toml\n  \
                        sacctmgr -P show event start=2024-01-01 | cofail fit failures - --backtest"
)]
pub struct Failures {
    /// A Failure Trace Archive table or a delimited log; plain, gz or xz; - for standard input
    file: PathBuf,
    /// Also fit the laws for each cluster
    #[arg(long, value_name = "WHAT", value_parser = ["cluster"])]
    by: Option<String>,
    /// Take risk groups only from each node's cluster (its location, or else its name's prefix), or only from who fails
    /// together [default: whichever explains the failures best]
    #[arg(long, value_name = "HOW", value_parser = ["cluster", "together"])]
    groups: Option<String>,
    /// Failures this close are one burst [default: the knee, as `coalesce` finds it]
    #[arg(long, value_name = "TIME", value_parser = values::time)]
    window: Option<Seconds>,
    /// Learn from the first two thirds, and test on the last
    #[arg(long)]
    backtest: bool,
    /// The back-test's job sizes, in nodes or ranks
    #[arg(long, value_name = "N,N", value_delimiter = ',', default_value = "4,16,64", requires = "backtest")]
    sizes: Vec<usize>,
    /// The back-test's job lengths
    #[arg(long, value_name = "TIME,TIME", value_delimiter = ',', default_value = "1h,6h,1d,4d", value_parser = values::time, requires = "backtest")]
    lengths: Vec<Seconds>,
    /// The report's directory [default: a dated one in cofail-runs/]
    #[arg(long, value_name = "DIR")]
    report: Option<PathBuf>,
    #[command(flatten)]
    out: ScenarioOut,
    /// How many of the log's nodes the scenario has [default: all up to 64, or else 32; with --hazards, all]
    #[arg(long, value_name = "N", requires = "out", value_parser = clap::value_parser!(u16).range(1..=5000))]
    nodes: Option<u16>,
    /// Put the failures into this scenario instead of a plain one-hour job
    #[arg(long, value_name = "SCENARIO", requires = "out", conflicts_with = "nodes")]
    into: Option<PathBuf>,
    /// Write hazards, which recur and are repaired, on a gang unless --into gives the job [default for a gang]
    #[arg(long, requires = "out")]
    hazards: bool,
    /// Have the scenario take its outages from random windows of the log itself
    #[arg(long, requires = "out")]
    replay: bool,
    #[command(flatten)]
    log: LogArgs,
}

/// Fit service laws to job accounting
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  sacct -aXP --format JobID,Partition,State,Elapsed | cofail fit workload - --by partition\n  \
                  cofail fit workload jobs.csv --runtime minutes --where status=done"
)]
pub struct Workload {
    /// SWF, GWF, the output of `sacct`, or any table of jobs, also in JSON or xlsx; plain, gz or xz; - for standard input
    file: PathBuf,
    /// Also fit a law for each site, partition or application, or for each value of a column
    #[arg(long, value_name = "WHAT")]
    by: Option<By>,
    /// The report's directory [default: a dated one in cofail-runs/]
    #[arg(long, value_name = "DIR")]
    report: Option<PathBuf>,
    #[command(flatten)]
    jobs: JobArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading the jobs (columns are detected; name or number them otherwise)")]
struct JobArgs {
    /// Keep only such rows; may be repeated, and != leaves them out
    #[arg(long = "where", value_name = "COLUMN=VALUE")]
    conditions: Vec<Condition>,
    /// How long the job ran
    #[arg(long, value_name = "COLUMN", visible_alias = "duration", conflicts_with_all = ["start", "end"])]
    runtime: Option<String>,
    /// When the job began
    #[arg(long, value_name = "COLUMN")]
    start: Option<String>,
    /// When it ended
    #[arg(long, value_name = "COLUMN")]
    end: Option<String>,
    /// The job's id, and any other columns that tell jobs apart
    #[arg(long, value_name = "COLUMN", value_delimiter = ',')]
    job: Vec<String>,
    /// The first line is already a row
    #[arg(long)]
    no_header: bool,
    #[command(flatten)]
    times: TimeArgs,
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
    fn execute(self, output: Output) -> Result<()> {
        self.out.check()?;
        let base = self.into.as_deref().map(|path| Scenario::load(path, &[""; 0])).transpose()?;
        let scenario =
            ScenarioOptions { base, nodes: self.nodes.map(usize::from), replay: self.replay, hazards: self.hazards };
        let options = FailureOptions {
            format: self.log.into(),
            by_cluster: self.by.is_some(),
            grouping: match self.groups.as_deref() {
                Some("cluster") => Grouping::Cluster,
                Some(_) => Grouping::Together,
                None => Grouping::Best,
            },
            window: self.window,
            backtest: self.backtest.then_some(Backtest { sizes: self.sizes, lengths: self.lengths }),
            scenario: self.out.is_given().then_some(scenario),
            directory: self.report,
        };
        match cofail_logs::fit_failures(&self.file, options)? {
            (findings, Some(file)) => self.out.deliver("fit failures", NewScenario { file, findings }, output),
            (findings, None) => output.answer(findings),
        }
    }
}

impl Workload {
    fn execute(self, output: Output) -> Result<()> {
        let JobArgs { conditions, runtime, start, end, job, no_header, times } = self.jobs;
        let options = workload::Options {
            by: self.by,
            job,
            run_time: runtime,
            start,
            end,
            headless: no_header,
            conditions,
            times: times.into(),
        };
        output.answer(cofail_logs::fit_workload(&self.file, &options, self.report)?)
    }
}
