//! Network maps, as the Internet Topology Zoo has them: who is where, and how far apart.

mod gml;
mod graphml;

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::{Context, Result, ensure};
use cofail_model::Seconds;
use cofail_text::list;
use petgraph::graph::{NodeIndex, UnGraph};
use petgraph::unionfind::UnionFind;

use crate::input::{Lines, number};

const MAX_MIB: usize = 32;
const MAX_DEPTH: usize = 32;
/// A scenario lists a latency for every pair, and more than this would not fit in one.
const MAX_NODES: usize = 800;
const EARTH_KM: f64 = 6371.0;
/// Light in fibre.
const KM_A_SECOND: f64 = 200_000.0;
/// The length of a link where nothing tells it.
const USUAL_KM: f64 = 500.0;

/// With keys in lower case.
type Attributes = HashMap<String, String>;

#[derive(Default)]
struct Graph {
    nodes: Vec<Attributes>,
    edges: Vec<Attributes>,
}

impl Graph {
    fn add(&mut self, kind: &str, item: Attributes) -> Result<()> {
        match kind {
            "node" => self.nodes.push(item),
            "edge" => self.edges.push(item),
            _ => {}
        }
        ensure!(self.nodes.len() <= MAX_NODES, "it is past the limit of {MAX_NODES} nodes for a map");
        Ok(())
    }
}

pub struct Topology {
    pub sites: Vec<Site>,
    /// Each pair of neighbours once, the earlier site first, with the link's latency.
    pub links: BTreeMap<(usize, usize), Seconds>,
    /// One for each rule that had to be applied.
    pub warnings: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Site {
    pub name: String,
    /// Longitude and latitude, in degrees.
    pub position: Option<[f64; 2]>,
    /// False if the position is only the mean of its neighbours'.
    pub is_located: bool,
}

/// Takes latencies from this edge attribute, times this many seconds, instead of from distance.
pub type LatencyAttribute<'a> = Option<(&'a str, Seconds)>;

impl Topology {
    pub fn read(lines: Lines, attribute: LatencyAttribute) -> Result<Self> {
        let text = lines.whole(MAX_MIB)?;
        let graph = if text.trim_start().starts_with('<') { graphml::parse(&text) } else { gml::parse(&text) }?;
        ensure!(!graph.nodes.is_empty(), "it has no nodes; expected GML or GraphML");
        let mut topology = Self { sites: Vec::new(), links: BTreeMap::new(), warnings: Vec::new() };
        let ids = topology.add_sites(&graph.nodes)?;
        topology.add_links(&graph.edges, &ids, attribute.map(|(name, unit)| (name.to_lowercase(), unit)))?;
        topology.keep_largest_component();
        topology.place_the_unlocated();
        topology.fill_in_latencies(attribute)?;
        Ok(topology)
    }

    fn warn(&mut self, what: &str, cases: &[String], rule: &str) {
        self.warnings
            .extend((!cases.is_empty()).then(|| format!("{what} ({}): {}. {rule}", cases.len(), list(cases, 4))));
    }

