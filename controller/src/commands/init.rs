use std::path::PathBuf;

use anyhow::Result;
use cofail_model::Seconds;
use cofail_model::scenario::BUILT_IN;
use cofail_traces::topology::Topology;
use serde_json::json;

use super::{Output, number_in};
use crate::traces::{self, scenarios};

/// Print a commented scenario to start from, or one for a network map
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cofail init > mine.toml\n  cofail init --from testbed-20 > mine.toml\n  \
                        cofail init --topology Renater2006.gml --radius 150 > mine.toml")]
pub struct Init {
    /// Print this built-in scenario instead
    #[arg(long, value_name = "NAME", value_parser = BUILT_IN.map(|(name, _)| name))]
    from: Option<String>,
    /// Take the nodes, latencies and risk groups from this GML or GraphML file
    #[arg(long, value_name = "FILE", conflicts_with = "from")]
    topology: Option<PathBuf>,
    /// Nodes within this distance of one of them form a risk group
    #[arg(long, value_name = "KM", default_value_t = 300.0, value_parser = number_in(0.0, 20_000.0), requires = "topology")]
    radius: f64,
    /// Take each edge's latency from this attribute instead of from its length
    #[arg(long, value_name = "ATTRIBUTE", requires = "topology")]
    latency: Option<String>,
    /// The time that 1 stands for in that attribute
    #[arg(long, value_name = "TIME", default_value = "1ms", value_parser = traces::time, requires = "latency")]
    latency_unit: Seconds,
}

impl Init {
    pub(super) fn execute(self, output: Output) -> Result<()> {
        let Some(path) = &self.topology else {
            let built_in = BUILT_IN.iter().find(|(name, _)| Some(*name) == self.from.as_deref());
            let text = built_in.map_or(include_str!("template.toml"), |(_, text)| text);
            return output.print(json!({ "scenario": text }), text);
        };
        let topology = traces::read(path, |lines| {
            Topology::read(lines, self.latency.as_deref().map(|name| (name, self.latency_unit)))
        })?;
        topology.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        let title = traces::file_name(path);
        let text = scenarios::of_topology(
            &topology,
            title.split('.').find(|part| !part.trim().is_empty()).unwrap_or("map"),
            self.radius,
        )?;
        output.print_file(json!({ "scenario": text, "warnings": topology.warnings }), &text)
    }
}
