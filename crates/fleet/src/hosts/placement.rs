//! Which host or daemon of a list each node gets.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use anyhow::Result;
use cofail_model::NodeId;
use cofail_text as text;
use cofail_text::{count, refuse};

use crate::address::{self, DEFAULT_PORT};
use crate::hosts::entry::Entry;

/// A message names at most this many hosts or addresses.
pub const MOST_LISTED: usize = 8;

/// A host, and the nodes that run on it.
#[derive(Clone)]
pub struct Share {
    /// As the launcher takes it, with any user.
    pub host: String,
    pub nodes: Vec<NodeId>,
}

/// Places nodes as `mpirun` places ranks by default: each entry's slots are filled in turn, and then the list starts
/// over. A host that is named several times has one share, and one that gets no node has none.
pub fn by_slot(entries: &[Entry], nodes: usize) -> Result<Vec<Share>> {
    let mut shares = Vec::new();
    let mut placed = 0;
    while placed < nodes {
        let placed_before = placed;
        for entry in entries {
            placed += fill_slots(&mut shares, entry, placed..nodes);
            if placed == nodes {
                break;
            }
        }
        if placed == placed_before {
            refuse!("the scenario has {nodes} nodes, but the host list's `slots` and `max_slots` allow only {placed}");
        }
    }
    Ok(shares)
}

/// Gives the entry's host the first of the `unplaced` nodes, and returns how many it took.
fn fill_slots(shares: &mut Vec<Share>, entry: &Entry, unplaced: Range<NodeId>) -> usize {
    let host = entry.destination();
    let share = shares.iter_mut().find(|share| share.host == host);

    let mut slots = entry.count().unwrap_or(1).min(unplaced.len());
    if let Some(limit) = entry.max_slots {
        let taken = share.as_ref().map_or(0, |share| share.nodes.len());
        slots = slots.min(limit.saturating_sub(taken));
    }

    let nodes = unplaced.take(slots);
    match share {
        Some(share) => share.nodes.extend(nodes),
        None if slots > 0 => shares.push(Share { host, nodes: nodes.collect() }),
        None => {}
    }
    slots
}

/// Whether counts or repeated names give some host more than one slot.
pub fn is_weighted(entries: &[Entry]) -> bool {
    let has_counts = entries.iter().any(|entry| entry.count().is_some());
    let distinct: HashSet<_> = entries.iter().map(|entry| (entry.destination(), entry.port)).collect();
    has_counts || distinct.len() < entries.len()
}

pub fn describe(shares: &[Share]) -> String {
    let shares: Vec<String> = shares.iter().map(|share| format!("{} on {}", share.nodes.len(), share.host)).collect();
    format!("Nodes fill the hosts' slots in order, starting over if need be: {}.", text::list(&shares, MOST_LISTED))
}

/// The address of each node's daemon. A host's slots are daemons on consecutive ports, as `cofail node --count` has them.
pub fn daemons(entries: &[Entry], nodes: usize) -> Result<Vec<String>> {
    let mut addresses = Vec::new();
    let mut next_ports: HashMap<&str, usize> = HashMap::new();
    for entry in entries {
        let slots = entry.count().unwrap_or(1);
        let first = match entry.port {
            Some(port) => usize::from(port),
            None => {
                let next = next_ports.entry(&entry.host).or_insert(DEFAULT_PORT.into());
                let first = *next;
                *next += slots;
                first
            }
        };

        for port in (first..first + slots).take(nodes - addresses.len()) {
            let Ok(port) = u16::try_from(port) else { refuse!("the ports of {} run past 65535", entry.host) };
            let address = address::join(&entry.host, port);
            if addresses.contains(&address) {
                refuse!("--attach names {address} twice; each node needs a daemon of its own");
            }
            addresses.push(address);
        }
    }

    if addresses.len() < nodes {
        refuse!("the scenario has {nodes} nodes, but --attach names only {}", count(addresses.len() as u64, "daemon"));
    }
    Ok(addresses)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hosts::list::{Colon, read};

    /// Each node's host, with spaces between them.
    fn hosts(list: &str, nodes: usize) -> Result<String> {
        let shares = by_slot(&read(list, Colon::Slots)?.entries, nodes)?;
        assert_eq!(shares.iter().map(|share| &share.host).collect::<HashSet<_>>().len(), shares.len());
        let host = |node| shares.iter().find(|share| share.nodes.contains(&node)).unwrap().host.as_str();
        Ok((0..nodes).map(host).collect::<Vec<_>>().join(" "))
    }

    fn addresses(list: &str, nodes: usize) -> Result<String> {
        Ok(daemons(&read(list, Colon::Port)?.entries, nodes)?.join(" "))
    }

    #[test]
    fn every_dialect_fills_slots_in_order_and_starts_over() {
        for list in [
            "a slots=3\nb slots=1",
            "a slots = 3 max_slots=20 # big\nb cpu=1",
            "a:3\nb",
            "a:3,b:1",
            "a\t3\nb 1",
            "a 3 b 1",
            "a\na\na\nb",
            "a:2\na\nspare slots=0\nb",
        ] {
            assert_eq!(hosts(list, 6).unwrap(), "a a a b a a", "{list}");
        }
        assert_eq!(hosts("me@a, n[1,3]; b user=you\n# spare", 5).unwrap(), "me@a n1 n3 you@b me@a");
        assert_eq!(hosts("n[1-2] slots=2", 4).unwrap(), "n1 n1 n2 n2");
    }

    #[test]
    fn max_slots_is_never_exceeded() {
        assert_eq!(hosts("a slots=1 max_slots=2\nb", 6).unwrap(), "a b a b b b");
        assert!(hosts("a max-slots=2\nb slots=0", 3).unwrap_err().to_string().contains("allow only 2"));
    }

    #[test]
    fn ssh_gets_ipv6_addresses_without_brackets() {
        let placed = hosts("[::1]:2 me@[fd00::1] fd00::2 [fd00::[3-4]] [fe80::1%eth0]", 7).unwrap();
        assert_eq!(placed, "::1 ::1 me@fd00::1 fd00::2 fd00::3 fd00::4 fe80::1%eth0");
    }

    #[test]
    fn attached_slots_are_consecutive_ports_and_a_colon_gives_a_port() {
        for (list, expected) in [
            ("h:[7070-7071] a:2", "h:7070 h:7071 a:2"),
            ("a slots=2\nb 8", "a:7070 a:7071 b:7070"),
            ("a\nb\na", "a:7070 b:7070 a:7071"),
            ("a:8000 slots=3", "a:8000 a:8001 a:8002"),
            ("[::1]:[8000-8001],[::1]", "[::1]:8000 [::1]:8001 [::1]:7070"),
        ] {
            assert_eq!(addresses(list, 3).unwrap(), expected);
        }
        for bad in ["a:7070,a", "a:65535 slots=2", "a"] {
            assert!(addresses(bad, 2).is_err(), "{bad}");
        }
    }
}
