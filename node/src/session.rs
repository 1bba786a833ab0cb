//! A daemon's life under one controller.
//!
//! A single task owns every attempt, so nothing here needs a lock. Orders, peers' messages and the ends of real tasks all
//! come through one queue, and are handled one at a time in order of arrival. Events that are waiting go before a tick
//! that is due, up to `EVENTS_PER_TURN` of them. Updates reach the controller in the order in which they are sent.
//!
//! Nothing orders the controller's stream against the peers' links. A message that overtakes the Start of its attempt is
//! kept until that comes, and one for an attempt that has been closed is dropped.
//!
//! Any error ends the session, and with it every attempt, link and real task.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;
use std::time::Duration;

use cofail_model::NodeId;
use cofail_model::draws::Draws;
use cofail_proto::{self as proto, Update, order, update};
use rustix::process::{Signal, getpid, kill_process};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender};
use tonic::Status;

use crate::attempt::{Attempt, Cohort};
use crate::clock::{Clock, ModelTime, Speedup, Timescale, WallTime};
use crate::detector::Detector;
use crate::event::Event;
use crate::gang::GangAttempts;
use crate::handle::SessionHandle;
use crate::lane_setup::open_lanes;
use crate::link;
use crate::link_states::{LinkId, LinkStates};
use crate::mesh::{Acks, Mesh};
use crate::wire::{self, LinkSender, PeerMessage};

/// A controller pings every few seconds at the least, so one that is silent for this long is gone.
const MAX_SILENCE: Duration = Duration::from_secs(60);
/// The resolution of tokio's timers.
const MIN_TICK: Duration = Duration::from_millis(1);
/// After this many events the session looks at the clock, so that a flood of them cannot keep a tick waiting.
const EVENTS_PER_TURN: usize = 1024;
/// Acks wait up to this many ticks, so that many share a packet. Nodes take turns, or their acks would hold up a cohort.
const ACK_TICKS: u64 = 8;
/// A rumour can overtake the dead node's last acks on their own link, so it waits this long for them.
const RUMOUR_DELAY: Duration = Duration::from_millis(1);

pub struct Session {
    handle: SessionHandle,
    seed: u64,
    clock: Clock,
    updates: Updates,
    mesh: Mesh,
    link_states: LinkStates,
    /// Only with real kills.
    detector: Option<Detector>,
    /// Empty if the workload is a gang.
    attempts: BTreeMap<u64, Box<Attempt>>,
    gang: Option<GangAttempts>,
    /// No attempt from this number on has been started.
    next_attempt: u64,
    /// Messages that overtook the Start of their attempt, each with its sender.
    early: Vec<(NodeId, PeerMessage)>,
    /// When cohorts are still to begin. Each gets a tick of its own.
    epochs: BTreeSet<WallTime>,
    tick_interval: Duration,
    ticks: u64,
    last_tick: WallTime,
    last_order: WallTime,
}

/// The stream to the controller. If the controller is gone, its stream of orders ends the session.
struct Updates(UnboundedSender<Result<Update, Status>>);

impl Updates {
    fn send(&self, kind: update::Kind) {
        self.0.send(Ok(Update { kind: Some(kind) })).ok();
    }

    fn report(&self, progress: impl IntoIterator<Item = proto::Progress>) {
        progress.into_iter().for_each(|progress| self.send(update::Kind::Progress(progress)));
    }

    fn end(&self, status: Status) {
        self.0.send(Err(status)).ok();
    }
}

impl Session {
    pub fn new(
        handle: SessionHandle,
        setup: &proto::Setup,
        clock: Clock,
        updates: UnboundedSender<Result<Update, Status>>,
    ) -> Self {
        Self {
            gang: GangAttempts::new(&handle.scenario, setup),
            handle,
            seed: setup.seed,
            clock,
            updates: Updates(updates),
            mesh: Mesh::new(if setup.real_kills { Acks::AllNeeded } else { Acks::MayBeShed }),
            link_states: LinkStates::default(),
            detector: setup.real_kills.then(Detector::default),
            attempts: BTreeMap::new(),
            next_attempt: 0,
            early: Vec::new(),
            epochs: BTreeSet::new(),
            tick_interval: MAX_SILENCE,
            ticks: 0,
            last_tick: clock.now(),
            last_order: clock.now(),
        }
    }

