//! Slurm's `topology.conf`, and the output of `scontrol show topology`: which nodes hang on which switch.

use std::collections::{BTreeSet, HashMap, HashSet};

use anyhow::{Context, Result, bail, ensure};
use cofail_input::names;
use cofail_text::hosts;

use crate::findings::Findings;

/// These two are a scenario's limits.
const MAX_NODES: usize = 5000;
const MAX_SWITCHES: usize = 10_000;
/// Of names in all lists together. `scontrol` repeats each node at every switch above it.
const MAX_MENTIONS: usize = 1_000_000;
/// The keys that begin a line, each with what it names.
const KINDS: [(&str, &str); 3] = [("switchname", "switch"), ("blockname", "block"), ("ringname", "ring")];

pub struct Fabric {
    /// As they first come.
    pub nodes: Vec<String>,
    pub leaves: Vec<Leaf>,
    pub findings: Findings,
}

/// A switch that has nodes, or a block.
pub struct Leaf {
    pub name: String,
    /// Positions in `Fabric::nodes`, in order.
    pub nodes: Vec<usize>,
}

pub fn is_topology_conf(text: &str) -> bool {
    let first_key =
        statements(text).next().and_then(|(_, line)| Some(line.split(['=', ' ', '\t']).next()?.to_lowercase()));
    first_key
        .is_some_and(|key| KINDS.iter().any(|(known, _)| *known == key) || ["blocksizes", "include"].contains(&&*key))
}

pub fn read(text: &str) -> Result<Fabric> {
    let mut draft = Draft::default();
    for (number, line) in statements(text) {
        draft.add(&line).with_context(|| format!("line {number}"))?;
    }
    draft.finish()
}

/// Each line that says something, with its number: without comments, and joined where a `\` continues it.
fn statements(text: &str) -> impl Iterator<Item = (usize, String)> {
    let mut lines = text.lines().map(|line| line.split('#').next().unwrap_or_default().trim_end()).zip(1..);
    std::iter::from_fn(move || {
        let (first, number) = lines.find(|(line, _)| !line.is_empty())?;
        let mut joined = first.trim_start().to_owned();
        while joined.ends_with('\\') {
            joined.pop();
            let next = lines.next().map_or("", |(line, _)| line);
            joined += if joined.ends_with(',') { next.trim_start() } else { next };
        }
        Some((number, joined))
    })
}

/// The `Key=value` pairs of a line, with their keys in lower case.
fn settings(line: &str) -> Result<HashMap<String, String>> {
    let sides: Vec<&str> = line.split('=').map(str::trim).collect();
    let mut settings = HashMap::new();
    let mut key = sides[0];
    ensure!(!key.to_lowercase().starts_with("include"), "it includes another file; put that file's lines in its place");
    ensure!(
        sides.len() > 1 && !key.contains(char::is_whitespace),
        "expected Key=value, as in SwitchName=s1 Nodes=a[1-4]"
    );
    for (index, side) in sides.iter().enumerate().skip(1) {
        // Between two `=` are one key's value and the next key.
        let is_last = index + 1 == sides.len();
        let (value, next_key) =
            if is_last { (*side, "") } else { side.rsplit_once(char::is_whitespace).unwrap_or(("", side)) };
        let value = value.trim().trim_matches('"');
        let value = if value == "(null)" { "" } else { value };
        ensure!(settings.insert(key.to_lowercase(), value.to_owned()).is_none(), "it has `{key}` twice");
        key = next_key;
    }
    Ok(settings)
}

#[derive(Default)]
struct Draft {
    nodes: Vec<String>,
    positions: HashMap<String, usize>,
    leaves: Vec<Leaf>,
    /// The names of all switches and blocks.
    defined: HashSet<String>,
    /// The switches that others list.
    children: BTreeSet<String>,
    mentions: usize,
    findings: Findings,
}

