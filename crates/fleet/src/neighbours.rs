//! Whether Linux's neighbour (ARP) table has room for a fleet of containers.
//!
//! A container needs an entry for each other container that it talks to, and all network namespaces share one table.
//! When that is full, the kernel drops packets, and the fleet sees only connections that fail.

use std::process::Command;

use cofail_text::grouped;

/// Linux's default for gc_thresh3, the most entries that the table holds.
const DEFAULT_LIMIT: u64 = 1024;

/// Warns unless the table has room for a link between every two of the nodes and the controller.
pub fn warn_of_overflow(nodes: usize) {
    let limit = limit_from_ip().or_else(limit_from_sysctl);
    if let Some(warning) = warning(nodes as u64, limit) {
        tracing::warn!("{warning}");
    }
}

fn warning(nodes: u64, limit: Option<u64>) -> Option<String> {
    let containers = nodes + 1;
    let needed = containers * (containers - 1);
    if needed <= limit.unwrap_or(DEFAULT_LIMIT) {
        return None;
    }
    let room = match limit {
        Some(limit) => format!("this kernel's holds {}", grouped(limit)),
        None => format!("Linux's holds {} by default (its size cannot be read here)", grouped(DEFAULT_LIMIT)),
    };
    // The rest of the host keeps the room that it has by default. Past gc_thresh2, the kernel evicts idle entries.
    let enough = (needed + DEFAULT_LIMIT).next_power_of_two();
    Some(format!(
        "{containers} linked containers need up to {} entries in the neighbour table, and {room}, so links may fail. \
         On Docker's host, run: sudo sysctl -w net.ipv4.neigh.default.gc_thresh2={enough} \
         net.ipv4.neigh.default.gc_thresh3={enough}",
        grouped(needed)
    ))
}

/// This works inside a container too, where the sysctl is hidden.
fn limit_from_ip() -> Option<u64> {
    let output = Command::new("ip").args(["ntable", "show", "name", "arp_cache"]).output().ok()?;
    let table = String::from_utf8_lossy(&output.stdout);
    let (_, after) = table.split_once("thresh3")?;
    after.split_whitespace().next()?.parse().ok()
}

fn limit_from_sysctl() -> Option<u64> {
    std::fs::read_to_string("/proc/sys/net/ipv4/neigh/default/gc_thresh3").ok()?.trim().parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_that_cannot_be_read_is_taken_to_have_the_default_size() {
        assert_eq!(warning(31, None), None);
        let warning = warning(32, None).unwrap();
        assert!(warning.contains("cannot be read") && warning.ends_with("gc_thresh3=4096"), "{warning}");
    }

    #[test]
    fn the_advised_size_ends_the_warning() {
        for nodes in 32..=1000 {
            let advice = warning(nodes, Some(DEFAULT_LIMIT)).unwrap();
            let advised = advice.rsplit_once("gc_thresh3=").unwrap().1.parse().unwrap();
            assert!(advised > nodes * (nodes + 1));
            assert_eq!(warning(nodes, Some(advised)), None);
        }
    }
}
