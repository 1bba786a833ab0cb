//! A scenario alone never makes a machine run a program.

use anyhow::Result;
use cofail_model::scenario::Scenario;
use cofail_node::advisor;
use cofail_text::{command_line, refuse};

#[derive(Clone, Copy, Default)]
pub struct Consent {
    pub allow_commands: bool,
}

impl Consent {
    /// Refuses a scenario that needs consent it lacks. Tasks' commands run only under `emulation`.
    pub fn check(self, scenario: &Scenario, emulation: bool) -> Result<()> {
        match scenario.programs(emulation).next() {
            Some(words) if !self.allow_commands => {
                refuse!("the scenario would run `{}`; if you trust it, add --allow-commands", command_line(words))
            }
            _ => Ok(()),
        }
    }

    /// Checks, and connects the scenario's external policy if it has one, so that it can be simulated.
    pub fn prepare(self, scenario: &Scenario, emulation: bool) -> Result<()> {
        self.check(scenario, emulation)?;
        if let Some(policy) = scenario.policy.external.as_ref().filter(|_| scenario.advisor.get().is_none()) {
            scenario.advisor.set(advisor::connect(policy)?).ok();
        }
        Ok(())
    }
}
