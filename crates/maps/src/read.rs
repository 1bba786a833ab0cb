//! From a graph to a `Topology`. Real maps have oddities, and each gets a rule and a warning.

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::{Context, Result, ensure};
use cofail_input::{Seconds, names};
use petgraph::unionfind::UnionFind;

use crate::coordinates;
use crate::findings::Findings;
use crate::graph::{Attributes, Graph, first_used};
use crate::latency::{self, LatencyAttribute};
use crate::map::{Pair, Site, Topology};

/// Light in fibre.
const KM_A_SECOND: f64 = 200_000.0;
/// The length of a link where nothing tells it.
const USUAL_KM: f64 = 500.0;
/// What may name a node, the best first.
const LABELS: [&str; 3] = ["label", "name", "id"];

/// Each link, with its latency if the file gives it.
type Links = BTreeMap<Pair, Option<Seconds>>;

impl Topology {
    pub(crate) fn of(graph: &Graph, format: &'static str, attribute: Option<LatencyAttribute>) -> Result<Self> {
        let mut draft = Draft { findings: Findings { format, ..Findings::default() }, ..Draft::default() };
        let sites_by_id = draft.add_sites(&graph.nodes)?;
        draft.add_links(&graph.edges, &sites_by_id, attribute)?;
        draft.keep_largest_component();
        draft.place_the_unlocated();
        match attribute {
            Some(attribute) => {
                attribute.describe(&graph.edges, &mut draft.findings)?;
                draft.check_latencies(attribute.name)?;
            }
            None => draft.describe_distances(&graph.edges),
        }
        Ok(draft.with_latencies_by_distance())
    }
}

#[derive(Default)]
struct Draft {
    sites: Vec<Site>,
    links: Links,
    findings: Findings,
}

