//! Turns what the daemons have said into an outcome and a history. It decides nothing of what they do.

use cofail_gang::simulator::{Blame, Ending, Outcome, Parts, Phase, Source};
use cofail_gang::timeline::{Timeline, beyond_rounding};
use cofail_hazards::Cause;
use cofail_model::scenario::{Gang, Scenario};
use cofail_model::{Seconds, no_later};
use cofail_proto::CheckpointId;
use cofail_proto::checkpoint_id::Kind;
use cofail_ranks::schedule::START;

use crate::history::History;
use crate::result::{Played, Read};

pub struct Books {
    pub history: History,
    pub strikes: u64,
    work: Seconds,
    deadline: Seconds,
    /// Only to tell how far the job is behind one without failures.
    timeline: Timeline,
    phase: Phase,
    since: Seconds,
    /// The work that the ranks had as the phase began, and as they last said.
    work_at_first: Seconds,
    work_at_last: Seconds,
    /// What the job would go on from.
    saved: CheckpointId,
    /// The work that was saved at the deadline, once that has passed.
    saved_at_deadline: Option<Seconds>,
    /// `useful` holds all work so far, and `lost` nothing.
    time: Parts<Seconds>,
    interruptions: u64,
    peer_losses: u64,
    blame: Blame,
    reads: Vec<Read>,
}

impl Books {
    pub fn new(scenario: &Scenario, gang: &Gang) -> Self {
        let mut history = History::default();
        history.add_phase(0.0, Phase::Running, 0.0);
        Self {
            history,
            strikes: 0,
            work: gang.work,
            deadline: scenario.deadline.unwrap_or(f64::INFINITY),
            timeline: Timeline::of(gang),
            phase: Phase::Running,
            since: 0.0,
            work_at_first: 0.0,
            work_at_last: 0.0,
            saved: START,
            saved_at_deadline: None,
            time: Parts::default(),
            interruptions: 0,
            peer_losses: 0,
            blame: Blame::default(),
            reads: Vec::new(),
        }
    }

    /// Whether the ranks are working or restarting.
    pub fn is_under_way(&self) -> bool {
        matches!(self.phase, Phase::Running | Phase::Restarting(_))
    }

    /// Something is about to happen at `time`.
    pub fn reach(&mut self, time: Seconds) {
        if !no_later(time, self.deadline) {
            self.miss_deadline();
        }
    }

    /// The job still has work to do at `time`.
    pub fn reach_unfinished(&mut self, time: Seconds) {
        if no_later(self.deadline, time) {
            self.miss_deadline();
        }
    }

    fn miss_deadline(&mut self) {
        self.saved_at_deadline.get_or_insert(self.saved.work);
    }

    pub fn enter_meeting(&mut self, time: Seconds, checkpoint: CheckpointId, ends_restart: bool) {
        self.reach(time);
        self.saved = checkpoint;
        if ends_restart {
            self.enter_phase(time, Phase::Running);
            self.settle_blame(time);
        }
    }

    /// The ranks have paused with so much `work` done, and with the bytes of `surviving`.
    pub fn enter_standing(&mut self, work: Seconds, surviving: CheckpointId) {
        self.work_at_last = work;
        self.saved = surviving;
    }

    /// A strike has broken ranks, and left the bytes of `surviving`.
    pub fn enter_stop(&mut self, time: Seconds, cause: Cause, surviving: CheckpointId, scenario: &Scenario) {
        self.interruptions += u64::from(self.is_under_way() && self.saved_at_deadline.is_none());
        if self.phase != Phase::Running {
            self.settle_blame(time);
        }
        self.blame.turn_to(cause, scenario);
        self.enter_phase(time, Phase::Undetected);

        self.peer_losses += u64::from(self.saved.kind() == Kind::Peer && surviving != self.saved);
        self.saved = surviving;
    }

    /// The ranks have agreed to read `checkpoint`.
    pub fn enter_restart(&mut self, time: Seconds, checkpoint: CheckpointId) {
        let source = match checkpoint.kind() {
            Kind::Peer => Source::Peer,
            Kind::Central => Source::Central,
            Kind::Unspecified => Source::Nothing,
        };
        self.saved = checkpoint;
        self.reads.push(Read { source, work: checkpoint.work });
        self.enter_phase(time, Phase::Restarting(source));
    }

    pub fn enter_phase(&mut self, time: Seconds, phase: Phase) {
        if phase == self.phase {
            return;
        }
        let work = if self.phase == Phase::Running { self.work_at_last } else { self.saved.work };
        self.count_phase(time);
        self.history.add_phase(time, phase, work);
        (self.phase, self.since, self.work_at_first) = (phase, time, work);
    }

    fn count_phase(&mut self, until: Seconds) {
        let elapsed = until - self.since;
        match self.phase {
            Phase::Running => {
                let worked = self.work_at_last - self.work_at_first;
                self.time.useful += worked;
                self.time.checkpoints += beyond_rounding(until, self.since + worked);
            }
            Phase::Undetected => self.time.undetected += elapsed,
            Phase::Waiting => self.time.waiting += elapsed,
            Phase::Restarting(_) => self.time.restarts += elapsed,
        }
    }

    fn settle_blame(&mut self, time: Seconds) {
        self.blame.settle(time - self.timeline.position_after(self.saved.work));
    }

    pub fn close(mut self, ending: Ending, length: Seconds) -> (Played, History) {
        if self.phase != Phase::Running {
            self.settle_blame(length);
        }
        self.count_phase(length);
        let useful = if ending == Ending::Done { self.work } else { self.saved.work };
        let outcome = Outcome {
            ending,
            length,
            success: if self.saved_at_deadline.is_some() { Some(false) } else { ending.success() },
            served: self.saved_at_deadline.unwrap_or(useful) / self.work,
            interruptions: self.interruptions,
            peer_losses: self.peer_losses,
            time: Parts { useful, lost: beyond_rounding(self.time.useful, useful), ..self.time },
            delays: self.blame.delays,
            strikes: self.strikes,
            cost: self.strikes,
        };
        (Played { outcome, reads: self.reads }, self.history)
    }
}
