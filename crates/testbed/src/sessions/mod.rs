//! The controller's sessions with every daemon of a fleet.
//!
//! A daemon gets its orders in the order in which they were sent, and sending never waits. One daemon's updates come in
//! order, but different daemons' in any order. Each wait for the whole fleet has a deadline, and names who missed it.

mod dialler;
mod offset;
mod stream;

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;
use std::time::Duration;

use cofail_fleet::Fleet;
use cofail_model::NodeId;
use cofail_node::clock::{Clock, Speedup, WallTime};
use cofail_proto::{self as proto, Order, order, update};
use dialler::Dialler;
use offset::Offset;
pub use stream::Incoming;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::time::Instant;

use crate::experiment::Experiment;
use crate::fault::{Fault, FaultKind};
use crate::fidelity::{Crash, SHAPED_LANES};
use crate::profile::Profile;

/// How long the fleet may take over a step of setting up: a fixed time, and more for each thing that it has to do.
const PATIENCE: Duration = Duration::from_secs(10);
const PATIENCE_FOR_A_NODE: Duration = Duration::from_millis(50);
const PATIENCE_FOR_A_MESSAGE: Duration = Duration::from_millis(5);
const SHAPING_PATIENCE: Duration = Duration::from_secs(30);
const PATIENCE_FOR_A_SHAPED_LINK: Duration = Duration::from_millis(20);

/// However long the wire, one part in this many of a link probe counts as work.
const LEAST_WORK_PARTS: u32 = 20;
/// After this many updates, the conductor gets to look at the time again.
const MAX_UPDATES_AT_ONCE: usize = 512;

pub struct Sessions {
    pub clock: Clock,
    dialler: Dialler,
    orders: Vec<UnboundedSender<Order>>,
    inbox: UnboundedReceiver<Incoming>,
    /// None until the daemon has answered a ping.
    offsets: Vec<Option<Offset>>,
}

/// How quick this fleet is, on this machine, now.
#[derive(Clone, Copy, Debug)]
pub struct Measured {
    /// From a timer's due time until every daemon has answered the ping that it sent.
    pub response: Duration,
    /// The wall time that each message adds when the whole fleet is sending.
    pub message: Duration,
}

/// How thoroughly a fleet is timed.
#[derive(Clone, Copy)]
pub enum Survey {
    /// Enough to choose a pace.
    Full,
    /// Enough to read the clocks and to know that the links are up.
    Quick,
}

impl Survey {
    fn ping_rounds(self) -> usize {
        match self {
            Self::Full => 9,
            Self::Quick => 3,
        }
    }

    fn link_probes(self) -> usize {
        match self {
            Self::Full => 4,
            Self::Quick => 1,
        }
    }
}

/// What delays payloads under kernel shaping, where the kernel's htb sets only their rate.
pub enum LatencySource {
    BuiltIn,
    NetemOnOlderDaemons,
}

impl fmt::Display for LatencySource {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::BuiltIn => "the built-in shaper supplied their latency",
            Self::NetemOnOlderDaemons => {
                "their latency came from netem on older daemons, and from the built-in shaper on any others"
            }
        })
    }
}

impl Sessions {
    /// Sets every daemon up, reads their clocks, and links and warms each pair of peers.
    pub async fn open(
        fleet: &Fleet,
        identity: u64,
        experiment: &Experiment,
        profile: &Profile,
        survey: Survey,
    ) -> Result<(Self, Measured), Fault> {
        let mut sessions = Self::set_up(fleet, profile.nodes(), identity, experiment);
        let response = sessions.time_pings(survey.ping_rounds(), profile.thinking.start_timeout).await?;

        sessions.link(&profile.peers);
        let message = sessions.time_link_probes(survey.link_probes(), &profile.peers).await?;
        Ok((sessions, Measured { response, message }))
    }

