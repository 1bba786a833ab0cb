//! Tells the formats of maps apart by what is in them.

use anyhow::{Result, bail, ensure};
use cofail_input::Lines;

use crate::latency::LatencyAttribute;
use crate::map::Topology;
use crate::switches::{self, Fabric};
use crate::{gml, graphml};

const MAX_MIB: usize = 32;

pub enum Network {
    /// From GML or GraphML.
    Graph(Topology),
    /// From Slurm.
    Switches(Fabric),
}

impl Network {
    pub fn read(lines: Lines, latency: Option<LatencyAttribute>) -> Result<Self> {
        let text = lines.whole(MAX_MIB)?;
        if switches::is_topology_conf(&text) {
            ensure!(latency.is_none(), "it is Slurm's topology.conf, which has no latencies; leave out --latency");
            return switches::read(&text).map(Self::Switches);
        }
        if text.lines().any(|line| line.starts_with("- topology:")) {
            bail!(
                "it is Slurm's topology.yaml, which cofail does not read; give it the output of `scontrol show topology`"
            );
        }
        let (format, graph) = if text.trim_start().starts_with('<') {
            ("GraphML", graphml::parse(&text)?)
        } else {
            ("GML", gml::parse(&text)?)
        };
        ensure!(!graph.nodes.is_empty(), "it has no nodes; expected GML, GraphML or Slurm's topology.conf");
        Topology::of(&graph, format, latency).map(Self::Graph)
    }
}
