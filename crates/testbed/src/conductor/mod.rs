//! Keeps time for every attempt under way: starts cohorts, sends each order when it is due, and closes what is settled.
//!
//! It runs on one thread, and guarantees this:
//!
//! - Orders that are due go out before any update is read. An update may settle an attempt, and a crash that was due
//!   must not miss it.
//! - A daemon gets an attempt's Start before its other orders. Once an attempt is closed, its Close is its only order.
//! - An attempt goes to the recorder only when every daemon has answered its Close, or has been killed.
//! - Where nodes come back, a killed daemon's successor joins the attempt if that is still open, and else only the fleet.
//! - An attempt is discarded for lateness or for a fault of the fleet, never for its outcome. Its trial keeps its index,
//!   and starts again before any new trial does.
//! - Trials finish in any order, and each at most once.

mod agenda;
mod attempt;
mod backlog;
mod rejoins;
mod run;
mod stage;
mod watch;

use std::convert::Infallible;
use std::ops::Range;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use agenda::Agenda;
use anyhow::anyhow;
use attempt::Attempt;
use backlog::{Backlog, PendingTrial};
use cofail_fleet::Fleet;
use cofail_model::NodeId;
use cofail_model::scenario::Scenario;
use cofail_node::clock::WallTime;
use cofail_proto::{self as proto, update};
use cofail_text as text;
pub use run::Run;
use stage::Stage;
use tokio::sync::Semaphore;

use crate::emulation::Action;
use crate::event::{Ending, Event, Incident};
use crate::fault::{Fault, FaultKind};
use crate::fidelity::{Crash, Shaping};
use crate::interrupts::Interrupts;
use crate::outlook::Outlook;
use crate::pace::{Hopeless, Pace};
use crate::recorder::Unassessed;
use crate::sessions::{Incoming, Sessions, Survey};
use crate::timing::{Lateness, Overrun};

/// How long an interrupted run lets its attempts finish.
const GRACE: Duration = Duration::from_secs(2);

/// Why a stage ended.
pub enum Stop {
    Ended(Ending),
    Fault(Fault),
    /// Nothing is under way, and the fleet must be set up again: after a kill, or for new kernel rates.
    Relink,
    Failed(anyhow::Error),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

pub struct Conductor<'a> {
    run: Run<'a>,
    /// Tells this controller's sessions from another's.
    identity: u64,
    backlog: Backlog,
    agenda: Agenda,
    next_attempt: u64,
    finished: u64,
    /// Attempts that are closed, and whose Close waits for the next cohort so that many share a packet.
    unsent_closes: Vec<u64>,
    /// One permit for each attempt that there is memory for.
    room: Arc<Semaphore>,
    /// The pace between one stage and the next.
    last_pace: Option<Pace>,
    /// The generation of the pace that the last outlook was for.
    outlook_generation: Option<u32>,
    /// Set by the first interrupt.
    grace_ends: Option<WallTime>,
    outbox: mpsc::Sender<Event<Unassessed>>,
    recorder_is_gone: bool,
}

impl<'a> Conductor<'a> {
    pub fn new(run: Run<'a>, identity: u64, trials: Vec<Range<u64>>, outbox: mpsc::Sender<Event<Unassessed>>) -> Self {
        Self {
            run,
            identity,
            backlog: Backlog::new(trials),
            agenda: Agenda::default(),
            next_attempt: 0,
            finished: 0,
            unsent_closes: Vec::new(),
            room: Arc::new(Semaphore::new(run.most_attempts())),
            last_pace: None,
            outlook_generation: None,
            grace_ends: None,
            outbox,
            recorder_is_gone: false,
        }
    }

    pub fn scenario(&self) -> &Scenario {
        &self.run.experiment.scenario
    }

    /// How many trials have had a valid attempt.
    pub fn finished(&self) -> u64 {
        self.finished
    }

    pub fn is_interrupted(&self) -> bool {
        self.grace_ends.is_some()
    }

