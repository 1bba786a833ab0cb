use anyhow::Result;
use cofail_studies::offline;

use crate::flags::scenario::ScenarioArgs;
use crate::output::Output;
use crate::progress::Terminal;

/// Compute a scenario's reliability from theory
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cofail predict testbed-20 --set policy.kind=speed")]
pub struct Predict {
    #[command(flatten)]
    scenario: ScenarioArgs,
}

impl Predict {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        output.answer(offline::predict(&self.scenario.load()?, &Terminal)?)
    }
}
