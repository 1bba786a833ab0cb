//! One attempt at a trial, as far as it is the same for every workload.
//!
//! An attempt is open until the conductor closes it. From then on it has no actions, and only waits for the daemons'
//! last records.

use std::time::Duration;

use anyhow::Result;
use cofail_model::NodeId;
use cofail_node::clock::{ModelTime, Timescale, WallTime};
use cofail_proto::Progress;
use tokio::sync::OwnedSemaphorePermit;

use super::backlog::PendingTrial;
use crate::emulation::{Action, AttemptState};
use crate::event::Trial;
use crate::fidelity::Crash;
use crate::profile::Profile;
use crate::recorder::Unassessed;
use crate::timing::{Lateness, Overrun, Timing};

/// What the attempts that start together share.
#[derive(Clone, Copy)]
pub struct Cohort {
    pub time: Timescale,
    pub tolerance: ModelTime,
    /// How far a daemon's clock may be off.
    pub clock_error: ModelTime,
    /// The generation of the pace that it started at.
    pub generation: u32,
    pub lane: u32,
}

pub struct Attempt {
    pub trial: PendingTrial,
    pub cohort: Cohort,
    pub lateness: Lateness,
    state: Box<dyn AttemptState>,
    closed_at: Option<ModelTime>,
    /// How many daemons have still to send their last records.
    unfinished_nodes: usize,
    nodes_come_back: bool,
    room: OwnedSemaphorePermit,
}

impl Attempt {
    pub fn new(
        trial: PendingTrial,
        cohort: Cohort,
        state: Box<dyn AttemptState>,
        profile: &Profile,
        room: OwnedSemaphorePermit,
    ) -> Self {
        let lateness = Lateness { clocks: cohort.clock_error, ..Lateness::default() };
        let (unfinished_nodes, nodes_come_back) = (profile.nodes(), profile.nodes_come_back);
        Self { trial, cohort, lateness, state, closed_at: None, unfinished_nodes, nodes_come_back, room }
    }

    pub fn is_open(&self) -> bool {
        self.closed_at.is_none()
    }

    pub fn close(&mut self, now: WallTime) {
        self.closed_at = Some(self.cohort.time.model(now));
        self.add_unmeasured_lateness();
    }

    pub fn next_due(&self) -> Option<WallTime> {
        if self.is_open() { self.state.next_due() } else { None }
    }

    pub fn poll_action(&mut self, now: WallTime) -> Option<Action> {
        if self.is_open() { self.state.poll_action(now) } else { None }
    }

    /// A daemon is being killed, and will not answer the Close.
    pub fn handle_kill(&mut self) {
        self.count_finished_node();
    }

    /// A killed daemon's successor has been sent the Start, and will answer the Close.
    pub fn handle_rejoin(&mut self, node: NodeId, clock_uncertainty: Duration) {
        self.unfinished_nodes += 1;
        self.lateness.clocks = self.lateness.clocks.max(self.cohort.time.speedup.model(clock_uncertainty));
        self.state.handle_rejoin(node);
    }

    pub fn handle_progress(&mut self, node: NodeId, progress: Progress) -> Result<()> {
        if progress.last {
            self.count_finished_node();
        }
        let messages = ModelTime::from_seconds(progress.message_lateness);
        let timers = ModelTime::from_seconds(progress.timer_lateness);
        let cues = self.state.handle_progress(node, progress)?;

        self.lateness.cues = self.lateness.cues.max(cues);
        self.lateness.messages = self.lateness.messages.max(messages);
        self.lateness.timers = self.lateness.timers.max(timers);
        self.add_unmeasured_lateness();
        Ok(())
    }

    fn add_unmeasured_lateness(&mut self) {
        if self.has_all_records() {
            let unmeasured = self.state.unmeasured_lateness(self.closed_at.unwrap_or_default());
            self.lateness.messages = self.lateness.messages.max(unmeasured);
        }
    }

    fn count_finished_node(&mut self) {
        self.unfinished_nodes = self.unfinished_nodes.saturating_sub(1);
    }

    pub fn is_settled(&self) -> bool {
        self.state.is_settled()
    }

    /// Where nodes come back, an attempt goes on even while all of them are dead.
    pub fn has_all_records(&self) -> bool {
        self.unfinished_nodes == 0 && !(self.nodes_come_back && self.is_open())
    }

    pub fn overrun(&self) -> Option<Overrun> {
        self.lateness.overrun(self.cohort.tolerance)
    }

    /// The ends of the link on which it waits for a message that was due before `long_ago`, if it does.
    pub fn stuck_link(&self, long_ago: WallTime) -> Option<Vec<NodeId>> {
        if !self.is_open() {
            return None;
        }
        let message = self.state.awaited_message()?;
        (self.cohort.time.wall(message.due) < long_ago).then_some(message.ends)
    }

    pub fn into_trial(self, crash: Crash) -> Trial<Unassessed> {
        let speedup = self.cohort.time.speedup;
        let detection_times = match crash {
            Crash::Kill => self.state.detection_times(),
            Crash::Soft => Vec::new(),
        };
        let timing = Timing {
            speedup,
            tolerance: self.cohort.tolerance,
            lateness: self.lateness,
            detections: detection_times.into_iter().map(|time| speedup.wall_seconds(time) as f32).collect(),
        };
        let result = Unassessed { state: self.state, closed_at: self.closed_at.unwrap_or_default(), room: self.room };
        Trial { index: self.trial.index, timing, result }
    }
}