    /// Gets the fleet ready. It is timed only once, and the pace carries over from one stage to the next.
    pub async fn open(&mut self, fleet: &Fleet) -> Result<Stage, Fault> {
        let Run { experiment, profile, shaped_links, .. } = self.run;
        let survey = if self.last_pace.is_some() { Survey::Quick } else { Survey::Full };
        let (sessions, measured) = Sessions::open(fleet, self.identity, experiment, profile, survey).await?;
        let pace = self.last_pace.take().unwrap_or_else(|| self.run.first_pace(measured, self.backlog.total()));

        let mut stage = Stage::new(sessions, pace, profile);
        if experiment.fidelity.shaping == Shaping::Tc {
            let latency = stage.shape(shaped_links).await?;
            self.tell(Event::Remark(format!("The kernel's htb set the rate of batches, and {latency}.")));
        }
        Ok(stage)
    }

    pub async fn conduct(&mut self, mut stage: Stage, interrupts: &mut Interrupts) -> Stop {
        let Err(stop) = self.keep_time(&mut stage, interrupts).await;
        self.last_pace = Some(stage.pace);
        stop
    }

    async fn keep_time(&mut self, stage: &mut Stage, interrupts: &mut Interrupts) -> Result<Infallible, Stop> {
        let clock = stage.sessions.clock;
        let mut updates = Vec::new();
        loop {
            let now = clock.now();
            self.send_due_orders(stage, now)?;
            for update in updates.drain(..) {
                self.handle_update(stage, update)?;
            }
            if now >= stage.next_ping {
                self.tell_outlook(&stage.pace);
                self.check_for_lost_message(stage, now)?;
                self.check_fleet(stage, now)?;
                stage.ping(now);
            }
            self.send_closes(stage, now);
            if now >= stage.next_cohort {
                self.start_cohort(stage);
                stage.next_cohort = now + stage.pace.interval();
            }
            if let Some(stop) = self.reason_to_stop(stage, now) {
                return Err(stop);
            }

            let wake_up = clock.instant(self.wake_up(stage));
            tokio::select! {
                biased;
                () = interrupts.next() => self.handle_interrupt(clock.now()),
                () = stage.sessions.receive(&mut updates) => {}
                () = tokio::time::sleep_until(wake_up) => {}
            }
        }
    }

    fn send_due_orders(&mut self, stage: &mut Stage, now: WallTime) -> Result<(), Stop> {
        while let Some((id, attempt)) = self.agenda.pop_due(now) {
            while let Some(action) = attempt.poll_action(now) {
                match action {
                    Action::Send(node, order) => stage.sessions.send(node, order),
                    Action::Broadcast(order) => stage.sessions.broadcast(&order),
                    Action::Close => {
                        attempt.close(now);
                        stage.sessions.close(id);
                    }
                }
            }
            // If every daemon is dead, no answer to the Close will come.
            if attempt.has_all_records() {
                self.review(stage, id)?;
            } else {
                self.agenda.reschedule(id);
            }
        }
        Ok(())
    }

    fn handle_update(&mut self, stage: &mut Stage, incoming: Incoming) -> Result<(), Stop> {
        let node = incoming.node;
        match stage.sessions.digest(incoming) {
            Ok(update::Kind::Progress(progress)) => self.handle_progress(stage, node, progress)?,
            Ok(update::Kind::Pong(_)) => {
                if let Some(stall) = stage.handle_pong(node) {
                    let name = &self.scenario().nodes[node].name;
                    self.tell_incident(format!("node {name} stalled for about {stall:.1?}"));
                }
            }
            Ok(update::Kind::Drilled(_)) => self.handle_linked(stage, node)?,
            Ok(_) => {}
            Err(fault) => stage.handle_fault(node, fault)?,
        }
        Ok(())
    }

    fn handle_linked(&mut self, stage: &mut Stage, node: NodeId) -> Result<(), Stop> {
        if stage.handle_linked(node)
            && let Some((id, attempt)) = self.agenda.first_open()
        {
            stage.admit(node, attempt.cohort, id, attempt.trial.index);
            attempt.handle_rejoin(node, stage.sessions.clock_uncertainty());
            self.review(stage, id)?;
        }
        Ok(())
    }

