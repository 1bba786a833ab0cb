//! From a file to a `Topology`. Real maps have oddities, and each gets a rule and a warning.

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::{Context, Result, ensure};
use cofail_input::{Lines, Seconds, names, number};
use cofail_text::list;
use petgraph::unionfind::UnionFind;

use crate::graph::Attributes;
use crate::map::{Pair, Site, Topology};
use crate::{gml, graphml};

const MAX_MIB: usize = 32;
/// Light in fibre.
const KM_A_SECOND: f64 = 200_000.0;
/// The length of a link where nothing tells it.
const USUAL_KM: f64 = 500.0;
const CASES_IN_A_WARNING: usize = 4;

/// The attribute of an edge that gives its latency, in place of its length.
#[derive(Clone, Copy, Debug)]
pub struct LatencyAttribute<'a> {
    pub name: &'a str,
    /// The time that 1 stands for.
    pub unit: Seconds,
}

impl LatencyAttribute<'_> {
    fn of(self, edge: &Attributes) -> Option<Seconds> {
        let value = number(edge.get(&self.name.to_lowercase())?)?;
        (value >= 0.0).then_some(value * self.unit)
    }
}

/// Each link, with its latency if the file gives it.
type Links = BTreeMap<Pair, Option<Seconds>>;

impl Topology {
    pub fn read(lines: Lines, attribute: Option<LatencyAttribute>) -> Result<Self> {
        let text = lines.whole(MAX_MIB)?;
        let graph = if text.trim_start().starts_with('<') { graphml::parse(&text) } else { gml::parse(&text) }?;
        ensure!(!graph.nodes.is_empty(), "it has no nodes; expected GML or GraphML");

        let mut draft = Draft::default();
        let sites_by_id = draft.add_sites(&graph.nodes)?;
        draft.add_links(&graph.edges, &sites_by_id, attribute)?;
        draft.keep_largest_component();
        draft.place_the_unlocated();
        if let Some(attribute) = attribute {
            draft.check_latencies(attribute.name)?;
        }
        Ok(draft.with_latencies_by_distance())
    }
}

#[derive(Default)]
struct Draft {
    sites: Vec<Site>,
    links: Links,
    warnings: Vec<String>,
}

impl Draft {
    /// Returns the position of the site that has each id.
    fn add_sites<'a>(&mut self, nodes: &'a [Attributes]) -> Result<HashMap<&'a str, usize>> {
        let mut sites_by_id = HashMap::new();
        let mut taken_names = HashSet::new();
        let mut repeated = Vec::new();
        for (index, node) in nodes.iter().enumerate() {
            let id = node.get("id").with_context(|| format!("node number {} has no id", index + 1))?;
            ensure!(sites_by_id.insert(id.as_str(), index).is_none(), "two nodes have the id `{id}`");

            let label = node.get("label").or(node.get("name")).filter(|label| !label.trim().is_empty()).unwrap_or(id);
            let name = names::unique(label, &mut taken_names);
            if name != names::clean(label) {
                repeated.push(name.clone());
            }
            let position = position(node);
            self.sites.push(Site { name, position, is_located: position.is_some() });
        }
        self.warn("repeated labels", &repeated, "Each got a number.");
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
            let mut latency = attribute.and_then(|attribute| attribute.of(edge));
            if let Some(&earlier) = self.links.get(&pair) {
                latency = latency.into_iter().chain(earlier).reduce(f64::min);
                parallel.push(self.link_name(pair));
            }
            self.links.insert(pair, latency);
        }
        self.warn("self-loops", &loops, "They are ignored.");
        self.warn("parallel edges", &parallel, "Each pair counts as one link, the quickest.");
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
        self.warn("nodes disconnected from the largest component", &self.site_names(&dropped), "They are left out.");

        for ((a, b), latency) in std::mem::take(&mut self.links) {
            if let (Ok(a), Ok(b)) = (kept.binary_search(&a), kept.binary_search(&b)) {
                self.links.insert((a, b), latency);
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
        self.warn("nodes without coordinates", &self.site_names(&unlocated), &rule);
    }

    fn check_latencies(&mut self, attribute: &str) -> Result<()> {
        let unknown = self.links.iter().filter(|(_, latency)| latency.is_none());
        let unknown: Vec<String> = unknown.map(|(&pair, _)| self.link_name(pair)).collect();
        ensure!(unknown.len() < self.links.len(), "no edge has a number called `{attribute}`");
        self.warn(&format!("edges without `{attribute}`"), &unknown, "Their distance is used.");
        Ok(())
    }

    fn with_latencies_by_distance(self) -> Topology {
        let by_distance = |(a, b): Pair| self.sites[a].distance(&self.sites[b]).unwrap_or(USUAL_KM) / KM_A_SECOND;
        let links =
            self.links.iter().map(|(&pair, given)| (pair, given.unwrap_or_else(|| by_distance(pair)))).collect();
        Topology { sites: self.sites, links, warnings: self.warnings }
    }

    /// Says nothing if there are no `cases`.
    fn warn(&mut self, what: &str, cases: &[String], rule: &str) {
        if !cases.is_empty() {
            self.warnings.push(format!("{what} ({}): {}. {rule}", cases.len(), list(cases, CASES_IN_A_WARNING)));
        }
    }

    fn site_names(&self, sites: &[usize]) -> Vec<String> {
        sites.iter().map(|&site| self.sites[site].name.clone()).collect()
    }

    fn link_name(&self, (a, b): Pair) -> String {
        format!("{} to {}", self.sites[a].name, self.sites[b].name)
    }
}

fn position(node: &Attributes) -> Option<[f64; 2]> {
    Some([degrees(node, ["longitude", "lon"], 180.0)?, degrees(node, ["latitude", "lat"], 90.0)?])
}

/// The number under the first of `keys` that has one, unless it is past `limit`.
fn degrees(node: &Attributes, keys: [&str; 2], limit: f64) -> Option<f64> {
    let degrees = keys.iter().find_map(|&key| number(node.get(key)?))?;
    (degrees.abs() <= limit).then_some(degrees)
}

fn mean_position(positions: &[[f64; 2]]) -> Option<[f64; 2]> {
    if positions.is_empty() {
        return None;
    }
    let mean = |axis: usize| positions.iter().map(|position| position[axis]).sum::<f64>() / positions.len() as f64;
    Some([mean(0), mean(1)])
}