    fn set_up(fleet: &Fleet, nodes: usize, identity: u64, experiment: &Experiment) -> Self {
        let (incoming, inbox) = unbounded_channel();
        let setup = proto::Setup {
            protocol: proto::PROTOCOL,
            controller: identity,
            session: rand::random(),
            scenario: experiment.scenario.text_for_daemons(),
            node: 0,
            seed: experiment.seed,
            real_kills: experiment.fidelity.crash == Crash::Kill,
        };
        let mut dialler = Dialler::new(fleet, setup, incoming);
        let orders = (0..nodes).map(|node| dialler.open(node)).collect();
        Self { clock: Clock::start(), dialler, orders, inbox, offsets: vec![None; nodes] }
    }

    /// Opens a session with the successor of a daemon whose own has broken. It answers with a Pong once it is set up.
    pub fn reopen(&mut self, node: NodeId) {
        self.orders[node] = self.dialler.open(node);
        self.send(node, self.ping_order());
    }

    /// Has a successor dial `peers`. It answers with Drilled.
    pub fn relink(&self, node: NodeId, peers: &[NodeId]) {
        // The first ping waited for the process to start, and so says little about its clock.
        self.send(node, self.ping_order());
        self.send(node, order::Kind::Connect(proto::Connect { peers: self.dialler.addresses(peers), rejoins: true }));
    }

    /// The median response. The first round also waits for the daemons to start, and for any program that they start.
    async fn time_pings(&mut self, rounds: usize, program_start: Duration) -> Result<Duration, Fault> {
        let patience = PATIENCE + program_start + PATIENCE_FOR_A_NODE * self.orders.len() as u32;
        let mut responses = Vec::new();
        for _ in 0..rounds {
            // A cue leaves when a timer goes off, so the timer's lateness is part of the response.
            let due = Instant::now() + Duration::from_millis(1);
            tokio::time::sleep_until(due).await;
            self.ping();
            self.wait_for_all(patience, FaultKind::Silent, "did not answer", is_pong).await?;
            responses.push(due.elapsed());
        }
        responses.sort();
        Ok(responses[rounds / 2])
    }

    fn link(&self, peers: &[Vec<NodeId>]) {
        for (node, peers) in peers.iter().enumerate() {
            let connect = proto::Connect { peers: self.dialler.addresses(peers), rejoins: false };
            self.send(node, order::Kind::Connect(connect));
        }
    }

    /// The time for one message, from the best of so many `probes`. In a link probe, each daemon gets an order, sends a
    /// message to each of its peers, and answers once it has all of theirs. The first also waits for the links.
    async fn time_link_probes(&mut self, probes: usize, peers: &[Vec<NodeId>]) -> Result<Duration, Fault> {
        let messages: u32 = peers.iter().map(|peers| 2 + peers.len() as u32).sum();
        let patience = PATIENCE + PATIENCE_FOR_A_MESSAGE * messages;
        let mut best = Duration::MAX;
        for _ in 0..probes {
            let started = Instant::now();
            self.broadcast(&order::Kind::Drill(proto::Drill {}));
            self.wait_for_all(patience, FaultKind::Broken, "did not hear from every peer", ends_link_probe).await?;
            best = best.min(started.elapsed());
        }

        // Time on the wire is not work. A probe crosses it three times, and a round trip twice.
        let round_trip = self.offsets.iter().flatten().map(|offset| offset.round_trip).max().unwrap_or_default();
        let work = best.saturating_sub(round_trip * 3 / 2).max(best / LEAST_WORK_PARTS);
        Ok(work / messages)
    }

    /// Has the kernels shape the links from each node to its `receivers`.
    pub async fn shape(&mut self, receivers: &[Vec<NodeId>], speedup: Speedup) -> Result<LatencySource, Fault> {
        let mut patience = SHAPING_PATIENCE;
        for (node, receivers) in receivers.iter().enumerate() {
            patience += PATIENCE_FOR_A_SHAPED_LINK * receivers.len() as u32;
            let receivers = self.dialler.addresses(receivers);
            let shape = proto::Shape { receivers, lanes: SHAPED_LANES, speedup: speedup.factor() };
            self.send(node, order::Kind::Shape(shape));
        }

        let mut latency = LatencySource::BuiltIn;
        self.wait_for_all(patience, FaultKind::Broken, "did not set up kernel shaping", |update| {
            let update::Kind::Shaped(shaped) = update else { return false };
            if !shaped.lacks_netem {
                latency = LatencySource::NetemOnOlderDaemons;
            }
            true
        })
        .await?;
        Ok(latency)
    }

