//! The `tc` commands for a hop.

use std::fmt::Write;

use serde::{Deserialize, Serialize};

/// In bytes, as on Ethernet. With the loopback's own 64 KiB, a small batch would be one packet and take no time.
pub const MTU: u64 = 1500;
/// The bytes of data in a full packet, after the IP and TCP headers.
const SEGMENT: u64 = MTU - 52;
/// The bytes that htb counts for a full packet, with its link header.
const PACKET: u64 = MTU + 14;
/// What crosses an idle class in no time: the burst of one packet, and the last packet, which is half full on average.
pub const FREE_BYTES: f64 = 1.5 * SEGMENT as f64;
/// The kernel times whole packets, so a task needs several.
const MIN_PACKETS_A_TASK: u64 = 4;

// The range of rates that `tc` is given, in bits a second.
const MIN_RATE: f64 = 80.0;
const MAX_RATE: f64 = 1e11;
/// Classes are numbered from here, under the root `1:`.
const FIRST_CLASS_ID: u32 = 2;

/// The bytes that stand for one task with a `payload` of so many.
pub fn task_bytes(payload: u64) -> u64 {
    payload.max(MIN_PACKETS_A_TASK * SEGMENT)
}

/// One shaped connection.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Class {
    /// Of data, in wall time.
    pub bytes_a_second: f64,
}

impl Class {
    /// With the headers, and in bits: to tc, `bps` means bytes.
    fn rate(self) -> u64 {
        (8.0 * self.bytes_a_second * PACKET as f64 / SEGMENT as f64).clamp(MIN_RATE, MAX_RATE) as u64
    }
}

/// Lines for `tc` that shape what leaves each source port. Everything else, TCP's acks too, passes unshaped.
pub fn commands(classes: impl Iterator<Item = (u16, Class)>) -> String {
    let mut commands = "qdisc add dev lo root handle 1: htb\n".to_owned();
    for (id, (port, class)) in (FIRST_CLASS_ID..).zip(classes) {
        let htb = format!("htb rate {}bit burst {PACKET} cburst {PACKET} quantum {PACKET}", class.rate());
        let filter = format!("u32 match ip sport {port} 0xffff flowid 1:{id:x}");
        writeln!(commands, "class add dev lo parent 1: classid 1:{id:x} {htb}").ok();
        writeln!(commands, "filter add dev lo parent 1: protocol ip prio 1 {filter}").ok();
    }
    commands
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_class_carries_its_rate_in_data() {
        let rules = commands((0..9).map(|port| (5000 + port, Class { bytes_a_second: 1448.0 * 100.0 })));
        assert!(rules.contains("classid 1:a htb rate 1211200bit") && rules.contains("sport 5008 0xffff flowid 1:a\n"));
    }
}
