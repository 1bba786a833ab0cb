//! What the rest of the program asks of a workload.
//!
//! A trial of any workload succeeds or not, and the share that do is its reliability. The rest of an outcome, and its
//! tally, stay inside the workload. They come out as means under JSON keys, as rows, and as figures.

use std::io::Write;
use std::ops::Range;

use anyhow::Result;
use cofail_model::Seconds;
use cofail_report::page::Page;
use cofail_report::run::Figures;
use cofail_stats::{Estimate, KnownMean, Means, Theory};
use cofail_store::{Row, RunStore, Table};
use cofail_testbed::{Ending, Event, Experiment, Fidelity, Testbed};
use maud::Markup;

/// The work of one scenario.
pub trait Workload: Send + Sync {
    /// The scenario in a line, as in "20 nodes, 2,000 tasks, policy speed".
    fn outline(&self) -> String;

    /// What makes one trial costly, as in "2,000 tasks on 20 nodes".
    fn size(&self) -> String;

    fn details(&self) -> Details;

    /// Why the results could be taken for something that they are not, if they could.
    fn warning(&self) -> Option<String>;

    /// Whether the scenario does nothing on purpose, as at the first point of many sweeps, which then need no warning.
    fn is_control_case(&self) -> bool;

    /// What in the scenario theory does not cover. `predict` is asked only if there is nothing.
    fn beyond_theory(&self) -> Option<String>;

    fn predict(&self) -> Theory;

    /// How many simulated trials take a fraction of a second.
    fn quick_trials(&self) -> u64;

    /// Tallies simulated trials, on the current rayon pool.
    fn simulate(&self, simulation: Simulation) -> Result<Estimate<Means>>;

    /// Like `simulate`, with the same estimate, and draws the trials for a report.
    fn illustrate(&self, illustration: Illustration) -> Result<Illustrated>;

    /// What there is to tell of an estimate beyond its `measures` and `remarks`. It has `twins` if it was emulated.
    fn findings(&self, _estimate: &Estimate<Means>, _twins: Option<&Estimate<Means>>, _: Option<&Theory>) -> Findings {
        Findings::default()
    }

    /// The means that tables show beside the reliability.
    fn measures(&self) -> &'static [Measure];

    /// None if reliability alone tells a better design from a worse one.
    fn scoring(&self) -> Option<&'static Scoring> {
        None
    }

    /// Sentences on an estimate.
    fn remarks(&self, means: &Means) -> Vec<String>;

    /// Refuses if daemons cannot run this workload.
    fn on_daemons(&self) -> Result<&dyn Emulated>;
}

/// A workload that daemons can run, and whose trials are saved one by one.
pub trait Emulated: Sync {
    fn table(&self) -> &'static Table;

    fn clock(&self) -> Clock {
        Clock::Scaled
    }

    /// Refuses, before anything is made, what daemons cannot run at this fidelity.
    fn check(&self, fidelity: Fidelity) -> Result<()>;

    /// The makespan without a deadline, if theory gives it exactly and a sample can be held to it. Its spread may come
    /// from trials that are simulated with `seed`.
    fn exact_makespan(&self, _seed: u64) -> Option<KnownMean> {
        None
    }

    /// Runs `trials` on the testbed, and passes their rows to `sink` as they come.
    fn run(
        &self,
        testbed: &mut Testbed,
        experiment: &Experiment,
        trials: Vec<Range<u64>>,
        sink: &mut (dyn FnMut(Vec<Event<Row>>) -> Result<()> + Send),
    ) -> Result<Ending>;

    /// `on_trial` hears of each saved trial, in order.
    fn tally(&self, store: &RunStore, on_trial: &mut dyn FnMut(Twinned)) -> Result<Estimates>;

    /// Writes the saved trials as CSV.
    fn export(&self, store: &RunStore, sink: &mut dyn Write) -> Result<()>;

