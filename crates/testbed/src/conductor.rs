//! Keeps time for every attempt in flight: starts waves, sends each cue when it is due, and closes what is settled.
//!
//! An attempt is discarded for lateness or for a fault of the fleet, never for its outcome, and its trial keeps its index.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::iter::Peekable;
use std::ops::Range;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use anyhow::{Result, anyhow};
use cofail_fleet::Fleet;
use cofail_model::NodeId;
use cofail_model::node::{self, Envelope};
use cofail_node::clock::{Speedup, Timescale, WallTime};
use cofail_node::wire;
use cofail_proto::{self as proto, cue, order, update};
use cofail_text as text;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::fidelity::{Crash, Shaping};
use super::flight::{Cue, Flight, Lateness};
use super::outlook::Outlook;
use super::pace::Pace;
use super::profile::Profile;
use super::sessions::{Fault, FaultKind, Incoming, Sessions};
use super::watch::Watch;
use super::{Ending, Event, Experiment, Incident, Interrupts, trial};

const PING_INTERVALS: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(10)];
/// How long an interrupted run lets its attempts land.
const GRACE: Duration = Duration::from_secs(2);
/// Bounds on memory: attempts in flight or waiting to be stored, and their messages.
const MAX_FLIGHTS: f64 = 1200.0;
const MAX_MESSAGES: f64 = 4e6;

pub enum Stop {
    Ended(Ending),
    Fault(Fault),
    /// Nothing is in flight, and the fleet must be set up again: after a kill, or for new kernel rates.
    Relink,
    Failed(anyhow::Error),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// Work for the recorder's thread.
pub enum Message {
    Landed(Box<Flight>, OwnedSemaphorePermit),
    Event(Event),
}

impl Message {
    pub fn into_event(self, experiment: &Experiment) -> Result<Event> {
        match self {
            Self::Landed(flight, _room) => trial::assess(&flight, experiment),
            Self::Event(news) => Ok(news),
        }
    }
}

pub struct Conductor<'a> {
    pub experiment: &'a Experiment,
    pub profile: &'a Profile,
    pub finished: u64,
    pub interrupted: bool,
    trials: u64,
    fresh: Peekable<std::iter::Flatten<std::vec::IntoIter<Range<u64>>>>,
    /// Trials to repeat, each with how often it was too late.
    repeats: VecDeque<(u64, u32)>,
    flights: BTreeMap<u64, (Box<Flight>, OwnedSemaphorePermit)>,
    next_attempt: u64,
    /// The next cue of each flight.
    agenda: BTreeSet<(WallTime, u64)>,
    /// Attempts that are over, and whose Close waits for the next wave so that many share a packet.
    closing: Vec<u64>,
    room: Arc<Semaphore>,
    most_flights: usize,
    /// The generation of the pace that the last outlook was for.
    foreseen: Option<u32>,
    outbox: mpsc::Sender<Message>,
    recorder_gone: bool,
    pace: Option<Pace>,
}

/// What lasts only as long as the sessions do.
pub struct Stage {
    sessions: Sessions,
    pace: Pace,
    watch: Watch,
    /// The speed-up that the kernels' rates were set for.
    shaped_for: Option<f64>,
}

impl Stage {
    fn ping_interval(&self) -> Duration {
        self.pace.interval().clamp(PING_INTERVALS[0], PING_INTERVALS[1])
    }

    fn has_stale_rates(&self) -> bool {
        self.shaped_for.is_some_and(|speedup| speedup != self.pace.speedup())
    }
}

impl<'a> Conductor<'a> {
    pub fn new(
        experiment: &'a Experiment,
        profile: &'a Profile,
        trials: Vec<Range<u64>>,
        outbox: mpsc::Sender<Message>,
    ) -> Self {
        let messages = profile.scheduled_messages + profile.notices + profile.peers.len() as f64;
        let most_flights = (MAX_MESSAGES / messages).clamp(64.0, MAX_FLIGHTS) as usize;
        Self {
            experiment,
            profile,
            finished: 0,
            interrupted: false,
            trials: trials.iter().map(|range| range.end - range.start).sum(),
            fresh: trials.into_iter().flatten().peekable(),
            repeats: VecDeque::new(),
            flights: BTreeMap::new(),
            next_attempt: 0,
            agenda: BTreeSet::new(),
            closing: Vec::new(),
            room: Arc::new(Semaphore::new(most_flights)),
            most_flights,
            foreseen: None,
            outbox,
            recorder_gone: false,
            pace: None,
        }
    }

