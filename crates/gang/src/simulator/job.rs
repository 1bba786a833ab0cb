//! How far the job is, what it has saved, and where its time has gone (docs/outages.md, "Gangs", rules 2, 5 and 6).

use cofail_model::scenario::Gang;
use cofail_model::{Seconds, TIE};
use foldhash::HashSet;

use super::observer::{Phase, Source};
use super::outcome::Parts;
use crate::timeline::{Mark, Saved, Timeline, beyond_rounding};

pub struct Job<'a> {
    gang: &'a Gang,
    timeline: &'a Timeline,
    /// The makespan without failures.
    length: Seconds,
    pub phase: Phase,
    since: Seconds,
    /// What survives. While the job runs, it is what the job went on from.
    saved: Saved,
    /// The ranks that have broken since their copies of the peer checkpoint were made.
    emptied: HashSet<usize>,
    pub peer_losses: u64,
    /// `useful` holds all work so far, and `lost` nothing.
    time: Parts<Seconds>,
}

impl<'a> Job<'a> {
    pub fn new(gang: &'a Gang, timeline: &'a Timeline) -> Self {
        Self {
            gang,
            timeline,
            length: timeline.length(),
            phase: Phase::Running,
            since: 0.0,
            saved: Saved::default(),
            emptied: HashSet::default(),
            peer_losses: 0,
            time: Parts::default(),
        }
    }

    /// When the work or the restart ends if nothing strikes. None while ranks are missing.
    #[inline]
    pub fn phase_end(&self) -> Option<Seconds> {
        match self.phase {
            Phase::Running => Some(self.since + (self.length - self.saved.latest().position)),
            Phase::Restarting(source) => Some(self.since + self.gang.restart + self.restore(source)),
            Phase::Undetected | Phase::Waiting => None,
        }
    }

    /// The last checkpoint that is complete by `now`. With no strike then, one that ends just at `now` counts.
    #[inline]
    pub fn checkpoint_at(&self, now: Seconds) -> Mark {
        if self.phase == Phase::Running { self.saved_at(now * (1.0 + 2.0 * TIE)).latest() } else { self.checkpoint() }
    }

    /// The checkpoint from which the job last went on, or will.
    #[inline]
    pub fn checkpoint(&self) -> Mark {
        self.saved.latest()
    }

    /// What a restart would read.
    #[inline]
    pub fn source(&self) -> Source {
        match self.saved {
            Saved { peer: Some(_), .. } => Source::Peer,
            Saved { central, .. } if central.work > 0.0 => Source::Central,
            _ => Source::Nothing,
        }
    }

    /// Ends the present phase at `now`, and returns the work that is then done.
    #[inline]
    pub fn enter(&mut self, phase: Phase, now: Seconds) -> Seconds {
        let elapsed = now - self.since;
        let mut work = self.checkpoint().work;
        match self.phase {
            Phase::Running => work = self.stop_running(now),
            Phase::Undetected => self.time.undetected += elapsed,
            Phase::Waiting => self.time.waiting += elapsed,
            Phase::Restarting(_) => self.time.restarts += elapsed,
        }
        if phase == Phase::Running {
            self.emptied.clear();
        }
        self.phase = phase;
        self.since = now;
        work
    }

    /// A rank has lost the copies that it held. The job must have stopped.
    #[inline]
    pub fn empty(&mut self, rank: usize) {
        if self.saved.peer.is_none() {
            return;
        }
        let Gang { size, offset, .. } = *self.gang;
        let partners = || [(rank + offset) % size, (rank + size - offset) % size];
        if !self.emptied.is_empty() && partners().iter().any(|partner| self.emptied.contains(partner)) {
            self.saved.peer = None;
            self.peer_losses += 1;
        }
        self.emptied.insert(rank);
    }

    /// Where the time has gone, if the trial ends at `now`.
    pub fn close(&mut self, now: Seconds, is_done: bool) -> Parts<Seconds> {
        let useful = if is_done {
            self.count_run(now, self.gang.work);
            self.gang.work
        } else {
            self.enter(Phase::Waiting, now);
            self.checkpoint().work
        };
        Parts { useful, lost: beyond_rounding(self.time.useful, useful), ..self.time }
    }

    #[inline]
    fn stop_running(&mut self, now: Seconds) -> Seconds {
        let saved = self.saved_at(now);
        let work = self.timeline.work_at(self.position_at(now), saved.latest());
        self.count_run(now, work);
        self.saved = saved;
        work
    }

    /// Splits the time since the job went on into work and checkpoints.
    #[inline]
    fn count_run(&mut self, now: Seconds, work_done: Seconds) {
        let worked = work_done - self.checkpoint().work;
        self.time.useful += worked;
        self.time.checkpoints += beyond_rounding(now, self.since + worked);
    }

    #[inline]
    fn position_at(&self, now: Seconds) -> Seconds {
        self.checkpoint().position + (now - self.since)
    }

    #[inline]
    fn saved_at(&self, now: Seconds) -> Saved {
        let saved = self.timeline.saved_before(self.position_at(now));
        // At the very moment that the job goes on, its checkpoint is not before it, but is there.
        if saved.latest().position > self.checkpoint().position { saved } else { self.saved }
    }

    #[inline]
    fn restore(&self, source: Source) -> Seconds {
        let checkpoint = match source {
            Source::Peer => self.gang.peer,
            Source::Central => self.gang.central,
            Source::Nothing => None,
        };
        checkpoint.map_or(0.0, |kind| kind.restore)
    }
}
