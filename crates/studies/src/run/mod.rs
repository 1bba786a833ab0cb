//! A run: trials on real daemons, saved as they finish, and judged against theory and their twins.

mod campaign;
mod precision;
mod summary;

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
pub use campaign::Campaign;
use cofail_fleet::Programs;
use cofail_model::scenario::Scenario;
use cofail_store::{Run, RunStore, Settings};
use cofail_testbed::Event;
use cofail_text::refuse;
pub use cofail_verdict::Verdict;
pub use summary::Summary;

use crate::baseline;

/// Makes the directory of a new run: `directory`, or else a dated one.
pub fn create(
    scenario: Arc<Scenario>,
    seed: u64,
    settings: Settings,
    directory: Option<PathBuf>,
    campaign: &Campaign,
) -> Result<RunStore> {
    let workload = cofail_workloads::of(&scenario);
    let emulated = workload.on_daemons()?;
    emulated.check(settings.fidelity)?;
    if scenario.has_real_work() && settings.speedup.is_some_and(|speedup| speedup != 1.0) {
        refuse!("real tasks run at 1×; leave --speedup out");
    }
    campaign.consent.prepare(&scenario, Programs::PolicyAndTasks)?;

    let baseline = baseline::for_run(&*workload, campaign.progress)?;
    let directory = directory.unwrap_or_else(|| cofail_store::dated_directory(&scenario.name));
    RunStore::create(&directory, Run::new(scenario, seed, settings, baseline), emulated.table())
}

/// Logs the workload's warning, if it has one, and keeps it with the run.
pub fn record_warning(store: &mut RunStore) -> Result<()> {
    let workload = cofail_workloads::of(&store.run().scenario);
    if let Some(warning) = workload.warning() {
        tracing::warn!("{warning}");
        store.add(workload.on_daemons()?.table(), &[Event::Remark(warning)])?;
    }
    Ok(())
}

/// Writes the trials as CSV.
pub fn export(store: &RunStore, sink: &mut dyn Write) -> Result<()> {
    cofail_workloads::of(&store.run().scenario).on_daemons()?.export(store, sink)
}

/// Refuses a scenario that daemons do not run.
pub fn need_daemons(scenario: &Arc<Scenario>) -> Result<()> {
    cofail_workloads::of(scenario).on_daemons()?;
    Ok(())
}