impl Draft {
    fn add(&mut self, line: &str) -> Result<()> {
        let settings = settings(line)?;
        let Some((kind, name)) = KINDS.iter().find_map(|(key, kind)| Some((kind, settings.get(*key)?))) else {
            ensure!(settings.keys().any(|key| key.contains("blocksize")), "it has no SwitchName or BlockName");
            self.findings.leave_out("lines of block sizes", 1);
            return Ok(());
        };
        ensure!(!name.is_empty(), "a {kind} has no name");
        ensure!(self.defined.insert(name.clone()), "the {kind} `{name}` is defined twice");
        ensure!(self.defined.len() <= MAX_SWITCHES, "it is past the limit of {MAX_SWITCHES} switches");

        let children = self.expand(settings.get("switches"), MAX_SWITCHES, "switches")?;
        let hosts = self.expand(settings.get("nodes"), MAX_NODES, "nodes")?;
        let nodes = hosts.into_iter().map(|host| self.position_of(host)).collect::<Result<BTreeSet<usize>>>()?;
        if !children.is_empty() {
            self.children.extend(children);
            self.findings.leave_out("switches of switches", 1);
        } else if nodes.is_empty() {
            let is_misspelt =
                *kind == "switch" && !settings.contains_key("nodes") && !settings.contains_key("switches");
            ensure!(!is_misspelt, "the switch `{name}` has neither Nodes= nor Switches=");
            self.findings.leave_out("switches or blocks without nodes", 1);
        } else {
            self.leaves.push(Leaf { name: name.clone(), nodes: nodes.into_iter().collect() });
        }
        Ok(())
    }

    fn expand(&mut self, list: Option<&String>, limit: usize, noun: &str) -> Result<Vec<String>> {
        let Some(list) = list else { return Ok(Vec::new()) };
        // Slurm takes a space for a comma too.
        let list = list.split_whitespace().collect::<Vec<_>>().join(",").replace(",,", ",");
        let names = match hosts::expand(&list, limit) {
            Err(hosts::Error::TooMany(_)) => bail!(too_many(limit, noun)),
            other => other?,
        };
        self.mentions += names.len();
        ensure!(self.mentions <= MAX_MENTIONS, "its lists are past the limit of {MAX_MENTIONS} names");
        Ok(names)
    }

    fn position_of(&mut self, host: String) -> Result<usize> {
        if let Some(&known) = self.positions.get(&host) {
            return Ok(known);
        }
        ensure!(self.nodes.len() < MAX_NODES, too_many(MAX_NODES, "nodes"));
        self.positions.insert(host.clone(), self.nodes.len());
        self.nodes.push(host);
        Ok(self.nodes.len() - 1)
    }

    fn finish(self) -> Result<Fabric> {
        let Self { nodes, mut leaves, defined, children, mut findings, .. } = self;
        ensure!(!leaves.is_empty(), "no switch or block in it has Nodes=");
        let mut uplinks = vec![0; nodes.len()];
        for &node in leaves.iter().flat_map(|leaf| &leaf.nodes) {
            uplinks[node] += 1;
        }
        let with_uplinks = |test: fn(usize) -> bool| -> Vec<String> {
            nodes.iter().zip(&uplinks).filter(|&(_, &count)| test(count)).map(|(name, _)| name.clone()).collect()
        };
        let undefined: Vec<String> = children.into_iter().filter(|child| !defined.contains(child)).collect();
        findings.warn("switches that are listed but not defined", &undefined, "Their nodes are missing.");
        findings.warn(
            "nodes under several switches",
            &with_uplinks(|count| count > 1),
            "Each is in the risk group of every one.",
        );
        findings.warn("nodes under no leaf switch", &with_uplinks(|count| count == 0), "They join no risk group.");
        findings.format = "Slurm's topology.conf";
        findings.attributes = vec![("node", "Nodes".to_owned())];
        findings.kept = leaves.len() as u64;

        let mut taken_names = HashSet::new();
        for leaf in &mut leaves {
            leaf.name = names::unique(&leaf.name, &mut taken_names);
        }
        taken_names.clear();
        let nodes = nodes.iter().map(|node| names::unique(node, &mut taken_names)).collect();
        Ok(Fabric { nodes, leaves, findings })
    }
}

fn too_many(limit: usize, noun: &str) -> String {
    format!("it is past the limit of {limit} {noun} for a scenario; keep only the switches that your job uses")
}
