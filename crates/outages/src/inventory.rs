//! The list of all nodes, which alone knows of those that never failed.

use std::collections::{HashMap, HashSet};
use std::net::IpAddr;

use anyhow::{Context, Result, bail, ensure};
use cofail_input::Lines;
use cofail_input::matching::{Match, match_names, prefix};
use cofail_input::table::{FirstLine, Header, Row, Search, Table};
use cofail_text::{count, hosts, list};

use crate::records::{MAX_NODES, NodeRows};
use crate::usual::{LOCATION, NODE, SCOPE};
use crate::words::is_blank;

/// `sinfo -N` lists a node once for each of its partitions.
const MAX_LISTED: usize = 5 * MAX_NODES;
const NAMES_SHOWN: usize = 5;

#[derive(Default)]
pub struct Inventory {
    nodes: Vec<NodeRows>,
    keys: HashSet<String>,
    listed: usize,
}

impl Inventory {
    /// Reads a table with a node column, the `NodeName=` lines of slurm.conf, or names and host lists.
    pub fn read(lines: Lines) -> Result<Self> {
        let mut inventory = Self::default();
        match Table::find(lines, FirstLine::Header, is_header)? {
            Search::Found(table) => inventory.add_table(table)?,
            Search::NoHeader(lines) if lines.is_text() => inventory.add_lines(lines)?,
            Search::NoHeader(_) => bail!("it has no column of nodes; call that `node`"),
        }
        ensure!(!inventory.nodes.is_empty(), "it names no nodes");
        Ok(inventory)
    }

    pub fn of_host_lists(lists: &[impl AsRef<str>]) -> Result<Self> {
        let mut inventory = Self::default();
        lists.iter().try_for_each(|hosts| inventory.add(hosts.as_ref(), "", ""))?;
        ensure!(!inventory.nodes.is_empty(), "it names no nodes");
        Ok(inventory)
    }

    fn add_table(&mut self, mut table: Table) -> Result<()> {
        let name = table.header.find(NODE).context("the header has changed")?;
        let (scope, location) = (table.header.find(SCOPE), table.header.find(LOCATION));
        let mut row = Row::default();
        while table.read(&mut row)? {
            let known = |column: Option<usize>| column.map(|column| row.cell(column)).filter(|cell| !is_blank(cell));
            if let Some(hosts) = known(Some(name)) {
                self.add(hosts, known(scope).unwrap_or_default(), known(location).unwrap_or_default())
                    .with_context(|| format!("line {}", row.line))?;
            }
        }
        Ok(())
    }

    fn add_lines(&mut self, mut lines: Lines) -> Result<()> {
        let mut rows: Vec<(u64, Vec<String>)> = Vec::new();
        while let Some(line) = lines.next_line()? {
            let fields = fields(line.split('#').next().unwrap_or_default().trim_start().trim_start_matches("- "));
            let is_title = rows.is_empty() && fields.len() == 1 && is_title(&fields[0]);
            // pbsnodes has lines such as `np = 16`.
            let is_setting = fields.iter().any(|field| field == "=");
            if !fields.is_empty() && !is_title && !is_setting {
                ensure!(rows.len() < MAX_LISTED, "it is past the limit of {MAX_NODES} nodes");
                rows.push((lines.number, fields));
            }
        }

        let is_slurm_conf = rows.iter().any(|(_, fields)| node_name(&fields[0]).is_some());
        // A second field that repeats is a property of the first, and no node.
        let seconds: HashSet<&String> = rows.iter().filter_map(|(_, fields)| fields.get(1)).collect();
        let has_properties = rows.iter().all(|(_, fields)| fields.len() > 1) && seconds.len() < rows.len();
        for (line, fields) in &rows {
            let hosts: Vec<&str> = if is_slurm_conf {
                let more = fields[1..].iter().map(String::as_str).take_while(|field| !field.contains('='));
                node_name(&fields[0]).map_or_else(Vec::new, |first| [first].into_iter().chain(more).collect())
            } else if let Some(address) = address_of_named(fields).filter(|_| !has_properties) {
                let is_node = address.is_ipv4() && !address.is_loopback();
                Vec::from_iter(is_node.then_some(&*fields[1]))
            } else {
                let names = if has_properties { &fields[..1] } else { fields };
                names.iter().map(String::as_str).filter(|field| !field.contains('=')).collect()
            };
            for hosts in hosts {
                self.add(hosts, "", "").with_context(|| format!("line {line}"))?;
            }
        }
        Ok(())
    }

    fn add(&mut self, hosts: &str, scope: &str, location: &str) -> Result<()> {
        let hosts = hosts.strip_prefix("- ").unwrap_or(hosts);
        ensure!(!hosts.ends_with('+'), "the name `{hosts:.60}` was cut short; list the nodes with sinfo -N -o %N");
        let names = if hosts.contains(['[', ',']) {
            hosts::expand(hosts, MAX_NODES)
                .map_err(|problem| anyhow::anyhow!("the host list `{hosts:.60}`: {problem}"))?
        } else {
            vec![hosts.to_owned()]
        };
        self.listed += names.len();
        for name in names {
            let key = if scope.is_empty() { name } else { format!("{scope}/{name}") };
            if self.keys.insert(key.clone()) {
                let (scope, location) = (scope.to_owned(), location.to_owned());
                self.nodes.push(NodeRows { label: key.clone(), key, scope, location, ..NodeRows::default() });
            }
        }
        ensure!(
            self.nodes.len() <= MAX_NODES && self.listed <= MAX_LISTED,
            "it is past the limit of {MAX_NODES} nodes"
        );
        Ok(())
    }

