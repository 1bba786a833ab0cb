use anyhow::Result;
use cofail_text as text;
use serde_json::json;

use super::{Output, ScenarioArgs};
use crate::baseline::{self, Baseline};
use crate::{describe, summary, unmoved};

/// Compute a scenario's reliability from theory
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cofail predict testbed-20 --set policy.kind=speed")]
pub struct Predict {
    #[command(flatten)]
    scenario: ScenarioArgs,
}

impl Predict {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        let scenario = self.scenario.load()?;
        baseline::need_theory(&scenario, "use `cofail simulate`")?;
        unmoved::warn(&scenario);
        let theory = Baseline::announced(&scenario)?.prediction;
        let table = text::table(&[summary::heading()[..3].to_vec(), summary::prediction_row("theory", theory)]);
        output.print(json!({ "theory": theory }), format!("{}\n\n{table}", describe::title(&scenario)))
    }
}
