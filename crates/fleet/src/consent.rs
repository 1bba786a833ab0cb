//! A scenario alone never makes a machine run a program.

use anyhow::Result;
use cofail_model::scenario::Scenario;
use cofail_node::advisor;
use cofail_text::{command_line, refuse};

#[derive(Clone, Copy, Default)]
pub struct Consent {
    pub allow_commands: bool,
}

/// Which of a scenario's programs are going to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Programs {
    /// As in theory and simulation, which take a task's time from its law.
    PolicyOnly,
    /// As on the testbed.
    PolicyAndTasks,
}

impl Consent {
    /// Refuses a scenario that needs consent it lacks.
    pub fn check(self, scenario: &Scenario, programs: Programs) -> Result<()> {
        let first_program = match programs {
            Programs::PolicyOnly => scenario.policy_program(),
            Programs::PolicyAndTasks => scenario.programs().next(),
        };
        match first_program {
            Some(words) if !self.allow_commands => {
                refuse!("the scenario would run `{}`; if you trust it, add --allow-commands", command_line(words))
            }
            _ => Ok(()),
        }
    }

    /// Checks, and connects the scenario's external policy if it has one, so that it can be simulated.
    pub fn prepare(self, scenario: &Scenario, programs: Programs) -> Result<()> {
        self.check(scenario, programs)?;
        if let Some(policy) = &scenario.policy.external
            && scenario.advisor.get().is_none()
        {
            scenario.advisor.set(advisor::connect(policy)?).ok();
        }
        Ok(())
    }
}
