//! How much of a trial is done for real. `docs/fidelity.md` describes each choice.

use anyhow::Result;
use cofail_text::refuse;
use serde::{Deserialize, Serialize};

use crate::profile::Profile;

/// Under kernel shaping, this many trials run at once, each on connections of its own.
pub const SHAPED_LANES: u32 = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Fidelity {
    /// What a crash does.
    pub crash: Crash,
    /// What makes a batch take its time.
    pub shaping: Shaping,
    /// With real tasks, how many trials run at once and compete for the machines.
    pub at_once: Option<u32>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Crash {
    /// It ends the node's part in one trial, and the node sends its notice.
    #[default]
    Soft,
    /// The process gets SIGKILL, and its peers find out by themselves. One trial runs at a time.
    Kill,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Shaping {
    /// The receiver holds it until it is due.
    #[default]
    Builtin,
    /// Its bytes cross a link whose rate the kernel limits (Linux).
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
        self.crash == Crash::Soft && self.shaping == Shaping::Builtin
    }

    /// How many lanes there are, if each attempt needs one to itself. That limits the attempts under way.
    pub(crate) fn lanes(self, profile: &Profile) -> Option<u32> {
        let real_trials = profile.has_real_work.then(|| self.at_once.unwrap_or(1));
        match (self.crash, self.shaping) {
            (Crash::Kill, _) => Some(1),
            (Crash::Soft, Shaping::Tc) => Some(real_trials.map_or(SHAPED_LANES, |trials| trials.min(SHAPED_LANES))),
            (Crash::Soft, Shaping::Builtin) => real_trials,
        }
    }
}
