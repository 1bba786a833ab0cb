//! A stage is the part of a run that one set of sessions lasts. A fault, a kill or a change of kernel rates ends it.

use std::time::Duration;

use cofail_fleet::Fleet;
use cofail_model::NodeId;
use cofail_node::clock::{Speedup, Timescale, WallTime};
use cofail_proto::{self as proto, order};

use super::attempt::Cohort;
use super::watch::Watch;
use crate::fault::{Fault, FaultKind};
use crate::pace::Pace;
use crate::profile::Profile;
use crate::sessions::{LatencySource, Sessions};

/// Daemons are pinged once for each cohort, within these limits. The upper one is well short of the silence after which
/// a daemon takes its controller for gone.
const MIN_PING_INTERVAL: Duration = Duration::from_millis(250);
const MAX_PING_INTERVAL: Duration = Duration::from_secs(10);

pub struct Stage {
    pub sessions: Sessions,
    pub pace: Pace,
    pub watch: Watch,
    pub next_cohort: WallTime,
    pub next_ping: WallTime,
    /// The speed-up that the kernels' rates were set for.
    shaped_for: Option<Speedup>,
}

impl Stage {
    pub fn new(sessions: Sessions, pace: Pace, profile: &Profile) -> Self {
        let pings_while_thinking = profile.thinking.answer_timeout.div_duration_f64(MIN_PING_INTERVAL) as u32;
        let watch = Watch::new(profile.nodes(), pings_while_thinking);
        let now = sessions.clock.now();
        Self { sessions, pace, watch, next_cohort: now, next_ping: now, shaped_for: None }
    }

    /// Has the kernels set the rates of `links` for the present speed-up.
    pub async fn shape(&mut self, fleet: &Fleet, links: &[Vec<NodeId>]) -> Result<LatencySource, Fault> {
        self.shaped_for = Some(self.pace.speedup());
        self.sessions.shape(fleet, links, self.pace.speedup()).await
    }

    fn has_stale_rates(&self) -> bool {
        self.shaped_for.is_some_and(|speedup| speedup != self.pace.speedup())
    }

    pub fn is_ready_for_trials(&self) -> bool {
        self.watch.is_ready_for_trials() && !self.has_stale_rates()
    }

    pub fn needs_relinking(&self) -> bool {
        self.watch.kills_are_complete() || self.has_stale_rates()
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

    /// Sends every daemon the Start, with the epoch on its own clock.
    pub fn announce(&self, cohort: Cohort, first_attempt: u64, trials: Vec<u64>) {
        let tick = self.pace.tick().as_nanos() as u64;
        for node in self.sessions.nodes() {
            let start = proto::Start {
                first_attempt,
                trials: trials.clone(),
                epoch: self.sessions.on_clock_of(node, cohort.time.epoch).as_nanos(),
                speedup: cohort.time.speedup.factor(),
                tolerance: cohort.tolerance.seconds(),
                tick,
                lane: cohort.lane,
                joins: false,
            };
            self.sessions.send(node, order::Kind::Start(start));
        }
    }

    pub fn kill(&mut self, node: NodeId) {
        self.sessions.send(node, order::Kind::Kill(proto::Kill {}));
        self.watch.handle_kill(node);
    }

    pub fn ping(&mut self, now: WallTime) {
        self.watch.handle_ping();
        self.sessions.ping();
        self.next_ping = now + self.ping_interval();
    }

    /// Returns about how long the daemon had stalled, if it had.
    pub fn handle_pong(&mut self, node: NodeId) -> Option<Duration> {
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

    /// How long a daemon may be silent before it counts as hung.
    pub fn patience(&self) -> Duration {
        self.ping_interval() * self.watch.pings_until_hung()
    }

    fn ping_interval(&self) -> Duration {
        self.pace.interval().clamp(MIN_PING_INTERVAL, MAX_PING_INTERVAL)
    }
}