    /// Gets the fleet ready. It is timed only once, and the pace carries over from one stage to the next.
    pub async fn open(&mut self, fleet: &Fleet, identity: u64) -> Result<Stage, Fault> {
        let Experiment { ref scenario, fidelity, speedup, .. } = *self.experiment;
        let speedup = if scenario.has_real_work() { Some(1.0) } else { speedup };
        let mut sessions =
            Sessions::open(fleet, identity, self.experiment, &self.profile.peers, self.pace.is_some()).await?;
        let pace = self.pace.take().unwrap_or_else(|| {
            let pace = Pace::new(self.profile, sessions.measured, fidelity, speedup, self.trials);
            tracing::info!("{:?}, tolerance {}; pace: {pace}", sessions.measured, text::time(pace.tolerance));
            pace
        });
        // A daemon is silent while its external policy thinks.
        let thinking = Duration::from_secs_f64(scenario.policy.external.as_ref().map_or(0.0, |policy| policy.timeout));
        let shaped_for = (fidelity.shaping == Shaping::Tc).then(|| pace.speedup());
        if let Some(speedup) = shaped_for {
            let delay = match sessions.shape(fleet, scenario, speedup).await? {
                true => "their latency came from netem on older daemons, and from the built-in shaper on any others",
                false => "the built-in shaper supplied their latency",
            };
            self.tell(Message::Event(Event::Remark(format!("The kernel's htb set the rate of batches, and {delay}."))));
        }
        Ok(Stage {
            sessions,
            pace,
            watch: Watch::new(scenario.nodes.len(), thinking.div_duration_f64(PING_INTERVALS[0]) as u32),
            shaped_for,
        })
    }

    pub async fn conduct(&mut self, mut stage: Stage, interrupts: &mut Interrupts) -> Stop {
        let stop = self.keep_time(&mut stage, interrupts).await.map_or_else(|stop| stop, Stop::Ended);
        self.pace = Some(stage.pace);
        stop
    }

    async fn keep_time(&mut self, stage: &mut Stage, interrupts: &mut Interrupts) -> Result<Ending, Stop> {
        let clock = stage.sessions.clock;
        let (mut next_wave, mut next_ping, mut grace_ends) = (clock.now(), clock.now(), WallTime::NEVER);
        let mut inbox = Vec::new();
        loop {
            // Cues go first: an update may settle an attempt, and a crash that was due must not miss it.
            let now = clock.now();
            self.send_due_cues(stage, now);
            inbox.drain(..).try_for_each(|incoming| self.handle_update(stage, incoming))?;
            if now >= next_ping {
                self.foresee(&stage.pace);
                self.check_fleet(stage, now)?;
                next_ping = now + stage.ping_interval();
            }
            if now >= next_wave || stage.pace.wave() == 1 || self.closing.len() >= self.flights.len() {
                self.closing.drain(..).for_each(|attempt| stage.sessions.close(attempt));
            }
            let interrupted = self.interrupted;
            if now >= next_wave {
                if !interrupted && stage.watch.is_ready_for_trials() && !stage.has_stale_rates() {
                    self.start_wave(stage);
                }
                next_wave = now + stage.pace.interval();
            }

            if self.flights.is_empty() && self.repeats.is_empty() && self.fresh.peek().is_none() {
                return Ok(Ending::Complete);
            }
            if self.recorder_gone || now >= grace_ends || (interrupted && self.flights.is_empty()) {
                return Ok(Ending::Interrupted);
            }
            if self.flights.is_empty() && (stage.watch.has_buried() || stage.has_stale_rates()) {
                return Err(Stop::Relink);
            }
            let next_cue = self.agenda.first().map_or(WallTime::NEVER, |&(time, _)| time);
            tokio::select! {
                biased;
                () = interrupts.next() => {
                    self.interrupted = true;
                    grace_ends = clock.now() + if interrupted { Duration::ZERO } else { GRACE };
                }
                () = stage.sessions.receive(&mut inbox) => {}
                () = tokio::time::sleep_until(clock.instant(next_cue.min(next_wave).min(next_ping).min(grace_ends))) => {}
            }
        }
    }

    fn foresee(&mut self, pace: &Pace) {
        if self.foreseen.replace(pace.generation) != Some(pace.generation) {
            let outlook = Outlook::of(self.experiment, self.profile, pace, self.most_flights);
            self.tell(Message::Event(Event::Outlook(outlook)));
        }
    }

