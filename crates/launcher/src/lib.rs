//! The controller's side of a gang on daemons ("Gangs" in docs/testbed.md).
//!
//! It does what a job launcher and a file server would, and it keeps the clock. A `trial` lets the ranks run from strike
//! to strike, and fills the `roster` again. Central checkpoints go to the `storage`. The `books` turn what the daemons say
//! into an outcome and a [`History`].

mod attempt;
mod books;
mod history;
mod pilots;
mod result;
mod roster;
mod storage;
mod trial;

use std::sync::Arc;

use anyhow::Result;
use attempt::GangAttempt;
use cofail_hazards::OwnedSource;
use cofail_model::NodeId;
use cofail_model::scenario::{Gang, Scenario};
use cofail_testbed::{Emulation, ModelTime, Profile, Terms};
use cofail_text::{count, refuse};
pub use history::History;
pub use result::{Assessment, Played, Read};

/// Of all ranks together. One trial has about six times this in memory.
const MAX_STATE_MIB: u64 = 512;

/// Refuses a gang that is too large for daemons.
pub fn check(scenario: &Scenario) -> Result<()> {
    let Some(&Gang { size, state, .. }) = scenario.gang() else { return Ok(()) };
    let mib = (size as u64 * state).div_ceil(1 << 20);
    if mib > MAX_STATE_MIB {
        let ranks = count(size as u64, "rank");
        refuse!(
            "the state of {ranks} is {mib} MiB in all, past the limit of {MAX_STATE_MIB} MiB that daemons may send; \
             lower `gang.state`, on which no result depends"
        );
    }
    Ok(())
}

pub struct GangEmulation {
    source: OwnedSource,
}

impl GangEmulation {
    pub fn new(scenario: &Arc<Scenario>) -> Self {
        Self { source: OwnedSource::new(scenario.clone()) }
    }
}

impl Emulation for GangEmulation {
    type Attempt = GangAttempt;
    type Result = Assessment;

    fn profile(&self, scenario: &Arc<Scenario>) -> Result<Profile> {
        check(scenario)?;
        Ok(pilots::profile(scenario))
    }

    /// A checkpoint's cost is the scenario's, so no link is shaped.
    fn receivers(&self, _: &Scenario, _: NodeId) -> Vec<NodeId> {
        Vec::new()
    }

    fn begin(&self, terms: Terms) -> GangAttempt {
        GangAttempt::new(terms, &self.source)
    }

    fn assess(&self, attempt: GangAttempt, _: ModelTime) -> Result<Assessment> {
        attempt.assess()
    }
}
