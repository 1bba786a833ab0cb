//! The scenario that a command reads, and the one that it writes.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use clap::Args;
use cofail_model::scenario::Scenario;
use cofail_studies::{Answer, NewScenario};
use cofail_text::refuse;

use crate::console;
use crate::output::Output;

#[derive(Args)]
pub struct ScenarioArgs {
    /// A scenario file, or the name of a built-in scenario
    #[arg(default_value = "testbed-20")]
    pub scenario: PathBuf,
    /// Override a scenario key, as in --set policy.kind=speed (repeatable)
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub settings: Vec<String>,
}

impl ScenarioArgs {
    pub fn load(&self) -> Result<Arc<Scenario>> {
        Ok(Arc::new(Scenario::load(&self.scenario, &self.settings)?))
    }

    /// Refuses what daemons do not run, before a fleet can be refused for its size.
    pub fn load_for_daemons(&self) -> Result<Arc<Scenario>> {
        let scenario = self.load()?;
        cofail_studies::run::need_daemons(&scenario)?;
        Ok(scenario)
    }
}

/// Where a command's new scenario goes.
#[derive(Args)]
pub struct ScenarioOut {
    /// Write the scenario to this file
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace that file even if cofail did not write it
    #[arg(long, requires = "out")]
    force: bool,
}

impl ScenarioOut {
    pub fn is_given(&self) -> bool {
        self.out.is_some()
    }

    /// Refuses, before the work is done, a file that could not be written after it.
    pub fn check(&self) -> Result<()> {
        match &self.out {
            Some(path) if path.exists() && !path.is_file() => {
                refuse!("{} is not a plain file; leave --out off to print the scenario", path.display())
            }
            Some(path) if !self.force && is_foreign(path) => {
                refuse!("{} exists; add --force to replace it", path.display())
            }
            _ => Ok(()),
        }
    }

    /// Writes the scenario. The findings go to standard output unless the scenario needs it.
    pub fn deliver(&self, command: &str, scenario: NewScenario, output: Output) -> Result<()> {
        let file = cofail_edit::file::signed(&scenario.file, command);
        let Answer { mut json, text } = scenario.findings;
        json["scenario"] = file.as_str().into();
        match &self.out {
            Some(path) => {
                cofail_store::write_file(path, &file)?;
                output.answer(Answer { json, text: format!("{}\nWrote {}.", text.trim_end(), path.display()) })
            }
            None => {
                if !output.json {
                    console::note(text.trim_end());
                }
                output.print_file(json, &file)
            }
        }
    }
}

/// Whether the file has contents that cofail did not write.
fn is_foreign(path: &Path) -> bool {
    std::fs::read(path).is_ok_and(|old| !old.is_empty() && !cofail_edit::file::is_signed(&old))
}
