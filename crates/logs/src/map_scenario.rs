//! A scenario with a map's nodes, latencies and neighbourhoods, and the paper's simulated system for all the rest.

use anyhow::Result;
use cofail_edit::{Edit, Hit, LinkEntry, RiskGroup, StatedLaw};
use cofail_maps::{Fabric, Leaf, Network, Topology};
use cofail_model::Seconds;
use cofail_model::scenario::{Kind, Map};
use cofail_text::significant;

use crate::written::{MILLION, check_size, four_decimals};

const HEADING: &str =
    "# Nodes, latencies and groups come from the map. The rest is assumed, after Pezoa & Hayat (2014).\n";
const FABRIC_HEADING: &str =
    "# Nodes and groups come from the switches. The rest is assumed, after Pezoa & Hayat (2014).\n";

/// A node with this many neighbours is a fast one.
const FAST_FROM: usize = 5;
const FAST_SERVICE: StatedLaw = StatedLaw::Pareto { mean: 1.0, sd: 0.25 };
const STANDARD_SERVICE: StatedLaw = StatedLaw::Pareto { mean: 10.0, sd: 4.0 };
const TASKS_A_NODE: u32 = 100;
const PER_TASK: Seconds = 1.0;
const HIT: f64 = 0.35;
const EVENT_TIME: StatedLaw = StatedLaw::Weibull { mean: 600.0, shape: 0.7 };
const LATENCY_DIGITS: usize = 4;

pub fn text(network: &Network, title: &str, radius_km: f64) -> Result<String> {
    let text = match network {
        Network::Graph(topology) => HEADING.to_owned() + &of_graph(topology, title, radius_km),
        Network::Switches(fabric) => FABRIC_HEADING.to_owned() + &of_fabric(fabric, title),
    };
    check_size(&text)?;
    Ok(text)
}

/// A fabric has thousands of nodes and no latencies, so it gets ranges of names and no links.
fn of_fabric(fabric: &Fabric, title: &str) -> String {
    let nodes: Vec<usize> = (0..fabric.nodes.len()).collect();
    let group = |Leaf { name, nodes }: &Leaf| risk_group(name.clone(), nodes.clone(), fabric.leaves.len());
    Edit::blank(title, fabric.nodes.iter().map(String::as_str).collect())
        .with_ranges()
        .name(title)
        .tasks(TASKS_A_NODE * nodes.len() as u32)
        .add_nodes(&nodes, "standard", STANDARD_SERVICE)
        .risk_groups(&fabric.leaves.iter().map(group).collect::<Vec<_>>())
        .policy_kind(Kind::CfAware)
        .per_task(PER_TASK)
        .unchecked_text()
}

fn of_graph(topology: &Topology, title: &str, radius_km: f64) -> String {
    let sites = topology.sites.len();
    let names = topology.sites.iter().map(|site| site.name.as_str()).collect();
    let mut edit = Edit::blank(title, names).name(title).tasks(TASKS_A_NODE * sites as u32);

    let (fast, standard): (Vec<usize>, Vec<usize>) =
        (0..sites).partition(|&site| topology.neighbours(site).count() >= FAST_FROM);
    if !fast.is_empty() {
        edit = edit.add_nodes(&fast, "fast", FAST_SERVICE);
    }
    if !standard.is_empty() {
        edit = edit.add_nodes(&standard, "standard", STANDARD_SERVICE);
    }
    let groups = risk_groups(topology, radius_km);
    if !groups.is_empty() {
        edit = edit.risk_groups(&groups);
    }
    edit.policy_kind(Kind::CfAware).per_task(PER_TASK).links(&links(topology)).map(&map(topology)).unchecked_text()
}

/// One for each neighbourhood.
fn risk_groups(topology: &Topology, radius_km: f64) -> Vec<RiskGroup<'static>> {
    let neighbourhoods = topology.neighbourhoods(radius_km);
    let groups = neighbourhoods.len();
    let group = |members: Vec<usize>| risk_group(format!("near {}", topology.sites[members[0]].name), members, groups);
    neighbourhoods.into_iter().map(group).collect()
}

/// One of so many `groups`, all equally likely.
fn risk_group(name: String, members: Vec<usize>, groups: usize) -> RiskGroup<'static> {
    let probability = (MILLION / groups as f64).floor() / MILLION;
    RiskGroup { name, members, probability, hit: Hit::Same(HIT), time: EVENT_TIME }
}

fn links(topology: &Topology) -> Vec<LinkEntry> {
    let mut links = Vec::new();
    for ((a, b), latency) in topology.latencies() {
        links.push(LinkEntry { between: [a, b], per_task: None, latency: significant(latency, LATENCY_DIGITS) });
    }
    links
}

fn map(topology: &Topology) -> Map {
    Map {
        positions: topology.sites.iter().map(|site| site.position.map(|degrees| degrees.map(four_decimals))).collect(),
        edges: topology.links.keys().map(|&(a, b)| [a, b]).collect(),
    }
}