    fn add_sites<'a>(&mut self, nodes: &'a [Attributes]) -> Result<HashMap<&'a str, usize>> {
        let (mut ids, mut names, mut repeated) = (HashMap::new(), HashSet::new(), Vec::new());
        for node in nodes {
            let id = node.get("id").with_context(|| format!("node number {} has no id", ids.len() + 1))?;
            ensure!(ids.insert(id.as_str(), self.sites.len()).is_none(), "two nodes have the id `{id}`");
            let label = node.get("label").or(node.get("name")).filter(|label| !label.trim().is_empty()).unwrap_or(id);
            let name = crate::unique_name(label, &mut names);
            repeated.extend((name != crate::fit_for_a_name(label)).then(|| name.clone()));
            let degrees = |keys: [&str; 2], most: f64| {
                keys.iter().find_map(|&key| number(node.get(key)?)).filter(|x| x.abs() <= most)
            };
            let position =
                degrees(["longitude", "lon"], 180.0).zip(degrees(["latitude", "lat"], 90.0)).map(<[f64; 2]>::from);
            self.sites.push(Site { name, position, is_located: position.is_some() });
        }
        self.warn("repeated labels", &repeated, "Each got a number.");
        Ok(ids)
    }

    /// A latency that is not known yet is infinite.
    fn add_links(
        &mut self,
        edges: &[Attributes],
        ids: &HashMap<&str, usize>,
        attribute: Option<(String, Seconds)>,
    ) -> Result<()> {
        let (mut loops, mut parallel) = (Vec::new(), Vec::new());
        for (index, edge) in edges.iter().enumerate() {
            let end = |key| {
                edge.get(key)
                    .and_then(|id| ids.get(id.as_str()))
                    .with_context(|| format!("the {key} of edge number {} is not a node", index + 1))
            };
            let (&a, &b) = (end("source")?, end("target")?);
            let given =
                attribute.as_ref().and_then(|(name, unit)| Some(number(edge.get(name)?).filter(|&x| x >= 0.0)? * unit));
            let (pair, latency) = ((a.min(b), a.max(b)), given.unwrap_or(f64::INFINITY));
            if a == b {
                loops.push(self.sites[a].name.clone());
            } else if let Some(earlier) = self.links.insert(pair, latency) {
                self.links.insert(pair, latency.min(earlier));
                parallel.push(self.link_name(pair));
            }
        }
        self.warn("self-loops", &loops, "They are ignored.");
        self.warn("parallel edges", &parallel, "Each pair counts as one link, the quickest.");
        Ok(())
    }

    fn link_name(&self, (a, b): (usize, usize)) -> String {
        format!("{} to {}", self.sites[a].name, self.sites[b].name)
    }

    fn keep_largest_component(&mut self) {
        let mut sets = UnionFind::new(self.sites.len());
        self.links.keys().for_each(|&(a, b)| _ = sets.union(a, b));
        let labels = sets.into_labeling();
        let largest = labels.iter().rev().max_by_key(|&label| labels.iter().filter(|&other| other == label).count());
        let (kept, dropped): (Vec<usize>, Vec<usize>) =
            (0..labels.len()).partition(|&site| Some(&labels[site]) == largest);
        let dropped: Vec<String> = dropped.into_iter().map(|site| self.sites[site].name.clone()).collect();
        self.warn("nodes disconnected from the largest component", &dropped, "They are left out.");
        let renumbered =
            |(&(a, b), &latency)| Some(((kept.binary_search(&a).ok()?, kept.binary_search(&b).ok()?), latency));
        self.links = self.links.iter().filter_map(renumbered).collect();
        self.sites = kept.iter().map(|&site| self.sites[site].clone()).collect();
    }

    pub fn neighbours(&self, site: usize) -> impl Iterator<Item = usize> {
        self.links.keys().filter(move |&&(a, b)| a == site || b == site).map(move |&(a, b)| a + b - site)
    }

    fn place_the_unlocated(&mut self) {
        let unlocated: Vec<usize> = (0..self.sites.len()).filter(|&site| !self.sites[site].is_located).collect();
        let neighbours: Vec<Vec<usize>> = unlocated.iter().map(|&site| self.neighbours(site).collect()).collect();
        for _ in &unlocated {
            let before = self.sites.iter().map(|site| site.position).collect::<Vec<_>>();
            for (&site, neighbours) in unlocated.iter().zip(&neighbours).filter(|(site, _)| before[**site].is_none()) {
                let known: Vec<[f64; 2]> = neighbours.iter().filter_map(|&other| before[other]).collect();
                let mean = |axis: usize| known.iter().map(|position| position[axis]).sum::<f64>() / known.len() as f64;
                self.sites[site].position = (!known.is_empty()).then(|| [mean(0), mean(1)]);
            }
        }
        let rule = match unlocated.len() < self.sites.len() {
            true => "Each is placed at the mean of its neighbours, and joins no risk group.".to_owned(),
            false => format!("Links of unknown latency count as {USUAL_KM} km, and there are no risk groups."),
        };
        self.warn(
            "nodes without coordinates",
            &unlocated.iter().map(|&site| self.sites[site].name.clone()).collect::<Vec<_>>(),
            &rule,
        );
    }

    fn fill_in_latencies(&mut self, attribute: LatencyAttribute) -> Result<()> {
        let unknown: Vec<(usize, usize)> =
            self.links.iter().filter(|(_, latency)| latency.is_infinite()).map(|(&pair, _)| pair).collect();
        if let Some((name, _)) = attribute {
            ensure!(unknown.len() < self.links.len(), "no edge has a number called `{name}`");
            self.warn(
                &format!("edges without `{name}`"),
                &unknown.iter().map(|&pair| self.link_name(pair)).collect::<Vec<_>>(),
                "Their distance is used.",
            );
        }
        for (a, b) in unknown {
            self.links.insert((a, b), self.distance(a, b).unwrap_or(USUAL_KM) / KM_A_SECOND);
        }
        Ok(())
    }

    /// Along the great circle, in km.
    fn distance(&self, a: usize, b: usize) -> Option<f64> {
        let ([x1, y1], [x2, y2]) =
            (self.sites[a].position?.map(f64::to_radians), self.sites[b].position?.map(f64::to_radians));
        let haversine = ((y2 - y1) / 2.0).sin().powi(2) + y1.cos() * y2.cos() * ((x2 - x1) / 2.0).sin().powi(2);
        Some(2.0 * EARTH_KM * haversine.sqrt().min(1.0).asin())
    }

    /// The latency along the shortest path, for each pair with the earlier site first.
    pub fn latencies(&self) -> BTreeMap<(usize, usize), Seconds> {
        let graph =
            UnGraph::<(), Seconds, usize>::from_edges(self.links.iter().map(|(&(a, b), &latency)| (a, b, latency)));
        let from = |a: usize| {
            let reached = petgraph::algo::dijkstra(&graph, NodeIndex::new(a), None, |edge| *edge.weight());
            reached.into_iter().filter(move |(b, _)| a < b.index()).map(move |(b, latency)| ((a, b.index()), latency))
        };
        (0..graph.node_count()).flat_map(from).collect()
    }

    /// Groups of two or more sites within `radius` km of one of them, which comes first. The fullest circle is taken first,
    /// and no site is in two.
    pub fn neighbourhoods(&self, radius: f64) -> Vec<Vec<usize>> {
        let mut free: Vec<usize> = (0..self.sites.len()).filter(|&site| self.sites[site].is_located).collect();
        let near = |centre: usize| -> Vec<usize> {
            let others = free
                .iter()
                .copied()
                .filter(|&site| site != centre && self.distance(centre, site).is_some_and(|km| km <= radius));
            std::iter::once(centre).chain(others).collect()
        };
        let mut circles: Vec<Vec<usize>> = free.iter().copied().map(near).collect();
        let mut groups = Vec::new();
        while let Some(group) =
            circles.iter().rev().max_by_key(|circle| circle.len()).filter(|circle| circle.len() > 1).cloned()
        {
            free.retain(|site| !group.contains(site));
            circles.retain(|circle| free.binary_search(&circle[0]).is_ok());
            circles.iter_mut().for_each(|circle| circle.retain(|site| free.binary_search(site).is_ok()));
            groups.push(group);
        }
        groups
    }
}
