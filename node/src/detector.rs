//! With real kills: which peers are dead, from broken links, missed heartbeats and rumours.
//!
//! However a death is learnt, and however often, it is passed on only once. A peer that is linked anew lives again.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use cofail_model::NodeId;

use crate::clock::WallTime;

/// The time between heartbeats in a small fleet.
const HEARTBEAT: Duration = Duration::from_millis(250);
/// A full mesh has the square of its nodes in links. Each time that it has this many more, beats are a `HEARTBEAT`
/// further apart.
const LINKS_PER_SLOWDOWN: u32 = 1000;
/// A peer that is silent for more beats than this is taken for dead.
const MISSED_BEATS: u32 = 12;
/// Each node passes a rumour of a death to this many peers, so that it spreads without a flood.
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

    pub fn handle_link_up(&mut self, peer: NodeId, now: WallTime) {
        self.dead.remove(&peer);
        self.heard.insert(peer, now);
    }

    pub fn handle_sign_of_life(&mut self, peer: NodeId, now: WallTime) {
        if let Some(heard) = self.heard.get_mut(&peer) {
            *heard = now;
        }
    }

    /// Unless the death was known, returns whom `me` should tell: its next live neighbours round the ring.
    pub fn handle_death(&mut self, peer: NodeId, me: NodeId) -> Option<Vec<NodeId>> {
        self.heard.remove(&peer);
        if !self.dead.insert(peer) {
            return None;
        }
        let ring = self.heard.range(me..).chain(self.heard.range(..me));
        Some(ring.map(|(&neighbour, _)| neighbour).take(FANOUT).collect())
    }

    /// If a heartbeat is due, returns the peers that have been silent for too long.
    pub fn poll_beat(&mut self, now: WallTime) -> Option<Vec<NodeId>> {
        let interval = self.interval();
        if now < self.last_beat + interval {
            return None;
        }
        self.last_beat = now;

        let silent = self.heard.iter().filter(|&(_, &heard)| now.since(heard) > MISSED_BEATS * interval);
        Some(silent.map(|(&peer, _)| peer).collect())
    }

    fn interval(&self) -> Duration {
        let links = (self.heard.len() as u32).pow(2);
        HEARTBEAT * (1 + links / LINKS_PER_SLOWDOWN)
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

        detector.handle_link_up(4, WallTime::default());
        assert_eq!(detector.handle_death(5, 3), Some(vec![4, 0, 1]));
        assert_eq!(detector.handle_death(4, 3), Some(vec![0, 1, 2]));
    }
}
