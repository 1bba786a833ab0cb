//! One gRPC stream between two daemons.
//!
//! Each direction keeps its order, and nothing orders one link against another. Sending never blocks: messages queue
//! without a bound, so a slow peer cannot hold up the session.
//!
//! A task of its own reads each link. The session hears from it in this order: that the link is up (unless it is a
//! lane's), each whole message, and that it is down. The task ends with the session at the latest.

use anyhow::{Context, Result, anyhow};
use cofail_model::NodeId;
use cofail_proto::Frame;
use cofail_proto::peer_client::PeerClient;
use futures_util::{Stream, StreamExt, stream};
use tokio::sync::mpsc::unbounded_channel;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::metadata::MetadataMap;
use tonic::transport::Channel;
use tonic::{Request, Status, Streaming};

use crate::event::Event;
use crate::handle::SessionHandle;
use crate::link_states::LinkId;
use crate::transport;
use crate::wire::{self, Assembler, LinkSender, PeerMessage};

// The gRPC metadata with which a caller introduces itself.
const SESSION_KEY: &str = "cofail-session";
const NODE_KEY: &str = "cofail-node";
const LANE_KEY: &str = "cofail-lane";

/// The caller's end of a new link.
struct Opened {
    sender: LinkSender,
    incoming: Streaming<Frame>,
}

/// Links up with `peer` in the background.
pub fn dial(session: &SessionHandle, peer: NodeId, address: String) {
    let id = LinkId::fresh();
    spawn(session, peer, id, dial_and_read(session.clone(), peer, id, address));
}

async fn dial_and_read(session: SessionHandle, peer: NodeId, id: LinkId, address: String) -> Result<()> {
    // Boxed, so that the link's task does not carry the memory of the handshake for life.
    let opened = Box::pin(connect(&session, &address)).await;
    let Opened { sender, incoming } = opened.with_context(|| format!("cannot reach {address}"))?;

    session.tell(Event::LinkUp { peer, id, link: sender });
    read(&session, peer, incoming).await
}

async fn connect(session: &SessionHandle, address: &str) -> Result<Opened> {
    let channel = transport::dial(address, &session.config.access).await?;
    open(session, channel, None).await
}

/// Opens a one-way link for the batches of one lane.
pub async fn open_lane(session: &SessionHandle, peer: NodeId, channel: Channel, lane: u32) -> Result<LinkSender> {
    let Opened { sender, incoming } = open(session, channel, Some(lane)).await?;
    // Nothing comes back, but reading shows when the link breaks.
    let handle = session.clone();
    spawn(session, peer, LinkId::fresh(), async move { read(&handle, peer, incoming).await });
    Ok(sender)
}

async fn open(session: &SessionHandle, channel: Channel, lane: Option<u32>) -> Result<Opened> {
    let (sender, frames) = outgoing(session);
    let mut request = session.config.access.request(frames);
    request.metadata_mut().insert(SESSION_KEY, session.id.into());
    request.metadata_mut().insert(NODE_KEY, session.me.into());
    if let Some(lane) = lane {
        request.metadata_mut().insert(LANE_KEY, lane.into());
    }

    let incoming = PeerClient::new(channel).link(request).await?.into_inner();
    Ok(Opened { sender, incoming })
}

/// Takes a peer's call, and returns the frames that go back to it.
pub fn accept(
    session: &SessionHandle,
    request: Request<Streaming<Frame>>,
) -> Result<impl Stream<Item = Frame> + use<>, Status> {
    let Some(peer) = calling_peer(session, request.metadata()) else {
        return Err(Status::failed_precondition("the caller is not a peer in this session"));
    };

    let (sender, frames) = outgoing(session);
    let id = LinkId::fresh();
    let is_lane = request.metadata().contains_key(LANE_KEY);
    if !is_lane {
        session.tell(Event::LinkUp { peer, id, link: sender.clone() });
    }

    let handle = session.clone();
    let incoming = request.into_inner();
    spawn(session, peer, id, async move {
        // While it lives, the answering stream stays open.
        let _sender = sender;
        read(&handle, peer, incoming).await
    });
    Ok(frames)
}

/// The node that the metadata names, if it is one of this session.
fn calling_peer(session: &SessionHandle, metadata: &MetadataMap) -> Option<NodeId> {
    let their_session = read_number(metadata, SESSION_KEY)?;
    let peer = read_number(metadata, NODE_KEY)?;
    let is_ours = their_session == session.id && peer < session.scenario.nodes.len() as u64;
    is_ours.then_some(peer as NodeId)
}

fn read_number(metadata: &MetadataMap, key: &str) -> Option<u64> {
    metadata.get(key)?.to_str().ok()?.parse().ok()
}

/// One direction of a link: where messages go in, and where their frames come out.
fn outgoing(session: &SessionHandle) -> (LinkSender, impl Stream<Item = Frame> + use<>) {
    let (sender, messages) = unbounded_channel::<Box<PeerMessage>>();
    let task_bytes = session.scenario.payload;
    let messages = UnboundedReceiverStream::new(messages);
    let frames = messages.flat_map(move |message| stream::iter(wire::frames(*message, task_bytes)));
    (sender, frames)
}

async fn read(session: &SessionHandle, peer: NodeId, mut frames: Streaming<Frame>) -> Result<()> {
    let mut assembler = Assembler::new(peer, session.me);
    while let Some(frame) = frames.message().await.map_err(|status| anyhow!("{}", status.message()))? {
        if let Some(message) = assembler.push(frame, &session.scenario)? {
            session.tell(Event::Received { peer, message });
        }
    }
    Ok(())
}

/// Runs `link` until it ends, which the session is told, or until the session does.
pub fn spawn(
    session: &SessionHandle,
    peer: NodeId,
    id: LinkId,
    link: impl Future<Output = Result<()>> + Send + 'static,
) {
    let session = session.clone();
    let link = Box::pin(link);
    tokio::spawn(async move {
        let end = tokio::select! {
            () = session.ended() => return,
            end = link => end,
        };
        let cause = match end {
            Ok(()) => "the peer hung up".to_owned(),
            Err(error) => format!("{error:#}"),
        };
        session.tell(Event::LinkDown { peer, id, cause });
    });
}
