use std::path::PathBuf;

use anyhow::Result;
use cofail_model::scenario::Failures;
use cofail_studies::optimize::{self, Method, SearchOptions};
use cofail_text::refuse;

use crate::flags::fleet::ConsentArgs;
use crate::flags::scenario::{ScenarioArgs, ScenarioOut};
use crate::flags::values::number_in;
use crate::output::Output;
use crate::progress::Terminal;

/// Find the most reliable reallocation, or a gang's checkpoints, order and spares, and write a whole scenario
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cofail optimize mixed-20 --out best.toml && cofail run best.toml\n  \
                        cofail optimize mixed-20 --assume independent\n  cofail optimize mixed-20 --frontier\n  \
                        cofail optimize training-20 --out best.toml")]
pub struct Optimize {
    #[command(flatten)]
    scenario: ScenarioArgs,
    #[arg(long, value_enum, default_value_t = How::Search)]
    method: How,
    /// Scales the search's steps
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = number_in(0.01, 1000.0))]
    effort: f64,
    /// Plan as if failures were of this kind, and score the plan under the scenario's own
    #[arg(long, value_name = "FAILURES", value_parser = ["independent", "correlated"])]
    assume: Option<String>,
    /// For tasks, plot the best reliability against the deadline instead, into this directory [default: a dated one]
    #[arg(long, value_name = "DIR", conflicts_with_all = ["assume", "out"])]
    frontier: Option<Option<PathBuf>>,
    #[command(flatten)]
    out: ScenarioOut,
    #[command(flatten)]
    consent: ConsentArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum How {
    /// For a gang, races in the simulator. For tasks, annealing over all plans, refereed by theory; never worse than pairwise, a built-in policy or the scenario's own
    Search,
    /// The paper's, only for tasks: tune each pair of the policy's senders and receivers in turn
    Pairwise,
}

impl Optimize {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        let scenario = self.scenario.load()?;
        let assumed = self
            .assume
            .as_ref()
            .map(|kind| if kind == "independent" { Failures::Independent } else { Failures::Correlated });
        if let Some(gang) = scenario.gang() {
            self.check_flags_for_a_gang()?;
            let found = optimize::gang::best_design(&scenario, gang, self.effort, assumed, &Terminal)?;
            return self.out.deliver("optimize", found, output);
        }

        let method = match self.method {
            How::Search => Method::Search,
            How::Pairwise => Method::Pairwise,
        };
        let options = SearchOptions { method, effort: self.effort, consent: self.consent.into() };
        optimize::prepare(&scenario, options.consent)?;

        if let Some(directory) = self.frontier {
            return output.answer(optimize::frontier(&scenario, options, directory, &Terminal)?);
        }
        self.out.check()?;
        self.out.deliver("optimize", optimize::best_plan(&scenario, options, assumed, &Terminal)?, output)
    }

    fn check_flags_for_a_gang(&self) -> Result<()> {
        if matches!(self.method, How::Pairwise) {
            refuse!("--method pairwise tunes transfers of tasks, and a gang has none; leave it off");
        }
        if self.frontier.is_some() {
            refuse!(
                "--frontier is only for tasks; for a gang, write the best design with --out and sweep its `deadline`"
            );
        }
        self.out.check()
    }
}
