//! A daemon's life under one controller: a single task that owns every attempt and takes events in order of arrival.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use cofail_model::NodeId;
use cofail_model::draws::Draws;
use cofail_model::node::{Envelope, Message};
use cofail_model::tasks::TaskId;
use cofail_proto::{self as proto, Update, order, update};
use rustix::process::{Signal, getpid, kill_process};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender};
use tonic::Status;

use crate::attempt::{Attempt, Terms};
use crate::clock::{Clock, Speedup, Timescale, WallTime};
use crate::detector::Detector;
use crate::kernel::Lanes;
use crate::link::{Outlet, Port};
use crate::mesh::Mesh;
use crate::wire::{self, Parcel};

/// A controller pings every few seconds at the least, so one that is silent for this long is gone.
const SILENCE: Duration = Duration::from_secs(60);
/// Acks wait up to this many ticks, so that many share a packet. Nodes take turns, or their acks would hold up a wave.
const ACK_TICKS: u64 = 8;
/// A rumour can overtake the dead node's last acks on their own link, so it waits this long for them.
const RUMOUR_DELAY: Duration = Duration::from_millis(1);

pub enum Event {
    Order(order::Kind),
    Linked(NodeId, Outlet),
    Shaped(Box<Lanes>),
    Parcel(NodeId, Parcel),
    Broken(NodeId, String),
    /// A real task has ended.
    Done {
        attempt: u64,
        task: TaskId,
    },
    End(Status),
}

pub struct Session {
    port: Port,
    seed: u64,
    clock: Clock,
    updates: Updates,
    mesh: Mesh,
    /// Only with real kills.
    detector: Option<Detector>,
    attempts: BTreeMap<u64, Box<Attempt>>,
    next_attempt: u64,
    /// Messages that overtook the Start of their attempt.
    early: Vec<(NodeId, Parcel)>,
    /// The epochs still to come.
    openings: BTreeSet<WallTime>,
    tick: Duration,
    ticks: u64,
    last_tick: WallTime,
    last_order: WallTime,
}

struct Updates(UnboundedSender<Result<Update, Status>>);

impl Updates {
    /// If the controller is gone, its order stream ends the session.
    fn send(&self, kind: update::Kind) {
        self.0.send(Ok(Update { kind: Some(kind) })).ok();
    }
}

impl Session {
    pub fn new(
        port: Port,
        setup: &proto::Setup,
        clock: Clock,
        updates: UnboundedSender<Result<Update, Status>>,
    ) -> Self {
        Self {
            port,
            seed: setup.seed,
            clock,
            updates: Updates(updates),
            mesh: Mesh::new(setup.real_kills),
            detector: setup.real_kills.then(Detector::default),
            attempts: BTreeMap::new(),
            next_attempt: 0,
            early: Vec::new(),
            openings: BTreeSet::new(),
            tick: SILENCE,
            ticks: 0,
            last_tick: clock.now(),
            last_order: clock.now(),
        }
    }

    pub async fn run(mut self, mut events: UnboundedReceiver<Event>) {
        let Err(end) = self.serve(&mut events).await;
        tracing::info!("session ended: {}", end.message());
        self.updates.0.send(Err(end)).ok();
    }

