use anyhow::Result;
use cofail_studies::offline;

use crate::flags::scenario::ScenarioArgs;
use crate::output::Output;

/// Validate a scenario and summarise it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cofail check mine.toml")]
pub struct Check {
    #[command(flatten)]
    scenario: ScenarioArgs,
}

impl Check {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        output.answer(offline::check(&self.scenario.load()?))
    }
}