    /// Waits until every daemon has sent an update that `is_awaited`. Those that have not in time are a fault of `kind`.
    async fn wait_for_all(
        &mut self,
        patience: Duration,
        kind: FaultKind,
        complaint: &str,
        mut is_awaited: impl FnMut(&update::Kind) -> bool,
    ) -> Result<(), Fault> {
        let deadline = Instant::now() + patience;
        let mut missing: BTreeSet<NodeId> = self.nodes().collect();
        while !missing.is_empty() {
            let Ok(Some(incoming)) = tokio::time::timeout_at(deadline, self.inbox.recv()).await else {
                let cause = format!("{complaint} within {} s", patience.as_secs());
                return Err(Fault { kind, nodes: missing.into_iter().collect(), cause });
            };
            let node = incoming.node;
            if is_awaited(&self.digest(incoming)?) {
                missing.remove(&node);
            }
        }
        Ok(())
    }

    /// Waits for updates, which go through `digest` next.
    pub async fn receive(&mut self, into: &mut Vec<Incoming>) {
        self.inbox.recv_many(into, MAX_UPDATES_AT_ONCE).await;
    }

    /// Learns from a Pong, and turns Trouble into a fault.
    pub fn digest(&mut self, incoming: Incoming) -> Result<update::Kind, Fault> {
        let update = incoming.update?;
        match &update {
            update::Kind::Trouble(trouble) => {
                // The number comes off the wire, and is used as an index.
                let peer = (trouble.peer as NodeId).min(self.orders.len() - 1);
                return Err(Fault::broken(peer, format!("lost its link to a peer ({})", trouble.cause)));
            }
            update::Kind::Pong(pong) => self.refine_offset(incoming.node, pong),
            _ => {}
        }
        Ok(update)
    }

    fn refine_offset(&mut self, node: NodeId, pong: &proto::Pong) {
        let newer =
            Offset::measure(WallTime::from_nanos(pong.sent), WallTime::from_nanos(pong.clock), self.clock.now());
        self.offsets[node] = Some(self.offsets[node].map_or(newer, |older| older.refined(newer)));
    }

    pub fn nodes(&self) -> Range<NodeId> {
        0..self.orders.len()
    }

    /// If the stream is gone, it has reported the fault.
    pub fn send(&self, node: NodeId, order: order::Kind) {
        self.orders[node].send(Order { kind: Some(order) }).ok();
    }

    pub fn broadcast(&self, order: &order::Kind) {
        for node in self.nodes() {
            self.send(node, order.clone());
        }
    }

    pub fn close(&self, attempt: u64) {
        self.broadcast(&order::Kind::Close(proto::Close { attempt }));
    }

    pub fn ping(&self) {
        self.broadcast(&self.ping_order());
    }

    fn ping_order(&self) -> order::Kind {
        order::Kind::Ping(proto::Ping { sent: self.clock.now().as_nanos() })
    }

    /// What the clock of `node` reads when the controller's reads `time`.
    pub fn on_clock_of(&self, node: NodeId, time: WallTime) -> WallTime {
        self.offsets[node].map_or(time, |offset| offset.on_daemons_clock(time))
    }

    /// How far any daemon's clock may be from its estimate.
    pub fn clock_uncertainty(&self) -> Duration {
        let now = self.clock.now();
        self.offsets.iter().flatten().map(|offset| offset.uncertainty(now)).max().unwrap_or_default()
    }
}

fn is_pong(update: &update::Kind) -> bool {
    matches!(update, update::Kind::Pong(_))
}

fn ends_link_probe(update: &update::Kind) -> bool {
    matches!(update, update::Kind::Drilled(_))
}