    async fn serve(&mut self, events: &mut UnboundedReceiver<Event>) -> Result<std::convert::Infallible, Status> {
        let mut inbox = Vec::new();
        let mut alarm = std::pin::pin!(tokio::time::sleep(Duration::ZERO));
        loop {
            tokio::select! {
                biased;
                _ = events.recv_many(&mut inbox, 1024) => inbox.drain(..).try_for_each(|event| self.handle(event))?,
                () = &mut alarm => {}
            }
            let now = self.clock.now();
            if now >= self.last_order + SILENCE {
                return Err(Status::deadline_exceeded("the controller fell silent"));
            }
            if now >= self.wake_up() {
                self.handle_tick(now)?;
            }
            if self.mesh.poll_drill() {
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
            return self.last_order + SILENCE;
        }
        self.openings.first().copied().unwrap_or(WallTime::NEVER).min(self.last_tick + self.tick)
    }

    fn handle(&mut self, event: Event) -> Result<(), Status> {
        match event {
            Event::Order(order) => self.handle_order(order)?,
            Event::Linked(peer, link) => drop(self.mesh.links.insert(peer, link)),
            Event::Shaped(lanes) => {
                self.updates.send(update::Kind::Shaped(proto::Shaped { lacks_netem: true }));
                self.mesh.lanes = Some(*lanes);
            }
            Event::Parcel(peer, parcel) => self.handle_parcel(peer, parcel),
            Event::Broken(peer, cause) => self.handle_broken(peer, cause),
            Event::Done { attempt, task } => {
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
            order::Kind::Connect(connect) => {
                self.mesh.peers = connect.peers.len();
                let later = self.port.me + 1..self.port.scenario.nodes.len();
                for (peer, address) in connect.peers.into_iter().filter(|(peer, _)| later.contains(&(*peer as NodeId)))
                {
                    self.port.dial(peer as NodeId, address);
                }
            }
            order::Kind::Drill(_) => self.mesh.handle_drill(),
            order::Kind::Shape(shape) => self.shape(shape),
            order::Kind::Start(start) => self.start(start, now)?,
            order::Kind::Cue(cue) => {
                self.with_attempt(cue.attempt, |attempt, now| attempt.handle_cue(now, cue.kind()))?;
                // The process may be about to be killed, and its acks must be out first.
                if self.detector.is_some() {
                    self.mesh.flush_acks();
                }
            }
            order::Kind::Issue(issue) => self.handle_issue(issue)?,
            order::Kind::Close(close) => {
                if let Some(attempt) = self.attempts.remove(&close.attempt) {
                    self.updates.send(update::Kind::Progress(attempt.close(now, close.attempt)));
                }
            }
            order::Kind::Kill(_) => {
                kill_process(getpid(), Signal::KILL).map_err(|error| Status::internal(error.to_string()))?
            }
        }
        Ok(())
    }

    fn shape(&self, shape: proto::Shape) {
        let port = self.port.clone();
        tokio::spawn(async move {
            port.tell(match Lanes::open(port.clone(), shape).await {
                Ok(lanes) => Event::Shaped(Box::new(lanes)),
                Err(error) => Event::End(Status::failed_precondition(format!("{error:#}"))),
            });
        });
    }

    fn start(&mut self, start: proto::Start, now: WallTime) -> Result<(), Status> {
        let end = start.first_attempt.checked_add(start.trials.len() as u64);
        let sound = start.speedup.is_normal() && start.speedup > 0.0 && start.first_attempt >= self.next_attempt;
        self.next_attempt = end.filter(|_| sound).ok_or_else(|| Status::invalid_argument("a malformed Start"))?;
        self.tick = Duration::from_nanos(start.tick).clamp(Duration::from_millis(1), SILENCE);
        if self.attempts.is_empty() {
            self.last_tick = now;
        }
        if let Some(detector) = &mut self.detector {
            detector.watch(self.mesh.links.keys().copied(), now);
        }
        let epoch = WallTime::from_nanos(start.epoch);
        self.openings.insert(epoch.max(now));
        let terms = Terms {
            scenario: self.port.scenario.clone(),
            me: self.port.me,
            time: Timescale { epoch, speedup: Speedup::new(start.speedup) },
            tolerance: start.tolerance,
            lane: start.lane,
            real_kills: self.detector.is_some(),
        };
        for (trial, id) in start.trials.into_iter().zip(start.first_attempt..) {
            self.attempts.insert(id, Box::new(Attempt::new(&terms, Draws::new(self.seed, trial), now)));
        }
        for (peer, parcel) in std::mem::take(&mut self.early) {
            self.handle_parcel(peer, parcel);
        }
        Ok(())
    }

    fn with_attempt(&mut self, id: u64, handle: impl FnOnce(&mut Attempt, WallTime)) -> Result<(), Status> {
        let Some(attempt) = self.attempts.get_mut(&id) else { return Ok(()) };
        handle(attempt, self.clock.now());
        follow_up(id, attempt, &self.port, &mut self.mesh, &self.updates)
    }

    fn handle_issue(&mut self, proto::Issue { attempt, due, tasks }: proto::Issue) -> Result<(), Status> {
        let tasks =
            wire::read_tasks(&tasks, &self.port.scenario).ok().filter(|_| due.is_finite() && due.is_sign_positive());
        let message =
            Message::Batch { batch: 0, tasks: tasks.ok_or_else(|| Status::invalid_argument("a malformed Issue"))? };
        let envelope = Envelope { from: self.port.scenario.scheduler(), to: self.port.me, due, message };
        self.with_attempt(attempt, |attempt, now| attempt.handle_envelope(now, envelope, None))
    }

    fn handle_parcel(&mut self, peer: NodeId, parcel: Parcel) {
        let now = self.clock.now();
        if let Some(detector) = &mut self.detector {
            detector.handle_sign_of_life(peer, now);
        }
        match parcel {
            Parcel::Probe => self.mesh.handle_probe(),
            Parcel::Heartbeat => {}
            Parcel::Rumour { dead } => self.handle_death(dead, now + RUMOUR_DELAY),
            Parcel::Message { attempt, .. } if attempt >= self.next_attempt => self.early.push((peer, parcel)),
            Parcel::Message { attempt, envelope, haul } => {
                if let Some(attempt) = self.attempts.get_mut(&attempt) {
                    attempt.handle_envelope(now, envelope, haul);
                }
            }
        }
    }

    /// Only the controller knows whether the scenario called for this, so it always hears.
    fn handle_broken(&mut self, peer: NodeId, cause: String) {
        self.handle_death(peer, self.clock.now());
        self.updates.send(update::Kind::Trouble(proto::Trouble { peer: peer as u32, cause }));
    }

    fn handle_death(&mut self, dead: NodeId, found: WallTime) {
        let Some(listeners) = self.detector.as_mut().and_then(|detector| detector.handle_death(dead, self.port.me))
        else {
            return;
        };
        self.attempts.values_mut().for_each(|attempt| attempt.handle_death(found, dead));
        listeners.into_iter().for_each(|peer| self.mesh.send(peer, Parcel::Rumour { dead }));
    }

    fn handle_tick(&mut self, now: WallTime) -> Result<(), Status> {
        let planned = self.wake_up();
        self.last_tick = now;
        self.ticks += 1;
        self.openings.retain(|&epoch| epoch > now);
        for (&id, attempt) in &mut self.attempts {
            attempt.handle_tick(planned, now);
            follow_up(id, attempt, &self.port, &mut self.mesh, &self.updates)?;
        }
        if (self.ticks + self.port.me as u64).is_multiple_of(ACK_TICKS) {
            self.mesh.flush_acks();
        }
        if let Some(silent) = self.detector.as_mut().and_then(|detector| detector.poll_beat(now)) {
            self.mesh.broadcast(&Parcel::Heartbeat);
            silent.into_iter().for_each(|peer| self.handle_broken(peer, "no heartbeat".to_owned()));
        }
        Ok(())
    }
}

/// Carries out what an event has led to. Nothing gets out once an external policy has failed.
fn follow_up(id: u64, attempt: &mut Attempt, port: &Port, mesh: &mut Mesh, updates: &Updates) -> Result<(), Status> {
    port.scenario.check_policy().map_err(|failure| Status::failed_precondition(failure.to_string()))?;
    attempt.act(id, port, mesh)?;
    attempt.poll_progress(id).into_iter().for_each(|news| updates.send(update::Kind::Progress(news)));
    Ok(())
}
