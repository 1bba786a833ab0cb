//! A connected network, and what follows from it: latencies, and which sites are near each other.

use std::collections::BTreeMap;

use cofail_input::Seconds;
use petgraph::algo::dijkstra;
use petgraph::graph::{NodeIndex, UnGraph};

use crate::findings::Findings;

const EARTH_RADIUS_KM: f64 = 6371.0;

/// Two sites by their positions, the earlier first.
pub type Pair = (usize, usize);

pub struct Topology {
    pub sites: Vec<Site>,
    /// The latency between each pair of neighbours.
    pub links: BTreeMap<Pair, Seconds>,
    pub findings: Findings,
}

#[derive(Clone, Debug)]
pub struct Site {
    pub name: String,
    /// Longitude and latitude, in degrees.
    pub position: Option<[f64; 2]>,
    /// False if the position is only the mean of its neighbours'.
    pub is_located: bool,
}

impl Site {
    /// Along the great circle, in km, by the haversine formula.
    pub(crate) fn distance(&self, other: &Self) -> Option<f64> {
        let [x1, y1] = self.position?.map(f64::to_radians);
        let [x2, y2] = other.position?.map(f64::to_radians);
        let haversine = ((y2 - y1) / 2.0).sin().powi(2) + y1.cos() * y2.cos() * ((x2 - x1) / 2.0).sin().powi(2);
        Some(2.0 * EARTH_RADIUS_KM * haversine.sqrt().min(1.0).asin())
    }
}

impl Topology {
    pub fn neighbours(&self, site: usize) -> impl Iterator<Item = usize> {
        self.links.keys().filter_map(move |&pair| other_end(pair, site))
    }

    /// The latency along the shortest path, for every pair.
    pub fn latencies(&self) -> BTreeMap<Pair, Seconds> {
        let edges = self.links.iter().map(|(&(a, b), &latency)| (a, b, latency));
        let graph = UnGraph::<(), Seconds, usize>::from_edges(edges);
        let mut latencies = Vec::new();
        for from in 0..graph.node_count() {
            for (to, latency) in dijkstra(&graph, NodeIndex::new(from), None, |edge| *edge.weight()) {
                if from < to.index() {
                    latencies.push(((from, to.index()), latency));
                }
            }
        }
        latencies.into_iter().collect()
    }

    /// Groups of two or more sites within `radius` km of one of them, which comes first. The fullest circle is taken first,
    /// and no site is in two.
    pub fn neighbourhoods(&self, radius: f64) -> Vec<Vec<usize>> {
        let located: Vec<usize> = (0..self.sites.len()).filter(|&site| self.sites[site].is_located).collect();
        let mut circles: Vec<Vec<usize>> =
            located.iter().map(|&centre| self.circle(centre, radius, &located)).collect();
        let mut is_taken = vec![false; self.sites.len()];
        let mut groups = Vec::new();
        // Of equal circles `max_by_key` gives the last, so in reverse the first.
        while let Some(group) = circles.iter().rev().max_by_key(|circle| circle.len()).cloned()
            && group.len() > 1
        {
            for &site in &group {
                is_taken[site] = true;
            }
            circles.retain(|circle| !is_taken[circle[0]]);
            for circle in &mut circles {
                circle.retain(|&site| !is_taken[site]);
            }
            groups.push(group);
        }
        groups
    }

    /// `centre`, and then those of `sites` that are within `radius` km of it.
    fn circle(&self, centre: usize, radius: f64, sites: &[usize]) -> Vec<usize> {
        let is_near = |site: usize| self.sites[centre].distance(&self.sites[site]).is_some_and(|km| km <= radius);
        let others = sites.iter().copied().filter(|&site| site != centre && is_near(site));
        std::iter::once(centre).chain(others).collect()
    }
}

fn other_end((a, b): Pair, site: usize) -> Option<usize> {
    if site == a {
        Some(b)
    } else if site == b {
        Some(a)
    } else {
        None
    }
}
