//! How much of a trial is done for real.

use anyhow::Result;
use cofail_model::scenario::Scenario;
use cofail_text::refuse;
use serde::{Deserialize, Serialize};

/// Under kernel shaping, this many trials run at once, each on connections of its own.
pub const LANES: u32 = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Fidelity {
    /// What a crash does
    pub crash: Crash,
    /// What makes a batch take its time
    pub shaping: Shaping,
    /// With real tasks, how many trials run at once and compete for the machines
    pub at_once: Option<u32>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Crash {
    /// It ends the node's part in one trial, and the node sends its notice
    #[default]
    Soft,
    /// The process gets SIGKILL, and its peers find out by themselves. One trial runs at a time
    Kill,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Shaping {
    /// The receiver holds it until it is due
    #[default]
    Builtin,
    /// Its bytes cross a link whose rate the kernel limits (Linux)
    Tc,
}

impl Fidelity {
    pub fn check(self) -> Result<()> {
        if self.crash == Crash::Kill && self.shaping == Shaping::Tc {
            refuse!(
                "--crash kill and --shaping tc do not combine: bytes that the kernel still holds would die with their \
                 sender, and in the model a batch outlives it"
            );
        }
        Ok(())
    }

    pub fn is_plain(self) -> bool {
        (self.crash, self.shaping) == (Crash::Soft, Shaping::Builtin)
    }

    /// How many trials may be in flight, each alone in its lane, if the mode sets a limit.
    pub(super) fn lanes(self, scenario: &Scenario) -> Option<u32> {
        let real = scenario.has_real_work().then(|| self.at_once.unwrap_or(1));
        match (self.crash, self.shaping) {
            (Crash::Kill, _) => Some(1),
            (_, Shaping::Tc) => Some(real.unwrap_or(LANES).min(LANES)),
            _ => real,
        }
    }
}