    fn start_wave(&mut self, Stage { sessions, pace, .. }: &mut Stage) {
        let Experiment { scenario, seed, fidelity, .. } = self.experiment;
        let (first_attempt, tolerance) = (self.next_attempt, pace.tolerance);
        let time = Timescale { epoch: sessions.clock.now() + pace.lead(), speedup: Speedup::new(pace.speedup()) };
        let is_free = |&lane: &u32| self.flights.values().all(|(flight, _)| flight.lane != lane);
        let Some(lane) = fidelity.lanes(scenario).map_or(Some(0), |lanes| (0..lanes).find(is_free)) else { return };
        let mut trials = Vec::new();
        while trials.len() < pace.wave()
            && let Ok(room) = self.room.clone().try_acquire_owned()
            && let Some((trial, failures)) = self.repeats.pop_front().or_else(|| Some((self.fresh.next()?, 0)))
        {
            let mut flight = Flight::new(scenario, *seed, trial, time, tolerance);
            (flight.failures, flight.generation, flight.lane) = (failures, pace.generation, lane);
            flight.lateness.clocks = sessions.uncertainty().as_secs_f64() * time.speedup.factor();
            book(&mut self.agenda, self.next_attempt, &mut flight);
            self.flights.insert(self.next_attempt, (Box::new(flight), room));
            self.next_attempt += 1;
            pace.handle_start();
            trials.push(trial);
        }
        if !trials.is_empty() {
            let tick = pace.tick().as_nanos() as u64;
            let start =
                proto::Start { first_attempt, trials, epoch: 0, speedup: time.speedup.factor(), tolerance, tick, lane };
            for node in 0..scenario.nodes.len() {
                let epoch = sessions.local_time(node, time.epoch.as_nanos());
                sessions.send(node, order::Kind::Start(proto::Start { epoch, ..start.clone() }));
            }
        }
    }

    fn send_due_cues(&mut self, Stage { sessions, .. }: &Stage, now: WallTime) {
        while let Some(&(due, attempt)) = self.agenda.first()
            && due <= now
        {
            self.agenda.pop_first();
            let Some((flight, _)) = self.flights.get_mut(&attempt) else { continue };
            let order = |kind: cue::Kind| order::Kind::Cue(proto::Cue { attempt, kind: kind.into() });
            while let Some(cue) = flight.take_cue(&self.experiment.scenario, now) {
                match cue {
                    Cue::Crash(node) => sessions.send(node, order(cue::Kind::Crash)),
                    Cue::Report(_) => sessions.broadcast(&order(cue::Kind::Report)),
                    Cue::Reallocate(_) => sessions.broadcast(&order(cue::Kind::Reallocate)),
                    Cue::Deadline => {
                        flight.close(now);
                        sessions.close(attempt);
                    }
                }
            }
            for Envelope { to, due, message, .. } in flight.take_reissues(now) {
                if let node::Message::Batch { tasks, .. } = message {
                    sessions
                        .send(to, order::Kind::Issue(proto::Issue { attempt, due, tasks: wire::write_tasks(&tasks) }));
                }
            }
            book(&mut self.agenda, attempt, flight);
        }
    }

    fn handle_progress(&mut self, stage: &mut Stage, node: NodeId, progress: proto::Progress) -> Result<(), Stop> {
        let (scenario, attempt) = (&self.experiment.scenario, progress.attempt);
        let Some((flight, _)) = self.flights.get_mut(&attempt) else { return Ok(()) };
        let crashed = progress.records.iter().any(|record| record.what() == proto::record::What::Crashed);
        if crashed && self.experiment.fidelity.crash == Crash::Kill && flight.closed_at.is_none() {
            stage.sessions.send(node, order::Kind::Kill(proto::Kill {}));
            stage.watch.handle_kill(node);
            flight.excuse(node);
        }
        flight
            .handle_progress(scenario, node, progress)
            .map_err(|error| Fault::broken(node, format!("sent {error}")))?;
        let (distortion, complete) =
            (flight.distortion().filter(|_| !self.experiment.lenient), flight.is_complete(scenario));
        if flight.closed_at.is_none() && (distortion.is_some() || flight.ledger.is_settled(scenario)) {
            flight.close(stage.sessions.clock.now());
            self.closing.push(attempt);
        }
        book(&mut self.agenda, attempt, flight);
        let over = distortion.is_some() || complete;
        let Some((flight, room)) = over.then(|| self.flights.remove(&attempt)).flatten() else { return Ok(()) };
        let Some((what, lateness)) = distortion else {
            let lateness = if self.experiment.lenient { Lateness::default() } else { flight.lateness };
            stage.pace.handle_valid(flight.generation, lateness);
            self.finished += 1;
            self.tell(Message::Landed(flight, room));
            return Ok(());
        };

        let wall = text::time(text::significant(lateness / flight.time.speedup.factor(), 2));
        self.repeat(flight.trial, flight.failures + 1, format!("{what} was {wall} late"));
        if stage.pace.handle_invalid(flight.generation, flight.failures + 1) {
            return Ok(());
        }
        let advice = match self.experiment.speedup {
            _ if scenario.has_real_work() => "real tasks run at 1×, so use longer ones or a quieter machine",
            Some(_) => "lower --speedup, or leave it out",
            None => "the machines or the network are too busy",
        };
        let pace = &stage.pace;
        Err(Stop::Failed(anyhow!("no pace keeps trials on time: even at {pace}, {what} was {wall} late; {advice}")))
    }