    pub async fn run(mut self, mut events: UnboundedReceiver<Event>) {
        let Err(end) = self.serve(&mut events).await;
        tracing::info!("session ended: {}", end.message());
        self.updates.end(end);
    }

    async fn serve(&mut self, events: &mut UnboundedReceiver<Event>) -> Result<Infallible, Status> {
        let mut inbox = Vec::new();
        let mut alarm = std::pin::pin!(tokio::time::sleep(Duration::ZERO));
        loop {
            tokio::select! {
                biased;
                _ = events.recv_many(&mut inbox, EVENTS_PER_TURN) => {}
                () = &mut alarm => {}
            }
            for event in inbox.drain(..) {
                self.handle_event(event)?;
            }

            let now = self.clock.now();
            if now >= self.last_order + MAX_SILENCE {
                return Err(Status::deadline_exceeded("the controller fell silent"));
            }
            if now >= self.wake_up() {
                self.handle_tick(now)?;
            }
            if self.mesh.poll_probing() || self.link_states.poll_rejoined() {
                self.updates.send(update::Kind::Drilled(proto::Drilled {}));
            }

            let wake_up = self.clock.instant(self.wake_up());
            if wake_up != alarm.deadline() {
                alarm.as_mut().reset(wake_up);
            }
        }
    }

    fn wake_up(&self) -> WallTime {
        if self.attempts.is_empty() {
            return self.last_order + MAX_SILENCE;
        }
        let next_tick = self.last_tick + self.tick_interval;
        match self.epochs.first() {
            Some(&epoch) => epoch.min(next_tick),
            None => next_tick,
        }
    }

    fn has_real_kills(&self) -> bool {
        self.detector.is_some()
    }

    fn handle_event(&mut self, event: Event) -> Result<(), Status> {
        match event {
            Event::Order(order) => self.handle_order(order)?,
            Event::LinkUp { peer, id, link } => self.handle_link_up(peer, id, link),
            Event::LinkDown { peer, id, cause } => {
                if self.link_states.handle_down(peer, id) {
                    self.handle_lost_link(peer, self.clock.now(), cause);
                }
            }
            Event::LanesReady(lanes) => {
                self.updates.send(update::Kind::Shaped(proto::Shaped { lacks_netem: true }));
                self.mesh.set_lanes(*lanes);
            }
            Event::Received { peer, message } => self.handle_message(peer, message)?,
            Event::TaskDone { attempt, task } => {
                self.with_attempt(attempt, |attempt, now| attempt.handle_done(now, task))?
            }
            Event::End(status) => return Err(status),
        }
        Ok(())
    }

    fn handle_order(&mut self, order: order::Kind) -> Result<(), Status> {
        let now = self.clock.now();
        self.last_order = now;
        match order {
            order::Kind::Setup(_) => return Err(Status::invalid_argument("a session has one Setup")),
            order::Kind::Ping(ping) => {
                self.updates.send(update::Kind::Pong(proto::Pong { sent: ping.sent, clock: now.as_nanos() }))
            }
            order::Kind::Connect(connect) => self.handle_connect(connect),
            order::Kind::Drill(_) => self.mesh.start_probing(),
            order::Kind::Shape(shape) => self.handle_shape(shape),
            order::Kind::Start(start) => self.handle_start(start, now)?,
            order::Kind::Cue(cue) => self.handle_cue(cue)?,
            order::Kind::Issue(issue) => self.handle_issue(issue)?,
            order::Kind::Gang(order) => {
                let gang = self.gang.as_mut().ok_or_else(|| Status::invalid_argument("the scenario has no gang"))?;
                self.updates.report(gang.handle_order(order, &self.mesh)?);
            }
            order::Kind::Close(close) => self.updates.report(match &mut self.gang {
                Some(gang) => gang.close(close.attempt),
                None => self.attempts.remove(&close.attempt).map(|attempt| attempt.close(now)),
            }),
            order::Kind::Kill(_) => {
                kill_process(getpid(), Signal::KILL).map_err(|error| Status::internal(error.to_string()))?
            }
        }
        Ok(())
    }

