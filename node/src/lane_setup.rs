//! Carries out a `Shape` order: builds a hop, and opens each lane's links through it.
//!
//! A link's bytes take this path: gRPC client, the hop's entry, the shaped loopback, the hop's exit, a relay, the peer.

use std::collections::HashMap;

use anyhow::{Context, Result, ensure};
use cofail_model::NodeId;
use cofail_proto::Shape;
use tokio::net::TcpStream;

use crate::clock::Speedup;
use crate::handle::SessionHandle;
use crate::lanes::Lanes;
use crate::link_states::LinkId;
use crate::traffic_control::{Class, Hop, SocketPair, task_bytes};
use crate::wire::LinkSender;
use crate::{link, transport};

/// Each takes one u32 filter, and a table of those holds fewer than 4,096.
const MAX_LINKS: usize = 4000;

/// One link of one lane.
struct Destination<'a> {
    peer: NodeId,
    address: &'a str,
    lane: u32,
}

pub async fn open_lanes(session: &SessionHandle, shape: &Shape) -> Result<Lanes> {
    let destinations = destinations(session, shape)?;

    let speedup = Speedup::new(shape.speedup);
    let classes: Vec<Class> = destinations.iter().map(|to| class(session, to.peer, speedup)).collect();
    let config = session.config.clone();
    let (hop, sockets) = tokio::task::spawn_blocking(move || Hop::build(&classes, &config)).await??;

    let mut links = HashMap::new();
    for (to, sockets) in destinations.iter().zip(sockets) {
        links.insert((to.peer, to.lane), open_through(session, to, sockets).await?);
    }
    Ok(Lanes::new(session.scenario.clone(), links, hop))
}

/// Every lane to every receiver. A link that takes no time for a task has no rate to limit, and is left out.
fn destinations<'a>(session: &SessionHandle, shape: &'a Shape) -> Result<Vec<Destination<'a>>> {
    let scenario = &session.scenario;
    let mut destinations = Vec::new();
    for (&peer, address) in &shape.receivers {
        let peer = peer as NodeId;
        let is_shaped = peer < scenario.nodes.len() && scenario.network.link(session.me, peer).per_task > 0.0;
        if !is_shaped {
            continue;
        }
        for lane in 0..shape.lanes {
            ensure!(destinations.len() < MAX_LINKS, "a node cannot shape more than {MAX_LINKS} connections");
            destinations.push(Destination { peer, address, lane });
        }
    }
    Ok(destinations)
}

/// The rate at which one task's bytes take the link's `per_task`, in wall time.
fn class(session: &SessionHandle, peer: NodeId, speedup: Speedup) -> Class {
    let per_task = session.scenario.network.link(session.me, peer).per_task;
    Class { bytes_a_second: task_bytes(session.scenario.payload) as f64 * speedup.factor() / per_task }
}

async fn open_through(session: &SessionHandle, to: &Destination<'_>, sockets: SocketPair) -> Result<LinkSender> {
    let entry = into_async(sockets.entry)?;
    let exit = into_async(sockets.exit)?;

    let onward = TcpStream::connect(to.address).await.context("cannot reach a peer")?;
    onward.set_nodelay(true)?;
    link::spawn(session, to.peer, LinkId::fresh(), relay(exit, onward));

    let channel = transport::dial_through(entry, to.address, &session.config.access).await?;
    link::open_lane(session, to.peer, channel, to.lane).await
}

fn into_async(socket: std::net::TcpStream) -> std::io::Result<TcpStream> {
    socket.set_nonblocking(true)?;
    TcpStream::from_std(socket)
}

async fn relay(mut exit: TcpStream, mut onward: TcpStream) -> Result<()> {
    tokio::io::copy_bidirectional(&mut exit, &mut onward).await?;
    Ok(())
}
