//! A daemon's links to its peers, and which of them each message takes.

use std::collections::BTreeMap;

use cofail_model::NodeId;
use cofail_model::draws::Draws;
use cofail_model::node::{Envelope, Message};
use tonic::Status;

use crate::kernel::Lanes;
use crate::link::Outlet;
use crate::wire::Parcel;

/// A daemon whose acks pile up beyond this between two flushes sheds the rest, where it may.
const MOST_ACKS: usize = 1000;

#[derive(Default)]
pub struct Mesh {
    pub links: BTreeMap<NodeId, Outlet>,
    /// How many links there will be.
    pub peers: usize,
    pub lanes: Option<Lanes>,
    /// A crashed node's notice repeats its acks, but a killed one sends no notice.
    needs_every_ack: bool,
    acks: Vec<(u64, Envelope)>,
    drill: Drill,
}

#[derive(Default)]
struct Drill {
    to_send: bool,
    to_answer: bool,
    probes: usize,
}

impl Mesh {
    pub fn new(real_kills: bool) -> Self {
        Self { needs_every_ack: real_kills, ..Self::default() }
    }

    /// Sends a message, or keeps an ack for `flush_acks` so that many share a packet.
    pub fn post(&mut self, attempt: u64, envelope: Envelope, lane: u32, draws: Draws) -> Result<(), Status> {
        if matches!(envelope.message, Message::Ack { .. }) {
            if self.needs_every_ack || self.acks.len() < MOST_ACKS {
                self.acks.push((attempt, envelope));
            }
            return Ok(());
        }
        let unlinked = || Status::internal(format!("no link to the node at position {}", envelope.to));
        let link = self.links.get(&envelope.to).ok_or_else(unlinked)?;
        let (lane, haul) = self.lanes.as_ref().and_then(|lanes| lanes.route(&envelope, lane, draws)).unzip();
        lane.unwrap_or(link).send(Box::new(Parcel::Message { attempt, envelope, haul })).ok();
        Ok(())
    }

    pub fn flush_acks(&mut self) {
        for (attempt, envelope) in std::mem::take(&mut self.acks) {
            self.send(envelope.to, Parcel::Message { attempt, envelope, haul: None });
        }
    }

    /// A link that is gone has been reported as broken.
    pub fn send(&self, to: NodeId, parcel: Parcel) {
        if let Some(link) = self.links.get(&to) {
            link.send(Box::new(parcel)).ok();
        }
    }

    pub fn broadcast(&self, parcel: &Parcel) {
        self.links.keys().for_each(|&peer| self.send(peer, parcel.clone()));
    }

    pub fn handle_drill(&mut self) {
        (self.drill.to_send, self.drill.to_answer) = (true, true);
    }

    pub fn handle_probe(&mut self) {
        self.drill.probes += 1;
    }

    /// Sends the drill's probes once every link is up. Returns true, once, when every peer's probe is in.
    pub fn poll_drill(&mut self) -> bool {
        if self.drill.to_send && self.links.len() >= self.peers {
            self.drill.to_send = false;
            self.broadcast(&Parcel::Probe);
        }
        let done = self.drill.to_answer && !self.drill.to_send && self.drill.probes >= self.peers;
        if done {
            self.drill = Drill { probes: self.drill.probes - self.peers, ..Drill::default() };
        }
        done
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn acks_are_shed_only_where_a_notice_repeats_them() {
        for (real_kills, expected) in [(false, MOST_ACKS), (true, 3 * MOST_ACKS)] {
            let (mut mesh, (outlet, link)) = (Mesh::new(real_kills), tokio::sync::mpsc::unbounded_channel());
            mesh.links.insert(1, outlet);
            for batch in 0..3 * MOST_ACKS as u32 {
                let ack = Envelope { from: 0, to: 1, due: 0.0, message: Message::Ack { batch } };
                mesh.post(0, ack, 0, Draws::new(0, 0)).unwrap();
            }
            mesh.flush_acks();
            assert_eq!(link.len(), expected);
        }
    }
}
