//! Opens the streams of one set of sessions. Dropping it hangs them all up.

use std::collections::HashMap;

use cofail_fleet::{Daemon, Fleet};
use cofail_model::NodeId;
use cofail_node::access::Access;
use cofail_proto::{Order, Setup, order};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio::task::JoinSet;

use super::stream::{Incoming, Stream};

pub struct Dialler {
    daemons: Vec<Daemon>,
    access: Access,
    /// The same for every daemon, but for its node.
    setup: Setup,
    incoming: UnboundedSender<Incoming>,
    streams: JoinSet<()>,
}

impl Dialler {
    pub fn new(fleet: &Fleet, setup: Setup, incoming: UnboundedSender<Incoming>) -> Self {
        Self { daemons: fleet.daemons.clone(), access: fleet.access.clone(), setup, incoming, streams: JoinSet::new() }
    }

    /// Opens a session with the daemon of `node` in the background. Returns the way for the orders that follow its Setup.
    pub fn open(&mut self, node: NodeId) -> UnboundedSender<Order> {
        // Each kill leaves a stream that has ended.
        while self.streams.try_join_next().is_some() {}

        let (orders, their_orders) = unbounded_channel();
        let setup = Setup { node: node as u32, ..self.setup.clone() };
        orders.send(Order { kind: Some(order::Kind::Setup(setup)) }).ok();

        let address = self.daemons[node].from_controller.clone();
        let stream = Stream { node, address, access: self.access.clone(), incoming: self.incoming.clone() };
        self.streams.spawn(stream.run(their_orders));
        orders
    }

    /// Where their peers reach `nodes`.
    pub fn addresses(&self, nodes: &[NodeId]) -> HashMap<u32, String> {
        nodes.iter().map(|&node| (node as u32, self.daemons[node].from_peers.clone())).collect()
    }
}
