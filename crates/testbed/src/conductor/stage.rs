//! A stage is the part of a run that one set of sessions lasts. A fault or a change of kernel rates ends it, and so
//! does a kill unless nodes come back.

use std::time::Duration;

use cofail_model::NodeId;
use cofail_node::clock::{Speedup, Timescale, WallTime};
use cofail_proto::{self as proto, order};

use super::attempt::Cohort;
use super::rejoins::Rejoins;
use super::watch::Watch;
use crate::fault::{Fault, FaultKind};
use crate::pace::Pace;
use crate::profile::Profile;
use crate::sessions::{LatencySource, Sessions};

/// Daemons are pinged once for each cohort or step, within these limits. The upper one is well short of the silence after which
/// a daemon takes its controller for gone.
const MIN_PING_INTERVAL: Duration = Duration::from_millis(250);
const MAX_PING_INTERVAL: Duration = Duration::from_secs(10);

pub struct Stage {
    pub sessions: Sessions,
    pub pace: Pace,
    pub watch: Watch,
    /// None unless nodes come back.
    rejoins: Option<Rejoins>,
    /// The pings that a successor may take to start a program of the user's.
    pings_while_starting: u32,
    /// On a logical clock, how long daemons may be busy with one order.
    step: Duration,
    pub next_cohort: WallTime,
    pub next_ping: WallTime,
    /// The speed-up that the kernels' rates were set for.
    shaped_for: Option<Speedup>,
}

impl Stage {
    pub fn new(sessions: Sessions, pace: Pace, profile: &Profile) -> Self {
        let pings_while_thinking = profile.thinking.answer_timeout.div_duration_f64(MIN_PING_INTERVAL) as u32;
        let watch = Watch::new(profile.nodes(), pings_while_thinking);
        let rejoins = profile.nodes_come_back.then(|| Rejoins::new(profile.peers.clone()));
        let pings_while_starting = profile.thinking.start_timeout.div_duration_f64(MIN_PING_INTERVAL) as u32;
        let now = sessions.clock.now();
        Self {
            sessions,
            pace,
            watch,
            rejoins,
            pings_while_starting,
            step: profile.logical_clock.map_or(Duration::ZERO, |clock| clock.step),
            next_cohort: now,
            next_ping: now,
            shaped_for: None,
        }
    }

    /// Has the kernels set the rates of `links` for the present speed-up.
    pub async fn shape(&mut self, links: &[Vec<NodeId>]) -> Result<LatencySource, Fault> {
        self.shaped_for = Some(self.pace.speedup());
        self.sessions.shape(links, self.pace.speedup()).await
    }

    fn has_stale_rates(&self) -> bool {
        self.shaped_for.is_some_and(|speedup| speedup != self.pace.speedup())
    }

    pub fn is_ready_for_trials(&self) -> bool {
        self.watch.is_ready_for_trials() && !self.has_stale_rates()
    }

    pub fn needs_relinking(&self) -> bool {
        (self.rejoins.is_none() && self.watch.kills_are_complete()) || self.has_stale_rates()
    }

    /// A cohort that starts as soon as every daemon can have heard of it.
    pub fn plan_cohort(&self, lane: u32) -> Cohort {
        let speedup = self.pace.speedup();
        Cohort {
            time: Timescale { epoch: self.sessions.clock.now() + self.pace.lead(), speedup },
            tolerance: self.pace.tolerance(),
            clock_error: speedup.model(self.sessions.clock_uncertainty()),
            generation: self.pace.generation(),
            lane,
        }
    }

    /// Sends every daemon the Start.
    pub fn announce(&self, cohort: Cohort, first_attempt: u64, trials: Vec<u64>) {
        for node in self.sessions.nodes() {
            self.sessions.send(node, order::Kind::Start(self.start(node, cohort, first_attempt, trials.clone())));
        }
    }

    /// Sends a successor the Start of an attempt that is under way.
    pub fn admit(&self, node: NodeId, cohort: Cohort, attempt: u64, trial: u64) {
        let start = proto::Start { joins: true, ..self.start(node, cohort, attempt, vec![trial]) };
        self.sessions.send(node, order::Kind::Start(start));
    }

