//! A daemon's links to its peers, and which of them each message takes.
//!
//! Messages to one peer share a link, and so arrive in the order in which they were posted, with two exceptions. An ack
//! waits for the next flush, and may be shed. A batch that takes a lane is ordered only within that lane.
//!
//! The session's task owns the mesh, and no call blocks.

use std::collections::BTreeMap;

use cofail_model::NodeId;
use cofail_model::draws::Draws;
use cofail_tasks::node::{Envelope, Message};
use tonic::Status;

use crate::lanes::{Lanes, Route};
use crate::wire::{LinkSender, PeerMessage};

/// A daemon whose acks pile up beyond this between two flushes sheds the rest, where it may.
const MOST_ACKS: usize = 1000;

pub struct Mesh {
    links: BTreeMap<NodeId, LinkSender>,
    /// How many links there will be.
    expected_links: usize,
    /// A daemon that has rejoined has no link to a peer that is dead. Messages to that are lost, as on a broken link.
    may_lack_links: bool,
    lanes: Option<Lanes>,
    acks: Acks,
    waiting_acks: Vec<WaitingAck>,
    probing: Probing,
    /// The probes that have come and that no round has counted yet. A peer's may come before this daemon's order.
    probes: usize,
}

/// Whether every ack must be sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Acks {
    /// A killed node sends no notice, so only its acks tell which batches it had.
    AllNeeded,
    /// A crashed node's notice repeats its acks.
    MayBeShed,
}

struct WaitingAck {
    attempt: u64,
    envelope: Envelope,
}

/// How far a round of probes has got. The controller orders one with a `Drill`, to warm and time the links.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Probing {
    Idle,
    AwaitingLinks,
    AwaitingProbes,
}

impl Mesh {
    pub fn new(acks: Acks) -> Self {
        Self {
            links: BTreeMap::new(),
            expected_links: 0,
            may_lack_links: false,
            lanes: None,
            acks,
            waiting_acks: Vec::new(),
            probing: Probing::Idle,
            probes: 0,
        }
    }

    pub fn expect_links(&mut self, count: usize) {
        self.expected_links = count;
    }

    pub fn allow_missing_links(&mut self) {
        self.may_lack_links = true;
    }

    /// Replaces any link to the peer's predecessor.
    pub fn add_link(&mut self, peer: NodeId, link: LinkSender) {
        self.links.insert(peer, link);
    }

    pub fn set_lanes(&mut self, lanes: Lanes) {
        self.lanes = Some(lanes);
    }

    /// Those that have been linked, also if the link has broken since.
    pub fn peers(&self) -> impl Iterator<Item = NodeId> {
        self.links.keys().copied()
    }

    /// Sends an attempt's message, or keeps an ack for `flush_acks` so that many share a packet.
    pub fn post(&mut self, attempt: u64, envelope: Envelope, lane: u32, draws: Draws) -> Result<(), Status> {
        if matches!(envelope.message, Message::Ack { .. }) {
            if self.acks == Acks::AllNeeded || self.waiting_acks.len() < MOST_ACKS {
                self.waiting_acks.push(WaitingAck { attempt, envelope });
            }
            return Ok(());
        }

        let Some(plain_link) = self.links.get(&envelope.to) else {
            if self.may_lack_links {
                return Ok(());
            }
            return Err(Status::internal(format!("no link to the node at position {}", envelope.to)));
        };
        let route = self.lanes.as_ref().and_then(|lanes| lanes.route(&envelope, lane, draws));
        let (link, shaped) = match route {
            Some(Route { link, transfer }) => (link, Some(transfer)),
            None => (plain_link, None),
        };
        link.send(Box::new(PeerMessage::Model { attempt, envelope, shaped })).ok();
        Ok(())
    }

    pub fn flush_acks(&mut self) {
        for WaitingAck { attempt, envelope } in std::mem::take(&mut self.waiting_acks) {
            self.send(envelope.to, PeerMessage::Model { attempt, envelope, shaped: None });
        }
    }

    /// A link that is gone has been reported as down, so a message that it drops is no error.
    pub fn send(&self, to: NodeId, message: PeerMessage) {
        if let Some(link) = self.links.get(&to) {
            link.send(Box::new(message)).ok();
        }
    }

    pub fn broadcast(&self, message: &PeerMessage) {
        for link in self.links.values() {
            link.send(Box::new(message.clone())).ok();
        }
    }

    pub fn start_probing(&mut self) {
        self.probing = Probing::AwaitingLinks;
    }

    pub fn handle_probe(&mut self) {
        self.probes += 1;
    }

    /// Sends the round's probes once every link is up. Returns true, once, when every peer's probe is in.
    pub fn poll_probing(&mut self) -> bool {
        if self.probing == Probing::AwaitingLinks && self.links.len() >= self.expected_links {
            self.broadcast(&PeerMessage::Probe);
            self.probing = Probing::AwaitingProbes;
        }

        let is_done = self.probing == Probing::AwaitingProbes && self.probes >= self.expected_links;
        if is_done {
            self.probes -= self.expected_links;
            self.probing = Probing::Idle;
        }
        is_done
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn acks_are_shed_only_where_a_notice_repeats_them() {
        for (acks, expected) in [(Acks::MayBeShed, MOST_ACKS), (Acks::AllNeeded, 3 * MOST_ACKS)] {
            let (sender, link) = tokio::sync::mpsc::unbounded_channel();
            let mut mesh = Mesh::new(acks);
            mesh.add_link(1, sender);
            for batch in 0..3 * MOST_ACKS as u32 {
                let ack =
                    Envelope { from: 0, to: 1, lives: Default::default(), due: 0.0, message: Message::Ack { batch } };
                mesh.post(0, ack, 0, Draws::new(0, 0)).unwrap();
            }
            mesh.flush_acks();
            assert_eq!(link.len(), expected);
        }
    }

    #[test]
    fn a_probe_that_overtakes_the_order_counts_for_one_round() {
        let (sender, link) = tokio::sync::mpsc::unbounded_channel();
        let mut mesh = Mesh::new(Acks::MayBeShed);
        mesh.expect_links(1);
        mesh.handle_probe();
        mesh.start_probing();
        assert!(!mesh.poll_probing(), "the link is not up");

        mesh.add_link(1, sender);
        assert!(mesh.poll_probing());
        assert!(!mesh.poll_probing());

        mesh.start_probing();
        assert!(!mesh.poll_probing());
        assert_eq!(link.len(), 2);
    }
}
