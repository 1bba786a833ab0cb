use std::path::PathBuf;

use anyhow::Result;
use cofail_logs::MapScenario;
use cofail_maps::LatencyAttribute;
use cofail_model::Seconds;
use cofail_model::scenario::BUILT_IN;
use serde_json::json;

use crate::console;
use crate::flags::values::{self, number_in};
use crate::output::Output;

/// Print a commented scenario to start from, or one for a network map
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cofail init > mine.toml\n  cofail init --from testbed-20 > mine.toml\n  \
                        cofail init --from training-20 > gang.toml\n  \
                        cofail init --topology Renater2006.gml --radius 150 > mine.toml\n  \
                        cofail init --topology /etc/slurm/topology.conf > mine.toml")]
pub struct Init {
    /// Print this built-in scenario instead
    #[arg(long, value_name = "NAME", value_parser = BUILT_IN.map(|(name, _)| name))]
    from: Option<String>,
    /// Take the nodes, latencies and risk groups from this map: GML, GraphML or Slurm's topology.conf
    #[arg(long, value_name = "FILE", conflicts_with = "from")]
    topology: Option<PathBuf>,
    /// Nodes within this distance of one of them form a risk group
    #[arg(long, value_name = "KM", default_value_t = 300.0, value_parser = number_in(0.0, 20_000.0), requires = "topology")]
    radius: f64,
    /// Take each edge's latency from this attribute instead of from its length
    #[arg(long, value_name = "ATTRIBUTE", requires = "topology")]
    latency: Option<String>,
    /// The time that a plain 1 stands for in that attribute [default: the unit in its name, or 1ms]
    #[arg(long, value_name = "TIME", value_parser = values::time, requires = "latency")]
    latency_unit: Option<Seconds>,
}

impl Init {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        if let Some(path) = &self.topology {
            let latency = self.latency.as_deref().map(|name| LatencyAttribute { name, unit: self.latency_unit });
            let MapScenario { understood, answer } = cofail_logs::scenario_of_map(path, self.radius, latency)?;
            // Standard output is the scenario.
            console::note(understood.trim_end());
            return output.print_file(answer.json, &answer.text);
        }
        let built_in = BUILT_IN.iter().find(|(name, _)| Some(*name) == self.from.as_deref());
        let text = built_in.map_or(include_str!("template.toml"), |(_, text)| text);
        output.print(json!({ "scenario": text }), text)
    }
}
