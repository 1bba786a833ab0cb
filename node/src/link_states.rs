//! Which of a daemon's links are intact, so that the loss of each is told exactly once.
//!
//! A link is lost when it breaks, when it falls silent, or when its peer's successor calls, whichever comes first. The
//! controller counts on that: it expects one `Trouble` for each link to a process that it had killed, and takes any other
//! for a fault.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicU64, Ordering};

use cofail_model::NodeId;

/// Tells a link from earlier and later ones to the same peer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LinkId(u64);

impl LinkId {
    pub fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

#[derive(Default)]
pub struct LinkStates {
    /// For each peer that has been linked, its link until that is lost.
    intact: BTreeMap<NodeId, Option<LinkId>>,
    /// Links that were told as lost, and have yet to break.
    given_up: BTreeSet<LinkId>,
    /// The peers that have been linked more than once.
    relinked: BTreeSet<NodeId>,
    /// Whether this daemon succeeds a killed one.
    has_rejoined: bool,
    /// While it rejoins: the peers whose links are neither up nor have failed.
    dialling: Option<BTreeSet<NodeId>>,
}

impl LinkStates {
    pub fn start_rejoining(&mut self, peers: impl Iterator<Item = NodeId>) {
        self.has_rejoined = true;
        self.dialling = Some(peers.collect());
    }

    /// Returns true, once, when every link of a rejoin is up or has failed.
    pub fn poll_rejoined(&mut self) -> bool {
        self.dialling.take_if(|peers| peers.is_empty()).is_some()
    }

    pub fn handle_up(&mut self, peer: NodeId, link: LinkId) {
        self.end_dialling(peer);
        if self.intact.insert(peer, Some(link)).is_some() {
            self.relinked.insert(peer);
        }
    }

    /// A link broke, or could not be made. Returns whether its loss is news.
    pub fn handle_down(&mut self, peer: NodeId, link: LinkId) -> bool {
        self.end_dialling(peer);
        if let Some(intact) = self.intact.get_mut(&peer) {
            intact.take_if(|intact| *intact == link);
        }
        !self.given_up.remove(&link)
    }

    /// Takes the link to `peer` for lost, though it has not broken. Returns whether that is news.
    pub fn give_up(&mut self, peer: NodeId) -> bool {
        let link = self.intact.get_mut(&peer).and_then(Option::take);
        self.given_up.extend(link);
        link.is_some()
    }

    /// Whether the process at the other end may have had a predecessor.
    pub fn may_lead_to_successor(&self, peer: NodeId) -> bool {
        self.has_rejoined || self.relinked.contains(&peer)
    }

    fn end_dialling(&mut self, peer: NodeId) {
        if let Some(peers) = &mut self.dialling {
            peers.remove(&peer);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_that_breaks_after_it_was_replaced_is_no_news_but_its_successor_is() {
        let (old, new) = (LinkId::fresh(), LinkId::fresh());
        let mut links = LinkStates::default();
        links.handle_up(1, old);
        assert!(!links.may_lead_to_successor(1));

        assert!(links.give_up(1));
        links.handle_up(1, new);
        assert!(links.may_lead_to_successor(1));
        assert!(!links.handle_down(1, old));
        assert!(links.handle_down(1, new));
        assert!(!links.give_up(1));
    }

    #[test]
    fn a_rejoin_ends_when_each_link_is_up_or_has_failed() {
        let mut links = LinkStates::default();
        links.start_rejoining([1, 2].into_iter());
        links.handle_up(1, LinkId::fresh());
        assert!(!links.poll_rejoined());

        assert!(links.handle_down(2, LinkId::fresh()));
        assert!(links.poll_rejoined());
        assert!(!links.poll_rejoined());
    }
}
