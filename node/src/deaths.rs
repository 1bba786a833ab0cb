//! With real kills, in an attempt whose notices wait for a cue: when the notice of a peer's life counts as having left.
//!
//! That takes two things, in either order: the controller's cue that the crash is detected, and that this daemon has found
//! the process dead. A process serves one life, which its messages name.

use cofail_model::{Life, NodeId, Seconds};

pub struct Deaths {
    peers: Vec<Peer>,
    /// Cued, and not yet found.
    awaited: Vec<Detection>,
}

#[derive(Clone, Copy, Default)]
struct Peer {
    /// The latest that a message has named.
    life: Life,
    /// The lives before this one are known to have ended.
    ended_lives: Life,
    last_found: Seconds,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Detection {
    pub peer: NodeId,
    pub life: Life,
    pub cued: Seconds,
}

impl Deaths {
    pub fn new(nodes: usize) -> Self {
        Self { peers: vec![Peer::default(); nodes], awaited: Vec::new() }
    }

    /// A message names the life of its sender, so the earlier ones are over.
    pub fn handle_life(&mut self, now: Seconds, peer: NodeId, life: Life) {
        let Some(known) = self.peers.get_mut(peer) else { return };
        known.life = known.life.max(life);
        self.handle_ended_lives(now, peer, life);
    }

    /// Returns whether that was news.
    pub fn handle_ended_lives(&mut self, now: Seconds, peer: NodeId, lives: Life) -> bool {
        let Some(known) = self.peers.get_mut(peer).filter(|known| known.ended_lives < lives) else { return false };
        known.ended_lives = lives;
        known.last_found = now;
        true
    }

    /// Returns the life that the process served, unless its end was known.
    pub fn handle_death(&mut self, found: Seconds, peer: NodeId) -> Option<Life> {
        let life = self.peers.get(peer)?.life;
        self.handle_ended_lives(found, peer, life.saturating_add(1)).then_some(life)
    }

    pub fn handle_cue(&mut self, detection: Detection) {
        if detection.peer < self.peers.len() {
            self.awaited.push(detection);
        }
    }

    /// A detection that now has both, and when its notice leaves.
    pub fn poll(&mut self) -> Option<(Detection, Seconds)> {
        let position = self.awaited.iter().position(|it| it.life < self.peers[it.peer].ended_lives)?;
        let detection = self.awaited.remove(position);
        Some((detection, detection.cued.max(self.peers[detection.peer].last_found)))
    }

    /// When the first detection was cued whose death is still not found.
    pub fn awaited_since(&self) -> Option<Seconds> {
        self.awaited.first().map(|detection| detection.cued)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_notice_leaves_at_the_later_of_the_cue_and_the_finding() {
        let mut deaths = Deaths::new(2);
        let [first, second] = [(0, 5.0), (1, 20.0)].map(|(life, cued)| Detection { peer: 1, life, cued });
        assert_eq!((deaths.handle_death(1.0, 1), deaths.handle_death(2.0, 1)), (Some(0), None));
        assert_eq!(deaths.poll(), None);
        deaths.handle_cue(first);
        assert_eq!(deaths.poll(), Some((first, 5.0)));

        deaths.handle_life(10.0, 1, 1);
        deaths.handle_cue(second);
        assert_eq!((deaths.poll(), deaths.awaited_since()), (None, Some(20.0)));
        assert_eq!(deaths.handle_death(21.0, 1), Some(1));
        assert_eq!(deaths.poll(), Some((second, 21.0)));
    }
}
