//! The controller's streams to every daemon of a fleet. Each wait has a deadline and names who missed it.

use std::time::{Duration, Instant};

use cofail_fleet::Fleet;
use cofail_model::NodeId;
use cofail_model::scenario::Scenario;
use cofail_node::access::Access;
use cofail_node::clock::Clock;
use cofail_node::transport;
use cofail_proto::control_client::ControlClient;
use cofail_proto::{self as proto, Order, order, update};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::task::JoinSet;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Code, Status};

use super::Experiment;
use super::fidelity::{Crash, LANES};
use super::offset::Offset;
use super::profile::receivers;

const PING_ROUNDS: usize = 9;
const DRILLS: usize = 4;
/// Enough to read the clocks, when the fleet has been timed before.
const QUICK_PING_ROUNDS: usize = 3;

pub struct Sessions {
    pub clock: Clock,
    pub measured: Measured,
    orders: Vec<UnboundedSender<Order>>,
    inbox: UnboundedReceiver<Incoming>,
    offsets: Vec<Option<Offset>>,
    /// Dropping it hangs up.
    _readers: JoinSet<()>,
}

pub type Incoming = (NodeId, Result<update::Kind, Fault>);

/// How quick this fleet is, on this machine, now.
#[derive(Clone, Copy, Debug, Default)]
pub struct Measured {
    /// From a timer's due time until every daemon has answered the ping that it sent.
    pub response: Duration,
    /// The wall time that each message adds when the whole fleet is sending.
    pub message: Duration,
}

#[derive(Clone, Debug)]
pub struct Fault {
    pub kind: FaultKind,
    pub nodes: Vec<NodeId>,
    pub cause: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    /// The daemons do not answer.
    Silent,
    /// A connection broke or could not be made.
    Broken,
    /// A daemon said no, and would again.
    Refused,
}

impl Fault {
    pub fn describe(&self, scenario: &Scenario, fleet: &Fleet) -> String {
        match self.nodes[..] {
            [node] => {
                format!("node {} at {} {}", scenario.names([node]), fleet.daemons[node].from_controller, self.cause)
            }
            _ => format!("nodes {} {}", scenario.names(self.nodes.iter().copied()), self.cause),
        }
    }

    pub fn broken(node: NodeId, cause: String) -> Self {
        Self { kind: FaultKind::Broken, nodes: vec![node], cause }
    }
}

impl Sessions {
    /// Sets every daemon up, reads their clocks, and links and warms each pair of `peers`. If `quick`, the
    /// measurements are rough.
    pub async fn open(
        fleet: &Fleet,
        identity: u64,
        experiment: &Experiment,
        peers: &[Vec<NodeId>],
        quick: bool,
    ) -> Result<Self, Fault> {
        let (incoming, inbox) = unbounded_channel();
        let (mut orders, mut readers, session) = (Vec::new(), JoinSet::new(), rand::random());
        for (node, daemon) in fleet.daemons.iter().enumerate().take(peers.len()) {
            let (sender, stream) = unbounded_channel();
            orders.push(sender);
            let (address, access, incoming) = (daemon.from_controller.clone(), fleet.access.clone(), incoming.clone());
            readers.spawn(async move {
                let Err(fault) = read(node, &address, &access, stream, &incoming).await;
                incoming.send((node, Err(fault))).ok();
            });
        }
        let (offsets, measured) = (vec![None; peers.len()], Measured::default());
        let mut sessions = Self { clock: Clock::start(), measured, orders, inbox, offsets, _readers: readers };
        let text = experiment.scenario.text_for_daemons();
        for node in 0..peers.len() {
            let (scenario, seed) = (text.clone(), experiment.seed);
            let setup = proto::Setup {
                protocol: proto::PROTOCOL,
                controller: identity,
                session,
                scenario,
                node: node as u32,
                seed,
                real_kills: experiment.fidelity.crash == Crash::Kill,
            };
            sessions.send(node, order::Kind::Setup(setup));
        }
        sessions.measured.response = sessions
            .time_pings(
                experiment.scenario.policy.external.is_some(),
                if quick { QUICK_PING_ROUNDS } else { PING_ROUNDS },
            )
            .await?;

        for (node, peers) in peers.iter().enumerate() {
            let peers = peers.iter().map(|&peer| (peer as u32, fleet.daemons[peer].from_peers.clone())).collect();
            sessions.send(node, order::Kind::Connect(proto::Connect { peers }));
        }
        let messages = peers.iter().map(|peers| 2 + peers.len() as u32).sum();
        sessions.measured.message = sessions.time_drills(messages, if quick { 1 } else { DRILLS }).await?;
        Ok(sessions)
    }