    /// Of each pair of peers, the earlier one dials. A daemon that rejoins dials them all.
    fn handle_connect(&mut self, connect: proto::Connect) {
        self.mesh.expect_links(connect.peers.len());
        if connect.rejoins {
            self.mesh.allow_missing_links();
            self.link_states.start_rejoining(connect.peers.keys().map(|&peer| peer as NodeId));
        }
        for (peer, address) in connect.peers {
            let peer = peer as NodeId;
            if (connect.rejoins || self.handle.me < peer) && peer < self.handle.scenario.nodes.len() {
                link::dial(&self.handle, peer, address);
            }
        }
    }

    fn handle_shape(&self, shape: proto::Shape) {
        let session = self.handle.clone();
        tokio::spawn(async move {
            match open_lanes(&session, &shape).await {
                Ok(lanes) => session.tell(Event::LanesReady(Box::new(lanes))),
                Err(error) => session.tell(Event::End(Status::failed_precondition(format!("{error:#}")))),
            }
        });
    }

    fn handle_start(&mut self, start: proto::Start, now: WallTime) -> Result<(), Status> {
        let is_sound = start.speedup.is_normal() && start.speedup > 0.0 && start.first_attempt >= self.next_attempt;
        match start.first_attempt.checked_add(start.trials.len() as u64) {
            Some(end) if is_sound => self.next_attempt = end,
            _ => return Err(Status::invalid_argument("a malformed Start")),
        }

        match &mut self.gang {
            Some(gang) => gang.start(&start),
            None => self.start_tasks(start, now),
        }
        std::mem::take(&mut self.early).into_iter().try_for_each(|(peer, message)| self.handle_message(peer, message))
    }

    fn start_tasks(&mut self, start: proto::Start, now: WallTime) {
        let cohort = self.cohort(&start);
        self.epochs.insert(cohort.timescale.epoch.max(now));
        self.tick_interval = Duration::from_nanos(start.tick).clamp(MIN_TICK, MAX_SILENCE);
        if self.attempts.is_empty() {
            self.last_tick = now;
        }
        if let Some(detector) = &mut self.detector {
            detector.watch(self.mesh.peers(), now);
        }

        for (trial, id) in start.trials.into_iter().zip(start.first_attempt..) {
            let draws = Draws::new(self.seed, trial);
            let attempt =
                if start.joins { Attempt::joining(id, &cohort, draws) } else { Attempt::new(id, &cohort, draws, now) };
            self.attempts.insert(id, Box::new(attempt));
        }
    }

    fn cohort(&self, start: &proto::Start) -> Cohort {
        Cohort {
            scenario: self.handle.scenario.clone(),
            me: self.handle.me,
            timescale: Timescale { epoch: WallTime::from_nanos(start.epoch), speedup: Speedup::new(start.speedup) },
            tolerance: ModelTime::from_seconds(start.tolerance),
            lane: start.lane,
            real_kills: self.has_real_kills(),
        }
    }

    fn handle_cue(&mut self, cue: proto::Cue) -> Result<(), Status> {
        self.with_attempt(cue.attempt, |attempt, now| attempt.handle_cue(now, &cue))?;
        // The process may be about to be killed, and its acks must be out first.
        if self.has_real_kills() {
            self.mesh.flush_acks();
        }
        Ok(())
    }

    fn handle_issue(&mut self, issue: proto::Issue) -> Result<(), Status> {
        let envelope = wire::read_issue(&issue, self.handle.me, &self.handle.scenario)
            .ok_or_else(|| Status::invalid_argument("a malformed Issue"))?;
        self.with_attempt(issue.attempt, |attempt, now| attempt.handle_envelope(now, envelope, None))
    }

    /// Passes an event to an attempt, unless that has been closed, and carries out what it leads to.
    fn with_attempt(&mut self, id: u64, event: impl FnOnce(&mut Attempt, WallTime)) -> Result<(), Status> {
        let Some(attempt) = self.attempts.get_mut(&id) else { return Ok(()) };
        event(attempt, self.clock.now());
        follow_up(attempt, &self.handle, &mut self.mesh, &self.updates)
    }

