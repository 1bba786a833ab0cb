//! A fleet, and the runs on it.

use std::ops::Range;
use std::sync::mpsc;

use anyhow::{Result, anyhow};
use cofail_fleet::Fleet;
use cofail_model::NodeId;
use tokio::runtime::Runtime;

use crate::conductor::{Conductor, Run};
use crate::emulation::Emulation;
use crate::event::{Ending, Event};
use crate::experiment::Experiment;
use crate::fidelity::Shaping;
use crate::interrupts::{Interrupted, Interrupts};
use crate::recorder::{self, Unassessed};
use crate::recovery;

pub struct Testbed {
    runtime: Runtime,
    fleet: Fleet,
    interrupts: Interrupts,
    /// Tells this controller's sessions from another's.
    identity: u64,
}

impl Testbed {
    /// From here on, SIGINT and SIGTERM end a `run` instead of the process.
    pub fn new(start_fleet: impl AsyncFnOnce() -> Result<Fleet>) -> Result<Self> {
        cofail_node::transport::allow_many_sockets();
        let runtime = cofail_node::runtime()?;
        let mut interrupts = runtime.block_on(async { Interrupts::new() })?;
        let fleet = runtime.block_on(async {
            tokio::select! {
                fleet = start_fleet() => fleet,
                () = interrupts.next() => Err(Interrupted.into()),
            }
        })?;
        Ok(Self { runtime, fleet, interrupts, identity: rand::random() })
    }

    /// Runs each of `trials` until it has a valid attempt, and passes events to `sink` as they come.
    pub fn run<E: Emulation>(
        &mut self,
        emulation: &E,
        experiment: &Experiment,
        trials: impl IntoIterator<Item = Range<u64>>,
        mut sink: impl FnMut(Vec<Event<E::Result>>) -> Result<()> + Send,
    ) -> Result<Ending> {
        let profile = emulation.profile(&experiment.scenario)?;
        if let Some(warning) = &profile.warning
            && !experiment.lenient
        {
            tracing::warn!("{warning}");
            sink(vec![Event::Remark(warning.clone())])?;
        }

        let run = Run {
            experiment,
            profile: &profile,
            shaped_links: &shaped_links(emulation, experiment),
            begin: &|terms| Box::new(emulation.begin(terms)),
        };
        let (outbox, inbox) = mpsc::channel();
        std::thread::scope(|scope| {
            let recorder = scope.spawn(move || recorder::record(emulation, inbox, sink));
            let ending = self.conduct(run, trials.into_iter().collect(), outbox);
            recorder.join().map_err(|_| anyhow!("the recorder panicked"))??;
            ending
        })
    }

    fn conduct(
        &mut self,
        run: Run,
        trials: Vec<Range<u64>>,
        outbox: mpsc::Sender<Event<Unassessed>>,
    ) -> Result<Ending> {
        let conductor = Conductor::new(run, self.identity, trials, outbox);
        self.runtime.block_on(recovery::conduct_through_faults(conductor, &mut self.fleet, &mut self.interrupts))
    }
}

impl Drop for Testbed {
    fn drop(&mut self) {
        self.runtime.block_on(self.fleet.stop());
    }
}

fn shaped_links(emulation: &impl Emulation, experiment: &Experiment) -> Vec<Vec<NodeId>> {
    let scenario = &experiment.scenario;
    match experiment.fidelity.shaping {
        Shaping::Builtin => Vec::new(),
        Shaping::Tc => (0..scenario.nodes.len()).map(|sender| emulation.receivers(scenario, sender)).collect(),
    }
}