    /// Adds the nodes that are not among the `logged` ones, and gives its locations to those that are.
    pub(crate) fn complete(self, logged: &mut Vec<NodeRows>, guesses: &mut Vec<String>) -> Result<()> {
        let matches = match_names(&labels(&self.nodes), &labels(logged));
        let log_has_locations = logged.iter().any(|node| node.location != logged[0].location);
        let mut is_listed = vec![false; logged.len()];
        let mut healthy = Vec::new();
        for (node, found) in self.nodes.into_iter().zip(matches) {
            match found {
                Match::One(position) => {
                    is_listed[position] = true;
                    let known = &mut logged[position].location;
                    if !node.location.is_empty() && (known.is_empty() || !log_has_locations) {
                        *known = node.location;
                    }
                }
                Match::Unclear => {
                    bail!("the inventory's `{}` fits more than one node; spell it as the log does", node.label)
                }
                Match::None => healthy.push(node),
            }
        }

        let unlisted: Vec<&str> =
            logged.iter().zip(is_listed).filter(|(_, is_listed)| !is_listed).map(|(node, _)| &*node.label).collect();
        if !unlisted.is_empty() {
            guesses.push(format!(
                "The inventory lacks {} of the log: {}. They are counted as well, so check that it does not have them \
                 under other names.",
                count(unlisted.len() as u64, "node"),
                list(&unlisted, NAMES_SHOWN)
            ));
        }
        if !healthy.is_empty() {
            let (number, names) = (count(healthy.len() as u64, "node"), list(&labels(&healthy), NAMES_SHOWN));
            guesses.push(format!("The inventory adds {number} that never failed: {names}."));
        }
        settle_in(&mut healthy, logged);
        logged.append(&mut healthy);
        ensure!(logged.len() <= MAX_NODES, "with its inventory it is past the limit of {MAX_NODES} nodes");
        Ok(())
    }
}

fn labels(nodes: &[NodeRows]) -> Vec<&str> {
    nodes.iter().map(|node| node.label.as_str()).collect()
}

fn is_header(header: &Header) -> bool {
    // A comment such as `# node list` is none.
    let is_comment = header.len() == 2 && header.find(&["list", "names", "inventory"]).is_some();
    header.find(NODE).is_some() && !is_comment
}

fn is_title(field: &str) -> bool {
    let plain: String = field.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_lowercase();
    NODE.contains(&plain.as_str())
}

/// Splits at spaces, and at commas and the like outside brackets.
fn fields(line: &str) -> Vec<String> {
    let mut in_brackets = false;
    let parts = line.split(|c: char| {
        in_brackets = c == '[' || (in_brackets && c != ']');
        c.is_whitespace() || (!in_brackets && [',', ';', '|'].contains(&c))
    });
    parts.map(|part| part.trim_matches('"')).filter(|part| !part.is_empty()).map(str::to_owned).collect()
}

/// That of a line of /etc/hosts.
fn address_of_named(fields: &[String]) -> Option<IpAddr> {
    let is_name = |name: &String| name.parse::<IpAddr>().is_err() && !name.contains('=');
    fields[0].parse().ok().filter(|_| fields.get(1).is_some_and(is_name))
}

fn node_name(field: &str) -> Option<&str> {
    let (key, hosts) = field.split_once('=')?;
    (key.eq_ignore_ascii_case("nodename") && !hosts.eq_ignore_ascii_case("default")).then_some(hosts)
}

/// Gives each healthy node the scope and location that it lacks, if the logged ones of its prefix, or all, agree.
fn settle_in(healthy: &mut [NodeRows], logged: &[NodeRows]) {
    let (scopes, locations) = (Shared::of(logged, |node| &node.scope), Shared::of(logged, |node| &node.location));
    for node in healthy {
        if node.location.is_empty() {
            node.location = locations.like(node).to_owned();
        }
        let scope = scopes.like(node);
        if node.scope.is_empty() && !scope.is_empty() && !node.label.contains('/') {
            node.label = format!("{scope}/{}", node.label);
            node.scope = scope.to_owned();
        }
    }
}

/// A property of nodes where they agree on it, and empty where they do not.
struct Shared<'a> {
    by_all: &'a str,
    by_prefix: HashMap<&'a str, &'a str>,
}

impl<'a> Shared<'a> {
    fn of(nodes: &'a [NodeRows], property: fn(&NodeRows) -> &String) -> Self {
        let agreed = |a: &'a str, b: &'a str| if a == b { a } else { "" };
        let mut by_prefix: HashMap<&str, &str> = HashMap::new();
        for node in nodes {
            let shared = by_prefix.entry(own_prefix(node)).or_insert(property(node));
            *shared = agreed(shared, property(node));
        }
        Self { by_all: by_prefix.values().copied().reduce(agreed).unwrap_or_default(), by_prefix }
    }

    fn like(&self, node: &NodeRows) -> &'a str {
        self.by_prefix.get(own_prefix(node)).copied().unwrap_or(self.by_all)
    }
}

fn own_prefix(node: &NodeRows) -> &str {
    prefix(node.label.rsplit('/').next().unwrap_or_default())
}

/// Each node's location in the Failure Trace Archive's node table, by its key.
pub fn read_locations(lines: Lines) -> Result<HashMap<String, String>> {
    let columns = |header: &Header| header.find(NODE).zip(header.find(LOCATION));
    let Search::Found(mut table) = Table::find(lines, FirstLine::Header, |header| columns(header).is_some())? else {
        bail!("no node and location columns")
    };
    let (node, location) = columns(&table.header).context("the header has changed")?;

    let mut locations = HashMap::new();
    let mut row = Row::default();
    while table.read(&mut row)? {
        locations.insert(row.cell(node).to_owned(), row.cell(location).to_owned());
    }
    Ok(locations)
}