impl Draft {
    /// Returns the position of the site that has each id.
    fn add_sites<'a>(&mut self, nodes: &'a [Attributes]) -> Result<HashMap<&'a str, usize>> {
        let mut sites_by_id = HashMap::new();
        let mut taken_names = HashSet::new();
        let mut site_names = Vec::new();
        let mut repeated = Vec::new();
        for (index, node) in nodes.iter().enumerate() {
            let id = node.get("id").with_context(|| format!("node number {} has no id", index + 1))?;
            ensure!(sites_by_id.insert(id.as_str(), index).is_none(), "two nodes have the id `{id}`");

            let label =
                LABELS.iter().filter_map(|&key| node.get(key)).find(|label| !label.trim().is_empty()).unwrap_or(id);
            let name = names::unique(label, &mut taken_names);
            if name != names::clean(label) {
                repeated.push(name.clone());
            }
            site_names.push(name);
        }
        self.findings.attributes.extend(first_used(nodes, &LABELS).map(|key| ("name", key.to_owned())));
        self.findings.warn("repeated labels", &repeated, "Each got a number.");

        let positions = coordinates::positions(nodes, &site_names, &mut self.findings);
        for (name, position) in site_names.into_iter().zip(positions) {
            self.sites.push(Site { name, position, is_located: position.is_some() });
        }
        Ok(sites_by_id)
    }

    fn add_links(
        &mut self,
        edges: &[Attributes],
        sites_by_id: &HashMap<&str, usize>,
        attribute: Option<LatencyAttribute>,
    ) -> Result<()> {
        let mut loops = Vec::new();
        let mut parallel = Vec::new();
        for (edge, number) in edges.iter().zip(1..) {
            let site_at = |end: &str| edge.get(end).and_then(|id| sites_by_id.get(id.as_str())).copied();
            let a = site_at("source").with_context(|| format!("the source of edge number {number} is not a node"))?;
            let b = site_at("target").with_context(|| format!("the target of edge number {number} is not a node"))?;
            if a == b {
                loops.push(self.sites[a].name.clone());
                continue;
            }

            let pair = (a.min(b), a.max(b));
            let mut latency = match attribute {
                Some(attribute) => {
                    attribute.of(edge).with_context(|| format!("the edge from {}", self.link_name(pair)))?
                }
                None => None,
            };
            if let Some(&earlier) = self.links.get(&pair) {
                latency = latency.into_iter().chain(earlier).reduce(f64::min);
                parallel.push(self.link_name(pair));
            }
            self.links.insert(pair, latency);
        }
        self.findings.leave_out("self-loops", loops.len());
        self.findings.leave_out("parallel edges", parallel.len());
        self.findings.warn("self-loops", &loops, "They are ignored.");
        self.findings.warn("parallel edges", &parallel, "Each pair counts as one link, the quickest.");
        Ok(())
    }

    fn keep_largest_component(&mut self) {
        let mut sets = UnionFind::new(self.sites.len());
        for &(a, b) in self.links.keys() {
            sets.union(a, b);
        }
        let components = sets.into_labeling();
        let size = |component: usize| components.iter().filter(|&&other| other == component).count();
        // Of equal components `max_by_key` gives the last, so in reverse the first.
        let largest = components.iter().copied().rev().max_by_key(|&component| size(component));

        let (kept, dropped): (Vec<usize>, Vec<usize>) =
            (0..self.sites.len()).partition(|&site| Some(components[site]) == largest);
        self.findings.warn(
            "nodes disconnected from the largest component",
            &self.site_names(&dropped),
            "They are left out.",
        );

        for ((a, b), latency) in std::mem::take(&mut self.links) {
            if let (Ok(a), Ok(b)) = (kept.binary_search(&a), kept.binary_search(&b)) {
                self.links.insert((a, b), latency);
            } else {
                self.findings.leave_out("edges of smaller components", 1);
            }
        }
        self.sites = kept.iter().map(|&site| self.sites[site].clone()).collect();
    }

    fn place_the_unlocated(&mut self) {
        let unlocated: Vec<usize> = (0..self.sites.len()).filter(|&site| !self.sites[site].is_located).collect();
        let mut neighbours = vec![Vec::new(); self.sites.len()];
        for &(a, b) in self.links.keys() {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }

        // Each round places the sites that are one link further from a located one.
        for _ in 0..unlocated.len() {
            let before: Vec<Option<[f64; 2]>> = self.sites.iter().map(|site| site.position).collect();
            for &site in unlocated.iter().filter(|&&site| before[site].is_none()) {
                let known: Vec<[f64; 2]> = neighbours[site].iter().filter_map(|&other| before[other]).collect();
                self.sites[site].position = mean_position(&known);
            }
        }

        let rule = if unlocated.len() < self.sites.len() {
            "Each is placed at the mean of its neighbours, and joins no risk group.".to_owned()
        } else {
            format!("Links of unknown latency count as {USUAL_KM} km, and there are no risk groups.")
        };
        self.findings.warn("nodes without coordinates", &self.site_names(&unlocated), &rule);
    }

    fn check_latencies(&mut self, attribute: &str) -> Result<()> {
        let unknown = self.links.iter().filter(|(_, latency)| latency.is_none());
        let unknown: Vec<String> = unknown.map(|(&pair, _)| self.link_name(pair)).collect();
        ensure!(unknown.len() < self.links.len(), "no edge has a number called `{attribute}`");
        self.findings.warn(&format!("edges without `{attribute}`"), &unknown, "Their distance is used.");
        Ok(())
    }

    fn describe_distances(&mut self, edges: &[Attributes]) {
        let has_positions = self.sites.iter().any(|site| site.is_located);
        let distance = if has_positions { "great circles".to_owned() } else { format!("{USUAL_KM} km a link") };
        self.findings.latencies = Some(format!("latencies from {distance}, at {KM_A_SECOND} km/s"));
        latency::suggest(edges, has_positions, &mut self.findings);
    }

    fn with_latencies_by_distance(mut self) -> Topology {
        self.findings.kept = self.links.len() as u64;
        let by_distance = |(a, b): Pair| self.sites[a].distance(&self.sites[b]).unwrap_or(USUAL_KM) / KM_A_SECOND;
        let links =
            self.links.iter().map(|(&pair, given)| (pair, given.unwrap_or_else(|| by_distance(pair)))).collect();
        Topology { sites: self.sites, links, findings: self.findings }
    }

    fn site_names(&self, sites: &[usize]) -> Vec<String> {
        sites.iter().map(|&site| self.sites[site].name.clone()).collect()
    }

    fn link_name(&self, (a, b): Pair) -> String {
        format!("{} to {}", self.sites[a].name, self.sites[b].name)
    }
}

fn mean_position(positions: &[[f64; 2]]) -> Option<[f64; 2]> {
    if positions.is_empty() {
        return None;
    }
    let mean = |axis: usize| positions.iter().map(|position| position[axis]).sum::<f64>() / positions.len() as f64;
    Some([mean(0), mean(1)])
}