    /// The median response. The first round also waits for the daemons to start.
    async fn time_pings(&mut self, starts_policy: bool, rounds: usize) -> Result<Duration, Fault> {
        let policy = if starts_policy { cofail_node::advisor::START_TIMEOUT } else { Duration::ZERO };
        let patience = Duration::from_secs(10) + policy + Duration::from_millis(50) * self.orders.len() as u32;
        let mut responses = Vec::new();
        for _ in 0..rounds {
            let due = tokio::time::Instant::now() + Duration::from_millis(1);
            tokio::time::sleep_until(due).await;
            self.ping();
            self.barrier(patience, FaultKind::Silent, "did not answer", |update| {
                matches!(update, update::Kind::Pong(_))
            })
            .await?;
            responses.push(due.elapsed());
        }
        responses.sort();
        Ok(responses[rounds / 2])
    }

    /// The best time for one of the `messages` of a drill. The first drill also waits for the links.
    async fn time_drills(&mut self, messages: u32, drills: usize) -> Result<Duration, Fault> {
        let patience = Duration::from_secs(10) + Duration::from_millis(5) * messages;
        let mut best = Duration::MAX;
        for _ in 0..drills {
            let started = Instant::now();
            self.broadcast(&order::Kind::Drill(proto::Drill {}));
            let drilled = |update: &update::Kind| matches!(update, update::Kind::Drilled(_));
            self.barrier(patience, FaultKind::Broken, "did not hear from every peer", drilled).await?;
            best = best.min(started.elapsed());
        }
        // Time on the wire is not work.
        let wire = duration(self.offsets.iter().flatten().map(|offset| offset.round_trip * 3 / 2).max().unwrap_or(0));
        Ok(best.saturating_sub(wire).max(best / 20) / messages)
    }

    /// Has the kernels shape every link that can carry a batch. Returns whether an older daemon also uses netem.
    pub async fn shape(&mut self, fleet: &Fleet, scenario: &Scenario, speedup: f64) -> Result<bool, Fault> {
        let mut patience = Duration::from_secs(30);
        for node in 0..self.orders.len() {
            let address = |peer: NodeId| (peer as u32, fleet.daemons[peer].from_peers.clone());
            let shape = proto::Shape {
                receivers: receivers(scenario, node).into_iter().map(address).collect(),
                lanes: LANES,
                speedup,
            };
            patience += Duration::from_millis(20) * shape.receivers.len() as u32;
            self.send(node, order::Kind::Shape(shape));
        }
        let mut uses_netem = false;
        let shaped = |update: &update::Kind| {
            let update::Kind::Shaped(shaped) = update else { return false };
            uses_netem |= !shaped.lacks_netem;
            true
        };
        self.barrier(patience, FaultKind::Broken, "did not set up kernel shaping", shaped).await?;
        Ok(uses_netem)
    }

    async fn barrier(
        &mut self,
        patience: Duration,
        kind: FaultKind,
        failing: &str,
        mut awaited: impl FnMut(&update::Kind) -> bool,
    ) -> Result<(), Fault> {
        let deadline = tokio::time::Instant::now() + patience;
        let mut missing: std::collections::BTreeSet<NodeId> = (0..self.orders.len()).collect();
        while !missing.is_empty() {
            let Ok(Some((node, update))) = tokio::time::timeout_at(deadline, self.inbox.recv()).await else {
                let cause = format!("{failing} within {} s", patience.as_secs());
                return Err(Fault { kind, nodes: missing.into_iter().collect(), cause });
            };
            if awaited(&self.digest(node, update)?) {
                missing.remove(&node);
            }
        }
        Ok(())
    }

