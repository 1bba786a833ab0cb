//! Link shaping by the kernel.
//!
//! Each directed link gets one gRPC connection for each lane, and a trial has a lane to itself. On its way out, that
//! connection crosses a hop inside the node's own network namespace, where an htb class gives it its rate. So the host's
//! interfaces are never touched, control traffic is never shaped, and the rules end with the namespace.
//!
//! The kernel supplies only the rate. The receiver's shaper adds the latency, as much as the sender tells it to.

mod hop;
mod rules;

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};
use cofail_model::NodeId;
use cofail_model::draws::Draws;
use cofail_model::node::{Envelope, Message};
use cofail_proto::{Haul, Shape};
use hop::Hop;
pub use hop::keep_hop;
use rules::{Class, SEGMENT};
use tokio::net::TcpStream;

use crate::link::{Outlet, Port};
use crate::transport;

const MAX_CLASSES: usize = 4000;

/// The bytes that stand for one task. The kernel times whole packets, so a task needs several.
pub fn task_bytes(payload: u64) -> u64 {
    payload.max(4 * SEGMENT)
}

pub(crate) struct Lanes {
    port: Port,
    outlets: HashMap<(NodeId, u32), Outlet>,
    _hop: Hop,
}

impl Lanes {
    pub async fn open(port: Port, shape: Shape) -> Result<Self> {
        let scenario = &port.scenario;
        let shaped = |peer: NodeId| peer < scenario.nodes.len() && scenario.network.link(port.me, peer).per_task > 0.0;
        let receivers = shape.receivers.iter().map(|(&peer, address)| (peer as NodeId, address));
        let lanes =
            receivers.filter(|&(peer, _)| shaped(peer)).flat_map(|to| (0..shape.lanes).map(move |lane| (to, lane)));
        let lanes: Vec<_> = lanes.take(MAX_CLASSES + 1).collect();
        ensure!(lanes.len() <= MAX_CLASSES, "a node cannot shape more than {MAX_CLASSES} connections");
        let class = |&((peer, _), _): &((NodeId, &String), u32)| {
            let link = scenario.network.link(port.me, peer);
            let bytes_a_second = task_bytes(scenario.payload) as f64 * shape.speedup / link.per_task;
            Class { bytes_a_second }
        };
        let (classes, own_network) = (lanes.iter().map(class).collect(), port.config.own_network);
        let mut hop = tokio::task::spawn_blocking(move || Hop::build(classes, own_network)).await??;

        let mut outlets = HashMap::new();
        for (((peer, address), lane), sockets) in lanes.into_iter().zip(std::mem::take(&mut hop.sockets)) {
            let [entry, exit] =
                sockets.map(|socket| socket.set_nonblocking(true).and_then(|()| TcpStream::from_std(socket)));
            let (mut exit, mut wire) = (exit?, TcpStream::connect(address).await.context("cannot reach a peer")?);
            wire.set_nodelay(true)?;
            port.spawn(peer, async move { Ok(tokio::io::copy_bidirectional(&mut exit, &mut wire).await.map(drop)?) });
            let channel = transport::dial_through(entry?, address, &port.config.access).await?;
            outlets.insert((peer, lane), port.open_lane(peer, channel, lane).await?);
        }
        Ok(Self { port, outlets, _hop: hop })
    }

    /// The shaped connection for a batch, and the bytes that make it take its drawn time there.
    pub fn route(&self, envelope: &Envelope, lane: u32, draws: Draws) -> Option<(&Outlet, Haul)> {
        let Envelope { from, to, message: Message::Batch { batch, ref tasks }, .. } = *envelope else { return None };
        let outlet = self.outlets.get(&(to, lane))?;
        let (scenario, tasks) = (&self.port.scenario, cofail_model::tasks::count(tasks));
        let (link, delay) = (scenario.network.link(from, to), draws.batch_delay(scenario, from, to, batch, tasks));
        // The latency has its part of the jitter.
        let latency = link.latency * delay / link.transfer(tasks);
        let bytes =
            (delay - latency).max(0.0) / link.per_task * task_bytes(scenario.payload) as f64 + rules::FREE_BYTES;
        Some((outlet, Haul { task_bytes: (bytes / f64::from(tasks)).round() as u64, hold: latency }))
    }
}
