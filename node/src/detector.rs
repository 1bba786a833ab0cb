//! With real kills: which peers are dead, from broken links, missed heartbeats and rumours.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use cofail_model::NodeId;

use crate::clock::WallTime;

const HEARTBEAT: Duration = Duration::from_millis(250);
const MISSED_BEATS: u32 = 12;
/// Each node passes news of a death to this many peers, so that it spreads without a flood.
const FANOUT: usize = 3;

#[derive(Default)]
pub struct Detector {
    /// When each peer that is believed alive was last heard.
    heard: BTreeMap<NodeId, WallTime>,
    dead: BTreeSet<NodeId>,
    last_beat: WallTime,
}

impl Detector {
    /// Starts the clock for `peers`. Heartbeats flow only during a trial.
    pub fn watch(&mut self, peers: impl Iterator<Item = NodeId>, now: WallTime) {
        self.heard = peers.filter(|peer| !self.dead.contains(peer)).map(|peer| (peer, now)).collect();
    }

    pub fn handle_sign_of_life(&mut self, peer: NodeId, now: WallTime) {
        self.heard.entry(peer).and_modify(|heard| *heard = now);
    }

    /// If the death is news, returns whom `me` should tell: its next neighbours round the ring.
    pub fn handle_death(&mut self, peer: NodeId, me: NodeId) -> Option<Vec<NodeId>> {
        self.heard.remove(&peer);
        let ring = self.heard.range(me..).chain(self.heard.range(..me));
        self.dead.insert(peer).then(|| ring.map(|(&peer, _)| peer).take(FANOUT).collect())
    }

    /// If a heartbeat is due, returns the peers that have been silent for too long.
    pub fn poll_beat(&mut self, now: WallTime) -> Option<Vec<NodeId>> {
        // A full mesh has the square of its nodes in links, so a large one beats more slowly.
        let interval = HEARTBEAT * (1 + (self.heard.len() as u32).pow(2) / 1000);
        (now >= self.last_beat + interval).then(|| {
            self.last_beat = now;
            self.heard
                .iter()
                .filter(|&(_, heard)| now.since(*heard) > MISSED_BEATS * interval)
                .map(|(&peer, _)| peer)
                .collect()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_peer_that_misses_its_heartbeats_is_suspected() {
        let mut detector = Detector::default();
        detector.watch([1, 2].into_iter(), WallTime::default());
        let suspects = |beat: u32| {
            let now = WallTime::default() + beat * HEARTBEAT;
            detector.handle_sign_of_life(1, now);
            detector.poll_beat(now).filter(|silent| !silent.is_empty()).map(|silent| (beat, silent))
        };
        assert_eq!((1..100).find_map(suspects), Some((MISSED_BEATS + 1, vec![2])));
    }

    #[test]
    fn a_death_is_passed_on_once_to_the_next_live_peers() {
        let mut detector = Detector::default();
        detector.watch([0, 1, 2, 4, 5].into_iter(), WallTime::default());
        assert_eq!(detector.handle_death(4, 3), Some(vec![5, 0, 1]));
        assert_eq!(detector.handle_death(4, 3), None);
    }
}