    fn handle_progress(&mut self, stage: &mut Stage, node: NodeId, progress: proto::Progress) -> Result<(), Stop> {
        let id = progress.attempt;
        let Some(attempt) = self.agenda.get_mut(id) else { return Ok(()) };

        let may_kill = self.run.experiment.fidelity.crash == Crash::Kill && attempt.is_open();
        if may_kill && tells_of_crash(&progress) && !stage.watch.is_killed(node) {
            stage.kill(node);
            attempt.handle_kill(node);
        }
        attempt.handle_progress(node, progress).map_err(|error| Fault::broken(node, format!("sent {error}")))?;
        self.review(stage, id)
    }

    /// Closes, discards, finishes or reschedules an attempt that has changed.
    fn review(&mut self, stage: &mut Stage, id: u64) -> Result<(), Stop> {
        let Some(attempt) = self.agenda.get_mut(id) else { return Ok(()) };
        let overrun = if self.run.experiment.lenient { None } else { attempt.overrun() };
        if attempt.is_open() && (overrun.is_some() || attempt.is_settled()) {
            attempt.close(stage.sessions.clock.now());
            self.unsent_closes.push(id);
        }

        if let Some(overrun) = overrun {
            return self.discard(&mut stage.pace, id, overrun);
        }
        if attempt.has_all_records() {
            self.finish(&mut stage.pace, id);
        } else {
            self.agenda.reschedule(id);
        }
        Ok(())
    }

    /// Hands a valid attempt to the recorder.
    fn finish(&mut self, pace: &mut Pace, id: u64) {
        let Some(attempt) = self.agenda.remove(id) else { return };
        let experiment = self.run.experiment;
        let lateness = if experiment.lenient { Lateness::default() } else { attempt.lateness };
        pace.handle_valid(attempt.cohort.generation, lateness);
        self.finished += 1;
        self.tell(Event::Trial(attempt.into_trial(experiment.fidelity.crash)));
    }

    /// Drops an attempt that ran late, and has its trial repeated.
    fn discard(&mut self, pace: &mut Pace, id: u64, overrun: Overrun) -> Result<(), Stop> {
        let Some(attempt) = self.agenda.remove(id) else { return Ok(()) };
        let seconds = attempt.cohort.time.speedup.wall_seconds(overrun.lateness);
        let reason = format!("{} was {} late", overrun.what, text::time(text::significant(seconds, 2)));
        let trial = PendingTrial { times_late: attempt.trial.times_late + 1, ..attempt.trial };
        self.repeat(trial, reason.clone());

        pace.handle_invalid(attempt.cohort.generation, trial.times_late).map_err(|Hopeless| {
            let advice = self.run.advice_on_lateness();
            Stop::Failed(anyhow!("no pace keeps trials on time: even at {pace}, {reason}; {advice}"))
        })
    }

    /// In the model a message outlives its sender. One that did not is no fault of the fleet, and a slower pace gives its
    /// bytes the time to leave. A logical clock waits for them by itself.
    fn check_for_lost_message(&mut self, stage: &mut Stage, now: WallTime) -> Result<(), Stop> {
        if self.run.experiment.fidelity.crash == Crash::Kill
            && self.run.profile.logical_clock.is_none()
            && let Some((id, attempt)) = self.agenda.first_open()
            && let Some(overrun) = attempt.message_lost_in_a_kill(now)
        {
            self.unsent_closes.push(id);
            return self.discard(&mut stage.pace, id, overrun);
        }
        Ok(())
    }

    /// Looks for daemons that hang, and for messages that never came.
    fn check_fleet(&self, stage: &mut Stage, now: WallTime) -> Result<(), Fault> {
        stage.check_for_hung_daemons()?;
        stage.check_for_missing_successors()?;
        if stage.watch.all_answer()
            && let Some(nodes) = self.agenda.stuck_link(now - 2 * stage.patience())
        {
            // One cause is a payload that takes too long, which only a slower pace mends.
            stage.pace.slow_down();
            return Err(Fault { kind: FaultKind::Broken, nodes, cause: "never got a message that was due".into() });
        }
        Ok(())
    }

