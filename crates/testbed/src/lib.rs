//! Runs trials on a fleet of daemons.
//!
//! The `conductor` keeps time on one thread and does nothing slow. Audits, twins and the caller's sink run on another.

mod conductor;
mod fidelity;
mod flight;
mod ledger;
mod offset;
mod outlook;
mod pace;
mod profile;
mod sessions;
#[cfg(test)]
mod tests;
mod timeline;
mod trial;
mod watch;

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail};
use cofail_fleet::Fleet;
use cofail_model::scenario::Scenario;
use conductor::{Conductor, Message, Stop};
pub use fidelity::{Crash, Fidelity, Shaping};
pub use flight::{Lateness, TIMER_ALLOWANCE};
pub use outlook::{Outlook, Reason};
use profile::Profile;
pub use profile::TESTBED_ERROR;
use serde::{Deserialize, Serialize};
pub use timeline::{Span, SpanKind, Timeline};
use tokio::runtime::Runtime;
use tokio::signal::unix::{Signal, SignalKind, signal};
pub use trial::{Cause, Timing, Trial};

/// The run stops after this many faults with no trial finished between them, if they also took `PATIENCE`.
const MAX_FAULTS: u32 = 3;
const PATIENCE: Duration = Duration::from_secs(30);

pub struct Testbed {
    runtime: Runtime,
    fleet: Fleet,
    interrupts: Interrupts,
    /// Tells this controller's sessions from another's.
    identity: u64,
}

/// What the trials of a run share.
#[derive(Clone)]
pub struct Experiment {
    pub scenario: Arc<Scenario>,
    pub seed: u64,
    /// None leaves it to the testbed.
    pub speedup: Option<f64>,
    pub fidelity: Fidelity,
    /// Keep late attempts too, to measure the fleet as it is.
    pub lenient: bool,
}

pub enum Event {
    Trial(Trial, Timeline),
    /// An attempt that is repeated.
    Invalid {
        trial: u64,
        reason: String,
    },
    Incident(Incident),
    /// Something that a reader of the results should know.
    Remark(String),
    /// The pace has been set, or has changed.
    Outlook(Outlook),
}

/// A fault of the testbed itself.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Incident {
    pub time: String,
    pub what: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Complete,
    Interrupted,
}

/// While one exists, SIGINT and SIGTERM come here instead of ending the process.
pub struct Interrupts([Signal; 2]);

impl Interrupts {
    pub fn new() -> std::io::Result<Self> {
        Ok(Self([signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]))
    }

    pub async fn next(&mut self) {
        let [interrupt, terminate] = &mut self.0;
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    }
}

impl Testbed {
    /// From here on, SIGINT and SIGTERM end a `run` instead of the process.
    pub fn new(fleet: impl AsyncFnOnce() -> Result<Fleet>) -> Result<Self> {
        cofail_node::transport::allow_many_sockets();
        let runtime = cofail_node::runtime()?;
        let (interrupts, fleet) = runtime.block_on(async {
            let mut interrupts = Interrupts::new()?;
            tokio::select! {
                fleet = fleet() => anyhow::Ok((interrupts, fleet?)),
                () = interrupts.next() => Err(Interrupted.into()),
            }
        })?;
        Ok(Self { runtime, fleet, interrupts, identity: rand::random() })
    }

    /// Runs each of `trials` until it has a valid attempt, and passes the news to `sink` as it comes.
    pub fn run(
        &mut self,
        experiment: &Experiment,
        trials: impl IntoIterator<Item = std::ops::Range<u64>>,
        mut sink: impl FnMut(Vec<Event>) -> Result<()> + Send,
    ) -> Result<Ending> {
        let profile = Profile::of(&experiment.scenario);
        experiment.scenario.check_policy()?;
        if let Some(warning) = profile.tie_warning().filter(|_| !experiment.lenient) {
            tracing::warn!("{warning}");
            sink(vec![Event::Remark(warning)])?;
        }
        let (outbox, inbox) = mpsc::channel::<Message>();
        let record = move || {
            while let Ok(first) = inbox.recv() {
                let messages = std::iter::once(first).chain(inbox.try_iter().take(255));
                let mut news = Vec::new();
                let audited = messages.map(|message| message.into_event(experiment)).try_for_each(|item| {
                    news.push(item?);
                    anyhow::Ok(())
                });
                sink(news).and(audited)?;
            }
            anyhow::Ok(())
        };
        std::thread::scope(|scope| {
            let recorder = scope.spawn(record);
            let conductor = Conductor::new(experiment, &profile, trials.into_iter().collect(), outbox);
            let ending =
                self.runtime.block_on(conduct(conductor, &mut self.fleet, self.identity, &mut self.interrupts));
            recorder.join().map_err(|_| anyhow!("the recorder panicked"))?.and(ending)
        })
    }
}

impl Drop for Testbed {
    fn drop(&mut self) {
        self.runtime.block_on(self.fleet.stop());
    }
}

/// Opens sessions with the fleet, and opens them afresh after each fault or kill.
async fn conduct(
    mut conductor: Conductor<'_>,
    fleet: &mut Fleet,
    identity: u64,
    interrupts: &mut Interrupts,
) -> Result<Ending> {
    // Faults with no trial finished between them: when the first came, how many there are, and the trials before them.
    let mut streak: Option<(Instant, u32, u64)> = None;
    let mut has_opened = false;
    loop {
        let opened = tokio::select! {
            opened = conductor.open(fleet, identity) => opened,
            () = interrupts.next() => return Ok(Ending::Interrupted),
        };
        has_opened |= opened.is_ok();
        let stop = match opened {
            Ok(stage) => conductor.conduct(stage, interrupts).await,
            Err(fault) => Stop::Fault(fault),
        };
        let fault = match stop {
            Stop::Ended(ending) => return Ok(ending),
            Stop::Failed(error) => return Err(error),
            _ if conductor.interrupted => return Ok(Ending::Interrupted),
            Stop::Relink => continue,
            Stop::Fault(fault) => fault,
        };
        let what = fault.describe(&conductor.experiment.scenario, fleet);
        let unbroken = streak.filter(|&(_, _, finished)| finished == conductor.finished);
        let (since, faults, _) = unbroken.unwrap_or((Instant::now(), 0, 0));
        streak = Some((since, faults + 1, conductor.finished));
        let hopeless = faults >= MAX_FAULTS && (!has_opened || since.elapsed() > PATIENCE);
        if hopeless || fault.kind == sessions::FaultKind::Refused {
            let advice = match what.contains("unknown key") {
                true => "\nThat daemon is older than this controller, and must be upgraded for this scenario.",
                false => "",
            };
            bail!("the fleet cannot go on: {what}{advice}");
        }
        conductor.abandon_flights(&what);
        let hung = if fault.kind == sessions::FaultKind::Silent { &fault.nodes[..] } else { &[] };
        let repair = async {
            tokio::time::sleep(Duration::from_millis(100) * 2u32.pow(faults.min(4))).await;
            fleet.repair(hung).await.unwrap_or_else(|error| tracing::warn!("{error:#}"));
        };
        tokio::select! {
            () = repair => {}
            () = interrupts.next() => return Ok(Ending::Interrupted),
        }
    }
}

/// Ctrl-C came where there is no partial result to give.
#[derive(Debug)]
pub struct Interrupted;

impl std::fmt::Display for Interrupted {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("interrupted")
    }
}

impl std::error::Error for Interrupted {}