    fn handle_update(&mut self, stage: &mut Stage, (node, update): Incoming) -> Result<(), Stop> {
        match stage.sessions.digest(node, update) {
            Ok(update::Kind::Progress(progress)) => self.handle_progress(stage, node, progress)?,
            Ok(update::Kind::Pong(_)) => {
                if let Some(pings) = stage.watch.handle_pong(node) {
                    let name = &self.experiment.scenario.nodes[node].name;
                    self.incident(format!("node {name} stalled for about {:.1?}", stage.ping_interval() * pings));
                }
            }
            Ok(_) => {}
            Err(fault) => stage.watch.handle_fault(node, fault)?,
        }
        Ok(())
    }

    /// Looks for daemons that hang and messages that never came, and pings again.
    fn check_fleet(&mut self, stage: &mut Stage, now: WallTime) -> Result<(), Fault> {
        let (patience, nodes) = (stage.ping_interval() * stage.watch.hung_after, stage.watch.hung());
        if !nodes.is_empty() {
            return Err(Fault { kind: FaultKind::Silent, nodes, cause: format!("did not answer for {patience:.0?}") });
        }
        let long_ago = now - 2 * patience;
        let mut old = self.flights.values().take_while(|(flight, _)| flight.time.epoch < long_ago).take(8);
        if stage.watch.all_answer()
            && let Some(link) = old.find_map(|(flight, _)| flight.stuck_link(&self.experiment.scenario, long_ago))
        {
            // One cause is a sender killed while its batch was still leaving, which only a slower pace mends.
            stage.pace.slow_down();
            return Err(Fault {
                kind: FaultKind::Broken,
                nodes: link.into_iter().filter(|&end| end < self.profile.peers.len()).collect(),
                cause: "never got a message that was due".into(),
            });
        }
        stage.watch.handle_ping();
        stage.sessions.ping();
        Ok(())
    }

    /// After a fault, nothing in flight can be trusted.
    pub fn abandon_flights(&mut self, fault: &str) {
        self.agenda.clear();
        self.closing.clear();
        self.incident(fault.to_owned());
        for (flight, _) in std::mem::take(&mut self.flights).into_values() {
            self.repeat(flight.trial, flight.failures, fault.to_owned());
        }
    }

    fn repeat(&mut self, trial: u64, failures: u32, reason: String) {
        self.repeats.push_back((trial, failures));
        self.tell(Message::Event(Event::Invalid { trial, reason }));
    }

    fn incident(&mut self, what: String) {
        tracing::warn!("{what}; the trials that this touched are repeated");
        self.tell(Message::Event(Event::Incident(Incident { time: format!("{:.0}", jiff::Timestamp::now()), what })));
    }

    /// The recorder only leaves with an error, which the caller gets from it.
    fn tell(&mut self, message: Message) {
        self.recorder_gone |= self.outbox.send(message).is_err();
    }
}

/// Keeps the agenda's entry for a flight up to date.
fn book(agenda: &mut BTreeSet<(WallTime, u64)>, attempt: u64, flight: &mut Flight) {
    let due = flight.next_due();
    if due != flight.booked {
        flight.booked.inspect(|&old| _ = agenda.remove(&(old, attempt)));
        agenda.extend(due.map(|due| (due, attempt)));
        flight.booked = due;
    }
}
