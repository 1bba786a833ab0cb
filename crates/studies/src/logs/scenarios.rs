//! Whole scenarios from a failure log or a map.

use anyhow::Result;
use cofail_model::Seconds;
use cofail_model::scenario::{Scenario, toml_string, write_law};
use cofail_text::{refuse, significant};
use cofail_traces::failures::learn::{Group, learn};
use cofail_traces::failures::{Grouping, Log, Node};
use cofail_traces::topology::Topology;

use super::failures::group_name;
use crate::rewrite::{self, list, table};

/// A node with this many neighbours is a fast one, as in the paper.
const FAST_FROM: usize = 5;
const MAX_BYTES: usize = 16 << 20;

/// The nodes of the log that stand for the scenario's: those of the same names, or else ones spread over the log.
pub fn counterparts<'a>(log: &'a Log, scenario: &Scenario) -> Result<Vec<&'a Node>> {
    if scenario.nodes.len() > log.nodes.len() {
        refuse!("the scenario has {} nodes, and the log only {}", scenario.nodes.len(), log.nodes.len());
    }
    let namesakes: Option<Vec<&Node>> =
        scenario.nodes.iter().map(|spec| log.nodes.iter().find(|node| node.name == spec.name)).collect();
    Ok(namesakes.unwrap_or_else(|| log.spread(scenario.nodes.len())))
}

/// A job of about an hour on `count` nodes of the log.
pub fn plain_job(log: &Log, name: &str, count: usize) -> Result<Scenario> {
    let entry = |nodes: &[&Node]| {
        let (names, class) =
            (list(nodes.iter().map(|node| toml_string(&node.name))), toml_string(&log.clusters[nodes[0].cluster]));
        format!("[[nodes]]\nnames = {names}\nclass = {class}\nservice = {{ law = \"gamma\", mean = 60, sd = 20 }}\n")
    };
    let entries: String = log.spread(count).chunk_by(|a, b| a.cluster == b.cluster).map(entry).collect();
    let text = format!(
        "tasks = {}\n{entries}[network]\nper_task = 0.1\nlatency = 0.01\n[policy]\nkind = \"cf-aware\"\n",
        60 * count
    );
    Ok(Scenario::parse(name, &text, &[""; 0])?)
}

/// `scenario` with the failures that `nodes` show. With `replay`, its crashes come from their record itself.
///
/// The groups are learnt anew on just these nodes, so that the one event of a trial is not spent on others.
pub fn with_failures(
    scenario: &Scenario,
    log: &Log,
    nodes: &[&Node],
    (grouping, window): (Grouping, Seconds),
    replay: bool,
) -> Result<String> {
    let learnt = learn(nodes, grouping, window);
    let group = |(index, group): (usize, &Group)| {
        let hits = group.members.iter().map(|&(node, hit, _)| format!("{} = {hit:.4}", rewrite::name(scenario, node)));
        table([
            format!("name = {}", toml_string(&group_name(log, nodes, grouping, index, group))),
            format!("members = {}", list(group.members.iter().map(|member| rewrite::name(scenario, member.0)))),
            // Rounded down, so that the sum stays within 1.
            format!("probability = {:?}", (group.probability.0 * 1e6).floor() / 1e6),
            format!("hit = {}", table(hits)),
            format!("time = {}", write_law(&group.time)),
        ])
    };
    let settings = [
        "event=none".to_owned(),
        rewrite::nodes(scenario, |node| (&scenario.nodes[node].service, learnt.own[node].as_ref())),
        format!("risk_groups={}", list(learnt.groups.iter().enumerate().map(group))),
        format!("trace={}", if replay { trace(scenario, nodes)? } else { "none".to_owned() }),
    ];
    within_limit(scenario.with(&settings)?.text().to_owned())
}

/// The record of the time in which all of `nodes` were watched.
fn trace(scenario: &Scenario, nodes: &[&Node]) -> Result<String> {
    let (start, end) = nodes
        .iter()
        .fold((f64::MIN, f64::MAX), |(start, end), node| (start.max(node.watched.0), end.min(node.watched.1)));
    if start >= end {
        refuse!("the log never covers all these nodes at once, so it has no window to replay; take fewer with --into");
    }
    let history = |(index, node): (usize, &&Node)| {
        let inside = node.outages.iter().filter(|outage| outage.1 >= start && outage.0 < end);
        let outage =
            |&(from, to): &(Seconds, Seconds)| format!("[{}, {}]", from.max(start) - start, to.min(end) - start);
        format!("{} = {}", rewrite::name(scenario, index), list(inside.map(outage)))
    };
    Ok(format!("{{ length = {}, outages = {} }}", end - start, table(nodes.iter().enumerate().map(history))))
}

fn within_limit(text: String) -> Result<String> {
    if text.len() + 100 > MAX_BYTES {
        refuse!("the scenario would be past the limit of 16 MiB; use fewer nodes");
    }
    Ok(text)
}

/// The map's nodes, latencies and neighbourhoods, with the paper's simulated system for everything that a map lacks.
pub fn of_topology(topology: &Topology, title: &str, radius: f64) -> Result<String> {
    let name = |site: usize| toml_string(&topology.sites[site].name);
    let (fast, standard): (Vec<usize>, Vec<usize>) =
        (0..topology.sites.len()).partition(|&site| topology.neighbours(site).count() >= FAST_FROM);
    let mut text =
        "# Nodes, latencies and groups come from the map. The rest is assumed, after Pezoa & Hayat (2014).\n"
            .to_owned();
    text += &format!("name = {}\ntasks = {}\n", toml_string(title), 100 * topology.sites.len());
    for (class, sites, mean, sd) in
        [("fast", fast, 1.0, 0.25), ("standard", standard, 10.0, 4.0)].into_iter().filter(|entry| !entry.1.is_empty())
    {
        let names = list(sites.into_iter().map(name));
        text += &format!(
            "\n[[nodes]]\nnames = {names}\nclass = \"{class}\"\nservice = {{ law = \"pareto\", mean = {mean}, sd = {sd} }}\n"
        );
    }
    let groups = topology.neighbourhoods(radius);
    for sites in &groups {
        let (centre, members) =
            (toml_string(&format!("near {}", topology.sites[sites[0]].name)), list(sites.iter().copied().map(name)));
        text += &format!(
            "\n[[risk_groups]]\nname = {centre}\nmembers = {members}\nprobability = {:?}\n",
            (1e6 / groups.len() as f64).floor() / 1e6
        );
        text += "hit = 0.35\ntime = { law = \"weibull\", mean = 600, shape = 0.7 }\n";
    }
    text += "\n[policy]\nkind = \"cf-aware\"\n\n[network]\nper_task = 1\nlinks = [\n";
    for ((a, b), latency) in topology.latencies() {
        text += &format!("{{between=[{},{}],latency={:?}}},\n", name(a), name(b), significant(latency, 4));
    }
    text += &format!(
        "]\n\n[map]\nedges = {}\n\n[map.positions]\n",
        list(topology.links.keys().map(|&(a, b)| list([name(a), name(b)])))
    );
    for (site, position) in topology.sites.iter().enumerate().filter_map(|(site, spec)| Some((site, spec.position?))) {
        text += &format!("{} = [{:.4}, {:.4}]\n", name(site), position[0], position[1]);
    }
    within_limit(text)
}
