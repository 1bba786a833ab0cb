use anyhow::Result;
use cofail_text as text;
use cofail_text::{command_line, count};
use serde_json::json;

use super::{Output, ScenarioArgs};
use crate::{describe, unmoved};

/// Validate a scenario and summarise it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cofail check mine.toml")]
pub struct Check {
    #[command(flatten)]
    scenario: ScenarioArgs,
}

impl Check {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        let scenario = self.scenario.load()?;
        unmoved::warn(&scenario);
        let mut text = format!("{}\n\n{}", describe::title(&scenario), text::table(&describe::node_rows(&scenario)));
        if !scenario.groups.is_empty() {
            text += &format!("\n{}", text::table(&describe::group_rows(&scenario)));
        }
        for words in scenario.programs(true).collect::<std::collections::BTreeSet<_>>() {
            text += &format!("\nIt runs `{}`, given --allow-commands.", command_line(words));
        }
        if let Some(at) = scenario.policy.trigger().filter(|_| scenario.policy.external.is_none()) {
            let (at, moved) = (text::time(at), count(unmoved::opening_tasks(&scenario), "task"));
            text += &format!("\nThe policy first runs at {at}. On the initial queues it would move {moved}");
            if scenario.policy.kind.splits_excess() {
                text += &format!(", with rounding \"{}\"", scenario.policy.rounding.name());
            }
            text += ".";
        }
        output.print(json!({ "nodes": scenario.nodes.len(), "tasks": scenario.tasks }), text)
    }
}