    /// Draws a run that has `trials`. The `asked` ones are shown in full, before any examples.
    fn figures(&self, page: &Page, store: &RunStore, trials: u64, asked: &[u64]) -> Result<Figures>;
}

/// How time passes in an emulated trial.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    /// With the wall clock, at some speed-up. Events can be late.
    Scaled,
    /// From one event to the next. Nothing is late, so a trial should be just like its twin.
    Logical,
}

/// What `cofail check` tells.
pub struct Details {
    pub json: serde_json::Value,
    /// A table, with its heading first.
    pub node_rows: Vec<Vec<String>>,
    pub sentences: Vec<String>,
}

pub struct Illustration<'a> {
    pub seed: u64,
    pub trials: u64,
    /// Hears how many more trials have ended, from any thread.
    pub progress: &'a (dyn Fn(u64) + Sync),
    pub page: &'a Page,
}

pub struct Illustrated {
    pub estimate: Estimate<Means>,
    /// The workload's sections of the report.
    pub figures: Markup,
}

/// Each table has its heading first.
#[derive(Default)]
pub struct Findings {
    /// Stands in for the one row of `measures`, where the means have intervals of their own.
    pub headline: Option<Vec<Vec<String>>>,
    /// For the terminal. A report has figures instead.
    pub tables: Vec<Vec<Vec<String>>>,
    /// Those of the `remarks` that tell why a figure is missing. A report opens with them.
    pub gaps: Vec<String>,
    /// Why the intervals cannot be trusted, if they cannot.
    pub warning: Option<String>,
}

pub struct Simulation<'a> {
    pub seed: u64,
    pub trials: u64,
    /// Hears how many more trials have ended, from any thread.
    pub progress: &'a (dyn Fn(u64) + Sync),
    /// Hears of each trial, in order. Hopeless work may stop before it has had all its `trials`.
    pub on_outcome: &'a mut dyn FnMut(Trial),
}

/// What it takes to compare a trial with its twin, or with another design's on the same draws.
#[derive(Clone, Copy)]
pub struct Trial {
    /// None if it was cut before that was decided.
    pub success: Option<bool>,
    /// None if the work was never done. A workload that follows a trial past its deadline has it for a late one too.
    pub makespan: Option<Seconds>,
    /// The share of the work that counts. None if the trial was cut.
    pub served: Option<f64>,
    /// The score is 1 over the mean of this. None without a score, or if the work was never done.
    pub slowdown: Option<f64>,
}

#[derive(Clone, Copy)]
pub struct Twinned {
    pub emulated: Trial,
    pub twin: Trial,
    /// Whether they agree, in all that the workload compares.
    pub is_alike: bool,
}

/// How designs compare where there is no deadline to miss, and what else a sweep tells of them.
pub struct Scoring {
    /// One of the workload's measures. More is better, and no deadline changes it.
    pub score: Measure,
    /// Measures that tables in a terminal have no room for.
    pub minor: &'static [Measure],
    pub breakdowns: &'static [Breakdown],
}

/// Means that belong in one plot, and in one table of the JSON.
pub struct Breakdown {
    pub key: &'static str,
    pub parts: &'static [&'static str],
    /// A part that would dwarf the others in the plot.
    pub unplotted: Option<&'static str>,
    pub trend: Trend,
}

pub struct Measure {
    /// Its key in JSON, which also heads its column in tables and CSV.
    pub key: &'static str,
    pub show: fn(f64) -> String,
    /// If a sweep plots it.
    pub trend: Option<Trend>,
}

/// The words around a sweep's plot of a measure.
pub struct Trend {
    pub title: &'static str,
    pub axis: &'static str,
    pub caption: &'static str,
    /// Whether it is in seconds, for which the plot chooses a unit and adds that to `axis`.
    pub needs_unit: bool,
    /// Whether a deadline changes the sampled mean. Theory's is without one, so the two are then not drawn together.
    pub depends_on_deadline: bool,
}

pub struct Estimates {
    pub emulated: Estimate<Means>,
    pub twins: Estimate<Means>,
}