    fn send_closes(&mut self, stage: &Stage, now: WallTime) {
        let is_worth_waiting =
            now < stage.next_cohort && stage.pace.cohort_size() > 1 && self.unsent_closes.len() < self.agenda.len();
        if !is_worth_waiting {
            for id in self.unsent_closes.drain(..) {
                stage.sessions.close(id);
            }
        }
    }

    /// Starts as many trials as the pace, the memory and the state of the fleet allow, which may be none.
    fn start_cohort(&mut self, stage: &mut Stage) {
        if self.is_interrupted() || !stage.is_ready_for_trials() {
            return;
        }
        let Some(lane) = self.free_lane() else { return };
        let cohort = stage.plan_cohort(lane);

        let first_attempt = self.next_attempt;
        let mut trials = Vec::new();
        while trials.len() < stage.pace.cohort_size()
            && let Ok(room) = self.room.clone().try_acquire_owned()
            && let Some(trial) = self.backlog.pop()
        {
            let state = self.run.begin_attempt(self.next_attempt, trial.index, cohort);
            self.agenda.insert(self.next_attempt, Attempt::new(trial, cohort, state, self.run.profile, room));
            self.next_attempt += 1;
            stage.pace.handle_start();
            trials.push(trial.index);
        }
        if !trials.is_empty() {
            stage.announce(cohort, first_attempt, trials);
        }
    }

    fn free_lane(&self) -> Option<u32> {
        match self.run.experiment.fidelity.lanes(self.run.profile) {
            Some(lanes) => (0..lanes).find(|&lane| !self.agenda.uses_lane(lane)),
            None => Some(0),
        }
    }

    fn reason_to_stop(&self, stage: &Stage, now: WallTime) -> Option<Stop> {
        let is_idle = self.agenda.is_empty();
        if is_idle && self.backlog.is_empty() {
            Some(Stop::Ended(Ending::Complete))
        } else if self.recorder_is_gone || self.grace_ends.is_some_and(|end| is_idle || now >= end) {
            Some(Stop::Ended(Ending::Interrupted))
        } else if is_idle && stage.needs_relinking() {
            Some(Stop::Relink)
        } else {
            None
        }
    }

    fn wake_up(&self, stage: &Stage) -> WallTime {
        let next_order = self.agenda.next_due().unwrap_or(WallTime::NEVER);
        let grace_ends = self.grace_ends.unwrap_or(WallTime::NEVER);
        next_order.min(grace_ends).min(stage.next_cohort).min(stage.next_ping)
    }

    /// A second interrupt ends the grace that the first gave.
    fn handle_interrupt(&mut self, now: WallTime) {
        self.grace_ends = Some(if self.is_interrupted() { now } else { now + GRACE });
    }

    /// After a fault, nothing that is under way can be trusted.
    pub fn abandon_attempts(&mut self, fault: &str) {
        self.unsent_closes.clear();
        self.tell_incident(fault.to_owned());
        for attempt in std::mem::take(&mut self.agenda).into_attempts() {
            self.repeat(attempt.trial, fault.to_owned());
        }
    }

    fn repeat(&mut self, trial: PendingTrial, reason: String) {
        self.backlog.repeat(trial);
        self.tell(Event::Invalid { trial: trial.index, reason });
    }

    /// Once for each pace.
    fn tell_outlook(&mut self, pace: &Pace) {
        if self.outlook_generation != Some(pace.generation()) {
            self.outlook_generation = Some(pace.generation());
            let Run { experiment, profile, .. } = self.run;
            self.tell(Event::Outlook(Outlook::of(experiment, profile, pace, self.run.most_attempts())));
        }
    }

    fn tell_incident(&mut self, what: String) {
        tracing::warn!("{what}; any trial that this spoilt is repeated");
        self.tell(Event::Incident(Incident { time: format!("{:.0}", jiff::Timestamp::now()), what }));
    }

    /// The recorder only leaves with an error, which the caller gets from it.
    fn tell(&mut self, event: Event<Unassessed>) {
        self.recorder_is_gone |= self.outbox.send(event).is_err();
    }
}

fn tells_of_crash(progress: &proto::Progress) -> bool {
    progress.records.iter().any(|record| record.what() == proto::record::What::Crashed)
}