    /// It has the epoch on the daemon's own clock.
    fn start(&self, node: NodeId, cohort: Cohort, first_attempt: u64, trials: Vec<u64>) -> proto::Start {
        proto::Start {
            first_attempt,
            trials,
            epoch: self.sessions.on_clock_of(node, cohort.time.epoch).as_nanos(),
            speedup: cohort.time.speedup.factor(),
            tolerance: cohort.tolerance.seconds(),
            tick: self.pace.tick().as_nanos() as u64,
            lane: cohort.lane,
            joins: false,
        }
    }

    pub fn kill(&mut self, node: NodeId) {
        self.sessions.send(node, order::Kind::Kill(proto::Kill {}));
        self.watch.handle_kill(node);
        if let Some(rejoins) = &mut self.rejoins {
            rejoins.handle_kill(node);
        }
    }

    /// Passes on a fault that came through the session of `reporter`, unless a kill that was ordered accounts for it.
    pub fn handle_fault(&mut self, reporter: NodeId, fault: Fault) -> Result<(), Fault> {
        let Some(rejoins) = &mut self.rejoins else { return self.watch.handle_fault(reporter, fault) };
        let is_own_session = fault.nodes == [reporter];
        rejoins.handle_fault(reporter, fault)?;
        if is_own_session {
            self.watch.handle_gone(reporter);
            self.set_up_successors();
        }
        Ok(())
    }

    /// A daemon says that it is linked. Returns whether it is a successor that has rejoined the fleet with that.
    pub fn handle_linked(&mut self, node: NodeId) -> bool {
        let has_rejoined = self.rejoins.as_mut().is_some_and(|rejoins| rejoins.handle_linked(node));
        if has_rejoined {
            self.watch.handle_rejoin(node);
            self.set_up_successors();
        }
        has_rejoined
    }

    fn set_up_successors(&mut self) {
        while let Some(node) = self.rejoins.as_mut().and_then(Rejoins::poll_successor) {
            self.sessions.reopen(node);
        }
    }

    pub fn ping(&mut self, now: WallTime) {
        self.watch.handle_ping();
        if let Some(rejoins) = &mut self.rejoins {
            rejoins.handle_ping();
        }
        self.sessions.ping();
        self.next_ping = now + self.ping_interval();
    }

    /// Returns about how long the daemon had stalled, if it had.
    pub fn handle_pong(&mut self, node: NodeId) -> Option<Duration> {
        if let Some(peers) = self.rejoins.as_mut().and_then(|rejoins| rejoins.handle_pong(node)) {
            self.sessions.relink(node, &peers);
        }
        let missed_pings = self.watch.handle_pong(node)?;
        Some(self.ping_interval() * missed_pings)
    }

    pub fn check_for_hung_daemons(&self) -> Result<(), Fault> {
        let nodes = self.watch.hung();
        if nodes.is_empty() {
            return Ok(());
        }
        Err(Fault { kind: FaultKind::Silent, nodes, cause: format!("did not answer for {:.0?}", self.patience()) })
    }

    pub fn check_for_missing_successors(&self) -> Result<(), Fault> {
        let pings = self.watch.pings_until_hung() + self.pings_while_starting;
        let nodes = self.rejoins.as_ref().map(|rejoins| rejoins.overdue(pings)).unwrap_or_default();
        if nodes.is_empty() {
            return Ok(());
        }
        let cause = format!("did not come back within {:.0?} of a kill", self.ping_interval() * pings);
        Err(Fault { kind: FaultKind::Silent, nodes, cause })
    }

    /// How long a daemon may be silent before it counts as hung.
    pub fn patience(&self) -> Duration {
        self.ping_interval() * self.watch.pings_until_hung()
    }

    fn ping_interval(&self) -> Duration {
        self.pace.interval().max(self.step).clamp(MIN_PING_INTERVAL, MAX_PING_INTERVAL)
    }
}