    fn handle_message(&mut self, peer: NodeId, message: PeerMessage) -> Result<(), Status> {
        let now = self.clock.now();
        if let Some(detector) = &mut self.detector {
            detector.handle_sign_of_life(peer, now);
        }
        match message {
            PeerMessage::Probe => self.mesh.handle_probe(),
            PeerMessage::Heartbeat => {}
            // A rumour does not say which of the node's processes died, so it might be about an earlier one. A link that
            // hangs is then given up when the next process calls.
            PeerMessage::Rumour { dead } if self.link_states.may_lead_to_successor(dead) => {}
            PeerMessage::Rumour { dead } => self.handle_death(dead, now + RUMOUR_DELAY),
            PeerMessage::Model { attempt, .. } | PeerMessage::Gang { attempt, .. } if attempt >= self.next_attempt => {
                self.early.push((peer, message));
            }
            PeerMessage::Gang { attempt, frame } => {
                if let Some(gang) = &mut self.gang {
                    self.updates.report(gang.handle_frame(attempt, peer, frame, &self.mesh)?);
                }
            }
            PeerMessage::Model { attempt, envelope, shaped } => {
                if let Some(attempt) = self.attempts.get_mut(&attempt) {
                    attempt.handle_envelope(now, envelope, shaped);
                }
            }
        }
        Ok(())
    }

    /// A second link from a peer is its successor's, and so tells of a death if nothing else has yet.
    fn handle_link_up(&mut self, peer: NodeId, id: LinkId, link: LinkSender) {
        let now = self.clock.now();
        if self.link_states.give_up(peer) {
            self.handle_lost_link(peer, now + RUMOUR_DELAY, "a new process called".to_owned());
        }
        self.link_states.handle_up(peer, id);
        self.mesh.add_link(peer, link);
        if let Some(detector) = &mut self.detector {
            detector.handle_link_up(peer, now);
        }
    }

    /// Only the controller knows whether the scenario called for this, so it always hears.
    fn handle_lost_link(&mut self, peer: NodeId, found: WallTime, cause: String) {
        self.handle_death(peer, found);
        self.updates.send(update::Kind::Trouble(proto::Trouble { peer: peer as u32, cause }));
    }

    /// Does nothing without real kills, or if the death was known.
    fn handle_death(&mut self, dead: NodeId, found: WallTime) {
        let Some(detector) = &mut self.detector else { return };
        let Some(neighbours) = detector.handle_death(dead, self.handle.me) else { return };

        for attempt in self.attempts.values_mut() {
            attempt.handle_death(found, dead);
        }
        for peer in neighbours {
            self.mesh.send(peer, PeerMessage::Rumour { dead });
        }
    }

    fn handle_tick(&mut self, now: WallTime) -> Result<(), Status> {
        let planned = self.wake_up();
        self.last_tick = now;
        self.ticks += 1;
        self.epochs.retain(|&epoch| epoch > now);

        for attempt in self.attempts.values_mut() {
            attempt.handle_tick(planned, now);
            follow_up(attempt, &self.handle, &mut self.mesh, &self.updates)?;
        }

        let is_my_turn = (self.ticks + self.handle.me as u64).is_multiple_of(ACK_TICKS);
        if is_my_turn {
            self.mesh.flush_acks();
        }
        self.beat_if_due(now);
        Ok(())
    }

    /// With real kills, sends a heartbeat and gives up on the peers that have sent none.
    fn beat_if_due(&mut self, now: WallTime) {
        let Some(detector) = &mut self.detector else { return };
        let Some(silent) = detector.poll_beat(now) else { return };

        self.mesh.broadcast(&PeerMessage::Heartbeat);
        for peer in silent {
            if self.link_states.give_up(peer) {
                self.handle_lost_link(peer, now, "no heartbeat".to_owned());
            }
        }
    }
}

/// Carries out what an event has led to. Nothing gets out once an external policy has failed.
fn follow_up(attempt: &mut Attempt, session: &SessionHandle, mesh: &mut Mesh, updates: &Updates) -> Result<(), Status> {
    session.scenario.check_policy().map_err(|failure| Status::failed_precondition(failure.to_string()))?;
    attempt.act(session, mesh)?;
    updates.report(attempt.poll_progress());
    Ok(())
}
