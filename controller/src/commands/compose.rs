use std::path::Component;

use anyhow::Result;
use cofail_fleet::neighbours;
use cofail_text::refuse;
use serde_json::json;

use crate::flags::scenario::ScenarioArgs;
use crate::output::Output;

/// Print a Docker Compose file with a container for each node of a scenario
#[derive(clap::Args)]
#[command(
    after_help = "Example, in the cofail checkout:\n  cofail compose mine.toml > mine.yml && docker compose -f mine.yml up"
)]
pub struct Compose {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// Print the override that turns kernel shaping on instead
    #[arg(long)]
    tc: bool,
    /// Only check that this kernel has room for so many nodes' containers, as the controller's container does
    #[arg(long, hide = true, value_name = "NODES")]
    check_neighbours: Option<u16>,
}

impl Compose {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        if let Some(nodes) = self.check_neighbours {
            neighbours::warn_of_overflow(nodes.into());
            return Ok(());
        }
        let nodes = self.scenario.load_for_daemons()?.nodes.len();
        cofail_fleet::admit(nodes)?;
        let ScenarioArgs { scenario, settings } = &self.scenario;
        if !scenario.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)) {
            refuse!(
                "the controller's container sees only the compose file's folder; give the scenario as a path inside it"
            );
        }
        neighbours::warn_of_overflow(nodes);
        let mut command = vec![scenario.to_string_lossy().into_owned(), format!("--attach=node-[1-{nodes}]")];
        command.extend(settings.iter().map(|setting| format!("--set={setting}")));
        // JSON is YAML too, and Compose reads $$ as a dollar sign.
        let command = serde_json::to_string(&command)?.replace('$', "$$");
        let template = if self.tc { include_str!("compose-tc.yml") } else { include_str!("compose.yml") };
        let services: String = (1..=nodes).map(|node| format!("  node-{node}: *node\n")).collect();
        let text = template.replace("[COMMAND]", &command) + &services;
        output.print(json!({ "compose": text }), &text)
    }
}
