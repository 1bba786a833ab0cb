//! The `tc` commands for a hop.

use std::fmt::Write;

use serde::{Deserialize, Serialize};

pub const MTU: u64 = 1500;
/// The data in a full packet, after the IP and TCP headers.
pub const SEGMENT: u64 = MTU - 52;
/// What htb counts for a full packet, with its link header.
const PACKET: u64 = MTU + 14;
/// What crosses an idle class in no time: the burst of one packet, and the last packet, which is half full on average.
pub const FREE_BYTES: f64 = 1.5 * SEGMENT as f64;

/// One shaped connection, in wall time.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Class {
    pub bytes_a_second: f64,
}

/// A batch for `tc` that shapes what leaves each source port. Everything else, TCP's acks too, passes unshaped.
pub fn batch(classes: impl Iterator<Item = (u16, Class)>) -> String {
    let mut batch = "qdisc add dev lo root handle 1: htb\n".to_owned();
    for (id, (port, class)) in (2..).zip(classes) {
        // In bits: to tc, `bps` means bytes.
        let rate = (8.0 * class.bytes_a_second * PACKET as f64 / SEGMENT as f64).clamp(80.0, 1e11) as u64;
        let htb = format!("htb rate {rate}bit burst {PACKET} cburst {PACKET} quantum {PACKET}");
        let filter = format!("u32 match ip sport {port} 0xffff flowid 1:{id:x}");
        writeln!(batch, "class add dev lo parent 1: classid 1:{id:x} {htb}").ok();
        writeln!(batch, "filter add dev lo parent 1: protocol ip prio 1 {filter}").ok();
    }
    batch
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_class_carries_its_rate_in_data() {
        let rules = batch((0..9).map(|port| (5000 + port, Class { bytes_a_second: 1448.0 * 100.0 })));
        assert!(rules.contains("classid 1:a htb rate 1211200bit") && rules.contains("sport 5008 0xffff flowid 1:a\n"));
    }
}