    /// Waits for updates, which go through `digest` next.
    pub async fn receive(&mut self, into: &mut Vec<Incoming>) {
        self.inbox.recv_many(into, 512).await;
    }

    /// Learns from a Pong, and turns Trouble into a fault.
    pub fn digest(&mut self, node: NodeId, update: Result<update::Kind, Fault>) -> Result<update::Kind, Fault> {
        match update? {
            update::Kind::Trouble(proto::Trouble { peer, cause }) => {
                let peer = (peer as NodeId).min(self.orders.len() - 1);
                Err(Fault::broken(peer, format!("lost its link to a peer ({cause})")))
            }
            update @ update::Kind::Pong(pong) => {
                let newer = Offset::measure(pong.sent, pong.clock, self.clock.now().as_nanos());
                self.offsets[node] = Some(self.offsets[node].map_or(newer, |offset| offset.refined(newer)));
                Ok(update)
            }
            update => Ok(update),
        }
    }

    /// If the stream is gone, its reader reports the fault.
    pub fn send(&self, node: NodeId, order: order::Kind) {
        self.orders[node].send(Order { kind: Some(order) }).ok();
    }

    pub fn broadcast(&self, order: &order::Kind) {
        (0..self.orders.len()).for_each(|node| self.send(node, order.clone()));
    }

    pub fn close(&self, attempt: u64) {
        self.broadcast(&order::Kind::Close(proto::Close { attempt }));
    }

    pub fn ping(&self) {
        self.broadcast(&order::Kind::Ping(proto::Ping { sent: self.clock.now().as_nanos() }));
    }

    /// The controller's `time` on the clock of `node`.
    pub fn local_time(&self, node: NodeId, time: i64) -> i64 {
        time.saturating_add(self.offsets[node].map_or(0, |offset| offset.ahead))
    }

    /// How far any daemon's clock may be from its estimate.
    pub fn uncertainty(&self) -> Duration {
        let now = self.clock.now().as_nanos();
        duration(self.offsets.iter().flatten().map(|offset| offset.uncertainty(now)).max().unwrap_or(0))
    }
}

/// Opens one session and forwards its updates until it breaks.
async fn read(
    node: NodeId,
    address: &str,
    access: &Access,
    orders: UnboundedReceiver<Order>,
    incoming: &UnboundedSender<Incoming>,
) -> Result<std::convert::Infallible, Fault> {
    let refused = |cause| Fault { kind: FaultKind::Refused, nodes: vec![node], cause };
    let unreachable = |error: anyhow::Error| match error.root_cause().to_string() {
        cause if cause.contains("certificate") => refused(format!("has other credentials ({cause})")),
        cause => Fault::broken(node, format!("is unreachable ({cause})")),
    };
    let ended = |status: Status| match status.code() {
        Code::FailedPrecondition
        | Code::InvalidArgument
        | Code::ResourceExhausted
        | Code::Unauthenticated
        | Code::Unimplemented => refused(format!("says: {}", status.message())),
        _ => Fault::broken(node, format!("was lost ({})", status.message())),
    };
    let channel = transport::dial(address, access).await.map_err(unreachable)?;
    let mut client = ControlClient::new(channel).max_decoding_message_size(64 << 20);
    let opened = client.session(access.request(UnboundedReceiverStream::new(orders))).await;
    let mut updates = opened
        .map_err(|status| match ended(status) {
            fault if fault.kind == FaultKind::Broken => {
                Fault::broken(node, fault.cause + ", or wants other credentials")
            }
            fault => fault,
        })?
        .into_inner();
    loop {
        let update = updates.message().await.map_err(ended)?.ok_or_else(|| ended(Status::aborted("it hung up")))?;
        if let Some(kind) = update.kind {
            incoming.send((node, Ok(kind))).ok();
        }
    }
}

fn duration(nanos: i64) -> Duration {
    Duration::from_nanos(nanos.max(0) as u64)
}
